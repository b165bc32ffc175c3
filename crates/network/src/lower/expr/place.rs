//! Elements of arrays, and fields of structs and processes.

use timedart_parser::Span;
use timedart_parser::ast::{self, Name};

use crate::lower::Lowerer;
use crate::lower::body::Context;
use crate::lower::names::spelling;
use crate::lower::report::{Lowered, at};
use crate::lower::types::ty::Type;
use crate::lower::types::value::{Object, Value};
use crate::{Expr, Fault, FaultKind, Index, codes};

impl Lowerer<'_> {
    pub(crate) fn element(
        &mut self,
        array: &ast::Expr,
        index: &ast::Expr,
        span: Span,
    ) -> Lowered<Value> {
        let base = self.expr(array);
        let position = match self.body.context {
            Context::Address => self.constant_operand(index),
            _ => self.operand(index),
        };
        match base? {
            Value::Object(object) if matches!(object.ty, Type::Array(_)) => {
                self.subscript(object, position?, index, span).map(Value::Object)
            }
            other => self.mismatch(array, "an array", &other),
        }
    }

    /// The element of an array at the `position` that `index` gives.
    pub(crate) fn subscript(
        &mut self,
        Object { mut place, ty, access }: Object,
        position: Value,
        index: &ast::Expr,
        span: Span,
    ) -> Lowered<Object> {
        let Type::Array(array) = ty else { unreachable!("only arrays are subscripted") };
        let (range, stride) = (array.domain.range, array.element.cells());
        let value = match (array.domain.set, position) {
            (None, position) => self.integral(position, index, "an integer")?,
            (Some(set), Value::Discrete(value, Type::Scalar(own, _))) if own == set => value,
            (Some(set), other) => {
                let expected = format!("a member of {}", self.quote(set));
                return self.mismatch(index, &expected, &other);
            }
        };
        match value {
            Expr::Constant(value) if range.contains(value) => {
                place.offset += value.abs_diff(range.low) * stride;
            }
            Expr::Constant(value) if self.body.context == Context::Address => {
                return self.fault(&Fault::new(FaultKind::Index { value, range }, span));
            }
            value => place.indices.push(Index { value, range, stride, span }),
        }
        Ok(Object { place, ty: array.element.clone(), access })
    }

    pub(crate) fn field(&mut self, base: &ast::Expr, field: &Name) -> Lowered<Value> {
        match self.expr(base)? {
            Value::Object(Object { mut place, ty: Type::Struct(record), access }) => {
                let Some(member) = record.members.get(&field.text) else {
                    let message =
                        format!("{} has no field `{}`", self.quote(base.span), field.text);
                    let plain = at(codes::UNKNOWN_MEMBER, field.span, message, "unknown field");
                    return Err(
                        self.advise(plain, |_| spelling::among(&field.text, record.members.keys()))
                    );
                };
                place.offset += member.offset;
                Ok(Value::Object(Object { place, ty: member.ty.clone(), access }))
            }
            Value::Process(number, range) => self.member(number, range, base, field),
            other if matches!(self.body.context, Context::Query | Context::Statistical) => {
                self.mismatch(base, "a struct or a process", &other)
            }
            other => self.mismatch(base, "a struct", &other),
        }
    }
}
