//! Abstract reads and writes, at places whose indices are only known to lie in an interval.

use smallvec::{SmallVec, smallvec};
use timedart_parser::Span;

use super::{AbstractInterpreter, AbstractValue, Interval};
use crate::analysis::CellSet;
use crate::{Address, Cell, Index, Local, Place, Range, Root};

/// If a place may be more cells than this, their values are not tracked one by one.
const FEW: usize = 64;

/// The set of cells that a place may be.
#[derive(Clone, Debug)]
pub(super) struct AbstractPointer {
    region: MemoryRegion,
    cells: SmallVec<[u32; 1]>,
    /// The cells whose values decide which of `cells` the place is.
    inputs: CellSet,
}

/// Whether cells are global, or belong to the frames of calls.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum MemoryRegion {
    Global,
    Stack,
}

impl AbstractPointer {
    fn to(region: MemoryRegion, cell: u32) -> AbstractPointer {
        AbstractPointer { region, cells: smallvec![cell], inputs: CellSet::default() }
    }

    pub(super) fn local(cell: usize) -> AbstractPointer {
        AbstractPointer::to(MemoryRegion::Stack, cell as u32)
    }

    pub(super) fn plus(&self, offset: u32) -> AbstractPointer {
        AbstractPointer {
            cells: self.cells.iter().map(|cell| cell + offset).collect(),
            ..self.clone()
        }
    }

    fn addresses(&self) -> impl Iterator<Item = Address> {
        self.cells.iter().copied().map(Address)
    }

    /// The cells as a set. A large set is widened to one run, because many gaps would make every
    /// later union slow.
    fn as_set(&self) -> CellSet {
        match (self.cells.iter().min(), self.cells.iter().max()) {
            (Some(&first), Some(&last)) if self.cells.len() > FEW => CellSet::run(first..last + 1),
            _ => self.addresses().collect(),
        }
    }
}

