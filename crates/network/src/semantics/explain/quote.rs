//! A piece of the model's text, with the values in it.

use std::fmt;

use timedart_parser::Span;
use timedart_parser::ast::{Expr, ExprKind};

use super::inspector::SourceExpressionEvaluator;

/// The most values that one quotation has.
const MOST_VALUES: usize = 8;

/// An expression, or some conjuncts of one label, with the values that its operands have.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Quote {
    /// The quoted text, such as `len < N`. Several conjuncts are joined by `&&`.
    pub text: String,
    /// Where the quoted expression is written, from its first conjunct to its last.
    pub span: Span,
    /// The line of the file on which the quoted expression starts, from 1.
    pub line: usize,
    /// The first few of the quoted expression's variables, constants, elements and calls, each
    /// once.
    pub values: Vec<NamedValue>,
}

/// An operand and its value. It displays as `len = 4`.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct NamedValue {
    /// The operand as it is written, such as `q[i].id`.
    pub name: String,
    /// An integer, a fraction such as `7/2`, `true` or `false`.
    pub value: String,
}

impl<'a> SourceExpressionEvaluator<'a> {
    /// Quotes one conjunct, and any others that belong with it.
    pub(super) fn quote(&mut self, first: &'a Expr, others: &[&'a Expr]) -> Quote {
        let sources = self.sources;
        let conjuncts = || std::iter::once(first).chain(others.iter().copied());
        let mut found = Vec::new();
        for conjunct in conjuncts() {
            operands(conjunct, &mut Vec::new(), &mut found);
        }
        let mut values: Vec<NamedValue> = Vec::new();
        for operand in found {
            let name = sources.text(operand.span);
            if values.len() == MOST_VALUES {
                break;
            }
            if values.iter().all(|known| known.name != name)
                && let Some(value) = self.value(operand)
            {
                values.push(NamedValue { name: name.to_owned(), value: value.to_string() });
            }
        }
        let texts: Vec<_> = conjuncts().map(|conjunct| sources.text(conjunct.span)).collect();
        let span = others.last().map_or(first.span, |last| first.span.to(last.span));
        Quote { text: texts.join(" && "), span, line: sources.locate(first.span).line, values }
    }
}

impl fmt::Display for NamedValue {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} = {}", self.name, self.value)
    }
}

/// Adds the variables, elements, fields and calls in an expression, the outer first. Those that
/// depend on a quantifier have no one value. Returns whether the expression does.
fn operands<'e>(expr: &'e Expr, bound: &mut Vec<&'e str>, found: &mut Vec<&'e Expr>) -> bool {
    let (place, is_operand) = (found.len(), is_operand(expr));
    let mut varies = false;
    let mut parts = Vec::new();
    // What is indexed or called has no value of its own, but its indices have.
    let mut base = expr;
    loop {
        match &base.kind {
            ExprKind::Name(name) => varies = bound.contains(&name.as_str()),
            ExprKind::Field(inner, _) => {
                base = inner;
                continue;
            }
            ExprKind::Index(inner, index) => {
                parts.insert(0, &**index);
                base = inner;
                continue;
            }
            ExprKind::Call(_, members) | ExprKind::And(members) | ExprKind::Or(members) => {
                parts.extend(members)
            }
            ExprKind::Unary(_, inner) => parts.push(inner),
            ExprKind::Binary { left, right, .. } => parts.extend([&**left, right]),
            ExprKind::Conditional(test, yes, no) => parts.extend([&**test, yes, no]),
            ExprKind::Quantified(_, select, body) => {
                bound.push(&select.name.text);
                operands(body, bound, found);
                bound.pop();
                varies = !bound.is_empty();
            }
            _ => {}
        }
        break;
    }
    for part in parts {
        varies |= operands(part, bound, found);
    }
    if is_operand && !varies {
        found.insert(place, expr);
    }
    varies
}

fn is_operand(expr: &Expr) -> bool {
    use ExprKind::{Call, Field, Index, Name};
    matches!(expr.kind, Name(_) | Index(..) | Field(..) | Call(..))
}
