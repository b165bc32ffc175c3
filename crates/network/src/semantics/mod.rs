//! The network's dense-time semantics on concrete states, and the replay of runs on it.
//!
//! This is the check on the engines, so it shares only the expression evaluator with them and is
//! written to be plainly right, not fast.

mod action;
mod bound;
mod dbm;
mod fraction;
mod holdup;
mod rates;
mod record;
mod refusal;
mod replay;
mod standstill;
mod state;
mod trace;

pub use bound::Bound;
pub use dbm::{Dbm, DbmConstraint};
pub use fraction::Fraction;
pub use holdup::{Holdup, Obstacle, Reason};
pub use refusal::ReplayError;
pub use replay::{Claim, replay, replay_each, replay_within};
pub use standstill::Standstill;
#[doc(hidden)]
pub use state::{ConcreteState, Semantics, Successor};
pub use trace::{
    ClockValue, Outline, ProcessLocation, Trace, TraceEdge, TraceState, TraceStep, TraceSync,
    Value, VariableValue,
};

type Outcome<T> = Result<T, Box<crate::Fault>>;
