//! Holds certificates against the oracle, on seeded random networks.
//!
//! The prover and the checker share their symbolic steps, so their agreement says little. The oracle
//! shares only the expression evaluator with them.
//!
//! `TIMEDART_SEEDS=1000..9000` runs other seeds than the usual ones.

mod claims;
mod damage;
mod runs;

use std::ops::Range;

use fastrand::Rng;
use serde_json::json;
use timedart_certify::Error;
use timedart_certify::format::Scope;
use timedart_oracle::{Flavour, Grid, Kind, Loaded, Oracle, RandomNetwork, RandomStopwatches};

use claims::{Asked, File, ORACLE_BUDGET, ask};

const FLAVOURS: [Flavour; 4] =
    [Flavour::Closed, Flavour::HiddenStrict, Flavour::Strict, Flavour::HiddenStrict];

fn seeds(usual: u64) -> Range<u64> {
    let Ok(range) = std::env::var("TIMEDART_SEEDS") else { return 0..usual };
    let (start, end) = range.split_once("..").expect("a range such as 0..100");
    start.parse().unwrap()..end.parse().unwrap()
}

/// A random network that is small enough for the oracle, and claims about it.
struct Case<'c> {
    seed: u64,
    text: &'c str,
    loaded: &'c Loaded,
    oracle: Oracle<'c>,
    /// Each with whether it is true.
    claims: Vec<(Asked, bool)>,
}

fn each_case(usual: u64, mut check: impl FnMut(&Case)) {
    for seed in seeds(usual) {
        let kind = Kind::ALL[seed as usize % Kind::ALL.len()];
        let mut random = RandomNetwork::of(kind, seed, FLAVOURS[seed as usize % FLAVOURS.len()]);
        let mut loaded = Loaded::new(random.text());
        let formulas = claims::formulas(&mut random, seed);
        let queries: Vec<_> = formulas.iter().map(|formula| loaded.query(formula)).collect();
        let Some(oracle) = Oracle::new(loaded.network(), ORACLE_BUDGET) else { continue };
        let each = formulas.iter().zip(&queries);
        let claims = each.flat_map(|(formula, query)| ask(&oracle, formula, query)).collect();
        check(&Case { seed, text: random.text(), loaded: &loaded, oracle, claims });
    }
}

impl Case<'_> {
    fn about(&self, claim: &Asked) -> String {
        format!("seed {}: {:?}\n{}", self.seed, claim.statement, self.text)
    }

    /// Each claim that has a certificate, with that.
    fn proved(&self) -> Vec<(&Asked, File)> {
        self.claims
            .iter()
            .filter_map(|(it, _)| Some((it, it.prove(self.loaded.network()).ok()?)))
            .collect()
    }
}

#[test]
fn exactly_the_true_claims_get_a_certificate_that_is_accepted() {
    let (mut accepted, mut refuted) = (0, 0);
    each_case(42, |case| {
        let network = case.loaded.network();
        for &(ref claim, is_true) in &case.claims {
            let has_error = case.oracle.reaches_fault();
            match claim.prove(network) {
                Ok(file) => {
                    let checked = file.check(network, &claim.query);
                    let scope =
                        checked.unwrap_or_else(|why| panic!("{why}, {}", case.about(claim))).scope;
                    assert!(is_true, "a false claim is proved, {}", case.about(claim));
                    assert_eq!(scope == Scope::Reachable, !has_error, "{}", case.about(claim));
                    accepted += 1;
                }
                Err(why) => {
                    assert!(!is_true || has_error, "no certificate: {why}, {}", case.about(claim));
                    refuted += 1;
                }
            }
        }
    });
    println!("{accepted} certificates were accepted, and {refuted} claims had none");
    assert!(accepted > 100 && refuted > 100);
}

/// A damaged certificate may still be a proof. It must then still cover every real run.
#[test]
fn a_damaged_certificate_is_accepted_only_if_it_covers_the_runs() {
    let (mut accepted, mut rejected) = (0, 0);
    each_case(28, |case| {
        let (network, mut random) = (case.loaded.network(), Rng::with_seed(case.seed));
        let entered = runs::entered_states(network, &mut random);
        for (claim, file) in case.proved() {
            for _ in 0..8 {
                let damaged = damage::certificate(&file, network, &mut random);
                match damaged.check(network, &claim.query) {
                    Ok(it) if it.scope == Scope::Reachable => {
                        let missed = entered.iter().find(|it| !runs::covers(&damaged, network, it));
                        assert_eq!(missed, None, "{}\n{damaged}", case.about(claim));
                        accepted += 1;
                    }
                    Ok(_) => {}
                    Err(Error::Rejected(_)) => rejected += 1,
                    Err(other) => panic!("{other}, {}\n{damaged}", case.about(claim)),
                }
            }
        }
    });
    println!("{rejected} damaged certificates were rejected, and {accepted} were still proofs");
    assert!(accepted > 50 && rejected > 300);
}

