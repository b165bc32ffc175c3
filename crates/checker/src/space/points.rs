//! Integer points with local bounds: every point is a state of its own.

use timedart_product::{ClockContext, ClockFormula, Constraint};

use super::ray::{self, SourceRatesAndInvariant};
use super::{
    ClockSpace, ClockTransition, EmitSuccessor, StateBatch, SymbolicState, VectorBlock, lane,
};
use crate::budget::{Budget, SearchResult};

/// Computes with single integer clock valuations.
pub(super) struct PointSpace {
    source: SourceRatesAndInvariant,
    context: ClockContext,
    out: Vec<VectorBlock>,
}

impl PointSpace {
    pub(super) fn new(clocks: usize) -> Self {
        PointSpace {
            source: SourceRatesAndInvariant::new(clocks),
            context: ClockContext::default(),
            out: Vec::new(),
        }
    }
}

impl ClockSpace for PointSpace {
    fn origin(&self) -> Vec<VectorBlock> {
        vec![VectorBlock::default()]
    }

    fn set_source(&mut self, from: &ClockContext) {
        self.source.set(from);
        self.context.clone_from(from);
    }

    fn admits(&self, state: &[VectorBlock], guard: &[Constraint]) -> bool {
        self.source.point::<i64>(lane::view(state)).through(guard)
    }

    fn meets(
        &self,
        state: &[VectorBlock],
        formula: &ClockFormula,
        budget: &Budget,
    ) -> SearchResult<bool> {
        self.source.point::<i64>(lane::view(state)).meets(formula, budget)
    }

    fn post(
        &mut self,
        states: StateBatch,
        jump: ClockTransition,
        emit: &mut EmitSuccessor,
    ) -> SearchResult {
        lane::prepare::<i64>(&mut self.out, jump.to.clocks.len());
        for (index, state) in states.iter().enumerate() {
            if !self.admits(state, jump.guard) {
                continue;
            }
            for (out, active) in
                lane::view_mut::<i64>(&mut self.out).iter_mut().zip(&jump.to.clocks)
            {
                let reset = jump.resets.iter().find(|reset| reset.clock == active.clock);
                let kept =
                    || lane::view::<i64>(state)[self.source.slot(active.clock).lane as usize];
                *out = reset.map_or_else(kept, |reset| reset.value.into()).min(active.ceiling());
            }
            emit(index, SymbolicState::plain(&self.out))?;
        }
        Ok(())
    }

    fn wait(&mut self, states: StateBatch, emit: &mut EmitSuccessor) -> SearchResult {
        let clocks = &self.context.clocks;
        lane::prepare::<i64>(&mut self.out, clocks.len());
        for (index, point) in states.iter().map(lane::view::<i64>).enumerate() {
            if self.source.ray(point).end >= 1 {
                let later = point
                    .iter()
                    .zip(clocks)
                    .map(|(value, it)| it.ceiling().min(value + i64::from(!it.stopped)));
                lane::view_mut::<i64>(&mut self.out)
                    .iter_mut()
                    .zip(later)
                    .for_each(|(out, value)| *out = value);
                emit(index, SymbolicState::plain(&self.out))?;
            }
        }
        Ok(())
    }

    fn keys(&self, context: &ClockContext, state: &[VectorBlock], keys: &mut Vec<[i64; 2]>) {
        ray::keys::<i64>(context, state, keys);
    }

    fn permute(
        &self,
        _: &ClockContext,
        state: &[VectorBlock],
        from: &[u32],
        out: &mut [VectorBlock],
    ) {
        ray::permute::<i64>(state, from, out);
    }
}
