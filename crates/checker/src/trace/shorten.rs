//! Makes the long witness of a random walk short enough to read, by delta debugging.
//!
//! Each attempt leaves out some of the actions and takes the rest on zones, so that the delays are free
//! to change. An action that is then no longer enabled is skipped, which also removes the actions that
//! depended on the missing ones. The attempt succeeds if it still reaches the goal.

use std::collections::{BTreeSet, HashMap};

use timedart_network::{EdgeId, Ending};
use timedart_product::hash_words;

use super::path::SymbolicPath;
use super::retrace::Retracer;
use crate::answer::Witness;
use crate::budget::{Budget, SearchResult};
use crate::expander::IntegerFallback;
use crate::goal::{ConditionEvaluator, ConditionValue, GoalId};
use crate::job::StrategySetup;
use crate::space::{ExpandedStates, Representation, StateBatch, ValuationSets};
use crate::store::SuccessorId;

/// The most work that is spent on shortening one witness.
const MOST_SHORTENING_WORK: u64 = 1 << 23;

struct WitnessShortener<'s> {
    setup: &'s StrategySetup<'s>,
    goal: GoalId,
    evaluator: ConditionEvaluator<'s>,
    budget: &'s Budget,
    work: u64,
    /// The shortest path to the goal that has been found so far.
    best: Option<PathToGoal>,
}

/// A sequence of actions that reaches the goal on zones.
struct PathToGoal {
    actions: Vec<Vec<EdgeId>>,
    /// The hash of the discrete state before each action, and after the last.
    states: Vec<u64>,
    path: SymbolicPath,
}

/// Returns a witness for the same goal that has no more steps than the given one. The work is bounded,
/// so the result need not be the shortest.
pub(crate) fn shorten(
    setup: &StrategySetup,
    goal: GoalId,
    witness: Witness,
    budget: &Budget,
) -> Witness {
    let setup = &StrategySetup {
        representation: Representation::Zones,
        fallback: IntegerFallback::None,
        ..setup.clone()
    };
    let mut shortener =
        WitnessShortener { setup, goal, evaluator: setup.evaluator(), budget, work: 0, best: None };
    shortener.attempt(witness.run.steps.iter().map(|step| step.edges.clone()).collect());
    shortener.drop_cycles();
    shortener.drop_processes();
    shortener.drop_segments();
    let claim = setup.job.goals.get(goal).goal.claim();
    shortener.best.and_then(|best| best.path.witness(claim, budget).ok()).unwrap_or(witness)
}

impl WitnessShortener<'_> {
    fn actions(&self) -> &[Vec<EdgeId>] {
        self.best.as_ref().map_or(&[], |best| &best.actions)
    }

    fn is_out_of_work(&self) -> bool {
        self.work > MOST_SHORTENING_WORK || self.budget.poll().is_err()
    }

    /// Leaves out the actions between the first and the last visit of each discrete state.
    fn drop_cycles(&mut self) {
        let Some(PathToGoal { actions, states, .. }) = &self.best else { return };
        let last_visit: HashMap<_, _> = states.iter().zip(0..).collect();
        let next = |&step: &usize| states.get(step + 1).map(|state| last_visit[state]);
        let kept = std::iter::successors(Some(last_visit[&states[0]]), next);
        self.attempt(kept.filter_map(|step| actions.get(step).cloned()).collect());
    }

    /// Leaves out all actions that some processes initiate, for ever smaller groups of processes. It
    /// stops at half of the work, so that some is left for `drop_segments`.
    fn drop_processes(&mut self) {
        let network = self.setup.job.automaton.network();
        let initiator = |action: &Vec<EdgeId>| network.edge(action[0]).process;
        let processes =
            Vec::from_iter(self.actions().iter().map(initiator).collect::<BTreeSet<_>>());
        for group in halves(processes.len()).flat_map(|size| processes.chunks(size)) {
            let others = self
                .actions()
                .iter()
                .filter(|action| group.binary_search(&initiator(action)).is_err());
            let others: Vec<_> = others.cloned().collect();
            if self.work > MOST_SHORTENING_WORK / 2 {
                return;
            } else if others.len() < self.actions().len() {
                self.attempt(others);
            }
        }
    }

    /// Leaves out consecutive actions, in ever shorter segments.
    fn drop_segments(&mut self) {
        for size in halves(self.actions().len()) {
            let mut start = 0;
            while start < self.actions().len() && !self.is_out_of_work() {
                let (before, after) = self.actions().split_at(start);
                if !self.attempt([before, after.get(size..).unwrap_or_default()].concat()) {
                    start += size;
                }
            }
        }
    }

    /// Tries a shorter sequence of actions, skipping those that are not enabled. Returns whether it
    /// reaches the goal, in which case it replaces the shortest path so far.
    fn attempt(&mut self, actions: Vec<Vec<EdgeId>>) -> bool {
        // The changed run may make a run-time error, or exceed an assumed clock bound. Either counts as
        // a failed attempt, since the best witness so far is still valid.
        let Ok(Some(attempt)) = self.follow(actions) else { return false };
        self.best = Some(attempt);
        true
    }

    /// Takes the actions in order on zones, skipping any that is not enabled, until the goal holds.
    /// Returns `None` if it never does.
    fn follow(&mut self, actions: Vec<Vec<EdgeId>>) -> SearchResult<Option<PathToGoal>> {
        let mut retracer = Retracer::new(self.setup, self.budget)?;
        let mut pending = actions.into_iter();
        let mut actions = Vec::new();
        let mut states = Vec::new();
        let condition = self.setup.job.goals.get(self.goal).condition;
        loop {
            let expander = &mut retracer.expander;
            self.work += 8 + expander.take_counters().work();
            states.push(hash_words(expander.successors.state()));
            let zone = ExpandedStates(&*expander.space, StateBatch::of(&retracer.state));
            if let ConditionValue::Holds(last, _) =
                self.evaluator.read(condition, &mut expander.successors, &zone, self.budget)?
                && zone.find(&last, self.budget)?.is_some()
            {
                return Ok(Some(PathToGoal {
                    actions,
                    states,
                    path: retracer.finish(last, Ending::Reached)?,
                }));
            }
            loop {
                // The first attempt repeats the original witness, and is never cut short.
                if self.best.is_some() && self.is_out_of_work() {
                    return Ok(None);
                }
                let Some(wanted) = pending.next() else { return Ok(None) };
                self.work += 1;
                if let Some(taken) = take(&mut retracer, &wanted)? {
                    actions.push(taken);
                    break;
                }
            }
        }
    }
}

/// Takes the action with these edges, or else one with the same sending edge and other receivers.
/// Returns the edges that it took, or `None` if no such action is enabled.
fn take(retracer: &mut Retracer, wanted: &[EdgeId]) -> SearchResult<Option<Vec<EdgeId>>> {
    let actions = retracer.expander.list()?;
    let successors = &retracer.expander.successors;
    let alike = actions.filter(|&action| successors.edges(action).first() == wanted.first());
    let mut alike: Vec<_> =
        alike.map(|action| (action, successors.edges(action).to_vec())).collect();
    alike.sort_by_key(|(_, edges)| edges != wanted);
    for (action, edges) in alike {
        if retracer.try_step(SuccessorId { action, ordinal: 0 })? {
            return Ok(Some(edges));
        }
    }
    Ok(None)
}

/// Half of a length, a quarter, and so on down to one.
fn halves(length: usize) -> impl Iterator<Item = usize> {
    std::iter::successors(Some(length.div_ceil(2).max(1)), |&size| {
        (size > 1).then(|| size.div_ceil(2))
    })
}
