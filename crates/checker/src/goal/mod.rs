//! What a search looks for. A query is turned into one or more goals, and several goals can share a
//! search.

mod condition;
mod measured_clock;
mod observer;
mod premises;

use std::collections::BTreeSet;

pub(crate) use condition::{ConditionEvaluator, ConditionValue};
use indexmap::IndexSet;
pub(crate) use measured_clock::{ClockInterval, MeasuredClock, unite};
pub(crate) use observer::{GoalHit, GoalObserver};
pub(crate) use premises::{PremiseTracker, UnreachedPremises};
use serde::{Deserialize, Serialize};
use timedart_network::{Claim, Condition, Expr, Word};
use timedart_product::{
    Automaton, Bound, BoundSide, CompiledPredicates, Constraint, FinalOrAllDeadlocks,
    IntegerExprId, ObservedByQueries, PredicateId,
};

use crate::answer::InexactReason;
use crate::coverage::CoverageLog;

/// A condition on states, and what the search should find out about the states that satisfy it.
#[derive(Clone, Copy)]
pub(crate) struct Goal<'q> {
    pub(crate) condition: &'q Condition,
    /// A further bound on a clock that such states must satisfy. A fastest trace bounds the elapsed
    /// time in this way.
    pub(crate) within: Option<Constraint>,
    pub(crate) objective: Objective<'q>,
    /// The query's premises, such as the left side of an implication. If the search visits all
    /// states, it reports which of them hold in none.
    pub(crate) premises: &'q [Condition],
}

/// What a search should find out about the states that satisfy a goal's condition.
#[derive(Clone, Copy)]
pub(crate) enum Objective<'q> {
    /// The search finds out whether a reachable state satisfies the goal's condition.
    Reach,
    /// The search collects the values that an integer expression has in the states that satisfy the
    /// goal's condition.
    Values(&'q Expr),
    /// The search finds the least or the greatest value of a clock in the states that satisfy the
    /// goal's condition.
    Extreme(MeasuredClock, BoundSide),
    /// The search collects all values of a clock in the states that satisfy the goal's condition.
    Intervals(MeasuredClock),
    /// The search looks only for a run-time error, in the model or in evaluating the condition.
    Fault,
    /// The search builds the flat automaton over the reachable discrete states, and evaluates the
    /// listed conditions in each. It fails if there are more discrete states than the given number.
    Flatten(usize, &'q [&'q Condition]),
    /// The search records in a log which locations, edges, channels and values occur. The goal's
    /// condition is ignored.
    Cover(&'q CoverageLog<'q>),
    /// The search makes one random run of at most the given number of steps. The goal's condition
    /// is ignored.
    Simulate(usize),
    /// The search finds out whether the goal's condition can hold all along a maximal path. The
    /// path starts in a reachable state that satisfies the trigger, which is given here, or with no
    /// trigger in the initial state.
    MaximalPath(Option<&'q Condition>),
    /// The search finds out whether a clock is unbounded where the goal's condition holds. It gives
    /// up once its graph has the given number of symbolic states.
    Growth(MeasuredClock, usize),
}

/// A goal, by its position among those of its search.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct GoalId(pub(crate) usize);

/// The goals of one search, compiled.
pub(crate) struct Goals<'q> {
    pub(crate) predicates: CompiledPredicates<'q>,
    list: Vec<CompiledGoal<'q>>,
    /// Whether the condition of some goal compares two clocks, as `x - y < 2` does.
    pub(crate) have_differences: bool,
    /// For each goal, whether it is still open, which means that it has no result yet.
    open: Vec<std::sync::atomic::AtomicBool>,
}

/// A goal with its conditions and its integer expression compiled.
pub(crate) struct CompiledGoal<'q> {
    pub(crate) goal: Goal<'q>,
    pub(crate) condition: CompiledCondition,
    pub(crate) trigger: Option<CompiledCondition>,
    integer: Option<IntegerExprId>,
    premises: Vec<CompiledCondition>,
}

/// A compiled condition, with the facts about it that hold in every state.
#[derive(Clone, Copy)]
pub(crate) struct CompiledCondition {
    pub(crate) id: PredicateId,
    /// Whether the condition mentions neither clocks nor `deadlock`, so that the discrete state
    /// alone decides it.
    pub(crate) is_untimed: bool,
    /// If the condition mentions `deadlock`: whether it needs all deadlocked clock valuations, or
    /// only those from which no more time can pass.
    pub(crate) deadlocks: Option<FinalOrAllDeadlocks>,
}

/// The values that a search has seen so far in the states that satisfy a goal's condition.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct ObservedValues {
    pub(crate) values: BTreeSet<i32>,
    /// For `sup` or `inf` of a clock: the most extreme value so far, as a bound on the clock or on its
    /// negative.
    pub(crate) bound: Option<Bound>,
    /// For `bounds` of a clock: its values so far, in rising order.
    pub(crate) intervals: Vec<ClockInterval>,
    /// For flattening, which is never distributed: the discrete states in the order of their visits.
    #[serde(skip)]
    pub(crate) states: IndexSet<Vec<Word>>,
    /// If the search ran in integer time and may have missed states that satisfy the condition in
    /// dense time, the reason.
    pub(crate) inexact: Option<InexactReason>,
    pub(crate) unreached_premises: UnreachedPremises,
}

impl<'q> Goal<'q> {
    pub(crate) fn new(condition: &'q Condition, objective: Objective<'q>) -> Self {
        Goal { condition, within: None, objective, premises: &[] }
    }

