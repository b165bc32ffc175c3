//! The `.if` form: the names and labels that the numbers of an `.xtr` trace stand for.

use std::collections::HashMap;

use indexmap::IndexSet;
use timedart_network::{Cell, ChannelId, LocationKind, Network, Process, Storage, TraceSync};
use timedart_parser::ast::ExprKind;
use timedart_parser::document::Edge;

use super::labels::word;
use super::model::LabelledNetwork;

/// For a process and one of its written edges, the channel if that is always the same.
type FixedChannels = HashMap<(usize, usize), Option<ChannelId>>;

impl LabelledNetwork<'_> {
    /// What `UPPAAL_COMPILE_ONLY` makes verifyta print, less the bytecode and the constants.
    pub fn intermediate(&self) -> String {
        let network = self.network;
        let (mut layout, fixed) = (self.cells(), fixed_channels(network));
        let (mut processes, mut locations, mut edges) = (Vec::new(), Vec::new(), Vec::new());
        let mut expressions = IndexSet::new();
        let mut key = |text: String| expressions.insert_full(text).0;
        for (number, process) in network.processes.iter().enumerate() {
            let first = layout.len();
            let initial = first + process.location.get(network.memory.initial()) as usize;
            processes.push(format!("{number}:{initial}:{}", process.name));
            for (index, location) in process.locations.iter().enumerate() {
                layout.push(format!("location:{}:{}", flag(location.kind), word(&location.name)));
                // A branchpoint has a cell, so that edges can name it, but no number in a trace.
                if location.kind != LocationKind::Branchpoint {
                    let invariant = key(self.invariant(process, index).unwrap_or("1".to_owned()));
                    locations.push(format!("{}:{number}:{invariant}", first + index));
                }
            }
            for (index, edge) in self.template(process).edges.iter().enumerate() {
                let (source, target) = (first + edge.source, first + edge.target);
                let sync = self.sync(process, edge, fixed.get(&(number, index)).copied().flatten());
                let [guard, sync, update] =
                    [self.guard(&[edge]), sync, self.update(&[edge])].map(&mut key);
                edges.push(format!("{number}:{source}:{target}:{guard}:{sync}:{update}"));
            }
        }
        let sections = [
            ("layout", numbered(layout, ":")),
            ("instructions", Vec::new()),
            ("processes", processes),
            ("locations", locations),
            ("edges", edges),
            ("expressions", numbered(expressions, ":::")),
        ];
        let lines = sections.iter().flat_map(|(name, rows)| {
            std::iter::once(*name).chain(rows.iter().map(String::as_str)).chain([""])
        });
        lines.flat_map(|line| [line, "\n"]).collect()
    }

    /// The clocks and variables, in the order of a trace's.
    fn cells(&self) -> Vec<String> {
        let clocks =
            self.clocks().enumerate().map(|(number, name)| format!("clock:{number}:{name}"));
        let variables = self.variable_order().into_iter().enumerate().map(|(number, index)| {
            let variable = &self.network.variables[index];
            let kind = if variable.storage == Storage::Meta { "meta" } else { "var" };
            let (range, initial) =
                (variable.field.range(), variable.field.get(self.network.memory.initial()));
            format!("{kind}:{}:{}:{initial}:{number}:{}", range.low, range.high, variable.name)
        });
        clocks.chain(variables).collect()
    }

    /// PyUPPAAL takes this text for the action, so `go[id]!` is written `go[2]!` where that is
    /// known. A parameter keeps its name, because PyUPPAAL puts in the argument itself.
    fn sync(&self, process: &Process, edge: &Edge, fixed: Option<ChannelId>) -> String {
        let Some(label) = &edge.synchronisation else { return "0".to_owned() };
        let (channel, direction) = (&label.value.channel, label.value.direction);
        let mut parameters = self.template(process).parameters.iter().flatten();
        let is_parameter = matches!(&channel.kind, ExprKind::Name(name)
            if parameters.any(|parameter| parameter.name.text == *name));
        let channel = match fixed.filter(|_| !is_parameter) {
            Some(fixed) => self.network.channel(fixed).name.clone(),
            None => self.code(channel.span),
        };
        TraceSync { channel, direction }.to_string()
    }
}

fn fixed_channels(network: &Network) -> FixedChannels {
    let mut fixed = FixedChannels::new();
    for edge in &network.edges {
        let address = edge.sync.as_ref().and_then(|sync| sync.channel.address());
        let channel = match address.map(|address| network.memory.cell(address)) {
            Some(Cell::Channel(channel)) => Some(channel),
            _ => None,
        };
        for part in edge.parts() {
            let known = fixed.entry((edge.process.index(), part)).or_insert(channel);
            *known = known.filter(|_| *known == channel);
        }
    }
    fixed
}

fn flag(kind: LocationKind) -> &'static str {
    match kind {
        LocationKind::Normal => "",
        LocationKind::Urgent => "urgent",
        LocationKind::Committed | LocationKind::Branchpoint => "committed",
    }
}

fn numbered(rows: impl IntoIterator<Item = String>, separator: &str) -> Vec<String> {
    rows.into_iter().enumerate().map(|(index, row)| format!("{index}{separator}{row}")).collect()
}
