//! Translates accesses to the state and to the scratch memory.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I32, I64};
use cranelift_codegen::ir::{InstBuilder, Value};

use super::RoutineTranslator;
use crate::address_space::{RESET_COUNT, RESET_VALUES};
use crate::instruction::Operand;

impl RoutineTranslator<'_> {
    pub(super) fn write(&mut self, word: Option<u32>, [position, mask, bits]: [Operand; 3]) {
        let ((address, offset), shift) = self.field(word, position);
        let [mask, bits] = [mask, bits].map(|operand| {
            let wide = self.wide(operand);
            self.builder.ins().ishl(wide, shift)
        });
        let word = self.builder.ins().load(I64, self.in_state, address, offset);
        let others = self.builder.ins().bnot(mask);
        let word = self.builder.ins().band(word, others);
        let word = self.builder.ins().bor(word, bits);
        self.builder.ins().store(self.in_state, word, address, offset);
    }

    /// Logs a reset without a branch. The clock is always written at the end of the list of reset
    /// clocks, but the length of that list grows only if the clock was not in it yet.
    pub(super) fn reset(&mut self, clock: Operand, value: Operand) {
        let (address, offset) = self.element(self.scratch, clock.plus(RESET_VALUES as i32), 4);
        let earlier = self.builder.ins().load(I32, self.in_scratch, address, offset);
        let logged = self.operand(value.plus(1));
        let zero = self.constant(0);
        self.builder.ins().store(self.in_scratch, logged, address, offset);
        let (address, offset) = self.cell(RESET_COUNT);
        let count = self.builder.ins().load(I32, self.in_scratch, address, offset);
        let (order, offset) = self.cell(self.space.reset_order);
        let clock = self.operand(clock);
        let address = self.indexed(order, count, 4);
        self.builder.ins().store(self.in_scratch, clock, address, offset);
        let is_new = self.builder.ins().icmp(IntCC::Equal, earlier, zero);
        let is_new = self.builder.ins().uextend(I32, is_new);
        let count = self.builder.ins().iadd(count, is_new);
        self.store(RESET_COUNT, count);
    }

    /// For the bit at a position of the state: the address of its word, as a base and an offset,
    /// and the shift that brings it to bit 0.
    pub(super) fn field(&mut self, word: Option<u32>, position: Operand) -> ((Value, i32), Value) {
        if let Some(word) = word {
            // Cranelift takes the amount of a shift modulo 64, so the position need not be masked.
            let shift = self.operand(Operand { offset: position.offset & 63, ..position });
            return (self.element(self.state, Operand::constant(word as i32), 8), shift);
        }
        let position = self.operand(position);
        let six = self.constant(6);
        let word = self.builder.ins().ushr(position, six);
        ((self.indexed(self.state, word, 8), 0), position)
    }

    /// The address of an element of an array, as a base and an offset. Each element has `size`
    /// bytes.
    pub(super) fn element(&mut self, array: Value, index: Operand, size: i32) -> (Value, i32) {
        match index.known().and_then(|index| index.checked_mul(size)) {
            Some(offset) => (array, offset),
            None => {
                let index = self.operand(index);
                (self.indexed(array, index, size), 0)
            }
        }
    }

    fn indexed(&mut self, array: Value, index: Value, size: i32) -> Value {
        let index = self.builder.ins().uextend(I64, index);
        let scale = self.constant(size.ilog2() as i32);
        let distance = self.builder.ins().ishl(index, scale);
        self.builder.ins().iadd(array, distance)
    }

    pub(super) fn cell(&mut self, cell: u32) -> (Value, i32) {
        self.element(self.scratch, Operand::constant(cell as i32), 4)
    }

    pub(super) fn store(&mut self, cell: u32, value: Value) {
        let (address, offset) = self.cell(cell);
        self.builder.ins().store(self.in_scratch, value, address, offset);
    }
}
