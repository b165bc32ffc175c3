//! The one place that knows which parts each piece of code has.
//!
//! An analysis matches on the few kinds of [`Node`] that it cares about, and leaves the traversal
//! to this module.

use std::collections::HashSet;

use crate::{Argument, Condition, Edge, Expr, Network, Place, RealExpr, RealOp, Root, Statement};

/// Any piece of code.
///
/// ```
/// use timedart_network::{Expr, Node};
///
/// let both = Expr::And(vec![Expr::Local(0), Expr::Not(Box::new(Expr::Local(1)))]);
/// let locals = Node::Expr(&both).descendants().filter_map(|node| match node {
///     Node::Expr(Expr::Local(cell)) => Some(*cell),
///     _ => None,
/// });
/// assert_eq!(locals.collect::<Vec<_>>(), [0, 1]);
/// ```
#[derive(Clone, Copy, Debug)]
pub enum Node<'c> {
    /// An integer expression.
    Expr(&'c Expr),
    /// A floating-point expression.
    Real(&'c RealExpr),
    /// A place that is read, assigned or passed.
    Place(&'c Place),
    /// A statement.
    Statement(&'c Statement),
    /// A guard, an invariant or a predicate, or a part of one.
    Condition(&'c Condition),
}

/// A [`Node`] that may be rewritten.
pub(crate) enum NodeMut<'c> {
    Expr(&'c mut Expr),
    Real(&'c mut RealExpr),
    Place(&'c mut Place),
    Statement(&'c mut Statement),
    Condition(&'c mut Condition),
}

/// Writes the traversal once for shared and for exclusive references.
macro_rules! traversal {
    ($node:ident, $visibility:vis, $iter:ident $(, $mut:tt)?) => {
        impl<'c> $node<'c> {
            /// Calls `visit` with each direct part, in the order in which they are evaluated.
            $visibility fn for_each_child(self, visit: &mut impl FnMut(Self)) {
                match self {
                    Self::Expr(expr) => Self::in_expr(expr, visit),
                    Self::Real(real) => Self::in_real(real, visit),
                    Self::Place(place) => Self::in_place(place, visit),
                    Self::Statement(statement) => Self::in_statement(statement, visit),
                    Self::Condition(condition) => Self::in_condition(condition, visit),
                }
            }

            /// What a call evaluates for this argument.
            $visibility fn of_argument(argument: &'c $($mut)? Argument) -> Self {
                match argument {
                    Argument::Value(expr) => Self::Expr(expr),
                    Argument::Real(real) => Self::Real(real),
                    Argument::Copy(_, place) | Argument::Reference(place) => Self::Place(place),
                }
            }

            fn in_expr(expr: &'c $($mut)? Expr, visit: &mut impl FnMut(Self)) {
                match expr {
                    Expr::Constant(_) | Expr::Variable(_) | Expr::Local(_) | Expr::At(..) => {}
                    Expr::Load(place) | Expr::Postfix(_, place, _) => visit(Self::Place(place)),
                    Expr::Not(operand) | Expr::Quantified(_, _, _, operand, _) => {
                        visit(Self::Expr(operand))
                    }
                    Expr::Binary(_, parts, _) => parts.$iter().map(Self::Expr).for_each(visit),
                    Expr::Conditional(parts) => parts.$iter().map(Self::Expr).for_each(visit),
                    Expr::And(parts) | Expr::Or(parts) | Expr::Sequence(parts) => {
                        parts.$iter().map(Self::Expr).for_each(visit)
                    }
                    Expr::Assign(_, parts, _) => {
                        let (place, value) = &$($mut)? **parts;
                        visit(Self::Place(place));
                        visit(Self::Expr(value));
                    }
                    Expr::Copy(_, places, _) | Expr::Same(_, places) => {
                        places.$iter().map(Self::Place).for_each(visit)
                    }
                    Expr::Call(_, arguments, _) => {
                        arguments.$iter().map(Self::of_argument).for_each(visit)
                    }
                    Expr::Real(op) => match &$($mut)? **op {
                        RealOp::Compare(_, left, right, _) => {
                            visit(Self::Real(left));
                            visit(Self::Real(right));
                        }
                        RealOp::Truncate(real, _) | RealOp::Whole(real, _) => visit(Self::Real(real)),
                        RealOp::Assign(place, value, _) | RealOp::SetClock(place, value, _) => {
                            visit(Self::Place(place));
                            visit(Self::Real(value));
                        }
                        RealOp::ClockAlias(_) => {}
                    },
                }
            }

            fn in_real(real: &'c $($mut)? RealExpr, visit: &mut impl FnMut(Self)) {
                match real {
                    RealExpr::Constant(_) => {}
                    RealExpr::Integer(expr) => visit(Self::Expr(expr)),
                    RealExpr::Load(place) | RealExpr::Clock(place) => visit(Self::Place(place)),
                    RealExpr::Binary(_, parts) => parts.$iter().map(Self::Real).for_each(visit),
                    RealExpr::Math(_, parts) | RealExpr::Random(_, parts, _) => {
                        parts.$iter().map(Self::Real).for_each(visit)
                    }
                    RealExpr::Conditional(parts) => {
                        let (test, then, otherwise) = &$($mut)? **parts;
                        visit(Self::Expr(test));
                        visit(Self::Real(then));
                        visit(Self::Real(otherwise));
                    }
                }
            }

            fn in_place(place: &'c $($mut)? Place, visit: &mut impl FnMut(Self)) {
                let Place { root, indices, .. } = place;
                match root {
                    Root::Global(_) | Root::Local(_) | Root::Reference(_) => {}
                    Root::Choice(index, places) => {
                        visit(Self::Expr(&$($mut)? index.value));
                        places.$iter().map(Self::Place).for_each(&mut *visit);
                    }
                    Root::After(after) => {
                        let (first, place) = &$($mut)? **after;
                        visit(Self::Expr(first));
                        visit(Self::Place(place));
                    }
                }
                indices.$iter().for_each(|index| visit(Self::Expr(&$($mut)? index.value)));
            }

            fn in_statement(statement: &'c $($mut)? Statement, visit: &mut impl FnMut(Self)) {
                match statement {
                    Statement::Expr(expr) | Statement::Assert(expr, _) => visit(Self::Expr(expr)),
                    Statement::If(test, then, otherwise) => {
                        visit(Self::Expr(test));
                        then.$iter().chain(otherwise).map(Self::Statement).for_each(visit);
                    }
                    Statement::While(test, body, _) => {
                        visit(Self::Expr(test));
                        body.$iter().map(Self::Statement).for_each(visit);
                    }
                    Statement::DoWhile(body, test, _) => {
                        body.$iter().map(Self::Statement).for_each(&mut *visit);
                        visit(Self::Expr(test));
                    }
                    Statement::ForEach(_, _, body, _) => {
                        body.$iter().map(Self::Statement).for_each(visit)
                    }
                    Statement::Return(Some(result), _) => visit(Self::Expr(result)),
                    Statement::Return(None, _) | Statement::Clear(_) => {}
                }
            }

            fn in_condition(condition: &'c $($mut)? Condition, visit: &mut impl FnMut(Self)) {
                match condition {
                    Condition::Test(test, _) => visit(Self::Expr(test)),
                    Condition::Clock(atom) => {
                        let crate::Atom { clock, minus, bound, .. } = &$($mut)? **atom;
                        std::iter::once(clock).chain(minus).map(Self::Place).for_each(&mut *visit);
                        visit(Self::Expr(bound));
                    }
                    Condition::Rate(rate) => {
                        let crate::Rate { clock, value, .. } = &$($mut)? **rate;
                        visit(Self::Place(clock));
                        visit(Self::Expr(value));
                    }
                    Condition::All(members) | Condition::Any(members) => {
                        members.$iter().map(Self::Condition).for_each(visit)
                    }
                    Condition::Deadlock | Condition::NoDeadlock => {}
                }
            }
        }
    };
}

traversal!(Node, pub, iter);
traversal!(NodeMut, pub(crate), iter_mut, mut);

impl<'c> Node<'c> {
    /// This node and all inside it, each before its parts. Calls are not followed.
    pub fn descendants(self) -> impl Iterator<Item = Node<'c>> {
        Node::walk([self])
    }

    /// The [descendants](Self::descendants) of each of these nodes in turn.
    pub fn walk(roots: impl IntoIterator<Item = Node<'c>>) -> impl Iterator<Item = Node<'c>> {
        walk(roots, |_, _| {})
    }

    /// Like [`Self::descendants`], but the body of each function that is called is visited too, once.
    pub fn reachable(self, network: &'c Network) -> impl Iterator<Item = Node<'c>> {
        network.reachable_from([self])
    }
}

impl Network {
    /// These nodes, all inside them, and once each the bodies of the functions that they can call.
    pub fn reachable_from<'c>(
        &'c self,
        roots: impl IntoIterator<Item = Node<'c>>,
    ) -> impl Iterator<Item = Node<'c>> {
        let mut entered = HashSet::new();
        walk(roots, move |node, pending| {
            if let Node::Expr(Expr::Call(function, ..)) = node
                && entered.insert(*function)
            {
                pending.extend(self.functions[function.index()].body.iter().map(Node::Statement));
            }
        })
    }
}

impl Edge {
    /// The edge's guard, its channel and its updates.
    pub fn labels(&self) -> impl Iterator<Item = Node<'_>> {
        let channel = self.sync.iter().map(|sync| Node::Place(&sync.channel));
        let updates = self.update.iter().map(Node::Expr);
        [Node::Condition(&self.guard)].into_iter().chain(channel).chain(updates)
    }
}

/// A pre-order walk without recursion. `more` may add further children to a node.
fn walk<'c>(
    roots: impl IntoIterator<Item = Node<'c>>,
    mut more: impl FnMut(Node<'c>, &mut Vec<Node<'c>>),
) -> impl Iterator<Item = Node<'c>> {
    let (mut roots, mut pending) = (roots.into_iter(), Vec::new());
    std::iter::from_fn(move || {
        let node = pending.pop().or_else(|| roots.next())?;
        let first = pending.len();
        node.for_each_child(&mut |child| pending.push(child));
        more(node, &mut pending);
        pending[first..].reverse();
        Some(node)
    })
}
