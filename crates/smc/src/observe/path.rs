//! The properties `<> p`, `p U q` and `[] p` of a bounded run.

use std::ops::ControlFlow::{self, Break, Continue};

use super::observer::{Moment, NextLook, Observer};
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
    fn look(
        &mut self,
        moment: &mut Moment<'_, 'p>,
    ) -> RunResult<ControlFlow<Observation, NextLook>> {
        let reach = self.reach.update(moment)?;
        if reach.holds() {
            return Ok(Break(Observation::Satisfied(moment.position)));
        }
        let mut next = reach.next_change();
        if let Some(hold) = &mut self.hold {
            let hold = hold.update(moment)?;
            if !hold.holds() {
                return Ok(Break(Observation::Violated));
            }
            next = next.min(hold.next_change());
        }
        Ok(Continue(NextLook::at(next)))
    }

    fn finish(&mut self, _: f64) -> RunResult<Observation> {
        Ok(Observation::Violated)
    }
}

impl<'p> Observer<'p> for AlwaysObserver<'p> {
    fn look(
        &mut self,
        moment: &mut Moment<'_, 'p>,
    ) -> RunResult<ControlFlow<Observation, NextLook>> {
        let truth = self.0.update(moment)?;
        Ok(if truth.holds() {
            Continue(NextLook::at(truth.next_change()))
        } else {
            Break(Observation::Violated)
        })
    }

    fn finish(&mut self, position: f64) -> RunResult<Observation> {
        Ok(Observation::Satisfied(position))
    }
}
