//! Over-approximates the cells that code reads and writes.

use std::collections::HashMap;
use std::rc::Rc;

use timedart_network::{
    Address, Argument, Cell, Condition, Expr, Field, FunctionId, Network, Node, Place, ProcessId,
    RealCell, RealExpr, RealOp, Root,
};

use crate::signature::Signature;

/// A large array is split into this many groups of cells, so that it leaves bits for the rest.
const GROUPS_IN_AN_ARRAY: u32 = 32;

/// What some code may read and write.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Access {
    pub(super) reads: Signature,
    pub(super) writes: Signature,
    /// The part of `reads` that may be clocks.
    pub(super) clocks: Signature,
}

pub(super) struct AccessAnalysis<'n> {
    network: &'n Network,
    /// The group of each cell. It never falls from one address to the next.
    groups: Vec<u32>,
    /// The address of each clock, in ascending order.
    clock_addresses: Vec<Address>,
    /// The address of each clock, by its index.
    clocks: Vec<Address>,
    /// The address of each variable, by its word and shift.
    fields: HashMap<(usize, u32), Address>,
    functions: HashMap<FunctionId, Rc<Summary>>,
}

/// The accesses of a function or a label.
#[derive(Default)]
struct Summary {
    global: Access,
    /// For each reference parameter, by its cell in the frame, and each use: how many cells from
    /// the start of the argument it may reach.
    references: HashMap<(u32, Use), u32>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Use {
    ReadInteger,
    /// A read of cells that may be clocks.
    Read,
    Write,
}

impl<'n> AccessAnalysis<'n> {
    pub(super) fn new(network: &'n Network) -> Self {
        let mut group_sizes = vec![1; network.memory.end().index()];
        for array in &network.arrays {
            let size = array.cells().div_ceil(GROUPS_IN_AN_ARRAY);
            let cells = group_sizes[array.start.index()..].iter_mut().take(array.cells() as usize);
            cells.for_each(|old| *old = size.max(*old));
        }
        let mut clocks = vec![Address(0); network.clocks.len()];
        let mut fields = HashMap::new();
        let mut groups = Vec::with_capacity(group_sizes.len());
        let (mut group, mut members) = (0, 0);
        for (index, size) in group_sizes.into_iter().enumerate() {
            let address = Address::new(index);
            let cell = network.memory.cell(address);
            match cell {
                Cell::Clock(clock) => clocks[clock.index()] = address,
                Cell::Variable(field) if field.mask() != 0 => {
                    fields.insert((field.word(), field.shift()), address);
                }
                _ => {}
            }
            if let Cell::Clock(_) | Cell::Variable(_) | Cell::Real(RealCell::Variable(_)) = cell {
                if members >= size {
                    (group, members) = (group + 1, 0);
                }
                members += 1;
            }
            groups.push(group);
        }
        let mut clock_addresses = clocks.clone();
        clock_addresses.sort_unstable();
        AccessAnalysis {
            network,
            groups,
            clock_addresses,
            clocks,
            fields,
            functions: HashMap::new(),
        }
    }

    pub(super) fn of(&mut self, code: impl IntoIterator<Item = Node<'n>>) -> Access {
        self.summarise(code).global
    }

    pub(super) fn of_clock(&self, clock: usize) -> Signature {
        self.of_cells(self.clocks[clock].0, 1)
    }

    /// The clocks that a place may refer to.
    pub(super) fn of_clocks_at(&self, place: &Place) -> Signature {
        let mut summary = Summary::default();
        self.add(place, 0, 1, Use::Read, &mut summary);
        summary.global.reads
    }

    /// The cell that holds the location of a process.
    pub(super) fn of_location(&self, process: ProcessId) -> Signature {
        self.of_cells(self.network.process(process).cells.end.0 - 1, 1)
    }

    pub(super) fn of_cells(&self, start: u32, count: u32) -> Signature {
        let group = |address: u32| self.groups[(address as usize).min(self.groups.len() - 1)];
        Signature::of_groups(group(start)..=group(start.saturating_add(count.max(1) - 1)))
    }

    /// A field with no bits never changes.
    pub(super) fn of_field(&self, field: Field) -> Signature {
        let address = self.fields.get(&(field.word(), field.shift())).filter(|_| field.mask() != 0);
        address.map_or(Signature::NONE, |address| self.of_cells(address.0, 1))
    }

