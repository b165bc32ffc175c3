//! Delay transitions from a zone, and the deadlocks that they lead to.

use std::rc::Rc;

use timedart_network::{Bound, Dbm, LocationKind, Word};

use crate::Flaw;
use crate::actions::{Transition, locations};
use crate::conditions::Evaluator;
use crate::zones::{Zone, Zones, changed, intersect, only, without};

/// Clock values that delays lead to in one discrete state, all alike in how time passes there.
/// Every delay from one of them leads to another.
pub(crate) struct Stay {
    pub(crate) zones: Zones,
    pub(crate) time: Time,
}

/// How time passes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Time {
    /// Not at all.
    Stands,
    /// Up to the bound of an invariant.
    Bounded,
    /// For ever.
    Unbounded,
    /// While some clock is stopped. The zones then hold all values that delays lead to, and more.
    WithStopwatch,
}

impl Evaluator<'_> {
    /// Where delays lead from those values of a zone that satisfy the invariants.
    pub(crate) fn delays(&mut self, discrete: &[Word], zone: &Zone) -> Result<Vec<Stay>, Flaw> {
        let Some(entry) = self.within_invariants(zone)? else { return Ok(Vec::new()) };
        if locations(self.network, discrete).any(|it| it.kind != LocationKind::Normal) {
            return Ok(vec![Stay { zones: only(&entry), time: Time::Stands }]);
        }
        // The invariants are convex, so they hold throughout a delay if they hold at both its ends.
        let stopped = self.stopped.clone();
        let mut future = entry.clone();
        Rc::make_mut(&mut future).future(&stopped);
        let later = self.within_invariants(&future)?.expect("a delay may have the length 0");

        // No delay may lead from outside the urgent values into them. Then time stands still at
        // each urgent value, and nothing but the invariants ends a delay from any other.
        let urgent = self.urgent(discrete, &later)?;
        let moving = without(&only(&later), &urgent, &self.budget)?;
        for before in changed(&urgent, |zone| zone.past(&stopped)) {
            for zone in &moving {
                self.budget.spend_matrix()?;
                if let Some(early) = intersect(zone, before.constraints(), &self.budget)? {
                    return Err(Flaw::UrgentClockGuard(Dbm::clone(&early)));
                }
            }
        }
        let mut standing = Zones::new();
        for zone in &urgent {
            standing.extend(intersect(&entry, zone.constraints(), &self.budget)?);
        }
        let time = if !stopped.is_empty() {
            Time::WithStopwatch
        } else if (1..later.size()).all(|clock| later.get(clock, 0) == Bound::INFINITY) {
            Time::Unbounded
        } else {
            Time::Bounded
        };
        let stays = [Stay { zones: standing, time: Time::Stands }, Stay { zones: moving, time }];
        Ok(stays.into_iter().filter(|stay| !stay.zones.is_empty()).collect())
    }

    /// The values among `zones` from which none of the transitions can be taken, now or after a
    /// delay. They are the deadlocks if those are all the transitions that delays lead to.
    pub(crate) fn stuck(
        &self,
        zones: &[Zone],
        time: Time,
        transitions: &[Transition],
    ) -> Result<Zones, Flaw> {
        let live = time.before(transitions.iter().map(|transition| &transition.source))?;
        Ok(without(zones, &live, &self.budget)?)
    }
}

impl Time {
    /// The values from which a delay leads into the zones. Within one [`Stay`] this is exact.
    pub(crate) fn before<'z>(
        self,
        zones: impl IntoIterator<Item = &'z Zone>,
    ) -> Result<Zones, Flaw> {
        self.extend(zones, |zone| zone.past(&[]))
    }

    /// The values that a delay from the zones leads to. Within one [`Stay`] this is exact.
    pub(crate) fn after(self, zones: &[Zone]) -> Result<Zones, Flaw> {
        self.extend(zones, |zone| zone.future(&[]))
    }

    /// Callers subtract the result, so one that is too large would hide counterexamples.
    fn extend<'z>(
        self,
        zones: impl IntoIterator<Item = &'z Zone>,
        delay: fn(&mut Dbm),
    ) -> Result<Zones, Flaw> {
        match self {
            Time::Stands => Ok(zones.into_iter().cloned().collect()),
            Time::Bounded | Time::Unbounded => Ok(changed(zones, delay)),
            Time::WithStopwatch => Err(Flaw::Stopwatch),
        }
    }
}
