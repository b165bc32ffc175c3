//! Holds the engines against the oracle and against each other, on seeded random networks and on
//! written ones.
//!
//! `TIMEDART_SEEDS=1000..9000` runs other seeds than the usual few hundred.

mod case;
mod cluster;
mod coverage;
mod draw;
mod errors;
mod flattening;
mod loops;
mod queries;
mod reductions;
mod seeking;
mod states;
mod stopwatches;
mod traces;
mod vacuity;
mod written;

use std::num::NonZeroUsize;
use std::ops::Range;
use std::time::Duration;

use timedart_checker::{Checker, Engine, Options, Order, Reduce, Reductions, Thresholds};
use timedart_network::Network;
use timedart_product::Automaton;

/// The regions that the oracle may visit before a seed is passed over.
const ORACLE_BUDGET: usize = 4_000;

fn seeds(usual: u64) -> Range<u64> {
    let Ok(range) = std::env::var("TIMEDART_SEEDS") else { return 0..usual };
    let (start, end) = range.split_once("..").expect("a range such as 0..100");
    start.parse().unwrap()..end.parse().unwrap()
}

/// Every engine that takes this network, in both orders, and as it runs a large search.
fn settings(network: &Network) -> Vec<Options> {
    let mut engines = vec![Engine::Auto, Engine::Zones];
    if let Some(closed) = Automaton::new(network).closed() {
        let integer = [Engine::Points, Engine::Darts, Engine::PaperPoints, Engine::PaperDarts];
        engines.extend(integer.map(|engine| engine(closed)));
    }
    let in_both_orders = |engine| {
        [Order::BreadthFirst, Order::DepthFirst].map(|order| Options {
            engine,
            order,
            ..Options::default()
        })
    };
    let large = |&engine| as_if_large(Options { engine, ..Options::default() });
    let forced = engines.iter().take(4).map(large);
    engines.iter().copied().flat_map(in_both_orders).chain(forced).collect()
}

/// With what only a large search gets, from the first state on.
fn as_if_large(options: Options) -> Options {
    let thresholds = Thresholds { large: Some(0), seeking: Some(3_000) };
    Options { thresholds, threads: NonZeroUsize::new(2), ..options }
}

/// Each reduction alone, and then all together.
fn each_reduction() -> [Reductions; 4] {
    let mut each = [Reductions::NONE, Reductions::NONE, Reductions::NONE, Reductions::ALL];
    (each[0].dead, each[1].symmetry, each[2].stubborn) = (true, true, true);
    each
}

/// One engine on one thread, with some reductions from the first state on.
fn reducing(reductions: Reductions, engine: Engine) -> Options {
    let (reduce, threads) = (Some(Reduce::Only(reductions)), NonZeroUsize::new(1));
    Options { engine, reduce, threads, ..Options::default() }
}

/// A search that runs away fails its test, and not the machine.
fn checker<'n>(network: &'n Network, options: &Options) -> Checker<'n> {
    let (timeout, memory) = (Some(Duration::from_secs(120)), Some(1 << 29));
    Checker::new(Automaton::new(network), Options { timeout, memory, ..options.clone() })
}
