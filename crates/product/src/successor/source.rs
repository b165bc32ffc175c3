//! The discrete state whose successors are being computed, and the clock contexts of its targets.
//!
//! A target's context is derived from the source's by updating only the processes that move.

use timedart_network::evaluation_order::Commitment;
use timedart_network::{LocationKind, Word};

use super::labels::LabelEvaluator;
use crate::clocks::{ActiveClock, Bound, ClockContext, Constraint, LuBoundsChangeByEdge};
use crate::error::SuccessorResult;
use crate::numbering::ProcessLocationId;
use crate::transition::{Transition, refill};

/// The discrete state that was entered last, with what has been derived from it.
#[derive(Default)]
pub(super) struct SourceState {
    pub(super) state: Vec<Word>,
    /// The current location of each process.
    pub(super) locations: Vec<ProcessLocationId>,
    pub(super) context: ClockContext,
    pub(super) commitment: Commitment,
    /// The number of processes in an urgent or committed location.
    urgent_processes: i32,
    /// The active clocks with only the constant invariants applied. It is filled only if the model
    /// has invariants that depend on variables.
    fixed: Vec<ActiveClock>,
}

impl SourceState {
    /// Whether some process is in a committed location.
    #[inline]
    pub(super) fn is_committed(&self) -> bool {
        self.commitment != Commitment::None
    }

    /// Reads a state and builds its clock context. Urgent channels are left to the caller. Returns
    /// `false` if the invariant holds for no clock valuation.
    #[inline]
    pub(super) fn enter(
        &mut self,
        labels: &mut LabelEvaluator,
        state: &[Word],
    ) -> SuccessorResult<bool> {
        let tables = labels.tables;
        refill(&mut self.state, state);
        self.locations.clear();
        self.locations.extend(tables.numbering.all_current(state));
        self.urgent_processes = 0;
        self.commitment = Commitment::None;
        let context = &mut self.context;
        context.clocks.clear();
        for &id in &self.locations {
            let location = tables.location(id);
            self.urgent_processes += i32::from(location.kind != LocationKind::Normal);
            self.commitment = self.commitment.max(location.commitment);
            for active in labels.bounds.at(id).iter() {
                include(context, active);
            }
        }
        for active in labels.bounds.everywhere().iter() {
            include(context, active);
        }
        context.urgent = self.urgent_processes > 0;
        if tables.varying_invariants.is_empty() {
            return Ok(true);
        }
        self.fixed.clone_from(&context.clocks);
        add_varying_invariants(labels, state, context)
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
        context.clocks.clone_from(if varies { &self.fixed } else { &self.context.clocks });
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

/// Adds a clock to a context, or merges its bounds if it is there. Clocks mostly arrive in
/// increasing order, so appending is tried first.
#[inline]
fn include(context: &mut ClockContext, active: &ActiveClock) {
    if context.clocks.last().is_none_or(|last| last.clock < active.clock) {
        return context.clocks.push(*active);
    }
    match context.position(active.clock) {
        Ok(at) => context.clocks[at].merge(active),
        Err(at) => context.clocks.insert(at, *active),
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
