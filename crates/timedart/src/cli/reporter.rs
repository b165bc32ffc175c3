//! Collects what a command finds. Text output is printed at once. JSON and the report files are
//! written at the end, in the order of the queries.

use std::collections::HashSet;
use std::io::{self, Write};
use std::path::Path;
use std::time::Instant;

use serde_json::{Map, Value};
use timedart_parser::document::QueryText;
use timedart_parser::{Class, Diagnostic};

use super::advice::Advisor;
use super::args::Format;
use super::request::Request;
use super::results::QueryResult;
use super::{Console, Exit, json, text};
use crate::coverage::TemplateCoverage;
use crate::explain::UnreachableGoalExplanation;
use crate::{Answer, Model, Status, Verdict, codes};

pub(super) struct Reporter<'r> {
    pub(super) model: &'r Model,
    pub(super) request: &'r Request,
    pub(super) console: &'r mut Console,
    /// When the work on this model began.
    pub(super) started: Instant,
    pub(super) detail: text::Detail,
    pub(super) layout: Layout,
    /// Whether `--expect` compares the answers with the expected ones.
    pub(super) expects: bool,
    /// Whether a query that is satisfied vacuously fails the run.
    pub(super) denies_vacuity: bool,
    /// The bytes that are left for keeping runs until the reports are written. It is `None` if no
    /// report needs them.
    pub(super) room_for_runs: Option<usize>,
    pub(super) history: ShownAdviceAndDiagnostics,
    /// The diagnostics that belong to no query. Those of the queries are added, without duplicates,
    /// when the reporter is [closed](Self::close).
    pub(super) diagnostics: Vec<Diagnostic>,
    /// The diagnostics that belong to queries. It is a set because queries that share a search all
    /// get its run-time error.
    of_queries: HashSet<Diagnostic>,
    pub(super) results: Vec<QueryResult>,
    /// The answer of a command that has no queries, and what it is about.
    pub(super) exploration: Option<Answer>,
    pub(super) subject: Subject,
    /// What `coverage` has found out about each template.
    pub(super) coverage: Vec<TemplateCoverage>,
    /// The first query whose counterexample `--trace` would have shown.
    pub(super) untraced_violation: Option<usize>,
    /// The first violated `E<>` that `--trace` would have explained.
    pub(super) unexplained_violation: Option<usize>,
    /// What else the JSON report has at its top level.
    pub(super) extra: Map<String, Value>,
}

/// How text shows the answers.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Layout {
    /// Each answer is on lines of its own, as soon as it is known.
    Lines,
    /// The answers are one row of a table, which the caller prints.
    TableRow,
}

/// What the user has been told already. It passes from one row of a table to the next.
pub(super) struct ShownAdviceAndDiagnostics {
    advisor: Advisor,
    abridger: text::DiagnosticAbridger,
    shown: HashSet<Diagnostic>,
}

impl ShownAdviceAndDiagnostics {
    pub(super) fn new(all_errors: bool) -> ShownAdviceAndDiagnostics {
        let abridger = text::DiagnosticAbridger::new(all_errors);
        ShownAdviceAndDiagnostics { advisor: Advisor::default(), abridger, shown: HashSet::new() }
    }

    /// Whether a diagnostic is new, and so should be shown. Each is shown once, however many rows
    /// have it.
    fn admits(&mut self, diagnostic: &Diagnostic) -> bool {
        self.shown.insert(diagnostic.clone())
    }

    /// The command that would show the diagnostics that were abridged, if any were.
    pub(super) fn rerun_hint(&self, is_refused_as_strict: bool) -> Option<String> {
        let abridged = self.abridger.abridged;
        (abridged > 0).then(|| text::rerun(abridged, is_refused_as_strict))
    }
}

/// What a command without queries looks at.
#[derive(Clone, Copy)]
pub(super) enum Subject {
    /// A model that could not be compiled within the limits.
    Model,
    /// A model that `convert` could not compile within the limits. Its answer goes to standard
    /// error, since standard output is for the converted model.
    Conversion,
    StateSpace,
    Run {
        seed: u64,
    },
}

impl<'r> Reporter<'r> {
    pub(super) fn new(model: &'r Model, request: &'r Request, console: &'r mut Console) -> Self {
        Reporter {
            model,
            request,
            started: console.started,
            console,
            detail: text::Detail::default(),
            layout: Layout::Lines,
            expects: false,
            denies_vacuity: false,
            room_for_runs: None,
            history: ShownAdviceAndDiagnostics::new(request.all_errors),
            diagnostics: Vec::new(),
            of_queries: HashSet::new(),
            results: Vec::new(),
            exploration: None,
            subject: Subject::StateSpace,
            coverage: Vec::new(),
            untraced_violation: None,
            unexplained_violation: None,
            extra: Map::new(),
        }
    }

    pub(super) fn is_text(&self) -> bool {
        self.request.format == Format::Text
    }

    fn prints_answers(&self) -> bool {
        self.is_text() && self.layout == Layout::Lines
    }

