//! What it takes to spread an exhaustive search over several processes, called ranks.
//!
//! Each discrete state has one rank as its owner, so covering is as exact as in one process. Rank 0
//! answers the queries as it would alone, except that its [`SearchDistributor`] has every other
//! rank build a [`Partition`] of each exhaustive search, through a [`PartitionHost`]. How states
//! and reports travel between the ranks is not known here: `timedart-cluster` implements that.

mod coordinator;
mod description;
mod host;

use std::fmt::Debug;
use std::time::Duration;

pub(crate) use coordinator::ClusterHandle;
pub(crate) use description::NumberedQueryParts;
pub use description::SearchDescription;
pub use host::{PartitionHost, PartitionStartFailure};
use timedart_network::Network;

use crate::answer::Failure;
pub use crate::goal::GoalId;
pub use crate::store::{LinkId, PathSegment};
pub use crate::strategy::exhaustive::{
    IncomingStates, Partition, PartitionObservedValues, PartitionReport, RoundStatus, SliceCommand,
    StateRouter, encoded_length,
};

/// The most ranks of a cluster.
pub const MOST_RANKS: usize = 1024;

/// The interface through which rank 0 starts a search on the other ranks of a cluster.
pub trait SearchDistributor: Send + Sync {
    /// Tells every other rank to build its partition of a search, within this time. It does not wait
    /// for them, so that rank 0 can build its own meanwhile.
    ///
    /// # Errors
    ///
    /// The connection to a rank is lost, or a rank has sent a reply that does not fit the search.
    fn start(
        &self,
        search: &SearchDescription,
        time: Option<Duration>,
    ) -> Result<Box<dyn OtherPartitions>, Failure>;
}

/// The other ranks' partitions of one search, as rank 0 sees them. Dropping it frees them.
///
/// Every method fails if the connection to a rank is lost, or a rank sends a reply that does not
/// fit the search. Replies come with the number of their rank.
pub trait OtherPartitions: Send {
    /// The router for rank 0's own partition. The states of one round take about `allowance` bytes.
    fn router(&mut self, network: &Network, allowance: usize) -> Box<dyn StateRouter>;

    /// Waits until the other ranks have built their partitions, and tells which of them could not.
    fn started(&mut self) -> Result<Vec<(usize, PartitionStartFailure)>, Failure>;

    /// Runs one slice on all partitions, rank 0's `own` included, within this time.
    fn advance(
        &mut self,
        own: &mut Partition,
        command: &SliceCommand,
        time: Option<Duration>,
    ) -> Result<SliceReports, Failure>;

    /// Collects the values that the other ranks have observed for some goals, such as those of
    /// `sup` queries.
    fn take_values(
        &self,
        goals: &[GoalId],
        is_complete: bool,
    ) -> Result<Vec<(usize, PartitionObservedValues)>, Failure>;

    /// Asks the rank that stores a state for the chain of parent links that leads back from it, as
    /// far as that rank holds the chain.
    fn path_segment(&self, last: LinkId) -> Result<Option<PathSegment>, Failure>;
}

/// What the other ranks report to rank 0 after a slice of work.
#[derive(Debug)]
pub struct SliceReports {
    /// Each rank's report.
    pub reports: Vec<(usize, PartitionReport)>,
    /// Whether no rank has a state left to expand or to receive.
    pub is_complete: bool,
    /// The memory that rank 0's connections and routers take.
    pub buffers: usize,
    /// The states that all ranks have sent so far.
    pub sent_states: u64,
    /// The size of all states that have been sent so far, in bytes.
    pub sent_bytes: u64,
}

/// One rank's connection to the others, which carries messages in rounds.
pub trait Peers: Debug + Send + Sync {
    /// This process's number, from 0.
    fn rank(&self) -> usize;

    /// The number of processes, from 2 to [`MOST_RANKS`].
    fn ranks(&self) -> usize;

    /// Sends a message to another rank in the present round. It does not wait.
    fn send(&self, to: usize, message: Vec<u8>);

    /// Waits until every rank has ended the round, and gives the messages that each has sent to
    /// this one, by rank and in order. Once the connection to a rank is lost, this and all later
    /// calls give `None`.
    fn end_round(&self) -> Option<Vec<Vec<Vec<u8>>>>;

    /// The memory that the connections take, besides the messages under way.
    fn bytes(&self) -> usize;

    /// If a rank has been lost or interrupted, a message for the user that says which. Searches
    /// then end as if the user had interrupted them.
    fn failure(&self) -> Option<String>;
}
