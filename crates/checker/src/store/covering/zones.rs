//! The covering test for zones. In their stored form, one zone covers another exactly if none of its
//! entries is smaller.
//!
//! A long list of zones gets a tree over groups of neighbours. Each node has the greatest and the
//! least value of every entry in its group, called its hulls here. Zones that arrive together are
//! alike, so the greatest entries usually show at once that none of a group covers a new zone, and the
//! least that the new zone covers none of them. Within a group, each zone has a *digest* of one block,
//! which rules most zones out without reading their records.

use std::marker::PhantomData;
use std::ops::Range;

use super::bucket::{BucketIndex, CoveredStateRemoval, ReplacedStates, StateBucket};
use super::union::UnionTest;
use super::{CoveringTest, ZoneMerging};
use crate::space::lane::{self, Lane};
use crate::space::{SymbolicState, VectorBlock};
use crate::store::link::StoredStateReader;
use crate::store::records::{RecordId, StoredBlocks};

/// The number of children of a node in the tree.
const GROUP: usize = 16;

/// A list of at most this many zones has no tree, and is scanned whole.
const MOST_UNINDEXED: usize = 2 * GROUP;

/// A new zone is tested for a union with at most this many stored ones, the newest.
const MOST_UNION_TESTS: usize = 16;

/// Testing for unions is paid for with credit, so that it nearly stops in a model that has none. A test
/// costs a unit for every few blocks, each new zone earns one, and a union earns this many tests.
const UNION_CREDIT: i64 = 16;
const MOST_CREDIT: i64 = 1 << 14;
const FIRST_CREDIT: i64 = 1 << 12;

/// The covering test for zones whose entries are of type `L`.
pub(super) struct ZoneCovering<L> {
    merging: ZoneMerging,
    found: Vec<usize>,
    union: UnionTest,
    known: Vec<VectorBlock>,
    /// The credit that is left for testing whether the union of two zones is a zone. Tests use it
    /// up, and unions that are found add to it.
    credit: i64,
    lane: PhantomData<L>,
}

/// Whether a list is searched for zones that cover a given one, or for zones that it covers.
#[derive(Clone, Copy)]
enum InclusionDirection {
    Covering,
    Covered,
}

impl<L> ZoneCovering<L> {
    pub(super) fn new(merging: ZoneMerging) -> Self {
        ZoneCovering {
            merging,
            found: Vec::new(),
            union: UnionTest::default(),
            known: Vec::new(),
            credit: FIRST_CREDIT,
            lane: PhantomData,
        }
    }
}

impl InclusionDirection {
    /// Whether a known zone, whose blocks `known` gives, covers `zone` or is covered by it.
    #[inline(always)]
    fn holds<L: Lane>(self, zone: &[VectorBlock], known: impl Fn(usize) -> VectorBlock) -> bool {
        let excess = |at: usize| match self {
            InclusionDirection::Covering => L::greater(zone[at], known(at)),
            InclusionDirection::Covered => L::greater(known(at), zone[at]),
        };
        // It is unpredictable which block will decide, so the first few are compared without branching.
        match zone.len() {
            1 => excess(0) == 0,
            2 => excess(0) | excess(1) == 0,
            3 => excess(0) | excess(1) | excess(2) == 0,
            _ => {
                excess(0) | excess(1) | excess(2) | excess(3) == 0
                    && (4..zone.len()).all(|at| excess(at) == 0)
            }
        }
    }

    #[inline(always)]
    fn holds_for<L: Lane>(self, zone: &[VectorBlock], known: StoredBlocks) -> bool {
        self.holds::<L>(zone, |at| known.at(at))
    }
}

/// A search of a bucket's tree for the zones that cover a zone, or that it covers.
struct HullTreeSearch<'a> {
    bucket: &'a StateBucket,
    index: &'a BucketIndex,
    reader: StoredStateReader<'a>,
    zone: &'a [VectorBlock],
    digest: VectorBlock,
    wanted: InclusionDirection,
    scanned: u64,
}

impl<'a> HullTreeSearch<'a> {
    #[inline]
    fn new<L: Lane>(
        bucket: &'a StateBucket,
        index: &'a BucketIndex,
        reader: StoredStateReader<'a>,
        zone: &'a [VectorBlock],
        wanted: InclusionDirection,
    ) -> Self {
        HullTreeSearch {
            bucket,
            index,
            reader,
            zone,
            digest: digest::<L>(zone),
            wanted,
            scanned: 0,
        }
    }

