//! Abstract evaluation of expressions, and the narrowing of variables by the outcome of a test.

use timedart_parser::Span;

use super::{AbstractInterpreter, AbstractPointer, AbstractValue, DEPTH, Interval};
use crate::analysis::CellSet;
use crate::{Argument, BinaryOp, Expr, Field, Function, Node, Quantifier, Range};

impl AbstractInterpreter<'_> {
    pub(in crate::analysis) fn value(&mut self, expr: &Expr) -> AbstractValue {
        self.steps += if self.depth > DEPTH { super::LABEL_STEPS } else { 1 };
        if self.is_spent() || !self.store.reachable {
            return AbstractValue::within(Interval::ALL);
        }
        self.depth += 1;
        let value = self.evaluate(expr);
        self.depth -= 1;
        if value.interval.only().is_some() { AbstractValue::within(value.interval) } else { value }
    }

    fn evaluate(&mut self, expr: &Expr) -> AbstractValue {
        let nothing = AbstractValue::within(Interval::just(0));
        match expr {
            Expr::Constant(value) => AbstractValue::within(Interval::just(*value)),
            Expr::Variable(field) => self.variable(*field),
            Expr::Local(cell) => self.load(&AbstractPointer::local(self.frame + *cell as usize)),
            Expr::Load(place) => {
                let pointer = self.pointer(place);
                self.load(&pointer)
            }
            Expr::At(_, field, _) => {
                AbstractValue { interval: Interval::TRUTHS, ..self.variable(*field) }
            }
            Expr::Not(operand) => {
                let AbstractValue { interval, inputs } = self.value(operand);
                AbstractValue {
                    interval: Interval::of_truth(interval.truth().map(|truth| !truth)),
                    inputs,
                }
            }
            Expr::Binary(op, operands, span) => {
                let left = self.value(&operands[0]);
                let right = self.value(&operands[1]);
                self.apply(*op, left, &right, *span)
            }
            Expr::And(operands) => self.junction(operands, true),
            Expr::Or(operands) => self.junction(operands, false),
            Expr::Conditional(parts) => self.conditional(parts),
            Expr::Sequence(parts) => parts.iter().fold(nothing, |_, part| self.value(part)),
            Expr::Assign(op, parts, span) => {
                let pointer = self.pointer(&parts.0);
                let mut value = self.value(&parts.1);
                if let Some(op) = op {
                    let before = self.load(&pointer);
                    value = self.apply(*op, before, &value, *span);
                }
                self.write(&pointer, value.clone(), *span);
                value
            }
            Expr::Postfix(step, place, span) => {
                let pointer = self.pointer(place);
                let before = self.load(&pointer);
                let step = AbstractValue::within(Interval::just(*step));
                let after = self.apply(BinaryOp::Add, before.clone(), &step, *span);
                self.write(&pointer, after, *span);
                before
            }
            Expr::Copy(cells, places, span) => {
                let to = self.pointer(&places[0]);
                let from = self.pointer(&places[1]);
                self.charge(u64::from(*cells) / 8);
                self.copy(*cells, &to, &from, *span);
                nothing
            }
            Expr::Same(cells, places) => {
                let mut inputs = CellSet::default();
                for pointer in [self.pointer(&places[0]), self.pointer(&places[1])] {
                    self.steps += u64::from(*cells);
                    for cell in 0..*cells {
                        inputs.add(&self.load(&pointer.plus(cell)).inputs);
                    }
                }
                AbstractValue { interval: Interval::TRUTHS, inputs }
            }
            Expr::Call(function, arguments, span) => {
                self.call(&self.network.functions[function.index()], arguments, *span)
            }
            Expr::Real(op) => self.real_op(op),
            Expr::Quantified(quantifier, cell, range, body, span) => {
                let rounds = u64::from(range.high.abs_diff(range.low)) + 1;
                self.repeated(rounds, |this| {
                    this.charge_round(*span);
                    this.quantified(*quantifier, *cell, *range, body)
                })
            }
        }
    }

    fn variable(&mut self, field: Field) -> AbstractValue {
        match self.addresses.get(&field) {
            Some(&address) => self.load_global(address),
            None => AbstractValue::within(field.range().into()),
        }
    }

    fn apply(
        &mut self,
        op: BinaryOp,
        mut left: AbstractValue,
        right: &AbstractValue,
        span: Span,
    ) -> AbstractValue {
        left.inputs.add(&right.inputs);
        let result = left.interval.apply(op, right.interval);
        if result.is_none() {
            self.may_fail(span, &left.inputs);
        }
        AbstractValue { interval: result.unwrap_or(Interval::ALL), ..left }
    }

    /// Evaluates `&&` if `goes_on` is true, and `||` if it is false. Evaluation continues while the
    /// operands have the value `goes_on`.
    fn junction(&mut self, operands: &[Expr], goes_on: bool) -> AbstractValue {
        let outer = self.store.control.clone();
        let mut inputs = CellSet::default();
        let mut truth = Some(goes_on);
        let mut cut_short = None;
        for operand in operands {
            let value = self.value(operand);
            inputs.add(&value.inputs);
            match value.interval.truth() {
                Some(known) if known == goes_on => continue,
                Some(known) => {
                    truth = Some(known);
                    break;
                }
                None => truth = None,
            }
            match &mut cut_short {
                None => cut_short = Some(self.snapshot()),
                Some(earlier) => {
                    self.steps += self.store.size() as u64 / 2;
                    earlier.join(&self.store);
                }
            }
            self.store.control.add(&value.inputs);
            self.assume(operand, goes_on);
        }
        if let Some(cut_short) = cut_short {
            self.store.join(&cut_short);
        }
        self.store.control = outer;
        AbstractValue { interval: Interval::of_truth(truth), inputs }
    }

    fn conditional(&mut self, [test, then, otherwise]: &[Expr; 3]) -> AbstractValue {
        let mut result: Option<AbstractValue> = None;
        self.branch(test, |this, truth| {
            let mut value = this.value(if truth { then } else { otherwise });
            value.inputs.add(&this.store.control);
            result.get_or_insert_with(|| value.clone()).join(&value);
        });
        result.unwrap_or(AbstractValue::within(Interval::ALL))
    }

    /// Evaluates a test, follows each outcome that it can have, and joins them.
    pub(super) fn branch(&mut self, test: &Expr, mut follow: impl FnMut(&mut Self, bool)) {
        let value = self.value(test);
        if let Some(truth) = value.interval.truth() {
            return follow(self, truth);
        }
        let outer = self.store.control.clone();
        let exits = self.exits;
        self.store.control.add(&value.inputs);
        let mut other = self.snapshot();
        for truth in [true, false] {
            self.assume(test, truth);
            if self.store.reachable {
                follow(self, truth);
            }
            std::mem::swap(&mut self.store, &mut other);
        }
        self.store.join(&other);
        // If a branch has returned, the test also decides whether the code after the branches runs,
        // so it stays among the control dependencies.
        if self.exits == exits {
            self.store.control = outer;
        }
    }

    fn quantified(
        &mut self,
        quantifier: Quantifier,
        cell: u32,
        range: Range,
        body: &Expr,
    ) -> AbstractValue {
        let failures = self.failures;
        let earlier = std::mem::replace(&mut self.lowest_write, usize::MAX);
        self.count(cell, range);
        let mut value = self.value(body);
        if self.lowest_write < self.store.stack.len() {
            // A body with side effects must be analysed as a loop, in which each round may decide
            // whether the next one runs.
            let outer = self.store.control.clone();
            self.store.control.add(&value.inputs);
            self.until_stable(|this| {
                this.count(cell, range);
                value.join(&this.value(body));
                this.store.control.add(&value.inputs);
            });
            self.store.control = outer;
        }
        self.lowest_write = self.lowest_write.min(earlier);
        let AbstractValue { interval, inputs } = value;
        self.rounds_depend_on(&inputs);
        if self.failures > failures {
            // `forall` and `exists` stop early, so the values of earlier rounds decide whether a
            // failing round is reached.
            self.effects.decisive.add(&inputs);
        }
        let interval = match quantifier {
            Quantifier::Sum if let Ok(count) = i32::try_from(Interval::from(range).count()) => {
                interval.apply(BinaryOp::Multiply, Interval::just(count)).unwrap_or(Interval::ALL)
            }
            Quantifier::Sum => Interval::ALL,
            Quantifier::Forall | Quantifier::Exists => Interval::TRUTHS,
        };
        AbstractValue { interval, inputs }
    }

    fn call(&mut self, function: &Function, arguments: &[Argument], span: Span) -> AbstractValue {
        self.charge_round(span);
        let callee = self.store.stack.len();
        self.push_frame(&function.frame);
        let mut next = callee;
        for argument in arguments {
            match argument {
                Argument::Value(expr) => {
                    let value = self.value(expr);
                    self.write(&AbstractPointer::local(next), value, span);
                }
                Argument::Real(real) => {
                    let value = self.reals([real]);
                    self.write(&AbstractPointer::local(next), value, span);
                }
                Argument::Reference(place) => self.declared[next].1 = Some(self.pointer(place)),
                Argument::Copy(cells, place) => {
                    let from = self.pointer(place);
                    self.copy(*cells, &AbstractPointer::local(next), &from, span);
                    next += *cells as usize - 1;
                }
            }
            next += 1;
        }
        let caller = std::mem::replace(&mut self.frame, callee);
        let result = self.body(function);
        self.frame = caller;
        self.store.stack.truncate(callee);
        self.declared.truncate(callee);
        result
    }

    /// Narrows the intervals of a test's variables, given that the test has just had this outcome.
    pub(super) fn assume(&mut self, test: &Expr, truth: bool) {
        if !may_write(test) {
            self.narrow_by(test, truth);
        }
    }

    fn narrow_by(&mut self, test: &Expr, truth: bool) {
        match (test, truth) {
            (Expr::Not(operand), _) => self.narrow_by(operand, !truth),
            (Expr::And(operands), true) | (Expr::Or(operands), false) => {
                for operand in operands.iter() {
                    self.narrow_by(operand, truth);
                }
            }
            (Expr::Binary(op, operands, _), _) => {
                let Some(negation) = op.negated() else { return };
                let relation = if truth { *op } else { negation };
                self.narrow(&operands[0], relation, self.foresee(&operands[1]));
                self.narrow(&operands[1], relation.mirrored(), self.foresee(&operands[0]));
            }
            (_, true) => self.narrow(test, BinaryOp::NotEqual, Interval::just(0)),
            (_, false) => self.narrow(test, BinaryOp::Equal, Interval::just(0)),
        }
    }

    /// The interval of a simple arithmetic expression, computed without recording any effects.
    fn foresee(&self, expr: &Expr) -> Interval {
        match expr {
            Expr::Constant(value) => Interval::just(*value),
            Expr::Local(cell) => self.store.stack[self.frame + *cell as usize].interval,
            Expr::Variable(field) => match self.addresses.get(field) {
                Some(&address) => self.store.global(address).interval,
                None => field.range().into(),
            },
            Expr::Binary(op, operands, _) => {
                let result = self.foresee(&operands[0]).apply(*op, self.foresee(&operands[1]));
                result.unwrap_or(Interval::ALL)
            }
            _ => Interval::ALL,
        }
    }

    fn narrow(&mut self, expr: &Expr, relation: BinaryOp, other: Interval) {
        let value = match expr {
            Expr::Local(cell) => &mut self.store.stack[self.frame + *cell as usize],
            Expr::Variable(field) if let Some(&address) = self.addresses.get(field) => {
                let known = self.store.global(address);
                self.store.globals.entry(address).or_insert(known)
            }
            _ => return,
        };
        match value.interval.related(relation, other) {
            Some(narrower) => value.interval = narrower,
            None => self.store.reachable = false,
        }
    }
}

/// Returns `false` only if evaluating the expression changes no variable. Calls are not entered,
/// and count as writes.
fn may_write(expr: &Expr) -> bool {
    Node::Expr(expr).descendants().any(|node| {
        matches!(
            node,
            Node::Expr(
                Expr::Assign(..)
                    | Expr::Postfix(..)
                    | Expr::Copy(..)
                    | Expr::Call(..)
                    | Expr::Quantified(..)
                    | Expr::Real(_)
            )
        )
    })
}
