//! Runs a network's labels in `Machine` and in each tier, and insists on the same results.

use std::sync::atomic::AtomicBool;

use timedart_code::{
    Abort, CodeId, CompiledReal, CompiledTests, CompiledUpdate, Evaluator, Program, RangeTest, Tier,
};
use timedart_network::{ClockId, Expr, FaultKind, Machine, Network, Random, Reset, Word, WrapLog};
use timedart_parser::Sources;

use crate::workload::{Label, labels};

pub(crate) const TIERS: [Tier; 3] = [Tier::Registers, Tier::Native, Tier::Adaptive];

/// A word after the network's own, which no code may touch.
const HIDDEN: Word = 0x0123_4567_89ab_cdef;

/// The most labels of one process that are run on one state.
const LABELS: usize = 200;

/// Whether states are discrete, or also hold clocks and doubles.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum StateKind {
    Discrete,
    Concrete,
}

/// All that can be observed after a label has run without an error.
#[derive(Clone, Debug, PartialEq)]
struct Observation {
    /// The bits of its value as a double.
    value: u64,
    state: Vec<Word>,
    resets: Vec<Reset>,
    /// The next random number, which shows how many the label has drawn.
    next_random: f64,
}

/// One label on one state.
struct Case<'a> {
    network: &'a Network,
    label: Label<'a>,
    /// The label's process, its location, and its position there.
    position: (usize, usize, usize),
    state: &'a [Word],
    seed: u64,
}

#[derive(Default)]
pub(crate) struct RunCounts {
    pub(crate) runs: usize,
    pub(crate) faults: usize,
}

/// Compares on discrete states.
pub(crate) fn compare(
    name: &str,
    sources: &Sources,
    network: &Network,
    states: &[Vec<Word>],
) -> RunCounts {
    compare_on(StateKind::Discrete, name, sources, network, states)
}

/// Runs the labels at each state's locations, even the updates of edges that are not enabled.
pub(crate) fn compare_on(
    kind: StateKind,
    name: &str,
    sources: &Sources,
    network: &Network,
    states: &[Vec<Word>],
) -> RunCounts {
    let labels = by_location(network);
    let mut cases = Vec::new();
    for ((state, position @ (process, location, at)), seed) in
        schedule(network, &labels, states).zip(0..)
    {
        cases.push(Case { network, label: labels[process][location][at], position, state, seed });
    }
    let expected_wraps = WrapLog::default();
    let machine = match kind {
        StateKind::Discrete => Machine::new(network),
        StateKind::Concrete => Machine::concrete(network, Random::seeded(0)),
    };
    let mut machine = machine.with_wrap_log(&expected_wraps);
    let expected: Vec<_> = cases.iter().map(|case| case.run_on_machine(&mut machine)).collect();
    let wraps = expected_wraps.take_warnings(sources);

    let cancel = AtomicBool::new(false);
    let new_program = || match kind {
        StateKind::Discrete => Program::new(network),
        StateKind::Concrete => Program::concrete(network),
    };
    for tier in TIERS {
        let mut program = new_program();
        program.set_tier(tier);
        let mut add =
            |labels: &Vec<_>| labels.iter().map(|it| Label::add_to(*it, &mut program)).collect();
        let codes: Vec<Vec<Vec<_>>> =
            labels.iter().map(|it| it.iter().map(&mut add).collect()).collect();
        let mut evaluator = program.evaluator(&cancel);
        for (case @ Case { label, state, position: (process, location, at), .. }, expected) in
            cases.iter().zip(&expected)
        {
            let found = case.run_code(&mut evaluator, codes[*process][*location][*at]);
            assert_eq!(&found, expected, "{name}\n{tier:?} on {state:x?}: {label:?}");
        }
        assert_eq!(program.wrap_log().take_warnings(sources), wraps, "{name}\n{tier:?}");
    }
    // Each case lowers its label anew, so only the first states are tried.
    for (case @ Case { label, state, .. }, expected) in cases.iter().zip(&expected).take(300) {
        if let Some(found) = case.run_inline(new_program()) {
            assert_eq!(&found, expected, "{name}\ninline on {state:x?}: {label:?}");
        }
    }
    // Tests that draw random numbers are left out, since each case has a stream of its own.
    let tests = cases.iter().zip(&expected).filter_map(|(case, expected)| {
        let first_random = Random::seeded(case.seed).uniform();
        match (case.label, expected) {
            (Label::Test(test), Ok(it)) if it.next_random == first_random => {
                Some((case.state, test, f64::from_bits(it.value) != 0.0))
            }
            _ => None,
        }
    });
    let tests: Vec<_> = tests.collect();
    let by_state = tests.chunk_by(|a, b| a.0 == b.0);
    for list in by_state.flat_map(|it| it.chunks(CompiledTests::MOST)).take(4) {
        let mut program = new_program();
        let conditions: Vec<_> = list.iter().map(|&(_, test, _)| Some(test)).collect();
        let compiled = CompiledTests::new(&mut program, &conditions);
        let passed = compiled.value(&mut program.evaluator(&cancel), list[0].0).unwrap();
        let holding = (0..list.len()).filter(|&position| list[position].2);
        assert!(CompiledTests::positions(passed).eq(holding), "{name}\n{passed:b}: {list:?}");
    }
    RunCounts { runs: expected.len(), faults: expected.iter().filter(|it| it.is_err()).count() }
}

