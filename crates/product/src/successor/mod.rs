//! The successors of a discrete state, computed in stages on packed words:
//!
//! 1. [`enter`](Successors::enter) reads the state, and finds its active clocks and its invariant.
//! 2. [`list`](Successors::list) finds its actions, subject to committed locations and priorities.
//! 3. [`reduce`](Successors::reduce) may choose a stubborn set, and so leave some actions out.
//! 4. [`for_each_action`](Successors::for_each_action) fires the actions. Firing runs the updates
//!    and normalises the target: dead variables are reset, and symmetric processes are sorted.
//!
//! Stages 1, 2 and 4 can take most of their results from a [cache](cached).
//!
//! No state is stored here. It is up to the caller to store the targets.

mod broadcast;
mod cached;
mod deadlock;
mod enabled;
mod expand;
mod fire;
mod fire_or_recall;
mod labels;
mod priority;
mod receivers;
mod source;
#[cfg(test)]
mod tests;
mod urgency;

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use cached::{DeferredCache, TransitionCache};
use deadlock::FiredTransitionGuards;
pub use deadlock::{FinalOrAllDeadlocks, time_predecessors};
use enabled::ActionFinder;
pub use expand::FiredAction;
use fire::TransitionBuffer;
use labels::LabelEvaluator;
use priority::PriorityResolver;
use source::SourceState;
use timedart_network::{ChannelId, ClockId, EdgeId, ProcessId, Reset, Word};
use urgency::UrgentSyncFinder;

use crate::cache::CachePolicy;
use crate::clocks::{
    BoundAssumptions, ClockContext, ClockFormula, Constraint, LuBounds, satisfiable,
};
use crate::compile::{CompiledNetwork, GuardEvaluator};
use crate::error::SuccessorResult;
use crate::reduce::{ReductionApplier, ReductionTables, StateBeingReduced, TimeDomain};
use crate::transition::{ActionId, ActionList, GuardSatisfiabilityTest, Transition};

/// The abstraction under which one search explores the model. All its threads share it.
#[derive(Clone, Debug)]
pub struct SearchAbstraction {
    /// The assumed maxima of clock bounds that depend on variables, and the thresholds of clock
    /// differences.
    pub assumptions: Arc<BoundAssumptions>,
    /// The L and U bounds for extrapolation, computed from those assumptions.
    pub bounds: Arc<LuBounds>,
    /// The reductions that are applied to actions and targets.
    pub reductions: Arc<ReductionTables>,
}

/// Computes the successors of one discrete state at a time. Each thread has its own.
pub struct Successors<'a> {
    labels: LabelEvaluator<'a>,
    source: SourceState,
    enabled: ActionFinder,
    priorities: PriorityResolver,
    urgency: UrgentSyncFinder,
    reducer: ReductionApplier,
    actions: ActionList,
    /// Whether `actions` has been filled for the current source.
    listed: bool,
    fired: TransitionBuffer,
    planned_cache: Option<DeferredCache<'a>>,
    cache: Option<Box<TransitionCache<'a>>>,
    cancel: &'a AtomicBool,
    outgoing: FiredTransitionGuards,
    /// For each action, whether its transitions' guards are in `outgoing`. This is `None` until a
    /// deadlock test is asked for, so that other searches do not pay for collecting the guards.
    in_outgoing: Option<Vec<bool>>,
    /// The work done, in sixteenths of the unit of [`Self::take_effort`].
    effort: u64,
}

impl<'a> Successors<'a> {
    pub(crate) fn new(
        tables: &'a CompiledNetwork<'a>,
        abstraction: &SearchAbstraction,
        cancel: &'a AtomicBool,
    ) -> Self {
        let guards =
            GuardEvaluator::new(tables.program.evaluator(cancel), abstraction.assumptions.clone());
        let labels = LabelEvaluator {
            tables,
            bounds: abstraction.bounds.clone(),
            guards,
            invariant: Vec::new(),
        };
        Successors {
            urgency: UrgentSyncFinder::new(&labels),
            labels,
            source: SourceState::default(),
            enabled: ActionFinder::new(tables),
            priorities: PriorityResolver::new(),
            reducer: ReductionApplier::new(abstraction.reductions.clone()),
            actions: ActionList::new(),
            listed: false,
            fired: TransitionBuffer::new(),
            planned_cache: None,
            cache: None,
            cancel,
            outgoing: FiredTransitionGuards::default(),
            in_outgoing: None,
            effort: 0,
        }
    }

    /// Limits the memory that the actions of one discrete state may take.
    pub fn allow(&mut self, bytes: usize) {
        self.actions.allowance = bytes;
    }

    /// Enables the caches of actions and transitions, in up to this many bytes. The results stay
    /// the same, provided that [`Self::list_within`] is given no test.
    pub fn use_cache(&mut self, policy: CachePolicy, bytes: usize) {
        self.planned_cache = DeferredCache::new(&self.labels, policy, bytes, self.cancel);
    }

