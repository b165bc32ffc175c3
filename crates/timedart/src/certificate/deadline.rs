//! The limits of writing or checking one certificate.

use std::time::Instant;

use timedart_network::{Limits, Stopped};

use crate::{Limit, Options};

/// Limits that count from the moment when they are made.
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

    /// The option behind what has stopped the work.
    pub(crate) fn limit(&self, stopped: Stopped) -> Limit {
        match stopped {
            Stopped::Time => self.timeout,
            Stopped::Memory => Limit::Memory,
            Stopped::Interrupt => Limit::Interrupt,
        }
    }
}
