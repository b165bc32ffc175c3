//! Local bounds: the largest constants that each clock may yet be compared with, from below (L)
//! and from above (U), before it is reset.

use std::collections::BTreeMap;

use indexmap::IndexSet;
use timedart_network::{Atom, ClockId, Condition, Expr, LocationKind, Relation};

use crate::guard::possible_clocks;
use crate::resets::sure_resets;
use crate::tables::receives_broadcast;
use crate::{Automaton, Constraint, Live, Side};

/// How much of a clock's value a search must keep.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Precision {
    /// Separate L and U. What can be reached is kept, but not what is impossible from a state.
    Reachability,
    /// Every constraint's negation counts too, which keeps deadlocks.
    Bisimulation,
    /// One constant for all clocks and locations, as in the paper.
    Global,
}

/// The bounds of every clock at every location of every process.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Bounds {
    pub(crate) sites: Vec<SiteBounds>,
    /// What holds wherever the processes are.
    pub(crate) everywhere: Vec<Live>,
    /// By site, its share of a [`ShapeKey`](crate::ShapeKey).
    pub(crate) digits: Vec<u64>,
    precision: Precision,
    largest: i64,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct SiteBounds {
    /// With the site's invariant, if that is `settled`.
    pub(crate) clocks: Vec<Live>,
    pub(crate) urgent: bool,
    /// Whether the invariant is nothing but fixed upper bounds.
    pub(crate) settled: bool,
}

/// The digit of a site whose meaning depends on variables. No sum of other digits is as large.
pub(crate) const VARIES: u64 = 1 << 63;

type Table = BTreeMap<ClockId, Live>;

struct Analysis<'a> {
    automaton: &'a Automaton<'a>,
    sites: Vec<Table>,
    everywhere: Table,
    /// Whether every constraint's negation may be tested too.
    symmetric: bool,
}

impl Bounds {
    /// The bounds that keep the truth of the model's guards, of `conditions` and of `extra`.
    pub fn new(
        automaton: &Automaton,
        precision: Precision,
        conditions: &[&Condition],
        extra: &[Constraint],
    ) -> Self {
        let mut analysis = Analysis {
            automaton,
            sites: vec![Table::new(); automaton.tables.sites.len()],
            everywhere: Table::new(),
            symmetric: precision > Precision::Reachability || automaton.tables.has_priorities,
        };
        analysis.seed_model();
        conditions.iter().for_each(|condition| analysis.seed_condition(condition, None));
        extra.iter().for_each(|&constraint| analysis.note(None, constraint, analysis.symmetric));
        analysis.propagate();
        let all = analysis.sites.iter().chain([&analysis.everywhere]).flat_map(Table::values);
        let largest = all.map(Live::constant).max().unwrap_or(0);
        if precision == Precision::Global {
            for clock in (0..automaton.network.clocks.len()).map(ClockId::new) {
                analysis.everywhere.insert(clock, Live::dead(clock));
            }
            for clock in analysis.everywhere.keys().copied().collect::<Vec<_>>() {
                analysis.note(None, Constraint::new(clock, Relation::LessEqual, largest), true);
            }
        }
        let Analysis { sites, everywhere, .. } = analysis;
        let sites = sites.into_iter().zip(&automaton.tables.sites).map(|(mut table, site)| {
            let invariant = &site.invariant;
            let settled = invariant.is_fixed()
                && invariant.fixed.iter().all(|fixed| fixed.side == Side::Upper);
            for fixed in invariant.fixed.iter().filter(|_| settled) {
                let live = table.entry(fixed.clock).or_insert(Live::dead(fixed.clock));
                live.invariant = live.invariant.min(fixed.bound);
            }
            SiteBounds {
                clocks: table.into_values().collect(),
                urgent: site.kind != LocationKind::Normal,
                settled,
            }
        });
        let sites: Vec<_> = sites.collect();
        Bounds {
            digits: digits(automaton, &sites),
            sites,
            everywhere: everywhere.into_values().collect(),
            precision,
            largest,
        }
    }

    /// What they were made for.
    pub fn precision(&self) -> Precision {
        self.precision
    }

    /// The largest constant in any of them: the paper's MC.
    pub fn largest_constant(&self) -> i64 {
        self.largest
    }
}

/// Numbers each process's sites by what they mean for the clocks, as the digits of one number.
fn digits(automaton: &Automaton, sites: &[SiteBounds]) -> Vec<u64> {
    let (mut digits, mut weight) = (Vec::new(), 1_u64);
    let mut rest = sites.iter().zip(&automaton.tables.sites);
    for process in &automaton.network.processes {
        let mut kinds = IndexSet::new();
        for (bounds, site) in rest.by_ref().take(process.locations.len()) {
            let fixed = bounds.settled && site.urgent.is_empty();
            digits.push(if fixed {
                weight.saturating_mul(kinds.insert_full(bounds).0 as u64)
            } else {
                VARIES
            });
        }
        weight = weight.saturating_mul(kinds.len().max(1) as u64);
    }
    if weight < VARIES { digits } else { vec![VARIES; sites.len()] }
}

