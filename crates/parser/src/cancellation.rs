//! The one cancellation token, which parsing, compiling, searching and replaying all obey.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

/// When some work must give up. The default is never.
#[derive(Clone, Debug, Default)]
pub struct Limits {
    /// The time by which it must be over.
    pub deadline: Option<Instant>,
    /// A flag that another thread, or a signal handler, sets to stop it.
    pub interrupt: Option<Arc<AtomicBool>>,
    /// The most bytes that the work may take, by its own estimate.
    pub memory: Option<usize>,
}

/// The limit that some work has stopped for. It says nothing about the model's validity.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Stopped {
    /// [`Limits::deadline`] has passed.
    #[error("the time ran out")]
    Time,
    /// [`Limits::interrupt`] is set.
    #[error("interrupted")]
    Interrupt,
    /// The work does not fit in [`Limits::memory`].
    #[error("the memory ran out")]
    Memory,
}

impl Limits {
    /// Fails if work that takes this much memory must stop now.
    pub fn check(&self, bytes: usize) -> Result<(), Stopped> {
        match self.poll() {
            Err(Stopped::Interrupt) => Err(Stopped::Interrupt),
            _ if self.memory.is_some_and(|memory| bytes > memory) => Err(Stopped::Memory),
            polled => polled,
        }
    }

    /// Fails if the interrupt flag is set or the deadline has passed.
    pub fn poll(&self) -> Result<(), Stopped> {
        if self.interrupt.as_ref().is_some_and(|flag| flag.load(Ordering::Relaxed)) {
            return Err(Stopped::Interrupt);
        }
        match self.deadline {
            Some(deadline) if Instant::now() >= deadline => Err(Stopped::Time),
            _ => Ok(()),
        }
    }
}