    /// Calls `visit` for each matching zone below one group of nodes at a level of the tree, newest
    /// first, until it returns true. Level 0 is the zones themselves.
    fn any<L: Lane>(
        &mut self,
        level: usize,
        group: usize,
        visit: &mut impl FnMut(usize) -> bool,
    ) -> bool {
        let (zone, wanted, width) = (self.zone, self.wanted, self.zone.len());
        let members = |count: usize| group * GROUP..count.min((group + 1) * GROUP);
        let Some(below) = level.checked_sub(1) else {
            return self.any_in_group::<L>(members(self.bucket.len()), visit);
        };
        let hulls = &self.index.hulls[below][..];
        let offset = if matches!(wanted, InclusionDirection::Covering) { 0 } else { width };
        let members = members(hulls.len() / (2 * width));
        self.scanned += members.len() as u64;
        members.rev().any(|member| {
            let hull = &hulls[member * 2 * width + offset..][..width];
            wanted.holds::<L>(zone, |at| hull[at]) && self.any::<L>(below, member, visit)
        })
    }

    #[inline(always)]
    fn any_in_group<L: Lane>(
        &mut self,
        members: Range<usize>,
        visit: &mut impl FnMut(usize) -> bool,
    ) -> bool {
        self.scanned += members.len() as u64 / 4;
        let mut candidates = 0_u32;
        for &known in &self.index.digests[members.clone()] {
            let may_match = self.wanted.holds::<L>(&[self.digest], |_| known);
            candidates = candidates << 1 | u32::from(may_match);
        }
        while candidates != 0 {
            let member = members.end - 1 - candidates.trailing_zeros() as usize;
            if !self.index.retired[member]
                && self
                    .wanted
                    .holds_for::<L>(self.zone, self.reader.of(self.bucket.records[member]))
                && visit(member)
            {
                return true;
            }
            candidates &= candidates - 1;
        }
        false
    }
}

/// The sum of a zone's blocks, lane by lane. Sums are monotone, so if one zone covers another, no lane
/// of its digest is smaller.
#[inline]
fn digest<L: Lane>(zone: &[VectorBlock]) -> VectorBlock {
    zone.iter().copied().reduce(L::sums).unwrap_or_default()
}

/// Adds the bucket's newest zone to the tree.
fn add_to_tree<L: Lane>(index: &mut BucketIndex, zone: &[VectorBlock]) {
    let (width, mut member) = (zone.len(), index.retired.len());
    index.retired.push(false);
    // Doubling the capacity would leave about a third of the memory unused.
    if index.digests.len() == index.digests.capacity() {
        index.digests.reserve_exact(4 + member / 4);
    }
    index.digests.push(digest::<L>(zone));
    for level in 0.. {
        if level == index.hulls.len() {
            if member < GROUP && level > 0 {
                return;
            }
            // The top level now needs a second group, so the tree grows by a level. Its first node
            // covers the old group.
            let below =
                index.hulls.last().map(|below| hull_of::<L>(&below[..2 * width * GROUP], width));
            index.hulls.push(below.unwrap_or_default());
        }
        member /= GROUP;
        let hulls = &mut index.hulls[level];
        if hulls.len() == 2 * width * member {
            hulls.extend_from_slice(zone);
            hulls.extend_from_slice(zone);
        }
        widen::<L>(&mut hulls[2 * width * member..], zone, zone);
    }
}

fn hull_of<L: Lane>(hulls: &[VectorBlock], width: usize) -> Vec<VectorBlock> {
    let mut hull = hulls[..2 * width].to_vec();
    hulls
        .chunks(2 * width)
        .for_each(|member| widen::<L>(&mut hull, &member[..width], &member[width..]));
    hull
}

#[inline]
fn widen<L: Lane>(hull: &mut [VectorBlock], greatest: &[VectorBlock], least: &[VectorBlock]) {
    let (upper, lower) = hull.split_at_mut(greatest.len());
    lane::view_mut::<L>(upper)
        .iter_mut()
        .zip(lane::view::<L>(greatest))
        .for_each(|(own, &it)| *own = it.max(*own));
    lane::view_mut::<L>(lower)
        .iter_mut()
        .zip(lane::view::<L>(least))
        .for_each(|(own, &it)| *own = it.min(*own));
}