    /// Stops using stubborn sets, even if the reductions allow them.
    pub fn forgo_stubborn_sets(&mut self) {
        self.reducer.chooses = false;
    }

    /// The work done since the last call, in units of about one simple transition.
    #[inline]
    pub fn take_effort(&mut self) -> u64 {
        (std::mem::take(&mut self.effort) + 4 * self.labels.guards.evaluator.take_call_count()) / 16
    }

    /// A pseudo-transition that sets every clock to its initial value and leads to the initial
    /// state, or `None` if that state violates an invariant. The [spare
    /// clock](crate::Automaton::spare_clock) starts at 0.
    pub fn initial(&mut self) -> SuccessorResult<Option<Transition>> {
        let (target, resets) = self.initial_values();
        let possible = self.enter(&target)? && {
            let invariant: Vec<_> = self.context().invariant().collect();
            Constraint::pull_back(&invariant, &resets, &mut Vec::new())
        };
        let context = self.context().clone();
        let mut transition = Transition { resets, target, context, ..Transition::default() };
        self.reducer.normalise_initial(&mut transition);
        Ok(possible.then_some(transition))
    }

    pub(crate) fn initial_state(&self) -> Vec<Word> {
        self.initial_values().0
    }

    fn initial_values(&self) -> (Vec<Word>, Vec<Reset>) {
        let network = self.labels.tables.network;
        let differences = &self.labels.guards.assumptions.differences;
        let mut state = network.memory.initial().to_vec();
        state.resize(differences.words, 0);
        for (&(clock, minus), pair) in &differences.pairs {
            let [clock, minus] = [clock, minus].map(|id| i64::from(network.clock(id).initial));
            pair.set_rank(&mut state, pair.rank_of(clock - minus));
        }
        let values = network.clocks.iter().map(|clock| clock.initial).chain([0]);
        let resets =
            values.enumerate().map(|(index, value)| Reset { clock: ClockId::new(index), value });
        (state, resets.collect())
    }

    /// The first process whose invariant fails in the initial state, if any does.
    pub(crate) fn initial_offender(&mut self) -> Option<ProcessId> {
        let tables = self.labels.tables;
        let (state, resets) = self.initial_values();
        (0..tables.network.processes.len()).map(ProcessId::new).find(|&process| {
            let id = tables.numbering.current(process, &state);
            let mut invariant: Vec<_> =
                self.labels.bounds.at(id).iter().map(|active| active.upper_bound()).collect();
            let varying = tables.location(id).invariant.as_ref();
            varying.is_some_and(|own| {
                self.labels.guards.holds(own, process, &state, &mut invariant) == Ok(false)
            }) || !Constraint::pull_back(&invariant, &resets, &mut Vec::new())
        })
    }

    /// Makes a discrete state the *source*, whose successors the other methods compute. Returns
    /// `false` if its invariant holds for no clock valuation.
    #[inline]
    pub fn enter(&mut self, state: &[Word]) -> SuccessorResult<bool> {
        if let Some(plan) = self.planned_cache.take_if(DeferredCache::is_due) {
            self.cache = plan.start(&self.labels);
        }
        self.source.set(state);
        let Successors { labels, source, actions, cache, .. } = self;
        self.listed =
            cache.as_mut().is_some_and(|cache| cache.enter(labels.tables, source, actions));
        if self.listed {
            self.effort += 12 + state.len() as u64 / 4;
            self.forget_firing();
            return Ok(true);
        }
        self.find_context()
    }

    #[inline(never)]
    fn find_context(&mut self) -> SuccessorResult<bool> {
        let Successors { labels, source, .. } = self;
        if !source.find_context(labels)? {
            return Ok(false);
        }
        let SourceState { state, context, locations, .. } = source;
        self.effort += 16 + 2 * locations.len() as u64 + state.len() as u64 / 4;
        context.urgent = context.urgent || self.urgency.stops_time(labels, state)?;
        Ok(true)
    }

    /// The discrete state that was entered last.
    #[inline]
    pub fn state(&self) -> &[Word] {
        &self.source.state
    }

    /// The active clocks, bounds and invariant of the source.
    #[inline]
    pub fn context(&self) -> &ClockContext {
        &self.source.context
    }

    /// Lists the source's actions. They depend only on the discrete state, so their ids can be used
    /// to repeat a step later.
    #[inline]
    pub fn list(&mut self) -> SuccessorResult<impl Iterator<Item = ActionId> + use<>> {
        self.list_within(None)
    }

    /// Like [`Self::list`], but may leave out broadcasts whose guards `admits` rejects, so the ids
    /// differ. Each receiver with a clock guard multiplies the actions of a broadcast, and few of
    /// those are enabled for any single valuation.
    #[inline]
    pub fn list_within(
        &mut self,
        admits: Option<&GuardSatisfiabilityTest>,
    ) -> SuccessorResult<impl Iterator<Item = ActionId> + use<>> {
        if !self.listed {
            self.find_actions(admits)?;
        }
        Ok(self.actions.ids())
    }

