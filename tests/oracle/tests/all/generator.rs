//! The generator's promises, and the oracle against walks that know nothing of regions.

use fastrand::Rng;
use timedart_network::{Claim, Condition, Ending, Network, Run, RunStep, Semantics, Word, replay};
use timedart_oracle::{Atoms, Flavour, Loaded, Oracle, RandomNetwork};

const BUDGET: usize = 3_000;

#[test]
fn networks_are_of_a_useful_size_and_verdicts_are_mixed() {
    let forms = ["E<> P", "A[] P", "E[] P", "A<> P", "P --> Q", "E<> deadlock"];
    let (mut sizes, mut verdicts) = (Vec::new(), forms.map(|_| [0, 0]));
    for seed in 0..60 {
        let mut random =
            RandomNetwork::new(seed, [Flavour::Closed, Flavour::Strict][seed as usize % 2]);
        let mut loaded = Loaded::new(random.text());
        let atoms = [Atoms::None, Atoms::Closed, Atoms::Strict][seed as usize % 3];
        let queries = forms.map(|form| {
            let (p, q) = (random.predicate(atoms), random.predicate(atoms));
            loaded.query(&form.replace('P', &p).replace('Q', &q))
        });
        let Some(oracle) = Oracle::new(loaded.network(), BUDGET) else {
            continue;
        };
        sizes.push(oracle.discrete_states().len());
        for (query, tally) in queries.iter().zip(&mut verdicts) {
            oracle.satisfies(query).inspect(|&verdict| tally[usize::from(verdict)] += 1);
        }
    }
    sizes.sort_unstable();
    assert!(sizes.len() >= 30 && sizes[sizes.len() / 2] >= 15, "{sizes:?}");
    assert!(verdicts.as_flattened().iter().all(|&count| count >= 5), "{verdicts:?}");
}

#[test]
fn twins_are_closed_and_bracket_the_strict_network() {
    let reached =
        |text: &str| Some(Oracle::new(Loaded::new(text).network(), BUDGET)?.discrete_states());
    let mut differing = 0;
    for seed in 0..40 {
        let random = RandomNetwork::new(seed, Flavour::Strict);
        let (tightened, relaxed) = (random.tightened(), random.relaxed());
        for twin in [&tightened, &relaxed] {
            assert!(Loaded::new(twin).network().strict_bounds.is_empty(), "{twin}");
        }
        let [Some(fewer), Some(exact), Some(more)] =
            [&tightened, random.text(), &relaxed].map(reached)
        else {
            continue;
        };
        assert!(fewer.is_subset(&exact) && exact.is_subset(&more), "{}", random.text());
        differing += usize::from(fewer != more);
    }
    assert!(differing >= 5, "{differing}");
}

#[test]
fn random_walks_replay_and_stay_within_the_oracle() {
    let mut actions = 0;
    for seed in 0..60 {
        let random = RandomNetwork::new(seed, Flavour::HiddenStrict);
        let loaded = Loaded::new(random.text());
        let (run, visited) = walk(loaded.network(), &mut Rng::with_seed(seed));
        let trace = replay(loaded.network(), &run, &Claim::Reaches(Condition::TRUE));
        actions += trace.unwrap_or_else(|error| panic!("{error}\n{}", random.text())).steps.len();
        if let Some(oracle) = Oracle::new(loaded.network(), BUDGET) {
            let reachable = oracle.discrete_states();
            assert!(visited.iter().all(|state| reachable.contains(state)), "{}", random.text());
        }
    }
    assert!(actions > 1_000, "{actions}");
}

/// A run with delays in sevenths, and the discrete states on it.
fn walk(network: &Network, rng: &mut Rng) -> (Run, Vec<Vec<Word>>) {
    let mut run = Run { ticks_per_unit: 7, steps: vec![], final_delay: 0, ending: Ending::Reached };
    let mut semantics = Semantics::new(network, run.ticks_per_unit);
    let (mut point, mut visited) = (semantics.initial(), Vec::new());
    for _ in 0..200 {
        let delay = rng.i128(0..15) * rng.i128(0..2);
        if semantics.may_delay(&point, delay).unwrap()
            && let Some(next) = rng.choice(semantics.successors(&point.delayed(delay)).unwrap())
        {
            run.steps.push(RunStep { delay, edges: next.edges });
            point = next.point;
            visited.push(point.discrete.clone());
        }
    }
    (run, visited)
}
