//! Keeps deep recursion from overflowing the stack.

/// Runs `work`, on a new segment of stack if little is left.
///
/// Compiling recurses as deeply as the model's code nests, and it happens on whichever thread first
/// needs the code, however small that thread's stack is.
pub(crate) fn with_stack<T>(work: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(512 << 10, 8 << 20, work)
}
