//! When a search must stop, and the reasons that it does.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use timedart_network::{Limits, Stopped};
use timedart_product::{BrokenAssumption, SuccessorError};

use crate::answer::{Failure, Limit};

/// How soon a long function learns that its time is up.
const POLL: Duration = Duration::from_millis(20);

/// The time and memory that one query has.
#[derive(Clone, Debug)]
pub(crate) struct Budget {
    started: Instant,
    timeout: Duration,
    memory: usize,
    alarm: Arc<Alarm>,
}

/// Raises a flag when the running query must end, for code that cannot stop to read the time.
#[derive(Debug)]
pub(crate) struct Watchdog {
    alarm: Arc<Alarm>,
    thread: Option<JoinHandle<()>>,
}

#[derive(Debug, Default)]
struct Alarm {
    cancel: AtomicBool,
    deadline: Mutex<Option<Instant>>,
    interrupt: Arc<AtomicBool>,
    retired: AtomicBool,
}

/// Why a strategy cannot go on.
#[derive(Debug)]
pub(crate) enum SearchStop {
    /// It must restart with better assumptions.
    Refine(BrokenAssumption),
    /// Darts will not do here, and zones are at hand.
    Unsuited,
    Failed(Failure),
}

/// Boxed, so that the results of hot functions fit in registers.
pub(crate) type SearchResult<T = ()> = Result<T, Box<SearchStop>>;

pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    // A panic in one thread ends the whole search, so nothing half-done is ever trusted.
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Watchdog {
    pub(crate) fn new(interrupt: Arc<AtomicBool>) -> Watchdog {
        let alarm = Arc::new(Alarm { interrupt, ..Alarm::default() });
        let shared = alarm.clone();
        // Without a thread the limits still hold, between one state and the next.
        let thread = std::thread::Builder::new().stack_size(64 << 10).spawn(move || {
            while !shared.retired.load(Relaxed) {
                shared.update(&lock(&shared.deadline));
                std::thread::park_timeout(POLL);
            }
        });
        Watchdog { alarm, thread: thread.ok() }
    }

    /// The flag that it raises.
    pub(crate) fn cancel(&self) -> &AtomicBool {
        &self.alarm.cancel
    }

    /// A budget whose time starts now.
    pub(crate) fn budget(&self, timeout: Option<Duration>, memory: Option<usize>) -> Budget {
        let (timeout, memory) = (timeout.unwrap_or(Duration::MAX), memory.unwrap_or(usize::MAX));
        Budget { started: Instant::now(), timeout, memory, alarm: self.alarm.clone() }
    }
}

impl Drop for Watchdog {
    fn drop(&mut self) {
        self.alarm.retired.store(true, Relaxed);
        self.thread.iter().for_each(|thread| thread.thread().unpark());
    }
}

impl Alarm {
    fn update(&self, deadline: &Option<Instant>) {
        let is_late = deadline.is_some_and(|deadline| Instant::now() >= deadline);
        self.cancel.store(is_late || self.interrupt.load(Relaxed), Relaxed);
    }
}

impl Budget {
    /// Makes this the budget that the watchdog watches.
    pub(crate) fn arm(&self) {
        let mut deadline = lock(&self.alarm.deadline);
        *deadline = self.started.checked_add(self.timeout);
        self.alarm.update(&deadline);
    }

    /// The same, as if its time had started so much earlier.
    pub(crate) fn after(&self, spent: Duration) -> Budget {
        Budget { started: self.started.checked_sub(spent).unwrap_or(self.started), ..self.clone() }
    }

    /// Gives back time that went to something else.
    pub(crate) fn refund(&mut self, time: Duration) {
        self.started += time;
    }

    /// The same, with no more than this much time from now on.
    pub(crate) fn at_most(&self, time: Duration) -> Budget {
        Budget { timeout: self.timeout.min(self.elapsed().saturating_add(time)), ..self.clone() }
    }

    /// The same, with memory set aside for something else.
    pub(crate) fn less(&self, bytes: usize) -> Budget {
        Budget { memory: self.memory.saturating_sub(bytes), ..self.clone() }
    }

    pub(crate) fn memory(&self) -> usize {
        self.memory
    }

    /// The most memory for one thread's buffer, of which the search counts none.
    pub(crate) fn scratch(&self) -> usize {
        self.memory / 16
    }

    pub(crate) fn is_timed(&self) -> bool {
        self.timeout != Duration::MAX
    }

    pub(crate) fn elapsed(&self) -> Duration {
        self.started.elapsed()
    }

    pub(crate) fn remaining(&self) -> Duration {
        self.timeout.saturating_sub(self.elapsed())
    }

    /// Whether a search that holds this much memory may go on.
    pub(crate) fn check(&self, bytes: usize) -> SearchResult {
        let limit = if self.alarm.interrupt.load(Relaxed) {
            Limit::Interrupt
        } else if bytes > self.memory {
            Limit::Memory
        } else if self.elapsed() >= self.timeout {
            Limit::Time
        } else {
            return Ok(());
        };
        Err(limit.into())
    }

    /// The same for time alone, as the watchdog last saw it. It costs one read.
    #[inline]
    pub(crate) fn poll(&self) -> SearchResult {
        if self.alarm.cancel.load(Relaxed) { self.check(0) } else { Ok(()) }
    }

    /// Its time and its interrupt flag, for a replay.
    pub(crate) fn limits(&self) -> Limits {
        let (deadline, interrupt) =
            (self.started.checked_add(self.timeout), Some(self.alarm.interrupt.clone()));
        Limits { deadline, interrupt, memory: None }
    }

    /// Code that was cancelled does not know why.
    pub(crate) fn explain(&self, failure: Failure) -> Failure {
        match failure {
            Failure::Limit(Limit::Time) if self.alarm.interrupt.load(Relaxed) => {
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
    fn from(halt: Box<SuccessorError>) -> Self {
        match *halt {
            SuccessorError::Refine(refinement) => Box::new(SearchStop::Refine(refinement)),
            SuccessorError::Fault(fault) => Failure::Fault(fault).into(),
            SuccessorError::UrgentClockGuard(span) => Failure::UrgentClockGuard(span).into(),
            SuccessorError::OutOfMemory => Limit::Memory.into(),
            SuccessorError::Cancelled(_) => Limit::Time.into(),
            SuccessorError::TooManyTransitions(most) => {
                Limit::Size("steps from one location", most).into()
            }
        }
    }
}
