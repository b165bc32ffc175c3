//! Why an edge cannot be taken from a state, now or after any delay.

use std::collections::HashMap;

use timedart_parser::Span;

use super::EvalResult;
use super::action::SynchronisingProcesses;
use super::delay::SweepEnd;
use super::state::{ConcreteState, DelayedState, FOR_EVER, Semantics};
use crate::{Condition, EdgeId, Fault, LocationKind, Network, ProcessId, Time};

/// What keeps an edge from being taken, in terms of the compiled network.
#[derive(Clone, Debug)]
pub(super) enum EdgeObstacle {
    /// The edge enters a branchpoint that no edge can leave.
    DeadEnd,
    /// This conjunct of the edge's guard is false, whatever the clocks.
    GuardFalse(Span),
    /// These conjuncts of the edge's guard hold together after no delay that is allowed.
    ClockGuard(Vec<Span>),
    /// No other process is ready for the edge's channel while its guard holds.
    NoPartner,
    /// Another process is in a committed location.
    Committed,
    /// An invariant fails after the edge.
    TargetInvariant {
        process: ProcessId,
        conjunct: Span,
        /// The state after the earliest action with this edge.
        after: ConcreteState,
    },
    /// The action of these edges has a higher priority.
    Priority(Vec<EdgeId>),
    /// One of the edge's labels makes a run-time error.
    Fault(Box<Fault>),
}

/// How a process's location limits the delay.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum TimeObstacle {
    /// The location is urgent or committed.
    Location,
    /// This conjunct of the location's invariant is the first to fail.
    Invariant(Span),
}

/// The obstacles in one state. One sweep finds how far each edge gets, and the details are worked
/// out only for the edges that are asked about.
pub(super) struct ObstacleFinder<'n> {
    /// The semantics, with ticks that are twice as fine as the state needs, so that every open
    /// interval between two changes holds a whole tick.
    pub(super) semantics: Semantics<'n>,
    pub(super) state: ConcreteState,
    progress: HashMap<EdgeId, EdgeProgress>,
    /// For each edge, the earliest group of participants in which the guards and the committed rule
    /// allow it.
    groups: Vec<TimedGroup>,
    end: Option<SweepEnd>,
}

/// How many of the conditions for taking an edge are met, after the best delay for it. Each variant
/// includes those before it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum EdgeProgress {
    GuardHolds,
    HasPartners,
    /// The committed rule allows the edge too, in the group at this position of
    /// [`ObstacleFinder::groups`]. `Reverse` makes the earliest group win.
    Permitted(std::cmp::Reverse<usize>),
}

struct TimedGroup {
    participants: SynchronisingProcesses,
    /// A delay after which the group's guards hold, in ticks.
    delay: Time,
}

impl<'n> ObstacleFinder<'n> {
    pub(super) fn new(network: &'n Network, state: &ConcreteState, ticks_per_unit: Time) -> Self {
        let mut semantics = Semantics::new(network, 2 * ticks_per_unit);
        let state = state.scaled(2);
        let mut progress = HashMap::new();
        let mut groups = Vec::new();
        let mut reach = |edge, stage: EdgeProgress| {
            let best = progress.entry(edge).or_insert(stage);
            *best = stage.max(*best);
            *best == stage
        };
        let end = semantics.sweep(state.now(), FOR_EVER, |semantics, now| {
            for edge in state.edges(network) {
                if semantics.holds_at(&network.edge(edge).guard, now) == Ok(true) {
                    reach(edge, EdgeProgress::GuardHolds);
                }
                for participants in semantics.participants(edge, now, &mut Vec::new()) {
                    let is_permitted = participants.is_permitted(network, &state);
                    let stage = match is_permitted {
                        true => EdgeProgress::Permitted(std::cmp::Reverse(groups.len())),
                        false => EdgeProgress::HasPartners,
                    };
                    let members = participants.choices.iter().flatten();
                    if members.filter(|&&edge| reach(edge, stage)).count() > 0 && is_permitted {
                        groups.push(TimedGroup { participants, delay: (now.half_ticks + 1) / 2 });
                    }
                }
            }
            Ok(false)
        });
        ObstacleFinder { end: end.ok(), semantics, state, progress, groups }
    }

