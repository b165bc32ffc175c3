//! Finds delays for a sequence of actions, as a symbolic trace from UPPAAL needs.
//!
//! A backward pass computes, for each action, the clock values at which it can be taken so that all
//! later actions can follow. A forward pass then takes each action at the earliest such instant.
//!
//! Both work on a grid of ticks, where a strict bound is the non-strict one a tick tighter. The
//! times of `n` actions are bound by differences, so if any delays fit, some on a grid with `n + 1`
//! ticks to the unit do. Coarser grids are tried first, since they give simpler delays.

use super::bound::Bound;
use super::checked::CheckedRun;
use super::dbm::{Dbm, DbmConstraint};
use super::run_check::Claim;
use super::state::{ConcreteState, Semantics};
use super::symbolic::{Conjunction, DbmRows, SymbolicAction, SymbolicDelay};
use crate::{ClockId, Condition, EdgeId, Ending, Network, Reset, Run, RunStep, Time};

/// The most zones that are kept for one action. Only priorities and missed broadcasts give more
/// than one.
const MOST_ZONES: usize = 64;

/// The most rows of a zone, which then takes 128 MiB.
const MOST_ROWS: usize = 4096;

/// No sum of bounds along a run may come near [`Bound::INFINITY`].
const LARGEST_SUM: i64 = 1 << 57;

/// Why no delays were found for some actions.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum TimingError {
    /// The action at this index cannot be taken, whatever the clocks.
    #[error("step {} cannot be taken in the state that the steps before it lead to", .0 + 1)]
    Disabled(usize),
    /// Delays were found for the actions before the one at this index, but none with that one too.
    #[error("no delays were found that let step {} follow the steps before it", .0 + 1)]
    NoDelays(usize),
    /// There are too many clocks, or the times are too large.
    #[error("it has too many clocks, or too large times, for its delays to be found")]
    TooLarge,
}

/// A delay and an action, with the discrete part decided.
struct SymbolicStep {
    delay: SymbolicDelay,
    action: SymbolicAction,
    resets: Vec<Reset>,
}

/// The delay before each of some actions, in ticks.
struct Timing {
    ticks_per_unit: Time,
    delays: Vec<Time>,
}

/// The search for delays for some steps, with all times restricted to whole ticks.
struct TickGrid<'a> {
    steps: &'a [SymbolicStep],
    ticks_per_unit: i64,
    rows: usize,
}

impl CheckedRun {
    /// A run that takes these actions in turn, each as early as the later ones allow.
    ///
    /// Zones over-approximate stopwatches, so with those it may miss delays that exist.
    ///
    /// # Errors
    /// Why no delays were found.
    pub fn with_earliest_delays(
        network: &Network,
        actions: Vec<Vec<EdgeId>>,
    ) -> Result<CheckedRun, TimingError> {
        let steps = symbolic_steps(network, &actions)?;
        let Some(Timing { ticks_per_unit, delays }) = timing(network, &steps)? else {
            // If some actions have no delays, neither has a longer sequence, so bisection applies.
            let indices = Vec::from_iter(0..steps.len());
            let is_timed = |&last: &usize| matches!(timing(network, &steps[..=last]), Ok(Some(_)));
            return Err(TimingError::NoDelays(indices.partition_point(is_timed)));
        };
        let step = |(delay, edges)| RunStep { delay, edges };
        let run = Run {
            ticks_per_unit,
            steps: delays.into_iter().zip(actions).map(step).collect(),
            final_delay: 0,
            ending: Ending::Reached,
        };
        let checked = CheckedRun::new(network, run, &Claim::Reaches(Condition::TRUE));
        checked.map_err(|error| TimingError::Disabled(error.step().unwrap_or(0)))
    }
}

/// The earliest delays on the coarsest grid that has any.
fn timing(network: &Network, steps: &[SymbolicStep]) -> Result<Option<Timing>, TimingError> {
    let mut grid = TickGrid { steps, ticks_per_unit: 1, rows: DbmRows::count(network) };
    while grid.fits() {
        if let Some(delays) = grid.delays(network) {
            return Ok(Some(Timing { ticks_per_unit: grid.ticks_per_unit.into(), delays }));
        }
        if grid.ticks_per_unit > steps.len() as i64 {
            return Ok(None);
        }
        grid.ticks_per_unit *= 2;
    }
    Err(TimingError::TooLarge)
}

fn symbolic_steps(
    network: &Network,
    actions: &[Vec<EdgeId>],
) -> Result<Vec<SymbolicStep>, TimingError> {
    let mut semantics = Semantics::new(network, 1);
    let mut state = semantics.initial();
    let steps = actions.iter().enumerate().map(|(index, edges)| {
        symbolic_step(&mut semantics, &mut state, edges).ok_or(TimingError::Disabled(index))
    });
    steps.collect()
}

/// Takes an action on the discrete part of `state`, and gives what it demands of the clocks. The
/// state's own clock values are ignored.
fn symbolic_step(
    semantics: &mut Semantics,
    state: &mut ConcreteState,
    edges: &[EdgeId],
) -> Option<SymbolicStep> {
    let network = semantics.network;
    for edge in edges {
        let edge = network.edges.get(edge.index())?;
        if network.process(edge.process).location.get(&state.discrete) != edge.source as i32 {
            return None;
        }
    }
    let delay = semantics.symbolic_delay(state);
    let action = semantics.symbolic_action(edges, state)?;
    semantics.update(edges, state).ok()?;
    let successor = semantics.successor(Vec::new(), state);
    *state = successor.point;
    Some(SymbolicStep { delay, action, resets: successor.resets })
}

