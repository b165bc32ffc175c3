//! Runs one search on darts and, where darts do badly, the same search on zones by turns.
//!
//! Darts are cheaper for each state, but a reset that can happen at many times makes one dart for
//! each of those times, and only one zone. Neither always wins, so the choice follows the counters.

use super::{Findings, Strategy, WorkSlice};
use crate::answer::{DistinctValues, Failure, Limit, Statistics};
use crate::budget::{Budget, SearchResult, SearchStop};
use crate::counters::SearchCounters;
use crate::policy;

/// Zones get a share of the work once a discrete state has more darts than this on average.
const MANY_DARTS_PER_STATE: i64 = 64;

/// With more comparisons than this for each successor, the covering test takes most of the time.
const COSTLY_COVERING: u64 = 384;

/// Builds the search on zones, which many models never need.
type ZoneSearchFactory<'j> =
    Box<dyn Fn(&Budget) -> SearchResult<Box<dyn Strategy + 'j>> + Send + 'j>;

/// Two searches for the same goals. The first to settle a goal answers for both.
pub(crate) struct DartsBesideZones<'j> {
    darts: Box<dyn Strategy + 'j>,
    zones: Option<Box<dyn Strategy + 'j>>,
    start_zones: ZoneSearchFactory<'j>,
    /// Which search's statistics are shown: the one that has just found something, or else the one
    /// that has done more work.
    reported: DartsOrZones,
}

/// Names the search on darts or the search on zones.
#[derive(Clone, Copy, PartialEq, Eq)]
enum DartsOrZones {
    Darts,
    Zones,
}

impl<'j> DartsBesideZones<'j> {
    pub(crate) fn new(darts: Box<dyn Strategy + 'j>, start_zones: ZoneSearchFactory<'j>) -> Self {
        DartsBesideZones { darts, zones: None, start_zones, reported: DartsOrZones::Darts }
    }

    fn zone_counters(&self) -> SearchCounters {
        self.zones.as_ref().map(|zones| zones.counters()).unwrap_or_default()
    }

    fn reported(&self) -> &dyn Strategy {
        match (&self.zones, self.reported) {
            (Some(zones), DartsOrZones::Zones) => &**zones,
            _ => &*self.darts,
        }
    }

    fn advance_one(
        &mut self,
        contender: DartsOrZones,
        slice: &WorkSlice,
    ) -> SearchResult<Findings> {
        let (own, other) = match contender {
            DartsOrZones::Darts => (self.darts.counters(), self.zone_counters()),
            DartsOrZones::Zones => (self.zone_counters(), self.darts.counters()),
        };
        let budget = slice.budget.less(other.memory());
        let strategy = match (contender, &mut self.zones) {
            (DartsOrZones::Darts, _) => &mut self.darts,
            (DartsOrZones::Zones, Some(zones)) => zones,
            (DartsOrZones::Zones, unstarted) => unstarted.insert((self.start_zones)(&budget)?),
        };
        let work = slice.work.min(policy::slice(own.work()));
        strategy.advance(&WorkSlice { work, threads: slice.threads, budget })
    }

    /// Whether the search on zones may fit in memory if the darts are dropped. `contender` is the
    /// search that has just run out of memory.
    fn zones_alone_may_fit(&self, contender: DartsOrZones) -> bool {
        let darts = self.darts.counters();
        match contender {
            DartsOrZones::Darts => policy::stores_many_per_discrete_state(&darts),
            DartsOrZones::Zones => darts.bytes > self.zone_counters().bytes / 4,
        }
    }
}

impl Strategy for DartsBesideZones<'_> {
    fn advance(&mut self, slice: &WorkSlice) -> SearchResult<Findings> {
        let contender = next_contender(&self.darts.counters(), &self.zone_counters());
        let outcome = self.advance_one(contender, slice);
        self.reported = match &outcome {
            Ok(findings) if !findings.is_empty() => contender,
            _ if self.zone_counters().work() > self.darts.counters().work() => DartsOrZones::Zones,
            _ => DartsOrZones::Darts,
        };
        outcome.map_err(|stop| match *stop {
            SearchStop::Failed(Failure::Limit(Limit::Memory))
                if self.zones_alone_may_fit(contender) =>
            {
                Box::new(SearchStop::NeedsZones)
            }
            _ => stop,
        })
    }

    fn counters(&self) -> SearchCounters {
        [self.darts.counters(), self.zone_counters()].into_iter().sum()
    }

    fn statistics(&self) -> Statistics {
        self.reported().statistics()
    }

    fn widest_variables(&self) -> Vec<DistinctValues> {
        self.reported().widest_variables()
    }
}

/// Chooses which search gets the next slice. Darts run until resets make too many of them, and
/// zones then run until their covering test becomes costly. From there on the two share the work,
/// since either may finish first.
fn next_contender(darts: &SearchCounters, zones: &SearchCounters) -> DartsOrZones {
    let zones_are_costly = zones.scanned > COSTLY_COVERING * zones.discovered;
    let is_zones_turn = if policy::resets_multiply_darts(darts) {
        !zones_are_costly || zones.work() <= darts.work()
    } else {
        // If resets do not multiply the darts, a zone holds no more clock values than a dart, and
        // zones can only win by covering each other more often. So they get half as much work as
        // darts, or an eighth if their covering test is costly.
        let handicap = if zones_are_costly { 8 } else { 2 };
        darts.stored > MANY_DARTS_PER_STATE * darts.discrete as i64
            && handicap * zones.work() <= darts.work()
    };
    if is_zones_turn { DartsOrZones::Zones } else { DartsOrZones::Darts }
}
