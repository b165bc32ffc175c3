//! Shares out the work of one job among the [strategies](crate::strategy), restarts one when its
//! assumptions fail, and turns their findings into the results of goals.
//!
//! A job starts with exhaustive search alone, on one thread. Once that proves large it gets reductions
//! and threads, and walks and guided search join in. All amounts come from [`policy`].

mod outcome;
mod reduction;

use std::num::NonZeroUsize;
use std::sync::Arc;

use timedart_product::{BoundAssumptions, BoundsPrecision, ReductionRequest};

use crate::answer::{Failure, Remarks, Statistics};
use crate::budget::{Budget, SearchResult};
use crate::cluster::Basis;
use crate::counters::SearchCounters;
use crate::expander::IntegerFallback;
use crate::goal::{GoalId, Objective, observed};
use crate::job::{SearchJob, SearchSettings, StrategySetup};
use crate::options::{Engine, Reduce, Reductions, Search};
use crate::policy;
use crate::space::Representation;
use crate::store::ZoneMerging;
use crate::strategy::{self, Finding, Role, Strategy, WorkSlice};

pub(crate) struct Scheduler<'j> {
    job: &'j SearchJob<'j>,
    pub(crate) budget: Budget,
    /// The best guesses so far. A strategy keeps those that it started with until they fail it.
    pub(crate) assumptions: BoundAssumptions,
    wanted: ReductionRequest,
    reductions: Arc<timedart_product::ReductionTables>,
    /// The goals that the wanted symmetry was found for, and what the reductions were derived from.
    symmetric: Vec<GoalId>,
    basis: Basis,
    entrants: Vec<Entrant<'j>>,
    threads: usize,
    is_large: bool,
    /// Whether the reductions are still to be looked for.
    may_reduce: bool,
    /// How many goals were open when hulls were last tried.
    hulls_tried: Option<usize>,
    /// The work of the provers, and that of the others, over all their restarts.
    proving: u64,
    seeking: u64,
    /// What becomes of the open goals if nothing better turns up, and at which amount of work.
    last_resort: Option<(GoalResult, u64)>,
    open: usize,
    settled: Vec<(GoalId, GoalResult)>,
    remarks: Remarks,
}

/// A strategy that takes part. It is started when it first gets a slice.
struct Entrant<'j> {
    role: Role,
    kind: Representation,
    strategy: Option<Box<dyn Strategy + 'j>>,
    counters: SearchCounters,
    /// Over all its starts.
    work: u64,
    starts: u64,
}

/// The result of one goal.
#[derive(Clone, Debug)]
pub(crate) struct GoalResult {
    pub(crate) result: Result<Finding, Failure>,
    pub(crate) statistics: Statistics,
    pub(crate) remarks: Remarks,
}

impl<'j> Scheduler<'j> {
    pub(crate) fn new(
        job: &'j SearchJob<'j>,
        assumptions: BoundAssumptions,
        budget: Budget,
    ) -> Self {
        budget.arm();
        let mut scheduler = Scheduler {
            job,
            budget,
            assumptions,
            wanted: reduction::none(),
            reductions: Arc::default(),
            symmetric: Vec::new(),
            basis: Basis::default(),
            entrants: Vec::new(),
            threads: 1,
            is_large: false,
            may_reduce: job.settings.reduce == Reduce::Auto,
            hulls_tried: None,
            proving: 0,
            seeking: 0,
            last_resort: None,
            open: job.goals.len(),
            settled: Vec::new(),
            remarks: Remarks::default(),
        };
        let role = match job.settings.search {
            Search::Random => Role::Walks,
            Search::Guided => Role::Guided,
            Search::Auto | Search::Exhaustive => Role::Prover,
        };
        match job.settings.search {
            Search::Auto if job.settings.only_seeks => scheduler.grow(),
            _ => scheduler.enter(role),
        }
        let unserved: Vec<_> = job.goals.open().filter(|(_, goal)| !role.serves(goal)).collect();
        for (goal, _) in unserved {
            let (result, (statistics, remarks)) =
                (Err(Failure::NotFound(job.settings.search)), Default::default());
            scheduler.settle(goal, GoalResult { result, statistics, remarks });
        }
        scheduler.reduce(if let Reduce::Only(asked) = job.settings.reduce {
            asked
        } else {
            Reductions::NONE
        });
        scheduler
    }

    pub(crate) fn is_done(&self) -> bool {
        self.open == 0 && self.settled.is_empty()
    }

    /// The memory that its strategies hold.
    pub(crate) fn bytes(&self) -> usize {
        self.entrants.iter().map(|entrant| entrant.counters.bytes.max(0) as usize).sum()
    }

    /// The size of the search so far, if it is large enough to be worth showing.
    pub(crate) fn progress(&self) -> Option<Statistics> {
        let busiest = self
            .entrants
            .iter()
            .max_by_key(|entrant| (entrant.role == Role::Prover, entrant.counters.work()));
        busiest.filter(|_| self.is_large).map(|entrant| self.statistics(entrant))
    }

