//! `E[]`, `A<>` and `-->`, which all ask whether there is a maximal path within a condition.

use timedart_network::Condition;

use super::{SearchRunner, verdict};
use crate::answer::{Answer, Failure, InexactReason};
use crate::goal::{Goal, Objective};
use crate::job::SearchSettings;
use crate::options::Engine;
use crate::property::Property;
use crate::strategy::Finding;

impl SearchRunner<'_> {
    /// Answers a query by looking for a maximal path on which `stays` always holds. The path starts in
    /// any reachable state where `trigger` holds, or with no trigger in the initial state.
    pub(super) async fn maximal_path(
        &self,
        Property { query, premises }: &Property,
        trigger: Option<&Condition>,
        stays: &Condition,
    ) -> Answer {
        let goal = Goal { premises, ..Goal::new(stays, Objective::MaximalPath(trigger)) };
        let mut settings = SearchSettings::new(self.options);
        if goal.is_timed() {
            if !settings.engine.allows_zones() {
                return Answer::without_search(Err(Failure::Inexact(InexactReason::TimedLiveness)));
            }
            settings = SearchSettings { engine: Engine::Zones, ..settings.preserving_deadlocks() };
        }
        let result = self.search_for(goal, settings).await;
        match &result.result {
            Ok(Finding::Recorded(..)) => result.answer(Ok(verdict(query, false))),
            Ok(Finding::Reached(kept)) => {
                let witness = match kept {
                    _ if self.options.trace.is_none() => None,
                    Some(kept) => Some(kept.clone()),
                    // Under reductions, a loop of symbolic states need not be a loop of the network
                    // itself. So the trace comes from a second search with no reductions.
                    None => Some(self.trace(goal, settings.unreduced().exhaustive()).await),
                };
                Answer { witness, ..result.answer(Ok(verdict(query, true))) }
            }
            _ => self.failed(result, goal).await,
        }
    }
}
