//! Delay transitions from a zone, and the deadlocks that they lead to.

use std::rc::Rc;

use timedart_network::{Bound, Dbm, LocationKind, Word};

use crate::Flaw;
use crate::actions::{Transition, locations};
use crate::conditions::ZoneSemantics;
use crate::zones::{Zone, Zones, difference, intersect, map_zones, singleton};

/// A set of clock values in one discrete state that is closed under delay: every delay from a value
/// in the set leads to a value in the set. Time progresses in the same way at all its values.
pub(crate) struct DelayClosure {
    pub(crate) zones: Zones,
    pub(crate) time: TimeProgress,
}

/// How far time can pass.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum TimeProgress {
    /// No time passes, because of an urgent or committed location or an urgent channel.
    Blocked,
    /// Time passes up to the bound of an invariant.
    Bounded,
    /// Time can pass for ever.
    Unbounded,
    /// Time passes while some clock is stopped. The zones then over-approximate the values that
    /// delays lead to.
    WithStopwatch,
}

impl ZoneSemantics<'_> {
    /// All values that a delay leads to from those values of a zone that satisfy the invariants.
    /// The values at which an urgent channel blocks time form a closure of their own.
    pub(crate) fn delays(
        &mut self,
        discrete: &[Word],
        zone: &Zone,
    ) -> Result<Vec<DelayClosure>, Flaw> {
        let Some(entry) = self.within_invariants(zone)? else { return Ok(Vec::new()) };
        if locations(self.network, discrete).any(|it| it.kind != LocationKind::Normal) {
            return Ok(vec![DelayClosure {
                zones: singleton(&entry),
                time: TimeProgress::Blocked,
            }]);
        }
        // The invariants are convex, so they hold throughout a delay if they hold at both its ends.
        let stopped = self.stopped.clone();
        let mut future = entry.clone();
        Rc::make_mut(&mut future).future(&stopped);
        let later = self.within_invariants(&future)?.expect("a delay may have the length 0");

        // Call a value urgent if it enables a synchronisation on an urgent channel. Reject the
        // state if a delay leads from a value that is not urgent to one that is. Otherwise time is
        // blocked at each urgent value, and only the invariants limit a delay from any other.
        let urgent = self.urgent_values(discrete, &later)?;
        let delayable = difference(&singleton(&later), &urgent, &self.budget)?;
        for before in map_zones(&urgent, |zone| zone.past(&stopped)) {
            for zone in &delayable {
                if let Some(early) = intersect(zone, before.constraints(), &self.budget)? {
                    return Err(Flaw::UrgentClockGuard(Dbm::clone(&early)));
                }
            }
        }
        let mut blocked = Zones::new();
        for zone in &urgent {
            blocked.extend(intersect(&entry, zone.constraints(), &self.budget)?);
        }
        let time = if !stopped.is_empty() {
            TimeProgress::WithStopwatch
        } else if (1..later.size()).all(|clock| later.get(clock, 0) == Bound::INFINITY) {
            TimeProgress::Unbounded
        } else {
            TimeProgress::Bounded
        };
        let closures = [
            DelayClosure { zones: blocked, time: TimeProgress::Blocked },
            DelayClosure { zones: delayable, time },
        ];
        Ok(closures.into_iter().filter(|closure| !closure.zones.is_empty()).collect())
    }

    /// The values among `zones` from which none of the transitions can be taken, now or after a
    /// delay. These are the deadlocks, provided that `transitions` has every transition that is
    /// possible after a delay from `zones`.
    pub(crate) fn deadlocks_among(
        &self,
        zones: &[Zone],
        time: TimeProgress,
        transitions: &[Transition],
    ) -> Result<Zones, Flaw> {
        let live = time.before(transitions.iter().map(|transition| &transition.source))?;
        Ok(difference(zones, &live, &self.budget)?)
    }
}

impl TimeProgress {
    /// The clock values from which a delay leads into the zones. Invariants are ignored, so the result
    /// is exact only inside the [`DelayClosure`] that the zones lie in.
    pub(crate) fn before<'z>(
        self,
        zones: impl IntoIterator<Item = &'z Zone>,
    ) -> Result<Zones, Flaw> {
        self.shifted(zones, |zone| zone.past(&[]))
    }

    /// The clock values that a delay from the zones leads to. Invariants are ignored, so the result is
    /// exact only inside the [`DelayClosure`] that the zones lie in.
    pub(crate) fn after(self, zones: &[Zone]) -> Result<Zones, Flaw> {
        self.shifted(zones, |zone| zone.future(&[]))
    }

    /// Applies `delay` to each zone, unless time is blocked. With a stopwatch the result would be
    /// an over-approximation. Callers subtract it, so it could hide counterexamples, and is
    /// refused.
    fn shifted<'z>(
        self,
        zones: impl IntoIterator<Item = &'z Zone>,
        delay: fn(&mut Dbm),
    ) -> Result<Zones, Flaw> {
        match self {
            TimeProgress::Blocked => Ok(zones.into_iter().cloned().collect()),
            TimeProgress::Bounded | TimeProgress::Unbounded => Ok(map_zones(zones, delay)),
            TimeProgress::WithStopwatch => Err(Flaw::Stopwatch),
        }
    }
}
