//! Compiles the texts that tests write.

use timedart_network::{Condition, Limits, Model, Network, Query, VacuityCheck, compile};
use timedart_parser::{Sources, parse_model, parse_query};

/// A compiled model. Its texts are a test's own, so any error in them is a panic that shows them.
pub struct Loaded {
    sources: Sources,
    model: Model,
}

impl Loaded {
    /// Compiles XML or XTA.
    pub fn new(text: &str) -> Loaded {
        Loaded::with_constants(text, &[])
    }

    /// Compiles XML or XTA, with other values for some of its global constants.
    pub fn with_constants(text: &str, constants: &[(String, i32)]) -> Loaded {
        let mut sources = Sources::new();
        let file = sources.add("model", text.into()).expect("a string is valid UTF-8");
        let (document, syntax_errors) = parse_model(&mut sources, file);
        let (model, errors) = compile(&sources, &document, constants);
        let model = model.unwrap_or_else(|| panic!("{text}\n{syntax_errors:#?}\n{errors:#?}"));
        Loaded { sources, model }
    }

    /// The network. Compiling a query may add to it, so do that first.
    pub fn network(&self) -> &Network {
        self.model.network()
    }

    /// Compiles a query.
    pub fn query(&mut self, formula: &str) -> Query {
        let text = self.sources.add_formula("query", formula).expect("the formula is not blank");
        parse_query(&self.sources, text.span)
            .and_then(|query| self.model.query(&self.sources, &query))
            .unwrap_or_else(|errors| panic!("{formula}\n{errors:#?}"))
    }

    /// Compiles a query, and the check of whether it is vacuous.
    pub fn query_and_vacuity(&mut self, formula: &str) -> (Query, VacuityCheck) {
        let text = self.sources.add_formula("query", formula).expect("the formula is not blank");
        let written = parse_query(&self.sources, text.span).expect("valid syntax");
        let query = self.model.query(&self.sources, &written).expect("a valid query");
        let check = self.model.vacuity_check(&self.sources, &written, &query, &Limits::default());
        (query, check)
    }

    /// Compiles a state predicate.
    pub fn condition(&mut self, predicate: &str) -> Condition {
        match self.query(&format!("E<> {predicate}")) {
            Query::Possibly(condition) => condition,
            other => unreachable!("`E<>` compiled to {other:?}"),
        }
    }
}
