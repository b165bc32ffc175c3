//! The time and memory that a search may use, and the reasons why a strategy stops early.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::thread::Thread;
use std::time::{Duration, Instant};

use timedart_network::{Limits, Stopped};
use timedart_product::{BrokenAssumption, Cancellation, SuccessorError};

use crate::answer::{Failure, Limit, OversizedStatePart};
use crate::threads::lock;

/// How often the watchdog reads the time. A long function is cancelled at most this late.
const WATCHDOG_PERIOD: Duration = Duration::from_millis(20);

/// The buffers for expanding one state are not counted as part of a search, so each is limited to
/// this fraction of its memory.
const SCRATCH_FRACTION: usize = 16;

/// The [`Limits`] of the running search, in a form that inner loops can afford to test.
///
/// The deadline moves whenever a search is paused, so a copy that is kept from one slice of work to
/// the next may be used only to [`poll`](Self::poll).
#[derive(Clone, Debug)]
pub(crate) struct Budget {
    limits: Limits,
    /// When the query would have started, had it never been paused.
    started: Instant,
    alarm: Arc<WatchdogState>,
}

/// A thread that sets a flag once the deadline has passed or the user interrupts. Compiled code
/// tests that flag, since reading the time would be too slow.
#[derive(Debug)]
pub(crate) struct Watchdog {
    alarm: Arc<WatchdogState>,
    thread: Option<Thread>,
}

/// What a [`Watchdog`] shares with its thread.
#[derive(Debug, Default)]
struct WatchdogState {
    watched: Mutex<Limits>,
    /// Whether the deadline had passed, or the user had interrupted, when the watchdog last
    /// checked.
    cancel: AtomicBool,
    /// Tells the watchdog's thread to end.
    is_retired: AtomicBool,
}

/// Why a strategy has stopped before it finished. The search may restart it with other settings.
#[derive(Debug)]
pub(crate) enum SearchStop {
    /// A clock was compared with a larger value than the search had assumed. It must restart with
    /// larger clock bounds.
    Refine(BrokenAssumption),
    /// Darts are inexact or too many here, and the search is allowed to switch to zones.
    NeedsZones,
    /// The time ran out, or the user interrupted, in the middle of this long evaluation.
    Cancelled(Box<Cancellation>),
    /// A limit or an error has ended the strategy.
    Failed(Failure),
}

/// The result of a step of a search. The error is boxed so that the results of hot functions fit in
/// registers.
pub(crate) type SearchResult<T = ()> = Result<T, Box<SearchStop>>;

impl Watchdog {
    pub(crate) fn new() -> Watchdog {
        let alarm = Arc::new(WatchdogState::default());
        let shared = alarm.clone();
        // If no thread can be started, the limits are still checked between one state and the next.
        let spawned = std::thread::Builder::new().stack_size(64 << 10).spawn(move || {
            while !shared.is_retired.load(Relaxed) {
                shared.update(&lock(&shared.watched));
                std::thread::park_timeout(WATCHDOG_PERIOD);
            }
        });
        Watchdog { alarm, thread: spawned.ok().map(|handle| handle.thread().clone()) }
    }

    /// The flag that the watchdog sets to cancel a running function of the model.
    pub(crate) fn cancel(&self) -> &AtomicBool {
        &self.alarm.cancel
    }

    /// Watches these limits from now on, for a query that has already run for `spent`.
    pub(crate) fn watch(&self, limits: Limits, spent: Duration) -> Budget {
        let mut watched = lock(&self.alarm.watched);
        watched.clone_from(&limits);
        self.alarm.update(&watched);
        let now = Instant::now();
        Budget { limits, started: now.checked_sub(spent).unwrap_or(now), alarm: self.alarm.clone() }
    }
}

impl Drop for Watchdog {
    fn drop(&mut self) {
        self.alarm.is_retired.store(true, Relaxed);
        if let Some(thread) = &self.thread {
            thread.unpark();
        }
    }
}

