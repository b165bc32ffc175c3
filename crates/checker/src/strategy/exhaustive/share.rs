//! One rank's share of an exhaustive search on a [cluster](crate::cluster).

use std::sync::{Arc, Mutex};

use super::{ExhaustiveSearch, GoalVisitor, census};
use crate::answer::Failure;
use crate::budget::{Budget, SearchResult, lock};
use crate::cluster::message::{Exhibit, Harvest, Leg, Report, Status, Traffic, Trouble};
use crate::cluster::parcel::Reader;
use crate::cluster::{Group, Post, Router};
use crate::counters::SearchCounters;
use crate::goal::GoalId;
use crate::job::StrategySetup;
use crate::policy::{self, BUFFER_BYTES, ROUND_BYTES};
use crate::store::{LinkId, PassedWaiting, WaitingOrder};
use crate::strategy::{WorkSlice, in_parallel};

pub(crate) struct Share<'j> {
    pub(super) search: ExhaustiveSearch<'j>,
    post: Arc<Post>,
    /// The parcels of the last round, with their senders.
    inbox: Vec<(usize, Vec<u8>)>,
    /// Whether no rank has anything left to do.
    pub(super) is_exhausted: bool,
    /// Whether some successors may have been lost. It can then never be exhausted.
    is_damaged: bool,
    /// The wraps that the leader has been told of.
    wraps: usize,
}

impl<'j> Share<'j> {
    pub(crate) fn new(
        setup: StrategySetup<'j>,
        group: Arc<Group>,
        budget: &Budget,
    ) -> SearchResult<Self> {
        let post = Arc::new(Post::new(group, ROUND_BYTES.min(budget.scratch())));
        let router = Router::new(post.clone(), setup.job.automaton.network(), 0);
        let mut search = ExhaustiveSearch::new(setup, budget)?;
        // Every rank has stored the initial state, and only its owner may keep it.
        let own = &mut search.0;
        if !census::all(&own.list, &own.packing, 1, |it| router.owner(it) == post.group.rank()) {
            let order = WaitingOrder::Queued(own.setup.job.settings.order);
            own.list = PassedWaiting::new(own.packing.row_words(), order);
            own.counters = SearchCounters::default();
        }
        Ok(Share {
            search,
            post,
            inbox: Vec::new(),
            is_exhausted: false,
            is_damaged: false,
            wraps: 0,
        })
    }

    /// What this rank has done, with the memory that sharing takes.
    pub(crate) fn counters(&self) -> SearchCounters {
        let counters = self.search.0.counters();
        SearchCounters { bytes: counters.bytes + self.buffers() as i64, ..counters }
    }

    pub(super) fn traffic(&self) -> Traffic {
        self.routers().map(Router::traffic).fold(Traffic::default(), |sum, it| Traffic {
            states: sum.states + it.states,
            bytes: sum.bytes + it.bytes,
        })
    }

    fn routers(&self) -> impl Iterator<Item = &Router> {
        self.search.0.workers.iter().filter_map(|worker| worker.outgoing.router.as_ref())
    }

    fn buffers(&self) -> usize {
        let inbox = self.inbox.iter().map(|(_, parcel)| parcel.len());
        self.post.group.bytes() + inbox.chain(self.routers().map(Router::bytes)).sum::<usize>()
    }

    /// Takes part in the rounds of a slice. All ranks see the same statuses, and so end it together.
    /// The outer error is the cluster's, and the inner one this rank's own.
    pub(super) fn advance(
        &mut self,
        slice: &WorkSlice,
        expands: bool,
    ) -> Result<SearchResult, Failure> {
        self.search.0.visitors().for_each(|visitor| visitor.observer.resume());
        self.search.0.add_workers(slice, GoalVisitor::new);
        let network = self.search.0.setup.job.automaton.network();
        for worker in &mut self.search.0.workers {
            let allowance = slice.budget.scratch() / slice.threads;
            let router = || Router::new(self.post.clone(), network, allowance);
            worker.outgoing.router.get_or_insert_with(router);
        }
        let mut left = slice.work;
        loop {
            let (before, had_fault) = (self.counters().work(), self.search.0.fault.is_some());
            let round = WorkSlice {
                work: left.min(policy::round(before, slice.threads)),
                threads: slice.threads,
                budget: slice.budget.less(self.buffers()),
            };
            let done =
                self.receive(&round.budget).and_then(|()| self.search.0.run(&round, expands));
            self.is_damaged |= done.is_err();
            let has_sent = self.send();
            let has_sighted = self.search.0.visitors().any(|visitor| !visitor.hits.is_empty());
            let own = Status {
                work: self.counters().work() - before,
                is_busy: has_sent || self.is_damaged || !self.search.0.is_idle(),
                has_news: done.is_err()
                    || has_sighted
                    || self.search.0.fault.is_some() != had_fault,
            };
            let (all, inbox) = self.post.group.confer(own)?;
            (self.inbox, self.is_exhausted) = (inbox, !all.is_busy);
            left = left.saturating_sub(all.work.max(1));
            if all.has_news || self.is_exhausted || left == 0 {
                return Ok(done);
            }
        }
    }

