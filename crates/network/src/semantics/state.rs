//! States, conditions and delays.
//!
//! Everything is decided at one instant. To cover the continuum of instants in a delay, two facts
//! are enough. Clocks and bounds are whole ticks, so nothing changes strictly between two ticks and
//! the half tick stands for all instants there. And each comparison of a clock notes when its
//! outcome will next change, so a delay is swept in a few jumps however long it is.

use super::Outcome;
use super::rates::Stopwatches;
use crate::{
    Atom, Condition, EdgeId, Expr, Machine, Network, Place, Process, Relation, Reset, Time, Word,
};

/// The transitions of a network between concrete states.
#[derive(Clone, Debug)]
pub struct Semantics<'n> {
    pub(super) network: &'n Network,
    pub(super) ticks_per_unit: Time,
    /// Holds the state that conditions are read in: a point's, or the one after an action.
    pub(super) machine: Machine<'n>,
    /// The first instant at which a comparison made during a sweep's visit comes out otherwise.
    next_change: Time,
    largest_bounds: Vec<u32>,
    /// Those of the point that was last loaded.
    pub(super) stopwatches: Stopwatches,
}

/// A concrete state.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct ConcreteState {
    /// The locations and variables.
    pub discrete: Vec<Word>,
    /// Each clock's value, in ticks.
    pub clocks: Vec<Time>,
}

/// An action, and where it leads.
#[derive(Clone, Debug)]
pub struct Successor {
    /// Its edges, in the order of [`RunStep::edges`](crate::RunStep::edges).
    pub edges: Vec<EdgeId>,
    /// The clocks that it assigns.
    pub resets: Vec<Reset>,
    /// The state after it.
    pub point: ConcreteState,
}

/// A point, some time later.
#[derive(Clone, Copy)]
pub(super) struct Instant<'p> {
    pub(super) point: &'p ConcreteState,
    half_ticks: Time,
}

/// Why a sweep ended.
#[derive(Clone, Copy)]
pub(super) enum Swept<'p> {
    /// The visitor found what it looked for.
    Found,
    /// All the time that was asked for has passed.
    Through,
    /// An invariant fails at this instant.
    Invariant(Instant<'p>),
    /// An urgent or committed location, or an urgent channel, stops time.
    Urgent,
}

/// A delay with no end.
pub(super) const FOR_EVER: Time = Time::MAX;

impl ConcreteState {
    /// The point after a delay in which all clocks run, whether or not that is allowed.
    pub fn delayed(&self, ticks: Time) -> ConcreteState {
        let clocks = self.clocks.iter().map(|clock| clock + ticks).collect();
        ConcreteState { discrete: self.discrete.clone(), clocks }
    }

    pub(super) fn now(&self) -> Instant<'_> {
        Instant { point: self, half_ticks: 0 }
    }
}

impl<'n> Semantics<'n> {
    /// The semantics on points whose clocks count in these ticks.
    pub fn new(network: &'n Network, ticks_per_unit: Time) -> Self {
        Semantics {
            network,
            ticks_per_unit,
            machine: Machine::new(network),
            next_change: FOR_EVER,
            largest_bounds: vec![0; network.clocks.len()],
            stopwatches: Stopwatches::default(),
        }
    }

    /// The initial point. It is a state only if a delay of 0 is allowed there.
    pub fn initial(&self) -> ConcreteState {
        let clocks = self.network.clocks.iter().map(|clock| self.ticks(clock.initial)).collect();
        ConcreteState { discrete: self.network.memory.initial().to_vec(), clocks }
    }

    /// Whether a condition holds at a point.
    pub fn holds(&mut self, condition: &Condition, point: &ConcreteState) -> Outcome<bool> {
        self.holds_at(condition, point.now())
    }

    /// Whether this many ticks may pass.
    pub fn may_delay(&mut self, point: &ConcreteState, ticks: Time) -> Outcome<bool> {
        Ok(matches!(self.sweep(point.now(), ticks, |_, _| Ok(false))?, Swept::Through))
    }

    /// For each clock, the magnitude of the largest bound that it has been compared to so far.
    pub fn largest_bounds(&self) -> &[u32] {
        &self.largest_bounds
    }

