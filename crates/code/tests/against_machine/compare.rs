//! Runs a network's labels in `Machine` and in each tier, and insists on the same outcomes.

use std::sync::atomic::AtomicBool;

use timedart_code::{Abort, CodeId, CompiledUpdate, Evaluator, Program, RangeTest, Tier};
use timedart_network::{ClockId, Machine, Network, Reset, Word, WrapLog};
use timedart_parser::Sources;

use crate::workload::{Label, labels};

pub(crate) const TIERS: [Tier; 3] = [Tier::Registers, Tier::Native, Tier::Adaptive];

/// A word after the network's own, which no code may touch.
const HIDDEN: Word = 0x0123_4567_89ab_cdef;

/// The most labels of one process that are run on one state.
const LABELS: usize = 200;

/// A value, with the state and the resets after it.
type LabelResult = Result<(i32, Vec<Word>, Vec<Reset>), Abort>;

#[derive(Default)]
pub(crate) struct RunCounts {
    pub(crate) runs: usize,
    pub(crate) faults: usize,
}

/// Runs the labels at each state's locations, even the updates of edges that are not enabled.
pub(crate) fn compare(
    name: &str,
    sources: &Sources,
    network: &Network,
    states: &[Vec<Word>],
) -> RunCounts {
    let expected_wraps = WrapLog::default();
    let cancel = AtomicBool::new(false);
    let labels = by_location(network);
    let earlier: Vec<_> = (0..network.clocks.len().min(2))
        .map(|clock| Reset { clock: ClockId::new(clock), value: 77 })
        .collect();
    let mut machine = Machine::new(network).with_wrap_log(&expected_wraps);
    let mut expected = Vec::new();
    for (state, (process, location, at)) in schedule(network, &labels, states) {
        machine.state.clone_from(state);
        machine.resets.clone_from(&earlier);
        let value = labels[process][location][at].run_on(&mut machine).map_err(Abort::Fault);
        expected.push(value.map(|value| (value, machine.state.clone(), machine.resets.clone())));
    }
    let wraps = expected_wraps.take_warnings(sources);
    for tier in TIERS {
        let mut program = Program::new(network);
        program.set_tier(tier);
        let mut add =
            |labels: &Vec<_>| labels.iter().map(|it| Label::add_to(*it, &mut program)).collect();
        let codes: Vec<Vec<Vec<_>>> =
            labels.iter().map(|it| it.iter().map(&mut add).collect()).collect();
        let mut evaluator = program.evaluator(&cancel);
        for ((state, (process, location, at)), expected) in
            schedule(network, &labels, states).zip(&expected)
        {
            let (label, code) = (labels[process][location][at], codes[process][location][at]);
            let found = outcome(&mut evaluator, code, state, &earlier);
            assert_eq!(&found, expected, "{name}\n{tier:?} on {state:x?}: {label:?}");
        }
        assert_eq!(program.wrap_log().take_warnings(sources), wraps, "{name}\n{tier:?}");
    }
    for ((state, (process, location, at)), expected) in
        schedule(network, &labels, states).zip(&expected)
    {
        let label = labels[process][location][at];
        if let Some(found) = inline_outcome(network, label, state, &earlier) {
            // A test tells only whether the value is 0.
            let truth = |(value, state, resets)| (i32::from(value != 0), state, resets);
            assert_eq!(
                found,
                expected.clone().map(truth),
                "{name}\ninline on {state:x?}: {label:?}"
            );
        }
    }
    RunCounts { runs: expected.len(), faults: expected.iter().filter(|it| it.is_err()).count() }
}

/// Runs a label by its fast path, if it has one.
fn inline_outcome(
    network: &Network,
    label: Label,
    state: &[Word],
    earlier: &[Reset],
) -> Option<LabelResult> {
    let mut state = state.to_vec();
    let mut resets = earlier.to_vec();
    let value = match label {
        Label::Test(test) => Ok(RangeTest::of(test)?.holds(&state).into()),
        Label::Updates(updates) => {
            let mut program = Program::new(network);
            let update = CompiledUpdate::new(&mut program, updates);
            let cancel = AtomicBool::new(false);
            update.run(&mut program.evaluator(&cancel), &mut state, &mut resets).map(|()| 0)
        }
        _ => return None,
    };
    Some(value.map(|value| (value, state, resets)))
}

/// Runs code both for its value and for its effects.
fn outcome(
    evaluator: &mut Evaluator,
    code: CodeId,
    state: &[Word],
    earlier: &[Reset],
) -> LabelResult {
    let (mut state, mut resets) = ([state, &[HIDDEN]].concat(), earlier.to_vec());
    let value = evaluator.value(code, &state);
    let effects = evaluator.run(code, &mut state, &mut resets);
    assert_eq!(value.as_ref().err(), effects.as_ref().err());
    assert_eq!(state.pop(), Some(HIDDEN));
    value.map(|value| (value, state, resets))
}

/// The labels of each location of each process, and of the edges that leave it.
fn by_location(network: &Network) -> Vec<Vec<Vec<Label<'_>>>> {
    let mut all = Vec::new();
    for process in &network.processes {
        let mut own = Vec::new();
        for location in &process.locations {
            let mut found = labels(&location.invariant);
            for edge in location.edges.iter().map(|&edge| network.edge(edge)) {
                found.extend(labels(&edge.guard));
                found.extend(edge.sync.iter().map(|sync| Label::Channel(&sync.channel)));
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
