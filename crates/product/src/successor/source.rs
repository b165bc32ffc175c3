//! The discrete state whose successors are being computed, and the clock contexts of its targets.
//!
//! A target's context is derived from the source's by updating only the processes that move.

use timedart_network::evaluation_order::Commitment;
use timedart_network::{LocationKind, Word};

use super::labels::LabelEvaluator;
use crate::clocks::{ActiveClock, Bound, ClockContext, Constraint, LuBoundsChangeByEdge};
use crate::compile::ChannelFilter;
use crate::error::SuccessorResult;
use crate::numbering::ProcessLocationId;
use crate::transition::{Transition, refill};

/// The discrete state that was entered last, with what has been derived from it. If the state's actions
/// come from the cache, only `state` and `context` are set until [`complete`](Self::complete) is called.
#[derive(Default)]
pub(super) struct SourceState {
    pub(super) state: Vec<Word>,
    /// The current location of each process.
    pub(super) locations: Vec<ProcessLocationId>,
    pub(super) context: ClockContext,
    pub(super) commitment: Commitment,
    /// The number of processes in an urgent or committed location.
    pub(super) urgent_processes: i32,
    /// The state's active clocks with their L and U bounds, before the invariants that depend on
    /// variables are added.
    fixed: Vec<ActiveClock>,
    /// The channels on which some current location has a receiving edge.
    pub(super) heard: ChannelFilter,
    is_complete: bool,
}

impl SourceState {
    /// Whether some process is in a committed location.
    #[inline]
    pub(super) fn is_committed(&self) -> bool {
        self.commitment != Commitment::None
    }

    /// Copies a state, and derives nothing from it yet.
    #[inline]
    pub(super) fn set(&mut self, state: &[Word]) {
        refill(&mut self.state, state);
        self.is_complete = false;
    }

    /// Reads the processes' locations from the packed state, with what follows from them, such as
    /// whether it is committed. It does nothing if that has been done for this state.
    #[inline]
    pub(super) fn complete(&mut self, labels: &LabelEvaluator) {
        if !self.is_complete {
            self.read_locations(labels);
        }
    }

    /// Builds the clock context of the state. Urgent channels are left to the caller. Returns `false`
    /// if the invariant holds for no clock valuation.
    #[inline]
    pub(super) fn find_context(&mut self, labels: &mut LabelEvaluator) -> SuccessorResult<bool> {
        self.complete(labels);
        self.context.clocks.clone_from(&self.fixed);
        self.context.urgent = self.urgent_processes > 0;
        if labels.tables.varying_invariants.is_empty() {
            return Ok(true);
        }
        add_varying_invariants(labels, &self.state, &mut self.context)
    }

    fn read_locations(&mut self, labels: &LabelEvaluator) {
        let (tables, bounds) = (labels.tables, &*labels.bounds);
        self.locations.clear();
        self.locations.extend(tables.numbering.all_current(&self.state));
        self.fixed.clear();
        let (mut urgent_processes, mut commitment) = (0, Commitment::None);
        let mut heard = ChannelFilter::default();
        for &id in &self.locations {
            let location = tables.location(id);
            urgent_processes += i32::from(location.kind != LocationKind::Normal);
            commitment = commitment.max(location.commitment);
            heard.add(location.heard);
            for active in bounds.at(id) {
                include(&mut self.fixed, active);
            }
        }
        for active in bounds.everywhere() {
            include(&mut self.fixed, active);
        }
        (self.urgent_processes, self.commitment) = (urgent_processes, commitment);
        (self.heard, self.is_complete) = (heard, true);
    }

