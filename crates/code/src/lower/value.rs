//! The results of expressions: integers with bounds on their values, and doubles.

use timedart_network::Interval;

use crate::instruction::{Operand, Register, ZERO};

/// An integer that the code has computed, and an interval that it lies in. Its register is not
/// assigned again while it is in use.
#[derive(Clone, Copy, Debug)]
pub(super) struct IntegerWithRange {
    pub(super) operand: Operand,
    pub(super) range: Interval,
}

/// A double that the code has computed. Its register is not assigned again while it is in use.
#[derive(Clone, Copy, Debug)]
pub(super) struct DoubleInRegister(pub(super) Register);

impl DoubleInRegister {
    pub(super) const ZERO: DoubleInRegister = DoubleInRegister(ZERO);

    pub(super) fn operand(self) -> Operand {
        Operand::of(self.0)
    }
}

impl IntegerWithRange {
    pub(super) fn new(operand: Operand, range: Interval) -> IntegerWithRange {
        match operand.known() {
            Some(value) => IntegerWithRange::constant(value),
            None if range.low == range.high => IntegerWithRange::constant(range.low),
            None => IntegerWithRange { operand, range },
        }
    }

    pub(super) fn constant(value: i32) -> IntegerWithRange {
        IntegerWithRange { operand: Operand::constant(value), range: Interval::just(value) }
    }

    pub(super) fn known(self) -> Option<i32> {
        self.operand.known()
    }

    pub(super) fn is_within(self, range: Interval) -> bool {
        self.range.is_within(range)
    }
}
