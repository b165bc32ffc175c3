//! Covering for zones, which their normal form makes a comparison of vectors.

use std::marker::PhantomData;

use timedart_product::{Bound, Shape};

use super::lane::{self, Lane};
use super::{Block, Bucket, Insertion, Keep, Store};

pub(super) struct ZoneStore<L>(PhantomData<L>);

impl<L: Lane> ZoneStore<L> {
    pub(super) fn new() -> Self {
        ZoneStore(PhantomData)
    }

    /// Stops at the shorter of the two, so one of them may be a whole record.
    #[inline(always)]
    fn includes(outer: &[Block], inner: &[Block]) -> bool {
        // The first block nearly always decides, so it is kept out of the loop.
        L::greater(inner[0], outer[0]) == 0
            && outer.iter().zip(inner).skip(1).all(|(&outer, &inner)| L::greater(inner, outer) == 0)
    }
}

impl<L: Lane> Store for ZoneStore<L> {
    /// Whether each entry is as large as its row allows.
    fn is_universal(&self, shape: &Shape, state: &[Block]) -> bool {
        let breadth = 1 + shape.clocks.iter().filter(|live| live.has_upper()).count();
        let caps = shape.clocks.iter().filter(|live| live.has_lower()).map(|live| live.lower);
        let mut rows =
            [Bound::ZERO].into_iter().chain(caps).zip(lane::view::<L>(state).chunks(breadth));
        rows.all(|(cap, row)| row.iter().all(|&entry| entry.into() == cap.0))
    }

    fn insert(
        &mut self,
        bucket: &mut Bucket,
        _: &Shape,
        record: &[Block],
        width: usize,
        keep: Keep,
    ) -> Insertion {
        let (zone, mut insertion) = (&record[..width], Insertion::default());
        if !bucket.any(record.len(), &mut insertion.scanned, |known| Self::includes(known, zone)) {
            bucket.replace(record, keep, &mut insertion, |known| Self::includes(zone, known));
        }
        insertion
    }

    fn covers(&mut self, bucket: &mut Bucket, _: &Shape, state: &[Block]) -> bool {
        bucket.any(state.len(), &mut 0, |known| Self::includes(known, state))
    }
}
