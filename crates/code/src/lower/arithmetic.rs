//! Lowers the binary operators on integers.

use std::sync::atomic::AtomicBool;

use timedart_network::{BinaryOp, Interval};
use timedart_parser::Span;

use super::RoutineBuilder;
use super::value::IntegerWithRange;
use crate::instruction::{Comparison, Opcode, Operand, compute, is_exact};
use crate::routine::FailureCause;

impl RoutineBuilder<'_> {
    pub(super) fn binary(
        &mut self,
        op: BinaryOp,
        left: IntegerWithRange,
        right: IntegerWithRange,
        span: Span,
    ) -> IntegerWithRange {
        let zero = IntegerWithRange::constant(0);
        match op {
            _ if let Some(test) = Comparison::of(op) => self.compare(test, left, right),
            BinaryOp::Xor | BinaryOp::Imply => {
                let [left, right] =
                    [left, right].map(|it| self.compare(Comparison::NOT_EQUAL, it, zero));
                let test = if op == BinaryOp::Xor {
                    Comparison::NOT_EQUAL
                } else {
                    Comparison::LESS_EQUAL
                };
                self.compare(test, left, right)
            }
            BinaryOp::Add | BinaryOp::Subtract | BinaryOp::Multiply => {
                let exact = left.range.exact_results(op, right.range);
                if exact.is_none() {
                    let is_logged = AtomicBool::new(false);
                    let site = self.site(FailureCause::Wrap { op, is_logged }, span);
                    self.effect(Opcode::CheckWrap(op, site), &[left.operand, right.operand]);
                }
                IntegerWithRange::new(
                    self.apply(op, left.operand, right.operand),
                    exact.unwrap_or(Interval::ALL),
                )
            }
            _ => self.fallible(op, left, right, span),
        }
    }

    /// Lowers an operator that never wraps round, but may fail, as a division by zero does.
    fn fallible(
        &mut self,
        op: BinaryOp,
        left: IntegerWithRange,
        right: IntegerWithRange,
        span: Span,
    ) -> IntegerWithRange {
        let operands = [left.operand, right.operand];
        if let (Some(a), Some(b)) = (left.known(), right.known()) {
            if is_exact(op, a, b) {
                return IntegerWithRange::constant(compute(op, a, b));
            }
            self.fail(FailureCause::Arithmetic(op), span, &operands);
            return left;
        }
        if left.range.may_fail(op, right.range) {
            let site = self.site(FailureCause::Arithmetic(op), span);
            self.effect(Opcode::CheckDefined(op, site), &operands);
        }
        let power_of_two =
            right.known().filter(|&it| left.range.low >= 0 && it > 0 && it & (it - 1) == 0);
        let (cheaper, by) = match (op, power_of_two) {
            (BinaryOp::Divide, Some(it)) => {
                (BinaryOp::ShiftRight, Operand::constant(it.ilog2() as i32))
            }
            (BinaryOp::Remainder, Some(it)) => (BinaryOp::BitAnd, Operand::constant(it - 1)),
            _ => (op, right.operand),
        };
        let range = left.range.exact_results(op, right.range).unwrap_or(Interval::ALL);
        IntegerWithRange::new(self.compute(Opcode::Binary(cheaper), &[left.operand, by]), range)
    }

    /// Adds, subtracts or multiplies with wrapping, and with no check. Constant parts are folded
    /// into the offset of the resulting operand, which often saves an instruction.
    pub(super) fn apply(&mut self, op: BinaryOp, left: Operand, right: Operand) -> Operand {
        let bare = [Operand::of(left.register), Operand::of(right.register)];
        let offset = compute(op, left.offset, right.offset);
        match (op, left.known(), right.known()) {
            (BinaryOp::Add | BinaryOp::Subtract, _, Some(_)) => bare[0].plus(offset),
            (BinaryOp::Add, Some(_), _) => bare[1].plus(offset),
            (BinaryOp::Add | BinaryOp::Subtract, ..) => {
                self.compute(Opcode::Binary(op), &bare).plus(offset)
            }
            (_, Some(_), Some(_)) => Operand::constant(offset),
            (_, Some(_), None) => self.apply(op, right, left),
            (_, _, Some(1)) => left,
            (_, _, Some(_)) => self.compute(Opcode::Binary(op), &[bare[0], right]).plus(offset),
            (_, None, None) => self.compute(Opcode::Binary(op), &[left, right]),
        }
    }
}
