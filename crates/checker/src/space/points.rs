//! The paper's Algorithm 1: every integer point is a state of its own.

use timedart_product::{Constraint, Formula, Shape};

use super::bucket::hash;
use super::ray::{Origin, Source};
use super::{Batch, Block, Bucket, Emit, Insertion, Jump, Keep, Space, Store, lane};
use crate::budget::{Budget, Flow};

pub(super) struct Points {
    source: Source,
    origins: Vec<Origin>,
    out: Vec<Block>,
}

/// A set of points.
pub(super) struct PointStore;

impl Points {
    pub(super) fn new(clocks: usize) -> Self {
        Points { source: Source::new(clocks), origins: Vec::new(), out: Vec::new() }
    }
}

impl Space for Points {
    fn width(&self, shape: &Shape) -> usize {
        lane::blocks::<i64>(shape.clocks.len())
    }

    fn origin(&self) -> Vec<Block> {
        vec![Block::default()]
    }

    fn leave(&mut self, from: &Shape) {
        self.source.set(from);
    }

    fn admits(&self, state: &[Block], guard: &[Constraint]) -> bool {
        self.source.point::<i64>(lane::view(state)).through(guard)
    }

    fn meets(&self, state: &[Block], formula: &Formula, budget: &Budget) -> Flow<bool> {
        self.source.point::<i64>(lane::view(state)).meets(formula, budget)
    }

    fn post(&mut self, states: Batch, jump: Jump, emit: &mut Emit) -> Flow {
        if !self.source.plan(jump, &mut self.origins) {
            return Ok(());
        }
        lane::prepare::<i64>(&mut self.out, jump.to.clocks.len());
        for (index, state) in states.iter().enumerate() {
            if let Some(point) =
                self.source.point::<i64>(lane::view(state)).into_target(jump, &self.origins)
            {
                point.land(0, jump, &self.origins, lane::view_mut(&mut self.out));
                emit(index, &self.out)?;
            }
        }
        Ok(())
    }

    fn wait(&mut self, states: Batch, emit: &mut Emit) -> Flow {
        let clocks = &self.source.shape.clocks;
        lane::prepare::<i64>(&mut self.out, clocks.len());
        for (index, state) in states.iter().enumerate() {
            let point: &[i64] = lane::view(state);
            if self.source.ray(point).end >= 1 {
                for ((out, value), live) in
                    lane::view_mut::<i64>(&mut self.out).iter_mut().zip(point).zip(clocks)
                {
                    *out = live.ceiling().min(value + 1);
                }
                emit(index, &self.out)?;
            }
        }
        Ok(())
    }
}

impl Store for PointStore {
    fn insert(
        &mut self,
        bucket: &mut Bucket,
        _: &Shape,
        record: &[Block],
        width: usize,
        _: Keep,
    ) -> Insertion {
        let point = &record[..width];
        match bucket.find(hash(point), record.len(), |known| known.starts_with(point)) {
            Some(_) => Insertion::default(),
            None => bucket.push_listed(hash(point), record, None),
        }
    }

    fn covers(&mut self, bucket: &mut Bucket, _: &Shape, state: &[Block]) -> bool {
        bucket.find(hash(state), state.len(), |known| known == state).is_some()
    }
}
