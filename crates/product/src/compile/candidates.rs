//! Lists of edges that quick tests thin out, before any guard is evaluated.

use timedart_code::RangeTest;
use timedart_network::{EdgeId, Word};

/// Fewer neighbours than this are not worth a test of their own.
const LEAST_GROUP: usize = 4;

/// An edge, and a test that rules it out most of the time.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Candidate {
    pub(super) test: RangeTest,
    pub(super) edge: EdgeId,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Candidates {
    pub(super) list: Vec<Candidate>,
    /// The edges of one `select` often share tests, which then rule them out together.
    groups: Vec<Group>,
}

#[derive(Clone, Debug)]
struct Group {
    members: std::ops::Range<usize>,
    tests: Vec<RangeTest>,
}

impl Candidates {
    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        self.list.is_empty()
    }

    /// Finds the neighbours that have some of their necessary `tests` in common.
    pub(super) fn group(&mut self, tests: impl Fn(&Candidate) -> Vec<RangeTest>) {
        let mut start = 0;
        while start + LEAST_GROUP <= self.list.len() {
            let (mut common, mut end) = (tests(&self.list[start]), start + 1);
            while let Some(own) = self.list.get(end).map(&tests) {
                let shared = common.iter().filter(|test| own.contains(test)).count();
                // A group that has formed keeps all its tests.
                if shared == 0 || end - start >= LEAST_GROUP && shared < common.len() {
                    break;
                }
                common.retain(|test| own.contains(test));
                end += 1;
            }
            if end - start < LEAST_GROUP {
                start += 1;
                continue;
            }
            self.groups.push(Group { members: start..end, tests: common });
            start = end;
        }
    }

    /// Adds the edges whose tests hold, in order.
    #[inline]
    pub(crate) fn sift(&self, state: &[Word], out: &mut Vec<EdgeId>) {
        let mut start = 0;
        for Group { members, tests } in &self.groups {
            if !tests.iter().all(|test| test.holds(state)) {
                sift(&self.list[start..members.start], state, out);
                start = members.end;
            }
        }
        sift(&self.list[start..], state, out);
    }
}

/// The tests are hard to predict, so there is no branch on them.
#[inline(always)]
fn sift(candidates: &[Candidate], state: &[Word], out: &mut Vec<EdgeId>) {
    let mut kept = out.len();
    out.extend(candidates.iter().map(|candidate| candidate.edge));
    for candidate in candidates {
        out[kept] = candidate.edge;
        kept += usize::from(candidate.test.holds(state));
    }
    out.truncate(kept);
}
