//! What is known about a predicate that no reachable state satisfies.

use timedart_network::Trace;
use timedart_network::explain::DecidingPart;

use crate::coverage::{Cause, Occurrence, VariableCoverage};
use crate::recording::Recording;

/// Why `E<> p` is violated.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct UnreachableGoalExplanation {
    /// The conjuncts of `p`, without those that constants make true.
    pub parts: Vec<GoalPart>,
    /// A run to a state that satisfies as much of `p` as was found reachable, if any of it was.
    pub nearest_miss: Option<NearestMiss>,
}

/// A conjunct of a predicate.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct GoalPart {
    /// The conjunct as it is written.
    pub text: String,
    /// Whether the conjunct is true in some reachable state.
    pub alone: Occurrence,
    /// If the conjunct is never true: the first few locations that it asks for and that are never
    /// reached.
    pub dead_locations: Vec<DeadLocation>,
    /// If the conjunct is never true, and no location is to blame: all values that the first few
    /// variables in it ever take.
    pub variables: Vec<VariableCoverage>,
}

/// A location that its process never reaches.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct DeadLocation {
    /// The name of the process.
    pub process: String,
    /// The name of the location.
    pub location: String,
    /// Where the paths to the location are cut off: every path from the initial location has one of
    /// these edges. The nearest come first.
    pub entries: Vec<DeadEdge>,
}

/// An edge that never fires, although its source is not known to be unreachable.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct DeadEdge {
    /// The name of the location that it leaves.
    pub source: String,
    /// The name of the location that the edge enters.
    pub target: String,
    /// The line of the file that the edge starts on, from 1.
    pub line: usize,
    /// Why the edge never fires, if a single cause is proved.
    pub cause: Option<Cause>,
}

/// A reachable state that satisfies a part of a predicate.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct NearestMiss {
    /// The positions of conjuncts that are true in the nearest state. There may be none, where it
    /// satisfies only some instances of a `forall`.
    pub true_parts: Vec<usize>,
    /// What makes the predicate false in the nearest state.
    pub false_part: DecidingPart,
    /// The run to the state that comes nearest to the goal.
    pub trace: Option<Trace>,
    /// The run to the nearest state, in a form that takes far less memory. The command line keeps
    /// only this, and no `trace`.
    pub(crate) recording: Box<Recording>,
}
