//! A search that keeps one zone for each discrete state: the convex hull of all zones that reach it.
//!
//! Successors and guard tests are monotone in a zone's entries, so each zone of the exact search lies
//! within the hull of its discrete state. If the hulls meet neither a goal nor an error, no run does.
//! If they meet one, it may be unreachable, so this search gives up.

use super::{ExhaustiveSearch, Finding, Findings, StateSpaceSeen, Strategy, WorkSlice};
use crate::answer::{Failure, Statistics};
use crate::budget::{Budget, SearchResult};
use crate::counters::SearchCounters;
use crate::job::{ParentLinks, StrategySetup};
use crate::options::Search;

pub(crate) struct HullSearch<'j>(ExhaustiveSearch<'j>);

impl<'j> HullSearch<'j> {
    pub(crate) fn new(setup: StrategySetup<'j>, budget: &Budget) -> SearchResult<Self> {
        ExhaustiveSearch::with_links(setup, ParentLinks::None, budget).map(HullSearch)
    }
}

impl Strategy for HullSearch<'_> {
    fn advance(&mut self, slice: &WorkSlice) -> SearchResult<Findings> {
        let proofs = self.0.advance(slice)?.into_iter().map(|(goal, finding)| match finding {
            // The hulls may have reached discrete states that no run does, so their count is not kept.
            Finding::Recorded(values, _) => {
                Ok((goal, Finding::Recorded(values, StateSpaceSeen::Part)))
            }
            _ => Err(Failure::NotFound(Search::Exhaustive).into()),
        });
        proofs.collect()
    }

    fn counters(&self) -> SearchCounters {
        self.0.counters()
    }

    fn statistics(&self) -> Statistics {
        self.0.statistics()
    }
}
