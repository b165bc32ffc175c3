//! One rank's part of a distributed exhaustive search: the discrete states that it owns.

use std::sync::Mutex;

use serde::{Deserialize, Serialize};
use timedart_network::{Word, Wrap};

use super::routing::{IncomingStates, OutgoingStates, RoutedState, StateRouter};
use super::{ExhaustiveSearch, GoalVisitor, PassedWaitingLoop, StatesOnOtherRanks};
use crate::answer::{DistinctValues, Failure, Limit, Statistics};
use crate::budget::{Budget, SearchResult, SearchStop};
use crate::counters::SearchCounters;
use crate::goal::{GoalHit, GoalId, ObservedValues};
use crate::job::StrategySetup;
use crate::space::StateBatch;
use crate::store::{BUFFER_BYTES, LinkId, PathSegment};
use crate::strategy::{Findings, Strategy, WorkSlice};
use crate::threads::{in_parallel, lock};

/// The states that one rank owns. It stores those that the others send it, expands them, and
/// hands the successors that it does not own to a [`StateRouter`].
pub struct Partition<'j> {
    search: ExhaustiveSearch<'j>,
    /// Sends states to the ranks that own them. Each worker thread gets its own copy.
    router: Box<dyn StateRouter>,
    slice: SliceLimits,
    /// What has stopped the current slice, if anything has.
    stop: Option<Box<SearchStop>>,
    /// Once a round has been cut short some successors may be lost, so the search is never complete.
    has_lost_states: bool,
    /// How many entries of the log of integer overflows this rank has already reported to rank 0.
    reported_wraps: usize,
}

/// The limits of the slice that a partition is working on.
struct SliceLimits {
    threads: usize,
    budget: Budget,
    expands: bool,
}

/// What rank 0 tells the others about the next slice of work.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct SliceCommand {
    /// The work that each rank is to do in the slice.
    pub work: u64,
    /// Whether the search is large enough for threads.
    pub(crate) is_threaded: bool,
    /// Whether waiting states are expanded. After a run-time error they are only tested for the
    /// goals.
    pub(crate) expands: bool,
    pub(crate) open_goals: Vec<GoalId>,
}

/// How a round has gone for one rank, or for several together.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct RoundStatus {
    /// The most work that any one of the ranks has done in the round.
    pub work: u64,
    /// Whether a state is waiting or has just been sent. If that is false on all ranks, the search
    /// is complete.
    pub is_busy: bool,
    /// Whether a goal, an error or a limit was met, which ends the slice.
    pub has_news: bool,
}

/// What a rank tells rank 0 after a slice. If it has met a goal, a run-time error or a broken
/// assumption, it sends the states in which it did. Rank 0 examines those itself, and so needs no
/// other description of the event.
#[derive(Debug, Serialize, Deserialize)]
pub struct PartitionReport {
    pub(crate) counters: SearchCounters,
    states: Vec<StatesSentToLeader>,
    /// The goals that this rank has settled in the reported `states`. Rank 0 must find the same
    /// when it examines them.
    settled_goals: Vec<GoalId>,
    has_error: bool,
    stop: Option<RankStopReason>,
    wraps: Vec<Wrap>,
}

/// A discrete state, with the records of some of its symbolic states.
#[derive(Debug, Serialize, Deserialize)]
struct StatesSentToLeader {
    discrete: Vec<Word>,
    records: Vec<Word>,
    /// The vector blocks in one record.
    stride: usize,
}

/// Why a rank has stopped, in a form that can be sent.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) enum RankStopReason {
    Time,
    Memory,
    Interrupt,
    /// A goal or a run-time error was met in the reported states, which rank 0 then
    /// examines itself.
    InStates,
}

/// The values that a rank has observed for some goals.
#[derive(Debug, Serialize, Deserialize)]
pub struct PartitionObservedValues {
    pub(crate) values: Vec<ObservedValues>,
    /// The number of discrete states that this rank owns. It is 0 unless the search is complete.
    pub(crate) locations: u64,
}

impl<'j> Partition<'j> {
    pub(crate) fn new(
        setup: StrategySetup<'j>,
        router: Box<dyn StateRouter>,
        budget: &Budget,
    ) -> SearchResult<Self> {
        let is_own = |discrete: &[Word]| router.owner(discrete) == router.rank();
        let links = setup.job.settings.links;
        let states = PassedWaitingLoop::owning(setup, links, GoalVisitor::new, is_own, budget)?;
        let search = ExhaustiveSearch { states };
        let slice = SliceLimits { threads: 1, budget: budget.clone(), expands: true };
        Ok(Partition {
            search,
            router,
            slice,
            stop: None,
            has_lost_states: false,
            reported_wraps: 0,
        })
    }

    /// The work that this partition has done so far.
    pub fn work(&self) -> u64 {
        self.counters().work()
    }

    /// The memory that this partition's states take.
    pub fn bytes(&self) -> usize {
        self.counters().memory()
    }

