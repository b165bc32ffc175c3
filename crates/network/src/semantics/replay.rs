//! Checks a proposed run, and what it is claimed to show.

use std::convert::Infallible;
use std::ops::ControlFlow;

use super::refusal::{Part, Refusal};
use super::state::{FOR_EVER, Instant, Swept};
use super::{ConcreteState, Outcome, Outline, ReplayError, Semantics, Trace, TraceStep};
use crate::{Condition, EdgeId, Ending, Limits, Network, Run, RunStep, Stopped, Time, Word};

/// The most ticks in a run or in a 32-bit bound. Sums of a few of them, in half ticks, still fit.
const MAX_TICKS: Time = 1 << 122;

/// Checks every delay and action of a run, its ending and the claim, all in dense time.
///
/// ```
/// use timedart_network::{Claim, Condition, Ending, Network, Run, replay};
///
/// let network = Network::default();
/// let run = Run { ticks_per_unit: 2, steps: vec![], final_delay: 7, ending: Ending::Reached };
/// let trace = replay(&network, &run, &Claim::Reaches(Condition::Deadlock))?;
/// assert_eq!(trace.duration().to_string(), "7/2");
/// assert!(replay(&network, &run, &Claim::Reaches(Condition::NoDeadlock)).is_err());
/// # Ok::<(), timedart_network::ReplayError>(())
/// ```
pub fn replay(network: &Network, run: &Run, claim: &Claim) -> Result<Trace, ReplayError> {
    let mut steps = Vec::with_capacity(run.steps.len());
    let ControlFlow::Continue(outline) = replay_each(network, run, claim, |step| {
        steps.push(step);
        ControlFlow::<Infallible>::Continue(())
    })?;
    Ok(outline.with_steps(steps))
}

/// Like [`replay`], but keeps no step: each goes to `take`, which may break the replay off.
///
/// A step's `resets` are then only what its action assigns, and the outline tells which clocks stand still.
pub fn replay_each<B>(
    network: &Network,
    run: &Run,
    claim: &Claim,
    take: impl FnMut(TraceStep) -> ControlFlow<B>,
) -> Result<ControlFlow<B, Outline>, ReplayError> {
    follow(network, run, claim, None, take)
}

/// Like [`replay_each`], but gives up at a deadline or an interrupt, even inside a function.
pub fn replay_within<B>(
    network: &Network,
    run: &Run,
    claim: &Claim,
    limits: &Limits,
    take: impl FnMut(TraceStep) -> ControlFlow<B>,
) -> Result<Result<ControlFlow<B, Outline>, ReplayError>, Stopped> {
    let replayed = follow(network, run, claim, Some(limits), take);
    // Code that was stopped looks like an endless loop, so nothing that came of it can be trusted.
    limits.poll().map(|()| replayed)
}

fn follow<B>(
    network: &Network,
    run: &Run,
    claim: &Claim,
    limits: Option<&Limits>,
    mut take: impl FnMut(TraceStep) -> ControlFlow<B>,
) -> Result<ControlFlow<B, Outline>, ReplayError> {
    check_form(network, run, claim).map_err(|refusal| refusal.at(Part::Whole))?;
    let mut semantics = Semantics::new(network, run.ticks_per_unit);
    semantics.machine.limits = limits;
    let point = semantics.initial();
    let initial = semantics.record_state(&point);
    let watch = Watch { claim, triggered: false, binding: false };
    let mut replay = Replay { run, semantics, point, time: 0, watch, loop_state: None };
    let mut stopped = Vec::new();
    let mut note_stopped = |replay: &mut Replay| {
        if network.has_stopwatches() {
            stopped.push(replay.semantics.stopped(&replay.point));
        }
    };
    for index in 0..run.steps.len() {
        note_stopped(&mut replay);
        let step = replay.step(index).map_err(|refusal| refusal.at(Part::Step(index)))?;
        if let ControlFlow::Break(why) = take(step) {
            return Ok(ControlFlow::Break(why));
        }
    }
    note_stopped(&mut replay);
    let last = replay.semantics.record_end(&replay.point, replay.time, run.final_delay);
    replay.finish().map_err(|refusal| refusal.at(Part::End))?;

    let Replay { mut semantics, point, .. } = replay;
    let about_deadlock = run.ending == Ending::Deadlock
        || matches!(claim, Claim::Reaches(target) if target.mentions_deadlock());
    let explained = about_deadlock && semantics.is_deadlock(point.now()) == Ok(true);
    let trace = Trace {
        initial,
        steps: Vec::new(),
        final_delay: semantics.fraction(run.final_delay),
        ending: run.ending.clone(),
        faulty_edges: semantics.record_edges(faulty_edges(run), &point),
        holdups: if explained { semantics.holdups(&point) } else { Vec::new() },
    };
    Ok(ControlFlow::Continue(Outline { trace, last, stopped }))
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

struct Replay<'a> {
    run: &'a Run,
    semantics: Semantics<'a>,
    point: ConcreteState,
    time: Time,
    watch: Watch<'a>,
    /// The discrete state where the run's loop starts, once that is reached.
    loop_state: Option<Vec<Word>>,
}

