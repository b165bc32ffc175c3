//! Helpers that walk a model's syntax tree. Warnings and advice use them, since the compiled model
//! no longer has the names of constants.

use timedart_parser::ast::{Declaration, Expr, ExprKind, Temporal};
use timedart_parser::document::{Document, Item};

/// The declarations outside all templates.
pub(crate) fn global_declarations(document: &Document) -> impl Iterator<Item = &Declaration> {
    document.items.iter().filter_map(|item| match item {
        Item::Declaration(declaration) => Some(declaration),
        _ => None,
    })
}

/// An expression and all those within it, in the order in which they start.
pub(crate) fn subexpressions(root: &Expr) -> impl Iterator<Item = &Expr> {
    let mut pending = vec![root];
    std::iter::from_fn(move || {
        let expression = pending.pop()?;
        match &expression.kind {
            ExprKind::Field(operand, _)
            | ExprKind::Rate(operand)
            | ExprKind::Unary(_, operand)
            | ExprKind::Quantified(_, _, operand)
            | ExprKind::Foreach(_, operand) => pending.push(operand),
            ExprKind::Temporal(temporal) => match &**temporal {
                Temporal::Next(operand)
                | Temporal::Eventually(_, operand)
                | Temporal::Always(_, operand) => pending.push(operand),
                Temporal::Until(left, _, right) | Temporal::Release(left, _, right) => {
                    pending.extend([right, left])
                }
            },
            ExprKind::Index(left, right)
            | ExprKind::Binary { left, right, .. }
            | ExprKind::Assign(_, left, right) => pending.extend([&**right, left]),
            ExprKind::Call(_, operands) | ExprKind::And(operands) | ExprKind::Or(operands) => {
                pending.extend(operands.iter().rev());
            }
            ExprKind::Conditional(test, then, otherwise) => {
                pending.extend([&**otherwise, then, test]);
            }
            _ => {}
        }
        Some(expression)
    })
}

/// The name that an expression is, if it is just a name.
pub(crate) fn as_name(expression: &Expr) -> Option<&str> {
    match &expression.kind {
        ExprKind::Name(name) => Some(name),
        _ => None,
    }
}
