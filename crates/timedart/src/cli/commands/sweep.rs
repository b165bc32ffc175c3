//! `--set N=2..6`: runs a command for each value, and gathers the results in one table or report.

use std::collections::VecDeque;
use std::time::Instant;

use serde_json::{Map, Value, json};
use timedart_parser::Diagnostic;

use super::inputs::RequestedQueries;
use crate::cli::args::{Format, ModelArgs, misuse};
use crate::cli::reporter::{Layout, Reporter, ShownAdviceAndDiagnostics, print_trace};
use crate::cli::reports::Reports;
use crate::cli::text::table::Table;
use crate::cli::{Console, Exit, json, junit, text};
use crate::{Status, Verdict};

pub(super) struct ParameterSweep<'s> {
    args: &'s ModelArgs,
    reports: &'s Reports,
    table: Table,
    /// The constants of the rows that have not been run.
    pending: VecDeque<Vec<(String, i32)>>,
    /// Why the pending rows will not be run, once there is such a reason.
    early_end: Option<EarlyEnd>,
    rows: usize,
    has_heading: bool,
    /// When the work on the present row began.
    row_started: Instant,
    history: ShownAdviceAndDiagnostics,
    suites: Vec<junit::TestSuite>,
    /// How many answers `--expect` has compared in all rows, and how many of those were as
    /// expected.
    compared: usize,
    as_expected: usize,
    has_untraced_violation: bool,
    is_refused_as_strict: bool,
    exit: Exit,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum EarlyEnd {
    /// The command line is at fault, which no other value would change.
    Refused,
    NoQueries,
    Interrupted,
    OutOfTime,
}

impl<'s> ParameterSweep<'s> {
    /// Ends the process with a usage error if any of `flags` is present. They are the names of the
    /// given flags that need a single value for each constant.
    pub(super) fn refuse(flags: impl IntoIterator<Item = Option<&'static str>>) {
        if let Some(flag) = flags.into_iter().flatten().next() {
            misuse(&format!("{flag} needs a single value for each --set"));
        }
    }

    pub(super) fn new(args: &'s ModelArgs, reports: &'s Reports) -> Self {
        let combinations = args.combinations();
        ParameterSweep {
            args,
            reports,
            table: Table::new(&args.varied(), &combinations),
            pending: combinations.into(),
            early_end: None,
            rows: 0,
            has_heading: false,
            row_started: Instant::now(),
            history: ShownAdviceAndDiagnostics::new(args.all_errors),
            suites: Vec::new(),
            compared: 0,
            as_expected: 0,
            has_untraced_violation: false,
            is_refused_as_strict: false,
            exit: Exit::Success,
        }
    }

    /// The constants of the next row.
    pub(super) fn next_constants(&mut self) -> Option<Vec<(String, i32)>> {
        self.row_started = Instant::now();
        if self.early_end.is_some() { None } else { self.pending.pop_front() }
    }

    /// Calls `run` to compute one row into `reporter`, and prints the row. For `explore` there are
    /// no `queries`.
    pub(super) fn add_row(
        &mut self,
        mut reporter: Reporter,
        queries: Option<&RequestedQueries>,
        run: impl FnOnce(&mut Reporter),
    ) {
        reporter.layout = Layout::TableRow;
        reporter.started = self.row_started;
        reporter.console.progress_row(self.row_name(&reporter.request.constants));
        std::mem::swap(&mut reporter.history, &mut self.history);
        run(&mut reporter);
        reporter.close();
        std::mem::swap(&mut reporter.history, &mut self.history);

        self.early_end = early_end(&reporter, queries);
        match self.early_end {
            _ if !reporter.is_text() => self.write_json_row(&mut reporter),
            Some(EarlyEnd::Refused) => {
                let constants = &reporter.request.constants;
                reporter.console.err(&text::refusal(
                    reporter.model,
                    constants,
                    &reporter.diagnostics,
                ));
            }
            Some(EarlyEnd::NoQueries) => reporter.console.out("nothing was verified\n"),
            _ => self.print_row(&mut reporter, queries),
        }
        if !self.reports.is_empty() {
            let name = self.row_name(&reporter.request.constants);
            self.suites.push(junit::TestSuite::of(&reporter, Some(&name)));
        }
        for result in reporter.results.iter().filter(|result| result.is_compared) {
            self.compared += 1;
            self.as_expected += usize::from(result.exit() == Exit::Success);
        }
        self.has_untraced_violation |= reporter.untraced_violation.is_some();
        self.is_refused_as_strict |= reporter.model.status() == Status::Strict
            && reporter.errors() > 0
            && reporter.results.is_empty();
        self.exit = self.exit.max(reporter.exit());
        self.rows += 1;
    }

    /// The name of a row, such as `N=3 K=2`.
    fn row_name(&self, constants: &[(String, i32)]) -> String {
        let varied = self.args.varied();
        let own = constants.iter().filter(|(name, _)| varied.contains(&name.as_str()));
        own.map(|(name, value)| format!("{name}={value}")).collect::<Vec<_>>().join(" ")
    }

