//! Abstract execution of function bodies: branches, loops and returns.

use timedart_parser::Span;

use super::{AbstractInterpreter, AbstractState, AbstractValue, Interval};
use crate::analysis::CellSet;
use crate::{Expr, Function, Range, Statement};

impl<'a> AbstractInterpreter<'a> {
    /// Analyses a function whose frame has been pushed, and returns its result.
    pub(super) fn body(&mut self, function: &Function) -> AbstractValue {
        let outer = self.store.control.clone();
        let exits = self.exits;
        let was_reachable = self.store.reachable;
        let callers = self.returned.take();
        self.block(&function.body, function);
        if self.store.reachable && function.result.is_some() {
            self.may_fail(function.span, &CellSet::default());
        }
        let returned = std::mem::replace(&mut self.returned, callers);
        let result = returned.map(|(store, result)| {
            self.store.join(&store);
            result
        });
        self.store.control = outer;
        self.store.reachable = was_reachable;
        self.exits = exits;
        result.unwrap_or(AbstractValue::within(Interval::just(0)))
    }

    fn block(&mut self, statements: &[Statement], function: &Function) {
        for statement in statements {
            if !self.store.reachable || self.is_spent() {
                return;
            }
            self.steps += 1;
            self.statement(statement, function);
        }
    }

    fn statement(&mut self, statement: &Statement, function: &Function) {
        match statement {
            Statement::Expr(expr) => _ = self.value(expr),
            Statement::If(test, then, otherwise) => self.branch(test, |this, truth| {
                this.block(if truth { then } else { otherwise }, function);
            }),
            Statement::While(test, body, span) => self.repeat_while(test, body, function, *span),
            Statement::DoWhile(body, test, span) => {
                self.charge_round(*span);
                self.block(body, function);
                self.repeat_while(test, body, function, *span);
            }
            Statement::ForEach(cell, range, body, span) => {
                self.for_each(*cell, *range, body, function, *span);
            }
            Statement::Clear(cells) => {
                for cell in cells.start as usize..cells.end as usize {
                    let first = Interval::just(function.frame[cell].value);
                    self.store.stack[self.frame + cell] = AbstractValue::within(first);
                }
            }
            Statement::Return(expr, span) => self.leave(expr.as_ref(), function, *span),
            Statement::Assert(test, span) => {
                let value = self.value(test);
                if value.interval.truth() != Some(true) {
                    self.may_fail(*span, &value.inputs);
                }
            }
        }
    }

    fn leave(&mut self, expr: Option<&Expr>, function: &Function, span: Span) {
        let value = expr.map_or(AbstractValue::within(Interval::just(0)), |expr| self.value(expr));
        let mut value = self.checked(value, function.result.unwrap_or(Range::ALL), span);
        value.inputs.add(&self.store.control);
        let store = self.snapshot();
        match &mut self.returned {
            None => self.returned = Some((store, value)),
            Some((earlier, result)) => {
                earlier.join(&store);
                result.join(&value);
            }
        }
        self.exits += 1;
        self.store.reachable = false;
    }

    fn repeat_while(&mut self, test: &Expr, body: &[Statement], function: &Function, span: Span) {
        let outer = self.store.control.clone();
        let exits = self.exits;
        let mut done = self.snapshot();
        done.reachable = false;
        let mut round = |this: &mut Self| {
            let value = this.value(test);
            this.store.control.add(&value.inputs);
            if value.interval.truth() != Some(true) {
                let going_on = this.snapshot();
                this.assume(test, false);
                done.join(&std::mem::replace(&mut this.store, going_on));
            }
            this.store.reachable &= value.interval.truth() != Some(false);
            this.assume(test, true);
            this.charge_round(span);
            this.block(body, function);
        };
        for _ in 0..self.rounds {
            if self.store.reachable && !self.is_spent() {
                round(self);
            }
        }
        if self.store.reachable {
            self.until_stable(round);
            self.charge_unbounded(span);
        }
        self.store = done;
        if self.exits == exits {
            self.store.control = outer;
        }
    }

    fn for_each(
        &mut self,
        cell: u32,
        range: Range,
        body: &[Statement],
        function: &Function,
        span: Span,
    ) {
        let rounds = u64::from(range.high.abs_diff(range.low)) + 1;
        let round = |this: &mut Self, counter: Range| {
            this.count(cell, counter);
            this.charge_round(span);
            this.block(body, function);
        };
        if rounds <= self.rounds.into() {
            for value in range.low..=range.high {
                round(self, Range { low: value, high: value });
            }
        } else {
            self.repeated(rounds, |this| this.until_stable(|this| round(this, range)));
        }
    }

    /// Repeats a round with widening up to a fixed point. The state afterwards covers the states
    /// after any number of rounds.
    pub(super) fn until_stable(&mut self, mut round: impl FnMut(&mut Self)) {
        let charged = self.charged();
        while !self.is_spent() {
            // The last pass covers the earlier ones, so only its fuel counts.
            self.refund_to(charged);
            let before = self.snapshot();
            round(self);
            let after = std::mem::replace(&mut self.store, before.clone());
            self.steps += 1 + after.size() as u64;
            if !self.store.join(&after) {
                return;
            }
            self.widen(&before);
        }
    }

    /// Widening: a bound of an interval that has grown jumps to the end of its cell's declared
    /// range, so that the iteration ends quickly.
    fn widen(&mut self, before: &AbstractState<'a>) {
        let widened = |old: Interval, new: Interval, declared: Interval| Interval {
            low: if new.low < old.low { declared.low.min(new.low) } else { new.low },
            high: if new.high > old.high { declared.high.max(new.high) } else { new.high },
        };
        let cells = self.store.stack.iter_mut().zip(&before.stack).zip(&self.declared);
        for ((new, old), (range, _)) in cells {
            new.interval = widened(old.interval, new.interval, (*range).into());
        }
        for (&address, new) in &mut self.store.globals {
            let old = before.global(address).interval;
            new.interval = widened(old, new.interval, before.declared(address));
        }
    }
}