    /// The number of threads that this partition uses in the current slice.
    pub fn threads(&self) -> usize {
        self.slice.threads
    }

    /// Stores the states that other ranks have sent, does about so much work on the waiting ones,
    /// and sends their successors on. `buffers` is the memory that the connections take meanwhile.
    pub fn round(
        &mut self,
        inbox: Vec<impl IncomingStates>,
        work: u64,
        buffers: usize,
    ) -> RoundStatus {
        let (work_before, had_error) = (self.work(), self.has_error());
        let SliceLimits { threads, ref budget, expands } = self.slice;
        let round = WorkSlice { work, threads, budget: budget.less(buffers) };
        let outcome = self
            .store(inbox, &round.budget)
            .and_then(|()| self.search.states.run_expanding(&round, expands));
        self.has_lost_states |= outcome.is_err();
        self.stop = outcome.err();

        let has_sent = self.flush_routers();
        let has_hits = self.search.states.visitors().any(|visitor| !visitor.hits.is_empty());
        RoundStatus {
            work: self.work() - work_before,
            is_busy: has_sent || self.has_lost_states || !self.search.states.is_idle(),
            has_news: self.stop.is_some() || has_hits || self.has_error() != had_error,
        }
    }

    /// Ends a slice on a rank other than 0, and builds its report for rank 0. `buffers` is the
    /// memory that the connections take.
    pub fn report(&mut self, buffers: usize) -> PartitionReport {
        let hits = self.search.states.visitors().flat_map(|visitor| visitor.hits.drain(..));
        let settled_goals = hits.map(|(goal, ..)| goal).collect();
        let wraps = self.setup().job.automaton.wrap_log().since(self.reported_wraps);
        self.reported_wraps += wraps.len();
        let counters = self.counters();
        PartitionReport {
            counters: SearchCounters { bytes: counters.bytes + buffers as i64, ..counters },
            states: self.take_last_states(),
            settled_goals,
            has_error: self.has_error(),
            stop: self.stop.take().map(|stop| RankStopReason::of(&stop)),
            wraps,
        }
    }

    /// Takes the values that this partition has observed for some goals, to be sent to rank 0.
    pub fn take_values(&mut self, goals: &[GoalId], is_complete: bool) -> PartitionObservedValues {
        PartitionObservedValues {
            values: goals.iter().map(|&goal| self.search.take_values(goal)).collect(),
            locations: if is_complete {
                self.search.states.locations(&self.slice.budget)
            } else {
                0
            },
        }
    }

    /// The parent links back from a state, as far as this rank holds them, if it holds that state.
    pub fn path_segment(&self, last: LinkId) -> Option<PathSegment> {
        let is_own = last.holder() == Some(self.router.rank());
        is_own.then(|| self.search.states.list.path_segment(last))
    }

