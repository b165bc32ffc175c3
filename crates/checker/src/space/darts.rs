//! Time-darts with local bounds. This is [Algorithm 2](crate::paper) with three departures:
//!
//! - A dart is held as its first point, `anchor + w`, since with local bounds an anchor could be negative.
//! - It has no passed distance `p`. [Covering](crate::store) drops what has been seen.
//! - The loop over the delays before a reset leaves out those that cannot make a difference.

use std::marker::PhantomData;

use timedart_product::{ClockContext, ClockFormula, Constraint};

use super::lane::{self, Lane};
use super::ray::{self, SourceRatesAndInvariant};
use super::{ClockSpace, ClockTransition, EmitSuccessor, StateBatch, SymbolicState, VectorBlock};
use crate::budget::{Budget, SearchResult};

/// Computes with darts whose clock values are of type `L`.
pub(super) struct DartSpace<L> {
    source: SourceRatesAndInvariant,
    /// For each clock, the value that the current transition resets it to, or else `KEPT`.
    resets: Vec<i32>,
    /// For each clock of the target, its position in a source dart, or else `RESET`.
    origins: Vec<u32>,
    /// The target's clock values if the transition is taken without delay. Those of the reset clocks
    /// are written once, for all darts.
    undelayed: Vec<VectorBlock>,
    /// A mask of the target's clocks that a delay before the transition increases. They are those
    /// that run in the source and are not reset.
    delayed: Vec<VectorBlock>,
    /// The successor being built.
    out: Vec<VectorBlock>,
    /// The target's L bounds, followed by its U bounds plus one.
    bounds: Vec<VectorBlock>,
    lane: PhantomData<L>,
}

const KEPT: i32 = -1;
const RESET: u32 = u32::MAX;

/// The facts about a transition that are the same for every dart that takes it.
struct DartTransitionSummary {
    /// Whether taking the transition later can lead to a dart that the earliest one does not cover.
    fans_out: bool,
    frozen: bool,
}

impl<L: Lane> DartSpace<L> {
    pub(super) fn new(clocks: usize) -> Self {
        DartSpace {
            source: SourceRatesAndInvariant::new(clocks),
            resets: vec![KEPT; clocks],
            origins: Vec::new(),
            undelayed: Vec::new(),
            delayed: Vec::new(),
            out: Vec::new(),
            bounds: Vec::new(),
            lane: PhantomData,
        }
    }

    #[inline]
    fn plan(&mut self, jump: ClockTransition) -> DartTransitionSummary {
        let clocks = &jump.to.clocks[..];
        lane::prepare::<L>(&mut self.undelayed, clocks.len());
        lane::prepare::<L>(&mut self.delayed, clocks.len());
        let width = self.undelayed.len();
        self.out.resize(width, VectorBlock::default());
        self.bounds.resize(2 * width, VectorBlock::default());
        self.bounds[width - 1] = VectorBlock::default();
        self.bounds[2 * width - 1] = VectorBlock::default();
        self.origins.resize(clocks.len(), RESET);
        // Slices of one known length need no bounds checks in the loop.
        let (lower, beyond) = self.bounds.split_at_mut(width);
        let [lower, beyond, undelayed, delayed] =
            [lower, beyond, &mut self.undelayed, &mut self.delayed]
                .map(|blocks| &mut lane::view_mut::<L>(blocks)[..clocks.len()]);
        let (origins, resets) = (&mut self.origins[..clocks.len()], &mut self.resets[..]);
        let mut plan = DartTransitionSummary { fans_out: jump.to.urgent, frozen: jump.to.urgent };
        jump.resets.iter().for_each(|reset| resets[reset.clock.index()] = reset.value);
        for (to, active) in clocks.iter().enumerate() {
            let (least, past) = (active.lower.value(), active.upper.floor() + 1);
            (lower[to], beyond[to]) = (L::new(least), L::new(past));
            plan.frozen |= active.stopped;
            let reset = resets[active.clock.index()];
            if reset == KEPT {
                let slot = self.source.slot(active.clock);
                plan.fans_out |= slot.stopped != active.stopped;
                (origins[to], delayed[to]) = (slot.lane, L::new(i64::from(slot.stopped) - 1));
            } else {
                // If no upper bound is ever checked on this clock, a larger value simulates a smaller
                // one. The earliest reset then covers all later ones, and one dart is enough.
                plan.fans_out |= active.has_upper();
                (origins[to], delayed[to]) = (RESET, L::new(0));
                undelayed[to] = L::new(least.max(past).min(reset.into()));
            }
        }
        jump.resets.iter().for_each(|reset| resets[reset.clock.index()] = KEPT);
        plan
    }

