//! Time-darts with local bounds. A dart is held as its first point: with local bounds the paper's
//! anchor could be negative, and the passed distance is left to covering.

use std::marker::PhantomData;

use timedart_product::{Constraint, Formula, Shape};

use super::lane::{self, Lane};
use super::ray::{Origin, Ray, Source};
use super::{Batch, Block, Emit, Jump, Space};
use crate::budget::{Budget, Flow};

pub(super) struct Darts<L> {
    source: Source,
    origins: Vec<Origin>,
    out: Vec<Block>,
    lane: PhantomData<L>,
}

impl<L: Lane> Darts<L> {
    pub(super) fn new(clocks: usize) -> Self {
        Darts {
            source: Source::new(clocks),
            origins: Vec::new(),
            out: Vec::new(),
            lane: PhantomData,
        }
    }
}

impl<L: Lane> Space for Darts<L> {
    fn width(&self, shape: &Shape) -> usize {
        lane::blocks::<L>(shape.clocks.len())
    }

    fn origin(&self) -> Vec<Block> {
        vec![Block::default()]
    }

    fn leave(&mut self, from: &Shape) {
        self.source.set(from);
    }

    fn admits(&self, state: &[Block], guard: &[Constraint]) -> bool {
        self.source.ray::<L>(lane::view(state)).through(guard)
    }

    fn meets(&self, state: &[Block], formula: &Formula, budget: &Budget) -> Flow<bool> {
        self.source.ray::<L>(lane::view(state)).meets(formula, budget)
    }

    fn post(&mut self, states: Batch, jump: Jump, emit: &mut Emit) -> Flow {
        if !self.source.plan(jump, &mut self.origins) {
            return Ok(());
        }
        lane::prepare::<L>(&mut self.out, jump.to.clocks.len());
        // Unless it is worth having a reset clock small, the dart of the first jump covers the later.
        let mut targets = jump.to.clocks.iter().zip(&self.origins);
        let fans_out = jump.to.urgent
            || targets.any(|(live, origin)| matches!(origin, Origin::Reset(_)) && live.has_upper());
        for (index, state) in states.iter().enumerate() {
            let Some(ray) =
                self.source.ray::<L>(lane::view(state)).into_target(jump, &self.origins)
            else {
                continue;
            };
            let (contested, last) =
                if fans_out { delays(&ray, jump, &self.origins) } else { (0..0, ray.start) };
            for delay in contested.chain([last]) {
                ray.land(delay, jump, &self.origins, lane::view_mut(&mut self.out));
                emit(index, &self.out)?;
            }
        }
        Ok(())
    }
}

/// The delays worth trying before a reset: those at which waiting both helps a lower bound and
/// harms an upper bound, and then the last that helps at all.
#[inline]
fn delays<L: Lane>(ray: &Ray<L>, jump: Jump, origins: &[Origin]) -> (std::ops::Range<i64>, i64) {
    let (mut helps_until, mut harms_until) = (ray.start, ray.start);
    for (live, value) in ray.kept(jump, origins) {
        helps_until = helps_until.max(live.lower.value() - value);
        harms_until = harms_until.max(live.upper.floor() + 1 - value);
    }
    let last = helps_until.min(ray.end);
    (ray.start..harms_until.min(last), last)
}