    /// Runs one slice, and gives the goals that have been settled.
    pub(crate) fn step(&mut self) -> Vec<(GoalId, GoalResult)> {
        self.budget.arm();
        let large = self.job.settings.thresholds.large;
        if !self.is_large && self.proving + self.seeking >= large.unwrap_or(policy::LARGE) {
            self.grow();
        }
        let analysis = policy::ANALYSIS_PER_EDGE * self.job.automaton.network().edges.len() as u64;
        if self.may_reduce && self.proving >= large.unwrap_or(policy::LARGE.max(analysis)) {
            self.may_reduce = false;
            self.reduce(Reductions::ALL);
        }
        if self.wants_hulls() {
            self.hulls_tried = Some(self.open);
            self.entrants.retain(|entrant| entrant.role != Role::Hulls);
            self.enter(Role::Hulls);
        }
        match self.next() {
            _ if self.open == 0 => {}
            Some(index) => match self.advance(index) {
                Ok(findings) => self.accept(index, findings),
                Err(stop) => self.recover(index, *stop),
            },
            None => self.give_up(),
        }
        if self.open == 0 {
            self.entrants.clear();
        }
        std::mem::take(&mut self.settled)
    }

    fn is_forced(&self) -> bool {
        self.job.settings.thresholds.large == Some(0)
    }

    /// Hulls get one try at each set of open goals, if those are all about what can be reached.
    fn wants_hulls(&self) -> bool {
        let SearchSettings { search, engine, precision, .. } = self.job.settings;
        let piles_up = |entrant: &Entrant| {
            entrant.role == Role::Prover
                && (self.is_forced() || policy::hulls_may_pay(&entrant.counters))
        };
        (search, engine, precision) == (Search::Auto, Engine::Auto, BoundsPrecision::Reachability)
            && self.is_large
            && !self.may_reduce
            && self.hulls_tried != Some(self.open)
            && self.entrants.iter().any(piles_up)
            && self.job.goals.open().all(|(_, goal)| matches!(goal.objective, Objective::Reach))
    }

    /// Adds the strategies that play a role, if it serves an open goal.
    fn enter(&mut self, role: Role) {
        let has_stopwatches = self.job.automaton.network().has_stopwatches();
        let kinds = match (self.job.settings.engine, self.job.automaton.closed()) {
            (Engine::Points(closed) | Engine::PaperPoints(closed), _) => {
                vec![Representation::Points(closed)]
            }
            (Engine::Darts(closed) | Engine::PaperDarts(closed), _) => {
                vec![Representation::Darts(closed)]
            }
            (Engine::Auto, Some(closed)) if role == Role::Prover && !has_stopwatches => {
                vec![Representation::Darts(closed), Representation::Zones]
            }
            (Engine::Auto, Some(closed)) if role == Role::Guided => {
                vec![Representation::Darts(closed)]
            }
            (Engine::Auto | Engine::Zones, _) => vec![Representation::Zones],
        };
        if self.job.goals.open().any(|(_, goal)| role.serves(&goal)) {
            let entrant = |kind| Entrant {
                role,
                kind,
                strategy: None,
                counters: SearchCounters::default(),
                work: 0,
                starts: 0,
            };
            self.entrants.extend(kinds.into_iter().map(entrant));
        }
    }

    /// Starts what only a large search is worth.
    fn grow(&mut self) {
        let settings = self.job.settings;
        self.is_large = true;
        self.threads = settings
            .threads
            .or_else(|| std::thread::available_parallelism().ok())
            .map_or(1, NonZeroUsize::get);
        if settings.search == Search::Auto {
            [Role::Walks, Role::Guided].into_iter().for_each(|role| self.enter(role));
            self.remarks.sought = self.entrants.iter().any(|entrant| entrant.role != Role::Prover);
        }
    }

    fn reduce(&mut self, asked: Reductions) {
        if !self.entrants.iter().any(|entrant| entrant.role == Role::Prover) {
            return;
        }
        let analysis = policy::ANALYSIS_BYTES_PER_EDGE * self.job.automaton.network().edges.len();
        let is_barred = self.job.settings.engine.is_papers() || analysis > self.budget.memory() / 2;
        let asked = if is_barred { Reductions::NONE } else { asked };
        if asked != Reductions::NONE {
            self.budget = self.budget.less(analysis);
        }
        let choice = reduction::choose(self.job, asked, self.wanted.meta_ranges);
        let deferred = GoalResult {
            result: Ok(Finding::Deferred),
            statistics: Statistics::default(),
            remarks: Remarks::default(),
        };
        choice.deferred.into_iter().for_each(|goal| self.settle(goal, deferred.clone()));
        (self.wanted, self.remarks.asymmetries) = (choice.wanted, choice.asymmetries);
        self.symmetric = self.job.goals.open_ids();
        self.apply_reductions();
    }

