//! Strings statements together into function bodies.

use super::expression::too_deep;
use super::mistake::Mistake;
use super::{Pair, Parser, Parts, Place, Rule, error};
use crate::ast::{Declaration, Expr, Statement, StatementKind};
use crate::deep::with_room_to_parse;
use crate::{Diagnostic, Span, codes, limits};

/// What comes next in a block.
enum Next {
    Statement(Statement),
    /// The block's `}`.
    Close,
    /// Something that no block can hold, or the end of the text. It has not been read.
    Outside,
}

impl Parser<'_> {
    /// The statements after a function's `{`, unless their structure is in doubt.
    pub(super) fn function_body(&mut self, open: Span) -> Option<Vec<Statement>> {
        self.place = Place::Statement;
        let body = self.block(open);
        self.place = Place::Declaration;
        (self.unclosed != Some(self.at) && !self.skip_leftover_statements()).then_some(body)
    }

    /// Statements right after a function, and then a spare `}`, mean that it was closed too early.
    fn skip_leftover_statements(&mut self) -> bool {
        let Some(spare) = self.spare_brace() else { return false };
        self.report(
            Diagnostic::new(codes::SYNTAX, "this `}` ends the function too early")
                .label(self.span(self.at - 1..self.at), "statements follow it")
                .label(self.span(spare.range()), "and this one closes nothing")
                .help("remove a `}`, or add the `{` that is missing above"),
        );
        self.at = spare.end();
        true
    }

    /// Reports that the `{` at `open` should have been closed by now.
    pub(super) fn report_unclosed(&mut self, open: Span) {
        if self.unclosed.replace(self.at) == Some(self.at) {
            return;
        }
        let next = self.token_at(self.at);
        let mut diagnostic = Diagnostic::new(codes::UNCLOSED, "this `{` is never closed")
            .label(open, "opened here")
            .help("the `}` may be missing from a block inside this one");
        if !next.text.is_empty() {
            diagnostic = diagnostic.label(self.span(next.range()), "expected `}` before this");
        }
        self.report(diagnostic);
    }

    fn block(&mut self, open: Span) -> Vec<Statement> {
        let mut statements = Vec::new();
        loop {
            match self.next_in_block() {
                Next::Statement(statement) => statements.push(statement),
                Next::Close => return statements,
                Next::Outside => {
                    self.report_unclosed(open);
                    return statements;
                }
            }
        }
    }

    fn next_in_block(&mut self) -> Next {
        if self.depth == limits::DEPTH {
            self.report(too_deep(self.span(self.token_at(self.at).range()), "statement"));
            self.abandon();
            return Next::Outside;
        }
        self.depth += 1;
        let next = with_room_to_parse(|| match self.unit(Rule::statement) {
            Ok(parts) => self.statement(parts),
            Err(mistake) => Next::Statement(self.broken_statement(&mistake)),
        });
        self.depth -= 1;
        next
    }

    fn statement(&mut self, mut parts: Parts) -> Next {
        let lead = parts.part();
        let first = self.span_of(&lead);
        let kind = match lead.as_rule() {
            Rule::close => return Next::Close,
            Rule::EOI | Rule::outside => {
                self.at = self.origin;
                return Next::Outside;
            }
            Rule::open => StatementKind::Block(self.block(first)),
            Rule::IF | Rule::WHILE => {
                let condition = self.exprs(parts.part());
                self.controlled(lead.as_rule(), condition)
            }
            Rule::DO => self.do_while(),
            Rule::FOR => self.for_loop(parts),
            _ => self.simple_statement(lead, parts),
        };
        Next::Statement(Statement { kind, span: self.span_from(first) })
    }

    fn simple_statement(&mut self, lead: Pair, mut parts: Parts) -> StatementKind {
        match lead.as_rule() {
            Rule::empty => StatementKind::Block(Vec::new()),
            Rule::RETURN => StatementKind::Return(parts.next().map(|pair| self.expr(pair))),
            Rule::ASSERT => StatementKind::Assert(self.expr(parts.part())),
            Rule::TYPEDEF => StatementKind::Declaration(Declaration::Typedef(
                self.variables(parts.part(), parts),
            )),
            Rule::ty => {
                StatementKind::Declaration(Declaration::Variables(self.variables(lead, parts)))
            }
            _ => StatementKind::Expr(self.expr(lead)),
        }
    }

    /// The rest of an `if`, or of a loop, after its condition.
    fn controlled(&mut self, keyword: Rule, condition: Vec<Expr>) -> StatementKind {
        let body = self.body();
        if keyword != Rule::IF {
            return StatementKind::While(condition, body);
        }
        let end = self.at;
        if self.unit(Rule::otherwise).is_ok_and(|mut parts| parts.next().is_some()) {
            return StatementKind::If(condition, body, Some(self.body()));
        }
        self.at = end;
        StatementKind::If(condition, body, None)
    }

    fn for_loop(&mut self, mut parts: Parts) -> StatementKind {
        if let Some(select) = parts.part_if(Rule::select) {
            return StatementKind::ForEach(self.select(select), self.body());
        }
        let [start, condition, step] = [(); 3].map(|()| self.exprs(parts.part()));
        StatementKind::For(start, condition, step, self.body())
    }

    fn do_while(&mut self) -> StatementKind {
        let body = self.body();
        let condition = match self.unit(Rule::loop_end) {
            Ok(parts) => parts.skip(1).flat_map(|pair| self.exprs(pair)).collect(),
            Err(mistake) => vec![error(self.recover(&mistake))],
        };
        StatementKind::DoWhile(body, condition)
    }

    /// The one statement that an `if`, an `else` or a loop governs.
    fn body(&mut self) -> Box<Statement> {
        let end = self.at;
        let (span, remark) = match self.next_in_block() {
            Next::Statement(Statement { kind: StatementKind::Declaration(_), span }) => {
                (span, "a declaration needs `{ }` around it here")
            }
            Next::Statement(statement) => return statement.into(),
            Next::Close | Next::Outside => {
                self.at = end;
                (self.span(end..end), "expected after this")
            }
        };
        if self.unclosed != Some(end) {
            self.report(Diagnostic::new(codes::SYNTAX, "expected a statement").label(span, remark));
        }
        Statement { kind: StatementKind::Expr(error(span)), span }.into()
    }

    /// Keeps as much of the statement's shape as the next layer needs to stay quiet.
    fn broken_statement(&mut self, mistake: &Mistake) -> Statement {
        let start = self.at;
        let span = self.recover(mistake);
        let kind = match mistake.lead {
            Rule::IF | Rule::WHILE => self.controlled(mistake.lead, vec![error(span)]),
            Rule::FOR => {
                let names = self.loop_variable(start);
                let kind = StatementKind::Declaration(Declaration::Error(names));
                StatementKind::Block(vec![Statement { kind, span }, *self.body()])
            }
            Rule::RETURN => StatementKind::Return(Some(error(span))),
            Rule::ty | Rule::TYPEDEF => {
                StatementKind::Declaration(Declaration::Error(self.declared_names(start..self.at)))
            }
            _ => StatementKind::Expr(error(span)),
        };
        Statement { kind, span: self.span_from(span) }
    }
}
