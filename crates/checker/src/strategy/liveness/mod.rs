//! Maximal paths along which a condition always holds: `E[]`, and so `A<>` and `-->`.
//!
//! A depth-first search looks for a cycle of equal states, an endless delay or a deadlock. A state all
//! of whose successors have been searched is *finished*: no such path starts in it, nor in any state
//! that it covers. Each thread has its own stack, and they share the finished states. For `-->` the
//! exhaustive search supplies the states with the trigger.

mod graph;
mod parts;
mod search;
mod triggers;

use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use graph::LivenessGraph;
use parts::StateInConvexPart;
use search::{CycleSearch, CycleSearchOutcome, MaximalPathEnd};
use timedart_network::Ending;
use timedart_product::Transition;
use triggers::{TriggerCollector, TriggeredStates};

use super::exhaustive::PassedWaitingLoop;
use super::{Finding, StateSpaceSeen, Strategy, WorkSlice};
use crate::answer::{DistinctValues, Statistics, Witness};
use crate::budget::{Budget, SearchResult};
use crate::counters::SearchCounters;
use crate::goal::{GoalId, ObservedValues};
use crate::job::{ParentLinks, StrategySetup};
use crate::space::VectorBlock;
use crate::store::PassedWaiting;
use crate::threads::{in_parallel, lock};
use crate::trace::{Retracer, or_failure};

/// How many steps a thread takes before it checks the budget, and whether another thread has found a
/// path.
const STEPS_BETWEEN_CHECKS: usize = 64;

const GOAL: GoalId = GoalId(0);

/// The search for a maximal path that stays within a condition.
pub(crate) struct LivenessSearch<'j> {
    setup: StrategySetup<'j>,
    finished: PassedWaiting,
    searches: Vec<CycleSearch<'j>>,
    /// For `-->`: the exhaustive search for the states that satisfy the trigger. `triggered` holds
    /// those that it found in its last slice.
    trigger_search: Option<PassedWaitingLoop<'j, TriggerCollector<'j>>>,
    triggered: TriggeredStates,
    roots: Mutex<CycleSearchRoots>,
    /// Whether a maximal path that is found can be used as the trace. Under reductions it cannot,
    /// since its loop need not be a loop of the network.
    keeps_path: bool,
}

/// The states that depth-first searches start from, as positions in `triggered`. Those before `next`
/// have been handed out.
#[derive(Default)]
struct CycleSearchRoots {
    next: usize,
    /// The start states that some thread is still searching from. A thread that finds no unused
    /// start state joins the search from one of these.
    open: Vec<usize>,
}

impl<'j> LivenessSearch<'j> {
    pub(crate) fn new(setup: StrategySetup<'j>, budget: &Budget) -> SearchResult<Self> {
        let (compiled, reductions) = (setup.job.goals.only(), &setup.abstraction.reductions);
        let keeps_path = setup.job.settings.shows_run
            && reductions.symmetry().is_none()
            && !reductions.has_dead_variables();
        let links = if keeps_path { ParentLinks::Any } else { ParentLinks::None };
        let trigger_search = compiled
            .trigger
            .map(|_| PassedWaitingLoop::new(setup.clone(), links, TriggerCollector::new, budget))
            .transpose()?;
        let finished = setup.passed_set(setup.words() + usize::from(compiled.goal.is_timed()));
        let roots = CycleSearchRoots {
            next: 0,
            open: Vec::from_iter(trigger_search.is_none().then_some(0)),
        };
        Ok(LivenessSearch {
            setup,
            finished,
            searches: Vec::new(),
            trigger_search,
            triggered: TriggeredStates::default(),
            roots: roots.into(),
            keeps_path,
        })
    }

    fn has_roots(&mut self) -> bool {
        let roots = lock(&self.roots);
        roots.next < self.triggered.len() || !roots.open.is_empty()
    }

