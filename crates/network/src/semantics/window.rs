//! The delays after which each action can be taken.

use std::fmt;

use indexmap::IndexMap;

use super::delay::SweepEnd;
use super::fraction::Fraction;
use super::state::{ConcreteState, FOR_EVER, Semantics};
use crate::{EdgeId, Fault, Time};

/// An action that can be taken after some delay.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ActionWithDelayWindow {
    /// The edges, in the order of [`RunStep::edges`](crate::RunStep::edges).
    pub edges: Vec<EdgeId>,
    /// The delays after which the action can be taken.
    pub window: DelayWindow,
    /// The run-time error that the action makes, if any.
    pub fault: Option<Box<Fault>>,
}

/// A set of delays that is not empty. It displays as `[2, 5)`, or as `[0, 2) or (4, ∞)`.
///
/// Guards alone give one interval. An action of higher priority, or a receiver that would have to
/// join a broadcast, can cut holes in it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct DelayWindow {
    intervals: Vec<DelayInterval>,
}

/// The delays between two bounds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct DelayInterval {
    /// The lower bound of the delays.
    pub low: DelayBound,
    /// The upper bound, if there is one.
    pub high: Option<DelayBound>,
}

/// One end of a [`DelayInterval`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct DelayBound {
    /// The delay at which the interval starts or ends.
    pub value: Fraction,
    /// Whether the delay at the bound itself is excluded.
    pub strict: bool,
}

/// When one action was enabled during a sweep over all delays.
struct EnabledVisits {
    fault: Option<Box<Fault>>,
    /// Each run of consecutive visits at which the action was enabled, by their positions.
    visits: Vec<std::ops::Range<usize>>,
}

impl Semantics<'_> {
    /// The actions that can be taken from a state, now or after a delay, the earliest first.
    ///
    /// A broadcast can have exponentially many, so no more than `most` are listed.
    pub fn timed_actions(
        &mut self,
        state: &ConcreteState,
        most: usize,
    ) -> Vec<ActionWithDelayWindow> {
        // An action that makes an error after some delays and not after others is listed twice.
        let mut seen: IndexMap<(Vec<EdgeId>, bool), EnabledVisits> = IndexMap::new();
        let mut starts = Vec::new();
        let end = self.sweep_until_error(state, |this, half_ticks| {
            let visit = starts.len();
            starts.push(half_ticks);
            let mut note = |edges, fault: Option<Box<Fault>>| {
                let entry = seen.entry((edges, fault.is_some()));
                let visits =
                    &mut entry.or_insert(EnabledVisits { fault, visits: Vec::new() }).visits;
                match visits.last_mut() {
                    Some(last) if last.end >= visit => last.end = visit + 1,
                    _ => visits.push(visit..visit + 1),
                }
            };
            let faults = this.each_action(state.after(half_ticks), most, |_, it| note(it, None));
            for action in faults {
                note(action.edges, Some(action.fault));
            }
        });
        let action = |((edges, _), EnabledVisits { fault, visits })| {
            let interval = |visits: std::ops::Range<usize>| {
                self.interval(starts[visits.start], starts.get(visits.end).copied().or(end))
            };
            let window = DelayWindow { intervals: visits.into_iter().map(interval).collect() };
            ActionWithDelayWindow { edges, window, fault }
        };
        seen.into_iter().take(most).map(action).collect()
    }

    /// The delays that are allowed from a state, or `None` if the state breaks an invariant.
    pub fn allowed_delays(&mut self, state: &ConcreteState) -> Option<DelayInterval> {
        let end = self.sweep_until_error(state, |_, _| {});
        (end != Some(0)).then(|| self.interval(0, end))
    }

    /// Visits all the delays that are allowed, and gives the first number of half ticks that is
    /// not. A run-time error in an invariant, or in the guard of an urgent edge, ends the delay.
    fn sweep_until_error(
        &mut self,
        state: &ConcreteState,
        mut visit: impl FnMut(&mut Self, Time),
    ) -> Option<Time> {
        let mut reached = 0;
        let end = self.sweep(state.now(), FOR_EVER, |this, now| {
            visit(this, now.half_ticks);
            reached = now.half_ticks + 1;
            Ok(false)
        });
        match end {
            Ok(SweepEnd::Invariant(end) | SweepEnd::Urgent(end)) => Some(end),
            Ok(SweepEnd::Elapsed | SweepEnd::Found) => None,
            Err(_) => Some(reached),
        }
    }

    /// The delays from `start` up to but not including `end`, both in half ticks.
    fn interval(&self, start: Time, end: Option<Time>) -> DelayInterval {
        DelayInterval {
            low: DelayBound { value: self.fraction(start / 2), strict: start % 2 == 1 },
            high: end.map(|end| DelayBound { value: self.fraction(end / 2), strict: end % 2 == 0 }),
        }
    }
}

impl DelayWindow {
    /// The window's intervals in order. There is a gap between any two.
    pub fn intervals(&self) -> &[DelayInterval] {
        &self.intervals
    }

    /// Whether the window holds this delay.
    pub fn contains(&self, delay: Fraction) -> bool {
        self.intervals.iter().any(|interval| interval.contains(delay))
    }

    /// The window's least delay. If a strict bound leaves no least one, this is the next whole
    /// number, or failing that the middle of the first interval.
    pub fn earliest(&self) -> Fraction {
        let first = self.intervals[0];
        let low = first.low.value;
        let whole = Fraction::new(low.numerator() / low.denominator() + 1, 1);
        match first.high {
            _ if !first.low.strict => low,
            Some(high) if !first.contains(whole) => low.midpoint(high.value),
            _ => whole,
        }
    }
}

impl DelayInterval {
    /// No delay but 0.
    pub(super) const NOW: DelayInterval = {
        let zero = DelayBound { value: Fraction::ZERO, strict: false };
        DelayInterval { low: zero, high: Some(zero) }
    };

    /// Whether the interval holds this delay.
    pub fn contains(&self, delay: Fraction) -> bool {
        let is_end = |end: DelayBound| delay == end.value && !end.strict;
        (delay > self.low.value || is_end(self.low))
            && self.high.is_none_or(|high| delay < high.value || is_end(high))
    }
}

impl fmt::Display for DelayWindow {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let intervals: Vec<_> = self.intervals.iter().map(ToString::to_string).collect();
        f.pad(&intervals.join(" or "))
    }
}

impl fmt::Display for DelayInterval {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}, ", if self.low.strict { "(" } else { "[" }, self.low.value)?;
        match self.high {
            Some(high) => write!(f, "{}{}", high.value, if high.strict { ")" } else { "]" }),
            None => write!(f, "∞)"),
        }
    }
}
