//! Functions: their parameters, results and local variables.

use std::sync::Arc;

use timedart_parser::ast::{self, Declarator, Passing};

use super::initialiser::{InitialCellValues, InitialiserValue};
use super::statement::{StatementContext, always_returns, passes_for_returning};
use crate::ir::footprint::Footprint;
use crate::lower::body::Context;
use crate::lower::expr::assign::Stored;
use crate::lower::names::symbol::Symbol;
use crate::lower::report::{Lowered, at};
use crate::lower::types::signature::{Parameter, Refusal, Signature, passing};
use crate::lower::types::ty::{Qualified, Type};
use crate::lower::types::value::{Access, Object, Owner, Value};
use crate::lower::{Lowerer, fold};
use crate::{Expr, Function, FunctionId, Local, Range, RealExpr, Root, Statement, codes};

impl Lowerer<'_> {
    pub(crate) fn function(&mut self, function: &ast::Function) {
        self.declare(&function.name, Symbol::Unfinished);
        let compiled = self.compile_function(function).map(Value::Function);
        if let Some((symbol @ Symbol::Unfinished, _)) =
            self.innermost().get_mut(&function.name.text)
        {
            *symbol = compiled.into();
        }
    }

    /// Declares a local variable, and gives the code that sets it up.
    pub(crate) fn local(
        &mut self,
        base: Lowered<Qualified>,
        declarator: &Declarator,
        flow: StatementContext<'_>,
    ) -> Lowered<Vec<Statement>> {
        let compiled = self.compile_local(base, declarator, flow);
        let value = compiled.as_ref().map(|(value, _)| value.clone()).map_err(|reported| *reported);
        self.declare(&declarator.name, value.into());
        Ok(compiled?.1)
    }

    fn compile_function(&mut self, function: &ast::Function) -> Lowered<Arc<Signature>> {
        let result = self.result_type(&function.result);
        let ((parameters, code), body) = self.within(Context::Function, |this| {
            this.scoped(|this| {
                // Parameters come into scope only after their whole list.
                let parameters: Vec<_> =
                    function.parameters.iter().map(|it| this.compile_parameter(it)).collect();
                let parameters =
                    this.each(function.parameters.iter().zip(parameters), Self::parameter);
                (parameters, this.function_body(function, &result))
            })
        });
        let (parameters, result) = (parameters?, result?);
        let ast::Function { name, .. } = function;
        let mut effects = body.effects;
        // Calls can still be checked if the body is faulty, but not evaluated.
        effects.refusals.extend(code.as_ref().err().copied().map(Refusal::Broken));
        let range = match &result.ty {
            ty if ty.is_discrete() => Some(result.range_of(ty)),
            ty => (ty.is_aggregate() || ty.is_real()).then(Range::default),
        };
        let compiled = Function {
            name: name.text.clone(),
            span: name.span,
            frame: body.frame,
            result: range,
            body: code.unwrap_or_default(),
        };
        let lenient = range.filter(|_| !function.body.iter().any(always_returns)).map(|range| {
            let mut lenient = compiled.clone();
            lenient.body.push(Statement::Return(Some(Expr::Constant(range.low)), name.span));
            lenient
        });
        let (id, depth) = (self.add_function(compiled)?, body.deepest);
        let mut signature = Signature { id, parameters, result, effects, depth, for_effect: None };
        if let Some(lenient) = lenient {
            let id = self.add_function(lenient)?;
            signature.for_effect = Some(Arc::new(Signature { id, ..signature.clone() }));
        }
        Ok(Arc::new(signature))
    }

    fn add_function(&mut self, function: Function) -> Lowered<FunctionId> {
        self.keep(function.bytes() + size_of::<Signature>(), function.span)?;
        let functions = &mut self.model.network.functions;
        functions.push(function);
        Ok(FunctionId::new(functions.len() - 1))
    }

    fn function_body(
        &mut self,
        function: &ast::Function,
        result: &Lowered<Qualified>,
    ) -> Lowered<Vec<Statement>> {
        let ast::Function { name, body, .. } = function;
        let result_cell = self.body.frame.len() as u32;
        if result.as_ref().is_ok_and(|result| result.ty.is_aggregate() || result.ty.is_real()) {
            self.temporary(name.span)?;
        }
        let ty = result.as_ref().map(|result| &result.ty).map_err(|reported| *reported);
        let code = self.scoped(|this| {
            this.block(body, StatementContext { result: ty, result_cell, in_loop: false })
        })?;
        if !matches!(ty?, Type::Void) && !passes_for_returning(body) {
            let message = format!("`{}` can end without returning a value", name.text);
            let diagnostic = at(codes::MISSING_RETURN, name.span, message, "this needs a result");
            return self.fail(diagnostic.help("end it with a `return`, or declare it `void`"));
        }
        Ok(code)
    }

    fn result_type(&mut self, written: &ast::Type) -> Lowered<Qualified> {
        let result = self.ty(written)?;
        let layout = result.ty.layout();
        if layout.clocks || layout.channels || matches!(result.ty, Type::HybridClock) {
            let message = "a function cannot return clocks or channels";
            return self.fail(at(codes::INVALID_TYPE, written.span, message, "the result's type"));
        }
        Ok(result)
    }

    fn parameter(
        &mut self,
        (parameter, compiled): (&ast::Parameter, Lowered<Parameter>),
    ) -> Lowered<Parameter> {
        let value = compiled.as_ref().map_err(|reported| *reported).map(|compiled| {
            let (root, owner) = match compiled.passing {
                Passing::Value => (Root::Local(compiled.cell), Owner::Frame),
                Passing::Reference => {
                    (Root::Reference(compiled.cell), Owner::Reference(compiled.cell))
                }
            };
            in_frame(root, &compiled.ty, owner)
        });
        self.declare(&parameter.name, value.into());
        compiled
    }

    fn compile_parameter(&mut self, parameter: &ast::Parameter) -> Lowered<Parameter> {
        let ast::Parameter { name, dimensions, .. } = parameter;
        let base = self.ty(&parameter.ty);
        let ty = self.object_type(base, name, dimensions)?;
        let passing = passing(parameter, &ty.ty);
        let cell = match passing {
            Passing::Reference => self.temporary(name.span)?,
            Passing::Value => {
                self.check_frame(ty.ty.cells(), name.span)?;
                self.extend_frame(ty.locals().into_iter(), name.span)?
            }
        };
        Ok(Parameter { name: name.clone(), ty, passing, cell })
    }

    fn compile_local(
        &mut self,
        base: Lowered<Qualified>,
        Declarator { name, dimensions, initialiser }: &Declarator,
        flow: StatementContext<'_>,
    ) -> Lowered<(Value, Vec<Statement>)> {
        let declared = self.object_type(base, name, dimensions)?;
        let layout = declared.ty.layout();
        if layout.channels {
            let message = "a function cannot declare channels";
            let diagnostic = at(codes::INVALID_TYPE, name.span, message, "local to the function");
            return self.fail(diagnostic.help("declare it in the template, or globally"));
        }
        self.check_frame(layout.cells, name.span)?;
        let mut parts = match initialiser {
            Some(initialiser) => self.parts(&declared.ty, initialiser, 0)?,
            None => self.default_cells(&declared, name).map(|_| Vec::new())?,
        };
        // Integers that are known now are the frame's first values, and need no code.
        let mut locals = declared.locals();
        parts.retain(|part| match (&part.value, &mut locals[part.offset as usize]) {
            (&Stored::Cell(Expr::Constant(value)), local)
                if !local.is_real && local.range.contains(value) =>
            {
                local.value = value;
                false
            }
            _ => true,
        });
        if declared.constant
            && let Some(contents) = constant_contents(&declared.ty, &locals, &parts)
        {
            return Ok((self.define(&declared, name, contents)?, Vec::new()));
        }
        let first = self.extend_frame(locals.into_iter(), name.span)?;
        let mut code = Vec::new();
        if flow.in_loop && parts.len() < layout.cells as usize {
            code.push(Statement::Clear(first..first + layout.cells));
        }
        code.extend(parts.into_iter().map(|it| Statement::Expr(it.assignment(Root::Local(first)))));
        Ok((in_frame(Root::Local(first), &declared, Owner::Frame), code))
    }
}

/// The contents of a local constant with these integers, if the rest of its parts are known doubles.
fn constant_contents(
    ty: &Type,
    locals: &[Local],
    rest: &[InitialiserValue],
) -> Option<InitialCellValues> {
    let mut contents = InitialCellValues::new(ty, locals.iter().map(|local| local.value).collect());
    for part in rest {
        let Stored::Real(RealExpr::Constant(value)) = part.value else { return None };
        contents.doubles[part.offset as usize] = value;
    }
    Some(contents)
}

fn in_frame(root: Root, declared: &Qualified, owner: Owner) -> Value {
    let access = if declared.constant { Access::ReadOnly } else { Access::Mutable(owner) };
    Value::Object(Object { place: fold::rooted(root), ty: declared.ty.clone(), access })
}
