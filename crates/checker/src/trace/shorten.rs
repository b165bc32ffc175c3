//! Makes a long random witness short enough to read.
//!
//! Some of its actions are left out, and the rest are followed again on zones. An action that is then
//! no longer enabled is skipped, so what depended on the missing ones goes with them.

use std::collections::{BTreeSet, HashMap};

use timedart_network::{Claim, EdgeId, Ending};
use timedart_product::hash_words;

use super::path::Path;
use super::retrace::Retracer;
use crate::answer::Witness;
use crate::budget::{Budget, SearchResult};
use crate::expander::IntegerFallback;
use crate::goal::{ConditionEvaluator, ConditionValue, GoalId};
use crate::job::StrategySetup;
use crate::policy::SHORTENING;
use crate::space::{ClockSets, Representation, SourceStates, StateBatch};
use crate::store::SuccessorId;

struct Shortener<'s> {
    setup: &'s StrategySetup<'s>,
    goal: GoalId,
    evaluator: ConditionEvaluator<'s>,
    budget: &'s Budget,
    work: u64,
    best: Option<Attempt>,
}

/// A way to the goal.
struct Attempt {
    actions: Vec<Vec<EdgeId>>,
    /// The hash of the discrete state before each action, and after the last.
    states: Vec<u64>,
    path: Path,
}

/// A witness for the same goal with no more steps, found within a fixed amount of work.
pub(crate) fn shorten(
    setup: &StrategySetup,
    goal: GoalId,
    witness: Witness,
    budget: &Budget,
) -> Witness {
    let setup = &StrategySetup {
        kind: Representation::Zones,
        fallback: IntegerFallback::None,
        ..setup.clone()
    };
    let mut shortener =
        Shortener { setup, goal, evaluator: setup.evaluator(), budget, work: 0, best: None };
    shortener.attempt(witness.run.steps.iter().map(|step| step.edges.clone()).collect());
    shortener.drop_cycles();
    shortener.drop_processes();
    shortener.drop_stretches();
    let claim = Claim::Reaches(setup.job.goals.get(goal).goal.condition.clone());
    shortener.best.and_then(|best| best.path.witness(claim, budget).ok()).unwrap_or(witness)
}

impl Shortener<'_> {
    fn actions(&self) -> &[Vec<EdgeId>] {
        self.best.as_ref().map_or(&[], |best| &best.actions)
    }

    fn is_spent(&self) -> bool {
        self.work > SHORTENING || self.budget.poll().is_err()
    }

    fn drop_cycles(&mut self) {
        let Some(Attempt { actions, states, .. }) = &self.best else { return };
        let last_visit: HashMap<_, _> = states.iter().zip(0..).collect();
        let next = |&step: &usize| states.get(step + 1).map(|state| last_visit[state]);
        let kept = std::iter::successors(Some(last_visit[&states[0]]), next);
        self.attempt(kept.filter_map(|step| actions.get(step).cloned()).collect());
    }

    /// Leaves out all that one process starts, and then all that a group of them does.
    fn drop_processes(&mut self) {
        let network = self.setup.job.automaton.network();
        let starter = |action: &Vec<EdgeId>| network.edge(action[0]).process;
        let processes = Vec::from_iter(self.actions().iter().map(starter).collect::<BTreeSet<_>>());
        for group in halves(processes.len()).flat_map(|size| processes.chunks(size)) {
            let others = self
                .actions()
                .iter()
                .filter(|action| group.binary_search(&starter(action)).is_err());
            let others: Vec<_> = others.cloned().collect();
            if self.work > SHORTENING / 2 {
                return;
            } else if others.len() < self.actions().len() {
                self.attempt(others);
            }
        }
    }

    fn drop_stretches(&mut self) {
        for size in halves(self.actions().len()) {
            let mut start = 0;
            while start < self.actions().len() && !self.is_spent() {
                let (before, after) = self.actions().split_at(start);
                if !self.attempt([before, after.get(size..).unwrap_or_default()].concat()) {
                    start += size;
                }
            }
        }
    }

    /// Returns whether these actions, or some of them, lead to the goal.
    fn attempt(&mut self, actions: Vec<Vec<EdgeId>>) -> bool {
        // A variant may meet an error, or a bound that was not foreseen. It is then no better.
        let Ok(Some(attempt)) = self.follow(actions) else { return false };
        self.best = Some(attempt);
        true
    }

    fn follow(&mut self, actions: Vec<Vec<EdgeId>>) -> SearchResult<Option<Attempt>> {
        let mut retracer = Retracer::new(self.setup, self.budget)?;
        let (mut pending, mut actions, mut states) = (actions.into_iter(), Vec::new(), Vec::new());
        let condition = self.setup.job.goals.get(self.goal).condition;
        loop {
            let expander = &mut retracer.expander;
            self.work += 8 + expander.take_counters().work();
            states.push(hash_words(expander.successors.state()));
            let held = SourceStates(&*expander.space, StateBatch::of(&retracer.state));
            if let ConditionValue::Holds(last, _) =
                self.evaluator.read(condition, &mut expander.successors, &held, self.budget)?
                && held.find(&last, self.budget)?.is_some()
            {
                return Ok(Some(Attempt {
                    actions,
                    states,
                    path: retracer.finish(last, Ending::Reached)?,
                }));
            }
            loop {
                let Some(wanted) =
                    pending.next().filter(|_| self.best.is_none() || !self.is_spent())
                else {
                    return Ok(None);
                };
                self.work += 1;
                if let Some(taken) = take(&mut retracer, &wanted)? {
                    actions.push(taken);
                    break;
                }
            }
        }
    }
}

/// Takes the action with these edges, or else one with the same sender. Gives the edges that it took.
fn take(retracer: &mut Retracer, wanted: &[EdgeId]) -> SearchResult<Option<Vec<EdgeId>>> {
    let (actions, successors) = (retracer.expander.list()?, &retracer.expander.successors);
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
