//! The loop over a state's actions: list them, test each guard, fire, and tell a run-time error
//! from a failure of the search. Every search and every export takes its successors from here.

use timedart_network::{EdgeId, Fault};

use super::Successors;
use crate::clocks::Constraint;
use crate::error::{SuccessorError, SuccessorResult};
use crate::transition::{ActionId, Transition};

/// An action whose guard some of the caller's clock valuations satisfy, and what firing it gave.
#[derive(Debug)]
pub struct FiredAction<'s> {
    /// The action's position among those of the source state.
    pub id: ActionId,
    /// The network's edges that the action is made of. There are none if it stands for an error in
    /// a guard.
    pub edges: &'s [EdgeId],
    /// The clock constraints of the action's guard. If firing the action ends in a run-time error,
    /// these are the constraints that were evaluated before the error. Each transition has a guard
    /// of its own, which starts with these constraints and adds the target's invariant.
    pub guard: &'s [Constraint],
    /// The action's transitions, or the run-time error that it makes. There is no transition if the
    /// target's invariant cannot hold, and there are several if clock differences split it into
    /// cases.
    pub outcome: Result<&'s [Transition], Box<Fault>>,
}

impl Successors<'_> {
    /// Fires every action of the [entered](Self::enter) state that is enabled for some of the
    /// caller's clock valuations, and passes it to `visit`. If a stubborn set has been
    /// [chosen](Self::reduce), actions outside it are skipped.
    ///
    /// `admits` tells whether any of those valuations satisfies a conjunction. Both closures get
    /// `context`, so that `admits` can read what `visit` changes. A run-time error in one action
    /// goes to `visit` and does not end the loop.
    #[inline]
    pub fn for_each_action<C: ?Sized, E: From<Box<SuccessorError>>>(
        &mut self,
        context: &mut C,
        admits: impl Fn(&C, &[Constraint]) -> bool,
        mut visit: impl FnMut(&mut C, FiredAction<'_>) -> Result<(), E>,
    ) -> Result<(), E> {
        for action in self.list()? {
            if self.is_kept(action)
                && let Some(fired) = self.try_action(action, |guard| admits(context, guard))?
            {
                visit(context, fired)?;
            }
        }
        Ok(())
    }

    /// One round of [`Self::for_each_action`], for callers that pick a [listed](Self::list) action
    /// themselves. Returns `None` if `admits` rejects the action's guard.
    #[inline]
    pub fn try_action(
        &mut self,
        action: ActionId,
        admits: impl Fn(&[Constraint]) -> bool,
    ) -> SuccessorResult<Option<FiredAction<'_>>> {
        if !admits(self.actions.guard(action)) {
            return Ok(None);
        }
        let (guard, outcome) = match self.fire(action, &admits) {
            Ok(origin) => (self.actions.guard(action), Ok(self.transitions(origin))),
            Err(error) => (self.fired.fault_guard(), Err(error.into_fault()?)),
        };
        Ok(Some(FiredAction { id: action, edges: self.actions.edges(action), guard, outcome }))
    }
}
