//! Doubles in expressions.

use timedart_parser::{Span, ast};

use super::Binary;
use super::chain::RUN;
use crate::lower::report::Lowered;
use crate::lower::types::value::Value;
use crate::lower::{Lowerer, fold};
use crate::{BinaryOp, RealExpr};

impl Lowerer<'_> {
    /// Compiles a number of any kind as a double.
    pub(crate) fn real_expr(&mut self, expr: &ast::Expr) -> Lowered<RealExpr> {
        let value = self.operand(expr)?;
        self.real(value, expr)
    }

    /// Insists that the `value` of `expr` is a number of any kind.
    pub(crate) fn real(&mut self, value: Value, expr: &ast::Expr) -> Lowered<RealExpr> {
        match value {
            Value::Real(real) => Ok(real),
            Value::Clocks(sum) => Ok(sum.into_real()),
            other => self.integral(other, expr, "a number").map(RealExpr::from),
        }
    }

    pub(crate) fn real_operation(
        &mut self,
        binary: Binary<'_>,
        left: Value,
        right: Value,
    ) -> Lowered<Value> {
        let (left, right) = (self.real(left, binary.left), self.real(right, binary.right));
        let (op, left, right, span) = (binary.op, left?, right?, binary.span());
        Ok(match fold::is_comparison(op) {
            true => Value::bool(fold::real::compare(op, left, right, span)),
            false => Value::Real(fold::real::binary(op, left, right, span)),
        })
    }

    /// Adds from the left. A long sum is cut into runs, whose results are added in the same way, so
    /// that its depth is logarithmic.
    pub(crate) fn real_sum(&mut self, mut terms: Vec<RealExpr>, span: Span) -> Lowered<RealExpr> {
        let add = |sum, term| fold::real::binary(BinaryOp::Add, sum, term, span);
        let mut depth = 0;
        while terms.len() > 1 {
            depth += terms.len().min(RUN) as u32;
            let mut rest = terms.into_iter();
            terms = std::iter::from_fn(|| rest.by_ref().take(RUN).reduce(add)).collect();
        }
        self.reach(depth, span)?;
        Ok(terms.pop().unwrap_or(RealExpr::Constant(0.0)))
    }
}
