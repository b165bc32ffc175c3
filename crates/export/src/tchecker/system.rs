//! A system of TChecker's processes, and its text.

use std::fmt::{self, Display, Formatter};
use std::rc::Rc;

use indexmap::IndexSet;
use timedart_network::LocationKind;

use super::guard::Guard;
use super::update::Update;

/// The words that TChecker reserves in its declarations.
pub(super) const KEYWORDS: &str = "system process event clock int location edge sync";

/// The event of the edges that use no channel.
pub(super) const INTERNAL: &str = "tau";

pub(super) type Event = Rc<str>;

/// The network's processes keep their positions here, and so do their locations.
#[derive(Default)]
pub(super) struct System {
    pub(super) processes: Vec<Process>,
    /// The sets of processes that move together. Their updates run in the order that is given.
    /// A set with one member is not written: an event that is in no `sync` is taken alone.
    pub(super) synchronisations: Vec<Vec<SyncParticipant>>,
}

pub(super) struct Process {
    pub(super) name: String,
    pub(super) locations: Vec<Location>,
    pub(super) edges: Vec<Edge>,
}

pub(super) struct Location {
    pub(super) name: String,
    /// No edge enters or leaves a branchpoint, so it is not written.
    pub(super) kind: LocationKind,
    pub(super) is_initial: bool,
    pub(super) invariant: Guard,
    pub(super) labels: Vec<String>,
}

#[derive(Clone)]
pub(super) struct Edge {
    pub(super) source: usize,
    pub(super) target: usize,
    pub(super) event: Event,
    pub(super) guard: Guard,
    pub(super) update: Rc<Update>,
}

#[derive(Clone)]
pub(super) struct SyncParticipant {
    pub(super) process: usize,
    pub(super) event: Event,
    pub(super) strength: SyncStrength,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum SyncStrength {
    /// The process must take part.
    Strong,
    /// The process takes part if its location has an edge with the event. Such edges may have no
    /// guard.
    Weak,
}

impl Process {
    /// Appends a location, and gives its position.
    pub(super) fn add_location(&mut self, location: Location) -> usize {
        self.locations.push(location);
        self.locations.len() - 1
    }
}

impl Location {
    /// A location with no invariant and no labels, which is not initial.
    pub(super) fn new(name: impl Into<String>, kind: LocationKind) -> Location {
        let (invariant, labels) = (Guard::default(), Vec::new());
        Location { name: name.into(), kind, is_initial: false, invariant, labels }
    }
}

impl Edge {
    /// An edge with no update.
    pub(super) fn new(source: usize, target: usize, event: &Event, guard: Guard) -> Edge {
        Edge { source, target, event: event.clone(), guard, update: Rc::default() }
    }
}

impl SyncParticipant {
    pub(super) fn strong(process: usize, event: &Event) -> SyncParticipant {
        SyncParticipant { process, event: event.clone(), strength: SyncStrength::Strong }
    }

    pub(super) fn weak(process: usize, event: &Event) -> SyncParticipant {
        SyncParticipant { process, event: event.clone(), strength: SyncStrength::Weak }
    }
}

/// The events, the processes and the synchronisations.
impl Display for System {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        let edges = self.processes.iter().flat_map(|process| &process.edges);
        for event in edges.map(|edge| &edge.event).collect::<IndexSet<_>>() {
            writeln!(f, "event:{event}")?;
        }
        for process in &self.processes {
            write!(f, "\n{process}")?;
        }
        let joint = self.synchronisations.iter().filter(|participants| participants.len() > 1);
        for (index, participants) in joint.enumerate() {
            f.write_str(if index == 0 { "\nsync" } else { "sync" })?;
            for SyncParticipant { process, event, strength } in participants {
                let mark = if *strength == SyncStrength::Weak { "?" } else { "" };
                write!(f, ":{}@{event}{mark}", self.processes[*process].name)?;
            }
            writeln!(f)?;
        }
        Ok(())
    }
}

impl Display for Process {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        let Process { name: process, locations, edges } = self;
        writeln!(f, "process:{process}")?;
        for location in locations.iter().filter(|it| it.kind != LocationKind::Branchpoint) {
            let Location { name, kind, is_initial, invariant, labels } = location;
            let attributes = [
                is_initial.then(|| flag("initial")),
                (*kind == LocationKind::Committed).then(|| flag("committed")),
                (*kind == LocationKind::Urgent).then(|| flag("urgent")),
                (!invariant.is_true()).then(|| ("invariant", invariant.to_string())),
                (!labels.is_empty()).then(|| ("labels", labels.join(","))),
            ];
            writeln!(f, "location:{process}:{name}{}", braced(attributes.into_iter().flatten()))?;
        }
        let mut edges: Vec<_> = edges.iter().collect();
        edges.sort_by_key(|edge| edge.source);
        for Edge { source, target, event, guard, update } in edges {
            let attributes = [
                (!guard.is_true()).then(|| ("provided", guard.to_string())),
                (!update.commands.is_empty()).then(|| ("do", update.to_string())),
            ];
            let attributes = braced(attributes.into_iter().flatten());
            let (source, target) = (&locations[*source].name, &locations[*target].name);
            writeln!(f, "edge:{process}:{source}:{target}:{event}{attributes}")?;
        }
        Ok(())
    }
}

/// An attribute with no value.
pub(crate) fn flag(name: &'static str) -> (&'static str, String) {
    (name, String::new())
}

/// A declaration's attributes: `{initial: : invariant: x <= 2}`.
pub(crate) fn braced(attributes: impl IntoIterator<Item = (&'static str, String)>) -> String {
    let each: Vec<_> = attributes
        .into_iter()
        .map(|(key, value)| format!("{key}: {value}").trim_end().to_owned())
        .collect();
    format!("{{{}}}", each.join(" : "))
}
