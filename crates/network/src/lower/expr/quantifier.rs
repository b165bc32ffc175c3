//! `forall`, `exists` and `sum`: unrolled where that pays or is needed, and loops elsewhere.

use std::mem;

use timedart_parser::Span;
use timedart_parser::ast::{self, Name, Select};

use super::logic::Truth;
use crate::lower::Lowerer;
use crate::lower::budget::size;
use crate::lower::fold::{self, Junction, Test};
use crate::lower::report::Lowered;
use crate::lower::types::ty::Domain;
use crate::lower::types::value::{Access, Object, Value};
use crate::{Expr, Quantifier, Root};

/// A quantifier is unrolled freely if it has no more values than this,
const FEW_VALUES: u64 = 16;

/// and if with those around it that makes no more copies of its body than this.
const FEW_COPIES: u64 = 128;

#[derive(Clone, Copy)]
struct Quantified<'e> {
    quantifier: Quantifier,
    name: &'e Name,
    domain: Domain,
    body: &'e ast::Expr,
    span: Span,
}

impl Lowerer<'_> {
    pub(crate) fn quantified(
        &mut self,
        quantifier: Quantifier,
        select: &Select,
        body: &ast::Expr,
        span: Span,
    ) -> Lowered<Value> {
        if let Some(template) = self.dynamic_range(select) {
            return self.over_processes(quantifier, [&select.name, template], body, span);
        }
        let domain = self.domain(&select.range).inspect_err(|reported| {
            _ = self.binding(&select.name, Err(*reported), |this| this.expr(body));
        })?;
        let quantified = Quantified { quantifier, name: &select.name, domain, body, span };
        let count = size(domain.range);
        let copies = count.saturating_mul(self.body.copies);
        let is_small = count <= 1 || count <= FEW_VALUES && copies <= FEW_COPIES;
        if !is_small && let Some(looped) = self.looped(quantified) {
            return looped;
        }
        if count == 0 {
            self.branch(true, |this| this.instance(quantified, domain.range.low))?;
        }
        let outer = mem::replace(&mut self.body.copies, copies);
        let unrolled = self.unrolled(quantified);
        self.body.copies = outer;
        unrolled
    }

    /// A cell of the frame for the variable of a quantifier or loop, and that variable.
    pub(crate) fn counter(&mut self, domain: Domain, span: Span) -> Lowered<(u32, Value)> {
        let cell = self.temporary(span)?;
        let place = fold::rooted(Root::Local(cell));
        Ok((cell, Value::Object(Object { place, ty: domain.ty(), access: Access::ReadOnly })))
    }

    /// The quantifier as a loop, unless its body turns out to need unrolling.
    fn looped(&mut self, quantified: Quantified<'_>) -> Option<Lowered<Value>> {
        let Quantified { quantifier, name, domain, span, .. } = quantified;
        let (cell, counter) = match self.counter(domain, span) {
            Ok(counter) => counter,
            Err(reported) => return Some(Err(reported)),
        };
        let (errors, refusals) = (self.reporter.count(), self.body.effects.refusals.len());
        let outer = mem::take(&mut self.body.wants_unrolling);
        let body = self.binding(name, Ok(counter), |this| this.quantified_body(quantified));
        let wanted = mem::replace(&mut self.body.wants_unrolling, outer);
        let looped = |body| Expr::Quantified(quantifier, cell, domain.range, Box::new(body), span);
        match body {
            Err(reported) if !wanted || self.budget.overdrawn.is_some() => Some(Err(reported)),
            Ok(Value::Discrete(body, _) | Value::Test(Test { code: body, .. })) if !wanted => {
                Some(Ok(match quantifier {
                    Quantifier::Sum => Value::int(looped(body)),
                    _ if fold::known(&body).is_some() => Value::bool(body),
                    _ => Value::bool(looped(fold::truth(body))),
                }))
            }
            _ => {
                self.reporter.rewind(errors);
                self.body.effects.refusals.truncate(refusals);
                None
            }
        }
    }

    fn unrolled(&mut self, quantified: Quantified<'_>) -> Lowered<Value> {
        let Quantified { quantifier, domain, span, .. } = quantified;
        let mut instances = Vec::new();
        self.repeat(domain.range, span, |this, value| {
            instances.push(this.instance(quantified, value)?);
            Ok(())
        })?;
        let junction = match quantifier {
            Quantifier::Forall => Junction::And,
            Quantifier::Exists => Junction::Or,
            Quantifier::Sum => return self.total(instances, quantified),
        };
        let members = instances.into_iter().map(|instance| match instance {
            Value::Constraint(condition) => (Truth::Constraint(condition), span),
            Value::Test(test) => (Truth::Test(test), span),
            _ => unreachable!("the body of `forall` and `exists` is a truth"),
        });
        self.join(junction, members.collect(), span)
    }

    fn instance(&mut self, quantified: Quantified<'_>, value: i32) -> Lowered<Value> {
        let value = Value::Discrete(Expr::Constant(value), quantified.domain.ty());
        self.binding(quantified.name, Ok(value), |this| this.quantified_body(quantified))
    }

    fn quantified_body(&mut self, quantified: Quantified<'_>) -> Lowered<Value> {
        let Quantified { quantifier, body, span, .. } = quantified;
        if quantifier == Quantifier::Sum {
            return match self.operand(body)? {
                Value::Discrete(term, ty) if ty.is_integral() => Ok(Value::int(term)),
                other => self.real(other, body).map(Value::Real),
            };
        }
        let mut truth = self.truth(body)?;
        if quantifier == Quantifier::Exists {
            truth = self.without_convexity(truth, body.span);
        }
        match truth {
            Truth::Constraint(_) if quantifier == Quantifier::Exists && self.must_be_convex() => {
                self.fail(self.not_convex(span, "`exists` over a clock constraint"))
            }
            truth => Ok(truth.into()),
        }
    }

    fn total(&mut self, terms: Vec<Value>, quantified: Quantified<'_>) -> Lowered<Value> {
        let Quantified { body, span, .. } = quantified;
        if terms.iter().any(|term| matches!(term, Value::Real(_))) {
            let terms = self.each(terms, |this, term| this.real(term, body))?;
            return self.real_sum(terms, span).map(Value::Real);
        }
        self.sum(terms.iter().filter_map(Value::whole_number).collect(), span)
    }
}
