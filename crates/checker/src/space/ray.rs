//! What darts and points have in common: a point, and the interval of whole delays from it at which
//! some constraints hold.

use timedart_network::ClockId;
use timedart_product::{
    Bound, BoundSide, ClockContext, ClockFormula, Constraint, DifferenceConstraint,
};

use super::lane::{self, Lane, VectorBlock};
use crate::budget::{Budget, SearchResult};
use crate::solver::{ConvexSet, satisfy};

/// Stands for an unbounded delay.
pub(crate) const FOREVER: i64 = Bound::INFINITY.value() / 2;

/// What delays from a point depend on in the source state: which clocks run, and its invariant.
pub(crate) struct SourceRatesAndInvariant {
    /// For each clock, its position in a point and whether it is stopped. Only the entries of
    /// active clocks are up to date.
    slots: Vec<ClockLanePosition>,
    /// For each running clock with an invariant, its position in a point and its upper bound.
    limits: Vec<(usize, i64)>,
    urgent: bool,
}

/// A clock's position in the vector of a point, and whether it is stopped.
#[derive(Clone, Copy, Default)]
pub(super) struct ClockLanePosition {
    pub(super) lane: u32,
    pub(super) stopped: bool,
}

/// A segment of the diagonal ray from an integer clock valuation: the points `point + d` for the
/// whole delays `start <= d <= end`.
#[derive(Clone)]
pub(crate) struct DelayRay<'a, L> {
    source: &'a SourceRatesAndInvariant,
    point: &'a [L],
    pub(crate) start: i64,
    pub(crate) end: i64,
}

impl SourceRatesAndInvariant {
    pub(crate) fn new(clocks: usize) -> Self {
        SourceRatesAndInvariant {
            slots: vec![ClockLanePosition::default(); clocks],
            limits: Vec::new(),
            urgent: true,
        }
    }

    #[inline]
    pub(crate) fn set(&mut self, context: &ClockContext) {
        self.limits.clear();
        self.urgent = context.urgent;
        for (lane, active) in context.clocks.iter().enumerate() {
            self.slots[active.clock.index()] =
                ClockLanePosition { lane: lane as u32, stopped: active.stopped };
            if active.limits_delay() {
                self.limits.push((lane, active.invariant.floor()));
            }
        }
    }

    #[inline]
    pub(super) fn slot(&self, clock: ClockId) -> ClockLanePosition {
        self.slots[clock.index()]
    }

    /// All delays from a point that the invariant allows.
    #[inline]
    pub(crate) fn ray<'a, L: Lane>(&'a self, point: &'a [L]) -> DelayRay<'a, L> {
        let slack = self.limits.iter().map(|&(lane, bound)| bound - point[lane].into());
        let end = if self.urgent { 0 } else { slack.fold(FOREVER, i64::min) };
        DelayRay { source: self, point, start: 0, end }
    }

    /// The first and the last delay at which a guard holds, provided that the invariant allows the
    /// first. The last may be beyond the invariant.
    #[inline]
    pub(super) fn meeting<L: Lane>(&self, point: &[L], guard: &[Constraint]) -> Option<(i64, i64)> {
        let mut ray =
            DelayRay { source: self, point, start: 0, end: if self.urgent { 0 } else { FOREVER } };
        let allows = |delay: i64| {
            delay == 0
                || self.limits.iter().all(|&(lane, bound)| point[lane].into() + delay <= bound)
        };
        (ray.through(guard) && allows(ray.start)).then_some((ray.start, ray.end))
    }

    /// The ray that has only the point itself, with no delay.
    pub(crate) fn point<'a, L: Lane>(&'a self, point: &'a [L]) -> DelayRay<'a, L> {
        DelayRay { source: self, point, start: 0, end: 0 }
    }
}

impl<L: Lane> DelayRay<'_, L> {
    /// Keeps the delays at which a guard holds. Returns whether any are left.
    #[inline]
    pub(crate) fn through(&mut self, guard: &[Constraint]) -> bool {
        for constraint in guard {
            let ClockLanePosition { lane, stopped } = self.source.slot(constraint.clock);
            let value: i64 = self.point[lane as usize].into();
            match constraint.side {
                _ if stopped && constraint.holds_at(value) => {}
                _ if stopped => self.end = -1,
                BoundSide::Lower => self.start = self.start.max(-constraint.bound.floor() - value),
                BoundSide::Upper => self.end = self.end.min(constraint.bound.floor() - value),
            }
        }
        self.start <= self.end
    }

    pub(crate) fn meets(self, formula: &ClockFormula, budget: &Budget) -> SearchResult<bool> {
        Ok(self.start <= self.end && satisfy(self, formula, budget)?.is_some())
    }
}

impl<L: Lane> ConvexSet for DelayRay<'_, L> {
    fn allows(&self, atom: DifferenceConstraint) -> bool {
        self.clone().restrict(atom)
    }

    fn restrict(&mut self, atom: DifferenceConstraint) -> bool {
        let value = |clock: Option<ClockId>| {
            clock.map_or(0, |clock| self.point[self.source.slot(clock).lane as usize].into())
        };
        match atom.single() {
            Some(constraint) => self.through(&[constraint]),
            None => value(atom.plus) - value(atom.minus) <= atom.bound.floor(),
        }
    }
}

/// The sort key of each clock, for symmetry reduction, is its value.
pub(super) fn keys<L: Lane>(
    context: &ClockContext,
    point: &[VectorBlock],
    keys: &mut Vec<[i64; 2]>,
) {
    keys.clear();
    keys.extend(
        lane::view::<L>(point)[..context.clocks.len()].iter().map(|&value| [value.into(), 0]),
    );
}

pub(super) fn permute<L: Lane>(point: &[VectorBlock], from: &[u32], out: &mut [VectorBlock]) {
    for (out, &from) in lane::view_mut::<L>(out).iter_mut().zip(from) {
        *out = lane::view::<L>(point)[from as usize];
    }
}
