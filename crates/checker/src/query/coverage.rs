//! The procedure that finds the coverage of a model.

use std::cell::RefCell;

use timedart_network::Condition;

use super::SearchRunner;
use crate::answer::{Answer, Failure, Outcome, StopwatchUncertainty};
use crate::coverage::{Coverage, CoverageLog};
use crate::goal::{Goal, Objective};
use crate::job::SearchSettings;
use crate::options::Engine;
use crate::search::GoalResult;
use crate::strategy::Finding;
use crate::threads::lock;

/// With stopwatches, zones over-approximate the coverage, and random runs try to confirm it. These
/// are the number of those runs and the steps in each.
const RANDOM_RUNS: u64 = 64;
const STEPS_PER_RUN: usize = 256;

/// An under-approximation and an over-approximation of a model's coverage. The two agree if the
/// search has been answered with [`Outcome::Satisfied`].
#[derive(Clone, Debug, Default)]
pub struct CoverageApproximations {
    /// The locations, edges, channels and values that are known to occur in some run.
    pub seen: Coverage,
    /// An over-approximation: no run has a location, edge, channel or value beyond these. It is
    /// `None` unless all states were searched.
    pub possible: Option<Coverage>,
}

/// The guards whose conjuncts a coverage search is to watch, and the place where it leaves the
/// locations, edges and values that it has found.
pub(crate) struct CoverageRequest {
    /// For each edge, the conjuncts of its guard.
    pub(crate) guards: Vec<Vec<Condition>>,
    pub(crate) bounds: RefCell<CoverageApproximations>,
}

impl SearchRunner<'_> {
    pub(super) async fn cover(
        &self,
        CoverageRequest { guards, bounds }: &CoverageRequest,
    ) -> Answer {
        // Coverage is searched with no reductions, since each would hide something: the value of a
        // dead variable, an edge outside a stubborn set, or which of the symmetric instances has
        // taken an edge.
        let settings = SearchSettings::new(self.options).exhaustive().unreduced();
        let (result, mut seen) = self.search_coverage(guards, None, settings).await;
        let is_finished = matches!(result.result, Ok(Finding::Recorded(..)));
        let possible = is_finished.then(|| seen.clone());
        let in_integer_time = !settings.engine.allows_zones();
        let mut answer = match is_finished {
            true => result.answer(Ok(Outcome::Satisfied)),
            false => self.failed(result, Goal::new(&Condition::TRUE, Objective::Fault)).await,
        };

        // Zones over-approximate a model with stopwatches, so what they see is only possible. What a
        // search in integer time sees is real, and so is a random run.
        if self.has_stopwatches() && !in_integer_time {
            let mut failure = Failure::from(StopwatchUncertainty::Coverage);
            seen = Coverage::empty(self.automaton.network(), guards.iter().map(Vec::len));
            if let Some(closed) = self.automaton.closed() {
                let settings = SearchSettings { engine: Engine::Darts(closed), ..settings };
                let by_darts;
                (by_darts, seen) = self.search_coverage(guards, possible.as_ref(), settings).await;
                if let Err(limit @ Failure::Limit(_)) = by_darts.result {
                    failure = limit;
                }
            }
            answer.statistics.complete = false;
            if let Some(possible) = &possible {
                self.add_random_runs(&mut seen, possible, settings).await;
                if !possible.agrees_with(&seen) {
                    answer.outcome = Err(failure);
                }
            }
        }
        bounds.replace(CoverageApproximations { seen, possible });
        answer
    }

    /// Adds what random runs cover to `seen`, until it equals the over-approximation `possible`.
    /// The runs are in dense time, so this also works for a model with strict bounds.
    async fn add_random_runs(
        &self,
        seen: &mut Coverage,
        possible: &Coverage,
        settings: SearchSettings,
    ) {
        let everywhere = Condition::TRUE;
        let goal = Goal::new(&everywhere, Objective::Simulate(STEPS_PER_RUN));
        for run in 0..RANDOM_RUNS {
            if seen.agrees_with(possible) {
                return;
            }
            let settings = SearchSettings { seed: settings.seed.wrapping_add(run), ..settings };
            match self.search_once(goal, settings).await.result {
                Ok(Finding::Simulated(witness, None)) => {
                    seen.add_run(self.automaton.network(), &witness.run, &self.budget());
                }
                _ => return,
            }
        }
    }

    async fn search_coverage(
        &self,
        guards: &[Vec<Condition>],
        upper_bound: Option<&Coverage>,
        settings: SearchSettings,
    ) -> (GoalResult, Coverage) {
        let log = CoverageLog { upper_bound, ..CoverageLog::new(self.automaton.network(), guards) };
        let everywhere = Condition::TRUE;
        let result =
            self.search_once(Goal::new(&everywhere, Objective::Cover(&log)), settings).await;
        let found = std::mem::take(&mut *lock(&log.found));
        (result, found)
    }
}