/// Follows a claim about all instants of a path.
struct Watch<'a> {
    claim: &'a Claim,
    /// Whether `stays` has held since an instant with the trigger.
    triggered: bool,
    /// Whether the run is in its loop or past its end, where no later trigger can excuse a failure.
    binding: bool,
}

impl Replay<'_> {
    fn step(&mut self, index: usize) -> Result<TraceStep, Refusal> {
        let RunStep { delay, edges } = &self.run.steps[index];
        self.delay(*delay)?;
        if matches!(self.run.ending, Ending::Loop { start, .. } if start == index) {
            self.loop_state = Some(self.point.discrete.clone());
            self.watch.binding = true;
        }
        self.semantics.admit(edges, &self.point)?;
        self.semantics.update(edges, &self.point)?;
        let successor = self.semantics.successor(edges.clone(), &self.point);
        match self.semantics.invariants_hold(self.point.now()) {
            Ok(true) => {}
            Ok(false) => return Err(Refusal::TargetInvariant),
            Err(_) if index + 1 == self.run.steps.len() && ends_abruptly(self.run) => {}
            Err(fault) => return Err(fault.into()),
        }
        let step = self.semantics.record_step(*delay, self.time, &self.point, &successor);
        self.point = successor.point;
        Ok(step)
    }

    fn delay(&mut self, ticks: Time) -> Result<(), Refusal> {
        let watch = |semantics: &mut Semantics, now: Instant| self.watch.fails(semantics, now);
        match self.semantics.sweep(self.point.now(), ticks, watch)? {
            Swept::Through => {}
            Swept::Found => return Err(Refusal::NotKept),
            Swept::Invariant(_) => return Err(Refusal::Invariant),
            Swept::Urgent => return Err(Refusal::Urgent),
        }
        self.point = self.semantics.delayed(&self.point, ticks);
        self.time += ticks;
        Ok(())
    }

    fn finish(&mut self) -> Result<(), Refusal> {
        if ends_abruptly(self.run) {
            return Ok(());
        }
        self.delay(self.run.final_delay)?;
        match self.watch.claim {
            Claim::Reaches(target) => {
                require(self.semantics.holds(target, &self.point)?, Refusal::NotReached)?
            }
            Claim::StaysAfter { .. } => require(self.watch.triggered, Refusal::NotTriggered)?,
            Claim::Stays(_) | Claim::Faults => {}
        }
        match &self.run.ending {
            Ending::Reached => Ok(()),
            Ending::Deadlock => {
                require(self.semantics.is_deadlock(self.point.now())?, Refusal::NoDeadlock)?;
                self.wait_out().map(drop)
            }
            Ending::EndlessWait => require(self.wait_out()?, Refusal::NoEndlessWait),
            Ending::Loop { start, zeno } => {
                require(self.loop_closes(), Refusal::OpenLoop)?;
                require(!zeno || self.repeats_at_once(*start), Refusal::NotZeno)
            }
            Ending::Fault(edges) => self.fault(edges),
        }
    }

    /// Checks the claim over every delay that is still allowed, and tells whether they have no end.
    fn wait_out(&mut self) -> Result<bool, Refusal> {
        self.watch.binding = true;
        let watch = |semantics: &mut Semantics, now: Instant| self.watch.fails(semantics, now);
        match self.semantics.sweep(self.point.now(), FOR_EVER, watch)? {
            Swept::Found => Err(Refusal::NotKept),
            swept => Ok(matches!(swept, Swept::Through)),
        }
    }

    fn loop_closes(&self) -> bool {
        let significant = self.semantics.network.memory.significant();
        self.loop_state.as_ref().is_some_and(|start| {
            let differences = start.iter().zip(&self.point.discrete).map(|(a, b)| a ^ b);
            differences.zip(significant).all(|(difference, mask)| difference & mask == 0)
        })
    }

    /// Whether the round takes no time and can be taken again. A second round makes the same
    /// resets, so it ends exactly where it starts.
    fn repeats_at_once(&mut self, start: usize) -> bool {
        let round = start..self.run.steps.len();
        self.run.final_delay == 0
            && round.into_iter().all(|i| self.run.steps[i].delay == 0 && self.step(i).is_ok())
    }

    fn fault(&mut self, edges: &[EdgeId]) -> Result<(), Refusal> {
        self.semantics.check_guards(edges, &self.point)?;
        let faults = edges.is_empty() || self.semantics.fire(edges, self.point.now()).is_err();
        require(faults, Refusal::NoFault)
    }
}

