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
use super::text::{LineResult, StopWriting};

const BUFFER_BYTES: usize = 1 << 16;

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
        self.write(|| {
            AutoStream::auto(io::stdout().lock()).write_all(escape_hazards(text).as_bytes())
        });
    }

    /// Writes the lines that `write` produces to standard output, in large blocks. Once the output is
    /// closed, `write` is told to stop.
    pub(super) fn out_lines(
        &mut self,
        write: impl FnOnce(&mut dyn FnMut(&str) -> LineResult) -> LineResult,
    ) {
        let mut pending = String::new();
        _ = write(&mut |line| {
            pending += line;
            if pending.len() > BUFFER_BYTES {
                self.out(&std::mem::take(&mut pending));
            }
            if self.is_closed() { Err(StopWriting) } else { Ok(()) }
        });
        self.out(&pending);
    }

    /// Writes a file's contents to standard output unchanged, except that control characters are
    /// escaped if the output is a terminal.
    pub(super) fn bytes(&mut self, bytes: &[u8]) {
        if !io::stdout().is_terminal() {
            return self.stream(|out| out.write_all(bytes));
        }
        let text = String::from_utf8_lossy(bytes);
        self.stream(|out| text.lines().try_for_each(|line| writeln!(out, "{}", printable(line))));
    }

    /// Lets `write` write to standard output through a buffer. Nothing is escaped.
    pub(super) fn stream(&mut self, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) {
        self.write(|| {
            let mut out = BufWriter::with_capacity(BUFFER_BYTES, io::stdout().lock());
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
        _ = AutoStream::auto(io::stderr().lock()).write_all(escape_hazards(text).as_bytes());
    }

    /// Lets [signals](signals::listen) end the searches, and prepares to show their progress if there
    /// is a terminal to show it on.
    pub(super) fn prepare_for_search(&mut self, interrupt: &Arc<AtomicBool>) {
        signals::listen(interrupt);
        if self.progress.is_none() {
            self.progress = ProgressLine::on_terminal();
        }
    }

    /// Makes the progress line name the row of a `--set` table that is being computed.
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

    /// Whether a write to standard output has failed, as when its pipe was closed.
    pub(super) fn is_closed(&self) -> bool {
        self.failure.is_some()
    }

    pub(super) fn clear_progress(&self) {
        if let Some(line) = &self.progress {
            line.clear();
        }
    }

    /// Reports a failure to write standard output, and returns false if there was one. A closed
    /// pipe does not count: the command goes on after one, so that its exit code still reflects the
    /// verdicts.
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

/// Escapes the characters that a terminal could obey, in case some text has not been through
/// [`printable`]. The ASCII controls below the space are not escaped here, because our own colour
/// codes start with ESC.
fn escape_hazards(text: &str) -> Cow<'_, str> {
    if !text.contains(is_hazard) {
        return text.into();
    }
    let safe = |c: char| if is_hazard(c) { c.escape_unicode().to_string() } else { c.into() };
    text.chars().map(safe).collect()
}
