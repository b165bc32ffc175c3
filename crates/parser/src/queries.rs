//! The entry points for queries.

use crate::ast::Query;
use crate::deep::with_room_to_parse;
use crate::document::QueryText;
use crate::notes::Notes;
use crate::syntax::{Parser, split_queries};
use crate::{Diagnostic, FileId, Sources, Span, codes, xml};

/// Splits a `.q` file into its formulas, without parsing them.
///
/// A line break ends a formula, unless it follows a `\` or lies inside a block comment.
pub fn parse_query_file(sources: &mut Sources, file: FileId) -> (Vec<QueryText>, Vec<Diagnostic>) {
    let (text, whole) = sources.whole(file);
    if xml::is_xml(&text) {
        let wrong =
            Diagnostic::new(codes::WRONG_KIND_OF_FILE, "this is XML, not a file of queries")
                .label(whole.first_line_of(&text), "")
                .help("a query file has one formula on each line; the model comes before it");
        return (Vec::new(), vec![wrong]);
    }
    with_room_to_parse(|| split_queries(&text, whole))
}

/// Parses a formula.
///
/// # Errors
/// A syntax error, or [`UNSUPPORTED_QUERY`](codes::UNSUPPORTED_QUERY) for a query about
/// probabilities, games, strategies or scenarios.
///
/// ```
/// use timedart_parser::{Sources, ast::Query, parse_query};
///
/// let mut sources = Sources::new();
/// let formula = sources.add_formula("--query", "P.req --> P.cs // no starvation").unwrap();
/// let Ok(Query::LeadsTo(_, goal)) = parse_query(&sources, formula.span) else { panic!() };
/// assert_eq!(sources.text(goal.span), "P.cs");
/// ```
pub fn parse_query(sources: &Sources, formula: Span) -> Result<Query, Vec<Diagnostic>> {
    let mut notes = Notes::default();
    let mut parser = Parser::new(sources.text(formula), formula, &mut notes);
    if let Some(diagnostic) = parser.hopeless_chain() {
        return Err(vec![diagnostic]);
    }
    let query = with_room_to_parse(|| parser.query());
    query.filter(|_| notes.diagnostics.is_empty()).ok_or(notes.diagnostics)
}

impl Sources {
    /// Adds a formula that is in no file. `None` if it is blank or has only comments.
    pub fn add_formula(&mut self, name: &str, text: &str) -> Option<QueryText> {
        let file = self.add_text(name, text);
        let (text, whole) = self.whole(file);
        let span = Parser::new(&text, whole, &mut Notes::default()).content()?;
        Some(QueryText { span, comment: String::new(), number: 1 })
    }
}
