//! Over-approximates the cells that code reads and writes.

use std::collections::HashMap;
use std::ops::Range;
use std::rc::Rc;

use timedart_network::{
    Address, Argument, Cell, Condition, Expr, Field, FunctionId, Network, Node, Place, ProcessId,
    RealCell, RealExpr, RealOp, Root, Word,
};

use crate::signature::CellSignature;

/// A large array is split into this many groups of cells, so that it leaves bits for the rest.
const GROUPS_IN_AN_ARRAY: u32 = 32;

/// What some code may read and write.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct ReadWriteSets {
    pub(super) reads: CellSignature,
    pub(super) writes: CellSignature,
    /// The part of `reads` that may be clocks.
    pub(super) clocks: CellSignature,
}

pub(super) struct AccessAnalysis<'n> {
    network: &'n Network,
    /// The group of each cell. It never falls from one address to the next.
    groups: Vec<u32>,
    /// The address of each clock, by its index.
    clocks: Vec<Address>,
    /// The address of each variable, by its word and shift.
    fields: HashMap<(usize, u32), Address>,
    functions: HashMap<FunctionId, Rc<CodeAccesses>>,
    /// A test such as `P.done` changes only when `P` enters or leaves that location. So each tested
    /// location counts as a cell of its own, which only those edges write.
    tested_locations: HashMap<(ProcessId, u32), CellSignature>,
}

/// The accesses of a function or a label.
#[derive(Default)]
struct CodeAccesses {
    global: ReadWriteSets,
    /// For each reference parameter, by its cell in the frame, and each use: how many cells from
    /// the start of the argument it may reach.
    references: HashMap<(u32, AccessKind), u32>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum AccessKind {
    ReadInteger,
    /// A read of cells that may be clocks.
    Read,
    Write,
}

/// How many processes are on the system line. The pools of dynamic processes follow them.
pub(super) fn permanent_processes(network: &Network) -> usize {
    network
        .dynamic
        .first()
        .map_or(network.processes.len(), |pool| pool.instances[0].process.index())
}

/// The word of a concrete state that holds a cell, and the cell's mask in it. A constant has none.
pub(super) fn bits_of_cell(network: &Network, address: Address) -> Option<(usize, Word)> {
    match network.memory.cell(address) {
        Cell::Variable(field) if field.mask() != 0 => {
            Some((field.word(), Word::from(field.mask()) << field.shift()))
        }
        Cell::Clock(clock) => Some((network.clock_word(clock), Word::MAX)),
        Cell::Real(RealCell::Variable(real)) => Some((network.real_word(real), Word::MAX)),
        _ => None,
    }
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
        assert!(clocks.is_sorted(), "clocks are numbered in order of address");
        AccessAnalysis {
            network,
            groups,
            clocks,
            fields,
            functions: HashMap::new(),
            tested_locations: HashMap::new(),
        }
    }

    pub(super) fn of(&mut self, code: impl IntoIterator<Item = Node<'n>>) -> ReadWriteSets {
        self.summarise(code).global
    }

    pub(super) fn of_clock(&self, clock: usize) -> CellSignature {
        self.of_cells(self.clocks[clock].0, 1)
    }

    /// The indices of the clocks at these addresses. Clocks are numbered in order of address.
    pub(super) fn clocks_among(&self, cells: &Range<Address>) -> Range<usize> {
        let before = |limit: Address| self.clocks.partition_point(|&address| address < limit);
        before(cells.start)..before(cells.end)
    }

    /// The bit that stands for a process being in a location, if any code so far tests that.
    pub(super) fn of_tested_location(&self, process: ProcessId, location: u32) -> CellSignature {
        self.tested_locations.get(&(process, location)).copied().unwrap_or_default()
    }

    /// For each word of a concrete state, the cells in it.
    pub(super) fn of_each_word(&self) -> Vec<CellSignature> {
        let network = self.network;
        let mut words = vec![CellSignature::NONE; network.concrete_initial().len()];
        for address in 0..network.memory.end().0 {
            if let Some((word, _)) = bits_of_cell(network, Address(address)) {
                words[word] |= self.of_cells(address, 1);
            }
        }
        words
    }

    /// The clocks that a place may refer to.
    pub(super) fn of_clocks_at(&self, place: &Place) -> CellSignature {
        let mut summary = CodeAccesses::default();
        self.add(place, 0, 1, AccessKind::Read, &mut summary);
        summary.global.reads
    }

    /// The cell that holds the location of a process.
    pub(super) fn of_location(&self, process: ProcessId) -> CellSignature {
        self.of_cells(self.network.process(process).cells.end.0 - 1, 1)
    }

    pub(super) fn of_cells(&self, start: u32, count: u32) -> CellSignature {
        let group = |address: u32| self.groups[(address as usize).min(self.groups.len() - 1)];
        CellSignature::of_groups(group(start)..=group(start.saturating_add(count.max(1) - 1)))
    }

