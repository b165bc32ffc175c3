//! One random run over concrete states.

use std::ops::RangeInclusive;

use fastrand::Rng;
use timedart_network::{EdgeId, Ending, Fault, Network, Run, RunStep, Time, Word};
use timedart_product::{ActionId, ClockFormula, Successors, Transition};

use super::valuation::{ClockValuation, DelayWindow};
use crate::answer::Failure;
use crate::budget::{Budget, SearchResult};
use crate::job::StrategySetup;
use crate::solver::satisfy;

/// A run counts time in ticks. Where whole delays do not suffice, as with strict bounds, one unit has
/// this many. An action that is enabled for less than a tick is not taken.
const FINE_TICKS: i64 = 1 << 10;

/// A random run ends once this many ticks have passed, so that arithmetic on its clock values
/// cannot overflow.
const LATEST_TICK: i64 = 1 << 56;

/// Percentages of the steps whose delay is the earliest possible, and the latest possible. The other
/// delays lie in between. Timing errors mostly show at the extremes. Successive walks use these mixes
/// in turn.
const DELAY_MIXES: [(u8, u8); 11] = [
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

/// A run that is being extended by random steps, with its current concrete state.
pub(super) struct RandomRun<'j> {
    network: &'j Network,
    /// The successors of the current discrete state.
    pub(super) successors: Successors<'j>,
    pub(super) valuation: ClockValuation,
    pub(super) rng: Rng,
    initial: Option<Transition>,
    target: Vec<Word>,
    /// Each step's delay, and where its edges end in `edges`.
    steps: Vec<(i64, usize)>,
    edges: Vec<EdgeId>,
    /// The actions that have not yet been tried in the current step, each with its weight in the
    /// random choice.
    candidates: Vec<(ActionId, u32)>,
    policy: RandomChoicePolicy,
    runs: usize,
}

/// How a random run chooses its actions and delays.
#[derive(Clone, Copy)]
struct RandomChoicePolicy {
    mix: (u8, u8),
    /// If set, this seed assigns each edge of the templates a weight of 1, 8 or 64 for the whole run.
    bias: Option<u64>,
    /// Whether delays are rounded to simple fractions, so that the run is easier to read.
    is_rounded: bool,
}

/// The outcome of trying to take one step.
pub(super) enum RandomStepResult {
    Moved,
    /// No action could be taken. That need not be a deadlock: the caller may have forbidden some
    /// targets, or an action may be enabled for less than a tick.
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
        let (network, rng, policy) = (
            automaton.network(),
            Rng::with_seed(seed),
            RandomChoicePolicy { mix: DELAY_MIXES[0], bias: None, is_rounded: false },
        );
        RandomRun {
            network,
            successors,
            valuation,
            rng,
            initial: None,
            target: Vec::new(),
            steps: Vec::new(),
            edges: Vec::new(),
            candidates: Vec::new(),
            policy,
            runs: 0,
        }
    }

    /// Starts a new run, and switches to the next policy for its random choices.
    pub(super) fn restart(&mut self) -> SearchResult {
        let bias = (self.runs % 2 == 1).then(|| self.rng.u64(..));
        self.policy = RandomChoicePolicy {
            mix: DELAY_MIXES[self.runs % DELAY_MIXES.len()],
            bias,
            is_rounded: false,
        };
        self.runs += 1;
        self.start()
    }

    /// Starts a run for a person to read: all edges are equally likely, and some delays lie strictly
    /// inside their windows.
    pub(super) fn start_readable(&mut self) -> SearchResult {
        self.policy = RandomChoicePolicy {
            mix: DELAY_MIXES[DELAY_MIXES.len() - 1],
            bias: None,
            is_rounded: true,
        };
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

    /// Whether the given step and all later ones have the delay 0, so that a loop over them is a
    /// Zeno loop.
    pub(super) fn is_instant_from(&self, step: usize) -> bool {
        self.steps[step..].iter().all(|step| step.0 == 0)
    }

    /// Takes a random action that is enabled now or after a delay, and whose target `allows` accepts.
    pub(super) fn step(
        &mut self,
        allows: &mut dyn FnMut(&[Word]) -> SearchResult<bool>,
    ) -> SearchResult<RandomStepResult> {
        self.candidates.clear();
        let mut total = 0;
        let admits = |guard: &[_]| self.valuation.window(guard).is_some();
        for action in
            self.successors.list_within(Some(&admits))?.filter(|_| self.valuation.now < LATEST_TICK)
        {
            let weight = self.policy.weight(self.network, self.successors.edges(action));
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
        Ok(RandomStepResult::Stuck)
    }

    fn draw(&mut self, total: u64) -> usize {
        let mut left = self.rng.u64(..total);
        if self.policy.bias.is_none() {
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
    ) -> SearchResult<Option<RandomStepResult>> {
        let valuation = &self.valuation;
        let admits = |guard: &[_]| valuation.window(guard).is_some();
        let Some(fired) = self.successors.try_action(action, admits)? else { return Ok(None) };
        let transitions = match fired.outcome {
            Ok(transitions) => transitions,
            Err(fault) => {
                let Some(window) = valuation.window(fired.guard) else { return Ok(None) };
                let ending = Ending::Fault(fired.edges.to_vec());
                return Ok(Some(RandomStepResult::Fault(fault, self.run(window, ending))));
            }
        };
        let Some(transition) = self.rng.choice(transitions) else { return Ok(None) };
        let window = valuation.window(&transition.guard);
        let Some(delay) =
            window.and_then(|window| self.policy.delay(window, valuation, &mut self.rng))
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
        Ok(Some(RandomStepResult::Moved))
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

impl RandomChoicePolicy {
    #[inline]
    fn weight(&self, network: &Network, edges: &[EdgeId]) -> u32 {
        let Some((bias, &first)) = self.bias.zip(edges.first()) else { return 1 };
        let edge = network.edge(first);
        let written = [bias, network.process(edge.process).template as u64, edge.origin as u64];
        1 << (3 * (timedart_product::hash_words(&written) % 3))
    }

    /// Draws a random delay from an interval of delays. Returns `None` if the interval lies
    /// strictly between two ticks.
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

/// Moves a delay, by less than one unit and within its window, so that it ends at a time with as small
/// a denominator as possible.
fn rounded(delay: i64, window: RangeInclusive<i64>, valuation: &ClockValuation) -> i64 {
    let finer = |&grain: &i64| (grain > 1).then_some(grain / 2);
    let grains = std::iter::successors(Some(valuation.ticks_per_unit), finer);
    let mut near = grains.flat_map(|grain| {
        let below = delay - (valuation.now + delay) % grain;
        [below, below + grain]
    });
    near.find(|near| window.contains(near)).unwrap_or(delay)
}
