//! Cuts a compiled condition into the conjuncts that the user has written.

use timedart_parser::Span;
use timedart_parser::ast::Expr;

use super::source::{Explainer, conjuncts};
use crate::{Condition, EdgeId};

/// One operand of the `&&` at the top of a guard or of a query's predicate.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Conjunct {
    /// Where it is written.
    pub span: Span,
    /// The conjunct holds where all these conditions do. There are several for a `forall`, or for
    /// `==` on a clock.
    pub members: Vec<Condition>,
}

impl Conjunct {
    /// The conjunction of the conjunct's members.
    pub fn condition(&self) -> Condition {
        Condition::All(self.members.clone())
    }
}

impl Explainer<'_> {
    /// The conjuncts of an edge's guard, from the left, without those that constants make true.
    /// The guard implies each of them.
    pub fn guard_conjuncts(&self, id: EdgeId) -> Vec<Conjunct> {
        let (edge, written) = (self.network.edge(id), self.guard(id));
        if edge.dead_end.is_some() {
            return Vec::new();
        }
        match self.cut(&edge.guard, &written) {
            Some(conjuncts) => conjuncts,
            None if edge.branches.is_empty() => uncut(&edge.guard, &written),
            // The guards of several branches have no one place in the file.
            None => Vec::new(),
        }
    }

    /// The conjuncts of a query's predicate, given as it is written and as it is compiled.
    pub fn predicate_conjuncts(&self, written: &Expr, compiled: &Condition) -> Vec<Conjunct> {
        let written = conjuncts(written);
        self.cut(compiled, &written).unwrap_or_else(|| uncut(compiled, &written))
    }

    /// Fails if folding has left a part that cannot be traced to one written conjunct.
    fn cut(&self, condition: &Condition, written: &[&Expr]) -> Option<Vec<Conjunct>> {
        let empty = |expr: &&Expr| Conjunct { span: expr.span, members: Vec::new() };
        let mut conjuncts: Vec<_> = written.iter().map(empty).collect();
        let mut pending = vec![condition.split()];
        while let Some(member) = pending.pop() {
            if let Condition::All(members) = member {
                pending.extend(members.into_iter().rev());
                continue;
            }
            let place = member.span();
            let mut homes = conjuncts.iter_mut().filter(|conjunct| match place {
                Some(span) => conjunct.span.contains(span),
                // `deadlock` is compiled without its place.
                None => {
                    member.mentions_deadlock()
                        && self.sources.text(conjunct.span).contains("deadlock")
                }
            });
            let (Some(home), None) = (homes.next(), homes.next()) else { return None };
            home.members.push(member);
        }
        conjuncts.retain(|conjunct| !conjunct.members.is_empty());
        Some(conjuncts)
    }
}

/// The whole condition as a single conjunct.
fn uncut(condition: &Condition, written: &[&Expr]) -> Vec<Conjunct> {
    let whole = written.iter().map(|expr| expr.span).reduce(Span::to);
    Vec::from_iter(whole.map(|span| Conjunct { span, members: vec![condition.clone()] }))
}
