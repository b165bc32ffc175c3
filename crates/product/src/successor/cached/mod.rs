//! Remembers the actions and transitions of discrete states, for other states that must have the same.
//!
//! [`listings`] saves evaluating guards and invariants, and [`arrivals`] saves working out what an action
//! does to the clocks. An action's updates are always run, and a run-time error is never remembered.
//!
//! Models with priorities or clock differences get no cache, since their actions depend on the updates
//! or on hidden variables.

mod arrivals;
mod listings;
mod steps;

use std::sync::atomic::AtomicBool;

use arrivals::{CachedClockStep, ClockStepCache};
use listings::ActionListCache;
use steps::{ClockContextId, ClockStepTable};
use timedart_network::{Reset, Word};

use super::fire::run_updates;
use super::labels::LabelEvaluator;
use super::source::SourceState;
use crate::cache::{CacheGovernor, CachePolicy};
use crate::compile::{CompiledNetwork, ReadMasks};
use crate::transition::{ActionId, ActionList, Transition, refill};

/// The cache of actions, and that of their clock steps, are each worth using only if at most this
/// percentage of the lookups miss.
const MOST_LISTING_MISSES: u32 = 45;
const MOST_ARRIVAL_MISSES: u32 = 20;

/// The caches need an analysis of what the guards read, which takes about as long as expanding this
/// many states for each edge of the model. So they start only after that many states.
const ANALYSIS_STATES_PER_EDGE: usize = 8;

/// One thread's cache of actions and transitions.
pub(super) struct TransitionCache<'a> {
    reads: &'a ReadMasks,
    listings: ActionListCache,
    listing_governor: CacheGovernor,
    arrivals: ClockStepCache,
    /// Pauses the cache of clock steps while it misses too often. The cache of actions is then not
    /// used either.
    arrival_governor: CacheGovernor,
    steps: ClockStepTable,
    /// Whether something has been added since the size was last checked.
    has_grown: bool,
    source: CachedSource,
    /// The cached outcome of the last action that [`Self::refire`] has looked up.
    refired: CachedClockStep,
    /// The buffer in which updates run. To save a copy, it is lent to the transition of `refired` as that
    /// transition's target, and taken back before the next update.
    target: Vec<Word>,
    resets: Vec<Reset>,
}

/// A [`TransitionCache`] that is set up once a search has become large enough to pay for the analysis.
pub(super) struct DeferredCache<'a> {
    policy: CachePolicy,
    allowance: usize,
    cancel: &'a AtomicBool,
    /// The number of states that must still be expanded before the cache is set up.
    delay: usize,
}

/// What the cache knows about the discrete state whose successors are being computed.
#[derive(Clone, Copy, PartialEq, Eq)]
enum CachedSource {
    /// No cache is used for this state.
    Bypassed,
    /// The cache of action lists is paused. Once the state's actions are listed they are still
    /// interned, so that their clock steps can be cached.
    ListingsPaused,
    /// The cache of action lists does not have this state. Once its actions are listed they are
    /// interned, and added to that cache.
    ListingMissed,
    /// The state's actions are interned, so their clock steps can be looked up. The id is that of
    /// the state's clock context.
    Interned(ClockContextId),
}

/// The result of looking up an action's transition in the cache.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum TransitionLookup {
    /// The cache has the action's transition, and [`TransitionCache::refired`] gives it.
    Known,
    /// The cache does not have the transition. It must be computed, and should then be added.
    Missed,
    /// The cache cannot be used for this action, so its transition must be computed.
    Bypassed,
}

impl<'a> DeferredCache<'a> {
    /// Schedules a cache for a model. Returns `None` if the model has priorities or clock
    /// differences, which the cache cannot handle.
    pub(super) fn new(
        labels: &LabelEvaluator,
        policy: CachePolicy,
        allowance: usize,
        cancel: &'a AtomicBool,
    ) -> Option<Self> {
        let tables = labels.tables;
        let has_differences =
            tables.has_differences || !labels.guards.assumptions.differences.pairs.is_empty();
        let delay = match policy {
            CachePolicy::Always => 0,
            CachePolicy::WhereItPays => ANALYSIS_STATES_PER_EDGE * tables.network.edges.len(),
        };
        let plan = DeferredCache { policy, allowance, cancel, delay };
        (!tables.has_priorities && !has_differences).then_some(plan)
    }

    /// Counts a state, and returns whether it is time to [`start`](Self::start).
    #[inline]
    pub(super) fn is_due(&mut self) -> bool {
        self.delay = self.delay.saturating_sub(1);
        self.delay == 0
    }

