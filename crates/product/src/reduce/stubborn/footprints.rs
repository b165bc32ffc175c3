//! What edges do, as sets of bits, so that one `and` tells whether two processes interfere.
//!
//! Cells that the same processes use share a class, and each class has two bits: read and written.
//! A channel is a cell too, which is written by sending and read by receiving.

use std::collections::HashMap;

use timedart_network::analysis::{CellSet, LabelEffects, Summary};
use timedart_network::evaluation_order::Commitment;
use timedart_network::{
    Address, Cell, ClockId, Direction, Edge, EdgeId, Location, LocationKind, Network, Word,
};

use crate::clocks::{BoundSide, Constraint};
use crate::compile::Tables;
use crate::numbering::ProcessLocationId;

/// More classes than this share bits, which can only make sets larger.
const MOST_CLASSES: usize = 500;

/// The edges that may be visited, in all, to find what follows each edge.
const MOST_VISITS: usize = 1 << 23;

/// A set of uses and traits.
pub(super) trait Bits {
    fn add(&mut self, other: &[Word]);
    fn meets(&self, other: &[Word]) -> bool;
    fn mark(&mut self, what: StepProperty);
}

/// What a step may do besides using cells.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum StepProperty {
    /// Change what the query reads.
    Visible,
    /// Make a run-time error.
    Faults,
    /// Enter a committed location.
    Commits,
    /// Be in a committed location with a receiving edge. In a committed state, the guards of the
    /// other processes' sending edges are evaluated only while some process is.
    ListensCommitted,
    /// Be in an uncommitted location with a sending edge whose evaluation can cause a run-time
    /// error, in its own labels or in a receiver's.
    SendsAtRisk,
}

/// The first bits of a set stand for the [`StepProperty`] values, and the classes come after them.
const PROPERTY_BITS: usize = StepProperty::SendsAtRisk as usize + 1;

/// Which edges can be taken at all.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum CommittedMode {
    Free,
    /// Some process is committed throughout.
    Committed,
}

#[derive(Clone, Copy)]
enum AccessKind {
    Read,
    Write,
}

type AccessBits = Box<[Word]>;

#[derive(Debug, PartialEq)]
pub(super) struct DependencySets {
    width: usize,
    sites: Vec<LocationDependencies>,
    edges: Vec<EdgeDependencies>,
    /// By clock, whether it is never set to anything but 0.
    only_zeroed: Vec<bool>,
}

#[derive(Debug, PartialEq)]
struct LocationDependencies {
    /// What a process uses just by being there.
    standing: AccessBits,
    /// What could change its invariant, its guards, or the broadcasts that reach it.
    disturbing: AccessBits,
    /// In a committed state, the property that another process must not have in addition: together
    /// with this location, it decides whether a label that can fail is evaluated.
    disturbing_if_committed: Option<StepProperty>,
    /// The clocks in its invariant.
    clocks: Vec<ClockId>,
}

#[derive(Debug, PartialEq)]
struct EdgeDependencies {
    /// By mode: what it and all that can follow it with no delay may do.
    future: [AccessBits; 2],
    /// What does not commute with its update and its arrival.
    disturbing: AccessBits,
    /// The other end of its channel.
    partners: AccessBits,
    needs_partner: bool,
    under_commitment: bool,
}

struct DependencyBuilder<'a> {
    tables: &'a Tables<'a>,
    summary: &'a Summary,
    observed: &'a CellSet,
    /// The first address of each run of cells that are used alike, with its class if it is shared.
    classes: Vec<(u32, Option<usize>)>,
    width: usize,
    broadcasts: CellSet,
    clock_cells: Vec<Address>,
}

impl Bits for [Word] {
    #[inline]
    fn add(&mut self, other: &[Word]) {
        self.iter_mut().zip(other).for_each(|(own, other)| *own |= other);
    }

    #[inline]
    fn meets(&self, other: &[Word]) -> bool {
        self.iter().zip(other).any(|(own, other)| own & other != 0)
    }

    fn mark(&mut self, what: StepProperty) {
        self[0] |= 1 << what as u32;
    }
}

