//! Brings comparisons of clocks to the form `x - y <= c`.

use timedart_parser::Span;

use super::Binary;
use super::strict::Side;
use crate::lower::Lowerer;
use crate::lower::body::Context;
use crate::lower::fold::{self, Junction, Test};
use crate::lower::report::{Lowered, at};
use crate::lower::types::real::Cause;
use crate::lower::types::value::{ClockSum, Value};
use crate::{Atom, BinaryOp, Condition, Expr, Place, Relation, codes};

impl ClockSum {
    pub(crate) fn of(clock: Place) -> Value {
        Value::Clocks(Box::new(ClockSum { plus: clock, minus: None, offset: Expr::Constant(0) }))
    }

    pub(crate) fn into_effects(self) -> Vec<Expr> {
        let clocks = [self.plus].into_iter().chain(self.minus).flat_map(fold::visit);
        clocks.chain(fold::effects(self.offset)).collect()
    }

    /// `left + right` or `left - right`, if that is a clock or a difference, with an offset.
    fn combine(op: BinaryOp, left: &Value, right: &Value, span: Span) -> Option<ClockSum> {
        let offset = |left: Expr, right: Expr| fold::binary(op, left, right, span);
        match (left, op, right) {
            (Value::Clocks(left), BinaryOp::Subtract, Value::Clocks(right))
                if left.minus.is_none() && right.minus.is_none() =>
            {
                let offset = offset(left.offset.clone(), right.offset.clone());
                Some(ClockSum { plus: left.plus.clone(), minus: Some(right.plus.clone()), offset })
            }
            (Value::Clocks(sum), _, number) | (number, BinaryOp::Add, Value::Clocks(sum)) => {
                let offset = offset(sum.offset.clone(), number.whole_number()?);
                Some(ClockSum { plus: sum.plus.clone(), minus: sum.minus.clone(), offset })
            }
            (number, _, Value::Clocks(sum)) => {
                let offset = offset(number.whole_number()?, sum.offset.clone());
                Some(ClockSum { plus: sum.minus.clone()?, minus: Some(sum.plus.clone()), offset })
            }
            _ => None,
        }
    }
}

impl Lowerer<'_> {
    /// Applies an operator, if there are clocks and it keeps them within timed automata.
    pub(crate) fn clock_operation(
        &mut self,
        binary: Binary<'_>,
        left: &Value,
        right: &Value,
    ) -> Option<Lowered<Value>> {
        let (op, span) = (binary.op, binary.span());
        if matches!(op, BinaryOp::Add | BinaryOp::Subtract) {
            let sum = ClockSum::combine(op, left, right, span)?;
            return Some(Ok(Value::Clocks(Box::new(sum))));
        }
        let (sum, op, bound, side) = match (left, right) {
            _ if !fold::is_comparison(op) => return None,
            // UPPAAL takes these for plain booleans, and so lets them stand anywhere.
            (Value::Real(_), _) | (_, Value::Real(_))
                if self.body.context.may_assign()
                    || op == BinaryOp::NotEqual && self.must_be_convex() =>
            {
                return None;
            }
            (Value::Clocks(_), Value::Clocks(_))
                if op == BinaryOp::NotEqual && self.body.context != Context::Query =>
            {
                return Some(Ok(Value::bool(self.undecidable(Cause::Clocks, span))));
            }
            (Value::Clocks(_), Value::Clocks(_)) => {
                let difference = ClockSum::combine(BinaryOp::Subtract, left, right, span)?;
                (difference, op, Expr::Constant(0), Side::Right)
            }
            (Value::Clocks(sum), bound) => {
                ((**sum).clone(), op, self.bound(bound, binary.right.span)?, Side::Right)
            }
            (bound, Value::Clocks(sum)) => {
                ((**sum).clone(), op.mirrored(), self.bound(bound, binary.left.span)?, Side::Left)
            }
            _ => return None,
        };
        if self.must_be_convex() && matches!(op, BinaryOp::Less | BinaryOp::Greater) {
            self.note_strict(binary, side);
        }
        Some(self.bounded(sum, op, bound, span).map(Value::Constraint))
    }

    /// The code of a clock's bound, if that is always a whole number.
    fn bound(&mut self, bound: &Value, span: Span) -> Option<Expr> {
        match bound {
            Value::Real(real) => self.integer_code(real.formula.as_ref()?, span),
            other => other.whole_number(),
        }
    }

    fn bounded(
        &mut self,
        sum: ClockSum,
        op: BinaryOp,
        bound: Expr,
        span: Span,
    ) -> Lowered<Condition> {
        if op == BinaryOp::NotEqual && self.must_be_convex() {
            return self.fail(self.not_convex(span, "`!=` on a clock"));
        }
        if op == BinaryOp::Equal && self.must_be_convex() && self.body.context == Context::Invariant
        {
            let message = "an invariant cannot hold `==` on a clock";
            let help = "bound the clock with `<=` here, and test it with `==` in a guard";
            return self.fail(at(codes::CLOCK_CONSTRAINT, span, message, "not a bound").help(help));
        }
        let ClockSum { plus: clock, minus, offset } = sum;
        let bound = fold::exact_difference(bound, offset, span);
        if minus.as_ref().and_then(Place::address).is_some_and(|it| Some(it) == clock.address()) {
            return Ok(fold::test(Test::new(
                fold::binary(op, Expr::Constant(0), bound, span),
                span,
            )));
        }
        let (junction, relations): (_, &[_]) = match op {
            BinaryOp::Less => (Junction::And, &[Relation::Less]),
            BinaryOp::LessEqual => (Junction::And, &[Relation::LessEqual]),
            BinaryOp::GreaterEqual => (Junction::And, &[Relation::GreaterEqual]),
            BinaryOp::Greater => (Junction::And, &[Relation::Greater]),
            BinaryOp::Equal => (Junction::And, &[Relation::GreaterEqual, Relation::LessEqual]),
            _ => (Junction::Or, &[Relation::Less, Relation::Greater]),
        };
        let atom = Atom { clock, minus, relation: relations[0], bound, span };
        let atoms = relations.iter().map(|&relation| Atom { relation, ..atom.clone() });
        Ok(fold::conditions(junction, atoms.map(|atom| Condition::Clock(Box::new(atom))).collect()))
    }
}
