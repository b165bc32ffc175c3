//! Clock constraints, and the analysis of which clocks are active in which locations.

mod assumptions;
mod bounds;
mod constraint;
mod context;
mod differences;
mod formula;
mod resets;

pub(crate) use assumptions::ValueBeyondAssumption;
pub use assumptions::{BoundAssumptions, BoundGuesses, BrokenAssumption};
pub(crate) use bounds::LuBoundsChangeByEdge;
pub use bounds::{BoundsPrecision, LuBounds};
pub use constraint::{Bound, BoundSide, Constraint, satisfiable};
pub(crate) use constraint::{MOST_PARTS, fixed_constraint, fixed_invariant, subtract};
pub use context::{ActiveClock, ClockContext};
pub(crate) use differences::{DiagonalConstraint, DifferenceThresholds};
pub use formula::{ClockFormula, DifferenceConstraint};
