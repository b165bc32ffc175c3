//! `load` and `save`.

use std::io::{self, Write};
use std::path::Path;

use timedart_export::{LabelledNetwork, Page, PageQuery, TraceFormat, write_html};
use timedart_network::{CheckedRun, MadeMove, Simulation};
use timedart_parser::{Diagnostic, printable};

use crate::cli::output::Outputs;
use crate::cli::page::explained_run;
use crate::codes;
use crate::model::read_file;
use crate::simulator::{MOST_ACTIONS, Simulator};

/// Reads a UPPAAL trace of the simulator's model.
pub(super) fn load(simulator: &Simulator, path: &Path) -> Result<CheckedRun, Diagnostic> {
    let bytes = read_file(path)?;
    labelled(simulator).read_xtr(&String::from_utf8_lossy(&bytes)).map_err(|error| {
        let message = format!("cannot follow the trace {}: {error}", path.display());
        Diagnostic::new(codes::FILE, message).help(
            "it must be an `.xtr` file that was saved for this model, with the same constants",
        )
    })
}

/// Writes the run so far, in the form that the file's extension names.
pub(super) fn save(simulator: &Simulator, model: &Path, path: &Path) -> Result<(), Diagnostic> {
    let write = match path.extension().unwrap_or_default().to_ascii_lowercase().to_str() {
        Some("xtr") => xtr,
        Some("html") => page,
        Some("txt") => script,
        _ => {
            let message = format!("cannot tell in which form to write {}", path.display());
            let help = "end the name in .xtr for UPPAAL, .html for a page, or .txt for a script";
            return Err(Diagnostic::new(codes::FILE, message).help(help));
        }
    };
    let output = Outputs::protecting_inputs(model, None).claim(path)?;
    output.write(|out| write(simulator, &simulator.checked_run(), out))
}

fn xtr(simulator: &Simulator, run: &CheckedRun, out: &mut dyn Write) -> io::Result<()> {
    labelled(simulator).write_trace(run, TraceFormat::Xtr, out)
}

fn page(simulator: &Simulator, run: &CheckedRun, out: &mut dyn Write) -> io::Result<()> {
    let model = &*simulator.model;
    let query = PageQuery {
        formula: "a simulated run",
        verdict: if run.shows_deadlock() { "deadlock" } else { "complete" }.to_owned(),
        ..explained_run(model, run, "")
    };
    let page = Page {
        model: &model.name,
        sources: &model.sources,
        document: &model.document,
        network: model.network(),
        status: model.status().to_string(),
        diagnostics: &[],
        queries: vec![query],
    };
    write_html(&page, &[], out)
}

/// The commands that make the run again. Unlike an `.xtr` file, they keep its delays.
fn script(simulator: &Simulator, run: &CheckedRun, out: &mut dyn Write) -> io::Result<()> {
    let network = simulator.network();
    let mut simulation = Simulation::of_run(run);
    simulation.go_to(network, 0);
    loop {
        let before = simulation.actions(network, MOST_ACTIONS);
        match simulation.forward(network) {
            None => return Ok(()),
            Some(MadeMove::Wait(delay)) => writeln!(out, "wait {}", delay.length)?,
            Some(MadeMove::Step(step)) => {
                let delay = step.delay.length;
                let index = before
                    .iter()
                    .position(|it| it.edges == step.edges && it.window.contains(delay));
                let index =
                    index.ok_or_else(|| io::Error::other("a state has too many actions"))?;
                let edges = Vec::from_iter(step.edges.iter().map(ToString::to_string)).join(", ");
                writeln!(out, "# {}\ntake {} after {delay}", printable(&edges), index + 1)?;
            }
        }
    }
}

fn labelled<'s>(simulator: &'s Simulator) -> LabelledNetwork<'s> {
    LabelledNetwork::new(&simulator.model.sources, &simulator.model.document, simulator.network())
}
