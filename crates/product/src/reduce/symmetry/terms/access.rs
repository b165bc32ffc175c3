//! Whether the order of some pieces of code can matter, by the cells that they touch.

use std::collections::HashMap;
use std::ops::Range;

use timedart_network::analysis::Summary;
use timedart_network::{Address, Cell, Direction, Network, ProcessId};
use timedart_parser::Span;

use super::{CellTable, TermBuilder, TermId};

/// The pairs of a channel and a cell that are looked at before the search for symmetry is given up.
const MOST_RECEIVED: usize = 1 << 22;

#[derive(Clone, Debug)]
pub(super) struct MemoryAccess {
    pub(super) target: AccessTarget,
    pub(super) touch: AccessKind,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum AccessTarget {
    /// A table, and the trees of its indices.
    Global(u32, Vec<TermId>),
    /// A cell of the frame at some depth.
    Local(u32, u32),
    /// The result of the call at some depth, which `return` writes.
    Result(u32),
}

/// Two equal touches commute, unless they are plain writes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum AccessKind {
    Read,
    Write,
    /// Adds a constant of this sign, so that all orders leave the range alike.
    Step(i32),
    /// Adds anything.
    Sum,
    /// Writes this constant.
    Set(i32),
}

/// How far building has come.
#[derive(Clone, Copy)]
pub(super) struct Checkpoint {
    accesses: usize,
    hazards: usize,
}

impl TermBuilder<'_> {
    pub(super) fn mark(&self) -> Checkpoint {
        Checkpoint { accesses: self.accesses.len(), hazards: self.hazards }
    }

    /// Whether the code since a mark neither writes nor can fail.
    pub(super) fn is_harmless_since(&self, mark: Checkpoint) -> bool {
        self.hazards == mark.hazards
            && self.accesses[mark.accesses..].iter().all(|access| access.touch == AccessKind::Read)
    }

    /// Forgets what a call that has ended did to its own frame.
    pub(super) fn forget_frame_since(&mut self, mark: Checkpoint) {
        let depth = self.frames.len() as u32;
        let own = |access: &mut MemoryAccess| matches!(access.target, AccessTarget::Local(at, _) | AccessTarget::Result(at) if at >= depth);
        self.accesses.extract_if(mark.accesses.., own).for_each(drop);
    }

    pub(super) fn global_accesses(&self) -> Vec<(u32, AccessKind)> {
        let global = self.accesses.iter().filter_map(|access| match access.target {
            AccessTarget::Global(table, _) => Some((table, access.touch)),
            AccessTarget::Local(..) | AccessTarget::Result(_) => None,
        });
        global.collect()
    }

    /// Whether the rounds of a loop, whose body is the code since a mark, can come in any order.
    /// `fresh` are the cells of the frame that each round declares anew.
    pub(super) fn rounds_commute(
        &self,
        mark: Checkpoint,
        counter: TermId,
        fresh: &[Range<u32>],
    ) -> bool {
        let depth = self.frames.len() as u32 - 1;
        let is_fresh = |access: &&MemoryAccess| matches!(access.target, AccessTarget::Local(at, cell) if at == depth && fresh.iter().any(|it| it.contains(&cell)));
        let accesses = || self.accesses[mark.accesses..].iter().filter(|access| !is_fresh(access));
        let writes = || accesses().filter(|access| access.touch != AccessKind::Read);
        let returns = |access: &MemoryAccess| matches!(access.target, AccessTarget::Result(_));
        // A `return` skips the later rounds, so those must have nothing to write.
        self.hazards == mark.hazards
            && (writes().all(returns) || !writes().any(returns))
            && writes().all(|write| accesses().all(|other| self.commute(write, other, counter)))
    }

    /// Whether a write commutes with an access in another round.
    fn commute(&self, write: &MemoryAccess, other: &MemoryAccess, counter: TermId) -> bool {
        let is_sum =
            |access: &MemoryAccess| matches!(access.touch, AccessKind::Step(_) | AccessKind::Sum);
        if write.touch == other.touch && write.touch != AccessKind::Write
            || is_sum(write) && is_sum(other)
        {
            return true;
        }
        let (AccessTarget::Global(one, own), AccessTarget::Global(two, others)) =
            (&write.target, &other.target)
        else {
            return write.target != other.target;
        };
        let cells = |table: &u32| &self.terms.tables[*table as usize].cells;
        let mut indices = own.iter().zip(others);
        let others_cells: std::collections::HashSet<_> = cells(two).iter().collect();
        one == two && indices.any(|(a, b)| *a == counter && *b == counter)
            || !cells(one).iter().any(|cell| others_cells.contains(cell))
    }
}

/// The processes that receive a broadcast with an update which does not commute with another's.
/// Receivers run in system order, so no permutation may move those.
pub(super) fn ordered_receivers(
    network: &Network,
    summary: &Summary,
    tables: &[CellTable],
    updates: &[Vec<(u32, AccessKind)>],
) -> Option<HashMap<ProcessId, Span>> {
    let is_broadcast = |&at: &Address| matches!(network.memory.cell(at), Cell::Channel(it) if network.channel(it).broadcast);
    let (mut touches, mut count) = (HashMap::<_, Vec<_>>::new(), 0);
    for ((edge, effects), update) in network.edges.iter().zip(&summary.edges).zip(updates) {
        let Some(sync) = edge.sync.as_ref().filter(|sync| sync.direction == Direction::Receive)
        else {
            continue;
        };
        for channel in effects.channels.iter().filter(is_broadcast) {
            for &(table, touch) in update {
                let cells = &tables[table as usize].cells;
                count += cells.len();
                if count > MOST_RECEIVED {
                    return None;
                }
                for &cell in cells {
                    touches.entry((channel, cell)).or_default().push((
                        edge.process,
                        touch,
                        sync.span,
                    ));
                }
            }
        }
    }
    let mut ordered = HashMap::new();
    for all in touches.values() {
        let (first, touch, _) = all[0];
        let commute = !matches!(touch, AccessKind::Write | AccessKind::Sum)
            && all.iter().all(|it| it.1 == touch);
        if !commute && all.iter().any(|it| it.0 != first) {
            for &(process, _, span) in all {
                let earliest = ordered.entry(process).or_insert(span);
                *earliest = span.min(*earliest);
            }
        }
    }
    Some(ordered)
}
