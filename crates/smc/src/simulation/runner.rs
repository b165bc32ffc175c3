//! The loop of a run: delays and transitions in turn, until the bound or the observer ends it.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::flow::Flows;
use super::integrator::Integrator;
use super::population::Population;
use super::race::{Race, choose};
use super::transition::Transition;
use crate::compile::{Automata, Limit};
use crate::condition::Findings;
use crate::error::{Interruption, MOST_TRANSITIONS_AT_ONCE, RunError, RunResult};
use crate::observe::{Moment, Observer, PredicateWatch};
use crate::record::Recorder;
use crate::signature::Signature;
use crate::state::RunState;
use crate::time::has_come;
use crate::{Observation, Setting, Settings};

/// Time that grows by less than this share of itself counts as standing still.
const NEGLIGIBLE_TIME: f64 = 1e-6;

/// Makes runs on one thread, one after another.
pub(crate) struct Runner<'p> {
    pub(crate) state: RunState<'p>,
    /// The transitions of the present run.
    pub(crate) transitions: u64,
    pub(crate) recorder: Option<Recorder<'p>>,
    automata: &'p Automata,
    settings: &'p Settings,
    cancel: &'p AtomicBool,
    population: Population<'p>,
    race: Race<'p>,
    flows: Flows<'p>,
    integrator: Integrator,
    transition: Transition<'p>,
    found: Findings<'p>,
    /// When time last made real progress, and the number of transitions by then.
    last_progress: (f64, u64),
}

impl<'p> Runner<'p> {
    pub(crate) fn new(
        automata: &'p Automata,
        population: Population<'p>,
        state: RunState<'p>,
        settings: &'p Settings,
        cancel: &'p AtomicBool,
    ) -> Self {
        Runner {
            race: Race::new(automata, &state),
            state,
            population,
            transitions: 0,
            recorder: None,
            automata,
            settings,
            cancel,
            flows: Flows::new(automata),
            integrator: Integrator::new(settings.get(Setting::Discretization)),
            transition: Transition::new(automata),
            found: Findings::default(),
            last_progress: (0.0, 0),
        }
    }

    /// Makes the run with this number.
    pub(crate) fn run(
        &mut self,
        number: u64,
        limit: &'p Limit,
        observer: &mut dyn Observer<'p>,
    ) -> RunResult<Observation> {
        self.integrator.restart(limit.sampling_step(self.settings));
        let mut changed = self.start(number)?;
        let mut bounded_clock = match limit {
            Limit::Clock(_, within) => Some(PredicateWatch::new(within)),
            _ => None,
        };
        let mut position = 0.0;
        loop {
            let mut moment =
                Moment { state: &mut self.state, found: &mut self.found, changed, position };
            let mut end = f64::INFINITY;
            if let Some(watch) = &mut bounded_clock {
                // A state in which the clock has jumped past its bound is no part of the run.
                let Some(until) = watch.update(&mut moment)?.holds_until() else { break };
                end = until;
            }
            position = match *limit {
                Limit::Clock(clock, _) => moment.state.clock(clock),
                Limit::Steps(_) => self.transitions as f64,
                Limit::Time(_) | Limit::Open => moment.state.now,
            };
            moment.position = position;
            let wake = match observer.look(&mut moment)? {
                ControlFlow::Break(observation) => return Ok(observation),
                ControlFlow::Continue(wake) => wake,
            };
            match *limit {
                Limit::Steps(most) if self.transitions == most => break,
                Limit::Time(time) => end = time,
                _ => {}
            }
            let Some(written) = self.step(end, wake.at, wake.sample)? else { break };
            changed = written;
            if changed.meets(Signature::TRANSITION) && !matches!(limit, Limit::Steps(_)) {
                self.check_progress()?;
            }
        }
        observer.finish(position)
    }

    fn start(&mut self, number: u64) -> RunResult<Signature> {
        self.state.restart(self.settings.seed, number);
        self.population.restart();
        self.race.restart();
        self.flows.restart();
        self.transitions = 0;
        self.last_progress = (0.0, 0);
        self.state.update(&self.automata.setup)?;
        self.population.update(&[], &mut self.state)?;
        if let Some(recorder) = &mut self.recorder {
            recorder.start(&self.state.words);
        }
        self.found.curved.clear();
        self.race.after_transition(
            Signature::ALL,
            &mut self.flows,
            &mut self.state,
            &mut self.found,
        )
    }

    /// Takes one transition, or lets time pass up to the next moment of interest. Returns what may
    /// have changed besides time, or `None` if the run is over.
    ///
    /// The observer must see the state at `wake`. It would like to at `sample`, if the run goes on.
    #[inline]
    fn step(&mut self, end: f64, wake: f64, sample: f64) -> RunResult<Option<Signature>> {
        let now = self.state.now;
        let schedule = loop {
            if self.cancel.load(Relaxed) {
                return Err(Box::new(Interruption::Cancelled));
            }
            let schedule = self.race.schedule(&mut self.state, &mut self.found)?;
            if !has_come(schedule.next_move, now) {
                break schedule;
            }
            if let Some(output) = self.race.pick(&mut self.state, &mut self.found)? {
                self.transition.complete(output, &mut self.state, &mut self.found)?;
                return self.take_transition().map(Some);
            }
        };
        if has_come(end, now) {
            return Ok(None);
        }
        if has_come(schedule.deadline, now) {
            self.force_transition()?;
            return self.take_transition().map(Some);
        }
        let target = schedule.next_move.min(schedule.deadline).min(end).min(wake);
        if target == f64::INFINITY && self.found.curved.is_empty() {
            return Ok(None);
        }
        self.delay(target.min(sample)).map(Some)
    }

    fn delay(&mut self, target: f64) -> RunResult<Signature> {
        let (state, found) = (&mut self.state, &mut self.found);
        if self.flows.differential.is_empty() && found.curved.is_empty() {
            state.move_to(target);
            return Ok(Signature::NONE);
        }
        self.integrator.advance(target, &self.flows.differential, &found.curved, state)?;
        found.curved.clear();
        self.race.after_integration(state, found)?;
        Ok(Signature::INTEGRATION)
    }

    #[inline]
    fn take_transition(&mut self) -> RunResult<Signature> {
        if let Some(recorder) = &mut self.recorder {
            recorder.begin_step(&self.state, self.transition.edges.iter().map(|edge| edge.id));
        }
        let mut written = self.transition.take(&mut self.state)?;
        written |= self.population.update(&self.transition.edges, &mut self.state)?;
        self.transitions += 1;
        if let Some(recorder) = &mut self.recorder {
            recorder.end_step(&self.state.words);
        }
        self.found.curved.clear();
        self.race.after_transition(written, &mut self.flows, &mut self.state, &mut self.found)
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
            return Err(self.race.time_lock().into());
        }
        let mut transitions = candidates.swap_remove(choose(candidates.len(), state));
        self.transition.edges = transitions.swap_remove(choose(transitions.len(), state));
        Ok(())
    }

    #[inline]
    fn check_progress(&mut self) -> RunResult<()> {
        let (now, (then, transitions)) = (self.state.now, self.last_progress);
        if now - then > NEGLIGIBLE_TIME * now.max(1.0) {
            self.last_progress = (now, self.transitions);
        } else if self.transitions - transitions > MOST_TRANSITIONS_AT_ONCE {
            return Err(RunError::Zeno(self.transition.edges[0].id).into());
        }
        Ok(())
    }
}
