//! Compiles queries against a loaded model.

use timedart_network::{Query, Stopped, VacuityCheck};
use timedart_parser::document::QueryText;
use timedart_parser::{Diagnostic, parse_query};

use crate::hidden_globals::HiddenGlobals;
use crate::loading::CompileLimits;
use crate::{Answer, Limit, LimitReached, Model, Stage};

/// A symbolic query in its compiled form, or the reason why it did not compile.
pub(crate) struct CompiledSymbolicQuery {
    pub(crate) text: QueryText,
    pub(crate) query: Result<Query, CompileFailure>,
    /// Warnings from compiling, such as for constant arithmetic that wraps round, or for a global
    /// variable that a local one hides.
    pub(crate) warnings: Vec<Diagnostic>,
    pub(crate) vacuity: VacuityCheck,
}

/// Why a query has not been compiled.
pub(crate) enum CompileFailure {
    Faulty(Vec<Diagnostic>),
    Stopped(Limit),
}

impl CompiledSymbolicQuery {
    /// What makes it invalid or unsupported.
    pub(crate) fn errors(&self) -> &[Diagnostic] {
        self.query.as_ref().err().map_or(&[], CompileFailure::errors)
    }
}

impl CompileFailure {
    /// The errors in the query. There are none if a limit has stopped its compilation.
    pub(crate) fn errors(&self) -> &[Diagnostic] {
        match self {
            CompileFailure::Faulty(errors) => errors,
            CompileFailure::Stopped(_) => &[],
        }
    }

    /// The answer that the query gets in place of a search.
    pub(crate) fn answer(&self, formula: &str) -> Answer {
        match self {
            CompileFailure::Faulty(errors) => Answer::of_faulty(formula, errors),
            CompileFailure::Stopped(limit) => {
                Answer::because(formula, LimitReached::new(*limit, Stage::CompilingQuery(None)))
            }
        }
    }
}

impl Model {
    /// Compiles symbolic queries. The result is empty if the model itself did not compile.
    pub(crate) fn compile_queries(&mut self, texts: &[QueryText]) -> Vec<CompiledSymbolicQuery> {
        let mut queries = Vec::new();
        let mut hidden = HiddenGlobals::of(self);
        for (index, text) in texts.iter().enumerate() {
            let Some(model) = &mut self.compiled else { break };
            let limits = self.loading.limits(texts.len() - index);
            let parsed = parse_query(&self.sources, text.span);
            let compiled = match &parsed {
                Ok(query) => model.query_within(&self.sources, query, &limits.limits),
                Err(errors) => Ok((None, errors.clone())),
            };
            let vacuity = match (&parsed, &compiled) {
                (Ok(written), Ok((Some(query), _))) => {
                    model.vacuity_check(&self.sources, written, query, &limits.limits)
                }
                _ => VacuityCheck::default(),
            };
            let (query, mut warnings) = self.query_and_warnings(compiled, &limits);
            if let (Ok(parsed), Ok(_)) = (&parsed, &query) {
                warnings.extend(hidden.warnings(parsed));
            }
            queries.push(CompiledSymbolicQuery { text: text.clone(), query, warnings, vacuity });
        }
        queries
    }

    /// Sorts what the compiler has returned for a query, symbolic or statistical, into the query or
    /// its failure, and the warnings that loading the model has not given already.
    pub(crate) fn query_and_warnings<Q>(
        &self,
        compiled: Result<(Option<Q>, Vec<Diagnostic>), Stopped>,
        limits: &CompileLimits,
    ) -> (Result<Q, CompileFailure>, Vec<Diagnostic>) {
        match compiled {
            Ok((Some(query), warnings)) => (Ok(query), self.unreported(warnings)),
            Ok((None, errors)) => (Err(CompileFailure::Faulty(errors)), Vec::new()),
            Err(stopped) => (Err(CompileFailure::Stopped(limits.limit(stopped))), Vec::new()),
        }
    }
}
