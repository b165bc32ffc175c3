//! Checks a proposed run, and what it is claimed to show.

use std::ops::ControlFlow;

use super::EvalResult;
use super::action::Successor;
use super::delay::SweepEnd;
use super::replay_error::{Mismatch, ReplayError, ReplayFailure, RunPart};
use super::state::{ConcreteState, DelayedState, FOR_EVER, Semantics};
use super::step::{CheckedStep, TakenAction};
use crate::{Condition, EdgeId, Ending, Limits, Network, Run, RunStep, Time, Word};

/// The most ticks in a run or in a 32-bit bound. Sums of a few of them, in half ticks, still fit.
pub(super) const MAX_TICKS: Time = 1 << 122;

/// The most ticks to a time unit for which a 32-bit bound is within [`MAX_TICKS`].
pub(super) const MAX_TICKS_PER_UNIT: Time = MAX_TICKS >> 31;

/// Checks a run and keeps nothing of it. Each step goes to `take`, which may break the replay off.
///
/// # Errors
/// The first thing that is wrong with the run, or the deadline or interrupt of `limits`, which is
/// heeded even inside a function.
pub fn replay_within<B>(
    network: &Network,
    run: &Run,
    claim: &Claim,
    limits: &Limits,
    mut take: impl FnMut(CheckedStep) -> ControlFlow<B>,
) -> Result<ControlFlow<B>, ReplayFailure> {
    let mut semantics = Semantics::new(network, run.ticks_per_unit);
    semantics.machine.limits = Some(limits);
    let mut steps = 0;
    let followed = follow(&mut semantics, run, claim, |it, taken| {
        steps += 1;
        take(it.named_step(taken))
    });
    // Code that a limit has stopped looks like an endless loop, so its results mean nothing.
    limits.poll().map_err(|limit| ReplayFailure::Stopped { limit, steps })?;
    Ok(followed.map_err(ReplayFailure::Mismatch)?.map_continue(drop))
}

/// Checks every delay and action of a run, its ending and the claim. It gives the state after the
/// last action, unless `take` breaks it off.
pub(super) fn follow<B>(
    semantics: &mut Semantics,
    run: &Run,
    claim: &Claim,
    mut take: impl FnMut(&mut Semantics, TakenAction) -> ControlFlow<B>,
) -> Result<ControlFlow<B, ConcreteState>, ReplayError> {
    check_form(semantics.network, run, claim).map_err(|why| why.at(RunPart::Whole))?;
    let state = semantics.initial();
    let monitor = ClaimMonitor { claim, triggered: false, is_final_part: false };
    let mut replay = Replay { run, semantics, state, time: 0, monitor, loop_state: None };
    for (index, step) in run.steps.iter().enumerate() {
        let action = replay.check_step(index).map_err(|why| why.at(RunPart::Step(index)))?;
        let taken = TakenAction {
            delay: step.delay,
            time: replay.time,
            from: &replay.state,
            action: &action,
        };
        if let ControlFlow::Break(why) = take(replay.semantics, taken) {
            return Ok(ControlFlow::Break(why));
        }
        replay.state = action.point;
    }
    let entered = replay.state.clone();
    replay.finish().map_err(|why| why.at(RunPart::End))?;
    Ok(ControlFlow::Continue(entered))
}

/// What a run is said to show.
#[derive(Clone, Debug, PartialEq)]
pub enum Claim {
    /// Its last state satisfies the condition.
    Reaches(Condition),
    /// It is a maximal path, and the condition holds at every instant of it.
    Stays(Condition),
    /// It is a maximal path on which, from some instant with `trigger`, `stays` always holds.
    StaysAfter {
        /// What holds at that instant.
        trigger: Condition,
        /// What holds then and ever after.
        stays: Condition,
    },
    /// It ends in a run-time error.
    Faults,
}

struct Replay<'a, 'n> {
    run: &'a Run,
    semantics: &'a mut Semantics<'n>,
    state: ConcreteState,
    time: Time,
    monitor: ClaimMonitor<'a>,
    /// The discrete state where the run's loop starts, once that is reached.
    loop_state: Option<Vec<Word>>,
}

/// Checks a claim that is about every instant of a path.
struct ClaimMonitor<'a> {
    claim: &'a Claim,
    /// Whether `stays` has held since an instant with the trigger.
    triggered: bool,
    /// Whether the replay has reached the part of the run that lasts for ever: its loop, or the
    /// wait after its last step. Before that, `stays` may fail, since a later trigger can still
    /// start the claim afresh.
    is_final_part: bool,
}

impl Replay<'_, '_> {
    /// Checks a step's delay and action, and stops just before the action.
    fn check_step(&mut self, index: usize) -> Result<Successor, Mismatch> {
        let RunStep { delay, edges } = &self.run.steps[index];
        self.delay(*delay)?;
        if matches!(self.run.ending, Ending::Loop { start, .. } if start == index) {
            self.loop_state = Some(self.state.discrete.clone());
            self.monitor.is_final_part = true;
        }
        self.semantics.admit(edges, &self.state)?;
        self.semantics.update(edges, &self.state)?;
        let successor = self.semantics.successor(edges.clone(), &self.state);
        match self.semantics.invariants_hold(self.state.now()) {
            Ok(true) => {}
            Ok(false) => return Err(Mismatch::TargetInvariant),
            Err(_) if index + 1 == self.run.steps.len() && ends_abruptly(self.run) => {}
            Err(fault) => return Err(fault.into()),
        }
        Ok(successor)
    }

