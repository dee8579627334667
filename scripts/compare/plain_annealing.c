/* Plain simulated annealing of a truss's sections, as a yardstick for sections.py, which writes its input.
 *
 * A trial gives one member another section, and is analysed exactly from the dense flexibility matrix F by the formula
 * of Sherman and Morrison. Violations cost a rising multiple of the mean mass of a member. It prints the sections of
 * the lightest feasible design. Usage: plain_annealing TRIALS SEED < input
 */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* The first and last temperature, and the first and last price of a violation of 100%, in mean masses of a member. */
static const double HEAT[2] = {0.3, 0.002}, PRICE[2] = {5, 100};
/* Over the last tenth of the trials the price grows by this factor more, so that slight violations are mended too. */
static const double LAST_RISE = 1000;
/* A trial moves by up to so many places in the table. F is made anew after so many changes. */
enum { REACH = 8, REFRESH = 2000 };

static int m, n, cases, sections, *level, (*ends)[6];
static double *B, *W, *length, *rigidity, *mass, *tension, *compression, *as_tie, *as_strut, *loads, *gamma_, *most;
static double *F, *u;

static double *numbers(int count) {
  double *values = malloc(sizeof(double) * count);
  for (int i = 0; i < count; i++)
    if (scanf("%lf", values + i) != 1) exit(2);
  return values;
}

/* Row j of B or W, which is 0 but at the member's ends, times a vector. */
static double along(const double *rows, int j, const double *vector) {
  double sum = 0;
  for (int k = 0; k < 6 && ends[j][k] >= 0; k++) sum += rows[j * n + ends[j][k]] * vector[ends[j][k]];
  return sum;
}

/* F and the displacements, by Gauss and Jordan. */
static void analyse(void) {
  double *f = calloc(2 * n, sizeof(double)), *weight = f + n;
  memset(F, 0, sizeof(double) * n * n);
  for (int j = 0; j < m; j++)
    for (int p = 0; p < 6 && ends[j][p] >= 0; p++) {
      int a = ends[j][p];
      weight[a] += mass[level[j]] * length[j] * W[j * n + a];
      for (int b = 0; b < n; b++) F[a * n + b] += rigidity[level[j]] / length[j] * B[j * n + a] * B[j * n + b];
    }
  for (int p = 0; p < n; p++) {
    double pivot = 1 / F[p * n + p];
    F[p * n + p] = 1;
    for (int b = 0; b < n; b++) F[p * n + b] *= pivot;
    for (int a = 0; a < n; a++) {
      if (a == p) continue;
      double factor = F[a * n + p];
      F[a * n + p] = 0;
      for (int b = 0; b < n; b++) F[a * n + b] -= factor * F[p * n + b];
    }
  }
  for (int c = 0; c < cases; c++) {
    for (int a = 0; a < n; a++) f[a] = loads[c * n + a] + gamma_[c] * weight[a];
    for (int a = 0; a < n; a++) {
      u[c * n + a] = 0;
      for (int b = 0; b < n; b++) u[c * n + a] += F[a * n + b] * f[b];
    }
  }
  free(f);
}

/* The sum of all violations, or some part of it that is above `enough`. Member `first` is checked first. */
static double violation(const double *v, int first, double enough) {
  double sum = 0, furthest = 0;
  for (int count = 0, j = first; count < m && sum <= enough; count++, j = j + 1 < m ? j + 1 : 0) {
    double pull = 0, push = 0;
    for (int c = 0; c < cases; c++) {
      double force = rigidity[level[j]] / length[j] * along(B, j, v + c * n);
      pull = force > pull ? force : pull, push = -force > push ? -force : push;
    }
    int at = j * sections + level[j];
    double slenderness = pull > 0 && push == 0 ? as_tie[at] : as_strut[at];
    if (pull > tension[at]) sum += pull / tension[at] - 1;
    if (push > compression[at]) sum += push / compression[at] - 1;
    if (slenderness > 1) sum += slenderness - 1;
  }
  for (int a = 0; a < n && sum <= enough; a++)
    for (int c = 0; c < cases && most[a] < INFINITY; c++) furthest = fmax(furthest, fabs(v[c * n + a]) / most[a] - 1);
  /* A displacement is mended by all members together, so its price is higher. */
  return sum + furthest * m / 20;
}

