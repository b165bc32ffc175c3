//! Calls of the built-in functions.

use timedart_parser::{Span, ast};

use crate::lower::Lowerer;
use crate::lower::fold::{self, real};
use crate::lower::report::{Lowered, at};
use crate::lower::types::builtin::Builtin;
use crate::lower::types::value::Value;
use crate::{BinaryOp, Expr, MathFunction, RealExpr, codes};

impl Lowerer<'_> {
    /// Calls a built-in function with as many arguments as it takes.
    pub(crate) fn builtin(
        &mut self,
        builtin: Builtin,
        arguments: &[ast::Expr],
        span: Span,
    ) -> Lowered<Value> {
        if let Builtin::Abs = builtin {
            return self.absolute(&arguments[0], span).map(Value::int);
        }
        let mut numbers = self.each(arguments, Self::real_expr)?;
        Ok(match builtin {
            Builtin::Abs => unreachable!("`abs` takes an integer"),
            Builtin::Truncate => Value::int(real::truncate(numbers.swap_remove(0), span)),
            Builtin::Exponent => {
                Value::int(real::truncate(real::math(MathFunction::Logb, numbers), span))
            }
            Builtin::Classify => {
                let message = "`fpclassify` is not supported";
                let remark = "its results differ between C libraries";
                let help = "use `isnan`, `isinf` or `isnormal`";
                self.refuse(at(codes::FLOATING_POINT, span, message, remark).help(help));
                Value::int(fold::OPAQUE)
            }
            Builtin::Operator(op) => {
                let right = numbers.swap_remove(1);
                Value::Real(real::binary(op, numbers.swap_remove(0), right, span))
            }
            Builtin::Real(function) => Value::Real(real::math(function, numbers)),
            Builtin::Test(test) => {
                let (result, zero) = (real::math(test, numbers), RealExpr::Constant(0.0));
                Value::bool(real::compare(BinaryOp::NotEqual, result, zero, span))
            }
            Builtin::Random(distribution) => {
                self.body.effects.draws |= !self.body.dead;
                Value::Real(RealExpr::Random(distribution, numbers.into(), span))
            }
        })
    }

    /// `a >? -a`, with `a` evaluated once.
    fn absolute(&mut self, argument: &ast::Expr, span: Span) -> Lowered<Expr> {
        let mut value = self.integer(argument)?;
        let mut effects = Vec::new();
        if !fold::is_leaf(&value) {
            let cell = self.temporary(span)?;
            effects.push(fold::set_local(cell, value, span));
            value = Expr::Local(cell);
        }
        let negated = self.arithmetic(BinaryOp::Subtract, Expr::Constant(0), value.clone(), span);
        Ok(fold::after(effects, fold::binary(BinaryOp::Max, value, negated, span)))
    }
}
