//! Computes the successors of symbolic states. The product gives the transitions of the discrete
//! state, and a [`ClockSpace`] applies each to the darts or zones.
//!
//! Each strategy on darts or zones has one [`StateExpander`] for each of its threads.

mod cache;
mod ties;

use cache::ClockSuccessorCache;
use serde::{Deserialize, Serialize};
use ties::SymmetryTieBreaker;
use timedart_network::{Fault, Word};
use timedart_product::{
    ActionId, CachePolicy, ClockContext, ClockStepId, Constraint, FiredAction, Successors,
    TimeDomain, Transition,
};

use crate::answer::{Failure, InexactReason};
use crate::budget::{Budget, SearchResult, SearchStop};
use crate::counters::SearchCounters;
use crate::space::{
    ClockSpace, ExpandedStates, Representation, StateBatch, SymbolicState, ValuationSets,
};
use crate::store::{RecordKind, SuccessorId};

/// If one action gives this many darts for one state, zones will certainly do better.
const MOST_DARTS_PER_ACTION: u32 = 1024;

/// Each of a thread's three caches may take the memory of one working buffer, divided by this.
const CACHE_FRACTION: usize = 4;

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
    cache: Option<ClockSuccessorCache>,
}

/// What a search on darts or points does once it makes too many states, or may miss some.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum IntegerFallback {
    /// The search stops, and restarts on zones.
    Zones,
    /// The search goes on in integer time. It may still find a run, but finding none is then no
    /// proof.
    None,
}

/// A symbolic state that a transition leads to.
pub(crate) struct Successor<'s> {
    pub(crate) transition: &'s Transition,
    pub(crate) symbolic: SymbolicState<'s>,
    /// The position of the successor's parent among the states that were expanded together.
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
struct ClockSuccessorComputer<'e> {
    states: StateBatch<'e>,
    space: &'e mut dyn ClockSpace,
    ordinals: &'e mut Vec<u32>,
    cache: Option<&'e mut ClockSuccessorCache>,
    output: SuccessorOutput<'e>,
}

/// Counts each successor, and sorts its symmetric processes, before it is emitted.
struct SuccessorOutput<'e> {
    counters: &'e mut SearchCounters,
    ties: &'e mut SymmetryTieBreaker,
    fallback: IntegerFallback,
    budget: &'e Budget,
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
            ties: SymmetryTieBreaker::new(space()),
            ordinals: Vec::new(),
            cache: None,
        }
    }

    /// Gives the expander caches for actions and for the successors of clock values. `kind` tells
    /// whether the states that it expands end with a parent link.
    pub(crate) fn with_caches(mut self, policy: CachePolicy, kind: RecordKind) -> Self {
        let allowance = self.budget.scratch() / CACHE_FRACTION;
        self.successors.use_cache(policy, allowance);
        self.cache = Some(ClockSuccessorCache::new(policy, kind, allowance));
        self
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
        self.space.set_source(&ClockContext { urgent: true, ..ClockContext::default() });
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
        self.space.set_source(self.successors.context());
        Ok(())
    }

    /// Lists the actions of the discrete state that was entered last.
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
        successors.for_each_action(
            &mut clocks,
            ClockSuccessorComputer::admits,
            |clocks, fired| {
                if let Some(failing) = clocks.apply(fired, &mut emit)? {
                    first.get_or_insert(failing);
                }
                SearchResult::Ok(())
            },
        )?;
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

    #[inline(always)]
    fn split<'e>(
        &'e mut self,
        states: StateBatch<'e>,
    ) -> (&'e mut Successors<'a>, ClockSuccessorComputer<'e>) {
        let cache = self.cache.as_mut();
        let output = SuccessorOutput {
            counters: &mut self.counters,
            ties: &mut self.ties,
            fallback: self.fallback,
            budget: &self.budget,
        };
        let (space, ordinals) = (&mut *self.space, &mut self.ordinals);
        let clocks = ClockSuccessorComputer { states, space, ordinals, cache, output };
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

impl ClockSuccessorComputer<'_> {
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
        if let [only @ Transition { clock_step: Some(step), .. }] = transitions
            && self.cache.as_mut().is_some_and(|cache| cache.allows_use())
        {
            self.post_by_cache(action, only, *step, emit)?;
        } else {
            self.post(action, transitions, emit)?;
        }
        Ok(None)
    }

    #[inline(never)]
    fn post(
        &mut self,
        action: ActionId,
        transitions: &[Transition],
        emit: &mut impl FnMut(Successor) -> SearchResult,
    ) -> SearchResult {
        self.ordinals.clear();
        for transition in transitions {
            self.space.post(self.states, transition.into(), &mut |parent, symbolic| {
                while self.ordinals.len() <= parent {
                    self.ordinals.push(0);
                }
                let via = SuccessorId { action, ordinal: self.ordinals[parent] };
                self.ordinals[parent] += 1;
                self.output.emit(Successor { transition, symbolic, parent, via, order: &[] }, emit)
            })?;
        }
        Ok(())
    }

    /// Emits the successors by an action that has a single transition. They are taken from the
    /// cache if it has them for the same clock values and the same effect on clocks, and are
    /// otherwise computed and cached.
    #[inline(always)]
    fn post_by_cache(
        &mut self,
        action: ActionId,
        transition: &Transition,
        step: ClockStepId,
        emit: &mut impl FnMut(Successor) -> SearchResult,
    ) -> SearchResult {
        let ClockSuccessorComputer { states, space, cache: Some(cache), output, .. } = self else {
            unreachable!("the caller has found that there is a cache")
        };
        for (parent, state) in states.iter().enumerate() {
            let mut via = SuccessorId { action, ordinal: 0 };
            if let Some(known) = cache.get(step, state) {
                for symbolic in known {
                    output
                        .emit(Successor { transition, symbolic, parent, via, order: &[] }, emit)?;
                    via.ordinal += 1;
                }
                continue;
            }
            cache.remember(step, state, |keep| {
                space.post(StateBatch::of(state), transition.into(), &mut |_, symbolic| {
                    keep(symbolic);
                    output
                        .emit(Successor { transition, symbolic, parent, via, order: &[] }, emit)?;
                    via.ordinal += 1;
                    Ok(())
                })
            })?;
        }
        Ok(())
    }
}

impl SuccessorOutput<'_> {
    #[inline(always)]
    fn emit(
        &mut self,
        successor: Successor,
        emit: &mut impl FnMut(Successor) -> SearchResult,
    ) -> SearchResult {
        self.counters.discovered += 1;
        self.counters.effort += successor.symbolic.state.len() as u64 / 2;
        if successor.via.ordinal > 0 {
            self.counters.fanned += 1;
            if successor.via.ordinal >= MOST_DARTS_PER_ACTION
                && self.fallback == IntegerFallback::Zones
            {
                return Err(Box::new(SearchStop::NeedsZones));
            }
            self.budget.poll()?;
        }
        if successor.transition.renaming.order.is_empty() {
            return emit(successor);
        }
        let (symbolic, order) = self.ties.sort(successor.transition, successor.symbolic);
        emit(Successor { symbolic, order, ..successor })
    }
}
