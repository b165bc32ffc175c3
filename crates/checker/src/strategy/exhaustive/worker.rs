//! One thread of a search: takes waiting states, expands them, and shows them to its visitor.

use timedart_network::Word;
use timedart_product::{StatePacking, Successors};

use super::RuntimeErrorSite;
use super::shared_slice::SharedSlice;
use super::successor_buffer::SuccessorBuffer;
use crate::budget::{Budget, SearchResult};
use crate::cluster::Router;
use crate::counters::SearchCounters;
use crate::expander::{FailingAction, InexactReason, StateExpander};
use crate::job::StrategySetup;
use crate::policy::{BUFFER_BYTES, SHARDS_PER_THREAD};
use crate::space::{ClockSets, SourceStates, StateBatch};
use crate::store::{LinkId, PassedWaiting, TakenStates};

/// Sees every state that a search takes from its queue.
pub(in crate::strategy) trait StateVisitor: Send {
    /// Whether some states need be neither expanded nor visited.
    fn prunes(&self, _states: &dyn ClockSets) -> bool {
        false
    }

    fn visit(&mut self, visit: VisitedStates) -> SearchResult;

    /// Whether it has found something that should end the slice.
    fn has_news(&self) -> bool;
}

/// Some states of the discrete state that `successors` has entered.
pub(in crate::strategy) struct VisitedStates<'v, 'j> {
    pub(in crate::strategy) successors: &'v mut Successors<'j>,
    pub(in crate::strategy) states: &'v SourceStates<'v>,
    /// Whether that discrete state has been visited before. It may be false although it has.
    pub(in crate::strategy) again: bool,
    /// Whether each state's record ends with its [`LinkId`].
    pub(in crate::strategy) keeps_links: bool,
    pub(in crate::strategy) budget: &'v Budget,
}

pub(super) struct SearchWorker<'j, V> {
    pub(super) visitor: V,
    pub(super) fault: Option<RuntimeErrorSite>,
    /// The states of the turn in which it last met something that ends a slice.
    pub(super) last_turn: TakenStates,
    expander: StateExpander<'j>,
    pub(super) outgoing: SuccessorBuffer,
    keeps_links: bool,
    /// The shard that it took states from last.
    shard: usize,
}

impl<'j, V: StateVisitor> SearchWorker<'j, V> {
    pub(super) fn new(
        setup: &StrategySetup<'j>,
        packing: &StatePacking,
        keeps_links: bool,
        visitor: V,
        number: usize,
        budget: &Budget,
    ) -> Self {
        let (expander, outgoing) =
            (setup.expander(budget), SuccessorBuffer::new(packing.packer(), setup.covering()));
        SearchWorker {
            visitor,
            fault: None,
            last_turn: TakenStates::default(),
            expander,
            outgoing,
            keeps_links,
            shard: number * SHARDS_PER_THREAD,
        }
    }

    pub(super) fn inexact(&self) -> Option<InexactReason> {
        self.expander.inexact
    }

    /// Stores the initial state.
    pub(super) fn start(&mut self, list: &PassedWaiting) -> SearchResult<SearchCounters> {
        self.expander.initial(|successor| {
            self.outgoing.add(&successor, self.keeps_links.then_some(LinkId::NONE));
            Ok(())
        })?;
        let mut counters = self.outgoing.flush(list)?;
        counters += self.expander.take_counters();
        Ok(counters)
    }

    /// Takes turns until the slice ends.
    pub(super) fn run(&mut self, shared: &SharedSlice) -> SearchResult {
        let mut taken = TakenStates::default();
        self.outgoing.connect(shared.list);
        while let Some(_turn) = shared.next_turn(&mut self.shard, &mut taken) {
            let done = self.turn(shared, &taken);
            if done.is_err() || self.visitor.has_news() || self.fault.is_some() {
                shared.close();
                self.last_turn = taken;
                return done;
            }
            if self.outgoing.router.as_ref().is_some_and(Router::is_full) {
                shared.close();
            }
        }
        Ok(())
    }

    /// Expands and visits some states of another rank, which has stored their successors.
    pub(super) fn examine(
        &mut self,
        discrete: &[Word],
        states: StateBatch,
        fault: &mut Option<RuntimeErrorSite>,
        budget: &Budget,
    ) -> SearchResult {
        let keeps_links = self.keeps_links;
        self.expander.enter(discrete)?;
        if fault.is_none() {
            let failing = self.expander.expand(states, |_| Ok(()))?;
            *fault = failing.map(|FailingAction { fault, action, parent }| RuntimeErrorSite {
                fault,
                from: keeps_links.then(|| LinkId::of(states.get(parent))),
                action,
            });
        }
        let StateExpander { successors, space, .. } = &mut self.expander;
        let states = &SourceStates(&**space, states);
        let visited = self.visitor.visit(VisitedStates {
            successors,
            states,
            again: false,
            keeps_links,
            budget,
        });
        // Their owner has counted this work.
        self.expander.take_counters();
        visited
    }

    fn turn(&mut self, shared: &SharedSlice, taken: &TakenStates) -> SearchResult {
        for (row, states, again) in taken.iter() {
            shared.budget.poll()?;
            self.expander.enter(self.outgoing.packer.unpack(row))?;
            if self.visitor.prunes(&SourceStates(&*self.expander.space, states)) {
                continue;
            }
            // Expanding comes first, so that a look for deadlocks finds the transitions already fired.
            if shared.expands && self.fault.is_none() {
                self.expand(shared, states)?;
            }
            let StateExpander { successors, space, .. } = &mut self.expander;
            let (states, keeps_links) = (&SourceStates(&**space, states), self.keeps_links);
            self.visitor.visit(VisitedStates {
                successors,
                states,
                again,
                keeps_links,
                budget: shared.budget,
            })?;
        }
        let mut done = self.outgoing.flush(shared.list)?;
        done += self.expander.take_counters();
        done.effort += u64::from(taken.is_empty() || !shared.expands);
        shared.report(done)
    }

    #[inline]
    fn expand(&mut self, shared: &SharedSlice, states: StateBatch) -> SearchResult {
        let place = |parent| self.keeps_links.then(|| LinkId::of(states.get(parent)));
        let failing = self.expander.expand(states, |successor| {
            self.outgoing.add(&successor, place(successor.parent));
            if self.outgoing.bytes() > BUFFER_BYTES {
                shared.report(self.outgoing.flush(shared.list)?)
            } else {
                Ok(())
            }
        })?;
        self.fault = failing.map(|it| RuntimeErrorSite {
            from: place(it.parent),
            fault: it.fault,
            action: it.action,
        });
        Ok(())
    }
}
