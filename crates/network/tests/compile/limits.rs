//! Models at and past the limits on size and depth.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::thread;
use std::time::{Duration, Instant};

use timedart_network::{Limits, Machine, Stopped, compile_within};
use timedart_parser::{Sources, parse_model};

use crate::{Loaded, holds, one_edge};

const MEGABYTE: usize = 1 << 20;

fn on_stack<T: Send>(bytes: usize, work: impl FnOnce() -> T + Send) -> T {
    let builder = thread::Builder::new().stack_size(bytes);
    thread::scope(|scope| builder.spawn_scoped(scope, work).unwrap().join().unwrap())
}

/// Functions from `f0` to `f<count>`, each with a `body` that calls the one before it as `@`.
fn call_chain(count: usize, body: &str) -> String {
    let function =
        |i| format!("int f{}() {{ {} }}\n", i + 1, body.replace('@', &format!("f{i}()")));
    let functions: String = (0..count).map(function).collect();
    one_edge(
        &format!("int n; int f0() {{ return n; }}\n{functions}"),
        &format!("assign n = f{count}();"),
    )
}

#[test]
fn what_passes_a_limit_is_refused() {
    let processes = |range| {
        format!("process P(const {range} id) {{ int a[9000]; state s; init s; }} system P;")
    };
    let nested_types: String = (0..200).map(|i| format!("typedef t{i} t{}[1];", i + 1)).collect();
    for text in [
        one_edge("int a[2000000000];", ""),
        one_edge("int a[100000][100000];", ""),
        one_edge("int a[int32_t];", ""),
        one_edge("void f() { int a[200000]; }", ""),
        one_edge(&format!("typedef int t0; {nested_types}"), ""),
        one_edge("", "select i : int32_t;"),
        one_edge("", "select i : int[0,999], j : int[0,999], k : int[0,999];"),
        one_edge("clock x;", "guard forall (i : int32_t) x <= i;"),
        one_edge("clock x;", "guard forall (i : int) forall (j : int[0,4000]) x <= j;"),
        one_edge("int n;", &format!("assign n = {}n;", "- ".repeat(5000))),
        processes("int[0,1000000]"),
        processes("int[0,2000]"),
        call_chain(2000, "return @;"),
        one_edge(&format!("int {}[1000000];", "a".repeat(100_000)), ""),
    ] {
        let codes = on_stack(2 * MEGABYTE, || Loaded::new(&text).codes());
        assert_eq!(codes, ["model_too_large"], "{:.200}", text);
    }
}

/// Checks the deepest model that is accepted, among those that `shape` makes.
fn check_deepest(shape: impl Fn(usize) -> String + Sync) {
    let load = |count| on_stack(2 * MEGABYTE, || Loaded::new(&shape(count)));
    let counts: Vec<_> = (1..25).map(|step| 40 * step).collect();
    let accepted = counts.partition_point(|&count| load(count).model.is_some());
    assert!(accepted >= 2, "{}", shape(1));
    let loaded = load(counts[accepted - 1]);
    let update = &loaded.network().edges[0].update[0];
    on_stack(8 * MEGABYTE, || Machine::new(loaded.network()).evaluate(update)).unwrap();
    on_stack(2 * MEGABYTE, || drop(loaded));
}

#[test]
fn the_deepest_expressions_fit_the_stacks() {
    let declarations =
        "int n, a[1]; bool b; struct { int x; } s; int f(const bool &v) { return n; }";
    for (open, close) in [
        ("", " < n"),
        ("a[", "]"),
        ("a[", " != 0]"),
        ("f(", ")"),
        ("abs(", ")"),
        ("b -= ", ""),
        ("(", " ? s : s).x"),
        ("sum (i : int[0,0]) n * ", ""),
    ] {
        check_deepest(|count| {
            let value = format!("{}n{}", open.repeat(count), close.repeat(count));
            one_edge(declarations, &format!("assign n = {value};"))
        });
    }
}

#[test]
fn the_deepest_statements_and_calls_fit_the_stacks() {
    check_deepest(|count| call_chain(count, "return @;"));
    check_deepest(|count| call_chain(count, "if (n == 0) { bool v = @; } return n;"));
    check_deepest(|count| {
        let branches = "if (n == 0) ".repeat(count);
        one_edge(&format!("int n; void f() {{ {branches} n = 0; }}"), "assign f();")
    });
}

#[test]
fn a_generated_sum_may_be_long() {
    let mut loaded = Loaded::new(&one_edge("int n = 1; clock x;", ""));
    let condition = loaded.predicate(&format!(
        "n{} == 5001 && x{} == 100",
        " + n".repeat(5000),
        " + n".repeat(100)
    ));
    assert!(holds(&mut Machine::new(loaded.network()), &condition));
}

#[test]
fn a_long_chain_of_operators_is_applied_from_the_left() {
    let mut loaded = Loaded::new(&one_edge("int n = 3;", ""));
    let differences = format!("n{} == 3 - 4000 * 3", " - n * 2 + n".repeat(4000));
    let remainders = (0..500).fold(3, |value, _| value * 3 % 1009);
    let products = format!("n{} == {remainders}", " * n % 1009".repeat(500));
    for claim in [differences, products] {
        let condition = loaded.predicate(&claim);
        assert!(holds(&mut Machine::new(loaded.network()), &condition), "{claim:.40}");
    }
}

