//! Watches a predicate through transitions and delays.

use super::observer::{NextObservation, ObservedState};
use crate::compile::Predicate;
use crate::error::RunResult;
use crate::signature::CellSignature;
use crate::time::{Window, has_come, just_after};

/// A predicate, with the windows in which it will hold unless a transition changes what it reads.
pub(crate) struct PredicateWatch<'p> {
    predicate: &'p Predicate,
    /// What the windows depend on.
    reads: CellSignature,
    windows: Vec<Window>,
    /// The latest result of [`Self::update`], and the time from which that is out of date.
    truth: PredicateTruth,
    expires: f64,
}

/// Whether a predicate holds now, and for how long it will stay so.
#[derive(Clone, Copy)]
pub(crate) enum PredicateTruth {
    HoldsUntil(f64),
    FailsUntil(f64),
}

impl<'p> PredicateWatch<'p> {
    pub(crate) fn new(predicate: &'p Predicate) -> Self {
        PredicateWatch {
            predicate,
            reads: CellSignature::ALL,
            windows: Vec::new(),
            truth: PredicateTruth::FailsUntil(0.0),
            expires: 0.0,
        }
    }

    /// The truth in this state. It must be called after each step that writes what it reads.
    #[inline]
    pub(crate) fn update(
        &mut self,
        observed: &mut ObservedState<'_, 'p>,
    ) -> RunResult<PredicateTruth> {
        if self.reads.meets(observed.changed) || has_come(self.expires, observed.state.now) {
            self.truth = self.evaluate(observed)?;
            self.expires = self.truth.next_change();
        }
        Ok(self.truth)
    }

    #[inline(never)]
    fn evaluate(&mut self, observed: &mut ObservedState<'_, 'p>) -> RunResult<PredicateTruth> {
        let ObservedState { state, found, changed, .. } = observed;
        let now = state.now;
        if self.reads.meets(*changed) {
            let nonlinear = found.nonlinear.len();
            self.windows.clear();
            let add = |window| self.windows.push(window);
            self.predicate.condition.for_each_window(Window::starting(now), state, found, add)?;
            self.reads = self.predicate.reads;
            if found.nonlinear.len() > nonlinear {
                self.reads |= CellSignature::INTEGRATION;
            }
        }
        Ok(match self.windows.iter().find(|window| has_come(now, window.to)) {
            Some(window) if has_come(window.from, now) => PredicateTruth::HoldsUntil(window.to),
            Some(window) => PredicateTruth::FailsUntil(window.from),
            None => PredicateTruth::FailsUntil(f64::INFINITY),
        })
    }

    /// When the truth may next change.
    #[inline]
    pub(super) fn next_observation(&self) -> NextObservation {
        NextObservation { reads: self.reads, at: self.expires, sample: f64::INFINITY }
    }
}

impl PredicateTruth {
    pub(crate) fn holds(self) -> bool {
        matches!(self, PredicateTruth::HoldsUntil(_))
    }

    pub(crate) fn holds_until(self) -> Option<f64> {
        match self {
            PredicateTruth::HoldsUntil(time) => Some(time),
            PredicateTruth::FailsUntil(_) => None,
        }
    }

    /// The first moment with the other truth value.
    pub(crate) fn next_change(self) -> f64 {
        match self {
            PredicateTruth::HoldsUntil(time) => just_after(time),
            PredicateTruth::FailsUntil(time) => time,
        }
    }
}
