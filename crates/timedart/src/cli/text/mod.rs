//! Answers as text for a person.

pub(super) mod certificate;
mod cluster;
pub(super) mod coverage;
mod diagnostics;
pub(super) mod explanation;
mod rerun;
mod sampled_run;
mod state;
pub(super) mod statistical;
pub(super) mod table;
mod trace;
mod unreachable;

use anstyle::{AnsiColor, Style};
pub(super) use diagnostics::{DiagnosticAbridger, brief, clipped};
use indicatif::{HumanBytes, HumanCount};
pub(super) use rerun::{quoted, rerun};
pub(super) use sampled_run::sampled_run;
use timedart_network::Network;
use timedart_parser::document::QueryText;
use timedart_parser::{Class, Diagnostic};
pub(super) use trace::{
    LineResult, StopWriting, TraceLines, edge_line, edge_note, selections, trace,
};
pub(super) use unreachable::{nearest, unreachable};

use super::Exit;
use super::results::{QueryResult, expected_values, expected_verdict};
use crate::{Answer, Ending, Model, Reductions, Search, Statistics, Verdict, codes};

/// What stands before a line that belongs to the verdict above it.
const INDENT: &str = "             ";

const DIM: Style = Style::new().dimmed();

/// What is shown besides the verdicts.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Detail {
    pub(super) statistics: bool,
    pub(super) witnesses: bool,
    /// Whether each verdict has its query's number.
    pub(super) numbers: bool,
}

pub(super) fn answer(answer: &Answer, detail: Detail, number: Option<usize>) -> String {
    let engine = answer.search.map(|search| search.method.to_string());
    let engine = engine.or(answer.statistical.as_ref().map(|_| "statistical".to_owned()));
    let engine = engine.map_or(String::new(), |engine| format!("  {DIM}({engine}){DIM:#}"));
    let number = number.filter(|_| detail.numbers);
    let number = number.map_or(String::new(), |number| format!("  {DIM}[query {number}]{DIM:#}"));
    let mut text =
        format!("{}{}{engine}{number}\n", heading(answer.verdict), one_line(&answer.formula));
    for line in values(answer).into_iter().chain(remarks(answer, detail)) {
        text += &format!("{INDENT}{}\n", one_line(&line));
    }
    text
}

/// The values of `sup`, `inf` or `bounds`, or what random runs have shown.
pub(super) fn values(answer: &Answer) -> Vec<String> {
    match &answer.statistical {
        Some(result) => statistical::lines(result),
        None => answer.values.iter().map(ToString::to_string).collect(),
    }
}

/// What there is to say of an answer besides its verdict and its values.
fn remarks(answer: &Answer, detail: Detail) -> impl Iterator<Item = String> {
    let sampled = answer.statistical.as_deref().map(statistical::size);
    let statistics =
        answer.search.map(|search| size(&search)).or(sampled).filter(|_| detail.statistics);
    let spread = answer.search.and_then(|search| cluster::distribution(&search, detail.statistics));
    let sharing = answer.statistical.as_ref().and_then(|result| result.cluster);
    let spread = spread.or(sharing.filter(|_| detail.statistics).map(cluster::run_sharing));
    let vacuous = answer.vacuous.map(|vacuity| format!("vacuous: {vacuity}"));
    [answer.reason.clone(), vacuous, found_by(answer), statistics, spread].into_iter().flatten()
}

/// What found the run behind an answer, unless the exhaustive search did.
pub(super) fn found_by(answer: &Answer) -> Option<String> {
    let found_by = match answer.search.filter(|_| answer.verdict != Verdict::Unknown)?.strategy {
        Search::Random => "a random walk",
        Search::Guided => "guided search",
        _ => return None,
    };
    Some(format!("found by {found_by}"))
}

/// The verdict with its reason, if it has one.
pub(super) fn reason(answer: &Answer) -> String {
    let line = |reason: &String| format!("{}{}\n", heading(answer.verdict), one_line(reason));
    answer.reason.as_ref().map(line).unwrap_or_default()
}

pub(super) fn trace_file(path: &str) -> String {
    format!("{INDENT}its trace is in {}\n", timedart_parser::printable(path))
}

/// The lines under a random run, which say why it ends.
pub(super) fn simulation(answer: &Answer, seed: u64) -> String {
    reason(answer) + &run_summary(answer, seed).map(|line| line + "\n").unwrap_or_default()
}

pub(super) fn run_summary(answer: &Answer, seed: u64) -> Option<String> {
    let run = answer.recording.as_ref()?;
    let end = match run.run.ending() {
        Ending::Deadlock => ", ending in a deadlock",
        Ending::Fault(_) => ", ending in an error",
        _ => "",
    };
    Some(format!("{} with seed {seed}{end}", counted(run.length(), "step", "steps")))
}

pub(super) fn exploration(answer: &Answer) -> String {
    let size = answer.search.map_or(String::new(), |search| size(&search));
    let spread = answer.search.and_then(|search| cluster::distribution(&search, true));
    let (reason, indent) = match &answer.reason {
        None => (String::new(), ""),
        Some(reason) => (format!("{}{}\n", heading(answer.verdict), one_line(reason)), INDENT),
    };
    [size].into_iter().chain(spread).fold(reason, |text, line| format!("{text}{indent}{line}\n"))
}

pub(super) fn checked(model: &Model, network: &Network, queries: usize) -> String {
    let counts = [
        counted(network.processes.len(), "process", "processes"),
        counted(network.clocks.len(), "clock", "clocks"),
        counted(network.variables.len(), "variable", "variables"),
        counted(queries, "query", "queries"),
    ];
    format!("{} is {}: {}\n", one_line(&model.name), model.status(), counts.join(", "))
}