    #[inline(never)]
    fn find_actions(&mut self, admits: Option<&GuardSatisfiabilityTest>) -> SuccessorResult<()> {
        let Successors { labels, source, actions, .. } = self;
        self.effort += 2 * self.enabled.list(labels, source, admits, actions)? as u64;
        if labels.tables.has_priorities {
            self.priorities.apply(labels, source, &mut self.fired, actions)?;
        }
        if let Some(cache) = self.cache.as_mut().filter(|_| admits.is_none()) {
            cache.note_actions(source, actions);
        }
        self.forget_firing();
        self.listed = true;
        Ok(())
    }

    /// Forgets which actions of the last source were chosen and fired.
    #[inline]
    fn forget_firing(&mut self) {
        if let Some(in_outgoing) = &mut self.in_outgoing {
            in_outgoing.clear();
            in_outgoing.resize(self.actions.len(), false);
            self.outgoing.clear();
        }
        self.reducer.keep_all();
    }

    /// Whether some listed action is enabled by the failure of a clock bound. That is a strict
    /// bound, so a search in integer time may miss the action.
    #[inline]
    pub fn hides_strictness(&self) -> bool {
        self.actions.strict || self.labels.tables.negates_differences
    }

    /// The clock guard of an action, without its target's invariant.
    #[inline]
    pub fn guard(&self, action: ActionId) -> &[Constraint] {
        self.actions.guard(action)
    }

    /// The edges of an action. There are none if it stands for an error in a guard.
    #[inline]
    pub fn edges(&self, action: ActionId) -> &[EdgeId] {
        self.actions.edges(action)
    }

    /// The channel that an action uses.
    #[inline]
    pub fn channel(&self, action: ActionId) -> Option<ChannelId> {
        self.actions.get(action).channel
    }

    /// Looks for a stubborn set among the listed actions, which is valid for the clock valuations
    /// that `admits` describes. Returns whether it leaves any action out.
    #[inline]
    pub fn reduce(
        &mut self,
        time: TimeDomain,
        admits: &GuardSatisfiabilityTest,
    ) -> SuccessorResult<bool> {
        if !self.reducer.wants_stubborn_set(self.actions.len()) {
            return Ok(false);
        }
        let Successors { labels, source, actions, fired, reducer, .. } = self;
        source.complete(labels);
        let SourceState { state, locations, context, .. } = &*source;
        let tables = labels.tables;
        let committed = source.is_committed();
        let symbolic = StateBeingReduced {
            tables,
            state,
            locations,
            context,
            committed,
            actions,
            time,
            admits,
        };
        self.effort += context.clocks.len() as u64;
        reducer.choose_stubborn_set(&symbolic, &mut |action| {
            Ok(match fired.fire(labels, source, actions, action, admits) {
                Ok(()) => fired.transitions().first().map(|transition| transition.guard.clone()),
                Err(error) => error.into_fault().map(|_| None)?,
            })
        })
    }

    /// Whether an action is in the stubborn set. All are, if no set has been chosen.
    #[inline]
    pub(crate) fn is_kept(&self, action: ActionId) -> bool {
        self.reducer.is_kept(action)
    }

    /// A formula for the source's deadlocked clock valuations. With `admits`, it is exact only on
    /// the valuations that `admits` describes, which must be closed under delay. Without, it is
    /// exact on the whole invariant.
    pub fn deadlocks(
        &mut self,
        wanted: FinalOrAllDeadlocks,
        admits: Option<&GuardSatisfiabilityTest>,
    ) -> SuccessorResult<ClockFormula> {
        self.list().map(drop)?;
        if self.in_outgoing.is_none() || admits.is_none() {
            self.in_outgoing = Some(vec![false; self.actions.len()]);
            self.outgoing.clear();
        }
        if self.outgoing.always {
            return Ok(false.into());
        }
        let invariant: Vec<_> = self.context().invariant().filter(|_| admits.is_none()).collect();
        let possible = |guard: &[Constraint]| satisfiable(guard, &invariant);
        let admits = admits.unwrap_or(&possible);
        for action in self.actions.ids() {
            let is_known = self.in_outgoing.as_ref().is_some_and(|known| known[action.0 as usize]);
            if !is_known
                && !self.outgoing.always
                && admits(self.guard(action))
                && let Err(error) = self.fire_unreduced(action, admits)
            {
                // An action that makes a run-time error counts as enabled, so the state is no
                // deadlock.
                error.into_fault()?;
                self.outgoing.add(self.fired.fault_guard(), &self.source.context);
            }
        }
        Ok(self.outgoing.deadlocks(wanted, &self.source.context))
    }
}