    /// Reports diagnostics that belong to no query. Pass as many as possible in one call, so that
    /// they can be ranked and grouped.
    pub(super) fn diagnostics(&mut self, diagnostics: impl IntoIterator<Item = Diagnostic>) {
        let known = self.diagnostics.len();
        self.diagnostics.extend(diagnostics);
        if self.is_text() {
            let new = self.diagnostics[known..].iter().filter(|it| self.history.admits(it));
            let new: Vec<_> = new.cloned().collect();
            self.console.err(&self.history.abridger.batch(&self.model.sources, &new));
        }
    }

    /// Whether the command line itself was at fault, so that nothing was searched and no file may
    /// be written. A refused model is different: that is a result, and the reports show it.
    pub(super) fn is_refused(&self) -> bool {
        self.results.is_empty() && self.diagnostics.iter().any(codes::is_usage_error)
    }

    /// The diagnostics that belong to no query.
    pub(super) fn general_diagnostics(&self) -> impl Iterator<Item = &Diagnostic> {
        self.diagnostics.iter().filter(|diagnostic| !self.of_queries.contains(diagnostic))
    }

    /// Reports the answer to the query with this number. Answers may come in any order.
    pub(super) fn answer(&mut self, number: usize, query: &QueryText, mut answer: Answer) {
        self.advise(&mut answer);
        let is_new = self.query_diagnostics(&answer.diagnostics);
        self.take_hints(&mut answer);
        if self.prints_answers() {
            self.console.out(&text::answer(&answer, self.detail, Some(number)));
            // The run to an error is always shown, but only once.
            if answer.verdict == Verdict::Error && is_new
                || answer.verdict != Verdict::Error && self.detail.witnesses
            {
                print_trace(self.model, &answer, self.console);
            }
        }
        self.keep_or_drop_run(&mut answer);
        let query = query.clone();
        let mut result = QueryResult {
            number,
            query,
            answer,
            is_compared: self.expects,
            denies_vacuity: self.denies_vacuity,
            trace_file: None,
            certificate: None,
            unreachability: None,
        };
        if let Some(error) = result.unclear_expectation() {
            self.query_diagnostics(std::slice::from_ref(&error));
            result.answer.diagnostics.push(error);
        }
        self.results.push(result);
    }

    /// Reports why the `E<>` query at this position among the results is violated.
    pub(super) fn unreachability(&mut self, position: usize, why: UnreachableGoalExplanation) {
        if self.is_text() && self.detail.witnesses {
            let QueryResult { number, answer, .. } = &self.results[position];
            let heading = format!("query {number}: {}", text::one_line(&answer.formula));
            let heading = (self.results.len() > 1).then_some(heading.as_str());
            self.console.out_lines(|take| text::unreachable(self.model, heading, &why, take));
        }
        if self.room_for_runs.is_some() {
            self.results[position].unreachability = Some(why);
        }
    }

    /// Adds a warning to the result at this position.
    pub(super) fn warn(&mut self, position: usize, warning: Diagnostic) {
        self.query_diagnostics(std::slice::from_ref(&warning));
        self.results[position].answer.diagnostics.push(warning);
    }

    /// Adds to an answer's reason the advice that has not been given yet.
    pub(super) fn advise(&mut self, answer: &mut Answer) {
        self.history.advisor.advise(answer, self.model, self.request);
    }

    pub(super) fn answer_without_query(&mut self, subject: Subject, mut answer: Answer) {
        self.advise(&mut answer);
        self.query_diagnostics(&answer.diagnostics);
        self.take_hints(&mut answer);
        match subject {
            _ if !self.prints_answers() => {}
            Subject::Model => self.console.out(&text::reason(&answer)),
            Subject::Conversion => self.console.err(&text::reason(&answer)),
            Subject::StateSpace => {
                self.console.out(&text::exploration(&answer));
                print_trace(self.model, &answer, self.console);
            }
            Subject::Run { seed } => {
                print_trace(self.model, &answer, self.console);
                self.console.out(&text::simulation(&answer, seed));
            }
        }
        self.subject = subject;
        self.exploration = Some(answer);
    }

    /// Tells where the trace of the last answer has been written, or why it has not.
    pub(super) fn trace_file(&mut self, written: Result<&Path, Diagnostic>) {
        match written.map(Path::to_string_lossy) {
            Err(failure) => self.diagnostics([failure]),
            Ok(path) if self.is_text() => self.console.out(&text::trace_file(&path)),
            Ok(path) => {
                if let Some(result) = self.results.last_mut() {
                    result.trace_file = Some(path.to_string());
                }
            }
        }
    }

    /// Under `--stats`, shows an answer's hints, and adds them to its diagnostics.
    fn take_hints(&mut self, answer: &mut Answer) {
        if self.detail.statistics {
            self.query_diagnostics(&answer.hints);
            answer.diagnostics.append(&mut answer.hints);
        }
    }

