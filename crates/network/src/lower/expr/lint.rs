//! Expressions that are probably not meant.

use timedart_parser::Diagnostic;
use timedart_parser::ast::{self, ExprKind, UnaryOp};

use super::Binary;
use crate::lower::report::{Lowered, at};
use crate::lower::types::value::Value;
use crate::lower::{Lowerer, fold};
use crate::quote::quoted;
use crate::{BinaryOp, codes};

/// Whether an expression assigns or calls anything.
fn may_have_effect(expr: &ast::Expr) -> bool {
    match &expr.kind {
        ExprKind::Unary(UnaryOp::Negate | UnaryOp::Plus | UnaryOp::Not, inner)
        | ExprKind::Field(inner, _)
        | ExprKind::Rate(inner)
        | ExprKind::Quantified(_, _, inner) => may_have_effect(inner),
        ExprKind::Assign(..)
        | ExprKind::Unary(..)
        | ExprKind::Call(..)
        | ExprKind::Spawn(..)
        | ExprKind::Exit => true,
        ExprKind::Index(left, right) | ExprKind::Binary { left, right, .. } => {
            may_have_effect(left) || may_have_effect(right)
        }
        ExprKind::And(members) | ExprKind::Or(members) => members.iter().any(may_have_effect),
        ExprKind::Conditional(test, then, otherwise) => {
            [test, then, otherwise].into_iter().any(|part| may_have_effect(part))
        }
        _ => false,
    }
}

impl Lowerer<'_> {
    /// Checks an update or statement, whose `value` is thrown away.
    pub(crate) fn check_effect(&mut self, update: &ast::Expr, value: &Value) -> Lowered<()> {
        let help = match update.kind {
            ExprKind::Binary { op: BinaryOp::Equal, .. } => {
                Some("`==` compares; to assign, write `=`")
            }
            _ if matches!(value, Value::Object(it) if it.ty.layout().channels) => {
                Some("a channel goes in the synchronisation label, with `!` or `?`")
            }
            _ => None,
        };
        let help = help.map(String::from);
        match value {
            Value::Constraint(_) => {
                let message = "expected an assignment, found a clock constraint";
                let plain = at(codes::TYPE_MISMATCH, update.span, message, "this tests a clock");
                self.fail(Diagnostic { help, ..plain })
            }
            Value::Function(_) | Value::Builtin(_) | Value::External | Value::Rate(_) => {
                self.mismatch(update, "an assignment or a call", value)
            }
            // Generators write `1` or `true` where there is nothing to do.
            _ if may_have_effect(update)
                || matches!(update.kind, ExprKind::Int(1) | ExprKind::Bool(true)) =>
            {
                Ok(())
            }
            _ => {
                let message = format!("{} has no effect", self.quote(update.span));
                let plain = at(codes::NO_EFFECT, update.span, message, "this changes nothing");
                self.report(Diagnostic { help, ..plain });
                Ok(())
            }
        }
    }

    /// Looks for `0 < n < 3`, and for `&` or `|` between clock constraints.
    pub(crate) fn check_operator(
        &mut self,
        binary: Binary<'_>,
        left: &Value,
        right: &Value,
    ) -> Lowered<()> {
        let is_timed = [left, right].iter().any(|it| matches!(it, Value::Constraint(_)));
        let is_order =
            |op| fold::is_comparison(op) && !matches!(op, BinaryOp::Equal | BinaryOp::NotEqual);
        match (binary.op, &binary.left.kind) {
            (BinaryOp::BitAnd | BinaryOp::BitOr, _) if is_timed => {
                let op = self.sources.text(binary.op_span);
                let message = format!("`{op}` cannot join clock constraints");
                let diagnostic = at(
                    codes::TYPE_MISMATCH,
                    binary.op_span,
                    message,
                    "this works on the bits of integers",
                );
                self.fail(diagnostic.help(format!("write `{op}{op}`")))
            }
            (outer, ExprKind::Binary { op, left: first, right: middle, .. })
                if is_order(outer)
                    && is_order(*op)
                    && first.span.start == binary.left.span.start =>
            {
                let second = middle.span.to(binary.right.span);
                let both = [binary.left.span, second].map(|it| self.sources.text(it)).join(" && ");
                let code = if is_timed { codes::TYPE_MISMATCH } else { codes::CHAINED_COMPARISON };
                let remark = format!("this compares the truth of {}", self.quote(binary.left.span));
                let diagnostic = at(code, binary.op_span, "comparisons do not chain", remark);
                let reported = self.report(diagnostic.help(format!("write {}", quoted(&both))));
                if is_timed { Err(reported) } else { Ok(()) }
            }
            _ => Ok(()),
        }
    }
}
