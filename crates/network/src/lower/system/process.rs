//! Makes a process of a template whose parameters are bound.

use indexmap::IndexMap;
use timedart_parser::Span;
use timedart_parser::document::{self, Template};

use crate::ir::footprint::Footprint;
use crate::lower::Lowerer;
use crate::lower::body::Context;
use crate::lower::budget::Resource;
use crate::lower::names::symbol::{Scope, Symbol};
use crate::lower::report::Lowered;
use crate::lower::types::value::{Object, Value};
use crate::{
    Actual, Address, Cell, Condition, Expr, Location, LocationKind, Process, ProcessId, Range,
    Storage,
};

/// The process being built.
pub(crate) struct Instance<'a> {
    pub(crate) name: String,
    pub(crate) template: &'a Template,
    /// The template's position among the templates.
    pub(crate) number: usize,
    pub(crate) priority: u32,
    /// Its first cell.
    pub(crate) start: Address,
    /// The cell that `exit()` sets, if the process is in the pool of a dynamic template.
    pub(crate) exit_flag: Option<Address>,
}

impl<'a> Lowerer<'a> {
    /// Takes note of a template and the names of its locations, and gives its number.
    pub(crate) fn index_locations(&mut self, template: &'a Template) -> usize {
        let mut by_name: IndexMap<String, u32> = IndexMap::new();
        for (index, location) in (0..).zip(&template.locations) {
            if let Some(first) = by_name.insert(location.name.text.clone(), index)
                && location.named
            {
                self.duplicate(&location.name, template.locations[first as usize].name.span);
            }
        }
        self.model.locations.push(by_name);
        self.templates.push(template);
        self.templates.len() - 1
    }

    pub(crate) fn process(&mut self) -> Lowered<()> {
        let instance = self.instance.as_ref().expect("a process has been begun");
        let Instance { template, number, priority, start, exit_flag, .. } = *instance;
        let name = instance.name.clone();
        self.hold(name.heap(), template.name.span)?;
        let arguments = self.actuals(start);
        template.declarations.iter().for_each(|declaration| self.declaration(declaration));
        self.check_location_names(template, number);
        let size = (template.locations.len() + template.declarations.len()) as u64;
        self.spend(Resource::Code, size, template.name.span)?;
        let mut locations: Vec<_> =
            template.locations.iter().map(|location| self.location(location)).collect();
        let mut initial = template.initial.ok_or_else(|| self.unparsed()).unwrap_or_default();
        if exit_flag.is_some() {
            initial = locations.len();
            locations.push(absent(template));
        }
        let range = Range { low: 0, high: locations.len().max(1) as i32 - 1 };
        let network = &mut self.model.network;
        let location = network.memory.field(range, initial as i32, Storage::State);
        let cell = network.memory.push(Cell::Variable(location));
        let id = ProcessId::new(network.processes.len());
        let cells = start..network.memory.end();
        network.processes.push(Process {
            name,
            template: number,
            arguments,
            cells,
            location,
            locations,
            priority,
        });
        self.edges(id, template);
        let scope = self.environment.scopes.pop().unwrap_or_default();
        let names = scope.keys().map(|name| name.bytes() + size_of::<(Symbol, Span)>());
        let bytes = size_of::<(Process, Scope)>() + names.sum::<usize>();
        self.model.processes.push((scope, cell));
        self.keep(bytes, template.name.span)?;
        self.budget.overdrawn.map_or(Ok(()), Err)
    }

    /// What the parameters stand for. They are all that is in the process's scope so far.
    fn actuals(&self, own: Address) -> Vec<Actual> {
        let memory = &self.model.network.memory;
        let symbols = self.environment.scopes.last().into_iter().flat_map(Scope::values);
        let actuals = symbols.filter_map(|(symbol, _)| match symbol {
            Symbol::Value(Value::Discrete(Expr::Constant(value), _)) => Some(Actual::Value(*value)),
            Symbol::Value(Value::Object(Object { place, ty, .. })) => {
                let start = place.address()?;
                if start >= own
                    && ty.is_discrete()
                    && let Cell::Variable(field) = memory.cell(start)
                {
                    return Some(Actual::Value(field.get(memory.initial())));
                }
                Some(Actual::Cells(start..Address(start.0 + ty.cells())))
            }
            _ => None,
        });
        actuals.collect()
    }

    fn location(&mut self, location: &document::Location) -> Location {
        let invariant = location.invariant.as_ref().and_then(|label| {
            self.label(Context::Invariant, |this| this.condition(&label.value)).ok()
        });
        let compiled = Location {
            name: location.name.text.clone(),
            span: location.name.span,
            kind: location.kind,
            rate: self.stochastic_label(Context::Rate, location.rate.as_ref()),
            invariant: invariant.unwrap_or(Condition::TRUE),
            edges: Vec::new(),
        };
        _ = self.keep(compiled.bytes(), location.name.span);
        compiled
    }

    /// `P.name` must mean one thing, so locations and local names must differ.
    fn check_location_names(&mut self, template: &Template, number: usize) {
        let clashes: Vec<_> = self.environment.scopes[0]
            .iter()
            .filter(|(_, (symbol, _))| !matches!(symbol, Symbol::Broken(_)))
            .filter_map(|(name, (_, span))| Some((*self.model.locations[number].get(name)?, *span)))
            .collect();
        for (location, first) in clashes {
            self.duplicate(&template.locations[location as usize].name, first);
        }
    }
}

/// The location of a dynamic process that does not exist.
fn absent(template: &Template) -> Location {
    Location {
        name: String::new(),
        span: template.name.span,
        kind: LocationKind::Normal,
        rate: None,
        invariant: Condition::TRUE,
        edges: Vec::new(),
    }
}
