//! Which names are in sight, and where.

use timedart_parser::ast::{self, ExprKind, Name};
use timedart_parser::{Diagnostic, Span};

use super::advice::Usage;
use super::prelude;
use super::symbol::{Blueprint, Scope, Symbol};
use crate::lower::Lowerer;
use crate::lower::body::Context;
use crate::lower::report::{Lowered, Reported, at};
use crate::lower::types::value::Value;
use crate::{FunctionId, codes};

/// The names in sight.
pub(crate) struct Environment {
    /// How many of the global names.
    pub(crate) horizon: usize,
    /// The scopes inside the global one, outermost first.
    pub(crate) scopes: Vec<Scope>,
    /// The scopes of `select` names that are written after the label being compiled.
    pub(crate) hidden: Vec<Scope>,
    /// The parameters of a template that have been bound, while the rest of their list is not.
    pub(crate) parameters: Vec<(Name, Symbol)>,
}

impl Environment {
    pub(crate) const GLOBAL: Environment = Environment {
        horizon: usize::MAX,
        scopes: Vec::new(),
        hidden: Vec::new(),
        parameters: Vec::new(),
    };

    /// What a blueprint sees before its parameters are declared.
    pub(crate) fn of(blueprint: Blueprint) -> Environment {
        Environment {
            horizon: blueprint.horizon,
            scopes: vec![Scope::new()],
            ..Environment::GLOBAL
        }
    }
}

/// The result of looking a name up.
pub(crate) struct ResolvedName {
    pub(crate) symbol: Symbol,
    /// Where it is declared, unless it is built in.
    pub(crate) span: Option<Span>,
    /// Which of the environment's scopes it is in, unless it is global.
    pub(crate) scope: Option<usize>,
}

impl Lowerer<'_> {
    pub(crate) fn lookup(&self, name: &str) -> Option<ResolvedName> {
        let found = |(symbol, span): &(Symbol, Span), scope| ResolvedName {
            symbol: symbol.clone(),
            span: Some(*span),
            scope,
        };
        for (index, scope) in self.environment.scopes.iter().enumerate().rev() {
            if let Some(entry) = scope.get(name) {
                return Some(found(entry, Some(index)));
            }
        }
        match self.model.globals.get_full(name) {
            Some((index, _, entry)) if index < self.environment.horizon => Some(found(entry, None)),
            _ => {
                prelude::symbol(name).map(|symbol| ResolvedName { symbol, span: None, scope: None })
            }
        }
    }

    /// Looks up a name that must be there.
    pub(crate) fn resolve(&mut self, name: &str, span: Span) -> Lowered<ResolvedName> {
        match self.lookup(name).or_else(|| self.earlier_parameter(name, span)) {
            Some(ResolvedName { symbol: Symbol::Broken(reported), .. }) => Err(reported),
            Some(found) => Ok(found),
            None => Err(self.unknown_name(name, Usage::Other, span)),
        }
    }

    /// UPPAAL does not let a parameter's type use an earlier parameter. Where no global has the name
    /// the meaning is clear, so that is accepted with a warning.
    fn earlier_parameter(&mut self, name: &str, span: Span) -> Option<ResolvedName> {
        let (declared, symbol) =
            self.environment.parameters.iter().find(|(it, _)| it.text == name)?.clone();
        let message = format!("UPPAAL does not see the parameter `{name}` in its own list");
        let warning = at(codes::PARAMETER_IN_TYPE, span, message, "taken to be the parameter")
            .label(declared.span, "declared here")
            .help("use a global constant, or UPPAAL will refuse the model");
        self.report(warning);
        Some(ResolvedName { symbol, span: Some(declared.span), scope: None })
    }

    /// Adds a name to the innermost scope.
    pub(crate) fn declare(&mut self, name: &Name, symbol: Symbol) {
        let (symbol, span) = match self.innermost().get(&name.text) {
            // What did not parse may only have seemed to declare the name.
            Some((Symbol::Broken(reported), first)) => (Symbol::Broken(*reported), *first),
            Some((_, first)) if matches!(symbol, Symbol::Broken(_)) => (symbol, *first),
            // Its uses could mean either declaration, so they are not checked.
            Some(&(_, first)) => (Symbol::Broken(self.duplicate(name, first)), first),
            None => (symbol, name.span),
        };
        if self.body.context == Context::Function {
            // Functions do not nest, so the one that is being compiled gets the next id.
            let function = FunctionId::new(self.model.network.functions.len());
            self.model.function_locals.insert((function, span), symbol.clone());
        }
        self.innermost().insert(name.text.clone(), (symbol, span));
    }

    pub(crate) fn innermost(&mut self) -> &mut Scope {
        self.environment.scopes.last_mut().unwrap_or(&mut self.model.globals)
    }

    pub(crate) fn duplicate(&mut self, name: &Name, first: Span) -> Reported {
        let message = format!("`{}` is declared twice", name.text);
        let diagnostic = at(codes::DUPLICATE_NAME, name.span, message, "declared again here");
        self.report(diagnostic.label(first, "first declared here"))
    }

    pub(crate) fn scoped<T>(&mut self, lower: impl FnOnce(&mut Self) -> T) -> T {
        self.environment.scopes.push(Scope::new());
        let result = lower(self);
        self.environment.scopes.pop();
        result
    }

    /// Compiles something with one more name in sight.
    pub(crate) fn binding<T>(
        &mut self,
        name: &Name,
        value: Lowered<Value>,
        lower: impl FnOnce(&mut Self) -> T,
    ) -> T {
        self.scoped(|this| {
            this.declare(name, value.into());
            lower(this)
        })
    }

    /// Compiles a label with this many of the innermost scopes out of sight.
    pub(crate) fn hiding<T>(&mut self, count: usize, lower: impl FnOnce(&mut Self) -> T) -> T {
        let Environment { scopes, hidden, .. } = &mut self.environment;
        hidden.extend(scopes.drain(scopes.len() - count..));
        self.body.outer_scopes = scopes.len();
        let result = lower(self);
        self.environment.scopes.append(&mut self.environment.hidden);
        result
    }

    /// Points also at where `name` is declared.
    pub(crate) fn with_declaration(&self, diagnostic: Diagnostic, name: &str) -> Diagnostic {
        match self.lookup(name).and_then(|found| found.span) {
            Some(span) => diagnostic.label(span, format!("`{name}` is declared here")),
            None => diagnostic,
        }
    }

    /// Points also at the declaration of the variable or function that `expr` starts from.
    pub(crate) fn with_origin(&self, diagnostic: Diagnostic, mut expr: &ast::Expr) -> Diagnostic {
        loop {
            match &expr.kind {
                ExprKind::Name(name) => return self.with_declaration(diagnostic, name),
                ExprKind::Index(base, _) | ExprKind::Field(base, _) | ExprKind::Call(base, _) => {
                    expr = base
                }
                _ => return diagnostic,
            }
        }
    }
}
