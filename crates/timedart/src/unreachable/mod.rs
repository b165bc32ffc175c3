//! Why no state satisfies the predicate of a violated `E<> p`.
//!
//! The verdict has no run to show, so the explanation needs searches of its own. They cannot change
//! the verdict, and the explanation claims nothing that they leave undecided.

mod dead_ends;
mod nearest;
mod parts;
mod searches;

use std::time::Duration;

pub use parts::{DeadEdge, DeadLocation, GoalPart, NearestMiss, UnreachableGoalExplanation};
use searches::ExplanationSearches;
use timedart_network::explain::Conjunct;
use timedart_network::{Condition, Query};
use timedart_parser::{ast, parse_query};

use crate::compiled_query::CompiledSymbolicQuery;
use crate::coverage::Occurrence;
use crate::stack::with_stack;
use crate::{Answer, Model, Options, Verdict};

/// The searches for an explanation may take this many times as long as the one for the verdict, or
/// [`LEAST_TIME`] if that is more. They can be far larger than that one, and even endless.
const TIME_FACTOR: u32 = 4;
const LEAST_TIME: Duration = Duration::from_secs(5);

impl Model {
    /// Explains an answer of this model in which `E<> p` is violated. Any other answer gives `None`.
    ///
    /// This searches again, within what the answer has left of the options' timeouts.
    ///
    /// ```
    /// use timedart::coverage::Occurrence;
    ///
    /// let text = "int[0,9] n;
    ///     process P() { state a, b; init a;
    ///         trans a -> b { guard n == 0; }, a -> a { guard n < 2; assign n++; }; }
    ///     system P;";
    /// let mut model = timedart::Model::parse("count.xta", text, &[])?;
    /// let options = timedart::Options::default();
    /// let answer = model.verify("E<> P.b && n == 2", &options)?;
    ///
    /// let why = model.explain_unreachable(&answer, &options).expect("it is violated");
    /// assert!(why.parts.iter().all(|part| part.alone == Occurrence::Seen));
    /// let miss = why.nearest_miss.expect("`P.b` can be reached");
    /// assert_eq!(miss.false_part.quote.text, "n == 2");
    /// assert_eq!(miss.false_part.quote.values[0].to_string(), "n = 0");
    /// assert_eq!(miss.trace.expect("a run").steps.len(), 1);
    /// # Ok::<(), timedart::Error>(())
    /// ```
    pub fn explain_unreachable(
        &mut self,
        answer: &Answer,
        options: &Options,
    ) -> Option<UnreachableGoalExplanation> {
        let texts = self.add_formulas(&[&answer.formula]);
        let compiled = self.compile_queries(&texts).pop()?;
        let spent = answer.search.map_or(Duration::ZERO, |search| search.elapsed);
        let mut why = self.unreachability(&compiled, answer, options, spent)?;
        if let (Some(miss), Some(network)) = (&mut why.nearest_miss, self.network()) {
            miss.trace = Some(with_stack(|| miss.recording.run.to_trace(network)));
        }
        Some(why)
    }

    /// Like [`Model::explain_unreachable`] for a query that is compiled already, but the nearest
    /// miss has only a recording and no trace. `total_spent` is the part of the total timeout that
    /// has been used.
    pub(crate) fn unreachability(
        &self,
        query: &CompiledSymbolicQuery,
        answer: &Answer,
        options: &Options,
        total_spent: Duration,
    ) -> Option<UnreachableGoalExplanation> {
        let (Ok(Query::Possibly(target)), Verdict::Violated) = (&query.query, answer.verdict)
        else {
            return None;
        };
        let spent = answer.search.map_or(Duration::ZERO, |search| search.elapsed);
        let limits = [
            options.timeout.map(|timeout| timeout.saturating_sub(spent)),
            options.total_timeout.map(|timeout| timeout.saturating_sub(total_spent)),
        ];
        let time = limits.into_iter().flatten().fold(LEAST_TIME.max(TIME_FACTOR * spent), Ord::min);
        with_stack(|| match parse_query(&self.sources, query.text.span) {
            Ok(ast::Query::Possibly(written)) => {
                explain(&ExplanationSearches::new(self, options, time), &written, target)
            }
            _ => None,
        })
    }
}

fn explain(
    searches: &ExplanationSearches,
    written: &ast::Expr,
    target: &Condition,
) -> Option<UnreachableGoalExplanation> {
    let model = searches.model;
    let explainer = model.explainer()?;
    let conjuncts = explainer.predicate_conjuncts(written, target);
    let alone = match &conjuncts[..] {
        // With a single conjunct, the verdict has already proved that it is never true.
        [_] => vec![Occurrence::Never],
        several => searches.reaches(several.iter().map(Conjunct::condition).collect()),
    };
    let part = |(conjunct, &alone): (&Conjunct, _)| GoalPart {
        text: model.sources.text(conjunct.span).to_owned(),
        alone,
        dead_locations: Vec::new(),
        variables: Vec::new(),
    };
    let mut parts: Vec<_> = conjuncts.iter().zip(&alone).map(part).collect();
    dead_ends::add_causes(searches, &conjuncts, &mut parts);

    let nearest_miss = nearest::nearest_goal(searches, &conjuncts, &alone).and_then(|goal| {
        let recording = searches.run_to(goal.condition)?;
        let false_part = explainer.false_part(&recording.run, written);
        Some(NearestMiss { true_parts: goal.conjuncts, false_part, trace: None, recording })
    });
    Some(UnreachableGoalExplanation { parts, nearest_miss })
}
