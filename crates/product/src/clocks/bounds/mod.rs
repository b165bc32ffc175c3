//! Local bounds: the largest constants that each clock may yet be compared with, from below (L)
//! and from above (U), before it is reset. They are laid out so that a step updates only the clocks
//! of the processes that move.

mod analysis;

use std::hash::BuildHasher;
use std::ops::Range;

use analysis::{BoundsAnalysis, BoundsByClock};
use foldhash::fast::FixedState;
use timedart_network::{ClockId, Condition, EdgeId, Network, ProcessId, Word};

use super::assumptions::BoundAssumptions;
use super::constraint::{Constraint, fixed_invariant};
use super::context::ActiveClock;
use crate::numbering::{LocationNumbering, ProcessLocationId};

/// How much of a clock's value a search must keep.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, serde::Serialize, serde::Deserialize,
)]
pub enum BoundsPrecision {
    /// Separate L and U. What can be reached is kept, but not what is impossible from a state.
    Reachability,
    /// Every constraint's negation counts too, which keeps deadlocks.
    Bisimulation,
    /// One constant for all clocks and locations, as in the paper.
    Global,
}

/// The bounds of every clock at every location of every process.
#[derive(Debug)]
pub struct LuBounds {
    /// By site, in the order of the clocks, with the invariant where that is fixed.
    local: Vec<Vec<ActiveClock>>,
    /// What holds wherever the processes are.
    everywhere: Vec<ActiveClock>,
    /// By clock, the processes that have it active somewhere.
    users: Vec<Vec<ProcessId>>,
    /// By edge, its stretch of `changes`.
    by_edge: Vec<Range<u32>>,
    changes: Vec<ActiveClockChange>,
    precision: BoundsPrecision,
    largest: i64,
}

/// What an edge does to the entry of one clock in the context.
#[derive(Clone, Copy, Debug)]
pub(crate) enum ActiveClockChange {
    Set(ActiveClock),
    Remove(ClockId),
    /// Other processes use the clock too, so the entry depends on where they are.
    Shared(ClockId),
}

impl LuBounds {
    /// The bounds that keep the truth of the model's guards, of `conditions` and of `extra`.
    pub(crate) fn new(
        network: &Network,
        sites: &LocationNumbering,
        assumptions: &BoundAssumptions,
        precision: BoundsPrecision,
        conditions: &[&Condition],
        extra: &[Constraint],
    ) -> Self {
        let mut analysis = BoundsAnalysis::new(network, sites, assumptions, precision);
        conditions.iter().for_each(|condition| analysis.note_query(condition));
        extra.iter().for_each(|&constraint| analysis.note_constraint(constraint));
        analysis.propagate();
        let all =
            analysis.local.iter().chain([&analysis.everywhere]).flat_map(BoundsByClock::values);
        let largest = all.map(ActiveClock::constant).max().unwrap_or(0);
        if precision == BoundsPrecision::Global {
            let own = (0..network.clocks.len()).map(ClockId::new);
            let clocks: Vec<_> = own.chain(analysis.everywhere.keys().copied()).collect();
            clocks.into_iter().for_each(|clock| analysis.follow_up_to(clock, largest));
        }
        let BoundsAnalysis { mut local, everywhere, .. } = analysis;
        let mut users = vec![Vec::new(); network.clocks.len() + 1];
        let locations = network.processes.iter().flat_map(|process| &process.locations);
        for ((site, location), table) in sites.ids().zip(locations).zip(&mut local) {
            for fixed in fixed_invariant(network, location).unwrap_or_default() {
                let active = table.entry(fixed.clock).or_insert(ActiveClock::untested(fixed.clock));
                active.invariant = active.invariant.min(fixed.bound);
            }
            for (clock, active) in table {
                everywhere.get(clock).inspect(|always| active.merge(always));
                if users[clock.index()].last() != Some(&sites.process(site)) {
                    users[clock.index()].push(sites.process(site));
                }
            }
        }
        let mut bounds = LuBounds {
            local: local.into_iter().map(|table| table.into_values().collect()).collect(),
            everywhere: everywhere.into_values().collect(),
            users,
            by_edge: Vec::new(),
            changes: Vec::new(),
            precision,
            largest,
        };
        bounds.list_changes(network, sites);
        bounds
    }

    fn list_changes(&mut self, network: &Network, sites: &LocationNumbering) {
        let mut last = None;
        for edge in &network.edges {
            let ends = [edge.source, edge.target].map(|location| sites.id(edge.process, location));
            // The instances of a `select` stand together, and change the same.
            let stretch = match (last.replace(ends) == Some(ends), self.by_edge.last()) {
                (true, Some(same)) => same.clone(),
                _ => self.changes_between(ends),
            };
            self.by_edge.push(stretch);
        }
    }

    fn changes_between(&mut self, [source, target]: [ProcessLocationId; 2]) -> Range<u32> {
        let start = self.changes.len() as u32;
        let (before, after) = (&self.local[source.index()], &self.local[target.index()]);
        let leaving = before.iter().filter(|active| find(after, active.clock).is_none());
        let differing = after.iter().filter(|&active| find(before, active.clock) != Some(active));
        for &ActiveClock { clock, .. } in leaving.chain(differing) {
            let own = find(after, clock).or_else(|| find(&self.everywhere, clock));
            self.changes.push(match own {
                _ if self.users[clock.index()].len() > 1 => ActiveClockChange::Shared(clock),
                Some(&active) => ActiveClockChange::Set(active),
                None => ActiveClockChange::Remove(clock),
            });
        }
        start..self.changes.len() as u32
    }

    /// What they were made for.
    pub fn precision(&self) -> BoundsPrecision {
        self.precision
    }

    /// The largest constant in any of them: the paper's MC.
    pub fn largest_constant(&self) -> i64 {
        self.largest
    }

    /// A number that is the same for equal bounds, and seldom for others.
    pub fn fingerprint(&self) -> u64 {
        FixedState::default().hash_one((&self.local, &self.everywhere))
    }

    #[inline]
    pub(crate) fn everywhere(&self) -> &[ActiveClock] {
        &self.everywhere
    }

    #[inline]
    pub(crate) fn at(&self, site: ProcessLocationId) -> &[ActiveClock] {
        &self.local[site.index()]
    }

    #[inline]
    pub(crate) fn changes(&self, edge: EdgeId) -> &[ActiveClockChange] {
        let stretch = &self.by_edge[edge.index()];
        &self.changes[stretch.start as usize..stretch.end as usize]
    }

    /// A clock's entry in the context of a state, from all the processes that use it.
    pub(crate) fn merged(
        &self,
        clock: ClockId,
        sites: &LocationNumbering,
        state: &[Word],
    ) -> Option<ActiveClock> {
        let users = self.users[clock.index()].iter();
        let tables = users.map(|&process| self.at(sites.current(process, state)));
        let entries = tables.chain([self.everywhere()]).filter_map(|table| find(table, clock));
        entries.copied().reduce(|mut merged, entry| {
            merged.merge(&entry);
            merged
        })
    }
}

#[inline]
fn find(table: &[ActiveClock], clock: ClockId) -> Option<&ActiveClock> {
    table.binary_search_by_key(&clock, |active| active.clock).ok().map(|index| &table[index])
}