impl DependencySets {
    pub(super) fn new(tables: &Tables, summary: &Summary, observed: &CellSet) -> Option<Self> {
        let (network, builder) =
            (tables.network, DependencyBuilder::new(tables, summary, observed));
        let updates = summary.edges.iter().map(|edge| &edge.update.nonzero_resets);
        let nonzero: CellSet = updates.collect();
        let only_zeroed = builder.clock_cells.iter().map(|&cell| !nonzero.contains(cell)).collect();
        let sites = builder.sites();
        let edges = builder.edges(&sites);
        let mut footprints = DependencySets { width: builder.width, sites, edges, only_zeroed };
        let own: Vec<_> = footprints.edges.iter().map(|edge| edge.future[0].clone()).collect();
        let (mut visits, mut known) = (0, HashMap::new());
        for (index, edge) in network.edges.iter().enumerate() {
            let zeroed = footprints.zeroed_by(&builder, EdgeId::new(index));
            let following =
                known.entry((edge.process, edge.target, zeroed)).or_insert_with_key(|key| {
                    [CommittedMode::Free, CommittedMode::Committed].map(|mode| {
                        footprints.following(&builder, &own, edge, &key.2, mode, &mut visits)
                    })
                });
            if visits > MOST_VISITS {
                return None;
            }
            let futures = footprints.edges[index].future.iter_mut();
            futures.zip(following).for_each(|(future, following)| future.add(following));
        }
        Some(footprints)
    }

    /// The clocks that are 0 from an edge on, until time passes.
    fn zeroed_by(&self, builder: &DependencyBuilder, edge: EdgeId) -> CellSet {
        let overwrites = builder.summary.edges[edge.index()].update.overwrites.iter();
        let memory = &builder.tables.network.memory;
        let is_zeroed = |&at: &Address| matches!(memory.cell(at), Cell::Clock(it) if self.only_zeroed[it.index()]);
        overwrites.filter(is_zeroed).collect()
    }

    /// What a process may do with no delay, after an edge that has zeroed some clocks.
    fn following(
        &self,
        builder: &DependencyBuilder,
        own: &[AccessBits],
        edge: &Edge,
        zeroed: &CellSet,
        mode: CommittedMode,
        visits: &mut usize,
    ) -> AccessBits {
        let (tables, mut future) = (builder.tables, builder.empty());
        let locations = &tables.network.process(edge.process).locations;
        // For each location that is reached, the clocks that are 0 on every way there.
        let mut reached = HashMap::from([(edge.target, zeroed.clone())]);
        let mut pending = vec![edge.target];
        while let Some(location) = pending.pop() {
            let zeroed = reached[&location].clone();
            let blocks = |&it: &Constraint| {
                self.needs_delay(it) && zeroed.contains(builder.clock_cells[it.clock.index()])
            };
            for &next in &locations[location as usize].edges {
                *visits += 1;
                if !self.is_allowed(next, mode) || tables.edge(next).guard.fixed.iter().any(blocks)
                {
                    continue;
                }
                future.add(&own[next.index()]);
                let (target, mut after) = (tables.network.edge(next).target, zeroed.clone());
                after.add(&self.zeroed_by(builder, next));
                let after =
                    reached.get(&target).map_or(after.clone(), |known| known.common(&after));
                if reached.insert(target, after.clone()) != Some(after) {
                    pending.push(target);
                }
            }
        }
        future
    }

    pub(super) fn width(&self) -> usize {
        self.width
    }

    /// Whether only a delay can make a constraint true, once it is false.
    pub(super) fn needs_delay(&self, constraint: Constraint) -> bool {
        constraint.side == BoundSide::Lower && self.only_zeroed[constraint.clock.index()]
    }

    /// The clocks in the invariant of a site.
    pub(super) fn bounded(&self, site: ProcessLocationId) -> &[ClockId] {
        &self.sites[site.index()].clocks
    }

    pub(super) fn is_allowed(&self, edge: EdgeId, mode: CommittedMode) -> bool {
        mode == CommittedMode::Free || self.edges[edge.index()].under_commitment
    }

    /// Whether an edge has all the partners that it needs, if the processes do this much.
    pub(super) fn may_find_partner(&self, edge: EdgeId, anyone: &[Word]) -> bool {
        let sets = &self.edges[edge.index()];
        !sets.needs_partner || sets.partners.meets(anyone)
    }

    pub(super) fn standing(&self, site: ProcessLocationId) -> &[Word] {
        &self.sites[site.index()].standing
    }

    /// Adds to `forbidden` what other processes must not do while one stays in this location.
    pub(super) fn forbid_disturbing(
        &self,
        location: ProcessLocationId,
        mode: CommittedMode,
        forbidden: &mut [Word],
    ) {
        let location = &self.sites[location.index()];
        forbidden.add(&location.disturbing);
        if mode == CommittedMode::Committed
            && let Some(property) = location.disturbing_if_committed
        {
            forbidden.mark(property);
        }
    }

    pub(super) fn future(&self, edge: EdgeId, mode: CommittedMode) -> &[Word] {
        &self.edges[edge.index()].future[mode as usize]
    }

    pub(super) fn disturbing_update(&self, edge: EdgeId) -> &[Word] {
        &self.edges[edge.index()].disturbing
    }