impl AbstractInterpreter<'_> {
    /// The global cells that a place may be.
    pub(in crate::analysis) fn cells(&mut self, place: &Place) -> CellSet {
        self.pointer(place).as_set()
    }

    pub(super) fn push_frame(&mut self, frame: &[Local]) {
        self.steps += frame.len() as u64 / 4;
        self.declared.extend(frame.iter().map(|local| (local.range, None)));
        let values = frame.iter().map(|local| AbstractValue::within(Interval::just(local.value)));
        self.store.stack.extend(values);
    }

    pub(super) fn pointer(&mut self, place: &Place) -> AbstractPointer {
        let mut pointer = match &place.root {
            Root::Global(address) => AbstractPointer::to(MemoryRegion::Global, address.0),
            Root::Local(cell) => AbstractPointer::local(self.frame + *cell as usize),
            Root::Reference(cell) => {
                let referent = self.declared[self.frame + *cell as usize].1.clone();
                referent.expect("a call binds every reference")
            }
            Root::Choice(index, places) => self.choice(index, places),
            Root::After(after) => {
                self.value(&after.0);
                self.pointer(&after.1)
            }
        };
        for index in &place.indices {
            let (steps, inputs) = self.index(index);
            pointer.inputs.add(&inputs);
            let each = |&cell: &u32| steps.clone().map(move |step| cell + step * index.stride);
            pointer.cells = pointer.cells.iter().flat_map(each).collect();
        }
        self.steps += pointer.cells.len() as u64 / 8;
        pointer.plus(place.offset)
    }

    /// The possible offsets of an index from its array's first element, and the cells that it
    /// depends on.
    fn index(&mut self, index: &Index) -> (std::ops::RangeInclusive<u32>, CellSet) {
        let value = self.value(&index.value);
        let AbstractValue { interval, inputs } = self.checked(value, index.range, index.span);
        let step = |value: i32| value.abs_diff(index.range.low);
        (step(interval.low)..=step(interval.high), inputs)
    }

    fn choice(&mut self, index: &Index, places: &[Place]) -> AbstractPointer {
        let (steps, inputs) = self.index(index);
        let outer = self.store.control.clone();
        self.store.control.add(&inputs);
        let before = self.snapshot();
        let mut after = super::AbstractState::clone(&before);
        after.reachable = false;
        let mut chosen: Option<AbstractPointer> = None;
        for step in steps {
            self.store.clone_from(&before);
            let option = self.pointer(&places[step as usize]);
            after.join(&self.store);
            match &mut chosen {
                None => chosen = Some(option),
                Some(chosen) if chosen.region == option.region => {
                    chosen.cells.extend(option.cells);
                    chosen.inputs.add(&option.inputs);
                }
                // An abstract pointer cannot mix global and local cells, so use up the budget,
                // which abandons the analysis.
                Some(_) => self.steps = u64::MAX / 2,
            }
        }
        self.store = after;
        self.store.control = outer;
        let mut chosen = chosen.expect("an index has a value");
        chosen.inputs.add(&inputs);
        chosen
    }

    pub(super) fn load(&mut self, pointer: &AbstractPointer) -> AbstractValue {
        let store = &self.store;
        let joined = |mut all: AbstractValue, value: AbstractValue| {
            all.join(&value);
            all
        };
        let value = if pointer.region == MemoryRegion::Stack {
            pointer.cells.iter().map(|&cell| store.stack[cell as usize].clone()).reduce(joined)
        } else if pointer.cells.len() <= FEW {
            pointer.addresses().map(|address| store.global(address)).reduce(joined)
        } else {
            let interval = pointer.addresses().map(|at| store.declared(at)).reduce(Interval::hull);
            interval
                .map(|interval| AbstractValue { interval, inputs: store.inputs(&pointer.as_set()) })
        };
        if pointer.region == MemoryRegion::Global {
            self.effects.reads.add(&pointer.as_set());
        }
        let mut value = value.expect("a place has a cell");
        value.inputs.add(&pointer.inputs);
        value
    }

    pub(super) fn load_global(&mut self, address: Address) -> AbstractValue {
        self.load(&AbstractPointer::to(MemoryRegion::Global, address.0))
    }

    pub(super) fn write(
        &mut self,
        pointer: &AbstractPointer,
        mut value: AbstractValue,
        span: Span,
    ) {
        value.inputs.add(&pointer.inputs);
        value.inputs.add(&self.store.control);
        if pointer.region == MemoryRegion::Global {
            self.lowest_write = 0;
            return self.write_global(pointer, &value, span);
        }
        for &cell in &pointer.cells {
            self.lowest_write = self.lowest_write.min(cell as usize);
            let value = self.checked(value.clone(), self.declared[cell as usize].0, span);
            match pointer.cells.len() {
                1 => self.store.stack[cell as usize] = value,
                _ => _ = self.store.stack[cell as usize].join(&value),
            }
        }
    }

    fn write_global(&mut self, pointer: &AbstractPointer, value: &AbstractValue, span: Span) {
        let cells = pointer.as_set();
        self.effects.writes.add(&cells);
        if let Cell::Clock(_) = self.network.memory.cell(Address(pointer.cells[0])) {
            self.effects.decisive.add(&value.inputs);
            if value.interval.only() != Some(0) {
                self.effects.nonzero_resets.add(&cells);
            }
        }
        let fits = |&address: &Address| value.interval.is_within(self.store.declared(address));
        if !pointer.addresses().all(|address| fits(&address)) {
            if pointer.addresses().all(|address| self.meta.contains(address)) {
                self.note_fault(span);
                self.effects.decisive_for_meta.add(&value.inputs);
            } else {
                self.may_fail(span, &value.inputs);
            }
        }
        if pointer.cells.len() > FEW {
            return self.store.scatter(&cells, &value.inputs);
        }
        for address in pointer.addresses() {
            let declared = self.store.declared(address);
            let interval = value.interval.common(declared).unwrap_or(declared);
            let mut stored = AbstractValue { interval, inputs: value.inputs.clone() };
            if pointer.cells.len() > 1 {
                stored.join(&self.store.global(address));
            }
            self.store.globals.insert(address, stored);
        }
    }

    pub(super) fn copy(
        &mut self,
        cells: u32,
        to: &AbstractPointer,
        from: &AbstractPointer,
        span: Span,
    ) {
        for cell in 0..cells {
            if self.is_spent() {
                return;
            }
            self.steps += 1 + (to.cells.len() + from.cells.len()) as u64 / 4;
            let value = self.load(&from.plus(cell));
            self.write(&to.plus(cell), value, span);
        }
    }

    /// Sets a loop's counter, in its cell of the frame, to a range of values.
    pub(super) fn count(&mut self, cell: u32, values: Range) {
        self.store.stack[self.frame + cell as usize] = AbstractValue::within(values.into());
    }
}
