//! Assignments, and fitting a value to the type of whatever stores it.

use std::mem;

use timedart_parser::Span;
use timedart_parser::ast::{self, ExprKind, UnaryOp};

use super::Purpose;
use crate::lower::body::Context;
use crate::lower::report::{Lowered, at};
use crate::lower::types::ty::{Likeness, Type};
use crate::lower::types::value::{Access, Object, Value};
use crate::lower::{Lowerer, fold};
use crate::{BinaryOp, Expr, Index, Place, RealExpr, RealOp, Root, codes};

/// A value, ready to be stored.
pub(crate) enum Stored {
    Cell(Expr),
    /// This many cells from a place.
    Cells(u32, Place),
    /// A double, for a double or a hybrid clock.
    Real(RealExpr),
    /// A double for an ordinary clock, and where it is written.
    Clock(RealExpr, Span),
}

impl Stored {
    /// The code that puts it in `place`.
    pub(crate) fn into_place(self, place: Place, span: Span) -> Expr {
        match self {
            Stored::Cell(value) => fold::store(place, value, span),
            Stored::Cells(cells, from) => Expr::Copy(cells, Box::new([place, from]), span),
            Stored::Real(real) => RealOp::Assign(place, real, span).into(),
            Stored::Clock(real, source) => RealOp::SetClock(place, real, source).into(),
        }
    }
}

