//! Time-darts with local bounds. This is [Algorithm 2](crate::paper) with three departures:
//!
//! - A dart is held as its first point, `anchor + w`, since with local bounds an anchor could be negative.
//! - It has no passed distance `p`. [Covering](crate::store) drops what has been seen.
//! - The loop over the delays before a reset leaves out those that cannot make a difference.

use std::marker::PhantomData;

use timedart_product::{ClockContext, ClockFormula, Constraint};

use super::lane::{self, Lane};
use super::ray::{self, SourceClocks};
use super::{ClockSpace, ClockTransition, EmitSuccessor, StateBatch, SymbolicState, VectorBlock};
use crate::budget::{Budget, SearchResult};

pub(super) struct DartSpace<L> {
    source: SourceClocks,
    /// By clock, the value that the jump at hand gives it, or else `KEPT`.
    resets: Vec<i32>,
    /// The target's clocks that keep their value.
    kept: Vec<KeptClock>,
    /// The successor, in which the clocks that are reset are already in place.
    out: Vec<VectorBlock>,
    /// The target's L, and then its U plus one.
    bounds: Vec<VectorBlock>,
    lane: PhantomData<L>,
}

const KEPT: i32 = -1;

#[derive(Clone, Copy)]
struct KeptClock {
    from: u32,
    to: u32,
    /// How fast it runs before the jump: 0 or 1.
    rate: i64,
    ceiling: i64,
}

/// What a jump does to all darts alike.
struct DartPlan {
    /// Whether it can matter when the jump is taken, beyond the first moment.
    fans_out: bool,
    frozen: bool,
}

impl<L: Lane> DartSpace<L> {
    pub(super) fn new(clocks: usize) -> Self {
        let (kept, out, bounds) = Default::default();
        DartSpace {
            source: SourceClocks::new(clocks),
            resets: vec![KEPT; clocks],
            kept,
            out,
            bounds,
            lane: PhantomData,
        }
    }

    #[inline]
    fn plan(&mut self, jump: ClockTransition) -> DartPlan {
        lane::prepare::<L>(&mut self.out, jump.to.clocks.len());
        let width = self.out.len();
        self.bounds.resize(2 * width, VectorBlock::default());
        (self.bounds[width - 1], self.bounds[2 * width - 1]) = Default::default();
        self.kept.clear();
        let (lower, beyond) = self.bounds.split_at_mut(width);
        let lanes = lane::view_mut::<L>(lower).iter_mut().zip(lane::view_mut::<L>(beyond));
        let lanes = lanes.zip(lane::view_mut::<L>(&mut self.out));
        let mut plan = DartPlan { fans_out: jump.to.urgent, frozen: jump.to.urgent };
        jump.resets.iter().for_each(|reset| self.resets[reset.clock.index()] = reset.value);
        for (to, (active, ((lower, beyond), out))) in (0..).zip(jump.to.clocks.iter().zip(lanes)) {
            let (least, past) = (active.lower.value(), active.upper.floor() + 1);
            (*lower, *beyond) = (L::new(least), L::new(past));
            plan.frozen |= active.stopped;
            let (reset, ceiling) = (self.resets[active.clock.index()], least.max(past));
            if reset == KEPT {
                let slot = self.source.slot(active.clock);
                plan.fans_out |= slot.stopped != active.stopped;
                self.kept.push(KeptClock {
                    from: slot.lane,
                    to,
                    rate: (!slot.stopped).into(),
                    ceiling,
                });
            } else {
                // Unless it is worth having this clock small, the first jump's dart covers the later.
                plan.fans_out |= active.has_upper();
                *out = L::new(ceiling.min(reset.into()));
            }
        }
        jump.resets.iter().for_each(|reset| self.resets[reset.clock.index()] = KEPT);
        plan
    }

    /// The delays worth trying before a reset: those at which waiting both helps a lower bound and
    /// harms an upper bound, and then the last that helps at all.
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

    /// Whether `out` has every clock at its L, and those with a U at 0 as well.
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
        let DartPlan { fans_out, frozen } = self.plan(jump);
        for (index, point) in states.iter().map(lane::view::<L>).enumerate() {
            let Some((start, end)) = self.source.meeting(point, jump.guard) else { continue };
            let (contested, last) = match fans_out && start < end {
                true => self.delays(point, start, end.min(self.source.ray(point).end)),
                false => (0..0, start),
            };
            for delay in contested.chain([last]) {
                let out = lane::view_mut::<L>(&mut self.out);
                for &KeptClock { from, to, rate, ceiling } in &self.kept {
                    out[to as usize] =
                        L::new(ceiling.min(point[from as usize].into() + rate * delay));
                }
                let universal = self.is_universal();
                emit(
                    index,
                    SymbolicState { state: &self.out, bounds: &self.bounds, frozen, universal },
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
