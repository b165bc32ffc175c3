//! UPPAAL's binary operators, in terms of the five arithmetic operators that TChecker has.

use timedart_network::BinaryOp::{self, *};
use timedart_network::Interval;

use super::term::Term;

const SHIFTS: Interval = Interval { low: 0, high: 31 };

/// The result of an operator.
pub(super) struct OperatorResult {
    /// The condition under which the operation is no run-time error.
    pub(super) is_defined: Term,
    /// The value of the operation, where `is_defined` holds.
    pub(super) value: Term,
}

/// Gives `None` for a power or a left shift that may need more than 32 bits.
pub(super) fn apply(op: BinaryOp, left: &Term, right: &Term) -> Option<OperatorResult> {
    if let (Some(left), Some(right)) = (left.constant(), right.constant()) {
        let value = timedart_network::apply_binary(op, left, right);
        return Some(OperatorResult {
            is_defined: value.is_some().into(),
            value: value.unwrap_or(0).into(),
        });
    }
    let is_defined = match op {
        Divide | Remainder => {
            let overflows = Term::all([right.compare(Equal, -1), left.compare(Equal, i32::MIN)]);
            Term::all([right.compare(NotEqual, 0), overflows.negated()])
        }
        ShiftLeft | ShiftRight => right.is_within(SHIFTS),
        Power => right.compare(GreaterEqual, 0),
        _ => true.into(),
    };
    let value = match op {
        Add | Subtract | Multiply | Divide | Remainder => left.arithmetic(op, right.clone()),
        Less | LessEqual | Equal | NotEqual | GreaterEqual | Greater => {
            left.compare(op, right.clone())
        }
        Min => left.compare(Less, right.clone()).choose(left.clone(), right.clone()),
        Max => left.compare(Greater, right.clone()).choose(left.clone(), right.clone()),
        Xor => left.truth().compare(NotEqual, right.truth()),
        Imply => Term::any([left.negated(), right.clone()]),
        BitAnd | BitOr | BitXor => bitwise(op, left, right),
        ShiftRight => by_cases(right, |places| Some(shifted_right(left, places)))?,
        ShiftLeft => by_cases(right, |places| product(left, 2i32.checked_pow(places)?.into()))?,
        Power if right.values().high > SHIFTS.high => return None,
        Power => by_cases(right, |exponent| {
            (0..exponent).try_fold(Term::from(1), |power, _| product(&power, left.clone()))
        })?,
    };
    let values = left.values().exact_results(op, right.values()).unwrap_or(Interval::ALL);
    Some(OperatorResult { is_defined, value: value.narrowed(values) })
}

/// A chain of conditionals with one case for each value from 0 to 31 that `operand` may have.
fn by_cases(operand: &Term, case: impl Fn(u32) -> Option<Term>) -> Option<Term> {
    let Interval { low, high } = operand.values().common(SHIFTS).unwrap_or(Interval::just(0));
    (low..high).rev().try_fold(case(high as u32)?, |rest, value| {
        Some(operand.compare(Equal, value).choose(case(value as u32)?, rest))
    })
}

fn product(left: &Term, right: Term) -> Option<Term> {
    left.values().exact_results(Multiply, right.values())?;
    Some(left.arithmetic(Multiply, right))
}

/// A shift rounds down, whereas TChecker's division rounds towards zero.
fn shifted_right(value: &Term, places: u32) -> Term {
    let divided = |value: &Term| match places {
        31 => 0.into(),
        _ => value.arithmetic(Divide, 1 << places),
    };
    let complement = |value: &Term| Term::from(-1).arithmetic(Subtract, value.clone());
    value.compare(GreaterEqual, 0).choose(divided(value), complement(&divided(&complement(value))))
}

/// Adds up the result bit by bit, in two's complement.
fn bitwise(op: BinaryOp, left: &Term, right: &Term) -> Term {
    let combined = |left: Term, right: Term| match op {
        BitAnd => Term::all([left, right]),
        BitOr => Term::any([left, right]),
        _ => left.compare(NotEqual, right),
    };
    let bit = |value: &Term, place| shifted_right(value, place).arithmetic(Remainder, 2).truth();
    let Interval { low, high } = left.values().hull(right.values());
    if low >= 0 && high <= 1 {
        return combined(left.clone(), right.clone());
    }
    // From this place on, all bits of both operands are copies of their signs.
    let width = i32::BITS - high.max(!low).leading_zeros();
    let sign = combined(left.compare(Less, 0), right.compare(Less, 0));
    (0..width).fold(sign.choose(-1 << width, 0), |sum, place| {
        sum.arithmetic(Add, combined(bit(left, place), bit(right, place)).choose(1 << place, 0))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The operands are variables while the term is built, so that nothing is folded.
    #[test]
    fn every_operator_agrees_with_the_evaluator() {
        let arithmetic = [Add, Subtract, Multiply, Divide, Remainder, Power, Min, Max];
        let bitwise = [ShiftLeft, ShiftRight, BitAnd, BitOr, BitXor, Xor, Imply];
        let relations = [Less, LessEqual, Equal, NotEqual, GreaterEqual, Greater];
        let ranges = [(0, 1), (0, 6), (-5, 4), (-3, -1)].map(|(low, high)| Interval { low, high });
        let pairs = ranges.iter().flat_map(|&left| ranges.map(|right| (left, right)));
        for (lefts, rights) in pairs {
            let left = Term::variable(&"a".into(), None, lefts);
            let right = Term::variable(&"b".into(), None, rights);
            for op in [&arithmetic[..], &bitwise, &relations].concat() {
                let OperatorResult { is_defined, value } = apply(op, &left, &right).unwrap();
                for a in lefts.low..=lefts.high {
                    for b in rights.low..=rights.high {
                        let read = |name: &str| if name == "a" { a } else { b };
                        let result =
                            (is_defined.evaluate(&read) != 0).then(|| value.evaluate(&read));
                        assert_eq!(
                            result,
                            timedart_network::apply_binary(op, a, b),
                            "{a} {op:?} {b}"
                        );
                    }
                }
            }
        }
    }
}
