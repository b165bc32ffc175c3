//! Questions that a look at each reachable state settles. Any number of them share one search.

use std::collections::BTreeSet;
use std::sync::{Mutex, OnceLock};

use timedart_network::{Condition, Expr};
use timedart_product::Precision;

use crate::budget::{Budget, Flow, Stop};
use crate::search::{Advice, Doubt, Job, Observer, Visit, lock};
use crate::{Checker, Failure, Statistics};

/// The states to look for, and an integer to read in them if one such state is not enough.
pub(crate) struct Goal<'q> {
    pub(crate) target: Condition,
    integer: Option<&'q Expr>,
    /// Whether the target depends on the location alone.
    untimed: bool,
    values: Mutex<BTreeSet<i32>>,
    settled: OnceLock<(Settled, Statistics)>,
    doubt: Doubt,
}

enum Settled {
    Found(Result<Finding, Failure>),
    /// It needs a search with finer bounds than the others do.
    Deferred,
}

/// What became of a goal.
#[derive(Clone, Debug)]
pub(crate) enum Finding {
    /// The target was reached.
    Reached,
    /// The search is complete, and the integer had these values. There are none without an integer.
    Exhausted(BTreeSet<i32>),
}

impl<'q> Goal<'q> {
    pub(crate) fn new(target: Condition, integer: Option<&'q Expr>) -> Self {
        let untimed = target.leaves().all(|leaf| matches!(leaf, Condition::Test(_)));
        Goal {
            target,
            integer,
            untimed,
            values: Mutex::default(),
            settled: OnceLock::new(),
            doubt: Doubt::new(),
        }
    }

    /// The answer, once a search has been run for it.
    pub(crate) fn finding(&self) -> Option<(Result<Finding, Failure>, Statistics)> {
        match self.settled.get()? {
            (Settled::Found(finding), statistics) => Some((finding.clone(), *statistics)),
            (Settled::Deferred, _) => None,
        }
    }

    fn is_open(&self) -> bool {
        self.settled.get().is_none()
    }

    /// Whether its needs are known before the search: no clock difference, and no variable bound.
    fn is_predictable(&self) -> bool {
        self.target
            .atoms()
            .all(|atom| atom.minus.is_none() && matches!(atom.bound, Expr::Constant(_)))
    }

    fn is_deferred(&self) -> bool {
        matches!(self.settled.get(), Some((Settled::Deferred, _)))
    }

    /// Returns whether the goal is reached.
    fn look(&self, visit: &mut Visit) -> Flow<bool> {
        if self.untimed && visit.again {
            return Ok(false);
        }
        let formula = visit.here(&self.target, &self.doubt)?;
        if visit.find(visit.states, &formula)?.is_none() {
            return Ok(false);
        }
        let Some(integer) = self.integer else { return Ok(true) };
        let value = visit.map.cursor.integer(visit.location, integer)?;
        lock(&self.values).insert(value);
        Ok(false)
    }

    /// A fault or a need of its own ends this goal, but not the search.
    fn observe(&self, visit: &mut Visit) -> Flow {
        let settled = match self.look(visit).map_err(|stop| *stop) {
            Ok(false) => return Ok(()),
            Ok(true) => Settled::Found(Ok(Finding::Reached)),
            Err(Stop::Failed(fault @ Failure::Fault(_), _)) => Settled::Found(Err(fault)),
            Err(Stop::Imprecise) => Settled::Deferred,
            Err(stop) => return Err(Box::new(stop)),
        };
        _ = self.settled.set((settled, visit.statistics()));
        Ok(())
    }
}

impl Checker<'_> {
    /// Settles the goal at `index`, and every other that needs no other search than it does.
    pub(crate) fn settle(&mut self, goals: &mut [Goal], index: usize, budget: &Budget) {
        if goals[index].is_open() {
            let shared = self.sharing(goals, index, Precision::Reachability, Goal::is_open);
            self.pursue(goals, &shared, Precision::Reachability, budget);
        }
        if let Some(&(Settled::Deferred, Statistics { elapsed, .. })) = goals[index].settled.get() {
            // What the shared search took after that was for the other goals.
            let budget = &Budget::after(&self.options, elapsed);
            let shared = self.sharing(goals, index, Precision::Bisimulation, Goal::is_deferred);
            shared.iter().for_each(|&other| goals[other].settled = OnceLock::new());
            self.pursue(goals, &shared, Precision::Bisimulation, budget);
        }
    }

    fn job<'g>(
        &self,
        precision: Precision,
        goals: impl IntoIterator<Item = &'g Goal<'g>>,
    ) -> Job<'g> {
        let job = Job::new(&self.options, goals.into_iter().map(|goal| &goal.target).collect());
        Job { precision: job.precision.max(precision), ..job }
    }

    /// The `eligible` goals that need the same clock bounds as the one at `index`. A goal with larger
    /// constants could make the search too large for the others.
    fn sharing<'q>(
        &self,
        goals: &[Goal<'q>],
        index: usize,
        precision: Precision,
        eligible: fn(&Goal<'q>) -> bool,
    ) -> Vec<usize> {
        let clockless = |goal: &Goal| goal.target.atoms().next().is_none();
        let bounds = |goal: &Goal| self.job(precision, [goal]).bounds(&self.automaton);
        let own = std::cell::LazyCell::new(|| bounds(&goals[index]));
        let shares = |&other: &usize| {
            let goal = &goals[other];
            other == index
                || eligible(goal)
                    && goal.is_predictable()
                    && goals[index].is_predictable()
                    && (clockless(goal) && clockless(&goals[index]) || bounds(goal) == *own)
        };
        (0..goals.len()).filter(shares).collect()
    }

    fn pursue(&mut self, goals: &[Goal], shared: &[usize], precision: Precision, budget: &Budget) {
        let goals: Vec<_> = shared.iter().map(|&index| &goals[index]).collect();
        let watch = || -> Observer {
            Box::new(|visit| {
                goals
                    .iter()
                    .filter(|goal| goal.is_open())
                    .try_for_each(|goal| goal.observe(visit))?;
                if goals.iter().any(|goal| goal.is_open()) {
                    Ok(Advice::Expand)
                } else {
                    Err(Box::new(Stop::Done))
                }
            })
        };
        let searched = self.search(self.job(precision, goals.iter().copied()), budget, &watch);
        for goal in goals.iter().filter(|goal| goal.is_open()) {
            let finding = searched
                .conclusive(&goal.doubt)
                .map(|()| Finding::Exhausted(std::mem::take(&mut lock(&goal.values))));
            _ = goal.settled.set((Settled::Found(finding), searched.statistics));
        }
    }
}
