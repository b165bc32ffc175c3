//! Says why a name is unknown.

use timedart_parser::ast::{Declaration, Dimension, Name, Parameter};
use timedart_parser::document::Item;
use timedart_parser::{Diagnostic, Span};

use super::spelling;
use super::symbol::Symbol;
use crate::codes;
use crate::lower::Lowerer;
use crate::lower::body::Context;
use crate::lower::report::{Reported, at};

/// Advice takes a search through the model, so a model and its queries get it only this many times.
const ADVISED: usize = 200;

/// How an unknown name is used.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Usage {
    Call,
    Other,
}

/// How UPPAAL says what other languages say with `name`.
fn in_other_languages(name: &str, usage: Usage) -> Option<&'static str> {
    Some(match name.to_lowercase().as_str() {
        "min" if usage == Usage::Call => "the lesser of two integers is `a <? b`",
        "max" if usage == Usage::Call => "the greater of two integers is `a >? b`",
        "bool" | "boolean" => "the type is called `bool`",
        "int" | "integer" => "the type is called `int`",
        "chan" | "channel" => "the type is called `chan`",
        "clock" => "the type is called `clock`",
        "double" | "float" | "real" => "the type is called `double`",
        "byte" | "char" | "short" | "long" | "unsigned" | "uint32_t" => {
            "give an `int` its range instead, as in `int[0,255]`"
        }
        _ => return None,
    })
}

/// The names that a declaration introduces.
fn declared(declaration: &Declaration) -> Vec<&Name> {
    match declaration {
        Declaration::Variables(variables) | Declaration::Typedef(variables) => {
            variables.declarators.iter().map(|declarator| &declarator.name).collect()
        }
        Declaration::Function(function) => vec![&function.name],
        Declaration::External(names) => names.iter().collect(),
        _ => Vec::new(),
    }
}

/// The parameters of an item, and of each function in it.
fn parameter_lists(item: &Item) -> Vec<&[Parameter]> {
    fn of_function(declaration: &Declaration) -> Option<&[Parameter]> {
        if let Declaration::Function(it) = declaration { Some(&it.parameters) } else { None }
    }
    match item {
        Item::Declaration(declaration) => of_function(declaration).into_iter().collect(),
        Item::Template(template) => {
            let functions = template.declarations.iter().filter_map(of_function);
            functions.chain(template.parameters.as_deref()).collect()
        }
        Item::Instantiation(instantiation) => vec![&instantiation.parameters],
        Item::System(_) => Vec::new(),
    }
}

