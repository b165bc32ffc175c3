//! Builds the syntax trees of the statements in function bodies, for the symmetry check.

use timedart_network::{BinaryOp, Expr, Local, Place, Range, Root, Statement};
use timedart_parser::Span;

use super::access::{AccessKind, AccessedCells, MemoryAccess};
use super::place::PlaceWithIndexTerms;
use super::{SyntaxConstruct, TermBuilder, TermId, TermKind, TermOperator};
use crate::reduce::symmetry::types::AsymmetryCause;

/// A loop `for (i = a; i < b; i++)` with constant ends, or the same counting down. Like `for (i : T)`
/// it visits each value of a range once, so its counter may be an id although it is incremented.
struct CountedLoop<'s> {
    counter: u32,
    values: Range,
    /// What each iteration adds to the counter: 1 or -1.
    step: i32,
    /// The counter's value after the loop.
    end: i32,
    /// The loop's body, without the statement that steps the counter.
    body: &'s [Statement],
    span: Span,
}

impl<'s> CountedLoop<'s> {
    /// Recognises a counted loop in the first two of some statements: the counter's initialisation,
    /// and then the loop.
    fn recognise(statements: &'s [Statement]) -> Option<Self> {
        let [Statement::Expr(Expr::Assign(None, start, _)), Statement::While(test, body, span), ..] =
            statements
        else {
            return None;
        };
        let (counter, &Expr::Constant(first)) = (local_cell(&start.0)?, &start.1) else {
            return None;
        };
        let (Statement::Expr(last), body) = body.split_last()? else { return None };
        let (stepped, step) = increment(last)?;
        let Expr::Binary(op, operands, _) = test else { return None };
        let (op, limit) = match **operands {
            [Expr::Local(cell), Expr::Constant(limit)] if cell == counter => (*op, limit),
            [Expr::Constant(limit), Expr::Local(cell)] if cell == counter => (op.mirrored(), limit),
            _ => return None,
        };
        let end = match (step, op) {
            (1, BinaryOp::Less) | (-1, BinaryOp::Greater) | (1 | -1, BinaryOp::NotEqual) => limit,
            (1, BinaryOp::LessEqual) | (-1, BinaryOp::GreaterEqual) => limit.checked_add(step)?,
            _ => return None,
        };
        let last = end.checked_sub(step)?;
        let values = if step == 1 {
            Range { low: first, high: last }
        } else {
            Range { low: last, high: first }
        };
        let counted = CountedLoop { counter, values, step, end, body, span: *span };
        (stepped == counter && values.low <= values.high).then_some(counted)
    }
}

fn local_cell(place: &Place) -> Option<u32> {
    match place.root {
        Root::Local(cell) if place.indices.is_empty() => Some(cell + place.offset),
        _ => None,
    }
}

/// If an expression adds a constant to a local variable: its cell, and the constant.
fn increment(expr: &Expr) -> Option<(u32, i32)> {
    let (op, parts) = match expr {
        Expr::Postfix(step, place, _) => return Some((local_cell(place)?, *step)),
        Expr::Assign(op, parts, _) => (op, parts),
        _ => return None,
    };
    let cell = local_cell(&parts.0)?;
    let (op, amount) = match (op, &parts.1) {
        (Some(op), Expr::Constant(amount)) => (op, *amount),
        (None, Expr::Binary(op, operands, _)) => match **operands {
            [Expr::Local(read), Expr::Constant(amount)] if read == cell => (op, amount),
            _ => return None,
        },
        _ => return None,
    };
    match op {
        BinaryOp::Add => Some((cell, amount)),
        BinaryOp::Subtract => Some((cell, amount.checked_neg()?)),
        _ => None,
    }
}

