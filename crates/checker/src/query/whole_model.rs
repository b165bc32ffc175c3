//! The procedures that ask no query: exploring, simulating and flattening.

use std::sync::Arc;

use timedart_network::Condition;
use timedart_product::{BoundsPrecision, FlatAutomaton};

use super::SearchRunner;
use crate::answer::{Answer, Failure, Outcome, StopwatchUncertainty};
use crate::goal::{Goal, Objective};
use crate::job::SearchSettings;
use crate::options::{Engine, Reduce, Reductions};
use crate::strategy::Finding;

impl SearchRunner<'_> {
    pub(super) async fn explore(&self) -> Answer {
        let reduce = self.options.reduce.unwrap_or(Reduce::Only(Reductions::NONE));
        let settings = SearchSettings { reduce, ..SearchSettings::new(self.options).exhaustive() };
        let nowhere = Condition::TRUE.negated();
        let goal = Goal::new(&nowhere, Objective::Fault);
        let result = self.search_for(goal, settings).await;
        match result.result {
            Ok(Finding::Recorded(..)) if self.has_stopwatches() => {
                self.confirm_location_count(goal, result.answer(Ok(Outcome::Satisfied)), settings)
                    .await
            }
            Ok(Finding::Recorded(..)) => result.answer(Ok(Outcome::Satisfied)),
            _ => self.failed(result, goal).await,
        }
    }

    pub(super) async fn simulate(&self, steps: usize) -> Answer {
        let everywhere = Condition::TRUE;
        let goal = Goal::new(&everywhere, Objective::Simulate(steps));
        let settings = SearchSettings::new(self.options).exhaustive().unreduced();
        let result = self.search_once(goal, settings).await;
        match result.result.clone() {
            Ok(Finding::Simulated(run, failure)) => {
                let outcome = failure.map_or(Ok(Outcome::Satisfied), Err);
                Answer { witness: Some(Ok(run)), ..result.answer(outcome) }
            }
            Ok(finding) => unreachable!("a simulation cannot end in {finding:?}"),
            Err(failure) => result.answer(Err(failure)),
        }
    }

    pub(super) async fn flatten(
        &self,
        conditions: &[&Condition],
        most: usize,
    ) -> Result<FlatAutomaton, Failure> {
        if self.has_stopwatches() {
            return Err(StopwatchUncertainty::Unsupported("flat automata").into());
        }
        // One thread numbers the locations in a fixed order, with the initial one first.
        let mut settings =
            SearchSettings::new(self.options).exhaustive().unreduced().on_one_thread();
        // The open interval between two thresholds of a clock difference is a discrete state of its
        // own, which integer time may never reach.
        if !self.automaton.flattens_in_integer_time() {
            settings.engine = Engine::Zones;
            settings.precision = BoundsPrecision::Reachability;
        }
        let everywhere = Condition::TRUE;
        let goal = Goal::new(&everywhere, Objective::Flatten(most, conditions));
        match self.search_once(goal, settings).await.result? {
            Finding::Flattened(flat) => Ok(Arc::unwrap_or_clone(flat)),
            Finding::Fault(fault, _) => Err(Failure::Fault(fault)),
            finding => unreachable!("flattening cannot end in {finding:?}"),
        }
    }
}
