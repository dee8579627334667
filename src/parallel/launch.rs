//! What the environment tells about the launcher that started this process. It is read before MPI starts.

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Launch {
    pub rank: usize,
    /// How many copies were started, if the launcher says.
    pub size: Option<usize>,
    /// The launcher offers MPI a way to find the other copies.
    pub connects: bool,
}

/// Rank and size, as Open MPI, MPICH and its relatives, MVAPICH, and `srun` name them. A batch script has
/// `SLURM_PROCID` too, but it is no step.
const LAUNCHERS: [(&str, &str); 4] = [
    ("OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"),
    ("PMI_RANK", "PMI_SIZE"),
    ("MV2_COMM_WORLD_RANK", "MV2_COMM_WORLD_SIZE"),
    ("SLURM_PROCID", "SLURM_STEP_NUM_TASKS"),
];

impl Launch {
    /// `None` if there is no launcher, or it started just this process.
    pub fn detect() -> Option<Self> {
        Self::from_variables(|name| std::env::var(name).ok())
    }

    fn from_variables(variable: impl Fn(&str) -> Option<String>) -> Option<Self> {
        let number = |name: &str| variable(name)?.trim().parse::<usize>().ok();
        let named = LAUNCHERS.iter().find_map(|&(rank, size)| {
            let served = ["PMIX_RANK", "PMI_FD", "PMI_CONTROL_PORT"].iter().any(|name| variable(name).is_some());
            let connects = rank != "SLURM_PROCID" || served;
            Some(Self { rank: number(rank).unwrap_or(0), size: Some(number(size)?), connects })
        });
        let unsized_launch = || Some(Self { rank: number("PMIX_RANK")?, size: None, connects: true });
        named.or_else(unsized_launch).filter(|launch| launch.size != Some(1))
    }

    /// Whether this process speaks for the job.
    pub fn is_first_copy() -> bool {
        Self::detect().is_none_or(|launch| launch.rank == 0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn detect(variables: &[(&str, &str)]) -> Option<Launch> {
        Launch::from_variables(|name| variables.iter().find(|pair| pair.0 == name).map(|pair| pair.1.to_string()))
    }

    #[test]
    fn a_batch_script_is_no_launcher_but_a_step_is() {
        assert_eq!(detect(&[("SLURM_PROCID", "0"), ("SLURM_NTASKS", "8")]), None);
        let step = [("SLURM_PROCID", "3"), ("SLURM_STEP_NUM_TASKS", "8"), ("PMIX_RANK", "3")];
        assert_eq!(detect(&step), Some(Launch { rank: 3, size: Some(8), connects: true }));
        assert_eq!(detect(&step[..2]), Some(Launch { rank: 3, size: Some(8), connects: false }));
    }
}
