//! Translates the integer operators, and the checks for those that can fail or wrap round.

use std::sync::atomic::Ordering::Relaxed;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I32;
use cranelift_codegen::ir::{InstBuilder, Value};
use timedart_network::BinaryOp;

use super::RoutineTranslator;
use crate::instruction::{Comparison, Operand, compute, is_exact};
use crate::routine::{FailureCause, FailureSite};

impl RoutineTranslator<'_> {
    pub(super) fn binary(&mut self, op: BinaryOp, left: Operand, right: Operand) -> Value {
        let (a, b) = (self.operand(left), self.operand(right));
        let ins = self.builder.ins();
        match op {
            BinaryOp::Add => ins.iadd(a, b),
            BinaryOp::Subtract => ins.isub(a, b),
            BinaryOp::Multiply => ins.imul(a, b),
            BinaryOp::Divide => ins.sdiv(a, b),
            BinaryOp::Remainder => ins.srem(a, b),
            BinaryOp::ShiftLeft => ins.ishl(a, b),
            BinaryOp::ShiftRight => ins.sshr(a, b),
            BinaryOp::Min => ins.smin(a, b),
            BinaryOp::Max => ins.smax(a, b),
            BinaryOp::BitAnd => ins.band(a, b),
            BinaryOp::BitOr => ins.bor(a, b),
            BinaryOp::BitXor => ins.bxor(a, b),
            BinaryOp::Power => self.call(power as *const (), &[a, b], Some(I32))[0],
            _ => unreachable!("{op:?} is lowered to comparisons"),
        }
    }

    pub(super) fn is_undefined(&mut self, op: BinaryOp, a: Operand, b: Operand) -> Value {
        match op {
            BinaryOp::Divide | BinaryOp::Remainder => {
                let [by_zero, by_minus_one, of_least] =
                    [(b, 0), (b, -1), (a, i32::MIN)].map(|(operand, value)| {
                        self.test(Comparison::EQUAL, operand, Operand::constant(value))
                    });
                let overflows = self.builder.ins().band(by_minus_one, of_least);
                self.builder.ins().bor(by_zero, overflows)
            }
            BinaryOp::Power => {
                let operands = [self.operand(a), self.operand(b)];
                self.call(has_no_power as *const (), &operands, Some(I32))[0]
            }
            _ => self.compare(IntCC::UnsignedGreaterThan, b, Operand::constant(31)),
        }
    }

    /// Each place is logged only once. So if it has already wrapped while it was interpreted, the
    /// machine code needs no check.
    pub(super) fn check_wrap(&mut self, op: BinaryOp, site: &FailureSite, a: Operand, b: Operand) {
        if matches!(&site.cause, FailureCause::Wrap { is_logged, .. } if is_logged.load(Relaxed)) {
            return;
        }
        let (a, b) = (self.operand(a), self.operand(b));
        let (_, wraps) = match op {
            BinaryOp::Add => self.builder.ins().sadd_overflow(a, b),
            BinaryOp::Subtract => self.builder.ins().ssub_overflow(a, b),
            _ => self.builder.ins().smul_overflow(a, b),
        };
        self.rarely(wraps, |this, next| {
            let arguments = [this.address(site), this.runtime, a, b];
            this.call(FailureSite::log_wrap as *const (), &arguments, None);
            this.builder.ins().jump(next, &[]);
        });
    }
}

extern "C" fn power(base: i32, exponent: i32) -> i32 {
    compute(BinaryOp::Power, base, exponent)
}

extern "C" fn has_no_power(base: i32, exponent: i32) -> i32 {
    (!is_exact(BinaryOp::Power, base, exponent)).into()
}
