//! Random walks over concrete states, after Kiviriga, Larsen and Nyman, *Randomized Reachability
//! Analysis in UPPAAL* (2021). A walk stores no states, so it goes as deep as it likes at once.

mod growth;
mod random_run;
mod simulation;
mod valuation;

use growth::VariableGrowthTracker;
use random_run::{RandomRun, RandomStepResult};
pub(crate) use simulation::Simulation;
use timedart_network::{Claim, Ending, Run, Word};
use timedart_product::{BoundsPrecision, ClockFormula, TimeDomain};

use super::falsifier::{Falsifier, FoundRun, LubySequence};
use crate::answer::{Failure, Witness};
use crate::budget::{Budget, SearchResult, SearchStop};
use crate::counters::SearchCounters;
use crate::goal::{ConditionEvaluator, ConditionValue, GoalId, Goals, Objective};
use crate::job::StrategySetup;
use crate::options::Search;

/// The number of steps in the shortest random walk. The lengths of the others are multiples of it.
const SHORTEST_WALK: u64 = 32;

/// A state with an enabled action may still deadlock after a delay. Testing that means firing all its
/// actions, so it is done in only one step out of this many.
const DEADLOCK_INTERVAL: u8 = 8;

/// One thread's series of random walks.
pub(crate) struct RandomWalker<'j> {
    goals: &'j Goals<'j>,
    walk: RandomRun<'j>,
    evaluator: ConditionEvaluator<'j>,
    lengths: LubySequence,
    longest: u64,
    growth: VariableGrowthTracker,
    /// The steps that the present walk has left.
    left: u64,
    /// In a search for a maximal path, once the trigger has held: the state that the walk must return
    /// to in order to close a loop.
    lasso: Option<LoopDetectionState>,
    counters: SearchCounters,
}

/// A state of the walk that later states are compared with, to detect a loop. As in Brent's algorithm,
/// it is replaced by the current state at intervals that double.
struct LoopDetectionState {
    step: usize,
    next_move: usize,
    state: Vec<Word>,
}

impl<'j> Falsifier<'j> for RandomWalker<'j> {
    const STRATEGY: Search = Search::Random;

    fn new(setup: &StrategySetup<'j>, seed: u64, budget: &Budget) -> Self {
        // A walk has exact clock values, so conditions are evaluated as in dense time and with the
        // finest L and U bounds, whatever the engine is.
        let evaluator = ConditionEvaluator {
            time: TimeDomain::Dense,
            precision: BoundsPrecision::Bisimulation,
            holds_delays: true,
            ..setup.evaluator()
        };
        let (goals, walk) = (&setup.job.goals, RandomRun::new(setup, seed, budget));
        RandomWalker {
            goals,
            walk,
            evaluator,
            lengths: LubySequence::new(),
            growth: VariableGrowthTracker::new(setup.job.automaton.network()),
            longest: setup
                .job
                .settings
                .depth
                .map_or(u64::MAX, |steps| steps.get().saturating_add(1)),
            left: 0,
            lasso: None,
            counters: SearchCounters::default(),
        }
    }

    fn search(&mut self, until: u64, budget: &Budget) -> SearchResult<Option<FoundRun>> {
        let open: Vec<_> = self.goals.open().map(|open| open.0).collect();
        while self.counters.work() < until {
            budget.poll()?;
            if self.left == 0 || self.walk.bytes() > budget.scratch() {
                self.walk.restart()?;
                (self.left, self.lasso) =
                    (self.longest.min(SHORTEST_WALK * self.lengths.next()), None);
            }
            let left = std::mem::take(&mut self.left) - 1;
            let (found, goes_on) = match self.goals.get(open[0]).goal.objective {
                Objective::MaximalPath(_) => self.towards_maximal_path(open[0], budget)?,
                _ => self.towards_states(&open, budget)?,
            };
            self.counters.explored += 1;
            self.counters.effort += self.walk.successors.take_effort() + open.len() as u64 / 4;
            if found.is_some() {
                return Ok(found);
            }
            self.left = match left {
                _ if !goes_on => 0,
                0 if self.growth.has_grown(self.walk.successors.state()) => {
                    let steps = self.walk.len() as u64;
                    steps.min(self.longest - steps)
                }
                left => left,
            };
        }
        Ok(None)
    }

    fn counters(&self) -> SearchCounters {
        SearchCounters { discovered: self.counters.explored, ..self.counters }
    }
}

