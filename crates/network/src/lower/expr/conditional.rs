//! `c ? a : b`

use timedart_parser::{Span, ast};

use crate::lower::report::Lowered;
use crate::lower::types::ty::{Likeness, Type};
use crate::lower::types::value::{Access, Object, Owner, Value};
use crate::lower::{Lowerer, fold};
use crate::{Expr, Index, Root};

impl Lowerer<'_> {
    pub(crate) fn conditional(
        &mut self,
        test: &ast::Expr,
        then: &ast::Expr,
        otherwise: &ast::Expr,
    ) -> Lowered<Value> {
        let choice = self.test(test);
        let known = choice.as_ref().ok().and_then(fold::known);
        let first = self.branch(known == Some(false), |this| this.expr(then));
        let second = self.branch(known == Some(true), |this| this.expr(otherwise));
        let (choice, first, second) = match (choice?, first?, second?) {
            (choice, Value::Object(first), Value::Object(second))
                if self.alike(&first.ty, &second.ty, Likeness::Sizes)
                    && first.ty.is_hybrid_like(&second.ty) =>
            {
                self.check_sizes(&first.ty, &second.ty)?;
                return Ok(Value::Object(either(choice, first, second, test.span)));
            }
            (choice, first, second) => (choice, self.read(first), self.read(second)),
        };
        match (first, second) {
            (Value::Discrete(first, this), Value::Discrete(second, that))
                if this.is_like(&that, Likeness::Kinds)
                    || this.is_integral() && that.is_integral() =>
            {
                let ty = if matches!(this, Type::Bool) { that } else { this };
                Ok(Value::Discrete(fold::conditional(choice, first, second), ty))
            }
            (Value::Void(first), Value::Void(second)) => {
                Ok(Value::Void(fold::conditional(choice, first, second)))
            }
            (first, second) if first.is_number() && second.is_number() => {
                let (first, second) = (self.real(first, then)?, self.real(second, otherwise)?);
                Ok(Value::Real(fold::real::conditional(choice, first, second)))
            }
            (first @ Value::Constraint(_), _) => self.mismatch(then, "a value", &first),
            (first, second) => self.mismatch(otherwise, &first.noun(), &second),
        }
    }
}

/// `choice ? first : second`, as a place.
fn either(choice: Expr, first: Object, second: Object, span: Span) -> Object {
    let access = match (first.access, second.access) {
        (this, that) if this == that => this,
        (Access::Mutable(Owner::Frame), other @ Access::Mutable(_))
        | (other @ Access::Mutable(_), Access::Mutable(Owner::Frame)) => other,
        (Access::Mutable(_), Access::Mutable(_)) => Access::Mutable(Owner::State),
        _ => Access::ReadOnly,
    };
    let place = match fold::known(&choice) {
        Some(true) => first.place,
        Some(false) => second.place,
        None => {
            let index =
                Index { value: fold::boolean(choice), range: fold::BOOLEAN, stride: 1, span };
            fold::rooted(Root::Choice(Box::new(index), vec![second.place, first.place]))
        }
    };
    Object { place, ty: first.ty, access }
}
