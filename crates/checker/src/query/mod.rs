//! The procedure for each kind of query: which searches it takes, and what their results mean.
//!
//! A procedure is a [coroutine] that pauses after each slice of work. The [agenda](crate::agenda)
//! decides which one goes on next, and with how much time and memory.

mod coroutine;
mod coverage;
mod explain;
mod extremum;
mod liveness;
mod narrowing;
mod safety;
mod stopwatches;
mod whole_model;

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

pub(crate) use coroutine::Coroutine;
use coroutine::CoroutineYielder;
pub use coverage::CoverageApproximations;
pub(crate) use coverage::CoverageRequest;
use explain::ErrorWithRun;
use safety::SettledGoal;
pub(crate) use safety::groups;
use timedart_network::{Condition, Fault, Limits, Query};
use timedart_product::{Automaton, BoundAssumptions, FlatAutomaton, ReductionTables};

use crate::answer::{Answer, Failure, Outcome, Statistics};
use crate::budget::{Budget, Watchdog};
use crate::distributed::{ClusterHandle, NumberedQueryParts, SearchDistributor};
use crate::goal::{Goal, GoalId};
use crate::job::{SearchJob, SearchSettings};
use crate::options::Options;
use crate::property::Property;
use crate::search::{GoalEnd, GoalResult, RunningSearch};

/// What all procedures of one call to the checker share.
pub(crate) struct QueryContext<'c> {
    automaton: &'c Automaton<'c>,
    pub(crate) options: &'c Options,
    queries: Vec<Property>,
    cluster: Option<(&'c dyn SearchDistributor, NumberedQueryParts)>,
    watchdog: Watchdog,
    /// The budget of the procedure that is running.
    budget: RefCell<Budget>,
    /// The largest values that earlier searches have seen for clock bounds that depend on
    /// variables. The next search starts from these guesses, and so restarts less often.
    assumptions: RefCell<Option<BoundAssumptions>>,
    /// The last run-time error that a search has met, and how it was reported. The next query is
    /// likely to meet it too, and then needs no search for the run.
    last_error: RefCell<Option<(Box<Fault>, ErrorWithRun)>>,
}

/// Something that the agenda can run, pause, and start again from the beginning.
#[derive(Clone)]
pub(crate) enum QueryProcedure {
    /// One shared search for queries that are decided by testing each reachable state, such as
    /// `E<>` and `A[]`.
    Safety {
        settings: SearchSettings,
        /// The reductions of an earlier search that these queries shared with others. If this is
        /// set, the procedure searches only if its queries allow more reductions than those.
        unless_reduced_like: Option<Arc<ReductionTables>>,
    },
    /// The further searches that turn the result of a safety search into an answer, such as the
    /// search for its trace.
    Conclude(Box<SettledGoal>),
    /// The series of searches for one query that cannot share a search, such as a liveness query or
    /// `sup` of a clock.
    OwnSearches,
    /// A search of all states, with no query.
    Explore,
    /// A search of all states that records which locations, edges and values occur.
    Cover(Rc<CoverageRequest>),
    /// One random run of at most the given number of steps.
    Simulate(usize),
}

/// The queries that a procedure is to answer, by position. The agenda takes out those that another
/// procedure has answered first.
pub(crate) type OpenQueries = Rc<RefCell<BTreeSet<usize>>>;

/// What a query's procedure reports to the agenda each time that it pauses.
pub(crate) enum ProcedureStep {
    /// The procedure has done a slice of work.
    Worked(SearchSnapshot),
    /// The procedure is done with some of its queries.
    Finished(Vec<QueryEnd>),
}

/// How a procedure has finished with a query: by answering it, or by passing it on.
pub(crate) enum QueryEnd {
    /// The query is answered, or its search has met a limit.
    Answered(usize, Box<Answer>),
    /// Another procedure must take these queries over.
    HandedOver(BTreeSet<usize>, QueryProcedure),
}

