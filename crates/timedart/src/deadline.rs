//! The limits of one piece of work outside the symbolic checker: a statistical query, or writing or
//! checking a certificate.

use std::time::Instant;

use timedart_network::{Limits, Stopped};

use crate::{Limit, Options};

/// The limits that some options set for work that starts now.
pub(crate) struct Deadline {
    pub(crate) limits: Limits,
    /// Which of the two timeouts comes first.
    timeout: Limit,
}

impl Deadline {
    pub(crate) fn start(options: &Options) -> Deadline {
        let time = options.timeout.into_iter().chain(options.total_timeout).min();
        let limits = Limits {
            deadline: time.and_then(|time| Instant::now().checked_add(time)),
            interrupt: Some(options.interrupt.clone()),
            memory: options.memory,
        };
        let timeout = if time == options.timeout { Limit::Timeout } else { Limit::TotalTimeout };
        Deadline { limits, timeout }
    }

    /// Tells which of the user's limits has stopped the work.
    pub(crate) fn limit(&self, stopped: Stopped) -> Limit {
        Limit::of_stop(stopped, self.timeout)
    }
}