    /// Builds the clock context of a transition's target, and adds the target's invariant to the
    /// transition's guard. Urgent channels are left to the caller. Returns `false` if the invariant
    /// cannot hold after the transition.
    #[inline]
    pub(super) fn arrive(
        &self,
        labels: &mut LabelEvaluator,
        transition: &mut Transition,
    ) -> SuccessorResult<bool> {
        let tables = labels.tables;
        let bounds = &*labels.bounds;
        let Transition { edges, guard, resets, target, context, .. } = transition;
        let varies = !tables.varying_invariants.is_empty();
        context.clocks.clone_from(&self.fixed);
        let is_kept = |active: &ActiveClock| resets.iter().all(|reset| reset.clock != active.clock);
        let mut urgent_processes = self.urgent_processes;
        for &edge in &*edges {
            urgent_processes += i32::from(tables.edge(edge).time_stoppers_change);
            for &change in bounds.changes(edge) {
                let (clock, entry) = match change {
                    LuBoundsChangeByEdge::Set(active) => (active.clock, Some(active)),
                    LuBoundsChangeByEdge::Remove(clock) => (clock, None),
                    LuBoundsChangeByEdge::Shared(clock) => {
                        (clock, bounds.merged(clock, &tables.numbering, target))
                    }
                };
                match (context.position(clock), entry) {
                    (Ok(at), Some(active)) => {
                        let before = std::mem::replace(&mut context.clocks[at], active);
                        if !varies && active.invariant < before.invariant && is_kept(&active) {
                            guard.push(active.upper_bound());
                        }
                    }
                    (Ok(at), None) => _ = context.clocks.remove(at),
                    (Err(at), Some(active)) => context.clocks.insert(at, active),
                    (Err(_), None) => {}
                }
            }
        }
        context.urgent = urgent_processes > 0;
        if varies {
            if !add_varying_invariants(labels, target, context)?
                || !Constraint::pull_back(&context.entry, resets, guard)
            {
                return Ok(false);
            }
            let bounded = context.clocks.iter().filter(|active| active.invariant < Bound::INFINITY);
            let kept = bounded.filter(|active| is_kept(active)).map(ActiveClock::upper_bound);
            guard.extend(kept.filter(|&bound| !self.context.implies(bound)));
        }
        // A clock that is reset to 0 satisfies every satisfiable upper bound of the invariant, so
        // only resets to other values need testing.
        let mut nonzero = resets.iter().filter(|reset| reset.value > 0);
        Ok(nonzero.all(|reset| {
            let active = context.clock(reset.clock);
            active.is_none_or(|active| active.upper_bound().holds_at(reset.value.into()))
        }))
    }
}

/// Adds to a transition's guard what the clocks must satisfy for the evaluation of the target's
/// invariants to get as far as its run-time error. Returns `false` if no clock values do.
#[cold]
pub(super) fn restrict_to_invariant_fault(
    labels: &mut LabelEvaluator,
    transition: &mut Transition,
) -> bool {
    let tables = labels.tables;
    let Transition { guard, resets, target, .. } = transition;
    let mut before_fault = Vec::new();
    for location in tables.numbering.all_current(target) {
        let Some(invariant) = &tables.location(location).invariant else {
            let clocks = labels.bounds.at(location).iter();
            let bounded = clocks.filter(|active| active.invariant < Bound::INFINITY);
            before_fault.extend(bounded.map(ActiveClock::upper_bound));
            continue;
        };
        let process = tables.numbering.process(location);
        if labels.guards.holds(invariant, process, target, &mut before_fault).is_err() {
            break;
        }
    }
    Constraint::pull_back(&before_fault, resets, guard)
}

/// Adds a clock to a sorted list, or merges its bounds if it is there. Clocks mostly arrive in
/// increasing order, so appending is tried first.
#[inline]
fn include(clocks: &mut Vec<ActiveClock>, active: &ActiveClock) {
    if clocks.last().is_none_or(|last| last.clock < active.clock) {
        return clocks.push(*active);
    }
    match clocks.binary_search_by_key(&active.clock, |known| known.clock) {
        Ok(at) => clocks[at].merge(active),
        Err(at) => clocks.insert(at, *active),
    }
}

/// Evaluates the invariants that depend on variables or set clock rates, and adds them to a
/// context. Returns `false` if one of them holds for no clock valuation.
fn add_varying_invariants(
    labels: &mut LabelEvaluator,
    state: &[Word],
    context: &mut ClockContext,
) -> SuccessorResult<bool> {
    let tables = labels.tables;
    let conjunction = &mut labels.invariant;
    conjunction.clear();
    context.entry.clear();
    labels.guards.stopped.clear();
    for &process in &tables.varying_invariants {
        if let Some(invariant) =
            &tables.location(tables.numbering.current(process, state)).invariant
            && !labels.guards.holds(invariant, process, state, conjunction)?
        {
            return Ok(false);
        }
    }
    for &constraint in conjunction.iter() {
        context.restrict(constraint);
    }
    for &clock in labels.guards.stopped.iter() {
        context.stop(clock);
    }
    Ok(true)
}
