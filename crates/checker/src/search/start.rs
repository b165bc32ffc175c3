//! Builds the strategy that an entry of the plan stands for.

use std::sync::Arc;

use timedart_product::{BoundAssumptions, BoundsPrecision, ReductionTables};

use super::plan::{EngineChoice, PlannedStrategy, StrategyKind};
use crate::answer::{Failure, InexactReason, Method, Statistics};
use crate::budget::{Budget, SearchResult};
use crate::distributed::ClusterHandle;
use crate::expander::IntegerFallback;
use crate::job::{SearchJob, StrategySetup};
use crate::options::Search;
use crate::polyhedra::PolyhedraSearch;
use crate::reduction::ReductionInputs;
use crate::space::Representation;
use crate::store::ZoneMerging;
use crate::strategy::{
    ClockGrowthSearch, CoverageSearch, DartsBesideZones, ExhaustiveSearch, FlatteningSearch,
    GuidedSearch, HullSearch, LivenessSearch, PaperSearch, ParallelFalsifiers, PathConfirmer,
    RandomWalker, Simulation, Strategy,
};

/// Builds strategies with the search's current guesses at clock bounds and its current reductions.
pub(super) struct StrategyBuilder<'b, 'j> {
    pub(super) job: &'j SearchJob<'j>,
    pub(super) cluster: Option<ClusterHandle<'j>>,
    pub(super) precision: BoundsPrecision,
    pub(super) assumptions: &'b BoundAssumptions,
    pub(super) reductions: &'b Arc<ReductionTables>,
    pub(super) reduction_inputs: &'b ReductionInputs,
}

impl<'j> StrategyBuilder<'_, 'j> {
    /// Builds a strategy. The number of its `earlier_starts` goes into its seed, so that a restarted
    /// strategy makes other random choices.
    pub(super) fn start(
        &self,
        PlannedStrategy { kind, clocks }: PlannedStrategy,
        earlier_starts: u64,
        budget: &Budget,
    ) -> SearchResult<Box<dyn Strategy + 'j>> {
        let seed = self.job.settings.seed.wrapping_mul(0x9e37_79b9_7f4a_7c15);
        let seed = seed.wrapping_add((earlier_starts + 1) << 16);
        let cluster = self.cluster.map(|cluster| (cluster, self.reduction_inputs.clone()));
        let build =
            move |setup, budget: &Budget| build(kind, setup, seed, cluster.as_ref(), budget);

        let zones = self.setup(kind);
        let darts = |closed| StrategySetup {
            representation: Representation::Darts(closed),
            fallback: IntegerFallback::Zones,
            ..zones.clone()
        };
        match clocks {
            EngineChoice::Only(representation) => {
                build(StrategySetup { representation, ..zones }, budget)
            }
            EngineChoice::DartsThenZones(closed) => build(darts(closed), budget),
            EngineChoice::DartsBesideZones(closed) => {
                let darts = build(darts(closed), budget)?;
                let start_zones = move |budget: &Budget| build(zones.clone(), budget);
                Ok(Box::new(DartsBesideZones::new(darts, Box::new(start_zones))))
            }
        }
    }

    /// The clock bounds and reductions for a strategy of this kind. The setup uses zones, and the
    /// caller may change that to darts or points.
    fn setup(&self, kind: StrategyKind) -> StrategySetup<'j> {
        let mut conditions = self.job.goals.open().flat_map(|(_, goal)| goal.conditions());
        let (precision, reductions) = if kind.uses_reductions() {
            (self.precision, self.reductions.clone())
        } else if conditions.any(|condition| condition.mentions_deadlock()) {
            // With separate L and U bounds a search can prove that there is no deadlock, but not that
            // there is one. These strategies look for one, so they need the finer bounds.
            (self.precision.max(BoundsPrecision::Bisimulation), Arc::default())
        } else {
            (self.precision, Arc::default())
        };
        StrategySetup {
            job: self.job,
            abstraction: self.job.abstraction(self.assumptions, precision, reductions),
            representation: Representation::Zones,
            fallback: IntegerFallback::None,
            merging: if kind.over_approximates() { ZoneMerging::Hull } else { ZoneMerging::Unions },
        }
    }
}

fn build<'j>(
    kind: StrategyKind,
    setup: StrategySetup<'j>,
    seed: u64,
    cluster: Option<&(ClusterHandle<'j>, ReductionInputs)>,
    budget: &Budget,
) -> SearchResult<Box<dyn Strategy + 'j>> {
    let job = setup.job;
    let has_stopwatches = job.automaton.network().has_stopwatches();
    let complete: Box<dyn Strategy> = match kind {
        StrategyKind::RandomWalks => {
            return Ok(Box::new(ParallelFalsifiers::<RandomWalker>::new(setup, seed)));
        }
        StrategyKind::Guided => {
            return Ok(Box::new(ParallelFalsifiers::<GuidedSearch>::new(setup, seed)));
        }
        StrategyKind::Hulls => return Ok(Box::new(HullSearch::new(setup, budget)?)),
        StrategyKind::Polyhedra => return Ok(Box::new(PolyhedraSearch::new(setup))),
        StrategyKind::Coverage => return Ok(Box::new(CoverageSearch::new(setup, budget)?)),
        StrategyKind::Simulation => return Ok(Box::new(Simulation::new(setup))),

        StrategyKind::Exhaustive => match cluster {
            Some((cluster, reduction_inputs)) => {
                cluster.exhaustive_search(setup, reduction_inputs, budget)?
            }
            None => Box::new(ExhaustiveSearch::new(setup, budget)?),
        },
        StrategyKind::Paper if has_stopwatches => {
            return Err(Failure::Inexact(InexactReason::PaperWithStopwatches).into());
        }
        StrategyKind::Paper => Box::new(PaperSearch::new(setup)?),
        StrategyKind::Liveness => Box::new(LivenessSearch::new(setup, budget)?),
        StrategyKind::ClockGrowth => Box::new(ClockGrowthSearch::new(setup, budget)?),
        StrategyKind::Flattening => Box::new(FlatteningSearch::new(setup, budget)?),
    };
    // Zones over-approximate a model with stopwatches, so what they reach must be confirmed by a run.
    Ok(if has_stopwatches { Box::new(PathConfirmer::new(complete, job)) } else { complete })
}

/// The statistics of a strategy that could not be started.
pub(super) fn empty_statistics(PlannedStrategy { kind, clocks }: PlannedStrategy) -> Statistics {
    let method = match clocks {
        EngineChoice::Only(representation) => representation.method(),
        EngineChoice::DartsThenZones(_) | EngineChoice::DartsBesideZones(_) => Method::Darts,
    };
    let (strategy, method) = match kind {
        StrategyKind::RandomWalks | StrategyKind::Simulation => (Search::Random, Method::Points),
        StrategyKind::Guided => (Search::Guided, method),
        _ => (Search::Exhaustive, method),
    };
    Statistics { strategy, method, ..Statistics::default() }
}
