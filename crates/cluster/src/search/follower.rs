//! The side of every rank but the first: it carries out the leader's commands.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use timedart_checker::Property;
use timedart_checker::distributed::{Partition, PartitionHost, SearchDescription, SliceCommand};
use timedart_checker::{Checker, Failure, Peers};

use super::command::{Command, SearchId, SliceReply};
use super::router::SharedRouterState;
use super::slice::StateExchange;
use crate::rounds::{LEADER, MessageRounds};

/// Takes part in the searches of rank 0, until its [`Leader`](super::Leader) is dropped. The checker
/// must have the same network as rank 0's, and `queries` must be the ones that rank 0 is asked.
///
/// # Errors
///
/// A rank is gone, or has sent something that does not fit this model.
pub fn follow(
    checker: &Checker,
    peers: Arc<dyn Peers>,
    queries: &[Property],
) -> Result<(), Failure> {
    let rounds = Arc::new(MessageRounds::new(peers));
    checker
        .host_partitions(queries, |host| Follower { host, rounds, searches: BTreeMap::new() }.run())
}

struct Follower<'f, 'h> {
    host: &'f PartitionHost<'h>,
    rounds: Arc<MessageRounds>,
    searches: BTreeMap<SearchId, HostedSearch<'f>>,
}

/// This rank's part in one search.
struct HostedSearch<'h> {
    partition: Partition<'h>,
    exchange: StateExchange,
}

impl<'f> Follower<'f, '_> {
    fn run(&mut self) -> Result<(), Failure> {
        loop {
            match self.rounds.next_command()? {
                Command::Start(search, description, time) => {
                    self.start(search, &description, time)?
                }
                Command::Advance(search, order, time) => self.advance(search, &order, time)?,
                Command::TakeValues { search, goals, is_complete } => {
                    let values = self.partition(search)?.take_values(&goals, is_complete);
                    self.rounds.reply(&values)?;
                }
                Command::PathSegment(search, last) => {
                    let segment = self.partition(search)?.path_segment(last);
                    self.rounds.reply(&segment)?;
                }
                Command::Drop(search) => drop(self.searches.remove(&search)),
                Command::Finish => return Ok(()),
            }
        }
    }

    fn start(
        &mut self,
        search: SearchId,
        description: &SearchDescription,
        time: Option<Duration>,
    ) -> Result<(), Failure> {
        let mut exchange = None;
        let started = self.host.start(description, time, self.bytes(), |allowance| {
            let outbound =
                SharedRouterState::new(self.rounds.clone(), self.host.network(), allowance);
            exchange = Some(StateExchange::new(outbound.clone()));
            outbound.router(0)
        });
        self.rounds.reply(&started.as_ref().err())?;
        if let (Ok(partition), Some(exchange)) = (started, exchange) {
            self.searches.insert(search, HostedSearch { partition, exchange });
        }
        Ok(())
    }

    fn advance(
        &mut self,
        search: SearchId,
        order: &SliceCommand,
        time: Option<Duration>,
    ) -> Result<(), Failure> {
        let mut hosted = self.searches.remove(&search).ok_or(Failure::OutOfStep(LEADER))?;
        let HostedSearch { partition, exchange } = &mut hosted;
        self.host.begin_slice(partition, order, time, self.bytes());
        exchange.run_slice(partition, order.work)?;
        let report = partition.report(exchange.bytes());
        self.rounds.reply(&SliceReply { report, traffic: exchange.outbound.traffic() })?;
        self.searches.insert(search, hosted);
        Ok(())
    }

    fn partition(&mut self, search: SearchId) -> Result<&mut Partition<'f>, Failure> {
        let hosted = self.searches.get_mut(&search).ok_or(Failure::OutOfStep(LEADER))?;
        Ok(&mut hosted.partition)
    }

    /// The memory that this follower's partitions hold.
    fn bytes(&self) -> usize {
        self.searches.values().map(|it| it.partition.bytes() + it.exchange.bytes()).sum()
    }
}
