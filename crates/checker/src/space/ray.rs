//! What the integer engines share: a point, and the whole delays from it that meet some bounds.

use timedart_network::ClockId;
use timedart_product::{Bound, Constraint, Difference, Formula, Live, Shape, Side};

use super::Jump;
use super::lane::Lane;
use crate::budget::{Budget, Flow};
use crate::solver::{Convex, satisfy};

/// The delay that nothing bounds.
pub(super) const FOREVER: i64 = Bound::INFINITY.0 / 4;

/// The location that is being left.
pub(super) struct Source {
    pub(super) shape: Shape,
    /// By clock, its lane. Only the entries of live clocks mean anything.
    lanes: Vec<u32>,
}

/// The points `point + d` for `start <= d <= end`.
#[derive(Clone)]
pub(super) struct Ray<'a, L> {
    source: &'a Source,
    point: &'a [L],
    pub(super) start: i64,
    pub(super) end: i64,
}

/// Where a clock of the target gets its value.
#[derive(Clone, Copy)]
pub(super) enum Origin {
    Kept(usize),
    Reset(i64),
}

impl Source {
    pub(super) fn new(clocks: usize) -> Self {
        Source { shape: Shape::default(), lanes: vec![0; clocks] }
    }

    #[inline]
    pub(super) fn set(&mut self, shape: &Shape) {
        self.shape.copy_from(shape);
        for (lane, live) in (0..).zip(&shape.clocks) {
            self.lanes[live.clock.index()] = lane;
        }
    }

    #[inline]
    fn lane(&self, clock: ClockId) -> usize {
        let lane = self.lanes[clock.index()] as usize;
        debug_assert_eq!(self.shape.clocks[lane].clock, clock, "a dead clock was read");
        lane
    }

    /// All delays from a point that the invariant allows.
    #[inline]
    pub(super) fn ray<'a, L: Lane>(&'a self, point: &'a [L]) -> Ray<'a, L> {
        let slack = self
            .shape
            .clocks
            .iter()
            .zip(point)
            .map(|(live, &value)| live.invariant.floor() - value.into());
        let end = if self.shape.urgent { 0 } else { slack.fold(FOREVER, i64::min) };
        Ray { source: self, point, start: 0, end }
    }

    /// A point alone.
    pub(super) fn point<'a, L: Lane>(&'a self, point: &'a [L]) -> Ray<'a, L> {
        Ray { source: self, point, start: 0, end: 0 }
    }

    /// Fills `origins` for a jump's target. Returns `false` if a reset breaks its invariant.
    #[inline]
    pub(super) fn plan(&self, jump: Jump, origins: &mut Vec<Origin>) -> bool {
        origins.clear();
        jump.to.clocks.iter().all(|live| {
            match jump.resets.iter().find(|reset| reset.clock == live.clock) {
                Some(reset) => {
                    origins.push(Origin::Reset(reset.value.into()));
                    Bound::at_most(reset.value.into()) <= live.invariant
                }
                None => {
                    origins.push(Origin::Kept(self.lane(live.clock)));
                    true
                }
            }
        })
    }
}

impl<L: Lane> Ray<'_, L> {
    /// Keeps the delays at which a guard holds: the paper's `start` and `end`.
    #[inline]
    pub(super) fn through(&mut self, guard: &[Constraint]) -> bool {
        for constraint in guard {
            let value: i64 = self.point[self.source.lane(constraint.clock)].into();
            match constraint.side {
                Side::Lower => self.start = self.start.max(-constraint.bound.floor() - value),
                Side::Upper => self.end = self.end.min(constraint.bound.floor() - value),
            }
        }
        self.start <= self.end
    }

    /// Keeps the delays at which a jump can be taken, its target's invariant included.
    #[inline]
    pub(super) fn into_target(mut self, jump: Jump, origins: &[Origin]) -> Option<Self> {
        if !self.through(jump.guard) {
            return None;
        }
        self.end = self
            .kept(jump, origins)
            .fold(self.end, |end, (live, value)| end.min(live.invariant.floor() - value));
        (self.start <= self.end).then_some(self)
    }

    /// The target's clocks that are not reset, with their values at delay 0.
    #[inline]
    pub(super) fn kept<'j>(
        &self,
        jump: Jump<'j>,
        origins: &[Origin],
    ) -> impl Iterator<Item = (&'j Live, i64)> {
        jump.to.clocks.iter().zip(origins).filter_map(|(live, origin)| match *origin {
            Origin::Kept(lane) => Some((live, self.point[lane].into())),
            Origin::Reset(_) => None,
        })
    }

    /// Writes the point that a jump after `delay` lands on, with the paper's bounded addition.
    #[inline]
    pub(super) fn land(&self, delay: i64, jump: Jump, origins: &[Origin], out: &mut [L]) {
        for ((out, live), origin) in out.iter_mut().zip(&jump.to.clocks).zip(origins) {
            let value = match *origin {
                Origin::Kept(lane) => self.point[lane].into() + delay,
                Origin::Reset(value) => value,
            };
            *out = L::new(value.min(live.ceiling()));
        }
    }

    pub(super) fn meets(self, formula: &Formula, budget: &Budget) -> Flow<bool> {
        Ok(self.start <= self.end && satisfy(self, formula, budget)?.is_some())
    }
}

impl<L: Lane> Convex for Ray<'_, L> {
    fn allows(&self, atom: Difference) -> bool {
        self.clone().restrict(atom)
    }

    fn restrict(&mut self, atom: Difference) -> bool {
        let value = |clock: Option<ClockId>| {
            clock.map_or(0, |clock| self.point[self.source.lane(clock)].into())
        };
        match atom.single() {
            Some(constraint) => self.through(&[constraint]),
            None => value(atom.plus) - value(atom.minus) <= atom.bound.floor(),
        }
    }
}
