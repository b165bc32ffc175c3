//! Where each cell lies: in which arrays, and in which process.

use std::collections::HashMap;

use timedart_network::{Address, Array, Cell, Network, ProcessId};

use super::sorts::{InferredType, InferredTypes};

#[derive(Debug)]
pub(super) struct CellLayout {
    /// By address.
    cells: Vec<CellPosition>,
    /// In the order of the network's arrays.
    arrays: Vec<ArrayDimension>,
}

#[derive(Clone, Copy, Debug)]
struct CellPosition {
    sort: InferredType,
    innermost: Option<u32>,
    owner: Option<ProcessId>,
}

#[derive(Clone, Copy, Debug)]
struct ArrayDimension {
    array: Array,
    /// The sort of its indices.
    sort: InferredType,
    outer: Option<u32>,
}

/// The index that a cell has in one of the arrays around it.
#[derive(Clone, Copy, Debug)]
pub(super) struct ArraySubscript {
    pub(super) array: Array,
    pub(super) sort: InferredType,
    pub(super) value: i32,
}

impl CellLayout {
    /// Gives one sort to the elements of an array, and to the same variable of all instances.
    pub(super) fn new(network: &Network, sorts: &mut InferredTypes) -> CellLayout {
        let cells = (0..network.memory.end().0).map(|address| {
            let sort = match network.memory.cell(Address(address)) {
                Cell::Variable(_) | Cell::Constant(_) => sorts.fresh(),
                Cell::Clock(_) | Cell::Channel(_) | Cell::Real(_) => sorts.number(None),
            };
            CellPosition { sort, innermost: None, owner: None }
        });
        let mut layout = CellLayout { cells: cells.collect(), arrays: Vec::new() };
        let mut written = HashMap::new();
        for (number, &array) in (0..).zip(&network.arrays) {
            let sort = *written.entry(array.declared).or_insert_with(|| sorts.fresh());
            let cells = &mut layout.cells[array.start.index()..][..array.cells() as usize];
            layout.arrays.push(ArrayDimension { array, sort, outer: cells[0].innermost });
            for index in 0..cells.len() {
                cells[index].innermost = Some(number);
                sorts.unify(cells[index].sort, cells[index % array.stride as usize].sort);
            }
        }
        let mut firsts = HashMap::new();
        for (index, process) in network.processes.iter().enumerate() {
            let own = process.cells.start.index()..process.cells.end.index();
            let first = firsts.entry((process.template, own.len())).or_insert(own.start);
            for (cell, twin) in own.zip(*first..) {
                layout.cells[cell].owner = Some(ProcessId::new(index));
                sorts.unify(layout.cells[cell].sort, layout.cells[twin].sort);
            }
        }
        layout
    }

    pub(super) fn sort(&self, cell: Address) -> InferredType {
        self.cells[cell.index()].sort
    }

    /// The process that declares a cell.
    pub(super) fn owner(&self, cell: Address) -> Option<ProcessId> {
        self.cells[cell.index()].owner
    }

    /// A cell's indices, from the innermost array outwards.
    pub(super) fn subscripts(&self, cell: Address) -> impl Iterator<Item = ArraySubscript> {
        let dimension = |number: Option<u32>| number.map(|number| self.arrays[number as usize]);
        let around =
            std::iter::successors(dimension(self.cells[cell.index()].innermost), move |inner| {
                dimension(inner.outer)
            });
        around.map(move |ArrayDimension { array, sort, .. }| {
            let value =
                array.range.low.wrapping_add(((cell.0 - array.start.0) / array.stride) as i32);
            ArraySubscript { array, sort, value }
        })
    }
}
