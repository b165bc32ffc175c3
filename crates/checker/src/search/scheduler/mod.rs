//! Hands out slices of work to the strategies of a plan. It knows each only by a key and a share.

use crate::budget::{Budget, SearchResult};
use crate::counters::SearchCounters;
use crate::policy;
use crate::strategy::{Findings, Strategy, WorkSlice};

/// How much of the work a strategy gets.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum WorkShare {
    /// The strategy gets most of the work. A plan has at most one main strategy.
    Main,
    /// The strategy gets an equal part of the small share that all side strategies have together.
    /// That share shrinks as the search goes on.
    Side,
    /// The strategy gets all the work, for as long as it is in the plan.
    First,
}

/// How many threads a strategy gets, and from when.
#[derive(Clone, Copy, Debug)]
pub(super) struct ThreadPolicy {
    pub(super) threads: usize,
    /// The work that a strategy must do on one thread before it gets the others. Its first slices
    /// are too short to pay for starting threads.
    pub(super) after_work: u64,
}

/// The strategies of one search, and the work that each has had.
pub(super) struct Scheduler<'j, K> {
    entries: Vec<ScheduledStrategy<'j, K>>,
    /// The work of main strategies, and that of side strategies, over all their restarts.
    main_work: u64,
    side_work: u64,
    /// The work of side strategies that were favoured beyond their share, such as a guided search
    /// that keeps approaching its goal. It counts as neither main nor side work.
    extra_work: u64,
}

/// A strategy of the plan. It is built when it first gets a slice.
struct ScheduledStrategy<'j, K> {
    key: K,
    share: WorkShare,
    running: Option<Box<dyn Strategy + 'j>>,
    /// The strategy's counters after its last slice.
    counters: SearchCounters,
    /// The strategy's work, summed over all its restarts.
    work: u64,
    starts: u64,
}

impl<'j, K: Copy + Eq> Scheduler<'j, K> {
    pub(super) fn new() -> Self {
        Scheduler { entries: Vec::new(), main_work: 0, side_work: 0, extra_work: 0 }
    }

    /// Adds the strategies that are new in a plan, and drops those that have left it.
    pub(super) fn follow(&mut self, plan: &[(K, WorkShare)]) {
        self.entries.retain(|entry| plan.contains(&(entry.key, entry.share)));
        for &(key, share) in plan {
            if self.position(key).is_none() {
                let counters = SearchCounters::default();
                let entry =
                    ScheduledStrategy { key, share, running: None, counters, work: 0, starts: 0 };
                self.entries.push(entry);
            }
        }
    }

    /// Discards what some strategies have done. Each is built anew for its next slice.
    pub(super) fn restart(&mut self, is_restarted: impl Fn(K) -> bool) {
        for entry in self.entries.iter_mut().filter(|entry| is_restarted(entry.key)) {
            entry.running = None;
            entry.counters = SearchCounters::default();
        }
    }

    /// The strategy that gets the next slice, unless the plan is empty.
    pub(super) fn next(&self) -> Option<K> {
        let side = self.entries.iter().filter(|entry| entry.share == WorkShare::Side);
        let least_served = side.min_by_key(|entry| entry.work).map(|entry| entry.key);
        let favoured = self.entries.iter().find(|entry| self.is_favoured(entry));
        match (favoured, self.main()) {
            (Some(favoured), _) => Some(favoured.key),
            (None, Some(main)) if self.side_work > policy::side_work(self.main_work) => Some(main),
            (None, main) => least_served.or(main),
        }
    }

    /// Runs one slice of a strategy. If that is not running, `start` builds it, and is told how many
    /// times it has been started before.
    pub(super) fn run_slice(
        &mut self,
        key: K,
        threads: ThreadPolicy,
        budget: &Budget,
        start: impl FnOnce(u64, &Budget) -> SearchResult<Box<dyn Strategy + 'j>>,
    ) -> SearchResult<Findings> {
        let position = self.position(key).expect("only a strategy of the plan gets a slice");
        let own_bytes = self.entries[position].counters.memory();
        let budget = budget.less(self.bytes() - own_bytes);
        budget.check(own_bytes)?;

        let is_favoured = self.is_favoured(&self.entries[position]);
        let entry = &mut self.entries[position];
        let strategy = match &mut entry.running {
            Some(strategy) => strategy,
            not_running => {
                entry.starts += 1;
                not_running.insert(start(entry.starts - 1, &budget)?)
            }
        };
        let slice = WorkSlice {
            work: policy::slice(entry.counters.work()),
            threads: if entry.work >= threads.after_work { threads.threads } else { 1 },
            budget,
        };
        let findings = strategy.advance(&slice);

        // Work is a measure of running time, and the processes of a cluster work in parallel. So
        // their total is divided by their number.
        let processes = strategy.statistics().cluster.map_or(1, |cluster| cluster.processes as u64);
        let before = std::mem::replace(&mut entry.counters, strategy.counters());
        let done = (entry.counters.work().saturating_sub(before.work()) / processes).max(1);
        entry.work += done;
        match entry.share {
            WorkShare::Main => self.main_work += done,
            _ if is_favoured => self.extra_work += done,
            _ => self.side_work += done,
        }
        findings
    }

    /// The main strategy, if the plan has one.
    pub(super) fn main(&self) -> Option<K> {
        self.entries.iter().find(|entry| entry.share == WorkShare::Main).map(|entry| entry.key)
    }

    /// The strategy with this key, or `None` if it has not been built since its last restart.
    pub(super) fn strategy(&self, key: K) -> Option<&dyn Strategy> {
        self.entries[self.position(key)?].running.as_deref()
    }

    /// The memory that all strategies hold.
    pub(super) fn bytes(&self) -> usize {
        self.entries.iter().map(|entry| entry.counters.memory()).sum()
    }

    pub(super) fn main_work(&self) -> u64 {
        self.main_work
    }

    pub(super) fn side_work(&self) -> u64 {
        self.side_work
    }

    /// The work of all strategies so far, including that before restarts.
    pub(super) fn work(&self) -> u64 {
        self.main_work + self.side_work + self.extra_work
    }

    fn position(&self, key: K) -> Option<usize> {
        self.entries.iter().position(|entry| entry.key == key)
    }

    /// Whether a strategy gets the next slice regardless of its share. It does if the plan puts it
    /// first, or if it keeps coming closer to a goal and has not yet had far more work than the
    /// main strategy.
    fn is_favoured(&self, entry: &ScheduledStrategy<K>) -> bool {
        let is_promising = entry.running.as_ref().is_some_and(|strategy| strategy.is_promising());
        entry.share == WorkShare::First
            || is_promising
                && self.main().is_some()
                && entry.work < policy::PROMISING_WORK_FACTOR * self.main_work
    }
}

#[cfg(test)]
mod tests;
