//! Builds the [`DependencySets`] of a network from the static analysis of its labels.

use std::collections::HashMap;

use timedart_network::analysis::{CellSet, LabelEffects, Summary};
use timedart_network::evaluation_order::Commitment;
use timedart_network::{
    Address, Cell, Direction, Edge, EdgeId, Location, LocationKind, Network, Word,
};

use super::{
    BitSlice, CommittedOrFreeState, DependencySets, EdgeDependencies, LocationDependencies,
    ReadWriteBits, StepOrLocationFlag,
};
use crate::clocks::Constraint;
use crate::compile::CompiledNetwork;

/// Variables that every label treats alike form a class, which has one bit in a read or write set.
/// Beyond this number, classes share bits. That adds false dependencies, which is safe but makes
/// stubborn sets larger.
const MOST_CLASSES: usize = 500;

/// The most edges that may be visited in all while computing what can follow each edge without a
/// delay. A model that needs more gets no stubborn sets.
const MOST_VISITS: usize = 1 << 23;

/// The first bits of a read and write set stand for the [`StepOrLocationFlag`] values. Those
/// for the classes of variables come after them.
const FLAG_BITS: usize = StepOrLocationFlag::SendsAtRisk as usize + 1;

#[derive(Clone, Copy)]
enum ReadOrWrite {
    Read,
    Write,
}

/// Translates the read and write sets of the static analysis into bit sets.
struct DependencyBuilder<'a> {
    tables: &'a CompiledNetwork<'a>,
    summary: &'a Summary,
    observed: &'a CellSet,
    /// The addresses are cut into ranges that no label tells apart. This has the first address of
    /// each range, and if several processes use the range, the number of its bit in the read and
    /// write sets.
    classes: Vec<(u32, Option<usize>)>,
    width: usize,
    broadcasts: CellSet,
    clock_cells: Vec<Address>,
}

impl DependencySets {
    /// Builds the read and write sets of all locations and edges. `observed` has the cells that the
    /// queries read. Returns `None` if finding what can follow each edge without a delay takes more
    /// than [`MOST_VISITS`].
    pub(in crate::reduce::stubborn) fn new(
        tables: &CompiledNetwork,
        summary: &Summary,
        observed: &CellSet,
    ) -> Option<Self> {
        let network = tables.network;
        let builder = DependencyBuilder::new(tables, summary, observed);
        let updates = summary.edges.iter().map(|edge| &edge.update.nonzero_resets);
        let nonzero: CellSet = updates.collect();
        let only_zeroed = builder.clock_cells.iter().map(|&cell| !nonzero.contains(cell)).collect();
        let by_location = builder.locations();
        let edges = builder.edges(&by_location);
        let mut sets = DependencySets { width: builder.width, by_location, edges, only_zeroed };
        let own: Vec<_> = sets.edges.iter().map(|edge| edge.future[0].clone()).collect();
        let mut visits = 0;
        let mut known = HashMap::new();
        for (index, edge) in network.edges.iter().enumerate() {
            let zeroed = sets.zeroed_by(&builder, EdgeId::new(index));
            let following =
                known.entry((edge.process, edge.target, zeroed)).or_insert_with_key(|key| {
                    [CommittedOrFreeState::Free, CommittedOrFreeState::Committed]
                        .map(|mode| sets.following(&builder, &own, edge, &key.2, mode, &mut visits))
                });
            if visits > MOST_VISITS {
                return None;
            }
            let futures = sets.edges[index].future.iter_mut();
            for (future, following) in futures.zip(following) {
                future.add(following);
            }
        }
        Some(sets)
    }

    /// The clocks that are certain to be 0 after an edge, and to stay 0 until time passes.
    fn zeroed_by(&self, builder: &DependencyBuilder, edge: EdgeId) -> CellSet {
        let overwrites = builder.summary.edges[edge.index()].update.overwrites.iter();
        let memory = &builder.tables.network.memory;
        let is_zeroed = |&at: &Address| matches!(memory.cell(at), Cell::Clock(it) if self.only_zeroed[it.index()]);
        overwrites.filter(is_zeroed).collect()
    }

    /// All accesses of the edges that a process can take after `edge` without a delay. A lower
    /// bound on one of the `zeroed` clocks needs a delay, so it ends the path.
    fn following(
        &self,
        builder: &DependencyBuilder,
        own: &[ReadWriteBits],
        edge: &Edge,
        zeroed: &CellSet,
        mode: CommittedOrFreeState,
        visits: &mut usize,
    ) -> ReadWriteBits {
        let tables = builder.tables;
        let mut future = builder.empty();
        let locations = &tables.network.process(edge.process).locations;
        // For each location that is reached, the clocks that are 0 on every path to it.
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
                let target = tables.network.edge(next).target;
                let mut after = zeroed.clone();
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
}

impl<'a> DependencyBuilder<'a> {
    fn new(tables: &'a CompiledNetwork<'a>, summary: &'a Summary, observed: &'a CellSet) -> Self {
        let network = tables.network;
        let mut broadcasts = CellSet::default();
        let mut clock_cells = vec![Address(0); network.clocks.len()];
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
        let width = (FLAG_BITS + 2 * count).div_ceil(Word::BITS as usize);
        DependencyBuilder { tables, summary, observed, classes, width, broadcasts, clock_cells }
    }

