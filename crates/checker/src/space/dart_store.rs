//! Covering for darts.
//!
//! A point `u` simulates `v` if each `u(x)` lies between `min(v(x), L(x))` and `v(x)`, with no upper
//! end once `v(x) > U(x)`. A dart is covered by one that passes through that box around its first
//! point, which is the paper's `start <= end` test again.

use std::marker::PhantomData;

use timedart_product::Shape;

use super::bucket::hash;
use super::lane::{self, Lane};
use super::{Block, Bucket, Insertion, Keep, Store};

/// A location with more darts than this finds them by their anchors.
const MOST_UNINDEXED: usize = 24;

/// The comparisons that finding a cover is worth, since it also saves the dart's successors.
const COVER_CREDIT: i64 = 512;

/// What every new dart earns, so that scanning is tried again now and then.
const DART_CREDIT: i64 = 4;

pub(super) struct DartStore<L> {
    /// The location's L, and U plus one.
    lower: Vec<Block>,
    beyond: Vec<Block>,
    urgent: bool,
    anchor: Vec<Block>,
    lane: PhantomData<L>,
}

impl<L: Lane> DartStore<L> {
    pub(super) fn new() -> Self {
        DartStore {
            lower: Vec::new(),
            beyond: Vec::new(),
            urgent: false,
            anchor: Vec::new(),
            lane: PhantomData,
        }
    }

    #[inline]
    fn load(&mut self, shape: &Shape) {
        lane::prepare::<L>(&mut self.lower, shape.clocks.len());
        lane::prepare::<L>(&mut self.beyond, shape.clocks.len());
        let lanes = lane::view_mut::<L>(&mut self.lower)
            .iter_mut()
            .zip(lane::view_mut::<L>(&mut self.beyond));
        for ((lower, beyond), live) in lanes.zip(&shape.clocks) {
            (*lower, *beyond) = (L::new(live.lower.value()), L::new(live.upper.floor() + 1));
        }
        self.urgent = shape.urgent;
    }

    /// Whether the dart from `u` passes through the box around `v`.
    #[inline(always)]
    fn simulates(&self, u: &[Block], v: &[Block]) -> bool {
        let unbounded = L::new(L::HIGHEST);
        let (mut start, mut end) = (L::new(0), if self.urgent { L::new(0) } else { unbounded });
        self.lower.iter().zip(&self.beyond).zip(u.iter().zip(v)).all(|((lower, beyond), (u, v))| {
            let limits = lane::of::<L>(lower).iter().zip(lane::of::<L>(beyond));
            for ((&lower, &beyond), (&u, &v)) in
                limits.zip(lane::of::<L>(u).iter().zip(lane::of::<L>(v)))
            {
                start = start.max(v.min(lower) - u);
                end = end.min(if v >= beyond { unbounded } else { v - u });
            }
            start <= end
        })
    }

    /// Hashes the line that a dart lies on: its saturated clocks marked, and the rest moved back
    /// until one is 0.
    fn hash_anchor(&mut self, dart: &[Block]) -> u32 {
        let ceilings = || {
            lane::view::<L>(&self.lower)
                .iter()
                .zip(lane::view::<L>(&self.beyond))
                .map(|(a, b)| *a.max(b))
        };
        let values = || lane::view::<L>(dart).iter().copied().zip(ceilings());
        let unbounded = L::new(L::HIGHEST);
        let least =
            values().map(|(value, ceiling)| if value < ceiling { value } else { unbounded }).min();
        let w = least.filter(|_| !self.urgent).unwrap_or(L::new(0));
        self.anchor.resize(self.lower.len(), Block::default());
        for (anchor, (value, ceiling)) in
            lane::view_mut::<L>(&mut self.anchor).iter_mut().zip(values())
        {
            *anchor = if value < ceiling { value - w } else { unbounded };
        }
        hash(&self.anchor)
    }

    fn index(&mut self, bucket: &mut Bucket, stride: usize) {
        let hashes: Vec<_> = bucket.iter(stride).map(|dart| self.hash_anchor(dart)).collect();
        for (number, hash) in hashes.into_iter().enumerate() {
            bucket.list(hash, stride, number * stride, None);
        }
    }

    /// Scanning is quadratic where clocks are bounded on both sides, so it must pay its way.
    fn scan_on_credit(&self, bucket: &mut Bucket, record: &[Block], scanned: &mut u32) -> bool {
        let credit = bucket.index.as_ref().map_or(0, |index| index.credit);
        let covered =
            credit > 0 && bucket.any(record.len(), scanned, |known| self.simulates(known, record));
        if let Some(index) = &mut bucket.index {
            index.credit += if covered { COVER_CREDIT } else { DART_CREDIT } - i64::from(*scanned);
        }
        covered
    }
}

impl<L: Lane> Store for DartStore<L> {
    fn is_universal(&self, shape: &Shape, state: &[Block]) -> bool {
        let mut values = shape.clocks.iter().zip(lane::view::<L>(state));
        values.all(|(live, &value)| {
            value.into() == live.lower.value() && (!live.has_upper() || value.into() == 0)
        })
    }

    fn insert(
        &mut self,
        bucket: &mut Bucket,
        shape: &Shape,
        record: &[Block],
        _: usize,
        keep: Keep,
    ) -> Insertion {
        let (stride, mut insertion) = (record.len(), Insertion::default());
        if bucket.is_empty() {
            bucket.push(record);
            return Insertion { added: true, ..insertion };
        }
        self.load(shape);
        if bucket.index.is_none() {
            if !bucket.any(stride, &mut insertion.scanned, |known| self.simulates(known, record)) {
                bucket.replace(record, keep, &mut insertion, |known| self.simulates(record, known));
                if bucket.records.len() > MOST_UNINDEXED * stride {
                    self.index(bucket, stride);
                }
            }
            return insertion;
        }
        let hash = self.hash_anchor(record);
        if bucket.find(hash, stride, |known| self.simulates(known, record)).is_some()
            || self.scan_on_credit(bucket, record, &mut insertion.scanned)
        {
            return insertion;
        }
        let former = bucket.find(hash, stride, |known| self.simulates(record, known));
        Insertion { scanned: insertion.scanned, ..bucket.push_listed(hash, record, former) }
    }

    fn covers(&mut self, bucket: &mut Bucket, shape: &Shape, state: &[Block]) -> bool {
        self.load(shape);
        if bucket.index.is_none() {
            return bucket.any(state.len(), &mut 0, |known| self.simulates(known, state));
        }
        let hash = self.hash_anchor(state);
        bucket.find(hash, state.len(), |known| self.simulates(known, state)).is_some()
            || self.scan_on_credit(bucket, state, &mut 0)
    }
}
