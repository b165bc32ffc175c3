//! The line on the terminal that shows how far a search has come.

use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use ::console::Term;
use indicatif::{HumanBytes, HumanCount};

use crate::Statistics;

/// A search that ends sooner than this shows no progress.
const PATIENCE: Duration = Duration::from_millis(300);

/// The columns that stay free for the echo of Ctrl-C. A line that wraps cannot be cleared.
const MARGIN: usize = 5;

pub(super) struct ProgressLine {
    terminal: Term,
    drawn: Mutex<bool>,
}

impl ProgressLine {
    /// The line, if standard error is a terminal that can clear one.
    pub(super) fn on_terminal() -> Option<ProgressLine> {
        let terminal = Term::stderr();
        let is_dumb = std::env::var_os("TERM").is_some_and(|name| name == "dumb");
        (terminal.is_term() && !is_dumb)
            .then(|| ProgressLine { terminal, drawn: Mutex::new(false) })
    }

    pub(super) fn show(&self, queries: &[usize], size: &Statistics, time_left: Option<Duration>) {
        if size.elapsed < PATIENCE {
            return;
        }
        let subject = match queries {
            [] => String::new(),
            [only] => format!("query {only}, "),
            [first, others @ ..] => format!("query {first} and {} more, ", others.len()),
        };
        let left = time_left.map_or(String::new(), |left| format!(" ({} s left)", left.as_secs()));
        let mut text = format!(
            "{subject}{} s{left}: {} locations, {} {}, {}",
            size.elapsed.as_secs(),
            HumanCount(size.locations),
            HumanCount(size.stored),
            size.method,
            HumanBytes(size.bytes)
        );
        text.truncate(usize::from(self.terminal.size().1).saturating_sub(MARGIN));
        self.draw(&text);
    }

    pub(super) fn clear(&self) {
        self.draw("");
    }

    fn draw(&self, text: &str) {
        let mut drawn = self.drawn.lock().unwrap_or_else(PoisonError::into_inner);
        // The terminal may have hung up, and the search goes on without it.
        if std::mem::replace(&mut *drawn, !text.is_empty()) {
            _ = self.terminal.clear_line();
        }
        if *drawn {
            _ = self.terminal.write_str(text);
        }
    }
}