    fn empty(&self) -> ReadWriteBits {
        vec![0; self.width].into()
    }

    fn set(&self, uses: &[(ReadOrWrite, &CellSet)]) -> ReadWriteBits {
        let mut set = self.empty();
        for (how, run) in
            uses.iter().flat_map(|(how, cells)| cells.runs().map(move |run| (*how, run)))
        {
            let first = self.classes.partition_point(|class| class.0 <= run.start) - 1;
            let within = self.classes[first..].iter().take_while(|class| class.0 < run.end);
            for bit in within.filter_map(|class| Some(FLAG_BITS + 2 * class.1? + how as usize)) {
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

    fn locations(&self) -> Vec<LocationDependencies> {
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

    /// Builds the read and write sets of one location. `risky_channels` are those on which some
    /// receiver's guard or index may be a run-time error.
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
        let mut while_here =
            self.set(&[(ReadOrWrite::Read, &reads), (ReadOrWrite::Write, &risky_sends)]);
        let disturbing =
            self.set(&[(ReadOrWrite::Write, &reads), (ReadOrWrite::Read, &risky_sends)]);
        if !invariant.faults.is_empty() || fallible().next().is_some() {
            while_here.mark(StepOrLocationFlag::Faults);
        }
        let sends = |edge| direction_of(network.edge(edge)) == Some(Direction::Send);
        let disturbing_if_committed = match Commitment::of_location(network, location) {
            Commitment::Receiver => {
                while_here.mark(StepOrLocationFlag::ListensCommitted);
                Some(StepOrLocationFlag::SendsAtRisk)
            }
            Commitment::None if !risky_sends.is_empty() || fallible().any(sends) => {
                while_here.mark(StepOrLocationFlag::SendsAtRisk);
                Some(StepOrLocationFlag::ListensCommitted)
            }
            Commitment::None | Commitment::NoReceiver => None,
        };
        let clocks = invariant.reads.iter().filter_map(|at| match network.memory.cell(at) {
            Cell::Clock(clock) => Some(clock),
            _ => None,
        });
        LocationDependencies {
            while_here,
            disturbing,
            disturbing_if_committed,
            clocks: clocks.collect(),
        }
    }

    /// Builds the read and write sets of each edge. Their `future` sets do not yet include the
    /// edges that can follow.
    fn edges(&self, by_location: &[LocationDependencies]) -> Vec<EdgeDependencies> {
        let network = self.tables.network;
        let summary = self.summary;
        let all = || network.edges.iter().zip(&summary.edges);
        let is_committed = |edge: &Edge| network.source(edge).kind == LocationKind::Committed;
        let committed: CellSet =
            all().filter(|it| is_committed(it.0)).map(|it| &it.1.channels).collect();
        let mut heard_at = HashMap::new();
        let edges = all().map(|(edge, effects)| {
            let update = &effects.update;
            let target = network.target(edge);
            let sends = direction_of(edge) == Some(Direction::Send);
            let (own_end, other_end) = if sends {
                (ReadOrWrite::Write, ReadOrWrite::Read)
            } else {
                (ReadOrWrite::Read, ReadOrWrite::Write)
            };
            let mut own = self.set(&[
                (ReadOrWrite::Read, &update.reads),
                (ReadOrWrite::Write, &update.writes),
                (own_end, &effects.channels),
            ]);
            own.add(
                &by_location[self.tables.numbering.id(edge.process, edge.target).index()]
                    .while_here,
            );
            let location = summary.address(network.process(edge.process).location);
            let is_seen =
                edge.source != edge.target && location.is_some_and(|at| self.observed.contains(at));
            if is_seen || update.writes.meets(self.observed) {
                own.mark(StepOrLocationFlag::Visible);
            }
            if !update.faults.is_empty() {
                own.mark(StepOrLocationFlag::Faults);
            }
            if target.kind == LocationKind::Committed {
                own.mark(StepOrLocationFlag::Commits);
            }
            let heard = heard_at.entry((edge.process, edge.target)).or_insert_with(|| {
                self.channels(target.edges.iter().copied(), Direction::Receive)
                    .common(&self.broadcasts)
            });
            let invariant = &summary.invariants[edge.process.index()][edge.target as usize];
            EdgeDependencies {
                future: [own.clone(), own],
                disturbing: self.set(&[
                    (ReadOrWrite::Write, &update.reads),
                    (ReadOrWrite::Write, &update.writes),
                    (ReadOrWrite::Read, &update.writes),
                    (ReadOrWrite::Write, &invariant.reads),
                    (ReadOrWrite::Write, heard),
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

/// Cuts the addresses into ranges that no label tells apart. A range gets a bit in the read and
/// write sets if at least two processes use it and some edge changes it.
fn classes(network: &Network, summary: &Summary) -> Vec<(u32, Option<usize>)> {
    let mut cuts = vec![0];
    let mut used = CellSet::default();
    let mut shared = CellSet::default();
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
            for it in [&edge.update.writes, &edge.channels] {
                changing.add(it);
            }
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
    let contested = shared.common(&changing);
    let mut numbers = (0..MOST_CLASSES).cycle();
    let class =
        |start| (start, contested.contains(Address(start)).then(|| numbers.next()).flatten());
    cuts.into_iter().map(class).collect()
}
