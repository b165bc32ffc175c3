//! `E[]`, `A<>` and `-->`, which all ask for a maximal path within a condition.

use timedart_network::Condition;

use super::{Searcher, verdict};
use crate::answer::{Answer, Failure, Remarks, Statistics};
use crate::budget::Budget;
use crate::goal::{Goal, Objective};
use crate::job::SearchSettings;
use crate::options::{Engine, Search};
use crate::strategy::Finding;

impl Searcher<'_> {
    /// Looks for a maximal path within `stays`, from the initial state or else from any reachable
    /// state where `trigger` holds. The query is satisfied if there is one, or else if there is none.
    pub(super) fn maximal_path(
        &self,
        trigger: Option<&Condition>,
        stays: &Condition,
        is_existential: bool,
        budget: &Budget,
    ) -> Answer {
        let (goal, mut settings) =
            (Goal::new(stays, Objective::MaximalPath(trigger)), SearchSettings::new(self.options));
        if goal.is_timed() {
            if !settings.engine.allows_zones() {
                let outcome = Err(Failure::Inexact(
                    "a clock bound of the query may change between two whole times",
                ));
                return Answer {
                    outcome,
                    statistics: Statistics::default(),
                    witness: None,
                    remarks: Remarks::default(),
                };
            }
            settings = SearchSettings { engine: Engine::Zones, ..settings.precise() };
        }
        let settled = self.run_one(goal, settings, budget);
        match &settled.result {
            Ok(Finding::Recorded(..)) => settled.answer(Ok(verdict(!is_existential))),
            Ok(Finding::Reached(evidence)) => {
                let unreduced =
                    SearchSettings { search: Search::Exhaustive, ..settings.unreduced() };
                let witness = self.options.trace.map(|_| {
                    evidence.clone().unwrap_or_else(|| self.trace(goal, unreduced, budget))
                });
                Answer { witness, ..settled.answer(Ok(verdict(is_existential))) }
            }
            _ => self.failed(settled, &[goal], budget),
        }
    }
}
