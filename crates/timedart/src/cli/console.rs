//! The terminal: standard output, diagnostics and progress.

use std::borrow::Cow;
use std::io::{self, BufWriter, IsTerminal, Write};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::{Duration, Instant};

use anstream::AutoStream;
use timedart_checker::Statistics;
use timedart_parser::{is_hazard, printable};

use super::progress::ProgressLine;
use super::signals;

pub(super) struct Console {
    /// When the command began.
    pub(super) started: Instant,
    /// The first failure to write standard output. Nothing is written after it.
    failure: Option<io::Error>,
    progress: Option<ProgressLine>,
}

impl Console {
    pub(super) fn new() -> Self {
        Console { started: Instant::now(), failure: None, progress: None }
    }

    /// Writes text to standard output at once, without its colours unless they are wanted there.
    pub(super) fn out(&mut self, text: &str) {
        self.write(|| AutoStream::auto(io::stdout().lock()).write_all(defused(text).as_bytes()));
    }

    /// Writes a file's contents to standard output. Only a terminal gets them with escapes.
    pub(super) fn bytes(&mut self, bytes: &[u8]) {
        if !io::stdout().is_terminal() {
            return self.stream(|out| out.write_all(bytes));
        }
        let text = String::from_utf8_lossy(bytes);
        self.stream(|out| text.lines().try_for_each(|line| writeln!(out, "{}", printable(line))));
    }

    /// Writes to standard output piece by piece, and as it is.
    pub(super) fn stream(&mut self, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) {
        self.write(|| {
            let mut out = BufWriter::with_capacity(1 << 16, io::stdout().lock());
            write(&mut out).and_then(|()| out.flush())
        });
    }

    fn write(&mut self, write: impl FnOnce() -> io::Result<()>) {
        self.clear_progress();
        if self.failure.is_none() {
            self.failure = write().and_then(|()| io::stdout().flush()).err();
        }
    }

    /// Writes text to standard error. There is nowhere to report a failure to do so.
    pub(super) fn err(&self, text: &str) {
        self.clear_progress();
        _ = AutoStream::auto(io::stderr().lock()).write_all(defused(text).as_bytes());
    }

    /// Lets [signals](signals::listen) end the searches, and prepares to show their progress if there
    /// is a terminal to show it on.
    pub(super) fn attend(&mut self, interrupt: &Arc<AtomicBool>) {
        signals::listen(interrupt);
        if self.progress.is_none() {
            self.progress = ProgressLine::on_terminal();
        }
    }

    /// Has progress name the row of a table that is being computed.
    pub(super) fn progress_row(&mut self, row: String) {
        self.clear_progress();
        self.progress = ProgressLine::on_terminal();
        if let Some(line) = &mut self.progress {
            line.set_row(row);
        }
    }

    /// Shows how far the search for some queries has come. Each has its number and its formula.
    pub(super) fn progress(
        &self,
        queries: &[(usize, &str)],
        size: &Statistics,
        time_left: Option<Duration>,
    ) {
        if let Some(line) = &self.progress {
            line.show(queries, size, time_left);
        }
    }

    /// Shows the estimate so far of the statistical query with this number.
    pub(super) fn sampling_progress(&self, query: usize, so_far: &timedart_smc::Progress) {
        if let Some(line) = &self.progress {
            line.show_sampling(query, so_far);
        }
    }

    /// Whether standard output takes nothing any more.
    pub(super) fn is_closed(&self) -> bool {
        self.failure.is_some()
    }

    pub(super) fn clear_progress(&self) {
        if let Some(line) = &self.progress {
            line.clear();
        }
    }

    /// Whether all output that anyone was reading has been written. A closed pipe is no error, and
    /// the work goes on after one so that the exit code still tells the truth.
    pub(super) fn finish(mut self) -> bool {
        self.clear_progress();
        match self.failure.take() {
            Some(failure) if failure.kind() != io::ErrorKind::BrokenPipe => {
                self.err(&format!("error: cannot write the output: {failure}\n"));
                false
            }
            _ => true,
        }
    }
}

/// A last guard for text that has not been through [`printable`]. Our own colours need ESC, so
/// the controls below the space are left to that.
fn defused(text: &str) -> Cow<'_, str> {
    if !text.contains(is_hazard) {
        return text.into();
    }
    let safe = |c: char| if is_hazard(c) { c.escape_unicode().to_string() } else { c.into() };
    text.chars().map(safe).collect()
}