/// Starts from the states that prove another claim, and keeps changing what the checker objects to.
#[test]
fn no_damage_makes_a_certificate_prove_a_false_claim() {
    let mut rejected = 0;
    each_case(28, |case| {
        let (network, mut random) = (case.loaded.network(), Rng::with_seed(case.seed));
        let proved = case.proved();
        for (claim, _) in case.claims.iter().filter(|(_, is_true)| !is_true) {
            let alike = proved.iter().filter(|(other, _)| other.has_goal() == claim.has_goal());
            for (_, file) in alike.take(2) {
                let mut file = file.claiming(&claim.statement);
                for _ in 0..8 {
                    let Err(Error::Rejected(rejection)) = file.check(network, &claim.query) else {
                        panic!("it is not rejected, {}\n{file}", case.about(claim));
                    };
                    file = match rejection.line {
                        Some(line) => damage::state(&file, line - 2, network, &mut random),
                        None => damage::certificate(&file, network, &mut random),
                    };
                    rejected += 1;
                }
            }
        }
    });
    println!("{rejected} certificates of false claims were rejected");
    assert!(rejected > 500);
}

#[test]
fn a_certificate_is_accepted_for_a_damaged_model_only_if_its_claim_still_holds() {
    let (mut accepted, mut refuted) = (0, 0);
    each_case(42, |case| {
        let mut random = Rng::with_seed(case.seed);
        let proved = case.proved();
        for _ in 0..4 {
            let Some(text) = damage::model(case.text, &mut random) else { continue };
            let mut loaded = Loaded::new(&text);
            let compile = |(claim, _): &(&Asked, _)| Asked {
                statement: claim.statement.clone(),
                query: loaded.query(&claim.statement.formula),
            };
            let claims: Vec<_> = proved.iter().map(compile).collect();
            let Some(oracle) = Oracle::new(loaded.network(), ORACLE_BUDGET) else { continue };
            for (claim, (_, file)) in claims.iter().zip(&proved) {
                let Some(holds) = claim.holds(&oracle) else { continue };
                let rules_out_errors = file.header["scope"] == json!("reachable");
                let is_true = holds && !(rules_out_errors && oracle.reaches_fault());
                let is_accepted = file.check(loaded.network(), &claim.query).is_ok();
                assert!(is_true || !is_accepted, "{}\nis accepted for\n{text}", case.about(claim));
                accepted += usize::from(is_accepted);
                refuted += usize::from(!is_true);
            }
        }
    });
    println!("damage made {refuted} claims false, and left {accepted} certificates valid");
    assert!(accepted > 50 && refuted > 20);
}

/// Regions do not exist for stopwatches, but each state on a grid is real.
#[test]
fn no_run_with_stopwatches_contradicts_a_certificate() {
    let (mut accepted, mut reached) = (0, 0);
    for seed in seeds(60) {
        let mut random = RandomStopwatches::new(seed);
        let text = random.network();
        let mut loaded = Loaded::new(&text);
        let targets = [random.untimed(), random.timed(), random.timed(), "deadlock".to_owned()];
        let claims = targets.map(|target| {
            (loaded.condition(&target), Asked::new(&mut loaded, &format!("E<> {target}")))
        });
        let (network, ceiling) = (loaded.network(), RandomStopwatches::LARGEST + 1);
        let Some(mut grid) = Grid::new(network, 2, ceiling.into(), 20_000) else { continue };
        for (target, claim) in claims {
            let is_reached = !grid.satisfying(&target).is_empty();
            if let Ok(file) = claim.prove(network) {
                assert!(!is_reached, "seed {seed}: {:?}\n{text}", claim.statement);
                file.check(network, &claim.query).unwrap();
                accepted += 1;
            }
            reached += usize::from(is_reached);
        }
    }
    println!("{accepted} certificates were accepted, and {reached} targets were reached");
    assert!(accepted > 30 && reached > 30);
}
