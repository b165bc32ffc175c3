//! The locations and edges of a network, compiled for simulation.

use std::collections::HashMap;
use std::sync::Arc;

use timedart_code::{CompiledInteger, CompiledTests, CompiledUpdate};
use timedart_network::{
    Condition, Direction, Edge, EdgeId, Expr, Field, Location, LocationKind, Network, Node,
    ProcessId, Word,
};

use super::access::permanent_processes;
use super::code::{Compiler, StrictBounds};
use crate::condition::TimedCondition;
use crate::error::ProcessLocation;
use crate::objections::declared_channel;
use crate::signature::CellSignature;
use crate::state::{CompiledNumber, PermanentCounts, RunState};

/// A network, compiled into the tables that runs use.
pub(crate) struct CompiledAutomata {
    pub(crate) processes: Vec<CompiledProcess>,
    pub(crate) permanent: PermanentCounts,
    /// For each channel, the permanent processes that may receive on it, in order.
    pub(crate) listeners: Vec<Vec<usize>>,
    /// The signature of each clock.
    pub(crate) clocks: Vec<CellSignature>,
    pub(crate) setup: CompiledUpdate,
    pub(crate) before_update: Option<CompiledUpdate>,
    pub(crate) after_update: Option<CompiledUpdate>,
    /// Whether any invariant sets the rate of a clock.
    pub(crate) sets_rates: bool,
}

pub(crate) struct CompiledProcess {
    field: Field,
    pub(crate) locations: Vec<CompiledLocation>,
}

pub(crate) struct CompiledLocation {
    pub(crate) id: ProcessLocation,
    pub(crate) kind: LocationKind,
    /// The location's invariant, or `None` if that is `true`.
    pub(crate) invariant: Option<TimedCondition>,
    pub(crate) sets_rates: bool,
    pub(crate) exponential_rate: Option<CompiledNumber>,
    /// The clocks that the exponential rate reads, if it reads any.
    pub(crate) rate_clocks: Option<CellSignature>,
    /// The internal and sending edges, those on urgent channels first. At a branchpoint, its branches.
    pub(crate) output_groups: Vec<OutputGroup>,
    /// The receiving edges.
    pub(crate) inputs: Vec<CompiledEdge>,
    /// What the delay of a process in this location depends on, the location itself included.
    pub(crate) reads: CellSignature,
}

/// Outputs of one location, whose guards are tested by a single call as far as they read no clocks.
pub(crate) struct OutputGroup {
    /// For each edge, the part at the start of its guard that reads no clock.
    pub(crate) tests: CompiledTests,
    pub(crate) edges: Vec<CompiledEdge>,
    /// Whether the edges send on urgent channels.
    pub(crate) is_urgent: bool,
}

pub(crate) struct CompiledEdge {
    pub(crate) id: EdgeId,
    pub(crate) process: ProcessId,
    pub(crate) channel: Option<CompiledInteger>,
    /// The branchpoint that the edge enters, if it enters one.
    pub(crate) branchpoint: Option<u32>,
    /// The edge's guard, without the part that its [`OutputGroup`] tests. `None` stands for `true`.
    pub(crate) guard: Option<TimedCondition>,
    pub(crate) weight: CompiledNumber,
    /// The edge's updates, and then the move to its target.
    pub(crate) update: CompiledUpdate,
    /// What a transition with this edge may write, besides the updates of its other edges.
    pub(crate) writes: CellSignature,
    /// The permanent processes that read some cell of `writes` in any of their locations.
    pub(crate) readers: Arc<[usize]>,
    /// Set if it pays to find out which cells of `writes` an update has really changed.
    pub(crate) watched: Option<Arc<WatchedWords>>,
}

/// The words of the state that an edge may write.
///
/// An update such as `queue[i] = 1` may write any element, and so concerns every process that reads
/// one. Comparing these words before and after the update leaves only the readers of one word.
pub(crate) struct WatchedWords {
    /// Each word, with the cells in it that the edge may write.
    pub(crate) words: Vec<(usize, CellSignature)>,
    /// What the edge writes whatever its update does, such as the location of its process.
    pub(crate) always_written: CellSignature,
}

impl WatchedWords {
    /// What the edge has written, given the values that the words had `before` its update.
    #[inline]
    pub(crate) fn changed_cells(&self, before: &[Word], state: &[Word]) -> CellSignature {
        let mut changed = self.always_written;
        for (&(word, cells), &old) in self.words.iter().zip(before) {
            if state[word] != old {
                changed |= cells;
            }
        }
        changed
    }
}

