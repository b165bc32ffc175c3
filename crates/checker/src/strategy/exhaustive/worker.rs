//! One thread of a search: it takes waiting states, expands them, and shows them to its visitor.

use timedart_network::{Fault, Word};
use timedart_product::{ActionId, Successors};

use super::routing::SuccessorSink;
use super::shared_slice::SharedSliceState;
use crate::answer::InexactReason;
use crate::budget::{Budget, SearchResult};
use crate::counters::SearchCounters;
use crate::expander::{FailingAction, StateExpander, Successor};
use crate::job::StrategySetup;
use crate::space::{ExpandedStates, StateBatch, ValuationSets};
use crate::store::{BUFFER_BYTES, LinkId, PassedWaiting, TakenStates};

/// Sees every state that a search takes from its waiting list.
pub(in crate::strategy) trait StateVisitor: Send {
    /// Whether some states can be skipped, and need be neither expanded nor visited.
    fn prunes(&self, _states: &dyn ValuationSets) -> bool {
        false
    }

    /// Sees each successor of the states that are visited next, whether or not it is new.
    fn note_successor(&mut self, _successor: &Successor) {}

    fn visit(&mut self, visited: VisitedStates) -> SearchResult;

    /// Whether the visitor has found something, such as a goal, so that the slice should end and
    /// report that.
    fn has_news(&self) -> bool;
}

/// Some symbolic states of the discrete state that `successors` has entered.
pub(in crate::strategy) struct VisitedStates<'v, 'j> {
    pub(in crate::strategy) successors: &'v mut Successors<'j>,
    pub(in crate::strategy) states: &'v ExpandedStates<'v>,
    /// True only if that discrete state has been visited before, with other clock values. A visitor
    /// that ignores clocks can then skip it.
    pub(in crate::strategy) again: bool,
    /// Whether each state's record ends with its [`LinkId`].
    pub(in crate::strategy) keeps_links: bool,
    pub(in crate::strategy) budget: &'v Budget,
}

/// A run-time error of the model, with the state and the action that make it.
pub(in crate::strategy) struct RuntimeErrorSite {
    pub(in crate::strategy) fault: Box<Fault>,
    /// The state's parent link, if links are kept.
    pub(super) from: Option<LinkId>,
    pub(super) action: ActionId,
}

/// What one thread needs to expand states. It is aligned so that two share no cache line.
#[repr(align(128))]
pub(super) struct SearchWorker<'j, V> {
    pub(super) visitor: V,
    pub(super) outgoing: SuccessorSink,
    pub(super) error: Option<RuntimeErrorSite>,
    /// The batch of states in which this thread has met the goal, error or limit that ended its
    /// last slice. On a cluster they are sent to rank 0, which examines them itself.
    pub(super) last_states: TakenStates,
    expander: StateExpander<'j>,
    keeps_links: bool,
}

impl<'j, V: StateVisitor> SearchWorker<'j, V> {
    pub(super) fn new(
        setup: &StrategySetup<'j>,
        list: &PassedWaiting,
        keeps_links: bool,
        visitor: V,
        budget: &Budget,
    ) -> Self {
        SearchWorker {
            visitor,
            outgoing: SuccessorSink::new(setup.access(list)),
            error: None,
            last_states: TakenStates::default(),
            expander: setup.caching_expander(list, budget),
            keeps_links,
        }
    }

    pub(super) fn inexact(&self) -> Option<InexactReason> {
        self.expander.inexact
    }

    pub(super) fn store_initial_state(
        &mut self,
        list: &PassedWaiting,
        is_own: impl Fn(&[Word]) -> bool,
    ) -> SearchResult<SearchCounters> {
        self.expander.initial(|successor| {
            if is_own(&successor.transition.target) {
                self.outgoing.add(&successor, self.keeps_links.then_some(LinkId::NONE));
            }
            Ok(())
        })?;
        let (mut counters, work) = (self.outgoing.flush(list)?, self.expander.take_counters());
        if counters.discrete > 0 {
            counters += work;
        }
        Ok(counters)
    }

    /// Takes waiting states and processes them, until the slice ends.
    pub(super) fn run(&mut self, shared: &SharedSliceState) -> SearchResult {
        let mut taken = TakenStates::default();
        while let Some(_busy) = shared.take_waiting(&mut self.outgoing.store, &mut taken) {
            let outcome = self.process(shared, &taken);
            if outcome.is_err() || self.visitor.has_news() || self.error.is_some() {
                shared.close();
                self.last_states = taken;
                return outcome;
            }
            if self.outgoing.has_filled_the_round() {
                shared.close();
            }
        }
        Ok(())
    }

    /// Expands and visits states of another rank, to meet the goal or the error that it has met.
    /// That rank has stored their successors already, and counted the work.
    pub(super) fn examine(
        &mut self,
        discrete: &[Word],
        states: StateBatch,
        error: &mut Option<RuntimeErrorSite>,
        budget: &Budget,
    ) -> SearchResult {
        self.expander.enter(discrete)?;
        if error.is_none() {
            let failing = self.expander.expand(states, |_| Ok(()))?;
            *error = failing.map(|failing| self.error_site(failing, states));
        }
        let outcome = self.visit(states, false, budget);
        self.expander.take_counters();
        outcome
    }

    fn process(&mut self, shared: &SharedSliceState, taken: &TakenStates) -> SearchResult {
        for (id, states, again) in taken.iter() {
            shared.budget.poll()?;
            self.expander.enter(self.outgoing.store.decode(shared.list, id))?;
            if self.visitor.prunes(&ExpandedStates(&*self.expander.space, states)) {
                continue;
            }
            // Expanding comes first, so that a test for deadlock can reuse the fired transitions.
            if shared.expands && self.error.is_none() {
                self.expand(shared, states)?;
            }
            self.visit(states, again, shared.budget)?;
        }
        let mut done = self.outgoing.flush(shared.list)?;
        done += self.expander.take_counters();
        // Some work must be counted even if nothing was expanded, or the slice would never end.
        done.effort += u64::from(taken.is_empty() || !shared.expands);
        shared.report(done)
    }

    #[inline]
    fn expand(&mut self, shared: &SharedSliceState, states: StateBatch) -> SearchResult {
        let failing = self.expander.expand(
            states,
            #[inline(always)]
            |successor| {
                let parent = self.keeps_links.then(|| LinkId::of(states.get(successor.parent)));
                self.visitor.note_successor(&successor);
                self.outgoing.add(&successor, parent);
                if self.outgoing.bytes() > BUFFER_BYTES {
                    shared.report(self.outgoing.flush(shared.list)?)?;
                }
                Ok(())
            },
        )?;
        self.error = failing.map(|failing| self.error_site(failing, states));
        Ok(())
    }

    #[inline]
    fn visit(&mut self, states: StateBatch, again: bool, budget: &Budget) -> SearchResult {
        let StateExpander { successors, space, .. } = &mut self.expander;
        let states = &ExpandedStates(&**space, states);
        let keeps_links = self.keeps_links;
        self.visitor.visit(VisitedStates { successors, states, again, keeps_links, budget })
    }

    #[cold]
    fn error_site(&self, failing: FailingAction, states: StateBatch) -> RuntimeErrorSite {
        let FailingAction { fault, action, parent } = failing;
        let from = self.keeps_links.then(|| LinkId::of(states.get(parent)));
        RuntimeErrorSite { fault, from, action }
    }
}
