//! Single tokens, for explaining an error and finding the way on from it.

use std::ops::Range;

use pest::Parser as _;

use super::{Grammar, Parser, Rule};
use crate::Span;

/// A token. At the end of the text it is empty.
#[derive(Clone, Copy, Debug)]
pub(super) struct Token<'a> {
    pub(super) text: &'a str,
    pub(super) start: usize,
    /// Whether a line break comes between it and where the search for it began.
    pub(super) starts_line: bool,
}

impl<'a> Parser<'a> {
    /// The first token at or after an offset.
    pub(super) fn token_at(&self, offset: usize) -> Token<'a> {
        let range = self.find(Rule::token, offset..self.text.len());
        let range = range.unwrap_or(self.text.len()..self.text.len());
        let starts_line = self.text[offset..range.start].contains('\n');
        Token { start: range.start, text: &self.text[range], starts_line }
    }

    /// The tokens from an offset to the end.
    pub(super) fn tokens(&self, offset: usize) -> impl Iterator<Item = Token<'a>> {
        std::iter::successors(Some(self.token_at(offset)), |token| Some(self.token_at(token.end())))
            .take_while(|token| !token.text.is_empty())
    }

    /// The text without the blanks and comments around it, unless nothing else is there.
    pub(crate) fn content(&self) -> Option<Span> {
        self.find(Rule::content, 0..self.text.len()).map(|range| self.span(range))
    }

    /// Whether the text has this word outside its comments.
    pub(crate) fn mentions(&self, word: &str) -> bool {
        self.text.contains(word) && self.tokens(0).any(|token| token.text == word)
    }

    /// What the only part of `rule` matches within `range`.
    pub(super) fn find(&self, rule: Rule, range: Range<usize>) -> Option<Range<usize>> {
        let start = range.start;
        let mut pairs = Grammar::parse(rule, &self.text[range]).ok()?;
        let found = pairs.next()?.into_inner().next()?.as_span();
        Some(start + found.start()..start + found.end())
    }
}

impl Token<'_> {
    pub(super) fn end(self) -> usize {
        self.start + self.text.len()
    }

    pub(super) fn range(self) -> Range<usize> {
        self.start..self.end()
    }

    pub(super) fn is_word(self) -> bool {
        is_identifier(self.text)
    }

    pub(super) fn is_name(self) -> bool {
        self.is_word() && !is_keyword(self.text)
    }

    pub(super) fn is_number(self) -> bool {
        self.text.starts_with(|c: char| c.is_ascii_digit())
    }

    pub(super) fn is_open_comment(self) -> bool {
        self.text.starts_with("/*")
    }
}

/// Whether the text has the form of a name.
pub(crate) fn is_identifier(text: &str) -> bool {
    text.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_')
        && text.chars().all(|c| c.is_ascii_alphanumeric() || matches!(c, '_' | '$' | '#'))
}

/// The words that can never be a name.
pub(super) fn is_keyword(word: &str) -> bool {
    is_type_keyword(word)
        || starts_a_unit(word)
        || matches!(word, "true" | "false" | "and" | "or" | "not" | "imply" | "forall" | "exists")
        || word == "else"
}

/// The words that UPPAAL keeps for processes and priorities. Declaring one is an error, but its
/// uses parse, so that the error is reported once. Words that UPPAAL has reserved only since
/// version 4.0, such as `exit` and `sum`, remain names.
pub(super) fn is_reserved(word: &str) -> bool {
    matches!(word, "process" | "state" | "init" | "commit" | "trans" | "progress")
        || matches!(word, "select" | "guard" | "sync" | "assign" | "priority" | "default")
}

pub(super) fn is_type_keyword(word: &str) -> bool {
    matches!(word, "int" | "bool" | "clock" | "chan" | "void" | "double" | "string")
        || matches!(word, "scalar" | "struct")
}

/// The keywords other than types that begin a declaration or a statement.
pub(super) fn starts_a_unit(word: &str) -> bool {
    matches!(word, "const" | "meta" | "urgent" | "broadcast" | "typedef" | "system")
        || matches!(word, "if" | "while" | "do" | "for" | "return" | "assert")
}