/// Drops the zones that have been replaced, and builds the tree anew if the list is still long.
fn rebuild<L: Lane>(bucket: &mut StateBucket, reader: StoredStateReader) {
    if let Some(index) = bucket.index.take() {
        bucket.retain(|number, _| !index.retired[number]);
    }
    if bucket.len() > MOST_UNINDEXED {
        let mut index = BucketIndex::default();
        let mut zone = Vec::new();
        for &record in &bucket.records {
            zone.clear();
            zone.extend(reader.of(record).iter());
            add_to_tree::<L>(&mut index, &zone);
        }
        bucket.index = Some(Box::new(index));
    }
}

impl<L: Lane> CoveringTest for ZoneCovering<L> {
    fn is_covered_by(&self, new: &SymbolicState, known: StoredBlocks) -> bool {
        InclusionDirection::Covering.holds_for::<L>(new.state, known)
    }

    fn covers(&self, new: &SymbolicState, known: StoredBlocks) -> bool {
        InclusionDirection::Covered.holds_for::<L>(new.state, known)
    }

    fn merge(
        &mut self,
        new: &SymbolicState,
        stored: &[RecordId],
        reader: StoredStateReader,
        merged: &mut Vec<VectorBlock>,
    ) -> bool {
        self.credit = MOST_CREDIT.min(self.credit + 1);
        match self.merging {
            ZoneMerging::Separate => return false,
            ZoneMerging::Unions if self.credit <= 0 => return false,
            ZoneMerging::Unions | ZoneMerging::Hull => new.state.clone_into(merged),
        }
        let (mut has_merged, price) = (false, 1 + new.state.len() as i64 / 4);
        // After a merge, the larger zone may have a convex union with a stored zone that was
        // rejected earlier. So the stored zones are tested again until none merges.
        loop {
            let mut has_grown = false;
            for known in stored.iter().rev().take(MOST_UNION_TESTS).map(|&it| reader.of(it)) {
                self.known.resize(merged.len(), VectorBlock::default());
                self.known.iter_mut().zip(known.iter()).for_each(|(own, block)| *own = block);
                if InclusionDirection::Covered.holds::<L>(merged, |at| self.known[at]) {
                    continue;
                }
                if self.merging == ZoneMerging::Unions {
                    self.credit -= price;
                    if !self.union.is_convex::<L>([merged, &self.known], new.breadth) {
                        continue;
                    }
                    self.credit += UNION_CREDIT * price;
                }
                for (own, &known) in merged.iter_mut().zip(&self.known) {
                    *own = L::larger(*own, known);
                }
                has_grown = true;
            }
            if !has_grown {
                return has_merged;
            }
            has_merged = true;
        }
    }

    fn is_covered_in(
        &mut self,
        new: &SymbolicState,
        bucket: &mut StateBucket,
        reader: StoredStateReader,
        scanned: &mut u64,
    ) -> bool {
        let Some(index) = bucket.index.as_deref() else {
            return bucket.any(scanned, |known| self.is_covered_by(new, reader.of(known)));
        };
        let mut descent = HullTreeSearch::new::<L>(
            bucket,
            index,
            reader,
            new.state,
            InclusionDirection::Covering,
        );
        let is_covered = descent.any::<L>(index.hulls.len(), 0, &mut |_| true);
        *scanned += descent.scanned;
        is_covered
    }

    fn add(
        &mut self,
        new: &SymbolicState,
        record: RecordId,
        bucket: &mut StateBucket,
        reader: StoredStateReader,
        removal: CoveredStateRemoval,
    ) -> ReplacedStates {
        let Some(index) = bucket.index.as_deref() else {
            let replaced =
                bucket.replace(record, removal, |known| self.covers(new, reader.of(known)));
            rebuild::<L>(bucket, reader);
            return replaced;
        };
        self.found.clear();
        let mut descent =
            HullTreeSearch::new::<L>(bucket, index, reader, new.state, InclusionDirection::Covered);
        descent.any::<L>(index.hulls.len(), 0, &mut |number| {
            self.found.extend(
                (removal == CoveredStateRemoval::All || bucket.is_passed(number)).then_some(number),
            );
            false
        });
        let passed = self.found.iter().any(|&number| bucket.is_passed(number));
        bucket.records.push(record);
        let index = bucket.index.get_or_insert_default();
        add_to_tree::<L>(index, new.state);
        self.found.iter().for_each(|&number| index.retired[number] = true);
        index.retired_count += self.found.len();
        if 3 * index.retired_count > index.retired.len() {
            rebuild::<L>(bucket, reader);
        }
        ReplacedStates { count: self.found.len() as u32, passed }
    }
}
