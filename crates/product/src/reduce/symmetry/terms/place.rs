//! Builds the trees of places: variables, array elements and struct fields.
//!
//! A global place with varying indices becomes a table of the cell that each combination of indices
//! selects, because a permutation acts on both the indices and the cells.

use std::collections::HashMap;

use timedart_network::{Address, Cell, Expr, Index, Local, Place, Range, Root};
use timedart_parser::Span;

use super::access::{AccessKind, AccessedCells, MemoryAccess};
use super::{SyntaxConstruct, TermBuilder, TermId, TermKind, TermOperator, TypedTerm};
use crate::reduce::symmetry::types::{AsymmetryCause, InferredType};

/// The global cells that a place such as `a[i].b[j]` may select.
#[derive(Debug)]
pub(in crate::reduce::symmetry) struct SelectableCells {
    /// The range and the type of each index, outermost first.
    pub(in crate::reduce::symmetry) indices: Vec<(Range, InferredType)>,
    /// The cell for each combination of indices, with the last index changing fastest.
    pub(in crate::reduce::symmetry) cells: Vec<Address>,
}

/// The address arithmetic by which the indices of a place such as `a[i].b[j]` select a cell. Places
/// for which it is equal share one [`SelectableCells`].
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct IndexRangesAndStrides {
    /// The first cell for each combination of the leading indices that have no stride, as in
    /// `P(i).x`. Usually there is no such index, and just one root.
    roots: Vec<u32>,
    /// The range of every index.
    ranges: Vec<Range>,
    /// The strides of those array indices that are not constants: how many cells apart their
    /// neighbouring values are.
    strides: Vec<u32>,
}

/// A place whose index expressions have been turned into trees.
#[derive(Clone)]
pub(super) struct PlaceWithIndexTerms {
    /// The call depth of the frame that holds the place, or `None` if the place is global.
    frame: Option<u32>,
    shape: IndexRangesAndStrides,
    indices: Vec<TypedTerm>,
    /// The syntax trees that determine which cell the place is: its indices, and the reference
    /// parameter through which it was reached.
    pub(super) path: Vec<TermId>,
}

/// The local variables of a function call, or the temporaries of a label.
#[derive(Default)]
pub(super) struct CallFrame {
    /// A function's declared cells. This is empty for a label, whose temporaries are numbered in
    /// the order of their first use, so that the copies of a label get equal trees.
    pub(super) locals: Vec<Local>,
    /// The number of leading cells that are parameters.
    pub(super) parameters: u32,
    pub(super) references: HashMap<u32, PlaceWithIndexTerms>,
    /// The counters of the enclosing loops and quantifiers, by cell.
    pub(super) binders: Vec<(u32, TypedTerm)>,
    /// The counters among `binders` that the loop's body has assigned.
    pub(super) assigned_counters: Vec<u32>,
    /// The local cells whose value depends on the order in which an earlier loop ran its
    /// iterations, each with the type of that loop's counter and the loop's span. If one of them is
    /// read, that type cannot be permuted.
    pub(super) order_dependent: Vec<(u32, InferredType, Span)>,
    pub(super) result: Option<InferredType>,
    cells: indexmap::IndexMap<u32, InferredType>,
}

impl CallFrame {
    pub(super) fn of(locals: &[Local], result: InferredType) -> CallFrame {
        CallFrame { locals: locals.to_vec(), result: Some(result), ..CallFrame::default() }
    }
}

