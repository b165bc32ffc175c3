//! The clock values from which no transition can be taken, now or after any delay.

use std::ops::Range;

use crate::clocks::{
    ActiveClock, Bound, BoundSide, ClockContext, ClockFormula, Constraint, DifferenceConstraint,
};

/// Which of the deadlocked clock values a formula must describe.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DeadlockScope {
    /// All of them.
    All,
    /// At least those at which time has run out. Every deadlock leads to one of these by waiting,
    /// and they need no clock differences, whose cases multiply with the number of timers.
    Final,
}

/// The guards of the transitions that have been fired from one discrete state.
#[derive(Default)]
pub(super) struct OutgoingGuards {
    /// Without what the invariant implies.
    constraints: Vec<Constraint>,
    guards: Vec<Range<usize>>,
    /// Whether one of them is always open.
    pub(super) always: bool,
}

impl OutgoingGuards {
    #[inline]
    pub(super) fn clear(&mut self) {
        self.constraints.clear();
        self.guards.clear();
        self.always = false;
    }

    #[inline]
    pub(super) fn add(&mut self, guard: &[Constraint], context: &ClockContext) {
        if !self.always {
            let start = self.constraints.len();
            self.constraints.extend(guard.iter().filter(|&&own| !context.implies(own)));
            self.guards.push(start..self.constraints.len());
            self.always = start == self.constraints.len();
        }
    }

    fn iter(&self) -> impl Iterator<Item = &[Constraint]> {
        self.guards.iter().map(|guard| &self.constraints[guard.clone()])
    }

    pub(super) fn deadlocks(&self, wanted: DeadlockScope, context: &ClockContext) -> ClockFormula {
        if self.always || self.guards.is_empty() {
            return (!self.always).into();
        }
        let limits =
            || context.clocks.iter().filter(|active| !context.urgent && active.limits_delay());
        // Under a strict invariant time never runs out, so there is no last instant to look at.
        let ends = !context.is_unbounded() && limits().all(|active| !active.invariant.is_strict());
        let mut dead_ends = limits().filter(|active| !self.opens_at_bound(active)).peekable();
        if ends && !context.urgent && dead_ends.peek().is_none() {
            return false.into();
        }
        let invariant: Vec<_> = context.invariant().collect();
        let mut ways: Vec<_> =
            self.iter().filter(|way| crate::clocks::satisfiable(way, &invariant)).collect();
        ways.sort_unstable();
        ways.dedup();
        if !ends || wanted == DeadlockScope::All || ways.is_empty() {
            return ClockFormula::all(
                ways.into_iter().map(|way| time_predecessors(way, context).negated()),
            );
        }
        let at_bound = dead_ends.map(|active| ClockFormula::from(reached(active)));
        let out_of_time = at_bound.fold(context.urgent.into(), ClockFormula::or);
        let closed = |way: &[Constraint]| ClockFormula::all(way.iter().copied()).negated();
        ClockFormula::all(ways.into_iter().map(closed)).and(out_of_time)
    }

    /// Whether some way is open whenever this clock is at its invariant's bound.
    #[inline]
    fn opens_at_bound(&self, active: &ActiveClock) -> bool {
        let holds =
            |own: &Constraint| own.clock == active.clock && own.holds_at(active.invariant.value());
        self.iter().any(|way| way.iter().all(holds))
    }
}

/// That a clock has come to the bound of its invariant.
fn reached(active: &ActiveClock) -> Constraint {
    let bound = Bound::at_most(-active.invariant.value());
    Constraint { clock: active.clock, side: BoundSide::Lower, bound }
}

/// The values within the invariant from which waiting leads into a `guard` that meets the invariant.
pub fn time_predecessors(guard: &[Constraint], context: &ClockContext) -> ClockFormula {
    let runs = |constraint: &Constraint| {
        !context.urgent && context.clock(constraint.clock).is_none_or(|active| !active.stopped)
    };
    let can_wait =
        |constraint: &Constraint| constraint.side == BoundSide::Lower && runs(constraint);
    let mut past = ClockFormula::all(guard.iter().copied().filter(|own| !can_wait(own)));
    for lower in guard.iter().copied().filter(can_wait) {
        // Each lower bound must be met before any other clock runs into an upper bound.
        let uppers = guard.iter().copied().chain(context.invariant());
        for upper in
            uppers.filter(|it| it.side == BoundSide::Upper && it.clock != lower.clock && runs(it))
        {
            let (plus, minus) = (Some(upper.clock), Some(lower.clock));
            past = past.and(ClockFormula::Atom(DifferenceConstraint {
                plus,
                minus,
                bound: upper.bound + lower.bound,
            }));
        }
    }
    past
}
