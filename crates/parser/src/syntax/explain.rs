//! Puts a syntax error in the user's words.

use super::advice::{Advice, Scene};
use super::declaration::keyword_as_name;
use super::mistake::{Mistake, Problem, expectation};
use super::token::{Token, is_keyword};
use super::{Parser, Place, Rule};
use crate::notes::quote;
use crate::{Diagnostic, Span, codes, limits};

impl Parser<'_> {
    /// The diagnostic for a mistake in the unit that the parser stands before.
    pub(super) fn explain(&self, mistake: &Mistake) -> Diagnostic {
        let found = self.token_at(mistake.at);
        let Problem::Missing(expected) = mistake.problem else {
            let message = format!("brackets are nested more than {} deep", limits::NESTING);
            return Diagnostic::new(codes::TOO_DEEP, message).label(self.span(found.range()), "");
        };
        if found.is_open_comment() {
            return unclosed_comment(self.span(found.start..found.start + 2));
        }
        let before: Vec<_> = self.tokens(self.at).take_while(|it| it.start < found.start).collect();
        let found = self.token_at(before.last().map_or(self.at, |token| token.end()));
        let next = self.token_at(found.end());
        let scene = Scene { expected, mistake, place: self.place, before: &before, found, next };
        match scene.advice() {
            Some(Advice::Help(help)) => self.describe(&scene).help(help),
            Some(Advice::Instead(code, message, help)) => {
                Diagnostic::new(code, message).label(self.found_span(&scene), "").help(help)
            }
            None => self.describe(&scene),
        }
    }

    /// Says what was expected and what was found.
    fn describe(&self, scene: &Scene) -> Diagnostic {
        let Scene { expected, found, .. } = *scene;
        let here = self.found_span(scene);
        let is_declared = matches!(scene.next.text, ";" | "," | "=" | ":=" | ":" | ")" | "");
        if expected == Rule::no_name && is_keyword(found.text) && is_declared {
            return keyword_as_name(found.text, here);
        }
        if expected == Rule::no_semicolon && scene.is_after_unit() {
            let message = format!("expected `;` after this {}", scene.construct());
            return Diagnostic::new(codes::SYNTAX, message).label(self.gap(scene), "add `;` here");
        }
        let wanted = wanted(scene);
        let remark = format!("expected {wanted}");
        if let Some(open) = scene.unclosed_bracket() {
            let message = format!("this `{}` is never closed", open.text);
            return Diagnostic::new(codes::UNCLOSED, message)
                .label(self.span(open.range()), "opened here")
                .label(self.gap(scene), remark);
        }
        match (found.text, scene.before.last()) {
            ("", Some(last)) => {
                let message = format!("expected {wanted} after {}", quote(last.text));
                Diagnostic::new(codes::SYNTAX, message).label(here, remark)
            }
            _ => {
                let message = format!("expected {wanted}, found {}", token_name(found));
                Diagnostic::new(codes::SYNTAX, message).label(here, remark)
            }
        }
    }

    /// The span of the unexpected token, or the end of the text if there is none.
    fn found_span(&self, scene: &Scene) -> Span {
        let Scene { found, next, .. } = *scene;
        match scene.expected {
            _ if found.text.is_empty() => self.gap(scene),
            Rule::no_plain_formula => self.span(found.start..found.start + "A[]".len()),
            Rule::no_path => self.span(found.start..next.end()),
            _ => self.span(found.range()),
        }
    }

    /// The place right after the last good token.
    fn gap(&self, scene: &Scene) -> Span {
        let end = scene.before.last().map_or(self.at, |token| token.end());
        self.span(end..end)
    }
}

pub(super) fn unclosed_comment(open: Span) -> Diagnostic {
    Diagnostic::new(codes::UNCLOSED, "this comment is never closed")
        .label(open, "opened here")
        .help("end it with `*/`")
}

/// Words for what the parser expected, which depend on the enclosing construct.
fn wanted(scene: &Scene) -> &'static str {
    let is_first = scene.before.is_empty();
    match (scene.expected, scene.mistake.parent(), scene.place) {
        (Rule::no_close_paren, Rule::call | Rule::parameter_list, _) if !scene.is_at_a_stop() => {
            "`,` or `)`"
        }
        (Rule::no_close_brace, Rule::list, _) if !scene.is_at_a_stop() => "`,` or `}`",
        (Rule::no_semicolon, Rule::item | Rule::fields, _) => "`,` or `;`",
        (Rule::no_name, Rule::instantiation, _) if !is_first => "the name of a template",
        (Rule::no_end, _, Place::Update | Place::Select | Place::Parameters) => "`,`",
        (Rule::no_end, _, Place::Query) if scene.is_statistical() => "the end of the query",
        (Rule::no_end, _, Place::Synchronisation) => "the end of the synchronisation",
        (_, _, Place::Declaration) if is_first && scene.mistake.inside[0] == Rule::item => {
            "a declaration"
        }
        (Rule::no_expression | Rule::no_type, _, Place::Statement) if is_first => "a statement",
        (expected, ..) => expectation(expected).unwrap_or_default(),
    }
}

/// A token as a message names it.
fn token_name(token: Token) -> String {
    match token.text.chars().next() {
        None => "the end of the text".to_owned(),
        Some(c) if c.is_ascii_graphic() => quote(token.text),
        Some(c) if c.is_alphanumeric() => format!("`{c}`"),
        Some(c) => format!("the character U+{:04X}", c as u32),
    }
}
