//! The trees of function bodies.

use timedart_network::{Expr, Range, Statement};
use timedart_parser::Span;

use super::access::{AccessKind, AccessTarget, MemoryAccess};
use super::{TermBuilder, TermId, TermKind, TermOperator};
use crate::reduce::symmetry::sorts::AsymmetryCause;

impl TermBuilder<'_> {
    pub(super) fn block(&mut self, statements: &[Statement]) -> Option<TermId> {
        let each = statements.iter().map(|statement| self.nested(|it| it.statement(statement)));
        let each = each.collect::<Option<Vec<_>>>()?;
        Some(self.syntax("block", each))
    }

    fn statement(&mut self, statement: &Statement) -> Option<TermId> {
        let (name, parts, span) = match statement {
            Statement::Expr(expr) => return self.effect(expr),
            Statement::If(test, then, otherwise) => {
                let parts = [self.truth(test)?, self.block(then)?, self.block(otherwise)?];
                return Some(self.syntax("if", parts));
            }
            Statement::Clear(cells) => {
                let ends = [cells.start, cells.end]
                    .map(|end| self.node(TermKind::Ordered(TermOperator::Number(end.into())), []));
                return Some(self.syntax("clear", ends));
            }
            Statement::While(test, body, span) => {
                ("while", vec![self.truth(test)?, self.block(body)?], span)
            }
            Statement::DoWhile(body, test, span) => {
                ("do", vec![self.block(body)?, self.truth(test)?], span)
            }
            Statement::ForEach(cell, range, body, span) => {
                ("for", self.for_each(*cell, *range, body, *span)?, span)
            }
            Statement::Return(result, span) => ("return", self.result(result.as_ref())?, span),
            Statement::Assert(test, span) => ("assert", vec![self.truth(test)?], span),
        };
        let node = self.syntax(name, parts);
        Some(self.placed(node, *span))
    }

    fn for_each(
        &mut self,
        cell: u32,
        range: Range,
        body: &[Statement],
        span: Span,
    ) -> Option<Vec<TermId>> {
        let fresh = body.iter().map_while(|statement| match statement {
            Statement::Clear(cells) => Some(cells.clone()),
            _ => None,
        });
        let fresh: Vec<_> = fresh.collect();
        let (range, body) = self.binding(cell, range, |it, counter| {
            let before = it.mark();
            let body = it.block(body)?;
            if !it.rounds_commute(before, counter.node, &fresh) {
                it.terms.sorts.count_with(counter.sort, Some((span, AsymmetryCause::OrderedLoop)));
            }
            Some(body)
        })?;
        Some(vec![range, body])
    }

    fn result(&mut self, result: Option<&Expr>) -> Option<Vec<TermId>> {
        let value = result.map_or(Some(None), |result| self.value(result).map(Some))?;
        let depth = self.frames.len() - 1;
        if let Some((value, sort)) = value.zip(self.frames[depth].result) {
            self.terms.sorts.unify(value.sort, sort);
        }
        let touch = match result {
            None => AccessKind::Set(0),
            Some(&Expr::Constant(value)) => AccessKind::Set(value),
            Some(_) => AccessKind::Write,
        };
        self.accesses.push(MemoryAccess { target: AccessTarget::Result(depth as u32), touch });
        Some(value.into_iter().map(|value| value.node).collect())
    }
}
