//! Flattens a network of timed automata into one automaton, on demand.
//!
//! A location of the flat automaton is a location vector with the values of all variables. A step
//! is one interval for each clock, some resets and a target. Nothing is built until a search asks a
//! [`Cursor`] for it, and nothing here knows how a search holds clock values.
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

mod actions;
mod alike;
mod assumptions;
mod automaton;
mod bounds;
mod closedness;
pub mod codes;
mod constraint;
mod cursor;
mod firing;
mod flat;
mod formula;
mod guard;
mod intern;
mod locations;
mod per_location;
mod predicate;
mod priority;
mod resets;
mod shape;
mod steps;
mod tables;

pub use assumptions::Refinement;
pub use automaton::Automaton;
pub use bounds::{Bounds, Precision};
pub use closedness::{Closed, blocking_by_clocks, strictness};
pub use constraint::{Bound, Constraint, Side};
pub use cursor::{Cursor, Halt};
pub use flat::{Flat, FlatEdge, FlatLocation};
pub use formula::{Difference, Formula};
pub use intern::LocationId;
pub use per_location::PerLocation;
pub use predicate::Predicate;
pub use shape::{Live, Shape, ShapeKey};
pub use steps::{Step, StepNumber, Steps};
