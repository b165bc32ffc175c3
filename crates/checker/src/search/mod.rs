//! One search, from its first slice of work until all its goals are settled.
//!
//! Before each slice, [`plan`] lists the strategies that should run, and the [`scheduler`] picks one
//! of them. What that strategy finds settles goals. When it cannot go on, [`restart`] decides whether
//! it starts again, and under which new assumptions.

mod plan;
mod restart;
mod scheduler;
mod start;

use std::sync::Arc;

use plan::{GoalKind, ModelFeatures, PlannedStrategy, PlanningHistory, plan};
use restart::RestartCause;
use scheduler::{Scheduler, ThreadPolicy};
use start::StrategyBuilder;
use timedart_product::{BoundAssumptions, ReductionTables};

use crate::answer::{
    Answer, Distribution, Failure, Limit, Outcome, SearchSideFindings, Statistics,
};
use crate::budget::{Budget, SearchStop};
use crate::distributed::ClusterHandle;
use crate::goal::{GoalId, ObservedValues};
use crate::job::{AllowedStrategies, SearchJob, SearchSettings};
use crate::options::{Reduce, Reductions, Search};
use crate::policy;
use crate::reduction::ReductionInputs;
use crate::strategy::{Finding, Findings, StateSpaceSeen};

/// Once a search stores more symbolic states than this for each discrete state, the convex-hull
/// over-approximation is started beside it, since that stores only one.
const STATES_PER_HULL: u64 = 4;

/// The search for the goals of one job.
pub(crate) struct RunningSearch<'j> {
    job: &'j SearchJob<'j>,
    cluster: Option<ClusterHandle<'j>>,
    scheduler: Scheduler<'j, PlannedStrategy>,
    history: PlanningHistory,
    /// A copy of the job's settings, in which a restart may raise the precision of the L and U
    /// bounds.
    settings: SearchSettings,
    /// The best guesses so far at the clock bounds that depend on variables. A strategy keeps those
    /// that it started with until it finds one wrong.
    assumptions: BoundAssumptions,
    reductions: Arc<ReductionTables>,
    reduction_inputs: ReductionInputs,
    /// The reductions that the model has not yet been analysed for. That analysis waits until the
    /// search has become large.
    postponed_reductions: Option<Reductions>,
    /// The memory that the analysis for reductions holds.
    analysis_bytes: usize,
    /// The statistics of the main strategy, or else of the last to run. They outlive a restart.
    progress: Statistics,
    provisional: Option<ProvisionalResult>,
    remarks: SearchSideFindings,
    reported_work: u64,
    ended: Vec<(GoalId, GoalEnd)>,
}

/// The result of the search for one goal, with the statistics of that search.
#[derive(Clone, Debug)]
pub(crate) struct GoalResult {
    pub(crate) result: Result<Finding, Failure>,
    pub(crate) statistics: Statistics,
    pub(crate) remarks: SearchSideFindings,
}

/// How a goal leaves a search.
pub(crate) enum GoalEnd {
    Settled(Box<GoalResult>),
    /// The goal needs clock bounds that preserve deadlocks. Those would make the search larger for
    /// the other goals, so it must have a search of its own. The last open goal never ends in this
    /// way.
    NeedsFinerBounds,
}

/// An error or a limit that becomes the result of every goal that is still open after `due` work.
/// Until then the remaining strategies may find a verdict.
struct ProvisionalResult {
    result: GoalResult,
    due: u64,
}

impl<'j> RunningSearch<'j> {
    pub(crate) fn new(
        job: &'j SearchJob<'j>,
        cluster: Option<ClusterHandle<'j>>,
        assumptions: BoundAssumptions,
        budget: &Budget,
    ) -> Self {
        let settings = job.settings;
        let mut search = RunningSearch {
            job,
            cluster,
            scheduler: Scheduler::new(),
            history: PlanningHistory::default(),
            settings,
            assumptions,
            reductions: Arc::default(),
            reduction_inputs: ReductionInputs::default(),
            postponed_reductions: (settings.reduce == Reduce::Auto).then_some(Reductions::ALL),
            analysis_bytes: 0,
            progress: Statistics::default(),
            provisional: None,
            remarks: SearchSideFindings::default(),
            reported_work: 0,
            ended: Vec::new(),
        };
        search.history.is_large = settings.strategies == AllowedStrategies::Falsifiers;
        search.refuse_unserved_goals();
        let asked =
            if let Reduce::Only(asked) = settings.reduce { asked } else { Reductions::NONE };
        search.restart(RestartCause::Reductions(asked), budget);
        search
    }

