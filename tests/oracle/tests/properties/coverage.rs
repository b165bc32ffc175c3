//! Whatever coverage has seen is in the region graph, and whatever it rules out is not.

use std::collections::BTreeSet;

use timedart_checker::{ChannelUse, Coverage, Engine, Failure, Options, Outcome};
use timedart_network::{ConcreteState, Condition, Machine, Network, Semantics};
use timedart_oracle::{
    FaultyLabel, Flavour, Grid, Kind, Loaded, Oracle, RandomNetwork, RandomStopwatches,
};

use crate::stopwatches::{BUDGET, CEILING};
use crate::{ORACLE_BUDGET, as_if_large, checker, seeds, settings};

/// A fact about the runs of a network. The numbers are positions in the network.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Fact {
    Location { process: usize, location: usize },
    Edge(usize),
    Channel(usize, ChannelUse),
    Value { variable: usize, value: i32 },
}

/// A conjunct of a guard is true in the edge's source, and with `with_earlier` so are those before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct TrueConjunct {
    edge: usize,
    conjunct: usize,
    with_earlier: bool,
}

/// How often each kind of claim was put to the test.
#[derive(Debug, Default)]
struct Tested {
    unreached: usize,
    unfired: usize,
    false_conjuncts: usize,
    errors: usize,
}

fn conjuncts(condition: Condition) -> Vec<Condition> {
    match condition {
        Condition::All(members) => members.into_iter().flat_map(conjuncts).collect(),
        other => vec![other],
    }
}

fn facts(coverage: &Coverage) -> BTreeSet<Fact> {
    let marked = |marks: &[bool]| Vec::from_iter((0..marks.len()).filter(|&index| marks[index]));
    let mut facts = BTreeSet::from_iter(marked(&coverage.edges).into_iter().map(Fact::Edge));
    for (process, marks) in coverage.locations.iter().enumerate() {
        facts
            .extend(marked(marks).into_iter().map(|location| Fact::Location { process, location }));
    }
    for (channel, &used) in coverage.channels.iter().enumerate() {
        let levels = [ChannelUse::Unheard, ChannelUse::Synchronised].into_iter();
        facts.extend(levels.filter(|&it| it <= used).map(|it| Fact::Channel(channel, it)));
    }
    for (variable, values) in coverage.values.iter().enumerate() {
        facts.extend(values.intervals().flatten().map(|value| Fact::Value { variable, value }));
    }
    facts
}

fn observe<'s>(
    network: &Network,
    states: impl Iterator<Item = &'s ConcreteState>,
    semantics: &mut Semantics,
    guards: &[Vec<Condition>],
) -> (BTreeSet<Fact>, BTreeSet<TrueConjunct>) {
    let (mut facts, mut truths) = (BTreeSet::new(), BTreeSet::new());
    let mut machine = Machine::new(network);
    for state in states {
        for (variable, it) in network.variables.iter().enumerate() {
            facts.insert(Fact::Value { variable, value: it.field.get(&state.discrete) });
        }
        for (process, it) in network.processes.iter().enumerate() {
            let location = it.location.get(&state.discrete) as usize;
            facts.insert(Fact::Location { process, location });
            for edge in it.locations[location].edges.iter().map(|id| id.index()) {
                let mut all_hold = true;
                for (conjunct, condition) in guards[edge].iter().enumerate() {
                    let holds = semantics.holds(condition, state) == Ok(true);
                    all_hold &= holds;
                    let truth = |with_earlier| TrueConjunct { edge, conjunct, with_earlier };
                    truths.extend(holds.then(|| truth(false)));
                    truths.extend(all_hold.then(|| truth(true)));
                }
            }
        }
        for step in semantics.actions(state).successors {
            facts.extend(step.edges.iter().map(|edge| Fact::Edge(edge.index())));
            if let Some(sync) = &network.edge(step.edges[0]).sync {
                machine.state.clone_from(&state.discrete);
                let channel = machine.channel(&sync.channel).unwrap().index();
                facts.insert(Fact::Channel(channel, ChannelUse::Unheard));
                if step.edges.len() > 1 {
                    facts.insert(Fact::Channel(channel, ChannelUse::Synchronised));
                }
            }
        }
    }
    (facts, truths)
}

/// A conjunct that is true somewhere, although the search has ruled that out.
fn wrongly_blamed(possible: &Coverage, truths: &BTreeSet<TrueConjunct>) -> Option<TrueConjunct> {
    truths.iter().copied().find(|truth| {
        let found = &possible.guards[truth.edge];
        match truth.with_earlier {
            true => truth.conjunct >= found.together,
            false => !found.alone[truth.conjunct],
        }
    })
}

