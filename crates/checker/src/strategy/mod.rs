//! The ways to search, as peers behind one trait.
//!
//! To add one, implement [`Strategy`] in a file here, and give it a [`Role`] that [`start`] knows. The
//! [scheduler](crate::scheduler) then gives it slices of work.

mod confirming;
mod exhaustive;
mod falsifier;
mod guided;
mod hull;
mod liveness;
mod paper;
mod unbounded;
mod walk;

pub(crate) use exhaustive::Share;
use timedart_network::Fault;
pub(crate) use unbounded::ClockGrowth;
pub(crate) use walk::simulate;

use crate::answer::{Distribution, Failure, Spread, Unsettled, Witness};
use crate::budget::{Budget, SearchResult};
use crate::cluster::Basis;
use crate::counters::SearchCounters;
use crate::goal::{GoalId, Objective, ObservedValues};
use crate::job::StrategySetup;

/// Models nest calls and expressions deeply. Only the pages that are touched cost anything.
const STACK_BYTES: usize = 64 << 20;

/// A search that can be paused.
pub(crate) trait Strategy: Send {
    /// Does about one slice of work, and gives what that has found. Once it has searched everything,
    /// that is a finding for each open goal.
    fn advance(&mut self, slice: &WorkSlice) -> SearchResult<Vec<(GoalId, Finding)>>;

    /// What it has done so far.
    fn counters(&self) -> SearchCounters;

    /// Whether its last slice has come closer to a goal than any before.
    fn is_promising(&self) -> bool {
        false
    }

    /// The variables that took the most values in the states that it holds.
    fn spread(&self) -> Vec<Spread> {
        Vec::new()
    }

    /// How it is spread over the ranks of a cluster, if it is.
    fn distribution(&self) -> Option<Distribution> {
        None
    }
}

/// What a strategy may spend before it reports back.
pub(crate) struct WorkSlice {
    pub(crate) work: u64,
    pub(crate) threads: usize,
    pub(crate) budget: Budget,
}

/// The run behind a finding, if the strategy has kept one; or why it could not be had.
pub(crate) type KeptRun = Option<Result<Witness, Failure>>;

/// What became of a goal.
#[derive(Clone, Debug)]
pub(crate) enum Finding {
    /// There is a state, or a maximal path, such as it asks for.
    Reached(KeptRun),
    /// The model or the goal makes a run-time error.
    Fault(Box<Fault>, KeptRun),
    /// No more states can change what has been gathered for it.
    Recorded(ObservedValues, StatesSeen),
    /// Whether its clock is unbounded.
    Growth(ClockGrowth),
    /// Zones have a path to it or to an error, and stopwatches let no run follow that.
    Unsettled(Unsettled),
    /// It needs a search with bounds that keep deadlocks.
    Imprecise,
    /// It needs a search of its own, since it would spoil a symmetry for the others.
    Deferred,
}

/// How much of the state space a search has seen.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum StatesSeen {
    /// All of it, which has so many of the network's discrete states.
    Whole(u64),
    Part,
}

/// The part that a strategy plays.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    /// It searches all states, and so can prove that there is no run.
    Prover,
    /// It searches more than all states, and can only prove that there is no run.
    Hulls,
    /// It walks at random, and can only find a run.
    Walks,
    /// It searches best first, and can only find a run.
    Guided,
}

impl Role {
    /// Whether it has anything to offer for a goal.
    pub(crate) fn serves(self, goal: &crate::goal::Goal) -> bool {
        match (self, goal.objective) {
            (Role::Prover, _) | (_, Objective::Reach) => true,
            (Role::Walks, Objective::MaximalPath(_)) => !goal.is_timed(),
            _ => false,
        }
    }
}

/// The strategy that plays a role for a job. `attempt` counts the starts, so that each has other luck.
pub(crate) fn start<'j>(
    role: Role,
    setup: StrategySetup<'j>,
    basis: &Basis,
    attempt: u64,
    budget: &Budget,
) -> SearchResult<Box<dyn Strategy + 'j>> {
    let seed =
        setup.job.settings.seed.wrapping_mul(0x9e37_79b9_7f4a_7c15).wrapping_add(attempt << 16);
    // A goal that needs a search of another shape has its job to itself.
    let job = setup.job;
    let strategy: Box<dyn Strategy> = match (role, job.goals.get(GoalId(0)).goal.objective) {
        (Role::Hulls, _) => Box::new(hull::HullSearch::new(setup, budget)?),
        (Role::Walks, _) => {
            Box::new(falsifier::ParallelFalsifiers::<walk::RandomWalker>::new(setup, seed))
        }
        (Role::Guided, _) => {
            Box::new(falsifier::ParallelFalsifiers::<guided::GuidedSearch>::new(setup, seed))
        }
        (Role::Prover, Objective::MaximalPath(_)) => {
            Box::new(liveness::LivenessSearch::new(setup, budget)?)
        }
        (Role::Prover, Objective::Growth(probe, most)) => {
            Box::new(unbounded::ClockGrowthSearch::new(&setup, probe, most, budget)?)
        }
        (Role::Prover, _)
            if job.settings.engine.is_papers() && job.automaton.network().has_stopwatches() =>
        {
            return Err(Failure::Inexact("the paper's algorithms know no stopwatches").into());
        }
        (Role::Prover, _) if setup.job.settings.engine.is_papers() => paper::start(&setup)?,
        (Role::Prover, _) => exhaustive::start(setup, basis, budget)?,
    };
    Ok(match role == Role::Prover && job.automaton.network().has_stopwatches() {
        true => Box::new(confirming::Confirming::new(strategy, job)),
        false => strategy,
    })
}

/// Runs a function on each member, each on a thread of its own, and gives the results in order.
fn in_parallel<W: Send, T: Send>(members: &mut [W], run: impl Fn(&mut W) -> T + Sync) -> Vec<T> {
    let Some((first, others)) = members.split_first_mut() else { return Vec::new() };
    if others.is_empty() {
        return vec![run(first)];
    }
    std::thread::scope(|scope| {
        // If the system has no thread to give, the others do this one's share.
        let spawn = |member| {
            std::thread::Builder::new()
                .stack_size(STACK_BYTES)
                .spawn_scoped(scope, || run(member))
                .ok()
        };
        let threads: Vec<_> = others.iter_mut().filter_map(spawn).collect();
        let own = run(first);
        let joined = threads
            .into_iter()
            .map(|it| it.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
        [own].into_iter().chain(joined).collect()
    })
}
