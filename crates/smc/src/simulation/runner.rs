//! The loop of a run: delays and transitions in turn, until the bound or the observer ends it.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::flow::ActiveRateEquations;
use super::integrator::Integrator;
use super::population::DynamicProcessPools;
use super::race::{DelayRace, RaceResult};
use super::transition::Transition;
use crate::compile::{CompiledAutomata, RunLimit};
use crate::condition::ConditionResults;
use crate::error::{MOST_TRANSITIONS_AT_ONCE, RunError, RunInterruption, RunResult};
use crate::observe::{NextObservation, ObservedState, Observer, PredicateWatch};
use crate::record::Recorder;
use crate::signature::CellSignature;
use crate::state::RunState;
use crate::time::{earlier, has_come, later};
use crate::{Observation, Setting, Settings};

/// Time that grows by less than this share of itself counts as standing still.
const NEGLIGIBLE_TIME: f64 = 1e-6;

/// Makes runs on one thread, one after another.
pub(crate) struct RunGenerator<'p> {
    pub(crate) state: RunState<'p>,
    /// The transitions of the present run.
    pub(crate) transitions: u64,
    pub(crate) recorder: Option<Recorder<'p>>,
    automata: &'p CompiledAutomata,
    settings: &'p Settings,
    cancel: &'p AtomicBool,
    population: DynamicProcessPools<'p>,
    race: DelayRace<'p>,
    flows: ActiveRateEquations<'p>,
    integrator: Integrator,
    transition: Transition<'p>,
    found: ConditionResults<'p>,
    /// What the latest step may have changed.
    changed: CellSignature,
    /// When time last advanced by more than a negligible amount.
    last_progress: f64,
    /// The number of transitions beyond which the run is Zeno, unless time advances again.
    zeno_threshold: u64,
    /// False under a bound on steps, which ends the run even if time stands still.
    may_be_zeno: bool,
}

impl<'p> RunGenerator<'p> {
    pub(crate) fn new(
        automata: &'p CompiledAutomata,
        population: DynamicProcessPools<'p>,
        state: RunState<'p>,
        settings: &'p Settings,
        cancel: &'p AtomicBool,
    ) -> Self {
        RunGenerator {
            race: DelayRace::new(automata, &state),
            state,
            population,
            transitions: 0,
            recorder: None,
            automata,
            settings,
            cancel,
            flows: ActiveRateEquations::new(automata),
            integrator: Integrator::new(settings.get(Setting::Discretization)),
            transition: Transition::new(automata),
            found: ConditionResults::default(),
            changed: CellSignature::ALL,
            last_progress: 0.0,
            zeno_threshold: 0,
            may_be_zeno: true,
        }
    }

    /// Makes the run with this number.
    pub(crate) fn run(
        &mut self,
        number: u64,
        limit: &'p RunLimit,
        observer: &mut dyn Observer<'p>,
    ) -> RunResult<Observation> {
        self.start(number, limit)?;
        let mut bounded_clock = match limit {
            RunLimit::Clock(_, within) => Some(PredicateWatch::new(within)),
            _ => None,
        };
        let mut position = 0.0;
        loop {
            let (state, found) = (&mut self.state, &mut self.found);
            let mut observed = ObservedState { state, found, changed: self.changed, position };
            let mut end = f64::INFINITY;
            if let Some(watch) = &mut bounded_clock {
                // A state in which the clock has jumped past its bound is no part of the run.
                let Some(until) = watch.update(&mut observed)?.holds_until() else { break };
                end = until;
            }
            position = match *limit {
                RunLimit::Clock(clock, _) => observed.state.clock(clock),
                RunLimit::Steps(_) => self.transitions as f64,
                RunLimit::Time(_) | RunLimit::Open => observed.state.now,
            };
            observed.position = position;
            let mut next = match observer.observe(&mut observed)? {
                ControlFlow::Break(observation) => return Ok(observation),
                ControlFlow::Continue(next) => next,
            };
            match *limit {
                RunLimit::Steps(most) if self.transitions == most => break,
                RunLimit::Time(time) => end = time,
                _ => next.reads = CellSignature::ALL,
            }
            if self.advance(end, &next)?.is_break() {
                if let RunLimit::Time(_) = limit {
                    position = self.state.now;
                }
                break;
            }
        }
        observer.finish(position)
    }

    fn start(&mut self, number: u64, limit: &RunLimit) -> RunResult<()> {
        self.race.forget_run(&self.state);
        self.flows.forget_run(&self.state);
        self.integrator.restart(limit.sampling_step(self.settings));
        self.state.restart(self.settings.seed, number);
        self.population.restart();
        self.transitions = 0;
        self.last_progress = 0.0;
        self.zeno_threshold = MOST_TRANSITIONS_AT_ONCE;
        self.may_be_zeno = !matches!(limit, RunLimit::Steps(_));
        self.changed = CellSignature::ALL;
        self.state.update(&self.automata.setup)?;
        self.population.update(&[], &mut self.changed, &mut self.state)?;
        if let Some(recorder) = &mut self.recorder {
            recorder.start(&self.state.words);
        }
        let RunGenerator { race, changed, flows, state, found, .. } = self;
        race.after_transition(&[], changed, flows, state, found)
    }

