//! How a model is read, and when compiling it or a query gives up.

use std::time::{Duration, Instant};

use timedart_network::{Limits, Stopped};
use timedart_parser::Syntax;

use crate::Limit;

/// Compiling always gets at least this long, so that a small model's errors are reported even under
/// a very short timeout.
pub(crate) const GRACE: Duration = Duration::from_millis(250);

/// How to read a model and its queries. The default detects the syntax, and has no limits.
#[derive(Clone, Debug, Default)]
pub(crate) struct LoadOptions {
    pub(crate) syntax: Syntax,
    /// The time for the model, and again for each query.
    pub(crate) timeout: Option<Duration>,
    /// The limits for the model and all its queries together.
    pub(crate) limits: Limits,
}

/// The limits of compiling one model or query.
pub(crate) struct CompileLimits {
    pub(crate) limits: Limits,
    /// Which of the two timeouts has set the deadline.
    timeout: Limit,
}

impl LoadOptions {
    /// The limits for compiling the next model or query. `count` of them are still to be compiled,
    /// and each gets an equal share of the time that is left.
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
    /// Tells which of the user's limits has stopped the compilation.
    pub(crate) fn limit(&self, stopped: Stopped) -> Limit {
        Limit::of_stop(stopped, self.timeout)
    }
}
