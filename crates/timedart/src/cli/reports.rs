//! The files that a search is reported in, besides standard output.

use std::ffi::OsStr;
use std::path::Path;
use std::time::Duration;

use timedart_parser::Diagnostic;

use super::args::{Format, ModelArgs};
use super::certificates::CertificateFiles;
use super::output::{Output, Outputs};
use super::page::page;
use super::reporter::Reporter;
use super::xtr::XtrFiles;
use super::{Exit, data, junit};
use crate::codes;

/// Writing a trace into the page takes this many times as long as its replay.
const PAGE_TIME_FACTOR: u32 = 3;

/// A trace smaller than this many bytes is always put in the page. If its replay seemed slow, that
/// was because the machine was busy.
const SMALL_TRACE_BYTES: usize = 1 << 20;

/// The files that were asked for.
pub(super) struct Reports {
    outputs: Outputs,
    page: Option<Output>,
    junit: Option<Output>,
    data: Option<Output>,
    /// An error for each file that was asked for and cannot be written.
    pub(super) refusals: Vec<Diagnostic>,
}

impl Reports {
    /// Checks that the paths of `--report` and `--junit` can be written, and are not those of the
    /// model or the query file.
    pub(super) fn claim(
        args: &ModelArgs,
        queries: Option<&Path>,
        page: Option<&Path>,
        junit: Option<&Path>,
    ) -> Reports {
        let mut outputs = Outputs::protecting_inputs(&args.model, queries);
        if args.format == Format::Json {
            outputs.reserve_stdout_for_json();
        }
        let mut refusals = Vec::new();
        let mut claim =
            |path: Option<&Path>| outputs.claim(path?).map_err(|why| refusals.push(why)).ok();
        let page = claim(page);
        let junit = claim(junit);
        Reports { outputs, page, junit, data: None, refusals }
    }

    /// Claims the place of `--data`.
    pub(super) fn claim_data(&mut self, path: &Path) {
        self.data = self.outputs.claim(path).map_err(|why| self.refusals.push(why)).ok();
    }

    /// Claims the places of `--xtr` for the queries with these numbers.
    pub(super) fn claim_traces(&mut self, prefix: &OsStr, numbers: &[usize]) -> Option<XtrFiles> {
        let claimed = XtrFiles::claim(&mut self.outputs, prefix, numbers);
        claimed.map_err(|why| self.refusals.push(why)).ok()
    }

    /// Claims the places of `--certificate` for the queries with these numbers.
    pub(super) fn claim_certificates(
        &mut self,
        prefix: &OsStr,
        numbers: &[usize],
    ) -> Option<CertificateFiles> {
        let claimed = CertificateFiles::claim(&mut self.outputs, prefix, numbers);
        claimed.map_err(|why| self.refusals.push(why)).ok()
    }

    /// Whether no file is asked for that shows traces.
    pub(super) fn is_empty(&self) -> bool {
        self.page.is_none() && self.junit.is_none()
    }

    /// Writes the files, unless the command line was at fault. It then prints the summary or the
    /// JSON report, and returns the exit code.
    pub(super) fn finish(self, mut reporter: Reporter) -> Exit {
        reporter.close();
        reporter.console.clear_progress();
        if !reporter.is_refused() {
            if self.junit.is_some() {
                let written = self.write_junit(&[junit::TestSuite::of(&reporter, None)]);
                reporter.diagnostics(written.err());
            }
            if let Some(output) = &self.data {
                let written = output.write(|out| data::write(&reporter.results, out));
                reporter.diagnostics(written.err());
            }
            if let Some(output) = self.page {
                let left_out = slow_traces(&mut reporter);
                let written = output.write(|out| page(&reporter, &left_out, out));
                reporter.diagnostics(written.err());
            }
        }
        reporter.finish()
    }

    /// Writes the JUnit file, if one was asked for.
    pub(super) fn write_junit(&self, suites: &[junit::TestSuite]) -> Result<(), Diagnostic> {
        match &self.junit {
            Some(output) => output.write(|out| junit::write(suites, out)),
            None => Ok(()),
        }
    }
}

/// Warns of the traces that the page cannot take within the time limits, and gives the numbers of
/// their queries. An exploration has no number.
fn slow_traces(reporter: &mut Reporter) -> Vec<Option<usize>> {
    let options = &reporter.request.options;
    // The searches have had their time already, so the page gets only a part of it again.
    let share =
        |limit: Option<Duration>| limit.map_or(Duration::MAX, |it| it / 4 / PAGE_TIME_FACTOR);
    let time_for_each = share(options.timeout);
    let mut time = share(options.total_timeout);
    let mut left_out = Vec::new();
    let mut warnings = Vec::new();
    let results = reporter.results.iter().map(|result| (Some(result.number), result.recording()));
    let explored = reporter.exploration.iter().map(|answer| (None, answer.recording.as_deref()));
    for (number, recording) in results.chain(explored) {
        let Some(recording) = recording else { continue };
        if recording.trace_bytes < SMALL_TRACE_BYTES
            || recording.replay_time <= time.min(time_for_each)
        {
            time = time.saturating_sub(recording.replay_time);
            continue;
        }
        let whose = number.map_or(String::new(), |number| format!(" of query {number}"));
        let message = format!(
            "the trace{whose} has {} steps, and is left out of the page",
            recording.length()
        );
        let help = "raise `--timeout`, or read it as text or JSON with `--trace`";
        warnings.push(Diagnostic::new(codes::NO_TRACE, message).help(help));
        left_out.push(number);
    }
    reporter.diagnostics(warnings);
    left_out
}
