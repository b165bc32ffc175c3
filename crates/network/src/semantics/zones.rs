//! The zones along a checked run, which UPPAAL's symbolic traces show.

use super::checked::CheckedRun;
use super::dbm::{Dbm, DbmConstraint};
use super::state::{ConcreteState, Semantics};
use super::symbolic::DbmRows;
use crate::{ClockId, Network, Reset, Run, Time};

impl CheckedRun {
    /// For the initial state and after each action, the clock values that the steps so far and a
    /// delay can lead to. UPPAAL calls such a trace *post-stable*. The rows are those of [`DbmRows`].
    pub fn reachable_zones<'a>(&'a self, network: &'a Network) -> impl Iterator<Item = Dbm> + 'a {
        let mut walk = ZoneWalk::new(network, &self.run);
        let first = walk.zone.clone();
        let later = (0..self.length()).map(move |_| {
            walk.enable();
            walk.fire();
            walk.zone.clone()
        });
        std::iter::once(first).chain(later)
    }

    /// Of the [reachable zones](Self::reachable_zones), only the values at which the next action
    /// can be taken and then, after a delay, all the others.
    pub fn stable_zones(&self, network: &Network) -> Vec<Dbm> {
        let mut walk = ZoneWalk::new(network, &self.run);
        let mut zones = Vec::new();
        let mut effects = Vec::new();
        for _ in 0..self.length() {
            walk.enable();
            zones.push(walk.zone.clone());
            effects.push(walk.fire());
        }
        zones.push(walk.zone);
        for (index, ClockEffect { resets, delay }) in effects.into_iter().enumerate().rev() {
            let mut wanted = zones[index + 1].clone();
            if let Some(stopped) = delay {
                wanted.past(&stopped);
            }
            for Reset { clock, value } in resets {
                let is_met = wanted.undo_reset(DbmRows::of(clock), value.into());
                debug_assert!(is_met, "the run is in every zone");
            }
            narrow(&mut zones[index], wanted.constraints());
        }
        zones
    }
}

/// What an action, and the delay after it, do to the clocks.
struct ClockEffect {
    resets: Vec<Reset>,
    /// The rows of the stopped clocks, if time may pass.
    delay: Option<Vec<usize>>,
}

/// Follows a run with a zone, and with the concrete state that lies in it.
struct ZoneWalk<'a> {
    run: &'a Run,
    semantics: Semantics<'a>,
    /// How many actions have been taken.
    steps: usize,
    /// The state in which the next action is taken, and its time in ticks.
    state: ConcreteState,
    time: Time,
    zone: Dbm,
}

impl<'a> ZoneWalk<'a> {
    fn new(network: &'a Network, run: &'a Run) -> Self {
        let mut zone = Dbm::origin(DbmRows::count(network));
        for (index, clock) in network.clocks.iter().enumerate() {
            zone.reset(DbmRows::of(ClockId::new(index)), clock.initial.into());
        }
        let semantics = Semantics::new(network, run.ticks_per_unit);
        let state = semantics.initial();
        let mut walk = ZoneWalk { run, semantics, steps: 0, state, time: 0, zone };
        walk.wait();
        walk
    }

    /// Keeps the values at which the next action can be taken. Where a missing receiver or a
    /// priority splits them into several zones, it keeps the one that the run is in.
    fn enable(&mut self) {
        let edges = &self.run.steps[self.steps].edges;
        let Some(action) = self.semantics.symbolic_action(edges, &self.state) else { return };
        narrow(&mut self.zone, action.precondition);
        for excluded in action.exclusions {
            let Some(failing) = excluded.iter().find(|it| !self.satisfies(**it)) else { continue };
            let mut overlap = self.zone.clone();
            if excluded.iter().all(|&constraint| overlap.constrain(constraint)) {
                narrow(&mut self.zone, [failing.negated()]);
            }
        }
    }

    /// Takes the next action, and lets time pass after it.
    fn fire(&mut self) -> ClockEffect {
        let action = self.semantics.retake(&self.run.steps[self.steps].edges, &self.state);
        for reset in &action.resets {
            self.zone.reset(DbmRows::of(reset.clock), reset.value.into());
        }
        self.state = action.point;
        self.steps += 1;
        ClockEffect { resets: action.resets, delay: self.wait() }
    }

    /// Lets time pass unless the state is urgent, and then gives the rows of the stopped clocks.
    fn wait(&mut self) -> Option<Vec<usize>> {
        let ticks = self.run.steps.get(self.steps).map_or(self.run.final_delay, |step| step.delay);
        let delay = self.semantics.symbolic_delay(&self.state);
        if ticks == 0 && delay.is_urgent {
            return None;
        }
        self.zone.future(&delay.stopped);
        narrow(&mut self.zone, delay.invariant);
        self.state = self.semantics.delayed(&self.state, ticks);
        self.time += ticks;
        Some(delay.stopped)
    }

    /// Whether the concrete state satisfies a constraint.
    fn satisfies(&self, DbmConstraint { left, right, bound }: DbmConstraint) -> bool {
        let value = |row| match row {
            DbmRows::ZERO => 0,
            DbmRows::TIME => self.time,
            _ => self.state.clocks[row - DbmRows::of(ClockId(0))],
        };
        let excess =
            value(left) - value(right) - Time::from(bound.value()) * self.run.ticks_per_unit;
        excess < 0 || excess == 0 && !bound.is_strict()
    }
}

/// Adds constraints that the run is known to satisfy.
fn narrow(zone: &mut Dbm, constraints: impl IntoIterator<Item = DbmConstraint>) {
    for constraint in constraints {
        let is_met = zone.constrain(constraint);
        debug_assert!(is_met, "the run is in every zone");
    }
}
