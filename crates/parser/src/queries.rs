//! The entry points for queries.

use crate::ast::Query;
use crate::deep::with_room_to_parse;
use crate::document::QueryText;
use crate::expectation::Expectation;
use crate::notes::Notes;
use crate::syntax::{Parser, end_of_comments, split_queries};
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
    let (mut queries, diagnostics) = with_room_to_parse(|| split_queries(&text, whole));
    // As in UPPAAL, any comment from the end of one query's line to the end of the next one's counts.
    let mut start = 0;
    for query in &mut queries {
        let end = end_of_comments(&text, (query.span.end - whole.start) as usize);
        let own = text[start..end].rsplit("//NO_QUERY").next().unwrap_or_default();
        query.expected = Expectation::in_code(own);
        start = end;
    }
    let rest = text[start..].rsplit("//NO_QUERY").next().unwrap_or_default();
    if let (Some(last), Some(stray)) = (queries.last_mut(), Expectation::after_last_query(rest)) {
        last.expected = Some(stray);
    }
    (queries, diagnostics)
}

/// Parses a formula.
///
/// # Errors
/// A syntax error, or [`UNSUPPORTED_QUERY`](codes::UNSUPPORTED_QUERY) for a query about
/// games, strategies or scenarios.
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
        Some(QueryText { expected: Expectation::in_code(&text), ..QueryText::bare(span) })
    }
}

impl QueryText {
    /// A formula with nothing said about it.
    pub(crate) fn bare(span: Span) -> QueryText {
        QueryText { span, comment: String::new(), expected: None, options: Vec::new(), saved: None }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{ExpectationSource, Expected};

    fn expected(queries: &[QueryText]) -> Vec<Option<(bool, ExpectationSource)>> {
        let verdict = |it: &Expectation| (it.answer == Expected::Satisfied, it.source);
        queries.iter().map(|query| query.expected.as_ref().map(verdict)).collect()
    }

    #[test]
    fn an_expectation_belongs_to_the_query_below_or_beside_it() {
        let text = "/* EXPECT:F */ /* More. */\nE<> a\nE<> b\nE<> c /* so\nEXPECT:5s,T*/\n\
                    /* EXPECT:F */\n//NO_QUERY\nE<> d // We expect it\n// EXPECT: F\nE<> e";
        let mut sources = Sources::new();
        let file = sources.add("m.q", text.into()).unwrap();
        let [yes, no] =
            [true, false].map(|satisfied| Some((satisfied, ExpectationSource::Comment)));
        assert_eq!(expected(&parse_query_file(&mut sources, file).0), [no, None, yes, None, no]);
    }

    #[test]
    fn an_expectation_below_the_last_query_is_unclear() {
        let mut sources = Sources::new();
        let file = sources.add("m.q", "E<> a\n// EXPECT:F\n".into()).unwrap();
        let in_file = parse_query_file(&mut sources, file).0;
        let text = "process P() { state a; init a; } system P; query { E<> a }\n// EXPECT:F";
        let file = sources.add("m.xta", text.into()).unwrap();
        for mut queries in [in_file, crate::parse_model(&mut sources, file).0.queries] {
            assert!(matches!(queries.remove(0).expected.unwrap().answer, Expected::Unclear(_)));
        }
    }

    #[test]
    fn a_query_block_takes_the_comments_above_inside_and_beside_it() {
        let text = "process P() { state a; init a; } system P;\n// EXPECT:F\nquery { E<> a }\n\
                    query { E<> b } query { /* EXPECT:T */ E<> c }\n\
                    query { E<> d } // EXPECT:F\nquery { E<> e }";
        let mut sources = Sources::new();
        let file = sources.add("m.xta", text.into()).unwrap();
        let [yes, no] =
            [true, false].map(|satisfied| Some((satisfied, ExpectationSource::Comment)));
        let queries = crate::parse_model(&mut sources, file).0.queries;
        assert_eq!(expected(&queries), [no, None, yes, no, None]);
    }

    #[test]
    fn the_element_outranks_the_comment_which_outranks_the_saved_result() {
        let (comment, result) = ("<comment>EXPECT:T</comment>", r#"<result outcome="failure"/>"#);
        let queries = [
            format!(r#"{comment}<expect outcome="failure"/><result outcome="success"/>"#),
            format!(r#"{comment}<expect outcome="maybe_false"/>{result}"#),
            result.to_owned(),
            String::new(),
        ];
        let queries = queries.map(|rest| format!("<query><formula>A[] a</formula>{rest}</query>"));
        let text = format!("<nta><queries>{}</queries></nta>", queries.concat());
        let mut sources = Sources::new();
        let file = sources.add("m.xml", text.into()).unwrap();
        assert_eq!(
            expected(&crate::parse_model(&mut sources, file).0.queries),
            [
                Some((false, ExpectationSource::Element)),
                Some((true, ExpectationSource::Comment)),
                Some((false, ExpectationSource::SavedResult)),
                None
            ]
        );
    }
}
