//! Compiles a model and a query from their texts.

use timedart_network::{
    CompiledModel, FaithfulModel, Limits, Network, StatisticalQuery, compile_faithful,
};
use timedart_parser::{Sources, ast, parse_model, parse_query};
use timedart_smc::{Settings, Simulator};

pub(crate) struct Loaded {
    pub(crate) sources: Sources,
    model: FaithfulModel,
    pub(crate) query: StatisticalQuery,
}

impl Loaded {
    pub(crate) fn new(text: &str, formula: &str) -> Loaded {
        let (mut sources, limits) = (Sources::new(), Limits::default());
        let file = sources.add("model.xta", text.into()).unwrap();
        let (document, errors) = parse_model(&mut sources, file);
        assert_eq!(errors, [], "{text}");
        let (model, diagnostics) = compile_faithful(&sources, &document, &[], &limits).unwrap();
        let model: CompiledModel = model.unwrap_or_else(|| panic!("{text}\n{diagnostics:?}"));
        let mut model = model.faithful().clone();
        let span = sources.add_formula("query", formula).unwrap().span;
        let Ok(ast::Query::Statistical(query, _)) = parse_query(&sources, span) else {
            panic!("{formula} is no statistical query")
        };
        let (query, errors) = model.statistical_query(&sources, &query, &limits).unwrap();
        Loaded { query: query.unwrap_or_else(|| panic!("{formula}\n{errors:?}")), sources, model }
    }

    pub(crate) fn network(&self) -> &Network {
        self.model.network()
    }

    pub(crate) fn simulator(&self, settings: &Settings) -> Simulator<'_> {
        Simulator::new(self.network(), &self.query, settings).unwrap()
    }
}
