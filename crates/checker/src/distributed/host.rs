//! Builds and drives partitions on a rank other than the first.

use std::cell::RefCell;
use std::sync::Arc;
use std::time::Duration;

use serde::{Deserialize, Serialize};
use timedart_network::Network;
use timedart_product::{Automaton, ReductionTables};

use super::description::{JobDescription, NumberedQueryParts, SearchDescription};
use crate::answer::Failure;
use crate::budget::{Budget, SearchResult, Watchdog};
use crate::goal::GoalId;
use crate::job::{SearchJob, SearchSettings};
use crate::options::Options;
use crate::policy;
use crate::property::Property;
use crate::reduction::ReductionInputs;
use crate::strategy::WorkSlice;
use crate::strategy::exhaustive::{Partition, RankStopReason, SliceCommand, StateRouter};

/// Builds this rank's partitions from rank 0's descriptions, and gives them this rank's own limits.
pub struct PartitionHost<'h> {
    automaton: &'h Automaton<'h>,
    options: &'h Options,
    watchdog: &'h Watchdog,
    parts: &'h NumberedQueryParts,
    /// Partitions borrow their jobs, so those are kept for as long as the host is.
    jobs: boxcar::Vec<SearchJob<'h>>,
    /// The reductions of the last search. They are slow to derive, and a search that restarts
    /// usually needs the same ones again.
    last_reductions: RefCell<Option<CachedReductions>>,
}

/// The tables of a search's reductions, with the job and the inputs that they were derived from.
struct CachedReductions {
    job: JobDescription,
    reduction_inputs: ReductionInputs,
    tables: Arc<ReductionTables>,
}

/// Why a rank could not build its partition.
#[derive(Debug, Serialize, Deserialize)]
pub struct PartitionStartFailure(pub(super) RankStopReason);

impl PartitionHost<'_> {
    /// Calls `serve` with a host for the searches that some queries may need.
    pub(crate) fn with<T>(
        automaton: &Automaton,
        options: &Options,
        queries: &[Property],
        serve: impl FnOnce(&PartitionHost) -> T,
    ) -> T {
        let watchdog = &Watchdog::new();
        let parts = &NumberedQueryParts::new(queries);
        let jobs = boxcar::Vec::new();
        let last_reductions = RefCell::new(None);
        serve(&PartitionHost { automaton, options, watchdog, parts, jobs, last_reductions })
    }

    /// The network that is searched.
    pub fn network(&self) -> &Network {
        self.automaton.network()
    }

    /// Builds this rank's partition of a search, and gives up if that takes longer than `time`. `held`
    /// is the memory that the rank's partitions of other searches take. `router` is told how many bytes
    /// the states of one round may take.
    ///
    /// # Errors
    ///
    /// A limit was met, the initial state is faulty, or the description does not fit this model.
    pub fn start(
        &self,
        search: &SearchDescription,
        time: Option<Duration>,
        held: usize,
        router: impl FnOnce(usize) -> Box<dyn StateRouter>,
    ) -> Result<Partition<'_>, PartitionStartFailure> {
        let budget = self.budget(time, held);
        let started = self.partition(search, router(budget.scratch()), &budget);
        started.map_err(|stop| PartitionStartFailure(RankStopReason::of(&stop)))
    }

    /// Prepares a partition for a slice of work that rank 0 has ordered. The slice may take `time`,
    /// and this rank's other partitions hold `held` bytes.
    pub fn begin_slice(
        &self,
        partition: &mut Partition,
        command: &SliceCommand,
        time: Option<Duration>,
        held: usize,
    ) {
        let job = partition.setup().job;
        close_all_but(job, &command.open_goals);
        // This rank may have several threads even if rank 0 has only one.
        let is_large = command.is_threaded || partition.work() >= policy::LARGE_SEARCH_WORK;
        let threads = if is_large { job.settings.thread_count() } else { 1 };
        let slice = WorkSlice { work: command.work, threads, budget: self.budget(time, held) };
        partition.begin_slice(&slice, command.expands);
    }

    fn partition(
        &self,
        search: &SearchDescription,
        router: Box<dyn StateRouter>,
        budget: &Budget,
    ) -> SearchResult<Partition<'_>> {
        let out_of_step = || Failure::OutOfStep(0);
        let goals = self.parts.goals(&search.job).ok_or_else(out_of_step)?;
        let settings = search.job.settings(SearchSettings::new(self.options));
        let job = SearchJob::new(self.automaton, self.watchdog.cancel(), goals, settings);
        let job = &self.jobs[self.jobs.push(job)];
        close_all_but(job, &search.open_goals);

        let known = self.last_reductions.take();
        let tables = match known
            .filter(|it| it.job == search.job && it.reduction_inputs == search.reduction_inputs)
        {
            Some(known) => known.tables,
            None => search.reduction_inputs.derive(job).tables,
        };
        // If a timeout has cancelled the analysis, it has found fewer reductions than rank 0's did.
        // So the budget is checked before the result is used or cached.
        budget.check(0)?;
        let setup = search.setup(job, tables.clone()).ok_or_else(out_of_step)?;
        let known = CachedReductions {
            job: search.job.clone(),
            reduction_inputs: search.reduction_inputs.clone(),
            tables,
        };
        self.last_reductions.replace(Some(known));
        Partition::new(setup, router, budget)
    }

    fn budget(&self, time: Option<Duration>, held: usize) -> Budget {
        self.watchdog.watch(self.options.limits_within(time), Duration::ZERO).less(held)
    }
}

fn close_all_but(job: &SearchJob, open: &[GoalId]) {
    for goal in job.goals.open_ids() {
        if open.binary_search(&goal).is_err() {
            job.goals.close(goal);
        }
    }
}
