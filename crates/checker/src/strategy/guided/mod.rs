//! Guided search: best first over darts or zones, by an [estimate](estimate) of the distance to the
//! goal.
//!
//! It finds runs in which many conditions must come together, which a random walk seldom achieves. A
//! state with thousands of successors is expanded a few actions at a time, the most promising first.
//! The search restarts with other tie-breaks and a growing allowance of work, so that it does not stay
//! in a dead end for long.

mod estimate;

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use estimate::{DistanceEstimate, IntegerDistanceMetric};
use fastrand::Rng;
use timedart_network::{Claim, Ending};
use timedart_product::{ActionId, hash_words};

use super::falsifier::{Falsifier, FoundRun, LubySequence};
use crate::answer::Failure;
use crate::budget::{Budget, SearchResult, SearchStop};
use crate::counters::SearchCounters;
use crate::expander::{FailingAction, IntegerFallback, StateExpander, Successor};
use crate::goal::{GoalHit, GoalId, GoalObserver, Objective};
use crate::job::StrategySetup;
use crate::options::Search;
use crate::policy;
use crate::space::{ExpandedStates, StateBatch, VectorBlock};
use crate::store::{PassedWaiting, StateId, StoreAccess, SuccessorId, SymbolicStateList};
use crate::trace::Retracer;

/// Guided search runs in attempts, each from the initial state. This is the work of the shortest
/// attempt, which is extended whenever the attempt comes closer to the goal than before.
const SHORTEST_ATTEMPT: u64 = 1 << 14;

/// How many actions are fired in one visit to a state: few if the estimate says that they lead closer
/// to the goal, and more if it says nothing.
const PROMISING_ACTIONS_PER_VISIT: usize = 2;
const OTHER_ACTIONS_PER_VISIT: usize = 24;

/// The most memory that one attempt of the guided search may take before it restarts.
const MOST_BYTES: usize = 256 << 20;

/// One thread's best-first search.
pub(crate) struct GuidedSearch<'j> {
    setup: StrategySetup<'j>,
    expander: StateExpander<'j>,
    observer: GoalObserver<'j>,
    rng: Rng,
    lengths: LubySequence,
    /// The goal that the current attempt heads for, with its estimate of the distance.
    target: Option<(GoalId, DistanceEstimate<'j>)>,
    attempt: Option<GuidedAttempt>,
    /// For each goal and each metric, the least estimate that any attempt has reached.
    closest: Vec<[u32; 2]>,
    is_promising: bool,
    state: Vec<VectorBlock>,
    ranked: Vec<(i64, u64, ActionId)>,
    counters: SearchCounters,
}

/// One best-first search from the initial state, until the next restart.
struct GuidedAttempt {
    seen: PassedWaiting,
    access: StoreAccess,
    /// The clock values of the nodes.
    entries: SymbolicStateList,
    nodes: Vec<GuidedSearchNode>,
    /// A priority queue of (priority, node, how many of the node's actions have been fired). Among
    /// equal priorities the newest node comes first.
    queue: BinaryHeap<(Reverse<i64>, u32, u32)>,
    metric: IntegerDistanceMetric,
    /// How much each step from the start adds to a node's priority, where one unit of the estimate
    /// adds 16.
    step_cost: i64,
    salt: u64,
    closest: u32,
    /// The work that the attempt may do without coming closer to the goal. `start` and `end` are
    /// the thread's total work when the attempt began, and when it will be given up.
    patience: u64,
    start: u64,
    end: u64,
}

/// A state that an attempt has reached, with the step from its parent and its estimated distance to
/// the goal.
#[derive(Clone, Copy)]
struct GuidedSearchNode {
    discrete: StateId,
    /// The position of the node's dart or zone in the attempt's `entries`.
    entry: usize,
    parent: Option<u32>,
    via: SuccessorId,
    depth: u32,
    estimate: u32,
}