    /// What stops an edge that leaves its process's location, or `None` if nothing does.
    ///
    /// Where the edge has several actions, this is about the earliest. So ask only about an edge
    /// that has none that is enabled.
    pub(super) fn edge(&mut self, id: EdgeId) -> Option<EdgeObstacle> {
        let edge = self.semantics.network.edge(id);
        Some(match self.progress.get(&id) {
            None if edge.dead_end.is_some() => EdgeObstacle::DeadEnd,
            None => return self.guard(&edge.guard),
            Some(EdgeProgress::GuardHolds) => EdgeObstacle::NoPartner,
            Some(EdgeProgress::HasPartners) => EdgeObstacle::Committed,
            Some(EdgeProgress::Permitted(group)) => return self.action(id, group.0),
        })
    }

    /// How a process's location limits the delay, if it does.
    pub(super) fn time(&mut self, process: ProcessId) -> Option<TimeObstacle> {
        let location = self.semantics.network.process(process).current(&self.state.discrete);
        if location.kind != LocationKind::Normal {
            return Some(TimeObstacle::Location);
        }
        let Some(SweepEnd::Invariant(half_ticks)) = self.end else { return None };
        let beyond = self.state.after(half_ticks);
        failing_conjunct(&mut self.semantics, &location.invariant, beyond)
            .map(TimeObstacle::Invariant)
    }

    /// Explains why a guard is false after every delay that is allowed.
    fn guard(&mut self, guard: &Condition) -> Option<EdgeObstacle> {
        let guard = guard.split();
        let mut conjuncts = conjuncts(&guard);
        for conjunct in &conjuncts {
            match self.semantics.holds_at(conjunct, self.state.ignoring_clocks()) {
                Ok(true) => {}
                Ok(false) => return conjunct.span().map(EdgeObstacle::GuardFalse),
                Err(fault) => return Some(EdgeObstacle::Fault(fault)),
            }
        }
        conjuncts.retain(|conjunct| conjunct.atoms().next().is_some());
        for conjunct in &conjuncts {
            match self.ever_holds(conjunct) {
                Ok(true) => {}
                Ok(false) => return Some(EdgeObstacle::ClockGuard(vec![conjunct.span()?])),
                Err(fault) => return Some(EdgeObstacle::Fault(fault)),
            }
        }
        Some(EdgeObstacle::ClockGuard(conjuncts.iter().filter_map(|it| it.span()).collect()))
    }

    /// Whether a condition holds after some delay that is allowed.
    fn ever_holds(&mut self, condition: &Condition) -> EvalResult<bool> {
        let end = match self.end {
            Some(SweepEnd::Invariant(end) | SweepEnd::Urgent(end)) => end,
            _ => FOR_EVER,
        };
        let mut half_ticks = 0;
        while half_ticks < end {
            self.semantics.next_change = FOR_EVER;
            if self.semantics.holds_at(condition, self.state.after(half_ticks))? {
                return Ok(true);
            }
            half_ticks = self.semantics.next_change;
        }
        Ok(false)
    }

    /// What stops the first action of a group that has this edge in it.
    fn action(&mut self, edge: EdgeId, group: usize) -> Option<EdgeObstacle> {
        let (network, semantics) = (self.semantics.network, &mut self.semantics);
        let TimedGroup { participants, delay } = &self.groups[group];
        let pick = |choices: &Vec<_>| if choices.contains(&edge) { edge } else { choices[0] };
        let edges: Vec<_> = participants.choices.iter().map(pick).collect();
        let before = semantics.delayed(&self.state, *delay);
        if let Some(other) = semantics.blocking_action(participants.priority(network), before.now())
        {
            return Some(EdgeObstacle::Priority(other));
        }
        if let Err(fault) = semantics.fire(&edges, before.now()) {
            return Some(EdgeObstacle::Fault(fault));
        }
        let after = semantics.successor(edges, &before).point;
        let locations: Vec<_> = after.locations(network).collect();
        for (process, location) in locations.into_iter().enumerate() {
            if let Some(conjunct) = failing_conjunct(semantics, &location.invariant, after.now()) {
                let process = ProcessId::new(process);
                return Some(EdgeObstacle::TargetInvariant { process, conjunct, after });
            }
        }
        None
    }
}

/// Where the first false conjunct of an invariant is written.
fn failing_conjunct(
    semantics: &mut Semantics,
    invariant: &Condition,
    now: DelayedState,
) -> Option<Span> {
    if semantics.holds_at(invariant, now) != Ok(false) {
        return None;
    }
    let invariant = invariant.split();
    conjuncts(&invariant).into_iter().find(|it| semantics.holds_at(it, now) == Ok(false))?.span()
}

/// The members of a conjunction, however it is nested.
fn conjuncts(condition: &Condition) -> Vec<&Condition> {
    match condition {
        Condition::All(members) => members.iter().flat_map(conjuncts).collect(),
        _ => vec![condition],
    }
}
