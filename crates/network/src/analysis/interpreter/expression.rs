//! The values of expressions, and what a test's outcome tells about its variables.

use timedart_parser::Span;

use super::{AbstractInterpreter, AbstractPointer, AbstractValue, DEPTH, Interval};
use crate::analysis::CellSet;
use crate::{Argument, BinaryOp, Expr, Field, Function, Quantifier, Range};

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
                let (left, right) = (self.value(&operands[0]), self.value(&operands[1]));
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
                let (before, step) =
                    (self.load(&pointer), AbstractValue::within(Interval::just(*step)));
                let after = self.apply(BinaryOp::Add, before.clone(), &step, *span);
                self.write(&pointer, after, *span);
                before
            }
            Expr::Copy(cells, places, span) => {
                let (to, from) = (self.pointer(&places[0]), self.pointer(&places[1]));
                self.charge(u64::from(*cells) / 8);
                self.copy(*cells, &to, &from, *span);
                nothing
            }
            Expr::Same(cells, places) => {
                let mut inputs = CellSet::default();
                for pointer in [self.pointer(&places[0]), self.pointer(&places[1])] {
                    self.steps += u64::from(*cells);
                    (0..*cells)
                        .for_each(|cell| _ = inputs.add(&self.load(&pointer.plus(cell)).inputs));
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

    /// `&&` goes on while its operands are true, and `||` while they are false.
    fn junction(&mut self, operands: &[Expr], goes_on: bool) -> AbstractValue {
        let outer = self.store.control.clone();
        let (mut inputs, mut truth, mut cut_short) = (CellSet::default(), Some(goes_on), None);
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
        let (outer, exits) = (self.store.control.clone(), self.exits);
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
        // After a `return` in one branch, the test still decides whether the rest runs.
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
            // A body that writes is a loop, and each instance may decide whether the next runs.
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
            // The earlier instances decide whether one that fails is reached.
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

    /// Narrows the variables of a test that has just had this outcome.
    pub(super) fn assume(&mut self, test: &Expr, truth: bool) {
        if !may_write(test) {
            self.narrow_by(test, truth);
        }
    }

    fn narrow_by(&mut self, test: &Expr, truth: bool) {
        match (test, truth) {
            (Expr::Not(operand), _) => self.narrow_by(operand, !truth),
            (Expr::And(operands), true) | (Expr::Or(operands), false) => {
                operands.iter().for_each(|operand| self.narrow_by(operand, truth));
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

    /// The values of simple arithmetic, found without running it.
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

/// A doubt is a yes.
fn may_write(expr: &Expr) -> bool {
    match expr {
        Expr::Constant(_) | Expr::Variable(_) | Expr::Local(_) | Expr::At(..) => false,
        Expr::Load(place) => {
            matches!(place.root, crate::Root::Choice(..) | crate::Root::After(_))
                || place.indices.iter().any(|index| may_write(&index.value))
        }
        Expr::Not(operand) => may_write(operand),
        Expr::Binary(_, operands, _) => operands.iter().any(may_write),
        Expr::And(operands) | Expr::Or(operands) => operands.iter().any(may_write),
        _ => true,
    }
}
