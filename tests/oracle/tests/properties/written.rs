//! Written models under each reduction: the traps in `traps/`, and the cases that all engines share.

use std::fs::read_to_string;
use std::path::{Path, PathBuf};

use serde_json::Value;
use timedart_checker::{Answer, Engine, Failure, Options, Order, Outcome, Reductions, TraceKind};
use timedart_network::FaultKind;
use timedart_network::analysis::Summary;
use timedart_oracle::{Loaded, Oracle};

use crate::case::Case;
use crate::{ORACLE_BUDGET, checker, each_reduction, reducing};

fn path(from_crate: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(from_crate)
}

fn verdict(answer: &Answer) -> &'static str {
    match &answer.outcome {
        Ok(Outcome::Satisfied | Outcome::Measured(_)) => "satisfied",
        Ok(Outcome::Violated) => "violated",
        Err(Failure::Fault(fault))
            if matches!(fault.kind, FaultKind::Rate(_) | FaultKind::Fraction(_)) =>
        {
            "unsupported"
        }
        Err(Failure::Fault(_)) => "error",
        Err(_) => "unknown",
    }
}

/// A trap is `== title`, a model, and lines `? verdict formula`. The oracle must agree with those.
fn check_traps(file: &str) {
    let text = read_to_string(path("tests/properties/traps").join(file)).unwrap();
    for trap in text.split("\n== ").skip(1) {
        let (title, rest) = trap.split_once('\n').unwrap();
        let mut parts = rest.split("\n? ");
        let mut loaded = Loaded::new(parts.next().unwrap());
        let lines = parts.map(|line| line.trim().split_once(' ').unwrap());
        let (expected, formulas): (Vec<_>, Vec<_>) = lines.map(|it| (it.0, it.1.into())).unzip();
        let queries: Vec<_> = formulas.iter().map(|it: &String| loaded.query(it)).collect();
        assert!(!queries.is_empty(), "{title}");
        let oracle = Oracle::new(loaded.network(), ORACLE_BUDGET).expect(title);
        let case = Case::new(loaded.network(), &queries, &formulas, title.into(), oracle);
        for reductions in [Reductions::NONE].into_iter().chain(each_reduction()) {
            for engine in [Engine::Auto, Engine::Zones] {
                for order in [Order::BreadthFirst, Order::DepthFirst] {
                    let trace = Some(TraceKind::Shortest);
                    let options = Options { order, trace, ..reducing(reductions, engine) };
                    for answers in [case.ask_each(&options), case.ask_together(&options)] {
                        let found: Vec<_> = answers.iter().map(verdict).collect();
                        assert_eq!(found, expected, "{title}: {reductions}, {engine:?}, {order:?}");
                    }
                }
            }
        }
    }
}

#[test]
fn traps_for_dead_variables() {
    check_traps("dead.txt");
}

/// It would take too long to run out of fuel under every setting.
#[test]
fn what_decides_whether_a_loop_ends_is_live() {
    let model = "bool d; void f() { while (d) { } }
        process P() { state a; init a; trans a -> a { assign f(); }; } system P;";
    let loaded = Loaded::new(model);
    let summary = Summary::new(loaded.network(), &false.into()).unwrap();
    assert!(summary.edges[0].update.decisive.contains(loaded.network().variables[0].address));
}

#[test]
fn loops_run_out_of_fuel_by_their_product_and_their_sum() {
    let is_decisive = |body: &str| {
        let loaded = Loaded::new(&format!(
            "bool d; int n; void f() {{ {body} }}
             process P() {{ state a; init a; trans a -> a {{ assign f(); }}; }} system P;"
        ));
        let summary = Summary::new(loaded.network(), &false.into()).unwrap();
        let update = &summary.edges[0].update;
        let is_decisive = update.decisive.contains(loaded.network().variables[0].address);
        assert_eq!(is_decisive, !update.faults.is_empty(), "{body}");
        is_decisive
    };
    let rounds = |count: u32| format!("for (i : int[1, 4000]) for (j : int[1, {count}]) n = 0;");
    assert!(!is_decisive(&format!("if (d) {}", rounds(4000))));
    assert!(is_decisive(&format!("if (d) for (l : int[1, 100]) {}", rounds(4000))));
    assert!(is_decisive(&format!("if (d) {} {}", rounds(10_000), rounds(10_000).repeat(2))));
    assert!(is_decisive("if (d) n = sum (i : int[1, 20000]) sum (j : int[1, 20000]) n & 0;"));
}

#[test]
fn traps_for_the_order_of_evaluation() {
    check_traps("evaluation.txt");
}

#[test]
fn traps_for_symmetry() {
    check_traps("symmetry.txt");
}

#[test]
fn traps_for_stubborn_sets() {
    check_traps("stubborn.txt");
}

#[test]
fn the_shared_cases_keep_their_verdicts_under_each_reduction() {
    let rows = read_to_string(path("../cases/expected.jsonl")).unwrap();
    for row in rows.lines().map(|line| serde_json::from_str::<Value>(line).unwrap()) {
        if row["status"] != "closed" && row["status"] != "strict" || row["slow"] == true {
            continue;
        }
        let file = row["file"].as_str().unwrap();
        let mut loaded = Loaded::new(&read_to_string(path("../cases").join(file)).unwrap());
        for expected in row["queries"].as_array().unwrap() {
            let query = [loaded.query(expected["formula"].as_str().unwrap())];
            for reductions in each_reduction() {
                let options = reducing(reductions, Engine::Auto);
                let answer = &checker(loaded.network(), &options).answers(&query)[0];
                assert_eq!(
                    verdict(answer),
                    expected["verdict"],
                    "{file}, {reductions}: {expected}"
                );
            }
        }
    }
}