    pub(crate) fn setup(&self) -> &StrategySetup<'j> {
        &self.search.states.setup
    }

    pub(crate) fn counters(&self) -> SearchCounters {
        self.search.counters()
    }

    pub(crate) fn statistics(&self, all: &SearchCounters) -> Statistics {
        self.setup().statistics(all)
    }

    pub(crate) fn widest_variables(&self) -> Vec<DistinctValues> {
        self.search.widest_variables()
    }

    pub(crate) fn has_error(&self) -> bool {
        self.search.states.error.is_some()
    }

    pub(crate) fn begin_slice(&mut self, slice: &WorkSlice, expands: bool) {
        self.search.begin_slice(slice);
        for worker in &mut self.search.states.workers {
            let fork = || self.router.fork(slice.budget.scratch() / slice.threads);
            worker.outgoing.remote.get_or_insert_with(|| OutgoingStates::new(fork()));
        }
        self.slice = SliceLimits { threads: slice.threads, budget: slice.budget.clone(), expands };
    }

    /// How the slice has ended for this rank alone.
    pub(crate) fn take_outcome(&mut self) -> SearchResult {
        self.stop.take().map_or(Ok(()), Err)
    }

    /// On rank 0: expands and tests the states in which another rank has met a goal or an error, so
    /// that rank 0 meets it too.
    pub(crate) fn review(&mut self, rank: usize, report: &PartitionReport) -> SearchResult {
        let own = &mut self.search.states;
        for &wrap in &report.wraps {
            own.setup.job.automaton.wrap_log().record(wrap);
        }
        for StatesSentToLeader { discrete, records, stride } in &report.states {
            let states = StateBatch { blocks: records.as_chunks().0, stride: *stride };
            own.workers[0].examine(discrete, states, &mut own.error, &self.slice.budget)?;
        }
        if let Some(stop) = report.stop {
            return Err(stop.failure(rank).into());
        }
        // The other rank will not visit these states again. If what it has met there is not met
        // here too, the two disagree, and going on could lose a goal or an error.
        let misses_error = report.has_error && own.error.is_none();
        let mut is_hit = |goal| own.visitors().any(|it| it.hits.iter().any(|hit| hit.0 == goal));
        match misses_error || !report.settled_goals.iter().all(|&goal| is_hit(goal)) {
            true => Err(Failure::OutOfStep(rank).into()),
            false => Ok(()),
        }
    }

    /// The `inf` and `sup` goals whose measured clock has reached 0 or its horizon, so that no
    /// further state can change their result.
    pub(crate) fn goals_at_extreme(&mut self) -> Vec<GoalId> {
        let hits = self.search.states.visitors().flat_map(|visitor| &visitor.hits);
        hits.filter(|hit| matches!(hit.1, GoalHit::Extreme)).map(|hit| hit.0).collect()
    }

    /// On rank 0: adds the values that another has observed for a goal.
    pub(crate) fn merge_values(&mut self, goal: GoalId, values: ObservedValues) {
        self.search.states.workers[0].visitor.observer.values[goal.0].merge(values);
    }

    /// On rank 0: the findings of the last slice, on all ranks together.
    pub(crate) fn findings(
        &mut self,
        outcome: SearchResult,
        elsewhere: &dyn StatesOnOtherRanks,
    ) -> SearchResult<Findings> {
        self.search.findings(outcome, elsewhere, &self.slice.budget)
    }

    fn store(&mut self, inbox: Vec<impl IncomingStates>, budget: &Budget) -> SearchResult {
        let own = &mut self.search.states;
        let list = &own.list;
        let total = Mutex::new(own.counters);
        let report = |done: SearchCounters| {
            let mut total = lock(&total);
            *total += done;
            budget.check(total.memory() + list.bytes())
        };
        let threads = inbox.len().min(own.workers.len());
        let inbox = Mutex::new(inbox.into_iter());
        let next_source = || lock(&inbox).next();
        let outcomes = in_parallel(&mut own.workers[..threads], |worker| {
            while let Some(mut source) = next_source() {
                let sender = source.sender();
                while let Some(words) = source.next_state()? {
                    let state = RoutedState::decode(words, list.discrete.words());
                    worker.outgoing.add_own(state.ok_or(Failure::OutOfStep(sender))?);
                    if worker.outgoing.bytes() > BUFFER_BYTES {
                        report(worker.outgoing.flush(list)?)?;
                    }
                }
            }
            report(worker.outgoing.flush(list)?)
        });
        own.counters = *lock(&total);
        outcomes.into_iter().collect()
    }

    /// Sends what the routers still hold. Returns whether anything was sent in this round.
    fn flush_routers(&mut self) -> bool {
        let own = &mut self.search.states;
        let mut has_sent = false;
        for remote in own.workers.iter_mut().filter_map(|it| it.outgoing.remote.as_mut()) {
            remote.router.flush();
            own.counters.bytes += remote.report_bytes() as i64;
            // States count against the sender's memory until the round ends, and then the receiver's.
            let sent = std::mem::take(&mut remote.reported_bytes);
            own.counters.bytes -= sent as i64;
            has_sent |= sent > 0;
        }
        has_sent
    }

    fn take_last_states(&mut self) -> Vec<StatesSentToLeader> {
        let own = &mut self.search.states;
        let mut reported = Vec::new();
        for worker in &mut own.workers {
            for (id, states, _) in std::mem::take(&mut worker.last_states).iter() {
                let mut records = states.blocks.to_vec();
                for record in records.chunks_mut(states.stride).filter(|_| own.keeps_links) {
                    LinkId::mark(record, self.router.rank());
                }
                reported.push(StatesSentToLeader {
                    discrete: worker.outgoing.store.decode(&own.list, id).to_vec(),
                    records: records.into_flattened(),
                    stride: states.stride,
                });
            }
        }
        reported
    }
}

impl RoundStatus {
    /// The status of two sets of ranks together.
    pub fn and(self, other: RoundStatus) -> RoundStatus {
        RoundStatus {
            work: self.work.max(other.work),
            is_busy: self.is_busy || other.is_busy,
            has_news: self.has_news || other.has_news,
        }
    }
}

impl RankStopReason {
    pub(crate) fn of(stop: &SearchStop) -> RankStopReason {
        match stop {
            SearchStop::Failed(Failure::Limit(Limit::Time)) | SearchStop::Cancelled(_) => {
                RankStopReason::Time
            }
            SearchStop::Failed(Failure::Limit(Limit::Memory | Limit::Scratch(_))) => {
                RankStopReason::Memory
            }
            SearchStop::Failed(Failure::Limit(Limit::Interrupt)) => RankStopReason::Interrupt,
            _ => RankStopReason::InStates,
        }
    }

    /// The failure that this stop means for the whole search, given that rank 0 has
    /// found no goal or error in the reported states.
    pub(crate) fn failure(self, rank: usize) -> Failure {
        match self {
            RankStopReason::Time => Failure::Limit(Limit::Time),
            RankStopReason::Memory => Failure::Limit(Limit::Memory),
            RankStopReason::Interrupt => Failure::Limit(Limit::Interrupt),
            RankStopReason::InStates => Failure::OutOfStep(rank),
        }
    }
}
