/* A solver that is itself an MPI program. Its objective is its number of ranks. */
#include <mpi.h>
#include <stdio.h>

int main(int argc, char **argv) {
    int rank, size;
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &size);
    if (rank == 0) {
        FILE *results = fopen(argv[2], "w");
        fprintf(results, "%d\n", size);
        fclose(results);
    }
    return MPI_Finalize();
}
