//! The order in which queries are searched for, how they share the time, and when answers are given.

use std::cell::RefCell;
use std::collections::{BTreeMap, VecDeque};
use std::time::{Duration, Instant};

use timedart_network::Query;
use timedart_product::Automaton;

use super::Searcher;
use super::safety::{Group, Safety};
use crate::answer::{Answer, Failure, Limit, Progress, Statistics};
use crate::budget::Budget;
use crate::cluster::Crew;
use crate::options::Options;

/// An answer waits this long for those of earlier queries, so that a quick run prints them in order.
const PATIENCE: Duration = Duration::from_millis(500);

/// A search that ran out of its share of the total time is run again if it can have this many times as much.
const WORTH_RETRYING: u32 = 2;

/// One search, or one query's own series of them.
enum Task {
    Shared(Group),
    Alone(usize),
}

/// Gives answers in the order of their queries, unless that would keep one back for long.
struct StateBuffer<'o> {
    give: &'o mut dyn FnMut(usize, Answer),
    is_given: Vec<bool>,
    next: usize,
    held: BTreeMap<usize, Answer>,
    held_since: Instant,
}

/// Answers each query once, and tells its position.
pub(crate) fn verify(
    automaton: &Automaton,
    options: &Options,
    progress: Option<&Progress>,
    crew: Option<Crew>,
    queries: &[Query],
    give: &mut dyn FnMut(usize, Answer),
    overdue: &dyn Fn(),
) {
    let (started, is_given) = (Instant::now(), vec![false; queries.len()]);
    let buffer = RefCell::new(StateBuffer {
        give,
        is_given,
        next: 0,
        held: BTreeMap::new(),
        held_since: started,
    });
    let heartbeat = |size: Option<&Statistics>| {
        buffer.borrow_mut().release_overdue();
        if started.elapsed() > PATIENCE {
            overdue();
        }
        size.zip(progress).inspect(|(size, progress)| progress(size));
    };
    let searcher = Searcher::new(automaton, options, &heartbeat).with_crew(crew);
    let targets = Safety::targets(automaton.network(), queries);
    let mut safety = Safety::new(&searcher, queries, &targets);
    let alone = (0..queries.len())
        .filter(|&query| !safety.has(query))
        .map(|query| (query, Task::Alone(query)));
    let mut tasks: BTreeMap<_, _> = alone.collect();
    tasks.extend(
        safety.groups().into_iter().map(|group| (safety.first_query(&group), Task::Shared(group))),
    );
    let mut tasks: VecDeque<_> = tasks.into_values().map(|task| (task, Duration::ZERO)).collect();
    // The answers of searches that ran out of their share, in case they get no other.
    let mut starved = BTreeMap::new();
    while let Some((task, had)) = tasks.pop_front() {
        let share = options
            .total_timeout
            .map(|total| total.saturating_sub(started.elapsed()) / (tasks.len() as u32 + 1));
        let is_short =
            share.is_some_and(|share| options.timeout.is_none_or(|timeout| share < timeout));
        if share.is_some_and(|share| share < had * WORTH_RETRYING) {
            continue;
        }
        let budget: Budget =
            share.map_or(searcher.budget(), |share| searcher.budget().at_most(share));
        let mut again = Vec::new();
        let mut answer = |query, answer: Answer| {
            if is_short && answer.outcome == Err(Failure::Limit(Limit::Time)) {
                starved.insert(query, answer);
                again.push(query);
            } else {
                starved.remove(&query);
                buffer.borrow_mut().add(query, answer);
            }
        };
        let had = share.unwrap_or_default().max(Duration::from_nanos(1));
        match task {
            Task::Alone(query) => {
                answer(query, searcher.answer_alone(&queries[query], &budget));
                tasks.extend(again.into_iter().map(|query| (Task::Alone(query), had)));
            }
            Task::Shared(group) => {
                let rest = safety.search(&group, &budget, &mut answer);
                rest.into_iter()
                    .rev()
                    .for_each(|group| tasks.push_front((Task::Shared(group), Duration::ZERO)));
                tasks.extend(safety.retry(&group, &again).map(|group| (Task::Shared(group), had)));
            }
        }
    }
    starved.into_iter().for_each(|(query, answer)| buffer.borrow_mut().add(query, answer));
}

impl Searcher<'_> {
    fn answer_alone(&self, query: &Query, budget: &Budget) -> Answer {
        match query {
            Query::PotentiallyAlways(stays) => self.maximal_path(None, stays, true, budget),
            Query::Eventually(goal) => self.maximal_path(None, &goal.negated(), false, budget),
            Query::LeadsTo(trigger, goal) => {
                self.maximal_path(Some(trigger), &goal.negated(), false, budget)
            }
            Query::Measure(measure, when, list) if self.has_stopwatches() => {
                let covering = self.measure(*measure, when, list, budget);
                self.attained((*measure, when, list), covering, budget)
            }
            Query::Measure(measure, when, list) => self.measure(*measure, when, list, budget),
            Query::Possibly(_) | Query::Invariantly(_) => {
                unreachable!("those share their searches")
            }
        }
    }
}

impl StateBuffer<'_> {
    fn add(&mut self, query: usize, answer: Answer) {
        if self.held.is_empty() {
            self.held_since = Instant::now();
        }
        self.held.insert(query, answer);
        while self.next < self.is_given.len() {
            match self.held.remove(&self.next) {
                Some(answer) => (self.give)(self.next, answer),
                None if self.is_given[self.next] => {}
                None => return,
            }
            self.next += 1;
        }
    }

    fn release_overdue(&mut self) {
        if !self.held.is_empty() && self.held_since.elapsed() > PATIENCE {
            for (query, answer) in std::mem::take(&mut self.held) {
                self.is_given[query] = true;
                (self.give)(query, answer);
            }
        }
    }
}
