//! Builds floating-point code with its constants folded. Where only integers go in and an integer
//! must come out, it builds integer code, which the analyses of a search understand better.

use timedart_parser::Span;

use crate::ir::math::{self, operate};
use crate::{BinaryOp, Expr, MathFunction, Node, RealExpr, RealOp};

/// Whether doubles have this operator.
pub(crate) fn has_operator(op: BinaryOp) -> bool {
    operate(op, 1.0, 1.0).is_some()
}

/// An arithmetic operator.
pub(crate) fn binary(op: BinaryOp, left: RealExpr, right: RealExpr, span: Span) -> RealExpr {
    if let (&RealExpr::Constant(left), &RealExpr::Constant(right)) = (&left, &right)
        && let Some(value) = operate(op, left, right)
    {
        return RealExpr::Constant(value);
    }
    if matches!(op, BinaryOp::Min | BinaryOp::Max)
        && let (Some(left), Some(right)) = (as_integer(&left), as_integer(&right))
    {
        return super::binary(op, left, right, span).into();
    }
    RealExpr::Binary(op, Box::new([left, right]))
}

pub(crate) fn math(function: MathFunction, mut operands: Vec<RealExpr>) -> RealExpr {
    use MathFunction::{Ceil, Floor, Round, Trunc};
    if let Some(values) = operands.iter().map(known).collect::<Option<Vec<_>>>() {
        return RealExpr::Constant(function.apply(&values));
    }
    match (function, &operands[..]) {
        (Ceil | Floor | Round | Trunc, [RealExpr::Integer(_)]) => operands.swap_remove(0),
        _ => RealExpr::Math(function, operands.into()),
    }
}

pub(crate) fn conditional(test: Expr, then: RealExpr, otherwise: RealExpr) -> RealExpr {
    match super::known(&test) {
        Some(true) => then,
        Some(false) => otherwise,
        None => RealExpr::Conditional(Box::new((super::truth(test), then, otherwise))),
    }
}

pub(crate) fn compare(op: BinaryOp, left: RealExpr, right: RealExpr, span: Span) -> Expr {
    use BinaryOp::{Greater, GreaterEqual, Less, LessEqual};
    if let (Some(left), Some(right)) = (known(&left), known(&right)) {
        return Expr::Constant((operate(op, left, right) == Some(1.0)).into());
    }
    // For an integer, `n < 2.5` is `n < 3`, and `2.5 < n` is `2 < n`.
    let rounded = |operand: &RealExpr, round: fn(f64) -> f64| match known(operand) {
        Some(value) => math::whole(round(value)).map(Expr::Constant),
        None => as_integer(operand),
    };
    let integers = match op {
        Less | GreaterEqual => (rounded(&left, f64::floor), rounded(&right, f64::ceil)),
        LessEqual | Greater => (rounded(&left, f64::ceil), rounded(&right, f64::floor)),
        _ => (as_integer(&left), as_integer(&right)),
    };
    match integers {
        (Some(left), Some(right)) => super::binary(op, left, right, span),
        _ => RealOp::Compare(op, left, right, span).into(),
    }
}

/// `fint`
pub(crate) fn truncate(real: RealExpr, span: Span) -> Expr {
    let integer = match real {
        RealExpr::Constant(value) => math::whole(value.trunc()).map(Expr::Constant),
        _ => as_integer(&real),
    };
    integer.unwrap_or_else(|| RealOp::Truncate(real, span).into())
}

/// A double in a place where timed automata need an integer.
pub(crate) fn whole(real: RealExpr, span: Span) -> Expr {
    as_integer(&real).unwrap_or_else(|| RealOp::Whole(real, span).into())
}

/// Its value, if that is a constant.
pub(crate) fn known(real: &RealExpr) -> Option<f64> {
    if let RealExpr::Constant(value) = *real { Some(value) } else { None }
}

/// The floating-point expression's integer code, if it is a converted integer or a constant with no
/// fraction.
pub(crate) fn as_integer(real: &RealExpr) -> Option<Expr> {
    match real {
        RealExpr::Constant(value) => math::whole(*value).map(Expr::Constant),
        RealExpr::Integer(code) => Some((**code).clone()),
        _ => None,
    }
}

/// Whether the floating-point expression reads a clock itself, and not only in the functions that
/// it calls.
pub(crate) fn reads_clock(real: &RealExpr) -> bool {
    Node::Real(real).descendants().any(|node| matches!(node, Node::Real(RealExpr::Clock(_))))
}

/// The integer code that must still run when a double's value is not needed.
pub(crate) fn effects(real: RealExpr) -> Vec<Expr> {
    match real {
        RealExpr::Constant(_) => Vec::new(),
        RealExpr::Integer(code) => super::effects(*code),
        RealExpr::Load(place) | RealExpr::Clock(place) => super::visit(*place),
        RealExpr::Binary(_, operands) => (*operands).into_iter().flat_map(effects).collect(),
        RealExpr::Math(_, operands) | RealExpr::Random(_, operands, _) => {
            operands.into_iter().flat_map(effects).collect()
        }
        RealExpr::Conditional(parts) => {
            let (test, then, otherwise) = *parts;
            let (then, otherwise) = (effects(then), effects(otherwise));
            if then.is_empty() && otherwise.is_empty() {
                return super::effects(test);
            }
            vec![super::conditional(test, super::sequence(then), super::sequence(otherwise))]
        }
    }
}

/// Returns true only if evaluating it has no side effect and cannot fail.
pub(super) fn is_harmless(real: &RealExpr) -> bool {
    match real {
        RealExpr::Constant(_) => true,
        RealExpr::Integer(code) => super::is_harmless(code),
        RealExpr::Load(place) | RealExpr::Clock(place) => super::is_fixed(place),
        RealExpr::Binary(_, operands) => operands.iter().all(is_harmless),
        RealExpr::Math(_, operands) | RealExpr::Random(_, operands, _) => {
            operands.iter().all(is_harmless)
        }
        RealExpr::Conditional(parts) => {
            super::is_harmless(&parts.0) && is_harmless(&parts.1) && is_harmless(&parts.2)
        }
    }
}
