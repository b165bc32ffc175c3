//! Long chains of operators and of `else if`, as generated models have them.
//!
//! A chain is cut into runs that hand over through a cell of the frame, so that the depth of its
//! code is that of one run.

use std::iter::successors;

use timedart_parser::Span;
use timedart_parser::ast::{self, ExprKind, StatementKind};

use super::operator::Binary;
use super::report::Lowered;
use super::statement::Flow;
use super::value::Value;
use super::{Lowerer, fold};
use crate::{BinaryOp, Expr, Statement};

/// The links of a chain that are nested in one another.
const RUN: usize = 32;

/// The test of an `if`, and what it governs.
type Arm = (Expr, Vec<Statement>);

/// The arithmetic down the left of an expression, innermost first, if there is more than one run.
pub(super) fn long_chain<'e>(outermost: Binary<'e>) -> Option<Vec<Binary<'e>>> {
    let inner = |binary: &Binary<'e>| match &binary.left.kind {
        ExprKind::Binary { op, op_span, left, right } => {
            Some(Binary { op: *op, op_span: *op_span, left, right })
        }
        _ => None,
    };
    let links = successors(Some(outermost), inner)
        .take_while(|it| it.op != BinaryOp::Imply && !fold::is_comparison(it.op));
    links.clone().nth(RUN)?;
    let mut chain: Vec<_> = links.collect();
    chain.reverse();
    Some(chain)
}

impl Lowerer<'_> {
    /// Applies the operators of a [`long_chain`] from the left.
    pub(super) fn operator_chain(&mut self, chain: &[Binary<'_>]) -> Lowered<Value> {
        let span = chain[chain.len() - 1].span();
        let written = [chain[0].left].into_iter().chain(chain.iter().map(|binary| binary.right));
        let terms = self.nested(RUN as u32, span, |this| this.each(written, Self::operand))?;
        let is_integral =
            terms.iter().all(|term| matches!(term, Value::Discrete(_, ty) if ty.is_integral()));
        if !is_integral {
            // No cell can hold a clock or a double.
            self.reach(chain.len() as u32, span)?;
        }
        let mut terms = terms.into_iter();
        let (mut value, mut steps) = (terms.next().expect("a chain has terms"), Vec::new());
        for run in chain.chunks(RUN) {
            if let Value::Discrete(code @ Expr::Binary(..), _) = &mut value
                && is_integral
            {
                let cell = self.temporary(1, span)?;
                steps.push(fold::set_local(cell, std::mem::replace(code, Expr::Local(cell)), span));
            }
            for (&binary, term) in run.iter().zip(&mut terms) {
                value = self.operate(binary, value, term)?;
            }
        }
        Ok(match value {
            Value::Discrete(code, ty) => Value::Discrete(fold::after(steps, code), ty),
            other => other,
        })
    }

    /// An `if`, with every `else if` after it.
    pub(super) fn if_chain(
        &mut self,
        first: &ast::Statement,
        flow: Flow<'_>,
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
        let cell = self.temporary(1, span)?;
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
