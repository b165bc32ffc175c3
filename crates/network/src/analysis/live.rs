//! Live variables: those whose present value can still decide a guard, a clock, an error or a query.
//!
//! Each process is analysed on its own graph. A cell is live in a state if it is live at the location
//! of some process: otherwise every process writes it before it makes any use of it.

use std::collections::HashMap;

use super::{CellSet, LabelEffects, Summary};
use crate::{Address, Direction, Network, Process};

/// The live cells at each location of each process.
#[derive(Clone, Debug)]
pub struct LiveVariables {
    /// The cells that are live wherever the processes are.
    pub always: CellSet,
    /// The others, by process and location.
    pub at: Vec<Vec<CellSet>>,
}

/// Whether a `meta` variable is live just because it may leave its range.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MetaRangeChecks {
    /// It is not, so that a counter which only feeds itself costs nothing.
    Ignored,
    /// It is, like any other variable.
    Checked,
}

struct LivenessAnalysis<'a> {
    network: &'a Network,
    summary: &'a Summary,
    meta_ranges: MetaRangeChecks,
    live: LiveVariables,
    /// The cells that more than one process uses.
    shared: CellSet,
    /// The cells whose every new value matters: those always live, and shared ones that someone needs.
    wanted: CellSet,
    /// By edge, what the sender has surely overwritten before a receiver's update runs.
    received: Vec<CellSet>,
}

impl LiveVariables {
    /// The live cells, if those that are `observed` must be right in every state.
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
        // A sweep that wants no new shared cell has used the final set throughout.
        while (0..network.processes.len())
            .fold(false, |grew, process| analysis.solve(process) | grew)
        {}
        analysis.live
    }
}

impl LivenessAnalysis<'_> {
    /// Brings one process to its fixed point. Returns whether more cells are now wanted.
    fn solve(&mut self, process: usize) -> bool {
        let Process { locations, .. } = &self.network.processes[process];
        let (mut wants_more, mut changed) = (false, true);
        while std::mem::take(&mut changed) {
            for &id in locations.iter().rev().flat_map(|location| &location.edges) {
                let (edge, effects) = (self.network.edge(id), &self.summary.edges[id.index()]);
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
    let (mut used, mut shared) = (CellSet::default(), CellSet::default());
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

/// Models pass values by writing a variable as they send, which is then dead between messages.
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
