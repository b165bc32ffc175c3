//! Lists of edges with a cheap necessary condition for each, which rules most of them out before
//! any guard is evaluated.

use timedart_code::RangeTest;
use timedart_network::{ChannelId, EdgeId, Word};

/// The fewest consecutive edges for which it pays to evaluate their shared tests once, as a group.
const MIN_GROUP_SIZE: usize = 4;

/// An over-approximation of a set of channels, in one word. Channels whose ids are equal modulo 64 share
/// a bit.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct ChannelFilter(u64);

/// An edge, and tests that must hold for the edge to be taken.
#[derive(Clone, Copy, Debug)]
pub(crate) struct CandidateEdge {
    pub(super) test: RangeTest,
    /// For a sender on a binary channel, the channel on which some process must have a receiving
    /// edge. The set is empty if the edge needs no receiver.
    pub(super) needs: ChannelFilter,
    pub(super) edge: EdgeId,
}

/// A list of edges that can be quickly narrowed to those that may be enabled in a state.
#[derive(Clone, Debug, Default)]
pub(crate) struct CandidateEdges {
    pub(super) list: Vec<CandidateEdge>,
    /// The edges that one `select` expands to often share range tests. If one of those fails, they
    /// are all skipped together.
    groups: Vec<EdgesWithCommonTests>,
}

/// A range of consecutive edges in a [`CandidateEdges`], and the comparisons of variables with
/// constants that all their guards require.
#[derive(Clone, Debug)]
struct EdgesWithCommonTests {
    members: std::ops::Range<usize>,
    tests: Vec<RangeTest>,
}

impl ChannelFilter {
    pub(crate) const ALL: ChannelFilter = ChannelFilter(u64::MAX);

    pub(super) fn of(channel: ChannelId) -> ChannelFilter {
        ChannelFilter(1 << (channel.0 % u64::BITS))
    }

    #[inline]
    pub(crate) fn add(&mut self, other: ChannelFilter) {
        self.0 |= other.0;
    }

    /// Returns false only if some channel of `other` is not in the set.
    #[inline(always)]
    fn may_include(self, other: ChannelFilter) -> bool {
        other.0 & !self.0 == 0
    }
}

impl CandidateEdges {
    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        self.list.is_empty()
    }

    /// Finds the groups of consecutive edges that share some tests. `tests` gives all the tests
    /// that must hold for an edge to be taken.
    pub(super) fn group(&mut self, tests: impl Fn(&CandidateEdge) -> Vec<RangeTest>) {
        let mut start = 0;
        while start + MIN_GROUP_SIZE <= self.list.len() {
            let mut common = tests(&self.list[start]);
            let mut end = start + 1;
            while let Some(own) = self.list.get(end).map(&tests) {
                let shared = common.iter().filter(|test| own.contains(test)).count();
                // Once a group of edges is large enough, it is ended before an edge that lacks one
                // of the group's shared tests.
                if shared == 0 || end - start >= MIN_GROUP_SIZE && shared < common.len() {
                    break;
                }
                common.retain(|test| own.contains(test));
                end += 1;
            }
            if end - start < MIN_GROUP_SIZE {
                start += 1;
                continue;
            }
            self.groups.push(EdgesWithCommonTests { members: start..end, tests: common });
            start = end;
        }
    }

    /// Appends to `out`, in order, the edges whose tests hold in `state`, where processes listen on the
    /// `heard` channels.
    #[inline(always)]
    pub(crate) fn append_possible(
        &self,
        state: &[Word],
        heard: ChannelFilter,
        out: &mut Vec<EdgeId>,
    ) {
        let mut append = |candidates: &[CandidateEdge]| {
            for candidate in candidates {
                if heard.may_include(candidate.needs) && candidate.test.holds(state) {
                    out.push(candidate.edge);
                }
            }
        };
        let mut start = 0;
        for EdgesWithCommonTests { members, tests } in &self.groups {
            if !tests.iter().all(|test| test.holds(state)) {
                append(&self.list[start..members.start]);
                start = members.end;
            }
        }
        append(&self.list[start..]);
    }
}
