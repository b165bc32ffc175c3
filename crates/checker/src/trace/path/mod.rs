//! A path in terms of the network's own edges and clocks, with no delays yet.

mod stopwatches;

use std::ops::Range;

use timedart_network::{Claim, ClockId, EdgeId, Ending, Reset, Run, RunStep};
use timedart_product::{ClockContext, ClockFormula, Constraint};

use super::timing::Timing;
use crate::answer::{Failure, Witness};
use crate::budget::{Budget, SearchResult};
use crate::solver::satisfy;

/// A loop is timed for this many rounds, to see whether it can repeat with no time passing.
const ROUNDS: usize = 3;

/// About what timing takes for each instant and each constraint of a path.
const INSTANT_BYTES: usize = 160;
const CONSTRAINT_BYTES: usize = 64;

/// A sequence of instants, each after a stay in one discrete state. The last has no action.
#[derive(Clone, Debug)]
pub(crate) struct Path {
    initial: Vec<Reset>,
    steps: Vec<PathStep>,
    constraints: Vec<Constraint>,
    resets: Vec<Reset>,
    edges: Vec<EdgeId>,
    stopped: Vec<ClockId>,
    /// What must hold at the last instant.
    last: ClockFormula,
    /// A loop's start counts instants here.
    ending: Ending,
}

#[derive(Clone, Debug)]
struct PathStep {
    /// Whether no time passes before it.
    urgent: bool,
    /// The clocks that stand still while it does.
    stopped: Range<u32>,
    /// What must hold then: the invariant of the stay, and the guard.
    constraints: Range<u32>,
    resets: Range<u32>,
    /// The action that is taken then, if any.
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

impl Path {
    /// A path that starts with these clock values.
    pub(crate) fn new(initial: Vec<Reset>) -> Path {
        Path {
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

    /// The instants so far.
    pub(crate) fn len(&self) -> usize {
        self.steps.len()
    }

    /// The memory that it takes by the time that it has been timed.
    pub(crate) fn bytes(&self) -> usize {
        self.steps.len() * INSTANT_BYTES + self.constraints.len() * CONSTRAINT_BYTES
    }

    /// Adds a stay in a context and the instant that ends it. `real` gives each clock its true name.
    pub(crate) fn push(
        &mut self,
        stay: &ClockContext,
        (guard, resets, edges): (&[Constraint], &[Reset], &[EdgeId]),
        real: impl Fn(ClockId) -> ClockId,
    ) {
        let constraints = stay.invariant().chain(guard.iter().copied());
        let stopped = stay.clocks.iter().filter(|active| active.stopped && !stay.urgent);
        self.steps.push(PathStep {
            urgent: stay.urgent,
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

    /// Ends it at the instant that was added last.
    pub(crate) fn end(self, last: ClockFormula, ending: Ending) -> Path {
        Path { last, ending, ..self }
    }

    /// The earliest run along it.
    pub(crate) fn witness(&self, claim: Claim, budget: &Budget) -> SearchResult<Witness> {
        if !self.stopped.is_empty() {
            return Ok(Witness { run: self.run_with_stopwatches(budget)?, claim });
        }
        let (last, before) = self.steps.split_last().ok_or(Failure::Untimeable)?;
        let round =
            if let Ending::Loop { start, .. } = self.ending { &before[start..] } else { &[] };
        let instants =
            || before.iter().chain(std::iter::repeat_n(round, ROUNDS - 1).flatten()).chain([last]);
        let (mut timing, mut moments) = (Timing::new(&self.initial), Vec::new());
        for instant in instants() {
            budget.poll()?;
            if !instant.urgent {
                timing.wait();
            }
            if !slice(&self.constraints, &instant.constraints)
                .iter()
                .all(|&it| timing.require(it.into()))
            {
                return Err(Failure::Untimeable.into());
            }
            timing.reset(slice(&self.resets, &instant.resets));
            moments.push(timing.now());
        }
        let (ticks_per_unit, times) =
            satisfy(timing, &self.last, budget)?.ok_or(Failure::Untimeable)?.solution();
        let mut now = 0;
        let actions = instants().zip(moments).filter(|(instant, _)| !instant.edges.is_empty());
        let steps = actions.map(|(instant, moment)| RunStep {
            delay: times[moment] - std::mem::replace(&mut now, times[moment]),
            edges: slice(&self.edges, &instant.edges).to_vec(),
        });
        let steps = steps.collect();
        let run = Run {
            ticks_per_unit,
            steps,
            final_delay: times[times.len() - 1] - now,
            ending: self.ending.clone(),
        };
        let run = match round.iter().filter(|instant| !instant.edges.is_empty()).count() {
            0 => run,
            length => one_round(run, length),
        };
        Ok(Witness { run, claim })
    }
}

/// Cuts a run that ends with some rounds of a loop after the first round that is typical.
///
/// One round in no time leaves the clocks as the next one will, so two such rounds can repeat for ever.
fn one_round(mut run: Run, length: usize) -> Run {
    let first = run.steps.len() - ROUNDS * length;
    let rounds = run.steps[first..].chunks(length);
    let instant: Vec<_> = rounds.map(|round| round.iter().all(|step| step.delay == 0)).collect();
    let start = if instant[0] == instant[1] { first } else { first + length };
    run.steps.truncate(start + length);
    Run { final_delay: 0, ending: Ending::Loop { start, zeno: instant[1] && instant[2] }, ..run }
}