impl CompiledAutomata {
    /// Where the process with this index is.
    #[inline]
    pub(crate) fn location(&self, process: usize, state: &RunState) -> &CompiledLocation {
        let process = &self.processes[process];
        &process.locations[process.field.get(&state.words) as usize]
    }
}

impl<'n> Compiler<'n> {
    /// This must come after the query is compiled, so that edges write the locations that it tests.
    pub(crate) fn automata(&mut self) -> CompiledAutomata {
        let network = self.network;
        let permanent_processes = permanent_processes(network);
        let mut processes = Vec::new();
        for (index, process) in network.processes.iter().enumerate() {
            let locations = process.locations.iter().zip(0..).map(|(it, location)| {
                self.location(it, ProcessLocation { process: ProcessId::new(index), location })
            });
            processes
                .push(CompiledProcess { field: process.location, locations: locations.collect() });
        }
        let mut listeners = vec![Vec::new(); network.channels.len()];
        for edge in network.edges.iter().filter(|edge| edge.process.index() < permanent_processes) {
            let Some(sync) = edge.sync.as_ref().filter(|_| is_input(edge)) else { continue };
            for channel in self.channels(&sync.channel) {
                if listeners[channel].last() != Some(&edge.process.index()) {
                    listeners[channel].push(edge.process.index());
                }
            }
        }
        self.connect_writers_to_readers(&mut processes, permanent_processes);
        let first_dynamic = network.processes.get(permanent_processes);
        CompiledAutomata {
            sets_rates: processes.iter().flat_map(|it| &it.locations).any(|it| it.sets_rates),
            processes,
            permanent: PermanentCounts {
                processes: permanent_processes,
                clocks: first_dynamic
                    .map_or(network.clocks.len(), |it| self.access.clocks_among(&it.cells).start),
            },
            listeners,
            clocks: (0..network.clocks.len()).map(|clock| self.access.of_clock(clock)).collect(),
            setup: self.update(&network.setup),
            before_update: self.optional_update(&network.before_update),
            after_update: self.optional_update(&network.after_update),
        }
    }

    /// Fills in the `writes` and `readers` of each edge, once all that is read is known.
    fn connect_writers_to_readers(&mut self, processes: &mut [CompiledProcess], permanent: usize) {
        let network = self.network;
        let hooks = network.before_update.iter().chain(&network.after_update).map(Node::Expr);
        let always_written =
            self.access.of(hooks).writes | CellSignature::TRANSITION | CellSignature::INTEGRATION;
        let read_anywhere = |process: &CompiledProcess| {
            process.locations.iter().fold(CellSignature::NONE, |all, it| all | it.reads)
        };
        let reads: Vec<_> = processes[..permanent].iter().map(read_anywhere).collect();
        let word_cells = self.access.of_each_word();
        let mut known = HashMap::new();
        for location in processes.iter_mut().flat_map(|process| &mut process.locations) {
            let outputs = location.output_groups.iter_mut().flat_map(|group| &mut group.edges);
            for compiled in outputs.chain(&mut location.inputs) {
                let edge = network.edge(compiled.id);
                let always_written = always_written
                    | self.access.of_location(edge.process)
                    | self.access.of_tested_location(edge.process, edge.source)
                    | self.access.of_tested_location(edge.process, edge.target);
                let updated = self.access.of(edge.update.iter().map(Node::Expr)).writes;
                let writes = always_written | updated;
                let connect = || {
                    let readers: Arc<[_]> =
                        (0..permanent).filter(|&it| reads[it].meets(writes)).collect();
                    let watched = watched_words(&word_cells, updated, readers.len());
                    (readers, watched.map(|words| Arc::new(WatchedWords { words, always_written })))
                };
                (compiled.readers, compiled.watched) =
                    known.entry((always_written, updated)).or_insert_with(connect).clone();
                compiled.writes = writes;
            }
        }
    }

    fn optional_update(&mut self, updates: &'n [Expr]) -> Option<CompiledUpdate> {
        (!updates.is_empty()).then(|| self.update(updates))
    }