impl Watch<'_> {
    /// Takes in the next instant, and tells whether it refutes the claim.
    fn fails(&mut self, semantics: &mut Semantics, now: Instant) -> Outcome<bool> {
        Ok(match self.claim {
            Claim::Reaches(_) | Claim::Faults => false,
            Claim::Stays(stays) => !semantics.holds_at(stays, now)?,
            Claim::StaysAfter { trigger, stays } => {
                let started = self.triggered || semantics.holds_at(trigger, now)?;
                // Before a trigger `stays` does not count, and may not even have a value.
                let kept = (started || self.binding) && semantics.holds_at(stays, now)?;
                self.triggered = started && kept;
                self.binding && !kept
            }
        })
    }
}

/// Checks what can be told without running anything.
fn check_form(network: &Network, run: &Run, claim: &Claim) -> Result<(), Refusal> {
    let mut delays = run.steps.iter().map(|step| step.delay).chain([run.final_delay]);
    let left =
        delays.try_fold(MAX_TICKS, |left, delay| (0..=left).contains(&delay).then(|| left - delay));
    require(left.is_some() && (1..=MAX_TICKS >> 31).contains(&run.ticks_per_unit), Refusal::Time)?;

    let mut edges = run.steps.iter().flat_map(|step| &step.edges).chain(faulty_edges(run));
    require(edges.all(|edge| edge.index() < network.edges.len()), Refusal::UnknownEdge)?;

    let suits = match run.ending {
        Ending::Reached => matches!(claim, Claim::Reaches(_)),
        Ending::Fault(_) => matches!(claim, Claim::Faults),
        Ending::Deadlock | Ending::EndlessWait | Ending::Loop { .. } => *claim != Claim::Faults,
    };
    require(suits, Refusal::Unsuited)
}

fn faulty_edges(run: &Run) -> &[EdgeId] {
    match &run.ending {
        Ending::Fault(edges) => edges,
        _ => &[],
    }
}

/// Whether the run ends on entering a state that faults, perhaps in its very invariant.
fn ends_abruptly(run: &Run) -> bool {
    run.final_delay == 0 && matches!(&run.ending, Ending::Fault(edges) if edges.is_empty())
}

fn require(holds: bool, otherwise: Refusal) -> Result<(), Refusal> {
    if holds { Ok(()) } else { Err(otherwise) }
}
