//! Lowers the statements of functions.

use timedart_network::{Expr, FaultKind, Interval, Node, Statement};
use timedart_parser::Span;

use super::RoutineBuilder;
use super::flow::ConditionalReturnTarget;
use super::pointer::Pointer;
use super::summary::UNROLLED_CELLS;
use super::value::IntegerWithRange;
use crate::instruction::{Comparison, Opcode, Operand};
use crate::routine::FailureCause;
use crate::stack::with_stack;

impl RoutineBuilder<'_> {
    pub(super) fn block(&mut self, statements: &[Statement]) {
        for statement in statements {
            if self.reachable {
                with_stack(|| self.statement(statement));
            }
        }
    }

    fn statement(&mut self, statement: &Statement) {
        match statement {
            Statement::Expr(expr) => _ = self.value(expr),
            Statement::If(test, then, otherwise) => {
                let other = self.label();
                let end = self.label();
                self.branch(test, false, other);
                self.block(then);
                self.jump(end);
                self.bind(other);
                self.block(otherwise);
                self.bind(end);
            }
            Statement::While(test, body, span) => self.while_loop(test, body, *span),
            Statement::DoWhile(body, test, span) => {
                let top = self.conditional_loop_head(vec![Node::Statement(statement)], *span);
                self.spend_fuel(1, *span);
                self.block(body);
                self.branch(test, true, top);
            }
            Statement::ForEach(cell, range, body, span) => {
                let nodes = body.iter().map(Node::Statement).collect();
                self.loop_over_range(*cell, (*range).into(), nodes, *span, |this| this.block(body));
            }
            Statement::Clear(cells) => self.clear(cells.clone()),
            Statement::Return(expr, span) => self.leave(expr.as_ref(), *span),
            Statement::Assert(test, span) => {
                let holds = self.label();
                self.branch(test, true, holds);
                self.fail(FailureCause::Fixed(FaultKind::Assertion), *span, &[]);
                self.bind(holds);
            }
        }
    }

    /// Lowers a `return` from the innermost open function.
    pub(super) fn leave(&mut self, expr: Option<&Expr>, span: Span) {
        let range = self.frame.result.unwrap_or(Interval::ALL);
        let zero = IntegerWithRange::constant(0);
        let mut join = self.frame.join.expect("only functions have statements");
        if let Some(ConditionalReturnTarget { sense, target }) = self.frame.branch
            && let Some(expr) = expr
            && Self::is_boolean(expr)
            && range.contains(0)
            && range.contains(1)
        {
            self.branch(expr, sense, target);
            return self.jump(join.end);
        }
        let value = expr.map_or(zero, |expr| {
            let value = self.value(expr);
            self.check(value, range, FailureCause::Result(range.into()), span, zero.operand)
        });
        match self.frame.branch {
            Some(ConditionalReturnTarget { sense, target }) => {
                self.branch_on(
                    if sense { Comparison::NOT_EQUAL } else { Comparison::EQUAL },
                    value,
                    zero,
                    target,
                );
                self.jump(join.end);
            }
            None => self.end_path(&mut join, value),
        }
        self.frame.join = Some(join);
    }

    /// Sets cells of the innermost frame to their declared initial values.
    pub(super) fn clear(&mut self, cells: std::ops::Range<u32>) {
        let mut next = self.frame.base + cells.start;
        let end = self.frame.base + cells.end;
        let mut variables: Vec<_> =
            self.variables.iter().map(|variable| variable.address).zip(0..).collect();
        variables.retain(|(address, _)| (next..end).contains(address));
        variables.sort_unstable();
        for (address, variable) in variables {
            self.clear_memory(next, address);
            self.set(variable, IntegerWithRange::constant(self.space.local(address).value));
            next = address + 1;
        }
        self.clear_memory(next, end);
    }

    fn clear_memory(&mut self, start: u32, end: u32) {
        let values: Vec<i32> = (start..end).map(|at| self.space.local(at).value).collect();
        if end - start <= UNROLLED_CELLS {
            for (address, value) in (start..).zip(values) {
                self.put(&Pointer::at(address), IntegerWithRange::constant(value));
            }
            return;
        }
        if (start..end).any(|at| self.space.local(at).is_real) {
            let first = self.real_cell(Operand::constant(start as i32));
            self.counting_loop(2 * (end - start), |this, index| {
                this.effect(
                    Opcode::StoreScratch,
                    &[index.plus(first.offset), Operand::constant(0)],
                );
            });
        }
        let first = (start - self.space.scratch_start) as i32;
        self.counting_loop(end - start, |this, index| {
            let value = match values.iter().all(|&value| value == values[0]) {
                true => Operand::constant(values[0]),
                false => this.lookup(values.into(), index),
            };
            this.effect(Opcode::StoreScratch, &[index.plus(first), value]);
        });
    }
}
