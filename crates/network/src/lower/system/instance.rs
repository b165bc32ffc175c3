//! Binds the parameters of templates and instantiations.

use std::mem;

use timedart_parser::Span;
use timedart_parser::ast::{self, Name, Parameter, Passing};
use timedart_parser::document::{Instantiation, Item};

use super::process::Instance;
use crate::lower::body::Context;
use crate::lower::budget::{Resource, size};
use crate::lower::decl::initialiser::InitialCellValues;
use crate::lower::names::scope::Environment;
use crate::lower::names::symbol::{Blueprint, Symbol};
use crate::lower::report::{Lowered, Mode, at};
use crate::lower::types::signature::passing;
use crate::lower::types::ty::{Domain, Qualified, Type};
use crate::lower::types::value::{Access, Object, Value};
use crate::lower::{FaithfulModel, Lowerer};
use crate::{Expr, Range, codes};

/// What a sketch gives a parameter if its range allows: enough for sizes such as `N - 1`.
const MADE_UP: i32 = 2;

/// A name on the system line.
pub(crate) struct Entry<'a> {
    pub(crate) name: &'a Name,
    pub(crate) blueprint: Blueprint,
    pub(crate) priority: u32,
}

impl<'a> Lowerer<'a> {
    /// Makes the processes for one name on the system line.
    pub(crate) fn expand(&mut self, entry: &Entry<'a>) -> Lowered<()> {
        let Entry { name, blueprint, priority } = *entry;
        let domains = self.open_parameters(entry).inspect_err(|_| self.sketch_listed(blueprint))?;
        let count = domains.iter().fold(1, |count, it| size(it.range).saturating_mul(count));
        self.spend(Resource::Processes, count, name.span)?;
        let first = self.model.network.processes.len() as i32;
        let numbers = Range { low: first, high: first + count as i32 - 1 };
        self.repeat(numbers, name.span, |this, number| {
            let values = digits((number - first) as u64, &domains);
            let texts: Vec<_> = values.iter().map(i32::to_string).collect();
            let full_name = match texts.is_empty() {
                true => name.text.clone(),
                false => format!("{}({})", name.text, texts.join(",")),
            };
            let mut values = values.into_iter();
            this.instantiate(blueprint, full_name, priority, |_| {
                values.next().into_iter().collect()
            })
        })?;
        let listed = match domains.is_empty() {
            true => Value::Process(Expr::Constant(first), numbers),
            false => Value::Family(self.number_table(&domains, numbers, name.span)?, numbers),
        };
        self.model.listed.insert(name.text.clone(), listed);
        Ok(())
    }

    /// Checks blueprints with made-up parameters, before there is any process, and leaves the model as it was.
    pub(crate) fn sketch(&mut self, blueprints: &[Blueprint]) {
        let Some(first) = blueprints.first().map(|it| self.templates[it.template].name.span) else {
            return;
        };
        // The copy takes as much again.
        let bytes = self.model.bytes;
        if self.hold(bytes, first).is_err() {
            return;
        }
        let (kept, budget) = (self.model.clone(), self.budget);
        self.reporter.set_mode(Mode::Sketch);
        for &blueprint in blueprints {
            self.begin(blueprint, String::new(), 0);
            _ = self.bind_open(blueprint, made_up).and_then(|()| match self.item(blueprint) {
                Item::Instantiation(instantiation) => self.descend(instantiation).map(drop),
                _ => self.process(),
            });
        }
        self.reporter.set_mode(Mode::Build);
        *self.model = FaithfulModel { bytes, advised: self.model.advised, ..kept };
        self.budget = budget;
        (self.environment, self.instance) = (Environment::GLOBAL, None);
    }

    /// Checks the template of a name on the system line that has failed to expand.
    fn sketch_listed(&mut self, blueprint: Blueprint) {
        self.reporter.set_mode(Mode::Sketch);
        _ = self.instantiate(blueprint, String::new(), 0, made_up);
        self.reporter.set_mode(Mode::Build);
    }

