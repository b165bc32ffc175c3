//! The warning for a query that reads a global variable which a local one of the same name hides.
//!
//! The template or function then changes its own variable, while the query watches another.

use std::collections::{HashMap, HashSet};

use timedart_parser::Diagnostic;
use timedart_parser::ast::{
    Declaration, Expr, ExprKind, Name, Passing, Prefix, Query, RunProperty, StatementKind,
    StatisticalQuery, TypeKind,
};

use crate::syntax::{as_name, global_declarations, subexpressions};
use crate::{Model, codes};

/// The global variables and clocks that are hidden somewhere, and that no query has read so far.
pub(crate) struct HiddenGlobals(HashMap<String, HiddenGlobal>);

struct HiddenGlobal {
    global: Name,
    /// The first declaration that hides the global variable.
    local: Name,
    /// The template or function that has the local declaration, such as "template `P`".
    owner: String,
    /// A process through which a query can read the local variable. There is none if the variable
    /// is local to a function.
    process: Option<String>,
}

impl HiddenGlobals {
    pub(crate) fn of(model: &Model) -> HiddenGlobals {
        let globals: HashMap<_, _> = global_declarations(&model.document)
            .filter(|declaration| is_state(declaration))
            .flat_map(variables)
            .map(|name| (name.text.as_str(), name))
            .collect();
        let mut hidden = HashMap::new();
        let mut add = |local: &Name, kind: &str, owner: &Name, process: Option<&String>| {
            // A global that is declared later is not in scope, so nothing hides it.
            let Some(&global) = globals.get(local.text.as_str()).filter(|it| it.span < local.span)
            else {
                return;
            };
            hidden.entry(local.text.clone()).or_insert_with(|| HiddenGlobal {
                global: global.clone(),
                local: local.clone(),
                owner: format!("{kind} `{}`", owner.text),
                process: process.cloned(),
            });
        };
        let mut declarations: Vec<_> = global_declarations(&model.document).collect();
        let mut seen = HashSet::new();
        for process in model.network().map_or(&[][..], |network| &network.processes) {
            if !seen.insert(process.template) {
                continue;
            }
            let Some(template) = model.template(process) else { continue };
            // A reference parameter is often named after the very global that it is given.
            let copies =
                template.parameters.iter().flatten().filter(|it| it.passing == Passing::Value);
            let locals = template.declarations.iter().flat_map(variables);
            for local in copies.map(|parameter| &parameter.name).chain(locals) {
                add(local, "template", &template.name, Some(&process.name));
            }
            declarations.extend(&template.declarations);
        }
        for declaration in declarations {
            let Declaration::Function(function) = declaration else { continue };
            for statement in &function.body {
                if let StatementKind::Declaration(local) = &statement.kind {
                    variables(local).for_each(|local| add(local, "function", &function.name, None));
                }
            }
        }
        HiddenGlobals(hidden)
    }

    /// A warning for each hidden global that this query reads and no earlier query has read.
    pub(crate) fn warnings(&mut self, query: &Query) -> Vec<Diagnostic> {
        if self.0.is_empty() {
            return Vec::new();
        }
        let mut warnings = Vec::new();
        // The names that quantifiers bind, each with the end of its quantifier.
        let mut bound = Vec::new();
        for part in formulas(query).into_iter().flat_map(subexpressions) {
            bound.retain(|&(_, end)| part.span.start < end);
            if let ExprKind::Quantified(_, select, _) = &part.kind {
                bound.push((select.name.text.as_str(), part.span.end));
            }
            let name = as_name(part).filter(|name| bound.iter().all(|(other, _)| other != name));
            if let Some(hidden) = name.and_then(|name| self.0.remove(name)) {
                warnings.push(hidden.warning(part));
            }
        }
        warnings
    }
}

impl HiddenGlobal {
    fn warning(self, read: &Expr) -> Diagnostic {
        let HiddenGlobal { global, local, owner, process } = self;
        let name = &global.text;
        let message = format!("the query reads the global `{name}`, but {owner} has its own");
        let help = match process {
            Some(process) => {
                format!("write `{process}.{name}` for the local one, or rename one of the two")
            }
            None => "remove the local declaration if the function should change the global".into(),
        };
        Diagnostic::new(codes::HIDDEN_GLOBAL, message)
            .label(read.span, "this is the global")
            .label(global.span, "the global is declared here")
            .label(local.span, format!("this hides it within {owner}"))
            .help(help)
    }
}

/// The names of the variables, constants, clocks or channels that a declaration declares.
fn variables(declaration: &Declaration) -> impl Iterator<Item = &Name> {
    let declarators = match declaration {
        Declaration::Variables(variables) => &variables.declarators[..],
        _ => &[],
    };
    declarators.iter().map(|declarator| &declarator.name)
}

/// Whether a declaration is of variables or clocks, and not of constants or channels.
fn is_state(declaration: &Declaration) -> bool {
    matches!(declaration, Declaration::Variables(variables)
        if variables.ty.prefix != Some(Prefix::Const) && !matches!(variables.ty.kind, TypeKind::Chan))
}

fn formulas(query: &Query) -> Vec<&Expr> {
    match query {
        Query::Possibly(formula)
        | Query::Invariantly(formula)
        | Query::PotentiallyAlways(formula)
        | Query::Eventually(formula) => vec![formula],
        Query::LeadsTo(trigger, response) => vec![trigger, response],
        Query::Measure(_, condition, values) => condition.iter().chain(values).collect(),
        Query::Statistical(query, _) => match &**query {
            StatisticalQuery::Probability(property)
            | StatisticalQuery::Hypothesis(property, ..) => run_formulas(property),
            StatisticalQuery::Comparison(left, _, right) => {
                [run_formulas(left), run_formulas(right)].concat()
            }
            StatisticalQuery::Expectation(_, _, value) => vec![value],
            StatisticalQuery::Simulation(_, values, filter) => {
                values.iter().chain(filter.as_ref().map(|filter| &filter.goal)).collect()
            }
        },
    }
}

fn run_formulas(property: &RunProperty) -> Vec<&Expr> {
    match property {
        RunProperty::Eventually(_, formula)
        | RunProperty::Always(_, formula)
        | RunProperty::Mitl(formula) => vec![formula],
        RunProperty::Until(_, before, goal) => vec![before, goal],
    }
}
