//! The forms of a run and of a deadlock that the `timedart` library has released, and so keeps.
//!
//! They are older than stopwatches, and cannot gain a field. So a [`Trace`] shows a stopped clock
//! as one that is reset to its old value, and may show its final delay as a step with no edges.
//! Nothing else is built on them: they are made from a [`CheckedRun`] for those who ask.

use std::fmt;

use super::checked::CheckedRun;
use super::disabled::{EdgeObstacle, ObstacleFinder, TimeObstacle};
use super::fraction::Fraction;
use super::named::{ClockValue, ProcessLocation, TraceEdge, TraceState, VariableValue};
use super::replay_error::ReplayError;
use super::run_check::Claim;
use super::step::{CheckedStep, Delay};
use crate::{Ending, Network, ProcessId, Run, RunStep, Time};

/// Checks every delay and action of a run, its ending and the claim, all in dense time.
///
/// ```
/// use timedart_network::{Claim, Condition, Ending, Network, Run, replay};
///
/// let network = Network::default();
/// let run = Run { ticks_per_unit: 2, steps: vec![], final_delay: 7, ending: Ending::Reached };
/// let trace = replay(&network, &run, &Claim::Reaches(Condition::Deadlock))?;
/// assert_eq!(trace.duration().to_string(), "7/2");
/// assert!(replay(&network, &run, &Claim::Reaches(Condition::NoDeadlock)).is_err());
/// # Ok::<(), timedart_network::ReplayError>(())
/// ```
pub fn replay(network: &Network, run: &Run, claim: &Claim) -> Result<Trace, ReplayError> {
    Ok(CheckedRun::new(network, run.clone(), claim)?.to_trace(network))
}

/// A run that [`replay`](crate::replay) has checked, ready to be shown.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Trace {
    /// The initial state.
    pub initial: TraceState,
    /// The actions, each with the delay before it. If a stopwatch stands still while time passes
    /// after the last action, that delay is a further step, with no edges.
    pub steps: Vec<TraceStep>,
    /// The time that passes after the last action.
    pub final_delay: Fraction,
    /// What happens then.
    pub ending: Ending,
    /// The edges of an [`Ending::Fault`]. Otherwise empty.
    pub faulty_edges: Vec<TraceEdge>,
    /// What holds each process back, if the ending or the claim is about deadlock and the last
    /// state is one. Otherwise empty.
    pub holdups: Vec<Holdup>,
}

/// A delay, an action, and what the action changed.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct TraceStep {
    /// The time that passes first.
    pub delay: Fraction,
    /// The time of the action, since the start.
    pub time: Fraction,
    /// The edges, in the order that their updates run.
    pub edges: Vec<TraceEdge>,
    /// The processes that end in another location.
    pub locations: Vec<ProcessLocation>,
    /// The variables that end with another value.
    pub variables: Vec<VariableValue>,
    /// The clocks that are assigned, and then the stopwatches that stood still during the delay.
    pub resets: Vec<ClockValue>,
}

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

impl CheckedRun {
    /// The whole run in the released form, which takes about ten times the memory.
    pub fn to_trace(&self, network: &Network) -> Trace {
        let mut steps = Vec::with_capacity(self.length());
        let mut state = self.initial().clone();
        for step in self.steps(network) {
            let CheckedStep { delay, time, edges, locations, variables, mut resets } = step;
            hold_stopped_clocks(&delay, &state, &mut resets);
            let step = TraceStep { delay: delay.length, time, edges, locations, variables, resets };
            if network.has_stopwatches() {
                state.take(&step);
            }
            steps.push(step);
        }
        let mut final_delay = self.final_delay().length;
        let mut resets = Vec::new();
        hold_stopped_clocks(self.final_delay(), &state, &mut resets);
        if !resets.is_empty() {
            steps.push(TraceStep {
                delay: std::mem::replace(&mut final_delay, Fraction::ZERO),
                time: self.last().time,
                edges: Vec::new(),
                locations: Vec::new(),
                variables: Vec::new(),
                resets,
            });
        }
        Trace {
            initial: self.initial().clone(),
            steps,
            final_delay,
            ending: self.ending().clone(),
            faulty_edges: self.faulty_edges().to_vec(),
            holdups: self.holdups(network),
        }
    }

    /// The kind of obstacle that each edge meets, if the run [shows a deadlock](Self::shows_deadlock).
    pub fn holdups(&self, network: &Network) -> Vec<Holdup> {
        if !self.shows_deadlock() {
            return Vec::new();
        }
        let mut obstacles = ObstacleFinder::new(network, &self.end, self.run.ticks_per_unit);
        self.last().locations.iter().map(|at| holdup(&mut obstacles, at.process)).collect()
    }
}

