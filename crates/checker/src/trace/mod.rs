//! Turns the steps that a search has taken into a concrete run.
//!
//! A [`Retracer`] repeats the steps and records them as a [`SymbolicPath`], which is a sequence of
//! actions with their clock constraints. The path's constraints are then solved for the delays.

mod path;
mod retrace;
mod shorten;
mod timing;

use std::ops::ControlFlow;

pub(crate) use path::SymbolicPath;
pub(crate) use retrace::Retracer;
pub(crate) use shorten::shorten;
use timedart_network::{Claim, Network, ReplayFailure, replay_within};

use crate::answer::{Failure, Limit, Witness};
use crate::budget::{Budget, SearchResult, SearchStop};

/// Converts an error in rebuilding a path to the failure that the user sees. Rebuilding uses the
/// same clock bounds as the search that found the path, so a request to refine them, or to switch
/// to zones, can only come from a bug.
pub(crate) fn or_failure<T>(result: SearchResult<T>) -> Result<T, Failure> {
    result.map_err(|stop| match *stop {
        SearchStop::Failed(known @ (Failure::Limit(_) | Failure::Stopwatches(_))) => known,
        SearchStop::Cancelled(_) => Failure::Limit(Limit::Time),
        _ => Failure::Untimeable,
    })
}

/// Replays a run on the network's concrete semantics, and fails unless it shows what it claims.
pub(crate) fn confirm(
    network: &Network,
    Witness { run, claim }: &Witness,
    budget: &Budget,
) -> SearchResult {
    let in_time = |_| budget.poll().map_or_else(ControlFlow::Break, ControlFlow::Continue);
    match replay_within(network, run, claim, &budget.limits(), in_time) {
        Ok(replayed) => replayed.break_value().map_or(Ok(()), Err),
        Err(ReplayFailure::Stopped { limit, .. }) => Err(Limit::from(limit).into()),
        Err(ReplayFailure::Mismatch(_)) => Err(Failure::Untimeable.into()),
    }
}

/// Drops the final delay of a run to a deadlock, if the state before that delay is deadlocked already.
///
/// A search detects a deadlock at the instant when the invariant stops time, but a user wants to see
/// the state in which it begins.
pub(crate) fn without_last_wait(
    network: &Network,
    mut witness: Witness,
    budget: &Budget,
) -> Witness {
    let is_deadlock = matches!(&witness.claim, Claim::Reaches(it) if it.mentions_deadlock());
    if is_deadlock && witness.run.final_delay > 0 {
        let wait = std::mem::take(&mut witness.run.final_delay);
        if confirm(network, &witness, budget).is_err() {
            witness.run.final_delay = wait;
        }
    }
    witness
}
