//! Keeps the promise that asking more queries never costs an answer.
//!
//! One query can hinder another in two ways. A shared search must preserve all its queries, so it
//! has fewer reductions than each would have alone. And paused tasks hold memory. In both cases a query
//! that meets a limit is given another attempt, with the full time and memory. The exception is a shared
//! search that runs out of memory: a query is retried only if it has more reductions alone.

use std::collections::BTreeSet;
use std::time::{Duration, Instant};

use super::task::{Task, TaskPriority};
use super::{Agenda, LimitsOfLatestStep};
use crate::answer::{Answer, Event, Failure, Limit};
use crate::query::QueryProcedure;

/// When a search that several queries share takes long, each query also gets a trial search of its
/// own. The shared search gets this many times as much work as all those trials together.
const TRIAL_FRACTION: u64 = 8;

impl<'c> Agenda<'c> {
    /// Once a search that several queries share has gone on for long, adds a trial search for each
    /// query alone. A trial ends at once if its query allows no more reductions alone.
    pub(super) fn split_if_stalled(&mut self, shared: &mut Task) {
        let queries = shared.queries();
        let weight = match self.context.options.thresholds.are_forced() {
            true => 1,
            false => TRIAL_FRACTION * queries.len() as u64,
        };
        let has_stalled = shared.turn_end >= weight.saturating_mul(self.first_turn());
        if !shared.is_shared || shared.is_split || !has_stalled || shared.reductions.is_none() {
            return;
        }
        shared.is_split = true;
        for query in queries {
            let trial = self.task_alone(shared, query, RetryCondition::IfReducedFurther);
            self.active
                .extend(trial.map(|it| Task { priority: TaskPriority::Trial(weight), ..it }));
        }
    }

    /// Reports a task's answer to a query. If a limit has ended the search and another attempt may
    /// do better, schedules that attempt instead.
    pub(super) fn answer_or_retry(
        &mut self,
        task: &mut Task,
        query: usize,
        answer: Answer,
        limits: LimitsOfLatestStep,
    ) {
        let was_cancelled = limits.cancellation.is_some_and(|when| Instant::now() >= when);
        let has_time = self.total_time_left() != Some(Duration::ZERO);
        let lacks_verdict = answer.outcome.is_err() && answer.witness.is_none();
        match answer.limit_met() {
            // This limit has already been handled for an earlier query of the same task, and the
            // task is about to start again with all its queries.
            Some(_) if task.running.is_none() => {}
            limit if was_cancelled && (lacks_verdict || limit == Some(Limit::Time)) => {
                self.discard_search(task);
                self.turns += 1;
                task.end_turn(self.turns);
            }
            Some(Limit::Memory | Limit::Scratch(_)) if has_time && limits.held_by_others > 0 => {
                self.discard_search(task);
                while self.evict_largest() {}
            }
            Some(limit) if lacks_verdict => {
                task.open.borrow_mut().remove(&query);
                match limit {
                    Limit::Time if has_time => {
                        self.retry_alone(task, query, RetryCondition::Always)
                    }
                    Limit::Memory => {
                        self.retry_alone(task, query, RetryCondition::IfReducedFurther)
                    }
                    _ => {}
                }
                self.note_failure(query, self.naming_the_timeout(task, answer));
                self.give_up_on(query);
            }
            _ => {
                self.withdraw(task, query);
                self.failed_attempts.remove(&query);
                let answer = Box::new(self.naming_the_timeout(task, answer));
                self.ready.push_back(Event::Answer { query, answer });
            }
        }
    }

    /// Cleans up after a task that has ended without answering its queries. A trial search does
    /// that if its query allows no more reductions alone.
    pub(super) fn end(&mut self, task: Task) {
        for query in task.queries() {
            self.give_up_on(query);
        }
    }

