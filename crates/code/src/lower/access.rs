//! Lowers loads, stores and copies through pointers.

use timedart_network::{BinaryOp, ClockId, Field, Interval, Word};
use timedart_parser::Span;

use super::RoutineBuilder;
use super::cell_properties::{CellLayoutProperty, CellSetProperties};
use super::pointer::{AddressSet, Pointer};
use super::summary::UNROLLED_CELLS;
use super::value::{DoubleInRegister, IntegerWithRange};
use crate::address_space::{CellKind, HAS_READ_CLOCK, StateKind, loadable_values};
use crate::instruction::{Comparison, Opcode, Operand, RealOpcode};
use crate::routine::FailureCause;

/// A run-time address, with the properties of the set of cells that it is certain to be in.
#[derive(Clone, Copy)]
struct AddressWithCellProperties {
    address: Operand,
    common: CellSetProperties,
}

impl RoutineBuilder<'_> {
    pub(super) fn field(&mut self, field: Field) -> IntegerWithRange {
        assert!(field.word() < self.space.state_words(), "the field belongs to another network");
        let position = field.word() as u32 * Word::BITS + field.shift();
        let operands = [position, field.mask()].map(|it| Operand::constant(it as i32));
        let bits = self.compute(Opcode::ReadField(Some(field.word() as u32)), &operands);
        IntegerWithRange::new(bits.plus(field.range().low), loadable_values(field))
    }

    /// Loads the integer at a pointer. For a clock or channel, that is its index.
    pub(super) fn load(&mut self, pointer: &Pointer) -> IntegerWithRange {
        if let Some(variable) = self.variable_at(pointer) {
            return self.get(variable);
        }
        let access = self.access(pointer);
        let operand = self.by_kind(access, |this, kind| match kind {
            CellKind::Global => {
                let [position, mask, low] = [
                    CellLayoutProperty::Payload,
                    CellLayoutProperty::Mask,
                    CellLayoutProperty::Low,
                ]
                .map(|it| this.property(access, it));
                let bits = this.compute(Opcode::ReadField(access.common.word()), &[position, mask]);
                this.apply(BinaryOp::Add, bits, low)
            }
            CellKind::Local => this.compute(Opcode::LoadScratch, &[this.cell(access)]),
            CellKind::Clock | CellKind::ReadOnly => {
                this.property(access, CellLayoutProperty::Payload)
            }
            // Type checking has ruled out reading a double as an integer. If such cells are among
            // the candidates, the result must still be within `loadable`.
            CellKind::RealGlobal | CellKind::RealLocal | CellKind::RealConstant => {
                Operand::constant(access.common.loadable.low)
            }
        });
        IntegerWithRange::new(operand, access.common.loadable)
    }

    /// Loads the double, or the value of the clock, at a pointer.
    pub(super) fn load_real(&mut self, pointer: &Pointer) -> DoubleInRegister {
        let result = self.register();
        if let Some(variable) = self.variable_at(pointer) {
            self.move_real(result, DoubleInRegister(self.variables[variable].register));
            return DoubleInRegister(result);
        }
        let access = self.access(pointer);
        self.by_kind(access, |this, kind| {
            if kind == CellKind::Clock {
                let flag = [HAS_READ_CLOCK as i32, 1].map(Operand::constant);
                this.effect(Opcode::StoreScratch, &flag);
            }
            let value = match kind {
                _ if let Some(word) = this.real_word(access, kind) => {
                    this.compute_real(RealOpcode::ReadWord, &[word])
                }
                CellKind::RealLocal => {
                    let cell = this.real_cell(access.address);
                    this.compute_real(RealOpcode::LoadScratch, &[cell])
                }
                CellKind::RealConstant => {
                    let bits = [CellLayoutProperty::Payload, CellLayoutProperty::Mask]
                        .map(|it| this.property(access, it));
                    this.compute_real(RealOpcode::FromBits, &bits)
                }
                _ => DoubleInRegister::ZERO,
            };
            this.move_real(result, value);
            Operand::constant(0)
        });
        DoubleInRegister(result)
    }

    /// Stores a double at a pointer, which must lead to a double or a clock.
    pub(super) fn put_real(&mut self, pointer: &Pointer, value: DoubleInRegister) {
        if let Some(variable) = self.variable_at(pointer) {
            return self.move_real(self.variables[variable].register, value);
        }
        let access = self.access(pointer);
        self.by_kind(access, |this, kind| {
            this.put_real_in(access, kind, value);
            Operand::constant(0)
        });
    }

    /// Stores a double in a cell that is known to be of this kind. If that kind has no place for a
    /// double, the value is dropped.
    fn put_real_in(
        &mut self,
        access: AddressWithCellProperties,
        kind: CellKind,
        value: DoubleInRegister,
    ) {
        if let Some(word) = self.real_word(access, kind) {
            self.effect(Opcode::Real(RealOpcode::WriteWord), &[word, value.operand()]);
        } else if kind == CellKind::RealLocal {
            let cell = self.real_cell(access.address);
            self.effect(Opcode::Real(RealOpcode::StoreScratch), &[cell, value.operand()]);
        }
    }

    /// The word of the state that holds the accessed cell, if cells of this kind are whole words.
    fn real_word(&mut self, access: AddressWithCellProperties, kind: CellKind) -> Option<Operand> {
        let first = match kind {
            CellKind::RealGlobal => 0,
            CellKind::Clock if self.space.state_kind == StateKind::Concrete => {
                self.space.network.clock_word(ClockId(0))
            }
            _ => return None,
        };
        Some(self.property(access, CellLayoutProperty::Payload).plus(first as i32))
    }

    /// The index in the scratch memory of the local double at an address. The scratch memory holds
    /// 32-bit integers, so a double takes two of them, and this is the index of the first.
    pub(super) fn real_cell(&mut self, address: Operand) -> Operand {
        let position = address.minus(self.space.label_frame as i32);
        let distance = self.apply(BinaryOp::Multiply, position, Operand::constant(2));
        distance.plus(self.space.first_real_cell() as i32)
    }

    /// The index of the register variable that a pointer leads to, if it leads to one.
    fn variable_at(&self, pointer: &Pointer) -> Option<usize> {
        self.variable(pointer.candidates.only()?)
    }

    /// Checks that a value fits at a pointer, and stores it. Gives the value with the narrower
    /// bounds that hold after the check.
    pub(super) fn store(
        &mut self,
        pointer: &Pointer,
        value: IntegerWithRange,
        span: Span,
    ) -> IntegerWithRange {
        let value = self.check_store(pointer, value, span);
        self.put(pointer, value);
        value
    }

    /// Emits the range check for storing a value at a pointer, without storing it.
    pub(super) fn check_store(
        &mut self,
        pointer: &Pointer,
        value: IntegerWithRange,
        span: Span,
    ) -> IntegerWithRange {
        let access @ AddressWithCellProperties { address, common } = self.access(pointer);
        let is_uniform = common
            .shared(CellLayoutProperty::Low)
            .and(common.shared(CellLayoutProperty::Width))
            .is_some();
        match common.storable {
            Some(range) if is_uniform || value.is_within(range) => {
                self.check(value, range, FailureCause::Store, span, address)
            }
            _ => {
                let [low, width] = [CellLayoutProperty::Low, CellLayoutProperty::Width]
                    .map(|it| self.property(access, it));
                let excess = self.apply(BinaryOp::Subtract, value.operand, low);
                let site = self.site(FailureCause::Store, span);
                self.effect(Opcode::CheckRange(site), &[excess, width, address]);
                value
            }
        }
    }

    /// Stores an integer that is known to fit. If the cell holds doubles, the integer is converted.
    pub(super) fn put(&mut self, pointer: &Pointer, value: IntegerWithRange) {
        if let Some(variable) = self.variable_at(pointer) {
            return self.set(variable, value);
        }
        let access = self.access(pointer);
        self.by_kind(access, |this, kind| {
            match kind {
                CellKind::Global => {
                    let [position, mask, low] = [
                        CellLayoutProperty::Payload,
                        CellLayoutProperty::Mask,
                        CellLayoutProperty::Low,
                    ]
                    .map(|it| this.property(access, it));
                    let bits = this.apply(BinaryOp::Subtract, value.operand, low);
                    this.effect(Opcode::WriteField(access.common.word()), &[position, mask, bits]);
                }
                CellKind::Local => {
                    this.effect(Opcode::StoreScratch, &[this.cell(access), value.operand])
                }
                CellKind::Clock if this.space.state_kind == StateKind::Discrete => {
                    let clock = this.property(access, CellLayoutProperty::Payload);
                    this.effect(Opcode::ResetClock, &[clock, value.operand]);
                }
                CellKind::Clock
                | CellKind::RealGlobal
                | CellKind::RealLocal
                | CellKind::RealConstant => {
                    let value = this.real_of_integer(value);
                    this.put_real_in(access, kind, value);
                }
                // Type checking has ruled out assignments to constants and channels.
                CellKind::ReadOnly => {}
            }
            Operand::constant(0)
        });
    }

    /// Copies an array or a struct. Each cell is copied as an integer or as a double, whichever its
    /// target holds.
    pub(super) fn copy(&mut self, cells: u32, to: &Pointer, from: &Pointer, span: Span) {
        self.each_cell(cells, [to, from], |this, [to, from]| {
            let access = this.access(to);
            let kind = this.property(access, CellLayoutProperty::Kind);
            let kind =
                IntegerWithRange::new(kind, access.common.extremes(CellLayoutProperty::Kind));
            // A copy through a pointer may have several possible targets. They are nearly always
            // all integers or all doubles, so that only one of the two kinds of copy is emitted.
            let as_real = this.label();
            let end = this.label();
            let first_real = IntegerWithRange::constant(CellKind::Clock as i32);
            this.branch_on(Comparison::GREATER_EQUAL, kind, first_real, as_real);
            if this.reachable {
                let value = this.load(from);
                this.store(to, value, span);
                this.jump(end);
            }
            this.bind(as_real);
            if this.reachable {
                let value = this.load_real(from);
                this.put_real(to, value);
            }
            this.bind(end);
        });
    }

    /// Lowers `body` for each pair of corresponding cells of two arrays or structs, in order.
    pub(super) fn each_cell(
        &mut self,
        cells: u32,
        pointers: [&Pointer; 2],
        mut body: impl FnMut(&mut Self, [&Pointer; 2]),
    ) {
        let mut unrolled = |this: &mut Self, cells: u32, pointers: [&Pointer; 2]| {
            for cell in 0..cells {
                body(this, pointers.map(|pointer| pointer.plus(cell)).each_ref());
            }
        };
        if cells <= UNROLLED_CELLS {
            return unrolled(self, cells, pointers);
        }
        // For an array of structs, each round of the loop handles one whole struct. Every access in
        // it then sees cells of a single type, whose range is a constant.
        let repeats = |period: &u32| pointers.iter().all(|it| self.repeats(it, cells, *period));
        let period =
            (1..=UNROLLED_CELLS).filter(|&it| cells.is_multiple_of(it)).find(repeats).unwrap_or(1);
        self.counting_loop(cells / period, |this, index| {
            let elements = pointers.map(|it| this.element(it, index, period, cells / period));
            unrolled(this, period, elements.each_ref());
        });
    }

    /// Whether the cells from a pointer on have the same kinds and ranges again after this many
    /// cells, as the elements of an array do.
    fn repeats(&self, pointer: &Pointer, cells: u32, period: u32) -> bool {
        let AddressSet::Grid { bases, .. } = &pointer.candidates else { return true };
        let range = |cell| {
            Some(self.space.describe(bases[0] + cell))
                .filter(|cell| cell.kind != CellKind::ReadOnly)
                .map(|cell| (cell.storable, cell.kind.holds_real()))
        };
        (period..cells).all(|cell| range(cell) == range(cell - period))
    }

    fn access(&mut self, pointer: &Pointer) -> AddressWithCellProperties {
        let mut address = pointer.address;
        if pointer.candidates == AddressSet::Anywhere {
            for (op, limit) in [(BinaryOp::Max, 0), (BinaryOp::Min, self.space.end as i32 - 1)] {
                address = self.compute(Opcode::Binary(op), &[address, Operand::constant(limit)]);
            }
        }
        AddressWithCellProperties {
            address,
            common: self.cache.properties.of(self.space, &pointer.candidates),
        }
    }

    /// Lowers `case` for each kind of cell that the address can hold, with branches that choose
    /// among them at run time. Gives the result of the chosen one.
    fn by_kind(
        &mut self,
        access: AddressWithCellProperties,
        mut case: impl FnMut(&mut Self, CellKind) -> Operand,
    ) -> Operand {
        let mut kinds = CellKind::ALL.to_vec();
        kinds.retain(|&kind| access.common.has(kind));
        if let [only] = kinds[..] {
            return case(self, only);
        }
        let actual = self.property(access, CellLayoutProperty::Kind);
        let mut join = self.begin_join();
        for &kind in &kinds {
            let next = self.label();
            let wanted = IntegerWithRange::constant(kind as i32);
            let left =
                Interval { low: kind as i32, ..access.common.extremes(CellLayoutProperty::Kind) };
            self.branch_on(
                Comparison::NOT_EQUAL,
                IntegerWithRange::new(actual, left),
                wanted,
                next,
            );
            let result = case(self, kind);
            self.end_path(&mut join, IntegerWithRange::new(result, Interval::ALL));
            self.bind(next);
        }
        self.end_join(join).operand
    }

    /// A property of the accessed cell: a constant if all candidates share it, a linear function of
    /// the address if there is one, and otherwise a look-up in a table.
    fn property(
        &mut self,
        AddressWithCellProperties { address, common }: AddressWithCellProperties,
        property: CellLayoutProperty,
    ) -> Operand {
        if let Some(shared) = common.shared(property) {
            return Operand::constant(shared);
        }
        if let (CellLayoutProperty::Payload, Some((slope, intercept))) =
            (property, common.linear_payload)
        {
            return self
                .apply(BinaryOp::Multiply, address, Operand::constant(slope))
                .plus(intercept);
        }
        let table = self.cache.properties.table(self.space, property);
        self.lookup(table, address)
    }

    /// The index in the scratch memory of a local variable.
    fn cell(&self, access: AddressWithCellProperties) -> Operand {
        access.address.minus(self.space.scratch_start as i32)
    }
}
