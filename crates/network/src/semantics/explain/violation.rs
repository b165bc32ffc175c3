//! Why the last state of a counterexample violates `A[] p`.

use std::ops::Range;

use timedart_parser::ast::{Expr, ExprKind, Query, UnaryOp};
use timedart_parser::{Sources, parse_query};

use super::deciding::DecidingPart;
use super::inspector::SourceExpressionEvaluator;
use super::source::Explainer;
use crate::{CheckedRun, Ending};

/// What is false in the last state of a counterexample to `A[] p`.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Violation {
    /// The part of `p` that makes `p` false.
    pub part: DecidingPart,
    /// The bytes of the formula that hold the deciding part.
    pub range: Range<usize>,
}

impl Explainer<'_> {
    /// The part that decides a predicate which is known to be false at the end of a run. The predicate
    /// must be among the model's sources.
    pub fn false_part(&self, run: &CheckedRun, predicate: &Expr) -> DecidingPart {
        let mut inspector = SourceExpressionEvaluator::new(self, &run.end, run.run.ticks_per_unit);
        inspector.deadlock = run.shows_deadlock().then_some(true);
        inspector.why_false(predicate)
    }

    /// Explains a counterexample to a formula that has been compiled for this model.
    ///
    /// There is nothing to say unless the formula is `A[] p` and the run ends where `p` is false.
    /// Nor is there for `A[] not deadlock`, which [`Explainer::deadlock`] explains.
    pub fn violation(&self, run: &CheckedRun, formula: &str) -> Option<Violation> {
        let mut sources = Sources::new();
        let whole = sources.add_formula("query", formula)?.span;
        let Ok(Query::Invariantly(predicate)) = parse_query(&sources, whole) else { return None };
        let is_deadlock_freedom = matches!(&predicate.kind,
            ExprKind::Unary(UnaryOp::Not, operand) if matches!(operand.kind, ExprKind::Deadlock));
        if is_deadlock_freedom || matches!(run.ending(), Ending::Fault(_)) {
            return None;
        }
        let mut inspector = SourceExpressionEvaluator::new(self, &run.end, run.run.ticks_per_unit);
        inspector.sources = &sources;
        inspector.deadlock = Some(run.shows_deadlock());
        if inspector.truth(&predicate) == Some(true) {
            return None;
        }
        let part = inspector.why_false(&predicate);
        let start =
            formula.find(sources.text(whole))? + (part.quote.span.start - whole.start) as usize;
        Some(Violation { range: start..start + part.quote.text.len(), part })
    }
}
