//! One random run over concrete states.

use std::ops::RangeInclusive;

use fastrand::Rng;
use timedart_network::{EdgeId, Ending, Fault, Network, Run, RunStep, Time, Word};
use timedart_product::{ActionId, ClockFormula, SuccessorError, Successors, Transition};

use super::valuation::{ClockValuation, DelayWindow};
use crate::answer::Failure;
use crate::budget::{Budget, SearchResult};
use crate::job::StrategySetup;
use crate::solver::satisfy;

/// The ticks in one unit, where a model has strict bounds. A window shorter than a tick is passed over.
const FINE_TICKS: i64 = 1 << 10;

/// A run ends before its times come near the limit of a bound.
const LATEST: i64 = 1 << 56;

/// In how many of a hundred steps a delay is at the lower end of its window, and at the upper end.
/// The rest lie inside. Bugs are mostly at the ends, and walks take these mixes in turn.
const MIXES: [(u8, u8); 11] = [
    (60, 40),
    (70, 30),
    (80, 20),
    (90, 10),
    (100, 0),
    (0, 100),
    (10, 90),
    (20, 80),
    (30, 70),
    (40, 60),
    (40, 40),
];

pub(super) struct RandomRun<'j> {
    network: &'j Network,
    /// It has entered the present discrete state.
    pub(super) successors: Successors<'j>,
    pub(super) valuation: ClockValuation,
    pub(super) rng: Rng,
    initial: Option<Transition>,
    target: Vec<Word>,
    /// Each step's delay, and where its edges end in `edges`.
    steps: Vec<(i64, usize)>,
    edges: Vec<EdgeId>,
    /// The actions that have not been tried in this step, each with its weight.
    candidates: Vec<(ActionId, u32)>,
    style: WalkStyle,
    runs: usize,
}

/// How a run makes its choices.
#[derive(Clone, Copy)]
struct WalkStyle {
    mix: (u8, u8),
    /// With this, some of the templates' edges are strongly preferred to others throughout the run.
    bias: Option<u64>,
    /// Whether its times are rounded for a person to read.
    is_rounded: bool,
}

/// What came of a step.
pub(super) enum StepResult {
    Moved,
    /// No action was found. Some may have been refused, or have had too narrow a window.
    Stuck,
    Fault(Box<Fault>, Run),
}

impl<'j> RandomRun<'j> {
    pub(super) fn new(setup: &StrategySetup<'j>, seed: u64, budget: &Budget) -> Self {
        let (automaton, mut successors) = (setup.job.automaton, setup.successors());
        successors.allow(budget.scratch());
        let mut valuation = ClockValuation::new(automaton.clocks());
        let is_whole = automaton.closed().is_some()
            && setup.job.goals.open().all(|(_, goal)| {
                !automaton.network().has_stopwatches()
                    && !goal.condition.mentions_deadlock()
                    && goal.condition.atoms().all(|atom| !atom.relation.is_strict())
            });
        valuation.ticks_per_unit = if is_whole { 1 } else { FINE_TICKS };
        let (target, steps, edges, candidates) = Default::default();
        let (network, rng, style) = (
            automaton.network(),
            Rng::with_seed(seed),
            WalkStyle { mix: MIXES[0], bias: None, is_rounded: false },
        );
        RandomRun {
            network,
            successors,
            valuation,
            rng,
            initial: None,
            target,
            steps,
            edges,
            candidates,
            style,
            runs: 0,
        }
    }

    /// Starts a run in the next style.
    pub(super) fn restart(&mut self) -> SearchResult {
        let bias = (self.runs % 2 == 1).then(|| self.rng.u64(..));
        self.style = WalkStyle { mix: MIXES[self.runs % MIXES.len()], bias, is_rounded: false };
        self.runs += 1;
        self.start()
    }

    /// Starts a run that prefers nothing, and whose delays lie inside their windows too.
    pub(super) fn start_plainly(&mut self) -> SearchResult {
        self.style = WalkStyle { mix: MIXES[MIXES.len() - 1], bias: None, is_rounded: true };
        self.start()
    }

    fn start(&mut self) -> SearchResult {
        self.steps.clear();
        self.edges.clear();
        let initial = match &mut self.initial {
            Some(initial) => initial,
            none => none.insert(self.successors.initial()?.ok_or(Failure::InitialInvariant)?),
        };
        self.valuation.now = 0;
        self.valuation.step(0, &initial.resets);
        self.successors.enter(&initial.target)?;
        self.valuation.enter(self.successors.context());
        Ok(())
    }

    pub(super) fn len(&self) -> usize {
        self.steps.len()
    }

    pub(super) fn bytes(&self) -> usize {
        self.steps.capacity() * size_of::<(i64, usize)>()
            + self.edges.capacity() * size_of::<EdgeId>()
    }

    /// Whether no time has passed from a step on.
    pub(super) fn is_instant_from(&self, step: usize) -> bool {
        self.steps[step..].iter().all(|step| step.0 == 0)
    }

