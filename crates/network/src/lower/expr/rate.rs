//! The rates of clocks.

use timedart_parser::{Span, ast};

use crate::lower::body::Context;
use crate::lower::report::{Lowered, at};
use crate::lower::types::ty::Type;
use crate::lower::types::value::{Object, Value};
use crate::lower::{Lowerer, fold};
use crate::{Condition, Expr, Rate, codes};

impl Lowerer<'_> {
    /// `clock'`
    pub(crate) fn rate(&mut self, clock: &ast::Expr) -> Lowered<Value> {
        self.check_not_cora(clock)?;
        match self.expr(clock)? {
            Value::Object(clock @ Object { ty: Type::Clock | Type::HybridClock, .. }) => {
                Ok(Value::Rate(clock))
            }
            other => self.mismatch(clock, "a clock", &other),
        }
    }

    /// `clock' == rate`
    pub(crate) fn set_rate(&mut self, clock: Object, rate: Value, span: Span) -> Lowered<Value> {
        if self.body.context != Context::Invariant {
            let message = format!("{} cannot set a clock's rate", self.body.context.noun());
            let diagnostic = at(codes::CLOCK_CONSTRAINT, span, message, "this is a rate");
            return self.fail(diagnostic.help("rates belong in invariants"));
        }
        let value = match rate {
            Value::Real(real) => fold::real::whole(real, span),
            Value::Clocks(sum) => fold::real::whole(sum.into_real(), span),
            other => other.whole_number().expect("a rate is a number"),
        };
        Ok(Value::Constraint(match value {
            Expr::Constant(1) => Condition::TRUE,
            value => Condition::Rate(Box::new(Rate { clock: clock.place, value, span })),
        }))
    }
}