impl IndexRangesAndStrides {
    fn at(cell: u32) -> IndexRangesAndStrides {
        IndexRangesAndStrides { roots: vec![cell], ranges: Vec::new(), strides: Vec::new() }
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

impl PlaceWithIndexTerms {
    pub(super) fn global(address: Address) -> PlaceWithIndexTerms {
        PlaceWithIndexTerms {
            frame: None,
            shape: IndexRangesAndStrides::at(address.0),
            indices: Vec::new(),
            path: Vec::new(),
        }
    }

    pub(super) fn local(depth: usize, cell: u32) -> PlaceWithIndexTerms {
        PlaceWithIndexTerms {
            frame: Some(depth as u32),
            ..PlaceWithIndexTerms::global(Address(cell))
        }
    }

    pub(super) fn plus(&self, offset: u32) -> PlaceWithIndexTerms {
        let mut moved = self.clone();
        for root in moved.shape.roots.iter_mut() {
            *root += offset;
        }
        moved
    }
}

impl TermBuilder<'_> {
    pub(super) fn load(&mut self, place: &Place) -> Option<TypedTerm> {
        let pointer = self.pointer(place)?;
        Some(self.access(&pointer, AccessKind::Read))
    }

    pub(super) fn pointer(&mut self, place: &Place) -> Option<PlaceWithIndexTerms> {
        let depth = self.frames.len() - 1;
        let mut pointer = match &place.root {
            Root::Global(address) => PlaceWithIndexTerms::global(*address),
            Root::Local(cell) => PlaceWithIndexTerms::local(depth, *cell),
            Root::Reference(cell) => {
                let path = vec![
                    self.node(TermKind::Ordered(TermOperator::Local(depth as u32, *cell)), []),
                ];
                PlaceWithIndexTerms { path, ..self.frames[depth].references.get(cell)?.clone() }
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

    fn subscript(&mut self, pointer: &mut PlaceWithIndexTerms, index: &Index) -> Option<()> {
        let value = self.value(&index.value)?;
        if pointer.frame.is_some() {
            self.terms.types.mark_numeric(value.ty, Some((index.span, AsymmetryCause::LocalArray)));
        }
        let range = self.node(TermKind::Range(index.range, value.ty), [value.node]);
        pointer.path.push(self.with_span(range, index.span));
        pointer.indices.push(value);
        pointer.shape.ranges.push(index.range);
        Some(())
    }

    /// Resolves a place that is chosen from a list. In `P(i).x`, a constant table maps `i` to a
    /// position in the list of processes. Ids and those positions are permuted differently, so the
    /// two lookups are merged into one table.
    fn choice(&mut self, index: &Index, places: &[Place]) -> Option<PlaceWithIndexTerms> {
        let options = places.iter().map(|place| Some(place.address()?.0));
        let options = options.collect::<Option<Vec<_>>>()?;
        if let Expr::Load(table) = &index.value
            && matches!(table.root, Root::Global(_))
            && let Some(roots) = self.looked_up(table, index.range, &options)
        {
            let mut pointer = self.pointer(table)?;
            pointer.shape = IndexRangesAndStrides { roots, strides: Vec::new(), ..pointer.shape };
            return Some(pointer);
        }
        let mut pointer = PlaceWithIndexTerms::global(Address(0));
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

    /// The tree of one read or write of a place, which is also recorded in `accesses`.
    pub(super) fn access(&mut self, pointer: &PlaceWithIndexTerms, kind: AccessKind) -> TypedTerm {
        let TypedTerm { node, ty } = self.cell(pointer, kind);
        let path = [&pointer.path[..], &[node]].concat();
        TypedTerm {
            node: if pointer.path.is_empty() {
                node
            } else {
                self.syntax(SyntaxConstruct::Indexed, path)
            },
            ty,
        }
    }

    /// Like [`Self::access`], but the tree has only the cells and not the indices that select among
    /// them.
    pub(super) fn cell(&mut self, pointer: &PlaceWithIndexTerms, kind: AccessKind) -> TypedTerm {
        let Some(depth) = pointer.frame else {
            let number = self.table(&pointer.shape);
            let table = &self.terms.tables[number as usize];
            for (index, &(_, ty)) in pointer.indices.iter().zip(&table.indices) {
                self.terms.types.unify(index.ty, ty);
            }
            let ty = self.terms.layout.type_of(table.cells[0]);
            let indices = pointer.indices.iter().map(|index| index.node).collect();
            self.accesses
                .push(MemoryAccess { target: AccessedCells::Global(number, indices), kind });
            return TypedTerm { node: self.node(TermKind::Cells(number), []), ty };
        };
        let cells = pointer.shape.cells();
        if let [cell] = cells[..]
            && let Some(&(_, counter)) =
                self.frames[depth as usize].binders.iter().rfind(|it| it.0 == cell)
        {
            if kind != AccessKind::Read {
                self.frames[depth as usize].assigned_counters.push(cell);
                // The assignment to a loop's counter is recorded as an access too. If it lies in an
                // inner loop, the counter keeps the value from that loop's last iteration, which
                // depends on their order.
                let target = AccessedCells::Local(depth, cell);
                self.accesses.push(MemoryAccess { target, kind: AccessKind::Update });
            }
            return counter;
        }
        // An access to a local array with a varying index may touch a cell that is also a loop's
        // counter. The tree cannot show that, so the counter is treated as if the loop's body had
        // assigned it, and its type cannot be permuted.
        let frame = &mut self.frames[depth as usize];
        for &(cell, counter) in frame.binders.iter().filter(|binder| cells.contains(&binder.0)) {
            frame.assigned_counters.push(cell);
            self.terms.types.mark_numeric(counter.ty, None);
        }
        let each: Vec<_> = cells.into_iter().map(|cell| self.local(depth, cell, kind)).collect();
        for other in each.iter() {
            self.terms.types.unify(other.ty, each[0].ty);
        }
        TypedTerm {
            node: self
                .syntax(SyntaxConstruct::Locals, Vec::from_iter(each.iter().map(|it| it.node))),
            ..each[0]
        }
    }

    fn local(&mut self, depth: u32, cell: u32, kind: AccessKind) -> TypedTerm {
        self.accesses.push(MemoryAccess { target: AccessedCells::Local(depth, cell), kind });
        let frame = &mut self.frames[depth as usize];
        for &(_, counter, span) in
            frame.order_dependent.iter().filter(|it| it.0 == cell && kind.reads())
        {
            self.terms.types.mark_numeric(counter, Some((span, AsymmetryCause::OrderedLoop)));
        }
        let entry = frame.cells.entry(cell);
        let number = entry.index() as u32;
        let ty = *entry.or_insert_with(|| self.terms.types.fresh());
        let (name, declared) = match frame.locals.get(cell as usize) {
            Some(&local) => (cell, local),
            None => (number, self.network.frame[cell as usize]),
        };
        let first = (cell >= frame.parameters).then_some(TermKind::Constant(declared.value, ty));
        let about = [TermKind::Range(declared.range, ty)].into_iter().chain(first);
        let about: Vec<_> = about.map(|label| self.node(label, [])).collect();
        TypedTerm {
            node: self.node(TermKind::Ordered(TermOperator::Local(depth, name)), about),
            ty,
        }
    }

    fn table(&mut self, shape: &IndexRangesAndStrides) -> u32 {
        if let Some(&known) = self.known_tables.get(shape) {
            return known;
        }
        let cells: Vec<_> = shape.cells().into_iter().map(Address).collect();
        let types = &mut self.terms.types;
        let layout = &self.terms.layout;
        for &cell in cells.iter() {
            types.unify(layout.type_of(cell), layout.type_of(cells[0]));
        }
        let indices = shape.ranges.iter().map(|&range| (range, types.fresh())).collect();
        self.size += cells.len() / 4;
        self.terms.tables.push(SelectableCells { indices, cells });
        *self.known_tables.entry(shape.clone()).or_insert(self.terms.tables.len() as u32 - 1)
    }
}

impl SelectableCells {
    /// For each array index, how far apart in `cells` two entries are that differ by one in that
    /// index alone.
    pub(in crate::reduce::symmetry) fn steps(&self) -> impl Iterator<Item = usize> {
        self.indices.iter().scan(self.cells.len(), |step, (range, _)| {
            *step /= range.high.abs_diff(range.low) as usize + 1;
            Some(*step)
        })
    }
}