    /// Takes one of the actions that are enabled now or after a delay, and lead to a state that `allows`.
    pub(super) fn step(
        &mut self,
        allows: &mut dyn FnMut(&[Word]) -> SearchResult<bool>,
    ) -> SearchResult<StepResult> {
        self.candidates.clear();
        let mut total = 0;
        let admits = |guard: &[_]| self.valuation.window(guard).is_some();
        for action in
            self.successors.list_within(Some(&admits))?.filter(|_| self.valuation.now < LATEST)
        {
            let weight = self.style.weight(self.network, self.successors.edges(action));
            self.candidates.push((action, weight));
            total += u64::from(weight);
        }
        while total > 0 {
            let index = self.draw(total);
            let (action, weight) = self.candidates.swap_remove(index);
            total -= u64::from(weight);
            if let Some(stepped) = self.attempt(action, allows)? {
                return Ok(stepped);
            }
        }
        Ok(StepResult::Stuck)
    }

    fn draw(&mut self, total: u64) -> usize {
        let mut left = self.rng.u64(..total);
        if self.style.bias.is_none() {
            return left as usize;
        }
        let is_drawn = |&(_, weight): &(_, u32)| {
            left.checked_sub(weight.into()).map(|rest| left = rest).is_none()
        };
        self.candidates.iter().position(is_drawn).expect("the weights add up to the total")
    }

    fn attempt(
        &mut self,
        action: ActionId,
        allows: &mut dyn FnMut(&[Word]) -> SearchResult<bool>,
    ) -> SearchResult<Option<StepResult>> {
        let valuation = &self.valuation;
        let Some(window) = valuation.window(self.successors.guard(action)) else { return Ok(None) };
        let transitions =
            match self.successors.fire(action, &|guard| valuation.window(guard).is_some()) {
                Ok(transitions) => transitions,
                Err(halt) => {
                    let SuccessorError::Fault(fault) = *halt else { return Err(halt.into()) };
                    let ending = Ending::Fault(self.successors.edges(action).to_vec());
                    return Ok(Some(StepResult::Fault(fault, self.run(window, ending))));
                }
            };
        let Some(transition) = self.rng.choice(transitions) else { return Ok(None) };
        let window = valuation.window(&transition.guard);
        let Some(delay) =
            window.and_then(|window| self.style.delay(window, valuation, &mut self.rng))
        else {
            return Ok(None);
        };
        if !allows(&transition.target)? {
            return Ok(None);
        }
        self.valuation.step(delay, &transition.resets);
        self.edges.extend(&transition.edges);
        self.steps.push((delay, self.edges.len()));
        self.target.clone_from(&transition.target);
        self.successors.enter(&self.target)?;
        self.valuation.enter(self.successors.context());
        Ok(Some(StepResult::Moved))
    }

    /// The run so far, and then the earliest delay after which a formula holds, if there is any.
    pub(super) fn run_until(
        &self,
        last: &ClockFormula,
        ending: Ending,
        budget: &Budget,
    ) -> SearchResult<Option<Run>> {
        Ok(satisfy(self.valuation.delays(), last, budget)?.map(|window| self.run(window, ending)))
    }

    fn run(&self, last: DelayWindow, ending: Ending) -> Run {
        let (mut start, half_ticks) = (0, last.first_half_tick());
        let steps = self.steps.iter().map(|&(delay, end)| RunStep {
            delay: 2 * Time::from(delay),
            edges: self.edges[std::mem::replace(&mut start, end)..end].to_vec(),
        });
        let ticks_per_unit = 2 * Time::from(self.valuation.ticks_per_unit);
        Run { ticks_per_unit, steps: steps.collect(), final_delay: half_ticks.into(), ending }
    }
}

impl WalkStyle {
    #[inline]
    fn weight(&self, network: &Network, edges: &[EdgeId]) -> u32 {
        let Some((bias, &first)) = self.bias.zip(edges.first()) else { return 1 };
        let edge = network.edge(first);
        let written = [bias, network.process(edge.process).template as u64, edge.origin as u64];
        1 << (3 * (timedart_product::hash_words(&written) % 3))
    }

    /// A delay within a window, if that holds a whole tick.
    #[inline]
    fn delay(&self, window: DelayWindow, valuation: &ClockValuation, rng: &mut Rng) -> Option<i64> {
        let (first, last) = window.ticks();
        let last = last.unwrap_or(first.max(valuation.horizon));
        let delay = (first <= last).then(|| match rng.u8(..100) {
            draw if draw < self.mix.0 => first,
            draw if draw < self.mix.0 + self.mix.1 => last,
            // Whole units make a run easier to read, where the window has room for them.
            _ if last - first > 2 * valuation.ticks_per_unit && rng.bool() => {
                first
                    + rng.i64(0..=(last - first) / valuation.ticks_per_unit)
                        * valuation.ticks_per_unit
            }
            _ => rng.i64(first..=last),
        })?;
        Some(if self.is_rounded { rounded(delay, first..=last, valuation) } else { delay })
    }
}

/// A delay in the window, and less than a unit from this one, that ends at as simple a time as any.
fn rounded(delay: i64, window: RangeInclusive<i64>, valuation: &ClockValuation) -> i64 {
    let finer = |&grain: &i64| (grain > 1).then_some(grain / 2);
    let grains = std::iter::successors(Some(valuation.ticks_per_unit), finer);
    let mut near = grains.flat_map(|grain| {
        let below = delay - (valuation.now + delay) % grain;
        [below, below + grain]
    });
    near.find(|near| window.contains(near)).unwrap_or(delay)
}
