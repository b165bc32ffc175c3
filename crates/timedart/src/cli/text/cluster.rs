//! The lines that say how a cluster has shared the work.

use indicatif::{HumanBytes, HumanCount};

use super::statistical::runs;
use crate::{RunSharing, Statistics};

/// The line for a search on a cluster. One that rank 0 ran alone always gets a line. A shared one
/// gets its statistics only if `in_full` is set.
pub(super) fn distribution(search: &Statistics, in_full: bool) -> Option<String> {
    let cluster = search.cluster?;
    if cluster.processes == 1 {
        return Some("searched by rank 0 alone".to_owned());
    }
    in_full.then(|| {
        format!(
            "{} processes, the fullest with {:.1}% of the states; {} sent, in {}",
            cluster.processes,
            100.0 * cluster.largest_share as f64 / search.stored.max(1) as f64,
            HumanCount(cluster.sent_states),
            HumanBytes(cluster.sent_bytes),
        )
    })
}

/// How the runs of a statistical query were shared.
pub(super) fn run_sharing(RunSharing { processes, remote_runs }: RunSharing) -> String {
    format!("{processes} processes; {} came from other ranks", runs(remote_runs))
}
