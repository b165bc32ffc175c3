//! `spawn`, `exit`, and what statistical queries can ask about dynamic processes.

use timedart_parser::Span;
use timedart_parser::ast::{self, ExprKind, Name, Select, TypeKind};

use super::logic::Truth;
use crate::lower::Lowerer;
use crate::lower::body::Context;
use crate::lower::fold::{self, Junction, Test};
use crate::lower::report::{Lowered, at};
use crate::lower::types::value::{Owner, Value};
use crate::{DynamicTemplate, Expr, Place, ProcessId, Quantifier, Range, RealExpr, codes};

impl Lowerer<'_> {
    pub(crate) fn spawn(
        &mut self,
        name: &Name,
        arguments: &[ast::Expr],
        span: Span,
    ) -> Lowered<Value> {
        let Some(queue) = self.model.dynamic.get(&name.text).cloned() else {
            return self.not_dynamic(name);
        };
        self.write(Owner::State, span, None)?;
        let Some(parameters) = &queue.parameters else {
            let message = "a dynamic template can take only values";
            return Ok(self.refuse_dynamic(
                message,
                "it has a reference, a clock or a channel as a parameter",
                span,
            ));
        };
        if parameters.len() != arguments.len() {
            return self.fail(self.argument_count(
                name.span,
                parameters.len(),
                arguments.len(),
                span,
            ));
        }
        let each = parameters.iter().zip(arguments).zip(queue.arguments(span));
        let mut code = self.each(each, |this, ((parameter, argument), place)| {
            let value = this.expr(argument)?;
            Ok(this.fit(value, &parameter.ty, argument)?.into_place(place, argument.span))
        })?;
        code.push(Expr::Postfix(1, Box::new(Place::at(queue.counter)), span));
        Ok(Value::Void(fold::sequence(code)))
    }

    pub(crate) fn exit(&mut self, span: Span) -> Lowered<Value> {
        let Some(flag) = self.instance.as_ref().and_then(|instance| instance.exit_flag) else {
            let message = "only a process that is spawned can `exit`";
            return Ok(self.refuse_dynamic(message, "this is not in a dynamic template", span));
        };
        self.write(Owner::State, span, None)?;
        Ok(Value::Void(fold::store(Place::at(flag), Expr::Constant(1), span)))
    }

    /// `numOf(T)`
    pub(crate) fn number_of(&mut self, name: &Name, span: Span) -> Lowered<Value> {
        if !self.model.dynamic.contains_key(&name.text) {
            return self.not_dynamic(name);
        }
        if self.body.context != Context::Statistical {
            return Ok(self.refuse_outside_statistics(span));
        }
        Ok(Value::int(self.pool(name).map_or(Expr::Constant(0), |it| Expr::Variable(it.existing))))
    }

    /// The dynamic template that a quantifier ranges over, if it ranges over one.
    pub(crate) fn dynamic_range<'s>(&self, select: &'s Select) -> Option<&'s Name> {
        match &select.range.kind {
            TypeKind::Named(name) if self.model.dynamic.contains_key(&name.text) => Some(name),
            _ => None,
        }
    }

    /// `forall`, `exists` or `sum` over the processes of `template` that exist.
    pub(crate) fn over_processes(
        &mut self,
        quantifier: Quantifier,
        [variable, template]: [&Name; 2],
        body: &ast::Expr,
        span: Span,
    ) -> Lowered<Value> {
        if self.body.context != Context::Statistical {
            return Ok(self.refuse_outside_statistics(span));
        }
        if quantifier == Quantifier::Sum {
            let terms = self.for_each_process(variable, template, |this, process| {
                let term = this.real_expr(body)?;
                Ok(fold::real::conditional(
                    fold::not(this.is_absent(process)),
                    term,
                    RealExpr::Constant(0.0),
                ))
            })?;
            return self.real_sum(terms, span).map(Value::Real);
        }
        self.check_quantifier_end(quantifier, body)?;
        let is_forall = quantifier == Quantifier::Forall;
        let (inner, outer) =
            if is_forall { (Junction::Or, Junction::And) } else { (Junction::And, Junction::Or) };
        let members = self.for_each_process(variable, template, |this, process| {
            let is_absent = this.is_absent(process);
            let guard = Test::new(if is_forall { is_absent } else { fold::not(is_absent) }, span);
            let members = vec![(Truth::Test(guard), span), (this.truth(body)?, body.span)];
            let member = this.join(inner, members, span)?;
            Ok((this.as_truth(member, body)?, span))
        })?;
        self.join(outer, members, span)
    }

    /// Calls `lower` for each process in the pool of `template`, with `variable` standing for it.
    pub(crate) fn for_each_process<T>(
        &mut self,
        variable: &Name,
        template: &Name,
        mut lower: impl FnMut(&mut Self, ProcessId) -> Lowered<T>,
    ) -> Lowered<Vec<T>> {
        let pool = self.pool(template).and_then(|it| it.instances.first().zip(it.instances.last()));
        let Some((first, last)) = pool else { return Ok(Vec::new()) };
        let numbers = Range { low: first.process.0 as i32, high: last.process.0 as i32 };
        let mut all = Vec::new();
        self.repeat(numbers, template.span, |this, number| {
            let process = Value::Process(Expr::Constant(number), numbers);
            all.push(
                this.binding(variable, Ok(process), |this| lower(this, ProcessId(number as u32)))?,
            );
            Ok(())
        })?;
        Ok(all)
    }

    /// The test that a process of a pool does not exist.
    pub(crate) fn is_absent(&self, id: ProcessId) -> Expr {
        let process = self.model.network.process(id);
        Expr::At(id, process.location, process.locations.len() as u32 - 1)
    }

    /// Over dynamic processes, UPPAAL ends a quantifier after its first pair of parentheses, whereas
    /// our parser reads on as for any other. This refuses the bodies for which that matters.
    pub(crate) fn check_quantifier_end(
        &mut self,
        quantifier: Quantifier,
        body: &ast::Expr,
    ) -> Lowered<()> {
        let first = match (&body.kind, quantifier) {
            (ExprKind::And(members), Quantifier::Forall)
            | (ExprKind::Or(members), Quantifier::Exists) => &members[0],
            (ExprKind::Binary { left, .. } | ExprKind::Conditional(left, ..), _) => left,
            _ => return Ok(()),
        };
        if first.span.start != body.span.start || !self.sources.text(first.span).starts_with('(') {
            return Ok(());
        }
        let message = "it is unclear where this quantifier over processes ends";
        let diagnostic =
            at(codes::DYNAMIC_PROCESS, body.span, message, "all of this, or only its first part");
        self.fail(
            diagnostic
                .help("put parentheses around the whole quantifier, or around its whole body"),
        )
    }

    /// Refuses a `foreach` that is not a whole expression of `simulate`.
    pub(crate) fn misplaced_foreach(&mut self, span: Span) -> Value {
        self.refuse_dynamic("`foreach` can only be a whole expression of `simulate`", "", span)
    }

    fn not_dynamic<T>(&mut self, name: &Name) -> Lowered<T> {
        let message = format!("`{}` is not a dynamic template", name.text);
        let diagnostic = at(codes::DYNAMIC_PROCESS, name.span, message, "not declared `dynamic`");
        self.fail(
            diagnostic.help(format!(
                "announce it in the global declarations: `dynamic {}(...);`",
                name.text
            )),
        )
    }

    /// The pool of processes of a dynamic template. A template that nothing spawns has none.
    fn pool(&self, name: &Name) -> Option<&DynamicTemplate> {
        self.model.network.dynamic.iter().find(|template| template.name == name.text)
    }

    fn refuse_outside_statistics(&mut self, span: Span) -> Value {
        self.refuse_dynamic("only a statistical query can ask about dynamic processes", "", span)
    }

    fn refuse_dynamic(&mut self, message: &str, remark: &str, span: Span) -> Value {
        self.refuse(at(codes::DYNAMIC_PROCESS, span, message, remark));
        Value::int(fold::OPAQUE)
    }
}
