//! Location-dependent LU bounds: the largest constants that each clock may be compared with from
//! below (L) and from above (U) before it is next reset.
//!
//! The tables are laid out so that a step updates only the clocks of the processes that move.

mod analysis;

use std::hash::BuildHasher;
use std::ops::Range;

use analysis::{BoundsAnalysis, LuBoundsByClock};
use foldhash::fast::FixedState;
use timedart_network::{ClockId, Condition, EdgeId, Network, ProcessId, Word};

use super::assumptions::BoundAssumptions;
use super::constraint::{Constraint, fixed_invariant};
use super::context::ActiveClock;
use crate::numbering::{LocationNumbering, ProcessLocationId};

/// How coarse the L and U bounds for extrapolation may be, which depends on what the queries ask.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, serde::Serialize, serde::Deserialize,
)]
pub enum BoundsPrecision {
    /// L and U are separate. Extrapolation then preserves reachability, but it may add valuations
    /// from which fewer steps are possible, and so invent deadlocks.
    Reachability,
    /// L and U are equal, because the negation of each constraint counts too. Extrapolation then
    /// adds only bisimilar valuations, which preserves deadlocks.
    Bisimulation,
    /// Every clock has the model's largest constant as its L and U in every location, as in the
    /// time-darts paper.
    Global,
}

/// The L and U bounds of every clock in every location of every process.
#[derive(Debug)]
pub struct LuBounds {
    /// For each location, its active clocks with their L and U bounds, in the order of their ids.
    /// The entries include the location's invariant if that is constant.
    local: Vec<Vec<ActiveClock>>,
    /// The clocks that are active in every state.
    everywhere: Vec<ActiveClock>,
    /// For each clock, the processes in some of whose locations it is active.
    users: Vec<Vec<ProcessId>>,
    /// For each edge, the range of `changes` that says how taking it updates the active clocks and
    /// their bounds.
    by_edge: Vec<Range<u32>>,
    changes: Vec<LuBoundsChangeByEdge>,
    precision: BoundsPrecision,
    largest: i64,
}

/// How taking an edge changes one clock's entry in the list of active clocks.
#[derive(Clone, Copy, Debug)]
pub(crate) enum LuBoundsChangeByEdge {
    Set(ActiveClock),
    Remove(ClockId),
    /// Other processes use the clock too, so its entry must be recomputed from their locations.
    Shared(ClockId),
}

impl LuBounds {
    /// The bounds under which extrapolation preserves the truth of the model's guards and
    /// invariants, of the queries' `conditions` and of the `extra` constraints.
    pub(crate) fn new(
        network: &Network,
        numbering: &LocationNumbering,
        assumptions: &BoundAssumptions,
        precision: BoundsPrecision,
        conditions: &[&Condition],
        extra: &[Constraint],
    ) -> Self {
        let mut analysis = BoundsAnalysis::new(network, numbering, assumptions, precision);
        for condition in conditions.iter() {
            analysis.note_query(condition);
        }
        for &constraint in extra.iter() {
            analysis.note_constraint(constraint);
        }
        analysis.propagate();
        let all =
            analysis.local.iter().chain([&analysis.everywhere]).flat_map(LuBoundsByClock::values);
        let largest = all.map(ActiveClock::constant).max().unwrap_or(0);
        if precision == BoundsPrecision::Global {
            let own = (0..network.clocks.len()).map(ClockId::new);
            let clocks: Vec<_> = own.chain(analysis.everywhere.keys().copied()).collect();
            for clock in clocks {
                analysis.follow_up_to(clock, largest);
            }
        }
        let BoundsAnalysis { mut local, everywhere, .. } = analysis;
        let mut users = vec![Vec::new(); network.clocks.len() + 1];
        let locations = network.processes.iter().flat_map(|process| &process.locations);
        for ((id, location), table) in numbering.ids().zip(locations).zip(&mut local) {
            for fixed in fixed_invariant(network, location).unwrap_or_default() {
                let active = table.entry(fixed.clock).or_insert(ActiveClock::untested(fixed.clock));
                active.invariant = active.invariant.min(fixed.bound);
            }
            for (clock, active) in table {
                if let Some(always) = everywhere.get(clock) {
                    active.merge(always);
                }
                if users[clock.index()].last() != Some(&numbering.process(id)) {
                    users[clock.index()].push(numbering.process(id));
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
        bounds.list_changes(network, numbering);
        bounds
    }

    fn list_changes(&mut self, network: &Network, numbering: &LocationNumbering) {
        let mut last = None;
        for edge in &network.edges {
            let ends =
                [edge.source, edge.target].map(|location| numbering.id(edge.process, location));
            // The edges that one `select` expands to are adjacent and have the same source and
            // target, so they share one list of changes to the clock bounds.
            let range = match (last.replace(ends) == Some(ends), self.by_edge.last()) {
                (true, Some(same)) => same.clone(),
                _ => self.changes_between(ends),
            };
            self.by_edge.push(range);
        }
    }

    fn changes_between(&mut self, [source, target]: [ProcessLocationId; 2]) -> Range<u32> {
        let start = self.changes.len() as u32;
        let before = &self.local[source.index()];
        let after = &self.local[target.index()];
        let leaving = before.iter().filter(|active| find(after, active.clock).is_none());
        let differing = after.iter().filter(|&active| find(before, active.clock) != Some(active));
        for &ActiveClock { clock, .. } in leaving.chain(differing) {
            let own = find(after, clock).or_else(|| find(&self.everywhere, clock));
            self.changes.push(match own {
                _ if self.users[clock.index()].len() > 1 => LuBoundsChangeByEdge::Shared(clock),
                Some(&active) => LuBoundsChangeByEdge::Set(active),
                None => LuBoundsChangeByEdge::Remove(clock),
            });
        }
        start..self.changes.len() as u32
    }

    /// The precision that these bounds were computed for.
    pub fn precision(&self) -> BoundsPrecision {
        self.precision
    }

    /// The largest constant in any of the bounds. The time-darts paper calls it MC.
    pub fn largest_constant(&self) -> i64 {
        self.largest
    }

    /// A hash of the bounds, by which the processes of a cluster check that they agree.
    pub fn fingerprint(&self) -> u64 {
        FixedState::default().hash_one((&self.local, &self.everywhere))
    }

    #[inline]
    pub(crate) fn everywhere(&self) -> &[ActiveClock] {
        &self.everywhere
    }

    #[inline]
    pub(crate) fn at(&self, id: ProcessLocationId) -> &[ActiveClock] {
        &self.local[id.index()]
    }

    #[inline]
    pub(crate) fn changes(&self, edge: EdgeId) -> &[LuBoundsChangeByEdge] {
        let range = &self.by_edge[edge.index()];
        &self.changes[range.start as usize..range.end as usize]
    }

    /// A clock's L and U bounds in a state: the greatest that any process has for it in its current
    /// location.
    pub(crate) fn merged(
        &self,
        clock: ClockId,
        numbering: &LocationNumbering,
        state: &[Word],
    ) -> Option<ActiveClock> {
        let users = self.users[clock.index()].iter();
        let tables = users.map(|&process| self.at(numbering.current(process, state)));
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
