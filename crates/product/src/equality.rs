//! Structural equality: whether two pieces of code are the same apart from their source positions.
//!
//! The test is conservative. It may report equal code as different, but never different code as
//! equal.

use timedart_network::{Condition, Expr, Index, Node, Place};

pub(crate) fn conditions(a: &Condition, b: &Condition) -> bool {
    nodes(Node::Condition(a), Node::Condition(b))
}

pub(crate) fn places(a: &Place, b: &Place) -> bool {
    nodes(Node::Place(a), Node::Place(b))
}

pub(crate) fn expressions(a: &Expr, b: &Expr) -> bool {
    nodes(Node::Expr(a), Node::Expr(b))
}

fn nodes(a: Node, b: Node) -> bool {
    if !have_same_operator(a, b) {
        return false;
    }
    let [a, b] = [a, b].map(|node| {
        let mut children = Vec::new();
        node.for_each_child(&mut |child| children.push(child));
        children
    });
    a.len() == b.len() && a.into_iter().zip(b).all(|(a, b)| nodes(a, b))
}

/// Whether two syntax tree nodes have the same operator, ignoring their operands. Kinds of node
/// that are rare in guards are compared whole, including their source positions.
fn have_same_operator(a: Node, b: Node) -> bool {
    match (a, b) {
        (Node::Condition(a), Node::Condition(b)) => match (a, b) {
            (Condition::Clock(a), Condition::Clock(b)) => a.relation == b.relation,
            (Condition::Test(..), Condition::Test(..))
            | (Condition::All(_), Condition::All(_))
            | (Condition::Any(_), Condition::Any(_)) => true,
            _ => false,
        },
        (Node::Place(a), Node::Place(b)) => {
            let layout = |index: &Index| (index.range, index.stride);
            a.root == b.root
                && a.offset == b.offset
                && a.indices.iter().map(layout).eq(b.indices.iter().map(layout))
        }
        (Node::Expr(a), Node::Expr(b)) => match (a, b) {
            (Expr::Binary(a, ..), Expr::Binary(b, ..)) => a == b,
            (Expr::Call(a, ..), Expr::Call(b, ..)) => a == b,
            (Expr::Load(_), Expr::Load(_))
            | (Expr::Not(_), Expr::Not(_))
            | (Expr::And(_), Expr::And(_))
            | (Expr::Or(_), Expr::Or(_))
            | (Expr::Conditional(_), Expr::Conditional(_)) => true,
            _ => a == b,
        },
        (Node::Real(a), Node::Real(b)) => a == b,
        _ => false,
    }
}
