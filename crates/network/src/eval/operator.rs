//! The binary operators on 32-bit integers, for the evaluator and for constant folding.

use crate::BinaryOp;

/// The low 32 bits of the result, if the operator is one that wraps.
pub(crate) fn wrapping(op: BinaryOp, left: i32, right: i32) -> Option<i32> {
    match op {
        BinaryOp::Add => Some(left.wrapping_add(right)),
        BinaryOp::Subtract => Some(left.wrapping_sub(right)),
        BinaryOp::Multiply => Some(left.wrapping_mul(right)),
        _ => None,
    }
}

/// The result of an operator as the machine computes it, or `None` if that is a run-time error.
pub fn apply_binary(op: BinaryOp, left: i32, right: i32) -> Option<i32> {
    wrapping(op, left, right).or_else(|| apply(op, left, right))
}

/// The result of an operator, unless it has none in 32 bits.
#[inline(always)]
pub(crate) fn apply(op: BinaryOp, left: i32, right: i32) -> Option<i32> {
    Some(match op {
        BinaryOp::Add => left.checked_add(right)?,
        BinaryOp::Subtract => left.checked_sub(right)?,
        BinaryOp::Multiply => left.checked_mul(right)?,
        BinaryOp::Divide => left.checked_div(right)?,
        BinaryOp::Remainder => left.checked_rem(right)?,
        BinaryOp::Power => left.checked_pow(right.try_into().ok()?)?,
        BinaryOp::ShiftLeft => left.checked_shl(right.try_into().ok()?)?,
        BinaryOp::ShiftRight => left.checked_shr(right.try_into().ok()?)?,
        BinaryOp::Min => left.min(right),
        BinaryOp::Max => left.max(right),
        BinaryOp::BitAnd => left & right,
        BinaryOp::BitOr => left | right,
        BinaryOp::BitXor => left ^ right,
        BinaryOp::Less => (left < right).into(),
        BinaryOp::LessEqual => (left <= right).into(),
        BinaryOp::Equal => (left == right).into(),
        BinaryOp::NotEqual => (left != right).into(),
        BinaryOp::GreaterEqual => (left >= right).into(),
        BinaryOp::Greater => (left > right).into(),
        BinaryOp::Xor => ((left != 0) != (right != 0)).into(),
        BinaryOp::Imply => (left == 0 || right != 0).into(),
    })
}
