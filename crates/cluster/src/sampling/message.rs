//! What rank 0 and the followers tell each other about runs.
//!
//! Each follower first replies to the task with the number of its threads. After that, rounds with a
//! [`Command`] alternate with rounds of [`Reply`]s.

use std::ops::Range;
use std::time::Duration;

use serde::{Deserialize, Serialize};
use timedart_network::Wrap;
use timedart_smc::RunOutcome;

/// A message from rank 0 to all followers.
#[derive(Serialize, Deserialize)]
pub(super) enum Command {
    /// Start these orders, if there are any, and reply with what has been finished.
    Run(Vec<RunOrder>),
    /// Drop all orders, since the query is answered. There is no reply.
    Finish,
}

/// Names an order until its outcomes are back.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(super) struct OrderId(pub(super) u64);

/// Some runs for one thread of one follower.
#[derive(Serialize, Deserialize)]
pub(super) struct RunOrder {
    pub(super) id: OrderId,
    pub(super) rank: usize,
    pub(super) thread: usize,
    pub(super) numbers: Range<u64>,
}

/// What a follower has found since its last reply.
#[derive(Serialize, Deserialize)]
pub(super) struct Reply {
    pub(super) batches: Vec<FinishedRunOrder>,
    pub(super) wraps: Vec<Wrap>,
}

/// The result of an [`RunOrder`].
#[derive(Serialize, Deserialize)]
pub(super) struct FinishedRunOrder {
    pub(super) id: OrderId,
    pub(super) outcomes: Vec<RunOutcome>,
    /// How long the thread has computed.
    pub(super) time: Duration,
}
