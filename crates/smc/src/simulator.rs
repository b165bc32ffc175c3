//! The source of runs on this machine.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;

use timedart_code::Program;
use timedart_network::{Limits, Network, StatisticalQuery, Stopped, Word, WrapLog};
use timedart_parser::Diagnostic;

use crate::compile::{CompiledAutomata, CompiledRunQuery, Compiler, ObservationGoal, ProcessPool};
use crate::error::{RunInterruption, RunResult};
use crate::observe::{
    AlwaysObserver, ExtremeObserver, MitlObserver, Observer, PredicateWatch, ReachObserver,
    SeriesObserver,
};
use crate::record::{RecordedRun, Recorder};
use crate::simulation::{DynamicProcessPools, RunGenerator};
use crate::state::RunState;
use crate::workers::{POLL_TIME, STACK_BYTES};
use crate::{Observation, RunOutcome, RunSource, Setting, Settings, objections};

/// The columns of all trajectories of a query together. Each takes at most 128 bytes.
const MOST_COLUMNS: u64 = 1 << 21;

/// The columns that each trajectory gets, however many there are.
const FEWEST_COLUMNS: u64 = 16;

/// A network and a query, compiled. Any number of threads can draw runs from it at once.
pub struct Simulator<'n> {
    network: &'n Network,
    program: Program<'n>,
    automata: CompiledAutomata,
    pools: Vec<ProcessPool>,
    experiments: Vec<CompiledRunQuery<'n>>,
    initial: Vec<Word>,
    settings: Settings,
    /// The most runs whose trajectories are kept.
    kept_runs: u64,
    memory: Option<usize>,
}

impl<'n> Simulator<'n> {
    /// Compiles a faithful network, and a query on it.
    ///
    /// # Errors
    ///
    /// The network's [`objections`].
    pub fn new(
        network: &'n Network,
        query: &'n StatisticalQuery,
        settings: &Settings,
    ) -> Result<Self, Vec<Diagnostic>> {
        let objections = objections(network);
        if !objections.is_empty() {
            return Err(objections);
        }
        let mut compiler = Compiler::new(network, Program::concrete(network));
        Ok(Simulator {
            network,
            experiments: compiler.experiments(&query.question),
            automata: compiler.automata(),
            pools: compiler.pools(),
            program: compiler.finish(),
            initial: network.concrete_initial(),
            settings: settings.clone(),
            kept_runs: settings
                .run_count(query.runs)
                .unwrap_or(1)
                .min(query.wanted_runs().unwrap_or(u64::MAX)),
            memory: None,
        })
    }

    /// Limits the bytes that one run may take to decide a formula of MITL.
    #[must_use]
    pub fn with_memory_for_a_run(self, memory: Option<usize>) -> Self {
        Simulator { memory, ..self }
    }

    /// The places where integer arithmetic has wrapped round in the runs so far.
    pub fn wrap_log(&self) -> &Arc<WrapLog> {
        self.program.wrap_log()
    }

    /// Makes a run again, and writes down its last `most_steps` transitions.
    ///
    /// # Errors
    ///
    /// The limit that was reached first.
    pub fn record(
        &self,
        number: u64,
        most_steps: usize,
        limits: &Limits,
    ) -> Result<RecordedRun, Stopped> {
        let cancel = &AtomicBool::new(false);
        let (sender, receiver) = mpsc::channel();
        let record = move || {
            let mut runner = self.runner(cancel);
            runner.recorder = Some(Recorder::new(self.network, most_steps));
            let error = match self.observe(&mut runner, number).map_err(|it| *it) {
                Ok(_) => None,
                Err(RunInterruption::Error(error)) => Some(error),
                Err(RunInterruption::Cancelled) => return,
            };
            if let Some(recorder) = runner.recorder {
                _ = sender.send(recorder.finish(&runner.state, error));
            }
        };
        thread::scope(|scope| {
            let builder = thread::Builder::new().stack_size(STACK_BYTES);
            builder.spawn_scoped(scope, record).map_err(|_| Stopped::Memory)?;
            loop {
                match receiver.recv_timeout(POLL_TIME) {
                    Ok(run) => return Ok(run),
                    Err(RecvTimeoutError::Timeout) => {
                        limits.poll().inspect_err(|_| cancel.store(true, Relaxed))?
                    }
                    Err(RecvTimeoutError::Disconnected) => {
                        panic!("the recording thread has panicked")
                    }
                }
            }
        })
    }

    fn runner<'p>(&'p self, cancel: &'p AtomicBool) -> RunGenerator<'p> {
        let (evaluator, permanent) = (self.program.evaluator(cancel), self.automata.permanent);
        let state = RunState::new(self.network, &self.initial, permanent, evaluator);
        let follows_processes = self.experiments.iter().any(|it| it.goal.follows_processes());
        let population = DynamicProcessPools::new(&self.pools, !follows_processes);
        RunGenerator::new(&self.automata, population, state, &self.settings, cancel)
    }

    fn observe<'p>(&'p self, runner: &mut RunGenerator<'p>, number: u64) -> RunResult<Observation> {
        let CompiledRunQuery { limit, goal } =
            &self.experiments[(number % self.experiments.len() as u64) as usize];
        let observer: &mut dyn Observer<'p> = match goal {
            ObservationGoal::Reach { hold, reach } => &mut ReachObserver {
                hold: hold.as_ref().map(PredicateWatch::new),
                reach: PredicateWatch::new(reach),
            },
            ObservationGoal::Always(claim) => &mut AlwaysObserver(PredicateWatch::new(claim)),
            ObservationGoal::Mitl(formula, predicates) => {
                let predicates = predicates.iter().map(PredicateWatch::new).collect();
                &mut MitlObserver::new(formula, predicates, self.memory)
            }
            ObservationGoal::Extreme(extreme, quantity) => {
                &mut ExtremeObserver::new(*extreme, quantity, limit.sampling_step(&self.settings))
            }
            ObservationGoal::Series { quantities, filter } => &mut SeriesObserver::new(
                quantities,
                filter.as_ref().map(PredicateWatch::new),
                limit,
                limit.sampling_step(&self.settings),
                self.columns(quantities.len()),
            ),
        };
        runner.run(number, limit, observer).or_else(|interruption| match *interruption {
            RunInterruption::Error(_) => observer.verdict_so_far().ok_or(interruption),
            RunInterruption::Cancelled => Err(interruption),
        })
    }

    /// The width of the plot that each trajectory is thinned for.
    fn columns(&self, expressions: usize) -> usize {
        let share = MOST_COLUMNS / self.kept_runs.saturating_mul(expressions as u64).max(1);
        let resolution = self.settings.get(Setting::Resolution) as u64;
        resolution.min(share).max(FEWEST_COLUMNS) as usize
    }
}

impl RunSource for Simulator<'_> {
    fn runs(&self, numbers: Range<u64>, cancel: &AtomicBool) -> Vec<RunOutcome> {
        let mut runner = self.runner(cancel);
        let mut outcomes = Vec::new();
        for number in numbers {
            let observation = match self.observe(&mut runner, number).map_err(|it| *it) {
                Ok(observation) => observation,
                Err(RunInterruption::Error(_)) => Observation::Failed,
                Err(RunInterruption::Cancelled) => break,
            };
            let is_fatal = observation.is_fatal();
            outcomes.push(RunOutcome { transitions: runner.transitions, observation });
            if is_fatal {
                break;
            }
        }
        outcomes
    }
}

impl fmt::Debug for Simulator<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Simulator").field("settings", &self.settings).finish_non_exhaustive()
    }
}
