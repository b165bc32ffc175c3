//! Places as tables: the cell that each choice of indices leads to.

use std::collections::HashMap;

use timedart_network::{Address, Cell, Expr, Index, Local, Place, Range, Root};

use super::access::{AccessKind, AccessTarget, MemoryAccess};
use super::{TermBuilder, TermId, TermKind, TermOperator, TypedTerm};
use crate::reduce::symmetry::sorts::{AsymmetryCause, InferredType};

/// The global cells that a place may be.
#[derive(Debug)]
pub(in crate::reduce::symmetry) struct CellTable {
    /// The range and the sort of each index, outermost first.
    pub(in crate::reduce::symmetry) indices: Vec<(Range, InferredType)>,
    /// For each choice of them, with the last index running fastest.
    pub(in crate::reduce::symmetry) cells: Vec<Address>,
}

/// What makes two tables the same.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct PlaceShape {
    /// The cells that the root may be, for the first `ranges`.
    roots: Vec<u32>,
    ranges: Vec<Range>,
    /// Those of the other indices.
    strides: Vec<u32>,
}

/// A place whose indices have been read.
#[derive(Clone)]
pub(super) struct ResolvedPlace {
    /// The depth of the frame that it is in, unless it is global.
    frame: Option<u32>,
    shape: PlaceShape,
    indices: Vec<TypedTerm>,
    /// What says which cell it is: the indices, and the parameter that it was reached through.
    pub(super) path: Vec<TermId>,
}

/// The cells of a label or of a call.
#[derive(Default)]
pub(super) struct CallFrame {
    /// A function's cells. A label's are temporaries, and are numbered as they are met.
    pub(super) locals: Vec<Local>,
    /// How many of them the call has given a value.
    pub(super) parameters: u32,
    pub(super) references: HashMap<u32, ResolvedPlace>,
    /// The variables of the loops and quantifiers that are under way.
    pub(super) binders: Vec<(u32, TypedTerm)>,
    pub(super) result: Option<InferredType>,
    cells: indexmap::IndexMap<u32, InferredType>,
}

impl CallFrame {
    pub(super) fn of(locals: &[Local], result: InferredType) -> CallFrame {
        CallFrame { locals: locals.to_vec(), result: Some(result), ..CallFrame::default() }
    }
}

impl PlaceShape {
    fn at(cell: u32) -> PlaceShape {
        PlaceShape { roots: vec![cell], ranges: Vec::new(), strides: Vec::new() }
    }

    fn cells(&self) -> Vec<u32> {
        let inner = self.ranges[self.ranges.len() - self.strides.len()..].iter().zip(&self.strides);
        inner.fold(self.roots.clone(), |cells, (range, &stride)| {
            let steps = 0..=range.high.abs_diff(range.low);
            cells
                .iter()
                .flat_map(|&cell| steps.clone().map(move |step| cell + step * stride))
                .collect()
        })
    }
}

impl ResolvedPlace {
    pub(super) fn global(address: Address) -> ResolvedPlace {
        ResolvedPlace {
            frame: None,
            shape: PlaceShape::at(address.0),
            indices: Vec::new(),
            path: Vec::new(),
        }
    }

    pub(super) fn local(depth: usize, cell: u32) -> ResolvedPlace {
        ResolvedPlace { frame: Some(depth as u32), ..ResolvedPlace::global(Address(cell)) }
    }

    pub(super) fn plus(&self, offset: u32) -> ResolvedPlace {
        let mut moved = self.clone();
        moved.shape.roots.iter_mut().for_each(|root| *root += offset);
        moved
    }
}

