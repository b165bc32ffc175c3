//! Estimates the memory that reading a model takes, and holds it to the caller's limits.

use std::cell::Cell;
use std::rc::Rc;

use crate::cancellation::{Limits, Stopped};

/// About the memory that a byte of code takes once it is parsed, and a byte of XML.
pub(crate) const CODE_WEIGHT: usize = 32;
pub(crate) const XML_WEIGHT: usize = 15;

/// Estimates the memory that parsing one input takes, so that parsing can stop at the memory limit.
/// Its clones share the count, and the default has no limits.
#[derive(Clone, Debug, Default)]
pub(crate) struct MemoryMeter(Rc<MeterState>);

#[derive(Debug, Default)]
struct MeterState {
    limits: Limits,
    bytes: Cell<usize>,
    stopped: Cell<Option<Stopped>>,
}

impl MemoryMeter {
    pub(crate) fn new(limits: &Limits) -> MemoryMeter {
        MemoryMeter(Rc::new(MeterState { limits: limits.clone(), ..MeterState::default() }))
    }

    pub(crate) fn bytes(&self) -> usize {
        self.0.bytes.get()
    }

    /// Fails once any call of [`Self::count`] has found a limit passed.
    pub(crate) fn status(&self) -> Result<(), Stopped> {
        self.0.stopped.get().map_or(Ok(()), Err)
    }

    /// Adds some bytes, and checks all limits.
    pub(crate) fn count(&self, bytes: usize) {
        if self.status().is_ok() {
            self.0.bytes.set(self.bytes().saturating_add(bytes));
            self.0.stopped.set(self.0.limits.check(self.bytes()).err());
        }
    }
}
