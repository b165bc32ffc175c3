//! The successors of a discrete state, as a pipeline on plain packed words:
//!
//! 1. [`enter`](Successors::enter) reads the state and builds its clock context.
//! 2. [`list`](Successors::list) finds its actions, under the committed rule and priorities.
//! 3. [`reduce`](Successors::reduce) may keep only a stubborn set of them.
//! 4. [`fire`](Successors::fire) runs one action's updates and brings the target to its normal form:
//!    dead variables are reset, and symmetric processes sorted.
//!
//! Nothing is stored here. A search interns the targets that it wants, and a walk interns none.

mod broadcast;
mod deadlock;
mod enabled;
mod expand;
mod fire;
mod labels;
mod priority;
mod receivers;
mod source;
mod urgency;

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use deadlock::OutgoingGuards;
pub use deadlock::{DeadlockScope, time_predecessors};
use enabled::ActionFinder;
pub use expand::FiredAction;
use fire::TransitionBuffer;
use labels::LabelEvaluator;
use priority::PriorityFilter;
use source::SourceState;
use timedart_network::{ClockId, EdgeId, ProcessId, Reset, Word};
use urgency::UrgentSyncFinder;

use crate::clocks::{
    BoundAssumptions, ClockContext, ClockFormula, Constraint, LuBounds, satisfiable,
};
use crate::compile::{Guards, Tables};
use crate::error::SuccessorResult;
use crate::reduce::{Reducer, ReductionTables, SymbolicSource, TimeDomain};
use crate::transition::{ActionId, ActionList, GuardFilter, Transition};

/// What one search takes for granted, keeps of the clocks, and reduces.
#[derive(Clone, Debug)]
pub struct SearchAbstraction {
    /// The guesses about variable bounds and clock differences.
    pub assumptions: Arc<BoundAssumptions>,
    /// The clock bounds, which were computed from those guesses.
    pub bounds: Arc<LuBounds>,
    /// The reductions.
    pub reductions: Arc<ReductionTables>,
}

/// One thread's pipeline.
pub struct Successors<'a> {
    labels: LabelEvaluator<'a>,
    source: SourceState,
    enabled: ActionFinder,
    priorities: PriorityFilter,
    urgency: UrgentSyncFinder,
    reducer: Reducer,
    actions: ActionList,
    /// Whether `actions` are the source's.
    listed: bool,
    fired: TransitionBuffer,
    ways: OutgoingGuards,
    /// By action, whether its guards are among the `ways`. Kept once deadlock has been asked for.
    in_ways: Option<Vec<bool>>,
    effort: u64,
}

