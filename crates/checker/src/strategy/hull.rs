//! A search that keeps one zone for each discrete state: the convex hull of all that reach it.
//!
//! Successors and guard tests are monotone in a zone's entries, so each zone of the exact search lies
//! within the hull of its discrete state. If the hulls meet neither a goal nor an error, nothing does.
//! If they meet one, that shows nothing, and this search gives up.

use super::exhaustive::ExhaustiveSearch;
use super::{Finding, StatesSeen, Strategy, WorkSlice};
use crate::answer::Failure;
use crate::budget::{Budget, SearchResult};
use crate::counters::SearchCounters;
use crate::goal::GoalId;
use crate::job::{ParentLinks, StrategySetup};
use crate::options::Search;

pub(super) struct HullSearch<'j>(ExhaustiveSearch<'j>);

impl<'j> HullSearch<'j> {
    pub(super) fn new(setup: StrategySetup<'j>, budget: &Budget) -> SearchResult<Self> {
        ExhaustiveSearch::with_links(setup, ParentLinks::None, budget).map(HullSearch)
    }
}

impl Strategy for HullSearch<'_> {
    fn advance(&mut self, slice: &WorkSlice) -> SearchResult<Vec<(GoalId, Finding)>> {
        let proofs = self.0.advance(slice)?.into_iter().map(|(goal, finding)| match finding {
            Finding::Recorded(record, _) => Ok((goal, Finding::Recorded(record, StatesSeen::Part))),
            _ => Err(Failure::NotFound(Search::Exhaustive).into()),
        });
        proofs.collect()
    }

    fn counters(&self) -> SearchCounters {
        self.0.counters()
    }
}
