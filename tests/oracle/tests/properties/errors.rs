//! A run-time error in any kind of label is found, or rightly not found, under every reduction.

use std::collections::BTreeMap;

use timedart_checker::{Engine, Options, Order, Reductions, TraceKind};
use timedart_oracle::{FaultyLabel, Loaded, Oracle};

use crate::case::Case;
use crate::{ORACLE_BUDGET, as_if_large, each_reduction, reducing, seeds};

/// The first reads nothing, so it allows the most reduction, and only an error can end its search.
const FORMULAS: [&str; 3] = ["A[] true", "E<> deadlock && b", "E<> k == 2 && x >= 1"];

#[test]
fn no_reduction_loses_or_invents_an_error() {
    // By kind of label, how many networks reach no error and how many reach one.
    let mut counts = BTreeMap::<FaultyLabel, [usize; 2]>::new();
    for seed in seeds(200) {
        let label = FaultyLabel::ALL[seed as usize % FaultyLabel::ALL.len()];
        let text = label.network(seed);
        let mut loaded = Loaded::new(&text);
        let formulas = FORMULAS.map(String::from);
        let queries = FORMULAS.map(|formula| loaded.query(formula));
        let Some(oracle) = Oracle::new(loaded.network(), ORACLE_BUDGET) else { continue };
        counts.entry(label).or_default()[usize::from(oracle.reaches_fault())] += 1;
        let about = format!("{label:?}, seed {seed}\n{text}");
        let case = Case::new(loaded.network(), &queries, &formulas, about, oracle);
        let mut rng = fastrand::Rng::with_seed(seed);
        for reductions in [Reductions::NONE].into_iter().chain(each_reduction()) {
            let options = Options {
                order: if rng.bool() { Order::BreadthFirst } else { Order::DepthFirst },
                trace: rng.bool().then_some(TraceKind::Some),
                ..reducing(reductions, if rng.bool() { Engine::Auto } else { Engine::Zones })
            };
            case.ask_each(&if rng.u8(..16) == 0 { as_if_large(options) } else { options });
        }
    }
    println!("{counts:?}");
    assert_eq!(counts.len(), FaultyLabel::ALL.len());
    assert!(counts.values().all(|&[safe, faulty]| safe > 0 && faulty > safe), "{counts:?}");
}
