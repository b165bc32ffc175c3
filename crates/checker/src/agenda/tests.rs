//! How queries share one call. None of these tests depends on the speed of the machine.

use std::num::NonZeroUsize;
use std::time::{Duration, Instant};

use timedart_parser::{Sources, parse_model, parse_query};
use timedart_product::Automaton;

use crate::{
    Answer, Checker, Event, Failure, Limit, Options, Outcome, OversizedStatePart, Search,
    Thresholds,
};

/// Eight billion states, but only 2,000 for a query that reads one counter.
const THREE_COUNTERS: &str = "int[0,2000] a, b, c;
    process P() { state s; init s; trans
        s -> s { assign a = (a + 1) % 2000; },
        s -> s { assign b = (b + 1) % 2000; },
        s -> s { assign c = (c + 1) % 2000; }; }
    system P;";

const EACH_COUNTER: [&str; 3] = ["A[] a < 2000", "A[] b < 2000", "A[] c < 2000"];
const TOO_LARGE: &str = "A[] a + b + c < 6000";

fn options() -> Options {
    Options {
        search: Search::Exhaustive,
        threads: Some(NonZeroUsize::MIN),
        thresholds: Thresholds { large: Some(1000), seeking: None },
        memory: Some(64 << 20),
        ..Options::default()
    }
}

/// The first `count` answers in the order that they come, each with the position of its query.
fn answers(text: &str, formulas: &[&str], options: Options, count: usize) -> Vec<(usize, Answer)> {
    let mut sources = Sources::new();
    let file = sources.add("model.xta", text.into()).unwrap();
    let (document, _) = parse_model(&mut sources, file);
    let mut model = timedart_network::compile(&sources, &document, &[]).0.unwrap();
    let mut compile = |formula: &&str| {
        let span = sources.add_formula("query", formula).unwrap().span;
        model.query(&sources, &parse_query(&sources, span).unwrap()).unwrap()
    };
    let queries = formulas.iter().map(&mut compile).collect();
    let checker = Checker::new(Automaton::new(model.network()), options);
    let answers = checker.verify(queries).filter_map(|event| match event {
        Event::Answer { query, answer } => Some((query, *answer)),
        Event::Progress(_) => None,
    });
    answers.take(count).collect()
}

fn all_are_satisfied(answers: &[(usize, Answer)]) -> bool {
    answers.iter().all(|(_, answer)| answer.outcome == Ok(Outcome::Satisfied))
}

#[test]
fn a_shared_search_that_stalls_is_split_while_it_runs() {
    let formulas = [TOO_LARGE, EACH_COUNTER[0], EACH_COUNTER[1], EACH_COUNTER[2]];
    let found = answers(THREE_COUNTERS, &formulas, options(), 3);
    assert!(all_are_satisfied(&found), "{found:?}");
    assert_eq!(Vec::from_iter(found.iter().map(|(query, _)| *query)), [1, 2, 3]);
}

#[test]
fn a_shared_search_that_runs_out_of_memory_is_split_afterwards() {
    let thresholds = Thresholds { large: Some(20_000), seeking: None };
    let options = Options { memory: Some(2 << 20), thresholds, ..options() };
    let found = answers(THREE_COUNTERS, &EACH_COUNTER, options, 3);
    assert!(all_are_satisfied(&found), "{found:?}");
}

#[test]
fn a_query_that_gains_nothing_alone_keeps_the_failure_of_the_shared_search() {
    let options = Options { memory: Some(1 << 20), ..options() };
    let found = answers(THREE_COUNTERS, &[TOO_LARGE, "A[] a + b + c < 6001"], options, 3);
    assert_eq!(found.len(), 2);
    for (_, answer) in &found {
        assert_eq!(answer.outcome, Err(Failure::Limit(Limit::Memory)));
        assert_eq!(answer.statistics.discovered, found[0].1.statistics.discovered);
    }
}

#[test]
fn an_easy_query_does_not_wait_behind_a_hard_one() {
    let found = answers(THREE_COUNTERS, &[TOO_LARGE, "E[] true"], options(), 1);
    assert_eq!((found[0].0, &found[0].1.outcome), (1, &Ok(Outcome::Satisfied)));
}

#[test]
fn two_searches_that_fit_only_one_at_a_time_are_both_answered() {
    let text = "clock x; int[0,30000] n;
        process P() { state s; init s; trans s -> s { guard n < 30000; assign n++; }; } system P;";
    let formulas = ["E<> n == 30000 && x >= 1", "E<> n == 30000 && x >= 2"];
    let alone = answers(text, &formulas[..1], options(), 1)[0].1.statistics.bytes as usize;
    let options = Options { memory: Some(alone * 3 / 2), ..options() };
    let found = answers(text, &formulas, options, 2);
    assert!(all_are_satisfied(&found), "{found:?}");
}

#[test]
fn a_total_timeout_is_used_up_and_named_with_the_work_done() {
    let total = Duration::from_millis(600);
    let options = Options { total_timeout: Some(total), memory: None, ..options() };
    let started = Instant::now();
    let found =
        answers(THREE_COUNTERS, &[TOO_LARGE, "E[] true", "A[] a + b < 6000 - c"], options, 3);
    assert!(started.elapsed() >= total);
    let open: Vec<_> = found.iter().filter(|(query, _)| *query != 1).collect();
    assert_eq!(open.len(), 2);
    for (_, answer) in open {
        assert_eq!(answer.outcome, Err(Failure::Limit(Limit::TotalTime)));
        assert!(answer.statistics.locations > 0);
    }
}

#[test]
fn a_zone_that_is_too_large_is_not_blamed_on_the_number_of_states() {
    let text = "clock x[600]; process P() { state a, b; init a;
        trans a -> b { guard forall (i : int[0,599]) x[i] >= 1 && x[i] <= 3; }; } system P;";
    let options = Options { engine: crate::Engine::Zones, memory: Some(4 << 20), ..options() };
    let found = answers(text, &["E<> P.b"], options, 1);
    assert_eq!(found[0].1.outcome, Err(Failure::Limit(Limit::Scratch(OversizedStatePart::Zone))));
}

#[test]
fn a_timeout_inside_a_function_names_it() {
    let text = "int n; int slow() { int s = 0;
            for (i : int[0,9000]) for (j : int[0,9000]) s = (s + i + j + n) % 7; return s; }
        process P() { state a; init a; trans a -> a { select k : int[0,999]; guard slow() + k < 0; }; }
        system P;";
    let options = Options { timeout: Some(Duration::from_millis(500)), ..options() };
    let (_, answer) = &answers(text, &["A[] n == 0"], options, 1)[0];
    assert_eq!(answer.outcome, Err(Failure::Limit(Limit::Time)));
    assert_eq!(answer.remarks.unfinished_evaluation.as_ref().unwrap().calls.len(), 1);
}
