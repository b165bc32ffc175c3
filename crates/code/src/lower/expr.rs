//! Lowers integer expressions, with their side effects.

use timedart_network::{BinaryOp, Expr, Interval, Node, Place, Quantifier};
use timedart_parser::Span;

use super::RoutineBuilder;
use super::pointer::Pointer;
use super::value::IntegerWithRange;
use crate::instruction::{Comparison, Opcode, Operand};
use crate::stack::with_stack;

impl RoutineBuilder<'_> {
    pub(super) fn value(&mut self, expr: &Expr) -> IntegerWithRange {
        if self.reachable {
            with_stack(|| self.reachable_value(expr))
        } else {
            IntegerWithRange::constant(0)
        }
    }

    fn reachable_value(&mut self, expr: &Expr) -> IntegerWithRange {
        let zero = IntegerWithRange::constant(0);
        match expr {
            Expr::Constant(value) => IntegerWithRange::constant(*value),
            Expr::Variable(field) => self.field(*field),
            Expr::Local(cell) => self.load(&Pointer::at(self.frame.base + cell)),
            Expr::Load(place) => {
                let pointer = self.pointer(place);
                self.load(&pointer)
            }
            Expr::At(_, field, location) => {
                let at = self.field(*field);
                self.compare(Comparison::EQUAL, at, IntegerWithRange::constant(*location as i32))
            }
            Expr::Not(operand) => match &**operand {
                Expr::Not(inner) => self.truth(inner, Comparison::NOT_EQUAL),
                _ => self.truth(operand, Comparison::EQUAL),
            },
            Expr::Binary(op, operands, span) => {
                let [left, right] = operands.each_ref().map(|operand| self.value(operand));
                self.binary(*op, left, right, *span)
            }
            Expr::And(operands) => self.and_or_value(operands, false),
            Expr::Or(operands) => self.and_or_value(operands, true),
            Expr::Conditional(parts) => {
                let mut join = self.begin_join();
                let otherwise = self.label();
                self.branch(&parts[0], false, otherwise);
                let value = self.value(&parts[1]);
                self.end_path(&mut join, value);
                self.bind(otherwise);
                let value = self.value(&parts[2]);
                self.end_path(&mut join, value);
                self.end_join(join)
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
                let after =
                    self.binary(BinaryOp::Add, before, IntegerWithRange::constant(*step), *span);
                self.store(&pointer, after, *span);
                before
            }
            Expr::Copy(cells, places, span) => {
                let [to, from] = places.each_ref().map(|place| self.pointer(place));
                self.spend_fuel(cells / 8, *span);
                self.copy(*cells, &to, &from, *span);
                zero
            }
            Expr::Real(op) => self.real_op(op),
            Expr::Same(cells, places) => self.same(*cells, places),
            Expr::Call(function, arguments, span) if self.is_inlined(*function) => {
                self.inline(*function, arguments, *span, None)
            }
            Expr::Call(function, arguments, span) => self.call(*function, arguments, *span),
            Expr::Quantified(Quantifier::Sum, cell, range, body, span) => {
                self.sum(*cell, (*range).into(), body, *span)
            }
            Expr::Quantified(..) => {
                let mut join = self.begin_join();
                let fails = self.label();
                self.branch(expr, false, fails);
                self.end_path(&mut join, IntegerWithRange::constant(1));
                self.bind(fails);
                self.end_path(&mut join, zero);
                self.end_join(join)
            }
        }
    }

    /// Compares an expression with 0, giving 1 or 0.
    fn truth(&mut self, expr: &Expr, test: Comparison) -> IntegerWithRange {
        let value = self.value(expr);
        self.compare(test, value, IntegerWithRange::constant(0))
    }

    /// Lowers `&&` or `||` for its value. `decisive` is the truth that ends the evaluation early.
    /// The last operand is computed and not branched on, which saves a branch that is hard to
    /// predict.
    fn and_or_value(&mut self, operands: &[Expr], decisive: bool) -> IntegerWithRange {
        let Some((last, others)) = operands.split_last() else {
            return IntegerWithRange::constant((!decisive).into());
        };
        let mut join = self.begin_join();
        let decided = self.label();
        for operand in others {
            self.branch(operand, decisive, decided);
        }
        let value = self.truth(last, Comparison::NOT_EQUAL);
        self.end_path(&mut join, value);
        self.bind(decided);
        self.end_path(&mut join, IntegerWithRange::constant(decisive.into()));
        self.end_join(join)
    }

    fn same(&mut self, cells: u32, places: &[Place; 2]) -> IntegerWithRange {
        let [left, right] = places.each_ref().map(|place| self.pointer(place));
        let mut join = self.begin_join();
        let differs = self.label();
        self.each_cell(cells, [&left, &right], |this, pointers| {
            let [left, right] = pointers.map(|pointer| this.load(pointer));
            this.branch_on(Comparison::NOT_EQUAL, left, right, differs);
        });
        self.end_path(&mut join, IntegerWithRange::constant(1));
        self.bind(differs);
        self.end_path(&mut join, IntegerWithRange::constant(0));
        self.end_join(join)
    }

    fn sum(&mut self, cell: u32, range: Interval, body: &Expr, span: Span) -> IntegerWithRange {
        let total = self.register();
        self.emit(Opcode::Move, total, &[Operand::constant(0)]);
        let mut terms = Interval::just(0);
        let rounds = range.count() as i64;
        // Every partial sum lies between `rounds` times the least term and `rounds` times the
        // greatest, where 0 counts as a term.
        let bounds = |terms: Interval| {
            let [low, high] = [terms.low, terms.high].map(|it| rounds.saturating_mul(it.into()));
            Interval::between(low, high)
        };
        self.loop_over_range(cell, range, vec![Node::Expr(body)], span, |this| {
            let term = this.value(body);
            terms = terms.hull(term.range);
            let sum = match bounds(terms) {
                Some(_) => this.apply(BinaryOp::Add, Operand::of(total), term.operand),
                None => {
                    let before = IntegerWithRange::new(Operand::of(total), Interval::ALL);
                    this.binary(BinaryOp::Add, before, term, span).operand
                }
            };
            this.emit(Opcode::Move, total, &[sum]);
        });
        IntegerWithRange::new(Operand::of(total), bounds(terms).unwrap_or(Interval::ALL))
    }
}