    fn summarise(&mut self, code: impl IntoIterator<Item = Node<'n>>) -> Summary {
        let mut summary = Summary::default();
        for node in Node::walk(code) {
            match node {
                Node::Expr(expr) => self.add_expr(expr, &mut summary),
                Node::Real(RealExpr::Load(place) | RealExpr::Clock(place)) => {
                    self.add(place, 0, 1, Use::Read, &mut summary)
                }
                Node::Real(RealExpr::Random(..)) => summary.global.reads |= Signature::TRANSITION,
                Node::Condition(Condition::Clock(atom)) => {
                    for clock in std::iter::once(&atom.clock).chain(&atom.minus) {
                        self.add(clock, 0, 1, Use::Read, &mut summary);
                    }
                }
                _ => {}
            }
        }
        summary
    }

    fn add_expr(&mut self, expr: &'n Expr, summary: &mut Summary) {
        match expr {
            Expr::Variable(field) => summary.global.reads |= self.of_field(*field),
            Expr::At(process, ..) => summary.global.reads |= self.of_location(*process),
            Expr::Load(place) => self.add(place, 0, 1, Use::ReadInteger, summary),
            Expr::Assign(_, parts, _) => self.add(&parts.0, 0, 1, Use::Write, summary),
            Expr::Postfix(_, place, _) => self.add(place, 0, 1, Use::Write, summary),
            Expr::Copy(cells, places, _) => {
                self.add(&places[0], 0, *cells, Use::Write, summary);
                self.add(&places[1], 0, *cells, Use::Read, summary);
            }
            Expr::Same(cells, places) => places
                .iter()
                .for_each(|place| self.add(place, 0, *cells, Use::ReadInteger, summary)),
            Expr::Call(function, arguments, _) => self.add_call(*function, arguments, summary),
            Expr::Real(op) => {
                if let RealOp::Assign(place, ..) | RealOp::SetClock(place, ..) = &**op {
                    self.add(place, 0, 1, Use::Write, summary);
                }
            }
            _ => {}
        }
    }

    fn add_call(&mut self, function: FunctionId, arguments: &[Argument], summary: &mut Summary) {
        let callee = self.function(function);
        summary.global.reads |= callee.global.reads;
        summary.global.writes |= callee.global.writes;
        summary.global.clocks |= callee.global.clocks;
        let mut cell = 0;
        for argument in arguments {
            match argument {
                Argument::Copy(cells, place) => self.add(place, 0, *cells, Use::Read, summary),
                Argument::Reference(place) => {
                    for usage in [Use::ReadInteger, Use::Read, Use::Write] {
                        if let Some(&cells) = callee.references.get(&(cell, usage)) {
                            self.add(place, 0, cells, usage, summary);
                        }
                    }
                }
                Argument::Value(_) | Argument::Real(_) => {}
            }
            cell += if let Argument::Copy(cells, _) = argument { *cells } else { 1 };
        }
    }

    /// This recurses only as deep as calls nest, since UPPAAL has no recursive functions.
    fn function(&mut self, function: FunctionId) -> Rc<Summary> {
        if let Some(summary) = self.functions.get(&function) {
            return summary.clone();
        }
        let body = &self.network.functions[function.index()].body;
        let summary = Rc::new(self.summarise(body.iter().map(Node::Statement)));
        self.functions.insert(function, summary.clone());
        summary
    }

    /// Notes a use of `cells` cells that start `offset` cells after a place, for any of its indices.
    fn add(&self, place: &Place, offset: u32, cells: u32, usage: Use, summary: &mut Summary) {
        let offset = offset + place.offset;
        let spread =
            place.indices.iter().map(|it| it.range.high.abs_diff(it.range.low) * it.stride);
        let cells = cells + spread.sum::<u32>();
        match &place.root {
            Root::Global(root) => {
                self.add_global(root.0 + offset, cells, usage, &mut summary.global)
            }
            Root::Local(_) => {}
            Root::Reference(cell) => {
                let reach = summary.references.entry((*cell, usage)).or_default();
                *reach = (offset + cells).max(*reach);
            }
            Root::Choice(_, places) => {
                places.iter().for_each(|place| self.add(place, offset, cells, usage, summary))
            }
            Root::After(after) => self.add(&after.1, offset, cells, usage, summary),
        }
    }

    fn add_global(&self, start: u32, cells: u32, usage: Use, access: &mut Access) {
        let signature = self.of_cells(start, cells);
        if usage == Use::Write {
            access.writes |= signature;
            return;
        }
        access.reads |= signature;
        let next_clock = self.clock_addresses.partition_point(|address| address.0 < start);
        let has_clock = self.clock_addresses.get(next_clock).is_some_and(|it| it.0 - start < cells);
        if usage == Use::Read && has_clock {
            access.clocks |= signature;
        }
    }
}
