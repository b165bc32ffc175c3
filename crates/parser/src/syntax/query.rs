//! Reads a formula, and splits a query file into formulas.

use pest::Parser as _;

use super::explain::unclosed_comment;
use super::{Grammar, Parser, Parts, Place, Rule};
use crate::ast::{Measure, Query};
use crate::document::QueryText;
use crate::{Diagnostic, Span, codes};

impl Parser<'_> {
    /// Reads the text as one query. `None` after an error that leaves no tree.
    pub(crate) fn query(&mut self) -> Option<Query> {
        self.place = Place::Query;
        let mut parts = match self.unit(Rule::query) {
            Ok(parts) => parts,
            Err(mistake) => {
                self.report(self.explain(&mistake));
                return None;
            }
        };
        if let Some(kind) = parts.0.clone().find_map(|pair| other_kind(pair.as_rule())) {
            self.report(
                Diagnostic::new(codes::UNSUPPORTED_QUERY, format!("{kind} are not supported"))
                    .label(self.content()?, "")
                    .help("timedart answers `E<>`, `A[]`, `E[]`, `A<>`, `-->`, `sup`, `inf`, `bounds`, `Pr`, `E[...]` and `simulate`"),
            );
            return None;
        }
        let lead = parts.part();
        Some(match (lead.as_rule(), lead.as_str()) {
            (Rule::path, "E<>") => Query::Possibly(self.expr(parts.part())),
            (Rule::path, "A[]") => Query::Invariantly(self.expr(parts.part())),
            (Rule::path, "E[]") => Query::PotentiallyAlways(self.expr(parts.part())),
            (Rule::path, _) => Query::Eventually(self.expr(parts.part())),
            (Rule::measure, "sup") => self.measure(Measure::Sup, parts),
            (Rule::measure, "inf") => self.measure(Measure::Inf, parts),
            (Rule::measure, _) => self.measure(Measure::Bounds, parts),
            (Rule::probability | Rule::mitl | Rule::expectation | Rule::simulation, _) => {
                Query::Statistical(Box::new(self.statistical(lead, parts)), self.content()?)
            }
            _ => {
                parts.part_if(Rule::leads_to);
                Query::LeadsTo(self.expr(lead), self.expr(parts.part()))
            }
        })
    }

    fn measure(&mut self, measure: Measure, mut parts: Parts) -> Query {
        let predicate = parts.part_if(Rule::predicate);
        let predicate = predicate.map(|pair| self.expr(Parts::of(pair).part()));
        Query::Measure(measure, predicate, self.exprs(parts.part()))
    }
}

fn other_kind(rule: Rule) -> Option<&'static str> {
    Some(match rule {
        Rule::pmax => "queries with `Pmax`",
        Rule::game => "queries about timed games",
        Rule::strategy | Rule::under => "queries that learn or use a strategy",
        Rule::scenario => "queries about live sequence charts",
        Rule::refinement => "queries about refinement and consistency",
        Rule::until => "queries with `U` or `W`",
        _ => return None,
    })
}

/// The formulas of a query file whose text lies at `whole`, each with the comment above it.
pub(crate) fn split_queries(text: &str, whole: Span) -> (Vec<QueryText>, Vec<Diagnostic>) {
    let mut queries = Vec::new();
    let mut diagnostics = Vec::new();
    let mut comments = Comments::default();
    let file = Grammar::parse(Rule::query_file, text).into_iter().flatten();
    for pair in file.flat_map(Parts::of) {
        let start = whole.start + pair.as_span().start() as u32;
        let span = Span { start, end: start + pair.as_str().len() as u32 };
        match pair.as_rule() {
            Rule::formula => {
                queries.push(QueryText { comment: comments.take(), ..QueryText::bare(span) });
            }
            // How UPPAAL saves a query without a formula.
            Rule::comment if pair.as_str().trim_end() == "//NO_QUERY" => {
                comments.take();
            }
            Rule::comment => comments.add(pair.as_str()),
            Rule::line_break => comments.end_line(),
            _ => diagnostics.push(unclosed_comment(Span { start, end: start + 2 })),
        }
    }
    (queries, diagnostics)
}

/// The comment for the next formula: the latest block, or else the `//` lines right above it.
#[derive(Default)]
struct Comments<'a> {
    block: Option<&'a str>,
    lines: Vec<&'a str>,
    line: Line,
}

/// What the current line has had.
#[derive(Clone, Copy, Default, PartialEq)]
enum Line {
    #[default]
    Nothing,
    Comment,
    Formula,
}

impl<'a> Comments<'a> {
    fn add(&mut self, comment: &'a str) {
        if self.line == Line::Formula {
            return;
        }
        self.line = Line::Comment;
        match comment.strip_prefix("//") {
            Some(line) => self.lines.push(line.trim()),
            None => self.block = Some(comment[2..comment.len() - 2].trim()),
        }
    }

    fn end_line(&mut self) {
        if std::mem::take(&mut self.line) == Line::Nothing {
            self.lines.clear();
        }
    }

    fn take(&mut self) -> String {
        let taken = std::mem::replace(self, Comments { line: Line::Formula, ..Self::default() });
        taken.block.map_or_else(|| taken.lines.join("\n"), str::to_owned)
    }
}
