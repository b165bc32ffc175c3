//! Translates the instructions on doubles.
//!
//! An operation that IEEE 754 defines exactly becomes one processor instruction. Any other calls
//! the same Rust function that the reference evaluator uses, so the results agree in every bit.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::FloatCC;
use cranelift_codegen::ir::types::{F64, I8, I32, I64};
use cranelift_codegen::ir::{InstBuilder, MemFlagsData, Type, Value};
use timedart_network::math::operate;
use timedart_network::{BinaryOp, Distribution, MathFunction};

use super::RoutineTranslator;
use crate::instruction::{Operand, RealOpcode, ZERO, join_bits};
use crate::runtime::EvaluationServices;

/// The type of the register that an instruction assigns.
pub(super) fn result_type(opcode: RealOpcode) -> Type {
    match opcode {
        RealOpcode::ToInteger(_) | RealOpcode::Compare(_) => I32,
        _ => F64,
    }
}

impl RoutineTranslator<'_> {
    /// Translates an instruction that has a result.
    pub(super) fn real_result(&mut self, opcode: RealOpcode, operands: [Operand; 3]) -> Value {
        let [a, b, _] = operands;
        match opcode {
            RealOpcode::Move => self.real(a),
            RealOpcode::FromBits => self.real_of_bits(a, b),
            RealOpcode::FromInteger => {
                let integer = self.operand(a);
                self.builder.ins().fcvt_from_sint(F64, integer)
            }
            RealOpcode::ToInteger(site) => self.integer_of_real(a, site),
            RealOpcode::Binary(op) => self.real_binary(op, a, b),
            RealOpcode::Compare(op) => {
                let [left, right] = [a, b].map(|operand| self.real(operand));
                let holds = self.builder.ins().fcmp(float_condition(op), left, right);
                self.builder.ins().uextend(I32, holds)
            }
            RealOpcode::Math(function) => self.math(function, operands),
            RealOpcode::Random(distribution, site) => self.random(distribution, site, operands),
            RealOpcode::ReadWord => {
                let (address, offset) = self.element(self.state, a, 8);
                self.builder.ins().load(F64, self.in_state, address, offset)
            }
            RealOpcode::LoadScratch => {
                let (address, offset) = self.element(self.scratch, a, 4);
                self.builder.ins().load(F64, self.in_scratch, address, offset)
            }
            RealOpcode::WriteWord | RealOpcode::StoreScratch => {
                unreachable!("{opcode:?} has no result")
            }
        }
    }

    /// Translates `WriteWord` or `StoreScratch`.
    pub(super) fn store_real(&mut self, opcode: RealOpcode, index: Operand, value: Operand) {
        let ((address, offset), flags) = match opcode {
            RealOpcode::WriteWord => (self.element(self.state, index, 8), self.in_state),
            RealOpcode::StoreScratch => (self.element(self.scratch, index, 4), self.in_scratch),
            other => unreachable!("{other:?} has a result"),
        };
        let value = self.real(value);
        self.builder.ins().store(flags, value, address, offset);
    }

    /// The value of an operand that is a double.
    fn real(&mut self, operand: Operand) -> Value {
        if operand.register == ZERO {
            self.builder.ins().f64const(0.0)
        } else {
            self.operand(operand)
        }
    }

    fn real_of_bits(&mut self, low: Operand, high: Operand) -> Value {
        if let (Some(low), Some(high)) = (low.known(), high.known()) {
            return self.builder.ins().f64const(join_bits(low, high));
        }
        let [low, high] = [low, high].map(|half| self.wide(half));
        let half = self.constant(32);
        let high = self.builder.ins().ishl(high, half);
        let bits = self.builder.ins().bor(high, low);
        self.builder.ins().bitcast(F64, MemFlagsData::new(), bits)
    }

    /// The conversion is exact if converting back gives the same double. A NaN equals nothing.
    fn integer_of_real(&mut self, operand: Operand, site: u32) -> Value {
        let real = self.real(operand);
        let integer = self.builder.ins().fcvt_to_sint_sat(I32, real);
        let back = self.builder.ins().fcvt_from_sint(F64, integer);
        let differs = self.builder.ins().fcmp(FloatCC::NotEqual, real, back);
        self.rarely(differs, |this, _| {
            let bits = this.builder.ins().bitcast(I64, MemFlagsData::new(), real);
            let half = this.constant(32);
            let high = this.builder.ins().ushr(bits, half);
            let halves = [bits, high].map(|wide| this.builder.ins().ireduce(I32, wide));
            this.fail_with(site, halves);
        });
        integer
    }

    fn real_binary(&mut self, op: BinaryOp, left: Operand, right: Operand) -> Value {
        let [left, right] = [left, right].map(|operand| self.real(operand));
        match op {
            BinaryOp::Add => self.builder.ins().fadd(left, right),
            BinaryOp::Subtract => self.builder.ins().fsub(left, right),
            BinaryOp::Multiply => self.builder.ins().fmul(left, right),
            BinaryOp::Divide => self.builder.ins().fdiv(left, right),
            BinaryOp::Power => self.call(power as *const (), &[left, right], Some(F64))[0],
            // Cranelift's own `fmin` and `fmax` give NaN if either operand is one. C's give the
            // other.
            BinaryOp::Min | BinaryOp::Max => {
                let beats =
                    if op == BinaryOp::Min { FloatCC::LessThan } else { FloatCC::GreaterThan };
                let right_wins = self.builder.ins().fcmp(beats, right, left);
                let left_is_nan = self.builder.ins().fcmp(FloatCC::Unordered, left, left);
                let takes_right = self.builder.ins().bor(right_wins, left_is_nan);
                self.builder.ins().select(takes_right, right, left)
            }
            _ => unreachable!("doubles have no operator {op:?}"),
        }
    }

    fn math(&mut self, function: MathFunction, operands: [Operand; 3]) -> Value {
        let [a, b, c] = operands.map(|operand| self.real(operand));
        match function {
            MathFunction::Negate => self.builder.ins().fneg(a),
            MathFunction::Fabs => self.builder.ins().fabs(a),
            MathFunction::Sqrt => self.builder.ins().sqrt(a),
            MathFunction::Ceil => self.builder.ins().ceil(a),
            MathFunction::Floor => self.builder.ins().floor(a),
            MathFunction::Trunc => self.builder.ins().trunc(a),
            _ => {
                let index = self.constant(function as i32);
                self.call(apply_math as *const (), &[index, a, b, c], Some(F64))[0]
            }
        }
    }

    fn random(&mut self, distribution: Distribution, site: u32, operands: [Operand; 3]) -> Value {
        let [a, b, c] = operands.map(|operand| self.real(operand));
        let index = self.constant(distribution as i32);
        let drawn = self.call(draw as *const (), &[self.runtime, index, a, b, c], Some(F64))[0];
        let flag = offset_of!(EvaluationServices, has_draw_failed) as i32;
        let has_failed = self.builder.ins().load(I8, MemFlagsData::trusted(), self.runtime, flag);
        self.rarely(has_failed, |this, _| {
            this.fail(site, Operand::constant(0), Operand::constant(0))
        });
        drawn
    }
}

