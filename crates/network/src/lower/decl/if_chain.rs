//! Long chains of `else if`, as generated models have them.
//!
//! Like a chain of operators, one is cut into runs, so that the depth of its code is that of one run.

use timedart_parser::Span;
use timedart_parser::ast::{self, StatementKind};

use super::statement::StatementContext;
use crate::lower::expr::chain::RUN;
use crate::lower::report::Lowered;
use crate::lower::{Lowerer, fold};
use crate::{BinaryOp, Expr, Statement};

/// The test of an `if`, and what it governs.
type Arm = (Expr, Vec<Statement>);

impl Lowerer<'_> {
    /// An `if`, with every `else if` after it.
    pub(crate) fn if_chain(
        &mut self,
        first: &ast::Statement,
        flow: StatementContext<'_>,
    ) -> Lowered<Vec<Statement>> {
        let (mut written, mut rest) = (Vec::new(), Some(first));
        while let Some(StatementKind::If(test, then, otherwise)) = rest.map(|it| &it.kind) {
            written.push((test, then));
            rest = otherwise.as_deref();
        }
        let levels = (written.len() - 1).min(RUN) as u32;
        let (arms, otherwise) = self.nested(levels, first.span, |this| {
            let mut settled = false;
            let arms = this.each(written, |this, (test, then)| {
                let test = this.branch(settled, |this| this.last_test(test));
                let known = test.as_ref().ok().and_then(fold::known);
                let dead = settled || known == Some(false);
                let then = this.branch(dead, |this| this.inner(then, flow));
                settled |= known == Some(true);
                let arm = (test?, then?);
                Ok((!dead).then_some(arm))
            });
            let otherwise = this.branch(settled, |this| rest.map(|it| this.inner(it, flow)));
            let otherwise = otherwise.transpose();
            Ok((arms?, otherwise?))
        })?;
        self.join_arms(arms.into_iter().flatten().collect(), otherwise, first.span)
    }

    /// Each run after the first is entered only if the one before it has fallen through.
    fn join_arms(
        &mut self,
        mut arms: Vec<Arm>,
        otherwise: Option<Vec<Statement>>,
        span: Span,
    ) -> Lowered<Vec<Statement>> {
        let (mut otherwise, mut later) = (otherwise.unwrap_or_default(), Vec::new());
        if arms.len() <= RUN {
            return Ok(nest(arms, otherwise));
        }
        let cell = self.temporary(span)?;
        let mark =
            |run: usize| Statement::Expr(fold::set_local(cell, Expr::Constant(run as i32), span));
        for run in (1..arms.len().div_ceil(RUN)).rev() {
            let body = nest(arms.split_off(run * RUN), otherwise);
            let is_next =
                fold::binary(BinaryOp::Equal, Expr::Local(cell), Expr::Constant(run as i32), span);
            later.push(Statement::If(is_next, body, Vec::new()));
            otherwise = vec![mark(run)];
        }
        let first = [mark(0)].into_iter().chain(nest(arms, otherwise));
        Ok(first.chain(later.into_iter().rev()).collect())
    }
}

/// Puts each arm in the `else` of the one before it.
fn nest(arms: Vec<Arm>, otherwise: Vec<Statement>) -> Vec<Statement> {
    arms.into_iter().rfold(otherwise, |otherwise, (test, then)| match fold::known(&test) {
        Some(true) => then,
        _ => vec![Statement::If(test, then, otherwise)],
    })
}
