//! `&&`, `||`, `!` and `imply`, over tests and clock constraints alike.

use timedart_parser::ast::{self, ExprKind};
use timedart_parser::{Diagnostic, Span};

use super::{Binary, Purpose};
use crate::lower::Lowerer;
use crate::lower::body::Context;
use crate::lower::fold::{self, Junction, Test};
use crate::lower::report::{Lowered, at};
use crate::lower::types::ty::Type;
use crate::lower::types::value::{Object, Value};
use crate::{Condition, Expr, codes};

/// Something that is true or false.
pub(crate) enum Truth {
    Test(Test),
    Constraint(Condition),
}

impl Truth {
    pub(crate) fn known(&self) -> Option<bool> {
        match self {
            Truth::Test(test) => fold::known(&test.code),
            Truth::Constraint(condition) => fold::settled(condition),
        }
    }

    pub(crate) fn into_condition(self) -> Condition {
        match self {
            Truth::Test(test) => fold::test(test),
            Truth::Constraint(condition) => condition,
        }
    }
}

impl From<Truth> for Value {
    fn from(truth: Truth) -> Self {
        match truth {
            Truth::Test(test) => Value::Test(test.map(fold::boolean)),
            Truth::Constraint(condition) => Value::Constraint(condition),
        }
    }
}