    /// For a `p --> q` query, its left side `p`: the condition on the state in which the maximal
    /// path starts.
    fn trigger(&self) -> Option<&'q Condition> {
        if let Objective::MaximalPath(trigger) = self.objective { trigger } else { None }
    }

    /// What a run must show to be a witness for the goal: that it reaches the goal's condition or,
    /// for a maximal path, stays within it.
    pub(crate) fn claim(&self) -> Claim {
        let condition = self.condition.clone();
        match self.objective {
            Objective::MaximalPath(None) => Claim::Stays(condition),
            Objective::MaximalPath(Some(trigger)) => {
                Claim::StaysAfter { trigger: trigger.clone(), stays: condition }
            }
            _ => Claim::Reaches(condition),
        }
    }

    /// The conditions whose truth must be preserved by the L and U bounds of the search.
    pub(crate) fn conditions(&self) -> impl Iterator<Item = &'q Condition> + use<'q> {
        self.trigger().into_iter().chain([self.condition])
    }

    /// The clock constraints, besides those in the goal's conditions, whose truth the L and U
    /// bounds of the search must preserve.
    pub(crate) fn constraints(&self) -> impl Iterator<Item = Constraint> + use<> {
        let for_measuring = match self.objective {
            Objective::Extreme(measured, BoundSide::Lower) | Objective::Intervals(measured) => {
                Some(measured.within())
            }
            Objective::Extreme(measured, BoundSide::Upper) => Some(measured.within().negated()),
            Objective::Growth(measured, _) => Some(measured.tick()),
            _ => None,
        };
        self.within.into_iter().chain(for_measuring)
    }

    /// Whether the goal's condition or its trigger has a clock constraint.
    pub(crate) fn is_timed(&self) -> bool {
        self.conditions().any(|condition| condition.atoms().next().is_some())
    }

    /// Which deadlocks must be computed for a condition. Every deadlock leads, by waiting, to one
    /// in which no more time can pass, and those are cheaper to compute. They suffice if the
    /// condition only asks whether some deadlock is reachable, and has no clock that could tell the
    /// two kinds apart.
    fn deadlocks(&self, condition: &Condition) -> Option<FinalOrAllDeadlocks> {
        let is_positive = condition.leaves().all(|leaf| *leaf != Condition::NoDeadlock);
        let minds_time = self.is_timed() || self.constraints().next().is_some();
        let wanted = if is_positive && !minds_time {
            FinalOrAllDeadlocks::Final
        } else {
            FinalOrAllDeadlocks::All
        };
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
            let trigger = goal.trigger().map(&mut compile);
            let condition = compile(goal.condition);
            let premises = goal.premises.iter().map(compile).collect();
            let integer = if let Objective::Values(integer) = goal.objective {
                Some(predicates.integer(integer))
            } else {
                None
            };
            CompiledGoal { goal, condition, trigger, integer, premises }
        });
        let list: Vec<_> = list.collect();
        let mut atoms = list.iter().flat_map(|it| it.goal.conditions()).flat_map(Condition::atoms);
        let have_differences = atoms.any(|atom| atom.minus.is_some());
        drop(atoms);
        Goals {
            predicates,
            have_differences,
            open: list.iter().map(|_| true.into()).collect(),
            list,
        }
    }

    pub(crate) fn get(&self, id: GoalId) -> &CompiledGoal<'q> {
        &self.list[id.0]
    }

    /// The only goal of the search. It is for strategies that never share a search among goals,
    /// such as that for liveness.
    pub(crate) fn only(&self) -> &CompiledGoal<'q> {
        assert_eq!(self.list.len(), 1, "this kind of goal has a job to itself");
        &self.list[0]
    }

    #[inline]
    pub(crate) fn is_open(&self, id: GoalId) -> bool {
        self.open[id.0].load(std::sync::atomic::Ordering::Relaxed)
    }

    /// Marks a goal as having its result. Returns whether it was open until now.
    pub(crate) fn close(&self, id: GoalId) -> bool {
        self.open[id.0].swap(false, std::sync::atomic::Ordering::Relaxed)
    }

    pub(crate) fn len(&self) -> usize {
        self.list.len()
    }

    pub(crate) fn open_ids(&self) -> Vec<GoalId> {
        self.open().map(|open| open.0).collect()
    }

    /// The goals that have no result yet.
    pub(crate) fn open(&self) -> impl Iterator<Item = (GoalId, Goal<'q>)> + Clone {
        (0..self.len()).map(GoalId).filter(|&id| self.is_open(id)).map(|id| (id, self.get(id).goal))
    }
}

/// The conditions, integers and clocks that some goals depend on, and that reductions must therefore
/// preserve.
pub(crate) fn observed<'q>(goals: impl IntoIterator<Item = Goal<'q>>) -> ObservedByQueries<'q> {
    let mut observed = ObservedByQueries::default();
    for goal in goals {
        observed.conditions.extend(goal.conditions());
        observed.clocks.extend(goal.within.map(|within| within.clock));
        match goal.objective {
            Objective::Values(integer) => observed.integers.push(integer),
            Objective::Extreme(measured, _)
            | Objective::Intervals(measured)
            | Objective::Growth(measured, _) => observed.clocks.push(measured.clock),
            Objective::Flatten(_, conditions) => observed.conditions.extend(conditions),
            Objective::Reach
            | Objective::Fault
            | Objective::MaximalPath(_)
            | Objective::Cover(_)
            | Objective::Simulate(_) => {}
        }
    }
    observed
}

impl ObservedValues {
    /// Adds the values that another thread or process has observed.
    pub(crate) fn merge(&mut self, mut other: ObservedValues) {
        self.values.append(&mut other.values);
        self.bound = self.bound.max(other.bound);
        for interval in other.intervals {
            unite(&mut self.intervals, interval);
        }
        self.states.extend(other.states);
        self.inexact = self.inexact.or(other.inexact);
        self.unreached_premises.merge(other.unreached_premises);
    }
}
