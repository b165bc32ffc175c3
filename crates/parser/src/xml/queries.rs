//! Reads the queries that are saved in a model.

use super::tree::Element;
use super::{Reader, saved};
use crate::document::{Document, QueryText};
use crate::sources::Step;
use crate::syntax::Parser;
use crate::{Expectation, ExpectationSource, Expected};

impl Reader<'_> {
    pub(super) fn queries(&mut self, element: &Element, document: &mut Document) {
        self.outline(element, Step("queries", None), "");
        document.options.extend(saved::options(element));
        let [queries] = self.children(element, ["query"]);
        for (query, position) in queries.into_iter().zip(1..) {
            let [formulas, comments] = self.children(query, ["formula", "comment"]);
            let mut comment = comments.first().map(|it| self.prose(it)).unwrap_or_default();
            let earlier = document.queries.len();
            for formula in formulas {
                self.outline(formula, Step("formula", None), "");
                let whole = self.code(formula);
                let text = self.sources.text(whole);
                if let Some(span) = Parser::new(text, whole, self.notes).content() {
                    let comment = std::mem::take(&mut comment);
                    let expected = expectation(query, &comment, text);
                    let (options, saved) = (saved::options(query), saved::interval(query));
                    document.queries.push(QueryText { span, comment, expected, options, saved });
                }
            }
            // Answers are numbered among the queries that have a formula, and diagnostics use the
            // same numbers. An XPath counts every element.
            let name = match (earlier + 1, document.queries.len()) {
                (first, last) if first > last => "blank query".to_owned(),
                (first, last) if first == last => format!("query {first}"),
                (first, last) => format!("queries {first} to {last}"),
            };
            self.outline(query, Step("query", Some(position)), name);
        }
    }
}

/// What a query's elements, its comment and the comments in its formula expect of it.
fn expectation(query: &Element, comment: &str, formula: &str) -> Option<Expectation> {
    let children = |name| query.children.iter().rev().filter(move |child| child.name == name);
    let outcome = |child: &Element| Some(child.outcome.as_ref()?.value.trim().to_owned());
    let is_maybe = |child: &&Element| outcome(child).is_some_and(|it| it.starts_with("maybe"));
    let stated = |child: &Element| {
        let value = child.value.as_ref().map(|it| &*it.value);
        // A value that is one of UPPAAL's statistical estimates is no expectation.
        // `saved::interval` reads it.
        let value = value.filter(|value| !value.contains("% CI)") && !value.starts_with('≈'));
        Expectation::of_element(outcome(child).as_deref(), value)
    };
    let saved = |child: &Element| {
        let answer = match outcome(child)?.as_str() {
            "success" => Expected::Satisfied,
            "failure" => Expected::Violated,
            _ => return None,
        };
        Some(Expectation { answer, source: ExpectationSource::SavedResult })
    };
    // An outcome of `maybe_true` or `maybe_false` counts only where nothing else is said.
    (children("expect").filter(|child| !is_maybe(child)).find_map(stated))
        .or_else(|| Expectation::in_comment(comment))
        .or_else(|| Expectation::in_code(formula))
        .or_else(|| children("result").find_map(saved))
        .or_else(|| children("expect").find_map(stated))
}
