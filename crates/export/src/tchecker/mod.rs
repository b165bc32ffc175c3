//! A network in TChecker's format, with one process for each of its own.

mod channels;
mod guard;
mod inline;
mod labels;
mod limits;
mod monitor;
mod operators;
mod system;
mod targets;
mod term;
mod update;
mod variables;

use std::rc::Rc;

use channels::SynchronisationWriter;
use guard::Guard;
use inline::Translation;
use labels::{LabelTranslator, PlainEdge};
pub use limits::{Caveat, Inexpressible};
use limits::{TranslationResult, refuse};
use system::{Edge, Event, INTERNAL, KEYWORDS, Location, Process, SyncParticipant, System};
pub(crate) use system::{braced, flag};
use targets::QueryLabelWriter;
use timedart_network::{Condition, LocationKind, Network, ProcessId, Semantics};
use update::{Update, UpdateStatement};

use crate::conversion::{Converted, NumberedQuery};
use crate::identifiers::Identifiers;

/// TChecker numbers the integers of a state with 16 bits.
const MOST_INTEGERS: usize = 65_535;

/// A network that has been written for TChecker.
#[derive(Clone, Debug)]
pub struct TcheckerNetwork {
    /// The file, and the queries that it has no label for.
    pub converted: Converted,
    /// What a user should know before running TChecker on the written file.
    pub caveats: Vec<Caveat>,
}

/// Writes a network of timed automata in TChecker's format, without searching it.
///
/// The result reaches the same locations with the same values of variables and clocks. A run-time
/// error of the model makes TChecker stop with an error. Each location gets a label such as
/// `P_done`, and the target of each `E<>` or `A[]` query gets one such as `query_1`.
///
/// This recurses on the nesting of the model's code, so a large model needs a large stack.
///
/// ```
/// use timedart_parser::{Sources, parse_model};
///
/// let text = "int[0,3] n; clock x; void count() { if (n < 3) n++; }
///     process P() { state a; init a; trans a -> a { guard x >= 2; assign count(), x = 0; }; }
///     system P;";
/// let mut sources = Sources::new();
/// let file = sources.add("model.xta", text.into())?;
/// let (document, _) = parse_model(&mut sources, file);
/// let model = timedart_network::compile(&sources, &document, &[]).0.unwrap();
///
/// let written = timedart_export::tchecker(model.network(), &[]).unwrap();
/// let edge = "edge:P:a:a:tau{provided: x >= 2 : do: if n < 3 then n = n + 1 end; x = 0}";
/// assert!(written.converted.text.contains(edge));
/// # Ok::<(), timedart_parser::Diagnostic>(())
/// ```
pub fn tchecker(
    network: &Network,
    queries: &[NumberedQuery],
) -> Result<TcheckerNetwork, Inexpressible> {
    refuse_stopwatches(network)?;
    let translation = Translation::new(network);
    let labels = LabelTranslator::new(&translation);
    let anywhere = network.processes[0].locations[0].span;
    let mut system = System { processes: processes(&labels, queries)?, ..System::default() };
    let edges = labels.edges()?;
    refuse_priorities(network, &edges)?;
    refuse_broken_start(network)?;

    let channels = channels::users(&translation, &edges);
    let mut events = Identifiers::avoiding(INTERNAL);
    let mut wiring = SynchronisationWriter { translation: &translation, system: &mut system };
    wiring.add_internal(&edges)?;
    for (channel, users) in &channels {
        wiring.add_channel(*channel, users, &mut events)?;
    }
    let is_urgent = monitor::urgency(&translation, &channels)?;
    monitor::add(&mut system, &is_urgent, labels.after_update(anywhere)?);

    let (mut legend, mut left_out) = (String::new(), Vec::new());
    let mut targets = QueryLabelWriter::new(&labels);
    for query in queries {
        match targets.add(&mut system, query) {
            Ok(()) => legend += &(query.legend() + "\n"),
            Err(reason) => left_out.push((query.number, reason)),
        }
    }
    track_locations(&translation, &mut system);
    set_initial_clocks(&translation, &mut system);

    let variables = &translation.variables;
    if variables.integers() > MOST_INTEGERS {
        return refuse(
            anywhere,
            "the model has more than the 65535 integers that TChecker can hold",
        );
    }
    let text = format!("{legend}system:network\n{variables}{system}");
    Ok(TcheckerNetwork {
        converted: Converted { text, left_out },
        caveats: translation.caveats.take(),
    })
}

