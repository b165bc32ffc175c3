//! Compiles declarations: types, variables and functions.

mod dynamic;
mod function;
mod if_chain;
pub(super) mod initialiser;
mod overrides;
mod statement;
mod variable;
mod written_type;
