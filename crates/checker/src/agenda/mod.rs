//! Shares the time and the memory of one call among its queries.
//!
//! Each [procedure](crate::query) is a task, and the tasks take turns of doubling length. A paused
//! task keeps its states for as long as the running one does not need the memory. Turns are measured
//! in work, so the answers on one thread do not depend on the speed of the machine.

mod retry;
mod task;

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::rc::Rc;
use std::time::{Duration, Instant};

use task::{Task, TaskPriority};
use timedart_network::Limits;

use crate::answer::{Answer, Event, Progress};
use crate::policy;
use crate::query::{ProcedureStep, QueryContext, QueryEnd, QueryProcedure, groups};

/// The work in a task's first turn, as a multiple of the work after which a search counts as large.
/// A large search starts its reductions, and this leaves it time to profit from them before the
/// turn ends.
const FIRST_TURN_FACTOR: u64 = 4;

/// A first turn also ends after this long, since a model with long functions takes far more time for
/// each unit of work than others do.
const LONGEST_FIRST_TURN: Duration = Duration::from_secs(1);

/// Under a total timeout, turns get shorter as the time runs out. These are the least time for a
/// turn, and the least time before a running slice is cancelled, which loses its whole search.
const SHORTEST_TURN: Duration = Duration::from_millis(10);
const SOONEST_CANCELLATION: Duration = Duration::from_millis(500);

/// The least time between two reports of progress.
const PROGRESS_PERIOD: Duration = Duration::from_millis(50);

/// The work that is left of one call to the checker, as an iterator of its events. Nothing runs
/// between two calls of `next`, and that time counts only against the total timeout.
pub(crate) struct Agenda<'c> {
    /// The tasks that have begun, and those that have taken over queries from a task that has.
    active: Vec<Task<'c>>,
    /// The tasks that have not begun, in the order of their queries.
    waiting: VecDeque<Task<'c>>,
    context: Rc<QueryContext<'c>>,
    /// When the total timeout ends.
    deadline: Option<Instant>,
    /// For each query whose search has met a limit, the answer of that attempt. It is reported if
    /// no later attempt does better.
    failed_attempts: BTreeMap<usize, Answer>,
    ready: VecDeque<Event>,
    turns: u64,
    last_progress: Instant,
}

/// The ways in which the agenda restricted a task's last step beyond the user's own limits. If one
/// of these stopped the task, it is tried again.
#[derive(Clone, Copy)]
struct LimitsOfLatestStep {
    /// The time at which the step was to be cancelled, so that one long slice of work cannot take
    /// the time of all other tasks.
    cancellation: Option<Instant>,
    /// The memory that paused tasks held.
    held_by_others: usize,
}

impl<'c> Agenda<'c> {
    /// The agenda for the queries of a context.
    pub(crate) fn of_queries(context: Rc<QueryContext<'c>>) -> Self {
        let mut agenda = Agenda::empty(context);
        for (procedure, queries) in groups(&agenda.context) {
            agenda.waiting.push_back(agenda.task(procedure, queries, Duration::ZERO));
        }
        agenda
    }

    /// The agenda for a single procedure that has no query, such as exploring. Its answer is
    /// reported as that of query 0.
    pub(crate) fn of_procedure(context: Rc<QueryContext<'c>>, procedure: QueryProcedure) -> Self {
        let mut agenda = Agenda::empty(context);
        agenda.waiting.push_back(agenda.task(procedure, BTreeSet::from([0]), Duration::ZERO));
        agenda
    }

    fn empty(context: Rc<QueryContext<'c>>) -> Self {
        let now = Instant::now();
        let options = context.options;
        context.grant(options.limits_of_one_search(), Duration::ZERO);
        Agenda {
            active: Vec::new(),
            waiting: VecDeque::new(),
            deadline: options.total_timeout.and_then(|total| now.checked_add(total)),
            context,
            failed_attempts: BTreeMap::new(),
            ready: VecDeque::new(),
            turns: 0,
            last_progress: now,
        }
    }

    fn first_turn(&self) -> u64 {
        (FIRST_TURN_FACTOR
            * self.context.options.thresholds.large.unwrap_or(policy::LARGE_SEARCH_WORK))
        .max(1)
    }

