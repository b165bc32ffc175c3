//! A trace as text: its delays, its edges, and only what changes.

use std::collections::HashMap;

use timedart_network::{CheckedRun, CheckedStep, Delay, EdgeId, TraceEdge, TraceState};
use timedart_parser::document::Edge;
use timedart_parser::printable;

use super::explanation::{self, Paragraph};
use super::{DIM, INDENT, clipped, counted, one_line, state};
use crate::explain::{Deadlock, RootCause};
use crate::recording::Recording;
use crate::stack::with_stack;
use crate::{Ending, Model};

const WIDTH: usize = 100;

/// The most groups of blocked processes that are explained for a deadlock. JSON has them all.
const MOST_EXPLAINED: usize = 40;

/// Returned by the receiver of a trace's lines to stop the writing, as when its pipe is closed.
pub(in crate::cli) struct StopWriting;

pub(in crate::cli) type LineResult = Result<(), StopWriting>;

/// Formats a recorded run, and passes each line to `take`, with its line break.
pub(in crate::cli) fn trace(
    model: &Model,
    recording: &Recording,
    take: &mut dyn FnMut(&str) -> LineResult,
) -> LineResult {
    with_stack(|| TraceLines::new(model, take).run(&recording.run, &recording.formula))
}

/// The names in an edge's `select` labels, with their values.
pub(in crate::cli) fn selections<'m>(
    model: &'m Model,
    edge: &TraceEdge,
) -> impl Iterator<Item = (&'m str, i32)> {
    let labels = written_edges(model, edge).into_iter().flat_map(|written| &written.select);
    let names = labels.flat_map(|label| &label.value).map(|select| &*select.name.text);
    names.zip(edge.selected.iter().copied())
}

/// An edge with its channel and its `select` values: `P: a -> b  go!  [i = 2]`.
pub(in crate::cli) fn edge_line(model: &Model, edge: &TraceEdge) -> String {
    let sync = edge.sync.iter().map(|sync| format!("  {sync}"));
    let selected =
        selections(model, edge).map(|(name, value)| format!("  [{} = {value}]", one_line(name)));
    format!("{edge}{}", String::from_iter(sync.chain(selected)))
}

/// A line that identifies an edge by its number, guard and update. It is needed only if the
/// template has another edge that [`edge_line`] would show in the same way, as is common with
/// self-loops.
pub(in crate::cli) fn edge_note(model: &Model, edge: &TraceEdge) -> Option<String> {
    let network = model.network()?;
    let template = model.template(network.process(edge.process))?;
    let text = |span| clipped(model.sources.text(span));
    let channel = |it: &Edge| it.synchronisation.as_ref().map(|label| text(label.span));
    let has_twin = |&part: &usize| {
        let own = &template.edges[part];
        let between =
            template.edges.iter().filter(|it| (it.source, it.target) == (own.source, own.target));
        between.filter(|other| channel(other) == channel(own)).count() > 1
    };
    let part = network.edge(edge.id).parts().find(has_twin)?;
    let written = &template.edges[part];
    let guard = written.guard.iter().map(|label| format!(", guard `{}`", text(label.span)));
    let update = written.update.iter().map(|label| format!(", update `{}`", text(label.span)));
    let line = model.sources.locate(written.span).line;
    Some(format!("edge {} on line {line}{}", part + 1, String::from_iter(guard.chain(update))))
}

/// The template's edges that a process's edge was made from: one, and any branches after it.
fn written_edges<'m>(model: &'m Model, edge: &TraceEdge) -> Vec<&'m Edge> {
    let written = model.network().and_then(|network| {
        let template = model.template(network.process(edge.process))?;
        network.edge(edge.id).parts().map(|part| template.edges.get(part)).collect()
    });
    written.unwrap_or_default()
}

/// Writes the parts of a trace, each line with a word in its margin or none.
pub(in crate::cli) struct TraceLines<'a> {
    model: &'a Model,
    take: &'a mut dyn FnMut(&str) -> LineResult,
    /// The [note](edge_note) of each edge so far.
    notes: HashMap<EdgeId, Option<String>>,
}

impl<'a> TraceLines<'a> {
    pub(in crate::cli) fn new(
        model: &'a Model,
        take: &'a mut dyn FnMut(&str) -> LineResult,
    ) -> Self {
        TraceLines { model, take, notes: HashMap::new() }
    }

