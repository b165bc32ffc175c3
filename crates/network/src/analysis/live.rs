//! Live-variable analysis. A variable is *live* if its current value can still influence a guard,
//! an invariant, a clock, a run-time error or a query.
//!
//! Each process is analysed backwards on its own graph. A cell is live in a state if it is live in
//! the current location of some process. Otherwise every process overwrites it before using it.

use std::collections::HashMap;

use super::{CellSet, LabelEffects, Summary};
use crate::{Address, Direction, Network, Process};

/// The live cells at each location of each process.
#[derive(Clone, Debug)]
pub struct LiveVariables {
    /// The cells that are live in every state.
    pub always: CellSet,
    /// The cells that are live only in some locations, by process and location.
    pub at: Vec<Vec<CellSet>>,
}

/// Whether the possible overflow of a `meta` variable makes that variable live.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MetaRangeChecks {
    /// The range check of a `meta` variable does not keep the variable live. A `meta` counter that
    /// nothing else reads then adds no states, but its overflow may go unreported.
    Ignored,
    /// The range check of a `meta` variable keeps the variable live, as for an ordinary variable.
    Checked,
}

/// The state of the fixed-point iteration.
struct LivenessAnalysis<'a> {
    network: &'a Network,
    summary: &'a Summary,
    meta_ranges: MetaRangeChecks,
    live: LiveVariables,
    /// The cells that more than one process uses.
    shared: CellSet,
    /// The cells for which every write matters, wherever the writer is: those that are always live,
    /// and the shared ones that are live in some location of some process.
    wanted: CellSet,
    /// For each receiving edge, the cells that every possible sender overwrites before this edge's
    /// update runs.
    received: Vec<CellSet>,
}

impl LiveVariables {
    /// Computes the live cells. The `observed` cells, which the queries read, are live in every
    /// state.
    pub fn new(
        network: &Network,
        summary: &Summary,
        observed: &CellSet,
        meta_ranges: MetaRangeChecks,
    ) -> LiveVariables {
        let hooks = summary.hooks.iter().flat_map(|hook| [&hook.reads, &hook.writes]);
        let always: CellSet = hooks.chain([observed]).collect();
        let reads = |invariants: &Vec<LabelEffects>| {
            invariants.iter().map(|invariant| invariant.reads.without(&always)).collect()
        };
        let at = summary.invariants.iter().map(reads).collect();
        let mut analysis = LivenessAnalysis {
            network,
            summary,
            meta_ranges,
            wanted: always.clone(),
            live: LiveVariables { always, at },
            shared: shared_cells(network, summary),
            received: received_cells(network, summary),
        };
        // Repeat until a pass over all processes adds nothing to `wanted`. That pass has used the
        // final set throughout, so its results are final too.
        while (0..network.processes.len())
            .fold(false, |grew, process| analysis.solve(process) | grew)
        {}
        analysis.live
    }
}

impl LivenessAnalysis<'_> {
    /// Iterates the locations of one process to a fixed point. Returns whether `wanted` has grown.
    fn solve(&mut self, process: usize) -> bool {
        let Process { locations, .. } = &self.network.processes[process];
        let mut wants_more = false;
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for &id in locations.iter().rev().flat_map(|location| &location.edges) {
                let edge = self.network.edge(id);
                let effects = &self.summary.edges[id.index()];
                let after = &self.live.at[process][edge.target as usize];
                let updating = self.live_before(&effects.update, after);
                let mut before = updating.without(&self.received[id.index()]);
                before.add(&effects.guard.reads);
                for needed in [&updating, &before, after] {
                    wants_more |= self.wanted.add(&needed.common(&self.shared));
                }
                let before = before.without(&self.live.always);
                changed |= self.live.at[process][edge.source as usize].add(&before);
            }
        }
        for live in &self.live.at[process] {
            wants_more |= self.wanted.add(&live.common(&self.shared));
        }
        wants_more
    }

    /// The cells that are live before an update, given those that are live after it.
    fn live_before(&self, update: &LabelEffects, after: &CellSet) -> CellSet {
        let mut before = after.without(&update.overwrites);
        before.add(&update.decisive);
        before.add(&match self.meta_ranges {
            MetaRangeChecks::Ignored => update.decisive_for_meta.without(&self.summary.meta),
            MetaRangeChecks::Checked => update.decisive_for_meta.clone(),
        });
        for (written, inputs) in &update.flows {
            if written.meets(after) || written.meets(&self.wanted) {
                before.add(inputs);
            }
        }
        before
    }
}

fn shared_cells(network: &Network, summary: &Summary) -> CellSet {
    let mut used = CellSet::default();
    let mut shared = CellSet::default();
    for (process, invariants) in network.processes.iter().zip(&summary.invariants) {
        let edges = process.locations.iter().flat_map(|location| &location.edges);
        let effects = edges.map(|edge| &summary.edges[edge.index()]);
        let labels = effects.flat_map(|edge| [&edge.guard, &edge.update]).chain(invariants);
        let own: CellSet = labels.flat_map(|label| [&label.reads, &label.writes]).collect();
        shared.add(&own.common(&used));
        used.add(&own);
    }
    shared
}

/// Computes [`LivenessAnalysis::received`]. Models pass a value over a channel by writing a global
/// variable in the sender's update and reading it in the receiver's. Knowing this makes that
/// variable dead between messages.
fn received_cells(network: &Network, summary: &Summary) -> Vec<CellSet> {
    let edges = |direction| {
        let each = network.edges.iter().zip(&summary.edges);
        each.map(move |(edge, effects)| {
            edge.sync.as_ref().filter(|sync| sync.direction == direction).map(|_| effects)
        })
    };
    let mut sent: HashMap<Address, CellSet> = HashMap::new();
    for sender in edges(Direction::Send).flatten() {
        let overwrites = &sender.update.overwrites;
        for channel in sender.channels.iter() {
            let by_all = sent.entry(channel).or_insert_with(|| overwrites.clone());
            *by_all = by_all.common(overwrites);
        }
    }
    let received = edges(Direction::Receive).map(|receiver| {
        let channels = receiver?.channels.iter().filter_map(|channel| sent.get(&channel));
        channels.cloned().reduce(|by_all, by_one| by_all.common(&by_one))
    });
    received.map(Option::unwrap_or_default).collect()
}
