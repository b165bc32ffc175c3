//! Explains a state in the model's own words: why an edge is disabled, why the state is a deadlock,
//! and why a query's predicate is false in it.
//!
//! The reference semantics finds what fails, and where that is written. This adds the text and the
//! values. The results are data, which a caller puts into sentences.

mod blocked;
mod conjuncts;
mod deadlock;
mod deciding;
mod inspector;
mod quote;
mod simulated;
mod source;
mod violation;
mod waits;

pub use blocked::{
    BlockedProcess, DisabledEdge, DisabledReason, MissingPartner, PartnerProblem, TimeLimit,
};
pub use conjuncts::Conjunct;
pub use deadlock::{BlockedGroup, Deadlock, RootCause, Wait, WaitReason};
pub use deciding::{DecidingPart, FunctionResult};
pub use quote::{NamedValue, Quote};
pub use source::Explainer;
pub use violation::Violation;
