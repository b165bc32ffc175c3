//! Compiles expressions.

mod aggregate;
pub(super) mod assign;
mod builtin;
mod call;
pub(super) mod chain;
mod clock;
mod conditional;
mod constant;
mod dynamic;
mod lint;
mod logic;
mod member;
mod name;
mod operand;
mod operator;
mod place;
mod quantifier;
mod rate;
mod real;
pub(super) mod strict;

use timedart_parser::Span;
use timedart_parser::ast::{self, ExprKind};

use super::Lowerer;
use super::fold::Junction;
use super::report::{Lowered, at};
use super::types::ty::Type;
use super::types::value::Value;
use crate::{BinaryOp, Condition, Expr, RealExpr, codes};

/// What is wanted of an expression.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Purpose {
    Value,
    Effect,
}

/// An operator and its operands, as they are written.
#[derive(Clone, Copy)]
pub(crate) struct Binary<'e> {
    pub(crate) op: BinaryOp,
    pub(crate) op_span: Span,
    pub(crate) left: &'e ast::Expr,
    pub(crate) right: &'e ast::Expr,
}

impl Binary<'_> {
    pub(crate) fn span(self) -> Span {
        self.left.span.to(self.right.span)
    }
}

impl Lowerer<'_> {
    pub(crate) fn expr(&mut self, expr: &ast::Expr) -> Lowered<Value> {
        self.expr_for(expr, Purpose::Value)
    }

    pub(crate) fn expr_for(&mut self, expr: &ast::Expr, purpose: Purpose) -> Lowered<Value> {
        Ok(match self.expr_with_spans(expr, purpose)? {
            Value::Test(test) => Value::bool(test.code),
            other => other,
        })
    }

    /// Like [`Self::expr_for`], but the result may be a [`Value::Test`].
    fn expr_with_spans(&mut self, expr: &ast::Expr, purpose: Purpose) -> Lowered<Value> {
        let span = expr.span;
        // These compile to code that is several levels deep.
        let levels = match expr.kind {
            ExprKind::Assign(..) | ExprKind::Call(..) => 4,
            ExprKind::Conditional(..) => 2,
            _ => 1,
        };
        self.nested(levels, span, |this| match &expr.kind {
            ExprKind::Int(value) => Ok(Value::int(Expr::Constant(*value))),
            ExprKind::Bool(value) => Ok(Value::bool(Expr::Constant((*value).into()))),
            ExprKind::Double(value) => Ok(Value::Real(RealExpr::Constant(*value))),
            ExprKind::String(text) => Ok(this.string(text)),
            ExprKind::Name(name) => this.name(name, span),
            ExprKind::Deadlock => Ok(Value::Constraint(Condition::Deadlock)),
            ExprKind::Index(array, index) => this.element(array, index, span),
            ExprKind::Field(base, field) => this.field(base, field),
            ExprKind::Call(callee, arguments) => this.call(callee, arguments, purpose, span),
            ExprKind::Rate(clock) => this.rate(clock),
            ExprKind::Unary(op, operand) => this.unary(*op, operand, purpose, span),
            ExprKind::Binary { op, op_span, left, right } => {
                this.binary(Binary { op: *op, op_span: *op_span, left, right })
            }
            ExprKind::And(members) => this.junction(Junction::And, members, span),
            ExprKind::Or(members) => this.junction(Junction::Or, members, span),
            ExprKind::Assign(op, target, value) => this.assign(*op, target, value, purpose, span),
            ExprKind::Conditional(test, then, otherwise) => this.conditional(test, then, otherwise),
            ExprKind::Quantified(quantifier, select, body) => {
                this.quantified(*quantifier, select, body, span)
            }
            ExprKind::Spawn(name, arguments) => this.spawn(name, arguments, span),
            ExprKind::Exit => this.exit(span),
            ExprKind::NumOf(name) => this.number_of(name, span),
            ExprKind::Foreach(..) => Ok(this.misplaced_foreach(span)),
            ExprKind::Temporal(_) => this.fail(at(
                codes::TYPE_MISMATCH,
                span,
                "a temporal formula has no value",
                "only `&&`, `||`, `!`, `imply`, `forall` and `exists` can combine it",
            )),
            ExprKind::Error => Err(this.unparsed()),
        })
    }

    fn string(&mut self, text: &str) -> Value {
        let next = self.model.strings.len() as i32 + 1;
        let number = match text {
            "" => 0,
            _ => *self.model.strings.entry(text.to_owned()).or_insert(next),
        };
        Value::Discrete(Expr::Constant(number), Type::String)
    }
}
