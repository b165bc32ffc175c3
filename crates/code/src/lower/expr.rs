//! Expressions, for their values and effects.

use timedart_network::{BinaryOp, Expr, Place, Quantifier, Range};
use timedart_parser::Span;

use super::pointer::Pointer;
use super::value::{Value, count, narrowed};
use super::walk::Node;
use super::{Lowerer, with_stack};
use crate::op::{Kind, Operand, Test};

impl Lowerer<'_> {
    pub(super) fn value(&mut self, expr: &Expr) -> Value {
        if self.live { with_stack(|| self.live_value(expr)) } else { Value::constant(0) }
    }

    fn live_value(&mut self, expr: &Expr) -> Value {
        let zero = Value::constant(0);
        match expr {
            Expr::Constant(value) => Value::constant(*value),
            Expr::Variable(field) => self.field(*field),
            Expr::Local(cell) => self.load(&Pointer::at(self.frame.base + cell)),
            Expr::Load(place) => {
                let pointer = self.pointer(place);
                self.load(&pointer)
            }
            Expr::At(_, field, location) => {
                let at = self.field(*field);
                self.compare(Test::EQUAL, at, Value::constant(*location as i32))
            }
            Expr::Not(operand) => match &**operand {
                Expr::Not(inner) => self.truth(inner, Test::NOT_EQUAL),
                _ => self.truth(operand, Test::EQUAL),
            },
            Expr::Binary(op, operands, span) => {
                let [left, right] = operands.each_ref().map(|operand| self.value(operand));
                self.binary(*op, left, right, *span)
            }
            Expr::And(operands) => self.junction_value(operands, false),
            Expr::Or(operands) => self.junction_value(operands, true),
            Expr::Conditional(parts) => {
                let (mut merge, otherwise) = (self.merge(), self.label());
                self.branch(&parts[0], false, otherwise);
                let value = self.value(&parts[1]);
                self.give(&mut merge, value);
                self.bind(otherwise);
                let value = self.value(&parts[2]);
                self.give(&mut merge, value);
                self.merged(merge)
            }
            Expr::Sequence(parts) => parts.iter().fold(zero, |_, part| self.value(part)),
            Expr::Assign(op, parts, span) => {
                let pointer = self.pointer(&parts.0);
                let mut value = self.value(&parts.1);
                if let Some(op) = op {
                    let before = self.load(&pointer);
                    value = self.binary(*op, before, value, *span);
                }
                self.store(&pointer, value, *span)
            }
            Expr::Postfix(step, place, span) => {
                let pointer = self.pointer(place);
                let before = self.load(&pointer);
                let after = self.binary(BinaryOp::Add, before, Value::constant(*step), *span);
                self.store(&pointer, after, *span);
                before
            }
            Expr::Copy(cells, places, span) => {
                let [to, from] = places.each_ref().map(|place| self.pointer(place));
                self.burn(cells / 8, *span);
                self.copy(*cells, &to, &from, *span);
                zero
            }
            Expr::Real(_) => unreachable!("the lowering makes no doubles yet"),
            Expr::Same(cells, places) => self.same(*cells, places),
            Expr::Call(function, arguments, span) if self.is_inlined(*function) => {
                self.inline(*function, arguments, *span, None)
            }
            Expr::Call(function, arguments, span) => self.call(*function, arguments, *span),
            Expr::Quantified(Quantifier::Sum, cell, range, body, span) => {
                self.sum(*cell, *range, body, *span)
            }
            Expr::Quantified(..) => {
                let (mut merge, fails) = (self.merge(), self.label());
                self.branch(expr, false, fails);
                self.give(&mut merge, Value::constant(1));
                self.bind(fails);
                self.give(&mut merge, zero);
                self.merged(merge)
            }
        }
    }

    /// Whether a test holds between an expression and 0.
    fn truth(&mut self, expr: &Expr, test: Test) -> Value {
        let value = self.value(expr);
        self.compare(test, value, Value::constant(0))
    }

    /// The last operand is computed and not branched on, which saves a branch that is hard to predict.
    fn junction_value(&mut self, operands: &[Expr], decisive: bool) -> Value {
        let Some((last, others)) = operands.split_last() else {
            return Value::constant((!decisive).into());
        };
        let (mut merge, decided) = (self.merge(), self.label());
        others.iter().for_each(|operand| self.branch(operand, decisive, decided));
        let value = self.truth(last, Test::NOT_EQUAL);
        self.give(&mut merge, value);
        self.bind(decided);
        self.give(&mut merge, Value::constant(decisive.into()));
        self.merged(merge)
    }

    fn same(&mut self, cells: u32, places: &[Place; 2]) -> Value {
        let [left, right] = places.each_ref().map(|place| self.pointer(place));
        let (mut merge, differs) = (self.merge(), self.label());
        self.each_cell(cells, [&left, &right], |this, pointers| {
            let [left, right] = pointers.map(|pointer| this.load(pointer));
            this.branch_on(Test::NOT_EQUAL, left, right, differs);
        });
        self.give(&mut merge, Value::constant(1));
        self.bind(differs);
        self.give(&mut merge, Value::constant(0));
        self.merged(merge)
    }

    fn sum(&mut self, cell: u32, range: Range, body: &Expr, span: Span) -> Value {
        let total = self.register();
        self.emit(Kind::Move, total, &[Operand::constant(0)]);
        let (mut terms, rounds) = (Range::default(), count(range) as i64);
        // No partial sum is further from 0 than all rounds of the largest term so far.
        let bounds = |terms: Range| {
            let [low, high] = [terms.low, terms.high].map(|it| rounds.saturating_mul(it.into()));
            narrowed(low, high)
        };
        self.for_each(cell, range, vec![Node::Expr(body)], span, |this| {
            let term = this.value(body);
            terms = super::value::hull(terms, term.range);
            let sum = match bounds(terms) {
                Some(_) => this.apply(BinaryOp::Add, Operand::of(total), term.operand),
                None => {
                    let before = Value::new(Operand::of(total), Range::ALL);
                    this.binary(BinaryOp::Add, before, term, span).operand
                }
            };
            this.emit(Kind::Move, total, &[sum]);
        });
        Value::new(Operand::of(total), bounds(terms).unwrap_or(Range::ALL))
    }
}
