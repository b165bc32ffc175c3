//! Every claim of vacuity is true, with every engine and reduction.

use std::collections::HashMap;

use timedart_checker::{Engine, Options, Outcome, Property, Reductions};
use timedart_network::Vacuity::{self, *};
use timedart_oracle::{Atoms, Distance, Flavour, Kind, Loaded, Oracle, RandomNetwork};
use timedart_product::Automaton;

use crate::{ORACLE_BUDGET, as_if_large, checker, reducing, seeds};

/// Each query, with the goals that must be unreachable if its premises are, in their order. `#`, `$`
/// and `@` stand for three predicates.
const FORMS: [(&str, &[&str]); 8] = [
    ("A[] # imply @ || $", &["#"]),
    ("A[] (# && $) imply (# || @)", &["# && $"]),
    ("A[] !# || !$ || @", &["# && $"]),
    ("A[] # imply ($ imply (@ || $))", &["#", "# && $"]),
    ("A[] forall (z : int[0,1]) (# && z == 1) imply (# || @)", &["#"]),
    ("# && $ --> # || @", &["# && $"]),
    ("A<> # imply @", &[]),
    ("A[] not (# && $)", &[]),
];

#[test]
fn every_claim_of_vacuity_is_true() {
    let mut claims = HashMap::<Option<Vacuity>, usize>::new();
    for seed in seeds(96) {
        let flavour = [Flavour::Closed, Flavour::Strict, Flavour::Closed, Flavour::HiddenStrict];
        let kind = Kind::ALL[seed as usize % Kind::ALL.len()];
        let mut random = RandomNetwork::of(kind, seed, flavour[seed as usize % 4]);
        let atoms = [Atoms::None, Atoms::Closed, Atoms::Strict][seed as usize % 3];
        // In this form a predicate is read neither as an implication nor as a negation.
        let predicates =
            ['#', '$', '@'].map(|it| (it, format!("(!!({}) && true)", random.predicate(atoms))));
        let fill = |form: &str| {
            predicates.iter().fold(form.to_owned(), |text, (mark, it)| text.replace(*mark, it))
        };
        let mut loaded = Loaded::new(random.text());
        let compiled = FORMS.map(|(form, goals)| {
            let (query, check) = loaded.query_and_vacuity(&fill(form));
            let goals = goals.iter().map(|goal| loaded.query(&format!("E<> {}", fill(goal))));
            (query, check, goals.collect::<Vec<_>>())
        });
        let initial_goal = loaded.condition(&fill("# imply @"));
        let network = loaded.network();
        let Some(oracle) = Oracle::new(network, ORACLE_BUDGET) else { continue };

        let darts = Automaton::new(network).closed().map_or(Engine::Auto, Engine::Darts);
        let settings = [
            Options::default(),
            reducing(Reductions::ALL, Engine::Zones),
            reducing(Reductions::ALL, darts),
            as_if_large(Options::default()),
        ];
        let options = &settings[(seed / 12 % 4) as usize];
        for ((form, _), (query, check, goals)) in FORMS.iter().zip(&compiled) {
            let about = format!("seed {seed}: {}\n{}", fill(form), random.text());
            let property = Property { query: query.clone(), premises: check.premises(query) };
            assert_eq!(property.premises.len(), goals.len(), "{about}");
            let answer = checker(network, options).answers(&[property]).remove(0);
            let unreachable = &answer.remarks.unreachable_premises;
            for &position in unreachable {
                assert_ne!(oracle.satisfies(&goals[position]), Some(true), "{about}");
            }
            let found = check.conclude(network, query, unreachable).map(|found| found.kind);
            match found {
                Some(UnreachableAntecedent | UnreachableTrigger) => {
                    let is_unreachable = |goal| oracle.satisfies(goal) != Some(true);
                    assert!(goals.iter().any(is_unreachable), "{about}");
                }
                Some(HoldsInitially) => {
                    let fewest = oracle.fewest_actions(&initial_goal);
                    assert!(fewest.is_none_or(|fewest| fewest == Distance::Actions(0)), "{about}");
                }
                Some(_) => assert_ne!(oracle.satisfies(query), Some(false), "{about}"),
                None => {}
            }
            if answer.outcome == Ok(Outcome::Satisfied) {
                *claims.entry(found).or_default() += 1;
                // With no clock in it and no symmetry, no unreachable premise is missed either.
                if atoms == Atoms::None && !answer.statistics.reductions.symmetry {
                    let is_missed = |goal| oracle.satisfies(goal) == Some(false) && found.is_none();
                    assert!(!goals.iter().any(is_missed), "{about}");
                }
            }
        }
    }
    println!("{claims:?}");
    assert!(claims.len() == 5 && claims.values().all(|&count| count >= 5), "{claims:?}");
}