pub(super) fn verdict_counts(results: &[QueryResult]) -> String {
    let kinds = [
        Verdict::Satisfied,
        Verdict::Violated,
        Verdict::Unknown,
        Verdict::Unsupported,
        Verdict::Error,
    ];
    let counts = kinds
        .map(|kind| (kind, results.iter().filter(|result| result.answer.verdict == kind).count()));
    let parts =
        counts.into_iter().filter(|&(_, count)| count > 0).map(|(kind, count)| match kind {
            Verdict::Error => counted(count, "error", "errors"),
            _ => format!("{count} {kind}"),
        });
    let vacuous = match results.iter().filter(|result| result.answer.vacuous.is_some()).count() {
        0 => String::new(),
        count => format!("{} satisfied vacuously\n", counted(count, "query is", "queries are")),
    };
    format!("\n{}\n{vacuous}", parts.collect::<Vec<_>>().join(", "))
}

/// Names each query whose verdict is not the expected one, and counts the others.
pub(super) fn expectations(results: &[QueryResult]) -> String {
    let with = |exit| results.iter().filter(move |result| result.exit() == exit);
    let style = colour(Verdict::Violated);
    let mut text = String::new();
    for result in with(Exit::Violated) {
        text += &format!(
            "{style}{:width$}{style:#}query {}: {}\n{INDENT}{}\n",
            "unexpected",
            result.number,
            one_line(&result.answer.formula),
            result.objection().unwrap_or_default(),
            width = INDENT.len()
        );
    }
    text + &format!("{} of {} as expected\n", with(Exit::Success).count(), results.len())
}

/// A line of `--list`.
pub(super) fn listed(model: &Model, number: usize, query: &QueryText) -> String {
    let values: Vec<_> = expected_values(query).iter().map(|it| one_line(&it.text)).collect();
    let expected = match expected_verdict(query) {
        _ if query.expected.is_none() => String::new(),
        None => format!("  {DIM}(its expectation is unclear){DIM:#}"),
        Some(verdict) if values.is_empty() => format!("  {DIM}(should be {verdict}){DIM:#}"),
        Some(_) => format!("  {DIM}(should be {}){DIM:#}", values.join(", ")),
    };
    format!("{number:>3}  {}{expected}\n", one_line(model.sources.text(query.span)))
}

/// The last line of a command that has reported errors, and answered nothing.
pub(super) fn refusal(model: &Model, set: &[(String, i32)], reported: &[Diagnostic]) -> String {
    let errors = || reported.iter().filter(|it| it.code.class != Class::Warning);
    let count = counted(errors().count(), "error", "errors");
    // The model's status is named only where an error in its own text accounts for that status.
    let own = model.diagnostics.iter().filter(|it| !codes::is_usage_error(it));
    let worst = model.diagnostics.iter().map(|it| it.code.class).max();
    let mut causes = own.filter(|it| Some(it.code.class) == worst);
    if !causes.next().is_some_and(|cause| errors().any(|error| error.code == cause.code)) {
        return error(&format!("stopped after {count}"));
    }
    let set: Vec<_> = set.iter().map(|(name, value)| format!("{name}={value}")).collect();
    let with = if set.is_empty() { String::new() } else { format!(" with {}", set.join(", ")) };
    error(&format!("{} is {} ({count}){with}", model.name, model.status()))
}

/// The hint that a query, which is named by these words, has a counterexample.
pub(super) fn trace_hint(query: &str) -> String {
    format!("{DIM}note: `--trace some` shows a run that violates {query}{DIM:#}\n")
}

/// The hint that a violated `E<>`, which is named by these words, can be explained.
pub(super) fn explanation_hint(query: &str) -> String {
    format!("{DIM}note: `--trace some` explains why no run satisfies {query}{DIM:#}\n")
}

pub(super) fn error(message: &str) -> String {
    let style = colour(Verdict::Error);
    format!("{style}error{style:#}: {}\n", one_line(message))
}

pub(super) fn warning(message: &str) -> String {
    let style = colour(Verdict::Unknown);
    format!("{style}warning{style:#}: {}\n", one_line(message))
}

pub(super) fn size(search: &Statistics) -> String {
    let reduced = match search.reductions {
        Reductions::NONE => String::new(),
        reductions => format!("; reduced by {reductions}"),
    };
    format!(
        "{} location{}; {} {} stored, {} discovered; {:.3} s, {}{reduced}",
        HumanCount(search.locations),
        if search.locations == 1 { "" } else { "s" },
        HumanCount(search.stored),
        search.method,
        HumanCount(search.discovered),
        search.elapsed.as_secs_f64(),
        HumanBytes(search.bytes),
    )
}

pub(super) fn counted(count: usize, one: &str, many: &str) -> String {
    format!("{count} {}", if count == 1 { one } else { many })
}

/// A user's text on one line, with nothing in it that a terminal would obey.
pub(super) fn one_line(text: &str) -> String {
    // A line comment must not seem to swallow the lines after it.
    let uncommented = text.lines().map(|line| {
        line.split_once("//").filter(|_| text.contains('\n')).map_or(line, |(code, _)| code)
    });
    let words: Vec<_> = uncommented
        .flat_map(|line| line.trim_end().trim_end_matches('\\').split_whitespace())
        .collect();
    timedart_parser::printable(&words.join(" "))
}

fn heading(verdict: Verdict) -> String {
    let style = colour(verdict);
    format!("{style}{verdict:width$}{style:#}", width = INDENT.len())
}

fn colour(verdict: Verdict) -> Style {
    let colour = match verdict {
        Verdict::Satisfied => AnsiColor::Green,
        Verdict::Violated | Verdict::Error => AnsiColor::Red,
        Verdict::Unknown | Verdict::Unsupported => AnsiColor::Yellow,
    };
    colour.on_default().bold()
}
