//! Visits all the parts of some code.

use timedart_network::{Argument, Expr, Place, Root, Statement};

#[derive(Clone, Copy)]
pub(super) enum Node<'c> {
    Expr(&'c Expr),
    Place(&'c Place),
    Statement(&'c Statement),
}

/// These nodes and all inside them, in no particular order. Calls are not followed.
pub(super) fn descendants(mut pending: Vec<Node<'_>>) -> impl Iterator<Item = Node<'_>> {
    std::iter::from_fn(move || {
        let node = pending.pop()?;
        match node {
            Node::Expr(expr) => inside_expr(expr, &mut pending),
            Node::Place(place) => inside_place(place, &mut pending),
            Node::Statement(statement) => inside_statement(statement, &mut pending),
        }
        Some(node)
    })
}

impl<'c> Node<'c> {
    pub(super) fn of_argument(argument: &'c Argument) -> Self {
        match argument {
            Argument::Value(expr) => Node::Expr(expr),
            Argument::Real(_) => unreachable!("the lowering makes no doubles yet"),
            Argument::Copy(_, place) | Argument::Reference(place) => Node::Place(place),
        }
    }
}

fn inside_expr<'c>(expr: &'c Expr, out: &mut Vec<Node<'c>>) {
    match expr {
        Expr::Constant(_) | Expr::Variable(_) | Expr::Local(_) | Expr::At(..) => {}
        Expr::Load(place) | Expr::Postfix(_, place, _) => out.push(Node::Place(place)),
        Expr::Not(operand) | Expr::Quantified(_, _, _, operand, _) => out.push(Node::Expr(operand)),
        Expr::Binary(_, parts, _) => out.extend(parts.iter().map(Node::Expr)),
        Expr::Conditional(parts) => out.extend(parts.iter().map(Node::Expr)),
        Expr::And(parts) | Expr::Or(parts) | Expr::Sequence(parts) => {
            out.extend(parts.iter().map(Node::Expr));
        }
        Expr::Assign(_, parts, _) => out.extend([Node::Place(&parts.0), Node::Expr(&parts.1)]),
        Expr::Copy(_, places, _) | Expr::Same(_, places) => {
            out.extend(places.iter().map(Node::Place))
        }
        Expr::Real(_) => unreachable!("the lowering makes no doubles yet"),
        Expr::Call(_, arguments, _) => out.extend(arguments.iter().map(Node::of_argument)),
    }
}

fn inside_place<'c>(place: &'c Place, out: &mut Vec<Node<'c>>) {
    out.extend(place.indices.iter().map(|index| Node::Expr(&index.value)));
    match &place.root {
        Root::Global(_) | Root::Local(_) | Root::Reference(_) => {}
        Root::Choice(index, places) => {
            out.push(Node::Expr(&index.value));
            out.extend(places.iter().map(Node::Place));
        }
        Root::After(after) => out.extend([Node::Expr(&after.0), Node::Place(&after.1)]),
    }
}

fn inside_statement<'c>(statement: &'c Statement, out: &mut Vec<Node<'c>>) {
    match statement {
        Statement::Expr(expr) | Statement::Assert(expr, _) => out.push(Node::Expr(expr)),
        Statement::If(test, then, otherwise) => {
            out.push(Node::Expr(test));
            out.extend(then.iter().chain(otherwise).map(Node::Statement));
        }
        Statement::While(test, body, _) | Statement::DoWhile(body, test, _) => {
            out.push(Node::Expr(test));
            out.extend(body.iter().map(Node::Statement));
        }
        Statement::ForEach(_, _, body, _) => out.extend(body.iter().map(Node::Statement)),
        Statement::Return(expr, _) => out.extend(expr.iter().map(Node::Expr)),
        Statement::Clear(_) => {}
    }
}
