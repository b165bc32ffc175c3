//! Finds the processes whose position in the system declaration matters to what the model does.

use std::collections::HashMap;

use timedart_network::analysis::{LabelEffects, Summary};
use timedart_network::{Address, Cell, Direction, Network, Process, ProcessId};
use timedart_parser::Span;

use super::access::AccessKind;
use super::place::SelectableCells;
use crate::clocks::fixed_invariant;
use crate::reduce::symmetry::types::AsymmetryCause;

/// The check of whether the order of a broadcast's receivers matters looks at each pair of a
/// channel and a cell that its receivers access. With more pairs than this, symmetry is given up.
const MOST_RECEIVER_ACCESSES: usize = 1 << 22;

/// The processes whose update on receiving a broadcast does not commute with that of another
/// receiver. Receivers' updates run in system order, so no permutation may move these processes.
/// Returns `None` if the model is too large to examine.
pub(super) fn ordered_receivers(
    network: &Network,
    summary: &Summary,
    tables: &[SelectableCells],
    updates: &[Vec<(u32, AccessKind)>],
) -> Option<HashMap<ProcessId, Span>> {
    let is_broadcast = |&at: &Address| matches!(network.memory.cell(at), Cell::Channel(it) if network.channel(it).broadcast);
    let (mut accesses, mut count) = (HashMap::<_, Vec<_>>::new(), 0);
    for ((edge, effects), update) in network.edges.iter().zip(&summary.edges).zip(updates) {
        let Some(sync) = edge.sync.as_ref().filter(|sync| sync.direction == Direction::Receive)
        else {
            continue;
        };
        for channel in effects.channels.iter().filter(is_broadcast) {
            for &(table, kind) in update {
                let cells = &tables[table as usize].cells;
                count += cells.len();
                if count > MOST_RECEIVER_ACCESSES {
                    return None;
                }
                for &cell in cells {
                    accesses.entry((channel, cell)).or_default().push((
                        edge.process,
                        kind,
                        sync.span,
                    ));
                }
            }
        }
    }
    let mut ordered = HashMap::new();
    for all in accesses.values() {
        let (first, kind, _) = all[0];
        let commute = all.iter().all(|it| it.1.commutes_exactly(kind));
        if !commute && all.iter().any(|it| it.0 != first) {
            for &(process, _, span) in all {
                let earliest = ordered.entry(process).or_insert(span);
                *earliest = span.min(*earliest);
            }
        }
    }
    Some(ordered)
}

/// The processes that no permutation may move because an invariant can fail.
///
/// Invariants are evaluated in system order, up to the first that is false, so one that is false
/// hides the error of a later one. A process whose invariants depend on variables stays in place.
/// One with only fixed clock bounds may move, unless that could take it past a fallible process.
pub(super) fn ordered_invariants(
    network: &Network,
    summary: &Summary,
) -> Vec<(ProcessId, (Span, AsymmetryCause))> {
    let first_fault =
        |invariants: &[LabelEffects]| invariants.iter().find_map(|it| it.faults.first().copied());
    let faults: Vec<_> =
        summary.invariants.iter().map(|invariants| first_fault(invariants)).collect();
    let Some(&fault) = faults.iter().flatten().next() else { return Vec::new() };
    // For each template, the range of positions in the system declaration from its first instance
    // to its last.
    let mut extents = HashMap::new();
    for (index, process) in network.processes.iter().enumerate() {
        extents.entry(process.template).or_insert(index..index).end = index;
    }
    let is_ordered = |process: &Process| {
        let may_pass_fault =
            || faults[extents[&process.template].clone()].iter().any(Option::is_some);
        process.locations.iter().any(|location| match fixed_invariant(network, location) {
            None => true,
            Some(bounds) => !bounds.is_empty() && may_pass_fault(),
        })
    };
    let ordered = network.processes.iter().enumerate().filter(|(_, process)| is_ordered(process));
    ordered
        .map(|(index, _)| (ProcessId::new(index), (fault, AsymmetryCause::OrderedInvariants)))
        .collect()
}
