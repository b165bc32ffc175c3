//! From the steps that a search took to a run with delays.

mod path;
mod retrace;
mod shorten;
mod timing;

use std::ops::ControlFlow;

pub(crate) use path::Path;
pub(crate) use retrace::Retracer;
pub(crate) use shorten::shorten;
use timedart_network::{Claim, Network, replay_within};

use crate::answer::{Failure, Limit, Witness};
use crate::budget::{Budget, SearchResult, SearchStop};

/// A path is rebuilt under the assumptions that found it, so it can only fail for good.
pub(crate) fn or_failure<T>(flow: SearchResult<T>) -> Result<T, Failure> {
    flow.map_err(|stop| match *stop {
        SearchStop::Failed(known @ (Failure::Limit(_) | Failure::Stopwatches(_))) => known,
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
    match replay_within(network, run, claim, &budget.limits(), in_time).map_err(Limit::from)? {
        Ok(replayed) => replayed.break_value().map_or(Ok(()), Err),
        Err(_) => Err(Failure::Untimeable.into()),
    }
}

/// A search meets a deadlock where time has run out. It is shown where it begins, if that is at the
/// last step.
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