    pub(super) fn partners(&self, edge: EdgeId) -> &[Word] {
        &self.edges[edge.index()].partners
    }
}

impl<'a> DependencyBuilder<'a> {
    fn new(tables: &'a Tables<'a>, summary: &'a Summary, observed: &'a CellSet) -> Self {
        let network = tables.network;
        let (mut broadcasts, mut clock_cells) =
            (CellSet::default(), vec![Address(0); network.clocks.len()]);
        for address in (0..network.memory.end().0).map(Address) {
            match network.memory.cell(address) {
                Cell::Clock(clock) => clock_cells[clock.index()] = address,
                Cell::Channel(it) if network.channel(it).broadcast => {
                    _ = broadcasts.add(&address.into())
                }
                _ => {}
            }
        }
        let classes = classes(network, summary);
        let count = classes.iter().filter_map(|class| class.1).max().map_or(0, |last| last + 1);
        let width = (PROPERTY_BITS + 2 * count).div_ceil(Word::BITS as usize);
        DependencyBuilder { tables, summary, observed, classes, width, broadcasts, clock_cells }
    }

    fn empty(&self) -> AccessBits {
        vec![0; self.width].into()
    }

    fn set(&self, uses: &[(AccessKind, &CellSet)]) -> AccessBits {
        let mut set = self.empty();
        for (how, run) in
            uses.iter().flat_map(|(how, cells)| cells.runs().map(move |run| (*how, run)))
        {
            let first = self.classes.partition_point(|class| class.0 <= run.start) - 1;
            let within = self.classes[first..].iter().take_while(|class| class.0 < run.end);
            for bit in within.filter_map(|class| Some(PROPERTY_BITS + 2 * class.1? + how as usize))
            {
                set[bit / Word::BITS as usize] |= 1 << (bit % Word::BITS as usize);
            }
        }
        set
    }

    /// The channels that some edges may use in one direction.
    fn channels(&self, edges: impl Iterator<Item = EdgeId>, direction: Direction) -> CellSet {
        let uses = |edge: &EdgeId| direction_of(self.tables.network.edge(*edge)) == Some(direction);
        edges.filter(uses).map(|edge| &self.summary.edges[edge.index()].channels).collect()
    }

    fn sites(&self) -> Vec<LocationDependencies> {
        let network = self.tables.network;
        let fallible =
            (0..network.edges.len()).map(EdgeId::new).filter(|&edge| self.guard_may_fail(edge));
        let risky_channels = self.channels(fallible, Direction::Receive);
        let locations = network.processes.iter().flat_map(|process| &process.locations);
        let with_invariants = locations.zip(self.summary.invariants.iter().flatten());
        with_invariants
            .map(|(location, invariant)| self.location(location, invariant, &risky_channels))
            .collect()
    }

    /// Whether an edge's guard or channel index may be a run-time error.
    fn guard_may_fail(&self, edge: EdgeId) -> bool {
        !self.summary.edges[edge.index()].guard.faults.is_empty()
    }

    /// `risky_channels` are those on which some receiver's guard or index may fail.
    fn location(
        &self,
        location: &Location,
        invariant: &LabelEffects,
        risky_channels: &CellSet,
    ) -> LocationDependencies {
        let network = self.tables.network;
        let edges = || location.edges.iter().copied();
        let fallible = || edges().filter(|&edge| self.guard_may_fail(edge));
        let guards = edges().map(|edge| &self.summary.edges[edge.index()].guard.reads);
        let mut reads: CellSet = guards.chain([&invariant.reads]).collect();
        reads.add(&self.channels(edges(), Direction::Receive).common(&self.broadcasts));
        // A receiver's labels are evaluated as soon as another process is ready to send, even if
        // the two never synchronise. So if they can fail, merely being in the two locations counts
        // as using the channel.
        reads.add(&self.channels(fallible(), Direction::Receive));
        let risky_sends = self.channels(edges(), Direction::Send).common(risky_channels);
        let mut standing =
            self.set(&[(AccessKind::Read, &reads), (AccessKind::Write, &risky_sends)]);
        let disturbing = self.set(&[(AccessKind::Write, &reads), (AccessKind::Read, &risky_sends)]);
        if !invariant.faults.is_empty() || fallible().next().is_some() {
            standing.mark(StepProperty::Faults);
        }
        let sends = |edge| direction_of(network.edge(edge)) == Some(Direction::Send);
        let disturbing_if_committed = match Commitment::of_location(network, location) {
            Commitment::Receiver => {
                standing.mark(StepProperty::ListensCommitted);
                Some(StepProperty::SendsAtRisk)
            }
            Commitment::None if !risky_sends.is_empty() || fallible().any(sends) => {
                standing.mark(StepProperty::SendsAtRisk);
                Some(StepProperty::ListensCommitted)
            }
            Commitment::None | Commitment::NoReceiver => None,
        };
        let clocks = invariant.reads.iter().filter_map(|at| match network.memory.cell(at) {
            Cell::Clock(clock) => Some(clock),
            _ => None,
        });
        LocationDependencies {
            standing,
            disturbing,
            disturbing_if_committed,
            clocks: clocks.collect(),
        }
    }

