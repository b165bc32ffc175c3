//! Long chains of operators, as generated models have them.
//!
//! A chain is cut into runs that hand over through a cell of the frame, so that the depth of its
//! code is that of one run.

use std::iter::successors;

use timedart_parser::ast::ExprKind;

use super::Binary;
use crate::lower::report::Lowered;
use crate::lower::types::value::Value;
use crate::lower::{Lowerer, fold};
use crate::{BinaryOp, Expr};

/// The links of a chain that are nested in one another.
pub(crate) const RUN: usize = 32;

/// The arithmetic down the left of an expression, innermost first, if there is more than one run.
pub(crate) fn long_chain<'e>(outermost: Binary<'e>) -> Option<Vec<Binary<'e>>> {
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
    pub(crate) fn operator_chain(&mut self, chain: &[Binary<'_>]) -> Lowered<Value> {
        let span = chain[chain.len() - 1].span();
        let written = [chain[0].left].into_iter().chain(chain.iter().map(|binary| binary.right));
        let terms = self.nested(RUN as u32, span, |this| this.each(written, Self::operand))?;
        let is_integral =
            terms.iter().all(|term| matches!(term, Value::Discrete(_, ty) if ty.is_integral()));
        if !is_integral {
            // Only a chain of integers is split into shorter chains.
            self.reach(chain.len() as u32, span)?;
        }
        let mut terms = terms.into_iter();
        let (mut value, mut steps) = (terms.next().expect("a chain has terms"), Vec::new());
        for run in chain.chunks(RUN) {
            if let Value::Discrete(code @ Expr::Binary(..), _) = &mut value
                && is_integral
            {
                let cell = self.temporary(span)?;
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
}