/// Adds the resets that take each stopped clock back to its value before the delay.
fn hold_stopped_clocks(delay: &Delay, before: &TraceState, resets: &mut Vec<ClockValue>) {
    for clock in delay.stopped.iter().filter(|_| !delay.length.is_zero()) {
        if resets.iter().all(|reset| reset.clock != *clock) {
            resets.push(before.clocks[clock.index()].clone());
        }
    }
}

fn holdup(obstacles: &mut ObstacleFinder, process: ProcessId) -> Holdup {
    let location = obstacles.semantics.network.process(process).current(&obstacles.state.discrete);
    let mut reasons = Vec::new();
    for &edge in &location.edges {
        let obstacle = match obstacles.edge(edge) {
            Some(EdgeObstacle::DeadEnd) => Obstacle::DeadEnd,
            // A deadlock has an error only in a guard that its verdict did not need.
            Some(EdgeObstacle::GuardFalse(_) | EdgeObstacle::Fault(_)) => Obstacle::GuardFalse,
            Some(EdgeObstacle::ClockGuard(_)) => Obstacle::ClockGuard,
            Some(EdgeObstacle::NoPartner) => Obstacle::NoPartner,
            Some(EdgeObstacle::Committed) => Obstacle::Committed,
            // In a deadlock no action is enabled, so none blocks another.
            Some(EdgeObstacle::TargetInvariant { .. } | EdgeObstacle::Priority(_)) | None => {
                Obstacle::TargetInvariant
            }
        };
        let edge = Some(obstacles.semantics.named_edge(edge, &obstacles.state));
        reasons.push(Reason { edge, obstacle });
    }
    if location.edges.is_empty() {
        reasons.push(Reason { edge: None, obstacle: Obstacle::NoEdge });
    }
    if let Some(time) = obstacles.time(process) {
        let obstacle = match time {
            TimeObstacle::Location => Obstacle::LocationStopsTime,
            TimeObstacle::Invariant(_) => Obstacle::InvariantStopsTime,
        };
        reasons.push(Reason { edge: None, obstacle });
    }
    Holdup { at: obstacles.semantics.named_location(process, &obstacles.state), reasons }
}

impl Trace {
    /// The initial state, and then the state right after each action.
    pub fn states(&self) -> impl Iterator<Item = TraceState> {
        let mut steps = self.steps.iter();
        std::iter::successors(Some(self.initial.clone()), move |state| {
            let mut next = state.clone();
            next.take(steps.next()?);
            Some(next)
        })
    }

    /// The state that the trace ends in, after its final delay.
    pub fn last_state(&self) -> TraceState {
        let mut state = self.initial.clone();
        self.steps.iter().for_each(|step| state.take(step));
        state.wait(self.final_delay);
        state
    }

    /// The time from the start to the last state.
    pub fn duration(&self) -> Fraction {
        self.steps.last().map_or(Fraction::ZERO, |step| step.time).plus(self.final_delay)
    }

    /// The delays and edges of the trace, to be checked again. There are none if the trace was
    /// built by hand from times that have no common denominator that fits.
    pub fn to_run(&self) -> Option<Run> {
        let mut delays = self.steps.iter().map(|step| step.delay).chain([self.final_delay]);
        let ticks_per_unit = delays.try_fold(1, |ticks, delay| delay.refine(ticks))?;
        let mut steps = Vec::with_capacity(self.steps.len());
        let mut pending: Time = 0;
        for step in &self.steps {
            pending = pending.checked_add(step.delay.in_ticks(ticks_per_unit)?)?;
            if !step.edges.is_empty() {
                let edges = step.edges.iter().map(|edge| edge.id).collect();
                steps.push(RunStep { delay: std::mem::take(&mut pending), edges });
            }
        }
        let final_delay = pending.checked_add(self.final_delay.in_ticks(ticks_per_unit)?)?;
        Some(Run { ticks_per_unit, steps, final_delay, ending: self.ending.clone() })
    }
}

impl TraceState {
    /// Lets one of the trace's delays pass.
    pub fn wait(&mut self, delay: Fraction) {
        self.advance(delay, &[]);
    }

    /// Takes the trace's next step: its delay and its action.
    pub fn take(&mut self, step: &TraceStep) {
        self.wait(step.delay);
        self.change(&step.locations, &step.variables, &step.resets);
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