    /// A field with no bits never changes.
    pub(super) fn of_field(&self, field: Field) -> CellSignature {
        let address = self.fields.get(&(field.word(), field.shift())).filter(|_| field.mask() != 0);
        address.map_or(CellSignature::NONE, |address| self.of_cells(address.0, 1))
    }

    fn summarise(&mut self, code: impl IntoIterator<Item = Node<'n>>) -> CodeAccesses {
        let mut summary = CodeAccesses::default();
        for node in Node::walk(code) {
            match node {
                Node::Expr(expr) => self.add_expr(expr, &mut summary),
                Node::Real(RealExpr::Load(place) | RealExpr::Clock(place)) => {
                    self.add(place, 0, 1, AccessKind::Read, &mut summary)
                }
                Node::Real(RealExpr::Random(..)) => {
                    summary.global.reads |= CellSignature::TRANSITION
                }
                Node::Condition(Condition::Clock(atom)) => {
                    for clock in std::iter::once(&atom.clock).chain(&atom.minus) {
                        self.add(clock, 0, 1, AccessKind::Read, &mut summary);
                    }
                }
                _ => {}
            }
        }
        summary
    }

    fn add_expr(&mut self, expr: &'n Expr, summary: &mut CodeAccesses) {
        match expr {
            Expr::Variable(field) => summary.global.reads |= self.of_field(*field),
            Expr::At(process, _, location) => {
                summary.global.reads |= self.test_location(*process, *location)
            }
            Expr::Load(place) => self.add(place, 0, 1, AccessKind::ReadInteger, summary),
            Expr::Assign(_, parts, _) => self.add(&parts.0, 0, 1, AccessKind::Write, summary),
            Expr::Postfix(_, place, _) => self.add(place, 0, 1, AccessKind::Write, summary),
            Expr::Copy(cells, places, _) => {
                self.add(&places[0], 0, *cells, AccessKind::Write, summary);
                self.add(&places[1], 0, *cells, AccessKind::Read, summary);
            }
            Expr::Same(cells, places) => places
                .iter()
                .for_each(|place| self.add(place, 0, *cells, AccessKind::ReadInteger, summary)),
            Expr::Call(function, arguments, _) => self.add_call(*function, arguments, summary),
            Expr::Real(op) => {
                if let RealOp::Assign(place, ..) | RealOp::SetClock(place, ..) = &**op {
                    self.add(place, 0, 1, AccessKind::Write, summary);
                }
            }
            _ => {}
        }
    }

    /// What a test of a location reads. A dynamic process also enters and leaves locations when it
    /// starts and ends, so a test of it reads the whole cell of its location.
    fn test_location(&mut self, process: ProcessId, location: u32) -> CellSignature {
        if process.index() >= permanent_processes(self.network) {
            return self.of_location(process);
        }
        let group =
            self.groups.last().map_or(0, |last| last + 1) + self.tested_locations.len() as u32;
        *self
            .tested_locations
            .entry((process, location))
            .or_insert(CellSignature::of_groups(group..=group))
    }

    fn add_call(
        &mut self,
        function: FunctionId,
        arguments: &[Argument],
        summary: &mut CodeAccesses,
    ) {
        let callee = self.function(function);
        summary.global.reads |= callee.global.reads;
        summary.global.writes |= callee.global.writes;
        summary.global.clocks |= callee.global.clocks;
        let mut cell = 0;
        for argument in arguments {
            match argument {
                Argument::Copy(cells, place) => {
                    self.add(place, 0, *cells, AccessKind::Read, summary)
                }
                Argument::Reference(place) => {
                    for usage in [AccessKind::ReadInteger, AccessKind::Read, AccessKind::Write] {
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
    fn function(&mut self, function: FunctionId) -> Rc<CodeAccesses> {
        if let Some(summary) = self.functions.get(&function) {
            return summary.clone();
        }
        let body = &self.network.functions[function.index()].body;
        let summary = Rc::new(self.summarise(body.iter().map(Node::Statement)));
        self.functions.insert(function, summary.clone());
        summary
    }

    /// Notes a use of `cells` cells that start `offset` cells after a place, for any of its indices.
    fn add(
        &self,
        place: &Place,
        offset: u32,
        cells: u32,
        usage: AccessKind,
        summary: &mut CodeAccesses,
    ) {
        let offset = offset + place.offset;
        let cells = cells + place.max_index_offset();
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

    fn add_global(&self, start: u32, cells: u32, usage: AccessKind, access: &mut ReadWriteSets) {
        let signature = self.of_cells(start, cells);
        if usage == AccessKind::Write {
            access.writes |= signature;
            return;
        }
        access.reads |= signature;
        let next_clock = self.clocks.partition_point(|address| address.0 < start);
        let has_clock = self.clocks.get(next_clock).is_some_and(|it| it.0 - start < cells);
        if usage == AccessKind::Read && has_clock {
            access.clocks |= signature;
        }
    }
}
