//! The interface between a run and what follows it.

use std::ops::ControlFlow;

use crate::Observation;
use crate::condition::Findings;
use crate::error::RunResult;
use crate::signature::Signature;
use crate::state::RunState;

/// Follows one run.
pub(crate) trait Observer<'p> {
    /// Looks at the initial state, and at the state after each delay and each transition. Either
    /// ends the run, or says when it must look again at the latest.
    fn look(
        &mut self,
        moment: &mut Moment<'_, 'p>,
    ) -> RunResult<ControlFlow<Observation, NextLook>>;

    /// The run has ended at this point of the bound's axis, or nothing will ever change again.
    fn finish(&mut self, position: f64) -> RunResult<Observation>;

    /// The run has met an error. An observer that may notice its verdict late gives it here if it was
    /// certain before, since the error then lies beyond the end of the run.
    fn verdict_so_far(&mut self) -> Option<Observation> {
        None
    }
}

/// A state of a run.
pub(crate) struct Moment<'m, 'p> {
    pub(crate) state: &'m mut RunState<'p>,
    pub(crate) found: &'m mut Findings<'p>,
    /// What may have changed since the last look, besides time. At first it is everything.
    pub(crate) changed: Signature,
    /// Where the run is on the bound's axis: the time, the bounded clock or the number of steps.
    pub(crate) position: f64,
}

/// When an observer wants to look again, if no transition comes first.
#[derive(Clone, Copy)]
pub(crate) struct NextLook {
    /// When a predicate changes.
    pub(crate) at: f64,
    /// When a curve should be sampled. This alone does not keep an idle run going.
    pub(crate) sample: f64,
}

impl NextLook {
    pub(super) fn at(at: f64) -> NextLook {
        NextLook { at, sample: f64::INFINITY }
    }
}
