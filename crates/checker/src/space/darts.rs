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
    /// The clocks that are active in the target and are not reset.
    kept: Vec<UnresetClock>,
    /// The successor being built. The values of the reset clocks are written once, for all darts.
    out: Vec<VectorBlock>,
    /// The target's L bounds, followed by its U bounds plus one.
    bounds: Vec<VectorBlock>,
    lane: PhantomData<L>,
}

const KEPT: i32 = -1;

/// A clock that a transition does not reset, with its position in the source and in the target dart.
#[derive(Clone, Copy)]
struct UnresetClock {
    from: u32,
    to: u32,
    /// The clock's rate in the source state: 1, or 0 if it is stopped.
    rate: i64,
    /// All values from this one on behave alike, and are stored as this one.
    ceiling: i64,
}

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
            kept: Vec::new(),
            out: Vec::new(),
            bounds: Vec::new(),
            lane: PhantomData,
        }
    }

    #[inline]
    fn plan(&mut self, jump: ClockTransition) -> DartTransitionSummary {
        lane::prepare::<L>(&mut self.out, jump.to.clocks.len());
        let width = self.out.len();
        self.bounds.resize(2 * width, VectorBlock::default());
        self.bounds[width - 1] = VectorBlock::default();
        self.bounds[2 * width - 1] = VectorBlock::default();
        self.kept.clear();
        let (lower, beyond) = self.bounds.split_at_mut(width);
        let lanes = lane::view_mut::<L>(lower).iter_mut().zip(lane::view_mut::<L>(beyond));
        let lanes = lanes.zip(lane::view_mut::<L>(&mut self.out));
        let mut plan = DartTransitionSummary { fans_out: jump.to.urgent, frozen: jump.to.urgent };
        jump.resets.iter().for_each(|reset| self.resets[reset.clock.index()] = reset.value);
        for (to, (active, ((lower, beyond), out))) in (0..).zip(jump.to.clocks.iter().zip(lanes)) {
            let (least, past) = (active.lower.value(), active.upper.floor() + 1);
            (*lower, *beyond) = (L::new(least), L::new(past));
            plan.frozen |= active.stopped;
            let (reset, ceiling) = (self.resets[active.clock.index()], least.max(past));
            if reset == KEPT {
                let slot = self.source.slot(active.clock);
                plan.fans_out |= slot.stopped != active.stopped;
                self.kept.push(UnresetClock {
                    from: slot.lane,
                    to,
                    rate: (!slot.stopped).into(),
                    ceiling,
                });
            } else {
                // If no upper bound is ever checked on this clock, a larger value simulates a smaller
                // one. The earliest reset then covers all later ones, and one dart is enough.
                plan.fans_out |= active.has_upper();
                *out = L::new(ceiling.min(reset.into()));
            }
        }
        jump.resets.iter().for_each(|reset| self.resets[reset.clock.index()] = KEPT);
        plan
    }

    /// The delays before a reset that give darts which no other covers. Waiting longer enables more
    /// while some clock that is not reset is below its L, and enables less while one is within its
    /// U. The result is the delays at which both are true, and then the last delay at which the
    /// first is.
    #[inline]
    fn delays(&self, point: &[L], start: i64, end: i64) -> (std::ops::Range<i64>, i64) {
        let (lower, beyond) = self.bounds.split_at(self.out.len());
        let (mut helps_until, mut harms_until) = (start, start);
        for kept in self.kept.iter().filter(|kept| kept.rate == 1) {
            let value: i64 = point[kept.from as usize].into();
            helps_until = helps_until.max(lane::view::<L>(lower)[kept.to as usize].into() - value);
            harms_until = harms_until.max(lane::view::<L>(beyond)[kept.to as usize].into() - value);
        }
        let last = helps_until.min(end);
        (start..harms_until.min(last), last)
    }

    /// Whether the successor covers all other darts. It does if every clock is at its L bound, which
    /// for a clock with a U bound must also be 0.
    #[inline]
    fn is_universal(&self) -> bool {
        let (lower, beyond) = self.bounds.split_at(self.out.len());
        let mut lanes = lane::view::<L>(&self.out).iter().zip(lane::view::<L>(beyond));
        self.out.iter().zip(lower).all(|(out, lower)| out == lower)
            && lanes.all(|(&value, &beyond)| value.min(beyond) == L::new(0))
    }
}

impl<L: Lane> ClockSpace for DartSpace<L> {
    fn origin(&self) -> Vec<VectorBlock> {
        vec![VectorBlock::default()]
    }

    fn leave(&mut self, from: &ClockContext) {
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
            let (contested, last) = match fans_out && start < end {
                true => self.delays(point, start, end.min(self.source.ray(point).end)),
                false => (0..0, start),
            };
            for delay in contested.chain([last]) {
                let out = lane::view_mut::<L>(&mut self.out);
                for &UnresetClock { from, to, rate, ceiling } in &self.kept {
                    out[to as usize] =
                        L::new(ceiling.min(point[from as usize].into() + rate * delay));
                }
                let universal = self.is_universal();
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
