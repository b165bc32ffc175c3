//! Arithmetic and comparisons.

use timedart_parser::Span;
use timedart_parser::ast::{self, UnaryOp};

use super::chain::long_chain;
use super::{Binary, Purpose};
use crate::eval::operator::{apply, wrapping};
use crate::lower::report::Lowered;
use crate::lower::types::ty::{Likeness, Type};
use crate::lower::types::value::Value;
use crate::lower::{Lowerer, fold};
use crate::{BinaryOp, Expr, MathFunction};

impl Lowerer<'_> {
    pub(crate) fn unary(
        &mut self,
        op: UnaryOp,
        operand: &ast::Expr,
        purpose: Purpose,
        span: Span,
    ) -> Lowered<Value> {
        match op {
            UnaryOp::Not => self.negation(operand, span),
            UnaryOp::Plus => self.operand(operand),
            UnaryOp::Negate => {
                match self.operand(operand)? {
                    Value::Discrete(value, ty) if ty.is_integral() => Ok(Value::int(
                        self.arithmetic(BinaryOp::Subtract, Expr::Constant(0), value, span),
                    )),
                    other => Ok(Value::Real(fold::real::math(
                        MathFunction::Negate,
                        vec![self.real(other, operand)?],
                    ))),
                }
            }
            _ => self.increment(op, operand, purpose, span),
        }
    }

    pub(crate) fn binary(&mut self, binary: Binary<'_>) -> Lowered<Value> {
        if binary.op == BinaryOp::Imply {
            return self.implication(binary);
        }
        if let Some(chain) = long_chain(binary) {
            return self.operator_chain(&chain);
        }
        let refusals = self.body.effects.refusals.len();
        let (left, right) = (self.operand(binary.left), self.operand(binary.right));
        if [&left, &right]
            .iter()
            .any(|it| matches!(it, Ok(Value::Rate(clock)) if matches!(clock.ty, Type::HybridClock)))
        {
            // Symbolic verification never computes the rate of a hybrid clock.
            let refusals = self.body.effects.refusals.split_off(refusals);
            _ = self.for_statistics_only(|this| this.uphold(&refusals));
        }
        if let (Ok(left), Ok(right)) = (&left, &right) {
            self.check_operator(binary, left, right)?;
        }
        self.operate(binary, left?, right?)
    }

    /// An operator on integers. Constants that wrap are folded too, with a warning if the code runs.
    pub(crate) fn arithmetic(&self, op: BinaryOp, left: Expr, right: Expr, span: Span) -> Expr {
        if let (&Expr::Constant(left), &Expr::Constant(right)) = (&left, &right)
            && apply(op, left, right).is_none()
            && let Some(value) = wrapping(op, left, right)
        {
            if !self.body.dead {
                self.wraps.record(crate::Wrap { span, op, left, right });
            }
            return Expr::Constant(value);
        }
        fold::binary(op, left, right, span)
    }

    /// Adds in pairs, so that the depth is logarithmic.
    pub(crate) fn sum(&mut self, mut terms: Vec<Expr>, span: Span) -> Lowered<Value> {
        self.reach(terms.len().next_power_of_two().ilog2(), span)?;
        while terms.len() > 1 {
            let mut rest = std::mem::take(&mut terms).into_iter();
            while let Some(left) = rest.next() {
                let right = rest.next().unwrap_or(Expr::Constant(0));
                terms.push(self.arithmetic(BinaryOp::Add, left, right, span));
            }
        }
        Ok(Value::int(terms.pop().unwrap_or(Expr::Constant(0))))
    }

    /// Applies an operator to the values of its operands.
    pub(crate) fn operate(
        &mut self,
        binary: Binary<'_>,
        left: Value,
        right: Value,
    ) -> Lowered<Value> {
        let Binary { op, .. } = binary;
        let is_equality = matches!(op, BinaryOp::Equal | BinaryOp::NotEqual);
        match (left, right) {
            (
                value @ Value::Discrete(_, Type::Bool),
                Value::Discrete(Expr::Constant(1), Type::Bool),
            ) if op == BinaryOp::Equal => Ok(value),
            (Value::Discrete(left, this), Value::Discrete(right, that))
                if this.is_integral() && that.is_integral()
                    || is_equality && this.is_like(&that, Likeness::Kinds) =>
            {
                let code = self.arithmetic(op, left, right, binary.span());
                let is_boolean = fold::is_comparison(op) || op == BinaryOp::Xor;
                Ok(if is_boolean { Value::bool(code) } else { Value::int(code) })
            }
            (Value::Rate(clock), rate) | (rate, Value::Rate(clock))
                if op == BinaryOp::Equal && rate.is_number() =>
            {
                self.set_rate(clock, rate, binary.span())
            }
            (Value::Object(left), Value::Object(right))
                if is_equality && self.alike(&left.ty, &right.ty, Likeness::Sizes) =>
            {
                let same = self.same(left, right, binary.span())?;
                Ok(Value::bool(if op == BinaryOp::Equal { same } else { fold::not(same) }))
            }
            (left, right) if is_equality && !left.is_number() => match left {
                Value::Discrete(..) | Value::Object(_) => {
                    self.mismatch(binary.right, &left.noun(), &right)
                }
                _ => self.mismatch(binary.left, "a value", &left),
            },
            (left, right) if fold::is_comparison(op) || fold::real::has_operator(op) => {
                match self.clock_operation(binary, &left, &right) {
                    Some(value) => value,
                    None => self.real_operation(binary, left, right),
                }
            }
            (left, right) => {
                self.integral(left, binary.left, "an integer")?;
                self.mismatch(binary.right, "an integer", &right)
            }
        }
    }
}