/// Every comparison but `!=` is false if an operand is NaN, in Cranelift as in C.
fn float_condition(op: BinaryOp) -> FloatCC {
    match op {
        BinaryOp::Less => FloatCC::LessThan,
        BinaryOp::LessEqual => FloatCC::LessThanOrEqual,
        BinaryOp::Equal => FloatCC::Equal,
        BinaryOp::NotEqual => FloatCC::NotEqual,
        BinaryOp::GreaterEqual => FloatCC::GreaterThanOrEqual,
        BinaryOp::Greater => FloatCC::GreaterThan,
        _ => unreachable!("{op:?} is no comparison"),
    }
}

extern "C" fn power(base: f64, exponent: f64) -> f64 {
    operate(BinaryOp::Power, base, exponent).expect("doubles have powers")
}

extern "C" fn apply_math(function: u32, a: f64, b: f64, c: f64) -> f64 {
    MathFunction::ALL[function as usize].apply(&[a, b, c])
}

extern "C" fn draw(
    runtime: &mut EvaluationServices,
    distribution: u32,
    a: f64,
    b: f64,
    c: f64,
) -> f64 {
    let drawn = runtime.draw(Distribution::ALL[distribution as usize], [a, b, c]);
    runtime.has_draw_failed = drawn.is_none();
    drawn.unwrap_or(0.0)
}