    /// A whole run, with the explanation of its end. `formula` is the query that it answers.
    pub(in crate::cli) fn run(&mut self, run: &CheckedRun, formula: &str) -> LineResult {
        let Some(network) = self.model.network() else { return Ok(()) };
        self.state("start", run.initial(), run.initial())?;
        for (index, step) in run.steps(network).enumerate() {
            if matches!(*run.ending(), Ending::Loop { start, .. } if start == index) {
                self.line("loop", "starts here")?;
            }
            self.step(&step)?;
        }
        self.wait(run.final_delay())?;
        let moved = run.length() > 0 || !run.final_delay().length.is_zero();
        if moved && !matches!(run.ending(), Ending::Loop { .. }) {
            self.state("end", run.last(), run.initial())?;
        }
        match run.ending() {
            Ending::Reached | Ending::Deadlock => Ok(()),
            Ending::EndlessWait => self.line("then", "time passes for ever"),
            Ending::Loop { zeno: true, .. } => {
                self.line("loop", "repeats for ever, and takes no time")
            }
            Ending::Loop { zeno: false, .. } => self.line("loop", "repeats for ever"),
            Ending::Fault(_) if run.faulty_edges().is_empty() => {
                self.line("fails", "in this state")
            }
            Ending::Fault(_) => self.edges("fails", run.faulty_edges()),
        }?;
        let explained = self.model.explain_run(run, formula);
        if let Some(violation) = &explained.violation {
            self.paragraph("because", &explanation::deciding_part(&violation.part))?;
        }
        if let Some(deadlock) = &explained.deadlock {
            self.deadlock(deadlock)?;
        }
        (self.take)("\n")
    }

    pub(in crate::cli) fn line(&mut self, margin: &str, line: &str) -> LineResult {
        let (line, width) = (printable(line), INDENT.len() - 2);
        (self.take)(&format!("{DIM}{margin:>width$}{DIM:#}  {line}\n"))
    }

    pub(in crate::cli) fn step(&mut self, step: &CheckedStep) -> LineResult {
        self.wait(&step.delay)?;
        self.edges(&format!("at {}", step.time), &step.edges)?;
        let variables = step.variables.iter().map(ToString::to_string);
        self.list("", variables.chain(step.resets.iter().map(ToString::to_string)))
    }

    pub(in crate::cli) fn wait(&mut self, Delay { length, stopped, .. }: &Delay) -> LineResult {
        let Some(network) = self.model.network().filter(|_| !length.is_zero()) else {
            return Ok(());
        };
        let mut names = stopped.iter().map(|&clock| network.clock(clock).name.clone());
        match names.next() {
            None => self.line("wait", &length.to_string()),
            Some(first) => {
                self.list("wait", [format!("{length}  stopped: {first}")].into_iter().chain(names))
            }
        }
    }

    pub(in crate::cli) fn edges(&mut self, mut margin: &str, edges: &[TraceEdge]) -> LineResult {
        for edge in edges {
            self.line(std::mem::take(&mut margin), &edge_line(self.model, edge))?;
            let note = self.notes.entry(edge.id).or_insert_with(|| edge_note(self.model, edge));
            if let Some(note) = note.as_ref().map(|note| format!("  {note}")) {
                self.line("", &note)?;
            }
        }
        Ok(())
    }

    pub(in crate::cli) fn state(
        &mut self,
        margin: &str,
        shown: &TraceState,
        initial: &TraceState,
    ) -> LineResult {
        self.list(margin, state::locations(shown, initial))?;
        self.list("", state::values(shown))
    }

    pub(in crate::cli) fn paragraph(&mut self, margin: &str, paragraph: &Paragraph) -> LineResult {
        self.line(margin, &paragraph.heading)?;
        paragraph.details.iter().try_for_each(|detail| self.line("", &format!("  {detail}")))
    }

    /// The root causes come first, unless they would only repeat the list of processes.
    pub(in crate::cli) fn deadlock(
        &mut self,
        Deadlock { causes, blocked, .. }: &Deadlock,
    ) -> LineResult {
        let is_alone =
            |it: &RootCause| matches!(it, RootCause::Process { waiting, .. } if waiting.is_empty());
        let unfinished = blocked.iter().filter(|group| !group.first.edges.is_empty()).count();
        let shows_causes = !causes.iter().all(is_alone) || unfinished > causes.len();
        let mut margin = "because";
        for cause in causes.iter().filter(|_| shows_causes) {
            self.paragraph(std::mem::take(&mut margin), &explanation::root_cause(cause))?;
        }
        let reasons =
            if shows_causes { explanation::reasons } else { explanation::reasons_in_depth };
        let (shown, rest) = blocked.split_at(blocked.len().min(MOST_EXPLAINED));
        let mut margin = "deadlock";
        for group in shown {
            let heading = explanation::group_heading(group);
            self.paragraph(
                std::mem::take(&mut margin),
                &Paragraph { heading, details: reasons(&group.first) },
            )?;
        }
        match rest.iter().map(|group| 1 + group.others.len()).sum() {
            0 => Ok(()),
            more => {
                let more = counted(more, "more process", "more processes");
                self.line("", &format!("and {more}, which `--format json` explains"))
            }
        }
    }

    /// Items with commas between them, on as many lines as they need.
    pub(in crate::cli) fn list(
        &mut self,
        mut margin: &str,
        items: impl IntoIterator<Item = String>,
    ) -> LineResult {
        let mut line = String::new();
        for item in items {
            if !line.is_empty() && INDENT.len() + line.len() + item.len() + 3 > WIDTH {
                self.line(std::mem::take(&mut margin), &(std::mem::take(&mut line) + ","))?;
            }
            line += if line.is_empty() { "" } else { ", " };
            line += &item;
        }
        if line.is_empty() { Ok(()) } else { self.line(margin, &line) }
    }
}
