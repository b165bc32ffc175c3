//! The static analysis of L and U: each comparison is carried backwards until its clock is reset.

use std::collections::BTreeMap;

use timedart_network::{Atom, ClockId, Condition, Expr, Network, Relation};

use super::BoundsPrecision;
use crate::clocks::assumptions::BoundAssumptions;
use crate::clocks::constraint::Constraint;
use crate::clocks::context::ActiveClock;
use crate::clocks::resets::sure_resets;
use crate::numbering::{LocationNumbering, ProcessLocationId};
use crate::places::{has_priorities, possible_clocks, receives_broadcast};

pub(super) type BoundsByClock = BTreeMap<ClockId, ActiveClock>;

pub(super) struct BoundsAnalysis<'a> {
    network: &'a Network,
    sites: &'a LocationNumbering,
    assumptions: &'a BoundAssumptions,
    /// By site.
    pub(super) local: Vec<BoundsByClock>,
    /// What holds wherever the processes are.
    pub(super) everywhere: BoundsByClock,
    /// Whether every constraint's negation may be tested too.
    mirrored: bool,
}

/// Where a comparison is made.
#[derive(Clone, Copy)]
enum ComparisonScope {
    At(ProcessLocationId),
    Everywhere,
}

impl<'a> BoundsAnalysis<'a> {
    /// Notes the comparisons of the model itself.
    pub(super) fn new(
        network: &'a Network,
        sites: &'a LocationNumbering,
        assumptions: &'a BoundAssumptions,
        precision: BoundsPrecision,
    ) -> Self {
        let mirrored = precision > BoundsPrecision::Reachability || has_priorities(network);
        let (local, everywhere) = (vec![BoundsByClock::new(); sites.len()], BoundsByClock::new());
        let mut analysis =
            BoundsAnalysis { network, sites, assumptions, local, everywhere, mirrored };
        let locations = network.processes.iter().flat_map(|process| &process.locations);
        for (site, location) in sites.ids().zip(locations) {
            for atom in location.invariant.atoms() {
                analysis.note_atom(ComparisonScope::At(site), atom, mirrored);
            }
        }
        for edge in &network.edges {
            for atom in edge.guard.atoms() {
                let both = mirrored || receives_broadcast(network, edge);
                analysis.note_atom(
                    ComparisonScope::At(sites.id(edge.process, edge.source)),
                    atom,
                    both,
                );
            }
        }
        for (&(clock, minus), pair) in &assumptions.differences.pairs {
            let constant = pair.constant() + i64::from(assumptions.reset());
            [clock, minus].into_iter().for_each(|clock| analysis.follow_up_to(clock, constant));
        }
        analysis
    }

    /// Keeps a clock's value exactly, everywhere, as far as a constant.
    pub(super) fn follow_up_to(&mut self, clock: ClockId, constant: i64) {
        self.note(
            ComparisonScope::Everywhere,
            Constraint::new(clock, Relation::LessEqual, constant),
            true,
        );
    }

    pub(super) fn note_constraint(&mut self, constraint: Constraint) {
        self.note(ComparisonScope::Everywhere, constraint, self.mirrored);
    }

    pub(super) fn note_query(&mut self, condition: &Condition) {
        self.note_condition(condition, &[]);
    }

    /// In `P.cs && P.x > 5` the clock matters only at that site, and may be inactive elsewhere.
    fn note_condition(&mut self, condition: &Condition, required: &[ProcessLocationId]) {
        match condition {
            Condition::Clock(atom) => {
                // A path that must stay within a bound is followed right up to its constant.
                let relation = if self.mirrored { Relation::LessEqual } else { atom.relation };
                let atom = Atom { relation, ..(**atom).clone() };
                for scope in self.scopes(&atom, required) {
                    self.note_atom(scope, &atom, self.mirrored);
                }
            }
            Condition::All(members) => {
                let named = members.iter().filter_map(|member| match member {
                    Condition::Test(Expr::At(process, _, at), _) => {
                        Some(self.sites.id(*process, *at))
                    }
                    _ => None,
                });
                let required: Vec<_> = named.chain(required.iter().copied()).collect();
                members.iter().for_each(|member| self.note_condition(member, &required));
            }
            Condition::Any(members) => {
                members.iter().for_each(|member| self.note_condition(member, required));
            }
            Condition::Test(..)
            | Condition::Rate(_)
            | Condition::Deadlock
            | Condition::NoDeadlock => {}
        }
    }

    /// Any one of the required sites would do. The choice must not depend on the order in which the
    /// query names them, or the bounds of a symmetric model would not be symmetric.
    fn scopes(&self, atom: &Atom, required: &[ProcessLocationId]) -> Vec<ComparisonScope> {
        let owns = |site: &&ProcessLocationId| {
            let cells = &self.network.process(self.sites.process(**site)).cells;
            atom.clock.address().is_some_and(|address| cells.contains(&address))
        };
        let mut chosen: Vec<_> = required.iter().filter(owns).collect();
        if chosen.is_empty() {
            chosen.extend(required);
        }
        let scopes = chosen.into_iter().map(|&site| ComparisonScope::At(site));
        scopes.chain(required.is_empty().then_some(ComparisonScope::Everywhere)).collect()
    }

    fn note_atom(&mut self, scope: ComparisonScope, atom: &Atom, both: bool) {
        if atom.minus.is_none() {
            let value = self.assumptions.bound(atom).into();
            for clock in possible_clocks(self.network, &atom.clock) {
                self.note(scope, Constraint::new(clock, atom.relation, value), both);
            }
        }
    }

    fn note(&mut self, scope: ComparisonScope, constraint: Constraint, both: bool) {
        if constraint.truth().is_some() {
            return;
        }
        let table = match scope {
            ComparisonScope::At(site) => &mut self.local[site.index()],
            ComparisonScope::Everywhere => &mut self.everywhere,
        };
        let active =
            table.entry(constraint.clock).or_insert(ActiveClock::untested(constraint.clock));
        active.keep(constraint);
        if both {
            active.keep(constraint.negated());
        }
    }

    /// Carries bounds backwards along each edge that does not surely reset their clock.
    pub(super) fn propagate(&mut self) {
        let mut incoming = vec![Vec::new(); self.local.len()];
        for edge in self.network.edges.iter().filter(|edge| edge.source != edge.target) {
            let source = self.sites.id(edge.process, edge.source).index();
            let from = (source, sure_resets(self.network, &edge.update));
            let listed = &mut incoming[self.sites.id(edge.process, edge.target).index()];
            if listed.last() != Some(&from) {
                listed.push(from);
            }
        }
        let tables = self.local.iter().enumerate();
        let seeds =
            tables.flat_map(|(site, table)| table.values().map(move |&active| (site, active)));
        let mut pending: Vec<_> = seeds.collect();
        // With the largest constants first, a site seldom changes twice.
        pending.sort_by_key(|(_, active)| active.constant());
        while let Some((site, active)) = pending.pop() {
            let keeping =
                incoming[site].iter().filter(|(_, resets)| !resets.contains(&active.clock));
            for &(source, _) in keeping {
                let untested = ActiveClock::untested(active.clock);
                let known = self.local[source].entry(active.clock).or_insert(untested);
                if known.lower < active.lower || known.upper < active.upper {
                    known.merge(&active);
                    pending.push((source, *known));
                }
            }
        }
    }
}
