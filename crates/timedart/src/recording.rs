//! Checks the run behind an answer within the limits of its query, and keeps it small.
//!
//! A [`Trace`] spells out every name at every step, and takes ten times the memory of the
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
use crate::{Ending, Options, Statistics, Trace, TraceEdge, TraceStep};

/// A run that is checked this quickly is kept even once the time is up.
const GRACE: Duration = Duration::from_millis(200);

/// Checking a run and then writing it takes about this many times as long as checking it.
const PASSES: u32 = 8;

/// What the allocator takes for a block, beyond its contents.
const BLOCK: usize = 24;

/// A run that has passed its replay.
#[derive(Clone, Debug)]
pub(crate) struct Recording {
    pub(crate) run: CheckedRun,
    /// The query that it answers. It is empty for a simulation or an exploration.
    pub(crate) formula: String,
    /// The memory that it would take as a [`Trace`].
    pub(crate) unfolded_bytes: usize,
    /// How long one replay takes.
    pub(crate) replay_time: Duration,
}

/// Checks runs within the limits of a session.
pub(crate) struct Recorder {
    pub(crate) options: Options,
    started: Instant,
    /// Whether answers get only a [`Recording`], and no [`Trace`].
    pub(crate) folds: bool,
}

/// The two forms in which an answer holds its run.
type Kept = (Option<Trace>, Option<Box<Recording>>);

impl Recorder {
    pub(crate) fn new(options: &Options) -> Recorder {
        Recorder { options: options.clone(), started: Instant::now(), folds: false }
    }

    /// Replays the run that a search found, unless that would pass a limit.
    pub(crate) fn record(
        &self,
        network: &Network,
        formula: &str,
        Witness { run, claim }: Witness,
        search: &Statistics,
    ) -> Result<Kept, ReplayFailure> {
        let recording = Recording::check(network, &Arc::new(run), &claim, &self.limits(search))?;
        Ok(self.keep(network, Recording { formula: formula.trim().to_owned(), ..recording }))
    }

    /// Replays as much of a run as the limits allow, and tells which of them has cut it.
    pub(crate) fn record_start(
        &self,
        network: &Network,
        Witness { run, mut claim }: Witness,
        search: &Statistics,
    ) -> Result<(Kept, Option<Limit>), ReplayError> {
        let mut run = Arc::new(run);
        let mut limits = self.limits(search);
        let mut cut = None;
        loop {
            match Recording::check(network, &run, &claim, &limits) {
                Ok(recording) => return Ok((self.keep(network, recording), cut)),
                Err(ReplayFailure::Mismatch(mismatch)) => return Err(mismatch),
                Err(ReplayFailure::Stopped { limit, steps }) => {
                    let run = Arc::make_mut(&mut run);
                    run.steps.truncate(steps);
                    run.final_delay = 0;
                    run.ending = Ending::Reached;
                    claim = Claim::Reaches(Condition::TRUE);
                    limits = Limits::default();
                    cut = Some(self.blamed(limit, search));
                }
            }
        }
    }

    fn keep(&self, network: &Network, recording: Recording) -> Kept {
        let trace = (!self.folds).then(|| with_stack(|| recording.run.to_trace(network)));
        (trace, Some(Box::new(recording)))
    }

    /// The limits of a replay that starts now. Its memory is that of the whole trace.
    fn limits(&self, search: &Statistics) -> Limits {
        let Options { interrupt, memory, .. } = &self.options;
        let is_late = interrupt.load(Ordering::Relaxed);
        let time = if is_late { GRACE } else { GRACE.max(self.time_left(search) / PASSES) };
        let left = |memory: usize| memory.saturating_sub(search.bytes as usize).max(memory / 8);
        Limits {
            deadline: Instant::now().checked_add(time),
            interrupt: (!is_late).then(|| interrupt.clone()),
            memory: memory.filter(|_| !self.folds).map(left),
        }
    }

    /// The limit behind the end of a replay, for a run that this search has found.
    pub(crate) fn blamed(&self, limit: Stopped, search: &Statistics) -> Limit {
        let total_left =
            self.options.total_timeout.map(|total| total.saturating_sub(self.started.elapsed()));
        let own_left = self.options.timeout.map(|own| own.saturating_sub(search.elapsed * 2));
        match limit {
            // After an interrupt a replay has only its grace, so running out of that is no timeout.
            _ if self.options.interrupt.load(Ordering::Relaxed) => Limit::Interrupt,
            Stopped::Time
                if total_left.is_some_and(|total| own_left.is_none_or(|own| total < own)) =>
            {
                Limit::TotalTime
            }
            _ => limit.into(),
        }
    }

    fn time_left(&self, search: &Statistics) -> Duration {
        let left =
            |limit: Option<Duration>, spent| limit.unwrap_or(Duration::MAX).saturating_sub(spent);
        // The search for the run was about as long as that for the verdict.
        left(self.options.timeout, search.elapsed * 2)
            .min(left(self.options.total_timeout, self.started.elapsed()))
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
        let mut unfolded_bytes = 0;
        let run = with_stack(|| {
            CheckedRun::within(network, run, claim, limits, |step| {
                unfolded_bytes += bytes(step);
                let fits = limits.memory.is_none_or(|memory| unfolded_bytes <= memory);
                if fits { Ok(()) } else { Err(Stopped::Memory) }
            })
        })?;
        Ok(Recording {
            run,
            formula: String::new(),
            unfolded_bytes,
            replay_time: started.elapsed(),
        })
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

    /// About the memory that it takes as it is.
    pub(crate) fn bytes(&self) -> usize {
        let (steps, last) = (&self.run.run().steps, self.run.last());
        let states = 2 * (block(&last.locations) + block(&last.variables) + block(&last.clocks));
        // The names in a state take about as much again as its lists.
        2 * states + block(steps) + steps.iter().map(|step| block(&step.edges)).sum::<usize>()
    }
}

/// The memory that a step takes in a [`Trace`], with all that it points to.
fn bytes(step: &CheckedStep) -> usize {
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
    let lists = block(edges) + block(locations) + block(variables) + block(resets);
    size_of::<TraceStep>() + lists + names.map(|name| BLOCK + name.len()).sum::<usize>()
}

fn block<T>(list: &Vec<T>) -> usize {
    if list.capacity() == 0 { 0 } else { BLOCK + list.capacity() * size_of::<T>() }
}
