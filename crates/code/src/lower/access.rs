//! Loads, stores and copies through pointers.

use timedart_network::{BinaryOp, Field, Interval, Word};
use timedart_parser::Span;

use super::RoutineBuilder;
use super::cell_properties::{CellProperty, CommonProperties};
use super::pointer::{AddressSet, Pointer};
use super::summary::UNROLLED_CELLS;
use super::value::BoundedValue;
use crate::address_space::{CellKind, loadable_values};
use crate::instruction::{Comparison, Opcode, Operand};
use crate::routine::FailureCause;

/// A run-time address, with the properties of the set of cells that it is certain to be in.
#[derive(Clone, Copy)]
struct CellAccess {
    address: Operand,
    common: CommonProperties,
}

impl RoutineBuilder<'_> {
    pub(super) fn field(&mut self, field: Field) -> BoundedValue {
        assert!(field.word() < self.space.state_words(), "the field belongs to another network");
        let position = field.word() as u32 * Word::BITS + field.shift();
        let operands = [position, field.mask()].map(|it| Operand::constant(it as i32));
        let bits = self.compute(Opcode::ReadField(Some(field.word() as u32)), &operands);
        BoundedValue::new(bits.plus(field.range().low), loadable_values(field))
    }

    /// Loads the integer at a pointer. For a clock or channel, that is its index.
    pub(super) fn load(&mut self, pointer: &Pointer) -> BoundedValue {
        if let Some(variable) = pointer.candidates.only().and_then(|address| self.variable(address))
        {
            return self.get(variable);
        }
        let access = self.access(pointer);
        let operand = self.by_kind(access, |this, kind| match kind {
            CellKind::Global => {
                let [position, mask, low] =
                    [CellProperty::Payload, CellProperty::Mask, CellProperty::Low]
                        .map(|it| this.property(access, it));
                let bits = this.compute(Opcode::ReadField(access.common.word()), &[position, mask]);
                this.apply(BinaryOp::Add, bits, low)
            }
            CellKind::Local => this.compute(Opcode::LoadScratch, &[this.cell(access)]),
            CellKind::Clock | CellKind::ReadOnly => this.property(access, CellProperty::Payload),
        });
        BoundedValue::new(operand, access.common.loadable)
    }

    /// Checks that a value fits at a pointer, and stores it. Gives the value with the narrower
    /// bounds that hold after the check.
    pub(super) fn store(
        &mut self,
        pointer: &Pointer,
        value: BoundedValue,
        span: Span,
    ) -> BoundedValue {
        let value = self.check_store(pointer, value, span);
        self.put(pointer, value);
        value
    }

    /// Emits the range check for storing a value at a pointer, without storing it.
    pub(super) fn check_store(
        &mut self,
        pointer: &Pointer,
        value: BoundedValue,
        span: Span,
    ) -> BoundedValue {
        let access @ CellAccess { address, common } = self.access(pointer);
        let is_uniform =
            common.shared(CellProperty::Low).and(common.shared(CellProperty::Width)).is_some();
        match common.storable {
            Some(range) if is_uniform || value.is_within(range) => {
                self.check(value, range, FailureCause::Store, span, address)
            }
            _ => {
                let [low, width] =
                    [CellProperty::Low, CellProperty::Width].map(|it| self.property(access, it));
                let excess = self.apply(BinaryOp::Subtract, value.operand, low);
                let site = self.site(FailureCause::Store, span);
                self.effect(Opcode::CheckRange(site), &[excess, width, address]);
                value
            }
        }
    }

    /// Stores a value that is known to fit.
    pub(super) fn put(&mut self, pointer: &Pointer, value: BoundedValue) {
        if let Some(variable) = pointer.candidates.only().and_then(|address| self.variable(address))
        {
            return self.set(variable, value);
        }
        let access = self.access(pointer);
        self.by_kind(access, |this, kind| {
            match kind {
                CellKind::Global => {
                    let [position, mask, low] =
                        [CellProperty::Payload, CellProperty::Mask, CellProperty::Low]
                            .map(|it| this.property(access, it));
                    let bits = this.apply(BinaryOp::Subtract, value.operand, low);
                    this.effect(Opcode::WriteField(access.common.word()), &[position, mask, bits]);
                }
                CellKind::Local => {
                    this.effect(Opcode::StoreScratch, &[this.cell(access), value.operand])
                }
                CellKind::Clock => {
                    let clock = this.property(access, CellProperty::Payload);
                    this.effect(Opcode::ResetClock, &[clock, value.operand]);
                }
                // Type checking has ruled out assignments to constants and channels.
                CellKind::ReadOnly => {}
            }
            Operand::constant(0)
        });
    }

    pub(super) fn copy(&mut self, cells: u32, to: &Pointer, from: &Pointer, span: Span) {
        self.each_cell(cells, [to, from], |this, [to, from]| {
            let value = this.load(from);
            this.store(to, value, span);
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
        self.counted(cells / period, |this, index| {
            let elements = pointers.map(|it| this.element(it, index, period, cells / period));
            unrolled(this, period, elements.each_ref());
        });
    }

    /// Whether the declared ranges of the cells from a pointer on repeat with this period.
    fn repeats(&self, pointer: &Pointer, cells: u32, period: u32) -> bool {
        let AddressSet::Grid { bases, .. } = &pointer.candidates else { return true };
        let range = |cell| {
            Some(self.space.describe(bases[0] + cell))
                .filter(|cell| cell.kind != CellKind::ReadOnly)
                .map(|cell| cell.storable)
        };
        (period..cells).all(|cell| range(cell) == range(cell - period))
    }

    fn access(&mut self, pointer: &Pointer) -> CellAccess {
        let mut address = pointer.address;
        if pointer.candidates == AddressSet::Anywhere {
            for (op, limit) in [(BinaryOp::Max, 0), (BinaryOp::Min, self.space.end as i32 - 1)] {
                address = self.compute(Opcode::Binary(op), &[address, Operand::constant(limit)]);
            }
        }
        CellAccess { address, common: self.cache.properties.of(self.space, &pointer.candidates) }
    }

    /// Lowers `case` for each kind of cell that the address can hold, with branches that choose
    /// among them at run time. Gives the result of the chosen one.
    fn by_kind(
        &mut self,
        access: CellAccess,
        mut case: impl FnMut(&mut Self, CellKind) -> Operand,
    ) -> Operand {
        let mut kinds =
            vec![CellKind::Global, CellKind::Local, CellKind::Clock, CellKind::ReadOnly];
        kinds.retain(|&kind| access.common.has(kind));
        if let [only] = kinds[..] {
            return case(self, only);
        }
        let actual = self.property(access, CellProperty::Kind);
        let mut merge = self.merge();
        for &kind in &kinds {
            let next = self.label();
            let wanted = BoundedValue::constant(kind as i32);
            let left = Interval { low: kind as i32, ..access.common.extremes(CellProperty::Kind) };
            self.branch_on(Comparison::NOT_EQUAL, BoundedValue::new(actual, left), wanted, next);
            let result = case(self, kind);
            self.give(&mut merge, BoundedValue::new(result, Interval::ALL));
            self.bind(next);
        }
        self.merged(merge).operand
    }

    /// A property of the accessed cell: a constant if all candidates share it, a linear function of
    /// the address if there is one, and otherwise a look-up in a table.
    fn property(
        &mut self,
        CellAccess { address, common }: CellAccess,
        property: CellProperty,
    ) -> Operand {
        if let Some(shared) = common.shared(property) {
            return Operand::constant(shared);
        }
        if let (CellProperty::Payload, Some((slope, intercept))) = (property, common.line) {
            return self
                .apply(BinaryOp::Multiply, address, Operand::constant(slope))
                .plus(intercept);
        }
        let table = self.cache.properties.table(self.space, property);
        self.lookup(table, address)
    }

    /// The index in the scratch memory of a local variable.
    fn cell(&self, access: CellAccess) -> Operand {
        access.address.minus(self.space.scratch_start as i32)
    }
}
