//! Delay transitions.
//!
//! A delay passes through a continuum of instants, but each comparison of a clock notes when its
//! result will next change. So a *sweep* covers a delay of any length by visiting one instant of
//! each interval over which all the comparisons that it makes keep their results.

use super::EvalResult;
use super::state::{ConcreteState, DelayedState, FOR_EVER, Semantics};
use crate::{ClockId, Time};

/// Why a sweep has ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum SweepEnd {
    /// The visitor has found what it looked for.
    Found,
    /// All the time that was asked for has passed.
    Elapsed,
    /// An invariant fails after this many half ticks.
    Invariant(Time),
    /// An urgent or committed location, or an urgent channel, keeps the delay from reaching this
    /// many half ticks.
    Urgent(Time),
}

impl Semantics<'_> {
    /// Whether this many ticks may pass.
    pub fn may_delay(&mut self, state: &ConcreteState, ticks: Time) -> EvalResult<bool> {
        Ok(self.sweep(state.now(), ticks, |_, _| Ok(false))? == SweepEnd::Elapsed)
    }

    /// The state after a delay, whether or not that delay is allowed. Stopped clocks keep their
    /// values.
    pub fn delayed(&mut self, state: &ConcreteState, ticks: Time) -> ConcreteState {
        self.load(state);
        let later = |(clock, value)| value + ticks * self.rate(ClockId::new(clock));
        let clocks = state.clocks.iter().enumerate().map(later).collect();
        ConcreteState { discrete: state.discrete.clone(), clocks }
    }

    /// Lets up to `ticks` pass, and visits the first instant of each interval in turn, until the
    /// visitor returns `true`.
    pub(super) fn sweep<'s>(
        &mut self,
        mut now: DelayedState<'s>,
        ticks: Time,
        mut visit: impl FnMut(&mut Self, DelayedState<'s>) -> EvalResult<bool>,
    ) -> EvalResult<SweepEnd> {
        let end = now.half_ticks.saturating_add(ticks.saturating_mul(2));
        loop {
            self.next_change = FOR_EVER;
            self.load(now.state);
            if !self.invariants_hold(now)? {
                return Ok(SweepEnd::Invariant(now.half_ticks));
            }
            // An open interval has no first instant, so to enter it is to let time pass inside it.
            if now.half_ticks % 2 == 1 && self.stops_time(now)? {
                return Ok(SweepEnd::Urgent(now.half_ticks));
            }
            if visit(self, now)? {
                return Ok(SweepEnd::Found);
            }
            if now.half_ticks == end {
                return Ok(SweepEnd::Elapsed);
            }
            if self.stops_time(now)? {
                return Ok(SweepEnd::Urgent(now.half_ticks + 1));
            }
            if self.next_change == FOR_EVER || self.next_change > end {
                return Ok(SweepEnd::Elapsed);
            }
            now.half_ticks = self.next_change;
        }
    }

    /// Whether there is no action, now or after any delay that is allowed.
    pub(super) fn is_deadlock(&mut self, now: DelayedState) -> EvalResult<bool> {
        let outer_change = self.next_change;
        let end = self.sweep(now, FOR_EVER, Self::can_act)?;
        self.next_change = self.next_change.min(outer_change);
        self.load(now.state);
        Ok(end != SweepEnd::Found)
    }
}
