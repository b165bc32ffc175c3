//! Runs compiled code, and says what went wrong in it.

pub(crate) mod endless;
pub(crate) mod fault;
pub(crate) mod machine;
mod real;
pub(crate) mod wraps;
