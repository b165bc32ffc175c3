//! Chooses the reductions for the open goals of a job.

use std::sync::Arc;

use timedart_network::analysis::MetaRangeChecks;
use timedart_product::{Asymmetry, ReductionRequest, Symmetry};

use crate::goal::{Goal, GoalId, Objective, observed};
use crate::job::SearchJob;
use crate::options::Reductions;

/// What the goals of a job allow.
pub(super) struct Choice {
    pub(super) wanted: ReductionRequest,
    pub(super) asymmetries: Vec<Asymmetry>,
    /// The goals that must leave the job, so that the first can have its symmetry.
    pub(super) deferred: Vec<GoalId>,
}

/// Only what `meta` variables need.
pub(super) fn none() -> ReductionRequest {
    ReductionRequest {
        dead_variables: false,
        meta_ranges: MetaRangeChecks::Ignored,
        symmetry: None,
        stubborn_sets: false,
    }
}

pub(super) fn choose(job: &SearchJob, asked: Reductions, meta_ranges: MetaRangeChecks) -> Choice {
    let goals: Vec<_> = job.goals.open().collect();
    let all = |test: fn(&Goal) -> bool| goals.iter().all(|(_, goal)| test(goal));
    // Stubborn sets keep what can be reached, and not what can be stayed in. They take every clock to run.
    let stubborn_sets = asked.stubborn
        && !job.automaton.network().has_stopwatches()
        && all(|goal| !matches!(goal.objective, Objective::MaximalPath(_) | Objective::Growth(..)));
    // The convex parts of a condition are numbered, and a permutation would renumber them.
    let may_permute = asked.symmetry
        && all(|goal| !matches!(goal.objective, Objective::MaximalPath(_)) || !goal.is_timed());
    let find = |goals: &[(GoalId, Goal)]| match may_permute {
        true => job.automaton.symmetry(&observed(goals.iter().map(|it| it.1)), job.cancel),
        false => (None, Vec::new()),
    };
    let (mut found, mut deferred) = (find(&goals), Vec::new());
    if goals.len() > 1 && !found.1.is_empty() {
        let alone = find(&goals[..1]);
        if gain(&alone.0) > gain(&found.0) + 1.0 {
            (found, deferred) = (alone, goals[1..].iter().map(|it| it.0).collect());
        }
    }
    let wanted = ReductionRequest {
        dead_variables: asked.dead,
        meta_ranges,
        symmetry: found.0.map(Arc::new),
        stubborn_sets,
    };
    Choice { wanted, asymmetries: found.1, deferred }
}

/// The logarithm of the number of permutations.
fn gain(symmetry: &Option<Symmetry>) -> f64 {
    symmetry
        .iter()
        .flat_map(Symmetry::sizes)
        .flat_map(|size| 1..=size)
        .map(|factor| (factor as f64).ln())
        .sum()
}
