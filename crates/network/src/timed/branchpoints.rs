//! Merges each edge into a branchpoint with each chain of branches that follows it.

use crate::ir::footprint::Footprint;
use crate::lower::fold::{self, Junction};
use crate::{Condition, Edge, EdgeId, Expr, LocationKind, Network, Process, Stopped};

/// Replaces the network's edges by steps from a location to a location. Its branchpoints must form
/// no cycle. `charge` is told the bytes of each merged edge, and may stop the work.
pub(super) fn multiply_out(
    network: &mut Network,
    mut charge: impl FnMut(usize) -> Result<(), Stopped>,
) -> Result<(), Stopped> {
    if network.locations().all(|location| location.kind != LocationKind::Branchpoint) {
        return Ok(());
    }
    let parts = std::mem::take(&mut network.edges);
    for first in &parts {
        let process = network.process(first.process);
        if is_branchpoint(process, first.source) {
            continue;
        }
        let (mut pending, mut chain, mut steps) = (vec![(0, first)], Vec::new(), Vec::new());
        while let Some((depth, part)) = pending.pop() {
            chain.truncate(depth);
            chain.push(part);
            let branches = &process.locations[part.target as usize].edges;
            if is_branchpoint(process, part.target) && !branches.is_empty() {
                pending.extend(branches.iter().rev().map(|id| (depth + 1, &parts[id.index()])));
            } else {
                let step = merge(process, &chain);
                charge(if depth > 0 { step.bytes() } else { 0 })?;
                steps.push(step);
            }
        }
        network.edges.append(&mut steps);
    }
    for location in network.processes.iter_mut().flat_map(|process| &mut process.locations) {
        location.edges.clear();
    }
    for (index, edge) in network.edges.iter().enumerate() {
        let source = &mut network.processes[edge.process.index()].locations[edge.source as usize];
        source.edges.push(EdgeId::new(index));
    }
    Ok(())
}

fn is_branchpoint(process: &Process, location: u32) -> bool {
    process.locations[location as usize].kind == LocationKind::Branchpoint
}

/// One edge for a chain that ends in a location, or in a branchpoint with no way out.
fn merge(process: &Process, chain: &[&Edge]) -> Edge {
    let (first, last) = (chain[0], chain[chain.len() - 1]);
    let guards = chain.iter().map(|edge| edge.guard.clone()).collect();
    let mut merged = Edge {
        branches: chain[1..].iter().map(|edge| edge.origin).collect(),
        selected: chain.iter().flat_map(|edge| &edge.selected).copied().collect(),
        target: last.target,
        guard: fold::conditions(Junction::And, guards),
        sync: chain.iter().find_map(|edge| edge.sync.clone()),
        update: chain.iter().flat_map(|edge| &edge.update).cloned().collect(),
        weight: None,
        ..*first
    };
    if is_branchpoint(process, last.target) {
        (merged.dead_end, merged.target) = (Some(last.target), first.source);
        merged.guard = Condition::Test(Expr::Constant(0), first.span.into());
        merged.update = Vec::new();
    }
    merged
}
