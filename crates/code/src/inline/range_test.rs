//! Comparisons of one variable with a constant, evaluated without a branch.

use timedart_network::{BinaryOp, Expr, Field, Word};

/// Tests whether one variable, or the location of one process, lies in a range.
///
/// The range may wrap round from the largest integer to the smallest, so `n != 3` is the range from
/// 4 to 2. The default test always holds.
///
/// ```
/// use timedart_code::RangeTest;
/// use timedart_network::{Memory, Range, Storage};
///
/// let mut memory = Memory::default();
/// let n = memory.field(Range { low: -5, high: 5 }, 3, Storage::State);
/// assert!(RangeTest::equals(n, 3).holds(memory.initial()));
/// assert!(!RangeTest::equals(n, -3).holds(memory.initial()));
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct RangeTest {
    word: u32,
    shift: u32,
    mask: u32,
    /// The bits that store the first value of the range.
    first: u32,
    /// The last value of the range minus the first.
    width: u32,
}

impl RangeTest {
    /// The test that holds exactly where `condition` is true, if there is one.
    pub fn of(condition: &Expr) -> Option<RangeTest> {
        match condition {
            Expr::Variable(field) => RangeTest::equals(*field, 0).negated(),
            Expr::At(_, field, location) => Some(RangeTest::equals(*field, *location as i32)),
            Expr::Not(operand) => RangeTest::of(operand)?.negated(),
            Expr::Binary(op, operands, _) => match **operands {
                [Expr::Variable(field), Expr::Constant(value)] => {
                    RangeTest::comparing(field, *op, value)
                }
                [Expr::Constant(value), Expr::Variable(field)] => {
                    RangeTest::comparing(field, op.mirrored(), value)
                }
                _ => None,
            },
            _ => None,
        }
    }

    /// The test that a field has this value.
    pub fn equals(field: Field, value: i32) -> RangeTest {
        RangeTest::between(field, value, value)
    }

    /// Whether the range test holds in a state.
    #[inline]
    pub fn holds(&self, state: &[Word]) -> bool {
        let bits = (state[self.word as usize] >> self.shift) as u32 & self.mask;
        bits.wrapping_sub(self.first) <= self.width
    }

    fn comparing(field: Field, op: BinaryOp, value: i32) -> Option<RangeTest> {
        match op {
            BinaryOp::Equal => Some(RangeTest::equals(field, value)),
            BinaryOp::LessEqual => Some(RangeTest::between(field, i32::MIN, value)),
            BinaryOp::GreaterEqual => Some(RangeTest::between(field, value, i32::MAX)),
            _ => RangeTest::comparing(field, op.negated()?, value)?.negated(),
        }
    }

    fn between(field: Field, low: i32, high: i32) -> RangeTest {
        RangeTest {
            word: field.word() as u32,
            shift: field.shift(),
            mask: field.mask(),
            first: low.wrapping_sub(field.range().low) as u32,
            width: high.abs_diff(low),
        }
    }

    /// The opposite test. One that holds for every integer has none, since no range is empty.
    fn negated(self) -> Option<RangeTest> {
        let first = self.first.wrapping_add(self.width).wrapping_add(1);
        Some(RangeTest { first, width: (!self.width).checked_sub(1)?, ..self })
    }
}
