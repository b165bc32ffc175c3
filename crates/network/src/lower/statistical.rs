//! Statistical queries.

use timedart_parser::ast::{self, BoundAxis, ExprKind, Temporal, UnaryOp};
use timedart_parser::{Diagnostic, Sources};

use super::body::Context;
use super::report::{Lowered, at};
use super::types::value::Value;
use super::{FaithfulModel, Lowerer, budget};
use crate::{
    BinaryOp, Cell, ClockId, Condition, Expr, Limits, Mitl, Observed, Quantifier, Question,
    RealExpr, RunBound, RunFilter, RunProperty, StatisticalQuery, Stopped, codes,
};

impl FaithfulModel {
    /// Checks and compiles a statistical query. That may add to the network's constants and frame,
    /// but leaves its states and earlier queries as they are.
    ///
    /// A valid query comes with its warnings. An invalid one is `None`, and comes with its errors.
    ///
    /// # Errors
    ///
    /// The limit that was met.
    pub fn statistical_query(
        &mut self,
        sources: &Sources,
        query: &ast::StatisticalQuery,
        limits: &Limits,
    ) -> Result<(Option<StatisticalQuery>, Vec<Diagnostic>), Stopped> {
        let mut lowerer = Lowerer::new(sources, self, limits);
        let lower = || lowerer.label(Context::Statistical, |this| this.statistical_query(query));
        match budget::with_stack(lower) {
            Ok(query) if lowerer.reporter.is_clean() => {
                Ok((Some(query), lowerer.wraps.take_warnings(sources)))
            }
            _ => Ok((None, lowerer.reporter.finish()?)),
        }
    }
}