    /// Runs the depth-first searches on all threads. Gives the first maximal path that one finds, with
    /// its root.
    fn search(&mut self, slice: &WorkSlice) -> SearchResult<Option<(usize, CycleSearchOutcome)>> {
        for number in self.searches.len()..slice.threads {
            self.searches.push(CycleSearch::new(
                &self.setup,
                &self.finished,
                number,
                &slice.budget,
            ));
        }
        let held = self.counters().memory() - self.finished.bytes();
        self.finished.collect_garbage(&slice.budget.less(held))?;
        let LivenessSearch { searches, finished, triggered, roots, trigger_search, .. } = self;
        let (has_trigger, is_over) = (trigger_search.is_some(), AtomicBool::new(false));
        let ends = in_parallel(searches, |search| {
            let until = search.counters.work() + slice.work.div_ceil(slice.threads as u64);
            let stack_before = search.bytes();
            let mut proceed = || -> SearchResult<Option<(usize, CycleSearchOutcome)>> {
                while search.counters.work() < until && !is_over.load(Relaxed) {
                    // For the memory limit, each other thread's stack is assumed to have grown as
                    // much as this thread's.
                    let stacks = search.bytes().saturating_sub(stack_before) * slice.threads;
                    slice.budget.check(held + stacks + finished.bytes())?;
                    let Some(root) = search.root.or_else(|| lock(roots).take(triggered)) else {
                        break;
                    };
                    if search.root.is_none() {
                        search.start(root, has_trigger.then(|| triggered.get(root)), finished)?;
                    }
                    match search.proceed(STEPS_BETWEEN_CHECKS, finished, &slice.budget)? {
                        CycleSearchOutcome::Paused => {}
                        CycleSearchOutcome::Finished => {
                            lock(roots).open.retain(|&open| open != root)
                        }
                        progress => return Ok(Some((root, progress))),
                    }
                }
                Ok(None)
            };
            let end = proceed();
            is_over.fetch_or(!matches!(end, Ok(None)), Relaxed);
            end
        });
        // A path settles the goal, so it takes precedence over a limit or an error in another thread.
        let mut ends: Vec<_> = ends.into_iter().filter_map(Result::transpose).collect();
        ends.sort_by_key(|end| !matches!(end, Ok((_, CycleSearchOutcome::Found(..)))));
        ends.into_iter().next().transpose()
    }

    /// Once all start states have been searched, continues the exhaustive search for more states
    /// that satisfy the left side of `-->`. If there are no more, there is no maximal path, and
    /// that finding is returned.
    fn refill(&mut self, slice: &WorkSlice) -> SearchResult<Option<Finding>> {
        let inexact = self.searches.iter().find_map(|search| search.expander.inexact);
        let held = self.counters().bytes;
        let Some(trigger_search) = &mut self.trigger_search else {
            return Ok(Some(Finding::Recorded(
                ObservedValues { inexact, ..ObservedValues::default() },
                StateSpaceSeen::Part,
            )));
        };
        if trigger_search.is_idle() {
            let mut record = ObservedValues {
                inexact: inexact.or(trigger_search.inexact()),
                ..ObservedValues::default()
            };
            for triggers in trigger_search.visitors() {
                record.unreached_premises.merge(triggers.premises.unreached());
            }
            return Ok(Some(match trigger_search.error() {
                Some(error) => Finding::Fault(error.fault.clone(), None),
                None => Finding::Recorded(
                    record,
                    StateSpaceSeen::Whole(trigger_search.locations(
                        &slice.budget.less(held as usize - trigger_search.counters().memory()),
                    )),
                ),
            }));
        }
        let budget = slice.budget.less((held - trigger_search.counters().bytes) as usize);
        let slice = WorkSlice { budget, ..*slice };
        trigger_search.add_workers(&slice, TriggerCollector::new);
        trigger_search.run(&slice)?;
        // The searches from all start states have finished. A thread that had only joined another's
        // search may still have a stack, which is no longer needed.
        self.searches.iter_mut().for_each(CycleSearch::abandon);
        self.triggered.clear();
        for triggers in trigger_search.visitors() {
            self.triggered.append(&mut triggers.found);
        }
        *lock(&self.roots) = CycleSearchRoots::default();
        Ok(None)
    }

