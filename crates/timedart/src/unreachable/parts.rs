//! What is known about a predicate that no reachable state satisfies.

use timedart_network::Trace;
use timedart_network::explain::DecidingPart;

use crate::coverage::{Cause, Occurrence, VariableCoverage};
use crate::recording::Recording;

/// Why `E<> p` is violated.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Unreachability {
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
    /// Whether it is true in some reachable state.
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
    /// Where the paths to it are cut off: every path from the initial location has one of these edges.
    /// The nearest come first.
    pub entries: Vec<DeadEdge>,
}

/// An edge that never fires, although its source is not known to be unreachable.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct DeadEdge {
    /// The name of the location that it leaves.
    pub source: String,
    /// The name of the location that it enters.
    pub target: String,
    /// The line of the file that it starts on, from 1.
    pub line: usize,
    /// The reason, if a single one is proved.
    pub cause: Option<Cause>,
}

/// A reachable state that satisfies a part of a predicate.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct NearestMiss {
    /// The positions of conjuncts that are true in it. There may be none, where it satisfies only some
    /// instances of a `forall`.
    pub true_parts: Vec<usize>,
    /// What makes the predicate false in it.
    pub false_part: DecidingPart,
    /// The run to it.
    pub trace: Option<Trace>,
    /// The same run in a form that takes far less memory. The command line keeps only this, and no
    /// `trace`.
    pub(crate) recording: Box<Recording>,
}