impl Lowerer<'_> {
    fn statistical_query(&mut self, query: &ast::StatisticalQuery) -> Lowered<StatisticalQuery> {
        use ast::StatisticalQuery::{Comparison, Expectation, Hypothesis, Probability, Simulation};
        let (question, runs) = match query {
            Probability(property) => {
                (self.run_property(property).map(Question::Probability), written_runs(property))
            }
            Hypothesis(property, side, threshold) => {
                let (lowered, threshold) = (self.run_property(property), self.threshold(threshold));
                (Ok(Question::Hypothesis(lowered?, *side, threshold?)), written_runs(property))
            }
            Comparison(left, side, right) => {
                let runs = written_runs(left).or(written_runs(right));
                let (left, right) = (self.run_property(left), self.run_property(right));
                (Ok(Question::Comparison(left?, *side, right?)), runs)
            }
            Expectation(bound, extreme, value) => {
                let (lowered, real) = (self.run_bound(bound), self.real_expr(value));
                let observed =
                    Observed { value: real?, span: value.span, position: 0, process: None };
                (Ok(Question::Expectation(lowered?, *extreme, observed)), bound.runs.as_ref())
            }
            Simulation(bound, values, filter) => {
                let lowered = self.run_bound(bound);
                let values = self.each(values.iter().enumerate(), |this, (position, it)| {
                    this.series(it, position)
                });
                let filter = filter.as_ref().map(|filter| self.run_filter(filter)).transpose();
                (Ok(Question::Simulation(lowered?, values?.concat(), filter?)), bound.runs.as_ref())
            }
        };
        let runs = runs.map(|runs| self.run_count(runs)).transpose();
        Ok(StatisticalQuery { question: question?, runs: runs? })
    }

    fn run_property(&mut self, property: &ast::RunProperty) -> Lowered<RunProperty> {
        Ok(match property {
            ast::RunProperty::Eventually(bound, goal) => {
                let (bound, goal) = (self.run_bound(bound), self.run_predicate(goal));
                RunProperty::Eventually(bound?, goal?)
            }
            ast::RunProperty::Always(bound, claim) => {
                let (bound, claim) = (self.run_bound(bound), self.run_predicate(claim));
                RunProperty::Always(bound?, claim?)
            }
            ast::RunProperty::Until(bound, hold, goal) => {
                let (bound, hold) = (self.run_bound(bound), self.run_predicate(hold));
                let goal = self.run_predicate(goal);
                RunProperty::Until(bound?, hold?, goal?)
            }
            ast::RunProperty::Mitl(formula) => {
                let mut predicates = Vec::new();
                RunProperty::Mitl(self.mitl(formula, &mut predicates)?, predicates)
            }
        })
    }

    fn run_predicate(&mut self, expr: &ast::Expr) -> Lowered<Condition> {
        let condition = self.condition(expr)?;
        if condition.mentions_deadlock() {
            let message = "`deadlock` cannot be used in a statistical query";
            let diagnostic = at(codes::MISPLACED_DEADLOCK, expr.span, message, "this mentions it");
            return self
                .fail(diagnostic.help("ask `E<> deadlock`, or name the locations that are stuck"));
        }
        Ok(condition)
    }

    /// An expression of `simulate`, which with `foreach` stands for one for each dynamic process.
    fn series(&mut self, expr: &ast::Expr, position: usize) -> Lowered<Vec<Observed>> {
        let observed = |value, process| Observed { value, span: expr.span, position, process };
        let ExprKind::Foreach(select, body) = &expr.kind else {
            return Ok(vec![observed(self.real_expr(expr)?, None)]);
        };
        let Some(template) = self.dynamic_range(select) else {
            let message = "`foreach` ranges over the processes of a dynamic template";
            return self.fail(at(codes::TYPE_MISMATCH, select.range.span, message, "this is none"));
        };
        self.for_each_process(&select.name, template, |this, process| {
            Ok(observed(this.real_expr(body)?, Some(process)))
        })
    }

    fn run_filter(&mut self, filter: &ast::RunFilter) -> Lowered<RunFilter> {
        let wanted = filter.wanted.as_ref().map(|wanted| self.run_count(wanted)).transpose();
        let goal = self.run_predicate(&filter.goal);
        Ok(RunFilter { wanted: wanted?, goal: goal? })
    }

    fn run_bound(&mut self, bound: &ast::RunBound) -> Lowered<RunBound> {
        let is_clock = matches!(bound.axis, BoundAxis::Clock(_));
        let is_allowed = |limit: f64| limit.is_finite() && (is_clock || limit >= 0.0);
        let limit = self.number(
            &bound.limit,
            is_allowed,
            "the bound of a run must be finite, and 0 or more",
        );
        Ok(match &bound.axis {
            BoundAxis::Time => RunBound::Time(limit?),
            BoundAxis::Steps => RunBound::Steps(limit? as u64),
            BoundAxis::Clock(clock) => RunBound::Clock(self.bounded_clock(clock)?, limit?),
        })
    }

    fn bounded_clock(&mut self, expr: &ast::Expr) -> Lowered<ClockId> {
        if let RealExpr::Clock(place) = self.real_expr(expr)?
            && let Some(Cell::Clock(clock)) =
                place.address().map(|it| self.model.network.memory.cell(it))
        {
            return Ok(clock);
        }
        let message = "only time, a clock or the number of steps can bound a run";
        let diagnostic =
            at(codes::TYPE_MISMATCH, expr.span, message, "this is not one fixed clock");
        self.fail(diagnostic.help("write `[<=10]`, `[x<=10]` or `[#<=10]`"))
    }

    fn run_count(&mut self, expr: &ast::Expr) -> Lowered<u64> {
        let is_allowed = |count: f64| count >= 1.0 && count.fract() == 0.0;
        Ok(self.number(
            expr,
            is_allowed,
            "a number of runs must be a whole number, and 1 or more",
        )? as u64)
    }

    fn threshold(&mut self, expr: &ast::Expr) -> Lowered<f64> {
        self.number(expr, |it| (0.0..=1.0).contains(&it), "a probability must be from 0 to 1")
    }

    /// The value of a constant expression. `rule` is the error if `is_allowed` refuses it.
    fn number(
        &mut self,
        expr: &ast::Expr,
        is_allowed: impl Fn(f64) -> bool,
        rule: &str,
    ) -> Lowered<f64> {
        let (code, mut body) = self.constant_code(|this| this.real_expr(expr))?;
        if body.effects.draws {
            let message = "a bound, a count or a threshold cannot be random";
            return self.fail(at(
                codes::NOT_CONSTANT,
                expr.span,
                message,
                "this depends on chance",
            ));
        }
        let value = self.evaluate(&mut body.frame, |machine| machine.real(&code))?;
        if !is_allowed(value) {
            return self.fail(at(codes::OUT_OF_RANGE, expr.span, rule, format!("this is {value}")));
        }
        Ok(value)
    }

    /// Each largest part without a temporal operator becomes one of the `predicates`.
    fn mitl(&mut self, expr: &ast::Expr, predicates: &mut Vec<Condition>) -> Lowered<Mitl> {
        if !expr.is_temporal() {
            predicates.push(self.run_predicate(expr)?);
            return Ok(Mitl::Predicate(predicates.len() - 1));
        }
        self.nested(1, expr.span, |this| {
            Ok(match &expr.kind {
                ExprKind::Temporal(temporal) => this.temporal(temporal, predicates)?,
                ExprKind::And(all) => {
                    Mitl::All(this.each(all, |this, it| this.mitl(it, predicates))?)
                }
                ExprKind::Or(any) => {
                    Mitl::Any(this.each(any, |this, it| this.mitl(it, predicates))?)
                }
                ExprKind::Unary(UnaryOp::Not, operand) => not(this.mitl(operand, predicates)?),
                ExprKind::Binary { op: BinaryOp::Imply, left, right, .. } => {
                    let (left, right) = (this.mitl(left, predicates), this.mitl(right, predicates));
                    Mitl::Any(vec![not(left?), right?])
                }
                ExprKind::Quantified(quantifier, select, body) => {
                    let members = match this.dynamic_range(select) {
                        Some(template) => this.mitl_processes(
                            *quantifier,
                            [&select.name, template],
                            body,
                            predicates,
                        )?,
                        None => this.mitl_instances(select, body, predicates)?,
                    };
                    if *quantifier == Quantifier::Forall {
                        Mitl::All(members)
                    } else {
                        Mitl::Any(members)
                    }
                }
                _ => unreachable!("no other expression is temporal"),
            })
        })
    }

    /// The body of a quantifier, for each value of its variable.
    fn mitl_instances(
        &mut self,
        select: &ast::Select,
        body: &ast::Expr,
        predicates: &mut Vec<Condition>,
    ) -> Lowered<Vec<Mitl>> {
        let domain = self.domain(&select.range)?;
        let mut members = Vec::new();
        self.repeat(domain.range, body.span, |this, value| {
            let value = Value::Discrete(Expr::Constant(value), domain.ty());
            members
                .push(this.binding(&select.name, Ok(value), |this| this.mitl(body, predicates))?);
            Ok(())
        })?;
        Ok(members)
    }

    /// The body of a quantifier, for each dynamic process that exists where it is evaluated.
    fn mitl_processes(
        &mut self,
        quantifier: Quantifier,
        [variable, template]: [&ast::Name; 2],
        body: &ast::Expr,
        predicates: &mut Vec<Condition>,
    ) -> Lowered<Vec<Mitl>> {
        self.check_quantifier_end(quantifier, body)?;
        self.for_each_process(variable, template, |this, process| {
            predicates.push(Condition::Test(this.is_absent(process), template.span.into()));
            let is_absent = Mitl::Predicate(predicates.len() - 1);
            let body = this.mitl(body, predicates)?;
            Ok(match quantifier {
                Quantifier::Forall => Mitl::Any(vec![is_absent, body]),
                _ => Mitl::All(vec![not(is_absent), body]),
            })
        })
    }

    fn temporal(&mut self, temporal: &Temporal, predicates: &mut Vec<Condition>) -> Lowered<Mitl> {
        const TRUE: Mitl = Mitl::All(Vec::new());
        match temporal {
            Temporal::Next(operand) => Ok(Mitl::Next(Box::new(self.mitl(operand, predicates)?))),
            Temporal::Eventually(window, goal) => {
                let goal = self.mitl(goal, predicates)?;
                self.until(TRUE, window, goal)
            }
            Temporal::Always(window, claim) => {
                let claim = self.mitl(claim, predicates)?;
                self.until(TRUE, window, not(claim)).map(not)
            }
            Temporal::Until(hold, window, goal) => {
                let (hold, goal) = (self.mitl(hold, predicates), self.mitl(goal, predicates));
                self.until(hold?, window, goal?)
            }
            Temporal::Release(release, window, claim) => {
                let (release, claim) =
                    (self.mitl(release, predicates), self.mitl(claim, predicates));
                self.until(not(release?), window, not(claim?)).map(not)
            }
        }
    }

    fn until(&mut self, hold: Mitl, window: &ast::TimeWindow, goal: Mitl) -> Lowered<Mitl> {
        let is_allowed = |time: f64| time.is_finite() && time >= 0.0;
        let rule = "the ends of a time window must be finite, and 0 or more";
        let (from, to) = (
            self.number(&window.from, is_allowed, rule)?,
            self.number(&window.to, is_allowed, rule)?,
        );
        if from > to {
            let remark = format!("it runs from {from} to {to}");
            return self.fail(at(
                codes::EMPTY_RANGE,
                window.span,
                "this time window is empty",
                remark,
            ));
        }
        Ok(Mitl::Until { hold: Box::new(hold), from, to, goal: Box::new(goal) })
    }
}

fn not(formula: Mitl) -> Mitl {
    Mitl::Not(Box::new(formula))
}

fn written_runs(property: &ast::RunProperty) -> Option<&ast::Expr> {
    use ast::RunProperty::{Always, Eventually, Mitl, Until};
    match property {
        Eventually(bound, _) | Always(bound, _) | Until(bound, ..) => bound.runs.as_ref(),
        Mitl(_) => None,
    }
}
