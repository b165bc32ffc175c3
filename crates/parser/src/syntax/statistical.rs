//! Builds the trees of statistical queries.

use super::{Pair, Parser, Parts, Rule};
use crate::ast::{
    BinaryOp, BoundAxis, Expr, ExprKind, Extreme, RunBound, RunFilter, RunProperty, Side,
    StatisticalQuery, Temporal, TimeWindow,
};
use crate::{Diagnostic, codes};

impl Parser<'_> {
    /// The query that begins with `lead`, and goes on with `parts`.
    pub(super) fn statistical(&mut self, lead: Pair, mut parts: Parts) -> StatisticalQuery {
        match lead.as_rule() {
            Rule::expectation => self.expectation(Parts::of(lead)),
            Rule::simulation => self.simulation(Parts::of(lead)),
            Rule::mitl => mitl_query(self.expr(Parts::of(lead).part())),
            _ => {
                let property = self.run_property(Parts::of(lead));
                let Some(side) = parts.part_if(Rule::side) else {
                    return StatisticalQuery::Probability(property);
                };
                let side = if side.as_str() == ">=" { Side::AtLeast } else { Side::AtMost };
                match parts.part_if(Rule::probability) {
                    Some(other) => {
                        let other = self.run_property(Parts::of(other));
                        StatisticalQuery::Comparison(property, side, Box::new(other))
                    }
                    None => StatisticalQuery::Hypothesis(property, side, self.expr(parts.part())),
                }
            }
        }
    }

    /// What stands between a pair of parentheses, which in MITL may be a temporal operator.
    pub(super) fn group(&mut self, mut parts: Parts) -> Expr {
        let first = parts.part();
        let span = self.span_of(&first);
        let temporal = match (first.as_rule(), first.as_str()) {
            (Rule::next, _) => Temporal::Next(self.expr(parts.part())),
            (Rule::modality, "<>") => {
                Temporal::Eventually(self.time_window(parts.part()), self.expr(parts.part()))
            }
            (Rule::modality, _) => {
                Temporal::Always(self.time_window(parts.part()), self.expr(parts.part()))
            }
            _ => {
                let left = self.expr(first);
                let Some(operator) = parts.next() else { return left };
                let (window, right) = (self.time_window(parts.part()), self.expr(parts.part()));
                match operator.as_str() {
                    "U" => Temporal::Until(left, window, right),
                    _ => Temporal::Release(left, window, right),
                }
            }
        };
        self.tallest += 1;
        Expr { kind: ExprKind::Temporal(Box::new(temporal)), span }
    }

    fn time_window(&mut self, pair: Pair) -> TimeWindow {
        let span = self.span_of(&pair);
        let mut parts = Parts::of(pair);
        TimeWindow { from: self.expr(parts.part()), to: self.expr(parts.part()), span }
    }

    fn run_property(&mut self, mut parts: Parts) -> RunProperty {
        let bound = self.run_bound(parts.part());
        let first = parts.part();
        match (first.as_rule(), first.as_str()) {
            (Rule::modality, "<>") => RunProperty::Eventually(bound, self.expr(parts.part())),
            (Rule::modality, _) => RunProperty::Always(bound, self.expr(parts.part())),
            _ => {
                parts.part_if(Rule::UNTIL);
                RunProperty::Until(bound, self.expr(first), self.expr(parts.part()))
            }
        }
    }

    fn run_bound(&mut self, pair: Pair) -> RunBound {
        let mut parts = Parts::of(pair);
        let axis = if parts.part_if(Rule::steps).is_some() {
            BoundAxis::Steps
        } else if let Some(clock) = parts.part_if(Rule::bounded_clock) {
            BoundAxis::Clock(self.expr(clock))
        } else {
            BoundAxis::Time
        };
        let limit = self.expr(parts.part());
        RunBound { axis, limit, runs: parts.next().map(|runs| self.expr(runs)) }
    }

    fn expectation(&mut self, mut parts: Parts) -> StatisticalQuery {
        let bound = self.run_bound(parts.part());
        let extreme = if parts.part().as_str() == "min" { Extreme::Min } else { Extreme::Max };
        StatisticalQuery::Expectation(bound, extreme, self.expr(parts.part()))
    }

    fn simulation(&mut self, mut parts: Parts) -> StatisticalQuery {
        let leading = parts.part_if(Rule::run_count).map(|count| self.expr(count));
        let mut bound = self.run_bound(parts.part());
        if let (Some(first), Some(second)) = (&leading, &bound.runs) {
            self.report(
                Diagnostic::new(codes::SYNTAX, "the number of runs is given twice")
                    .label(first.span, "here")
                    .label(second.span, "and here")
                    .help("keep the one in the brackets"),
            );
        }
        bound.runs = bound.runs.or(leading);
        let series = self.exprs(parts.part());
        let mut filter: Vec<_> = parts.map(|pair| self.expr(pair)).collect();
        let filter = filter.pop().map(|goal| RunFilter { wanted: filter.pop(), goal });
        StatisticalQuery::Simulation(bound, series, filter)
    }
}

/// The grammar reads `(<>[0,5] p) >= 0.5` as one expression. It is a hypothesis.
fn mitl_query(formula: Expr) -> StatisticalQuery {
    if let ExprKind::Binary { op, left, right, .. } = &formula.kind
        && matches!(op, BinaryOp::GreaterEqual | BinaryOp::LessEqual)
        && left.is_temporal()
    {
        let side = if *op == BinaryOp::GreaterEqual { Side::AtLeast } else { Side::AtMost };
        let property = RunProperty::Mitl((**left).clone());
        return StatisticalQuery::Hypothesis(property, side, (**right).clone());
    }
    StatisticalQuery::Probability(RunProperty::Mitl(formula))
}
