//! Replays the run behind an answer within the limits of its query, and stores it compactly.
//!
//! A [`Trace`](crate::Trace) spells out every name at every step, and takes ten times the memory of the
//! [`CheckedRun`] that it is made from. So only the library's answers get one. The command line
//! writes the steps one at a time.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use timedart_checker::{Limit, Witness};
use timedart_network::{
    CheckedRun, CheckedStep, Claim, Condition, Limits, Network, ReplayError, ReplayFailure, Run,
    Stopped,
};

use crate::stack::with_stack;
use crate::{Ending, Options, Statistics, TraceEdge, TraceStep};

/// A replay always gets at least this long, so that a short run is kept even after a timeout.
const LEAST_REPLAY_TIME: Duration = Duration::from_millis(200);

/// Replaying a run and writing it out takes about this many times as long as the replay alone.
const OUTPUT_TIME_FACTOR: u32 = 8;

/// The bytes that the allocator takes for each allocation, beyond its contents.
const ALLOCATION_OVERHEAD: usize = 24;

/// A run that has passed its replay.
#[derive(Clone, Debug)]
pub(crate) struct Recording {
    pub(crate) run: CheckedRun,
    /// The query that the run answers. It is empty for a simulation or an exploration.
    pub(crate) formula: String,
    /// The memory that the run would take as a [`Trace`](crate::Trace).
    pub(crate) trace_bytes: usize,
    /// How long one replay takes.
    pub(crate) replay_time: Duration,
}

/// Replays runs within the limits of a session, and makes [`Recording`]s of them.
pub(crate) struct Recorder {
    pub(crate) options: Options,
    started: Instant,
    pub(crate) form: RunForm,
}

/// The forms in which an answer holds its run.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum RunForm {
    /// A [`Trace`](crate::Trace) for the library's clients, beside the [`Recording`].
    TraceAndRecording,
    /// Only the [`Recording`], which takes far less memory.
    RecordingOnly,
}

impl Recorder {
    pub(crate) fn new(options: &Options) -> Recorder {
        Recorder {
            options: options.clone(),
            started: Instant::now(),
            form: RunForm::TraceAndRecording,
        }
    }

    /// Replays the run that a search found, unless that would pass a limit.
    pub(crate) fn record(
        &self,
        network: &Network,
        formula: &str,
        Witness { run, claim }: Witness,
        search: &Statistics,
    ) -> Result<Recording, ReplayFailure> {
        let recording = Recording::check(network, &Arc::new(run), &claim, &self.limits(search))?;
        Ok(Recording { formula: formula.trim().to_owned(), ..recording })
    }

    /// Replays the longest prefix of a run that the limits allow. Also returns the limit that has
    /// cut the run short, if one has.
    pub(crate) fn record_prefix(
        &self,
        network: &Network,
        Witness { run, mut claim }: Witness,
        search: &Statistics,
    ) -> Result<(Recording, Option<Limit>), ReplayError> {
        let mut run = Arc::new(run);
        let mut limits = self.limits(search);
        let mut cut = None;
        loop {
            match Recording::check(network, &run, &claim, &limits) {
                Ok(recording) => return Ok((recording, cut)),
                Err(ReplayFailure::Mismatch(mismatch)) => return Err(mismatch),
                Err(ReplayFailure::Stopped { limit, steps }) => {
                    let run = Arc::make_mut(&mut run);
                    run.steps.truncate(steps);
                    run.final_delay = 0;
                    run.ending = Ending::Reached;
                    claim = Claim::Reaches(Condition::TRUE);
                    limits = Limits::default();
                    cut = Some(self.limit_reached(limit, search));
                }
            }
        }
    }

    /// The limits for a replay that starts now. The memory limit is on the size that the run would
    /// have as a [`Trace`](crate::Trace), and applies only if one is to be built.
    fn limits(&self, search: &Statistics) -> Limits {
        let Options { interrupt, memory, .. } = &self.options;
        let is_interrupted = interrupt.load(Ordering::Relaxed);
        let time_left = self.query_time_left(search).min(self.total_time_left());
        let time = if is_interrupted {
            LEAST_REPLAY_TIME
        } else {
            LEAST_REPLAY_TIME.max(time_left / OUTPUT_TIME_FACTOR)
        };
        let left = |memory: usize| memory.saturating_sub(search.bytes as usize).max(memory / 8);
        Limits {
            deadline: Instant::now().checked_add(time),
            interrupt: (!is_interrupted).then(|| interrupt.clone()),
            memory: memory.filter(|_| self.form == RunForm::TraceAndRecording).map(left),
        }
    }

