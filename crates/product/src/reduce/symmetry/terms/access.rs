//! The cells that a label's code reads and writes, which decide whether two pieces of code can run
//! in either order.

use super::{TermBuilder, TermId};

/// One read or write in a label's code.
#[derive(Clone, Debug)]
pub(super) struct MemoryAccess {
    pub(super) target: AccessedCells,
    pub(super) kind: AccessKind,
}

/// The cells that an access may touch.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum AccessedCells {
    /// One of the cells of a [`SelectableCells`](super::SelectableCells), with the trees of the indices that select it.
    Global(u32, Vec<TermId>),
    /// A local variable: the depth of its call, and its cell in that call's frame.
    Local(u32, u32),
    /// The result of the call at some depth, which `return` writes.
    Result(u32),
}

/// What an access does to its cell, in as much detail as tells which accesses commute.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum AccessKind {
    Read,
    /// Overwrites the cell with a value that varies.
    Write,
    /// Reads the cell and writes it, other than by adding or subtracting.
    Update,
    /// Gives a local variable its initial value, because its declaration is executed again.
    Declare,
    /// Adds a constant with this sign to the cell, as `n++` does. Additions with the same sign
    /// commute: if they overflow in one order, they do in every order.
    Step(i32),
    /// Adds a value that is not a constant to the cell, or subtracts one, as `n += a[i]` does.
    Sum,
    /// Assigns this constant to the cell.
    Set(i32),
}

impl AccessKind {
    /// Whether the old value of the cell matters.
    pub(super) fn reads(self) -> bool {
        !matches!(self, AccessKind::Write | AccessKind::Declare | AccessKind::Set(_))
    }

    /// Whether two accesses to one cell give the same value and the same errors in either order.
    pub(super) fn commutes_exactly(self, other: AccessKind) -> bool {
        self == other && matches!(self, AccessKind::Read | AccessKind::Step(_) | AccessKind::Set(_))
    }
}

impl MemoryAccess {
    pub(super) fn is_return(&self) -> bool {
        matches!(self.target, AccessedCells::Result(_))
    }
}

/// A bookmark in the building of a label's syntax tree, for asking which reads and writes the code
/// since then makes.
#[derive(Clone, Copy)]
pub(super) struct TermBuilderBookmark {
    accesses: usize,
    fallible_nodes: usize,
}

impl TermBuilder<'_> {
    pub(super) fn mark(&self) -> TermBuilderBookmark {
        TermBuilderBookmark { accesses: self.accesses.len(), fallible_nodes: self.fallible_nodes }
    }

    pub(super) fn accesses_since(&self, mark: TermBuilderBookmark) -> &[MemoryAccess] {
        &self.accesses[mark.accesses..]
    }

    pub(super) fn accesses_before(&self, mark: TermBuilderBookmark) -> &[MemoryAccess] {
        &self.accesses[..mark.accesses]
    }

    pub(super) fn only_reads_since(&self, mark: TermBuilderBookmark) -> bool {
        self.accesses_since(mark).iter().all(|access| access.kind == AccessKind::Read)
    }

    pub(super) fn may_fail_since(&self, mark: TermBuilderBookmark) -> bool {
        self.fallible_nodes > mark.fallible_nodes
    }

    /// Drops the accesses of a finished call to its own frame, which no other code can see.
    pub(super) fn forget_frame_since(&mut self, mark: TermBuilderBookmark) {
        let depth = self.frames.len() as u32;
        let own = |access: &mut MemoryAccess| matches!(access.target, AccessedCells::Local(at, _) | AccessedCells::Result(at) if at >= depth);
        self.accesses.extract_if(mark.accesses.., own).for_each(drop);
    }

    pub(super) fn global_accesses(&self) -> Vec<(u32, AccessKind)> {
        let global = self.accesses.iter().filter_map(|access| match access.target {
            AccessedCells::Global(table, _) => Some((table, access.kind)),
            AccessedCells::Local(..) | AccessedCells::Result(_) => None,
        });
        global.collect()
    }

    /// Whether a write commutes with an access in another iteration of the loop with this counter,
    /// provided that no range check fails.
    pub(super) fn commute(
        &self,
        write: &MemoryAccess,
        other: &MemoryAccess,
        counter: TermId,
    ) -> bool {
        let is_sum =
            |access: &MemoryAccess| matches!(access.kind, AccessKind::Step(_) | AccessKind::Sum);
        write.kind.commutes_exactly(other.kind)
            || is_sum(write) && is_sum(other)
            || self.are_apart(write, other, counter)
    }

    /// Whether two accesses in different iterations of the loop with this counter never touch the
    /// same cell: their cells are disjoint, or both use the counter as the same index of the same
    /// array.
    pub(super) fn are_apart(
        &self,
        write: &MemoryAccess,
        other: &MemoryAccess,
        counter: TermId,
    ) -> bool {
        let (AccessedCells::Global(one, own), AccessedCells::Global(two, others)) =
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