int main(int count, char **arguments) {
  if (count != 3 || scanf("%d %d %d %d", &m, &n, &cases, &sections) != 4) return 2;
  long trials = atol(arguments[1]), changes = 0;
  srand48(atol(arguments[2]));
  B = numbers(m * n), W = numbers(m * n), length = numbers(m), rigidity = numbers(sections), mass = numbers(sections);
  tension = numbers(m * sections), compression = numbers(m * sections);
  as_tie = numbers(m * sections), as_strut = numbers(m * sections);
  loads = numbers(cases * n), gamma_ = numbers(cases), most = numbers(n);
  F = malloc(sizeof(double) * n * n), u = malloc(sizeof(double) * cases * n), ends = malloc(sizeof *ends * m);
  double *v = malloc(sizeof(double) * cases * n), *z = malloc(sizeof(double) * 2 * n), *y = z + n;
  int *best = calloc(m, sizeof(int));
  level = malloc(sizeof(int) * m);
  double total = 0, record = INFINITY;
  for (int j = 0; j < m; j++) {
    memset(ends[j], -1, sizeof *ends);
    for (int a = 0, k = 0; a < n; a++)
      if (B[j * n + a] != 0 || W[j * n + a] != 0) ends[j][k++] = a;
    level[j] = sections / 2, total += mass[level[j]] * length[j];
  }
  analyse();
  double broken = violation(u, 0, INFINITY);
  for (long trial = 0; trial < trials; trial++) {
    double share = (double)trial / trials, heat = total / m * HEAT[0] * pow(HEAT[1] / HEAT[0], share);
    double price = total / m * PRICE[0] * pow(PRICE[1] / PRICE[0], share) * pow(LAST_RISE, fmax(0, 10 * share - 9));
    int j = lrand48() % m, old = level[j], new = old + (1 + lrand48() % REACH) * (lrand48() % 2 ? 1 : -1);
    if (new < 0 || new >= sections) continue;
    double added = (mass[new] - mass[old]) * length[j], stiffer = (rigidity[new] - rigidity[old]) / length[j];
    double allowed = broken - (added + heat * log(1 - drand48())) / price;
    if (allowed < 0) continue;
    memset(z, 0, sizeof(double) * 2 * n);
    for (int k = 0; k < 6 && ends[j][k] >= 0; k++) {
      int a = ends[j][k];
      for (int b = 0; b < n; b++) z[b] += B[j * n + a] * F[a * n + b], y[b] += added * W[j * n + a] * F[a * n + b];
    }
    double factor = stiffer / (1 + stiffer * along(B, j, z));
    for (int c = 0; c < cases; c++) {
      double relief = factor * (along(B, j, u + c * n) + gamma_[c] * along(B, j, y));
      for (int a = 0; a < n; a++) v[c * n + a] = u[c * n + a] + gamma_[c] * y[a] - relief * z[a];
    }
    level[j] = new;
    double tried = violation(v, j, allowed);
    if (tried > allowed) {
      level[j] = old;
      continue;
    }
    broken = tried, total += added;
    memcpy(u, v, sizeof(double) * cases * n);
    for (int a = 0; a < n; a++)
      for (int b = 0; b < n; b++) F[a * n + b] -= factor * z[a] * z[b];
    if (++changes % REFRESH == 0) analyse();
    if (broken == 0 && total < record) record = total, memcpy(best, level, sizeof(int) * m);
  }
  for (int j = 0; j < m; j++) printf("%d\n", best[j]);
}
