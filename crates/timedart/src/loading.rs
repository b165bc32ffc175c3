//! How a model is read, and when compiling it or a query gives up.

use std::time::{Duration, Instant};

use timedart_network::{Limits, Stopped};
use timedart_parser::Syntax;

use crate::Limit;

/// What compiles this quickly is compiled however little time there is, so that its errors are told.
pub(crate) const GRACE: Duration = Duration::from_millis(250);

/// The default detects the syntax, and never gives up.
#[derive(Clone, Debug, Default)]
pub(crate) struct LoadOptions {
    pub(crate) syntax: Syntax,
    /// The time for the model, and again for each query.
    pub(crate) timeout: Option<Duration>,
    /// What holds for all of them together.
    pub(crate) limits: Limits,
}

/// The limits of compiling one model or query.
pub(crate) struct CompileLimits {
    pub(crate) limits: Limits,
    /// Which of the two timeouts has set the deadline.
    timeout: Limit,
}

impl LoadOptions {
    /// The limits, from now on, of the first of `count` things that share the time.
    pub(crate) fn limits(&self, count: usize) -> CompileLimits {
        let now = Instant::now();
        let end = self.limits.deadline;
        let share = end.map(|end| end.saturating_duration_since(now).div_f64(count as f64));
        let time = self.timeout.into_iter().chain(share).min();
        let own = time.and_then(|time| now.checked_add(time.max(GRACE)));
        CompileLimits {
            limits: Limits { deadline: own.into_iter().chain(end).min(), ..self.limits.clone() },
            timeout: if time == share { Limit::TotalTimeout } else { Limit::Timeout },
        }
    }
}

impl CompileLimits {
    /// The option behind what has stopped the compilation.
    pub(crate) fn limit(&self, stopped: Stopped) -> Limit {
        match stopped {
            Stopped::Time => self.timeout,
            Stopped::Memory => Limit::Memory,
            Stopped::Interrupt => Limit::Interrupt,
        }
    }
}