    pub(crate) fn is_done(&self) -> bool {
        self.ended.is_empty() && self.job.goals.open().next().is_none()
    }

    /// Runs one slice of work, and gives the goals that have left the search in it.
    pub(crate) fn step(&mut self, budget: &Budget) -> Vec<(GoalId, GoalEnd)> {
        self.note_growth(budget);
        self.replan();
        match self.scheduler.next().filter(|_| !self.is_time_to_give_up(budget)) {
            None => self.give_up(),
            Some(strategy) => self.run_slice(strategy, &budget.less(self.analysis_bytes)),
        }
        // Planning again drops the strategies that have no open goal left. That frees their memory
        // for the searches for traces that may follow.
        self.replan();

        self.progress.elapsed = budget.elapsed();
        for (_, end) in &mut self.ended {
            if let GoalEnd::Settled(settled) = end {
                settled.statistics.elapsed = budget.elapsed();
            }
        }
        std::mem::take(&mut self.ended)
    }

    /// The search's current guesses at the clock bounds that depend on variables, for later
    /// searches to start from. It gives `None` if a goal compares two clocks, since tracking that
    /// difference would slow the other searches down.
    pub(crate) fn lasting_assumptions(&self) -> Option<&BoundAssumptions> {
        (!self.job.goals.have_differences).then_some(&self.assumptions)
    }

    /// The search's reductions, or `None` while it is still too small to have analysed the model
    /// for them.
    pub(crate) fn final_reductions(&self) -> Option<Arc<ReductionTables>> {
        self.postponed_reductions.is_none().then(|| self.reductions.clone())
    }

    pub(crate) fn progress(&self) -> Statistics {
        self.progress
    }

    /// The work that the search has done since the last call of this function.
    pub(crate) fn take_new_work(&mut self) -> u64 {
        let work = self.scheduler.work();
        work - std::mem::replace(&mut self.reported_work, work)
    }

    /// The memory that the search's strategies hold.
    pub(crate) fn bytes(&self) -> usize {
        self.scheduler.bytes()
    }

    fn model_features(&self) -> ModelFeatures {
        let automaton = self.job.automaton;
        let has_stopwatches = automaton.network().has_stopwatches();
        ModelFeatures { closed: automaton.closed(), has_stopwatches }
    }

    fn replan(&mut self) {
        let goals: Vec<_> = self.job.goals.open().map(|(_, goal)| GoalKind::of(&goal)).collect();
        self.scheduler.follow(&plan(&self.settings, self.model_features(), &goals, &self.history));
    }

    /// Ends, with no verdict, each goal that none of the allowed strategies can work on. An example
    /// is a `sup` query where the user has asked for random walks alone.
    fn refuse_unserved_goals(&mut self) {
        for (id, goal) in self.job.goals.open() {
            let kind = [GoalKind::of(&goal)];
            if plan(&self.settings, self.model_features(), &kind, &self.history).is_empty() {
                self.settle(id, self.nothing_found(Statistics::default()));
            }
        }
        self.replan();
    }

    /// Once the search has done enough work to count as large, starts the reductions, and lets the
    /// plan add threads and side strategies.
    fn note_growth(&mut self, budget: &Budget) {
        let thresholds = self.settings.thresholds;
        self.history.is_large |=
            self.scheduler.work() >= thresholds.large.unwrap_or(policy::LARGE_SEARCH_WORK);

        let analysis = policy::ANALYSIS_PER_EDGE * self.job.automaton.network().edges.len() as u64;
        if self.scheduler.main_work()
            >= thresholds.large.unwrap_or(policy::LARGE_SEARCH_WORK.max(analysis))
            && let Some(asked) = self.postponed_reductions.take()
        {
            self.restart(RestartCause::Reductions(asked), budget);
        }

        let main = self.scheduler.main().and_then(|main| self.scheduler.strategy(main));
        let piles_up = main
            .map(|main| main.statistics())
            .is_some_and(|statistics| statistics.stored > STATES_PER_HULL * statistics.locations);
        self.history.states_pile_up |= self.history.is_large
            && self.postponed_reductions.is_none()
            && (piles_up || thresholds.are_forced());
    }

    fn is_time_to_give_up(&self, budget: &Budget) -> bool {
        let without_timeout = budget.remaining().is_none().then_some(policy::MOST_FALSIFIER_WORK);
        let most_side_work = self.settings.thresholds.seeking.or(without_timeout);
        let falsifiers_have_failed = self.scheduler.main().is_none()
            && most_side_work.is_some_and(|most| self.scheduler.side_work() >= most);
        falsifiers_have_failed
            || self.provisional.as_ref().is_some_and(|it| self.scheduler.work() >= it.due)
    }

