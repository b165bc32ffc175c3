//! What a statistical query comes to.

use std::time::Duration;

use timedart_network::Stopped;

/// The result of a statistical query.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct StatisticalAnswer {
    /// How the check ended.
    pub conclusion: Conclusion,
    /// The runs that the answer rests on.
    pub runs: u64,
    /// The transitions in the runs that the answer rests on.
    pub transitions: u64,
    /// The time that the check took.
    pub elapsed: Duration,
    /// The probability or the expected value. In a comparison it is that of the left side. There is
    /// none for `simulate` without a filter, before the first run has ended, or after a failed run.
    pub estimate: Option<Estimate>,
    /// The probability on the right side of a comparison.
    pub compared: Option<Estimate>,
    /// The samples of `E`, or for `Pr` where on the bound's axis the successful runs succeeded.
    pub histogram: Option<Histogram>,
    /// The trajectories of `simulate`, ordered by run and then by expression.
    pub trajectories: Vec<Trajectory>,
    /// The number of the first run that satisfies the formula. For `E` it is the run with the most
    /// extreme value, and for `simulate` the first that is kept.
    pub example: Option<u64>,
}

/// How a check ended.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Conclusion {
    /// An estimate or a simulation is complete.
    Complete,
    /// A test or a comparison has come to a decision.
    Decided {
        /// Whether the claim is accepted.
        holds: bool,
        /// One less the bound on the probability of this decision being wrong. The bound applies
        /// where the truth lies outside the test's region of indifference.
        confidence: f64,
    },
    /// The two sides of a comparison nearly always agree, so neither is found greater.
    Indifferent,
    /// A test or a comparison has used the given number of runs without a decision.
    Undecided,
    /// A limit was reached. The answer holds the estimate so far.
    Stopped(Stopped),
    /// The run with this number has met an error in the model.
    Failed(u64),
}

/// A probability or an expected value, with its confidence interval.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Estimate {
    /// The number of samples.
    pub runs: u64,
    /// For a probability, how many of the runs satisfy the formula.
    pub successes: Option<u64>,
    /// The mean of the samples.
    pub mean: f64,
    /// The lower end of the interval. One sample of an expected value leaves both ends infinite.
    pub low: f64,
    /// The upper end of the interval.
    pub high: f64,
    /// The probability that an interval made in this way holds the true value.
    pub confidence: f64,
}

/// The distribution of a query's samples.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Histogram {
    /// The least sample, where the first bar starts.
    pub low: f64,
    /// The greatest sample.
    pub high: f64,
    /// The mean of the samples.
    pub mean: f64,
    /// The width of each bar. It is 0 if all samples are equal.
    pub bar_width: f64,
    /// The number of samples in each bar.
    pub counts: Vec<u64>,
    /// The cumulative distribution as a step function: ascending values, each with the share of all
    /// runs whose sample is no greater. For `Pr` it ends at the estimated probability.
    pub cumulative: Vec<[f64; 2]>,
}

/// The values of one expression along one run.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Trajectory {
    /// The position of the expression in the query's list.
    pub expression: usize,
    /// For `foreach`, the number of the dynamic process within its run.
    pub instance: Option<u64>,
    /// The position of the run among those that were kept.
    pub run: u64,
    /// Points `[x, value]` to be joined by straight lines, where `x` is on the bound's axis. A jump
    /// is two points with the same `x`.
    pub points: Vec<[f64; 2]>,
    /// Whether points were dropped to save memory. What is left has the same extremes and outline.
    pub thinned: bool,
}

/// How far a check has come.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Progress {
    /// The runs that have been counted.
    pub runs: u64,
    /// The runs that will be made, if that is fixed.
    pub planned: Option<u64>,
    /// The estimate so far.
    pub estimate: Option<Estimate>,
}
