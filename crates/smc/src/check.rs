//! Answers one statistical query, as an iterator of events.

use std::fmt;
use std::ops::ControlFlow;
use std::sync::Arc;
use std::time::{Duration, Instant};

use timedart_network::{Limits, StatisticalQuery};

use crate::statistics::StatisticalProcedure;
use crate::workers::RunWorkers;
use crate::{Progress, RunSource, Settings, StatisticalAnswer};

/// The time between two reports of progress, unless single runs take longer.
const PROGRESS_TIME: Duration = Duration::from_millis(250);

/// The checking of one query. It yields progress a few times a second, and last the answer.
///
/// Runs are computed only within a call of `next`, so dropping the iterator leaves nothing running.
pub struct Check<'s> {
    workers: RunWorkers<'s>,
    /// `None` once the answer has been given.
    procedure: Option<StatisticalProcedure>,
    limits: Limits,
    start: Instant,
}

/// What a [`Check`] yields.
#[derive(Clone, Debug, PartialEq)]
pub enum Event {
    /// The check needs more runs.
    Progress(Progress),
    /// The check is over.
    Answer(Box<StatisticalAnswer>),
}

impl<'s> Check<'s> {
    /// A check that uses one thread for each entry of `sources`, which may list a source many times.
    /// The sources must compute the runs of this query under these settings.
    pub fn new(
        query: &StatisticalQuery,
        settings: &Settings,
        sources: Vec<Arc<dyn RunSource + 's>>,
        limits: Limits,
    ) -> Self {
        let procedure = StatisticalProcedure::new(query, settings, limits.memory);
        let workers = RunWorkers::new(sources, procedure.planned());
        Check { workers, procedure: Some(procedure), limits, start: Instant::now() }
    }

    /// Runs to the end, ignoring progress. `None` if the answer has been yielded already.
    pub fn answer(mut self) -> Option<StatisticalAnswer> {
        self.find_map(|event| match event {
            Event::Progress(_) => None,
            Event::Answer(answer) => Some(*answer),
        })
    }
}

impl Iterator for Check<'_> {
    type Item = Event;

    fn next(&mut self) -> Option<Event> {
        let procedure = self.procedure.as_mut()?;
        let flow = self.workers.work(PROGRESS_TIME, &self.limits, |outcome| procedure.add(outcome));
        Some(match flow {
            ControlFlow::Continue(()) => Event::Progress(procedure.progress()),
            ControlFlow::Break(conclusion) => {
                let answer = self.procedure.take()?.answer(conclusion, self.start.elapsed());
                Event::Answer(Box::new(answer))
            }
        })
    }
}

impl fmt::Debug for Check<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Check").field("procedure", &self.procedure).finish_non_exhaustive()
    }
}
