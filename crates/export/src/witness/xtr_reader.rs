//! Reads the `.xtr` files of UPPAAL's simulator, and our own.
//!
//! Such a file has no delays, so they are worked out from the model. The file's zones are therefore
//! skipped. So it does not matter that UPPAAL 5 has a clock `#time` in them and UPPAAL 4 has not.

use std::collections::HashMap;
use std::fmt;
use std::iter::Peekable;

use timedart_network::{CheckedRun, EdgeId, ProcessId, Storage, TimingError, TraceState};

use super::model::{LabelledNetwork, location_numbers};
use super::run::LabelledRun;

/// Why a file is not a trace of a model.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct XtrError {
    /// The line of the file, from 1.
    pub line: usize,
    /// What is wrong with the offending line of the `.xtr` file.
    pub message: String,
}

/// The discrete part of a state, as the file has it.
struct WrittenState {
    line: usize,
    locations: Vec<i64>,
    values: Vec<i64>,
}

/// A process follows one written edge.
struct WrittenEdge {
    process: i64,
    /// The edge's position in the template, from 0.
    number: i64,
    selected: Vec<i64>,
}

/// The process of an edge, the positions of its written parts, and their `select` values.
#[derive(PartialEq, Eq, Hash)]
struct EdgeKey {
    process: i64,
    parts: Vec<i64>,
    selected: Vec<i64>,
}

struct Token<'t> {
    line: usize,
    text: &'t str,
}

struct Tokens<'t> {
    rest: Peekable<Box<dyn Iterator<Item = Token<'t>> + 't>>,
    /// The line of the last token.
    line: usize,
}

impl LabelledNetwork<'_> {
    /// Reads an `.xtr` file, and gives each of its actions the earliest delay that fits.
    ///
    /// # Errors
    /// If the text is no such file, or its steps or states are not those of this model.
    pub fn read_xtr(&self, text: &str) -> Result<CheckedRun, XtrError> {
        let mut tokens = Tokens::new(text.strip_prefix('\u{feff}').unwrap_or(text));
        let ids = self.edge_ids();
        let mut states = vec![tokens.state()?];
        let processes = self.network.processes.len();
        if states[0].locations.len() != processes {
            let found = states[0].locations.len();
            let message = format!("the trace has {found} processes, but the model has {processes}");
            return Err(XtrError { line: states[0].line, message });
        }
        let mut actions = Vec::new();
        let mut lines = Vec::new();
        // A step's target state comes before its transition.
        while !tokens.take_if(".") {
            states.push(tokens.state()?);
            let written = tokens.transition()?;
            actions.push(self.action(&ids, &written).map_err(|message| tokens.error(message))?);
            lines.push(tokens.line);
        }
        if let Some(Token { line, .. }) = tokens.rest.next() {
            return Err(XtrError {
                line,
                message: "there is text after the end of the trace".into(),
            });
        }
        let run = CheckedRun::with_earliest_delays(self.network, actions).map_err(|error| {
            let line = match error {
                TimingError::Disabled(step) | TimingError::NoDelays(step) => lines.get(step),
                TimingError::TooLarge => None,
            };
            XtrError { line: line.copied().unwrap_or(1), message: error.to_string() }
        })?;
        let numbers: Vec<_> = self.network.processes.iter().map(location_numbers).collect();
        let (order, mut states) = (self.variable_order(), states.into_iter());
        LabelledRun { model: self, run: &run }.each_state(|state, _| {
            let written = states.next().expect("each action has its state");
            match self.difference(state, &written, &numbers, &order) {
                Some(message) => Err(XtrError { line: written.line, message }),
                None => Ok(()),
            }
        })?;
        Ok(run)
    }

    fn edge_ids(&self) -> HashMap<EdgeKey, EdgeId> {
        let each = self.network.edges.iter().enumerate().map(|(index, edge)| {
            let key = EdgeKey {
                process: edge.process.0.into(),
                parts: edge.parts().map(|part| part as i64).collect(),
                selected: edge.selected.iter().copied().map(i64::from).collect(),
            };
            (key, EdgeId::new(index))
        });
        each.collect()
    }

    fn action(
        &self,
        ids: &HashMap<EdgeKey, EdgeId>,
        written: &[WrittenEdge],
    ) -> Result<Vec<EdgeId>, String> {
        let edges = written.chunk_by(|a, b| a.process == b.process).map(|parts| {
            let process = parts[0].process;
            let known =
                usize::try_from(process).ok().filter(|&it| it < self.network.processes.len());
            let known =
                known.ok_or_else(|| format!("the model has no process number {process}"))?;
            // UPPAAL writes a branch before the edge that leads to it.
            let key = EdgeKey {
                process,
                parts: parts.iter().rev().map(|part| part.number).collect(),
                selected: parts.iter().rev().flat_map(|part| part.selected.clone()).collect(),
            };
            ids.get(&key).copied().ok_or_else(|| {
                let name = &self.network.process(ProcessId::new(known)).name;
                let values = match &key.selected[..] {
                    [] => String::new(),
                    values => format!(" with the `select` values {values:?}"),
                };
                let number = key.parts[0].saturating_add(1);
                format!("{name} has no edge {number}{values} whose guard can hold")
            })
        });
        edges.collect()
    }

    /// How a state of the file differs from the one that its steps lead to in this model.
    fn difference(
        &self,
        state: &TraceState,
        written: &WrittenState,
        location_numbers: &[Vec<usize>],
        variable_order: &[usize],
    ) -> Option<String> {
        for (process, at) in state.locations.iter().enumerate() {
            let number = location_numbers[process][at.location as usize] as i64;
            if written.locations.get(process) != Some(&number) {
                return Some(format!("the model is in {at} here, but the trace is not"));
            }
        }
        // UPPAAL CORA adds cells for the cost, and then the values cannot be matched.
        if written.values.len() != variable_order.len() {
            return None;
        }
        variable_order.iter().zip(&written.values).find_map(|(&index, &value)| {
            let own = &state.variables[index];
            let counts = self.network.variables[index].storage != Storage::Meta;
            (counts && i64::from(i32::from(own.value)) != value)
                .then(|| format!("the model has {own} here, but the trace has {value}"))
        })
    }
}

