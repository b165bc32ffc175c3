//! The search algorithms, behind one trait. Which of them run is decided in [`search`](crate::search).

mod confirming;
mod coverage;
mod darts_beside_zones;
pub(crate) mod exhaustive;
mod falsifier;
mod flattening;
mod guided;
mod hull;
mod liveness;
mod paper;
mod unbounded;
mod walk;

use std::sync::Arc;

pub(crate) use confirming::PathConfirmer;
pub(crate) use coverage::CoverageSearch;
pub(crate) use darts_beside_zones::DartsBesideZones;
pub(crate) use exhaustive::ExhaustiveSearch;
pub(crate) use falsifier::ParallelFalsifiers;
pub(crate) use flattening::FlatteningSearch;
pub(crate) use guided::GuidedSearch;
pub(crate) use hull::HullSearch;
pub(crate) use liveness::LivenessSearch;
pub(crate) use paper::PaperSearch;
use timedart_network::Fault;
use timedart_product::FlatAutomaton;
pub(crate) use unbounded::{ClockGrowth, ClockGrowthSearch};
pub(crate) use walk::{RandomWalker, Simulation};

use crate::answer::{DistinctValues, Failure, Statistics, StopwatchUncertainty, Witness};
use crate::budget::{Budget, SearchResult};
use crate::counters::SearchCounters;
use crate::goal::{GoalId, ObservedValues};

/// A search algorithm that can be paused between slices of work.
pub(crate) trait Strategy: Send {
    /// Does about one slice of work, and gives what that has found. Once the strategy has searched
    /// everything, that is a finding for each open goal.
    fn advance(&mut self, slice: &WorkSlice) -> SearchResult<Findings>;

    /// The work that the strategy has done and the memory that it holds, for the scheduler.
    fn counters(&self) -> SearchCounters;

    /// The size of the strategy's search, as it is shown to the user.
    fn statistics(&self) -> Statistics;

    /// Whether the strategy's last slice has come closer to a goal than any before. The scheduler
    /// then gives it more work.
    fn is_promising(&self) -> bool {
        false
    }

    /// The variables that take the most distinct values in the states that the strategy has stored.
    fn widest_variables(&self) -> Vec<DistinctValues> {
        Vec::new()
    }
}

/// What a strategy may spend before it reports back to the scheduler.
pub(crate) struct WorkSlice {
    /// The work that the strategy may do on all threads together, in the units of
    /// [`SearchCounters::work`].
    pub(crate) work: u64,
    pub(crate) threads: usize,
    pub(crate) budget: Budget,
}

/// What one slice of work has found, by goal.
pub(crate) type Findings = Vec<(GoalId, Finding)>;

/// The run behind a finding, or why it could not be built. It is `None` where the strategy keeps no
/// parent links, and a second search must find the run.
pub(crate) type OptionalWitness = Option<Result<Witness, Failure>>;

/// What a strategy has found out about a goal.
#[derive(Clone, Debug)]
pub(crate) enum Finding {
    /// The strategy has found what the goal asks for: a reachable state that satisfies its
    /// condition, or a maximal path within that condition.
    Reached(OptionalWitness),
    /// The model, or the evaluation of the goal's condition, makes a run-time error.
    Fault(Box<Fault>, OptionalWitness),
    /// No further state can change the values observed for the goal. For a goal that asks for a state
    /// or a path, this means that there is none.
    Recorded(ObservedValues, StateSpaceSeen),
    /// Whether the goal's clock is unbounded.
    Growth(ClockGrowth),
    /// The whole flat automaton.
    Flattened(Arc<FlatAutomaton>),
    /// A random run, and the error or limit that has ended it early, if any has.
    Simulated(Witness, Option<Failure>),
    /// In a model with stopwatches, zones have found a symbolic path to the goal or to an error,
    /// but no real run along it was found.
    Unsettled(StopwatchUncertainty),
    /// A state may be deadlocked, and the L and U bounds are too coarse to tell.
    Imprecise,
}

/// How much of the state space a search has seen.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum StateSpaceSeen {
    /// The search has visited the whole state space, which has this many discrete states.
    Whole(u64),
    Part,
}
