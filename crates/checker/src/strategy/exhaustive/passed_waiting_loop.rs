//! The passed-waiting loop on several threads. What is looked for in the states is up to a visitor.

use timedart_network::Word;

use super::census;
use super::shared_slice::SharedSliceState;
use super::worker::{RuntimeErrorSite, SearchWorker, StateVisitor};
use crate::answer::{DistinctValues, InexactReason};
use crate::budget::{Budget, SearchResult};
use crate::counters::SearchCounters;
use crate::job::{ParentLinks, StrategySetup};
use crate::store::{LinkId, PassedWaiting, RecordKind, SuccessorId, WaitingOrder};
use crate::strategy::WorkSlice;
use crate::threads::{in_parallel, on_another_thread};

/// The stored states of a search, and one worker with a visitor of type `V` for each thread.
pub(in crate::strategy) struct PassedWaitingLoop<'j, V> {
    pub(super) setup: StrategySetup<'j>,
    pub(super) list: PassedWaiting,
    pub(super) workers: Vec<SearchWorker<'j, V>>,
    /// The counters of all threads together. They do not include the memory of `list`.
    pub(super) counters: SearchCounters,
    pub(super) keeps_links: bool,
    /// The first run-time error of the model. The states that wait at that moment are still visited,
    /// but not expanded. UPPAAL tests a state as soon as it is generated, so it would have seen them.
    pub(super) error: Option<RuntimeErrorSite>,
}

impl<'j, V: StateVisitor> PassedWaitingLoop<'j, V> {
    /// Starts a search, with the initial state waiting.
    pub(in crate::strategy) fn new(
        setup: StrategySetup<'j>,
        links: ParentLinks,
        new_visitor: impl Fn(&StrategySetup<'j>) -> V,
        budget: &Budget,
    ) -> SearchResult<Self> {
        Self::owning(setup, links, new_visitor, |_| true, budget)
    }

    /// Starts one rank's part of a distributed search. The initial state is stored only if `is_own`
    /// says that this rank owns it.
    pub(super) fn owning(
        setup: StrategySetup<'j>,
        links: ParentLinks,
        new_visitor: impl Fn(&StrategySetup<'j>) -> V,
        is_own: impl Fn(&[Word]) -> bool,
        budget: &Budget,
    ) -> SearchResult<Self> {
        let order = match links {
            ParentLinks::Shortest => WaitingOrder::Levels,
            ParentLinks::None | ParentLinks::Any => WaitingOrder::Queued(setup.job.settings.order),
        };
        let keeps_links = links != ParentLinks::None;
        let kind = if keeps_links { RecordKind::Links } else { RecordKind::ClockValues };
        let list = setup.list(order, kind);
        let mut first = SearchWorker::new(&setup, &list, keeps_links, new_visitor(&setup), budget);
        let counters = first.store_initial_state(&list, is_own)?;
        let workers = vec![first];
        Ok(PassedWaitingLoop { setup, list, workers, counters, keeps_links, error: None })
    }

    /// Makes sure that there is a worker for each thread of a slice.
    pub(in crate::strategy) fn add_workers(
        &mut self,
        slice: &WorkSlice,
        new_visitor: impl Fn(&StrategySetup<'j>) -> V + Sync,
    ) {
        let PassedWaitingLoop { setup, list, workers, keeps_links, .. } = self;
        // A worker that is built on another thread gets its small buffers from another part of the heap,
        // so that they share no cache lines with those of the first.
        for _ in workers.len()..slice.threads {
            workers.extend(on_another_thread(|| {
                SearchWorker::new(setup, list, *keeps_links, new_visitor(setup), &slice.budget)
            }));
        }
    }

    /// Does a slice of work, or less if a visitor has something to report.
    #[inline]
    pub(in crate::strategy) fn run(&mut self, slice: &WorkSlice) -> SearchResult {
        self.run_expanding(slice, self.error.is_none())
    }

    /// Does a slice of work. If `expands` is false, as after a run-time error, waiting states are
    /// only visited and get no successors.
    pub(super) fn run_expanding(&mut self, slice: &WorkSlice, expands: bool) -> SearchResult {
        self.list.collect_garbage(&slice.budget)?;
        let shared = SharedSliceState::new(&self.list, self.counters, slice, expands);
        let outcomes = in_parallel(&mut self.workers, |worker| worker.run(&shared));
        self.counters = shared.counters();
        for worker in &mut self.workers {
            self.error = self.error.take().or(worker.error.take());
        }
        outcomes.into_iter().collect()
    }

    /// Whether no state is waiting.
    pub(in crate::strategy) fn is_idle(&self) -> bool {
        self.list.is_idle()
    }

    pub(in crate::strategy) fn visitors(&mut self) -> impl Iterator<Item = &mut V> {
        self.workers.iter_mut().map(|worker| &mut worker.visitor)
    }

    pub(in crate::strategy) fn error(&self) -> Option<&RuntimeErrorSite> {
        self.error.as_ref()
    }

    pub(in crate::strategy) fn counters(&self) -> SearchCounters {
        SearchCounters { bytes: self.counters.bytes + self.list.bytes() as i64, ..self.counters }
    }

    /// Why this search, which runs in integer time, may have missed states, if it may have.
    pub(in crate::strategy) fn inexact(&self) -> Option<InexactReason> {
        self.workers.iter().find_map(SearchWorker::inexact)
    }

    /// The steps from the initial state to a linked state.
    pub(in crate::strategy) fn path_to(&self, last: LinkId) -> Vec<SuccessorId> {
        self.list.path_to(last)
    }

    /// The number of distinct pairs of location vector and variable values that the search has
    /// stored.
    pub(in crate::strategy) fn locations(&self, budget: &Budget) -> u64 {
        let network = self.setup.job.automaton.network();
        let room = budget.memory().saturating_sub(self.list.bytes());
        census::count(network, &self.list.discrete, self.counters.discrete, room)
    }

    pub(in crate::strategy) fn widest_variables(&self) -> Vec<DistinctValues> {
        let network = self.setup.job.automaton.network();
        census::widest_variables(network, &self.list.discrete, self.counters.discrete)
    }
}
