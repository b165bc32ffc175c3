//! When a search must stop, and the reasons that it does.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use timedart_product::{Halt, Refinement};

use crate::trace::Path;
use crate::{Failure, Limit, Options};

/// The time and memory that one query has.
#[derive(Clone, Debug)]
pub(crate) struct Budget {
    started: Instant,
    timeout: Duration,
    memory: usize,
    interrupt: Arc<AtomicBool>,
}

/// Why a search ends before it has run out of states.
#[derive(Debug)]
pub(crate) enum Stop {
    /// It has found what it was for.
    Done,
    /// It must restart on a refined automaton.
    Refine(Refinement),
    /// It has met a location that may deadlock, and must restart with bounds that keep deadlocks.
    Imprecise,
    /// Darts will not do here, and zones are at hand.
    Unsuited,
    /// It cannot go on. A search that keeps its trail says how it came to a fault.
    Failed(Failure, Option<Path>),
}

/// Boxed, so that the results of hot functions fit in registers.
pub(crate) type Flow<T = ()> = Result<T, Box<Stop>>;

impl Budget {
    pub(crate) fn new(options: &Options) -> Self {
        Budget {
            started: Instant::now(),
            timeout: options.timeout.unwrap_or(Duration::MAX),
            memory: options.memory.unwrap_or(usize::MAX),
            interrupt: options.interrupt.clone(),
        }
    }

    /// A budget for a query that has already `spent` some of its time.
    pub(crate) fn after(options: &Options, spent: Duration) -> Self {
        let fresh = Budget::new(options);
        Budget { timeout: fresh.timeout.saturating_sub(spent), ..fresh }
    }

    /// The same, with memory set aside for something else.
    pub(crate) fn less(&self, bytes: usize) -> Self {
        Budget { memory: self.memory.saturating_sub(bytes), ..self.clone() }
    }

    /// The memory for the steps of one location, which the search does not count.
    pub(crate) fn scratch(&self) -> usize {
        self.memory / 8
    }

    pub(crate) fn elapsed(&self) -> Duration {
        self.started.elapsed()
    }

    /// Whether a search that holds this much memory may go on.
    pub(crate) fn check(&self, bytes: usize) -> Flow {
        let limit = if self.interrupt.load(Ordering::Relaxed) {
            Limit::Interrupt
        } else if bytes > self.memory {
            Limit::Memory
        } else if self.elapsed() >= self.timeout {
            Limit::Time
        } else {
            return Ok(());
        };
        Err(Failure::Limit(limit).into())
    }
}

impl From<Failure> for Box<Stop> {
    #[cold]
    fn from(failure: Failure) -> Self {
        Box::new(Stop::Failed(failure, None))
    }
}

impl From<Box<Halt>> for Box<Stop> {
    #[cold]
    fn from(halt: Box<Halt>) -> Self {
        match *halt {
            Halt::Refine(refinement) => Box::new(Stop::Refine(refinement)),
            Halt::Fault(fault) => Failure::Fault(fault).into(),
            Halt::UrgentClockGuard(span) => Failure::UrgentClockGuard(span).into(),
            Halt::OutOfMemory => Failure::Limit(Limit::Memory).into(),
            Halt::TooManySteps(most) => {
                Failure::Limit(Limit::Size("steps from one location", most)).into()
            }
        }
    }
}
