//! A pass before lowering, which measures the size of code and chooses its register variables.

use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;

use timedart_network::{
    Argument, Expr, FunctionId, Node, Place, RealExpr, RealOp, Root, Statement,
};

use super::LoweringCache;
use crate::address_space::{AddressSpace, MAX_REGISTER_VARIABLES};
use crate::stack::with_stack;

/// Copying or comparing at most this many cells is unrolled, and needs no loop.
pub(super) const UNROLLED_CELLS: u32 = 16;

/// A function of at most this many syntax nodes is inlined.
pub(super) const INLINED_SIZE: u64 = 120;

/// What lowering must know in advance about a function's body, a guard or an update.
pub(super) struct SizeAndRegisters {
    /// The number of the function's syntax nodes, including those of the functions that are inlined
    /// into it.
    pub(super) size: u64,
    /// The cells of the function's frame that become register variables: they are used, but never
    /// through a computed address.
    pub(super) registers: Vec<u32>,
    /// For the cell of each reference parameter that the function uses, how many cells it can reach
    /// from there.
    extents: HashMap<u32, u32>,
}

/// Collects how code uses the cells of its frame.
#[derive(Default)]
struct FrameCellUsage {
    /// The cells that are named directly.
    direct: BTreeSet<u32>,
    /// The cells that a computed address can reach, and that must therefore stay in memory.
    addressed: Vec<std::ops::Range<u32>>,
    extents: HashMap<u32, u32>,
}

impl LoweringCache {
    pub(super) fn summary(
        &mut self,
        space: &AddressSpace,
        function: FunctionId,
    ) -> Arc<SizeAndRegisters> {
        if let Some(summary) = self.summaries.get(&function) {
            return summary.clone();
        }
        let body = space.network.functions[function.index()].body.iter().map(Node::Statement);
        let summary = Arc::new(with_stack(|| self.summarise(space, body.collect())));
        self.summaries.insert(function, summary.clone());
        summary
    }

    pub(super) fn summarise(&mut self, space: &AddressSpace, nodes: Vec<Node>) -> SizeAndRegisters {
        self.complete(space, nodes, FrameCellUsage::default())
    }

    pub(super) fn summarise_place(
        &mut self,
        space: &AddressSpace,
        place: &Place,
    ) -> SizeAndRegisters {
        let mut uses = FrameCellUsage::default();
        uses.place(place, 1, false);
        self.complete(space, vec![Node::Place(place)], uses)
    }

    /// The number of nodes, counting what inlining and unrolled copies add.
    pub(super) fn size(&mut self, space: &AddressSpace, nodes: Vec<Node>) -> u64 {
        let weight = |node| match node {
            Node::Expr(Expr::Call(function, ..)) => match self.summary(space, *function).size {
                size @ ..=INLINED_SIZE => 1 + size,
                _ => 4,
            },
            Node::Expr(Expr::Copy(cells, ..) | Expr::Same(cells, _)) => {
                2 * u64::from(UNROLLED_CELLS.min(*cells))
            }
            _ => 1,
        };
        Node::walk(nodes).map(weight).sum()
    }

    fn complete(
        &mut self,
        space: &AddressSpace,
        nodes: Vec<Node>,
        mut uses: FrameCellUsage,
    ) -> SizeAndRegisters {
        for node in Node::walk(nodes.clone()) {
            match node {
                Node::Expr(Expr::Local(cell) | Expr::Quantified(_, cell, ..))
                | Node::Statement(Statement::ForEach(cell, ..)) => _ = uses.direct.insert(*cell),
                Node::Expr(Expr::Load(place) | Expr::Postfix(_, place, _)) => uses.cells(place, 1),
                Node::Real(RealExpr::Load(place) | RealExpr::Clock(place)) => uses.cells(place, 1),
                Node::Expr(Expr::Real(op)) => {
                    if let RealOp::Assign(place, ..) | RealOp::SetClock(place, ..) = &**op {
                        uses.cells(place, 1);
                    }
                }
                Node::Expr(Expr::Assign(_, parts, _)) => uses.cells(&parts.0, 1),
                Node::Expr(Expr::Copy(cells, places, _) | Expr::Same(cells, places)) => {
                    for place in places.iter() {
                        uses.cells(place, *cells);
                    }
                }
                Node::Expr(Expr::Call(function, arguments, _)) => {
                    uses.arguments(arguments, &self.summary(space, *function));
                }
                _ => {}
            }
        }
        let FrameCellUsage { mut direct, addressed, extents } = uses;
        for cells in addressed {
            direct.extract_if(cells, |_| true).for_each(drop);
        }
        let registers = direct.into_iter().take(MAX_REGISTER_VARIABLES as usize).collect();
        SizeAndRegisters { size: self.size(space, nodes), registers, extents }
    }
}

impl FrameCellUsage {
    fn arguments(&mut self, arguments: &[Argument], callee: &SizeAndRegisters) {
        let mut next = 0;
        for argument in arguments {
            match argument {
                Argument::Value(_) | Argument::Real(_) => {}
                Argument::Copy(cells, place) => self.cells(place, *cells),
                Argument::Reference(place) => {
                    self.place(place, callee.extents.get(&next).copied().unwrap_or(0), true);
                }
            }
            next += cells_of(argument);
        }
    }

    fn cells(&mut self, place: &Place, cells: u32) {
        self.place(place, cells, cells > UNROLLED_CELLS);
    }

    /// Records a use of `cells` cells from a place on. `addressed` says that the use computes their
    /// address, which rules out keeping them in registers.
    fn place(&mut self, place: &Place, cells: u32, addressed: bool) {
        self.part(place, 0..cells, addressed);
    }

    fn part(&mut self, place: &Place, cells: std::ops::Range<u32>, addressed: bool) {
        let cells = place.offset + cells.start..place.offset + place.max_index_offset() + cells.end;
        let addressed = addressed || !place.indices.is_empty();
        match &place.root {
            Root::Global(_) => {}
            Root::Local(at) if addressed => self.addressed.push(at + cells.start..at + cells.end),
            Root::Local(at) => self.direct.extend(at + cells.start..at + cells.end),
            Root::Reference(cell) => {
                let extent = self.extents.entry(*cell).or_default();
                *extent = cells.end.max(*extent);
            }
            Root::Choice(_, places) => {
                for place in places {
                    self.part(place, cells.clone(), true);
                }
            }
            Root::After(after) => self.part(&after.1, cells, addressed),
        }
    }
}

/// How many cells of the new frame an argument fills.
pub(super) fn cells_of(argument: &Argument) -> u32 {
    match argument {
        Argument::Copy(cells, _) => *cells,
        Argument::Value(_) | Argument::Real(_) | Argument::Reference(_) => 1,
    }
}
