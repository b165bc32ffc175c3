//! Scopes, and what is said about a name that is in none.

pub(super) mod advice;
pub(super) mod prelude;
pub(super) mod scope;
pub(super) mod spelling;
pub(super) mod symbol;