/// The state of a procedure's current search after a slice of work.
pub(crate) struct SearchSnapshot {
    pub(crate) work: u64,
    /// The memory that the search holds while it is paused.
    pub(crate) bytes: usize,
    pub(crate) statistics: Statistics,
    /// The search's reductions, or `None` while it is still too small to have analysed the model
    /// for them.
    pub(crate) reductions: Option<Arc<ReductionTables>>,
}

/// Runs searches on behalf of one procedure.
struct SearchRunner<'c> {
    automaton: &'c Automaton<'c>,
    options: &'c Options,
    context: Rc<QueryContext<'c>>,
    steps: CoroutineYielder<ProcedureStep>,
}

impl<'c> QueryContext<'c> {
    pub(crate) fn new(
        automaton: &'c Automaton<'c>,
        options: &'c Options,
        distributor: Option<&'c dyn SearchDistributor>,
        queries: Vec<Property>,
    ) -> Rc<Self> {
        let watchdog = Watchdog::new();
        Rc::new(QueryContext {
            automaton,
            options,
            cluster: distributor
                .map(|distributor| (distributor, NumberedQueryParts::new(&queries))),
            queries,
            budget: RefCell::new(watchdog.watch(Limits::default(), Duration::ZERO)),
            watchdog,
            assumptions: RefCell::new(None),
            last_error: RefCell::new(None),
        })
    }

    /// Sets the limits for the procedure that is resumed next, which has run for `spent` so far.
    pub(crate) fn grant(&self, limits: Limits, spent: Duration) {
        self.budget.replace(self.watchdog.watch(limits, spent));
    }

    /// Creates the coroutine that runs a procedure for some queries. No work is done until it is
    /// first resumed.
    pub(crate) fn start(
        self: &Rc<Self>,
        procedure: QueryProcedure,
        open: OpenQueries,
    ) -> Coroutine<'c, ProcedureStep> {
        Coroutine::new(|steps| {
            let runner = self.runner(steps);
            async move { runner.perform(procedure, open).await }
        })
    }

    /// Builds the flat automaton within the granted limits, without pausing.
    pub(crate) fn flatten(
        self: &Rc<Self>,
        conditions: &[&Condition],
        most: usize,
        mut progress: impl FnMut(&Statistics),
    ) -> Result<FlatAutomaton, Failure> {
        let mut flat = None;
        let result = &mut flat;
        let procedure = Coroutine::new(|steps| {
            let runner = self.runner(steps);
            async move { *result = Some(runner.flatten(conditions, most).await) }
        });
        for step in procedure {
            if let ProcedureStep::Worked(snapshot) = step {
                progress(&snapshot.statistics);
            }
        }
        flat.expect("the procedure has run to its end")
    }

    fn runner(self: &Rc<Self>, steps: CoroutineYielder<ProcedureStep>) -> SearchRunner<'c> {
        SearchRunner {
            automaton: self.automaton,
            options: self.options,
            context: self.clone(),
            steps,
        }
    }

    fn assumptions(&self) -> BoundAssumptions {
        let first_guesses = || self.automaton.assumptions(self.watchdog.cancel());
        self.assumptions.borrow_mut().get_or_insert_with(first_guesses).clone()
    }
}

