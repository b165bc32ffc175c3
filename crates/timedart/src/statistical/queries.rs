//! Separates statistical queries from symbolic ones, and decides when each kind gets its turn.

use std::time::Instant;

use timedart_network::StatisticalQuery;
use timedart_parser::document::QueryText;
use timedart_parser::{Class, Diagnostic, ast, parse_query};
use timedart_smc::{Progress, objections};

use super::check::StatisticalCheck;
use crate::compiled_query::CompileFailure;
use crate::hidden_globals::HiddenGlobals;
use crate::{Answer, Model, Options, Reason};

/// A list of queries, divided between the two checkers.
pub(crate) struct QuerySplit {
    /// The positions of the symbolic queries in the list. A [`Session`](crate::session::Session)
    /// answers those.
    pub(crate) symbolic: Vec<usize>,
    pub(crate) statistical: Vec<CompiledStatisticalQuery>,
}

/// A statistical query in its compiled form, or the reason why it did not compile.
pub(crate) struct CompiledStatisticalQuery {
    /// The query's position in the list.
    pub(crate) index: usize,
    pub(crate) text: QueryText,
    pub(crate) query: Result<StatisticalQuery, CompileFailure>,
    pub(crate) warnings: Vec<Diagnostic>,
}

/// What is answered next.
pub(crate) enum Turn<'q> {
    /// All symbolic queries, since they share searches.
    Symbolic,
    Statistical(&'q CompiledStatisticalQuery),
}

impl Model {
    /// Compiles the statistical queries among `texts`.
    ///
    /// The kind of a formula that does not parse is unknown. It counts as statistical if all the
    /// formulas that do parse are statistical. If the model did not compile at all, every query
    /// counts as symbolic, so that the model's errors are reported in one place.
    pub(crate) fn split_queries(&mut self, texts: &[QueryText]) -> QuerySplit {
        let mut split = QuerySplit { symbolic: Vec::new(), statistical: Vec::new() };
        let parsed: Vec<_> =
            texts.iter().map(|text| parse_query(&self.sources, text.span)).collect();
        let is_statistical = |query: &ast::Query| matches!(query, ast::Query::Statistical(..));
        let valid = || parsed.iter().flatten();
        let takes_unparsed = valid().next().is_some() && valid().all(is_statistical);
        let mut hidden = HiddenGlobals::of(self);
        for (index, (text, parsed)) in texts.iter().zip(&parsed).enumerate() {
            let limits = self.loading.limits(texts.len() - index);
            let timed = self.compiled.as_mut().map(timedart_network::Model::faithful_mut);
            let compiled = match (timed.or(self.stochastic.as_mut()), parsed) {
                (Some(model), Ok(ast::Query::Statistical(query, _))) => {
                    model.statistical_query(&self.sources, query, &limits.limits)
                }
                (Some(_), Err(errors)) if takes_unparsed => Ok((None, errors.clone())),
                _ => {
                    split.symbolic.push(index);
                    continue;
                }
            };
            let (query, mut warnings) = self.query_and_warnings(compiled, &limits);
            if let (Ok(parsed), Ok(_)) = (parsed, &query) {
                warnings.extend(hidden.warnings(parsed));
            }
            split.statistical.push(CompiledStatisticalQuery {
                index,
                text: text.clone(),
                query,
                warnings,
            });
        }
        split
    }

    /// The errors that keep statistical queries from running on this model.
    pub(crate) fn statistical_objections(&self) -> Vec<Diagnostic> {
        let Some(model) = self.faithful() else { return Vec::new() };
        [model.stochastic_errors().to_vec(), objections(model.network())].concat()
    }

    /// The answer to a symbolic query on a model that only statistical ones can take.
    pub(crate) fn refused_symbolic(&self, text: &QueryText, refusal: &[Diagnostic]) -> Answer {
        let cause = refusal.iter().find(|diagnostic| diagnostic.code.class != Class::Warning);
        let cause = cause.map_or(String::new(), |cause| format!(" ({})", cause.message));
        let reason = format!("symbolic queries cannot take this model{cause}");
        Answer::because(self.sources.text(text.span), Reason::Unsupported(reason))
    }
}

impl QuerySplit {
    /// Whether there are queries and all are statistical. It then does not matter if symbolic
    /// verification refuses the model.
    pub(crate) fn is_all_statistical(&self) -> bool {
        self.symbolic.is_empty() && !self.statistical.is_empty()
    }

    /// Given a list with an item for each query, returns the items of the symbolic queries.
    pub(crate) fn symbolic_part<T: Clone>(&self, list: &[T]) -> Vec<T> {
        self.symbolic.iter().map(|&index| list[index].clone()).collect()
    }

    /// The order in which to answer the queries: that of the list, except that all symbolic queries
    /// are answered at the position of the first. Each turn comes with its own options. Their total
    /// timeout is the turn's share, by number of queries, of the time that is left when the turn
    /// starts.
    pub(crate) fn turns(&self, options: &Options) -> impl Iterator<Item = (Turn<'_>, Options)> {
        let mut turns: Vec<_> = self.statistical.iter().map(Turn::Statistical).collect();
        if !self.is_all_statistical() {
            let first = self.symbolic.first().copied().unwrap_or_default();
            turns.insert(self.statistical.partition_point(|it| it.index < first), Turn::Symbolic);
        }
        let (start, mut later) = (Instant::now(), self.symbolic.len() + self.statistical.len());
        turns.into_iter().map(move |turn| {
            let own = if matches!(turn, Turn::Symbolic) { self.symbolic.len() } else { 1 };
            later -= own;
            let share = |total: std::time::Duration| match total.saturating_sub(start.elapsed()) {
                left if later == 0 => left,
                left => left.mul_f64(own as f64 / (own + later) as f64),
            };
            (turn, Options { total_timeout: options.total_timeout.map(share), ..options.clone() })
        })
    }
}

impl CompiledStatisticalQuery {
    /// Answers the query from runs that this process makes. `progress` is called a few times a
    /// second.
    pub(crate) fn answer(
        &self,
        model: &Model,
        options: &Options,
        progress: impl FnMut(&Progress),
    ) -> Answer {
        self.answer_by(model, options, |check| check.run(Vec::new(), progress))
    }

    /// Prepares the query, and calls `run` to answer it. If the query cannot run, the answer says
    /// why, and `run` is not called.
    pub(crate) fn answer_by(
        &self,
        model: &Model,
        options: &Options,
        run: impl FnOnce(&StatisticalCheck) -> Answer,
    ) -> Answer {
        let mut answer = match self.prepare(model, options) {
            Ok(check) => run(&check),
            Err(refusal) => *refusal,
        };
        answer.diagnostics.extend_from_slice(&self.warnings);
        answer
    }

    /// Prepares the query for its runs. If it cannot run, the error is the answer that says why.
    pub(crate) fn prepare<'m>(
        &'m self,
        model: &'m Model,
        options: &'m Options,
    ) -> Result<StatisticalCheck<'m>, Box<Answer>> {
        let formula = model.sources.text(self.text.span);
        match &self.query {
            Ok(query) => StatisticalCheck::new(model, &self.text, query, options),
            Err(failure) => Err(Box::new(failure.answer(formula))),
        }
    }

    /// What makes it invalid or unsupported.
    pub(crate) fn errors(&self) -> &[Diagnostic] {
        self.query.as_ref().err().map_or(&[], CompileFailure::errors)
    }
}