impl RandomWalker<'_> {
    /// Tests the goals in the current state and during its delays, and takes a step. Also returns
    /// whether the walk can go on.
    fn towards_states(
        &mut self,
        open: &[GoalId],
        budget: &Budget,
    ) -> SearchResult<(Option<FoundRun>, bool)> {
        let is_thorough = self.walk.rng.u8(..DEADLOCK_INTERVAL) == 0;
        if let Some(found) = self.test_goals(open, is_thorough, budget)? {
            return Ok((Some(found), false));
        }
        Ok(match self.walk.step(&mut |_| Ok(true))? {
            RandomStepResult::Moved => (None, true),
            RandomStepResult::Stuck => (self.test_goals(open, true, budget)?, false),
            RandomStepResult::Fault(fault, run) => {
                (Some(FoundRun::Fault(fault, Witness { run, claim: Claim::Faults })), false)
            }
        })
    }

    fn test_goals(
        &mut self,
        open: &[GoalId],
        is_thorough: bool,
        budget: &Budget,
    ) -> SearchResult<Option<FoundRun>> {
        for &id in open {
            let compiled = self.goals.get(id);
            if !matches!(compiled.goal.objective, Objective::Reach)
                || compiled.condition.deadlocks.is_some() && !is_thorough
            {
                continue;
            }
            let RandomRun { successors, valuation, .. } = &mut self.walk;
            let reading = unless_fault(self.evaluator.read(
                compiled.condition,
                successors,
                valuation,
                budget,
            ))?;
            if let Some(ConditionValue::Holds(formula, _)) = reading
                && formula.truth() != Some(false)
                && let formula = compiled
                    .goal
                    .within
                    .into_iter()
                    .map(ClockFormula::from)
                    .fold(formula, ClockFormula::and)
                && let Some(run) = self.walk.run_until(&formula, Ending::Reached, budget)?
            {
                return Ok(Some(FoundRun::Goal(id, Witness { run, claim: compiled.goal.claim() })));
            }
        }
        Ok(None)
    }

    /// Takes a step. Once the trigger has held, only steps that keep the goal's condition true are
    /// taken.
    fn towards_maximal_path(
        &mut self,
        id: GoalId,
        budget: &Budget,
    ) -> SearchResult<(Option<FoundRun>, bool)> {
        let compiled = self.goals.get(id);
        let mut holds = |compiled: crate::goal::CompiledCondition, state: &[Word]| {
            unless_fault(self.evaluator.reader.holds(compiled.id, state).map_err(Into::into))
                .map(|it| it == Some(true))
        };
        if self.lasso.is_none() {
            let state = self.walk.successors.state();
            let is_triggered =
                compiled.trigger.map_or(Ok(self.walk.len() == 0), |it| holds(it, state))?;
            // A maximal path may start at any state that satisfies the trigger, and the first on this
            // walk may be one from which none does. So each is skipped with probability one half.
            if is_triggered
                && holds(compiled.condition, state)?
                && (compiled.trigger.is_none() || self.walk.rng.bool())
            {
                self.lasso = Some(LoopDetectionState::at(&self.walk, 1));
            } else if compiled.trigger.is_none() {
                return Ok((None, false));
            }
        }
        let is_bound = self.lasso.is_some();
        let is_endless = is_bound && self.walk.successors.context().is_unbounded();
        let stepped = if is_endless {
            RandomStepResult::Stuck
        } else {
            self.walk.step(&mut |state| Ok(!is_bound || holds(compiled.condition, state)?))?
        };
        let run = match stepped {
            RandomStepResult::Fault(fault, run) => {
                return Ok((
                    Some(FoundRun::Fault(fault, Witness { run, claim: Claim::Faults })),
                    false,
                ));
            }
            RandomStepResult::Stuck if is_endless => {
                self.walk.run_until(&true.into(), Ending::EndlessWait, budget)?
            }
            RandomStepResult::Stuck if is_bound => self.run_to_deadlock(budget)?,
            RandomStepResult::Stuck => None,
            RandomStepResult::Moved => match self.close_loop() {
                Some(ending) => self.walk.run_until(&true.into(), ending, budget)?,
                None => return Ok((None, true)),
            },
        };
        Ok((
            run.map(|run| FoundRun::Goal(id, Witness { run, claim: compiled.goal.claim() })),
            false,
        ))
    }

    fn run_to_deadlock(&mut self, budget: &Budget) -> SearchResult<Option<Run>> {
        let RandomRun { successors, valuation, .. } = &mut self.walk;
        match self.evaluator.read_deadlock(true.into(), successors, valuation, budget)? {
            ConditionValue::Holds(last, _) => self.walk.run_until(&last, Ending::Deadlock, budget),
            ConditionValue::Imprecise => Ok(None),
        }
    }

    /// If the walk has returned to the state that was saved for loop detection, gives the loop that
    /// it has closed. Otherwise it may save the current state instead.
    fn close_loop(&mut self) -> Option<Ending> {
        let LoopDetectionState { step: start, next_move, state } = self.lasso.as_ref()?;
        if signature(&self.walk).eq(state.iter().copied()) {
            return Some(Ending::Loop { start: *start, zeno: self.walk.is_instant_from(*start) });
        }
        if self.walk.len() >= *next_move {
            self.lasso = Some(LoopDetectionState::at(&self.walk, 2 * (next_move - start)));
        }
        None
    }
}

impl LoopDetectionState {
    fn at(walk: &RandomRun, interval: usize) -> LoopDetectionState {
        LoopDetectionState {
            step: walk.len(),
            next_move: walk.len() + interval,
            state: signature(walk).collect(),
        }
    }
}

/// The discrete state, and the clock values cut off at their largest constants. Two states that agree
/// in this allow the same delays and actions for ever.
fn signature<'s>(walk: &'s RandomRun) -> impl Iterator<Item = Word> + 's {
    let (valuation, clocks) = (&walk.valuation, &walk.successors.context().clocks);
    let values = clocks
        .iter()
        .map(|it| valuation.value(it.clock).min(it.ceiling() * valuation.ticks_per_unit) as Word);
    walk.successors.state().iter().copied().chain(values)
}

/// Ignores a run-time error in evaluating a goal. Exhaustive search reports those.
fn unless_fault<T>(flow: SearchResult<T>) -> SearchResult<Option<T>> {
    match flow {
        Err(stop) if matches!(*stop, SearchStop::Failed(Failure::Fault(_))) => Ok(None),
        other => other.map(Some),
    }
}
