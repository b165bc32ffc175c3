//! Single tokens, for explaining an error and finding the way on from it.
//!
//! Recovery walks text that the grammar has no rule for, a token at a time. A call into pest for
//! each would make an error in a long unit cost many times its parse.

use std::ops::Range;

use super::Parser;
use crate::Span;

/// A token. At the end of the text it is empty.
#[derive(Clone, Copy, Debug)]
pub(super) struct Token<'a> {
    pub(super) text: &'a str,
    pub(super) start: usize,
    /// Whether a line break comes between it and where the search for it began.
    pub(super) starts_line: bool,
}

/// The symbols of several characters, longer ones before their beginnings.
const SYMBOLS: &[&str] = &[
    "-->", "<<=", ">>=", "->", "++", "--", "**", "&&", "||", "<<", ">>", "<?", ">?", "<>", "=<",
    "=>", "==", "!=", "<=", ">=", ":=", "+=", "-=", "*=", "/=", "%=", "&=", "|=", "^=",
];

impl<'a> Parser<'a> {
    /// The first token at or after an offset.
    pub(super) fn token_at(&self, offset: usize) -> Token<'a> {
        let rest = skip_blanks(&self.text[offset..]);
        let start = self.text.len() - rest.len();
        let starts_line = self.text[offset..start].contains('\n');
        Token { text: &rest[..token_length(rest)], start, starts_line }
    }

    /// The tokens from an offset to the end.
    pub(super) fn tokens(&self, offset: usize) -> impl Iterator<Item = Token<'a>> {
        std::iter::successors(Some(self.token_at(offset)), |token| Some(self.token_at(token.end())))
            .take_while(|token| !token.text.is_empty())
    }

    /// The text without the blanks and comments around it, unless nothing else is there.
    pub(crate) fn content(&self) -> Option<Span> {
        self.content_of(0..self.text.len())
    }

    pub(super) fn content_of(&self, range: Range<usize>) -> Option<Span> {
        let tokens = self.tokens(range.start).take_while(|token| token.start < range.end);
        tokens.map(|token| self.span(token.range())).reduce(Span::to)
    }

    /// Whether a word is a keyword only since UPPAAL 4, in text that is older.
    pub(super) fn is_old_name(&self, word: &str) -> bool {
        self.notes.is_version_3
            && (matches!(word, "if" | "else" | "while" | "do" | "for" | "return" | "assert")
                || matches!(word, "select" | "default" | "progress" | "typedef" | "struct")
                || matches!(word, "meta" | "string"))
    }

    /// Whether the text has this word outside its comments.
    pub(super) fn mentions(&self, word: &str) -> bool {
        self.tokens(0).any(|token| token.text == word)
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

fn skip_blanks(mut text: &str) -> &str {
    loop {
        text = text.trim_start_matches([' ', '\t', '\r', '\n']);
        let rest = match text.as_bytes() {
            [b'/', b'/', ..] => Some(&text[text.find('\n').unwrap_or(text.len())..]),
            [b'/', b'*', ..] => text[2..].split_once("*/").map(|(_, rest)| rest),
            [b'\\', ..] => text[1..].trim_start_matches([' ', '\t', '\r']).strip_prefix('\n'),
            _ => None,
        };
        match rest {
            Some(rest) => text = rest,
            None => return text,
        }
    }
}

/// A comment that is never closed counts as one token.
fn token_length(text: &str) -> usize {
    let run = |is_part: fn(char) -> bool| text.find(|c| !is_part(c)).unwrap_or(text.len());
    match text.as_bytes() {
        [] | [b'/', b'*', ..] => text.len(),
        [b'0'..=b'9', ..] => run(|c| c.is_ascii_digit()),
        [b'a'..=b'z' | b'A'..=b'Z' | b'_', ..] => run(is_letter),
        [b'"', rest @ ..] => memchr::memchr2(b'"', b'\n', rest)
            .filter(|&end| rest[end] == b'"')
            .map_or(1, |end| end + 2),
        [first, second, ..] if first.is_ascii() && !second.is_ascii_punctuation() => 1,
        _ => match SYMBOLS.iter().find(|symbol| text.starts_with(**symbol)) {
            Some(symbol) => symbol.len(),
            None => text.chars().next().map_or(0, char::len_utf8),
        },
    }
}

fn is_letter(c: char) -> bool {
    c.is_ascii_alphanumeric() || matches!(c, '_' | '$' | '#')
}

/// Whether the text has the form of a name.
pub(crate) fn is_identifier(text: &str) -> bool {
    text.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_') && text.chars().all(is_letter)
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

/// Where the comments end that follow `at` on its line.
pub(crate) fn end_of_comments(text: &str, mut at: usize) -> usize {
    loop {
        let rest = text[at..].trim_start_matches([' ', '\t']);
        at = text.len() - rest.len();
        match rest.strip_prefix("/*").and_then(|comment| comment.find("*/")) {
            Some(length) => at += length + "/**/".len(),
            None if rest.starts_with("//") => return at + rest.find('\n').unwrap_or(rest.len()),
            None => return at,
        }
    }
}