    fn apply_reductions(&mut self) {
        let observed = observed(self.job.goals.open().map(|open| open.1));
        let reductions =
            self.job.automaton.reductions(&observed, self.wanted.clone(), self.job.cancel);
        let matters = reductions.has_dead_variables()
            || reductions.symmetry().is_some()
            || reductions.has_stubborn_sets();
        if matters || self.reductions.resets_counters() || self.proving == 0 {
            self.reductions = Arc::new(reductions);
            self.basis = Basis::of(self.job, &self.wanted, &self.symmetric);
            self.entrants
                .iter_mut()
                .filter(|entrant| matches!(entrant.role, Role::Prover | Role::Hulls))
                .for_each(Entrant::reset);
        }
    }

    /// The entrant whose turn it is.
    fn next(&self) -> Option<usize> {
        if self.last_resort.as_ref().is_some_and(|(_, due)| self.proving + self.seeking >= *due) {
            return None;
        }
        let playing = |is_prover: bool| {
            (0..self.entrants.len())
                .filter(move |&it| (self.entrants[it].role == Role::Prover) == is_prover)
        };
        let falsifier = playing(false).min_by_key(|&index| self.entrants[index].work);
        let prover = match playing(true).collect::<Vec<_>>()[..] {
            [darts, zones]
                if policy::zones_are_next(
                    &self.entrants[darts].counters,
                    &self.entrants[zones].counters,
                ) =>
            {
                Some(zones)
            }
            ref provers => provers.first().copied(),
        };
        let longest = self
            .job
            .settings
            .thresholds
            .seeking
            .or((!self.budget.is_timed()).then_some(policy::LONGEST_SEEKING));
        match prover {
            Some(_) if let Some(index) = self.out_of_turn() => Some(index),
            Some(_) => {
                falsifier.filter(|_| self.seeking <= policy::seeking(self.proving)).or(prover)
            }
            None => falsifier.filter(|_| longest.is_none_or(|longest| self.seeking < longest)),
        }
    }

    /// The entrant that goes on whatever the shares. Forced hulls do, so that tests see their answers.
    fn out_of_turn(&self) -> Option<usize> {
        self.entrants.iter().position(|entrant| {
            let is_promising = entrant.strategy.as_ref().is_some_and(|it| it.is_promising());
            is_promising && entrant.work < policy::OUT_OF_TURN * self.proving
                || entrant.role == Role::Hulls && self.is_forced()
        })
    }

    fn setup(&self, entrant: &Entrant) -> StrategySetup<'j> {
        let (job, is_prover) = (self.job, matches!(entrant.role, Role::Prover | Role::Hulls));
        let mut conditions = job.goals.open().flat_map(|(_, goal)| goal.conditions());
        // A search for a run has no use for learning only that there may be a deadlock.
        let needs_deadlocks =
            !is_prover && conditions.any(|condition| condition.mentions_deadlock());
        let precision = job.settings.precision.max(if needs_deadlocks {
            BoundsPrecision::Bisimulation
        } else {
            BoundsPrecision::Reachability
        });
        let reductions = if is_prover { self.reductions.clone() } else { Arc::default() };
        let abstraction = job.abstraction(&self.assumptions, precision, reductions);
        let has_zones =
            job.settings.engine == Engine::Auto && entrant.kind != Representation::Zones;
        StrategySetup {
            job,
            abstraction,
            kind: entrant.kind,
            fallback: if has_zones { IntegerFallback::Zones } else { IntegerFallback::None },
            merging: match entrant.role {
                Role::Hulls => ZoneMerging::Hull,
                _ => ZoneMerging::Exact,
            },
        }
    }

    fn advance(&mut self, index: usize) -> SearchResult<Vec<(GoalId, Finding)>> {
        let own = self.entrants[index].counters.bytes.max(0) as usize;
        let budget = self.budget.less(self.bytes() - own);
        budget.check(own)?;
        let (is_forced, is_free) = (self.is_forced(), self.out_of_turn() == Some(index));
        let mut strategy = match self.entrants[index].strategy.take() {
            Some(strategy) => strategy,
            None => {
                self.entrants[index].starts += 1;
                let entrant = &self.entrants[index];
                strategy::start(
                    entrant.role,
                    self.setup(entrant),
                    &self.basis,
                    entrant.starts,
                    &budget,
                )?
            }
        };
        let entrant = &mut self.entrants[index];
        // Threads are worth starting only for a slice of some length.
        let work = policy::slice(if entrant.role == Role::Prover {
            entrant.counters.work()
        } else {
            entrant.work
        });
        let threads = if is_forced || entrant.work >= policy::LARGE / 2 { self.threads } else { 1 };
        let findings = strategy.advance(&WorkSlice { work, threads, budget });
        let before = std::mem::replace(&mut entrant.counters, strategy.counters());
        // Work stands for time, and the ranks of a cluster do theirs at once.
        let ranks = strategy.distribution().map_or(1, |it| it.processes as u64);
        let done = (entrant.counters.work().saturating_sub(before.work()) / ranks).max(1);
        match entrant.role {
            Role::Prover => self.proving += done,
            _ if is_free => {}
            _ => self.seeking += done,
        }
        (entrant.work, entrant.strategy) = (entrant.work + done, Some(strategy));
        findings
    }
}

impl Entrant<'_> {
    fn reset(&mut self) {
        (self.strategy, self.counters) = (None, SearchCounters::default());
    }
}
