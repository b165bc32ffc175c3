//! Exhaustive search: the passed-waiting loop of the paper, over darts, zones or points, on any number
//! of threads.
//!
//! A search for a verdict keeps no trail. Where a run is wanted, a second search that keeps one is
//! asked for the same goal.

mod census;
mod leader;
mod share;
mod shared_slice;
mod successor_buffer;
mod worker;

use leader::{Elsewhere, Leader};
pub(crate) use share::Share;
use shared_slice::SharedSlice;
use timedart_network::{Claim, Ending, Fault};
use timedart_product::{ActionId, ClockFormula, StatePacking};
use worker::SearchWorker;
pub(super) use worker::{StateVisitor, VisitedStates};

use super::{Finding, KeptRun, StatesSeen, Strategy, WorkSlice, in_parallel};
use crate::answer::Spread;
use crate::budget::{Budget, SearchResult};
use crate::cluster::Basis;
use crate::counters::SearchCounters;
use crate::goal::{GoalHit, GoalId, GoalObserver, ObservedValues};
use crate::job::{ParentLinks, StrategySetup};
use crate::policy::SHARDS_PER_THREAD;
use crate::store::{LinkId, PassedWaiting, SuccessorId, WaitingOrder};
use crate::trace::Retracer;

/// The loop, with a visitor of the states for each thread.
pub(super) struct PassedWaitingLoop<'j, V> {
    pub(super) setup: StrategySetup<'j>,
    list: PassedWaiting,
    packing: StatePacking,
    workers: Vec<SearchWorker<'j, V>>,
    counters: SearchCounters,
    keeps_links: bool,
    /// The first run-time error of the model. After it the states that wait are still visited, but
    /// not expanded: UPPAAL tests a state as it makes it, so it would have seen those before.
    fault: Option<RuntimeErrorSite>,
    /// Where this is the leader's share of a search on a cluster, the other shares.
    elsewhere: Option<Elsewhere>,
}

/// A run-time error of the model, and where it was met.
pub(super) struct RuntimeErrorSite {
    pub(super) fault: Box<Fault>,
    from: Option<LinkId>,
    action: ActionId,
}

/// The loop with the goals' observer as its visitor.
pub(super) struct ExhaustiveSearch<'j>(PassedWaitingLoop<'j, GoalVisitor<'j>>);

struct GoalVisitor<'j> {
    observer: GoalObserver<'j>,
    hits: Vec<(GoalId, GoalHit, Option<LinkId>)>,
}

/// The search for the goals of a job, on all ranks if there is a cluster that can share it.
pub(super) fn start<'j>(
    setup: StrategySetup<'j>,
    basis: &Basis,
    budget: &Budget,
) -> SearchResult<Box<dyn Strategy + 'j>> {
    let hired = setup.job.commission.as_ref().map(|it| it.hire(&setup, basis, budget));
    Ok(match hired.transpose()?.flatten() {
        Some(hired) => Box::new(Leader::new(setup, hired, budget)?),
        None => Box::new(ExhaustiveSearch::new(setup, budget)?),
    })
}

impl<'j, V: StateVisitor> PassedWaitingLoop<'j, V> {
    pub(super) fn new(
        setup: StrategySetup<'j>,
        links: ParentLinks,
        visitor: V,
        budget: &Budget,
    ) -> SearchResult<Self> {
        let order = if links == ParentLinks::Shortest {
            WaitingOrder::Levels
        } else {
            WaitingOrder::Queued(setup.job.settings.order)
        };
        let (packing, keeps_links) = (setup.packing(), links != ParentLinks::None);
        let list = PassedWaiting::new(packing.row_words(), order);
        let mut first = SearchWorker::new(&setup, &packing, keeps_links, visitor, 0, budget);
        let counters = first.start(&list)?;
        Ok(PassedWaitingLoop {
            setup,
            list,
            packing,
            workers: vec![first],
            counters,
            keeps_links,
            fault: None,
            elsewhere: None,
        })
    }

