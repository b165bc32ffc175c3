//! The interface between a run and what follows it.

use std::ops::ControlFlow;

use crate::Observation;
use crate::condition::ConditionResults;
use crate::error::RunResult;
use crate::signature::CellSignature;
use crate::state::RunState;

/// Follows one run.
pub(crate) trait Observer<'p> {
    /// Sees the initial state, and then each state that it has asked for. Either ends the run, or
    /// says when it must next see the state.
    fn observe(
        &mut self,
        observed: &mut ObservedState<'_, 'p>,
    ) -> RunResult<ControlFlow<Observation, NextObservation>>;

    /// The run has ended at this point of the bound's axis, or nothing will ever change again.
    fn finish(&mut self, position: f64) -> RunResult<Observation>;

    /// The run has met an error. An observer that may notice its verdict late gives it here if it was
    /// certain before, since the error then lies beyond the end of the run.
    fn verdict_so_far(&mut self) -> Option<Observation> {
        None
    }
}

/// A state of a run.
pub(crate) struct ObservedState<'m, 'p> {
    pub(crate) state: &'m mut RunState<'p>,
    pub(crate) found: &'m mut ConditionResults<'p>,
    /// What may have changed since the observer last saw the state, besides time. At first it is everything.
    pub(crate) changed: CellSignature,
    /// Where the run is on the bound's axis: the time, the bounded clock or the number of steps.
    pub(crate) position: f64,
}

/// When an observer must next see the state. It is shown no state before then.
#[derive(Clone, Copy)]
pub(crate) struct NextObservation {
    /// The observer must see the state after any step that writes one of these cells.
    pub(crate) reads: CellSignature,
    /// The time at which a predicate changes, so that the observer must see the state.
    pub(crate) at: f64,
    /// The time at which the observer must see the state to sample a nonlinear value. This alone
    /// does not keep an idle run going. An observer that sets it must read
    /// [`CellSignature::DELAY`].
    pub(crate) sample: f64,
}

impl NextObservation {
    /// After every step, and at this time at the latest.
    pub(super) fn after_any_step(at: f64) -> NextObservation {
        NextObservation { reads: CellSignature::ALL, at, sample: f64::INFINITY }
    }
}