impl<'t> Tokens<'t> {
    fn new(text: &'t str) -> Self {
        let tokens = text.lines().zip(1..).flat_map(|(text, line)| {
            // The GUI writes no blank before a semicolon.
            let words = text.split_whitespace().flat_map(|word| match word.strip_suffix(';') {
                Some(number) => [number, ";"],
                None => [word, ""],
            });
            words.filter(|word| !word.is_empty()).map(move |text| Token { line, text })
        });
        let tokens: Box<dyn Iterator<Item = _>> = Box::new(tokens);
        Tokens { rest: tokens.peekable(), line: 1 }
    }

    fn state(&mut self) -> Result<WrittenState, XtrError> {
        let line = self.rest.peek().map_or(self.line, |token| token.line);
        let locations = self.list()?;
        loop {
            match self.list()?.len() {
                0 => return Ok(WrittenState { line, locations, values: self.list()? }),
                3 => {}
                _ => return Err(self.error("a bound on clocks must have three numbers".into())),
            }
        }
    }

    fn transition(&mut self) -> Result<Vec<WrittenEdge>, XtrError> {
        let mut entries = Vec::new();
        let mut pending: Vec<(usize, i64)> = Vec::new();
        while !self.take_if(".") {
            if self.take_if(";") {
                entries.push(Vec::from_iter(pending.drain(..).map(|(_, number)| number)));
            } else {
                let number = self.number()?;
                pending.push((self.line, number));
            }
        }
        // The old form has no semicolons, has an edge on each line, and counts edges from 1.
        let first_number = i64::from(entries.is_empty());
        let lines = pending.chunk_by(|a, b| a.0 == b.0);
        entries.extend(lines.map(|line| line.iter().map(|&(_, number)| number).collect()));
        let edges = entries.iter().map(|entry| match entry[..] {
            [process, number, ref selected @ ..] => Some(WrittenEdge {
                process,
                number: number.saturating_sub(first_number),
                selected: selected.to_vec(),
            }),
            _ => None,
        });
        let edges = edges.collect::<Option<Vec<_>>>().filter(|edges| !edges.is_empty());
        edges.ok_or_else(|| self.error("a transition must name a process and its edge".into()))
    }

    /// Numbers, up to and with the dot that ends them.
    fn list(&mut self) -> Result<Vec<i64>, XtrError> {
        let mut numbers = Vec::new();
        while !self.take_if(".") {
            numbers.push(self.number()?);
        }
        Ok(numbers)
    }

    fn number(&mut self) -> Result<i64, XtrError> {
        let token =
            self.rest.next().ok_or_else(|| self.error("the trace ends too early".into()))?;
        self.line = token.line;
        token.text.parse().map_err(|_| {
            let start: String = token.text.chars().take(20).collect();
            self.error(format!("expected a number of an `.xtr` trace, found `{start}`"))
        })
    }

    fn take_if(&mut self, text: &str) -> bool {
        self.rest.next_if(|token| token.text == text).map(|token| self.line = token.line).is_some()
    }

    fn error(&self, message: String) -> XtrError {
        XtrError { line: self.line, message }
    }
}

impl fmt::Display for XtrError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "line {}: {}", self.line, self.message)
    }
}

impl std::error::Error for XtrError {}