impl Lowerer<'_> {
    /// Reports a diagnostic, with help if that is still worth the search.
    pub(crate) fn advise(
        &mut self,
        plain: Diagnostic,
        help: impl FnOnce(&Self) -> Option<String>,
    ) -> Reported {
        let help = if self.deserves_advice(&plain) { help(self) } else { None };
        self.report(Diagnostic { help, ..plain })
    }

    pub(crate) fn unknown_name(&mut self, name: &str, usage: Usage, span: Span) -> Reported {
        let message = format!("unknown name `{name}`");
        let plain = at(codes::UNKNOWN_NAME, span, message, "not declared");
        if !self.deserves_advice(&plain) {
            return self.report(plain);
        }
        if let Some(&(_, later)) = self.environment.hidden.iter().find_map(|scope| scope.get(name))
        {
            let message = format!("`{name}` is used before it is selected");
            let diagnostic = at(codes::UNKNOWN_NAME, span, message, "used here")
                .label(later, "selected here")
                .help("UPPAAL reads labels in the order of the file: put the select first");
            return self.report(diagnostic);
        }
        let is_process = self.process_in_template(name).is_some();
        let diagnostic = match self.later_declaration(name, span).filter(|_| !is_process) {
            Some(later) => {
                let message = format!("`{name}` is used before it is declared");
                at(codes::UNKNOWN_NAME, span, message, "used here")
                    .label(later, "declared here")
                    .help("move the declaration above its first use")
            }
            None => Diagnostic { help: self.advice(name, usage, span), ..plain },
        };
        self.report(diagnostic)
    }

    fn deserves_advice(&mut self, diagnostic: &Diagnostic) -> bool {
        let deserves = self.model.advised < ADVISED && !self.reporter.has(diagnostic);
        self.model.advised += usize::from(deserves);
        deserves
    }

    fn advice(&self, name: &str, usage: Usage, span: Span) -> Option<String> {
        let locals = self.environment.scopes.iter().rev().flat_map(|scope| scope.keys());
        let globals = self.model.globals.keys().take(self.environment.horizon);
        let literals = ["true".to_owned(), "false".to_owned()];
        self.fellow_parameter(name, span)
            .or_else(|| self.own_location(name))
            .or_else(|| self.process_in_template(name))
            .or_else(|| self.owning_process(name))
            .or_else(|| spelling::did_you_mean(name, locals.chain(globals).chain(&literals)))
            .or_else(|| self.owning_template(name))
            .or_else(|| in_other_languages(name, usage).map(String::from))
    }

    pub(crate) fn later_declaration(&self, name: &str, after: Span) -> Option<Span> {
        let locals = self.instance.iter().flat_map(|instance| &instance.template.declarations);
        let globals = self.document?.items.iter().flat_map(|item| match item {
            Item::Declaration(declaration) => declared(declaration),
            Item::Template(template) => vec![&template.name],
            Item::Instantiation(instantiation) => vec![&instantiation.name],
            Item::System(_) => Vec::new(),
        });
        let mut all = locals.flat_map(declared).chain(globals);
        all.find(|later| later.text == name && later.span > after).map(|later| later.span)
    }

    /// In a list of parameters, the name of another of them.
    fn fellow_parameter(&self, name: &str, span: Span) -> Option<String> {
        let mut lists = self.document?.items.iter().flat_map(parameter_lists);
        let holds_span = |list: &&[Parameter]| {
            let ends = list.last().into_iter().flat_map(|last| {
                let sizes = last.dimensions.iter().map(|dimension| match dimension {
                    Dimension::Size(size) => size.span,
                    Dimension::Range(range) => range.span,
                });
                sizes.chain([last.name.span])
            });
            let whole = ends.chain(list.first().map(|first| first.ty.span)).reduce(Span::to);
            whole.is_some_and(|whole| whole.to(span) == whole)
        };
        let is_fellow = lists.find(holds_span)?.iter().any(|it| it.name.text == name);
        is_fellow.then(|| {
            format!("the parameter `{name}` is in scope only after the whole list: use a global constant")
        })
    }

    fn own_location(&self, name: &str) -> Option<String> {
        let is_location = self.model.locations[self.instance.as_ref()?.number].contains_key(name);
        is_location.then(|| format!("`{name}` is a location, and only a query can test one"))
    }

    /// In a template, a name that only the system has.
    fn process_in_template(&self, name: &str) -> Option<String> {
        self.instance.as_ref().filter(|_| self.body.context != Context::Constant)?;
        let (symbol, _) = self.model.globals.get(name)?;
        matches!(symbol, Symbol::Blueprint(_)).then(|| {
            format!(
                "only a query can look into the process `{name}`; processes share global variables"
            )
        })
    }

    /// In a query, the process whose name must come first.
    fn owning_process(&self, name: &str) -> Option<String> {
        if self.document.is_some() {
            return None;
        }
        let mut processes = self.model.network.processes.iter().zip(&self.model.processes);
        let (owner, _) = processes.find(|(process, (scope, _))| {
            scope.contains_key(name) || self.model.locations[process.template].contains_key(name)
        })?;
        Some(format!("`{name}` belongs to a process: write `{}.{name}`", owner.name))
    }

    fn owning_template(&self, name: &str) -> Option<String> {
        let owner = self.document?.items.iter().find_map(|item| {
            let Item::Template(template) = item else { return None };
            let mut locals = template.declarations.iter().flat_map(declared);
            locals.any(|local| local.text == name).then_some(&template.name.text)
        })?;
        Some(format!("template {owner} has a local `{name}`; declare it globally to share it"))
    }
}
