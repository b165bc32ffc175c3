//! Explains a deadlock.

use std::collections::HashMap;
use std::fmt;

use super::action::{edges_from, locations};
use super::state::{FOR_EVER, Instant, Swept};
use super::{ConcreteState, ProcessLocation, Semantics, TraceEdge};
use crate::{Condition, EdgeId, Location, LocationKind, ProcessId};

/// What holds one process back in a deadlock.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Holdup {
    /// The process, and where it is.
    pub at: ProcessLocation,
    /// One reason for each of its edges, then any that belong to the location. Never empty.
    pub reasons: Vec<Reason>,
}

/// An obstacle, with the edge that it stops. It displays as `idle -> busy: its guard is false`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Reason {
    /// The edge, unless the obstacle belongs to the location.
    pub edge: Option<TraceEdge>,
    /// The obstacle.
    pub obstacle: Obstacle,
}

/// Why an edge cannot be taken, or what a location does to the deadlock.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Obstacle {
    /// No edge leaves the location.
    NoEdge,
    /// The edge's guard is false whatever the clocks.
    GuardFalse,
    /// The edge's clock guard holds after no delay that is allowed.
    ClockGuard,
    /// No other process is ready for the edge's channel while its guard holds.
    NoPartner,
    /// Another process is in a committed location.
    Committed,
    /// An invariant would fail after the edge.
    TargetInvariant,
    /// The edge enters a branchpoint that no edge can leave.
    DeadEnd,
    /// The location's invariant is what ends the delay.
    InvariantStopsTime,
    /// The location is urgent or committed.
    LocationStopsTime,
}

/// How far an edge gets at its best instant.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Progress {
    Guard,
    Partners,
    Permission,
}

impl Semantics<'_> {
    /// What holds each process back at a point that is a deadlock. To decide that did not take
    /// every guard, so one that faults here counts as false.
    pub(super) fn holdups(&mut self, point: &ConcreteState) -> Vec<Holdup> {
        let mut progress = HashMap::new();
        let swept = self.sweep(point.now(), FOR_EVER, |semantics, now| {
            semantics.note_progress(&mut progress, now);
            Ok(false)
        });
        let mut holdups = Vec::new();
        for (process, location) in locations(self.network, &point.discrete).enumerate() {
            let mut reasons: Vec<_> = (location.edges.iter())
                .map(|&edge| self.edge_reason(edge, progress.get(&edge), point))
                .collect();
            let no_edge = location.edges.is_empty().then_some(Obstacle::NoEdge);
            let own = no_edge.into_iter().chain(self.time_obstacle(location, swept.as_ref().ok()));
            reasons.extend(own.map(|obstacle| Reason { edge: None, obstacle }));
            holdups
                .push(Holdup { at: self.record_location(ProcessId::new(process), point), reasons });
        }
        holdups
    }

    fn note_progress(&mut self, best: &mut HashMap<EdgeId, Progress>, now: Instant) {
        let (network, state) = (self.network, &now.point.discrete);
        let mut note = |edge, progress: Progress| {
            let best = best.entry(edge).or_insert(progress);
            *best = progress.max(*best);
        };
        for edge in edges_from(network, state) {
            if self.holds_at(&network.edge(edge).guard, now) == Ok(true) {
                note(edge, Progress::Guard);
            }
            for offer in self.offers(edge, now).unwrap_or_default() {
                let permitted = offer.is_permitted(network, state);
                let progress = if permitted { Progress::Permission } else { Progress::Partners };
                offer.choices.iter().flatten().for_each(|&edge| note(edge, progress));
            }
        }
    }

    fn edge_reason(
        &mut self,
        edge: EdgeId,
        progress: Option<&Progress>,
        point: &ConcreteState,
    ) -> Reason {
        self.load(point);
        let obstacle = match progress {
            None if self.network.edge(edge).dead_end.is_some() => Obstacle::DeadEnd,
            None if self.tests_allow(&self.network.edge(edge).guard) => Obstacle::ClockGuard,
            None => Obstacle::GuardFalse,
            Some(Progress::Guard) => Obstacle::NoPartner,
            Some(Progress::Partners) => Obstacle::Committed,
            Some(Progress::Permission) => Obstacle::TargetInvariant,
        };
        Reason { edge: Some(self.record_edge(edge, point)), obstacle }
    }

    /// Whether a guard would hold if its clock bounds did.
    pub(super) fn tests_allow(&mut self, guard: &Condition) -> bool {
        match guard {
            Condition::Test(test, _) => self.test(test) == Ok(true),
            Condition::All(members) => members.iter().all(|member| self.tests_allow(member)),
            Condition::Any(members) => members.iter().any(|member| self.tests_allow(member)),
            Condition::Clock(_)
            | Condition::Rate(_)
            | Condition::Deadlock
            | Condition::NoDeadlock => true,
        }
    }

    fn time_obstacle(&mut self, location: &Location, swept: Option<&Swept>) -> Option<Obstacle> {
        if location.kind != LocationKind::Normal {
            return Some(Obstacle::LocationStopsTime);
        }
        let Some(&Swept::Invariant(beyond)) = swept else { return None };
        let fails = self.holds_at(&location.invariant, beyond) == Ok(false);
        fails.then_some(Obstacle::InvariantStopsTime)
    }
}

impl fmt::Display for Reason {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(edge) = &self.edge {
            write!(f, "{} -> {}", edge.source, edge.target)?;
            if let Some(sync) = &edge.sync {
                write!(f, " ({sync})")?;
            }
            write!(f, ": ")?;
        }
        self.obstacle.fmt(f)
    }
}

impl fmt::Display for Obstacle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Obstacle::NoEdge => "no edge leaves this location",
            Obstacle::GuardFalse => "its guard is false",
            Obstacle::ClockGuard => "its clock guard can never hold",
            Obstacle::NoPartner => "it has no partner on its channel",
            Obstacle::Committed => "another process is committed",
            Obstacle::TargetInvariant => "an invariant would fail after it",
            Obstacle::DeadEnd => "it ends in a branchpoint with no way out",
            Obstacle::InvariantStopsTime => "this location's invariant stops time",
            Obstacle::LocationStopsTime => "no time may pass in this location",
        })
    }
}
