//! The clock context: what a discrete state means for the clocks.

use timedart_network::ClockId;

use super::constraint::{Bound, BoundSide, Constraint};

/// The clocks that matter in a discrete state, and how time may pass there.
#[derive(Debug, Default, PartialEq, Eq)]
pub struct ClockContext {
    /// The active clocks, in the order that symbolic states hold them. All others are reset before
    /// anything reads them.
    pub clocks: Vec<ActiveClock>,
    /// The invariant's lower bounds, which need testing only on the way in.
    pub entry: Vec<Constraint>,
    /// Whether time stands still.
    pub urgent: bool,
}

/// A clock whose value may still be read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ActiveClock {
    /// The clock.
    pub clock: ClockId,
    /// Whether it is a stopwatch that stands still here.
    pub stopped: bool,
    /// L: a value at the top of this bound meets every lower bound that is still to come.
    pub lower: Bound,
    /// U: a value beyond this bound fails every upper bound that is still to come.
    pub upper: Bound,
    /// The invariant's upper bound on it.
    pub invariant: Bound,
}

impl ActiveClock {
    /// `< 0`, which every value is beyond.
    const UNTESTED: Bound = Bound::below(0);

    /// A clock that nothing is compared with yet.
    pub fn untested(clock: ClockId) -> ActiveClock {
        let (lower, upper) = (ActiveClock::UNTESTED, ActiveClock::UNTESTED);
        ActiveClock { clock, stopped: false, lower, upper, invariant: Bound::INFINITY }
    }

    /// Whether a larger value can help.
    #[inline]
    pub fn has_lower(&self) -> bool {
        self.lower > ActiveClock::UNTESTED
    }

    /// Whether a smaller value can help.
    #[inline]
    pub fn has_upper(&self) -> bool {
        self.upper > ActiveClock::UNTESTED
    }

    /// Whether the invariant on it limits how long time may pass.
    #[inline]
    pub fn limits_delay(&self) -> bool {
        self.invariant < Bound::INFINITY && !self.stopped
    }

    /// Whether these bounds keep the truth of a constraint on the clock.
    pub fn keeps(&self, constraint: Constraint) -> bool {
        match constraint.side {
            BoundSide::Lower => ActiveClock::room_for(constraint.bound) <= self.lower,
            BoundSide::Upper => constraint.bound <= self.upper,
        }
    }

    /// Raises its bounds until they keep a constraint.
    pub fn keep(&mut self, constraint: Constraint) {
        match constraint.side {
            BoundSide::Lower => {
                self.lower = self.lower.max(ActiveClock::room_for(constraint.bound))
            }
            BoundSide::Upper => self.upper = self.upper.max(constraint.bound),
        }
    }

    /// The least L that leaves room for a lower bound: `<= 3` for `>= 3`, and `< 4` for `> 3`.
    fn room_for(lower: Bound) -> Bound {
        lower.negated().looser()
    }

    /// The least integer from which on all values behave alike.
    #[inline]
    pub fn ceiling(&self) -> i64 {
        self.lower.value().max(self.upper.floor() + 1)
    }

    /// Its invariant, as a constraint.
    #[inline]
    pub fn upper_bound(&self) -> Constraint {
        Constraint { clock: self.clock, side: BoundSide::Upper, bound: self.invariant }
    }

    /// The largest constant that it is compared with.
    pub(crate) fn constant(&self) -> i64 {
        self.lower.floor().max(self.upper.value())
    }

    #[inline]
    pub(crate) fn merge(&mut self, other: &ActiveClock) {
        self.lower = self.lower.max(other.lower);
        self.upper = self.upper.max(other.upper);
        self.invariant = self.invariant.min(other.invariant);
    }
}

impl Clone for ClockContext {
    fn clone(&self) -> Self {
        ClockContext { clocks: self.clocks.clone(), entry: self.entry.clone(), urgent: self.urgent }
    }

    #[inline]
    fn clone_from(&mut self, other: &Self) {
        self.clocks.clone_from(&other.clocks);
        self.entry.clone_from(&other.entry);
        self.urgent = other.urgent;
    }
}

impl ClockContext {
    /// The whole invariant.
    pub fn invariant(&self) -> impl Iterator<Item = Constraint> {
        let bounded = self.clocks.iter().filter(|active| active.invariant < Bound::INFINITY);
        bounded.map(ActiveClock::upper_bound).chain(self.entry.iter().copied())
    }

    /// Whether time can pass for ever.
    pub fn is_unbounded(&self) -> bool {
        !self.urgent && !self.clocks.iter().any(ActiveClock::limits_delay)
    }

    /// Where a clock stands among the active ones, or else where it would. They are in the order of
    /// their ids, except in a target that symmetry has renamed.
    #[inline]
    pub fn position(&self, clock: ClockId) -> Result<usize, usize> {
        self.clocks.binary_search_by_key(&clock, |active| active.clock)
    }

    /// A clock, if it is active.
    #[inline]
    pub fn clock(&self, clock: ClockId) -> Option<&ActiveClock> {
        self.position(clock).ok().map(|position| &self.clocks[position])
    }

    /// Whether symbolic states here can be asked about a constraint.
    pub fn keeps(&self, constraint: Constraint) -> bool {
        self.clock(constraint.clock).is_some_and(|active| active.keeps(constraint))
    }

    /// Whether the invariant leaves no value that fails a constraint.
    #[inline]
    pub fn implies(&self, constraint: Constraint) -> bool {
        match constraint.side {
            BoundSide::Lower => constraint.follows_from(&self.entry),
            BoundSide::Upper => {
                self.clock(constraint.clock).is_some_and(|own| own.invariant <= constraint.bound)
            }
        }
    }

    /// Makes a clock stand still, if it is active.
    #[inline]
    pub(crate) fn stop(&mut self, clock: ClockId) {
        if let Ok(position) = self.position(clock) {
            self.clocks[position].stopped = true;
        }
    }

    /// Adds a constraint on an active clock to the invariant.
    #[inline]
    pub fn restrict(&mut self, constraint: Constraint) {
        if constraint.side == BoundSide::Lower {
            return self.entry.push(constraint);
        }
        if let Ok(position) = self.position(constraint.clock) {
            let invariant = &mut self.clocks[position].invariant;
            *invariant = constraint.bound.min(*invariant);
        }
    }
}
