//! Deadlock: the clock valuations from which no transition can be taken, now or after any delay.

use std::ops::Range;

use crate::clocks::{
    ActiveClock, Bound, BoundSide, ClockContext, ClockFormula, Constraint, DifferenceConstraint,
};

/// Which of the deadlocked clock valuations a formula must describe.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FinalOrAllDeadlocks {
    /// Every deadlocked valuation.
    All,
    /// Only the deadlocked valuations from which no more time can pass need be included. Waiting in
    /// a deadlock leads to one of these if the invariant has an upper bound, so they are enough to
    /// decide whether a deadlock is reachable. Unlike the full set, they can be described without
    /// clock differences, whose cases multiply with the number of clocks.
    Final,
}

/// The guards of the transitions that have been fired from one discrete state.
#[derive(Default)]
pub(super) struct FiredTransitionGuards {
    /// The constraints of all the guards, apart from those that the source's invariant implies.
    constraints: Vec<Constraint>,
    guards: Vec<Range<usize>>,
    /// Whether some guard holds throughout the invariant, so that there is no deadlock.
    pub(super) always: bool,
}

impl FiredTransitionGuards {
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

    /// The valuations from which no delay leads into any of the guards.
    pub(super) fn deadlocks(
        &self,
        wanted: FinalOrAllDeadlocks,
        context: &ClockContext,
    ) -> ClockFormula {
        if self.always || self.guards.is_empty() {
            return (!self.always).into();
        }
        let limits =
            || context.clocks.iter().filter(|active| !context.urgent && active.limits_delay());
        // Under a strict invariant there is no last instant, so the deadlocks must be described in
        // full.
        let ends = !context.is_unbounded() && limits().all(|active| !active.invariant.is_strict());
        let mut dead_ends = limits().filter(|active| !self.opens_at_bound(active)).peekable();
        if ends && !context.urgent && dead_ends.peek().is_none() {
            return false.into();
        }
        let invariant: Vec<_> = context.invariant().collect();
        let mut outgoing: Vec<_> =
            self.iter().filter(|guard| crate::clocks::satisfiable(guard, &invariant)).collect();
        outgoing.sort_unstable();
        outgoing.dedup();
        if !ends || wanted == FinalOrAllDeadlocks::All || outgoing.is_empty() {
            return ClockFormula::all(
                outgoing.into_iter().map(|guard| time_predecessors(guard, context).negated()),
            );
        }
        let at_bound = dead_ends.map(|active| ClockFormula::from(reached(active)));
        let out_of_time = at_bound.fold(context.urgent.into(), ClockFormula::or);
        let closed = |guard: &[Constraint]| ClockFormula::all(guard.iter().copied()).negated();
        ClockFormula::all(outgoing.into_iter().map(closed)).and(out_of_time)
    }

    /// Whether some guard holds whenever this clock has reached the bound of its invariant.
    #[inline]
    fn opens_at_bound(&self, active: &ActiveClock) -> bool {
        let holds =
            |own: &Constraint| own.clock == active.clock && own.holds_at(active.invariant.value());
        self.iter().any(|guard| guard.iter().all(holds))
    }
}

/// The constraint that a clock has reached the upper bound of its invariant.
fn reached(active: &ActiveClock) -> Constraint {
    let bound = Bound::at_most(-active.invariant.value());
    Constraint { clock: active.clock, side: BoundSide::Lower, bound }
}

/// The valuations within the invariant from which some delay leads into `guard`. The guard must be
/// satisfiable within the invariant.
pub fn time_predecessors(guard: &[Constraint], context: &ClockContext) -> ClockFormula {
    let runs = |constraint: &Constraint| {
        !context.urgent && context.clock(constraint.clock).is_none_or(|active| !active.stopped)
    };
    let can_wait =
        |constraint: &Constraint| constraint.side == BoundSide::Lower && runs(constraint);
    let mut past = ClockFormula::all(guard.iter().copied().filter(|own| !can_wait(own)));
    for lower in guard.iter().copied().filter(can_wait) {
        // Each lower bound must be reached before any other clock exceeds an upper bound.
        let uppers = guard.iter().copied().chain(context.invariant());
        for upper in
            uppers.filter(|it| it.side == BoundSide::Upper && it.clock != lower.clock && runs(it))
        {
            let plus = Some(upper.clock);
            let minus = Some(lower.clock);
            past = past.and(ClockFormula::Atom(DifferenceConstraint {
                plus,
                minus,
                bound: upper.bound + lower.bound,
            }));
        }
    }
    past
}