impl<'j> Falsifier<'j> for GuidedSearch<'j> {
    const STRATEGY: Search = Search::Guided;

    fn new(setup: &StrategySetup<'j>, seed: u64, budget: &Budget) -> Self {
        GuidedSearch {
            expander: setup.expander(budget),
            observer: setup.observer(),
            setup: setup.clone(),
            rng: Rng::with_seed(seed),
            lengths: LubySequence::new(),
            target: None,
            attempt: None,
            closest: vec![[u32::MAX; 2]; setup.job.goals.len()],
            is_promising: false,
            state: Vec::new(),
            ranked: Vec::new(),
            counters: SearchCounters::default(),
        }
    }

    fn search(&mut self, until: u64, budget: &Budget) -> SearchResult<Option<FoundRun>> {
        self.observer.resume();
        self.is_promising = false;
        while self.counters.work() < until {
            budget.poll()?;
            let is_wanted =
                self.target.as_ref().is_some_and(|it| self.setup.job.goals.is_open(it.0));
            let goes_on = |it: &GuidedAttempt| {
                is_wanted
                    && self.counters.work() < it.end
                    && it.bytes() < MOST_BYTES.min(budget.scratch())
            };
            let mut attempt = match self.attempt.take().filter(goes_on) {
                Some(attempt) => attempt,
                None => self.restart()?,
            };
            // An empty queue means that the attempt has seen every state, so another attempt would
            // find nothing either.
            let (_, node, fired) = attempt.queue.pop().ok_or(Failure::NotFound(Search::Guided))?;
            let found = self.visit(&mut attempt, node, fired as usize, budget)?;
            self.counters += self.expander.take_counters();
            self.counters.bytes = attempt.bytes() as i64;
            if found.is_some() {
                return Ok(found);
            }
            if let Some((goal, _)) = &self.target {
                let closest = &mut self.closest[goal.0][attempt.metric as usize];
                self.is_promising |= attempt.closest < *closest;
                *closest = attempt.closest.min(*closest);
            }
            self.attempt = Some(attempt);
            if self.setup.fallback == IntegerFallback::Zones
                && policy::resets_multiply_darts(&self.counters)
            {
                return Err(Box::new(SearchStop::NeedsZones));
            }
        }
        Ok(None)
    }

    fn counters(&self) -> SearchCounters {
        self.counters
    }

    fn is_promising(&self) -> bool {
        self.is_promising
    }
}

impl GuidedSearch<'_> {
    /// Starts an attempt for the next open goal.
    fn restart(&mut self) -> SearchResult<GuidedAttempt> {
        let (job, last) = (self.setup.job, self.target.as_ref().map(|it| it.0));
        let open = job.goals.open().filter(|(_, goal)| matches!(goal.objective, Objective::Reach));
        let later = open.clone().find(|(id, _)| last.is_some_and(|last| id.0 > last.0));
        if let Some((id, goal)) = later.or(open.clone().next()).filter(|it| Some(it.0) != last) {
            self.target =
                Some((id, DistanceEstimate::new(job.automaton.network(), goal.condition)));
        }
        let seen = self.setup.passed_set(self.setup.words());
        let patience = SHORTEST_ATTEMPT * self.lengths.next();
        let mut attempt = GuidedAttempt {
            access: self.setup.access(&seen),
            seen,
            entries: SymbolicStateList::default(),
            nodes: Vec::new(),
            queue: BinaryHeap::new(),
            metric: if self.rng.bool() {
                IntegerDistanceMetric::Difference
            } else {
                IntegerDistanceMetric::Bits
            },
            step_cost: [0, 0, 1, 4][self.rng.usize(..4)],
            salt: self.rng.u64(..),
            closest: u32::MAX,
            patience,
            start: self.counters.work(),
            end: self.counters.work() + patience,
        };
        let GuidedSearch { expander, target, counters, .. } = self;
        let (_, estimate) =
            target.as_mut().expect("guided search runs only for open goals that it serves");
        expander.initial(|successor| attempt.add(&successor, None, estimate, counters))?;
        Ok(attempt)
    }

    /// Tests the goals in a node on its first visit, and fires its next few actions.
    fn visit(
        &mut self,
        attempt: &mut GuidedAttempt,
        number: u32,
        fired: usize,
        budget: &Budget,
    ) -> SearchResult<Option<FoundRun>> {
        let node = attempt.nodes[number as usize];
        let entry = attempt.entries.get(node.entry);
        entry.symbolic.state.clone_into(&mut self.state);
        self.expander.enter(attempt.access.decode(&attempt.seen, node.discrete))?;
        if fired == 0
            && let Some(found) = self.test_goals(attempt, number, budget)?
        {
            return Ok(Some(found));
        }
        let GuidedSearch { expander, target, counters, ranked, state, .. } = self;
        let (_, estimate) = target.as_mut().expect("an attempt has a goal");
        ranked.clear();
        ranked.extend(expander.list()?.map(|action| {
            let tie_break =
                hash_words(&[attempt.salt ^ u64::from(number) << 32 ^ u64::from(action.0)]);
            (estimate.foreseen_change(expander.successors.edges(action)), tie_break, action)
        }));
        counters.effort += ranked.len() as u64 / 4;
        let wanted = (fired + OTHER_ACTIONS_PER_VISIT + 1).min(ranked.len());
        if wanted < ranked.len() {
            ranked.select_nth_unstable_by_key(wanted, |it| (it.0, it.1));
        }
        ranked[..wanted].sort_unstable_by_key(|it| (it.0, it.1));
        let rest = &ranked[fired..wanted];
        let count = rest.first().map_or(0, |first| {
            rest.iter()
                .take(if first.0 < 0 {
                    PROMISING_ACTIONS_PER_VISIT
                } else {
                    OTHER_ACTIONS_PER_VISIT
                })
                .take_while(|it| it.0 == first.0)
                .count()
        });
        if let Some(next) = rest.get(count) {
            attempt.queue.push((
                Reverse(attempt.priority(&node) + 16 * next.0),
                number,
                (fired + count) as u32,
            ));
        }
        let mut emit =
            |successor: Successor| attempt.add(&successor, Some(number), estimate, counters);
        let mut failing = None;
        for &(.., action) in rest[..count].iter().rev() {
            failing = failing.or(expander.follow(action, StateBatch::of(state), &mut emit)?);
        }
        if fired == 0 {
            expander.wait(StateBatch::of(state), &mut emit)?;
            expander.counters.explored += 1;
        }
        let Some(FailingAction { fault, action, .. }) = failing else { return Ok(None) };
        let path = self.retrace(attempt, number, budget)?.finish_with_fault(action)?;
        Ok(Some(FoundRun::Fault(fault, path.witness(Claim::Faults, budget)?)))
    }

    fn test_goals(
        &mut self,
        attempt: &GuidedAttempt,
        number: u32,
        budget: &Budget,
    ) -> SearchResult<Option<FoundRun>> {
        let (StateExpander { successors, space, .. }, mut reached) = (&mut self.expander, None);
        self.observer.observe(
            successors,
            &ExpandedStates(&**space, StateBatch::of(&self.state)),
            false,
            budget,
            |goal, hit| {
                if let GoalHit::Reached(_, last) = hit {
                    reached = Some((goal, last));
                }
            },
        )?;
        let Some((goal, last)) = reached else { return Ok(None) };
        let claim = self.setup.job.goals.get(goal).goal.claim();
        let path = self.retrace(attempt, number, budget)?.finish(last, Ending::Reached)?;
        match path.witness(claim, budget) {
            // With stopwatches this path may have no real run. Another path may have one, so the
            // search goes on.
            Err(stop) if matches!(*stop, SearchStop::Failed(Failure::Stopwatches(_))) => Ok(None),
            witness => Ok(Some(FoundRun::Goal(goal, witness?))),
        }
    }

    fn retrace<'s>(
        &'s self,
        attempt: &GuidedAttempt,
        number: u32,
        budget: &'s Budget,
    ) -> SearchResult<Retracer<'s>> {
        let node = |number: u32| attempt.nodes[number as usize];
        let line = std::iter::successors(Some(node(number)), |child| child.parent.map(node));
        let mut steps: Vec<_> =
            line.filter(|node| node.parent.is_some()).map(|node| node.via).collect();
        steps.reverse();
        let mut retracer = Retracer::new(&self.setup, budget)?;
        retracer.follow(&steps).map(|()| retracer)
    }
}

