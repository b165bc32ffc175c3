//! The kinds of query, each an observer of the one search.

mod dive;
mod explain;
mod extremum;
mod growth;
mod inner;
mod liveness;
mod pieces;
mod safety;

pub(crate) use safety::{Finding, Goal};