impl<'a> Case<'a> {
    /// Resets that were made before the label runs. It must keep them, or replace them.
    fn earlier_resets(&self) -> Vec<Reset> {
        let clocks = 0..self.network.clocks.len().min(2);
        clocks.map(|clock| Reset { clock: ClockId::new(clock), value: 77 }).collect()
    }

    fn run_on_machine(&self, machine: &mut Machine) -> Result<Observation, Abort> {
        machine.state = self.state.to_vec();
        machine.resets = self.earlier_resets();
        machine.random = Random::seeded(self.seed);
        let value =
            self.label.run_on(machine).map_err(|fault| with_standard_nan(Abort::Fault(fault)))?;
        Ok(self.observe(value, machine.state.clone(), machine.resets.clone(), &mut machine.random))
    }

    /// Runs code both for its value and for its effects.
    fn run_code(&self, evaluator: &mut Evaluator, code: CodeId) -> Result<Observation, Abort> {
        let mut state = [self.state, &[HIDDEN]].concat();
        let mut resets = self.earlier_resets();
        evaluator.reseed(Random::seeded(self.seed));
        let value = match self.label {
            Label::Real(_) => evaluator.real(code, &state),
            _ => evaluator.value(code, &state).map(f64::from),
        };
        evaluator.reseed(Random::seeded(self.seed));
        let effects = evaluator.run(code, &mut state, &mut resets).map_err(with_standard_nan);
        let value = value.map_err(with_standard_nan);
        assert_eq!(value.as_ref().err(), effects.as_ref().err());
        assert_eq!(state.pop(), Some(HIDDEN));
        Ok(self.observe(value?, state, resets, evaluator.random()))
    }

    /// Runs the label by its fast path, if it has one.
    fn run_inline(&self, mut program: Program<'a>) -> Option<Result<Observation, Abort>> {
        let mut state = self.state.to_vec();
        let mut resets = self.earlier_resets();
        let mut random = Random::seeded(self.seed);
        let cancel = AtomicBool::new(false);
        let value = match self.label {
            // The value of a lone variable is not 0 or 1, and a test tells only its truth.
            Label::Test(Expr::Variable(field)) => {
                let test = RangeTest::of(&Expr::Variable(*field))?;
                assert_eq!(test.holds(&state), field.get(&state) != 0);
                return None;
            }
            Label::Test(test) => Ok(RangeTest::of(test)?.holds(&state).into()),
            Label::Real(real) => match CompiledReal::new(&mut program, real) {
                CompiledReal::Code(_) => return None,
                inline => inline.value(&mut program.evaluator(&cancel), &state),
            },
            Label::Updates(updates) => {
                let update = CompiledUpdate::new(&mut program, updates);
                let mut evaluator = program.evaluator(&cancel);
                evaluator.reseed(random);
                let result = update.run(&mut evaluator, &mut state, &mut resets);
                random = evaluator.random().clone();
                result.map(|()| 0.0)
            }
            Label::Bound(_) | Label::Clock(_) | Label::Channel(_) => return None,
        };
        Some(
            value
                .map(|value| self.observe(value, state, resets, &mut random))
                .map_err(with_standard_nan),
        )
    }

    /// All NaNs count as equal, since their sign and payload are not specified.
    fn observe(
        &self,
        value: f64,
        mut state: Vec<Word>,
        resets: Vec<Reset>,
        random: &mut Random,
    ) -> Observation {
        let bits = |real: f64| if real.is_nan() { f64::NAN.to_bits() } else { real.to_bits() };
        for word in &mut state[self.network.memory.initial().len()..] {
            *word = bits(f64::from_bits(*word));
        }
        Observation { value: bits(value), state, resets, next_random: random.uniform() }
    }
}

/// Replaces any NaN that a run-time error reports by the standard one.
fn with_standard_nan(mut abort: Abort) -> Abort {
    if let Abort::Fault(fault) = &mut abort
        && let FaultKind::NoInteger(value) = &mut fault.kind
        && f64::from(*value).is_nan()
    {
        *value = f64::NAN.into();
    }
    abort
}

/// The labels of each location of each process, and of the edges that leave it.
fn by_location(network: &Network) -> Vec<Vec<Vec<Label<'_>>>> {
    let mut all = Vec::new();
    for process in &network.processes {
        let mut own = Vec::new();
        for location in &process.locations {
            let mut found = labels(&location.invariant);
            found.extend(location.rate.as_deref().map(Label::Real));
            for edge in location.edges.iter().map(|&edge| network.edge(edge)) {
                found.extend(labels(&edge.guard));
                found.extend(edge.sync.iter().map(|sync| Label::Channel(&sync.channel)));
                found.extend(edge.weight.as_deref().map(Label::Real));
                found.push(Label::Updates(&edge.update));
            }
            own.push(found);
        }
        all.push(own);
    }
    all
}

/// Each state with the process, location and position of each label that is run on it.
fn schedule<'s>(
    network: &Network,
    labels: &[Vec<Vec<Label>>],
    states: &'s [Vec<Word>],
) -> impl Iterator<Item = (&'s Vec<Word>, (usize, usize, usize))> {
    let processes = network.processes.len();
    states.iter().enumerate().flat_map(move |(round, state)| {
        spread(processes, round).flat_map(move |process| {
            let location = network.processes[process].location.get(state) as usize;
            let chosen = spread(labels[process][location].len(), round);
            chosen.map(move |at| (state, (process, location, at)))
        })
    })
}

/// All the indices below `count` if they are few, and else a share that changes with the round.
fn spread(count: usize, round: usize) -> impl Iterator<Item = usize> {
    let step = count.div_ceil(LABELS).max(1);
    (round % step..count).step_by(step)
}