    fn task(
        &self,
        procedure: QueryProcedure,
        queries: BTreeSet<usize>,
        spent: Duration,
    ) -> Task<'c> {
        Task::new(procedure, queries, spent, self.first_turn())
    }

    /// Takes the task whose turn it is off the agenda.
    fn take_next_task(&mut self) -> Option<Task<'c>> {
        // Among tasks with equal work, one that only has to finish an answer, such as by building
        // its trace, runs before one that is still searching.
        let rank = |task: &Task| {
            let is_search = !matches!(task.procedure, QueryProcedure::Conclude(_));
            (task.weighted_turn_end(), is_search, task.last_turn)
        };
        let first = (0..self.active.len()).min_by_key(|&index| rank(&self.active[index]));
        match first {
            Some(index)
                if self.waiting.is_empty()
                    || self.active[index].weighted_turn_end() <= self.first_turn() =>
            {
                Some(self.active.remove(index))
            }
            _ => self.waiting.pop_front(),
        }
    }

    /// Resumes a task for one step.
    fn resume(&mut self, mut task: Task<'c>) {
        if task.priority == TaskPriority::Evicted {
            task.priority = TaskPriority::Normal;
        }
        self.make_room_for(&task);
        let limits = self.grant(&task);
        let started = Instant::now();
        let start = || self.context.start(task.procedure.clone(), task.open.clone());
        let step = task.running.get_or_insert_with(start).next();
        task.spent += started.elapsed();
        task.turn_time += started.elapsed();

        match step {
            None => return self.end(task),
            Some(ProcedureStep::Worked(snapshot)) => {
                task.record(snapshot);
                self.report_progress(&task);
                if self.is_turn_over(&task) {
                    self.turns += 1;
                    task.end_turn(self.turns);
                    self.split_if_stalled(&mut task);
                }
            }
            Some(ProcedureStep::Finished(ends)) => {
                for end in ends {
                    match end {
                        // The query is no longer open: a search for it alone has answered it
                        // meanwhile, or another of its goals has failed.
                        QueryEnd::Answered(query, _) if !task.has(query) => {}
                        QueryEnd::Answered(query, answer) => {
                            self.answer_or_retry(&mut task, query, *answer, limits);
                        }
                        QueryEnd::HandedOver(queries, procedure) => {
                            self.hand_over(&task, queries, procedure);
                        }
                    }
                }
            }
        }
        if !task.open.borrow().is_empty() {
            self.active.push(task);
        }
    }

    /// Sets the limits for the next step of a task.
    fn grant(&self, task: &Task) -> LimitsOfLatestStep {
        let options = self.context.options;
        let now = Instant::now();
        let own_deadline = self.own_time_left(task).and_then(|left| now.checked_add(left));
        let deadline = own_deadline.into_iter().chain(self.deadline).min();
        // A step may take twice an equal share of the time that is left. The last task is never
        // cancelled, and so can use all of that time.
        let cancellation = self
            .equal_share(self.task_count() + 1)
            .and_then(|share| now.checked_add((2 * share).max(SOONEST_CANCELLATION)))
            .filter(|&cancellation| self.task_count() > 1 && Some(cancellation) < deadline);
        let held_by_others = self.active.iter().map(|paused| paused.bytes).sum();
        let limits = Limits {
            deadline: cancellation.or(deadline),
            interrupt: Some(options.interrupt.clone()),
            memory: options.memory.map(|memory| memory.saturating_sub(held_by_others)),
        };
        self.context.grant(limits, task.spent);
        LimitsOfLatestStep { cancellation, held_by_others }
    }

    /// The number of tasks, including the running one, which has been taken off the agenda's lists.
    fn task_count(&self) -> usize {
        self.active.len() + self.waiting.len() + 1
    }

    fn own_time_left(&self, task: &Task) -> Option<Duration> {
        self.context.options.timeout.map(|timeout| timeout.saturating_sub(task.spent))
    }

    fn total_time_left(&self) -> Option<Duration> {
        self.deadline.map(|deadline| deadline.saturating_duration_since(Instant::now()))
    }

    /// What is left of the total timeout, divided by `parts`.
    fn equal_share(&self, parts: usize) -> Option<Duration> {
        self.total_time_left().map(|left| left.div_f64(parts as f64))
    }

    fn is_turn_over(&self, task: &Task) -> bool {
        let is_first_turn = task.turn_end == self.first_turn();
        let longest = self.equal_share(2 * self.task_count()).map(|it| it.max(SHORTEST_TURN));
        task.work >= task.turn_end
            || is_first_turn && task.turn_time > LONGEST_FIRST_TURN
            || longest.is_some_and(|longest| task.turn_time > longest)
    }

    /// Discards the stored states of paused tasks, the largest first, until the task that is about
    /// to run has enough memory to double in size.
    fn make_room_for(&mut self, task: &Task) {
        let memory = self.context.options.memory.unwrap_or(usize::MAX);
        while self.active.iter().map(|it| it.bytes).sum::<usize>() + 2 * task.bytes > memory
            && self.evict_largest()
        {}
    }

    fn report_progress(&mut self, task: &Task) {
        if self.last_progress.elapsed() >= PROGRESS_PERIOD {
            self.last_progress = Instant::now();
            self.ready.push_back(Event::Progress(Progress {
                queries: task.queries(),
                statistics: task.statistics,
                time_left: self.own_time_left(task).into_iter().chain(self.total_time_left()).min(),
            }));
        }
    }

    /// Removes a query from every task that is working on it, because it has been answered or is
    /// about to move to a new task.
    fn withdraw(&mut self, running: &Task, query: usize) {
        running.open.borrow_mut().remove(&query);
        self.active.retain(|task| {
            let mut open = task.open.borrow_mut();
            open.remove(&query);
            !open.is_empty()
        });
    }

    /// Moves some queries of the running task to a new one, which inherits the time spent on them.
    fn hand_over(
        &mut self,
        running: &Task,
        mut queries: BTreeSet<usize>,
        procedure: QueryProcedure,
    ) {
        queries.retain(|&query| running.has(query));
        if queries.is_empty() {
            return;
        }
        for &query in &queries {
            self.withdraw(running, query);
        }
        self.active.push(self.task(procedure, queries, running.spent));
    }
}

impl Iterator for Agenda<'_> {
    type Item = Event;

    fn next(&mut self) -> Option<Event> {
        while self.ready.is_empty() {
            let task = self.take_next_task()?;
            self.resume(task);
        }
        self.ready.pop_front()
    }
}

#[cfg(test)]
mod tests;
