//! The scheduler, on strategies that only count the work that they are given.

use std::collections::BTreeMap;
use std::time::Duration;

use timedart_network::Limits;

use super::*;
use crate::answer::{Failure, Limit, Statistics};
use crate::budget::{SearchStop, Watchdog};

const ONE_THREAD: ThreadPolicy = ThreadPolicy { threads: 1, after_work: 0 };

/// A strategy that only counts its work, and takes one byte for each unit. It claims to be coming
/// closer to a goal if its key is `'p'`.
struct FakeStrategy {
    key: char,
    counters: SearchCounters,
}

impl Strategy for FakeStrategy {
    fn advance(&mut self, slice: &WorkSlice) -> SearchResult<Findings> {
        self.counters.effort += slice.work;
        self.counters.bytes += slice.work as i64;
        self.counters.explored = slice.threads as u64;
        slice.budget.check(self.counters.memory()).map(|()| Vec::new())
    }

    fn counters(&self) -> SearchCounters {
        self.counters
    }

    fn statistics(&self) -> Statistics {
        Statistics::default()
    }

    fn is_promising(&self) -> bool {
        self.key == 'p'
    }
}

fn budget(memory: Option<usize>) -> Budget {
    Watchdog::new().watch(Limits { memory, ..Limits::default() }, Duration::ZERO)
}

fn scheduler(plan: &[(char, WorkShare)]) -> Scheduler<'static, char> {
    let mut scheduler = Scheduler::new();
    scheduler.follow(plan);
    scheduler
}

fn run_next(
    scheduler: &mut Scheduler<char>,
    threads: ThreadPolicy,
    budget: &Budget,
) -> SearchResult<Findings> {
    let key = scheduler.next().unwrap();
    let counters = SearchCounters::default();
    scheduler.run_slice(key, threads, budget, |_, _| Ok(Box::new(FakeStrategy { key, counters })))
}

/// Runs until so much work is done in all, and gives each strategy's part of it.
fn shares_after(scheduler: &mut Scheduler<char>, work: u64) -> BTreeMap<char, f64> {
    let budget = budget(None);
    while scheduler.work() < work {
        run_next(scheduler, ONE_THREAD, &budget).unwrap();
    }
    let total = scheduler.work() as f64;
    scheduler.entries.iter().map(|entry| (entry.key, entry.work as f64 / total)).collect()
}

#[test]
fn side_strategies_share_a_third_at_first_and_little_in_a_long_search() {
    let mut scheduler =
        scheduler(&[('m', WorkShare::Main), ('a', WorkShare::Side), ('b', WorkShare::Side)]);
    let early = shares_after(&mut scheduler, 20_000_000);
    assert!((0.6..0.75).contains(&early[&'m']), "{early:?}");
    assert!((0.6..1.6).contains(&(early[&'a'] / early[&'b'])), "{early:?}");
    let late = shares_after(&mut scheduler, 20_000_000_000);
    assert!((0.98..0.99).contains(&late[&'m']), "{late:?}");
}

#[test]
fn a_promising_strategy_gets_most_of_the_work_but_never_starves_the_main_one() {
    let mut scheduler = scheduler(&[('m', WorkShare::Main), ('p', WorkShare::Side)]);
    let shares = shares_after(&mut scheduler, 2_000_000_000);
    assert!((0.01..0.02).contains(&shares[&'m']), "{shares:?}");
}

#[test]
fn a_new_plan_keeps_the_strategies_that_are_still_in_it() {
    let mut scheduler = scheduler(&[('m', WorkShare::Main), ('a', WorkShare::Side)]);
    shares_after(&mut scheduler, 10_000);
    let done = scheduler.strategy('a').unwrap().counters().work();

    scheduler.follow(&[('a', WorkShare::Side), ('f', WorkShare::First)]);
    assert!(scheduler.strategy('m').is_none());
    assert_eq!(scheduler.strategy('a').unwrap().counters().work(), done);
    assert_eq!(scheduler.next(), Some('f'));

    scheduler.follow(&[]);
    assert_eq!((scheduler.next(), scheduler.bytes()), (None, 0));
}

#[test]
fn a_restart_frees_the_memory_and_keeps_the_threads() {
    let (threads, budget) = (ThreadPolicy { threads: 4, after_work: 500 }, budget(None));
    let mut scheduler = scheduler(&[('m', WorkShare::Main)]);
    let threads_of_next_slice = |scheduler: &mut Scheduler<char>| {
        run_next(scheduler, threads, &budget).unwrap();
        scheduler.strategy('m').unwrap().counters().explored
    };
    assert_eq!([(); 3].map(|()| threads_of_next_slice(&mut scheduler)), [1, 1, 4]);

    scheduler.restart(|key| key == 'm');
    assert_eq!(scheduler.bytes(), 0);
    assert_eq!(threads_of_next_slice(&mut scheduler), 4);
    assert_eq!(scheduler.entries[0].starts, 2);
}

#[test]
fn the_strategies_share_one_memory_limit() {
    let budget = budget(Some(100_000));
    let mut scheduler = scheduler(&[('m', WorkShare::Main), ('a', WorkShare::Side)]);
    let stop = loop {
        assert!(scheduler.bytes() <= 100_000);
        if let Err(stop) = run_next(&mut scheduler, ONE_THREAD, &budget) {
            break *stop;
        }
    };
    assert!(matches!(stop, SearchStop::Failed(Failure::Limit(Limit::Memory))));
    assert!(scheduler.entries.iter().all(|entry| entry.counters.memory() < 100_000));
}
