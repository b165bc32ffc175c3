//! Fires an action: runs its updates on a copy of the source, and evaluates the target's
//! invariants.

use timedart_network::{ClockId, EdgeId, Reset, Word};

use super::labels::LabelEvaluator;
use super::source::{SourceState, restrict_to_invariant_fault};
use crate::clocks::{
    Bound, BoundSide, BrokenAssumption, Constraint, DifferenceThresholds, ValueBeyondAssumption,
};
use crate::error::{SuccessorError, SuccessorResult};
use crate::transition::{ActionId, ActionList, GuardSatisfiabilityTest, Transition, refill};

/// The most transitions that clock differences may split one action into.
const MOST_CASES: usize = 1 << 16;

/// The transitions of the action that was fired last. An action has at most one, unless clock
/// differences split it into cases.
pub(super) struct TransitionBuffer {
    /// The first `count` are the transitions. The others are kept only to reuse their memory, and
    /// there is always at least one.
    pool: Vec<Transition>,
    count: usize,
    /// After a run-time error in the target's invariants, the case of `pool` that made it.
    faulty_case: usize,
    /// Whether the target's invariant makes a run-time error for some clock values, but not for
    /// those of the current symbolic states. The result of firing then depends on the clock values,
    /// and must not be cached.
    has_dropped_fault: bool,
}

impl TransitionBuffer {
    pub(super) fn new() -> Self {
        TransitionBuffer {
            pool: vec![Transition::default()],
            count: 0,
            faulty_case: 0,
            has_dropped_fault: false,
        }
    }

    #[inline]
    pub(super) fn transitions(&self) -> &[Transition] {
        &self.pool[..self.count]
    }

    #[inline]
    pub(super) fn transitions_mut(&mut self) -> &mut [Transition] {
        &mut self.pool[..self.count]
    }

    /// Whether the last action would have had the same transitions for any admitted clock values.
    #[inline]
    pub(super) fn is_independent_of_clocks(&self) -> bool {
        !self.has_dropped_fault
    }

    /// Replaces the buffer's contents with a copy of one transition, or empties it if none is
    /// given.
    pub(super) fn set(&mut self, transition: Option<&Transition>) {
        self.count = usize::from(transition.is_some());
        if let Some(Transition { edges, guard, resets, target, context, .. }) = transition {
            let own = &mut self.pool[0];
            refill(&mut own.edges, edges);
            refill(&mut own.guard, guard);
            refill(&mut own.resets, resets);
            refill(&mut own.target, target);
            own.context.clone_from(context);
        }
    }

    /// If the last action that was fired made a run-time error, the constraints under which it does.
    pub(super) fn fault_guard(&self) -> &[Constraint] {
        &self.pool[self.faulty_case].guard
    }

    /// Computes the transitions of an action. Cases that `admits` rejects may be left out.
    #[inline(always)]
    pub(super) fn fire(
        &mut self,
        labels: &mut LabelEvaluator,
        source: &SourceState,
        actions: &ActionList,
        action: ActionId,
        admits: &GuardSatisfiabilityTest,
    ) -> SuccessorResult<()> {
        (self.faulty_case, self.has_dropped_fault) = (0, false);
        let transition = &mut self.pool[0];
        transition.clock_step = None;
        refill(&mut transition.guard, actions.guard(action));
        if let Some(fault) = &actions.get(action).fault {
            return Err(Box::new(SuccessorError::Fault(fault.clone())));
        }
        refill(&mut transition.edges, actions.edges(action));
        refill(&mut transition.target, &source.state);
        run_updates(labels, actions.edges(action), &mut transition.target, &mut transition.resets)?;
        if labels.guards.assumptions.differences.pairs.is_empty() {
            self.count = usize::from(self.arrive(0, labels, source, admits)?);
            return Ok(());
        }
        self.split(labels, admits)?;
        for case in 0..std::mem::take(&mut self.count) {
            self.faulty_case = case;
            if self.arrive(case, labels, source, admits)? {
                self.pool.swap(self.count, case);
                self.count += 1;
            }
        }
        Ok(())
    }

