//! The position of each cell: the arrays that it is an element of, and the process that declares
//! it.

use std::collections::HashMap;

use timedart_network::{Address, Array, Cell, Network, ProcessId};

use super::types::{InferredType, InferredTypes};

/// The position and the inferred type of every cell.
#[derive(Debug)]
pub(super) struct CellLayout {
    /// The position of each cell, by address.
    cells: Vec<CellArrayPosition>,
    /// Every array dimension, in the order of [`Network::arrays`].
    arrays: Vec<ArrayDimension>,
}

/// Where one cell lies: in which arrays, and in which process. It also has the type that is
/// inferred for the cell.
#[derive(Clone, Copy, Debug)]
struct CellArrayPosition {
    ty: InferredType,
    /// The innermost array dimension that contains the cell, as an index into
    /// [`CellLayout::arrays`].
    innermost: Option<u32>,
    owner: Option<ProcessId>,
}

/// One dimension of an array.
#[derive(Clone, Copy, Debug)]
struct ArrayDimension {
    array: Array,
    /// The inferred type of the indices of this dimension.
    ty: InferredType,
    /// The next outer array dimension, if there is one, as an index into [`CellLayout::arrays`].
    outer: Option<u32>,
}

/// The index that a cell has in one of the arrays around it.
#[derive(Clone, Copy, Debug)]
pub(super) struct ArraySubscript {
    pub(super) array: Array,
    pub(super) ty: InferredType,
    pub(super) value: i32,
}

impl CellLayout {
    /// Finds the arrays and the process that each cell belongs to, and gives each cell an inferred
    /// type. All elements of an array get one type, and so do the copies of a local variable in all
    /// instances of a template.
    pub(super) fn new(network: &Network, types: &mut InferredTypes) -> CellLayout {
        let cells = (0..network.memory.end().0).map(|address| {
            let ty = match network.memory.cell(Address(address)) {
                Cell::Variable(_) | Cell::Constant(_) => types.fresh(),
                Cell::Clock(_) | Cell::Channel(_) | Cell::Real(_) => types.number(None),
            };
            CellArrayPosition { ty, innermost: None, owner: None }
        });
        let mut layout = CellLayout { cells: cells.collect(), arrays: Vec::new() };
        let mut written = HashMap::new();
        for (number, &array) in (0..).zip(&network.arrays) {
            let ty = *written.entry(array.declared).or_insert_with(|| types.fresh());
            let cells = &mut layout.cells[array.start.index()..][..array.cells() as usize];
            layout.arrays.push(ArrayDimension { array, ty, outer: cells[0].innermost });
            for index in 0..cells.len() {
                cells[index].innermost = Some(number);
                types.unify(cells[index].ty, cells[index % array.stride as usize].ty);
            }
        }
        let mut firsts = HashMap::new();
        for (index, process) in network.processes.iter().enumerate() {
            let own = process.cells.start.index()..process.cells.end.index();
            let first = firsts.entry((process.template, own.len())).or_insert(own.start);
            for (cell, twin) in own.zip(*first..) {
                layout.cells[cell].owner = Some(ProcessId::new(index));
                types.unify(layout.cells[cell].ty, layout.cells[twin].ty);
            }
        }
        layout
    }

    pub(super) fn type_of(&self, cell: Address) -> InferredType {
        self.cells[cell.index()].ty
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
        around.map(move |ArrayDimension { array, ty, .. }| {
            let value =
                array.range.low.wrapping_add(((cell.0 - array.start.0) / array.stride) as i32);
            ArraySubscript { array, ty, value }
        })
    }
}
