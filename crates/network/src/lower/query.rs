//! Queries.

use timedart_parser::ast;

use super::body::Context;
use super::report::{Lowered, at};
use super::types::value::Value;
use super::{Lowerer, fold};
use crate::{Condition, Expr, Measured, Quantity, Query, codes};

impl Lowerer<'_> {
    pub(super) fn query(&mut self, query: &ast::Query) -> Lowered<Query> {
        self.label(Context::Query, |this| {
            Ok(match query {
                ast::Query::Possibly(goal) => Query::Possibly(this.condition(goal)?),
                ast::Query::Invariantly(claim) => Query::Invariantly(this.condition(claim)?),
                ast::Query::PotentiallyAlways(claim) => {
                    Query::PotentiallyAlways(this.predicate(claim)?)
                }
                ast::Query::Eventually(goal) => Query::Eventually(this.predicate(goal)?),
                ast::Query::LeadsTo(cause, effect) => {
                    let (cause, effect) = (this.predicate(cause), this.predicate(effect));
                    Query::LeadsTo(cause?, effect?)
                }
                ast::Query::Measure(measure, predicate, list) => {
                    let predicate = predicate.as_ref().map(|it| this.predicate(it)).transpose();
                    let list = this.each(list, Self::measured);
                    Query::Measure(*measure, predicate?.unwrap_or(Condition::TRUE), list?)
                }
                ast::Query::Statistical(_, span) => {
                    let code = timedart_parser::codes::UNSUPPORTED_QUERY;
                    return this.fail(at(
                        code,
                        *span,
                        "a statistical query is not supported here",
                        "",
                    ));
                }
            })
        })
    }

    /// A condition in a query that does not allow `deadlock`.
    fn predicate(&mut self, expr: &ast::Expr) -> Lowered<Condition> {
        let condition = self.condition(expr)?;
        if condition.mentions_deadlock() {
            let message = "`deadlock` can be used only under `E<>` and `A[]`";
            return self.fail(at(
                codes::MISPLACED_DEADLOCK,
                expr.span,
                message,
                "this mentions it",
            ));
        }
        Ok(condition)
    }

    fn measured(&mut self, expr: &ast::Expr) -> Lowered<Measured> {
        let mut offset = 0;
        let quantity = match self.operand(expr)? {
            Value::Clocks(sum)
                if sum.minus.is_none()
                    && let Expr::Constant(added) = sum.offset =>
            {
                offset = added;
                Quantity::Clock(sum.plus)
            }
            Value::Clocks(_) => {
                let message = "only an integer, or a clock plus a constant, can be measured";
                return self.fail(at(
                    codes::CLOCK_EXPRESSION,
                    expr.span,
                    message,
                    "not a single clock",
                ));
            }
            Value::Real(real) => Quantity::Integer(fold::real::whole(real, expr.span)),
            other => Quantity::Integer(self.integral(other, expr, "an integer or a clock")?),
        };
        Ok(Measured { quantity, offset, span: expr.span })
    }
}
