//! Keeps a path within a condition that compares clocks. The condition is split into convex parts.
//! Each symbolic state lies in one part, and a delay can cross into another where their borders touch.
//! A condition without clocks has one part where it holds, and none elsewhere.

use timedart_network::Word;
use timedart_product::{BoundSide, ClockContext, ClockFormula, Constraint, Transition};

use crate::answer::Limit;
use crate::budget::{Budget, SearchResult};
use crate::goal::{CompiledCondition, ConditionEvaluator};
use crate::solver::{ConstraintSet, ConvexParts};
use crate::space::{ClockSpace, ClockTransition, StateBatch, SymbolicState, VectorBlock};

const MOST_PARTS: usize = 1024;

/// One convex part of a condition on clocks, as a conjunction of clock constraints.
pub(super) type ConvexPart = Vec<Constraint>;

/// Computes successors that are restricted to the convex parts of a condition.
pub(super) struct ConvexPartSuccessors<'j> {
    pub(super) evaluator: ConditionEvaluator<'j>,
    pub(super) stays: CompiledCondition,
    /// Computes the delays that cross from one convex part to another in the target state. The
    /// expander's own [`ClockSpace`] cannot, since it is still set to the source state.
    pub(super) crossing: Box<dyn ClockSpace>,
    pub(super) budget: Budget,
}

/// A successor whose delays are restricted to one convex part of the condition, borders included.
pub(super) struct StateInConvexPart<'l> {
    pub(super) transition: &'l Transition,
    pub(super) part: usize,
    pub(super) symbolic: SymbolicState<'l>,
    /// The constraints that hold when the transition is taken, followed by those at each crossing into
    /// another part.
    pub(super) guards: &'l [Vec<Constraint>],
}

impl ConvexPartSuccessors<'_> {
    /// Convex sets of clock values whose union is where a condition holds, in one discrete state.
    pub(super) fn parts(
        &mut self,
        condition: CompiledCondition,
        state: &[Word],
    ) -> SearchResult<Vec<ConvexPart>> {
        let mut no_deadlock = || -> SearchResult<ClockFormula> {
            unreachable!("only `E<>` and `A[]` mention deadlock")
        };
        let formula =
            self.evaluator.reader.predicate(condition.id, state, &mut no_deadlock)?.formula;
        if let Some(truth) = formula.truth() {
            return Ok(Vec::from_iter(truth.then(ConvexPart::new)));
        }
        let (mut untried, mut parts) =
            (ConvexParts::new(ConstraintSet::within(|_| true), &formula), Vec::new());
        while let Some(part) = untried.next(&self.budget)? {
            parts.push(part.constraints);
            if parts.len() > MOST_PARTS {
                return Err(Limit::Size("convex parts of the query", MOST_PARTS).into());
            }
        }
        Ok(parts)
    }

    /// Takes a transition from the clock values that satisfy `within` into each part of its target,
    /// and from there by delay into other parts. All of those count as successors by the one
    /// transition. A crossing is no action, so it must not be an edge of the graph, where it could
    /// close a cycle.
    pub(super) fn take(
        &mut self,
        (space, state): (&mut dyn ClockSpace, &[VectorBlock]),
        within: &[Constraint],
        transition: &Transition,
        emit: &mut dyn FnMut(StateInConvexPart) -> SearchResult,
    ) -> SearchResult {
        let (parts, context) = (self.parts(self.stays, &transition.target)?, &transition.context);
        let crosses = parts.len() > 1 && !context.urgent;
        let mut reached = Vec::new();
        for (index, part) in parts.iter().enumerate() {
            let mut guard = [&transition.guard, within].concat();
            if Constraint::pull_back(part, &transition.resets, &mut guard) {
                let (guards, to) = ([guard], &confined(context, part));
                let jump = ClockTransition { guard: &guards[0], resets: &transition.resets, to };
                space.post(StateBatch::of(state), jump, &mut |_, symbolic| {
                    reached
                        .extend(crosses.then(|| (index, symbolic.state.to_vec(), guards.to_vec())));
                    emit(StateInConvexPart { transition, part: index, symbolic, guards: &guards })
                })?;
            }
        }
        if crosses { self.cross(transition, &parts, reached, emit) } else { Ok(()) }
    }

    /// Emits the states that are reached when a delay crosses from one convex part of the condition
    /// into another. At the moment of crossing, the clocks are inside one of the two parts and on
    /// the border of the other.
    fn cross(
        &mut self,
        transition: &Transition,
        parts: &[ConvexPart],
        mut reached: Vec<(usize, Vec<VectorBlock>, Vec<Vec<Constraint>>)>,
        emit: &mut dyn FnMut(StateInConvexPart) -> SearchResult,
    ) -> SearchResult {
        self.crossing.set_source(&transition.context);
        let mut next = 0;
        while let Some((from, state, guards)) = reached.get(next).cloned() {
            let others = parts.iter().enumerate().filter(|&(index, _)| index != from);
            let borders = others.flat_map(|(index, other)| {
                [(index, &parts[from], other), (index, other, &parts[from])]
            });
            for (part, inside, beside) in borders {
                let guard = inside
                    .iter()
                    .copied()
                    .chain(closure(beside))
                    .filter(|it| it.truth() != Some(true));
                let (guards, to) = (
                    [&guards[..], &[guard.collect()]].concat(),
                    &confined(&transition.context, &parts[part]),
                );
                let jump = ClockTransition { guard: &guards[guards.len() - 1], resets: &[], to };
                self.crossing.post(StateBatch::of(&state), jump, &mut |_, symbolic| {
                    if reached.iter().any(|known| known.0 == part && known.1 == symbolic.state) {
                        return Ok(());
                    }
                    reached.push((part, symbolic.state.to_vec(), guards.clone()));
                    emit(StateInConvexPart { transition, part, symbolic, guards: &guards })
                })?;
            }
            self.budget.poll()?;
            next += 1;
        }
        Ok(())
    }
}

/// The clock context with the upper bounds of a part added to its invariant, so that no delay passes
/// the border.
fn confined(context: &ClockContext, part: &[Constraint]) -> ClockContext {
    let mut confined = context.clone();
    closure(part)
        .filter(|it| it.side == BoundSide::Upper)
        .for_each(|upper| confined.restrict(upper));
    confined
}

fn closure(part: &[Constraint]) -> impl Iterator<Item = Constraint> {
    part.iter().map(|constraint| Constraint { bound: constraint.bound.closure(), ..*constraint })
}
