//! What a location means for the clocks.

use timedart_network::{ClockId, ProcessId};

use crate::bounds::VARIES;
use crate::cursor::Outcome;
use crate::{Bound, Bounds, Constraint, Cursor, LocationId, Side};

/// The clocks that matter at a location, and how time may pass there.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Shape {
    /// The live clocks. All others are reset before anything reads them.
    pub clocks: Vec<Live>,
    /// The invariant's lower bounds, which need testing only on the way in.
    pub entry: Vec<Constraint>,
    /// Whether time stands still.
    pub urgent: bool,
}

/// Under the same bounds, locations with the same key have the same shape.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ShapeKey(u64);

/// A clock whose value may still be read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Live {
    /// The clock.
    pub clock: ClockId,
    /// L: a value at the top of this bound meets every lower bound that is still to come.
    pub lower: Bound,
    /// U: a value beyond this bound fails every upper bound that is still to come.
    pub upper: Bound,
    /// The location's upper bound on it.
    pub invariant: Bound,
}

impl Live {
    /// `< 0`, which every value is beyond.
    const UNTESTED: Bound = Bound::below(0);

    pub(crate) fn dead(clock: ClockId) -> Live {
        Live { clock, lower: Live::UNTESTED, upper: Live::UNTESTED, invariant: Bound::INFINITY }
    }

    /// Whether a larger value can help.
    #[inline]
    pub fn has_lower(&self) -> bool {
        self.lower > Live::UNTESTED
    }

    /// Whether a smaller value can help.
    #[inline]
    pub fn has_upper(&self) -> bool {
        self.upper > Live::UNTESTED
    }

    /// Whether these bounds keep the truth of a constraint on the clock.
    pub fn keeps(&self, constraint: Constraint) -> bool {
        match constraint.side {
            Side::Lower => Live::room_for(constraint.bound) <= self.lower,
            Side::Upper => constraint.bound <= self.upper,
        }
    }

    /// The least L that leaves room for a lower bound: `<= 3` for `>= 3`, and `< 4` for `> 3`.
    pub(crate) fn room_for(lower: Bound) -> Bound {
        Bound(2 - lower.0)
    }

    /// The least integer from which on all values behave alike.
    #[inline]
    pub fn ceiling(&self) -> i64 {
        self.lower.value().max(self.upper.floor() + 1)
    }

    /// The largest constant that it is compared with.
    pub(crate) fn constant(&self) -> i64 {
        self.lower.floor().max(self.upper.value())
    }

    #[inline]
    pub(crate) fn merge(&mut self, other: &Live) {
        self.lower = self.lower.max(other.lower);
        self.upper = self.upper.max(other.upper);
        self.invariant = self.invariant.min(other.invariant);
    }
}

impl Shape {
    /// The whole invariant.
    pub fn invariant(&self) -> impl Iterator<Item = Constraint> {
        let bounded = self.clocks.iter().filter(|live| live.invariant < Bound::INFINITY);
        let upper = bounded.map(|live| Constraint {
            clock: live.clock,
            side: Side::Upper,
            bound: live.invariant,
        });
        upper.chain(self.entry.iter().copied())
    }

    /// Whether time can pass for ever.
    pub fn is_unbounded(&self) -> bool {
        !self.urgent && self.clocks.iter().all(|live| live.invariant == Bound::INFINITY)
    }

    /// Adds a constraint on a live clock to the invariant.
    pub fn restrict(&mut self, constraint: Constraint) {
        if constraint.side == Side::Lower {
            return self.entry.push(constraint);
        }
        if let Some(live) = self.clocks.iter_mut().find(|live| live.clock == constraint.clock) {
            live.invariant = live.invariant.min(constraint.bound);
        }
    }

    /// Becomes a copy of another, in its own buffers.
    #[inline]
    pub fn copy_from(&mut self, other: &Shape) {
        self.clocks.clone_from(&other.clocks);
        self.entry.clone_from(&other.entry);
        self.urgent = other.urgent;
    }
}

impl Cursor<'_> {
    /// A key that is much quicker to work out than the shape, and that many locations may share.
    #[inline]
    pub fn shape_key(&mut self, location: LocationId, bounds: &Bounds) -> ShapeKey {
        self.enter(location);
        let digits = self
            .automaton
            .tables
            .current_sites(&self.machine.state)
            .map(|site| bounds.digits[site]);
        let sum = digits.fold(0, u64::saturating_add);
        ShapeKey(if sum < VARIES { sum } else { VARIES + location.index() as u64 })
    }

    /// Works out a location's shape. Returns `false` if its invariant holds for no clock values.
    pub fn shape(
        &mut self,
        location: LocationId,
        bounds: &Bounds,
        shape: &mut Shape,
    ) -> Outcome<bool> {
        self.enter(location);
        let tables = &self.automaton.tables;
        shape.clocks.clear();
        shape.entry.clear();
        let positions = &mut self.positions;
        // `positions` is never cleared: an entry counts only if the shape confirms it.
        let mut include = |live: &Live| {
            let position = &mut positions[live.clock.index()];
            match shape.clocks.get_mut(*position as usize).filter(|known| known.clock == live.clock)
            {
                Some(known) => known.merge(live),
                None => {
                    *position = shape.clocks.len() as u32;
                    shape.clocks.push(*live);
                }
            }
        };
        bounds.everywhere.iter().for_each(&mut include);
        let (mut urgent, mut settled) = (false, true);
        for site in tables.current_sites(&self.machine.state) {
            let site = &bounds.sites[site];
            site.clocks.iter().for_each(&mut include);
            urgent |= site.urgent;
            settled &= site.settled;
        }
        if !settled && !self.add_varying_invariants(bounds, shape)? {
            return Ok(false);
        }
        shape.urgent = urgent || tables.has_urgent_channels && self.can_synchronise_urgently()?;
        Ok(true)
    }

    fn add_varying_invariants(&mut self, bounds: &Bounds, shape: &mut Shape) -> Outcome<bool> {
        let automaton = self.automaton;
        self.conjunction.clear();
        for process in (0..automaton.network.processes.len()).map(ProcessId::new) {
            let site = automaton.tables.current_site(process, &self.machine.state);
            if !bounds.sites[site].settled
                && !self.guard(&automaton.tables.sites[site].invariant, process)?
            {
                return Ok(false);
            }
        }
        self.conjunction.iter().for_each(|&constraint| shape.restrict(constraint));
        Ok(true)
    }
}
