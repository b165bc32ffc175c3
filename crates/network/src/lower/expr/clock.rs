//! Brings comparisons of clocks to the form `x - y <= c`.

use timedart_parser::Span;

use super::Binary;
use super::strict::Side;
use crate::lower::Lowerer;
use crate::lower::body::Context;
use crate::lower::fold::{self, Junction, Test};
use crate::lower::report::{Lowered, at};
use crate::lower::types::value::{ClockSum, Value};
use crate::{Atom, BinaryOp, Condition, Expr, Place, RealExpr, RealOp, Relation, codes};

impl ClockSum {
    pub(crate) fn of(clock: Place) -> Value {
        Value::Clocks(Box::new(ClockSum { plus: clock, minus: None, offset: Expr::Constant(0) }))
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
            // In the test of a branch, a comparison of a clock is compiled as ordinary code, and
            // not as a clock constraint.
            _ if !fold::is_comparison(op) || self.body.in_test => return None,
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
                return None;
            }
            (Value::Clocks(_), Value::Clocks(_)) => {
                let difference = ClockSum::combine(BinaryOp::Subtract, left, right, span)?;
                (difference, op, &Value::int(Expr::Constant(0)), Side::Right)
            }
            (Value::Clocks(sum), bound) => ((**sum).clone(), op, bound, Side::Right),
            (bound, Value::Clocks(sum)) => ((**sum).clone(), op.mirrored(), bound, Side::Left),
            _ => return None,
        };
        let (sum, bound) = match (bound.whole_number(), bound) {
            (Some(bound), _) => (sum, bound),
            (None, Value::Real(bound)) => self.real_bound(sum, op, bound.clone(), span)?,
            (None, _) => return None,
        };
        if self.must_be_convex() && matches!(op, BinaryOp::Less | BinaryOp::Greater) {
            self.note_strict(binary, side);
        }
        Some(self.bounded(sum, op, bound, span).map(Value::Constraint))
    }

    /// The clocks and the bound of a comparison with a double, unless that cannot be an [`Atom`].
    fn real_bound(
        &self,
        mut sum: ClockSum,
        op: BinaryOp,
        mut bound: RealExpr,
        span: Span,
    ) -> Option<(ClockSum, Expr)> {
        if fold::real::reads_clock(&bound)
            || op == BinaryOp::Equal && self.body.context == Context::Invariant
            || sum.minus.as_ref() == Some(&sum.plus)
        {
            return None;
        }
        let offset = std::mem::replace(&mut sum.offset, Expr::Constant(0));
        if offset != Expr::Constant(0) {
            bound = fold::real::binary(BinaryOp::Subtract, bound, offset.into(), span);
        }
        Some((sum, fold::real::whole(bound, span)))
    }

    /// A clock constraint as a plain boolean, where it may be one: in code that only statistical
    /// checks run, or if a bound in it is a double.
    pub(crate) fn as_boolean(&self, condition: &Condition) -> Option<Expr> {
        let has_real_bound = |atom: &Atom| matches!(&atom.bound, Expr::Real(op) if matches!(**op, RealOp::Whole(..)));
        let is_allowed =
            self.body.context.is_statistical() || condition.atoms().any(has_real_bound);
        is_allowed.then(|| comparisons(condition)).flatten()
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

/// A condition as comparisons of doubles, unless it has a rate or `deadlock`.
fn comparisons(condition: &Condition) -> Option<Expr> {
    let each = |members: &[Condition]| members.iter().map(comparisons).collect::<Option<_>>();
    Some(match condition {
        Condition::Test(test, _) => fold::boolean(test.clone()),
        Condition::All(members) => Expr::And(each(members)?),
        Condition::Any(members) => Expr::Or(each(members)?),
        Condition::Clock(atom) => {
            let Atom { clock, minus, relation, bound, span } = (**atom).clone();
            let clocks = ClockSum { plus: clock, minus, offset: Expr::Constant(0) };
            RealOp::Compare(relation.into(), clocks.into_real(), bound.into(), span).into()
        }
        Condition::Rate(_) | Condition::Deadlock | Condition::NoDeadlock => return None,
    })
}
