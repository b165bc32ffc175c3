//! A procedure on the agenda, with the time and the work that it has had.

use std::collections::BTreeSet;
use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

use timedart_product::ReductionTables;

use crate::answer::Statistics;
use crate::query::{Coroutine, OpenQueries, ProcedureStep, QueryProcedure, SearchSnapshot};

/// A procedure for some queries, which runs in turns. Each turn is as long as all before it together.
pub(super) struct Task<'c> {
    pub(super) procedure: QueryProcedure,
    pub(super) open: OpenQueries,
    /// The paused procedure. It is missing before the first turn, and after the task has had to
    /// give up its memory.
    pub(super) running: Option<Coroutine<'c, ProcedureStep>>,
    pub(super) priority: TaskPriority,
    /// Whether the task started with several queries. Those may do better in searches of their own.
    pub(super) is_shared: bool,
    /// Whether each of the task's queries has also been given a trial search of its own, which runs
    /// beside the shared one.
    pub(super) is_split: bool,
    /// The time that counts against the timeout of the task's queries.
    pub(super) spent: Duration,
    /// The part of `spent` that an earlier task for the same queries has used.
    pub(super) inherited: Duration,
    /// The time that the task's current turn has lasted.
    pub(super) turn_time: Duration,
    /// The agenda's count of turns when this task last ended one. Of two tasks with equal work, the
    /// one that has waited longer runs first.
    pub(super) last_turn: u64,
    pub(super) work: u64,
    /// The total work at which the task's current turn ends.
    pub(super) turn_end: u64,
    /// The memory that the task's search holds, also while it is paused.
    pub(super) bytes: usize,
    pub(super) statistics: Statistics,
    pub(super) reductions: Option<Arc<ReductionTables>>,
}

/// How readily a task gets a turn.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum TaskPriority {
    Normal,
    /// The task tries one query of a shared search that is still running. Its work is multiplied by
    /// this factor, so that it gets fewer turns.
    Trial(u64),
    /// The task's states were discarded to free memory for another task. It starts again only after
    /// all other tasks have ended.
    Evicted,
}

impl Task<'_> {
    pub(super) fn new(
        procedure: QueryProcedure,
        queries: BTreeSet<usize>,
        inherited: Duration,
        first_turn: u64,
    ) -> Self {
        Task {
            procedure,
            is_shared: queries.len() > 1,
            open: Rc::new(queries.into()),
            running: None,
            priority: TaskPriority::Normal,
            is_split: false,
            spent: inherited,
            inherited,
            turn_time: Duration::ZERO,
            last_turn: 0,
            work: 0,
            turn_end: first_turn,
            bytes: 0,
            statistics: Statistics::default(),
            reductions: None,
        }
    }

    pub(super) fn has(&self, query: usize) -> bool {
        self.open.borrow().contains(&query)
    }

    pub(super) fn queries(&self) -> Vec<usize> {
        self.open.borrow().iter().copied().collect()
    }

    /// The work that the task will have done by the end of its turn, weighted by its priority. The
    /// task with the least runs first, so an easy query never waits long behind a hard one.
    pub(super) fn weighted_turn_end(&self) -> u64 {
        match self.priority {
            TaskPriority::Normal => self.turn_end,
            TaskPriority::Trial(weight) => self.turn_end.saturating_mul(weight),
            TaskPriority::Evicted => u64::MAX,
        }
    }

    pub(super) fn record(&mut self, snapshot: SearchSnapshot) {
        self.work += snapshot.work;
        self.bytes = snapshot.bytes;
        self.statistics = snapshot.statistics;
        self.reductions = snapshot.reductions;
    }

    /// Ends the task's turn, and doubles the work at which its next turn ends. `number` counts the
    /// turns of all tasks.
    pub(super) fn end_turn(&mut self, number: u64) {
        // The end of the next turn is capped, so that the task still comes before those that were
        // evicted, however many turns it has had.
        self.turn_end = (2 * self.turn_end.max(self.work / 2)).min(u64::MAX >> 2);
        self.turn_time = Duration::ZERO;
        self.last_turn = number;
    }

    /// Drops the task's search, which will start from the beginning. The time spent on it was lost
    /// for the sake of other queries, so it does not count against the timeout.
    pub(super) fn reset(&mut self) {
        self.running = None;
        self.bytes = 0;
        self.spent = self.inherited;
    }
}
