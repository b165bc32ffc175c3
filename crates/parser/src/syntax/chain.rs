//! Spots a hopelessly long chain of operators from its tokens alone, since pest would read all of
//! it, and keep it, before its depth could be measured.

use super::Parser;
use super::expression::{Level, binary, too_deep};
use super::token::Token;
use crate::{Diagnostic, limits};

/// Far enough past the limit that a miscount cannot matter. Shorter chains are measured exactly.
const HOPELESS: usize = 2 * limits::DEPTH;

/// For each level, its operators since the last looser one, between one pair of brackets.
type Counts = [usize; Level::Unary as usize + 1];

impl Parser<'_> {
    /// The error for the first such chain in the text, if there is one.
    pub(crate) fn hopeless_chain(&self) -> Option<Diagnostic> {
        if self.text.len() <= HOPELESS {
            return None;
        }
        let (mut counts, mut outer) = (Counts::default(), Vec::new());
        let mut follows_operand = false;
        for token in self.tokens(0) {
            match token.text {
                "(" | "[" if outer.len() > limits::NESTING => return None,
                "(" | "[" => outer.push(std::mem::take(&mut counts)),
                ")" | "]" => counts = outer.pop().unwrap_or_default(),
                "," | ";" | "{" | "}" => counts = Counts::default(),
                "&&" | "and" => counts[Level::And as usize..].fill(0),
                "||" | "or" | ":" => counts[Level::Or as usize..].fill(0),
                _ => {}
            }
            if let Some(level) = level(token, follows_operand) {
                counts[level as usize] += 1;
                counts[level as usize + 1..].fill(0);
                if counts[level as usize] > HOPELESS {
                    return Some(too_deep(self.span(token.range()), "expression"));
                }
            }
            follows_operand = token.is_name()
                || token.is_number()
                || matches!(token.text, ")" | "]" | "true" | "false" | "++" | "--");
        }
        None
    }
}

/// How tightly a token binds, if it is an operator that adds to the depth.
fn level(token: Token, follows_operand: bool) -> Option<Level> {
    match token.text {
        "+" | "-" if !follows_operand => Some(Level::Unary),
        "!" | "not" | "++" | "--" | "." | "'" => Some(Level::Unary),
        "=" | ":=" | "?" => Some(Level::Assignment),
        text => binary(text).map(|(_, level)| level),
    }
}