    /// The sets of each edge, with only the edge itself in its future.
    fn edges(&self, sites: &[LocationDependencies]) -> Vec<EdgeDependencies> {
        let (network, summary) = (self.tables.network, self.summary);
        let all = || network.edges.iter().zip(&summary.edges);
        let is_committed = |edge: &Edge| network.source(edge).kind == LocationKind::Committed;
        let committed: CellSet =
            all().filter(|it| is_committed(it.0)).map(|it| &it.1.channels).collect();
        let mut heard_at = HashMap::new();
        let edges = all().map(|(edge, effects)| {
            let (update, target) = (&effects.update, network.target(edge));
            let sends = direction_of(edge) == Some(Direction::Send);
            let (own_end, other_end) = if sends {
                (AccessKind::Write, AccessKind::Read)
            } else {
                (AccessKind::Read, AccessKind::Write)
            };
            let mut own = self.set(&[
                (AccessKind::Read, &update.reads),
                (AccessKind::Write, &update.writes),
                (own_end, &effects.channels),
            ]);
            own.add(&sites[self.tables.numbering.id(edge.process, edge.target).index()].standing);
            let location = summary.address(network.process(edge.process).location);
            let is_seen =
                edge.source != edge.target && location.is_some_and(|at| self.observed.contains(at));
            let traits = [
                (StepProperty::Visible, is_seen || update.writes.meets(self.observed)),
                (StepProperty::Faults, !update.faults.is_empty()),
                (StepProperty::Commits, target.kind == LocationKind::Committed),
            ];
            traits.into_iter().filter(|it| it.1).for_each(|it| own.mark(it.0));
            let heard = heard_at.entry((edge.process, edge.target)).or_insert_with(|| {
                self.channels(target.edges.iter().copied(), Direction::Receive)
                    .common(&self.broadcasts)
            });
            let invariant = &summary.invariants[edge.process.index()][edge.target as usize];
            EdgeDependencies {
                future: [own.clone(), own],
                disturbing: self.set(&[
                    (AccessKind::Write, &update.reads),
                    (AccessKind::Write, &update.writes),
                    (AccessKind::Read, &update.writes),
                    (AccessKind::Write, &invariant.reads),
                    (AccessKind::Write, heard),
                ]),
                partners: self.set(&[(other_end, &effects.channels)]),
                needs_partner: edge.sync.is_some()
                    && !(sends && effects.channels.meets(&self.broadcasts)),
                under_commitment: is_committed(edge) || effects.channels.meets(&committed),
            }
        });
        edges.collect()
    }
}

fn direction_of(edge: &Edge) -> Option<Direction> {
    edge.sync.as_ref().map(|sync| sync.direction)
}

/// Cuts the addresses into runs that no label splits, and numbers those that two processes use.
fn classes(network: &Network, summary: &Summary) -> Vec<(u32, Option<usize>)> {
    let (mut cuts, mut used, mut shared) = (vec![0], CellSet::default(), CellSet::default());
    let mut changing = CellSet::default();
    for (process, invariants) in network.processes.iter().zip(&summary.invariants) {
        let edges =
            process.locations.iter().flat_map(|at| &at.edges).map(|it| &summary.edges[it.index()]);
        let mut labels: Vec<_> = invariants.iter().map(|invariant| &invariant.reads).collect();
        for edge in edges {
            labels.extend([
                &edge.guard.reads,
                &edge.update.reads,
                &edge.update.writes,
                &edge.channels,
            ]);
            [&edge.update.writes, &edge.channels].into_iter().for_each(|it| _ = changing.add(it));
        }
        cuts.extend(
            labels.iter().flat_map(|cells| cells.runs()).flat_map(|run| [run.start, run.end]),
        );
        let own: CellSet = labels.into_iter().collect();
        shared.add(&own.common(&used));
        used.add(&own);
    }
    cuts.sort_unstable();
    cuts.dedup();
    let (contested, mut numbers) = (shared.common(&changing), (0..MOST_CLASSES).cycle());
    let class =
        |start| (start, contested.contains(Address(start)).then(|| numbers.next()).flatten());
    cuts.into_iter().map(class).collect()
}
