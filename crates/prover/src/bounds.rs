//! The largest constants that each clock may yet be compared with, by location.
//!
//! This is the static guard analysis of Behrmann, Bouyer, Fleury and Larsen (2003): a constant
//! flows backwards from its comparison along every edge that need not reset the clock.

use std::collections::BTreeMap;

use timedart_network::analysis::Summary;
use timedart_network::{Cell, EdgeId, Expr, Limits, Network, Process, Stopped, Word};

use crate::guesses::Guesses;
use crate::sites::{Operand, Side, Site};

/// Which behaviour extrapolation preserves.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Precision {
    /// Lower and upper bounds count apart. That preserves what is reachable, but may add deadlocks.
    Simulation,
    /// Each constant counts as both, which adds only values that behave as the real ones do.
    Bisimulation,
}

/// The largest constants in a clock's lower and upper bounds. Where there is none, it is negative.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct ClockBounds {
    pub(crate) lower: i64,
    pub(crate) upper: i64,
}

/// The bounds of those clocks that have any, each with its row.
type ActiveClocks = Vec<(usize, ClockBounds)>;

pub(crate) struct LocalBounds {
    /// Those that hold in every state, by row.
    everywhere: Vec<ClockBounds>,
    /// By process and location.
    local: Vec<Vec<ActiveClocks>>,
}

/// For each edge, the rows of the clocks that it is sure to reset.
pub(crate) struct SureResets(Vec<Vec<usize>>);

impl ClockBounds {
    pub(crate) const NONE: ClockBounds = ClockBounds { lower: -1, upper: -1 };

    /// Returns whether that has changed it.
    fn raise(&mut self, other: ClockBounds) -> bool {
        let raised =
            ClockBounds { lower: self.lower.max(other.lower), upper: self.upper.max(other.upper) };
        std::mem::replace(self, raised) != raised
    }
}

impl LocalBounds {
    pub(crate) fn new(
        network: &Network,
        sites: &[Site],
        resets: &SureResets,
        guesses: &Guesses,
        precision: Precision,
        limits: &Limits,
    ) -> Result<LocalBounds, Stopped> {
        let mut everywhere = vec![ClockBounds::NONE; network.clocks.len() + 1];
        everywhere[0] = ClockBounds { lower: 0, upper: 0 };
        // For each process and clock, the comparisons with their locations.
        let mut seeds = vec![BTreeMap::<usize, Vec<_>>::new(); network.processes.len()];
        for site in sites {
            let constant = match site.operand {
                Operand::BoundOf(atom) => guesses.constant(atom),
                Operand::Constant(value) => value,
            };
            let bounds = match (precision, site.side) {
                (Precision::Simulation, Side::Lower) => ClockBounds { lower: constant, upper: -1 },
                (Precision::Simulation, Side::Upper) => ClockBounds { lower: -1, upper: constant },
                _ => ClockBounds { lower: constant, upper: constant },
            };
            match site.anchor {
                Some(anchor) => {
                    let own = seeds[anchor.process.index()].entry(site.row).or_default();
                    own.push((anchor.location as usize, bounds));
                }
                None => _ = everywhere[site.row].raise(bounds),
            }
        }
        let each = network.processes.iter().zip(seeds);
        let local = each.map(|(process, seeds)| propagate(network, process, seeds, resets, limits));
        Ok(LocalBounds { everywhere, local: local.collect::<Result<_, _>>()? })
    }

    /// The bounds of each clock in a discrete state, by row.
    pub(crate) fn at(&self, network: &Network, discrete: &[Word]) -> Vec<ClockBounds> {
        let mut bounds = self.everywhere.clone();
        for (process, local) in network.processes.iter().zip(&self.local) {
            for &(row, own) in &local[process.location.get(discrete) as usize] {
                bounds[row].raise(own);
            }
        }
        bounds
    }
}

fn propagate(
    network: &Network,
    process: &Process,
    seeds: BTreeMap<usize, Vec<(usize, ClockBounds)>>,
    resets: &SureResets,
    limits: &Limits,
) -> Result<Vec<ActiveClocks>, Stopped> {
    let count = process.locations.len();
    let mut entering: Vec<Vec<EdgeId>> = vec![Vec::new(); count];
    for &id in process.locations.iter().flat_map(|location| &location.edges) {
        entering[network.edge(id).target as usize].push(id);
    }
    let mut active = vec![ActiveClocks::new(); count];
    for (row, mut waiting) in seeds {
        limits.poll()?;
        // With the largest constants first, few locations are raised more than once for each side.
        waiting.sort_by_key(|(_, bounds)| bounds.lower.max(bounds.upper));
        let mut bounds = vec![ClockBounds::NONE; count];
        while let Some((location, raised)) = waiting.pop() {
            if bounds[location].raise(raised) {
                let kept =
                    entering[location].iter().filter(|id| !resets.0[id.index()].contains(&row));
                waiting.extend(kept.map(|&id| (network.edge(id).source as usize, raised)));
            }
        }
        for (own, bounds) in active.iter_mut().zip(bounds) {
            if bounds != ClockBounds::NONE {
                own.push((row, bounds));
            }
        }
    }
    Ok(active)
}

impl SureResets {
    pub(crate) fn of(network: &Network, limits: &Limits) -> SureResets {
        // The summary also sees resets in functions, but large code is too much for it.
        let is_worth_it = !network.clocks.is_empty() && !network.functions.is_empty();
        let cancel = limits.interrupt.clone().unwrap_or_default();
        let summary = is_worth_it.then(|| Summary::new(network, &cancel)).flatten();
        let each = network.edges.iter().enumerate().map(|(index, edge)| {
            let assigned = edge.update.iter().filter_map(|update| match update {
                Expr::Assign(None, parts, _) => parts.0.address(),
                _ => None,
            });
            let overwritten =
                summary.iter().flat_map(|it| it.edges[index].update.overwrites.iter());
            let rows = assigned.chain(overwritten).filter_map(|at| match network.memory.cell(at) {
                Cell::Clock(clock) => Some(clock.index() + 1),
                _ => None,
            });
            rows.collect()
        });
        SureResets(each.collect())
    }
}
