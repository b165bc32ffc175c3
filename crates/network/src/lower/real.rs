//! Doubles. Constants are computed; any other may be stored, but must not decide anything.

use timedart_parser::{Span, ast};

use super::operator::Binary;
use super::report::{Lowered, at};
use super::value::Value;
use super::{Lowerer, fold};
use crate::{BinaryOp, Expr, codes};

#[derive(Clone, Debug)]
pub(super) struct Real {
    /// Its value, if that is a constant.
    pub(super) value: Option<f64>,
    pub(super) cause: Cause,
    /// The integer code inside it, which still runs.
    pub(super) effects: Vec<Expr>,
}

/// Why a number is not an integer that a search could keep. The later is the one to tell.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Cause {
    Integer,
    Clocks,
    Double,
    Random,
}

impl Real {
    pub(super) fn constant(value: f64) -> Real {
        Real { value: Some(value), cause: Cause::Double, effects: Vec::new() }
    }

    pub(super) fn unknown(cause: Cause, effects: Vec<Expr>) -> Real {
        Real { value: None, cause, effects }
    }

    /// A function of some numbers, computed if they are constants.
    pub(super) fn apply<const N: usize>(
        operands: [Real; N],
        compute: impl FnOnce([f64; N]) -> Option<f64>,
    ) -> Real {
        let is_constant = operands.iter().all(|operand| operand.value.is_some());
        let values = operands.each_ref().map(|operand| operand.value.unwrap_or_default());
        let value = if is_constant { compute(values) } else { None };
        Real { value, ..Real::mixed(operands) }
    }

    /// Some function of these numbers.
    pub(super) fn mixed(operands: impl IntoIterator<Item = Real>) -> Real {
        let mut mixed = Real::unknown(Cause::Integer, Vec::new());
        for mut operand in operands {
            mixed.cause = mixed.cause.max(operand.cause);
            if mixed.effects.is_empty() {
                mixed.effects = operand.effects;
            } else {
                mixed.effects.append(&mut operand.effects);
            }
        }
        mixed
    }

    /// `choice ? first : second`
    pub(super) fn either(choice: Expr, first: Real, second: Real) -> Real {
        match fold::known(&choice) {
            Some(true) => first,
            Some(false) => second,
            None => {
                let (then, otherwise) =
                    (fold::sequence(first.effects), fold::sequence(second.effects));
                let effects = vec![fold::conditional(choice, then, otherwise)];
                Real::unknown(first.cause.max(second.cause), effects)
            }
        }
    }

    pub(super) fn has_operator(op: BinaryOp) -> bool {
        compute(op, 1.0, 1.0).is_some()
    }

    /// Its value, if that is a constant 32-bit integer.
    pub(super) fn whole(&self) -> Option<i32> {
        self.value.filter(|value| f64::from(*value as i32) == *value).map(|value| value as i32)
    }
}

fn compute(op: BinaryOp, left: f64, right: f64) -> Option<f64> {
    Some(match op {
        BinaryOp::Add => left + right,
        BinaryOp::Subtract => left - right,
        BinaryOp::Multiply => left * right,
        BinaryOp::Divide => left / right,
        BinaryOp::Power => left.powf(right),
        BinaryOp::Min => left.min(right),
        BinaryOp::Max => left.max(right),
        BinaryOp::Less => (left < right).into(),
        BinaryOp::LessEqual => (left <= right).into(),
        BinaryOp::Equal => (left == right).into(),
        BinaryOp::NotEqual => (left != right).into(),
        BinaryOp::GreaterEqual => (left >= right).into(),
        BinaryOp::Greater => (left > right).into(),
        _ => return None,
    })
}

impl Value {
    pub(super) fn is_number(&self) -> bool {
        match self {
            Value::Discrete(_, ty) => ty.is_integral(),
            other => matches!(other, Value::Real(_) | Value::Clocks(_)),
        }
    }

    /// Its code, if it is an integer or a constant double with no fraction.
    pub(super) fn whole_number(&self) -> Option<Expr> {
        match self {
            Value::Discrete(code, ty) if ty.is_integral() => Some(code.clone()),
            Value::Real(real) => real.whole().map(Expr::Constant),
            _ => None,
        }
    }
}

impl Lowerer<'_> {
    /// Insists that the `value` of `expr` is a number of any kind.
    pub(super) fn real(&mut self, value: Value, expr: &ast::Expr) -> Lowered<Real> {
        match value {
            Value::Real(real) => Ok(real),
            Value::Clocks(sum) => Ok(Real::unknown(Cause::Clocks, sum.into_effects())),
            other => Ok(match self.integral(other, expr, "a number")? {
                Expr::Constant(value) => {
                    Real { cause: Cause::Integer, ..Real::constant(value.into()) }
                }
                code => Real::unknown(Cause::Integer, fold::effects(code)),
            }),
        }
    }

    pub(super) fn real_operation(
        &mut self,
        binary: Binary<'_>,
        left: Value,
        right: Value,
    ) -> Lowered<Value> {
        let (left, right) = (self.real(left, binary.left), self.real(right, binary.right));
        let result = Real::apply([left?, right?], |[left, right]| compute(binary.op, left, right));
        if fold::is_comparison(binary.op) {
            return Ok(Value::bool(self.decide(&result, binary.span())));
        }
        Ok(Value::Real(result))
    }

    /// A number that decides something, and so must be a constant integer.
    pub(super) fn decide(&mut self, real: &Real, span: Span) -> Expr {
        real.whole().map_or_else(|| self.undecidable(real.cause, span), Expr::Constant)
    }

    /// Refuses what depends on a number that a search cannot keep.
    pub(super) fn undecidable(&mut self, cause: Cause, span: Span) -> Expr {
        self.refuse(match cause {
            Cause::Clocks => {
                let message = "this use of clocks is outside timed automata";
                at(codes::CLOCK_EXPRESSION, span, message, "not a bound on a clock")
                    .help("compare one clock, or the difference of two, with an integer")
            }
            Cause::Random => {
                let message = "random numbers are not supported";
                at(codes::RANDOM_NUMBER, span, message, "this depends on chance")
                    .help("a `select` label tries every value of an integer range")
            }
            Cause::Integer | Cause::Double => {
                let message = "floating-point numbers cannot decide what a model does";
                at(codes::FLOATING_POINT, span, message, "this depends on a double")
                    .help("scale the values so that they are integers")
            }
        });
        fold::OPAQUE
    }
}
