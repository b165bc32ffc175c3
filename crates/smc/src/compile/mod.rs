//! Compiles a network and a query into the tables that runs use.

mod access;
mod automata;
mod code;
mod dynamic;
mod query;

pub(crate) use automata::{Automata, CompiledEdge, CompiledLocation};
pub(crate) use code::Compiler;
pub(crate) use dynamic::Pool;
pub(crate) use query::{Experiment, Goal, Predicate, Quantity, RunLimit};