    /// Analyses the model. Gives no cache if the model is too large for that.
    #[cold]
    pub(super) fn start(&self, labels: &LabelEvaluator<'a>) -> Option<Box<TransitionCache<'a>>> {
        let reads = labels.tables.read_masks(self.cancel)?;
        Some(Box::new(TransitionCache {
            reads,
            listings: ActionListCache::default(),
            listing_governor: CacheGovernor::new(self.policy, MOST_LISTING_MISSES, self.allowance),
            arrivals: ClockStepCache::new(labels.tables, &labels.bounds, reads)?,
            arrival_governor: CacheGovernor::new(self.policy, MOST_ARRIVAL_MISSES, self.allowance),
            steps: ClockStepTable::default(),
            has_grown: false,
            source: CachedSource::Bypassed,
            refired: CachedClockStep::Blocked,
            target: Vec::new(),
            resets: Vec::new(),
        }))
    }
}

impl TransitionCache<'_> {
    /// Looks for the source's actions. If they are remembered, makes them those of `actions`, sets the
    /// source's clock context and returns true.
    #[inline(always)]
    pub(super) fn enter(
        &mut self,
        tables: &CompiledNetwork,
        source: &mut SourceState,
        actions: &mut ActionList,
    ) -> bool {
        if std::mem::take(&mut self.has_grown) {
            self.make_room(actions);
        }
        let former = std::mem::replace(&mut self.source, CachedSource::Bypassed);
        if !self.arrival_governor.allows_use() {
            return false;
        }
        if !self.listing_governor.allows_use() {
            self.source = CachedSource::ListingsPaused;
            return false;
        }
        let found = self.listings.restore(tables, self.reads, &source.state, actions);
        self.listing_governor.count(found.is_some());
        let Some(context) = found else {
            (self.source, self.has_grown) = (CachedSource::ListingMissed, true);
            return false;
        };
        self.source = CachedSource::Interned(context);
        if self.source != former {
            source.context.clone_from(self.steps.context(context));
        }
        true
    }

    /// Interns the actions that have been computed for a state which the cache did not have, and
    /// adds their list to the cache.
    #[inline]
    pub(super) fn note_actions(&mut self, source: &SourceState, actions: &mut ActionList) {
        if self.source == CachedSource::Bypassed || !actions.can_be_interned() {
            return;
        }
        let context = self.steps.context_id(&source.context);
        self.arrivals.intern_actions(source, context, actions);
        if self.source == CachedSource::ListingMissed {
            self.listings.remember(&source.state, context, actions);
        }
        (self.source, self.has_grown) = (CachedSource::Interned(context), true);
    }

    /// Fires an action by running only its updates, and looking up its guard and its target's clock
    /// context in the cache.
    #[inline(always)]
    pub(super) fn refire(
        &mut self,
        labels: &mut LabelEvaluator,
        state: &[Word],
        actions: &ActionList,
        action: ActionId,
    ) -> TransitionLookup {
        if !matches!(self.source, CachedSource::Interned(_)) {
            return TransitionLookup::Bypassed;
        }
        self.take_target_back();
        refill(&mut self.target, state);
        let edges = actions.edges(action);
        // Firing in full runs the updates again, and reports the error.
        if run_updates(labels, edges, &mut self.target, &mut self.resets).is_err() {
            return TransitionLookup::Bypassed;
        }
        let found = self.arrivals.get(actions.position(action), &self.target, &self.resets);
        self.arrival_governor.count(found.is_some());
        let Some(arrival) = found else { return TransitionLookup::Missed };
        if let CachedClockStep::Step(step) = arrival {
            let transition = self.steps.transition_mut(step);
            refill(&mut transition.edges, edges);
            std::mem::swap(&mut transition.target, &mut self.target);
        }
        self.refired = arrival;
        TransitionLookup::Known
    }

    /// The transition that [`Self::refire`] has found, unless the target's invariant cannot hold.
    #[inline(always)]
    pub(super) fn refired(&self) -> Option<&Transition> {
        match self.refired {
            CachedClockStep::Step(step) => Some(self.steps.transition(step)),
            CachedClockStep::Blocked => None,
        }
    }

    /// The transition that [`Self::refire`] has found, for the reductions to change its target.
    /// Nothing else in it may be changed.
    #[inline(always)]
    pub(super) fn refired_mut(&mut self) -> Option<&mut Transition> {
        match self.refired {
            CachedClockStep::Step(step) => Some(self.steps.transition_mut(step)),
            CachedClockStep::Blocked => None,
        }
    }

    /// Remembers the transition, if any, of an action that [`Self::refire`] has missed, and gives it the
    /// id of its clock step.
    pub(super) fn remember(
        &mut self,
        tables: &CompiledNetwork,
        actions: &ActionList,
        action: ActionId,
        transition: Option<&mut Transition>,
    ) {
        let CachedSource::Interned(source) = self.source else { return };
        if self.arrival_governor.is_full(self.bytes(actions)) {
            return;
        }
        self.has_grown = true;
        let arrival = transition.map_or(CachedClockStep::Blocked, |it| {
            CachedClockStep::Step(self.steps.identify(source, it))
        });
        let TransitionCache { arrivals, reads, target, resets, .. } = self;
        arrivals.remember((tables, reads), (actions, action), target, resets, arrival);
    }

    #[inline(always)]
    fn take_target_back(&mut self) {
        if let CachedClockStep::Step(step) =
            std::mem::replace(&mut self.refired, CachedClockStep::Blocked)
        {
            std::mem::swap(&mut self.steps.transition_mut(step).target, &mut self.target);
        }
    }

    /// The memory of the interned actions and the cached clock steps. The cached action lists are
    /// counted apart, since they can be cleared alone.
    #[inline]
    fn bytes(&self, actions: &ActionList) -> usize {
        self.arrivals.bytes() + self.steps.bytes() + actions.interned_bytes()
    }

    /// Clears whatever has become too large.
    fn make_room(&mut self, actions: &mut ActionList) {
        let is_full = self.arrival_governor.is_full(self.bytes(actions));
        if is_full || self.listing_governor.is_full(self.listings.bytes()) {
            self.listings.clear();
        }
        if is_full {
            self.take_target_back();
            self.arrivals.clear();
            self.steps.clear();
            actions.forget_interned();
            self.source = CachedSource::Bypassed;
        }
    }
}