    /// Lets up to `ticks` pass, and visits an instant of each stretch over which the visitor's
    /// comparisons all keep their outcome, in order, until it says that it has found something.
    pub(super) fn sweep<'p>(
        &mut self,
        mut now: Instant<'p>,
        ticks: Time,
        mut visit: impl FnMut(&mut Self, Instant<'p>) -> Outcome<bool>,
    ) -> Outcome<Swept<'p>> {
        let end = now.half_ticks.saturating_add(ticks.saturating_mul(2));
        loop {
            self.next_change = FOR_EVER;
            self.load(now.point);
            if !self.invariants_hold(now)? {
                return Ok(Swept::Invariant(now));
            }
            // An open stretch has no first instant, so to enter it is to let time pass inside it.
            if now.half_ticks % 2 == 1 && self.stops_time(now)? {
                return Ok(Swept::Urgent);
            }
            if visit(self, now)? {
                return Ok(Swept::Found);
            }
            if now.half_ticks == end {
                return Ok(Swept::Through);
            }
            if self.stops_time(now)? {
                return Ok(Swept::Urgent);
            }
            if self.next_change == FOR_EVER || self.next_change > end {
                return Ok(Swept::Through);
            }
            now.half_ticks = self.next_change;
        }
    }

    /// Whether there is no action, now or after any delay that is allowed.
    pub(super) fn is_deadlock(&mut self, now: Instant) -> Outcome<bool> {
        let outer_change = self.next_change;
        let swept = self.sweep(now, FOR_EVER, Self::can_act)?;
        self.next_change = self.next_change.min(outer_change);
        self.load(now.point);
        Ok(!matches!(swept, Swept::Found))
    }

    pub(super) fn holds_at(&mut self, condition: &Condition, now: Instant) -> Outcome<bool> {
        self.load(now.point);
        self.read(condition, now)
    }

    /// Puts a point's discrete state in the machine.
    pub(super) fn load(&mut self, point: &ConcreteState) {
        self.machine.state.copy_from_slice(&point.discrete);
        self.machine.resets.clear();
        self.read_rates();
    }

    /// Whether every process's invariant holds in the machine's state.
    pub(super) fn invariants_hold(&mut self, now: Instant) -> Outcome<bool> {
        let processes = &self.network.processes;
        let fails = |process: &Process| {
            let invariant = &process.current(&self.machine.state).invariant;
            self.read(invariant, now).map(|holds| !holds)
        };
        Ok(!any(processes, fails)?)
    }

    pub(super) fn test(&mut self, test: &Expr) -> Outcome<bool> {
        Ok(self.machine.evaluate(test)? != 0)
    }

    pub(super) fn ticks(&self, units: i32) -> Time {
        Time::from(units) * self.ticks_per_unit
    }

    /// Reads a condition in the machine's state, from the left and no further than needed.
    fn read(&mut self, condition: &Condition, now: Instant) -> Outcome<bool> {
        Ok(match condition {
            Condition::Test(test, _) => self.test(test)?,
            Condition::Clock(atom) => self.compare(atom, now)?,
            Condition::Rate(rate) => self.stopped_by(rate).map(|_| true)?,
            Condition::All(members) => !any(members, |member| Ok(!self.read(member, now)?))?,
            Condition::Any(members) => any(members, |member| self.read(member, now))?,
            Condition::Deadlock => self.is_deadlock(now)?,
            Condition::NoDeadlock => !self.is_deadlock(now)?,
        })
    }

    fn compare(&mut self, atom: &Atom, now: Instant) -> Outcome<bool> {
        let bound = self.machine.evaluate(&atom.bound)?;
        let (mut value, mut rate) = self.clock(&atom.clock, bound, now)?;
        if let Some(minus) = &atom.minus {
            let subtracted = self.clock(minus, bound, now)?;
            (value, rate) = (value - subtracted.0, rate - subtracted.1);
        }
        let excess = value - 2 * self.ticks(bound);
        let to_equality = -excess * rate;
        if rate != 0 && to_equality >= 0 {
            self.next_change = self.next_change.min(now.half_ticks + to_equality.max(1));
        }
        Ok(match atom.relation {
            Relation::Less => excess < 0,
            Relation::LessEqual => excess <= 0,
            Relation::GreaterEqual => excess >= 0,
            Relation::Greater => excess > 0,
        })
    }

    /// A clock's value in half ticks, and its rate: 0 if it is reset, since waiting longer before
    /// the action would then not change it.
    fn clock(&mut self, place: &Place, bound: i32, now: Instant) -> Outcome<(Time, Time)> {
        let clock = self.machine.clock(place)?;
        let largest = &mut self.largest_bounds[clock.index()];
        *largest = bound.unsigned_abs().max(*largest);
        Ok(match self.machine.resets.iter().find(|reset| reset.clock == clock) {
            Some(reset) => (2 * self.ticks(reset.value), 0),
            None => {
                let rate = self.stopwatches.rate(clock);
                (2 * now.point.clocks[clock.index()] + rate * now.half_ticks, rate)
            }
        })
    }
}

/// [`Iterator::any`], for a test that can fault.
pub(super) fn any<T>(
    items: impl IntoIterator<Item = T>,
    mut test: impl FnMut(T) -> Outcome<bool>,
) -> Outcome<bool> {
    for item in items {
        if test(item)? {
            return Ok(true);
        }
    }
    Ok(false)
}
