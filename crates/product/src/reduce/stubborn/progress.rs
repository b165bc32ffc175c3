//! Splits the edges of each process into an acyclic part and the rest.

use std::collections::{BTreeMap, BTreeSet};

use timedart_network::{Edge, Network, Process};

/// Where an edge leads, in an order of its process's locations.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum EdgeProgress {
    Forward,
    Stay,
    Back,
}

/// By edge. Symmetric processes have the same graph, and so get the same order.
pub(super) fn of_edges(network: &Network) -> Vec<EdgeProgress> {
    let forward: Vec<_> = network.processes.iter().map(|it| acyclic_part(network, it)).collect();
    let progress = network.edges.iter().map(|edge| match edge.source == edge.target {
        true => EdgeProgress::Stay,
        false if forward[edge.process.index()][edge.source as usize].contains(&edge.target) => {
            EdgeProgress::Forward
        }
        false => EdgeProgress::Back,
    });
    progress.collect()
}

/// By location, the targets of its forward edges. Timeouts and other lone edges are taken first,
/// since they are the likeliest keys.
fn acyclic_part(network: &Network, process: &Process) -> Vec<BTreeSet<u32>> {
    let mut arcs = BTreeMap::new();
    for edge in process.locations.iter().flat_map(|at| &at.edges).map(|&id| network.edge(id)) {
        let best = arcs.entry((edge.source, edge.target)).or_insert(u8::MAX);
        *best = preference(network, edge).min(*best);
    }
    let mut arcs: Vec<_> = arcs.into_iter().collect();
    arcs.sort_by_key(|&(_, preference)| preference);
    let mut forward = vec![BTreeSet::new(); process.locations.len()];
    for ((source, target), _) in arcs {
        if !leads_to(&forward, target, source) {
            forward[source as usize].insert(target);
        }
    }
    forward
}

fn preference(network: &Network, edge: &Edge) -> u8 {
    let is_timed = edge.guard.atoms().next().is_some();
    let is_prompt = is_timed || network.source(edge).kind != timedart_network::LocationKind::Normal;
    2 * u8::from(edge.sync.is_some()) + u8::from(!is_prompt)
}

fn leads_to(forward: &[BTreeSet<u32>], from: u32, to: u32) -> bool {
    let (mut seen, mut pending) = (vec![false; forward.len()], vec![from]);
    while let Some(location) = pending.pop() {
        if location == to {
            return true;
        }
        if !std::mem::replace(&mut seen[location as usize], true) {
            pending.extend(&forward[location as usize]);
        }
    }
    false
}