    /// Frees the memory of the largest paused task. Returns false if none holds any.
    pub(super) fn evict_largest(&mut self) -> bool {
        let holding = (0..self.active.len()).filter(|&index| self.active[index].bytes > 0);
        let Some(index) = holding.max_by_key(|&index| self.active[index].bytes) else {
            return false;
        };
        let mut evicted = self.active.remove(index);
        self.discard_search(&mut evicted);
        self.active.push(Task { priority: TaskPriority::Evicted, ..evicted });
        true
    }

    /// Drops a task's search, so that the task starts from the beginning on its next turn. The
    /// statistics so far are kept, to be reported if the total timeout ends before that.
    fn discard_search(&mut self, task: &mut Task) {
        for query in task.queries() {
            let mut attempt = Answer::without_search(Err(Failure::Limit(Limit::TotalTime)));
            attempt.statistics = task.statistics;
            self.note_failure(query, attempt);
        }
        task.reset();
    }

    /// Gives a query a search of its own, after the search that it shared has met a limit.
    fn retry_alone(&mut self, shared: &Task, query: usize, retry: RetryCondition) {
        if !shared.is_shared {
            return;
        }
        match self.active.iter_mut().find(|trial| trial.has(query) && trial.work > 0) {
            Some(trial) => trial.priority = TaskPriority::Normal,
            None => {
                self.withdraw(shared, query);
                self.active.extend(self.task_alone(shared, query, retry));
            }
        }
    }

    fn task_alone(&self, shared: &Task, query: usize, retry: RetryCondition) -> Option<Task<'c>> {
        let QueryProcedure::Safety { settings, .. } = shared.procedure else { return None };
        let unless_reduced_like = match retry {
            RetryCondition::Always => None,
            RetryCondition::IfReducedFurther => Some(shared.reductions.clone().unwrap_or_default()),
        };
        let procedure = QueryProcedure::Safety { settings, unless_reduced_like };
        Some(self.task(procedure, BTreeSet::from([query]), Duration::ZERO))
    }

    /// Records the answer of an attempt that has met a limit. If the total timeout or an interrupt
    /// has cut the attempt short, the statistics of the query's largest attempt are kept.
    fn note_failure(&mut self, query: usize, mut attempt: Answer) {
        if let Some(earlier) = self.failed_attempts.remove(&query)
            && matches!(attempt.limit_met(), Some(Limit::TotalTime | Limit::Interrupt))
            && earlier.statistics.discovered > attempt.statistics.discovered
        {
            attempt = Answer { outcome: attempt.outcome, ..earlier };
        }
        self.failed_attempts.insert(query, attempt);
    }

    /// Answers a query with its last failure, unless some task is still working on it.
    fn give_up_on(&mut self, query: usize) {
        if !self.active.iter().any(|task| task.has(query))
            && let Some(answer) = self.failed_attempts.remove(&query)
        {
            self.ready.push_back(Event::Answer { query, answer: Box::new(answer) });
        }
    }

    /// Changes a timeout in an answer to [`Limit::TotalTime`] if the total timeout, and not the
    /// query's own, was the one that ran out. A search knows only that its deadline has passed.
    fn naming_the_timeout(&self, task: &Task, mut answer: Answer) -> Answer {
        let own_time_left = self.own_time_left(task).unwrap_or(Duration::MAX);
        if self.total_time_left().is_some_and(|total| total < own_time_left) {
            let run_failure = answer.witness.as_mut().and_then(|run| run.as_mut().err());
            for failure in answer.outcome.as_mut().err().into_iter().chain(run_failure) {
                if *failure == Failure::Limit(Limit::Time) {
                    *failure = Failure::Limit(Limit::TotalTime);
                }
            }
        }
        answer
    }
}

/// When a search for one query alone is worth running.
#[derive(Clone, Copy)]
enum RetryCondition {
    /// The query is always searched again alone, as after a timeout. Even with the same reductions
    /// that is quicker, since guided search then steers only towards its goal.
    Always,
    /// The query is searched again only if it allows more reductions alone. Otherwise its search
    /// would store the same states as the shared one.
    IfReducedFurther,
}
