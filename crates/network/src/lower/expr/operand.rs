//! Reads values from their places, and insists on their kinds.

use timedart_parser::ast;

use super::aggregate::read_real;
use crate::lower::body::Context;
use crate::lower::report::{Lowered, at};
use crate::lower::types::ty::Type;
use crate::lower::types::value::{ClockSum, Object, Value};
use crate::lower::{Lowerer, fold};
use crate::{Cell, Expr, Place, RealCell, RealExpr, Root, codes};

impl Lowerer<'_> {
    /// Compiles an expression for its value, not its place. Arrays, structs and channels have none.
    pub(crate) fn operand(&mut self, expr: &ast::Expr) -> Lowered<Value> {
        let value = self.expr(expr)?;
        Ok(self.read(value))
    }

    pub(crate) fn read(&self, value: Value) -> Value {
        match value {
            Value::Object(Object { place, ty, .. }) if ty.is_discrete() => {
                Value::Discrete(self.load(place), ty)
            }
            Value::Object(Object { place, ty: Type::Clock, .. }) => ClockSum::of(place),
            Value::Object(Object { place, ty, .. }) if ty.is_real() => {
                Value::Real(match place.address().map(|at| self.model.network.memory.cell(at)) {
                    Some(Cell::Real(RealCell::Constant(value))) => RealExpr::Constant(value),
                    _ => read_real(&ty, place),
                })
            }
            Value::Constraint(condition) => match self.as_boolean(&condition) {
                Some(test) => Value::bool(test),
                None => Value::Constraint(condition),
            },
            other => other,
        }
    }

    /// The cheapest code that reads the integer at a place.
    pub(crate) fn load(&self, place: Place) -> Expr {
        match place.address().map(|address| self.model.network.memory.cell(address)) {
            Some(Cell::Variable(field)) => return Expr::Variable(field),
            Some(Cell::Constant(value)) => return Expr::Constant(value),
            _ => {}
        }
        let whole = place.indices.is_empty() && place.offset == 0;
        match place.root {
            Root::Local(cell) if place.indices.is_empty() => Expr::Local(cell + place.offset),
            Root::After(after) if whole && matches!(after.0, Expr::Assign(..)) => after.0,
            Root::Choice(index, mut places) if whole && index.range == fold::BOOLEAN => {
                let then = self.load(places.swap_remove(1));
                fold::conditional(index.value, then, self.load(places.swap_remove(0)))
            }
            _ => Expr::Load(Box::new(place)),
        }
    }

    pub(crate) fn integer(&mut self, expr: &ast::Expr) -> Lowered<Expr> {
        let value = self.operand(expr)?;
        self.integral(value, expr, "an integer")
    }

    /// Insists that the `value` of `expr` is an integer or boolean.
    pub(crate) fn integral(
        &mut self,
        value: Value,
        expr: &ast::Expr,
        expected: &str,
    ) -> Lowered<Expr> {
        match value {
            Value::Discrete(code, ty) if ty.is_integral() => Ok(code),
            other => self.mismatch(expr, expected, &other),
        }
    }

    pub(crate) fn mismatch<T>(
        &mut self,
        expr: &ast::Expr,
        expected: &str,
        found: &Value,
    ) -> Lowered<T> {
        let message = format!("expected {expected}, found {}", found.noun());
        let remark = match found {
            Value::Void(_) => "this gives no value".into(),
            _ => format!("this is {}", found.noun()),
        };
        let mut diagnostic = at(codes::TYPE_MISMATCH, expr.span, message, remark);
        let text = self.sources.text(expr.span);
        diagnostic.help = match found {
            Value::Function(_) => Some(format!("to call it, write `{text}(...)`")),
            Value::Clocks(_) => Some("a clock can only be compared with a bound, or set".into()),
            Value::Constraint(_) if self.body.context.may_assign() => {
                Some("clocks can be tested only in guards, invariants and queries".into())
            }
            Value::Constraint(_) => Some("it has no value: join it to the rest with `&&`".into()),
            Value::Object(Object { ty: Type::Array(_), .. }) if !expected.contains("array") => {
                Some(format!("pick an element: `{text}[...]`"))
            }
            Value::Object(Object { ty: Type::Channel { .. }, .. })
                if matches!(self.body.context, Context::Guard | Context::Update) =>
            {
                Some(format!(
                    "to synchronise, write `{text}!` or `{text}?` in the synchronisation label"
                ))
            }
            Value::Process(..) => Some(format!("name a location or variable: `{text}.name`")),
            Value::Family(..) => Some(format!("pick one by its parameters: `{text}(...)`")),
            Value::Real(_) => Some("`fint` turns a double into an integer".into()),
            _ => None,
        };
        self.fail(self.with_origin(diagnostic, expr))
    }
}
