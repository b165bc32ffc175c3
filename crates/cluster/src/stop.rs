//! What asks a rank to end early.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Instant;

/// A signal, and the end of the time for the whole run.
#[derive(Clone, Debug)]
pub(crate) struct StopRequest {
    pub(crate) signalled: Arc<AtomicBool>,
    pub(crate) deadline: Option<Instant>,
}

impl StopRequest {
    pub(crate) fn is_signalled(&self) -> bool {
        self.signalled.load(Relaxed)
    }

    pub(crate) fn is_late(&self) -> bool {
        self.deadline.is_some_and(|deadline| Instant::now() >= deadline)
    }
}
