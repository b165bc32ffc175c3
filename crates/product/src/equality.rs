//! Structural equality: whether two pieces of code are the same but for where they are written.
//!
//! It may take equal code for different, and never the other way round.

use timedart_network::{Argument, Condition, Expr, Place};

pub(crate) fn conditions(a: &Condition, b: &Condition) -> bool {
    match (a, b) {
        (Condition::Test(a, _), Condition::Test(b, _)) => expressions(a, b),
        (Condition::Clock(a), Condition::Clock(b)) => {
            a.relation == b.relation
                && places(&a.clock, &b.clock)
                && pairwise(a.minus.as_slice(), b.minus.as_slice(), places)
                && expressions(&a.bound, &b.bound)
        }
        (Condition::All(a), Condition::All(b)) | (Condition::Any(a), Condition::Any(b)) => {
            pairwise(a, b, conditions)
        }
        _ => false,
    }
}

pub(crate) fn places(a: &Place, b: &Place) -> bool {
    let same_indices = pairwise(&a.indices, &b.indices, |a, b| {
        (a.range, a.stride) == (b.range, b.stride) && expressions(&a.value, &b.value)
    });
    a.root == b.root && a.offset == b.offset && same_indices
}

pub(crate) fn expressions(a: &Expr, b: &Expr) -> bool {
    match (a, b) {
        (Expr::Load(a), Expr::Load(b)) => places(a, b),
        (Expr::Not(a), Expr::Not(b)) => expressions(a, b),
        (Expr::Binary(op, a, _), Expr::Binary(other, b, _)) => {
            op == other && pairwise(&a[..], &b[..], expressions)
        }
        (Expr::And(a), Expr::And(b)) | (Expr::Or(a), Expr::Or(b)) => pairwise(a, b, expressions),
        (Expr::Conditional(a), Expr::Conditional(b)) => pairwise(&a[..], &b[..], expressions),
        (Expr::Call(function, a, _), Expr::Call(other, b, _)) => {
            function == other && pairwise(a, b, arguments)
        }
        _ => a == b,
    }
}

fn arguments(a: &Argument, b: &Argument) -> bool {
    match (a, b) {
        (Argument::Value(a), Argument::Value(b)) => expressions(a, b),
        _ => a == b,
    }
}

fn pairwise<T>(a: &[T], b: &[T], equal: impl Fn(&T, &T) -> bool) -> bool {
    a.len() == b.len() && a.iter().zip(b).all(|(a, b)| equal(a, b))
}
