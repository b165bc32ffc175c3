//! Bounds on single clocks, and conjunctions of them.

pub use timedart_network::Bound;
use timedart_network::{Atom, ClockId, Condition, Expr, Location, Network, Relation, Reset};

use crate::places::{conjuncts, fixed_clock};

/// Each hole may double the convex parts of what is left, so subtracting stops at this many.
pub(crate) const MOST_PARTS: usize = 4096;

/// From where a constraint bounds its clock.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize, serde::Deserialize,
)]
pub enum BoundSide {
    /// The bound is on `-x`: `x >= 3` is `-x <= -3`.
    Lower,
    /// The bound is on `x`.
    Upper,
}

/// A bound on one clock.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize, serde::Deserialize,
)]
pub struct Constraint {
    /// The clock.
    pub clock: ClockId,
    /// Whether the bound is on the clock or on its negative.
    pub side: BoundSide,
    /// The bound.
    pub bound: Bound,
}

impl Constraint {
    /// `clock <= value`, or another relation.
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

    /// Its truth, if that is the same for every value that a clock can have.
    #[inline]
    pub fn truth(self) -> Option<bool> {
        match self.side {
            BoundSide::Lower => (self.bound >= Bound::ZERO).then_some(true),
            BoundSide::Upper => (self.bound < Bound::ZERO).then_some(false),
        }
    }

    /// Whether it holds when its clock has this value.
    #[inline]
    pub fn holds_at(self, value: i64) -> bool {
        let signed = if self.side == BoundSide::Upper { value } else { -value };
        Bound::at_most(signed) <= self.bound
    }

    /// Adds to `guard` what must hold before `resets` for `constraints` to hold after them.
    /// Returns `false` if nothing can make them hold.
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

    /// Adds it to a conjunction unless it always holds. Returns `false` if it never does.
    #[inline]
    pub(crate) fn add_to(self, conjunction: &mut Vec<Constraint>) -> bool {
        self.truth().unwrap_or_else(|| {
            conjunction.push(self);
            true
        })
    }

    /// Whether some value of its clock satisfies it and each of `others`, taken one at a time.
    /// For intervals on a line, that is the same as satisfying them all.
    pub fn meets(self, others: &[Constraint]) -> bool {
        let excludes = |other: &Constraint| {
            other.clock == self.clock
                && other.side != self.side
                && other.bound + self.bound < Bound::ZERO
        };
        self.truth() != Some(false) && !others.iter().any(excludes)
    }

    /// Whether it holds wherever all of `others` do.
    pub fn follows_from(self, others: &[Constraint]) -> bool {
        !self.negated().meets(others)
    }
}

/// The constraint that a condition is, if its clock and bound are known before run time.
pub(crate) fn fixed_constraint(network: &Network, condition: &Condition) -> Option<Constraint> {
    let Condition::Clock(atom) = condition else { return None };
    let Atom { clock, minus: None, relation, bound: Expr::Constant(value), .. } = &**atom else {
        return None;
    };
    Some(Constraint::new(fixed_clock(network, clock)?, *relation, (*value).into()))
}

/// A location's invariant, if it is the same upper bounds in every state.
pub(crate) fn fixed_invariant(network: &Network, location: &Location) -> Option<Vec<Constraint>> {
    let is_upper = |fixed: &Constraint| fixed.side == BoundSide::Upper && fixed.truth().is_none();
    let members = conjuncts(&location.invariant).iter();
    members.map(|member| fixed_constraint(network, member).filter(is_upper)).collect()
}

/// Whether a conjunction holds somewhere within a satisfiable one.
pub fn satisfiable(conjunction: &[Constraint], within: &[Constraint]) -> bool {
    conjunction.iter().all(|constraint| constraint.meets(conjunction) && constraint.meets(within))
}

/// What is left of the disjoint `parts` without `hole`, again disjoint, as far as lies `within`.
/// Gives `None` if that is more than `MOST_PARTS`.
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
        for &wall in hole {
            if !wall.follows_from(&part) && !wall.follows_from(within) {
                left.push([&part[..], &[wall.negated()]].concat());
                part.push(wall);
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