#[test]
fn a_long_chain_of_else_if_takes_its_first_arm_that_holds() {
    let arms: String = (0..3000).map(|i| format!("if (v <= {i}) r += {i}; else ")).collect();
    let function =
        "int f(int v, int rounds) { int r; while (rounds-- > 0) { @ r -= 1; v = 0; } return r; }";
    let mut loaded =
        Loaded::new(&one_edge(&format!("int zero; {}", function.replace('@', &arms)), ""));
    for (value, taken) in [(0, 0), (31, 31), (32, 32), (33, 33), (2999, 2999), (3000, -1)] {
        let condition = loaded.predicate(&format!("f(zero + {value}, 2) == {taken}"));
        assert!(holds(&mut Machine::new(loaded.network()), &condition), "{value}");
    }
}

fn stop(text: &str, limits: &Limits) -> Option<Stopped> {
    let mut sources = Sources::new();
    let file = sources.add("model.xta", text.into()).unwrap();
    let (document, _) = parse_model(&mut sources, file);
    compile_within(&sources, &document, &[], limits).err()
}

#[test]
fn a_byte_budget_holds() {
    let limits = Limits { memory: Some(4 * MEGABYTE), ..Limits::default() };
    let forks: String =
        (0..20).map(|i| format!("b{i} -> b{0} {{ }}, -> b{0} {{ }}, ", i + 1)).collect();
    let points: Vec<_> = (0..=20).map(|i| format!("b{i}")).collect();
    for text in [
        one_edge("int n;", "select i : int[0,9000000]; assign n = i % 2;"),
        one_edge("clock x;", "guard forall (i : int[0,9000000]) x <= i;"),
        one_edge("int a[100000];", ""),
        "process P(const int[0,99999] i) { state a; init a; } system P;".to_owned(),
        "process P(const int[0,99] i) { void f() { int a[20000]; } state a; init a; } system P;"
            .to_owned(),
        format!(
            "process P() {{ state a; branchpoint {}; init a; trans {forks} a -> b0 {{ }}, b20 -> a {{ }}; }} system P;",
            points.join(", ")
        ),
    ] {
        assert_eq!(stop(&text, &limits), Some(Stopped::Memory), "{text}");
    }
    let mostly_dropped = one_edge("", "select i : int[0,100000]; guard i == 3;");
    assert_eq!(stop(&mostly_dropped, &limits), None);
}

#[test]
fn a_deadline_and_an_interrupt_hold() {
    let busy = "int a[20000], b[20000]; while (a == b) {}";
    for text in [
        one_edge("", "select i : int[0,9000000]; guard i < 0;"),
        one_edge(&format!("int f() {{ {busy} return 0; }} const int K = f();"), ""),
        one_edge(&format!("void __ON_BEGIN__() {{ {busy} }}"), ""),
    ] {
        let deadline = Instant::now() + Duration::from_millis(20);
        let limits = Limits { deadline: Some(deadline), ..Limits::default() };
        assert_eq!(stop(&text, &limits), Some(Stopped::Time), "{text}");
    }
    let limits = Limits { interrupt: Some(Arc::new(AtomicBool::new(true))), ..Limits::default() };
    assert_eq!(stop(&one_edge("", ""), &limits), Some(Stopped::Interrupt));
}

/// Advice searches the model, so without a cap each faulty query would cost the model's size.
#[test]
fn only_the_first_faulty_queries_get_advice() {
    let mut loaded = Loaded::new(&one_edge("int count;", ""));
    let advised: Vec<_> =
        (0..1000).map(|_| loaded.query("E<> cuont > 0").unwrap_err()[0].help.is_some()).collect();
    assert!(advised[0] && !advised[999]);
}

#[test]
fn a_replay_gives_up_inside_a_function() {
    use timedart_network::{
        Claim, Condition, EdgeId, Ending, ReplayFailure, Run, RunStep, replay_within,
    };

    let text = "int n; bool spin() { while (n == 0) { } return true; }
        process P() { state a; init a; trans a -> a { guard spin(); }; } system P;";
    let mut sources = timedart_parser::Sources::new();
    let file = sources.add("model.xta", text.into()).unwrap();
    let (document, _) = timedart_parser::parse_model(&mut sources, file);
    let model = timedart_network::compile(&sources, &document, &[]).0.unwrap();
    let steps = vec![RunStep { delay: 0, edges: vec![EdgeId(0)] }];
    let run = Run { ticks_per_unit: 1, steps, final_delay: 0, ending: Ending::Reached };
    let limits = Limits { deadline: Some(std::time::Instant::now()), ..Limits::default() };
    let (claim, take) = (Claim::Reaches(Condition::TRUE), |_| std::ops::ControlFlow::Break(()));
    let replayed = replay_within(model.network(), &run, &claim, &limits, take);
    assert_eq!(replayed, Err(ReplayFailure::Stopped { limit: Stopped::Time, steps: 0 }));
}
