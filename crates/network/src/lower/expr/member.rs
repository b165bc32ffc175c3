//! Processes as queries name them: `P`, `P(i)`, and their locations, variables and functions.

use std::sync::Arc;

use timedart_parser::Span;
use timedart_parser::ast::{self, ExprKind, Name};

use crate::lower::body::Context;
use crate::lower::budget::{Resource, size};
use crate::lower::names::spelling;
use crate::lower::names::symbol::{Blueprint, Symbol};
use crate::lower::report::{Lowered, at};
use crate::lower::types::signature::Signature;
use crate::lower::types::ty::{Domain, Likeness, Type};
use crate::lower::types::value::{Access, Object, Value};
use crate::lower::{Lowerer, fold};
use crate::{BinaryOp, Expr, Index, Place, ProcessId, Range, Root, codes};

impl Lowerer<'_> {
    /// What the name of a template or instantiation means in an expression.
    pub(crate) fn listed(
        &mut self,
        blueprint: Blueprint,
        name: &str,
        span: Span,
    ) -> Lowered<Value> {
        if self.document.is_some() {
            let message = format!("expected a value, found the process `{name}`");
            let help = "only a query can look into a process; processes share global variables";
            return self
                .fail(at(codes::TYPE_MISMATCH, span, message, "this is a process").help(help));
        }
        if let Some(value) = self.model.listed.get(name) {
            return Ok(value.clone());
        }
        let message = format!("`{name}` is not on the system line");
        let plain =
            self.with_declaration(at(codes::UNKNOWN_PROCESS, span, message, "not a process"), name);
        Err(self.advise(plain, |this| {
            let processes = this.model.network.processes.iter();
            let kin = processes.filter(|it| it.template == blueprint.template).map(|it| &it.name);
            Some(match spelling::listing(kin) {
                Some(kin) => format!("its template is in the system as {kin}"),
                None => format!("add `{name}` to the system line"),
            })
        }))
    }

    /// `P(i, j)`, where `numbers` holds the numbers of the processes of `P`.
    pub(crate) fn family_member(
        &mut self,
        mut numbers: Object,
        range: Range,
        arguments: &[ast::Expr],
        span: Span,
    ) -> Lowered<Value> {
        for (argument, value) in arguments.iter().zip(self.each(arguments, Self::operand)?) {
            let value = match value {
                Value::Discrete(value, Type::Scalar(..)) => Value::int(value),
                other => other,
            };
            numbers = self.subscript(numbers, value, argument, span)?;
            // Any other index out of range may be one that an unrolled quantifier never uses.
            if let (ExprKind::Int(value), Some(index)) =
                (&argument.kind, numbers.place.indices.last())
                && index.value == Expr::Constant(*value)
                && !self.body.dead
            {
                let Range { low, high } = index.range;
                let message = format!("there is no process {}", self.quote(span));
                let remark = format!("this must be from {low} to {high}");
                return self.fail(at(codes::UNKNOWN_PROCESS, argument.span, message, remark));
            }
        }
        Ok(Value::Process(self.load(numbers.place), range))
    }

    /// `P.name`, for the process that `base` picks by this `number` from `range`.
    pub(crate) fn member(
        &mut self,
        number: Expr,
        range: Range,
        base: &ast::Expr,
        name: &Name,
    ) -> Lowered<Value> {
        if let Expr::Constant(number) = number {
            return self.member_of(ProcessId(number as u32), base, name);
        }
        self.spend(Resource::Code, size(range), base.span)?;
        let ids = (range.low..=range.high).map(|number| ProcessId(number as u32));
        let members = ids.clone().map(|id| self.member_of(id, base, name));
        let members = members.collect::<Lowered<Vec<_>>>()?;
        let index = Index { value: number, range, stride: 1, span: base.span };
        let chosen = |index, places| fold::rooted(Root::Choice(Box::new(index), places));
        if let Value::Discrete(place @ (Expr::At(..) | Expr::Variable(_)), _) = &members[0] {
            let cells = ids.map(|id| Place::at(self.model.processes[id.index()].1));
            let location = self.load(chosen(index, cells.collect()));
            let Expr::At(.., wanted) = *place else { return Ok(Value::int(location)) };
            let wanted = Expr::Constant(wanted as i32);
            return Ok(Value::bool(fold::binary(BinaryOp::Equal, location, wanted, name.span)));
        }
        match Alike::of(&members) {
            Some(Alike::Constants(ty, values)) => {
                let array = self.array(ty, Domain { range, set: None }, name.span)?;
                let table = self.table(array, values, name.span)?;
                self.subscript(table, Value::int(index.value), base, base.span).map(Value::Object)
            }
            Some(Alike::Objects(ty, places)) => Ok(Value::Object(Object {
                place: chosen(index, places),
                ty,
                access: Access::ReadOnly,
            })),
            Some(Alike::Functions(signatures)) => {
                Ok(Value::Methods(index.value, range, signatures))
            }
            None => self.needs_known_process(base.span.to(name.span)),
        }
    }

    /// Calls the function of the process with this `number`.
    pub(crate) fn invoke_method(
        &mut self,
        number: &Expr,
        range: Range,
        signatures: &[Arc<Signature>],
        arguments: &[ast::Expr],
        span: Span,
    ) -> Lowered<Value> {
        let cell = self.temporary(span)?;
        let (call, ty) = self.dispatch(cell, range.low, signatures, arguments, span)?;
        let store = fold::set_local(cell, number.clone(), span);
        Ok(Value::Discrete(fold::after(vec![store], call), ty))
    }

    /// A binary search for the process whose number is in `cell`, among those from `first` on.
    fn dispatch(
        &mut self,
        cell: u32,
        first: i32,
        signatures: &[Arc<Signature>],
        arguments: &[ast::Expr],
        span: Span,
    ) -> Lowered<(Expr, Type)> {
        if let [only] = signatures {
            return match self.invoke(only, arguments, span)? {
                Value::Discrete(call, ty) => Ok((call, ty)),
                _ => self.needs_known_process(span),
            };
        }
        let (lower, upper) = signatures.split_at(signatures.len() / 2);
        let middle = first + lower.len() as i32;
        self.nested(1, span, |this| {
            let (lower, ty) = this.dispatch(cell, first, lower, arguments, span)?;
            let (upper, _) = this.dispatch(cell, middle, upper, arguments, span)?;
            let test =
                fold::binary(BinaryOp::Less, Expr::Local(cell), Expr::Constant(middle), span);
            Ok((fold::conditional(test, lower, upper), ty))
        })
    }

    fn needs_known_process<T>(&mut self, span: Span) -> Lowered<T> {
        self.body.wants_unrolling = true;
        let message = format!("{} needs a process that is known in advance", self.quote(span));
        let help = "pick the process by a constant or by a quantifier's variable";
        let diagnostic = at(codes::NOT_CONSTANT, span, message, "this differs between processes");
        self.fail(diagnostic.help(help))
    }

    fn member_of(&mut self, id: ProcessId, base: &ast::Expr, name: &Name) -> Lowered<Value> {
        let member = self.find_member(id, base, name)?;
        self.body.effects.draws |=
            matches!(&member, Value::Object(it) if it.access == Access::Drawn);
        let varies = match &member {
            Value::Discrete(code, _) => fold::known(code).is_none(),
            Value::Object(object) => object.access != Access::Constant,
            _ => false,
        };
        if varies && self.body.context == Context::Constant {
            return self.fail(self.not_constant(base.span.to(name.span)));
        }
        Ok(member)
    }

    fn find_member(&mut self, id: ProcessId, base: &ast::Expr, name: &Name) -> Lowered<Value> {
        let (process, (scope, _)) =
            (self.model.network.process(id), &self.model.processes[id.index()]);
        let locations = &self.model.locations[process.template];
        if let Some((Symbol::Value(value), _)) = scope.get(&name.text) {
            return Ok(value.clone());
        }
        if let Some(&location) = locations.get(&name.text) {
            return Ok(Value::bool(Expr::At(id, process.location, location)));
        }
        if name.text == "location" {
            return Ok(Value::int(Expr::Variable(process.location)));
        }
        let text = &name.text;
        let message = format!("{} has no location or variable `{text}`", self.quote(base.span));
        let (plain, template) =
            (at(codes::UNKNOWN_MEMBER, name.span, message, "not found"), process.template);
        Err(self.advise(plain, |Lowerer { model, .. }| match model.globals.get(text) {
            Some((Symbol::Value(_), _)) => Some(format!("`{text}` is global: write it on its own")),
            _ => spelling::among(
                text,
                model.locations[template].keys().chain(model.processes[id.index()].0.keys()),
            ),
        }))
    }
}

/// What one name means in each of several processes, if that is the same kind of thing in all.
enum Alike {
    Constants(Type, Vec<i32>),
    Objects(Type, Vec<Place>),
    Functions(Vec<Arc<Signature>>),
}

impl Alike {
    fn of(members: &[Value]) -> Option<Alike> {
        let mut alike = match &members[0] {
            Value::Discrete(_, ty) => Alike::Constants(ty.clone(), Vec::new()),
            Value::Object(object) => Alike::Objects(object.ty.clone(), Vec::new()),
            _ => Alike::Functions(Vec::new()),
        };
        for member in members {
            match (&mut alike, member) {
                (Alike::Constants(_, values), Value::Discrete(Expr::Constant(value), _)) => {
                    values.push(*value)
                }
                (Alike::Objects(ty, places), Value::Object(object))
                    if object.ty.is_like(ty, Likeness::Sizes) && object.ty.is_hybrid_like(ty) =>
                {
                    places.push(object.place.clone())
                }
                (Alike::Functions(signatures), Value::Function(signature)) => {
                    signatures.push(signature.clone())
                }
                _ => return None,
            }
        }
        Some(alike)
    }
}
