//! A symbolic path: the actions of a run and the clock constraints on them, without the delays.

mod stopwatches;

use std::ops::Range;

use timedart_network::{Claim, ClockId, EdgeId, Ending, Reset, Run, RunStep};
use timedart_product::{ClockContext, ClockFormula, Constraint};

use super::timing::{ConcreteTimes, EarliestTimes};
use crate::answer::{Failure, Witness};
use crate::budget::{Budget, SearchResult};
use crate::solver::satisfy;

/// A loop is unrolled this many times before its delays are computed. The iterations after the
/// first show whether it is a Zeno loop, which repeats with no time passing.
const UNROLLED_ITERATIONS: usize = 3;

/// The approximate memory that computing the delays takes, for each step and each constraint.
const STEP_BYTES: usize = 160;
const CONSTRAINT_BYTES: usize = 64;

/// A sequence of steps, in terms of the network's own edges and clocks. The last step has no action.
/// Each step refers to ranges of the shared buffers, so that a long path takes few allocations.
#[derive(Clone, Debug)]
pub(crate) struct SymbolicPath {
    /// The initial value of each clock.
    initial: Vec<Reset>,
    steps: Vec<PathStep>,
    constraints: Vec<Constraint>,
    resets: Vec<Reset>,
    edges: Vec<EdgeId>,
    stopped: Vec<ClockId>,
    /// The formula that must hold after the final delay.
    last: ClockFormula,
    /// How the path ends. Unlike in a [`Run`], the start of a loop is a position in `steps`, which
    /// may include steps that have no action.
    ending: Ending,
}

/// A delay in one discrete state, and the action that follows it.
#[derive(Clone, Debug)]
struct PathStep {
    /// Whether the delay must be zero.
    urgent: bool,
    /// The clocks that are stopped during the delay.
    stopped: Range<u32>,
    /// The constraints that must hold after the delay: the state's invariant and the action's guard.
    constraints: Range<u32>,
    resets: Range<u32>,
    /// The edges of the action. There are none if the step only requires its constraints to hold.
    edges: Range<u32>,
}

fn append<T>(buffer: &mut Vec<T>, items: impl IntoIterator<Item = T>) -> Range<u32> {
    let start = buffer.len() as u32;
    buffer.extend(items);
    start..buffer.len() as u32
}

fn slice<'a, T>(buffer: &'a [T], range: &Range<u32>) -> &'a [T] {
    &buffer[range.start as usize..range.end as usize]
}

impl SymbolicPath {
    /// A path with no steps yet, whose clocks start with these values.
    pub(crate) fn new(initial: Vec<Reset>) -> SymbolicPath {
        SymbolicPath {
            initial,
            steps: Vec::new(),
            constraints: Vec::new(),
            resets: Vec::new(),
            edges: Vec::new(),
            stopped: Vec::new(),
            last: true.into(),
            ending: Ending::Reached,
        }
    }

    /// The number of steps so far.
    pub(crate) fn len(&self) -> usize {
        self.steps.len()
    }

    /// An estimate of the memory that the path takes, including that for computing its delays.
    pub(crate) fn bytes(&self) -> usize {
        self.steps.len() * STEP_BYTES + self.constraints.len() * CONSTRAINT_BYTES
    }

    /// Adds a delay in the `source` state, and then an action. `real` maps each clock to the network's
    /// own, which differs from it under symmetry reduction.
    pub(crate) fn push(
        &mut self,
        source: &ClockContext,
        (guard, resets, edges): (&[Constraint], &[Reset], &[EdgeId]),
        real: impl Fn(ClockId) -> ClockId,
    ) {
        let constraints = source.invariant().chain(guard.iter().copied());
        let stopped = source.clocks.iter().filter(|active| active.stopped && !source.urgent);
        self.steps.push(PathStep {
            urgent: source.urgent,
            stopped: append(&mut self.stopped, stopped.map(|active| real(active.clock))),
            constraints: append(
                &mut self.constraints,
                constraints.map(|it| Constraint { clock: real(it.clock), ..it }),
            ),
            resets: append(
                &mut self.resets,
                resets.iter().map(|&it| Reset { clock: real(it.clock), ..it }),
            ),
            edges: append(&mut self.edges, edges.iter().copied()),
        });
    }

