//! Which clocks stand still during a delay. The discrete state alone decides that.

use super::state::any;
use super::{ConcreteState, Outcome, Semantics};
use crate::{ClockId, Condition, Rate, Time, Word};

/// The clocks that stand still in the discrete state that was last asked about.
#[derive(Clone, Debug, Default)]
pub(super) struct Stopwatches {
    state: Vec<Word>,
    /// In order.
    pub(super) stopped: Vec<ClockId>,
}

impl Stopwatches {
    pub(super) fn rate(&self, clock: ClockId) -> Time {
        self.stopped.binary_search(&clock).is_err().into()
    }
}

impl Semantics<'_> {
    /// The point after a delay, whether or not that is allowed.
    pub fn delayed(&mut self, point: &ConcreteState, ticks: Time) -> ConcreteState {
        self.load(point);
        let later = |(clock, value)| value + ticks * self.stopwatches.rate(ClockId::new(clock));
        let clocks = point.clocks.iter().enumerate().map(later).collect();
        ConcreteState { discrete: point.discrete.clone(), clocks }
    }

    /// The clocks that stand still at a point.
    pub(super) fn stopped(&mut self, point: &ConcreteState) -> Vec<ClockId> {
        self.load(point);
        self.stopwatches.stopped.clone()
    }

    /// Reads the rates in the machine's state. A clock stands still if any location says so.
    pub(super) fn read_rates(&mut self) {
        if !self.network.has_stopwatches() || self.stopwatches.state == self.machine.state {
            return;
        }
        let mut stopped = Vec::new();
        for process in &self.network.processes {
            // A fault is left to the test of the invariant, which comes before any delay.
            _ = self.gather(&process.current(&self.machine.state).invariant, &mut stopped);
        }
        stopped.sort_unstable();
        stopped.dedup();
        self.stopwatches = Stopwatches { state: self.machine.state.clone(), stopped };
    }

    /// The clock of a rate, if that is 0.
    pub(super) fn stopped_by(&mut self, rate: &Rate) -> Outcome<Option<ClockId>> {
        let clock = self.machine.clock(&rate.clock)?;
        Ok(Rate::stops(self.machine.evaluate(&rate.value)?, rate.span)?.then_some(clock))
    }

    /// Reads an invariant from the left, as if its clock bounds held.
    fn gather(&mut self, invariant: &Condition, stopped: &mut Vec<ClockId>) -> Outcome<bool> {
        Ok(match invariant {
            Condition::Test(test, _) => self.test(test)?,
            Condition::Rate(rate) => {
                stopped.extend(self.stopped_by(rate)?);
                true
            }
            Condition::All(members) => !any(members, |it| Ok(!self.gather(it, stopped)?))?,
            Condition::Any(members) => any(members, |it| self.gather(it, stopped))?,
            Condition::Clock(_) | Condition::Deadlock | Condition::NoDeadlock => true,
        })
    }
}