    fn run_slice(&mut self, strategy: PlannedStrategy, budget: &Budget) {
        let threads = ThreadPolicy {
            threads: if self.history.is_large { self.settings.thread_count() } else { 1 },
            after_work: if self.settings.thresholds.are_forced() {
                0
            } else {
                policy::LARGE_SEARCH_WORK / 2
            },
        };
        let builder = StrategyBuilder {
            job: self.job,
            cluster: self.cluster,
            precision: self.settings.precision,
            assumptions: &self.assumptions,
            reductions: &self.reductions,
            reduction_inputs: &self.reduction_inputs,
        };
        let start =
            |earlier_starts, budget: &Budget| builder.start(strategy, earlier_starts, budget);
        let outcome = self.scheduler.run_slice(strategy, threads, budget, start);

        let is_main = self.scheduler.main() == Some(strategy);
        if is_main || self.scheduler.main().is_none() {
            self.progress = self.statistics(strategy);
        }
        match outcome.map_err(|stop| *stop) {
            Ok(findings) => self.accept(strategy, findings, budget),
            Err(SearchStop::Refine(broken)) => {
                self.restart(RestartCause::BrokenAssumption(strategy, broken), budget)
            }
            Err(SearchStop::NeedsZones) => self.restart(RestartCause::NeedsZones(strategy), budget),
            Err(SearchStop::Failed(Failure::Fault(_))) if is_main && self.may_invent_errors() => {
                self.restart(RestartCause::DoubtfulError, budget)
            }
            Err(SearchStop::Cancelled(evaluation)) => {
                self.remarks.unfinished_evaluation = Some(*evaluation);
                self.fail(strategy, budget.explain(Failure::Limit(Limit::Time)));
            }
            Err(SearchStop::Failed(failure)) => self.fail(strategy, budget.explain(failure)),
        }
    }

    /// Whether a run-time error may be due to a `meta` counter that a reduction has reset.
    fn may_invent_errors(&self) -> bool {
        self.reductions.resets_counters()
    }

    /// Whether a strategy is a side strategy that the search can go on without, should it fail.
    fn is_assisting(&self, strategy: PlannedStrategy) -> bool {
        self.scheduler.main() != Some(strategy)
            && matches!(
                self.settings.strategies,
                AllowedStrategies::All | AllowedStrategies::Falsifiers
            )
    }

    fn accept(&mut self, strategy: PlannedStrategy, findings: Findings, budget: &Budget) {
        let is_main = self.scheduler.main() == Some(strategy);
        let mut needing_finer_bounds = Vec::new();
        for (goal, finding) in findings {
            let mut statistics = self.statistics(strategy);
            let mut remarks = self.remarks();
            let result = match finding {
                Finding::Imprecise => {
                    needing_finer_bounds.push(goal);
                    continue;
                }
                Finding::Fault(..) if is_main && self.may_invent_errors() => {
                    return self.restart(RestartCause::DoubtfulError, budget);
                }
                Finding::Fault(..) if self.is_assisting(strategy) => {
                    let remarks = SearchSideFindings::default();
                    let result = GoalResult { result: Ok(finding), statistics, remarks };
                    let due = policy::WORK_BEFORE_REPORTING_ERROR;
                    self.provisional.get_or_insert(ProvisionalResult { result, due });
                    continue;
                }
                Finding::Recorded(values, seen) => {
                    if let StateSpaceSeen::Whole(locations) = seen {
                        statistics.locations = locations;
                        statistics.complete =
                            values.inexact.is_none() && statistics.reductions == Reductions::NONE;
                    }
                    match values.inexact {
                        Some(reason) => Err(Failure::Inexact(reason)),
                        None => {
                            remarks.unreachable_premises = self.unreachable_premises(goal, &values);
                            Ok(Finding::Recorded(values, seen))
                        }
                    }
                }
                other => Ok(other),
            };
            self.settle(goal, GoalResult { result, statistics, remarks });
        }
        if !needing_finer_bounds.is_empty() {
            self.restart(RestartCause::CoarseBounds(needing_finer_bounds), budget);
        }
    }

