//! Finds the syntax error in a unit.

use pest::Token as Edge;

use super::token::is_keyword;
use super::{Pairs, Parser, Rule};
use crate::limits;

/// The first thing that is wrong with a unit.
#[derive(Debug)]
pub(super) struct Mistake {
    pub(super) problem: Problem,
    /// Where it is in the text.
    pub(super) at: usize,
    /// The unit's first rule, which tells what kind of unit it is.
    pub(super) lead: Rule,
    /// The rules around it, outermost first.
    pub(super) inside: Vec<Rule>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Problem {
    /// What one of the grammar's `no_...` rules stands for is missing.
    Missing(Rule),
    TooDeep,
}

impl Mistake {
    /// Whether it lies in the head of a function or a process.
    pub(super) fn opens_body(&self) -> bool {
        self.lead == Rule::PROCESS || self.inside.contains(&Rule::function)
    }

    /// The rule right around it.
    pub(super) fn parent(&self) -> Rule {
        self.inside.last().copied().unwrap_or(self.lead)
    }
}

impl Parser<'_> {
    pub(super) fn first_mistake(&self, unit: Pairs) -> Option<Mistake> {
        let mut inside = Vec::with_capacity(16);
        let mut lead = None;
        let mut nesting = 0;
        let mut start = 0;
        for edge in unit.tokens() {
            let problem = match edge {
                Edge::Start { rule, pos } => {
                    lead = lead.or(inside.first().map(|_| rule));
                    inside.push(rule);
                    start = self.origin + pos.pos();
                    nesting += usize::from(nests(rule));
                    (nesting > limits::NESTING).then_some(Problem::TooDeep)
                }
                Edge::End { rule, pos } => {
                    inside.pop();
                    nesting -= usize::from(nests(rule));
                    let text = &self.text[start..self.origin + pos.pos()];
                    missing(rule, || is_keyword(text) && !self.is_old_name(text))
                        .map(Problem::Missing)
                }
            };
            if let Some(problem) = problem {
                return Some(Mistake { problem, at: start, lead: lead?, inside });
            }
        }
        None
    }

    pub(super) fn out_of_stack(&self) -> Mistake {
        let at = self.token_at(self.at).start;
        Mistake { problem: Problem::TooDeep, at, lead: Rule::ty, inside: Vec::new() }
    }
}

/// The rules that count towards the limit on nesting.
fn nests(rule: Rule) -> bool {
    use Rule::*;
    matches!(
        rule,
        group | index | call | then | list | range | scalar | record | dimension | braces
    )
}

/// The `no_...` rule that a pair is, or amounts to.
fn missing(rule: Rule, is_keyword: impl FnOnce() -> bool) -> Option<Rule> {
    match rule {
        Rule::name_in_expr => is_keyword().then_some(Rule::no_expression),
        Rule::type_name => is_keyword().then_some(Rule::no_type),
        Rule::used_name | Rule::declared_name => is_keyword().then_some(Rule::no_name),
        _ => expectation(rule).map(|_| rule),
    }
}

/// What a `no_...` rule stands for.
pub(super) fn expectation(rule: Rule) -> Option<&'static str> {
    Some(match rule {
        Rule::no_arrow => "`->`",
        Rule::no_at_most => "`<=`",
        Rule::no_close_brace => "`}`",
        Rule::no_close_bracket => "`]`",
        Rule::no_close_paren => "`)`",
        Rule::no_colon => "`:`",
        Rule::no_comma => "`,`",
        Rule::no_declaration => "a declaration",
        Rule::no_direction => "`!` or `?`",
        Rule::no_end => "an operator",
        Rule::no_equals => "`=`",
        Rule::no_expression | Rule::no_plain_formula => "an expression",
        Rule::no_extreme => "`min` or `max`",
        Rule::no_label => "`select`, `guard`, `sync`, `assign` or `}`",
        Rule::no_leads_to => "an operator or `-->`",
        Rule::no_name => "a name",
        Rule::no_open_brace => "`{`",
        Rule::no_open_bracket => "`[`",
        Rule::no_open_paren => "`(`",
        Rule::no_path => "a query",
        Rule::no_run_path => "`U`",
        Rule::no_semicolon => "`;`",
        Rule::no_separator => "`,` or `;`",
        Rule::no_statement => "a statement",
        Rule::no_time_window => "a time window",
        Rule::no_type => "a type",
        Rule::no_while => "`while`",
        _ => return None,
    })
}
