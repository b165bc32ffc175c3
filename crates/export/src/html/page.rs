//! What a report is made from.

use std::ops::Range;

use serde::Serialize;
use timedart_network::{CheckedRun, Network};
use timedart_parser::document::Document;
use timedart_parser::{Diagnostic, Sources};

use super::statistics::PageStatistics;
use super::unused::UnusedLocationOrEdge;

/// All that a report shows.
pub struct Page<'a> {
    /// The model's path. Its last part is the heading.
    pub model: &'a str,
    /// The text that the document and the diagnostics point into.
    pub sources: &'a Sources,
    /// As much of the model as was parsed.
    pub document: &'a Document,
    /// What the document compiled to. Without it, templates are drawn and traces are left out.
    pub network: Option<&'a Network>,
    /// `closed`, `strict`, `unsupported` or `invalid`; or `unknown`, if loading met a limit.
    pub status: String,
    /// What was found wrong with the model.
    pub diagnostics: &'a [Diagnostic],
    /// The queries, in order.
    pub queries: Vec<PageQuery<'a>>,
}

/// A query and its answer. Text that does not apply is empty.
#[derive(Default)]
pub struct PageQuery<'a> {
    /// The number by which the command line picks it.
    pub number: Option<usize>,
    /// The formula as it was written.
    pub formula: &'a str,
    /// Its author's comment.
    pub comment: &'a str,
    /// `satisfied`, `violated`, `unknown`, `unsupported` or `error`. A run that answers no query
    /// is `complete`, or ends in a `deadlock`.
    pub verdict: String,
    /// The verdict that it was to have, if that was checked.
    pub expected: String,
    /// How the query's answer differs from the expected one.
    pub mismatch: String,
    /// Why the query is satisfied only vacuously.
    pub vacuous: String,
    /// Why it was not decided.
    pub reason: String,
    /// What `sup`, `inf` or `bounds` found, or what random runs have shown, line by line.
    pub values: Vec<String>,
    /// The engine and its statistics.
    pub search: String,
    /// What is wrong with the formula, or the run-time error that it met.
    pub diagnostics: &'a [Diagnostic],
    /// A run of the page's network that shows why.
    pub trace: Option<PageTrace<'a>>,
    /// Why the last state of the query's trace violates the formula or is a deadlock, the main
    /// cause first.
    pub reasons: Vec<PageReason>,
    /// The bytes of the formula that decide its value in the last state of the trace.
    pub deciding_part: Option<Range<usize>>,
    /// Why no run reaches the goal of a violated `E<>`, as lines of text. The query's trace is then
    /// the run that comes nearest.
    pub why_unreachable: String,
    /// What random runs have shown, if the query is statistical.
    pub statistics: Option<PageStatistics<'a>>,
    /// The locations and edges that the query's search has found unused.
    pub unused: Vec<UnusedLocationOrEdge>,
}

/// A cause of how a run ends. What stands between backticks is shown as code.
#[derive(Serialize)]
pub struct PageReason {
    /// The reason in one sentence, without a full stop.
    pub heading: String,
    /// The lines under the reason's heading.
    pub details: Vec<String>,
    /// The names of the processes that the reason is about, whose drawings come first.
    pub processes: Vec<String>,
    /// The names of the values that the reason quotes. Those of clocks and variables are plotted.
    pub values: Vec<String>,
}

/// A run, and what its ending means.
pub struct PageTrace<'a> {
    /// The run. Its steps are worked out as they are written, so they are never all in memory.
    pub run: &'a CheckedRun,
    /// What holds the processes back, if it ends in a deadlock.
    pub deadlock: Vec<PageHoldup>,
}

/// What holds back some processes that are stuck in the same way.
#[derive(Serialize)]
pub struct PageHoldup {
    /// Their names. The values in the reasons are those of the first.
    pub processes: Vec<String>,
    /// The location that they are in.
    pub location: String,
    /// A sentence for each obstacle. What stands between backticks is shown as code.
    pub reasons: Vec<String>,
}