/// The network's processes with their locations, and no edges yet.
fn processes(
    labels: &LabelTranslator,
    queries: &[NumberedQuery],
) -> TranslationResult<Vec<Process>> {
    let query_labels: Vec<_> = queries.iter().map(NumberedQuery::label).collect();
    let mut label_names = Identifiers::avoiding(&query_labels.join(" "));
    let mut process_names = Identifiers::avoiding(KEYWORDS);
    let mut processes = Vec::new();
    for (index, process) in labels.network.processes.iter().enumerate() {
        let initial = process.location.get(labels.network.memory.initial()) as usize;
        let mut names = Identifiers::avoiding(KEYWORDS);
        let mut locations = Vec::new();
        for (at, location) in process.locations.iter().enumerate() {
            locations.push(Location {
                name: names.fresh(&location.name),
                kind: location.kind,
                is_initial: at == initial,
                invariant: labels.invariant(index, at)?,
                labels: vec![label_names.fresh(&format!("{} {}", process.name, location.name))],
            });
        }
        processes.push(Process {
            name: process_names.fresh(&process.name),
            locations,
            edges: Vec::new(),
        });
    }
    Ok(processes)
}

fn refuse_stopwatches(network: &Network) -> TranslationResult<()> {
    let mut leaves = network.locations().flat_map(|location| location.invariant.leaves());
    leaves.try_for_each(|leaf| match leaf {
        Condition::Rate(rate) => refuse(rate.span, "TChecker has no stopwatches"),
        _ => Ok(()),
    })
}

/// Priorities do no harm where all edges have the same.
fn refuse_priorities(network: &Network, edges: &[PlainEdge]) -> TranslationResult<()> {
    let priority = |edge: &&PlainEdge| {
        let channel = edge.sync.map(|(channel, _)| network.channel(channel).priority);
        (channel.unwrap_or(network.default_priority), network.process(edge.process).priority)
    };
    match (edges.iter().min_by_key(priority), edges.iter().rev().max_by_key(priority)) {
        (Some(lowest), Some(highest)) if priority(&lowest) != priority(&highest) => refuse(
            highest.span,
            "this has priority over another edge, and TChecker has no priorities",
        ),
        _ => Ok(()),
    }
}

/// An initial state that breaks an invariant is an error for us. TChecker would find no state at
/// all, and call every target unreachable.
fn refuse_broken_start(network: &Network) -> TranslationResult<()> {
    let mut semantics = Semantics::new(network, 1);
    let initial = semantics.initial();
    for process in &network.processes {
        let location = process.current(&initial.discrete);
        if semantics.holds(&location.invariant, &initial) != Ok(true) {
            let span = location.invariant.span().unwrap_or(location.span);
            return refuse(span, "the initial state breaks this invariant");
        }
    }
    Ok(())
}

/// Makes the edges of each process update its location variable, if some guard reads that.
fn track_locations(translation: &Translation, system: &mut System) {
    for (index, original) in translation.network.processes.iter().enumerate() {
        let Some(variable) = translation.variables.location_variable(ProcessId::new(index)) else {
            continue;
        };
        for edge in &mut system.processes[index].edges {
            if edge.source != edge.target && edge.target < original.locations.len() {
                let value = (edge.target as i32).into();
                let commands = &mut Rc::make_mut(&mut edge.update).commands;
                commands.push(UpdateStatement::Assign { target: variable.clone(), value });
            }
        }
    }
}

/// TChecker's clocks all start at 0. If one of ours does not, the processes start in an extra
/// location, and leave it together by a step that sets the clocks.
fn set_initial_clocks(translation: &Translation, system: &mut System) {
    let network = translation.network;
    let clocks = network.clocks.iter().enumerate().filter(|(_, clock)| clock.initial != 0);
    let commands: Vec<_> = clocks
        .map(|(index, clock)| UpdateStatement::Assign {
            target: translation.variables.clock(index),
            value: clock.initial.into(),
        })
        .collect();
    if commands.is_empty() {
        return;
    }
    let name = "start__clocks";
    let event = Event::from(name);
    let mut update = Rc::new(Update { commands, ..Update::default() });
    let mut participants = Vec::new();
    for (index, original) in network.processes.iter().enumerate() {
        let process = &mut system.processes[index];
        let initial = original.location.get(network.memory.initial()) as usize;
        process.locations[initial].is_initial = false;
        let start = Location { is_initial: true, ..Location::new(name, LocationKind::Urgent) };
        let edge = Edge::new(process.add_location(start), initial, &event, Guard::default());
        // Only the first process sets the clocks.
        process.edges.push(Edge { update: std::mem::take(&mut update), ..edge });
        participants.push(SyncParticipant::strong(index, &event));
    }
    system.synchronisations.push(participants);
}
