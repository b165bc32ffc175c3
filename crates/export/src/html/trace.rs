//! A trace as frames, each with only what changed, and its ending in words.

use std::io::{self, Write};

use serde::Serialize;
use serde_json::{Value, json};
use timedart_network::{ClockValue, Delay, Ending, Fraction, Network, TraceEdge, VariableValue};
use timedart_parser::document::{Document, Template};

use super::json;
use super::page::PageTrace;

/// Writes the frames of one trace.
pub(super) struct Frames<'a> {
    templates: Vec<&'a Template>,
    network: &'a Network,
}

/// A delay and what follows it. Numbers go as text, since JavaScript's hold only 53 bits.
#[derive(Serialize)]
struct Frame<'a> {
    delay: String,
    /// The clocks that stand still during the delay.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    stopped: Vec<u32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    channel: Option<&'a str>,
    moves: Vec<Move>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    clocks: Vec<(u32, String)>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    variables: Vec<(usize, String)>,
}

/// A process follows an arrow of its drawing.
#[derive(Serialize)]
struct Move {
    process: u32,
    edge: usize,
    #[serde(skip_serializing_if = "String::is_empty")]
    selected: String,
}

impl<'a> Frames<'a> {
    pub(super) fn new(document: &'a Document, network: &'a Network) -> Self {
        Frames { templates: document.templates().collect(), network }
    }

    /// Writes a trace as a JSON object, and gives the number of its steps.
    pub(super) fn write(&self, trace: &PageTrace, out: &mut dyn Write) -> io::Result<usize> {
        let (run, initial) = (trace.run, trace.run.initial());
        write!(out, r#"{{"frames":["#)?;
        json::write(out, &self.frame(&[], &initial.clocks, &initial.variables))?;
        let mut append = |delay: &Delay, frame: Frame| {
            let stopped = delay.stopped.iter().map(|clock| clock.0).collect();
            write!(out, ",")?;
            json::write(out, &Frame { delay: delay.length.to_string(), stopped, ..frame })
        };
        for step in run.steps(self.network) {
            append(&step.delay, self.frame(&step.edges, &step.resets, &step.variables))?;
        }
        if !run.final_delay().length.is_zero() {
            append(run.final_delay(), self.frame(&[], &[], &[]))?;
        }
        write!(out, r#"],"ending":"#)?;
        json::write(out, &ending(trace))?;
        write!(out, "}}").map(|()| run.length())
    }

    /// A frame with no delay.
    fn frame<'e>(
        &self,
        edges: &'e [TraceEdge],
        clocks: &[ClockValue],
        variables: &[VariableValue],
    ) -> Frame<'e> {
        Frame {
            delay: Fraction::ZERO.to_string(),
            stopped: Vec::new(),
            channel: edges.iter().find_map(|edge| Some(edge.sync.as_ref()?.channel.as_str())),
            moves: edges.iter().flat_map(|edge| self.moves(edge)).collect(),
            clocks: clocks.iter().map(|set| (set.clock.0, set.value.to_string())).collect(),
            variables: variables.iter().map(|set| (set.variable, set.value.to_string())).collect(),
        }
    }

    /// One move for each arrow that an edge follows: its own, and those out of branchpoints.
    fn moves(&self, edge: &TraceEdge) -> impl Iterator<Item = Move> {
        let template = self.templates[self.network.process(edge.process).template];
        let mut values = edge.selected.iter();
        self.network.edge(edge.id).parts().map(move |part| {
            let names = template.edges[part].select.iter().flat_map(|label| &label.value);
            let selected: Vec<_> = (names.zip(&mut values))
                .map(|(select, value)| format!("{} = {value}", select.name.text))
                .collect();
            Move { process: edge.process.0, edge: part, selected: selected.join(", ") }
        })
    }
}

fn ending(trace: &PageTrace) -> Value {
    let run = trace.run;
    let deadlock =
        ("deadlock", "Deadlock: from the last state, no action is ever possible.".to_owned());
    let (kind, summary) = match *run.ending() {
        Ending::Deadlock => deadlock,
        Ending::Reached if run.shows_deadlock() => deadlock,
        Ending::Reached => ("reached", "The last state is the one that was looked for.".to_owned()),
        Ending::EndlessWait => ("wait", "In the last state, time can pass for ever.".to_owned()),
        Ending::Loop { start, zeno } => ("loop", repetition(start + 1, run.length(), zeno)),
        Ending::Fault(_) if run.faulty_edges().is_empty() => {
            ("fault", "A run-time error occurs in the last state.".to_owned())
        }
        Ending::Fault(_) => {
            ("fault", "The step after the last fails with a run-time error.".to_owned())
        }
    };
    let loop_start = match *run.ending() {
        Ending::Loop { start, .. } => Some(start),
        _ => None,
    };
    json!({
        "kind": kind,
        "summary": summary,
        "holdups": trace.deadlock,
        "faulty_edges": Value::from_iter(run.faulty_edges().iter().map(TraceEdge::to_string)),
        "loop_start": loop_start,
    })
}

fn repetition(first: usize, last: usize, zeno: bool) -> String {
    let steps = if first == last {
        format!("Step {first} repeats")
    } else {
        format!("Steps {first} to {last} repeat")
    };
    format!("{steps} for ever{}.", if zeno { ", and no time need pass" } else { "" })
}
