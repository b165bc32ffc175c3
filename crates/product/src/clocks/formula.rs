//! Boolean combinations of clock constraints, for sets of valuations that need not be convex.

use timedart_network::ClockId;

use super::constraint::{Bound, BoundSide, Constraint};

/// The constraint that `plus - minus` is within `bound`. A missing clock counts as 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct DifferenceConstraint {
    /// The clock that is added.
    pub plus: Option<ClockId>,
    /// The clock that is subtracted.
    pub minus: Option<ClockId>,
    /// The constant that `plus - minus` is compared with, and whether the comparison is strict.
    pub bound: Bound,
}

/// A formula over clock constraints. It is what remains of a query's predicate once its variables
/// and locations have been evaluated in one discrete state.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum ClockFormula {
    /// A single constraint on one clock or on the difference of two.
    Atom(DifferenceConstraint),
    /// A conjunction.
    All(Vec<ClockFormula>),
    /// A disjunction.
    Any(Vec<ClockFormula>),
}

impl From<Constraint> for DifferenceConstraint {
    fn from(Constraint { clock, side, bound }: Constraint) -> Self {
        match side {
            BoundSide::Lower => DifferenceConstraint { plus: None, minus: Some(clock), bound },
            BoundSide::Upper => DifferenceConstraint { plus: Some(clock), minus: None, bound },
        }
    }
}

impl DifferenceConstraint {
    /// The constraint that holds exactly where this one fails.
    pub fn negated(self) -> DifferenceConstraint {
        DifferenceConstraint { plus: self.minus, minus: self.plus, bound: self.bound.negated() }
    }

    /// Converts this to a [`Constraint`], if it mentions exactly one clock.
    pub fn single(self) -> Option<Constraint> {
        match (self.plus, self.minus) {
            (Some(clock), None) => {
                Some(Constraint { clock, side: BoundSide::Upper, bound: self.bound })
            }
            (None, Some(clock)) => {
                Some(Constraint { clock, side: BoundSide::Lower, bound: self.bound })
            }
            _ => None,
        }
    }
}

impl From<bool> for ClockFormula {
    fn from(truth: bool) -> Self {
        if truth { ClockFormula::All(Vec::new()) } else { ClockFormula::Any(Vec::new()) }
    }
}

impl From<Constraint> for ClockFormula {
    fn from(constraint: Constraint) -> Self {
        constraint.truth().map_or(ClockFormula::Atom(constraint.into()), ClockFormula::from)
    }
}

impl ClockFormula {
    /// The conjunction of some formulas.
    pub fn all(members: impl IntoIterator<Item = impl Into<ClockFormula>>) -> ClockFormula {
        members.into_iter().map(Into::into).fold(true.into(), ClockFormula::and)
    }

    /// The formula's truth value, if it is the constant `true` or `false`.
    pub fn truth(&self) -> Option<bool> {
        match self {
            ClockFormula::All(members) if members.is_empty() => Some(true),
            ClockFormula::Any(members) if members.is_empty() => Some(false),
            _ => None,
        }
    }

    /// The conjunction of two formulas, with constants simplified away.
    pub fn and(self, other: ClockFormula) -> ClockFormula {
        match (self.truth(), other.truth(), self) {
            (Some(true), ..) | (_, Some(false), _) => other,
            (Some(false), _, this) | (_, Some(true), this) => this,
            (.., ClockFormula::All(mut members)) => {
                members.push(other);
                ClockFormula::All(members)
            }
            (.., this) => ClockFormula::All(vec![this, other]),
        }
    }

    /// The disjunction of two formulas, with constants simplified away.
    pub fn or(self, other: ClockFormula) -> ClockFormula {
        match (self.truth(), other.truth(), self) {
            (Some(false), ..) | (_, Some(true), _) => other,
            (Some(true), _, this) | (_, Some(false), this) => this,
            (.., ClockFormula::Any(mut members)) => {
                members.push(other);
                ClockFormula::Any(members)
            }
            (.., this) => ClockFormula::Any(vec![this, other]),
        }
    }

    /// The negation of the formula.
    pub fn negated(&self) -> ClockFormula {
        match self {
            ClockFormula::Atom(atom) => ClockFormula::Atom(atom.negated()),
            ClockFormula::All(members) => {
                ClockFormula::Any(members.iter().map(ClockFormula::negated).collect())
            }
            ClockFormula::Any(members) => {
                ClockFormula::All(members.iter().map(ClockFormula::negated).collect())
            }
        }
    }

    /// The formula with each atom replaced by another formula.
    pub fn map(&self, replace: &impl Fn(DifferenceConstraint) -> ClockFormula) -> ClockFormula {
        let each = |member: &ClockFormula| member.map(replace);
        match self {
            ClockFormula::Atom(atom) => replace(*atom),
            ClockFormula::All(members) => ClockFormula::all(members.iter().map(each)),
            ClockFormula::Any(members) => {
                members.iter().map(each).fold(false.into(), ClockFormula::or)
            }
        }
    }

    /// Whether any clock constraint in the formula passes a test.
    pub fn any_atom(&self, test: &mut impl FnMut(DifferenceConstraint) -> bool) -> bool {
        match self {
            ClockFormula::Atom(atom) => test(*atom),
            ClockFormula::All(members) | ClockFormula::Any(members) => {
                members.iter().any(|member| member.any_atom(test))
            }
        }
    }
}
