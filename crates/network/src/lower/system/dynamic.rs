//! Makes the pools of processes for the templates that are spawned.

use timedart_parser::Span;
use timedart_parser::ast::Name;

use crate::lower::Lowerer;
use crate::lower::budget::Resource;
use crate::lower::decl::initialiser::{InitialCellValues, InitialiserValue};
use crate::lower::expr::assign::Stored;
use crate::lower::names::scope::Environment;
use crate::lower::names::symbol::Blueprint;
use crate::lower::report::{Lowered, at};
use crate::lower::types::dynamic::SpawnQueue;
use crate::lower::types::ty::{Likeness, Type, default_value};
use crate::{DynamicInstance, DynamicTemplate, Expr, Node, ProcessId, Range, RealExpr, codes};

impl Lowerer<'_> {
    /// Makes a pool for each template that a process can spawn, the spawned ones included.
    pub(crate) fn make_pools(&mut self) -> Lowered<()> {
        while let Some((name, queue, spawn)) = self.template_without_pool() {
            self.make_pool(&Name { text: name, span: queue.span }, &queue, spawn)?;
        }
        Ok(())
    }

    /// A dynamic template that has no pool yet, with a `spawn` of it that can run.
    fn template_without_pool(&self) -> Option<(String, SpawnQueue, Span)> {
        let (network, declared) = (&self.model.network, &self.model.dynamic);
        if network.dynamic.len() == declared.len() {
            return None;
        }
        let hooks = [&network.setup, &network.before_update, &network.after_update];
        let updates = network.edges.iter().map(|edge| &edge.update).chain(hooks).flatten();
        network.reachable_from(updates.map(Node::Expr)).find_map(|node| {
            let Node::Expr(Expr::Postfix(_, place, span)) = node else { return None };
            let (name, queue) =
                declared.iter().find(|(_, it)| place.address() == Some(it.counter))?;
            let has_pool = network.dynamic.iter().any(|template| template.name == *name);
            (!has_pool).then(|| (name.clone(), queue.clone(), *span))
        })
    }

    fn make_pool(&mut self, name: &Name, queue: &SpawnQueue, spawn: Span) -> Lowered<()> {
        let blueprint = self.blueprint(name)?;
        let size = DynamicTemplate::POOL as i32;
        self.spend(Resource::Processes, DynamicTemplate::POOL.into(), name.span)?;
        let (_, existing) = self.hidden_variable(Range { low: 0, high: size });
        let mut instances = Vec::new();
        self.repeat(Range { low: 0, high: size - 1 }, name.span, |this, number| {
            this.begin(blueprint, format!("{}({number})", name.text), 0);
            let instance = this.pooled_process(blueprint, queue);
            (this.environment, this.instance) = (Environment::GLOBAL, None);
            instances.push(instance?);
            // An error in the template need not be found again in each process.
            if this.reporter.is_clean() { Ok(()) } else { Err(this.unparsed()) }
        })?;
        self.model.network.dynamic.push(DynamicTemplate {
            name: name.text.clone(),
            span: spawn,
            requested: queue.requested,
            existing,
            initial: self.templates[blueprint.template].initial.unwrap_or_default() as u32,
            instances,
        });
        Ok(())
    }

    fn pooled_process(
        &mut self,
        blueprint: Blueprint,
        queue: &SpawnQueue,
    ) -> Lowered<DynamicInstance> {
        let (flag, exits) = self.hidden_variable(Range { low: 0, high: 1 });
        self.instance.as_mut().expect("a process has been begun").exit_flag = Some(flag);
        let (process, earlier_setup) =
            (ProcessId::new(self.model.network.processes.len()), self.model.network.setup.len());
        self.bind_to_queue(blueprint, queue)?;
        self.process()?;
        Ok(DynamicInstance {
            process,
            exits,
            setup: self.model.network.setup.split_off(earlier_setup),
        })
    }

    /// Makes each parameter a variable whose initialiser reads the queue.
    fn bind_to_queue(&mut self, blueprint: Blueprint, queue: &SpawnQueue) -> Lowered<()> {
        let (parameters, announced) =
            (self.parameters(blueprint)?, queue.parameters.as_deref().unwrap_or_default());
        let types =
            self.each(parameters, |this, parameter| this.parameter_type(parameter, blueprint))?;
        let mut pairs = types.iter().zip(announced);
        if types.len() != announced.len()
            || !pairs.all(|(own, it)| own.ty.is_like(&it.ty, Likeness::Sizes))
        {
            let template = &self.templates[blueprint.template].name;
            let message = format!(
                "the parameters of `{}` differ from those that are announced",
                template.text
            );
            let diagnostic = at(codes::TYPE_MISMATCH, template.span, message, "the template");
            return self.fail(diagnostic.label(queue.span, "its announcement"));
        }
        for ((parameter, declared), place) in
            parameters.iter().zip(types).zip(queue.arguments(queue.span))
        {
            let value = match declared.ty {
                Type::Double => Stored::Real(RealExpr::Load(Box::new(place))),
                ref ty if ty.is_discrete() => Stored::Cell(Expr::Load(Box::new(place))),
                ref ty => Stored::Cells(ty.cells(), place),
            };
            let cells = declared.ranges().into_iter().map(default_value).collect();
            let mut contents = InitialCellValues::new(&declared.ty, cells);
            contents.deferred.push(InitialiserValue {
                offset: 0,
                value,
                span: parameter.name.span,
            });
            let value = self.define(&declared, &parameter.name, contents);
            self.environment.parameters.push((parameter.name.clone(), value.into()));
        }
        self.declare_parameters();
        Ok(())
    }
}