    fn delay(&mut self, ticks: Time) -> Result<(), Mismatch> {
        let monitor =
            |semantics: &mut Semantics, now: DelayedState| self.monitor.fails(semantics, now);
        match self.semantics.sweep(self.state.now(), ticks, monitor)? {
            SweepEnd::Elapsed => {}
            SweepEnd::Found => return Err(Mismatch::NotKept),
            SweepEnd::Invariant(_) => return Err(Mismatch::Invariant),
            SweepEnd::Urgent(_) => return Err(Mismatch::Urgent),
        }
        self.state = self.semantics.delayed(&self.state, ticks);
        self.time += ticks;
        Ok(())
    }

    fn finish(&mut self) -> Result<(), Mismatch> {
        if ends_abruptly(self.run) {
            return Ok(());
        }
        self.delay(self.run.final_delay)?;
        match self.monitor.claim {
            Claim::Reaches(target) => {
                require(self.semantics.holds(target, &self.state)?, Mismatch::NotReached)?
            }
            Claim::StaysAfter { .. } => require(self.monitor.triggered, Mismatch::NotTriggered)?,
            Claim::Stays(_) | Claim::Faults => {}
        }
        match &self.run.ending {
            Ending::Reached => Ok(()),
            Ending::Deadlock => {
                require(self.semantics.is_deadlock(self.state.now())?, Mismatch::NoDeadlock)?;
                self.wait_out().map(drop)
            }
            Ending::EndlessWait => require(self.wait_out()?, Mismatch::NoEndlessWait),
            Ending::Loop { start, zeno } => {
                require(self.loop_closes(), Mismatch::OpenLoop)?;
                require(!zeno || self.repeats_at_once(*start), Mismatch::NotZeno)
            }
            Ending::Fault(edges) => self.fault(edges),
        }
    }

    /// Checks the claim over every delay that is still allowed, and tells whether they have no end.
    fn wait_out(&mut self) -> Result<bool, Mismatch> {
        self.monitor.is_final_part = true;
        let monitor =
            |semantics: &mut Semantics, now: DelayedState| self.monitor.fails(semantics, now);
        match self.semantics.sweep(self.state.now(), FOR_EVER, monitor)? {
            SweepEnd::Found => Err(Mismatch::NotKept),
            end => Ok(end == SweepEnd::Elapsed),
        }
    }

    fn loop_closes(&self) -> bool {
        let significant = self.semantics.network.memory.significant();
        self.loop_state.as_ref().is_some_and(|start| {
            let differences = start.iter().zip(&self.state.discrete).map(|(a, b)| a ^ b);
            differences.zip(significant).all(|(difference, mask)| difference & mask == 0)
        })
    }

    /// Whether the round takes no time and can be taken again. A second round makes the same
    /// resets, so it ends exactly where it starts.
    fn repeats_at_once(&mut self, start: usize) -> bool {
        self.run.final_delay == 0
            && (start..self.run.steps.len()).all(|index| {
                self.run.steps[index].delay == 0
                    && self.check_step(index).map(|action| self.state = action.point).is_ok()
            })
    }

    fn fault(&mut self, edges: &[EdgeId]) -> Result<(), Mismatch> {
        self.semantics.check_guards(edges, &self.state)?;
        let faults = edges.is_empty() || self.semantics.fire(edges, self.state.now()).is_err();
        require(faults, Mismatch::NoFault)
    }
}

impl ClaimMonitor<'_> {
    /// Takes in the next instant, and tells whether it refutes the claim.
    fn fails(&mut self, semantics: &mut Semantics, now: DelayedState) -> EvalResult<bool> {
        Ok(match self.claim {
            Claim::Reaches(_) | Claim::Faults => false,
            Claim::Stays(stays) => !semantics.holds_at(stays, now)?,
            Claim::StaysAfter { trigger, stays } => {
                let started = self.triggered || semantics.holds_at(trigger, now)?;
                // Before a trigger `stays` does not count, and may not even have a value.
                let kept = (started || self.is_final_part) && semantics.holds_at(stays, now)?;
                self.triggered = started && kept;
                self.is_final_part && !kept
            }
        })
    }
}

/// Checks that a run's times and edges are in range, and that its ending suits the claim.
fn check_form(network: &Network, run: &Run, claim: &Claim) -> Result<(), Mismatch> {
    let mut delays = run.steps.iter().map(|step| step.delay).chain([run.final_delay]);
    let left =
        delays.try_fold(MAX_TICKS, |left, delay| (0..=left).contains(&delay).then(|| left - delay));
    require(
        left.is_some() && (1..=MAX_TICKS_PER_UNIT).contains(&run.ticks_per_unit),
        Mismatch::Time,
    )?;

    let mut edges = run.steps.iter().flat_map(|step| &step.edges).chain(run.faulty_edges());
    require(edges.all(|edge| edge.index() < network.edges.len()), Mismatch::UnknownEdge)?;

    let suits = match run.ending {
        Ending::Reached => matches!(claim, Claim::Reaches(_)),
        Ending::Fault(_) => matches!(claim, Claim::Faults),
        Ending::Deadlock | Ending::EndlessWait | Ending::Loop { .. } => *claim != Claim::Faults,
    };
    require(suits, Mismatch::Unsuited)
}

/// Whether the run ends on entering a state with a run-time error, perhaps in its invariant.
fn ends_abruptly(run: &Run) -> bool {
    run.final_delay == 0 && matches!(&run.ending, Ending::Fault(edges) if edges.is_empty())
}

fn require(holds: bool, otherwise: Mismatch) -> Result<(), Mismatch> {
    if holds { Ok(()) } else { Err(otherwise) }
}