    /// Does a slice of work, or less if a visitor has something to report.
    pub(super) fn advance(
        &mut self,
        slice: &WorkSlice,
        visitor: impl Fn(&StrategySetup<'j>) -> V,
    ) -> SearchResult {
        self.add_workers(slice, visitor);
        self.run(slice, self.fault.is_none())
    }

    fn add_workers(&mut self, slice: &WorkSlice, visitor: impl Fn(&StrategySetup<'j>) -> V) {
        if self.workers.len() < slice.threads {
            self.list.split(slice.threads * SHARDS_PER_THREAD);
            self.counters.bytes = self.list.each().map(|shard| shard.bytes() as i64).sum();
        }
        for number in self.workers.len()..slice.threads {
            let visitor = visitor(&self.setup);
            self.workers.push(SearchWorker::new(
                &self.setup,
                &self.packing,
                self.keeps_links,
                visitor,
                number,
                &slice.budget,
            ));
        }
    }

    fn run(&mut self, slice: &WorkSlice, expands: bool) -> SearchResult {
        let shared = SharedSlice::new(&self.list, &self.packing, self.counters, slice, expands);
        let ends = in_parallel(&mut self.workers, |worker| worker.run(&shared));
        self.counters = shared.counters();
        for worker in &mut self.workers {
            self.fault = self.fault.take().or(worker.fault.take());
        }
        ends.into_iter().collect()
    }

    pub(super) fn is_exhausted(&self) -> bool {
        self.is_idle() && self.elsewhere.as_ref().is_none_or(|others| others.is_exhausted)
    }

    fn is_idle(&self) -> bool {
        self.list.each().all(|shard| shard.is_idle())
    }

    pub(super) fn visitors(&mut self) -> impl Iterator<Item = &mut V> {
        self.workers.iter_mut().map(|worker| &mut worker.visitor)
    }

    pub(super) fn fault(&self) -> Option<&RuntimeErrorSite> {
        self.fault.as_ref()
    }

    pub(super) fn counters(&self) -> SearchCounters {
        SearchCounters { bytes: self.counters.bytes + self.packing.bytes() as i64, ..self.counters }
    }

    /// Why finding nothing proves nothing, whatever the goal.
    pub(super) fn inexact(&self) -> Option<crate::expander::InexactReason> {
        self.workers.iter().find_map(SearchWorker::inexact)
    }

    /// The steps from the initial state to one of the trail.
    pub(super) fn path_to(&self, state: LinkId) -> Vec<SuccessorId> {
        self.list.path_to(state)
    }

    /// What it has seen, once nothing waits.
    pub(super) fn coverage(&self) -> StatesSeen {
        StatesSeen::Whole(self.locations() + self.elsewhere.as_ref().map_or(0, |it| it.locations))
    }

    fn locations(&self) -> u64 {
        census::count(
            self.setup.job.automaton.network(),
            &self.list,
            &self.packing,
            self.counters.discrete,
        )
    }

    pub(super) fn spread(&self) -> Vec<Spread> {
        census::spread(
            self.setup.job.automaton.network(),
            &self.list,
            &self.packing,
            self.counters.discrete,
        )
    }

    fn evidence(&self, state: Option<LinkId>, end: RunEnd, budget: &Budget) -> KeptRun {
        let budget = budget.less(self.counters().bytes as usize);
        let witness = state.map(|state| {
            let mut retracer = Retracer::new(&self.setup, &budget)?;
            retracer.follow(&match &self.elsewhere {
                Some(others) => others.path_to(state, &self.list, &budget)?,
                None => self.path_to(state),
            })?;
            match end {
                RunEnd::Goal(formula, claim) => {
                    retracer.finish(formula, Ending::Reached)?.witness(claim, &budget)
                }
                RunEnd::QueryFault => retracer
                    .finish(true.into(), Ending::Fault(Vec::new()))?
                    .witness(Claim::Faults, &budget),
                RunEnd::ModelFault(action) => {
                    retracer.finish_with_fault(action)?.witness(Claim::Faults, &budget)
                }
            }
        });
        witness.map(crate::trace::or_failure)
    }
}

/// How a run ends, after its last state.
enum RunEnd {
    Goal(ClockFormula, Claim),
    QueryFault,
    ModelFault(ActionId),
}

impl<'j> ExhaustiveSearch<'j> {
    pub(super) fn new(setup: StrategySetup<'j>, budget: &Budget) -> SearchResult<Self> {
        let links = setup.job.settings.links;
        ExhaustiveSearch::with_links(setup, links, budget)
    }

    pub(super) fn with_links(
        setup: StrategySetup<'j>,
        links: ParentLinks,
        budget: &Budget,
    ) -> SearchResult<Self> {
        let visitor = GoalVisitor::new(&setup);
        PassedWaitingLoop::new(setup, links, visitor, budget).map(ExhaustiveSearch)
    }

    fn record(&mut self, goal: GoalId) -> ObservedValues {
        let mut record = ObservedValues { inexact: self.0.inexact(), ..ObservedValues::default() };
        self.0.visitors().for_each(|visitor| {
            record.merge(std::mem::take(&mut visitor.observer.records[goal.0]))
        });
        record
    }

    fn finding(
        &mut self,
        goal: GoalId,
        hit: GoalHit,
        state: Option<LinkId>,
        budget: &Budget,
    ) -> Finding {
        match hit {
            GoalHit::Reached(_, formula) => {
                let claim = Claim::Reaches(self.0.setup.job.goals.get(goal).goal.condition.clone());
                Finding::Reached(self.0.evidence(state, RunEnd::Goal(formula, claim), budget))
            }
            GoalHit::Fault(fault) => {
                Finding::Fault(fault, self.0.evidence(state, RunEnd::QueryFault, budget))
            }
            GoalHit::Imprecise => Finding::Imprecise,
            GoalHit::Extreme => Finding::Recorded(self.record(goal), StatesSeen::Part),
        }
    }

    /// What a slice has found, given how it has ended.
    fn findings(
        &mut self,
        advanced: SearchResult,
        budget: &Budget,
    ) -> SearchResult<Vec<(GoalId, Finding)>> {
        let mut hits: Vec<_> =
            self.0.visitors().flat_map(|visitor| visitor.hits.drain(..)).collect();
        hits.sort_by_key(|(goal, ..)| goal.0);
        hits.dedup_by_key(|(goal, ..)| *goal);
        let findings = hits
            .into_iter()
            .map(|(goal, hit, state)| (goal, self.finding(goal, hit, state, budget)));
        let mut findings: Vec<_> = findings.collect();
        let rest = self
            .0
            .setup
            .job
            .goals
            .open_ids()
            .into_iter()
            .filter(|goal| findings.binary_search_by_key(&goal.0, |it| it.0.0).is_err());
        let rest: Vec<_> = rest.collect();
        match self.0.fault() {
            _ if rest.is_empty() => {}
            Some(RuntimeErrorSite { fault, from, action })
                if advanced.is_err() || from.is_some() || self.0.is_exhausted() =>
            {
                let evidence = self.0.evidence(*from, RunEnd::ModelFault(*action), budget);
                findings.extend(
                    rest.into_iter()
                        .map(|goal| (goal, Finding::Fault(fault.clone(), evidence.clone()))),
                );
            }
            // What was sighted before the search stopped is sighted again, or else is lost with it.
            _ if advanced.is_err() => advanced?,
            None if self.0.is_exhausted() => {
                let coverage = self.0.coverage();
                findings.extend(
                    rest.into_iter()
                        .map(|goal| (goal, Finding::Recorded(self.record(goal), coverage))),
                );
            }
            _ => {}
        }
        Ok(findings)
    }
}

impl Strategy for ExhaustiveSearch<'_> {
    fn advance(&mut self, slice: &WorkSlice) -> SearchResult<Vec<(GoalId, Finding)>> {
        self.0.visitors().for_each(|visitor| visitor.observer.resume());
        let advanced = self.0.advance(slice, GoalVisitor::new);
        self.findings(advanced, &slice.budget)
    }

    fn counters(&self) -> SearchCounters {
        self.0.counters()
    }

    fn spread(&self) -> Vec<Spread> {
        self.0.spread()
    }
}

impl<'j> GoalVisitor<'j> {
    fn new(setup: &StrategySetup<'j>) -> Self {
        GoalVisitor { observer: setup.observer(), hits: Vec::new() }
    }
}

impl StateVisitor for GoalVisitor<'_> {
    #[inline]
    fn prunes(&self, states: &dyn crate::space::ClockSets) -> bool {
        self.observer.prunes(states)
    }

    #[inline]
    fn visit(&mut self, visit: VisitedStates) -> SearchResult {
        let VisitedStates { successors, states, again, budget, .. } = visit;
        let place = |index| visit.keeps_links.then(|| LinkId::of(states.1.get(index)));
        self.observer.observe(successors, states, again, budget, |goal, hit| {
            let index = if let GoalHit::Reached(index, _) = hit { index } else { 0 };
            self.hits.push((goal, hit, place(index)));
        })
    }

    fn has_news(&self) -> bool {
        !self.hits.is_empty()
    }
}
