//! Lists of edges with a cheap necessary condition for each, which rules most of them out before
//! any guard is evaluated.

use timedart_code::RangeTest;
use timedart_network::{EdgeId, Word};

/// The fewest consecutive edges for which it pays to evaluate their shared tests once, as a group.
const MIN_GROUP_SIZE: usize = 4;

/// An edge, and a test that must hold for the edge to be taken.
#[derive(Clone, Copy, Debug)]
pub(crate) struct CandidateEdge {
    pub(super) test: RangeTest,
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

/// Consecutive edges of the list, and the tests that all of them need.
#[derive(Clone, Debug)]
struct EdgesWithCommonTests {
    members: std::ops::Range<usize>,
    tests: Vec<RangeTest>,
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
                // Once a group is large enough, it takes no further edge that would cost it one of
                // its shared tests.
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

    /// Appends to `out`, in order, the edges whose tests hold in `state`.
    #[inline]
    pub(crate) fn append_possible(&self, state: &[Word], out: &mut Vec<EdgeId>) {
        let mut start = 0;
        for EdgesWithCommonTests { members, tests } in &self.groups {
            if !tests.iter().all(|test| test.holds(state)) {
                append_possible(&self.list[start..members.start], state, out);
                start = members.end;
            }
        }
        append_possible(&self.list[start..], state, out);
    }
}

/// The processor cannot predict these tests, so this does not branch on them. It writes every edge,
/// and advances past it only if its test holds.
#[inline(always)]
fn append_possible(candidates: &[CandidateEdge], state: &[Word], out: &mut Vec<EdgeId>) {
    let mut kept = out.len();
    out.extend(candidates.iter().map(|candidate| candidate.edge));
    for candidate in candidates {
        out[kept] = candidate.edge;
        kept += usize::from(candidate.test.holds(state));
    }
    out.truncate(kept);
}
