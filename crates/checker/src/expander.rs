//! Computes the successors of symbolic states. The product gives the transitions of the discrete
//! state, and a [`ClockSpace`] applies each to the darts or zones.
//!
//! Each strategy on darts or zones has one [`StateExpander`] for each of its threads.

use serde::{Deserialize, Serialize};
use timedart_network::{Fault, Word};
use timedart_product::{
    ActionId, ClockContext, Constraint, FiredAction, Successors, TiedMembers, TimeDomain,
    Transition,
};

use crate::answer::{Failure, InexactReason};
use crate::budget::{Budget, SearchResult, SearchStop};
use crate::counters::SearchCounters;
use crate::space::{
    ClockSpace, ExpandedStates, Representation, StateBatch, SymbolicState, ValuationSets,
    VectorBlock,
};
use crate::store::SuccessorId;

/// If one action gives this many darts for one state, zones will certainly do better.
const MOST_DARTS_PER_ACTION: u32 = 1024;

/// Expands symbolic states for one thread. Call [`enter`](Self::enter) with a discrete state, called
/// the source, and then [`expand`](Self::expand) with symbolic states of it.
pub(crate) struct StateExpander<'a> {
    pub(crate) successors: Successors<'a>,
    pub(crate) space: Box<dyn ClockSpace>,
    /// The work done since [`take_counters`](Self::take_counters) was last called.
    pub(crate) counters: SearchCounters,
    pub(crate) inexact: Option<InexactReason>,
    representation: Representation,
    fallback: IntegerFallback,
    budget: Budget,
    /// Finishes symmetry reduction, using the clock values.
    ties: SymmetryTieBreaker,
    /// For each state being expanded, how many successors the current action has given so far.
    ordinals: Vec<u32>,
}

/// What a search on darts or points does once it makes too many states, or may miss some.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum IntegerFallback {
    /// The search stops, and restarts on zones.
    Zones,
    /// It goes on. It may still find a run, but finding none is then no proof.
    None,
}

/// A symbolic state that a transition leads to.
pub(crate) struct Successor<'s> {
    pub(crate) transition: &'s Transition,
    pub(crate) symbolic: SymbolicState<'s>,
    /// The position of its parent among the states that were expanded together.
    pub(crate) parent: usize,
    pub(crate) via: SuccessorId,
    /// The permutation of processes that symmetry reduction has applied. It is empty if there was
    /// none.
    pub(crate) order: &'s [u32],
}

/// An action that makes a run-time error. `parent` is the position of a state that can take it.
pub(crate) struct FailingAction {
    pub(crate) fault: Box<Fault>,
    pub(crate) action: ActionId,
    pub(crate) parent: usize,
}

/// The part of a [`StateExpander`] that applies fired actions to the clock values of some states.
struct ClockSuccessorStep<'e> {
    states: StateBatch<'e>,
    space: &'e mut dyn ClockSpace,
    counters: &'e mut SearchCounters,
    ties: &'e mut SymmetryTieBreaker,
    ordinals: &'e mut Vec<u32>,
    fallback: IntegerFallback,
    budget: &'e Budget,
}

/// The product sorts symmetric processes by their locations and variables. This sorts those that are
/// equal in both by their clock values, so that more symmetric states get the same representative.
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
    /// Records that integer time may miss something, or stops the search if zones can take over.
    pub(crate) fn note_inexact(
        self,
        inexact: &mut Option<InexactReason>,
        reason: InexactReason,
    ) -> SearchResult {
        if self == IntegerFallback::Zones {
            return Err(Box::new(SearchStop::NeedsZones));
        }
        inexact.get_or_insert(reason);
        Ok(())
    }
}

impl<'a> StateExpander<'a> {
    pub(crate) fn new(
        mut successors: Successors<'a>,
        space: impl Fn() -> Box<dyn ClockSpace>,
        representation: Representation,
        fallback: IntegerFallback,
        budget: &Budget,
    ) -> Self {
        successors.allow(budget.scratch());
        StateExpander {
            successors,
            space: space(),
            counters: SearchCounters::default(),
            inexact: None,
            representation,
            fallback,
            budget: budget.clone(),
            ties: SymmetryTieBreaker {
                space: space(),
                keys: Vec::new(),
                members: Vec::new(),
                from: Vec::new(),
                order: Vec::new(),
                state: Vec::new(),
            },
            ordinals: Vec::new(),
        }
    }

    pub(crate) fn take_counters(&mut self) -> SearchCounters {
        self.counters.effort += self.successors.take_effort();
        std::mem::take(&mut self.counters)
    }

    /// Calls `emit` with the initial symbolic state.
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

    /// Makes a reachable discrete state the source, whose symbolic states are expanded next.
    #[inline]
    pub(crate) fn enter(&mut self, state: &[Word]) -> SearchResult {
        let is_possible = self.successors.enter(state)?;
        debug_assert!(is_possible, "a state that was reached meets its invariant");
        self.space.leave(self.successors.context());
        Ok(())
    }

