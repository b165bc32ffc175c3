//! Derives the reductions that the goals of a job allow.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use timedart_network::Condition;
use timedart_network::analysis::MetaRangeChecks;
use timedart_product::{Asymmetry, ReductionRequest, ReductionTables};

use crate::budget::Budget;
use crate::goal::{GoalId, Objective, observed};
use crate::job::SearchJob;
use crate::options::Reductions;
use crate::policy;

/// All that the reductions of a search depend on, besides the model. Another process of a cluster
/// derives the same reductions from it.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct ReductionInputs {
    /// The reductions that the search asks for. Only those that are sound for its goals are
    /// applied.
    pub(crate) asked: Reductions,
    /// The goals whose answers the reductions must preserve.
    pub(crate) goals: Vec<GoalId>,
    /// Whether a `meta` variable that might overflow is kept, even where nothing reads it.
    pub(crate) keeps_meta_counters: bool,
}

/// The tables of the reductions that apply, and the places in the model that have prevented
/// symmetry reduction.
pub(crate) struct DerivedReductions {
    pub(crate) tables: Arc<ReductionTables>,
    pub(crate) asymmetries: Vec<Asymmetry>,
}

impl ReductionInputs {
    pub(crate) fn derive(&self, job: &SearchJob) -> DerivedReductions {
        let goals = || self.goals.iter().map(|&id| job.goals.get(id).goal);
        let mut observed = observed(goals());

        // Stubborn sets preserve reachability but not cycles. Their test that no time can pass assumes
        // that every clock has rate 1, so stopwatches rule them out.
        let needs_cycles = goals().any(|goal| {
            matches!(goal.objective, Objective::MaximalPath(_) | Objective::Growth(..))
        });
        let stubborn_sets =
            self.asked.stubborn && !needs_cycles && !job.automaton.network().has_stopwatches();

        // A liveness search with clocks in the query stores, with each state, the number of the convex
        // part of the condition that it lies in. Permuting the processes would change that number.
        let numbers_parts = goals()
            .any(|goal| matches!(goal.objective, Objective::MaximalPath(_)) && goal.is_timed());
        let (symmetry, asymmetries) = match self.asked.symmetry && !numbers_parts {
            true => job.automaton.symmetry(&observed, job.cancel),
            false => (None, Vec::new()),
        };

        // A premise is part of its query, so it reads no further variable. But it can be asymmetric
        // where the query is not, and it must not cost the query its symmetry.
        observed.conditions.extend(goals().flat_map(|goal| goal.premises));
        let request = ReductionRequest {
            dead_variables: self.asked.dead,
            meta_ranges: match self.keeps_meta_counters {
                true => MetaRangeChecks::Checked,
                false => MetaRangeChecks::Ignored,
            },
            symmetry: symmetry.map(Arc::new),
            stubborn_sets,
        };
        let tables = Arc::new(job.automaton.reductions(&observed, request, job.cancel));
        DerivedReductions { tables, asymmetries }
    }

    /// Whether a search under `reductions` is certain to visit a state that satisfies a premise, if
    /// one is reachable. Symmetry reduction visits only one of several symmetric states, so the
    /// premise must be symmetric too.
    pub(crate) fn preserves(
        &self,
        job: &SearchJob,
        reductions: &ReductionTables,
        premise: &Condition,
    ) -> bool {
        let Some(used) = reductions.symmetry() else { return true };
        let mut observed = observed(self.goals.iter().map(|&id| job.goals.get(id).goal));
        observed.conditions.push(premise);
        let (allowed, _) = job.automaton.symmetry(&observed, job.cancel);
        allowed.is_some_and(|allowed| allowed.permutes_like(used))
    }
}

/// The memory that analysing the model for reductions takes.
pub(crate) fn analysis_bytes(job: &SearchJob) -> usize {
    policy::ANALYSIS_BYTES_PER_EDGE * job.automaton.network().edges.len()
}

/// The reductions that were asked for, unless the engine rules them out or the analysis would take
/// more than half of the memory.
pub(crate) fn affordable(job: &SearchJob, asked: Reductions, budget: &Budget) -> Reductions {
    let is_barred =
        job.settings.engine.is_paper_algorithm() || analysis_bytes(job) > budget.memory() / 2;
    if is_barred { Reductions::NONE } else { asked }
}