    /// Completes the path. `last` must hold after the delay of the step that was added last.
    pub(crate) fn end(self, last: ClockFormula, ending: Ending) -> SymbolicPath {
        SymbolicPath { last, ending, ..self }
    }

    /// The run along the path that takes each action as early as possible.
    pub(crate) fn witness(&self, claim: Claim, budget: &Budget) -> SearchResult<Witness> {
        if !self.stopped.is_empty() {
            return Ok(Witness { run: self.run_with_stopwatches(budget)?, claim });
        }
        let (last, before) = self.steps.split_last().ok_or(Failure::Untimeable)?;
        let iteration = self.loop_steps();
        let unrolled = || {
            before
                .iter()
                .chain(std::iter::repeat_n(iteration, UNROLLED_ITERATIONS - 1).flatten())
                .chain([last])
        };
        let mut timing = EarliestTimes::new(&self.initial);
        let mut instants = Vec::new();
        for step in unrolled() {
            budget.poll()?;
            if !step.urgent {
                timing.wait();
            }
            if !slice(&self.constraints, &step.constraints)
                .iter()
                .all(|&it| timing.require(it.into()))
            {
                return Err(Failure::Untimeable.into());
            }
            timing.reset(slice(&self.resets, &step.resets));
            instants.push(timing.now());
        }
        let times = satisfy(timing, &self.last, budget)?.ok_or(Failure::Untimeable)?.solution();
        let run = self.timed_run(unrolled().zip(instants), &times);
        let run = match iteration.iter().filter(|step| !step.edges.is_empty()).count() {
            0 => run,
            length => fold_iterations(run, length),
        };
        Ok(Witness { run, claim })
    }

    /// The steps of the loop that the path ends in. There are none if it ends in another way.
    fn loop_steps(&self) -> &[PathStep] {
        match self.ending {
            Ending::Loop { start, .. } => &self.steps[start..self.steps.len() - 1],
            _ => &[],
        }
    }

    /// The run that takes the actions of some steps, each at the time of its instant, and then waits
    /// until the last instant.
    fn timed_run<'s>(
        &self,
        steps: impl Iterator<Item = (&'s PathStep, usize)>,
        ConcreteTimes { ticks_per_unit, times }: &ConcreteTimes,
    ) -> Run {
        let mut now = 0;
        let actions = steps.filter(|(step, _)| !step.edges.is_empty());
        let steps = actions.map(|(step, instant)| RunStep {
            delay: times[instant] - std::mem::replace(&mut now, times[instant]),
            edges: slice(&self.edges, &step.edges).to_vec(),
        });
        let steps = steps.collect();
        let final_delay = times[times.len() - 1] - now;
        Run { ticks_per_unit: *ticks_per_unit, steps, final_delay, ending: self.ending.clone() }
    }
}

/// A loop of `length` actions has been unrolled several times at the end of a run, to compute its
/// delays. This keeps only one iteration as the loop, and the first as a prefix if time passes in
/// just one of the first two. If two iterations in a row take no time, neither do any later ones,
/// so the loop is a Zeno loop.
fn fold_iterations(mut run: Run, length: usize) -> Run {
    let first = run.steps.len() - UNROLLED_ITERATIONS * length;
    let iterations = run.steps[first..].chunks(length);
    let is_instantaneous: Vec<_> =
        iterations.map(|iteration| iteration.iter().all(|step| step.delay == 0)).collect();
    let start = if is_instantaneous[0] == is_instantaneous[1] { first } else { first + length };
    run.steps.truncate(start + length);
    Run {
        final_delay: 0,
        ending: Ending::Loop { start, zeno: is_instantaneous[1] && is_instantaneous[2] },
        ..run
    }
}
