//! Why a process cannot move: a reason for each of its edges, with the text and the values.

use std::cell::OnceCell;
use std::collections::{HashMap, HashSet};
use std::mem::{Discriminant, discriminant};
use std::sync::atomic::AtomicBool;

use indexmap::IndexMap;
use timedart_parser::Span;
use timedart_parser::ast::{self, Passing};

use super::deciding::DecidingPart;
use super::inspector::{SourceExpressionEvaluator, StateDependencies};
use super::quote::Quote;
use super::source::Explainer;
use crate::analysis::Summary;
use crate::lower::symbols::Meaning;
use crate::semantics::disabled::{EdgeObstacle, ObstacleFinder, TimeObstacle};
use crate::semantics::state::ConcreteState;
use crate::{
    Address, Cell, ChannelId, Direction, EdgeId, LocationKind, ProcessId, ProcessLocation, Time,
    TraceEdge, TraceSync,
};

/// The most partners that are listed for one edge.
const MOST_PARTNERS: usize = 3;

/// The edges of a process that cannot be taken, now or after any delay.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct BlockedProcess {
    /// The process, and where it is.
    pub at: ProcessLocation,
    /// The disabled edges of the process. In a deadlock these are all that leave its location, and
    /// there may be none.
    pub edges: Vec<DisabledEdge>,
    /// How the process's location limits the delay, if it does.
    pub time_limit: Option<TimeLimit>,
}

/// An edge that cannot be taken.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct DisabledEdge {
    /// The edge.
    pub edge: TraceEdge,
    /// How many other choices of the edge's `select` values fail in the same way.
    pub other_choices: usize,
    /// Whether the process's parameters make the edge's guard false in every state.
    pub is_ruled_out: bool,
    /// Why the edge cannot be taken.
    pub reason: DisabledReason,
}

/// Why an edge cannot be taken.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum DisabledReason {
    /// The edge's guard is false whatever the clocks.
    GuardFalse {
        /// The first conjunct that is false.
        conjunct: Quote,
        /// The part that makes the failing conjunct false.
        part: DecidingPart,
    },
    /// These conjuncts of the edge's guard hold together after no delay that is allowed.
    ClockGuard(Quote),
    /// No other process is ready for the edge's channel while its guard holds.
    NoPartner {
        /// The other end of the channel.
        wanted: TraceSync,
        /// The first few processes that have an edge with that end.
        partners: Vec<MissingPartner>,
        /// How many more processes have an edge with the wanted channel end.
        more: usize,
    },
    /// These other processes are in committed locations.
    Committed(Vec<ProcessLocation>),
    /// An invariant would fail after the edge.
    TargetInvariant {
        /// The location of the invariant that would fail.
        at: ProcessLocation,
        /// The conjunct that fails, with the values after the earliest action that has the edge.
        conjunct: Quote,
    },
    /// The action of these edges has a higher priority.
    Priority(Vec<TraceEdge>),
    /// The edge enters a branchpoint that no edge can leave.
    DeadEnd,
    /// One of the edge's labels makes the run-time error with this message.
    Error(String),
}

/// A process that has the other end of a channel, but does not offer it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct MissingPartner {
    /// The process, and where it is.
    pub at: ProcessLocation,
    /// Why the process does not synchronise.
    pub problem: PartnerProblem,
}

/// Why a process does not offer a channel end.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum PartnerProblem {
    /// The partner has the wanted channel end only in the locations of these names.
    Elsewhere(Vec<String>),
    /// The index of the partner's channel picks this channel instead.
    OtherChannel(TraceSync),
    /// The guard of the partner's edge fails.
    GuardFails,
    /// The partner's guard holds only after other delays.
    OtherTimes,
}

/// How a location limits the delay.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum TimeLimit {
    /// The location is urgent or committed.
    Location,
    /// This conjunct of the location's invariant is the first to fail.
    Invariant(Quote),
}

/// The key by which disabled edges are grouped. Two with the same key fail for the same reason, and
/// differ only in values, so they are reported once.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct DisabledEdgeGroupKey {
    /// The positions of the edges as they are written in the template.
    parts: Vec<usize>,
    obstacle: Discriminant<EdgeObstacle>,
    /// The conjuncts that fail.
    failing: Vec<Span>,
    is_ruled_out: bool,
}