    /// Tells which of the user's limits has stopped the replay of a run that `search` has found.
    pub(crate) fn limit_reached(&self, limit: Stopped, search: &Statistics) -> Limit {
        match limit {
            // After an interrupt a replay gets only the least time. If it runs out of that, the
            // interrupt is the cause.
            _ if self.options.interrupt.load(Ordering::Relaxed) => Limit::Interrupt,
            Stopped::Time if self.total_time_left() < self.query_time_left(search) => {
                Limit::TotalTime
            }
            _ => limit.into(),
        }
    }

    fn query_time_left(&self, search: &Statistics) -> Duration {
        // A second search has found the run, and has taken about as long as the one for the verdict.
        self.options.timeout.map_or(Duration::MAX, |time| time.saturating_sub(search.elapsed * 2))
    }

    fn total_time_left(&self) -> Duration {
        let spent = self.started.elapsed();
        self.options.total_timeout.map_or(Duration::MAX, |time| time.saturating_sub(spent))
    }
}

impl Recording {
    fn check(
        network: &Network,
        run: &Arc<Run>,
        claim: &Claim,
        limits: &Limits,
    ) -> Result<Recording, ReplayFailure> {
        let started = Instant::now();
        let mut trace_bytes = 0;
        let run = with_stack(|| {
            CheckedRun::within(network, run, claim, limits, |step| {
                trace_bytes += trace_step_bytes(step);
                let fits = limits.memory.is_none_or(|memory| trace_bytes <= memory);
                if fits { Ok(()) } else { Err(Stopped::Memory) }
            })
        })?;
        Ok(Recording { run, formula: String::new(), trace_bytes, replay_time: started.elapsed() })
    }

    /// Gives each step in turn, until `take` fails.
    pub(crate) fn each_step<E>(
        &self,
        network: &Network,
        take: impl FnMut(CheckedStep) -> Result<(), E>,
    ) -> Result<(), E> {
        with_stack(|| self.run.steps(network).try_for_each(take))
    }

    /// The number of its steps.
    pub(crate) fn length(&self) -> usize {
        self.run.length()
    }

    /// An estimate of the memory that the recording itself takes.
    pub(crate) fn bytes(&self) -> usize {
        let (steps, last) = (&self.run.run().steps, self.run.last());
        let states = 2
            * (heap_bytes(&last.locations)
                + heap_bytes(&last.variables)
                + heap_bytes(&last.clocks));
        // The names in a state take about as much again as its lists.
        2 * states
            + heap_bytes(steps)
            + steps.iter().map(|step| heap_bytes(&step.edges)).sum::<usize>()
    }
}

/// The memory that a step takes in a [`Trace`](crate::Trace), with all that it points to.
fn trace_step_bytes(step: &CheckedStep) -> usize {
    let CheckedStep { edges, locations, variables, resets, .. } = step;
    let edge_names =
        edges.iter().flat_map(|TraceEdge { process_name, source, target, sync, .. }| {
            [process_name, source, target]
                .into_iter()
                .chain(sync.as_ref().map(|sync| &sync.channel))
        });
    let names = edge_names
        .chain(locations.iter().flat_map(|at| [&at.process_name, &at.location_name]))
        .chain(variables.iter().map(|variable| &variable.name))
        .chain(resets.iter().map(|clock| &clock.name));
    let lists =
        heap_bytes(edges) + heap_bytes(locations) + heap_bytes(variables) + heap_bytes(resets);
    size_of::<TraceStep>()
        + lists
        + names.map(|name| ALLOCATION_OVERHEAD + name.len()).sum::<usize>()
}

fn heap_bytes<T>(list: &Vec<T>) -> usize {
    if list.capacity() == 0 { 0 } else { ALLOCATION_OVERHEAD + list.capacity() * size_of::<T>() }
}