impl TermBuilder<'_> {
    pub(super) fn block(&mut self, mut statements: &[Statement]) -> Option<TermId> {
        let mut parts = Vec::new();
        while let Some(first) = statements.first() {
            let counted = CountedLoop::recognise(statements).filter(|it| self.counter_fits(it));
            if let Some(counted) = counted {
                let tree = self.nested(|it| it.counted_loop(&counted))?;
                // The tree of a counted loop leaves out the loop's test and its increment, which is
                // right only if the body does not assign the counter. Otherwise the loop is built
                // again, as a plain `while`.
                let assigned = &mut self.frames.last_mut()?.assigned_counters;
                if assigned.extract_if(.., |cell| *cell == counted.counter).count() == 0 {
                    parts.push(tree);
                    statements = &statements[2..];
                    continue;
                }
            }
            parts.push(self.nested(|it| it.statement(first))?);
            statements = &statements[1..];
        }
        Some(self.syntax(SyntaxConstruct::Block, parts))
    }

    /// Whether the counter's declared range has room for all its values, and it is no counter of
    /// an enclosing loop.
    fn counter_fits(&self, counted: &CountedLoop) -> bool {
        let Some(frame) = self.frames.last() else { return false };
        let fits = |local: &Local| {
            [counted.values.low, counted.values.high, counted.end]
                .iter()
                .all(|&it| local.range.contains(it))
        };
        frame.locals.get(counted.counter as usize).is_some_and(fits)
            && frame.binders.iter().all(|binder| binder.0 != counted.counter)
    }

    /// The tree of a counted loop: its direction, the loop over its range, and an assignment of
    /// the counter's final value.
    fn counted_loop(&mut self, counted: &CountedLoop) -> Option<TermId> {
        let CountedLoop { counter, values, step, end, body, span } = *counted;
        let direction = self.node(TermKind::Ordered(TermOperator::Number(step.into())), []);
        let parts = self.for_each(counter, values, body, span)?;
        let iterations = self.syntax(SyntaxConstruct::For, parts);
        let iterations = self.with_span(iterations, span);
        let finish = self.set_local(counter, end, AccessKind::Set(end));
        Some(self.syntax(SyntaxConstruct::Block, [direction, iterations, finish]))
    }

    /// The tree of an assignment of a constant, which is in range, to a cell of the current frame.
    fn set_local(&mut self, cell: u32, value: i32, kind: AccessKind) -> TermId {
        let target = self.access(&PlaceWithIndexTerms::local(self.frames.len() - 1, cell), kind);
        let value = self.node(TermKind::Constant(value, target.ty), []);
        self.node(TermKind::Ordered(TermOperator::Assign(None)), [target.node, value])
    }

    fn statement(&mut self, statement: &Statement) -> Option<TermId> {
        let (name, parts, span) = match statement {
            Statement::Expr(expr) => return self.effect(expr),
            Statement::If(test, then, otherwise) => {
                let parts = [self.truth(test)?, self.block(then)?, self.block(otherwise)?];
                return Some(self.syntax(SyntaxConstruct::If, parts));
            }
            Statement::Clear(cells) => {
                let declare = |cell: u32| {
                    let initial = self.frames.last()?.locals.get(cell as usize)?.value;
                    self.nested(|it| Some(it.set_local(cell, initial, AccessKind::Declare)))
                };
                let each = cells.clone().map(declare).collect::<Option<Vec<_>>>()?;
                return Some(self.syntax(SyntaxConstruct::Block, each));
            }
            Statement::While(test, body, span) => {
                (SyntaxConstruct::While, vec![self.truth(test)?, self.block(body)?], span)
            }
            Statement::DoWhile(body, test, span) => {
                (SyntaxConstruct::DoWhile, vec![self.block(body)?, self.truth(test)?], span)
            }
            Statement::ForEach(cell, range, body, span) => {
                (SyntaxConstruct::For, self.for_each(*cell, *range, body, *span)?, span)
            }
            Statement::Return(result, span) => {
                (SyntaxConstruct::Return, self.result(result.as_ref())?, span)
            }
            Statement::Assert(test, span) => {
                (SyntaxConstruct::Assert, vec![self.truth(test)?], span)
            }
        };
        let node = self.syntax(name, parts);
        Some(self.with_span(node, *span))
    }

    fn for_each(
        &mut self,
        cell: u32,
        range: Range,
        body: &[Statement],
        span: Span,
    ) -> Option<Vec<TermId>> {
        let (range, (body, counter)) = self.binding(cell, range, |it, counter| {
            let start = it.mark();
            let body = it.block(body)?;
            it.check_iteration_order(start, counter, body, span);
            Some((body, counter))
        })?;
        if self.frames.last()?.assigned_counters.contains(&cell) {
            // The body assigns the loop's counter, so the counter no longer identifies an
            // iteration, and its final value is unknown.
            let variable = self.access(
                &PlaceWithIndexTerms::local(self.frames.len() - 1, cell),
                AccessKind::Update,
            );
            self.terms.types.unify(variable.ty, counter.ty);
            self.terms.types.mark_numeric(counter.ty, Some((span, AsymmetryCause::OrderedLoop)));
        }
        Some(vec![range, body])
    }

    fn result(&mut self, result: Option<&Expr>) -> Option<Vec<TermId>> {
        let value = match result {
            Some(result) => Some(self.value(result)?),
            None => None,
        };
        let depth = self.frames.len() - 1;
        if let Some((value, ty)) = value.zip(self.frames[depth].result) {
            self.terms.types.unify(value.ty, ty);
        }
        let kind = match result {
            None => AccessKind::Set(0),
            Some(&Expr::Constant(value)) => AccessKind::Set(value),
            Some(_) => AccessKind::Write,
        };
        self.accesses.push(MemoryAccess { target: AccessedCells::Result(depth as u32), kind });
        Some(value.into_iter().map(|value| value.node).collect())
    }
}
