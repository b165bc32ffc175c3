//! The results of expressions: integers with bounds on their values, and doubles.

use timedart_network::Interval;

use crate::instruction::{Operand, Register, ZERO};

/// An integer that the code has computed, and an interval that it lies in. Its register is not
/// assigned again while it is in use.
#[derive(Clone, Copy, Debug)]
pub(super) struct BoundedValue {
    pub(super) operand: Operand,
    pub(super) range: Interval,
}

/// A double that the code has computed. Its register is not assigned again while it is in use.
#[derive(Clone, Copy, Debug)]
pub(super) struct RealValue(pub(super) Register);

impl RealValue {
    pub(super) const ZERO: RealValue = RealValue(ZERO);

    pub(super) fn operand(self) -> Operand {
        Operand::of(self.0)
    }
}

impl BoundedValue {
    pub(super) fn new(operand: Operand, range: Interval) -> BoundedValue {
        match operand.known() {
            Some(value) => BoundedValue::constant(value),
            None if range.low == range.high => BoundedValue::constant(range.low),
            None => BoundedValue { operand, range },
        }
    }

    pub(super) fn constant(value: i32) -> BoundedValue {
        BoundedValue { operand: Operand::constant(value), range: Interval::just(value) }
    }

    pub(super) fn known(self) -> Option<i32> {
        self.operand.known()
    }

    pub(super) fn is_within(self, range: Interval) -> bool {
        self.range.is_within(range)
    }
}