impl GuidedAttempt {
    fn bytes(&self) -> usize {
        self.seen.bytes()
            + self.entries.bytes()
            + self.nodes.capacity() * (size_of::<GuidedSearchNode>() + 16)
    }

    fn priority(&self, node: &GuidedSearchNode) -> i64 {
        16 * i64::from(node.estimate) + self.step_cost * i64::from(node.depth)
    }

    fn add(
        &mut self,
        successor: &Successor,
        parent: Option<u32>,
        estimate: &mut DistanceEstimate,
        counters: &mut SearchCounters,
    ) -> SearchResult {
        let target = &successor.transition.target;
        let discrete = self.access.intern(&self.seen, target, counters)?;
        if !self.access.insert(&self.seen, discrete, successor.symbolic, counters)? {
            return Ok(());
        }
        let depth = parent.map_or(0, |parent| self.nodes[parent as usize].depth + 1);
        let node = GuidedSearchNode {
            discrete,
            entry: self.entries.end(),
            parent,
            via: successor.via,
            depth,
            estimate: estimate.of(target, self.metric),
        };
        self.entries.push(successor.symbolic.into());
        counters.effort += 4 + estimate.size as u64 / 16;
        if node.estimate < self.closest {
            // An attempt that has made progress for a long time gets as much work again, so that the
            // first plateau does not end it.
            let earned = (counters.work() - self.start).max(64 * estimate.size as u64);
            self.closest = node.estimate;
            self.end = counters.work() + self.patience.max(earned);
        }
        self.queue.push((Reverse(self.priority(&node)), self.nodes.len() as u32, 0));
        self.nodes.push(node);
        Ok(())
    }
}
