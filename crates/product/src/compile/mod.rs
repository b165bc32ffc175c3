//! Compiles the network's guards, invariants and updates, and the conditions of queries, for
//! evaluation on packed discrete states. Also indexes the edges, so that a search looks only at
//! those that can be taken.

mod candidates;
mod channel;
mod evaluate;
mod guard;
mod network;
mod predicate;
mod reads;

pub(crate) use candidates::ChannelFilter;
pub(crate) use channel::CompiledChannel;
pub(crate) use evaluate::GuardEvaluator;
pub(crate) use network::{CompiledEdge, CompiledNetwork};
pub use predicate::{
    CompiledPredicates, EvaluatedPredicate, IntegerExprId, PredicateEvaluator, PredicateId,
};
pub(crate) use reads::{MaskList, MaskRange, ReadMasks};