    /// Rebuilds the path that a depth-first search has found, from the position of each step among its
    /// siblings, and computes its delays.
    fn witness(
        &self,
        root: usize,
        ordinals: &[usize],
        end: MaximalPathEnd,
        budget: &Budget,
    ) -> SearchResult<Witness> {
        let (mut retracer, mut graph) =
            (Retracer::new(&self.setup, budget)?, LivenessGraph::new(&self.setup, budget));
        if let Some((trigger_search, link)) = self
            .trigger_search
            .as_ref()
            .and_then(|trigger_search| Some((trigger_search, self.triggered.get(root).link?)))
        {
            retracer.follow(&trigger_search.path_to(link))?;
        }
        let (mut part, mut instants) = (0, Vec::new());
        for (step, &ordinal) in ordinals.iter().enumerate() {
            budget.check(retracer.path.bytes())?;
            let (mut all, Retracer { expander, state, .. }) = (Vec::new(), &mut retracer);
            let emit = &mut |node: StateInConvexPart| {
                all.push(OwnedStateInConvexPart::from(node));
                Ok(())
            };
            match (step, &self.trigger_search) {
                (0, None) => graph.initial_nodes(expander, emit)?,
                (0, Some(_)) => graph.triggered_nodes(expander, state, emit)?,
                _ => graph.successors(expander, (part, state), emit)?,
            }
            let OwnedStateInConvexPart { transition, part: next, state, guards } =
                all.swap_remove(ordinal);
            // A path from the initial state already begins with the initial resets, so that first step
            // is not added again.
            if step > 0 || self.trigger_search.is_some() {
                let guard = guards.first().unwrap_or(&transition.guard);
                retracer.path.push(
                    retracer.expander.successors.context(),
                    (guard, &transition.resets, &transition.edges),
                    |it| it,
                );
            }
            guards.iter().skip(1).for_each(|guard| {
                retracer.path.push(&transition.context, (guard, &[], &[]), |it| it)
            });
            retracer.move_to(&transition.target, state, &[])?;
            instants.push(retracer.path.len());
            part = next;
        }
        let path = match end {
            MaximalPathEnd::Loop(steps) => retracer
                .finish(true.into(), Ending::Loop { start: instants[steps - 1], zeno: false })?,
            MaximalPathEnd::Dead(last, ending) => retracer.finish(last, ending)?,
        };
        path.witness(self.setup.job.goals.only().goal.claim(), budget)
    }
}

/// A [`StateInConvexPart`] that owns its data.
struct OwnedStateInConvexPart {
    transition: Transition,
    part: usize,
    state: Vec<VectorBlock>,
    guards: Vec<Vec<timedart_product::Constraint>>,
}

impl From<StateInConvexPart<'_>> for OwnedStateInConvexPart {
    fn from(
        StateInConvexPart { transition, part, symbolic, guards }: StateInConvexPart,
    ) -> OwnedStateInConvexPart {
        OwnedStateInConvexPart {
            transition: transition.clone(),
            part,
            state: symbolic.state.to_vec(),
            guards: guards.to_vec(),
        }
    }
}

impl Strategy for LivenessSearch<'_> {
    fn advance(&mut self, slice: &WorkSlice) -> SearchResult<Vec<(GoalId, Finding)>> {
        let finding = match self.has_roots() {
            false => self.refill(slice)?,
            true => self.search(slice)?.map(|(root, progress)| match progress {
                CycleSearchOutcome::Found(ordinals, end) => Finding::Reached(
                    self.keeps_path
                        .then(|| or_failure(self.witness(root, &ordinals, end, &slice.budget))),
                ),
                _ => Finding::Imprecise,
            }),
        };
        Ok(finding.map(|finding| (GOAL, finding)).into_iter().collect())
    }

    fn counters(&self) -> SearchCounters {
        let mut counters: SearchCounters = self.searches.iter().map(|search| search.counters).sum();
        let stacks: usize = self.searches.iter().map(CycleSearch::bytes).sum();
        counters.bytes += (stacks + self.finished.bytes() + self.triggered.bytes()) as i64;
        if let Some(trigger_search) = &self.trigger_search {
            counters += trigger_search.counters();
            counters.discrete = trigger_search.counters().discrete;
        }
        counters
    }

    fn statistics(&self) -> Statistics {
        self.setup.statistics(&self.counters())
    }

    fn widest_variables(&self) -> Vec<DistinctValues> {
        self.trigger_search.as_ref().map(PassedWaitingLoop::widest_variables).unwrap_or_default()
    }
}

impl CycleSearchRoots {
    fn take(&mut self, triggered: &TriggeredStates) -> Option<usize> {
        if self.next < triggered.len() {
            self.open.push(self.next);
            self.next += 1;
        }
        self.open.last().copied()
    }
}
