//! The static analysis of the bounds L and U. Each clock comparison is propagated backwards through
//! its process's graph, up to the edges that reset the clock.

use std::collections::BTreeMap;

use timedart_network::{Atom, ClockId, Condition, Expr, Network, Relation};

use super::BoundsPrecision;
use crate::clocks::assumptions::BoundAssumptions;
use crate::clocks::constraint::Constraint;
use crate::clocks::context::ActiveClock;
use crate::clocks::resets::sure_resets;
use crate::network_facts::{has_priorities, possible_clocks, receives_broadcast};
use crate::numbering::{LocationNumbering, ProcessLocationId};

pub(super) type LuBoundsByClock = BTreeMap<ClockId, ActiveClock>;

/// The L and U bounds that the analysis has found so far, for each location and for all states.
pub(super) struct BoundsAnalysis<'a> {
    network: &'a Network,
    numbering: &'a LocationNumbering,
    assumptions: &'a BoundAssumptions,
    /// For each location of each process, the bounds that apply while the process is there.
    pub(super) local: Vec<LuBoundsByClock>,
    /// The bounds that apply in every state.
    pub(super) everywhere: LuBoundsByClock,
    /// Whether the negation of every constraint must be preserved too, so that L and U are equal.
    mirrored: bool,
}

/// Where a clock comparison can be evaluated: in one location of a process, or in every state.
#[derive(Clone, Copy)]
enum ComparisonLocations {
    At(ProcessLocationId),
    Everywhere,
}

impl<'a> BoundsAnalysis<'a> {
    /// Records the comparisons in the model's guards and invariants.
    pub(super) fn new(
        network: &'a Network,
        numbering: &'a LocationNumbering,
        assumptions: &'a BoundAssumptions,
        precision: BoundsPrecision,
    ) -> Self {
        let mirrored = precision > BoundsPrecision::Reachability || has_priorities(network);
        let local = vec![LuBoundsByClock::new(); numbering.len()];
        let everywhere = LuBoundsByClock::new();
        let mut analysis =
            BoundsAnalysis { network, numbering, assumptions, local, everywhere, mirrored };
        let locations = network.processes.iter().flat_map(|process| &process.locations);
        for (id, location) in numbering.ids().zip(locations) {
            for atom in location.invariant.atoms() {
                analysis.note_atom(ComparisonLocations::At(id), atom, mirrored);
            }
        }
        for edge in &network.edges {
            for atom in edge.guard.atoms() {
                let both = mirrored || receives_broadcast(network, edge);
                analysis.note_atom(
                    ComparisonLocations::At(numbering.id(edge.process, edge.source)),
                    atom,
                    both,
                );
            }
        }
        for (&(clock, minus), pair) in &assumptions.differences.pairs {
            let constant = pair.constant() + i64::from(assumptions.reset());
            for clock in [clock, minus] {
                analysis.follow_up_to(clock, constant);
            }
        }
        analysis
    }

    /// Raises L and U in every state, so that the clock's value is preserved exactly up to a
    /// constant.
    pub(super) fn follow_up_to(&mut self, clock: ClockId, constant: i64) {
        self.note(
            ComparisonLocations::Everywhere,
            Constraint::new(clock, Relation::LessEqual, constant),
            true,
        );
    }

    pub(super) fn note_constraint(&mut self, constraint: Constraint) {
        self.note(ComparisonLocations::Everywhere, constraint, self.mirrored);
    }

    pub(super) fn note_query(&mut self, condition: &Condition) {
        self.note_condition(condition, &[]);
    }

    /// Records the comparisons in a query. `required` are the locations that enclosing conjunctions
    /// demand: in `P.cs && P.x > 5` the clock matters only in `P.cs`, and may be inactive
    /// elsewhere.
    fn note_condition(&mut self, condition: &Condition, required: &[ProcessLocationId]) {
        match condition {
            Condition::Clock(atom) => {
                // A liveness query may confine a path to `x < c`. Telling whether time can leave
                // that set needs the value `c` itself, so the bound is made non-strict.
                let relation = if self.mirrored { Relation::LessEqual } else { atom.relation };
                let atom = Atom { relation, ..(**atom).clone() };
                for scope in self.scopes(&atom, required) {
                    self.note_atom(scope, &atom, self.mirrored);
                }
            }
            Condition::All(members) => {
                let named = members.iter().filter_map(|member| match member {
                    Condition::Test(Expr::At(process, _, at), _) => {
                        Some(self.numbering.id(*process, *at))
                    }
                    _ => None,
                });
                let required: Vec<_> = named.chain(required.iter().copied()).collect();
                for member in members.iter() {
                    self.note_condition(member, &required);
                }
            }
            Condition::Any(members) => {
                for member in members.iter() {
                    self.note_condition(member, required);
                }
            }
            Condition::Test(..)
            | Condition::Rate(_)
            | Condition::Deadlock
            | Condition::NoDeadlock => {}
        }
    }

    /// Where to record a query's comparison. Any one of the required locations would be sound, and
    /// those of the clock's own process are preferred. The choice must not depend on the order in
    /// which the query names them, or a symmetric model would get asymmetric bounds.
    fn scopes(&self, atom: &Atom, required: &[ProcessLocationId]) -> Vec<ComparisonLocations> {
        let owns = |id: &&ProcessLocationId| {
            let cells = &self.network.process(self.numbering.process(**id)).cells;
            atom.clock.address().is_some_and(|address| cells.contains(&address))
        };
        let mut chosen: Vec<_> = required.iter().filter(owns).collect();
        if chosen.is_empty() {
            chosen.extend(required);
        }
        let scopes = chosen.into_iter().map(|&id| ComparisonLocations::At(id));
        scopes.chain(required.is_empty().then_some(ComparisonLocations::Everywhere)).collect()
    }

    fn note_atom(&mut self, scope: ComparisonLocations, atom: &Atom, both: bool) {
        if atom.minus.is_none() {
            let value = self.assumptions.bound(atom).into();
            for clock in possible_clocks(self.network, &atom.clock) {
                self.note(scope, Constraint::new(clock, atom.relation, value), both);
            }
        }
    }

    fn note(&mut self, scope: ComparisonLocations, constraint: Constraint, both: bool) {
        if constraint.truth().is_some() {
            return;
        }
        let table = match scope {
            ComparisonLocations::At(id) => &mut self.local[id.index()],
            ComparisonLocations::Everywhere => &mut self.everywhere,
        };
        let active =
            table.entry(constraint.clock).or_insert(ActiveClock::untested(constraint.clock));
        active.keep(constraint);
        if both {
            active.keep(constraint.negated());
        }
    }

    /// Propagates the bounds backwards along each edge that is not certain to reset their clock.
    pub(super) fn propagate(&mut self) {
        let mut incoming = vec![Vec::new(); self.local.len()];
        for edge in self.network.edges.iter().filter(|edge| edge.source != edge.target) {
            let source = self.numbering.id(edge.process, edge.source).index();
            let from = (source, sure_resets(self.network, &edge.update));
            let listed = &mut incoming[self.numbering.id(edge.process, edge.target).index()];
            if listed.last() != Some(&from) {
                listed.push(from);
            }
        }
        let tables = self.local.iter().enumerate();
        let seeds = tables.flat_map(|(id, table)| table.values().map(move |&active| (id, active)));
        let mut pending: Vec<_> = seeds.collect();
        // Handling the largest constants first means that a location's bounds seldom change twice.
        pending.sort_by_key(|(_, active)| active.constant());
        while let Some((id, active)) = pending.pop() {
            let keeping = incoming[id].iter().filter(|(_, resets)| !resets.contains(&active.clock));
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
