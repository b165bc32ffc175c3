//! What must be known of code before it is lowered: its size, and which cells can be registers.

use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;

use timedart_network::{Argument, Expr, FunctionId, Place, Root, Statement};

use super::walk::{Node, descendants};
use super::{Library, with_stack};
use crate::layout::Layout;

/// A copy or comparison of no more cells than this needs no loop.
pub(super) const UNROLLED_CELLS: u32 = 16;

/// A function of no more nodes than this is inlined.
pub(super) const INLINED_SIZE: u64 = 120;

/// The most cells of one frame that are kept in registers. Each branch copies their ranges.
const REGISTER_CELLS: usize = 48;

/// The facts about a function's body, or a label.
pub(super) struct Summary {
    /// Its nodes, with those of the functions inlined into it.
    pub(super) size: u64,
    /// The cells of its frame that are used, but never through a computed address.
    pub(super) registers: Vec<u32>,
    /// How many cells it can reach through each reference parameter that it uses.
    extents: HashMap<u32, u32>,
}

/// The uses of a frame's cells that have been met so far.
#[derive(Default)]
struct Uses {
    direct: BTreeSet<u32>,
    addressed: Vec<std::ops::Range<u32>>,
    extents: HashMap<u32, u32>,
}

impl Library {
    pub(super) fn summary(&mut self, layout: &Layout, function: FunctionId) -> Arc<Summary> {
        if let Some(summary) = self.summaries.get(&function) {
            return summary.clone();
        }
        let body = layout.network.functions[function.index()].body.iter().map(Node::Statement);
        let summary = Arc::new(with_stack(|| self.summarise(layout, body.collect())));
        self.summaries.insert(function, summary.clone());
        summary
    }

    pub(super) fn summarise(&mut self, layout: &Layout, nodes: Vec<Node>) -> Summary {
        self.complete(layout, nodes, Uses::default())
    }

    pub(super) fn summarise_place(&mut self, layout: &Layout, place: &Place) -> Summary {
        let mut uses = Uses::default();
        uses.place(place, 1, false);
        self.complete(layout, vec![Node::Place(place)], uses)
    }

    /// The number of nodes, counting what inlining and unrolled copies add.
    pub(super) fn size(&mut self, layout: &Layout, nodes: Vec<Node>) -> u64 {
        let weight = |node| match node {
            Node::Expr(Expr::Call(function, ..)) => match self.summary(layout, *function).size {
                size @ ..=INLINED_SIZE => 1 + size,
                _ => 4,
            },
            Node::Expr(Expr::Copy(cells, ..) | Expr::Same(cells, _)) => {
                2 * u64::from(UNROLLED_CELLS.min(*cells))
            }
            _ => 1,
        };
        descendants(nodes).map(weight).sum()
    }

    fn complete(&mut self, layout: &Layout, nodes: Vec<Node>, mut uses: Uses) -> Summary {
        for node in descendants(nodes.clone()) {
            match node {
                Node::Expr(Expr::Local(cell) | Expr::Quantified(_, cell, ..))
                | Node::Statement(Statement::ForEach(cell, ..)) => _ = uses.direct.insert(*cell),
                Node::Expr(Expr::Load(place) | Expr::Postfix(_, place, _)) => uses.cells(place, 1),
                Node::Expr(Expr::Assign(_, parts, _)) => uses.cells(&parts.0, 1),
                Node::Expr(Expr::Copy(cells, places, _) | Expr::Same(cells, places)) => {
                    places.iter().for_each(|place| uses.cells(place, *cells));
                }
                Node::Expr(Expr::Call(function, arguments, _)) => {
                    uses.arguments(arguments, &self.summary(layout, *function));
                }
                _ => {}
            }
        }
        let Uses { mut direct, addressed, extents } = uses;
        for cells in addressed {
            direct.extract_if(cells, |_| true).for_each(drop);
        }
        let registers = direct.into_iter().take(REGISTER_CELLS).collect();
        Summary { size: self.size(layout, nodes), registers, extents }
    }
}

impl Uses {
    fn arguments(&mut self, arguments: &[Argument], callee: &Summary) {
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

    /// Notes a use of this many cells from a place on, `addressed` if that goes through a pointer.
    fn place(&mut self, place: &Place, cells: u32, addressed: bool) {
        self.part(place, 0..cells, addressed);
    }

    fn part(&mut self, place: &Place, cells: std::ops::Range<u32>, addressed: bool) {
        let reach = place.indices.iter().map(|it| it.range.high.abs_diff(it.range.low) * it.stride);
        let cells = place.offset + cells.start..place.offset + reach.sum::<u32>() + cells.end;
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
                places.iter().for_each(|it| self.part(it, cells.clone(), true))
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
