//! Computes the earliest times for the instants of a path on which all clocks run.
//!
//! A clock's value is the time since its last reset, so each clock constraint bounds the difference of
//! two instants. The least solution of such difference constraints is given by the longest paths in
//! their graph, which are updated as each constraint is added. A strict bound adds an infinitesimal,
//! which is replaced by a small enough fraction at the end.

use std::collections::VecDeque;

use timedart_network::{ClockId, Reset, Time};
use timedart_product::DifferenceConstraint;

use crate::solver::ConvexSet;

/// Concrete times for the instants of a path.
pub(super) struct ConcreteTimes {
    pub(super) ticks_per_unit: Time,
    /// The time of each instant of the path, in ticks. Instant 0 is at time 0, and each delay leads
    /// to the next instant.
    pub(super) times: Vec<Time>,
}

/// A time or a duration, as whole time units plus a multiple of an infinitesimal ε, which strict
/// bounds add. The derived order is the numeric one.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
struct TimePlusEpsilon {
    units: i64,
    infinitesimals: i64,
}

/// A constraint between two instants of a path: `instant` is at least `gap` later than the instant
/// whose list this entry is in.
#[derive(Clone, Copy)]
struct MinimumTimeGap {
    instant: u32,
    /// The constraints that start at one instant form a linked list. This is the next one, as a
    /// position in [`EarliestTimes::gaps`].
    next: Option<u32>,
    gap: TimePlusEpsilon,
}

/// The difference constraints of a path so far, with their least solution.
#[derive(Clone)]
pub(super) struct EarliestTimes {
    /// For each instant, its earliest time.
    times: Vec<TimePlusEpsilon>,
    /// For each instant, the head of the linked list of the constraints that make other instants
    /// later than it.
    first: Vec<Option<u32>>,
    gaps: Vec<MinimumTimeGap>,
    /// For each clock, its last reset.
    resets: Vec<LastReset>,
}

/// The instant at which a clock was last set, and the value that it got.
#[derive(Clone, Copy)]
struct LastReset {
    instant: usize,
    value: i64,
}

impl EarliestTimes {
    /// Starts with one instant, at time 0, at which every clock gets its initial value.
    pub(super) fn new(initial: &[Reset]) -> Self {
        let resets = initial
            .iter()
            .map(|reset| LastReset { instant: 0, value: reset.value.into() })
            .collect();
        EarliestTimes {
            times: vec![TimePlusEpsilon::default()],
            first: vec![None],
            gaps: Vec::new(),
            resets,
        }
    }

    /// The number of the latest instant.
    pub(super) fn now(&self) -> usize {
        self.times.len() - 1
    }

    /// Adds a delay to the path, which leads to a new instant that is no earlier than the previous
    /// one.
    pub(super) fn wait(&mut self) {
        let now = self.now();
        self.add_gap(now, now + 1, TimePlusEpsilon::default());
        self.first.push(None);
        self.times.push(self.times[now]);
    }

    fn add_gap(&mut self, earlier: usize, later: usize, gap: TimePlusEpsilon) {
        let next = self.first[earlier].replace(self.gaps.len() as u32);
        self.gaps.push(MinimumTimeGap { instant: later as u32, next, gap });
    }

    fn gaps(&self, instant: usize) -> impl Iterator<Item = MinimumTimeGap> {
        let get = |number: Option<u32>| number.map(|number| self.gaps[number as usize]);
        std::iter::successors(get(self.first[instant]), move |edge| get(edge.next))
    }

    pub(super) fn reset(&mut self, resets: &[Reset]) {
        for reset in resets {
            self.resets[reset.clock.index()] =
                LastReset { instant: self.now(), value: reset.value.into() };
        }
    }

    /// Requires an atom to hold at the latest instant. Returns `false` if the constraints then have no
    /// solution, in which case the times are left inconsistent and must not be used.
    pub(super) fn require(&mut self, atom: DifferenceConstraint) -> bool {
        let origin = |clock: Option<ClockId>| {
            // A constraint on one clock is treated as a difference with a clock that has just been
            // reset to 0.
            clock.map_or(LastReset { instant: self.now(), value: 0 }, |clock| {
                self.resets[clock.index()]
            })
        };
        let LastReset { instant: later, value: plus } = origin(atom.plus);
        let LastReset { instant: earlier, value: minus } = origin(atom.minus);
        let gap = TimePlusEpsilon {
            units: plus - minus - atom.bound.value(),
            infinitesimals: atom.bound.is_strict().into(),
        };
        self.add_gap(earlier, later, gap);
        let mut pending = VecDeque::from([(earlier, later, gap)]);
        while let Some((from, to, gap)) = pending.pop_front() {
            let least = TimePlusEpsilon {
                units: self.times[from].units + gap.units,
                infinitesimals: self.times[from].infinitesimals + gap.infinitesimals,
            };
            if least > self.times[to] {
                // The earlier constraints had a solution. So if they now have none, the
                // contradiction is a cycle through the new constraint, and propagating it makes the
                // instant at its own start later.
                if to == earlier {
                    return false;
                }
                self.times[to] = least;
                pending.extend(self.gaps(to).map(|next| (to, next.instant as usize, next.gap)));
            }
        }
        true
    }

    /// The earliest times as whole ticks. A strict bound is met by waiting one tick longer, and a
    /// time unit has so many ticks that all such extra ticks together stay below it.
    pub(super) fn solution(&self) -> ConcreteTimes {
        let most = self.times.iter().map(|time| time.infinitesimals).max().unwrap_or(0);
        let ticks_per_unit = Time::from(most) + 1;
        let in_ticks = |time: &TimePlusEpsilon| {
            Time::from(time.units) * ticks_per_unit + Time::from(time.infinitesimals)
        };
        ConcreteTimes { ticks_per_unit, times: self.times.iter().map(in_ticks).collect() }
    }
}

impl ConvexSet for EarliestTimes {
    fn allows(&self, atom: DifferenceConstraint) -> bool {
        self.clone().require(atom)
    }

    fn restrict(&mut self, atom: DifferenceConstraint) -> bool {
        self.require(atom)
    }
}
