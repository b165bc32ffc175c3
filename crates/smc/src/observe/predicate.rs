//! Watches a predicate through transitions and delays.

use super::observer::Moment;
use crate::compile::Predicate;
use crate::error::RunResult;
use crate::signature::Signature;
use crate::time::{Window, has_come, just_after};

/// A predicate, with the windows in which it will hold unless a transition changes what it reads.
pub(crate) struct PredicateWatch<'p> {
    predicate: &'p Predicate,
    /// What the windows depend on.
    reads: Signature,
    windows: Vec<Window>,
}

/// Whether a predicate holds now, and for how long it will stay so.
#[derive(Clone, Copy)]
pub(crate) enum Truth {
    HoldsUntil(f64),
    FailsUntil(f64),
}

impl<'p> PredicateWatch<'p> {
    pub(crate) fn new(predicate: &'p Predicate) -> Self {
        PredicateWatch { predicate, reads: Signature::ALL, windows: Vec::new() }
    }

    /// It must be called at every moment of the run.
    #[inline]
    pub(crate) fn update(&mut self, moment: &mut Moment<'_, 'p>) -> RunResult<Truth> {
        let Moment { state, found, changed, .. } = moment;
        let now = state.now;
        if self.reads.meets(*changed) {
            let curved = found.curved.len();
            found.windows.clear();
            self.predicate.condition.find(Window::starting(now), state, found)?;
            self.windows.clone_from(&found.windows);
            self.reads = self.predicate.reads;
            if found.curved.len() > curved {
                self.reads |= Signature::INTEGRATION;
            }
        }
        Ok(match self.windows.iter().find(|window| has_come(now, window.to)) {
            Some(window) if has_come(window.from, now) => Truth::HoldsUntil(window.to),
            Some(window) => Truth::FailsUntil(window.from),
            None => Truth::FailsUntil(f64::INFINITY),
        })
    }
}

impl Truth {
    pub(crate) fn holds(self) -> bool {
        matches!(self, Truth::HoldsUntil(_))
    }

    pub(crate) fn holds_until(self) -> Option<f64> {
        match self {
            Truth::HoldsUntil(time) => Some(time),
            Truth::FailsUntil(_) => None,
        }
    }

    /// The first moment with the other truth value.
    pub(crate) fn next_change(self) -> f64 {
        match self {
            Truth::HoldsUntil(time) => just_after(time),
            Truth::FailsUntil(time) => time,
        }
    }
}
