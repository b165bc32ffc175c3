//! The largest constants that each clock may yet be compared with, by location.
//!
//! This is the static guard analysis of Behrmann, Bouyer, Fleury and Larsen (2003): a constant
//! propagates backwards from its comparison along every edge that does not definitely reset the
//! clock.

use std::collections::BTreeMap;

use timedart_certify::{row_count, row_of};
use timedart_network::analysis::Summary;
use timedart_network::{Cell, EdgeId, Expr, Limits, Network, Process, Stopped, Word};

use crate::comparisons::{BoundSide, ClockComparison, Operand};
use crate::guesses::BoundGuesses;

/// Which behaviour extrapolation preserves.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Precision {
    /// Lower and upper bounds are kept separately (LU extrapolation). That preserves reachability,
    /// but may add deadlocks and cycles.
    Simulation,
    /// Each constant counts as both a lower and an upper bound. Extrapolation then adds only values
    /// that are bisimilar to reachable ones.
    Bisimulation,
}

/// The largest constants in the lower and upper bounds on a clock. A side with no bound has -1,
/// which every clock value exceeds.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct ClockBounds {
    pub(crate) lower: i64,
    pub(crate) upper: i64,
}

/// The bounds of those clocks that have any, each with its row.
type ActiveClocks = Vec<(usize, ClockBounds)>;

/// The clock bounds of a network, from which those of any discrete state follow.
pub(crate) struct LocalBounds {
    /// The bounds that apply in every state, by row.
    everywhere: Vec<ClockBounds>,
    /// The bounds that apply in a location, by process and location.
    local: Vec<Vec<ActiveClocks>>,
}

/// For each edge, the rows of the clocks that it resets whenever it is taken.
pub(crate) struct DefiniteResets(Vec<Vec<usize>>);

impl ClockBounds {
    pub(crate) const NONE: ClockBounds = ClockBounds { lower: -1, upper: -1 };

    /// Raises each side to that of `other`, and returns whether either has changed.
    fn raise(&mut self, other: ClockBounds) -> bool {
        let raised =
            ClockBounds { lower: self.lower.max(other.lower), upper: self.upper.max(other.upper) };
        std::mem::replace(self, raised) != raised
    }
}

impl LocalBounds {
    pub(crate) fn new(
        network: &Network,
        comparisons: &[ClockComparison],
        resets: &DefiniteResets,
        guesses: &BoundGuesses,
        precision: Precision,
        limits: &Limits,
    ) -> Result<LocalBounds, Stopped> {
        let mut everywhere = vec![ClockBounds::NONE; row_count(network)];
        everywhere[0] = ClockBounds { lower: 0, upper: 0 };
        // For each process and clock, the comparisons with their locations.
        let mut by_clock = vec![BTreeMap::<usize, Vec<_>>::new(); network.processes.len()];
        for comparison in comparisons {
            let constant = match comparison.operand {
                Operand::BoundOf(atom) => guesses.constant(atom),
                Operand::Constant(value) => value,
            };
            let bounds = match (precision, comparison.side) {
                (Precision::Simulation, BoundSide::Lower) => {
                    ClockBounds { lower: constant, upper: -1 }
                }
                (Precision::Simulation, BoundSide::Upper) => {
                    ClockBounds { lower: -1, upper: constant }
                }
                _ => ClockBounds { lower: constant, upper: constant },
            };
            match comparison.location {
                Some(at) => {
                    let own = by_clock[at.process.index()].entry(comparison.row).or_default();
                    own.push((at.location as usize, bounds));
                }
                None => _ = everywhere[comparison.row].raise(bounds),
            }
        }
        let each = network.processes.iter().zip(by_clock);
        let local =
            each.map(|(process, by_clock)| propagate(network, process, by_clock, resets, limits));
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

/// The active clocks in each location of a process. `by_clock` has, for each clock's row, the
/// locations that compare the clock, with their bounds.
fn propagate(
    network: &Network,
    process: &Process,
    by_clock: BTreeMap<usize, Vec<(usize, ClockBounds)>>,
    resets: &DefiniteResets,
    limits: &Limits,
) -> Result<Vec<ActiveClocks>, Stopped> {
    let count = process.locations.len();
    let mut entering: Vec<Vec<EdgeId>> = vec![Vec::new(); count];
    for &id in process.locations.iter().flat_map(|location| &location.edges) {
        entering[network.edge(id).target as usize].push(id);
    }
    let mut active = vec![ActiveClocks::new(); count];
    for (row, mut waiting) in by_clock {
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

impl DefiniteResets {
    pub(crate) fn of(network: &Network, limits: &Limits) -> DefiniteResets {
        // Direct assignments are easy to see. The summary also finds the resets inside functions,
        // but gives up on large code.
        let needs_summary = !network.clocks.is_empty() && !network.functions.is_empty();
        let cancel = limits.interrupt.clone().unwrap_or_default();
        let summary = needs_summary.then(|| Summary::new(network, &cancel)).flatten();
        let each = network.edges.iter().enumerate().map(|(index, edge)| {
            let assigned = edge.update.iter().filter_map(|update| match update {
                Expr::Assign(None, parts, _) => parts.0.address(),
                _ => None,
            });
            let overwritten =
                summary.iter().flat_map(|it| it.edges[index].update.overwrites.iter());
            let rows = assigned.chain(overwritten).filter_map(|at| match network.memory.cell(at) {
                Cell::Clock(clock) => Some(row_of(clock)),
                _ => None,
            });
            rows.collect()
        });
        DefiniteResets(each.collect())
    }
}
