//! The clock context of a discrete state: its active clocks, their bounds, and its invariant.

use timedart_network::ClockId;

use super::constraint::{Bound, BoundSide, Constraint};

/// All that a search needs to know about clocks in one discrete state: which clocks are active, how
/// far their values matter, and how long time may pass.
#[derive(Debug, Default, PartialEq, Eq)]
pub struct ClockContext {
    /// The active clocks, in the order in which symbolic states store them. Every other clock is
    /// reset before it is next compared with anything, so its value is irrelevant.
    pub clocks: Vec<ActiveClock>,
    /// The invariant's lower bounds. Delays cannot break them, so they are tested only on entry.
    pub entry: Vec<Constraint>,
    /// Whether no time may pass, because of an urgent or committed location or an urgent channel.
    pub urgent: bool,
}

/// A clock that may be compared with something before it is next reset, with its L and U bounds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ActiveClock {
    /// The clock.
    pub clock: ClockId,
    /// Whether the clock is a stopwatch with rate 0 in this state.
    pub stopped: bool,
    /// The bound L. The largest value within this bound satisfies every lower bound that the clock
    /// may be compared with before its next reset, so larger values enable nothing more.
    pub lower: Bound,
    /// The bound U. A value beyond this bound violates every upper bound that the clock may be
    /// compared with before its next reset, so among such values a smaller one enables nothing
    /// more.
    pub upper: Bound,
    /// The invariant's upper bound on the clock, or [`Bound::INFINITY`].
    pub invariant: Bound,
}

impl ActiveClock {
    /// The L or U of a clock that is never compared from that side. It is `< 0`, so every value is
    /// beyond it.
    const UNTESTED: Bound = Bound::below(0);

    /// A clock with no lower bound, no upper bound and no invariant.
    pub fn untested(clock: ClockId) -> ActiveClock {
        let lower = ActiveClock::UNTESTED;
        let upper = ActiveClock::UNTESTED;
        ActiveClock { clock, stopped: false, lower, upper, invariant: Bound::INFINITY }
    }

    /// Whether the clock may yet be compared with a lower bound, so that a larger value may enable
    /// more.
    #[inline]
    pub fn has_lower(&self) -> bool {
        self.lower > ActiveClock::UNTESTED
    }

    /// Whether the clock may yet be compared with an upper bound, so that a smaller value may
    /// enable more.
    #[inline]
    pub fn has_upper(&self) -> bool {
        self.upper > ActiveClock::UNTESTED
    }

    /// Whether the invariant on this clock limits how long time may pass.
    #[inline]
    pub fn limits_delay(&self) -> bool {
        self.invariant < Bound::INFINITY && !self.stopped
    }

    /// Whether L and U are large enough for extrapolation to preserve the truth of a constraint on
    /// this clock.
    pub fn keeps(&self, constraint: Constraint) -> bool {
        match constraint.side {
            BoundSide::Lower => ActiveClock::room_for(constraint.bound) <= self.lower,
            BoundSide::Upper => constraint.bound <= self.upper,
        }
    }

    /// Raises L or U until extrapolation preserves the truth of a constraint.
    pub fn keep(&mut self, constraint: Constraint) {
        match constraint.side {
            BoundSide::Lower => {
                self.lower = self.lower.max(ActiveClock::room_for(constraint.bound))
            }
            BoundSide::Upper => self.upper = self.upper.max(constraint.bound),
        }
    }

    /// The least bound L that preserves a lower bound on a clock. L must admit an integer that
    /// satisfies the constraint, so it is `<= 3` for `x >= 3`, and `< 4` for `x > 3`.
    fn room_for(lower: Bound) -> Bound {
        lower.negated().looser()
    }

    /// The least integer value from which on no comparison can tell the clock's values apart.
    #[inline]
    pub fn ceiling(&self) -> i64 {
        self.lower.value().max(self.upper.floor() + 1)
    }

    /// The invariant's upper bound on this clock, as a constraint.
    #[inline]
    pub(crate) fn upper_bound(&self) -> Constraint {
        Constraint { clock: self.clock, side: BoundSide::Upper, bound: self.invariant }
    }

    /// The largest constant that the clock may yet be compared with.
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
    /// All constraints of the state's invariant: the upper bounds, and then the lower bounds.
    pub fn invariant(&self) -> impl Iterator<Item = Constraint> {
        let bounded = self.clocks.iter().filter(|active| active.invariant < Bound::INFINITY);
        bounded.map(ActiveClock::upper_bound).chain(self.entry.iter().copied())
    }

    /// Whether time can pass for ever.
    pub fn is_unbounded(&self) -> bool {
        !self.urgent && !self.clocks.iter().any(ActiveClock::limits_delay)
    }

    /// The position of a clock among the active ones, or else where it would be inserted. This
    /// needs the clocks in the order of their ids, so it does not work on a target that symmetry
    /// has permuted.
    #[inline]
    pub fn position(&self, clock: ClockId) -> Result<usize, usize> {
        self.clocks.binary_search_by_key(&clock, |active| active.clock)
    }

    /// The L and U bounds and the invariant of a clock, if it is active in this state.
    #[inline]
    pub fn clock(&self, clock: ClockId) -> Option<&ActiveClock> {
        self.position(clock).ok().map(|position| &self.clocks[position])
    }

    /// Whether extrapolated symbolic states of this context still determine the truth of a
    /// constraint.
    pub fn keeps(&self, constraint: Constraint) -> bool {
        self.clock(constraint.clock).is_some_and(|active| active.keeps(constraint))
    }

    /// Whether the invariant implies a constraint.
    #[inline]
    pub fn implies(&self, constraint: Constraint) -> bool {
        match constraint.side {
            BoundSide::Lower => constraint.follows_from(&self.entry),
            BoundSide::Upper => {
                self.clock(constraint.clock).is_some_and(|own| own.invariant <= constraint.bound)
            }
        }
    }

    /// Sets the rate of a clock to 0, if the clock is active.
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
