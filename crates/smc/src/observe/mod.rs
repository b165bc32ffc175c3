//! Follows a run, and works out what a query wants to know of it.

mod mitl;
mod observer;
mod path;
mod polyline;
mod predicate;
mod values;

pub(crate) use mitl::MitlObserver;
pub(crate) use observer::{NextObservation, ObservedState, Observer};
pub(crate) use path::{AlwaysObserver, ReachObserver};
pub(crate) use predicate::PredicateWatch;
pub(crate) use values::{ExtremeObserver, SeriesObserver};
