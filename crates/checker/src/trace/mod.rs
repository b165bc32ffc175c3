//! From the path that a search found to a run with delays.

mod timing;

use timedart_network::{Ending, Run, RunStep};
use timedart_product::{
    Automaton, Bounds, Constraint, Cursor, Formula, LocationId, Shape, StepNumber, Steps,
};
use timing::Timing;

use crate::Failure;
use crate::budget::{Budget, Flow};
use crate::solver::satisfy;

/// A loop is timed for this many rounds, to see whether it can repeat with no time passing.
const ROUNDS: usize = 3;

/// A way through the flat automaton, with no delays yet.
#[derive(Clone, Debug)]
pub(crate) struct Path {
    pub(crate) hops: Vec<Hop>,
    /// What must hold at its end.
    pub(crate) last: Formula,
    /// A loop's start counts hops here.
    pub(crate) ending: Ending,
}

/// An instant of a path.
#[derive(Clone, Debug)]
pub(crate) struct Hop {
    /// What must hold then, besides the step's guard.
    pub(crate) condition: Vec<Constraint>,
    /// The step that is taken then, if any.
    pub(crate) step: Option<StepNumber>,
}

/// Follows a path, and collects what it asks of the times of its instants.
struct Follower<'a> {
    cursor: Cursor<'a>,
    bounds: &'a Bounds,
    location: LocationId,
    shape: Shape,
    timing: Timing,
    /// Each action's instant and edges.
    actions: Vec<(usize, RunStep)>,
}

impl Path {
    /// The earliest run along it. The automaton must be as the search that found it left it.
    pub(crate) fn time(
        &self,
        automaton: &Automaton,
        bounds: &Bounds,
        budget: &Budget,
    ) -> Flow<Run> {
        let mut cursor = automaton.cursor();
        let timing = Timing::new(&automaton.initial_resets());
        let mut follower = Follower {
            location: cursor.initial(),
            cursor,
            bounds,
            shape: Shape::default(),
            timing,
            actions: Vec::new(),
        };
        follower.arrive()?;
        let round =
            if let Ending::Loop { start, .. } = self.ending { &self.hops[start..] } else { &[] };
        for hop in self.hops.iter().chain(std::iter::repeat_n(round, ROUNDS - 1).flatten()) {
            budget.check(0)?;
            follower.hop(hop)?;
        }
        follower.wait(&[])?;
        let timing = satisfy(follower.timing, &self.last, budget)?.ok_or(Failure::Untimeable)?;
        let (ticks_per_unit, times) = timing.solution();
        let mut now = 0;
        let steps = follower.actions.into_iter().map(|(instant, step)| RunStep {
            delay: times[instant] - std::mem::replace(&mut now, times[instant]),
            ..step
        });
        let steps = steps.collect();
        let run = Run {
            ticks_per_unit,
            steps,
            final_delay: times[times.len() - 1] - now,
            ending: self.ending.clone(),
        };
        Ok(match round.iter().filter(|hop| hop.step.is_some()).count() {
            0 => run,
            length => one_round(run, length),
        })
    }
}

/// Cuts a run that ends with some rounds of a loop after the first round that is typical.
///
/// One round in no time leaves the clocks as the next one will, so two such rounds can repeat for ever.
fn one_round(mut run: Run, length: usize) -> Run {
    let first = run.steps.len() - ROUNDS * length;
    let instant: Vec<_> = run.steps[first..]
        .chunks(length)
        .map(|round| round.iter().all(|step| step.delay == 0))
        .collect();
    let start = if instant[0] == instant[1] { first } else { first + length };
    run.steps.truncate(start + length);
    Run { final_delay: 0, ending: Ending::Loop { start, zeno: instant[1] && instant[2] }, ..run }
}

impl Follower<'_> {
    fn require(&mut self, constraints: impl IntoIterator<Item = Constraint>) -> Flow {
        let feasible =
            constraints.into_iter().all(|constraint| self.timing.require(constraint.into()));
        if feasible { Ok(()) } else { Err(Failure::Untimeable.into()) }
    }

    fn arrive(&mut self) -> Flow {
        if !self.cursor.shape(self.location, self.bounds, &mut self.shape)? {
            return Err(Failure::Untimeable.into());
        }
        self.require(self.shape.entry.clone())
    }

    /// Moves on to a new instant in the same location.
    fn wait(&mut self, condition: &[Constraint]) -> Flow {
        if !self.shape.urgent {
            self.timing.wait();
        }
        self.require(self.shape.invariant().chain(condition.iter().copied()).collect::<Vec<_>>())
    }

    fn hop(&mut self, hop: &Hop) -> Flow {
        self.wait(&hop.condition)?;
        let Some(number) = hop.step else { return Ok(()) };
        let mut steps = Steps::default();
        self.cursor.step(self.location, number, &mut steps)?;
        let step = steps.iter().find(|step| step.number == number).ok_or(Failure::Untimeable)?;
        self.require(step.guard.iter().copied())?;
        self.timing.reset(step.resets);
        self.actions.push((self.timing.now(), RunStep { delay: 0, edges: step.edges.to_vec() }));
        self.location = step.target.map_err(|_| Failure::Untimeable)?;
        self.arrive()
    }
}
