//! Covering for zones, which their normal form makes a comparison of vectors.

use std::marker::PhantomData;

use timedart_product::Shape;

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
        outer.iter().zip(inner).all(|(outer, inner)| {
            let lanes = lane::of::<L>(outer).iter().zip(lane::of::<L>(inner));
            !lanes.fold(false, |smaller, (outer, inner)| smaller | (outer < inner))
        })
    }
}

impl<L: Lane> Store for ZoneStore<L> {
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
