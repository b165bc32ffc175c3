//! The outcomes of runs, and the interface of whatever computes them.

use std::ops::Range;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use serde::{Deserialize, Serialize};

/// Computes runs of one query by their numbers: on this thread, or by asking another machine.
///
/// The outcome of a run must depend only on its number, the model, the query and the settings.
pub trait RunSource: Send + Sync {
    /// The outcomes of these runs, in order.
    ///
    /// The list ends early after a failed run, and soon after `cancel` is raised. A source that ends
    /// it early for any other reason is taken to be lost, and the other sources make up for it.
    fn runs(&self, numbers: Range<u64>, cancel: &AtomicBool) -> Vec<RunOutcome>;

    /// The time that a call takes besides computing, as on a network. Batches grow to hide it.
    fn latency(&self) -> Duration {
        Duration::ZERO
    }
}

/// What one run has shown.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct RunOutcome {
    /// The transitions that the run took.
    pub transitions: u64,
    /// What the query wanted to know of the run.
    pub observation: Observation,
}

/// What a query wanted to know of a run.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Observation {
    /// The run satisfies the formula, which was certain at this point of the bound's axis.
    Satisfied(f64),
    /// The run violates the formula, or does not pass the filter of `simulate`.
    Violated,
    /// The least or greatest value that an expression took. It is finite.
    Value(f64),
    /// The values of the expressions of `simulate`, and where on the bound's axis the run ended.
    Series(Vec<Series>, f64),
    /// The run met an error in the model. Running it again tells which.
    Failed,
    /// What had to be remembered of the run does not fit in the memory limit.
    OutOfMemory,
}

/// The values of one expression along a run. See [`Trajectory`](crate::Trajectory).
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Series {
    /// The position of the expression in the query's list.
    pub expression: usize,
    /// For `foreach`, the number of the dynamic process within the run.
    pub instance: Option<u64>,
    /// The trajectory's points `[x, value]`.
    pub points: Vec<[f64; 2]>,
    /// Whether points were dropped from the trajectory to save memory.
    pub thinned: bool,
}

impl Observation {
    /// Whether the outcome ends the check, so that later runs are of no use.
    pub(crate) fn is_fatal(&self) -> bool {
        matches!(self, Observation::Failed | Observation::OutOfMemory)
    }
}

impl<S: RunSource + ?Sized> RunSource for &S {
    fn runs(&self, numbers: Range<u64>, cancel: &AtomicBool) -> Vec<RunOutcome> {
        (**self).runs(numbers, cancel)
    }

    fn latency(&self) -> Duration {
        (**self).latency()
    }
}
