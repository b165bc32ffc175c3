//! A query's conditions at one location, `deadlock` among them.

use timedart_network::Condition;

use crate::constraint::satisfiable;
use crate::cursor::{Outcome, Resolved};
use crate::{Constraint, Cursor, Difference, Formula, LocationId, Shape, Side, Steps};

/// What a condition comes to at one location.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Predicate {
    /// The clock values for which it holds.
    pub formula: Formula,
    /// Whether it tells deadlocked values from others, which takes [`Precision::Bisimulation`].
    ///
    /// [`Precision::Bisimulation`]: crate::Precision::Bisimulation
    pub splits_deadlock: bool,
    /// Whether a strict bound was settled by a hidden bit, and so is missing from the formula.
    pub hides_strictness: bool,
}

struct Evaluation<'s> {
    location: LocationId,
    shape: &'s Shape,
    splits_deadlock: bool,
    hides_strictness: bool,
}

impl Cursor<'_> {
    /// Evaluates all of a condition but its clocks, at a location with this shape.
    pub fn predicate(
        &mut self,
        location: LocationId,
        shape: &Shape,
        condition: &Condition,
    ) -> Outcome<Predicate> {
        self.enter(location);
        let mut evaluation =
            Evaluation { location, shape, splits_deadlock: false, hides_strictness: false };
        let formula = self.formula(condition, &mut evaluation)?;
        let Evaluation { splits_deadlock, hides_strictness, .. } = evaluation;
        Ok(Predicate {
            splits_deadlock: splits_deadlock && formula.truth().is_none(),
            formula,
            hides_strictness,
        })
    }

    fn formula(&mut self, condition: &Condition, evaluation: &mut Evaluation) -> Outcome<Formula> {
        Ok(match condition {
            Condition::Test(test) => (self.machine.evaluate(test)? != 0).into(),
            Condition::Clock(atom) => match self.resolve(atom)? {
                Resolved::Constraint(constraint) => constraint.into(),
                Resolved::Truth(truth) => {
                    evaluation.hides_strictness |= atom.relation.is_strict();
                    truth.into()
                }
            },
            Condition::All(members) => self.fold(members, true, Formula::and, evaluation)?,
            Condition::Any(members) => self.fold(members, false, Formula::or, evaluation)?,
            Condition::NoDeadlock => self.movable(evaluation)?,
            Condition::Deadlock => self.movable(evaluation)?.negated(),
        })
    }

    /// Joins members from the left, and stops at the constant that is not the join's `unit`.
    fn fold(
        &mut self,
        members: &[Condition],
        unit: bool,
        join: impl Fn(Formula, Formula) -> Formula,
        evaluation: &mut Evaluation,
    ) -> Outcome<Formula> {
        let mut joined = Formula::from(unit);
        for member in members {
            joined = join(joined, self.formula(member, evaluation)?);
            if joined.truth() == Some(!unit) {
                break;
            }
        }
        Ok(joined)
    }

    /// The values from which some step can be taken, now or after a delay. Priorities make no
    /// difference: what blocks a step is another step.
    fn movable(&mut self, evaluation: &mut Evaluation) -> Outcome<Formula> {
        let invariant: Vec<_> = evaluation.shape.invariant().collect();
        self.leave(evaluation.location)?;
        let mut steps = Steps::default();
        let mut ways = Vec::new();
        'actions: for action in 0..self.actions.list.len() {
            if !satisfiable(
                &self.actions.constraints[self.actions.list[action].guard.clone()],
                &invariant,
            ) {
                continue;
            }
            steps.clear();
            self.fire(action, &mut steps)?;
            for fired in &steps.fired {
                let Some(mut enabled) = self.enabling(fired, &steps)? else { continue };
                enabled.retain(|constraint| !constraint.follows_from(&invariant));
                if satisfiable(&enabled, &invariant) {
                    ways.push(past(&enabled, &invariant, evaluation.shape));
                    if ways.last().and_then(Formula::truth) == Some(true) {
                        break 'actions;
                    }
                }
            }
        }
        self.enter(evaluation.location);
        ways.sort_unstable();
        ways.dedup();
        let movable = ways.into_iter().fold(false.into(), Formula::or);
        let splits = movable.truth().is_none();
        evaluation.splits_deadlock |= splits;
        // Two differences can leave a gap that is a location of its own, and whole times never reach it.
        evaluation.hides_strictness |=
            self.automaton.tables.has_differences || splits && self.automaton.hidden_bits() > 0;
        Ok(movable)
    }
}

impl Shape {
    /// The values within the invariant from which `constraint` holds, now or after a delay.
    pub fn eventually(&self, constraint: Constraint) -> Formula {
        let invariant: Vec<_> = self.invariant().collect();
        if constraint.meets(&invariant) {
            past(&[constraint], &invariant, self)
        } else {
            false.into()
        }
    }
}

/// The values within the invariant from which waiting leads into a satisfiable `guard`.
fn past(guard: &[Constraint], invariant: &[Constraint], shape: &Shape) -> Formula {
    let on = |side| move |constraint: &&Constraint| constraint.side == side;
    let now = guard.iter().filter(|constraint| shape.urgent || constraint.side == Side::Upper);
    let mut past = Formula::all(now.copied());
    for lower in guard.iter().filter(on(Side::Lower)).filter(|_| !shape.urgent) {
        // Each lower bound must be met before any other clock runs into an upper bound.
        for upper in guard
            .iter()
            .chain(invariant)
            .filter(on(Side::Upper))
            .filter(|upper| upper.clock != lower.clock)
        {
            let bound = upper.bound + lower.bound;
            past = past.and(Formula::Atom(Difference {
                plus: Some(upper.clock),
                minus: Some(lower.clock),
                bound,
            }));
        }
    }
    past
}