    /// Stores the successors that the other ranks have sent.
    fn receive(&mut self, budget: &Budget) -> SearchResult {
        let own = &mut self.search.0;
        let (list, packing, counters) = (&own.list, &own.packing, Mutex::new(own.counters));
        let report = |done: SearchCounters| {
            let mut counters = lock(&counters);
            *counters += done;
            budget.check(counters.bytes.max(0) as usize + packing.bytes())
        };
        let threads = self.inbox.len().min(own.workers.len());
        let inbox = Mutex::new(self.inbox.drain(..));
        let next = || lock(&inbox).next();
        let ends = in_parallel(&mut own.workers[..threads], |worker| {
            worker.outgoing.connect(list);
            while let Some((sender, parcel)) = next() {
                let mut reader = Reader::new(&parcel, packing.words());
                while !reader.is_empty() {
                    worker.outgoing.keep(reader.read().ok_or(Failure::OutOfStep(sender))?);
                    if worker.outgoing.bytes() > BUFFER_BYTES {
                        report(worker.outgoing.flush(list)?)?;
                    }
                }
            }
            report(worker.outgoing.flush(list)?)
        });
        own.counters = *lock(&counters);
        ends.into_iter().collect()
    }

    /// Sends the last parcels of a round. Returns whether it has sent any in the round.
    fn send(&mut self) -> bool {
        let own = &mut self.search.0;
        for router in own.workers.iter_mut().filter_map(|worker| worker.outgoing.router.as_mut()) {
            router.flush();
            own.counters.bytes += std::mem::take(&mut router.unreported) as i64;
        }
        // Parcels count against the sender's memory until the round ends, and then the receiver's.
        let sent = self.post.reset();
        own.counters.bytes -= sent as i64;
        sent > 0
    }

    /// A follower's part in a slice.
    pub(crate) fn follow(&mut self, slice: &WorkSlice, expands: bool) -> Result<Report, Failure> {
        let done = self.advance(slice, expands)?;
        let hits = self.search.0.visitors().flat_map(|visitor| visitor.hits.drain(..));
        let hits = hits.map(|(goal, ..)| goal).collect();
        let wraps = self.search.0.setup.job.automaton.wrap_log().since(self.wraps);
        self.wraps += wraps.len();
        Ok(Report {
            counters: self.counters(),
            traffic: self.traffic(),
            exhibits: self.exhibits(),
            hits,
            has_fault: self.search.0.fault.is_some(),
            trouble: done.err().map(|stop| Trouble::of(&stop)),
            wraps,
        })
    }

    /// The states of each turn that has ended the slice.
    fn exhibits(&mut self) -> Vec<Exhibit> {
        let (own, rank, mut exhibits) = (&mut self.search.0, self.post.group.rank(), Vec::new());
        for worker in &mut own.workers {
            for (row, states, _) in std::mem::take(&mut worker.last_turn).iter() {
                let mut records = states.blocks.to_vec();
                if own.keeps_links {
                    records.chunks_mut(states.stride).for_each(|it| LinkId::mark(it, rank));
                }
                exhibits.push(Exhibit {
                    discrete: worker.outgoing.packer.unpack(row).to_vec(),
                    records: records.into_flattened(),
                    stride: states.stride,
                });
            }
        }
        exhibits
    }

    pub(crate) fn harvest(&mut self, goals: &[GoalId]) -> Harvest {
        Harvest {
            records: goals.iter().map(|&goal| self.search.record(goal)).collect(),
            locations: if self.is_exhausted { self.search.0.locations() } else { 0 },
        }
    }

    /// The way back from a state, if this rank holds it.
    pub(crate) fn leg(&self, state: LinkId) -> Option<Leg> {
        let is_own = state.holder() == Some(self.post.group.rank());
        is_own.then(|| self.search.0.list.way_back(state))
    }
}