/// The edges that share a [`DisabledEdgeGroupKey`]: the values of one `select` that fail for the same reason.
pub(super) struct DisabledEdgeGroup {
    first: EdgeId,
    obstacle: EdgeObstacle,
    count: usize,
}

/// One end of one channel.
pub(super) type ChannelEnd = (ChannelId, Direction);

/// Explains why processes cannot move in one state.
pub(super) struct StateExplainer<'a> {
    pub(super) explainer: &'a Explainer<'a>,
    pub(super) obstacles: ObstacleFinder<'a>,
    /// For each channel end, the edges that may use it, in the order of their processes.
    users: OnceCell<HashMap<ChannelEnd, Vec<EdgeId>>>,
    /// For each process, the cells of its parameters that no code assigns.
    fixed_parameters: OnceCell<Vec<Vec<Address>>>,
}

impl<'a> StateExplainer<'a> {
    pub(super) fn new(
        explainer: &'a Explainer,
        state: &ConcreteState,
        ticks_per_unit: Time,
    ) -> Self {
        StateExplainer {
            explainer,
            obstacles: ObstacleFinder::new(explainer.network, state, ticks_per_unit),
            users: OnceCell::new(),
            fixed_parameters: OnceCell::new(),
        }
    }

    /// The edges that leave a process's location.
    pub(super) fn edges(&self, process: ProcessId) -> &'a [EdgeId] {
        &self.explainer.network.process(process).current(&self.obstacles.state.discrete).edges
    }

    /// Groups a process's disabled edges. This reads no values, so it is cheap.
    pub(super) fn alike_edges(
        &mut self,
        process: ProcessId,
        enabled: &HashSet<EdgeId>,
    ) -> IndexMap<DisabledEdgeGroupKey, DisabledEdgeGroup> {
        let mut groups = IndexMap::new();
        for &edge in self.edges(process).iter().filter(|edge| !enabled.contains(edge)) {
            let Some(obstacle) = self.obstacles.edge(edge) else { continue };
            let key = DisabledEdgeGroupKey {
                parts: self.explainer.network.edge(edge).parts().collect(),
                obstacle: discriminant(&obstacle),
                failing: self.failing(edge, &obstacle).iter().map(|it| it.span).collect(),
                is_ruled_out: self.is_ruled_out(edge),
            };
            groups
                .entry(key)
                .or_insert(DisabledEdgeGroup { first: edge, obstacle, count: 0 })
                .count += 1;
        }
        groups
    }

    pub(super) fn blocked_process(
        &mut self,
        process: ProcessId,
        edges: IndexMap<DisabledEdgeGroupKey, DisabledEdgeGroup>,
    ) -> BlockedProcess {
        let edges = edges.into_iter().filter_map(|(key, alike)| {
            Some(DisabledEdge {
                edge: self.named_edge(alike.first),
                other_choices: alike.count - 1,
                is_ruled_out: key.is_ruled_out,
                reason: self.reason(alike.first, alike.obstacle)?,
            })
        });
        let edges = edges.collect();
        let time_limit = self.obstacles.time(process).and_then(|obstacle| match obstacle {
            TimeObstacle::Location => Some(TimeLimit::Location),
            TimeObstacle::Invariant(span) => {
                self.quote_invariant(process, span, &self.obstacles.state).map(TimeLimit::Invariant)
            }
        });
        BlockedProcess { at: self.location(process), edges, time_limit }
    }

    /// Whether a conjunct of an edge's guard is false by constants and unchanging parameters alone.
    /// Where constants alone do that, the edge is not in the network at all.
    pub(super) fn is_ruled_out(&self, edge: EdgeId) -> bool {
        let process = self.explainer.network.edge(edge).process;
        let fixed =
            &self.fixed_parameters.get_or_init(|| self.find_fixed_parameters())[process.index()];
        if fixed.is_empty() {
            return false;
        }
        let mut inspector = self.inspector(&self.obstacles.state).on_edge(edge);
        self.explainer.guard(edge).into_iter().any(|conjunct| {
            inspector.reads = StateDependencies::default();
            inspector.truth(conjunct) == Some(false)
                && !inspector.reads.is_incomplete
                && inspector.reads.variables.iter().all(|cell| fixed.contains(cell))
        })
    }

    /// The variables that the false conjunct of a guard reads.
    pub(super) fn variables_read(&self, edge: EdgeId, obstacle: &EdgeObstacle) -> Vec<Address> {
        let mut inspector = self.inspector(&self.obstacles.state).on_edge(edge);
        self.failing(edge, obstacle).into_iter().for_each(|conjunct| _ = inspector.truth(conjunct));
        inspector.reads.variables
    }

    /// The end that a partner of an edge would use, unless it has no channel in this state.
    pub(super) fn other_end(&mut self, edge: EdgeId) -> Option<ChannelEnd> {
        let sync = self.explainer.network.edge(edge).sync.as_ref()?;
        let ObstacleFinder { semantics, state, .. } = &mut self.obstacles;
        semantics.load(state);
        Some((semantics.machine.channel(&sync.channel).ok()?, sync.direction.opposite()))
    }

    /// The edges that may use a channel end, in this state or another.
    pub(super) fn users(&self, end: ChannelEnd) -> &[EdgeId] {
        let network = self.explainer.network;
        let index = || {
            let mut users = HashMap::<_, Vec<_>>::new();
            for (index, edge) in network.edges.iter().enumerate() {
                let Some(sync) = &edge.sync else { continue };
                for address in sync.channel.addresses() {
                    if let Cell::Channel(channel) = network.memory.cell(address) {
                        users
                            .entry((channel, sync.direction))
                            .or_default()
                            .push(EdgeId::new(index));
                    }
                }
            }
            users
        };
        self.users.get_or_init(index).get(&end).map_or(&[], Vec::as_slice)
    }

    pub(super) fn location(&self, process: ProcessId) -> ProcessLocation {
        self.obstacles.semantics.named_location(process, &self.obstacles.state)
    }

    pub(super) fn named_end(&self, (channel, direction): ChannelEnd) -> TraceSync {
        TraceSync { channel: self.explainer.network.channel(channel).name.clone(), direction }
    }

    pub(super) fn committed(&self) -> Vec<ProcessId> {
        let locations = self.obstacles.state.locations(self.explainer.network).enumerate();
        let committed = locations.filter(|(_, location)| location.kind == LocationKind::Committed);
        committed.map(|(process, _)| ProcessId::new(process)).collect()
    }

    fn reason(&mut self, edge: EdgeId, obstacle: EdgeObstacle) -> Option<DisabledReason> {
        let Explainer { network, sources, .. } = self.explainer;
        let failing = self.failing(edge, &obstacle);
        Some(match obstacle {
            EdgeObstacle::GuardFalse(_) => {
                let mut inspector = self.inspector(&self.obstacles.state).on_edge(edge);
                let conjunct = inspector.quote(failing.first()?, &[]);
                DisabledReason::GuardFalse { conjunct, part: inspector.why_false(failing[0]) }
            }
            EdgeObstacle::ClockGuard(_) => {
                let mut inspector = self.inspector(&self.obstacles.state).on_edge(edge);
                DisabledReason::ClockGuard(inspector.quote(failing.first()?, &failing[1..]))
            }
            EdgeObstacle::NoPartner => self.no_partner(edge)?,
            EdgeObstacle::Committed => DisabledReason::Committed(
                self.committed().into_iter().map(|process| self.location(process)).collect(),
            ),
            EdgeObstacle::TargetInvariant { process, conjunct, after } => {
                DisabledReason::TargetInvariant {
                    at: self.obstacles.semantics.named_location(process, &after),
                    conjunct: self.quote_invariant(process, conjunct, &after)?,
                }
            }
            EdgeObstacle::Priority(edges) => {
                DisabledReason::Priority(edges.into_iter().map(|it| self.named_edge(it)).collect())
            }
            EdgeObstacle::DeadEnd => DisabledReason::DeadEnd,
            EdgeObstacle::Fault(fault) => {
                DisabledReason::Error(fault.diagnostic(network, sources).message)
            }
        })
    }

    fn no_partner(&mut self, edge: EdgeId) -> Option<DisabledReason> {
        let (network, end) = (self.explainer.network, self.other_end(edge)?);
        let process = |edge: &EdgeId| network.edge(*edge).process;
        let by_process = self.users(end).chunk_by(|a, b| process(a) == process(b));
        let mut others = by_process.filter(|edges| process(&edges[0]) != process(&edge));
        let listed: Vec<_> = others.by_ref().take(MOST_PARTNERS).map(<[_]>::to_vec).collect();
        let (more, wanted) = (others.count(), self.named_end(end));
        let partners = listed.iter().map(|edges| self.missing_partner(edges, &wanted)).collect();
        Some(DisabledReason::NoPartner { wanted, partners, more })
    }

    /// Why the process of these edges offers the wanted end with none of them.
    fn missing_partner(&mut self, edges: &[EdgeId], wanted: &TraceSync) -> MissingPartner {
        let network = self.explainer.network;
        let at = self.location(network.edge(edges[0]).process);
        let here = edges.iter().filter(|&&edge| network.edge(edge).source == at.location);
        let here = here.map(|&edge| self.named_edge(edge));
        let problem = match here.min_by_key(|edge| edge.sync.as_ref() != Some(wanted)) {
            Some(TraceEdge { sync: Some(sync), .. }) if sync != *wanted => {
                PartnerProblem::OtherChannel(sync)
            }
            Some(edge) => match self.obstacles.edge(edge.id) {
                Some(
                    EdgeObstacle::GuardFalse(_)
                    | EdgeObstacle::ClockGuard(_)
                    | EdgeObstacle::Fault(_),
                ) => PartnerProblem::GuardFails,
                _ => PartnerProblem::OtherTimes,
            },
            None => {
                let source = |&edge: &EdgeId| network.source(network.edge(edge)).name.clone();
                let mut sources: Vec<_> = edges.iter().map(source).collect();
                sources.sort();
                sources.dedup();
                PartnerProblem::Elsewhere(sources)
            }
        };
        MissingPartner { at, problem }
    }

    /// The conjuncts of a guard's source text that overlap the spans of an obstacle.
    fn failing(&self, edge: EdgeId, obstacle: &EdgeObstacle) -> Vec<&'a ast::Expr> {
        let spans = match obstacle {
            EdgeObstacle::GuardFalse(span) => std::slice::from_ref(span),
            EdgeObstacle::ClockGuard(spans) => spans,
            _ => return Vec::new(),
        };
        let mut conjuncts = self.explainer.guard(edge);
        conjuncts.retain(|conjunct| spans.iter().any(|span| overlap(conjunct.span, *span)));
        conjuncts
    }

    fn quote_invariant(
        &self,
        process: ProcessId,
        span: Span,
        state: &ConcreteState,
    ) -> Option<Quote> {
        let location = self.explainer.network.process(process).location.get(&state.discrete);
        let mut conjuncts = self.explainer.invariant(process, location as u32).into_iter();
        let conjunct = conjuncts.find(|conjunct| overlap(conjunct.span, span))?;
        Some(self.inspector(state).in_process(process).quote(conjunct, &[]))
    }

    fn find_fixed_parameters(&self) -> Vec<Vec<Address>> {
        let Explainer { network, model, .. } = self.explainer;
        let cells_of = |process: ProcessId| -> Vec<Address> {
            let parameters = self.explainer.template(process).parameters.iter().flatten();
            let by_value = parameters.filter(|parameter| parameter.passing == Passing::Value);
            let cells =
                by_value.filter_map(|it| match model.meaning(Some(process), &it.name.text)? {
                    Meaning::Stored(place, shape) if shape.is_number() => place.address(),
                    _ => None,
                });
            cells.collect()
        };
        let mut all: Vec<_> =
            (0..network.processes.len()).map(ProcessId::new).map(cells_of).collect();
        if all.iter().all(Vec::is_empty) {
            return all;
        }
        let summary = Summary::new(network, &AtomicBool::new(false));
        let is_fixed = |cell: &Address| {
            summary.as_ref().is_some_and(|summary| {
                summary.edges.iter().all(|edge| !edge.update.writes.contains(*cell))
            })
        };
        all.iter_mut().for_each(|cells| cells.retain(is_fixed));
        all
    }

    fn named_edge(&mut self, edge: EdgeId) -> TraceEdge {
        self.obstacles.semantics.named_edge(edge, &self.obstacles.state)
    }

    fn inspector<'s>(&'s self, state: &'s ConcreteState) -> SourceExpressionEvaluator<'s> {
        SourceExpressionEvaluator::new(
            self.explainer,
            state,
            self.obstacles.semantics.ticks_per_unit,
        )
    }
}

fn overlap(this: Span, that: Span) -> bool {
    this.contains(that) || that.contains(this)
}
