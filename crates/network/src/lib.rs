//! Types and instantiates an UPPAAL model as a network of timed automata.
//!
//! A model is first compiled to a [`FaithfulModel`], which keeps everything in its file. From that
//! the network of timed automata is derived, if there is one. Both are a [`Network`].

pub mod analysis;
pub mod codes;
mod eval;
pub mod evaluation_order;
mod interval;
mod ir;
mod lower;
mod model;
mod quote;
mod semantics;
mod timed;
mod vacuity;

pub use eval::endless::LoopDetector;
pub use eval::fault::{Double, Fault, FaultKind};
pub use eval::machine::{Machine, Reset};
pub use eval::operator::apply_binary;
pub use eval::wraps::{Wrap, WrapLog};
pub use interval::Interval;
pub use ir::code::{
    Argument, Expr, Function, Index, Local, Place, RealExpr, RealOp, Root, Statement,
};
pub use ir::condition::{Atom, Condition, Measured, Quantity, Query, Rate, Relation, Spans};
pub use ir::dynamic::{DynamicInstance, DynamicTemplate};
pub use ir::id::{Address, ChannelId, ClockId, EdgeId, FunctionId, ProcessId, RealId};
pub use ir::math::{self, MathFunction};
pub use ir::memory::{Cell, Field, Memory, Range, RealCell, Storage, Word};
pub use ir::network::{
    Actual, Array, Channel, Clock, Edge, Location, Network, Process, RealVariable, StrictBound,
    Sync, Variable,
};
pub use ir::random::{Distribution, Random};
pub use ir::run::{Ending, Run, RunStep, Time};
pub use ir::statistical::{
    Mitl, Observed, Question, RunBound, RunFilter, RunProperty, StatisticalQuery,
};
pub use ir::visit::Node;
pub use lower::FaithfulModel;
pub use model::{CompiledModel, Model, compile, compile_faithful, compile_within};
pub use semantics::explain;
pub use semantics::{
    ActionWithDelayWindow, Actions, AvailableAction, Bound, CheckedRun, CheckedStep, Claim,
    ClockValue, ConcreteState, Dbm, DbmConstraint, DbmRows, Delay, DelayBound, DelayInterval,
    DelayWindow, FaultyAction, Fraction, Holdup, MadeMove, MoveError, Obstacle, ProcessLocation,
    Reason, ReplayError, ReplayFailure, Semantics, Simulation, Successor, TimingError, Trace,
    TraceEdge, TraceState, TraceStep, TraceSync, Value, VariableValue, replay, replay_within,
};
pub use timedart_parser::ast::{BinaryOp, Direction, Extreme, Measure, Quantifier, Side};
pub use timedart_parser::document::LocationKind;
pub use timedart_parser::{Limits, Stopped};
pub use vacuity::{Vacuity, VacuityCheck, VacuousPart};
