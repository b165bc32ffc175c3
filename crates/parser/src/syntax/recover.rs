//! Finds the way on from a syntax error, so that one slip gives one report.

use std::ops::Range;

use super::mistake::{Mistake, Problem};
use super::token::{Token, is_type_keyword, starts_a_unit};
use super::{Parser, Place, Rule};
use crate::Span;
use crate::ast::{Declaration, Name};

/// How many brackets of each kind are open.
#[derive(Clone, Copy, Default)]
struct Open {
    braces: usize,
    /// Round and square.
    others: usize,
}

impl<'a> Parser<'a> {
    /// Reports a mistake and moves past its unit. Gives the span of what was passed over.
    pub(super) fn recover(&mut self, mistake: &Mistake) -> Span {
        let first = self.token_at(self.at);
        let end = self.end_of_unit(mistake);
        self.pass_over(mistake, first.start..end.max(first.start))
    }

    /// Likewise for a location or an edge in a process: stops before the next `,` or `;`.
    pub(super) fn broken_element(&mut self, mistake: &Mistake) -> Span {
        let first = self.token_at(self.at);
        let end = self.end_of_element(
            self.at,
            Open { braces: self.lacks_only_brace(mistake).into(), others: 0 },
        );
        self.pass_over(mistake, first.start.min(end)..end)
    }

    /// Moves on in a list of locations or edges that lacks a separator. Tells whether it goes on.
    pub(super) fn skip_to_next_element(&mut self) -> bool {
        let found = self.token_at(self.at);
        if ends_list(found) {
            return false;
        }
        let starts_element =
            matches!(self.token_at(found.end()).text, "," | ";" | "{" | "->" | "-");
        if found.is_word() && starts_element || found.text == "->" {
            return true;
        }
        self.at = self.end_of_element(found.end(), Open::default());
        let mut separator = self.token_at(self.at);
        // A `}` before a separator belongs to an element that lacks its `{`.
        let next = self.token_at(separator.end());
        if separator.text == "}" && matches!(next.text, "," | ";") {
            separator = next;
        }
        if matches!(separator.text, "," | ";") {
            self.at = separator.end();
        }
        separator.text == ","
    }

    /// Moves past the `}` that closes the `{` just read.
    pub(super) fn skip_block(&mut self) {
        let mut open = Open { braces: 1, others: 0 };
        let close = self.tokens(self.at).find(|token| open.pass(token).braces == 0);
        self.at = close.map_or(self.text.len(), Token::end);
    }

