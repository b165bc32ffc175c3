//! The earliest times for the instants of a path.
//!
//! A clock's value is the time since its reset, so each constraint bounds the difference of two
//! instants. Times only ever move later, and strict bounds push them by an infinitesimal that gets a
//! size at the end.

use std::collections::VecDeque;

use timedart_network::{ClockId, Reset, Time};
use timedart_product::DifferenceConstraint;

use crate::solver::ConvexSet;

/// Whole units, and then infinitesimals.
type Moment = (i64, i64);

/// That an instant is at least so much later than another, and that other's next such bound.
#[derive(Clone, Copy)]
struct Follower {
    instant: u32,
    next: Option<u32>,
    gap: Moment,
}

#[derive(Clone)]
pub(super) struct Timing {
    times: Vec<Moment>,
    /// For each instant, the first of its `followers`.
    first: Vec<Option<u32>>,
    followers: Vec<Follower>,
    /// For each clock: the instant of its last reset, and the value that it got.
    resets: Vec<(usize, i64)>,
}

impl Timing {
    /// Just the first instant, at which every clock gets its value.
    pub(super) fn new(initial: &[Reset]) -> Self {
        let resets = initial.iter().map(|reset| (0, reset.value.into())).collect();
        Timing { times: vec![(0, 0)], first: vec![None], followers: Vec::new(), resets }
    }

    pub(super) fn now(&self) -> usize {
        self.times.len() - 1
    }

    /// Adds an instant that is no earlier than the last.
    pub(super) fn wait(&mut self) {
        let now = self.now();
        self.follow(now, now + 1, (0, 0));
        self.first.push(None);
        self.times.push(self.times[now]);
    }

    fn follow(&mut self, earlier: usize, later: usize, gap: Moment) {
        let next = self.first[earlier].replace(self.followers.len() as u32);
        self.followers.push(Follower { instant: later as u32, next, gap });
    }

    fn followers(&self, instant: usize) -> impl Iterator<Item = Follower> {
        let get = |number: Option<u32>| number.map(|number| self.followers[number as usize]);
        std::iter::successors(get(self.first[instant]), move |follower| get(follower.next))
    }

    pub(super) fn reset(&mut self, resets: &[Reset]) {
        for reset in resets {
            self.resets[reset.clock.index()] = (self.now(), reset.value.into());
        }
    }

    /// Makes an atom hold now. Returns `false` if no times can, and is then of no further use.
    pub(super) fn require(&mut self, atom: DifferenceConstraint) -> bool {
        let origin = |clock: Option<ClockId>| {
            clock.map_or((self.now(), 0), |clock| self.resets[clock.index()])
        };
        let ((later, plus), (earlier, minus)) = (origin(atom.plus), origin(atom.minus));
        let gap = (plus - minus - atom.bound.value(), atom.bound.is_strict().into());
        self.follow(earlier, later, gap);
        let mut pending = VecDeque::from([(earlier, later, gap)]);
        while let Some((from, to, gap)) = pending.pop_front() {
            let least = (self.times[from].0 + gap.0, self.times[from].1 + gap.1);
            if least > self.times[to] {
                // The times fitted before, so a contradiction is a cycle through the new bound.
                if to == earlier {
                    return false;
                }
                self.times[to] = least;
                pending
                    .extend(self.followers(to).map(|next| (to, next.instant as usize, next.gap)));
            }
        }
        true
    }

    /// The ticks in one unit, and each instant's time in ticks.
    pub(super) fn solution(&self) -> (Time, Vec<Time>) {
        let ticks =
            self.times.iter().map(|time| time.1).max().map_or(1, |most| Time::from(most) + 1);
        (
            ticks,
            self.times
                .iter()
                .map(|&(units, infinitesimals)| {
                    Time::from(units) * ticks + Time::from(infinitesimals)
                })
                .collect(),
        )
    }
}

impl ConvexSet for Timing {
    fn allows(&self, atom: DifferenceConstraint) -> bool {
        self.clone().require(atom)
    }

    fn restrict(&mut self, atom: DifferenceConstraint) -> bool {
        self.require(atom)
    }
}