impl SearchRunner<'_> {
    async fn perform(&self, procedure: QueryProcedure, open: OpenQueries) {
        let Some(query) = open.borrow().first().copied() else { return };
        let answer = match procedure {
            QueryProcedure::Safety { settings, unless_reduced_like } => {
                return self.search_together(open, settings, unless_reduced_like).await;
            }
            QueryProcedure::Conclude(settled) => self.conclude(query, *settled).await,
            QueryProcedure::OwnSearches => self.answer_alone(&self.context.queries[query]).await,
            QueryProcedure::Explore => self.explore().await,
            QueryProcedure::Cover(request) => self.cover(&request).await,
            QueryProcedure::Simulate(steps) => self.simulate(steps).await,
        };
        let end = QueryEnd::Answered(query, Box::new(answer));
        self.steps.emit(ProcedureStep::Finished(vec![end])).await;
    }

    async fn answer_alone(&self, property: &Property) -> Answer {
        let query = &property.query;
        match query {
            Query::PotentiallyAlways(stays) => self.maximal_path(property, None, stays).await,
            Query::Eventually(goal) => self.maximal_path(property, None, &goal.negated()).await,
            Query::LeadsTo(trigger, goal) => {
                self.maximal_path(property, Some(trigger), &goal.negated()).await
            }
            Query::Measure(measure, when, list) if self.has_stopwatches() => {
                let by_zones = self.measure(*measure, when, list).await;
                self.confirm_extents((*measure, when, list), by_zones).await
            }
            Query::Measure(measure, when, list) => self.measure(*measure, when, list).await,
            Query::Possibly(_) | Query::Invariantly(_) => {
                unreachable!("those have a safety search")
            }
        }
    }

    /// The time and memory that are left now. They change whenever the procedure is paused.
    fn budget(&self) -> Budget {
        self.context.budget.borrow().clone()
    }

    fn has_stopwatches(&self) -> bool {
        self.automaton.network().has_stopwatches()
    }

    fn job<'j>(&'j self, goals: &[Goal<'j>], settings: SearchSettings) -> SearchJob<'j> {
        let settings = if self.has_stopwatches() { settings.confirming(goals) } else { settings };
        let cancel = self.context.watchdog.cancel();
        SearchJob::new(self.automaton, cancel, goals.iter().copied(), settings)
    }

    fn start_search<'j>(&'j self, job: &'j SearchJob<'j>) -> RunningSearch<'j> {
        let cluster = self.context.cluster.as_ref();
        let cluster =
            cluster.map(|(distributor, parts)| ClusterHandle { distributor: *distributor, parts });
        RunningSearch::new(job, cluster, self.context.assumptions(), &self.budget())
    }

    /// Runs one slice of a search, and gives the goals that have left the search in it. First it
    /// reports the previous slice to the agenda, which may pause this procedure.
    async fn advance(&self, search: &mut RunningSearch<'_>) -> Vec<(GoalId, GoalEnd)> {
        let work = search.take_new_work();
        if work > 0 {
            let snapshot = SearchSnapshot {
                work,
                bytes: search.bytes(),
                statistics: search.progress(),
                reductions: search.final_reductions(),
            };
            self.steps.emit(ProcedureStep::Worked(snapshot)).await;
        }
        let ended = search.step(&self.budget());
        if !ended.is_empty()
            && let Some(learnt) = search.lasting_assumptions()
        {
            self.context.assumptions.replace(Some(learnt.clone()));
        }
        ended
    }

    /// Searches for one goal. If the model has stopwatches and zones cannot settle the goal,
    /// polyhedra and random runs are tried next.
    async fn search_for(&self, goal: Goal<'_>, settings: SearchSettings) -> GoalResult {
        let result = self.search_once(goal, settings).await;
        if self.has_stopwatches() {
            self.settle_beyond_zones(goal, result, settings).await
        } else {
            result
        }
    }

    async fn search_once(&self, goal: Goal<'_>, settings: SearchSettings) -> GoalResult {
        let job = self.job(&[goal], settings);
        let mut search = self.start_search(&job);
        loop {
            if let Some((_, GoalEnd::Settled(result))) = self.advance(&mut search).await.pop() {
                return *result;
            }
        }
    }
}

/// The verdict on a query, given whether there is a run such as its search looks for. That run is a
/// witness of an existential query, and a counterexample to any other.
fn verdict(query: &Query, has_run: bool) -> Outcome {
    let is_existential = matches!(query, Query::Possibly(_) | Query::PotentiallyAlways(_));
    if has_run == is_existential { Outcome::Satisfied } else { Outcome::Violated }
}
