//! Rank 0's side: it passes the checker's requests on to the followers.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;

use timedart_checker::distributed::{
    GoalId, LinkId, OtherPartitions, Partition, PartitionObservedValues, PartitionStartFailure,
    PathSegment, SearchDescription, SearchDistributor, SliceCommand, SliceReports, StateRouter,
};
use timedart_checker::{Failure, Peers};
use timedart_network::Network;

use super::command::{Command, SearchId, SliceReply};
use super::router::SharedRouterState;
use super::slice::StateExchange;
use crate::rounds::MessageRounds;

/// Shares a checker's exhaustive searches with the other ranks. Each of those must call
/// [`follow`](super::follow) once, which returns when the leader is dropped.
#[derive(Debug)]
pub struct Leader {
    rounds: Arc<MessageRounds>,
    searches_started: AtomicU64,
}

/// The followers' partitions of one search.
struct FollowerPartitions {
    rounds: Arc<MessageRounds>,
    search: SearchId,
    /// Rank 0's own traffic, once rank 0 has a router.
    exchange: Option<StateExchange>,
}

impl Leader {
    /// The leader of the ranks that `peers` connects. This process must be rank 0.
    pub fn new(peers: Arc<dyn Peers>) -> Self {
        Leader { rounds: Arc::new(MessageRounds::new(peers)), searches_started: AtomicU64::new(0) }
    }
}

impl SearchDistributor for Leader {
    fn start(
        &self,
        description: &SearchDescription,
        time: Option<Duration>,
    ) -> Result<Box<dyn OtherPartitions>, Failure> {
        let search = SearchId(self.searches_started.fetch_add(1, Relaxed));
        self.rounds.command(&Command::Start(search, Box::new(description.clone()), time))?;
        Ok(Box::new(FollowerPartitions { rounds: self.rounds.clone(), search, exchange: None }))
    }
}

impl OtherPartitions for FollowerPartitions {
    fn router(&mut self, network: &Network, allowance: usize) -> Box<dyn StateRouter> {
        let outbound = SharedRouterState::new(self.rounds.clone(), network, allowance);
        self.exchange = Some(StateExchange::new(outbound.clone()));
        outbound.router(0)
    }

    fn started(&mut self) -> Result<Vec<(usize, PartitionStartFailure)>, Failure> {
        let replies = self.rounds.replies::<Option<PartitionStartFailure>>()?.into_iter();
        Ok(replies.filter_map(|(rank, failure)| Some((rank, failure?))).collect())
    }

    fn advance(
        &mut self,
        own: &mut Partition,
        order: &SliceCommand,
        time: Option<Duration>,
    ) -> Result<SliceReports, Failure> {
        let exchange = self.exchange.as_mut().expect("a partition is built with its router");
        self.rounds.command(&Command::Advance(self.search, order.clone(), time))?;
        let is_complete = exchange.run_slice(own, order.work)?;

        let mut traffic = exchange.outbound.traffic();
        let mut reports = Vec::new();
        for (rank, reply) in self.rounds.replies::<SliceReply>()? {
            traffic.states += reply.traffic.states;
            traffic.bytes += reply.traffic.bytes;
            reports.push((rank, reply.report));
        }
        Ok(SliceReports {
            reports,
            is_complete,
            buffers: exchange.bytes(),
            sent_states: traffic.states,
            sent_bytes: traffic.bytes,
        })
    }

    fn take_values(
        &self,
        goals: &[GoalId],
        is_complete: bool,
    ) -> Result<Vec<(usize, PartitionObservedValues)>, Failure> {
        let goals = goals.to_vec();
        self.rounds.command(&Command::TakeValues { search: self.search, goals, is_complete })?;
        self.rounds.replies()
    }

    fn path_segment(&self, last: LinkId) -> Result<Option<PathSegment>, Failure> {
        self.rounds.command(&Command::PathSegment(self.search, last))?;
        Ok(self.rounds.replies()?.into_iter().find_map(|(_, segment)| segment))
    }
}

impl Drop for Leader {
    fn drop(&mut self) {
        release(&self.rounds, &Command::Finish);
    }
}

impl Drop for FollowerPartitions {
    fn drop(&mut self) {
        release(&self.rounds, &Command::Drop(self.search));
    }
}

/// Sends a command from a destructor. If that fails, the next round reports the same failure. During
/// a panic nothing is sent, since the panic may have left a round half done.
fn release(rounds: &MessageRounds, command: &Command) {
    if !std::thread::panicking() {
        _ = rounds.command(command);
    }
}