impl Lowerer<'_> {
    /// Compiles a guard, an invariant or a query's predicate.
    pub(crate) fn condition(&mut self, expr: &ast::Expr) -> Lowered<Condition> {
        Ok(self.truth(expr)?.into_condition())
    }

    /// Compiles what decides an `if`, a loop or a `?:`.
    pub(crate) fn test(&mut self, expr: &ast::Expr) -> Lowered<Expr> {
        let outer = std::mem::replace(&mut self.body.in_test, true);
        let truth = self.truth(expr);
        self.body.in_test = outer;
        match truth? {
            Truth::Test(test) => Ok(fold::truth(test.code)),
            Truth::Constraint(_) => {
                let message = "code cannot branch on a clock constraint";
                let diagnostic = at(codes::CLOCK_EXPRESSION, expr.span, message, "this tests time");
                self.refuse(
                    diagnostic.help("use one edge for each case, with the test as its guard"),
                );
                Ok(fold::OPAQUE)
            }
        }
    }

    pub(crate) fn truth(&mut self, expr: &ast::Expr) -> Lowered<Truth> {
        let value = self.expr_with_spans(expr, Purpose::Value)?;
        self.as_truth(value, expr)
    }

    /// Insists that the `value` of `expr` is true or false.
    pub(crate) fn as_truth(&mut self, value: Value, expr: &ast::Expr) -> Lowered<Truth> {
        Ok(match value {
            Value::Constraint(condition) => Truth::Constraint(condition),
            Value::Test(test) => Truth::Test(test),
            other => {
                let test = self.integral(self.read(other), expr, "a condition")?;
                Truth::Test(Test::new(test, expr.span))
            }
        })
    }

    /// A guard or an invariant must be convex, so it cannot have a clock constraint under a
    /// negation, or in several alternatives. If the bound is a double, the constraint becomes a
    /// plain boolean there, which only statistical checks can evaluate.
    pub(crate) fn without_convexity(&self, truth: Truth, span: Span) -> Truth {
        match &truth {
            Truth::Constraint(condition) if self.must_be_convex() => {
                self.as_boolean(condition).map_or(truth, |test| Truth::Test(Test::new(test, span)))
            }
            _ => truth,
        }
    }

    pub(crate) fn junction(
        &mut self,
        junction: Junction,
        members: &[ast::Expr],
        span: Span,
    ) -> Lowered<Value> {
        let mut settled = false;
        let members = self.each(members, |this, member| {
            let truth = this.branch(settled, |this| this.truth(member))?;
            settled |= truth.known() == Some(junction.decisive());
            Ok((truth, member.span))
        })?;
        self.join(junction, members, span)
    }

    pub(crate) fn implication(&mut self, binary: Binary<'_>) -> Lowered<Value> {
        let Binary { left, right, .. } = binary;
        let unmet = self.truth(left).and_then(|premise| self.negate(premise, left.span));
        let settled = unmet.as_ref().is_ok_and(|unmet| unmet.known() == Some(true));
        let conclusion = self.branch(settled, |this| this.truth(right));
        self.join(Junction::Or, vec![(unmet?, left.span), (conclusion?, right.span)], binary.span())
    }

    /// `!operand`
    pub(crate) fn negation(&mut self, operand: &ast::Expr, span: Span) -> Lowered<Value> {
        let value = self.expr_with_spans(operand, Purpose::Value)?;
        let mut truth = match value {
            Value::Clocks(_) | Value::Object(Object { ty: Type::Clock, .. })
                if !matches!(operand.kind, ExprKind::Binary { .. }) =>
            {
                let message = "a clock cannot be negated";
                let diagnostic = at(codes::TYPE_MISMATCH, span, message, "this negates the clock");
                let help = "`not` and `!` bind tighter than a comparison: put that in parentheses";
                return self.fail(diagnostic.help(help));
            }
            other => self.as_truth(other, operand)?,
        };
        if let Truth::Test(test) = &mut truth {
            test.spans.whole = span;
        }
        self.negate(truth, span).map(Value::from)
    }

    /// Combines members, each with its place.
    pub(crate) fn join(
        &mut self,
        junction: Junction,
        mut members: Vec<(Truth, Span)>,
        span: Span,
    ) -> Lowered<Value> {
        let is_timed = |(truth, _): &&(Truth, Span)| matches!(truth, Truth::Constraint(_));
        if junction == Junction::Or && members.iter().filter(is_timed).count() > 1 {
            let each = members.into_iter();
            members = each.map(|(truth, at)| (self.without_convexity(truth, at), at)).collect();
        }
        let mut timed = members.iter().filter(is_timed);
        let (first, second) = (timed.next().map(|it| it.1), timed.next().map(|it| it.1));
        let Some(first) = first else {
            let tests = members.into_iter().filter_map(|(truth, _)| match truth {
                Truth::Test(test) => Some(test),
                Truth::Constraint(_) => None,
            });
            return Ok(Value::Test(fold::junction(junction, tests.collect(), span)));
        };
        let must_be_convex = junction == Junction::Or && self.must_be_convex();
        if let Some(second) = second.filter(|_| must_be_convex) {
            let diagnostic = self.not_convex(second, "a choice between clock constraints");
            return self.fail(diagnostic.label(first, "and this is the other choice"));
        }
        let members = members.into_iter().map(|(truth, _)| match truth {
            Truth::Test(test) if junction == Junction::Or => {
                Condition::Test(fold::truth(test.code), test.spans)
            }
            other => other.into_condition(),
        });
        let mut joined = fold::conditions(junction, members.collect());
        if must_be_convex && let Condition::Any(members) = &mut joined {
            members.sort_by_key(|member| !matches!(member, Condition::Test(..)));
        }
        Ok(Value::Constraint(joined))
    }

    /// Whether the code being compiled must come down to a conjunction of bounds.
    pub(crate) fn must_be_convex(&self) -> bool {
        matches!(self.body.context, Context::Guard | Context::Invariant) && !self.body.in_test
    }

    pub(crate) fn not_convex(&self, span: Span, what: &str) -> Diagnostic {
        let message = format!("{} cannot hold {what}", self.body.context.noun());
        let diagnostic = at(codes::CLOCK_CONSTRAINT, span, message, "not a conjunction of bounds");
        match self.body.context {
            Context::Guard => diagnostic.help("use one edge for each range of clock values"),
            _ => diagnostic,
        }
    }

    fn negate(&mut self, truth: Truth, span: Span) -> Lowered<Truth> {
        match self.without_convexity(truth, span) {
            Truth::Test(test) => Ok(Truth::Test(test.map(fold::not))),
            Truth::Constraint(_) if self.must_be_convex() => {
                let diagnostic = self.not_convex(span, "a negated clock constraint");
                self.fail(diagnostic.help("write the opposite comparison"))
            }
            Truth::Constraint(condition) => {
                Ok(Truth::Constraint(match fold::settled(&condition) {
                    Some(holds) => fold::test(Test::new(Expr::Constant((!holds).into()), span)),
                    None => condition.negated(),
                }))
            }
        }
    }
}
