//! The paper's Algorithm 2 to the letter: a dart is an anchor with a waiting and a passed distance.
//!
//! Invariants, urgency and resets to other values than 0 are added in the plainest way. On the
//! paper's own automata they change nothing.

use timedart_product::{Constraint, Formula, Shape};

use super::bucket::hash;
use super::ray::{FOREVER, Origin, Ray, Source};
use super::{Batch, Block, Bucket, Emit, Insertion, Jump, Keep, Space, Store, lane};
use crate::budget::{Budget, Flow};

#[cfg(test)]
mod tests;

/// A state is the anchor, and then one block with `w` and `p`.
pub(super) struct PaperDarts {
    source: Source,
    origins: Vec<Origin>,
    out: Vec<Block>,
}

/// The paper's `PW`: for each anchor, the least `w` and `p` so far. A record that has been taken
/// stands for `(w, w)`.
pub(super) struct PassedWaiting;

fn distances(w: i64, p: i64) -> Block {
    bytemuck::cast([w, p])
}

fn split(state: &[Block]) -> (&[Block], i64, i64) {
    let (anchor, last) = state.split_at(state.len() - 1);
    let [w, p] = bytemuck::cast(last[0]);
    (anchor, w, p)
}

impl PaperDarts {
    pub(super) fn new(clocks: usize) -> Self {
        PaperDarts { source: Source::new(clocks), origins: Vec::new(), out: Vec::new() }
    }

    /// A dart's waiting points.
    fn waiting<'a>(source: &'a Source, state: &'a [Block]) -> Ray<'a, i64> {
        let (anchor, w, p) = split(&state[..width(&source.shape)]);
        let mut ray = source.ray(lane::view(anchor));
        (ray.start, ray.end) = (w, ray.end.min(p - 1));
        ray
    }
}

fn width(shape: &Shape) -> usize {
    lane::blocks::<i64>(shape.clocks.len()) + 1
}

impl Space for PaperDarts {
    fn width(&self, shape: &Shape) -> usize {
        width(shape)
    }

    fn origin(&self) -> Vec<Block> {
        vec![Block::default(), distances(0, 1)]
    }

    fn leave(&mut self, from: &Shape) {
        self.source.set(from);
    }

    fn admits(&self, state: &[Block], guard: &[Constraint]) -> bool {
        Self::waiting(&self.source, state).through(guard)
    }

    fn meets(&self, state: &[Block], formula: &Formula, budget: &Budget) -> Flow<bool> {
        Self::waiting(&self.source, state).meets(formula, budget)
    }

    fn post(&mut self, states: Batch, jump: Jump, emit: &mut Emit) -> Flow {
        if !self.source.plan(jump, &mut self.origins) {
            return Ok(());
        }
        let clocks = jump.to.clocks.len();
        let fans_out = !jump.resets.is_empty() || jump.to.urgent;
        for (index, state) in states.iter().enumerate() {
            let Some(ray) = Self::waiting(&self.source, state).into_target(jump, &self.origins)
            else {
                continue;
            };
            let saturations =
                ray.kept(jump, &self.origins).map(|(live, value)| live.ceiling() - value);
            let stop = if fans_out { saturations.fold(ray.start, i64::max) } else { ray.start };
            for n in ray.start..=ray.end.min(stop) {
                lane::prepare::<i64>(&mut self.out, clocks);
                let point = &mut lane::view_mut::<i64>(&mut self.out)[..clocks];
                ray.land(n, jump, &self.origins, point);
                // Where no time passes, a dart is one point and is its own anchor.
                let w = point.iter().copied().min().filter(|_| !jump.to.urgent).unwrap_or(0);
                point.iter_mut().for_each(|value| *value -= w);
                self.out.push(distances(w, FOREVER));
                emit(index, &self.out)?;
            }
        }
        Ok(())
    }
}

impl Store for PassedWaiting {
    fn insert(
        &mut self,
        bucket: &mut Bucket,
        _: &Shape,
        record: &[Block],
        width: usize,
        _: Keep,
    ) -> Insertion {
        let (anchor, w, _) = split(&record[..width]);
        let Some(known) =
            bucket.find(hash(anchor), record.len(), |known| known.starts_with(anchor))
        else {
            return bucket.push_listed(hash(anchor), record, None);
        };
        let (_, known_w, known_p) = split(&bucket.records[known..][..width]);
        if w >= known_w {
            return Insertion::default();
        }
        let mut merged = record.to_vec();
        if known < bucket.passed {
            merged[width - 1] = distances(w, known_w);
            return bucket.push_listed(hash(anchor), &merged, Some(known));
        }
        merged[width - 1] = distances(w, known_p);
        bucket.records[known..][..merged.len()].copy_from_slice(&merged);
        Insertion { added: true, replaced: 1, ..Insertion::default() }
    }

    fn covers(&mut self, bucket: &mut Bucket, _: &Shape, state: &[Block]) -> bool {
        let (anchor, w, _) = split(state);
        bucket
            .find(hash(anchor), state.len(), |known| {
                known.starts_with(anchor) && split(known).1 <= w
            })
            .is_some()
    }
}
