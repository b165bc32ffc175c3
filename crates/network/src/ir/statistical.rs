//! Compiled statistical queries.

use timedart_parser::Span;
use timedart_parser::ast::{Extreme, Side};

use crate::{ClockId, Condition, ProcessId, RealExpr};

/// A query that is answered from random runs.
#[derive(Clone, Debug, PartialEq)]
pub struct StatisticalQuery {
    /// What the query asks.
    pub question: Question,
    /// The number of runs that the query asks for, if it gives one. It is at least 1.
    pub runs: Option<u64>,
}

/// The kinds of statistical query.
#[derive(Clone, Debug, PartialEq)]
pub enum Question {
    /// `Pr[<=10](<> p)`
    Probability(RunProperty),
    /// `Pr[<=10](<> p) >= 0.25`. The threshold is between 0 and 1.
    Hypothesis(RunProperty, Side, f64),
    /// `Pr[<=10](<> p) >= Pr[<=20](<> q)`
    Comparison(RunProperty, Side, RunProperty),
    /// `E[<=10; 100](max: e)`
    Expectation(RunBound, Extreme, Observed),
    /// `simulate [<=10; 5] { a, b } : 2 : p`
    Simulation(RunBound, Vec<Observed>, Option<RunFilter>),
}

/// Something that is true or false of one run.
#[derive(Clone, Debug, PartialEq)]
pub enum RunProperty {
    /// `[<=10](<> p)`
    Eventually(RunBound, Condition),
    /// `[<=10]([] p)`
    Always(RunBound, Condition),
    /// `[<=10](p U q)`
    Until(RunBound, Condition, Condition),
    /// A formula of MITL, and the predicates that it refers to.
    Mitl(Mitl, Vec<Condition>),
}

/// Where a run ends.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum RunBound {
    /// A run ends at this time.
    Time(f64),
    /// A run ends when the clock would pass this value.
    Clock(ClockId, f64),
    /// A run ends after this many transitions.
    Steps(u64),
}

/// An expression whose value is followed along a run.
#[derive(Clone, Debug, PartialEq)]
pub struct Observed {
    /// Its value.
    pub value: RealExpr,
    /// Its text.
    pub span: Span,
    /// The expression's position in the query's list. `foreach` gives several expressions with the
    /// same position.
    pub position: usize,
    /// For `foreach`, the dynamic process that the expression is about. It has a value only while
    /// that exists.
    pub process: Option<ProcessId>,
}

/// Which runs `simulate` keeps.
#[derive(Clone, Debug, PartialEq)]
pub struct RunFilter {
    /// After how many runs that reach the goal the simulation stops, if that is given.
    pub wanted: Option<u64>,
    /// What a run must reach.
    pub goal: Condition,
}

/// A formula of metric interval temporal logic. `<>`, `[]` and `R` are expressed by `Until`.
#[derive(Clone, Debug, PartialEq)]
pub enum Mitl {
    /// The predicate at this position of the query's list.
    Predicate(usize),
    /// A negation.
    Not(Box<Mitl>),
    /// A conjunction. With no members, `true`.
    All(Vec<Mitl>),
    /// A disjunction.
    Any(Vec<Mitl>),
    /// The operand holds after the next transition.
    Next(Box<Mitl>),
    /// `goal` holds between `from` and `to` time units from now, and `hold` until then.
    Until {
        /// The left operand of `U`, which must hold until the goal does.
        hold: Box<Mitl>,
        /// The start of the window.
        from: f64,
        /// The end of the window.
        to: f64,
        /// The right operand of `U`, which must come to hold within the window.
        goal: Box<Mitl>,
    },
}

impl StatisticalQuery {
    /// After how many runs that pass its filter a `simulate` query stops, if it says so.
    pub fn wanted_runs(&self) -> Option<u64> {
        match &self.question {
            Question::Simulation(_, _, Some(filter)) => filter.wanted,
            _ => None,
        }
    }
}

impl Mitl {
    /// How much of a run's time decides it. With `X` there is no such bound.
    pub fn horizon(&self) -> Option<f64> {
        match self {
            Mitl::Predicate(_) => Some(0.0),
            Mitl::Not(operand) => operand.horizon(),
            Mitl::All(members) | Mitl::Any(members) => {
                members.iter().try_fold(0.0, |longest, it| Some(it.horizon()?.max(longest)))
            }
            Mitl::Next(_) => None,
            Mitl::Until { hold, to, goal, .. } => Some(to + hold.horizon()?.max(goal.horizon()?)),
        }
    }
}