fn check(text: &str, seed: u64, tested: &mut Tested) {
    let loaded = Loaded::new(text);
    let network = loaded.network();
    let Some(oracle) = Oracle::new(network, ORACLE_BUDGET) else { return };
    let guards: Vec<_> = network.edges.iter().map(|edge| conjuncts(edge.guard.split())).collect();
    let (states, mut semantics) = oracle.states();
    let (expected, truths) = observe(network, states, &mut semantics, &guards);
    // Each network gets a third of the engines, orders and numbers of threads.
    for options in settings(network).into_iter().skip(seed as usize % 3).step_by(3) {
        let Options { engine, order, threads, .. } = options;
        let about = format!("seed {seed}, {engine:?}, {order:?}, {threads:?}\n{text}");
        let (answer, bounds) = checker(network, &options).coverage(guards.clone(), |_| {});
        let seen = facts(&bounds.seen);
        assert_eq!(seen.difference(&expected).next(), None, "it is invented; {about}");
        let Some(possible) = bounds.possible else {
            match answer.outcome {
                Err(Failure::Fault(_)) if oracle.reaches_fault() => tested.errors += 1,
                Err(Failure::Inexact(_)) if !matches!(engine, Engine::Auto | Engine::Zones) => {}
                other => panic!("{other:?}; {about}"),
            }
            continue;
        };
        assert!(!oracle.reaches_fault(), "an error is lost; {about}");
        assert_eq!(answer.outcome, Ok(Outcome::Satisfied), "{about}");
        assert_eq!(expected.difference(&seen).next(), None, "it is lost; {about}");
        assert_eq!(facts(&possible), seen, "{about}");
        assert_eq!(wrongly_blamed(&possible, &truths), None, "{about}");
        tested.unreached += possible.locations.iter().flatten().filter(|&&it| !it).count();
        tested.unfired += possible.edges.iter().filter(|&&it| !it).count();
        let in_reached_source = network
            .edges
            .iter()
            .zip(&possible.guards)
            .filter(|(edge, _)| possible.locations[edge.process.index()][edge.source as usize]);
        tested.false_conjuncts +=
            in_reached_source.filter(|it| it.1.alone.contains(&false)).count();
    }
}

#[test]
fn coverage_is_that_of_the_region_graph() {
    let mut tested = Tested::default();
    for seed in seeds(21) {
        for flavour in [Flavour::Closed, Flavour::Strict, Flavour::HiddenStrict] {
            check(RandomNetwork::new(seed, flavour).text(), seed, &mut tested);
        }
        let kind = Kind::ALL[seed as usize % Kind::ALL.len()];
        check(RandomNetwork::of(kind, seed, Flavour::Closed).text(), seed, &mut tested);
        let label = FaultyLabel::ALL[seed as usize % FaultyLabel::ALL.len()];
        check(&label.network(seed), seed, &mut tested);
    }
    println!("{tested:?}");
    let Tested { unreached, unfired, false_conjuncts, errors } = tested;
    assert!([unreached, unfired, false_conjuncts, errors].iter().all(|&n| n > 5), "{tested:?}");
}

/// Regions do not exist for stopwatches, but every run on a grid is real.
#[test]
fn with_stopwatches_nothing_on_a_grid_is_ruled_out() {
    let mut unfired = 0;
    for seed in seeds(40) {
        let text = RandomStopwatches::new(seed).network();
        let loaded = Loaded::new(&text);
        let network = loaded.network();
        let Some(mut grid) = Grid::new(network, 2, CEILING, BUDGET) else { continue };
        let guards: Vec<_> = network.edges.iter().map(|it| conjuncts(it.guard.split())).collect();
        let (states, semantics) = grid.states();
        let (on_grid, truths) = observe(network, states, semantics, &guards);
        for options in [Options::default(), as_if_large(Options::default())] {
            let (answer, bounds) = checker(network, &options).coverage(guards.clone(), |_| {});
            let possible = bounds.possible.expect("zones finish");
            let about = format!("seed {seed}\n{text}");
            assert_eq!(on_grid.difference(&facts(&possible)).next(), None, "{about}");
            assert_eq!(wrongly_blamed(&possible, &truths), None, "{about}");
            assert!(facts(&bounds.seen).is_subset(&facts(&possible)), "{about}");
            assert_eq!(answer.outcome.is_ok(), facts(&bounds.seen) == facts(&possible), "{about}");
            unfired += possible.edges.iter().filter(|&&fires| !fires).count();
        }
    }
    assert!(unfired > 20, "only {unfired} edges were ruled out");
}
