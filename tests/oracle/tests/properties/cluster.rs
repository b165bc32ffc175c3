//! Three ranks, over loopback, answer as the oracle and as one process do.

use std::collections::BTreeSet;
use std::num::NonZeroUsize;
use std::sync::Arc;
use std::thread;
use std::time::Duration;

use timedart_checker::{
    Answer, Checker, Engine, Failure, Options, Outcome, Property, Reduce, Reductions, Search,
    Thresholds, TraceKind,
};
use timedart_cluster::{Cluster, Invitation, Leader, Seat, Secret, Terms, follow};
use timedart_network::{Network, Query, replay};
use timedart_oracle::{Atoms, Flavour, Kind, Loaded, Oracle, RandomNetwork};
use timedart_product::Automaton;

use crate::{ORACLE_BUDGET, checker, seeds};

struct Ranks(Vec<Arc<Cluster>>);

impl Ranks {
    fn new() -> Ranks {
        let (secret, patience) = (Secret::random().unwrap(), Duration::from_secs(300));
        let joining = Seat::on_loopback(3).unwrap().into_iter().map(|seat| {
            let invitation =
                Invitation { secret: secret.clone(), terms: Terms::default(), patience };
            thread::spawn(move || Cluster::join(seat, invitation, Arc::default(), &|_| {}).unwrap())
        });
        Ranks(joining.collect::<Vec<_>>().into_iter().map(|it| it.join().unwrap().into()).collect())
    }

    fn ask<T>(
        &self,
        network: &Network,
        queries: &[Query],
        options: &Options,
        ask: impl FnOnce(Checker) -> T,
    ) -> T {
        let queries = &Vec::from_iter(queries.iter().cloned().map(Property::from));
        thread::scope(|scope| {
            // So that a panic on one rank ends the others.
            struct Guard<'g>(&'g Cluster);
            impl Drop for Guard<'_> {
                fn drop(&mut self) {
                    thread::panicking().then(|| self.0.abandon());
                }
            }
            for follower in &self.0[1..] {
                scope.spawn(move || {
                    let _guard = Guard(follower);
                    follow(&checker(network, options), follower.clone(), queries).unwrap();
                });
            }
            let _guard = Guard(&self.0[0]);
            ask(checker(network, options).distributed(Arc::new(Leader::new(self.0[0].clone()))))
        })
    }

    fn answers(&self, network: &Network, queries: &[Query], options: &Options) -> Vec<Answer> {
        self.ask(network, queries, options, |checker| checker.answers(queries))
    }
}

/// By turns: each engine, and with or without the threads and reductions of a large search.
fn options(network: &Network, seed: u64) -> Options {
    let engine = match (seed / 4 % 4, Automaton::new(network).closed()) {
        (0, _) => Engine::Zones,
        (1, Some(closed)) => Engine::Darts(closed),
        _ => Engine::Auto,
    };
    Options {
        engine,
        search: Search::Exhaustive,
        thresholds: Thresholds { large: (seed % 5 < 3).then_some(0), seeking: None },
        threads: NonZeroUsize::new(1 + usize::from(seed.is_multiple_of(5))),
        trace: Some(if seed.is_multiple_of(7) { TraceKind::Fastest } else { TraceKind::Some }),
        ..Options::default()
    }
}

fn is_shared(answer: &Answer) -> bool {
    answer.statistics.cluster.is_some_and(|it| it.processes == 3 && it.sent_states > 0)
}

fn assert_replays(network: &Network, answer: &Answer, note: &str) {
    if let Some(witness) = answer.witness.clone() {
        let witness = witness.unwrap_or_else(|failure| panic!("{failure:?}, {note}"));
        replay(network, &witness.run, &witness.claim).unwrap_or_else(|it| panic!("{it}, {note}"));
    }
}