    /// Copies the clocks that are not reset from a source dart to `undelayed`.
    #[inline]
    fn take_values_of(&mut self, point: &[L]) {
        for (value, &from) in lane::view_mut(&mut self.undelayed).iter_mut().zip(&self.origins) {
            debug_assert!(from == RESET || (from as usize) < point.len());
            if let Some(&kept) = point.get(from as usize) {
                *value = kept;
            }
        }
    }

    /// The delays before a reset whose darts no other delay's dart covers. A longer delay helps to
    /// meet lower bounds while some clock that is not reset is below its L, and hinders upper
    /// bounds while one is within its U. The result is the range of delays in which both apply, and
    /// then the last delay that helps.
    #[inline]
    fn delays(&self, start: i64, end: i64) -> (std::ops::Range<i64>, i64) {
        let (lower, beyond) = self.bounds.split_at(self.out.len());
        let until_all_reach = |bounds: &[VectorBlock]| {
            let blocks = bounds.iter().zip(&self.undelayed).zip(&self.delayed);
            let gaps = blocks
                .map(|((&bound, &value), &mask)| lane::masked(L::differences(bound, value), mask));
            start.max(L::greatest(gaps.fold(VectorBlock::default(), L::larger)).into())
        };
        let last = until_all_reach(lower).min(end);
        (start..until_all_reach(beyond).min(last), last)
    }

    /// Builds the successor for one delay before the transition. A clock is stored as at most the
    /// greater of its two bounds, since all values from there on behave alike.
    ///
    /// Returns whether the successor covers all other darts. It does if every clock is at its L bound,
    /// which for a clock with a U bound must also be 0.
    #[inline]
    fn build_successor(&mut self, delay: i64) -> bool {
        let (width, delay) = (self.out.len(), L::new(delay.min(L::HIGHEST)).splat());
        let (lower, beyond) = self.bounds.split_at(width);
        let mut is_universal = true;
        for (at, out) in self.out.iter_mut().enumerate() {
            let value = L::sums(self.undelayed[at], lane::masked(delay, self.delayed[at]));
            *out = L::lesser(value, L::larger(lower[at], beyond[at]));
            is_universal &= *out == lower[at] && L::lesser(*out, beyond[at]) == [0, 0];
        }
        is_universal
    }
}

impl<L: Lane> ClockSpace for DartSpace<L> {
    fn origin(&self) -> Vec<VectorBlock> {
        vec![VectorBlock::default()]
    }

    fn set_source(&mut self, from: &ClockContext) {
        self.source.set(from);
    }

    fn admits(&self, state: &[VectorBlock], guard: &[Constraint]) -> bool {
        self.source.meeting::<L>(lane::view(state), guard).is_some()
    }

    fn meets(
        &self,
        state: &[VectorBlock],
        formula: &ClockFormula,
        budget: &Budget,
    ) -> SearchResult<bool> {
        self.source.ray::<L>(lane::view(state)).meets(formula, budget)
    }

    fn post(
        &mut self,
        states: StateBatch,
        jump: ClockTransition,
        emit: &mut EmitSuccessor,
    ) -> SearchResult {
        let DartTransitionSummary { fans_out, frozen } = self.plan(jump);
        for (index, point) in states.iter().map(lane::view::<L>).enumerate() {
            let Some((start, end)) = self.source.meeting(point, jump.guard) else { continue };
            self.take_values_of(point);
            let (contested, last) = match fans_out && start < end {
                true => self.delays(start, end.min(self.source.ray(point).end)),
                false => (0..0, start),
            };
            for delay in contested.chain([last]) {
                let universal = self.build_successor(delay);
                emit(
                    index,
                    SymbolicState {
                        state: &self.out,
                        bounds: &self.bounds,
                        breadth: 0,
                        frozen,
                        universal,
                    },
                )?;
            }
        }
        Ok(())
    }

    fn keys(&self, context: &ClockContext, state: &[VectorBlock], keys: &mut Vec<[i64; 2]>) {
        ray::keys::<L>(context, state, keys);
    }

    fn permute(
        &self,
        _: &ClockContext,
        state: &[VectorBlock],
        from: &[u32],
        out: &mut [VectorBlock],
    ) {
        ray::permute::<L>(state, from, out);
    }
}