    /// Shows those of a query's diagnostics that no earlier query has had, and returns whether
    /// there were any.
    fn query_diagnostics(&mut self, diagnostics: &[Diagnostic]) -> bool {
        let known = self.of_queries.len();
        for diagnostic in diagnostics {
            if self.of_queries.insert(diagnostic.clone())
                && self.is_text()
                && self.history.admits(diagnostic)
            {
                self.console.err(&self.history.abridger.single(&self.model.sources, diagnostic));
            }
        }
        self.of_queries.len() > known
    }

    fn keep_or_drop_run(&mut self, answer: &mut Answer) {
        let (Some(recording), Some(room)) = (answer.recording.take(), self.room_for_runs) else {
            return;
        };
        if let Some(left) = room.checked_sub(recording.bytes()) {
            answer.recording = Some(recording);
            self.room_for_runs = Some(left);
            return;
        }
        let message = "the verdict stands, but there is no memory left to keep its trace";
        let lost = Diagnostic::new(codes::NO_TRACE, message)
            .help("raise `--memory`, or ask fewer queries at a time with `--only`");
        self.query_diagnostics(std::slice::from_ref(&lost));
        answer.diagnostics.push(lost);
    }

    /// Puts the answers, and their diagnostics, in the order of the queries. Call it after the last
    /// answer. If loading has met a limit and there is no answer to say so, this reports the limit.
    pub(super) fn close(&mut self) {
        if let Some(answer) = self.model.answer_if_stopped("").filter(|_| self.results.is_empty()) {
            self.answer_without_query(Subject::Model, answer);
        }
        self.results.sort_by_key(|result| result.number);
        let answers = self.results.iter().map(|result| &result.answer).chain(&self.exploration);
        let mut seen = HashSet::new();
        let new = answers.flat_map(|answer| &answer.diagnostics).filter(|&it| seen.insert(it));
        self.diagnostics.extend(new.cloned());
    }

    /// Puts a converted model on standard output, which in JSON is a field of the report.
    pub(super) fn output(&mut self, bytes: &[u8]) -> Result<(), Diagnostic> {
        if self.is_text() {
            self.console.bytes(bytes);
            return Ok(());
        }
        let text = str::from_utf8(bytes).map_err(|_| {
            Diagnostic::new(codes::NOT_CONVERTED, "the model is not UTF-8, so JSON cannot hold it")
                .help("write it to a file with `-o`")
        })?;
        self.extra.insert("output".to_owned(), text.into());
        Ok(())
    }

    pub(super) fn errors(&self) -> usize {
        self.diagnostics.iter().filter(|diagnostic| diagnostic.code.class != Class::Warning).count()
    }

    /// Builds the JSON report, and calls `write` to put it on standard output.
    pub(super) fn write_json(
        &mut self,
        write: impl FnOnce(&json::Report, &mut dyn Write) -> io::Result<()>,
    ) {
        let report = json::Report {
            model: self.model,
            provenance: &self.request.provenance,
            diagnostics: &self.diagnostics,
            results: &self.results,
            exploration: self.exploration.as_ref(),
            extra: &self.extra,
        };
        self.console.stream(|out| write(&report, out));
    }

    pub(super) fn exit(&self) -> Exit {
        let explored = self.exploration.as_ref().map(|answer| answer.verdict.into());
        let exits = self.results.iter().map(QueryResult::exit).chain(explored);
        exits.chain((self.errors() > 0).then_some(Exit::Failure)).max().unwrap_or_default()
    }

    /// Ends the text with its summary, or writes the JSON report.
    pub(super) fn finish(mut self) -> Exit {
        if self.is_text() {
            self.summary();
        } else {
            self.write_json(|report, out| json::write(report, out));
        }
        self.exit()
    }

    fn summary(&mut self) {
        if self.results.len() > 1 {
            self.console.out(&text::verdict_counts(&self.results));
        } else if self.errors() > 0 && self.results.is_empty() && self.exploration.is_none() {
            self.console.err(&text::refusal(
                self.model,
                &self.request.constants,
                &self.diagnostics,
            ));
        }
        if self.expects && !self.results.is_empty() {
            self.console.out(&text::expectations(&self.results));
        }
        let is_alone = self.results.len() == 1;
        let name =
            |number| if is_alone { "the query".to_owned() } else { format!("query {number}") };
        if let Some(number) = self.untraced_violation {
            self.console.err(&text::trace_hint(&name(number)));
        } else if let Some(number) = self.unexplained_violation {
            self.console.err(&text::explanation_hint(&name(number)));
        }
        let is_strict = |diagnostic: &Diagnostic| diagnostic.code.class == Class::Strict;
        let strict =
            self.model.status() == Status::Strict && self.diagnostics.iter().any(is_strict);
        if let Some(hint) = self.history.rerun_hint(strict) {
            self.console.err(&hint);
        }
    }
}

/// Prints an answer's run, if it has one.
pub(super) fn print_trace(model: &Model, answer: &Answer, console: &mut Console) {
    match (answer.recording.as_deref(), answer.sampled_run()) {
        (Some(recording), _) => console.out_lines(|take| text::trace(model, recording, take)),
        (None, Some(run)) => console.out_lines(|take| text::sampled_run(model, run, take)),
        (None, None) => {}
    }
}
