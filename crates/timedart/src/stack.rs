//! The stack that searches and replays run on.

/// Models nest calls and expressions deeply, and the caller's thread may have little stack.
pub(crate) const STACK_BYTES: usize = 64 << 20;

/// Runs a function on a large stack. Where the caller is on one already, this costs nothing.
pub(crate) fn with_stack<T>(work: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(STACK_BYTES / 2, STACK_BYTES, work)
}
