//! Exhaustive search on a [cluster](crate::cluster), as the leader's scheduler sees it.

use std::sync::Arc;

use super::PassedWaitingLoop;
use super::share::Share;
use crate::answer::{Distribution, Failure, Spread};
use crate::budget::{Budget, SearchResult};
use crate::cluster::message::{Exhibit, Harvest, Leg, Order, Report, Stint, Traffic};
use crate::cluster::{Hired, LEADER};
use crate::counters::SearchCounters;
use crate::goal::{GoalHit, GoalId};
use crate::job::StrategySetup;
use crate::space::StateBatch;
use crate::store::{LinkId, PassedWaiting, SuccessorId};
use crate::strategy::{Finding, Strategy, WorkSlice};

pub(crate) struct Leader<'j> {
    share: Share<'j>,
    hired: Arc<Hired>,
    /// By follower, as of its last report.
    accounts: Vec<(SearchCounters, Traffic)>,
}

/// What the leader's search knows of the followers' shares.
pub(super) struct Elsewhere {
    hired: Arc<Hired>,
    pub(super) is_exhausted: bool,
    /// The network's discrete states that they own, once they are exhausted.
    pub(super) locations: u64,
}

impl<'j> Leader<'j> {
    pub(crate) fn new(
        setup: StrategySetup<'j>,
        hired: Hired,
        budget: &Budget,
    ) -> SearchResult<Self> {
        let (share, followers) =
            (Share::new(setup, hired.group.clone(), budget), hired.await_start());
        // What is wrong with the initial state is so for all ranks, and the leader can say what it is.
        let share = share?;
        followers.map(|()| Leader { share, hired: Arc::new(hired), accounts: Vec::new() })
    }

    /// Meets what a follower has met, in the states that it shows.
    fn review(&mut self, rank: usize, report: &Report, budget: &Budget) -> SearchResult {
        let own = &mut self.share.search.0;
        for &wrap in &report.wraps {
            own.setup.job.automaton.wrap_log().record(wrap);
        }
        for Exhibit { discrete, records, stride } in &report.exhibits {
            let states = StateBatch { blocks: records.as_chunks().0, stride: *stride };
            own.workers[0].examine(discrete, states, &mut own.fault, budget)?;
        }
        if let Some(trouble) = report.trouble {
            return Err(trouble.failure(rank).into());
        }
        // The follower has passed these states, so what is not seen now would never be.
        let has_fault = own.fault.is_some();
        let mut is_seen = |goal| own.visitors().any(|it| it.hits.iter().any(|it| it.0 == goal));
        if report.hits.iter().all(|&goal| is_seen(goal)) && (has_fault || !report.has_fault) {
            Ok(())
        } else {
            Err(Failure::OutOfStep(rank).into())
        }
    }

    /// The goals whose records cannot change any more.
    fn extremes(&mut self) -> Vec<GoalId> {
        let hits = self.share.search.0.visitors().flat_map(|visitor| &visitor.hits);
        hits.filter(|it| matches!(it.1, GoalHit::Extreme)).map(|it| it.0).collect()
    }

    /// Adds the followers' records of some goals to its own. Gives the locations that they own.
    fn gather(&mut self, goals: &[GoalId]) -> SearchResult<u64> {
        let Hired { group, search } = &*self.hired;
        group.tell(&Order::Gather(*search, goals.to_vec()))?;
        let (own, mut sum) = (&mut self.share.search.0.workers[0].visitor.observer.records, 0);
        for (rank, Harvest { records, locations }) in group.collect()? {
            if records.len() != goals.len() {
                return Err(Failure::OutOfStep(rank).into());
            }
            goals.iter().zip(records).for_each(|(goal, record)| own[goal.0].merge(record));
            sum += locations;
        }
        Ok(sum)
    }

    fn accounts(&self) -> impl Iterator<Item = (SearchCounters, Traffic)> + Clone {
        self.accounts.iter().copied().chain([(self.share.counters(), self.share.traffic())])
    }
}

impl Strategy for Leader<'_> {
    fn advance(&mut self, slice: &WorkSlice) -> SearchResult<Vec<(GoalId, Finding)>> {
        let (hired, PassedWaitingLoop { setup, fault, .. }) =
            (self.hired.clone(), &self.share.search.0);
        let (open, expands) = (setup.job.goals.open_ids(), fault.is_none());
        let stint = Stint {
            work: slice.work,
            time: slice.budget.remaining(),
            is_threaded: slice.threads > 1,
            expands,
            open: open.clone(),
        };
        hired.group.tell(&Order::Advance(hired.search, stint))?;
        let mut advanced = self.share.advance(slice, expands)?;
        let reports = hired.group.collect::<Report>()?;
        self.accounts = reports.iter().map(|(_, it)| (it.counters, it.traffic)).collect();
        for (rank, report) in &reports {
            advanced = advanced.and_then(|()| self.review(*rank, report, &slice.budget));
        }

        let is_exhausted = self.share.is_exhausted && advanced.is_ok();
        let recorded = if is_exhausted { open } else { self.extremes() };
        let locations = if recorded.is_empty() { 0 } else { self.gather(&recorded)? };
        self.share.search.0.elsewhere = Some(Elsewhere { hired, is_exhausted, locations });
        self.share.search.findings(advanced, &slice.budget)
    }

    /// That of all ranks, but for the memory: each has its own limit.
    fn counters(&self) -> SearchCounters {
        SearchCounters {
            bytes: self.share.counters().bytes,
            ..self.accounts().map(|it| it.0).sum()
        }
    }

    fn spread(&self) -> Vec<Spread> {
        self.share.search.spread()
    }

    fn distribution(&self) -> Option<Distribution> {
        let accounts = self.accounts();
        let stored = accounts.clone().map(|(counters, _)| counters.stored.max(0) as u64);
        Some(Distribution {
            processes: self.hired.group.ranks(),
            bytes: accounts.clone().map(|(counters, _)| counters.bytes.max(0) as u64).sum(),
            largest_share: stored.max().unwrap_or(0),
            sent_states: accounts.clone().map(|(_, traffic)| traffic.states).sum(),
            sent_bytes: accounts.map(|(_, traffic)| traffic.bytes).sum(),
        })
    }
}

impl Elsewhere {
    /// The steps from the initial state to one of the trail, from each rank that holds some of them.
    pub(super) fn path_to(
        &self,
        last: LinkId,
        own: &PassedWaiting,
        budget: &Budget,
    ) -> SearchResult<Vec<SuccessorId>> {
        let (Hired { group, search }, mut steps, mut state) = (&*self.hired, Vec::new(), last);
        while state != LinkId::NONE {
            budget.check(size_of_val(&steps[..]))?;
            let (leg, before) = match state.holder().unwrap_or(LEADER) {
                LEADER => own.way_back(state),
                holder => {
                    group.tell(&Order::Retrace(*search, state))?;
                    let mut replies = group.collect::<Option<Leg>>()?.into_iter();
                    replies.find_map(|(_, leg)| leg).ok_or(Failure::OutOfStep(holder))?
                }
            };
            steps.extend(leg);
            state = before;
        }
        // The first link leads to the initial state.
        steps.pop();
        steps.reverse();
        Ok(steps)
    }
}