#[test]
fn verdicts_values_and_locations_are_those_of_the_oracle_and_of_one_process() {
    let (ranks, mut shared) = (Ranks::new(), 0);
    for seed in seeds(60) {
        let flavours = [Flavour::Closed, Flavour::Strict, Flavour::Closed, Flavour::HiddenStrict];
        let mut random = RandomNetwork::new(seed, flavours[seed as usize % 4]);
        let atoms = [Atoms::None, Atoms::Closed, Atoms::Strict][seed as usize % 3];
        let mut forms = ["E<> @", "A[] @", "A[] not deadlock", "A<> @"].map(String::from).to_vec();
        let measure = ["sup", "inf", "bounds"][seed as usize / 3 % 3];
        forms.extend([random.clock(), random.integer()].map(|it| format!("{measure}{{@}}: {it}")));
        let formulas: Vec<_> =
            forms.iter().map(|it| it.replace('@', &random.predicate(atoms))).collect();
        let mut loaded = Loaded::new(random.text());
        let queries: Vec<_> = formulas.iter().map(|formula| loaded.query(formula)).collect();
        let network = loaded.network();
        let Some(oracle) = Oracle::new(network, ORACLE_BUDGET) else { continue };
        let options = options(network, seed);

        let alone = checker(network, &options).answers(&queries);
        for (index, answer) in ranks.answers(network, &queries, &options).iter().enumerate() {
            let note = format!("seed {seed}: {}\n{}", formulas[index], random.text());
            match (&answer.outcome, &alone[index].outcome) {
                // Darts may come to a doubt before they come to the answer, or after.
                (Err(Failure::Inexact(_)), _) | (_, Err(Failure::Inexact(_))) => {
                    assert!(matches!(options.engine, Engine::Darts(_)), "{note}");
                }
                (found, expected) => assert_eq!(found, expected, "{note}"),
            }
            if let Ok(found @ (Outcome::Satisfied | Outcome::Violated)) = &answer.outcome {
                let expected = oracle.satisfies(&queries[index]);
                assert!(expected.is_none_or(|it| it == (*found == Outcome::Satisfied)), "{note}");
                assert_eq!(answer.witness.is_some(), {
                    matches!(queries[index], Query::Possibly(_)) == (*found == Outcome::Satisfied)
                });
            }
            assert_replays(network, answer, &note);
            shared += usize::from(is_shared(answer));
        }
        let explored = ranks.ask(network, &[], &options, |checker| checker.explore());
        if explored.outcome.is_ok() {
            assert_eq!(
                explored.statistics.locations,
                oracle.discrete_states().len() as u64,
                "{seed}"
            );
        }
    }
    assert!(shared > 80, "only {shared} answers came from shared searches");
}

#[test]
fn reductions_restarts_and_errors_cross_ranks() {
    let kinds =
        [Kind::Symmetric, Kind::Urgent, Kind::DeadVariables, Kind::Parameters, Kind::Faulty];
    let (ranks, mut reduced, mut faults) = (Ranks::new(), BTreeSet::new(), 0);
    for seed in seeds(50) {
        let mut random = RandomNetwork::of(kinds[seed as usize % 5], seed, Flavour::Closed);
        let forms = ["E<> @", "A[] @", "A[] not deadlock", "A[] true"];
        let formulas = forms.map(|form| form.replace('@', &random.predicate(Atoms::None)));
        let mut loaded = Loaded::new(random.text());
        let queries = formulas.each_ref().map(|formula| loaded.query(formula));
        let network = loaded.network();
        let Some(oracle) = Oracle::new(network, ORACLE_BUDGET) else { continue };
        let options =
            Options { reduce: Some(Reduce::Only(Reductions::ALL)), ..options(network, seed / 5) };
        for (index, answer) in ranks.answers(network, &queries, &options).iter().enumerate() {
            let note = format!("seed {seed}: {}\n{}", formulas[index], random.text());
            match &answer.outcome {
                Ok(found) => {
                    let expected = oracle.satisfies(&queries[index]);
                    assert!(
                        expected.is_none_or(|it| it == (*found == Outcome::Satisfied)),
                        "{note}"
                    );
                    assert!(forms[index] != "A[] true" || !oracle.reaches_fault(), "{note}");
                }
                Err(Failure::Fault(_)) => {
                    assert!(oracle.reaches_fault() && answer.witness.is_some(), "{note}");
                    faults += 1;
                }
                Err(Failure::Inexact(_)) if matches!(options.engine, Engine::Darts(_)) => {}
                Err(failure) => panic!("{failure:?}, {note}"),
            }
            assert_replays(network, answer, &note);
            reduced.extend(answer.statistics.reductions.names().filter(|_| is_shared(answer)));
        }
    }
    assert!(reduced.len() == 3 && faults > 5, "only {reduced:?} and {faults} errors were met");
}
