//! What is known of each part of a model.

use std::fmt;
use std::ops::RangeInclusive;

use timedart_parser::Span;

/// Whether something happens in some run, in dense time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Occurrence {
    /// The event happens in some run.
    Seen,
    /// The event is proved to happen in no run.
    Never,
    /// The event was not seen, but a limit, a run-time error or stopwatches have prevented a proof.
    NotSeen,
}

/// The coverage of all instances of one template.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct TemplateCoverage {
    /// The template's name.
    pub name: String,
    /// The names of the template's instances, in the order that its locations and edges refer to.
    pub processes: Vec<String>,
    /// The template's locations in the order of the file, without the branchpoints.
    pub locations: Vec<LocationCoverage>,
    /// The template's edges in the order of the file.
    pub edges: Vec<EdgeCoverage>,
    /// The template's position among all templates of the file.
    pub(crate) position: usize,
}

/// Which instances reach a location.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct LocationCoverage {
    /// Its name.
    pub name: String,
    /// The line of the file that the location is on, from 1.
    pub line: usize,
    /// For each instance, whether it reaches the location.
    pub instances: Vec<Occurrence>,
    /// The location's position among the template's locations and branchpoints.
    pub(crate) position: usize,
    pub(crate) span: Span,
}

/// Which instances take a written edge, for any values of its `select` names.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct EdgeCoverage {
    /// The name of the location or branchpoint that the edge leaves.
    pub source: String,
    /// The name of the location or branchpoint that the edge enters.
    pub target: String,
    /// The line of the file that the edge starts on, from 1.
    pub line: usize,
    /// For each instance, whether it takes the edge.
    pub instances: Vec<Occurrence>,
    /// For each instance that never takes the edge, the reason, if a single one is proved.
    pub causes: Vec<Option<Cause>>,
    pub(crate) span: Span,
}

/// Why an edge never fires. It displays as a clause.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Cause {
    /// The edge's source, which has this name, is never reached.
    SourceUnreached(String),
    /// Constants and parameters make this guard false, or leave nothing to select.
    RuledOut(GuardPart),
    /// This conjunct of the edge's guard is never true.
    FalseConjunct(GuardPart),
    /// This conjunct of the edge's guard is never true together with the other conjuncts.
    ConflictingConjunct(GuardPart),
    /// No other process is ever ready for this synchronisation.
    NoPartner(GuardPart, Partners),
}

/// A label of an edge, or one conjunct of its guard.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct GuardPart {
    /// The text of this part of the guard, on one line.
    pub text: String,
    /// The line of the file that this part of the guard starts on, from 1.
    pub line: usize,
    /// The location in which this part of the guard is evaluated.
    pub location: String,
    pub(crate) span: Span,
}

/// What is wrong with the edges of other processes that could take the other end of a channel.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Partners {
    /// No other process has an edge with the other end of the channel, apart from edges whose
    /// guards are always false.
    Missing,
    /// Each edge with the other end of the channel leaves a location that is never reached, or has
    /// a guard that is never true.
    Disabled,
}

/// Whether a channel is used.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ChannelCoverage {
    /// The channel's name, with any index.
    pub name: String,
    /// Whether a step has both a sender and a receiver on the channel.
    pub synchronises: Occurrence,
    /// Whether a step has a sender on the channel. Only a broadcast can do without a receiver.
    pub is_sent: Occurrence,
}

/// The values that a variable has between steps.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct VariableCoverage {
    /// The variable's name as a query writes it.
    pub name: String,
    /// Whether it is declared as a `bool`.
    pub is_boolean: bool,
    /// The values that the variable's type allows.
    pub declared: RangeInclusive<i32>,
    /// The values that the variable has in some run, as maximal intervals in rising order.
    pub values: Vec<RangeInclusive<i32>>,
    /// Whether the variable is proved to take no values besides those in `values`.
    pub is_complete: bool,
}

impl Occurrence {
    /// Whether something is proved never to happen in any of these instances.
    pub(crate) fn is_never_for_all(instances: &[Occurrence]) -> bool {
        instances.iter().all(|&it| it == Occurrence::Never)
    }
}

impl Cause {
    /// The label or the conjunct that is to blame.
    pub fn culprit(&self) -> Option<&GuardPart> {
        match self {
            Cause::SourceUnreached(_) => None,
            Cause::RuledOut(part)
            | Cause::FalseConjunct(part)
            | Cause::ConflictingConjunct(part)
            | Cause::NoPartner(part, _) => Some(part),
        }
    }
}

impl fmt::Display for Cause {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Cause::SourceUnreached(source) => write!(f, "{source} is never reached"),
            Cause::RuledOut(part) => write!(f, "constants rule out `{}`", part.text),
            Cause::FalseConjunct(GuardPart { text, location, .. }) => {
                write!(f, "`{text}` is never true in {location}")
            }
            Cause::ConflictingConjunct(GuardPart { text, location, .. }) => {
                write!(
                    f,
                    "`{text}` is never true in {location} together with the rest of the guard"
                )
            }
            Cause::NoPartner(part, Partners::Missing) => {
                write!(f, "no other process has an edge that matches `{}`", part.text)
            }
            Cause::NoPartner(part, Partners::Disabled) => {
                write!(f, "no edge that matches `{}` is ever enabled", part.text)
            }
        }
    }
}