    /// The premises of a goal that a finished search has proved unreachable.
    fn unreachable_premises(&self, goal: GoalId, values: &ObservedValues) -> Vec<usize> {
        let premises = self.job.goals.get(goal).goal.premises;
        let is_preserved = |&position: &usize| {
            let preserves =
                |premise| self.reduction_inputs.preserves(self.job, &self.reductions, premise);
            premises.get(position).is_some_and(preserves)
        };
        values.unreached_premises.positions().filter(is_preserved).collect()
    }

    /// Drops a strategy that has met a limit or an error.
    fn fail(&mut self, strategy: PlannedStrategy, failure: Failure) {
        let ends_all_strategies = matches!(
            failure,
            Failure::Limit(Limit::Time | Limit::Interrupt) | Failure::InitialInvariant
        );
        self.history.dropped.push(strategy.kind);
        if self.is_assisting(strategy) && !ends_all_strategies {
            return;
        }

        // An earlier failure is kept in preference to this one. A run-time error that a walk has
        // met is more useful to the user than a limit. And if the main strategy has run out of
        // memory, that should be reported, and not a later timeout of the other strategies.
        if let Some(provisional) = &mut self.provisional {
            provisional.due = 0;
            if provisional.result.result.is_ok() || failure != Failure::Limit(Limit::Interrupt) {
                return;
            }
        }
        let mut remarks = self.remarks();
        if let Failure::Limit(Limit::Time | Limit::Memory) = failure
            && let Some(largest) =
                self.scheduler.strategy(self.scheduler.main().unwrap_or(strategy))
        {
            remarks.widest_variables = largest.widest_variables();
        }
        // If the initial state breaks an invariant, the model has no states at all, so the search
        // counts as complete.
        let statistics =
            Statistics { complete: failure == Failure::InitialInvariant, ..self.progress };
        // If the main strategy has run out of memory, walks and guided search may go on, since they
        // need little. The failure is reported once the total work is twice the main strategy's.
        let due = match failure {
            Failure::Limit(Limit::Memory | Limit::Scratch(_)) => 2 * self.scheduler.main_work(),
            _ => 0,
        };
        let result = GoalResult { result: Err(failure), statistics, remarks };
        self.provisional = Some(ProvisionalResult { result, due });
    }

    /// Ends all open goals with no verdict.
    fn give_up(&mut self) {
        let result = match self.provisional.take() {
            Some(provisional) => provisional.result,
            None => self.nothing_found(self.progress),
        };
        for goal in self.job.goals.open_ids() {
            self.settle(goal, result.clone());
        }
    }

    fn nothing_found(&self, statistics: Statistics) -> GoalResult {
        let search = match self.settings.strategies {
            AllowedStrategies::All | AllowedStrategies::Falsifiers => Search::Auto,
            AllowedStrategies::Exhaustive | AllowedStrategies::Polyhedra => Search::Exhaustive,
            AllowedStrategies::RandomWalks => Search::Random,
            AllowedStrategies::Guided => Search::Guided,
        };
        GoalResult {
            result: Err(Failure::NotFound(search)),
            statistics,
            remarks: SearchSideFindings::default(),
        }
    }

    fn settle(&mut self, goal: GoalId, result: GoalResult) {
        if self.job.goals.close(goal) {
            self.ended.push((goal, GoalEnd::Settled(Box::new(result))));
            // The search of hulls gives up when it meets any open goal. That may have been this one,
            // so it gets another chance.
            self.history.dropped.retain(|kind| !kind.over_approximates());
        }
    }

    fn remarks(&self) -> SearchSideFindings {
        let sought =
            self.settings.strategies == AllowedStrategies::All && self.scheduler.side_work() > 0;
        SearchSideFindings { sought, ..self.remarks.clone() }
    }

    /// The statistics of a strategy. If it has been restarted and has not run since, they are those
    /// from before the restart.
    fn statistics(&self, planned: PlannedStrategy) -> Statistics {
        let Some(strategy) = self.scheduler.strategy(planned) else {
            let has_run = self.progress.strategy != Search::Auto;
            return if has_run { self.progress } else { start::empty_statistics(planned) };
        };
        let mut statistics = strategy.statistics();
        if self.cluster.is_some() {
            statistics.cluster.get_or_insert(Distribution::on_one_process(&statistics));
        }
        statistics
    }
}

impl GoalResult {
    /// Makes the answer to a query from its outcome and this search's statistics. The answer has no
    /// trace.
    pub(crate) fn answer(self, outcome: Result<Outcome, Failure>) -> Answer {
        Answer { outcome, statistics: self.statistics, witness: None, remarks: self.remarks }
    }
}
