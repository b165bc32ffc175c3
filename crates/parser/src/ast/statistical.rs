//! Syntax trees of statistical queries.

use super::Expr;
use crate::Span;

/// A query that is answered from random runs.
#[derive(Clone, Debug)]
pub enum StatisticalQuery {
    /// `Pr[<=10](<> p)`
    Probability(RunProperty),
    /// `Pr[<=10](<> p) >= 0.25`
    Hypothesis(RunProperty, Side, Expr),
    /// `Pr[<=10](<> p) >= Pr[<=20](<> q)`
    Comparison(RunProperty, Side, Box<RunProperty>),
    /// `E[<=10; 100](max: e)`
    Expectation(RunBound, Extreme, Expr),
    /// `simulate [<=10; 5] { a, b } : 2 : p`
    Simulation(RunBound, Vec<Expr>, Option<RunFilter>),
}

/// Something that is true or false of one run.
#[derive(Clone, Debug)]
pub enum RunProperty {
    /// `[<=10](<> p)`
    Eventually(RunBound, Expr),
    /// `[<=10]([] p)`
    Always(RunBound, Expr),
    /// `[<=10](p U q)`
    Until(RunBound, Expr, Expr),
    /// `(<>[0,5] p)`: an expression with [`Temporal`] operators.
    Mitl(Expr),
}

/// `[<=10; 100]`: how long each run is, and how many there are.
#[derive(Clone, Debug)]
pub struct RunBound {
    /// What the bound applies to: time, a clock or the number of steps.
    pub axis: BoundAxis,
    /// The greatest time, clock value or number of steps of a run.
    pub limit: Expr,
    /// The number of runs, if it is given.
    pub runs: Option<Expr>,
}

/// What the length of a run is measured in.
#[derive(Clone, Debug)]
pub enum BoundAxis {
    /// `<=10`
    Time,
    /// `x<=10`
    Clock(Expr),
    /// `#<=10`
    Steps,
}

/// Which runs `simulate` keeps.
#[derive(Clone, Debug)]
pub struct RunFilter {
    /// After how many runs that reach the goal the simulation stops, if that is given.
    pub wanted: Option<Expr>,
    /// What a run must reach.
    pub goal: Expr,
}

/// The side of a threshold on which a probability is claimed to lie.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    /// `>=`
    AtLeast,
    /// `<=`
    AtMost,
}

/// Which value of each run an `E` query averages.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Extreme {
    /// `min:`
    Min,
    /// `max:`
    Max,
}

/// An operator of metric interval temporal logic (MITL), with its operands.
#[derive(Clone, Debug)]
pub enum Temporal {
    /// `(X p)`
    Next(Expr),
    /// `(<>[a,b] p)`
    Eventually(TimeWindow, Expr),
    /// `([][a,b] p)`
    Always(TimeWindow, Expr),
    /// `(p U[a,b] q)`
    Until(Expr, TimeWindow, Expr),
    /// `(p R[a,b] q)`
    Release(Expr, TimeWindow, Expr),
}

/// `[a,b]`: the times, counted from now, that a temporal operator looks at.
#[derive(Clone, Debug)]
pub struct TimeWindow {
    /// The earliest time of the window.
    pub from: Expr,
    /// The latest time of the window.
    pub to: Expr,
    /// Its text.
    pub span: Span,
}
