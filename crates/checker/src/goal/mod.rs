//! What a search looks for. A query comes to one or more goals, and several goals can share a search.

mod condition;
mod measured_clock;
mod observer;

use std::collections::BTreeSet;

pub(crate) use condition::{ConditionEvaluator, ConditionValue};
use indexmap::IndexSet;
pub(crate) use measured_clock::{ClockInterval, MeasuredClock, unite};
pub(crate) use observer::{GoalHit, GoalObserver};
use timedart_network::{Condition, Expr, Word};
use timedart_product::{
    Automaton, Bound, BoundSide, Constraint, DeadlockScope, IntegerId, ObservedByQueries,
    PredicateId, Predicates, SearchAbstraction,
};

use crate::expander::InexactReason;

/// The states where a condition holds, and what is wanted of them.
#[derive(Clone, Copy)]
pub(crate) struct Goal<'q> {
    pub(crate) condition: &'q Condition,
    /// A bound on a probed clock that must hold as well.
    pub(crate) within: Option<Constraint>,
    pub(crate) objective: Objective<'q>,
}

#[derive(Clone, Copy)]
pub(crate) enum Objective<'q> {
    /// One such state.
    Reach,
    /// The values that an integer has in them.
    Values(&'q Expr),
    /// The least or the greatest value of a clock in them.
    Extreme(MeasuredClock, BoundSide),
    /// All values of a clock in them.
    Intervals(MeasuredClock),
    /// Nothing but a run-time error, in the model or in reading the condition.
    Fault,
    /// Their discrete states, if there are no more than so many. Those must decide the conditions.
    States(usize, &'q [&'q Condition]),
    /// A maximal path within them, from the initial state or else from a state with the trigger.
    MaximalPath(Option<&'q Condition>),
    /// Whether a clock grows beyond every bound in them, as far as so many symbolic states show.
    Growth(MeasuredClock, usize),
}

/// A goal, by its position among those of its search.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct GoalId(pub(crate) usize);

/// The goals of one search, compiled.
pub(crate) struct Goals<'q> {
    pub(crate) predicates: Predicates<'q>,
    list: Vec<CompiledGoal<'q>>,
    /// By goal, whether it still waits for an answer.
    open: Vec<std::sync::atomic::AtomicBool>,
}

pub(crate) struct CompiledGoal<'q> {
    pub(crate) goal: Goal<'q>,
    pub(crate) condition: CompiledCondition,
    pub(crate) trigger: Option<CompiledCondition>,
    integer: Option<IntegerId>,
}

/// A condition, and what can be told of it before any state is known.
#[derive(Clone, Copy)]
pub(crate) struct CompiledCondition {
    pub(crate) id: PredicateId,
    /// Whether the discrete state alone decides it.
    pub(crate) is_untimed: bool,
    /// Which deadlocks it needs, if it mentions any.
    pub(crate) deadlocks: Option<DeadlockScope>,
}

/// What has been gathered for a goal from the states seen so far.
#[derive(Clone, Debug, Default)]
pub(crate) struct ObservedValues {
    pub(crate) values: BTreeSet<i32>,
    /// The loosest bound on the probed side of a clock.
    pub(crate) bound: Option<Bound>,
    pub(crate) intervals: Vec<ClockInterval>,
    /// The discrete states in the order that they were seen, with what they were built under.
    pub(crate) states: Option<(SearchAbstraction, IndexSet<Vec<Word>>)>,
    pub(crate) inexact: Option<InexactReason>,
}

impl<'q> Goal<'q> {
    pub(crate) fn new(condition: &'q Condition, objective: Objective<'q>) -> Self {
        Goal { condition, within: None, objective }
    }

    /// The conditions whose truth the clock bounds must keep.
    pub(crate) fn conditions(&self) -> impl Iterator<Item = &'q Condition> + use<'q> {
        let trigger =
            if let Objective::MaximalPath(trigger) = self.objective { trigger } else { None };
        trigger.into_iter().chain([self.condition])
    }

    /// The constraints that they must keep besides.
    pub(crate) fn constraints(&self) -> impl Iterator<Item = Constraint> + use<> {
        let probed = match self.objective {
            Objective::Extreme(probe, BoundSide::Lower) | Objective::Intervals(probe) => {
                Some(probe.within())
            }
            Objective::Extreme(probe, BoundSide::Upper) => Some(probe.within().negated()),
            Objective::Growth(probe, _) => Some(probe.tick()),
            _ => None,
        };
        self.within.into_iter().chain(probed)
    }

