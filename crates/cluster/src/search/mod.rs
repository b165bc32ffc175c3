//! One exhaustive search over all ranks.
//!
//! Rank 0 leads: it answers the queries as it would alone, and has the followers build their
//! partitions of each search. They only carry out its [commands](command::Command), so no decision
//! is taken twice.
//!
//! All work is in [rounds](crate::rounds). In a round of a search, each rank stores the [parcels](parcel) of states
//! that it was sent in the last, expands some states, and [routes](router) their successors to their
//! owners. The search is complete after a round in which no rank has sent a state or has one waiting.

mod command;
mod follower;
mod leader;
mod parcel;
mod router;
mod slice;

pub use follower::follow;
pub use leader::Leader;
