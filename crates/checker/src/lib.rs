//! Model-checks a flat timed automaton with time-darts and zones.
//!
//! Each query is turned into goals, and the search for those shares its work among strategies:
//! exhaustive search, random walks and guided search. A verdict is given only where it holds in dense time.
//!
//! ```
//! use timedart_checker::{Checker, Options};
//!
//! let text = "process P() { clock x; state a { x <= 3 }, b, c; init a;
//!                           trans a -> b { guard x >= 2; }, a -> c { guard x >= 4; }; }
//!             system P;";
//! let mut sources = timedart_parser::Sources::new();
//! let file = sources.add("model.xta", text.into())?;
//! let (document, _) = timedart_parser::parse_model(&mut sources, file);
//! let model = timedart_network::compile(&sources, &document, &[]).0.expect("a valid model");
//!
//! let automaton = timedart_product::Automaton::new(model.network());
//! let exploration = Checker::new(automaton, Options::default()).explore();
//! assert_eq!(exploration.statistics.locations, 2);
//! # Ok::<(), timedart_parser::Diagnostic>(())
//! ```

mod agenda;
mod answer;
mod budget;
mod checker;
mod counters;
mod coverage;
pub mod distributed;
mod expander;
mod goal;
mod job;
mod options;
mod paper;
mod policy;
mod polyhedra;
mod property;
mod query;
mod reduction;
mod search;
mod simplex;
mod solver;
mod space;
mod store;
mod strategy;
mod threads;
mod trace;

pub use answer::{
    Answer, DistinctValues, Distribution, End, Event, Extent, ExtremumBounds, Failure,
    InexactReason, Interval, Limit, Method, Outcome, OversizedStatePart, Progress,
    SearchSideFindings, Statistics, StopwatchUncertainty, Witness,
};
pub use checker::Checker;
pub use coverage::{ChannelUse, Coverage, GuardTruth, ValueSet};
pub use distributed::{MOST_RANKS, Peers};
pub use options::{Engine, Options, Order, Reduce, Reductions, Search, Thresholds, TraceKind};
pub use property::Property;
pub use query::CoverageApproximations;
