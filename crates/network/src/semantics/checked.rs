//! A run that has passed its replay.

use std::ops::ControlFlow;
use std::sync::Arc;

use super::named::{TraceEdge, TraceState};
use super::replay_error::{ReplayError, ReplayFailure};
use super::run_check::{Claim, follow};
use super::state::{ConcreteState, Semantics};
use super::step::{CheckedStep, Delay, TakenAction, named_steps};
use crate::{Ending, Limits, Network, Run, Stopped, Time};

/// A run whose delays, actions, ending and claim have been checked in dense time.
///
/// It keeps only the delay and the edges of each step. Names and values would take ten times the
/// memory, so [`CheckedRun::steps`] works them out again, one step at a time. Every method must be
/// given the network that the run was checked on.
///
/// ```
/// use timedart_network::{CheckedRun, Claim, Condition, Ending, Network, Run};
///
/// let network = Network::default();
/// let run = Run { ticks_per_unit: 2, steps: vec![], final_delay: 7, ending: Ending::Deadlock };
/// let run = CheckedRun::new(&network, run, &Claim::Reaches(Condition::TRUE))?;
/// assert_eq!(run.final_delay().length.to_string(), "7/2");
/// assert!(run.shows_deadlock() && run.steps(&network).next().is_none());
/// # Ok::<(), timedart_network::ReplayError>(())
/// ```
#[derive(Clone, Debug)]
pub struct CheckedRun {
    pub(super) run: Arc<Run>,
    /// The state after the final delay.
    pub(super) end: ConcreteState,
    initial: TraceState,
    last: TraceState,
    final_delay: Delay,
    faulty_edges: Vec<TraceEdge>,
    shows_deadlock: bool,
}

impl CheckedRun {
    /// Checks a run, and what it is claimed to show.
    ///
    /// # Errors
    /// The first thing that is wrong with it.
    pub fn new(network: &Network, run: Run, claim: &Claim) -> Result<CheckedRun, ReplayError> {
        let mut semantics = Semantics::new(network, run.ticks_per_unit);
        let go_on = |_: &mut Semantics, _: TakenAction| {
            ControlFlow::<std::convert::Infallible>::Continue(())
        };
        let ControlFlow::Continue(entered) = follow(&mut semantics, &run, claim, go_on)?;
        Ok(CheckedRun::conclude(semantics, Arc::new(run), claim, &entered))
    }

    /// Like [`CheckedRun::new`], but gives up at a deadline or an interrupt, even inside a
    /// function. `inspect` sees each step, and may stop the replay too.
    ///
    /// # Errors
    /// What is wrong with the run, or the limit that was met.
    pub fn within(
        network: &Network,
        run: &Arc<Run>,
        claim: &Claim,
        limits: &Limits,
        mut inspect: impl FnMut(&CheckedStep) -> Result<(), Stopped>,
    ) -> Result<CheckedRun, ReplayFailure> {
        let mut semantics = Semantics::new(network, run.ticks_per_unit);
        semantics.machine.limits = Some(limits);
        let mut steps = 0;
        let followed = follow(&mut semantics, run, claim, |semantics, taken| {
            if let Err(limit) = limits.poll().and_then(|()| inspect(&semantics.named_step(taken))) {
                return ControlFlow::Break(limit);
            }
            steps += 1;
            ControlFlow::Continue(())
        });
        let checked = match followed {
            Ok(ControlFlow::Continue(entered)) => {
                Ok(CheckedRun::conclude(semantics, run.clone(), claim, &entered))
            }
            Ok(ControlFlow::Break(limit)) => Err(ReplayFailure::Stopped { limit, steps }),
            Err(mismatch) => Err(ReplayFailure::Mismatch(mismatch)),
        };
        // Code that a limit has stopped looks like an endless loop, so its results mean nothing.
        limits.poll().map_err(|limit| ReplayFailure::Stopped { limit, steps })?;
        checked
    }

    /// `entered` is the state after the last action.
    fn conclude(
        mut semantics: Semantics,
        run: Arc<Run>,
        claim: &Claim,
        entered: &ConcreteState,
    ) -> CheckedRun {
        let end = semantics.delayed(entered, run.final_delay);
        let duration = run.steps.iter().map(|step| step.delay).sum::<Time>() + run.final_delay;
        let is_about_deadlock = run.ending == Ending::Deadlock
            || matches!(claim, Claim::Reaches(target) if target.mentions_deadlock());
        CheckedRun {
            initial: semantics.named_state(&semantics.initial(), 0),
            last: semantics.named_state(&end, duration),
            final_delay: semantics.named_delay(entered, run.final_delay),
            faulty_edges: semantics.named_edges(run.faulty_edges(), &end),
            shows_deadlock: is_about_deadlock && semantics.is_deadlock(end.now()) == Ok(true),
            end,
            run,
        }
    }

    /// The delays and edges as they were proposed.
    pub fn run(&self) -> &Run {
        &self.run
    }

    /// The number of the run's actions.
    pub fn length(&self) -> usize {
        self.run.steps.len()
    }

    /// The initial state.
    pub fn initial(&self) -> &TraceState {
        &self.initial
    }

    /// Each action, with the delay before it.
    pub fn steps<'a>(&'a self, network: &'a Network) -> impl Iterator<Item = CheckedStep> + 'a {
        named_steps(network, &self.run)
    }

    /// The delay after the last action.
    pub fn final_delay(&self) -> &Delay {
        &self.final_delay
    }

    /// The state after the final delay.
    pub fn last(&self) -> &TraceState {
        &self.last
    }

    /// What happens then.
    pub fn ending(&self) -> &Ending {
        &self.run.ending
    }

    /// The edges of an [`Ending::Fault`]. Otherwise none.
    pub fn faulty_edges(&self) -> &[TraceEdge] {
        &self.faulty_edges
    }

    /// Whether the run's ending or its claim is about deadlock, and its last state is one.
    pub fn shows_deadlock(&self) -> bool {
        self.shows_deadlock
    }
}
