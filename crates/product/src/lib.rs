//! Flattens a network of timed automata into one automaton, on demand.
//!
//! A location of the flat automaton is a *discrete state*: a location vector with the values of all
//! variables. A *transition* of it has a clock guard, some resets and a target. Searches get the
//! transitions of a discrete state from [`Successors`]. This crate does not know how a search
//! represents sets of clock valuations: where that matters, the search passes a closure named
//! `admits`, which tells whether any of its valuations satisfies a conjunction of constraints.
//!
//! A [`Cursor`] is a simpler interface to the same transitions, which numbers the discrete states:
//!
//! ```
//! use timedart_product::{Automaton, Steps};
//!
//! let text = "process P() { clock x; state a, b; init a; trans a -> b { guard x >= 2; }; }
//!             system P;";
//! let mut sources = timedart_parser::Sources::new();
//! let file = sources.add("model.xta", text.into())?;
//! let (document, _) = timedart_parser::parse_model(&mut sources, file);
//! let model = timedart_network::compile(&sources, &document, &[]).0.expect("a valid model");
//!
//! let automaton = Automaton::new(model.network());
//! assert!(automaton.closed().is_some());
//! let mut cursor = automaton.cursor();
//! let (initial, mut steps) = (cursor.initial(), Steps::default());
//! cursor.steps(initial, &mut |_| true, &mut steps).expect("no variable bounds");
//! assert_eq!(steps.iter().map(|step| step.guard.len()).collect::<Vec<_>>(), [1]);
//! # Ok::<(), timedart_parser::Diagnostic>(())
//! ```

mod automaton;
mod cache;
mod clocks;
mod closedness;
pub mod codes;
mod compile;
mod cursor;
mod equality;
mod error;
mod flat;
mod hash;
mod lazy_analysis;
mod network_facts;
mod numbering;
mod reduce;
mod successor;
#[cfg(test)]
mod testing;
mod transition;

pub use automaton::{Automaton, ReductionRequest};
pub use cache::{CacheGovernor, CachePolicy, WordMap};
pub use clocks::{
    ActiveClock, Bound, BoundAssumptions, BoundGuesses, BoundSide, BoundsPrecision,
    BrokenAssumption, ClockContext, ClockFormula, Constraint, DifferenceConstraint, LuBounds,
    satisfiable,
};
pub use closedness::{ClosednessProof, blocking_by_clocks, strictness};
pub use compile::{
    CompiledPredicates, EvaluatedPredicate, IntegerExprId, PredicateEvaluator, PredicateId,
};
pub use cursor::{Cursor, DiscreteStateId, FlatStep, Steps};
pub use error::SuccessorError;
pub use flat::{FlatAutomaton, FlatEdge, FlatLocation};
pub use hash::hash_words;
pub use reduce::{
    Asymmetry, AsymmetryCause, ObservedByQueries, PermutationTracker, ReductionTables, Symmetry,
    TimeDomain,
};
pub use successor::{
    FinalOrAllDeadlocks, FiredAction, SearchAbstraction, Successors, time_predecessors,
};
pub use timedart_code::{ActiveCall, Cancellation};
pub use transition::{ActionId, ClockStepId, SymmetryRenaming, TiedMembers, Transition};
