//! Which locations are reached.

use std::collections::BTreeSet;

use timedart_checker::{Engine, Options};
use timedart_network::Word;
use timedart_oracle::{Flavour, Loaded, Oracle, RandomNetwork};
use timedart_product::Automaton;

use crate::{ORACLE_BUDGET, checker, seeds, settings};

fn reached(loaded: &Loaded, options: &Options) -> BTreeSet<Vec<Word>> {
    let flat = checker(loaded.network(), options).flatten(&[], usize::MAX, |_| {}).unwrap();
    let states: BTreeSet<_> = flat.locations.into_iter().map(|location| location.state).collect();
    let counted = checker(loaded.network(), options).explore().statistics.locations;
    assert_eq!(counted, states.len() as u64);
    states
}

#[test]
fn all_engines_and_orders_reach_the_same_locations() {
    for seed in seeds(60) {
        let random = RandomNetwork::new(seed, Flavour::Closed);
        let loaded = Loaded::new(random.text());
        assert!(Automaton::new(loaded.network()).closed().is_some(), "seed {seed} is closed");
        let expected = reached(&loaded, &Options::default());
        if expected.len() > 1_000 {
            continue;
        }
        for options in settings(loaded.network()) {
            let (engine, order) = (options.engine, options.order);
            assert_eq!(
                reached(&loaded, &options),
                expected,
                "seed {seed}, {engine:?}, {order:?}\n{}",
                random.text()
            );
        }
    }
}

#[test]
fn zones_reach_what_the_oracle_does() {
    let mut compared = 0;
    for seed in seeds(60) {
        for flavour in [Flavour::Closed, Flavour::Strict, Flavour::HiddenStrict] {
            let random = RandomNetwork::new(seed, flavour);
            let loaded = Loaded::new(random.text());
            let Some(oracle) = Oracle::new(loaded.network(), ORACLE_BUDGET) else { continue };
            for engine in [Engine::Zones, Engine::Auto] {
                let found = reached(&loaded, &Options { engine, ..Options::default() });
                assert_eq!(
                    found,
                    oracle.discrete_states(),
                    "seed {seed}, {flavour:?}, {engine:?}\n{}",
                    random.text()
                );
            }
            compared += 1;
        }
    }
    assert!(compared > 80, "only {compared} networks were small enough");
}

#[test]
fn tightening_reaches_no_more_and_relaxing_no_less() {
    let mut differing = 0;
    for seed in seeds(200) {
        let random = RandomNetwork::new(seed, Flavour::Strict);
        let [tight, exact, relaxed] = [&random.tightened(), random.text(), &random.relaxed()]
            .map(|text| reached(&Loaded::new(text), &Options::default()));
        assert!(
            tight.is_subset(&exact) && exact.is_subset(&relaxed),
            "seed {seed}\n{}",
            random.text()
        );
        differing += usize::from(tight != relaxed);
    }
    assert!(differing > 6, "strictness mattered in only {differing} networks");
}
