//! Lowers floating-point expressions, and the places where integer code meets doubles.

use timedart_network::{FaultKind, Interval, MathFunction, RealExpr, RealOp};
use timedart_parser::Span;

use super::RoutineBuilder;
use super::value::{DoubleInRegister, IntegerWithRange};
use crate::instruction::{Opcode, Operand, RealOpcode, Register, split_bits};
use crate::routine::FailureCause;
use crate::stack::with_stack;

impl RoutineBuilder<'_> {
    pub(super) fn real(&mut self, real: &RealExpr) -> DoubleInRegister {
        if self.reachable {
            with_stack(|| self.reachable_real(real))
        } else {
            DoubleInRegister::ZERO
        }
    }

    fn reachable_real(&mut self, real: &RealExpr) -> DoubleInRegister {
        match real {
            RealExpr::Constant(value) => self.real_constant(*value),
            RealExpr::Integer(expr) => {
                let value = self.value(expr);
                self.real_of_integer(value)
            }
            RealExpr::Load(place) | RealExpr::Clock(place) => {
                let pointer = self.pointer(place);
                self.load_real(&pointer)
            }
            RealExpr::Binary(op, operands) => {
                let operands = self.real_operands(&operands[..]);
                self.compute_real(RealOpcode::Binary(*op), &operands)
            }
            RealExpr::Math(function, operands) => {
                let operands = self.real_operands(operands);
                self.compute_real(RealOpcode::Math(*function), &operands)
            }
            RealExpr::Random(distribution, parameters, span) => {
                let parameters = self.real_operands(parameters);
                let cause = FailureCause::Fixed(FaultKind::Distribution(*distribution));
                let site = self.site(cause, *span);
                self.compute_real(RealOpcode::Random(*distribution, site), &parameters)
            }
            RealExpr::Conditional(parts) => {
                let (test, then, otherwise) = &**parts;
                let result = self.register();
                let if_false = self.label();
                let end = self.label();
                self.branch(test, false, if_false);
                let value = self.real(then);
                self.move_real(result, value);
                self.jump(end);
                self.bind(if_false);
                let value = self.real(otherwise);
                self.move_real(result, value);
                self.bind(end);
                DoubleInRegister(result)
            }
        }
    }

    /// Lowers an integer expression whose operands are doubles.
    pub(super) fn real_op(&mut self, op: &RealOp) -> IntegerWithRange {
        match op {
            RealOp::Compare(op, left, right, _) => {
                let operands = [left, right].map(|side| self.real(side).operand());
                let holds = self.compute(Opcode::Real(RealOpcode::Compare(*op)), &operands);
                IntegerWithRange::new(holds, Interval::TRUTHS)
            }
            RealOp::Truncate(real, span) => {
                let value = self.real(real).operand();
                let truncated = self.compute_real(RealOpcode::Math(MathFunction::Trunc), &[value]);
                self.integer_of_real(truncated, *span)
            }
            RealOp::Whole(real, span) => {
                let value = self.real(real);
                self.integer_of_real(value, *span)
            }
            RealOp::Assign(place, value, _) | RealOp::SetClock(place, value, _) => {
                let pointer = self.pointer(place);
                let value = self.real(value);
                self.put_real(&pointer, value);
                IntegerWithRange::constant(0)
            }
            RealOp::ClockAlias(_) => IntegerWithRange::constant(0),
        }
    }

    /// Converts an integer to a double, which is always exact.
    pub(super) fn real_of_integer(&mut self, value: IntegerWithRange) -> DoubleInRegister {
        match value.known() {
            Some(constant) => self.real_constant(constant.into()),
            None => self.compute_real(RealOpcode::FromInteger, &[value.operand]),
        }
    }

    /// Emits an instruction whose result is a double, in a new register.
    pub(super) fn compute_real(
        &mut self,
        opcode: RealOpcode,
        operands: &[Operand],
    ) -> DoubleInRegister {
        DoubleInRegister(self.compute(Opcode::Real(opcode), operands).register)
    }

    pub(super) fn move_real(&mut self, to: Register, value: DoubleInRegister) {
        self.emit(Opcode::Real(RealOpcode::Move), to, &[value.operand()]);
    }

    fn real_constant(&mut self, value: f64) -> DoubleInRegister {
        match split_bits(value) {
            [0, 0] => DoubleInRegister::ZERO,
            bits => self.compute_real(RealOpcode::FromBits, &bits.map(Operand::constant)),
        }
    }

    /// Converts a double to an integer, and fails unless that is exact.
    fn integer_of_real(&mut self, value: DoubleInRegister, span: Span) -> IntegerWithRange {
        let site = self.site(FailureCause::Conversion, span);
        let integer = self.compute(Opcode::Real(RealOpcode::ToInteger(site)), &[value.operand()]);
        IntegerWithRange::new(integer, Interval::ALL)
    }

    fn real_operands(&mut self, operands: &[RealExpr]) -> Vec<Operand> {
        operands.iter().map(|operand| self.real(operand).operand()).collect()
    }
}