impl TermBuilder<'_> {
    pub(super) fn load(&mut self, place: &Place) -> Option<TypedTerm> {
        let pointer = self.pointer(place)?;
        Some(self.touch(&pointer, AccessKind::Read))
    }

    pub(super) fn pointer(&mut self, place: &Place) -> Option<ResolvedPlace> {
        let depth = self.frames.len() - 1;
        let mut pointer = match &place.root {
            Root::Global(address) => ResolvedPlace::global(*address),
            Root::Local(cell) => ResolvedPlace::local(depth, *cell),
            Root::Reference(cell) => {
                let path = vec![
                    self.node(TermKind::Ordered(TermOperator::Local(depth as u32, *cell)), []),
                ];
                ResolvedPlace { path, ..self.frames[depth].references.get(cell)?.clone() }
            }
            Root::Choice(index, places) => self.choice(index, places)?,
            Root::After(after) => {
                let first = self.value(&after.0)?.node;
                let mut pointer = self.nested(|it| it.pointer(&after.1))?;
                pointer.path.insert(0, first);
                pointer
            }
        };
        for index in &place.indices {
            self.subscript(&mut pointer, index)?;
            pointer.shape.strides.push(index.stride);
        }
        Some(pointer.plus(place.offset))
    }

    fn subscript(&mut self, pointer: &mut ResolvedPlace, index: &Index) -> Option<()> {
        let value = self.value(&index.value)?;
        if pointer.frame.is_some() {
            self.terms.sorts.count_with(value.sort, Some((index.span, AsymmetryCause::LocalArray)));
        }
        let range = self.node(TermKind::Range(index.range, value.sort), [value.node]);
        pointer.path.push(self.placed(range, index.span));
        pointer.indices.push(value);
        pointer.shape.ranges.push(index.range);
        Some(())
    }

    /// `P(i).x` chooses a place by a process's number, which a constant table gives for `i`. Ids and
    /// those numbers are permuted differently, so the two steps are made one.
    fn choice(&mut self, index: &Index, places: &[Place]) -> Option<ResolvedPlace> {
        let options = places.iter().map(|place| Some(place.address()?.0));
        let options = options.collect::<Option<Vec<_>>>()?;
        if let Expr::Load(table) = &index.value
            && matches!(table.root, Root::Global(_))
            && let Some(roots) = self.looked_up(table, index.range, &options)
        {
            let mut pointer = self.pointer(table)?;
            pointer.shape = PlaceShape { roots, strides: Vec::new(), ..pointer.shape };
            return Some(pointer);
        }
        let mut pointer = ResolvedPlace::global(Address(0));
        self.subscript(&mut pointer, index)?;
        pointer.shape.roots = options;
        Some(pointer)
    }

    fn looked_up(&self, table: &Place, range: Range, options: &[u32]) -> Option<Vec<u32>> {
        let chosen = table.addresses().into_iter().map(|at| match self.network.memory.cell(at) {
            Cell::Constant(value) if range.contains(value) => {
                Some(options[value.abs_diff(range.low) as usize])
            }
            _ => None,
        });
        chosen.collect()
    }

    /// The tree of one use of a place, which is noted among the accesses.
    pub(super) fn touch(&mut self, pointer: &ResolvedPlace, touch: AccessKind) -> TypedTerm {
        let TypedTerm { node, sort } = self.cell(pointer, touch);
        let path = [&pointer.path[..], &[node]].concat();
        TypedTerm {
            node: if pointer.path.is_empty() { node } else { self.syntax("at", path) },
            sort,
        }
    }

    /// The same without its path.
    pub(super) fn cell(&mut self, pointer: &ResolvedPlace, touch: AccessKind) -> TypedTerm {
        let Some(depth) = pointer.frame else {
            let number = self.table(&pointer.shape);
            let table = &self.terms.tables[number as usize];
            for (index, &(_, sort)) in pointer.indices.iter().zip(&table.indices) {
                self.terms.sorts.unify(index.sort, sort);
            }
            let sort = self.terms.layout.sort(table.cells[0]);
            let indices = pointer.indices.iter().map(|index| index.node).collect();
            self.accesses
                .push(MemoryAccess { target: AccessTarget::Global(number, indices), touch });
            return TypedTerm { node: self.node(TermKind::Cells(number), []), sort };
        };
        let cells = pointer.shape.cells();
        if let [cell] = cells[..]
            && let Some(binder) =
                self.frames[depth as usize].binders.iter().rfind(|it| it.0 == cell)
        {
            return binder.1;
        }
        let each: Vec<_> = cells.into_iter().map(|cell| self.local(depth, cell, touch)).collect();
        each.iter().for_each(|other| self.terms.sorts.unify(other.sort, each[0].sort));
        TypedTerm {
            node: self.syntax("locals", Vec::from_iter(each.iter().map(|it| it.node))),
            ..each[0]
        }
    }

    fn local(&mut self, depth: u32, cell: u32, touch: AccessKind) -> TypedTerm {
        self.accesses.push(MemoryAccess { target: AccessTarget::Local(depth, cell), touch });
        let frame = &mut self.frames[depth as usize];
        let entry = frame.cells.entry(cell);
        let (number, sort) =
            (entry.index() as u32, *entry.or_insert_with(|| self.terms.sorts.fresh()));
        let (name, declared) = match frame.locals.get(cell as usize) {
            Some(&local) => (cell, local),
            None => (number, self.network.frame[cell as usize]),
        };
        let first = (cell >= frame.parameters).then_some(TermKind::Constant(declared.value, sort));
        let about = [TermKind::Range(declared.range, sort)].into_iter().chain(first);
        let about: Vec<_> = about.map(|label| self.node(label, [])).collect();
        TypedTerm {
            node: self.node(TermKind::Ordered(TermOperator::Local(depth, name)), about),
            sort,
        }
    }

    fn table(&mut self, shape: &PlaceShape) -> u32 {
        if let Some(&known) = self.known_tables.get(shape) {
            return known;
        }
        let cells: Vec<_> = shape.cells().into_iter().map(Address).collect();
        let (sorts, layout) = (&mut self.terms.sorts, &self.terms.layout);
        cells.iter().for_each(|&cell| sorts.unify(layout.sort(cell), layout.sort(cells[0])));
        let indices = shape.ranges.iter().map(|&range| (range, sorts.fresh())).collect();
        self.size += cells.len() / 4;
        self.terms.tables.push(CellTable { indices, cells });
        *self.known_tables.entry(shape.clone()).or_insert(self.terms.tables.len() as u32 - 1)
    }
}

impl CellTable {
    /// For each index, how far apart in `cells` its neighbouring values are.
    pub(in crate::reduce::symmetry) fn steps(&self) -> impl Iterator<Item = usize> {
        self.indices.iter().scan(self.cells.len(), |step, (range, _)| {
            *step /= range.high.abs_diff(range.low) as usize + 1;
            Some(*step)
        })
    }
}