    /// Takes transitions and delays until the observer must see the state. Breaks if the run is
    /// over, because it has reached the time `end` or nothing will ever happen again.
    #[inline]
    fn advance(&mut self, end: f64, next: &NextObservation) -> RunResult<ControlFlow<()>> {
        loop {
            if self.cancel.load(Relaxed) {
                return Err(Box::new(RunInterruption::Cancelled));
            }
            match self.race.run(&mut self.state, &mut self.found)? {
                RaceResult::Output(output) => {
                    self.transition.complete(output, &mut self.state, &mut self.found)?
                }
                RaceResult::NoOutput => continue,
                _ if has_come(end, self.state.now) => return Ok(ControlFlow::Break(())),
                RaceResult::Blocked => self.force_transition()?,
                RaceResult::WaitUntil(due) => {
                    let target = earlier(due, earlier(end, next.at));
                    if target == f64::INFINITY && self.found.nonlinear.is_empty() {
                        return Ok(ControlFlow::Break(()));
                    }
                    self.delay(earlier(target, next.sample))?;
                    if has_come(next.at, self.state.now) || self.changed.meets(next.reads) {
                        return Ok(ControlFlow::Continue(()));
                    }
                    continue;
                }
            }
            self.take_transition()?;
            if self.changed.meets(next.reads) {
                return Ok(ControlFlow::Continue(()));
            }
        }
    }

    /// Lets time pass until `target`, or for one step of the integrator if that is needed.
    #[inline]
    fn delay(&mut self, target: f64) -> RunResult<()> {
        let (state, found) = (&mut self.state, &mut self.found);
        self.changed = CellSignature::DELAY;
        if self.flows.differential.is_empty() && found.nonlinear.is_empty() {
            state.move_to(target);
            return Ok(());
        }
        self.changed |= CellSignature::INTEGRATION;
        self.integrator.advance(target, &self.flows.differential, &found.nonlinear, state)?;
        self.race.after_integration(state, found)
    }

    #[inline]
    fn take_transition(&mut self) -> RunResult<()> {
        let RunGenerator { transition, race, changed, flows, state, found, .. } = self;
        if let Some(recorder) = &mut self.recorder {
            recorder.begin_step(state, transition.edges.iter().map(|edge| edge.id));
        }
        *changed = transition.take(state)?;
        if self.population.has_pools() {
            self.population.update(&transition.edges, changed, state)?;
        }
        self.transitions += 1;
        if let Some(recorder) = &mut self.recorder {
            recorder.end_step(&state.words);
        }
        race.after_transition(&transition.edges, changed, flows, state, found)?;
        self.check_progress()
    }

    /// Chooses a transition where time cannot pass, and no process that may move has drawn a delay
    /// of 0. Any process with an enabled output then moves early. While some process is committed,
    /// that must be a send which a committed process receives.
    #[cold]
    fn force_transition(&mut self) -> RunResult<()> {
        let (state, found) = (&mut self.state, &mut self.found);
        let mut candidates = Vec::new();
        for outputs in self.race.all_enabled(state, found)? {
            let mut transitions = Vec::new();
            for output in outputs {
                self.transition.complete(output, state, found)?;
                let (edges, committed) = (&self.transition.edges, self.race.committed());
                if committed.is_empty()
                    || edges.iter().any(|it| committed.contains(&it.process.index()))
                {
                    transitions.push(edges.clone());
                }
            }
            if !transitions.is_empty() {
                candidates.push(transitions);
            }
        }
        if candidates.is_empty() {
            return Err(self.race.time_lock(state).into());
        }
        let mut transitions = candidates.swap_remove(state.choose(candidates.len()));
        self.transition.edges = transitions.swap_remove(state.choose(transitions.len()));
        Ok(())
    }

    /// Fails if the run has taken too many transitions in next to no time.
    #[inline]
    fn check_progress(&mut self) -> RunResult<()> {
        let now = self.state.now;
        if now - self.last_progress > NEGLIGIBLE_TIME * later(now, 1.0) {
            self.last_progress = now;
            self.zeno_threshold = self.transitions + MOST_TRANSITIONS_AT_ONCE;
        } else if self.transitions > self.zeno_threshold && self.may_be_zeno {
            return Err(RunError::Zeno(self.transition.edges[0].id).into());
        }
        Ok(())
    }
}