    pub(crate) fn is_timed(&self) -> bool {
        self.conditions().any(|condition| condition.atoms().next().is_some())
    }

    /// A search for a state may skip the deadlocks that are still waiting, unless it minds the time.
    fn deadlocks(&self, condition: &Condition) -> Option<DeadlockScope> {
        let is_positive = condition.leaves().all(|leaf| *leaf != Condition::NoDeadlock);
        let minds_time = self.is_timed() || self.constraints().next().is_some();
        let wanted =
            if is_positive && !minds_time { DeadlockScope::Final } else { DeadlockScope::All };
        condition.mentions_deadlock().then_some(wanted)
    }
}

impl<'q> Goals<'q> {
    pub(crate) fn new(
        automaton: &Automaton<'q>,
        goals: impl IntoIterator<Item = Goal<'q>>,
    ) -> Self {
        let mut predicates = automaton.predicates();
        let list = goals.into_iter().map(|goal| {
            let mut compile = |condition: &'q Condition| CompiledCondition {
                id: predicates.condition(condition),
                is_untimed: condition.leaves().all(|leaf| matches!(leaf, Condition::Test(..))),
                deadlocks: goal.deadlocks(condition),
            };
            let trigger = if let Objective::MaximalPath(trigger) = goal.objective {
                trigger.map(&mut compile)
            } else {
                None
            };
            let condition = compile(goal.condition);
            let integer = if let Objective::Values(integer) = goal.objective {
                Some(predicates.integer(integer))
            } else {
                None
            };
            CompiledGoal { goal, condition, trigger, integer }
        });
        let list: Vec<_> = list.collect();
        Goals { predicates, open: list.iter().map(|_| true.into()).collect(), list }
    }

    pub(crate) fn get(&self, id: GoalId) -> &CompiledGoal<'q> {
        &self.list[id.0]
    }

    #[inline]
    pub(crate) fn is_open(&self, id: GoalId) -> bool {
        self.open[id.0].load(std::sync::atomic::Ordering::Relaxed)
    }

    /// Returns whether it was open.
    pub(crate) fn close(&self, id: GoalId) -> bool {
        self.open[id.0].swap(false, std::sync::atomic::Ordering::Relaxed)
    }

    pub(crate) fn len(&self) -> usize {
        self.list.len()
    }

    pub(crate) fn open_ids(&self) -> Vec<GoalId> {
        self.open().map(|open| open.0).collect()
    }

    /// Those that are still open.
    pub(crate) fn open(&self) -> impl Iterator<Item = (GoalId, Goal<'q>)> + Clone {
        (0..self.len()).map(GoalId).filter(|&id| self.is_open(id)).map(|id| (id, self.get(id).goal))
    }
}

/// All that some goals look at.
pub(crate) fn observed<'q>(goals: impl IntoIterator<Item = Goal<'q>>) -> ObservedByQueries<'q> {
    let mut observed = ObservedByQueries::default();
    for goal in goals {
        observed.conditions.extend(goal.conditions());
        observed.clocks.extend(goal.within.map(|within| within.clock));
        match goal.objective {
            Objective::Values(integer) => observed.integers.push(integer),
            Objective::Extreme(probe, _)
            | Objective::Intervals(probe)
            | Objective::Growth(probe, _) => observed.clocks.push(probe.clock),
            Objective::States(_, conditions) => observed.conditions.extend(conditions),
            Objective::Reach | Objective::Fault | Objective::MaximalPath(_) => {}
        }
    }
    observed
}

impl ObservedValues {
    /// Adds what another thread has gathered.
    pub(crate) fn merge(&mut self, mut other: ObservedValues) {
        self.values.append(&mut other.values);
        self.bound = self.bound.max(other.bound);
        other.intervals.into_iter().for_each(|interval| unite(&mut self.intervals, interval));
        match (&mut self.states, other.states) {
            (Some((_, states)), Some((_, more))) => states.extend(more),
            (own, other) => *own = own.take().or(other),
        }
        self.inexact = self.inexact.or(other.inexact);
    }
}