impl WatchdogState {
    fn update(&self, watched: &Limits) {
        self.cancel.store(watched.poll().is_err(), Relaxed);
    }
}

impl Budget {
    /// A copy of the budget whose deadline is at most `time` from now.
    pub(crate) fn at_most(&self, time: Duration) -> Budget {
        let mut shorter = self.clone();
        let deadlines = self.limits.deadline.into_iter().chain(Instant::now().checked_add(time));
        shorter.limits.deadline = deadlines.min();
        shorter
    }

    /// A copy of the budget whose memory limit is lower by `bytes`, which something else holds.
    pub(crate) fn less(&self, bytes: usize) -> Budget {
        let mut smaller = self.clone();
        smaller.limits.memory = Some(self.memory().saturating_sub(bytes));
        smaller
    }

    pub(crate) fn memory(&self) -> usize {
        self.limits.memory.unwrap_or(usize::MAX)
    }

    /// The most memory for one of a thread's working buffers, such as a single zone.
    pub(crate) fn scratch(&self) -> usize {
        self.memory() / SCRATCH_FRACTION
    }

    /// The time that the query has run for.
    pub(crate) fn elapsed(&self) -> Duration {
        self.started.elapsed()
    }

    /// The time until the deadline, if there is one.
    pub(crate) fn remaining(&self) -> Option<Duration> {
        self.limits.deadline.map(|deadline| deadline.saturating_duration_since(Instant::now()))
    }

    /// Fails if a search that holds this much memory must stop.
    pub(crate) fn check(&self, bytes: usize) -> SearchResult {
        Ok(self.limits.check(bytes).map_err(Limit::from)?)
    }

    /// Fails if the watchdog has seen the time run out, or an interrupt. It costs one read of memory.
    #[inline]
    pub(crate) fn poll(&self) -> SearchResult {
        match self.alarm.cancel.load(Relaxed) {
            true => Err(self.explain(Failure::Limit(Limit::Time)).into()),
            false => Ok(()),
        }
    }

    /// The budget's deadline and interrupt flag, so that a replay can be stopped like a search.
    pub(crate) fn limits(&self) -> Limits {
        Limits { memory: None, ..self.limits.clone() }
    }

    /// Cancelled code sees only the watchdog's flag, and reports that as a timeout. This corrects the
    /// failure where an interrupt was the cause.
    pub(crate) fn explain(&self, failure: Failure) -> Failure {
        match failure {
            Failure::Limit(Limit::Time) if self.limits.poll() == Err(Stopped::Interrupt) => {
                Failure::Limit(Limit::Interrupt)
            }
            other => other,
        }
    }
}

impl From<Stopped> for Limit {
    fn from(stopped: Stopped) -> Self {
        match stopped {
            Stopped::Time => Limit::Time,
            Stopped::Interrupt => Limit::Interrupt,
            Stopped::Memory => Limit::Memory,
        }
    }
}

impl From<Failure> for Box<SearchStop> {
    #[cold]
    fn from(failure: Failure) -> Self {
        Box::new(SearchStop::Failed(failure))
    }
}

impl From<Limit> for Box<SearchStop> {
    #[cold]
    fn from(limit: Limit) -> Self {
        Failure::Limit(limit).into()
    }
}

impl From<Box<SuccessorError>> for Box<SearchStop> {
    #[cold]
    fn from(error: Box<SuccessorError>) -> Self {
        match *error {
            SuccessorError::Refine(broken) => Box::new(SearchStop::Refine(broken)),
            SuccessorError::Fault(fault) => Failure::Fault(fault).into(),
            SuccessorError::UrgentClockGuard(span) => Failure::UrgentClockGuard(span).into(),
            SuccessorError::OutOfMemory => Limit::Scratch(OversizedStatePart::Actions).into(),
            SuccessorError::Cancelled(evaluation) => Box::new(SearchStop::Cancelled(evaluation)),
            SuccessorError::TooManyTransitions(most) => {
                Limit::Size("steps from one location", most).into()
            }
        }
    }
}