    /// Makes one process. `open` gives the cells of each parameter that the blueprint leaves open.
    fn instantiate(
        &mut self,
        mut blueprint: Blueprint,
        name: String,
        priority: u32,
        open: impl FnMut(&Qualified) -> Vec<i32>,
    ) -> Lowered<()> {
        self.begin(blueprint, name, priority);
        let made = self.bind_open(blueprint, open).and_then(|()| {
            while let Item::Instantiation(instantiation) = self.item(blueprint) {
                blueprint = self.descend(instantiation)?;
            }
            self.process()
        });
        (self.environment, self.instance) = (Environment::GLOBAL, None);
        made
    }

    pub(crate) fn begin(&mut self, blueprint: Blueprint, name: String, priority: u32) {
        let (template, number) = (self.templates[blueprint.template], blueprint.template);
        let start = self.model.network.memory.end();
        self.instance = Some(Instance { name, template, number, priority, start, exit_flag: None });
        self.environment = Environment::of(blueprint);
    }

    pub(crate) fn parameters(&mut self, blueprint: Blueprint) -> Lowered<&'a [Parameter]> {
        match self.item(blueprint) {
            Item::Instantiation(instantiation) => Ok(&instantiation.parameters),
            _ => self.templates[blueprint.template]
                .parameters
                .as_deref()
                .ok_or_else(|| self.unparsed()),
        }
    }

    /// An instantiation only hands its values on, so they are constants whatever it says.
    pub(crate) fn parameter_type(
        &mut self,
        parameter: &Parameter,
        owner: Blueprint,
    ) -> Lowered<Qualified> {
        let base = self.ty(&parameter.ty);
        let mut declared = self.object_type(base, &parameter.name, &parameter.dimensions)?;
        declared.constant |= matches!(self.item(owner), Item::Instantiation(_))
            && passing(parameter, &declared.ty) == Passing::Value
            && !declared.ty.layout().clocks;
        Ok(declared)
    }

    /// The values that the system line expands each parameter over.
    fn open_parameters(&mut self, entry: &Entry<'a>) -> Lowered<Vec<Domain>> {
        let parameters = self.parameters(entry.blueprint)?;
        self.environment = Environment::of(entry.blueprint);
        let domains = parameters.iter().map(|parameter| {
            let ty = self.parameter_type(parameter, entry.blueprint)?.ty;
            match (parameter.passing, ty.domain()) {
                (Passing::Value, Some(domain)) if !matches!(ty, Type::Int(None)) => Ok(domain),
                _ => {
                    let (template, open) = (&entry.name.text, &parameter.name);
                    let message = format!("`{template}` needs an argument for `{}`", open.text);
                    let help = format!(
                        "write `{template}1 = {template}(...);` and list `{template}1`; \
                         only a bounded integer or scalar, passed by value, can be left open"
                    );
                    let diagnostic =
                        at(codes::OPEN_PARAMETER, entry.name.span, message, "listed here");
                    self.fail(diagnostic.label(open.span, "this parameter").help(help))
                }
            }
        });
        let domains = domains.collect();
        self.environment = Environment::GLOBAL;
        domains
    }

    fn bind_open(
        &mut self,
        blueprint: Blueprint,
        mut cells: impl FnMut(&Qualified) -> Vec<i32>,
    ) -> Lowered<()> {
        for parameter in self.parameters(blueprint)? {
            let value = self.parameter_type(parameter, blueprint).and_then(|declared| {
                self.spend(Resource::Code, declared.ty.cells().into(), parameter.name.span)?;
                let mut contents = InitialCellValues::new(&declared.ty, cells(&declared));
                contents.doubles.fill(MADE_UP.into());
                self.define(&declared, &parameter.name, contents)
            });
            self.environment.parameters.push((parameter.name.clone(), value.into()));
        }
        self.declare_parameters();
        Ok(())
    }

    /// Parameters come into scope only after their whole list.
    pub(crate) fn declare_parameters(&mut self) {
        for (name, symbol) in mem::take(&mut self.environment.parameters) {
            self.declare(&name, symbol);
        }
    }

    /// Moves from an instantiation's scope to that of what it instantiates.
    fn descend(&mut self, instantiation: &Instantiation) -> Lowered<Blueprint> {
        let Instantiation { template, arguments, span, .. } = instantiation;
        self.spend(Resource::Code, 1, *span)?;
        let inner = self.blueprint(template)?;
        let parameters = self.parameters(inner)?;
        let mut matched = Ok(());
        if parameters.len() != arguments.len() {
            let diagnostic =
                self.argument_count(template.span, parameters.len(), arguments.len(), *span);
            matched = self.fail(self.with_declaration(diagnostic, &template.text));
        }
        let mut caller = mem::replace(&mut self.environment, Environment::of(inner));
        for (position, parameter) in parameters.iter().enumerate() {
            let declared = self.parameter_type(parameter, inner);
            mem::swap(&mut self.environment, &mut caller);
            let value =
                matched.and(declared).and_then(|it| self.bind(parameter, it, &arguments[position]));
            mem::swap(&mut self.environment, &mut caller);
            self.environment.parameters.push((parameter.name.clone(), value.into()));
        }
        self.declare_parameters();
        Ok(inner)
    }

    fn bind(
        &mut self,
        parameter: &Parameter,
        declared: Qualified,
        argument: &ast::Expr,
    ) -> Lowered<Value> {
        let name = &parameter.name;
        if passing(parameter, &declared.ty) == Passing::Reference {
            let value = self.label(Context::Address, |this| this.expr(argument))?;
            let is_variable = matches!(&value, Value::Object(it) if it.access != Access::Constant);
            if is_variable || !declared.constant {
                let object = self.check_reference(name, &declared, value, argument)?;
                let access = match object.access {
                    Access::Mutable(_) if declared.constant => Access::ReadOnly,
                    other => other,
                };
                let address = self.address(&object, argument.span)?;
                // A clock is hybrid or not by its own declaration.
                let ty =
                    if declared.ty.is_hybrid_like(&object.ty) { declared.ty } else { object.ty };
                return Ok(Value::Object(Object::at(address, ty, access)));
            }
        }
        if declared.ty.layout().clocks && self.names_a_clock(argument) {
            let message = format!("`{}` must be a reference to be given a clock", name.text);
            let diagnostic =
                at(codes::REFERENCE_ARGUMENT, argument.span, message, "this is a clock");
            let help = format!("write `&{}` to share the clock", name.text);
            return self
                .fail(diagnostic.label(name.span, "passed by value to this parameter").help(help));
        }
        let contents =
            self.contents(&declared, name, |this| this.part(&declared.ty, argument, 0))?;
        self.define(&declared, name, contents)
    }

    fn names_a_clock(&self, argument: &ast::Expr) -> bool {
        let ast::ExprKind::Name(name) = &argument.kind else { return false };
        let symbol = self.lookup(name).map(|found| found.symbol);
        matches!(symbol, Some(Symbol::Value(Value::Object(it))) if it.ty.layout().clocks)
    }

    /// The numbers of an expanded template's processes, as an array indexed by its parameters.
    fn number_table(&mut self, domains: &[Domain], numbers: Range, span: Span) -> Lowered<Object> {
        let mut ty = Type::INT;
        for domain in domains.iter().rev() {
            ty = self.array(ty, Domain { set: None, ..*domain }, span)?;
        }
        self.table(ty, (numbers.low..=numbers.high).collect(), span)
    }
}

/// The values at this position among all combinations, in which the last changes fastest.
fn digits(mut position: u64, domains: &[Domain]) -> Vec<i32> {
    let mut values = vec![0; domains.len()];
    for (value, domain) in values.iter_mut().zip(domains).rev() {
        *value = domain.range.low + (position % size(domain.range)) as i32;
        position /= size(domain.range);
    }
    values
}

fn made_up(declared: &Qualified) -> Vec<i32> {
    declared.ranges().iter().map(|range| MADE_UP.clamp(range.low, range.high)).collect()
}