    fn print_row(&mut self, reporter: &mut Reporter, queries: Option<&RequestedQueries>) {
        let Reporter { model, request, console, results, exploration, detail, .. } = reporter;
        let constants = &request.constants;
        if !std::mem::replace(&mut self.has_heading, true) {
            console.out(&match queries {
                None => self.table.size_heading(),
                Some(queries) => {
                    let formulas = queries
                        .numbered()
                        .map(|(number, query)| (number, model.sources.text(query.span)));
                    self.table.query_heading(&formulas.collect::<Vec<_>>(), results)
                }
            });
        }
        if let Some(answer) = exploration {
            console.out(&self.table.size_row(constants, answer));
            if let Some(reason) = &answer.reason {
                console.out(&self.table.note(reason));
            }
            return print_trace(model, answer, console);
        }
        if results.is_empty() {
            return console.out(&self.table.refused_row(constants, model));
        }
        console.out(&self.table.query_row(constants, results));
        // Queries that share a search share the run to its error.
        let mut last_error = None;
        for result in results.iter() {
            let answer = &result.answer;
            console.out(&self.table.notes(result, *detail));
            if answer.verdict == Verdict::Error {
                if last_error.replace(&answer.reason) != Some(&answer.reason) {
                    print_trace(model, answer, console);
                }
            } else if detail.witnesses
                && (answer.recording.is_some() || answer.sampled_run().is_some())
            {
                console.out(&self.table.note(&format!("query {}:", result.number)));
                print_trace(model, answer, console);
            }
        }
    }

    /// Each row is written as soon as it is known, so that no trace waits in memory for the last.
    fn write_json_row(&self, reporter: &mut Reporter) {
        let is_first = self.rows == 0;
        let head = [
            ("version", json!(json::VERSION)),
            ("model", json!(reporter.model.name)),
            ("varied", json!(self.args.varied())),
        ];
        reporter.extra.insert("set".to_owned(), as_object(&reporter.request.constants));
        reporter.write_json(|report, out| {
            if is_first {
                write!(out, "{{")?;
                for (name, value) in head {
                    write!(out, "\n  \"{name}\": ")?;
                    json::write_nested(&value, 1, out)?;
                    write!(out, ",")?;
                }
                write!(out, "\n  \"runs\": [")?;
            }
            write!(out, "{}\n    ", if is_first { "" } else { "," })?;
            json::write_nested(report, 2, out)
        });
    }

    /// Ends the table or the JSON report, and writes the JUnit file.
    pub(super) fn finish(mut self, console: &mut Console) -> Exit {
        let skipped = match self.early_end {
            Some(EarlyEnd::Interrupted) => Some("the command was interrupted"),
            Some(EarlyEnd::OutOfTime) => Some("`--total-timeout` had passed"),
            _ => None,
        };
        let skipped = skipped.zip(self.pending.front()).map(|(why, first)| {
            let count = text::counted(self.pending.len(), "row was", "rows were");
            format!("{count} not run, from {} on: {why}", self.row_name(first))
        });
        if let Some(message) = &skipped {
            self.exit = self.exit.max(Exit::Undecided);
            let model = self.args.model.display().to_string();
            self.suites.push(junit::TestSuite::not_run(&model, message));
        }
        let unwritten = match self.early_end {
            Some(EarlyEnd::Refused) => None,
            _ => self.reports.write_junit(&self.suites).err(),
        };
        if unwritten.is_some() {
            self.exit = Exit::Failure;
        }
        match self.args.format {
            Format::Text => self.finish_text(skipped, unwritten, console),
            Format::Json => self.finish_json(unwritten, console),
        }
        self.exit
    }

    fn finish_text(
        &self,
        skipped: Option<String>,
        unwritten: Option<Diagnostic>,
        console: &mut Console,
    ) {
        if let Some(skipped) = skipped {
            console.out(&format!("\n{}\n", text::one_line(&skipped)));
        }
        if self.compared > 0 {
            console.out(&format!("\n{} of {} as expected\n", self.as_expected, self.compared));
        }
        if let Some(error) = unwritten {
            console.err(&text::error(&error.message));
        }
        if self.has_untraced_violation {
            console.err(&text::trace_hint("a query"));
        }
        if let Some(hint) = self.history.rerun_hint(self.is_refused_as_strict) {
            console.err(&hint);
        }
    }

    fn finish_json(&self, unwritten: Option<Diagnostic>, console: &mut Console) {
        let not_run: Vec<_> = self.pending.iter().map(|constants| as_object(constants)).collect();
        console.stream(|out| {
            write!(out, "\n  ],\n  \"not_run\": ")?;
            json::write_nested(&not_run, 1, out)?;
            if let Some(error) = unwritten {
                write!(out, ",\n  \"error\": ")?;
                json::write_nested(&error.message, 1, out)?;
            }
            writeln!(out, "\n}}")
        });
    }
}

/// Why no further row should be run after this one, if there is a reason.
fn early_end(reporter: &Reporter, queries: Option<&RequestedQueries>) -> Option<EarlyEnd> {
    let options = &reporter.request.options;
    let has_loaded = reporter.model.network().is_some();
    if reporter.is_refused() {
        Some(EarlyEnd::Refused)
    } else if has_loaded && queries.is_some_and(|queries| queries.texts.is_empty()) {
        Some(EarlyEnd::NoQueries)
    } else if options.interrupt.load(std::sync::atomic::Ordering::Relaxed) {
        Some(EarlyEnd::Interrupted)
    } else if options.total_timeout.is_some_and(|total| reporter.console.started.elapsed() >= total)
    {
        Some(EarlyEnd::OutOfTime)
    } else {
        None
    }
}

fn as_object(constants: &[(String, i32)]) -> Value {
    let pairs = constants.iter().map(|(name, value)| (name.clone(), Value::from(*value)));
    pairs.collect::<Map<_, _>>().into()
}