impl<'a> Successors<'a> {
    pub(crate) fn new(
        tables: &'a Tables<'a>,
        abstraction: &SearchAbstraction,
        cancel: &'a AtomicBool,
    ) -> Self {
        let guards = Guards::new(tables.program.evaluator(cancel), abstraction.assumptions.clone());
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
            priorities: PriorityFilter::new(),
            reducer: Reducer::new(abstraction.reductions.clone()),
            actions: ActionList::new(),
            listed: false,
            fired: TransitionBuffer::new(),
            ways: OutgoingGuards::default(),
            in_ways: None,
            effort: 0,
        }
    }

    /// Limits the memory that the actions of one discrete state may take.
    pub fn allow(&mut self, bytes: usize) {
        self.actions.allowance = bytes;
    }

    /// Leaves no action out from now on, whatever the reductions allow.
    pub fn forgo_stubborn_sets(&mut self) {
        self.reducer.chooses = false;
    }

    /// The work done since the last call, in units of about one simple transition.
    #[inline]
    pub fn take_effort(&mut self) -> u64 {
        (std::mem::take(&mut self.effort) + 4 * self.labels.guards.evaluator.take_call_count()) / 16
    }

    /// The transition that sets every clock and leads to the initial state, unless that state breaks
    /// an invariant. The clock after the network's own starts at 0.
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
        let (network, differences) =
            (self.labels.tables.network, &self.labels.guards.assumptions.differences);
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
        let (tables, (state, resets)) = (self.labels.tables, self.initial_values());
        (0..tables.network.processes.len()).map(ProcessId::new).find(|&process| {
            let site = tables.numbering.current(process, &state);
            let mut invariant: Vec<_> =
                self.labels.bounds.at(site).iter().map(|active| active.upper_bound()).collect();
            let varying = tables.location(site).invariant.as_ref();
            varying.is_some_and(|own| {
                self.labels.guards.holds(own, process, &state, &mut invariant) == Ok(false)
            }) || !Constraint::pull_back(&invariant, &resets, &mut Vec::new())
        })
    }

    /// Makes a state the source. Returns `false` if its invariant holds for no clock values.
    #[inline]
    pub fn enter(&mut self, state: &[Word]) -> SuccessorResult<bool> {
        self.listed = false;
        if !self.source.enter(&mut self.labels, state)? {
            return Ok(false);
        }
        let SourceState { context, sites, .. } = &mut self.source;
        self.effort += 16 + 2 * sites.len() as u64 + state.len() as u64 / 4;
        context.urgent = context.urgent || self.urgency.stops_time(&mut self.labels, state)?;
        Ok(true)
    }

    /// The source.
    #[inline]
    pub fn state(&self) -> &[Word] {
        &self.source.state
    }

    /// The source's clock context.
    #[inline]
    pub fn context(&self) -> &ClockContext {
        &self.source.context
    }

    /// The source's actions. They depend on nothing but the discrete state.
    #[inline]
    pub fn list(&mut self) -> SuccessorResult<impl Iterator<Item = ActionId> + use<>> {
        self.list_within(None)
    }

    /// The same, but broadcasts that `admits` rules out may be missing, and the numbers then differ.
    /// Each receiver with a clock guard multiplies a broadcast's actions, and few suit any one valuation.
    #[inline]
    pub fn list_within(
        &mut self,
        admits: Option<&GuardFilter>,
    ) -> SuccessorResult<impl Iterator<Item = ActionId> + use<>> {
        if !self.listed {
            let Successors { labels, source, actions, .. } = self;
            self.effort += 2 * self.enabled.list(labels, source, admits, actions)? as u64;
            if labels.tables.has_priorities {
                self.priorities.apply(labels, source, &mut self.fired, actions)?;
            }
            if let Some(in_ways) = &mut self.in_ways {
                in_ways.clear();
                in_ways.resize(actions.list.len(), false);
                self.ways.clear();
            }
            self.reducer.keep_all();
            self.listed = true;
        }
        Ok(self.actions.ids())
    }

    /// Whether a listed action is taken only where a clock bound fails, which integer time may miss.
    #[inline]
    pub fn hides_strictness(&self) -> bool {
        self.actions.strict || self.labels.tables.negates_differences
    }

    /// What an action asks of the clocks, before its target's invariant.
    #[inline]
    pub fn guard(&self, action: ActionId) -> &[Constraint] {
        self.actions.guard(action)
    }

    /// The edges of an action. There are none if it stands for an error in a guard.
    #[inline]
    pub fn edges(&self, action: ActionId) -> &[EdgeId] {
        self.actions.edges(action)
    }

    /// Looks for a stubborn set among the listed actions, for the clock values that `admits` knows.
    /// Returns whether it has left any action out.
    #[inline]
    pub fn reduce(&mut self, time: TimeDomain, admits: &GuardFilter) -> SuccessorResult<bool> {
        if !self.reducer.wants_stubborn_set(self.actions.list.len()) {
            return Ok(false);
        }
        let Successors { labels, source, actions, fired, reducer, .. } = self;
        let SourceState { state, sites, context, .. } = &*source;
        let (tables, committed) = (labels.tables, source.is_committed());
        let instant =
            SymbolicSource { tables, state, sites, context, committed, actions, time, admits };
        self.effort += context.clocks.len() as u64;
        reducer.choose_stubborn_set(&instant, &mut |action| {
            Ok(match fired.fire(labels, source, actions, action, admits) {
                Ok(()) => fired.transitions().first().map(|transition| transition.guard.clone()),
                Err(halt) => halt.into_fault().map(|_| None)?,
            })
        })
    }

    /// Whether an action is in the stubborn set, if one has been chosen.
    #[inline]
    pub fn is_kept(&self, action: ActionId) -> bool {
        self.reducer.is_kept(action)
    }

    /// The transitions of an action. If it makes a run-time error, that is the result, so fire only
    /// an action whose guard some clock values satisfy.
    #[inline]
    pub fn fire(
        &mut self,
        action: ActionId,
        admits: &GuardFilter,
    ) -> SuccessorResult<&[Transition]> {
        self.fire_plainly(action, admits)?;
        for transition in self.fired.transitions_mut() {
            let Transition { target, context, .. } = transition;
            context.urgent = context.urgent || self.urgency.stops_time(&mut self.labels, target)?;
            self.effort += 16 + context.clocks.len() as u64 + target.len() as u64 / 2;
            self.effort += self.reducer.normalise(transition);
        }
        Ok(self.fired.transitions())
    }

    #[inline]
    fn fire_plainly(&mut self, action: ActionId, admits: &GuardFilter) -> SuccessorResult<()> {
        self.fired.fire(&mut self.labels, &self.source, &self.actions, action, admits)?;
        if let Some(in_ways) = &mut self.in_ways {
            in_ways[action.0 as usize] = true;
            for transition in self.fired.transitions() {
                self.ways.add(&transition.guard, &self.source.context);
            }
        }
        Ok(())
    }

    /// The deadlocked ones among the clock values that `admits` knows, which must be closed under
    /// delay; or, with no `admits`, among all that the invariant allows.
    pub fn deadlocks(
        &mut self,
        wanted: DeadlockScope,
        admits: Option<&GuardFilter>,
    ) -> SuccessorResult<ClockFormula> {
        self.list().map(drop)?;
        if self.in_ways.is_none() || admits.is_none() {
            self.in_ways = Some(vec![false; self.actions.list.len()]);
            self.ways.clear();
        }
        if self.ways.always {
            return Ok(false.into());
        }
        let invariant: Vec<_> = self.context().invariant().filter(|_| admits.is_none()).collect();
        let possible = |guard: &[Constraint]| satisfiable(guard, &invariant);
        let admits = admits.unwrap_or(&possible);
        for action in self.actions.ids() {
            let is_known = self.in_ways.as_ref().is_some_and(|known| known[action.0 as usize]);
            if !is_known
                && !self.ways.always
                && admits(self.guard(action))
                && let Err(halt) = self.fire_plainly(action, admits)
            {
                // An action that faults counts as taken.
                halt.into_fault()?;
                self.ways.add(self.fired.fault_guard(), &self.source.context);
            }
        }
        Ok(self.ways.deadlocks(wanted, &self.source.context))
    }
}
