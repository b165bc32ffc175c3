//! An open verifier for UPPAAL models.
//!
//! Load a [`Model`], ask it a query, and read the [`Answer`] and its [`Trace`]:
//!
//! ```
//! use timedart::{Model, Options, TraceKind, Verdict};
//!
//! let mut model = Model::load("../../samples/vikings.xml")?;
//! let mut options = Options::default();
//! options.trace = Some(TraceKind::Fastest);
//! let answer = model.verify("E<> forall (i : id_t) Viking(i).safe", &options)?;
//! assert_eq!(answer.verdict, Verdict::Satisfied);
//! let trace = answer.trace.expect("a witness");
//! for step in &trace.steps {
//!     println!("at {}: {}", step.time, step.edges[0]);
//! }
//! assert_eq!(trace.duration().to_string(), "60");
//! # Ok::<(), timedart::Error>(())
//! ```
//!
//! A verdict is given only if it holds in UPPAAL's dense time, and every trace has been replayed on
//! the reference semantics. Errors and warnings are [`miette`] diagnostics, and an answer with no
//! verdict has a [`Reason`].

// Some private items serve only the command. The default build still finds what nothing uses.
#![cfg_attr(not(feature = "cli"), allow(dead_code))]

mod answer;
mod answer_builder;
mod answer_order;
mod asymmetry;
pub mod certificate;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
#[doc(hidden)]
pub mod codes;
mod compiled_query;
pub mod coverage;
mod deadline;
mod error;
mod explanation;
mod hidden_globals;
mod initial_state;
mod loading;
mod model;
mod options;
mod reason;
mod recording;
mod sampled_run;
mod session;
pub mod simulator;
mod stack;
mod statistical;
mod statistical_result;
mod status;
mod stopwatches;
mod syntax;
mod unreachable;
mod verify;

pub use answer::{Answer, Approximation, Measurement, ProvedBound, Verdict};
pub use error::Error;
pub use explanation::Explanation;
/// The parts of an [`Explanation`], and of an [`UnreachableGoalExplanation`](explain::UnreachableGoalExplanation).
pub mod explain {
    pub use crate::unreachable::{
        DeadEdge, DeadLocation, GoalPart, NearestMiss, UnreachableGoalExplanation,
    };
    pub use timedart_network::explain::{
        BlockedGroup, BlockedProcess, Deadlock, DecidingPart, DisabledEdge, DisabledReason,
        FunctionResult, MissingPartner, NamedValue, PartnerProblem, Quote, RootCause, TimeLimit,
        Violation, Wait, WaitReason,
    };
}
pub use model::Model;
pub use options::{Engine, Options};
pub use reason::{Limit, LimitReached, Reason, Stage, UnfinishedEvaluation, ValueCount};
pub use sampled_run::{
    SampledEdge, SampledRun, SampledState, SampledStep, SampledValue, ValueKind,
};
pub use simulator::Simulator;
pub use statistical_result::{QuestionKind, RunSharing, StatisticalResult};
pub use status::Status;
pub use timedart_checker::{
    Distribution, End, Extent, Interval, Method, Order, Reduce, Reductions, Search, Statistics,
    TraceKind,
};
pub use timedart_network::{Ending, Fraction, Trace, TraceEdge, TraceState, TraceStep, Vacuity};
pub use timedart_parser::Report;
pub use timedart_smc::{Conclusion, Estimate, Histogram, Setting, StatisticalAnswer, Trajectory};

/// Runs the examples of the manual's page on the library as doc tests.
#[cfg(doctest)]
#[doc = include_str!("../../../docs/guide/library.md")]
struct LibraryGuide;
