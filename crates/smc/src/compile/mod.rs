//! Compiles a network and a query into the tables that runs use.

mod access;
mod automata;
mod code;
mod dynamic;
mod query;

pub(crate) use automata::{CompiledAutomata, CompiledEdge, CompiledLocation};
pub(crate) use code::Compiler;
pub(crate) use dynamic::ProcessPool;
pub(crate) use query::{
    CompiledRunQuery, ObservationGoal, ObservedExpression, Predicate, RunLimit,
};
