//! The passed-waiting list: for each discrete state, the symbolic states that no other covers.
//!
//! It has three tables, which all threads of a search share and write without locks:
//!
//! - [`discrete`] gives each discrete state an id, and stores it compressed.
//! - [`records`] holds darts and zones. Discrete states with equal clock values share one record.
//! - [`contents`] maps the id of a discrete state to its records.
//!
//! A thread collects successors and stores many at once, so that their cache misses overlap.

mod access;
mod array;
mod buffer;
mod contents;
mod covering;
mod discrete;
mod hash;
mod insert;
mod link;
mod list;
mod records;
mod take;
#[cfg(test)]
mod tests;
mod waiting;

pub(crate) use access::{BUFFER_BYTES, StoreAccess};
pub(crate) use buffer::{LinkedState, SymbolicStateList};
pub(crate) use covering::{ZoneMerging, covering};
pub(crate) use discrete::{DiscreteStates, StateId, TreeShape};
pub use link::{LinkId, PathSegment};
pub(crate) use link::{ParentLink, RecordKind, SuccessorId};
pub(crate) use list::PassedWaiting;
pub(crate) use take::TakenStates;
pub(crate) use waiting::WaitingOrder;
