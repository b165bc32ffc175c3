//! Gets the transitions of an action: from the cache where it has them, and otherwise by firing the
//! action in full. Either way the targets are then normalised.

use super::Successors;
use super::cached::{TransitionCache, TransitionLookup};
use crate::error::SuccessorResult;
use crate::transition::{ActionId, GuardSatisfiabilityTest, Transition};

/// Where the transitions of the action that was fired last are.
#[derive(Clone, Copy)]
pub(super) enum TransitionOrigin {
    Buffer,
    Cache,
}

impl Successors<'_> {
    /// Fires an action and normalises its targets. A run-time error is returned whether or not the
    /// action's guard can hold, so test the guard first, as [`Self::try_action`] does.
    #[inline(always)]
    pub(super) fn fire(
        &mut self,
        action: ActionId,
        admits: &GuardSatisfiabilityTest,
    ) -> SuccessorResult<TransitionOrigin> {
        let Successors { labels, source, actions, reducer, cache, .. } = self;
        let Some(cache) = cache.as_mut() else {
            return self.fire_in_full(action, admits, TransitionLookup::Bypassed);
        };
        let refiring = cache.refire(labels, &source.state, actions, action);
        if refiring != TransitionLookup::Known {
            return self.fire_in_full(action, admits, refiring);
        }
        self.effort += 4 + source.state.len() as u64 / 2;
        if let Some(in_outgoing) = &mut self.in_outgoing {
            in_outgoing[action.0 as usize] = true;
            if let Some(transition) = cache.refired() {
                self.outgoing.add(&transition.guard, &source.context);
            }
        }
        if reducer.permutes_clocks() {
            self.fired.set(cache.refired());
            return Ok(self.normalise_fired());
        }
        if let Some(transition) = cache.refired_mut() {
            self.effort += reducer.normalise(transition);
        }
        Ok(TransitionOrigin::Cache)
    }

    /// Does the work of [`Self::fire`] where the cache cannot, and tells the cache the result.
    #[inline(never)]
    fn fire_in_full(
        &mut self,
        action: ActionId,
        admits: &GuardSatisfiabilityTest,
        refiring: TransitionLookup,
    ) -> SuccessorResult<TransitionOrigin> {
        self.fire_unreduced(action, admits)?;
        for Transition { target, context, .. } in self.fired.transitions_mut() {
            context.urgent = context.urgent || self.urgency.stops_time(&mut self.labels, target)?;
            self.effort += 16 + context.clocks.len() as u64 + target.len() as u64 / 2;
        }
        if refiring == TransitionLookup::Missed
            && self.fired.is_independent_of_clocks()
            && let Some(cache) = &mut self.cache
        {
            let transition = self.fired.transitions_mut().first_mut();
            cache.remember(self.labels.tables, &self.actions, action, transition);
        }
        Ok(self.normalise_fired())
    }

    #[inline]
    fn normalise_fired(&mut self) -> TransitionOrigin {
        for transition in self.fired.transitions_mut() {
            self.effort += self.reducer.normalise(transition);
        }
        TransitionOrigin::Buffer
    }

    /// The transitions of the action that was fired last.
    #[inline]
    pub(super) fn transitions(&self, origin: TransitionOrigin) -> &[Transition] {
        match origin {
            TransitionOrigin::Buffer => self.fired.transitions(),
            TransitionOrigin::Cache => {
                let refired = self.cache.as_deref().and_then(TransitionCache::refired);
                refired.map_or(&[], std::slice::from_ref)
            }
        }
    }

    /// Fires an action without normalising its targets, and records its guards for the deadlock
    /// test.
    #[inline(always)]
    pub(super) fn fire_unreduced(
        &mut self,
        action: ActionId,
        admits: &GuardSatisfiabilityTest,
    ) -> SuccessorResult<()> {
        self.source.complete(&self.labels);
        self.fired.fire(&mut self.labels, &self.source, &self.actions, action, admits)?;
        if let Some(in_outgoing) = &mut self.in_outgoing {
            in_outgoing[action.0 as usize] = true;
            for transition in self.fired.transitions() {
                self.outgoing.add(&transition.guard, &self.source.context);
            }
        }
        Ok(())
    }
}
