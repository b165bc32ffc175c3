//! Calls and their arguments.

use std::sync::Arc;

use timedart_parser::ast::{self, Name, Passing};
use timedart_parser::{Diagnostic, Span};

use super::Purpose;
use super::assign::Stored;
use crate::lower::body::Context;
use crate::lower::names::advice::Usage;
use crate::lower::report::{Lowered, at, counted};
use crate::lower::types::signature::{Parameter, Refusal, Signature};
use crate::lower::types::ty::{Likeness, Qualified, Type};
use crate::lower::types::value::{Access, Object, Owner, Value};
use crate::lower::{Lowerer, fold};
use crate::{Argument, Cell, Expr, Local, Place, RealCell, RealExpr, RealOp, Root, codes};

impl Lowerer<'_> {
    pub(crate) fn call(
        &mut self,
        callee: &ast::Expr,
        arguments: &[ast::Expr],
        purpose: Purpose,
        span: Span,
    ) -> Lowered<Value> {
        let function = self.callee(callee).and_then(|function| {
            let expected = match &function {
                Value::Function(signature) => signature.parameters.len(),
                Value::Methods(.., signatures) => signatures[0].parameters.len(),
                Value::Builtin(builtin) => builtin.arity(),
                Value::Family(numbers, _) => numbers.ty.layout().depth as usize,
                Value::External => arguments.len(),
                other => return self.mismatch(callee, "a function", other),
            };
            if expected != arguments.len() {
                let diagnostic = self.argument_count(callee.span, expected, arguments.len(), span);
                return self.fail(self.with_origin(diagnostic, callee));
            }
            Ok(function)
        });
        match function {
            Ok(Value::Function(signature)) => match &signature.for_effect {
                Some(lenient) if purpose == Purpose::Effect => {
                    self.invoke(lenient, arguments, span)
                }
                _ => self.invoke(&signature, arguments, span),
            },
            Ok(Value::Builtin(builtin)) => self.builtin(builtin, arguments, span),
            Ok(Value::Family(numbers, range)) => {
                self.family_member(numbers, range, arguments, span)
            }
            Ok(Value::Methods(number, range, signatures)) => {
                self.invoke_method(&number, range, &signatures, arguments, span)
            }
            _ => {
                let checked = self.each(arguments, Self::expr);
                function.and(checked)?;
                let message = "external functions are not supported";
                self.refuse(at(codes::EXTERNAL_FUNCTION, span, message, "this calls a library"));
                Ok(Value::int(fold::OPAQUE))
            }
        }
    }

    fn callee(&mut self, callee: &ast::Expr) -> Lowered<Value> {
        match &callee.kind {
            ast::ExprKind::Name(name) if self.lookup(name).is_none() => {
                Err(self.unknown_name(name, Usage::Call, callee.span))
            }
            _ => self.expr(callee),
        }
    }

    pub(crate) fn argument_count(
        &self,
        callee: Span,
        expected: usize,
        found: usize,
        span: Span,
    ) -> Diagnostic {
        let message = format!("{} takes {}", self.quote(callee), counted(expected, "argument"));
        at(codes::ARGUMENT_COUNT, span, message, format!("{} given", counted(found, "argument")))
    }

    pub(crate) fn invoke(
        &mut self,
        signature: &Arc<Signature>,
        arguments: &[ast::Expr],
        span: Span,
    ) -> Lowered<Value> {
        let pairs = signature.parameters.iter().zip(arguments);
        let passed = self.each(pairs, |this, (parameter, argument)| {
            this.argument(parameter, argument, signature)
        });
        self.inherit_effects(signature, span)?;
        self.reach(signature.depth, span)?;
        let (passed, ty) = (passed?, signature.result.ty.clone());
        // A constant with a random initialiser lives in the state, even if its first cell is a
        // constant. So a call that may read one is never folded.
        let can_fold = signature.is_closed() && !self.body.effects.draws && !self.body.dead;
        let can_fold = can_fold && passed.iter().all(|argument| self.is_constant(argument));
        let call = |arguments| Expr::Call(signature.id, arguments, span);
        // A double or an aggregate is returned through an extra reference.
        let returned_in = |cell, mut arguments: Vec<_>| {
            let result = fold::rooted(Root::Local(cell));
            arguments.push(Argument::Reference(result.clone()));
            fold::place_after(call(arguments), result)
        };
        if can_fold && let Type::Double = ty {
            let result = RealExpr::Load(Box::new(returned_in(0, passed.clone())));
            if let Some(value) = self.try_evaluate(vec![Local::REAL], |it| it.real(&result)) {
                return Ok(Value::Real(RealExpr::Constant(value)));
            }
        }
        if ty.is_aggregate() || ty.is_real() {
            let place = returned_in(self.temporary_for(&ty, span)?, passed);
            let result = Value::Object(Object { place, ty: ty.clone(), access: Access::ReadOnly });
            return Ok(if ty.is_real() { self.read(result) } else { result });
        }
        let mut call = call(passed);
        if can_fold && let Some(value) = self.try_evaluate(Vec::new(), |it| it.value(&call)) {
            call = Expr::Constant(value);
        }
        Ok(if let Type::Void = ty { Value::Void(call) } else { Value::Discrete(call, ty) })
    }

    /// Insists that a reference parameter can stand for this argument.
    pub(crate) fn check_reference(
        &mut self,
        name: &Name,
        wanted: &Qualified,
        value: Value,
        argument: &ast::Expr,
    ) -> Lowered<Object> {
        let likeness = if wanted.constant { Likeness::Sizes } else { Likeness::Ranges };
        let remark = match value {
            Value::Object(object)
                if !wanted.constant && !matches!(object.access, Access::Mutable(_)) =>
            {
                "this cannot be changed".into()
            }
            Value::Object(object) => {
                if self.alike(&wanted.ty, &object.ty, likeness)
                    && freedom(&object.ty) >= freedom(&wanted.ty)
                {
                    return self.check_sizes(&wanted.ty, &object.ty).map(|()| object);
                }
                format!("this has type `{}`", object.ty)
            }
            Value::Discrete(Expr::Constant(_), _) => "this is a constant".into(),
            _ => "this is not a variable".into(),
        };
        let message = format!("`{}` needs a variable of type `{}`", name.text, wanted.ty);
        let diagnostic = at(codes::REFERENCE_ARGUMENT, argument.span, message, remark);
        self.fail(diagnostic.label(name.span, "passed by reference to this parameter"))
    }

    fn inherit_effects(&mut self, signature: &Arc<Signature>, span: Span) -> Lowered<()> {
        let effects = &signature.effects;
        if let Some(touched) = effects.touches {
            if self.body.context == Context::Constant {
                return self.fail(self.not_constant(span).label(touched, "it uses this variable"));
            }
            self.body.effects.touches.get_or_insert(touched);
        }
        self.body.effects.draws |= effects.draws && !self.body.dead;
        if effects.writes.is_some() {
            self.write(Owner::State, span, effects.writes)?;
        }
        if !effects.refusals.is_empty() && !self.body.dead {
            self.body.effects.refusals.push(Refusal::Within(signature.clone()));
        }
        Ok(())
    }

    fn argument(
        &mut self,
        parameter: &Parameter,
        argument: &ast::Expr,
        signature: &Signature,
    ) -> Lowered<Argument> {
        let Parameter { name, ty: wanted, passing, cell } = parameter;
        let value = self.expr(argument)?;
        if *passing == Passing::Value {
            return Ok(match self.fit(value, &wanted.ty, argument)? {
                Stored::Cell(value) => Argument::Value(value),
                Stored::Cells(cells, place) => Argument::Copy(cells, place),
                Stored::Real(real) | Stored::Clock(real, _) => Argument::Real(real),
            });
        }
        let is_alike = |object: &Object| self.alike(&wanted.ty, &object.ty, Likeness::Sizes);
        if wanted.constant && !matches!(&value, Value::Object(object) if is_alike(object)) {
            let stored = self.fit(value, &wanted.ty, argument)?;
            let copy = fold::rooted(Root::Local(self.temporary_for(&wanted.ty, argument.span)?));
            let store = stored.into_place(copy.clone(), argument.span);
            return Ok(Argument::Reference(fold::place_after(store, copy)));
        }
        let object = self.check_reference(name, wanted, value, argument)?;
        if let Access::Mutable(owner) = object.access
            && signature.effects.written_references.contains(cell)
        {
            self.write(owner, argument.span, None)?;
        }
        Ok(Argument::Reference(match wanted.ty.is_hybrid_like(&object.ty) {
            true => object.place,
            false => fold::place_after(RealOp::ClockAlias(argument.span).into(), object.place),
        }))
    }

    fn is_constant(&self, argument: &Argument) -> bool {
        let is_table = |place: &Place| {
            let cell = place.address().map(|address| self.model.network.memory.cell(address));
            matches!(cell, Some(Cell::Constant(_) | Cell::Real(RealCell::Constant(_))))
        };
        match argument {
            Argument::Value(value) => matches!(value, Expr::Constant(_)),
            Argument::Real(value) => matches!(value, RealExpr::Constant(_)),
            Argument::Copy(_, place) | Argument::Reference(place) => is_table(place),
        }
    }
}

/// A channel may be passed as one with less freedom: a plain one as broadcast, either as urgent.
fn freedom(ty: &Type) -> u8 {
    match ty.element() {
        Type::Channel { urgent: true, .. } => 0,
        Type::Channel { broadcast: true, .. } => 1,
        _ => 2,
    }
}
