//! The followers, as the leader commands them. What it has them take up ends when its handle is dropped.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use timedart_network::Query;

use super::message::{Order, SearchId, Trouble};
use super::plan::{Basis, Catalogue, JobPlan, SearchPlan};
use super::{Group, Peers};
use crate::budget::{Budget, SearchResult};
use crate::job::{SearchJob, StrategySetup};

/// The followers, for one call to the checker.
pub(crate) struct Crew {
    group: Arc<Group>,
    catalogue: Catalogue,
}

/// The followers, for one job. They hear of it when its first search starts.
pub(crate) struct Commission {
    group: Arc<Group>,
    /// Missing where the leader must search alone.
    plan: Option<JobPlan>,
    searches: AtomicU64,
}

/// The followers, for one search.
pub(crate) struct Hired {
    pub(crate) group: Arc<Group>,
    pub(crate) search: SearchId,
}

impl Crew {
    pub(crate) fn new(peers: Arc<dyn Peers>, queries: &[Query]) -> Self {
        Crew { group: Arc::new(Group::new(peers)), catalogue: Catalogue::new(queries) }
    }

    /// For a job that has not begun.
    pub(crate) fn commission(&self, job: &SearchJob) -> Commission {
        Commission { group: self.group.clone(), plan: self.catalogue.plan(job), searches: 0.into() }
    }
}

impl Commission {
    /// Has the followers start the same search, if the job is one to share. Their
    /// [replies](Hired::await_start) are due next.
    pub(crate) fn hire(
        &self,
        setup: &StrategySetup,
        basis: &Basis,
        budget: &Budget,
    ) -> SearchResult<Option<Hired>> {
        let Some(plan) = &self.plan else { return Ok(None) };
        let search = SearchId(self.searches.fetch_add(1, Relaxed));
        if search == SearchId(0) {
            self.group.tell(&Order::Open(plan.clone()))?;
        }
        self.group.tell(&Order::Start(search, SearchPlan::of(setup, basis), budget.remaining()))?;
        Ok(Some(Hired { group: self.group.clone(), search }))
    }
}

impl Hired {
    /// Fails unless all followers have started the search.
    pub(crate) fn await_start(&self) -> SearchResult {
        let mut replies = self.group.collect::<Option<Trouble>>()?.into_iter();
        let failure = replies.find_map(|(rank, trouble)| Some(trouble?.failure(rank)));
        failure.map_or(Ok(()), |failure| Err(failure.into()))
    }
}

/// A failure shows again in the next round. A panic may have left a round half done.
fn release(group: &Group, order: &Order) {
    if !std::thread::panicking() {
        _ = group.tell(order);
    }
}

impl Drop for Crew {
    fn drop(&mut self) {
        release(&self.group, &Order::Close);
    }
}

impl Drop for Commission {
    fn drop(&mut self) {
        if *self.searches.get_mut() > 0 {
            release(&self.group, &Order::Close);
        }
    }
}

impl Drop for Hired {
    fn drop(&mut self) {
        release(&self.group, &Order::Drop(self.search));
    }
}
