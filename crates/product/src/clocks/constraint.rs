//! Bounds on single clocks, and conjunctions of them.

pub use timedart_network::Bound;
use timedart_network::{Atom, ClockId, Condition, Expr, Location, Network, Relation, Reset};

use crate::network_facts::{conjuncts, fixed_clock};

/// The most convex parts that [`subtract`] may return. Each subtraction can multiply their number.
pub(crate) const MOST_PARTS: usize = 4096;

/// Whether a constraint is a lower or an upper bound on its clock.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize, serde::Deserialize,
)]
pub enum BoundSide {
    /// A lower bound on a clock, which is stored as an upper bound on its negative: `x >= 3` is
    /// `-x <= -3`.
    Lower,
    /// An upper bound on a clock, such as `x <= 3`.
    Upper,
}

/// A bound on one clock.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize, serde::Deserialize,
)]
pub struct Constraint {
    /// The clock that is constrained.
    pub clock: ClockId,
    /// Whether this is an upper bound on the clock, or a lower bound, which is stored as a bound on
    /// its negative.
    pub side: BoundSide,
    /// The constant that the clock or its negative is compared with, and whether the comparison is
    /// strict.
    pub bound: Bound,
}

impl Constraint {
    /// The constraint `clock relation value`, such as `x <= 3`.
    #[inline]
    pub fn new(clock: ClockId, relation: Relation, value: i64) -> Constraint {
        let (side, bound) = match relation {
            Relation::Less => (BoundSide::Upper, Bound::below(value)),
            Relation::LessEqual => (BoundSide::Upper, Bound::at_most(value)),
            Relation::GreaterEqual => (BoundSide::Lower, Bound::at_most(-value)),
            Relation::Greater => (BoundSide::Lower, Bound::below(-value)),
        };
        Constraint { clock, side, bound }
    }

    /// The constraint that holds exactly where this one fails.
    pub fn negated(self) -> Constraint {
        let side = match self.side {
            BoundSide::Lower => BoundSide::Upper,
            BoundSide::Upper => BoundSide::Lower,
        };
        Constraint { clock: self.clock, side, bound: self.bound.negated() }
    }

    /// The constraint's truth value, if that is the same for all non-negative values of the clock.
    #[inline]
    pub fn truth(self) -> Option<bool> {
        match self.side {
            BoundSide::Lower => (self.bound >= Bound::ZERO).then_some(true),
            BoundSide::Upper => (self.bound < Bound::ZERO).then_some(false),
        }
    }

    /// Whether the constraint holds when its clock has this value.
    #[inline]
    pub fn holds_at(self, value: i64) -> bool {
        let signed = if self.side == BoundSide::Upper { value } else { -value };
        Bound::at_most(signed) <= self.bound
    }

    /// Adds to `guard` the weakest precondition for `constraints` to hold after `resets`. Returns
    /// `false` if a reset violates one of them.
    pub fn pull_back(
        constraints: &[Constraint],
        resets: &[Reset],
        guard: &mut Vec<Constraint>,
    ) -> bool {
        constraints.iter().all(|constraint| {
            match resets.iter().find(|reset| reset.clock == constraint.clock) {
                Some(reset) => constraint.holds_at(reset.value.into()),
                None => constraint.add_to(guard),
            }
        })
    }

    /// Adds the constraint to a conjunction, unless it is trivially true. Returns `false` if it is
    /// trivially false.
    #[inline]
    pub(crate) fn add_to(self, conjunction: &mut Vec<Constraint>) -> bool {
        self.truth().unwrap_or_else(|| {
            conjunction.push(self);
            true
        })
    }

    /// Whether this constraint is consistent with each of `others`, taken one at a time.
    /// Constraints on one clock are intervals, so if `others` is satisfiable this means that all
    /// can hold together.
    pub fn meets(self, others: &[Constraint]) -> bool {
        let excludes = |other: &Constraint| {
            other.clock == self.clock
                && other.side != self.side
                && other.bound + self.bound < Bound::ZERO
        };
        self.truth() != Some(false) && !others.iter().any(excludes)
    }

    /// Whether the conjunction of `others` implies this constraint.
    pub(crate) fn follows_from(self, others: &[Constraint]) -> bool {
        !self.negated().meets(others)
    }
}

/// Converts a condition to a constraint, if it compares one fixed clock with a constant.
pub(crate) fn fixed_constraint(network: &Network, condition: &Condition) -> Option<Constraint> {
    let Condition::Clock(atom) = condition else { return None };
    let Atom { clock, minus: None, relation, bound: Expr::Constant(value), .. } = &**atom else {
        return None;
    };
    Some(Constraint::new(fixed_clock(network, clock)?, *relation, (*value).into()))
}

/// A location's invariant as constraints, if it consists only of constant upper bounds on fixed
/// clocks. Such an invariant is called *fixed*, and is never evaluated during a search.
pub(crate) fn fixed_invariant(network: &Network, location: &Location) -> Option<Vec<Constraint>> {
    let is_upper = |fixed: &Constraint| fixed.side == BoundSide::Upper && fixed.truth().is_none();
    let members = conjuncts(&location.invariant).iter();
    members.map(|member| fixed_constraint(network, member).filter(is_upper)).collect()
}

/// Whether some valuation satisfies both conjunctions. `within` must be satisfiable.
pub fn satisfiable(conjunction: &[Constraint], within: &[Constraint]) -> bool {
    conjunction.iter().all(|constraint| constraint.meets(conjunction) && constraint.meets(within))
}

/// Subtracts the conjunction `hole` from a union of disjoint conjunctions. The result is again
/// disjoint, and is exact for the valuations that satisfy `within`. Returns `None` if it would have
/// more than [`MOST_PARTS`] members.
pub(crate) fn subtract(
    parts: Vec<Vec<Constraint>>,
    hole: &[Constraint],
    within: &[Constraint],
) -> Option<Vec<Vec<Constraint>>> {
    let mut left = Vec::new();
    for mut part in parts {
        if !satisfiable(hole, &part) || !satisfiable(hole, within) {
            left.push(part);
            continue;
        }
        for &bound in hole {
            if !bound.follows_from(&part) && !bound.follows_from(within) {
                left.push([&part[..], &[bound.negated()]].concat());
                part.push(bound);
            }
        }
    }
    (left.len() <= MOST_PARTS).then_some(left)
}

#[cfg(test)]
mod tests {
    use timedart_network::Relation::{Greater, GreaterEqual, Less, LessEqual};

    use super::*;

    fn x(relation: Relation, value: i64) -> Constraint {
        Constraint::new(ClockId(0), relation, value)
    }

    #[test]
    fn two_closed_guards_leave_an_open_gap() {
        let rest = subtract(vec![vec![]], &[x(LessEqual, 1)], &[]).unwrap();
        assert_eq!(
            subtract(rest, &[x(GreaterEqual, 2)], &[]).unwrap(),
            [[x(Greater, 1), x(Less, 2)]]
        );
    }

    #[test]
    fn touching_guards_and_invariants_leave_none() {
        let rest = subtract(vec![vec![]], &[x(LessEqual, 1)], &[]).unwrap();
        assert!(subtract(rest, &[x(GreaterEqual, 1)], &[]).unwrap().is_empty());
        assert!(subtract(vec![vec![]], &[x(LessEqual, 1)], &[x(LessEqual, 1)]).unwrap().is_empty());
    }
}