    /// Updates the tracked clock differences after the action's resets. If only one clock of a
    /// difference is reset, the new difference depends on the other clock's value, so the
    /// transition is split into one case for each interval between the difference's thresholds.
    fn split(
        &mut self,
        labels: &LabelEvaluator,
        admits: &GuardSatisfiabilityTest,
    ) -> SuccessorResult<()> {
        let assumptions = &labels.guards.assumptions;
        self.count = 1;
        for (&clocks, pair) in &assumptions.differences.pairs {
            let (clock, side, shift) = match reset_values(clocks, &self.pool[0].resets) {
                (None, None) => continue,
                (Some(left), Some(right)) => {
                    let rank = pair.rank_of(i64::from(left) - i64::from(right));
                    for case in self.transitions_mut() {
                        pair.set_rank(&mut case.target, rank);
                    }
                    continue;
                }
                (Some(value), None) => (clocks.1, BoundSide::Lower, -value),
                (None, Some(value)) => (clocks.0, BoundSide::Upper, value),
            };
            if shift.abs() > assumptions.reset() {
                return Err(BrokenAssumption(ValueBeyondAssumption::Reset(shift.abs())).into());
            }
            let holds =
                |bound| Constraint { clock, side, bound: bound + Bound::at_most(shift.into()) };
            let mut cases = Vec::new();
            for case in &self.pool[..self.count] {
                cases.extend(by_rank(case, pair, &holds, admits));
            }
            if cases.len() > MOST_CASES {
                return Err(Box::new(SuccessorError::TooManyTransitions(MOST_CASES)));
            }
            self.count = cases.len();
            if cases.is_empty() {
                break;
            }
            self.pool = cases;
        }
        Ok(())
    }

    /// Evaluates the invariants of a case's target, and returns whether they can hold. A run-time error
    /// in one of them counts only if admitted clock values satisfy the bounds that come before it.
    #[inline(always)]
    fn arrive(
        &mut self,
        case: usize,
        labels: &mut LabelEvaluator,
        source: &SourceState,
        admits: &GuardSatisfiabilityTest,
    ) -> SuccessorResult<bool> {
        let transition = &mut self.pool[case];
        source.arrive(labels, transition).or_else(|error| {
            let fault = error.into_fault()?;
            if restrict_to_invariant_fault(labels, transition) && admits(&transition.guard) {
                return Err(Box::new(SuccessorError::Fault(fault)));
            }
            self.has_dropped_fault = true;
            Ok(false)
        })
    }
}

/// Runs `before_update`, the updates of the edges in order, and `after_update`.
#[inline(always)]
pub(super) fn run_updates(
    labels: &mut LabelEvaluator,
    edges: &[EdgeId],
    target: &mut [Word],
    resets: &mut Vec<Reset>,
) -> SuccessorResult<()> {
    let tables = labels.tables;
    let evaluator = &mut labels.guards.evaluator;
    resets.clear();
    if let Some([before, _]) = &tables.hooks {
        before.run(evaluator, target, resets)?;
    }
    for edge in edges.iter().map(|&edge| tables.edge(edge)) {
        let result = edge.update.run(evaluator, target, resets);
        result.map_err(|abort| Box::<SuccessorError>::from(abort).within(edge.process))?;
    }
    if let Some([_, after]) = &tables.hooks {
        after.run(evaluator, target, resets)?;
    }
    Ok(())
}

fn reset_values(
    (clock, minus): (ClockId, ClockId),
    resets: &[Reset],
) -> (Option<i32>, Option<i32>) {
    let value = |clock| resets.iter().find(|reset| reset.clock == clock).map(|reset| reset.value);
    (value(clock), value(minus))
}

/// After a reset, a tracked clock difference may lie between any two neighbouring thresholds. This
/// makes one copy of the transition for each such interval that some current clock valuation leads
/// to. `holds` gives the constraint before the resets under which the difference is within a
/// threshold after them.
fn by_rank(
    transition: &Transition,
    pair: &DifferenceThresholds,
    holds: &dyn Fn(Bound) -> Constraint,
    admits: &GuardSatisfiabilityTest,
) -> Vec<Transition> {
    let with = |constraint: Constraint, guard: &[Constraint]| {
        let mut guard = guard.to_vec();
        if constraint.follows_from(&guard) {
            return Some(guard);
        }
        let meets = constraint.meets(&guard);
        guard.push(constraint);
        (meets && admits(&guard)).then_some(guard)
    };
    let thresholds = &pair.thresholds;
    let guard = &transition.guard;
    let first = thresholds.partition_point(|&bound| with(holds(bound), guard).is_none());
    let mut cases = Vec::new();
    for rank in first..=thresholds.len() {
        let exceeded = rank.checked_sub(1).map(|below| holds(thresholds[below]).negated());
        let Some(above) = exceeded.map_or(Some(guard.clone()), |bound| with(bound, guard)) else {
            break;
        };
        let within =
            thresholds.get(rank).map_or(Some(above.clone()), |&own| with(holds(own), &above));
        if let Some(guard) = within {
            let mut case = Transition { guard, ..transition.clone() };
            pair.set_rank(&mut case.target, rank);
            cases.push(case);
        }
    }
    cases
}