    /// If statements come next, the `}` after them that nothing has opened.
    pub(super) fn spare_brace(&self) -> Option<Token<'a>> {
        const LOOKAHEAD: usize = 2_000;
        let first = self.token_at(self.at);
        let is_statement = matches!(first.text, "if" | "else" | "for" | "while" | "do" | "return")
            || first.is_name()
                && matches!(
                    self.token_at(first.end()).text,
                    "=" | ":=" | "+=" | "-=" | "++" | "--" | "[" | "." | "("
                );
        if !is_statement {
            return None;
        }
        let mut open = Open { braces: 1, others: 0 };
        let tokens = self.tokens(self.at).take(LOOKAHEAD);
        tokens
            .take_while(|token| !matches!(token.text, "void" | "state" | "process" | "system"))
            .find(|token| open.pass(token).braces == 0)
    }

    /// Whether the body of a function, a process or an edge begins without its `{`.
    pub(super) fn lacks_only_brace(&self, mistake: &Mistake) -> bool {
        mistake.problem == Problem::Missing(Rule::no_open_brace)
            && (mistake.lead == Rule::PROCESS
                || matches!(mistake.parent(), Rule::function | Rule::edge))
            && self.token_at(mistake.at).is_word()
    }

    /// The names that the item from `start` to where the parser is may have been meant to declare.
    pub(super) fn names_in_broken_item(&self, mistake: &Mistake, start: usize) -> Vec<Name> {
        if matches!(mistake.lead, Rule::SYSTEM | Rule::PRIORITY | Rule::INIT | Rule::COMMIT) {
            return Vec::new();
        }
        let mut names = self.declared_names(start..self.at);
        let extra = match mistake.problem {
            // `int[0,3 n;`, or the first name of the next item.
            Problem::Missing(Rule::no_close_bracket | Rule::no_semicolon) => {
                Some(mistake.at).filter(|&at| at < self.at)
            }
            // `Q P(1);`, which reads like the head of a function.
            _ if mistake.inside.contains(&Rule::function)
                && self.text[..self.at].ends_with(';') =>
            {
                Some(start)
            }
            _ => None,
        };
        let extra = extra.map(|at| self.token_at(at)).filter(|token| token.is_name());
        let extra = extra.map(|token| self.token_name(token)).filter(|name| !names.contains(name));
        names.extend(extra);
        names
    }

    /// The names that text which does not parse seems to declare.
    pub(super) fn declared_names(&self, range: Range<usize>) -> Vec<Name> {
        let mut names = Vec::new();
        let mut open = Open::default();
        let (mut has_type, mut in_value) = (false, false);
        for token in self.tokens(range.start).take_while(|token| token.start < range.end) {
            if !open.pass(&token).is_none() {
                continue;
            }
            match token.text {
                "=" | ":=" => in_value = true,
                "," => in_value = false,
                ";" | "}" => (has_type, in_value) = (token.text == "}", false),
                word if is_type_keyword(word) => has_type = true,
                _ if in_value || !token.is_name() => {}
                _ if !has_type && self.token_at(token.end()).is_word() => has_type = true,
                _ => names.push(self.token_name(token)),
            }
        }
        names
    }

    /// What the part of the text that was never read seems to declare.
    pub(super) fn abandoned_names(&self) -> Option<Declaration> {
        let first = self.token_at(self.abandoned?);
        let start = if first.is_open_comment() { first.start + 2 } else { first.start };
        Some(Declaration::Error(self.declared_names(start..self.text.len())))
    }

    /// The names that a select label which does not parse seems to bind.
    pub(super) fn selected_names(&self, label: Span) -> Vec<Name> {
        let tokens = self.tokens((label.start - self.whole.start) as usize);
        let tokens =
            tokens.take_while(|token| token.start < (label.end - self.whole.start) as usize);
        let mut open = Open::default();
        let mut previous = ",";
        let binds = |token: &Token<'a>| {
            let is_first = matches!(previous, "," | ";" | "select") || is_type_keyword(previous);
            previous = token.text;
            let is_outermost = open.pass(token).is_none();
            token.is_name()
                && token.text != "select"
                && (is_outermost && is_first || self.token_at(token.end()).text == ":")
        };
        tokens.filter(binds).map(|token| self.token_name(token)).collect()
    }

    /// The counter that the head of a broken `for` loop seems to declare.
    pub(super) fn loop_variable(&self, start: usize) -> Vec<Name> {
        let head: Vec<_> = self.tokens(start).skip(2).take(2).collect();
        match head[..] {
            [name, colon] if name.is_name() && colon.text == ":" => vec![self.token_name(name)],
            [ty, name] if ty.is_word() && name.is_name() => vec![self.token_name(name)],
            _ => Vec::new(),
        }
    }

    pub(super) fn token_name(&self, token: Token) -> Name {
        Name { text: token.text.to_owned(), span: self.span(token.range()) }
    }

    fn pass_over(&mut self, mistake: &Mistake, range: Range<usize>) -> Span {
        self.report(self.explain(mistake));
        let found = self.token_at(mistake.at);
        if found.is_open_comment() {
            self.at = found.start;
        }
        if found.is_open_comment() || mistake.problem == Problem::TooDeep {
            self.abandon();
        }
        self.at = self.at.max(range.end);
        self.latest_mistake = Some(self.at);
        self.span(range)
    }

    /// Where to go on reading. For the head of a function, an `if` or a loop, that is its body.
    fn end_of_unit(&self, mistake: &Mistake) -> usize {
        let is_head = matches!(mistake.lead, Rule::IF | Rule::WHILE | Rule::FOR)
            && mistake.inside.first() == Some(&Rule::statement);
        let mut open = Open::default();
        let mut end = self.at;
        for token in self.tokens(self.at) {
            let before = open;
            open.pass(&token);
            let is_first = end == self.at;
            let previous_end = std::mem::replace(&mut end, token.end());
            if token.start < mistake.at {
                continue;
            }
            match token.text {
                _ if token.start == mistake.at && self.lacks_only_brace(mistake) => {
                    return previous_end;
                }
                "{" if is_head => return previous_end,
                ")" if is_head && open.is_none() => return end,
                ";" if is_head && mistake.lead != Rule::FOR => return previous_end,
                ";" if is_head => {}
                "{" if mistake.opens_body() && before.braces == 0 => return end,
                ";" if mistake.opens_body() && open.others > 0 => {}
                ";" if open.braces == 0 || self.ends_unclosed_list(mistake, token) => return end,
                "}" if before.braces == 0 && !is_first => return previous_end,
                "}" if open.braces == 0 && self.ends_after_brace(mistake, token) => return end,
                _ if !is_first && before.is_none() && self.starts_next_unit(mistake, token) => {
                    return previous_end;
                }
                _ => {}
            }
        }
        end
    }

    /// An initialiser holds no `;`, so one ends the declaration even if a `}` is missing.
    fn ends_unclosed_list(&self, mistake: &Mistake, semicolon: Token) -> bool {
        let next = self.token_at(semicolon.end());
        mistake.inside.contains(&Rule::list) && (next.starts_line || next.text.is_empty())
    }

    /// Whether a `}` ends the unit, as it does a block but not a struct or an initialiser.
    fn ends_after_brace(&self, mistake: &Mistake, brace: Token) -> bool {
        let next = self.token_at(brace.end());
        let is_declaration = matches!(mistake.lead, Rule::ty | Rule::TYPEDEF);
        let goes_on = matches!(next.text, ";" | ",") || next.is_name() && !next.starts_line;
        !(goes_on && is_declaration)
    }

    fn starts_next_unit(&self, mistake: &Mistake, token: Token) -> bool {
        let is_label = matches!(token.text, "select" | "guard" | "sync" | "assign");
        if mistake.inside.first() == Some(&Rule::edge_label) {
            return is_label;
        }
        let lacks_semicolon =
            mistake.problem == Problem::Missing(Rule::no_semicolon) && token.start == mistake.at;
        let is_keyword = is_type_keyword(token.text) || starts_a_unit(token.text);
        if is_keyword || token.text == "else" || token.is_word() && ends_list(token) {
            return lacks_semicolon || token.starts_line;
        }
        // A name on the next line may just as well go on with a list that lacks a comma.
        let continues_list = match self.token_at(token.end()).text {
            "," | ";" => true,
            "=" | ":=" | "[" => mistake.lead == Rule::ty && self.place == Place::Declaration,
            _ => false,
        };
        lacks_semicolon && token.starts_line && token.is_word() && !continues_list
    }

    /// The end of the last token before a separator that lies outside all braces.
    fn end_of_element(&self, start: usize, mut open: Open) -> usize {
        let mut end = start;
        for token in self.tokens(start) {
            if open.braces == 0 && (matches!(token.text, "," | ";") || ends_list(token)) {
                break;
            }
            open.pass(&token);
            end = token.end();
        }
        end
    }
}

impl Open {
    fn pass(&mut self, token: &Token) -> Open {
        match token.text {
            "{" => self.braces += 1,
            "}" => self.braces = self.braces.saturating_sub(1),
            "(" | "[" => self.others += 1,
            ")" | "]" => self.others = self.others.saturating_sub(1),
            _ => {}
        }
        *self
    }

    fn is_none(self) -> bool {
        self.braces == 0 && self.others == 0
    }
}

/// Whether a token cannot belong to a list of locations or edges.
fn ends_list(token: Token) -> bool {
    matches!(token.text, "" | "}" | "state" | "commit" | "urgent" | "branchpoint" | "init")
        || matches!(token.text, "trans" | "process" | "system")
}
