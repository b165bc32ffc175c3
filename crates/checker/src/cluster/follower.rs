//! A rank that carries out the leader's orders.

use std::collections::BTreeMap;
use std::num::NonZeroUsize;
use std::sync::Arc;
use std::time::Duration;

use timedart_network::Query;
use timedart_product::ReductionTables;

use super::message::{Order, SearchId, Trouble};
use super::plan::{Basis, Catalogue, JobPlan, SearchPlan};
use super::{Group, LEADER, Peers};
use crate::answer::Failure;
use crate::budget::{Budget, SearchResult};
use crate::goal::GoalId;
use crate::job::{SearchJob, SearchSettings};
use crate::policy;
use crate::query::Searcher;
use crate::strategy::{Share, WorkSlice};

const OUT_OF_STEP: Failure = Failure::OutOfStep(LEADER);

struct Follower<'f> {
    searcher: &'f Searcher<'f>,
    group: Arc<Group>,
    catalogue: Catalogue,
}

/// A follower's work on one job.
struct Assignment<'j> {
    follower: &'j Follower<'j>,
    job: &'j SearchJob<'j>,
    /// The memory that the searches of the jobs around it hold.
    held: usize,
    shares: BTreeMap<SearchId, Share<'j>>,
    /// Those of the last search. A restart mostly has the same.
    reductions: Option<(Basis, Arc<ReductionTables>)>,
}

/// Serves the leader until that has answered the queries.
pub(crate) fn serve(
    searcher: &Searcher,
    peers: Arc<dyn Peers>,
    queries: &[Query],
) -> Result<(), Failure> {
    let (group, catalogue) = (Arc::new(Group::new(peers)), Catalogue::new(queries));
    let follower = Follower { searcher, group, catalogue };
    loop {
        match follower.group.listen()? {
            Order::Open(plan) => follower.work_on(&plan, 0)?,
            Order::Close => return Ok(()),
            _ => return Err(OUT_OF_STEP),
        }
    }
}

impl Follower<'_> {
    fn work_on(&self, plan: &JobPlan, held: usize) -> Result<(), Failure> {
        let goals = self.catalogue.goals(plan).ok_or(OUT_OF_STEP)?;
        let job =
            self.searcher.job(goals, plan.settings(SearchSettings::new(self.searcher.options)));
        Assignment { follower: self, job: &job, held, shares: BTreeMap::new(), reductions: None }
            .obey()
    }
}

impl<'j> Assignment<'j> {
    fn obey(&mut self) -> Result<(), Failure> {
        let group = &self.follower.group;
        loop {
            match group.listen()? {
                Order::Open(plan) => self.follower.work_on(&plan, self.bytes())?,
                Order::Close => return Ok(()),
                Order::Start(search, plan, time) => {
                    let started = self.start(search, &plan, time);
                    group.reply(&started.err().map(|stop| Trouble::of(&stop)))?;
                }
                Order::Advance(search, stint) => {
                    let mut share = self.shares.remove(&search).ok_or(OUT_OF_STEP)?;
                    self.close_all_but(&stint.open);
                    let is_large = stint.is_threaded || share.counters().work() >= policy::LARGE;
                    let threads = if is_large { self.threads() } else { 1 };
                    let slice =
                        WorkSlice { work: stint.work, threads, budget: self.budget(stint.time) };
                    group.reply(&share.follow(&slice, stint.expands)?)?;
                    self.shares.insert(search, share);
                }
                Order::Gather(search, goals) => {
                    group.reply(&self.share(search)?.harvest(&goals))?
                }
                Order::Retrace(search, state) => group.reply(&self.share(search)?.leg(state))?,
                Order::Drop(search) => drop(self.shares.remove(&search)),
            }
        }
    }

    fn start(&mut self, search: SearchId, plan: &SearchPlan, time: Duration) -> SearchResult {
        let budget = self.budget(time);
        self.close_all_but(&plan.open);
        let known = self.reductions.take().filter(|(basis, _)| *basis == plan.basis);
        let reductions = known.map_or_else(|| Arc::new(plan.basis.reductions(self.job)), |it| it.1);
        // An analysis that was cut short has found less than the leader's.
        budget.check(0)?;
        self.reductions = Some((plan.basis.clone(), reductions.clone()));
        let setup = plan.setup(self.job, reductions).ok_or(OUT_OF_STEP)?;
        self.shares.insert(search, Share::new(setup, self.follower.group.clone(), &budget)?);
        Ok(())
    }

    fn share(&mut self, search: SearchId) -> Result<&mut Share<'j>, Failure> {
        self.shares.get_mut(&search).ok_or(OUT_OF_STEP)
    }

    fn close_all_but(&self, open: &[GoalId]) {
        let is_settled = |goal: &GoalId| open.binary_search_by_key(&goal.0, |it| it.0).is_err();
        let settled = self.job.goals.open_ids().into_iter().filter(is_settled);
        settled.for_each(|goal| _ = self.job.goals.close(goal));
    }

    fn bytes(&self) -> usize {
        let each = self.shares.values().map(|share| share.counters().bytes.max(0) as usize);
        self.held + each.sum::<usize>()
    }

    /// The leader's time, and what this rank's searches leave of its own memory.
    fn budget(&self, time: Duration) -> Budget {
        let Searcher { watchdog, options, .. } = self.follower.searcher;
        let budget = watchdog.budget(Some(time), options.memory).less(self.bytes());
        budget.arm();
        budget
    }

    fn threads(&self) -> usize {
        let cores = || std::thread::available_parallelism().ok();
        self.job.settings.threads.or_else(cores).map_or(1, NonZeroUsize::get)
    }
}
