//! From queries to jobs, and from what those find to answers.

mod agenda;
mod explain;
mod extremum;
mod liveness;
mod safety;
mod stopwatches;

use std::cell::RefCell;
use std::time::Instant;

pub(crate) use agenda::verify;
use timedart_network::Fault;
use timedart_product::{Automaton, BoundAssumptions};

use crate::answer::{Answer, Failure, Outcome, Statistics, Witness};
use crate::budget::{Budget, Watchdog};
use crate::cluster::Crew;
use crate::goal::{Goal, GoalId, Goals};
use crate::job::{SearchJob, SearchSettings};
use crate::options::Options;
use crate::scheduler::{GoalResult, Scheduler};

/// An error as it is reported, with the run to it.
type Shown = (Box<Fault>, Result<Witness, Failure>);

/// Runs the jobs of one call to the checker.
pub(crate) struct Searcher<'s> {
    pub(crate) automaton: &'s Automaton<'s>,
    pub(crate) options: &'s Options,
    pub(crate) watchdog: Watchdog,
    /// What searches have learnt of the model's variable bounds, for the next to start from.
    pub(crate) assumptions: RefCell<Option<BoundAssumptions>>,
    /// The last error of the model with its run, which the next query will likely meet too.
    fault: RefCell<Option<(Box<Fault>, Shown)>>,
    /// Is called after each slice, with the size of the search if that is large.
    heartbeat: &'s dyn Fn(Option<&Statistics>),
    crew: Option<Crew>,
}

impl<'s> Searcher<'s> {
    pub(crate) fn new(
        automaton: &'s Automaton<'s>,
        options: &'s Options,
        heartbeat: &'s dyn Fn(Option<&Statistics>),
    ) -> Self {
        let watchdog = Watchdog::new(options.interrupt.clone());
        Searcher {
            automaton,
            options,
            watchdog,
            assumptions: None.into(),
            fault: None.into(),
            heartbeat,
            crew: None,
        }
    }

    pub(crate) fn with_crew(self, crew: Option<Crew>) -> Self {
        Searcher { crew, ..self }
    }

    /// The budget of one query, from now on.
    pub(crate) fn budget(&self) -> Budget {
        self.watchdog.budget(self.options.timeout, self.options.memory)
    }

    /// The budget of a call that has one search.
    pub(crate) fn whole_budget(&self) -> Budget {
        self.options.total_timeout.map_or(self.budget(), |total| self.budget().at_most(total))
    }

    pub(crate) fn assumptions(&self, budget: &Budget) -> BoundAssumptions {
        budget.arm();
        self.assumptions
            .borrow_mut()
            .get_or_insert_with(|| self.automaton.assumptions(self.watchdog.cancel()))
            .clone()
    }

    pub(crate) fn job<'j>(
        &'j self,
        goals: impl IntoIterator<Item = Goal<'j>>,
        settings: SearchSettings,
    ) -> SearchJob<'j> {
        let goals = Goals::new(self.automaton, goals);
        let (automaton, cancel) = (self.automaton, self.watchdog.cancel());
        let job = SearchJob { automaton, cancel, goals, settings, commission: None };
        // With stopwatches a search goes on after a path to its goal, which the ranks do not expect.
        let crew = self.crew.as_ref().filter(|_| !self.has_stopwatches());
        SearchJob { commission: crew.map(|crew| crew.commission(&job)), ..job }
    }

    /// Searches for some goals together. Each is handed on as soon as it is settled, with what is left
    /// of its budget.
    pub(crate) fn run(
        &self,
        goals: &[Goal],
        settings: SearchSettings,
        budget: &Budget,
        settle: &mut dyn FnMut(GoalId, GoalResult, &Budget),
    ) {
        let confirming = self.has_stopwatches().then(|| settings.confirming(goals));
        let job = self.job(goals.iter().copied(), confirming.unwrap_or(settings));
        let mut scheduler = Scheduler::new(&job, self.assumptions(budget), budget.clone());
        // One query's clock differences must not burden the next.
        let mut atoms =
            goals.iter().flat_map(Goal::conditions).flat_map(|condition| condition.atoms());
        let is_lasting = atoms.all(|atom| atom.minus.is_none());
        while !scheduler.is_done() {
            let settled = scheduler.step();
            (self.heartbeat)(scheduler.progress().as_ref());
            if is_lasting && !settled.is_empty() {
                self.assumptions.replace(Some(scheduler.assumptions.clone()));
            }
            for (goal, mut settled) in settled {
                let (started, budget) = (Instant::now(), scheduler.budget.less(scheduler.bytes()));
                if self.has_stopwatches() {
                    settled = self.seek_run(goals[goal.0], settled, settings, &budget);
                }
                settle(goal, settled, &budget);
                scheduler.budget.refund(started.elapsed());
            }
        }
    }

    /// Searches for one goal.
    pub(crate) fn run_one(
        &self,
        goal: Goal,
        settings: SearchSettings,
        budget: &Budget,
    ) -> GoalResult {
        let mut result = None;
        self.run(&[goal], settings, budget, &mut |_, settled, _| result = Some(settled));
        match result.expect("every goal is settled") {
            GoalResult { result: Ok(crate::strategy::Finding::Imprecise), .. } => {
                self.run_one(goal, settings.precise(), budget)
            }
            settled => settled,
        }
    }
}

impl GoalResult {
    /// The answer with this search's size, and no run.
    pub(crate) fn answer(self, outcome: Result<Outcome, Failure>) -> Answer {
        Answer { outcome, statistics: self.statistics, witness: None, remarks: self.remarks }
    }
}

fn verdict(holds: bool) -> Outcome {
    if holds { Outcome::Satisfied } else { Outcome::Violated }
}
