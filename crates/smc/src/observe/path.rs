//! The properties `<> p`, `p U q` and `[] p` of a bounded run.

use std::ops::ControlFlow::{self, Break, Continue};

use super::observer::{NextObservation, ObservedState, Observer};
use super::predicate::PredicateWatch;
use crate::Observation;
use crate::error::RunResult;

/// `hold U reach`, or `<> reach` if there is no `hold`.
pub(crate) struct ReachObserver<'p> {
    pub(crate) hold: Option<PredicateWatch<'p>>,
    pub(crate) reach: PredicateWatch<'p>,
}

/// `[] p`
pub(crate) struct AlwaysObserver<'p>(pub(crate) PredicateWatch<'p>);

impl<'p> Observer<'p> for ReachObserver<'p> {
    fn observe(
        &mut self,
        observed: &mut ObservedState<'_, 'p>,
    ) -> RunResult<ControlFlow<Observation, NextObservation>> {
        let reach = self.reach.update(observed)?;
        if reach.holds() {
            return Ok(Break(Observation::Satisfied(observed.position)));
        }
        let mut next = self.reach.next_observation();
        if let Some(hold) = &mut self.hold {
            let truth = hold.update(observed)?;
            if !truth.holds() {
                return Ok(Break(Observation::Violated));
            }
            let other = hold.next_observation();
            next.at = next.at.min(other.at);
            next.reads |= other.reads;
        }
        Ok(Continue(next))
    }

    fn finish(&mut self, _: f64) -> RunResult<Observation> {
        Ok(Observation::Violated)
    }
}

impl<'p> Observer<'p> for AlwaysObserver<'p> {
    fn observe(
        &mut self,
        observed: &mut ObservedState<'_, 'p>,
    ) -> RunResult<ControlFlow<Observation, NextObservation>> {
        let truth = self.0.update(observed)?;
        Ok(if truth.holds() {
            Continue(self.0.next_observation())
        } else {
            Break(Observation::Violated)
        })
    }

    fn finish(&mut self, position: f64) -> RunResult<Observation> {
        Ok(Observation::Satisfied(position))
    }
}
