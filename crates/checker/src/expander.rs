//! The successors of symbolic states: the product's pipeline, and then a [`ClockSpace`] for the clocks.
//!
//! Every strategy that works on darts or zones gets its successors here.

use timedart_network::{Fault, Word};
use timedart_product::{
    ActionId, ClockContext, SuccessorError, Successors, TiedMembers, TimeDomain, Transition,
};

use crate::answer::Failure;
use crate::budget::{Budget, SearchResult, SearchStop};
use crate::counters::SearchCounters;
use crate::policy::WIDEST_FAN;
use crate::space::{
    ClockSets, ClockSpace, Representation, SourceStates, StateBatch, SymbolicState, VectorBlock,
};
use crate::store::SuccessorId;

/// Why finding nothing in integer time proves nothing.
pub(crate) type InexactReason = &'static str;

pub(crate) const HIDDEN_STRICTNESS: InexactReason =
    "a step is taken only where a clock bound fails, which is a strict bound";

/// One thread's means to expand symbolic states.
pub(crate) struct StateExpander<'a> {
    pub(crate) successors: Successors<'a>,
    pub(crate) space: Box<dyn ClockSpace>,
    /// What it has done since this was last taken.
    pub(crate) counters: SearchCounters,
    pub(crate) inexact: Option<InexactReason>,
    kind: Representation,
    fallback: IntegerFallback,
    budget: Budget,
    /// A second space, which sorts a successor while the first is still emitting.
    ties: SymmetryTieBreaker,
    /// By state of the batch, its successors so far by the action at hand.
    ordinals: Vec<u32>,
}

/// What becomes of a search in integer time that turns out too wide, or inexact.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum IntegerFallback {
    /// Zones take over.
    Zones,
    /// It goes on, and may still find a run.
    None,
}

/// A successor.
pub(crate) struct Successor<'s> {
    pub(crate) transition: &'s Transition,
    pub(crate) symbolic: SymbolicState<'s>,
    /// Its parent's position in the batch.
    pub(crate) parent: usize,
    pub(crate) via: SuccessorId,
    /// How symmetry has renamed it. Empty where nothing has.
    pub(crate) order: &'s [u32],
}

/// An action that makes a run-time error, and a state of the batch that can take it.
pub(crate) struct FailingAction {
    pub(crate) fault: Box<Fault>,
    pub(crate) action: ActionId,
    pub(crate) parent: usize,
}

/// Sorts the members of a scalarset that differ only in their clocks.
struct SymmetryTieBreaker {
    space: Box<dyn ClockSpace>,
    keys: Vec<[i64; 2]>,
    members: Vec<usize>,
    /// For each clock of the sorted state, its position in the unsorted one.
    from: Vec<u32>,
    order: Vec<u32>,
    state: Vec<VectorBlock>,
}

impl IntegerFallback {
    /// Notes that integer time may miss something, or hands over to zones if they are at hand.
    pub(crate) fn note_inexact(
        self,
        inexact: &mut Option<InexactReason>,
        reason: InexactReason,
    ) -> SearchResult {
        if self == IntegerFallback::Zones {
            return Err(Box::new(SearchStop::Unsuited));
        }
        inexact.get_or_insert(reason);
        Ok(())
    }
}

impl<'a> StateExpander<'a> {
    pub(crate) fn new(
        mut successors: Successors<'a>,
        space: impl Fn() -> Box<dyn ClockSpace>,
        kind: Representation,
        fallback: IntegerFallback,
        budget: &Budget,
    ) -> Self {
        successors.allow(budget.scratch());
        let (keys, members, from, order, state) = Default::default();
        StateExpander {
            successors,
            space: space(),
            counters: SearchCounters::default(),
            inexact: None,
            kind,
            fallback,
            budget: budget.clone(),
            ties: SymmetryTieBreaker { space: space(), keys, members, from, order, state },
            ordinals: Vec::new(),
        }
    }

    pub(crate) fn take_counters(&mut self) -> SearchCounters {
        self.counters.effort += self.successors.take_effort();
        std::mem::take(&mut self.counters)
    }

    /// Gives the initial symbolic state.
    pub(crate) fn initial(
        &mut self,
        mut emit: impl FnMut(Successor) -> SearchResult,
    ) -> SearchResult {
        let transition = self.successors.initial()?.ok_or(Failure::InitialInvariant)?;
        let origin = self.space.origin();
        self.space.leave(&ClockContext { urgent: true, ..ClockContext::default() });
        self.counters.discovered += 1;
        self.space.post(StateBatch::of(&origin), (&transition).into(), &mut |parent, symbolic| {
            let (symbolic, order) = self.ties.sort(&transition, symbolic);
            emit(Successor {
                transition: &transition,
                symbolic,
                parent,
                via: SuccessorId::DELAY,
                order,
            })
        })
    }

    /// Makes a discrete state that has been reached the source.
    #[inline]
    pub(crate) fn enter(&mut self, state: &[Word]) -> SearchResult {
        let is_possible = self.successors.enter(state)?;
        debug_assert!(is_possible, "a state that was reached meets its invariant");
        self.space.leave(self.successors.context());
        Ok(())
    }

    /// The source's actions.
    #[inline]
    pub(crate) fn list(&mut self) -> SearchResult<impl Iterator<Item = ActionId> + use<>> {
        let actions = self.successors.list()?;
        if self.successors.hides_strictness() && self.kind.time() == TimeDomain::Integer {
            self.fallback.note_inexact(&mut self.inexact, HIDDEN_STRICTNESS)?;
        }
        Ok(actions)
    }

