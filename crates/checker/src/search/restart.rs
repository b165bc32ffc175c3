//! Decides when a search starts again, and what it then does differently.
//!
//! A search is optimistic: it guesses small clock bounds, prefers darts, and ignores `meta` counters.
//! Each guess is checked as states are met. Every cause below corrects one guess for good, so there
//! are finitely many restarts, and a search that ends without one has confirmed all its guesses.

use timedart_product::{BoundsPrecision, BrokenAssumption};

use super::plan::PlannedStrategy;
use super::{GoalEnd, RunningSearch};
use crate::answer::{Failure, Limit};
use crate::budget::Budget;
use crate::goal::GoalId;
use crate::options::Reductions;
use crate::reduction::{ReductionInputs, affordable, analysis_bytes};

/// The most constants that differences of clocks may be compared with. Each can split every state.
const MOST_THRESHOLDS: usize = 1 << 16;

/// Why some strategies of a search may have to start again.
pub(super) enum RestartCause {
    /// A strategy has seen a clock compared with a larger value than it had assumed.
    BrokenAssumption(PlannedStrategy, BrokenAssumption),
    /// Darts have turned out inexact, or too many, for a strategy.
    NeedsZones(PlannedStrategy),
    /// These goals ask about deadlocks, and the L and U bounds are too coarse to tell.
    CoarseBounds(Vec<GoalId>),
    /// The model is now to be analysed for these reductions, because the search is starting or has
    /// become large.
    Reductions(Reductions),
    /// A run-time error has occurred while a reduction was resetting a `meta` variable that might
    /// overflow. The reset may have caused the error, so the search is repeated without it.
    DoubtfulError,
}

impl RunningSearch<'_> {
    pub(super) fn restart(&mut self, cause: RestartCause, budget: &Budget) {
        match cause {
            // Hulls over-approximate, so the state that exceeded the guessed bound may be unreachable.
            // They drop out: if the state is reachable, exact search will meet it and raise the bound.
            RestartCause::BrokenAssumption(strategy, _) if strategy.kind.over_approximates() => {
                self.history.dropped.push(strategy.kind);
            }
            RestartCause::BrokenAssumption(strategy, _)
                if self.assumptions.thresholds() >= MOST_THRESHOLDS =>
            {
                let limit = Limit::Size("clock differences", MOST_THRESHOLDS);
                self.fail(strategy, Failure::Limit(limit));
            }
            RestartCause::BrokenAssumption(strategy, broken) => {
                self.assumptions.refine(broken);
                self.scheduler.restart(|other| other == strategy);
                self.history.dropped.retain(|kind| !kind.over_approximates());
            }
            RestartCause::NeedsZones(strategy) => self.history.on_zones.push(strategy.kind),
            RestartCause::CoarseBounds(goals) if goals.len() < self.job.goals.open().count() => {
                for goal in goals.into_iter().filter(|&goal| self.job.goals.close(goal)) {
                    self.ended.push((goal, GoalEnd::NeedsFinerBounds));
                }
            }
            RestartCause::CoarseBounds(_) => {
                debug_assert_eq!(self.settings.precision, BoundsPrecision::Reachability);
                self.settings = self.settings.preserving_deadlocks();
                self.scheduler.restart(|strategy| strategy.kind.uses_reductions());
            }
            RestartCause::Reductions(asked) => {
                let asked = affordable(self.job, asked, budget);
                if asked != Reductions::NONE {
                    self.analysis_bytes = analysis_bytes(self.job);
                }
                self.reduce(asked, self.reduction_inputs.keeps_meta_counters);
            }
            RestartCause::DoubtfulError => self.reduce(self.reduction_inputs.asked, true),
        }
    }

    /// Derives the reductions for the open goals, and restarts with them if they make a difference.
    fn reduce(&mut self, asked: Reductions, keeps_meta_counters: bool) {
        if !self.scheduler.main().is_some_and(|main| main.kind.uses_reductions()) {
            return;
        }
        let reduction_inputs =
            ReductionInputs { asked, goals: self.job.goals.open_ids(), keeps_meta_counters };
        let derived = reduction_inputs.derive(self.job);
        self.remarks.asymmetries = derived.asymmetries;

        let tables = derived.tables;
        let makes_a_difference = tables.has_dead_variables()
            || tables.symmetry().is_some()
            || tables.has_stubborn_sets()
            || self.reductions.resets_counters();
        if makes_a_difference || self.scheduler.main_work() == 0 {
            self.reductions = tables;
            self.reduction_inputs = reduction_inputs;
            self.scheduler.restart(|strategy| strategy.kind.uses_reductions());
        }
    }
}