impl Analysis<'_> {
    fn seed_model(&mut self) {
        let Automaton { network, tables, assumptions, .. } = self.automaton;
        for (site, location) in
            network.processes.iter().flat_map(|process| &process.locations).enumerate()
        {
            location
                .invariant
                .atoms()
                .for_each(|atom| self.note_atom(Some(site), atom, self.symmetric));
        }
        for edge in &network.edges {
            for atom in edge.guard.atoms() {
                let both = self.symmetric || receives_broadcast(network, edge);
                self.note_atom(Some(tables.site_index(edge.process, edge.source)), atom, both);
            }
        }
        for diagonal in &assumptions.diagonals {
            let constant = diagonal.bound.value().abs() + i64::from(assumptions.reset());
            for clock in [diagonal.clock, diagonal.minus] {
                self.note(None, Constraint::new(clock, Relation::LessEqual, constant), true);
            }
        }
    }

    /// In `P.cs && x > 5` the clock matters only at that site, and may be dead elsewhere.
    fn seed_condition(&mut self, condition: &Condition, site: Option<usize>) {
        match condition {
            // A path that must stay within a bound is followed right up to its constant.
            Condition::Clock(atom) if self.symmetric => {
                self.note_atom(
                    site,
                    &Atom { relation: Relation::LessEqual, ..(**atom).clone() },
                    true,
                );
            }
            Condition::Clock(atom) => self.note_atom(site, atom, false),
            Condition::All(members) => {
                let named = members.iter().find_map(|member| match member {
                    Condition::Test(Expr::At(process, _, location)) => {
                        Some(self.automaton.tables.site_index(*process, *location))
                    }
                    _ => None,
                });
                members.iter().for_each(|member| self.seed_condition(member, named.or(site)));
            }
            Condition::Any(members) => {
                members.iter().for_each(|member| self.seed_condition(member, site))
            }
            Condition::Test(_) | Condition::Deadlock | Condition::NoDeadlock => {}
        }
    }

    fn note_atom(&mut self, site: Option<usize>, atom: &Atom, both: bool) {
        if atom.minus.is_none() {
            let value = self.automaton.assumptions.bound(atom).into();
            for clock in possible_clocks(self.automaton.network, &atom.clock) {
                self.note(site, Constraint::new(clock, atom.relation, value), both);
            }
        }
    }

    fn note(&mut self, site: Option<usize>, constraint: Constraint, both: bool) {
        if constraint.truth().is_some() {
            return;
        }
        let table = site.map_or(&mut self.everywhere, |site| &mut self.sites[site]);
        let live = table.entry(constraint.clock).or_insert(Live::dead(constraint.clock));
        for Constraint { side, bound, .. } in
            [Some(constraint), both.then(|| constraint.negated())].into_iter().flatten()
        {
            match side {
                Side::Lower => live.lower = live.lower.max(Live::room_for(bound)),
                Side::Upper => live.upper = live.upper.max(bound),
            }
        }
    }

    /// Carries bounds backwards along each edge that does not surely reset their clock.
    fn propagate(&mut self) {
        let Automaton { network, tables, .. } = self.automaton;
        let mut incoming = vec![Vec::new(); self.sites.len()];
        for edge in network.edges.iter().filter(|edge| edge.source != edge.target) {
            let from =
                (tables.site_index(edge.process, edge.source), sure_resets(network, &edge.update));
            let listed = &mut incoming[tables.site_index(edge.process, edge.target)];
            if listed.last() != Some(&from) {
                listed.push(from);
            }
        }
        let seeds = self
            .sites
            .iter()
            .enumerate()
            .flat_map(|(site, table)| table.values().map(move |&live| (site, live)));
        let mut pending: Vec<_> = seeds.collect();
        // With the largest constants first, a site seldom changes twice.
        pending.sort_by_key(|(_, live)| live.constant());
        while let Some((site, live)) = pending.pop() {
            for (source, _) in
                incoming[site].iter().filter(|(_, resets)| !resets.contains(&live.clock))
            {
                let known = self.sites[*source].entry(live.clock).or_insert(Live::dead(live.clock));
                if known.lower < live.lower || known.upper < live.upper {
                    known.merge(&live);
                    pending.push((*source, *known));
                }
            }
        }
    }
}