    /// Gives all successors of some states of the source, and then the first run-time error, if any.
    #[inline]
    pub(crate) fn expand(
        &mut self,
        states: StateBatch,
        mut emit: impl FnMut(Successor) -> SearchResult,
    ) -> SearchResult<Option<FailingAction>> {
        let (actions, held) = (self.list()?, SourceStates(&*self.space, states));
        self.counters.explored += held.count() as u64;
        let is_reduced =
            self.successors.reduce(self.kind.time(), &|guard| held.any_admits(guard))?;
        self.counters.reduced += u64::from(is_reduced);
        let mut first = None;
        for action in actions {
            if !is_reduced || self.successors.is_kept(action) {
                let failing = self.follow(action, states, &mut emit)?;
                first = first.or(failing);
            }
        }
        if let Representation::Points(_) = self.kind {
            self.wait(states, &mut emit)?;
        }
        Ok(first)
    }

    /// Gives the successors by one listed action.
    #[inline]
    pub(crate) fn follow(
        &mut self,
        action: ActionId,
        states: StateBatch,
        emit: &mut impl FnMut(Successor) -> SearchResult,
    ) -> SearchResult<Option<FailingAction>> {
        let held = SourceStates(&*self.space, states);
        if !held.any_admits(self.successors.guard(action)) {
            return Ok(None);
        }
        let transitions = match self.successors.fire(action, &|guard| held.any_admits(guard)) {
            Ok(transitions) => transitions,
            Err(halt) => return self.failing(action, states, halt).map(Some),
        };
        self.ordinals.clear();
        for transition in transitions {
            self.space.post(states, transition.into(), &mut |parent, symbolic| {
                while self.ordinals.len() <= parent {
                    self.ordinals.push(0);
                }
                let via = SuccessorId { action, ordinal: self.ordinals[parent] };
                self.ordinals[parent] += 1;
                self.counters.discovered += 1;
                self.counters.effort += symbolic.state.len() as u64 / 2;
                if via.ordinal > 0 {
                    self.counters.fanned += 1;
                    if via.ordinal >= WIDEST_FAN && self.fallback == IntegerFallback::Zones {
                        return Err(Box::new(SearchStop::Unsuited));
                    }
                    self.budget.poll()?;
                }
                let (symbolic, order) = self.ties.sort(transition, symbolic);
                emit(Successor { transition, symbolic, parent, via, order })
            })?;
        }
        Ok(None)
    }

    #[cold]
    fn failing(
        &self,
        action: ActionId,
        states: StateBatch,
        halt: Box<SuccessorError>,
    ) -> SearchResult<FailingAction> {
        let SuccessorError::Fault(fault) = *halt else { return Err(halt.into()) };
        let parent =
            states.iter().position(|state| self.space.admits(state, self.successors.guard(action)));
        Ok(FailingAction { fault, action, parent: parent.unwrap_or_default() })
    }

    /// Gives the successors by one unit of time, where states hold no delays.
    pub(crate) fn wait(
        &mut self,
        states: StateBatch,
        emit: &mut impl FnMut(Successor) -> SearchResult,
    ) -> SearchResult {
        let (target, context) =
            (self.successors.state().to_vec(), self.successors.context().clone());
        let transition = &Transition { target, context, ..Transition::default() };
        self.space.wait(states, &mut |parent, symbolic| {
            self.counters.discovered += 1;
            emit(Successor { transition, symbolic, parent, via: SuccessorId::DELAY, order: &[] })
        })
    }
}

impl SymmetryTieBreaker {
    /// The state with its tied members sorted by their clocks, and the whole renaming.
    #[inline]
    fn sort<'s>(
        &'s mut self,
        transition: &'s Transition,
        symbolic: SymbolicState<'s>,
    ) -> (SymbolicState<'s>, &'s [u32]) {
        if transition.renaming.ties.is_empty() || !self.find_order(transition, symbolic.state) {
            return (symbolic, &transition.renaming.order);
        }
        self.state.clear();
        self.state.resize(symbolic.state.len(), VectorBlock::default());
        self.space.permute(&transition.context, symbolic.state, &self.from, &mut self.state);
        (SymbolicState { state: &self.state, ..symbolic }, &self.order)
    }

    /// Fills `from` and `order`. Returns whether anything moves.
    fn find_order(
        &mut self,
        Transition { context, renaming, .. }: &Transition,
        state: &[VectorBlock],
    ) -> bool {
        self.space.keys(context, state, &mut self.keys);
        self.order.clone_from(&renaming.order);
        self.from.clear();
        self.from.extend(0..context.clocks.len() as u32);
        for TiedMembers { members, clocks } in &renaming.ties {
            let (clocks, each) = (&renaming.clocks[clocks.clone()], clocks.len() / members.len());
            let own = |member: usize| &clocks[member * each..][..each];
            let key = |member: usize| {
                own(member).iter().map(|&at| self.keys[self.from[at as usize] as usize])
            };
            self.members.clear();
            self.members.extend(0..members.len());
            self.members.sort_by(|&a, &b| key(a).cmp(key(b)));
            if !self.members.is_sorted() {
                let sources = self.members.iter().flat_map(|&member| own(member));
                let sources: Vec<_> = sources.map(|&at| self.from[at as usize]).collect();
                clocks
                    .iter()
                    .zip(sources)
                    .for_each(|(&at, source)| self.from[at as usize] = source);
                for (place, &member) in members.clone().zip(&self.members) {
                    self.order[place] = renaming.order[members.start + member];
                }
            }
        }
        !self.from.is_sorted()
    }
}
