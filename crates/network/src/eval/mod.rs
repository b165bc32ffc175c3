//! Runs compiled code, and says what went wrong in it.

pub(crate) mod endless;
pub(crate) mod fault;
pub(crate) mod machine;
pub(crate) mod operator;
mod real;
pub(crate) mod wraps;