    fn location(&mut self, location: &'n Location, id: ProcessLocation) -> CompiledLocation {
        let edges = location.edges.iter().map(|&edge| (edge, self.network.edge(edge)));
        let (inputs, outputs): (Vec<_>, Vec<_>) = edges.partition(|(_, edge)| is_input(edge));

        let rate = self.access.of(location.rate.as_deref().map(Node::Real));
        let guards = outputs.iter().map(|(_, edge)| &edge.guard);
        let conditions = self.access.of(guards.chain([&location.invariant]).map(Node::Condition));
        let mut reads = conditions.reads | rate.reads | self.access.of_location(id.process);
        if !rate.clocks.is_empty() {
            // The delay is not memoryless, so it must really be drawn anew after each transition.
            reads |= CellSignature::TRANSITION;
        }

        let (urgent, others): (Vec<_>, Vec<_>) =
            outputs.into_iter().partition(|(_, edge)| is_urgent(self.network, edge));
        let groups = urgent.chunks(CompiledTests::MOST).chain(others.chunks(CompiledTests::MOST));
        let invariant = &location.invariant;
        CompiledLocation {
            id,
            kind: location.kind,
            invariant: (*invariant != Condition::TRUE)
                .then(|| self.condition(invariant, StrictBounds::Closed)),
            sets_rates: invariant.leaves().any(|leaf| matches!(leaf, Condition::Rate(_))),
            exponential_rate: location.rate.as_deref().map(|rate| self.real(rate)),
            rate_clocks: (!rate.clocks.is_empty()).then_some(rate.clocks),
            output_groups: groups.map(|edges| self.output_group(edges)).collect(),
            inputs: inputs
                .into_iter()
                .map(|(id, edge)| self.edge(edge, id, conjuncts(&edge.guard)))
                .collect(),
            reads,
        }
    }

    fn output_group(&mut self, outputs: &[(EdgeId, &'n Edge)]) -> OutputGroup {
        let (mut tests, mut edges) = (Vec::new(), Vec::new());
        for &(id, edge) in outputs {
            let (test, rest) = match conjuncts(&edge.guard) {
                [Condition::Test(test, _), rest @ ..] if !self.reads_clocks(Node::Expr(test)) => {
                    (Some(test), rest)
                }
                all => (None, all),
            };
            tests.push(test);
            edges.push(self.edge(edge, id, rest));
        }
        OutputGroup {
            tests: self.tests(&tests),
            edges,
            is_urgent: is_urgent(self.network, outputs[0].1),
        }
    }

    /// Compiles an edge, with the conjunction of `guard` in place of its own.
    fn edge(&mut self, edge: &'n Edge, id: EdgeId, guard: &'n [Condition]) -> CompiledEdge {
        let network = self.network;
        let enters_branchpoint = network.target(edge).kind == LocationKind::Branchpoint;
        let mut update = self.update(&edge.update);
        if !enters_branchpoint {
            update = update.then_set(network.process(edge.process).location, edge.target as i32);
        }
        CompiledEdge {
            id,
            process: edge.process,
            channel: edge.sync.as_ref().map(|sync| self.index(&sync.channel)),
            branchpoint: enters_branchpoint.then_some(edge.target),
            guard: (!guard.is_empty()).then(|| self.conjunction(guard, StrictBounds::AsWritten)),
            weight: edge
                .weight
                .as_deref()
                .map_or(CompiledNumber::constant(1.0), |it| self.real(it)),
            update,
            writes: CellSignature::ALL,
            readers: Arc::default(),
            watched: None,
        }
    }
}

/// The words with cells in `updated`, if watching them is likely to cost less than it saves.
fn watched_words(
    word_cells: &[CellSignature],
    updated: CellSignature,
    readers: usize,
) -> Option<Vec<(usize, CellSignature)>> {
    /// Watching this many words costs about as much as one needless draw of a delay.
    const WORDS_FOR_A_READER: usize = 8;
    // The process of the edge draws anyway, and so usually does one other reader.
    let most = WORDS_FOR_A_READER * readers.checked_sub(2).filter(|&others| others > 0)?;
    let words = word_cells.iter().enumerate().filter(|(_, cells)| cells.meets(updated));
    let words: Vec<_> =
        words.map(|(word, &cells)| (word, cells & updated)).take(most + 1).collect();
    (2..=most).contains(&words.len()).then_some(words)
}

fn conjuncts(guard: &Condition) -> &[Condition] {
    match guard {
        Condition::All(members) => members,
        other => std::slice::from_ref(other),
    }
}

fn is_urgent(network: &Network, edge: &Edge) -> bool {
    let channel = edge.sync.as_ref().and_then(|sync| declared_channel(network, sync));
    channel.is_some_and(|channel| channel.urgent)
}

fn is_input(edge: &Edge) -> bool {
    edge.sync.as_ref().is_some_and(|sync| sync.direction == Direction::Receive)
}
