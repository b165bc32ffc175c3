//! Reads the queries that are saved in a model.

use super::tree::Element;
use super::{Reader, saved};
use crate::document::{Document, QueryText};
use crate::sources::Step;
use crate::syntax::Parser;
use crate::{Expectation, Promise};

impl Reader<'_> {
    pub(super) fn queries(&mut self, element: &Element, document: &mut Document) {
        self.outline(element, Step("queries", None), "");
        document.options.extend(saved::options(element));
        let [queries] = self.children(element, ["query"]);
        for (query, number) in queries.into_iter().zip(1..) {
            self.outline(query, Step("query", Some(number)), format!("query {number}"));
            let [formulas, comments] = self.children(query, ["formula", "comment"]);
            let mut comment = comments.first().map(|it| self.prose(it)).unwrap_or_default();
            for formula in formulas {
                self.outline(formula, Step("formula", None), "");
                let whole = self.code(formula);
                let text = self.sources.text(whole);
                if let Some(span) = Parser::new(text, whole, self.notes).content() {
                    let comment = std::mem::take(&mut comment);
                    let expected = outcome(query, "expect", Promise::Element)
                        .or_else(|| Expectation::in_comment(&comment))
                        .or_else(|| Expectation::in_comment(text))
                        .or_else(|| outcome(query, "result", Promise::SavedResult));
                    let (options, saved) = (saved::options(query), saved::interval(query));
                    document.queries.push(QueryText {
                        span,
                        comment,
                        number,
                        expected,
                        options,
                        saved,
                    });
                }
            }
        }
    }
}

/// The last verdict in a query's children of this name. A `maybe_true` is none.
fn outcome(query: &Element, name: &str, from: Promise) -> Option<Expectation> {
    query.children.iter().rev().filter(|child| child.name == name).find_map(|child| {
        match child.outcome.as_ref()?.value.trim() {
            "success" => Some(Expectation { satisfied: true, from }),
            "failure" => Some(Expectation { satisfied: false, from }),
            _ => None,
        }
    })
}