    /// Lists the actions of the source.
    #[inline]
    pub(crate) fn list(&mut self) -> SearchResult<impl Iterator<Item = ActionId> + use<>> {
        let actions = self.successors.list()?;
        if self.successors.hides_strictness() && self.representation.time() == TimeDomain::Integer {
            self.fallback.note_inexact(&mut self.inexact, InexactReason::HiddenStrictBound)?;
        }
        Ok(actions)
    }

    /// Calls `emit` with every successor of some symbolic states of the source. Returns the first
    /// action that makes a run-time error, if any does.
    #[inline]
    pub(crate) fn expand(
        &mut self,
        states: StateBatch,
        mut emit: impl FnMut(Successor) -> SearchResult,
    ) -> SearchResult<Option<FailingAction>> {
        self.list().map(drop)?;
        let source = ExpandedStates(&*self.space, states);
        self.counters.explored += source.count() as u64;
        let time = self.representation.time();
        let is_reduced = self.successors.reduce(time, &|guard| source.any_admits(guard))?;
        self.counters.reduced += u64::from(is_reduced);

        let mut first = None;
        let (successors, mut clocks) = self.split(states);
        successors.for_each_action(&mut clocks, ClockSuccessorStep::admits, |clocks, fired| {
            if let Some(failing) = clocks.apply(fired, &mut emit)? {
                first.get_or_insert(failing);
            }
            SearchResult::Ok(())
        })?;
        if let Representation::Points(_) = self.representation {
            self.wait(states, &mut emit)?;
        }
        Ok(first)
    }

    /// Calls `emit` with the successors by one action of the source.
    #[inline]
    pub(crate) fn follow(
        &mut self,
        action: ActionId,
        states: StateBatch,
        emit: &mut impl FnMut(Successor) -> SearchResult,
    ) -> SearchResult<Option<FailingAction>> {
        let (successors, mut clocks) = self.split(states);
        match successors.try_action(action, |guard| clocks.admits(guard))? {
            Some(fired) => clocks.apply(fired, emit),
            None => Ok(None),
        }
    }

    #[inline]
    fn split<'e>(
        &'e mut self,
        states: StateBatch<'e>,
    ) -> (&'e mut Successors<'a>, ClockSuccessorStep<'e>) {
        let clocks = ClockSuccessorStep {
            states,
            space: &mut *self.space,
            counters: &mut self.counters,
            ties: &mut self.ties,
            ordinals: &mut self.ordinals,
            fallback: self.fallback,
            budget: &self.budget,
        };
        (&mut self.successors, clocks)
    }

    /// Calls `emit` with the successors by a delay of one unit. Only points have those: darts and
    /// zones already include their delays.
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

impl ClockSuccessorStep<'_> {
    #[inline]
    fn admits(&self, guard: &[Constraint]) -> bool {
        ExpandedStates(self.space, self.states).any_admits(guard)
    }

    /// Calls `emit` with the successors by a fired action, unless that has made a run-time error.
    #[inline]
    fn apply(
        &mut self,
        FiredAction { id: action, guard, outcome, .. }: FiredAction,
        emit: &mut impl FnMut(Successor) -> SearchResult,
    ) -> SearchResult<Option<FailingAction>> {
        let transitions = match outcome {
            Ok(transitions) => transitions,
            Err(fault) => {
                let parent = self.states.iter().position(|state| self.space.admits(state, guard));
                return Ok(Some(FailingAction {
                    fault,
                    action,
                    parent: parent.unwrap_or_default(),
                }));
            }
        };
        self.ordinals.clear();
        for transition in transitions {
            self.space.post(self.states, transition.into(), &mut |parent, symbolic| {
                while self.ordinals.len() <= parent {
                    self.ordinals.push(0);
                }
                let via = SuccessorId { action, ordinal: self.ordinals[parent] };
                self.ordinals[parent] += 1;
                self.counters.discovered += 1;
                self.counters.effort += symbolic.state.len() as u64 / 2;
                if via.ordinal > 0 {
                    self.counters.fanned += 1;
                    if via.ordinal >= MOST_DARTS_PER_ACTION
                        && self.fallback == IntegerFallback::Zones
                    {
                        return Err(Box::new(SearchStop::NeedsZones));
                    }
                    self.budget.poll()?;
                }
                let (symbolic, order) = self.ties.sort(transition, symbolic);
                emit(Successor { transition, symbolic, parent, via, order })
            })?;
        }
        Ok(None)
    }
}

impl SymmetryTieBreaker {
    /// The state with its otherwise equal processes sorted by their clocks, and the permutation that
    /// leads to it from the unsorted successor.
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

    /// Computes the permutations of clocks (`from`) and of processes (`order`). Returns whether they
    /// move anything.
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
                for (&at, source) in clocks.iter().zip(sources) {
                    self.from[at as usize] = source;
                }
                for (place, &member) in members.clone().zip(&self.members) {
                    self.order[place] = renaming.order[members.start + member];
                }
            }
        }
        !self.from.is_sorted()
    }
}
