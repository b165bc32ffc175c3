//! The terminal: standard output, diagnostics, progress and Ctrl-C.

use std::io::{self, IsTerminal, Write};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use anstream::{AutoStream, ColorChoice};
use indicatif::{HumanBytes, HumanCount, ProgressBar, ProgressStyle};
use miette::{GraphicalReportHandler, GraphicalTheme};
use signal_hook::consts::SIGINT;
use timedart_checker::Progress;

use crate::Report;

/// A search that ends sooner than this shows no progress.
const PATIENCE: Duration = Duration::from_millis(300);

pub(super) struct Console {
    /// The first failure to write standard output. Nothing is written after it.
    failure: Option<io::Error>,
    bar: Option<ProgressBar>,
}

impl Console {
    pub(super) fn new() -> Self {
        Console { failure: None, bar: None }
    }

    /// Writes text to standard output, without its colours unless they are wanted there.
    pub(super) fn out(&mut self, text: &str) {
        self.write(|| AutoStream::auto(io::stdout().lock()).write_all(text.as_bytes()));
    }

    /// Writes to standard output as it is.
    pub(super) fn bytes(&mut self, bytes: &[u8]) {
        self.write(|| io::stdout().write_all(bytes));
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
        _ = AutoStream::auto(io::stderr().lock()).write_all(text.as_bytes());
    }

    pub(super) fn diagnostic(&self, report: &Report) {
        let theme = match AutoStream::choice(&io::stderr()) {
            ColorChoice::Never => GraphicalTheme::unicode_nocolor(),
            _ => GraphicalTheme::unicode(),
        };
        let handler =
            GraphicalReportHandler::new_themed(theme).with_wrap_lines(false).with_links(false);
        let mut text = String::new();
        if handler.render_report(&mut text, report).is_err() {
            text = report.to_string();
        }
        self.err(&(text + "\n"));
    }

    /// Lets the first Ctrl-C end the searches and the second the process, and gives a way to show
    /// progress if there is a terminal to show it on.
    pub(super) fn attend(&mut self, interrupt: &Arc<AtomicBool>) -> Option<Progress> {
        // If this fails, Ctrl-C just ends the process as it would have.
        _ = signal_hook::flag::register_conditional_default(SIGINT, interrupt.clone())
            .and_then(|_| signal_hook::flag::register(SIGINT, interrupt.clone()));
        if !io::stderr().is_terminal() {
            return None;
        }
        let bar = self.bar.insert(ProgressBar::new_spinner()).clone();
        Some(Arc::new(move |size| {
            if size.elapsed >= PATIENCE {
                bar.set_style(
                    ProgressStyle::with_template("{spinner} {wide_msg}").expect("a valid template"),
                );
                let (locations, stored, bytes) =
                    (HumanCount(size.locations), HumanCount(size.stored), HumanBytes(size.bytes));
                bar.set_message(format!(
                    "{} s: {locations} locations, {stored} {}, {bytes}",
                    size.elapsed.as_secs(),
                    size.method
                ));
                bar.tick();
            }
        }))
    }

    fn clear_progress(&self) {
        if let Some(bar) = &self.bar {
            bar.set_style(ProgressStyle::with_template("").expect("a valid template"));
            bar.force_draw();
        }
    }

    /// Whether all output that anyone was reading has been written. A closed pipe is no error, and
    /// the work goes on after one so that the exit code still tells the truth.
    pub(super) fn finish(mut self) -> bool {
        self.clear_progress();
        let failure =
            self.failure.take().filter(|failure| failure.kind() != io::ErrorKind::BrokenPipe);
        failure
            .inspect(|failure| self.err(&format!("error: cannot write the output: {failure}\n")))
            .is_none()
    }
}
