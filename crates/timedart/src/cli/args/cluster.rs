//! The flags that spread a search over several processes.

use std::path::PathBuf;
use std::time::Duration;

use clap::Args;

#[derive(Debug, Args)]
#[command(next_help_heading = "Cluster")]
pub(in crate::cli) struct ClusterArgs {
    /// Search together with the processes in this file, one host:port to a line [needs TIMEDART_CLUSTER_SECRET]
    #[arg(long, value_name = "FILE")]
    pub(in crate::cli) hosts: Option<PathBuf>,
    /// Which of those this one is, from 0 [default: OMPI_COMM_WORLD_RANK or SLURM_PROCID]
    #[arg(long, value_name = "N", requires = "hosts", conflicts_with = "processes")]
    pub(in crate::cli) rank: Option<usize>,
    /// Search with this many processes on this machine
    #[arg(long, value_name = "N", conflicts_with = "hosts", value_parser = clap::value_parser!(u16).range(1..=1024))]
    pub(in crate::cli) processes: Option<u16>,
    /// Give up on a process that has not come, or has been silent, for this long
    #[arg(long, value_name = "SECONDS", default_value = "60", value_parser = super::search::seconds)]
    pub(in crate::cli) peer_timeout: Duration,
}

impl ClusterArgs {
    /// The flag that asks for a cluster, if one does.
    pub(in crate::cli) fn flag(&self) -> Option<&'static str> {
        match (&self.hosts, self.processes) {
            (Some(_), _) => Some("--hosts"),
            (None, Some(2..)) => Some("--processes"),
            (None, _) => None,
        }
    }
}