impl Lowerer<'_> {
    /// Compiles expressions that are run for their effects.
    pub(crate) fn updates(&mut self, updates: &[ast::Expr]) -> Lowered<Vec<Expr>> {
        let each = self.each(updates, |this, update| {
            let value = this.expr_for(update, Purpose::Effect)?;
            this.check_effect(update, &value)?;
            Ok(value.into_effects())
        })?;
        Ok(each.into_iter().flatten().collect())
    }

    pub(crate) fn assign(
        &mut self,
        op: Option<BinaryOp>,
        target: &ast::Expr,
        source: &ast::Expr,
        purpose: Purpose,
        span: Span,
    ) -> Lowered<Value> {
        if !self.body.context.may_assign() {
            let mut diagnostic = self.side_effect(span);
            if op.is_none() && self.body.context != Context::Constant {
                diagnostic = diagnostic.help("`=` assigns; to compare, write `==`");
            }
            _ = (self.expr(target), self.expr(source));
            return self.fail(diagnostic);
        }
        if op == Some(BinaryOp::Add) {
            self.check_not_cora(target)?;
        }
        let (object, value) = (self.target(target), self.expr(source));
        let (mut object, value) = (object?, value?);
        let is_reread =
            purpose == Purpose::Value || op.is_some() && matches!(object.ty, Type::Bool);
        let place =
            if is_reread { self.pin(&mut object.place, span)? } else { object.place.clone() };
        let code = match op {
            Some(op) => {
                self.check_arithmetic(&object, target, span)?;
                let value = self.integral(self.read(value), source, "an integer")?;
                self.compound(op, place, &object, value, span)
            }
            None => match self.fit(value, &object.ty, source)? {
                Stored::Cells(_, from) if object.ty.layout().clocks => {
                    self.copy_clocks(&object.ty, [place, from], source.span)?
                }
                Stored::Clock(real, at) if purpose == Purpose::Value => {
                    return self.set_clock_for_value(place, real, at).map(Value::Real);
                }
                stored => stored.into_place(place, span),
            },
        };
        Ok(assigned(code, object))
    }

    pub(crate) fn increment(
        &mut self,
        op: UnaryOp,
        target: &ast::Expr,
        purpose: Purpose,
        span: Span,
    ) -> Lowered<Value> {
        if !self.body.context.may_assign() {
            _ = self.expr(target);
            return self.fail(self.side_effect(span));
        }
        self.check_not_cora(target)?;
        let mut object = self.target(target)?;
        self.check_arithmetic(&object, target, span)?;
        if let Type::Bool = object.ty {
            return self.mismatch(target, "an integer", &Value::Object(object));
        }
        let op = match op {
            UnaryOp::PreIncrement => BinaryOp::Add,
            UnaryOp::PreDecrement => BinaryOp::Subtract,
            _ => {
                let step = if op == UnaryOp::PostIncrement { 1 } else { -1 };
                return Ok(Value::int(Expr::Postfix(step, Box::new(object.place), span)));
            }
        };
        let place = match purpose {
            Purpose::Value => self.pin(&mut object.place, span)?,
            Purpose::Effect => object.place.clone(),
        };
        let code = self.compound(op, place, &object, Expr::Constant(1), span);
        Ok(assigned(code, object))
    }

    /// Fits the `value` of `source` to something of type `ty`.
    pub(crate) fn fit(&mut self, value: Value, ty: &Type, source: &ast::Expr) -> Lowered<Stored> {
        Ok(match (ty, self.read(value)) {
            (Type::Bool, Value::Discrete(code, Type::Int(_))) => Stored::Cell(fold::boolean(code)),
            (Type::Int(_) | Type::Clock, Value::Discrete(code, own)) if own.is_integral() => {
                Stored::Cell(code)
            }
            (_, Value::Discrete(code, own)) if own.is_like(ty, Likeness::Kinds) => {
                Stored::Cell(code)
            }
            (Type::Clock, Value::Real(real)) => match fold::real::as_integer(&real) {
                Some(code) => Stored::Cell(code),
                None => Stored::Clock(real, source.span),
            },
            (Type::Clock, Value::Clocks(sum)) => Stored::Clock(sum.into_real(), source.span),
            (Type::Double | Type::HybridClock, value) => Stored::Real(self.real(value, source)?),
            (_, Value::Object(object))
                if !ty.layout().channels && self.alike(ty, &object.ty, Likeness::Sizes) =>
            {
                self.check_sizes(ty, &object.ty)?;
                Stored::Cells(ty.cells(), object.place)
            }
            (Type::Clock, other) => return self.mismatch(source, "an integer", &other),
            (Type::Scalar(set, _), other) => {
                return self.mismatch(source, &format!("a member of {}", self.quote(*set)), &other);
            }
            (_, other) => return self.mismatch(source, &ty.noun(), &other),
        })
    }

    /// Sets a clock, and is valued as the double. It does not read the clock back, so that
    /// `x = y = sqrt(n)` copies no clock.
    fn set_clock_for_value(
        &mut self,
        clock: Place,
        real: RealExpr,
        span: Span,
    ) -> Lowered<RealExpr> {
        let copy = fold::rooted(Root::Local(self.temporary_for(&Type::Double, span)?));
        let computed = |code| RealExpr::Load(Box::new(fold::place_after(code, copy.clone())));
        let value = computed(RealOp::Assign(copy.clone(), real, span).into());
        Ok(computed(RealOp::SetClock(clock, value, span).into()))
    }

    /// Compiles what is about to be assigned.
    fn target(&mut self, target: &ast::Expr) -> Lowered<Object> {
        let remark = match self.expr(target)? {
            Value::Object(object) if object.ty.layout().channels => "this is a channel",
            Value::Object(object) => match object.access {
                Access::Mutable(owner) => {
                    self.write(owner, target.span, None)?;
                    return Ok(object);
                }
                Access::Constant | Access::Drawn => "this is a constant",
                Access::ReadOnly => "this is read-only",
            },
            Value::Discrete(Expr::Constant(_), _) => "this is a constant",
            _ => "this is not a variable",
        };
        let message = format!("cannot assign to {}", self.quote(target.span));
        let mut diagnostic = at(codes::NOT_ASSIGNABLE, target.span, message, remark);
        if let ExprKind::And(_) = target.kind {
            diagnostic = at(
                codes::NOT_ASSIGNABLE,
                target.span,
                diagnostic.message,
                "`&&` binds tighter than `=`",
            )
            .help("separate assignments with `,`, not `&&`");
        }
        self.fail(self.with_origin(diagnostic, target))
    }

    /// Insists that `+=`, `++` and their like apply to the target.
    fn check_arithmetic(&mut self, object: &Object, target: &ast::Expr, span: Span) -> Lowered<()> {
        let text = self.sources.text(target.span);
        let (message, help) = match object.ty {
            Type::Int(_) | Type::Bool => return Ok(()),
            Type::Clock | Type::HybridClock => (
                "a clock cannot be counted up or down",
                format!(
                    "a clock advances by itself; set it with `{text} = 0`, or count with an `int`"
                ),
            ),
            Type::Double => ("a double takes only `=`", format!("write `{text} = {text} + ...`")),
            _ => return self.mismatch(target, "an integer", &Value::Object(object.clone())),
        };
        let diagnostic =
            at(codes::TYPE_MISMATCH, span, message, "this needs an integer").help(help);
        self.fail(self.with_origin(diagnostic, target))
    }

    /// The place to assign, for a target that is then read again. An assignment may change its own
    /// indices, so this place notes them, and `target` is made to use the notes.
    pub(crate) fn pin(&mut self, target: &mut Place, span: Span) -> Lowered<Place> {
        let root = match &mut target.root {
            Root::Choice(index, places) => {
                let places = self.each(places, |this, place| this.pin(place, span))?;
                Root::Choice(Box::new(self.pin_index(index, span)?), places)
            }
            Root::After(after) => {
                let code = mem::replace(&mut after.0, Expr::Constant(0));
                Root::After(Box::new((code, self.pin(&mut after.1, span)?)))
            }
            plain => plain.clone(),
        };
        let indices = self.each(&mut target.indices, |this, index| this.pin_index(index, span))?;
        Ok(Place { root, offset: target.offset, indices })
    }

    fn pin_index(&mut self, index: &mut Index, span: Span) -> Lowered<Index> {
        let cell = self.temporary(span)?;
        let value = mem::replace(&mut index.value, Expr::Local(cell));
        Ok(Index { value: fold::set_local(cell, value, span), ..*index })
    }

    /// `place op= value`, where `target` finds that place again.
    fn compound(
        &self,
        op: BinaryOp,
        place: Place,
        target: &Object,
        mut value: Expr,
        span: Span,
    ) -> Expr {
        match (&target.ty, op) {
            (Type::Bool, BinaryOp::BitOr) => value = fold::boolean(value),
            (Type::Bool, BinaryOp::BitAnd) => {}
            (Type::Bool, _) => {
                let result = fold::binary(op, self.load(target.place.clone()), value, span);
                return fold::store(place, fold::boolean(result), span);
            }
            _ => {}
        }
        Expr::Assign(Some(op), Box::new((place, value)), span)
    }
}

/// The value of an assignment: its target.
fn assigned(code: Expr, Object { place, ty, access }: Object) -> Value {
    match ty {
        // So `x = y = 0` sets both to an integer, and copies no clock.
        Type::Clock => Value::int(code),
        _ => Value::Object(Object { place: fold::place_after(code, place), ty, access }),
    }
}
