//! The covering test for zones. In their stored form, one zone covers another exactly if none of its
//! entries is smaller.
//!
//! A long list of zones gets a tree over groups of neighbours. Each node has the greatest and the
//! least value of every entry in its group, called its hulls here. Zones that arrive together are
//! alike, so the greatest entries usually show at once that none of a group covers a new zone, and the
//! least that the new zone covers none of them.

use std::marker::PhantomData;

use super::bucket::BucketIndex;
use super::{CoveredStateRemoval, CoveringTest, ReplacedStates, StateBucket, ZoneMerging};
use crate::space::lane::{self, Lane};
use crate::space::{SymbolicState, VectorBlock};

/// The number of children of a node in the tree.
const GROUP: usize = 16;

/// A list of at most this many zones has no tree, and is scanned whole.
const MOST_UNINDEXED: usize = 3 * GROUP;

/// The covering test for zones whose entries are of type `L`.
pub(super) struct ZoneCovering<L> {
    merging: ZoneMerging,
    found: Vec<usize>,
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
        ZoneCovering { merging, found: Vec::new(), lane: PhantomData }
    }
}

/// Whether no entry of `inner` exceeds that of `outer`. It compares only as many blocks as the shorter
/// has, so the other may be a record with a parent link.
#[inline(always)]
fn includes<L: Lane>(outer: &[VectorBlock], inner: &[VectorBlock]) -> bool {
    // It is unpredictable which block will decide, so the first few are compared without branching.
    let width = outer.len().min(inner.len());
    let excess = |at: usize| L::greater(inner[at], outer[at]);
    match width {
        1 => excess(0) == 0,
        2 => excess(0) | excess(1) == 0,
        3 => excess(0) | excess(1) | excess(2) == 0,
        _ => {
            excess(0) | excess(1) | excess(2) | excess(3) == 0
                && (4..width).all(|at| excess(at) == 0)
        }
    }
}

/// A search of a bucket's tree for the zones that cover a zone, or that it covers.
struct HullTreeSearch<'a> {
    bucket: &'a StateBucket,
    index: &'a BucketIndex,
    zone: &'a [VectorBlock],
    wanted: InclusionDirection,
    scanned: u64,
}

impl HullTreeSearch<'_> {
    /// Calls `visit` for each matching zone below one group of nodes at a level of the tree, newest
    /// first, until it returns true. Level 0 is the zones themselves.
    fn any<L: Lane>(
        &mut self,
        level: usize,
        group: usize,
        visit: &mut impl FnMut(usize) -> bool,
    ) -> bool {
        let (zone, width) = (self.zone, self.zone.len());
        let (all, stride, offset) = match (level.checked_sub(1), self.wanted) {
            (None, _) => (self.bucket.batch().blocks, self.bucket.batch().stride, 0),
            (Some(level), InclusionDirection::Covering) => {
                (&self.index.hulls[level][..], 2 * width, 0)
            }
            (Some(level), InclusionDirection::Covered) => {
                (&self.index.hulls[level][..], 2 * width, width)
            }
        };
        let members = group * GROUP..(all.len() / stride).min((group + 1) * GROUP);
        self.scanned += members.len() as u64;
        members.rev().any(|member| {
            let known = &all[member * stride + offset..][..width];
            let matches = match self.wanted {
                InclusionDirection::Covering => includes::<L>(known, zone),
                InclusionDirection::Covered => includes::<L>(zone, known),
            };
            matches
                && if level == 0 {
                    !self.index.retired[member] && visit(member)
                } else {
                    self.any::<L>(level - 1, member, visit)
                }
        })
    }
}

/// Adds the bucket's newest zone to the tree.
fn add_to_tree<L: Lane>(index: &mut BucketIndex, zone: &[VectorBlock]) {
    let (width, mut member) = (zone.len(), index.retired.len());
    index.retired.push(false);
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
fn rebuild<L: Lane>(bucket: &mut StateBucket, width: usize) {
    if let Some(index) = bucket.index.take() {
        bucket.retain(|number, _| !index.retired[number]);
    }
    if bucket.len() > MOST_UNINDEXED {
        let mut index = BucketIndex::default();
        bucket.batch().iter().for_each(|record| add_to_tree::<L>(&mut index, &record[..width]));
        bucket.index = Some(Box::new(index));
    }
}

impl<L: Lane> CoveringTest for ZoneCovering<L> {
    fn absorb(&self, known: &[VectorBlock], record: &mut [VectorBlock]) -> bool {
        if self.merging == ZoneMerging::Hull {
            let entries = lane::view_mut::<L>(record).iter_mut().zip(lane::view::<L>(known));
            entries.for_each(|(own, &known)| *own = known.max(*own));
        }
        self.merging == ZoneMerging::Hull
    }

    fn covers(&self, outer: &[VectorBlock], inner: &[VectorBlock], like: &SymbolicState) -> bool {
        includes::<L>(outer, &inner[..like.state.len()])
    }

    fn is_covered(
        &mut self,
        bucket: &mut StateBucket,
        new: &SymbolicState,
        scanned: &mut u64,
    ) -> bool {
        let Some(index) = bucket.index.as_deref() else {
            return bucket.any(scanned, |known| includes::<L>(known, new.state));
        };
        let mut descent = HullTreeSearch {
            bucket,
            index,
            zone: new.state,
            wanted: InclusionDirection::Covering,
            scanned: 0,
        };
        let is_covered = descent.any::<L>(index.hulls.len(), 0, &mut |_| true);
        *scanned += descent.scanned;
        is_covered
    }

    fn add(
        &mut self,
        bucket: &mut StateBucket,
        new: &SymbolicState,
        record: &[VectorBlock],
        keep: CoveredStateRemoval,
    ) -> ReplacedStates {
        let Some(index) = bucket.index.as_deref() else {
            let replaced = bucket.replace(record, keep, |known| includes::<L>(new.state, known));
            rebuild::<L>(bucket, new.state.len());
            return replaced;
        };
        self.found.clear();
        let mut descent = HullTreeSearch {
            bucket,
            index,
            zone: new.state,
            wanted: InclusionDirection::Covered,
            scanned: 0,
        };
        descent.any::<L>(index.hulls.len(), 0, &mut |number| {
            self.found.extend(
                (keep == CoveredStateRemoval::Maximal || bucket.is_passed(number))
                    .then_some(number),
            );
            false
        });
        let passed = self.found.iter().any(|&number| bucket.is_passed(number));
        bucket.push(record);
        let index = bucket.index.get_or_insert_default();
        add_to_tree::<L>(index, new.state);
        self.found.iter().for_each(|&number| index.retired[number] = true);
        index.retired_count += self.found.len();
        if 3 * index.retired_count > index.retired.len() {
            rebuild::<L>(bucket, new.state.len());
        }
        ReplacedStates { count: self.found.len() as u32, passed }
    }
}