impl TickGrid<'_> {
    fn delays(&self, network: &Network) -> Option<Vec<Time>> {
        let mut values = vec![0; self.rows];
        for (index, clock) in network.clocks.iter().enumerate() {
            values[DbmRows::of(ClockId::new(index))] = self.ticks(clock.initial);
        }
        let mut delays = Vec::new();
        for (step, zones) in self.steps.iter().zip(self.firing_zones()?) {
            let earliest =
                zones.iter().filter_map(|zone| earliest_delay(&values, &step.delay, zone));
            let delay = earliest.min()?;
            for (row, value) in values.iter_mut().enumerate() {
                *value += delay * rate(row, &step.delay);
            }
            for reset in &step.resets {
                values[DbmRows::of(reset.clock)] = self.ticks(reset.value);
            }
            delays.push(delay.into());
        }
        Some(delays)
    }

    /// For each action, the zones in which it can be taken so that all later ones can follow.
    fn firing_zones(&self) -> Option<Vec<Vec<Conjunction>>> {
        let any_values =
            |left, _| if left == DbmRows::ZERO { Bound::ZERO } else { Bound::INFINITY };
        let mut zones = Vec::from_iter(Dbm::from_bounds(self.rows, any_values));
        let mut firing = Vec::new();
        for SymbolicStep { delay, action, resets } in self.steps.iter().rev() {
            zones.retain_mut(|zone| {
                let mut resets = resets.iter();
                resets
                    .all(|reset| zone.undo_reset(DbmRows::of(reset.clock), self.ticks(reset.value)))
                    && self.constrain(zone, &action.precondition)
                    && self.constrain(zone, &delay.invariant)
            });
            for excluded in &action.exclusions {
                zones = zones.into_iter().flat_map(|zone| self.subtract(zone, excluded)).collect();
                zones.truncate(MOST_ZONES);
            }
            if zones.is_empty() {
                return None;
            }
            firing.push(zones.iter().map(Dbm::minimal).collect());
            if !delay.is_urgent {
                zones.iter_mut().for_each(|zone| zone.past(&delay.stopped));
                zones.retain_mut(|zone| self.constrain(zone, &delay.invariant));
            }
            zones = maximal(zones);
        }
        firing.reverse();
        Some(firing)
    }

    /// The parts of a zone in which a conjunction is false.
    fn subtract(&self, mut zone: Dbm, excluded: &Conjunction) -> Vec<Dbm> {
        if !self.constrain(&mut zone.clone(), excluded) {
            return vec![zone];
        }
        let mut parts = Vec::new();
        for &constraint in excluded {
            let mut outside = zone.clone();
            if self.constrain(&mut outside, &[constraint.negated()]) {
                parts.push(outside);
            }
            if !self.constrain(&mut zone, &[constraint]) {
                break;
            }
        }
        parts
    }

    /// Adds constraints that are in units of time, and tells whether any point of the grid is left.
    fn constrain(&self, zone: &mut Dbm, constraints: &[DbmConstraint]) -> bool {
        constraints.iter().all(|&constraint| {
            let bound = Bound::at_most(constraint.bound.scaled(self.ticks_per_unit).floor());
            zone.constrain(DbmConstraint { bound, ..constraint })
        })
    }

    fn ticks(&self, units: i32) -> i64 {
        i64::from(units) * self.ticks_per_unit
    }

    /// Whether the zones fit in memory, and all their bounds together in an integer.
    fn fits(&self) -> bool {
        let constants = self.steps.iter().flat_map(|SymbolicStep { delay, action, resets }| {
            let conjunctions = [&delay.invariant, &action.precondition].into_iter();
            let bounds =
                conjunctions.chain(&action.exclusions).flatten().map(|it| it.bound.value());
            bounds.chain(resets.iter().map(|reset| reset.value.into()))
        });
        // A clock may start at any 32-bit value.
        let sum = constants.fold(i64::from(i32::MAX), |sum, it| sum.saturating_add(it.abs() + 1));
        self.rows <= MOST_ROWS && sum.saturating_mul(self.ticks_per_unit) <= LARGEST_SUM
    }
}

/// The least delay after which some clock values satisfy non-strict constraints.
fn earliest_delay(values: &[i64], delay: &SymbolicDelay, zone: &Conjunction) -> Option<i64> {
    let mut earliest = 0;
    let mut latest = if delay.is_urgent { 0 } else { i64::MAX };
    for &DbmConstraint { left, right, bound } in zone {
        let slack = bound.value() - (values[left] - values[right]);
        match rate(left, delay) - rate(right, delay) {
            1 => latest = latest.min(slack),
            -1 => earliest = earliest.max(-slack),
            _ if slack < 0 => return None,
            _ => {}
        }
    }
    (earliest <= latest).then_some(earliest)
}

fn rate(row: usize, delay: &SymbolicDelay) -> i64 {
    (row != DbmRows::ZERO && !delay.stopped.contains(&row)).into()
}

/// The zones that no other includes.
fn maximal(zones: Vec<Dbm>) -> Vec<Dbm> {
    let mut kept: Vec<Dbm> = Vec::new();
    for zone in zones {
        if !kept.iter().any(|other| other.includes(&zone)) {
            kept.retain(|other| !zone.includes(other));
            kept.push(zone);
        }
    }
    kept
}
