//! The stack that searches and replays run on.

/// Models nest calls and expressions deeply, and the caller's thread may have little stack.
pub(crate) const STACK_BYTES: usize = 64 << 20;
