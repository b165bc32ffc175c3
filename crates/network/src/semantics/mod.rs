//! The network's dense-time semantics: delays and actions on concrete states, the replay of runs,
//! the zones along a run, and the reason why an edge is disabled.
//!
//! This is the check on the engines, so it shares only the expression evaluator with them. It is
//! written to be plainly right, and not to be fast.

mod action;
mod bound;
mod checked;
mod dbm;
mod delay;
mod disabled;
pub mod explain;
mod fraction;
mod named;
mod released;
mod replay_error;
mod run_check;
mod simulation;
mod state;
mod step;
mod symbolic;
mod timing;
mod window;
mod zones;

pub use action::{Actions, FaultyAction, Successor};
pub use bound::Bound;
pub use checked::CheckedRun;
pub use dbm::{Dbm, DbmConstraint};
pub use fraction::Fraction;
pub use named::{
    ClockValue, ProcessLocation, TraceEdge, TraceState, TraceSync, Value, VariableValue,
};
pub use released::{Holdup, Obstacle, Reason, Trace, TraceStep, replay};
pub use replay_error::{ReplayError, ReplayFailure};
pub use run_check::{Claim, replay_within};
pub use simulation::{AvailableAction, MadeMove, MoveError, Simulation};
pub use state::{ConcreteState, Semantics};
pub use step::{CheckedStep, Delay};
pub use symbolic::DbmRows;
pub use timing::TimingError;
pub use window::{ActionWithDelayWindow, DelayBound, DelayInterval, DelayWindow};

/// The result of evaluating a model's code, which may make a run-time error.
type EvalResult<T> = Result<T, Box<crate::Fault>>;
