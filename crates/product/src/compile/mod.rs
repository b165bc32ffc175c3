//! The network's labels and the queries, compiled and indexed for evaluation on packed words.

mod candidates;
mod evaluate;
mod guard;
mod predicate;
mod tables;

pub(crate) use evaluate::Guards;
pub use predicate::{IntegerId, Predicate, PredicateId, PredicateReader, Predicates};
pub(crate) use tables::{Move, Tables};
