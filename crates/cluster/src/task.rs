//! What the ranks work on next.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use timedart_checker::{Failure, Peers};

use crate::rounds::MessageRounds;

/// A piece of work for all ranks. Rank 0 announces each, so no follower has to predict which queries
/// rank 0 skips, or in which order it takes them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Task {
    /// The symbolic queries. Rank 0 goes on as a [`Leader`](crate::Leader), and the others
    /// [`follow`](crate::follow).
    Search,
    /// The statistical query at this position in the list of queries. Rank 0 goes on with
    /// [`RemoteRuns`](crate::RemoteRuns), and the others [`serve_runs`](crate::serve_runs).
    Sample(usize),
}

impl Task {
    /// Tells the followers of the task. If a rank is gone, the task's first round reports that.
    pub fn announce(self, peers: Arc<dyn Peers>) {
        _ = MessageRounds::new(peers).command(&self);
    }

    /// Waits for the next task that rank 0 announces.
    ///
    /// # Errors
    ///
    /// The cluster has ended, or rank 0 has sent something else.
    pub fn receive(peers: Arc<dyn Peers>) -> Result<Task, Failure> {
        MessageRounds::new(peers).next_command()
    }
}
