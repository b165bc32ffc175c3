//! Compiles tiny models, and checks what they compute and what is said about them.

mod classes;
mod conditions;
mod diagnostics;
mod evaluation;
mod faithful;
mod folding;
mod limits;
mod structure;

use timedart_network::{Condition, Machine, Model, Network, Query, compile};
use timedart_parser::{Class, Diagnostic, FileId, Sources, parse_model, parse_query};

/// A model in XTA, and what came of compiling it.
struct Loaded {
    sources: Sources,
    file: FileId,
    model: Option<Model>,
    diagnostics: Vec<Diagnostic>,
}

/// A model whose one process has an edge from `here` to `there` with these labels.
fn one_edge(declarations: &str, labels: &str) -> String {
    format!(
        "{declarations}\nprocess P() {{ state here, there; init here; trans here -> there {{ {labels} }}; }}\nsystem P;"
    )
}

impl Loaded {
    /// Compiles a text that must parse.
    fn new(text: &str) -> Loaded {
        Loaded::with_overrides(text, &[])
    }

    fn with_overrides(text: &str, overrides: &[(String, i32)]) -> Loaded {
        let mut sources = Sources::new();
        let file = sources.add("model.xta", text.into()).unwrap();
        let (document, syntax_errors) = parse_model(&mut sources, file);
        assert_eq!(syntax_errors, [], "{text}");
        let (model, diagnostics) = compile(&sources, &document, overrides);
        let is_refused = diagnostics.iter().any(|it| it.code.class != Class::Warning);
        assert_eq!(model.is_none(), is_refused, "{text}");
        Loaded { sources, file, model, diagnostics }
    }

    fn network(&self) -> &Network {
        self.model.as_ref().unwrap_or_else(|| panic!("{:#?}", self.diagnostics)).network()
    }

    fn codes(&self) -> Vec<&'static str> {
        self.diagnostics.iter().map(|diagnostic| diagnostic.code.name).collect()
    }

    fn query(&mut self, formula: &str) -> Result<Query, Vec<Diagnostic>> {
        let text = self.sources.add_formula("query", formula).unwrap();
        let parsed = parse_query(&self.sources, text.span).unwrap();
        let model = self.model.as_mut().unwrap_or_else(|| panic!("{:#?}", self.diagnostics));
        model.query(&self.sources, &parsed)
    }

    fn predicate(&mut self, predicate: &str) -> Condition {
        match self.query(&format!("E<> {predicate}")) {
            Ok(Query::Possibly(condition)) => condition,
            other => panic!("{predicate}: {other:#?}"),
        }
    }
}

/// Whether a condition holds while every clock is at its last reset, or else at 0.
fn holds(machine: &mut Machine<'_>, condition: &Condition) -> bool {
    use timedart_network::Relation::{Greater, GreaterEqual, Less, LessEqual};
    match condition {
        Condition::Test(test, _) => machine.evaluate(test).unwrap() != 0,
        Condition::All(members) => members.iter().all(|member| holds(machine, member)),
        Condition::Any(members) => members.iter().any(|member| holds(machine, member)),
        Condition::Clock(atom) => {
            let mut value = |place| {
                let clock = machine.clock(place).unwrap();
                machine.resets.iter().find(|it| it.clock == clock).map_or(0, |it| it.value)
            };
            let difference = value(&atom.clock) - atom.minus.as_ref().map_or(0, value);
            let bound = machine.evaluate(&atom.bound).unwrap();
            match atom.relation {
                Less => difference < bound,
                LessEqual => difference <= bound,
                GreaterEqual => difference >= bound,
                Greater => difference > bound,
            }
        }
        Condition::Rate(_) => true,
        Condition::Deadlock | Condition::NoDeadlock => panic!("only a search can tell"),
    }
}
