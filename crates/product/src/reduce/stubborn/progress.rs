//! Splits the edges of each process into an acyclic subgraph and the rest. A process can take only
//! finitely many edges of the subgraph in a row, which is what bounds how long an error is
//! postponed.

use std::collections::BTreeMap;

use petgraph::algo::has_path_connecting;
use petgraph::graph::DiGraph;
use timedart_network::{Edge, LocationKind, Network, Process};

/// How an edge relates to the acyclic subgraph of its process.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum EdgeCycleRole {
    /// The edge is in the acyclic subgraph, so taking it is progress.
    Forward,
    /// The edge is a self-loop.
    Stay,
    /// The edge would close a cycle in the acyclic subgraph, and is left out of it.
    Back,
}

/// Says for every edge whether it is in an acyclic subgraph of its process. Symmetric processes
/// have the same graph, and so get the same subgraph.
pub(super) fn of_edges(network: &Network) -> Vec<EdgeCycleRole> {
    let forward: Vec<_> = network.processes.iter().map(|it| acyclic_part(network, it)).collect();
    let progress = network.edges.iter().map(|edge| match edge.source == edge.target {
        true => EdgeCycleRole::Stay,
        false
            if forward[edge.process.index()]
                .contains_edge(edge.source.into(), edge.target.into()) =>
        {
            EdgeCycleRole::Forward
        }
        false => EdgeCycleRole::Back,
    });
    progress.collect()
}

/// Builds a maximal acyclic subgraph greedily, in the order of [`preference`].
fn acyclic_part(network: &Network, process: &Process) -> DiGraph<(), ()> {
    let mut arcs = BTreeMap::new();
    for edge in process.locations.iter().flat_map(|at| &at.edges).map(|&id| network.edge(id)) {
        let best = arcs.entry((edge.source, edge.target)).or_insert(u8::MAX);
        *best = preference(network, edge).min(*best);
    }
    let mut arcs: Vec<_> = arcs.into_iter().collect();
    arcs.sort_by_key(|&(_, preference)| preference);
    let mut forward = DiGraph::new();
    for _ in &process.locations {
        forward.add_node(());
    }
    for ((source, target), _) in arcs {
        if !has_path_connecting(&forward, target.into(), source.into(), None) {
            forward.add_edge(source.into(), target.into(), ());
        }
    }
    forward
}

/// The order in which edges are offered to the acyclic subgraph, lowest number first. Edges without
/// a channel, and edges with a clock guard or an urgent source, are the likeliest to be key actions
/// of a stubborn set, so they are preferred.
fn preference(network: &Network, edge: &Edge) -> u8 {
    let is_timed = edge.guard.atoms().next().is_some();
    let is_prompt = is_timed || network.source(edge).kind != LocationKind::Normal;
    2 * u8::from(edge.sync.is_some()) + u8::from(!is_prompt)
}
