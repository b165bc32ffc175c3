//! What random programs seldom or never reach.

use std::sync::atomic::AtomicBool;
use std::thread;

use fastrand::Rng;
use timedart_code::{Abort, ActiveCall, Program, Tier};
use timedart_network::{FaultKind, Machine, Model, Query};
use timedart_parser::{Sources, parse_query};

use crate::compare::{RunCounts, TIERS, compare};
use crate::{generate, workload};

const HAS_NATIVE: bool =
    cfg!(all(feature = "native", any(target_arch = "x86_64", target_arch = "aarch64")));

/// A model with an edge for each of these labels.
fn model(declarations: &str, labels: &[&str]) -> (Sources, Model) {
    let edges: Vec<_> = labels.iter().map(|labels| format!("a -> a {{ {labels}; }}")).collect();
    let edges = edges.join(", ");
    let text =
        format!("{declarations} process P() {{ state a; init a; trans {edges}; }} system P;");
    let (sources, model) = workload::load("corner.xta", &text);
    (sources, model.unwrap())
}

/// Compares the labels on random states.
fn check(declarations: &str, labels: &[&str]) -> RunCounts {
    let ((sources, model), mut rng) = (model(declarations, labels), Rng::with_seed(1));
    let states: Vec<_> = (0..60).map(|_| generate::state(model.network(), &mut rng)).collect();
    compare(declarations, &sources, model.network(), &states)
}

/// Statements that make a function too large to inline.
pub(crate) fn padding() -> String {
    "pad = (pad * 3 + 1) % 7;".repeat(30)
}

#[test]
fn fuel_runs_out_where_it_does_in_the_machine() {
    // The fuel can run out at four places, and one miscounted round changes which. The loop counts
    // its rounds, so it never repeats a state.
    let declarations = format!(
        "int a[24], b[24], n;
        void small() {{ n = 0; }}
        void large() {{ int pad; if (n > 0) {{ {} }} small(); for (i : int[0,0]) n = i; }}
        void spin() {{ int32_t k; a = b; while (k++ >= 0) large(); }}",
        padding()
    );
    let (_, model) = model(&declarations, &["assign large(), spin()"]);
    let network = model.network();
    let cancel = AtomicBool::new(false);
    let update = &network.edges[0].update;
    let expected = Machine::new(network).evaluate(&update[1]).unwrap_err();
    assert!(matches!(expected.kind, FaultKind::Endless(_)));
    for tier in [Tier::Registers, Tier::Native] {
        let mut program = Program::new(network);
        program.set_tier(tier);
        let code = program.updates(update);
        let mut state = network.memory.initial().to_vec();
        let found = program.evaluator(&cancel).run(code, &mut state, &mut Vec::new());
        assert_eq!(found, Err(Abort::Fault(expected.clone())), "{tier:?}");
    }
}

#[test]
fn a_loop_that_repeats_a_state_is_named() {
    let declarations = format!(
        "int n; int[0,6] g; clock x;
        int large(int k) {{ int pad; {} return (k + pad) % 5; }}
        int count(int to) {{ int i; while (i < to) i++; return i; }}
        void still() {{ int k; while (k < 3) {{ if (n == 0) n = 0; else k++; }} }}
        void in_register() {{ int k; while (k != 999) k = (k + 2) % 998; }}
        void in_array() {{ int a[3]; do {{ a[n] = (a[n] + 1) % 7; }} while (a[n] < 8); }}
        void in_state() {{ while (g != 7) {{ g = (g + 1) % 7; x = g; }} }}
        void outer() {{ int k; while (k != 6) {{ k = large(k); count(40 + n); }} }}
        void inner() {{ int k; while (k < 9) {{ k++; while (k == 5) count(n); }} }}
        void late() {{ int32_t k; while (k != -1) if (k < 200000) k++; }}
        void called() {{ int pad; {0} still(); }}",
        padding()
    );
    let cases = [
        ("still()", "k < 3"),
        ("in_register()", "k != 999"),
        ("in_array()", "do { a[n] = (a[n] + 1) % 7; } while (a[n] < 8);"),
        ("in_state()", "g != 7"),
        ("outer()", "k != 6"),
        ("inner()", "k == 5"),
        ("late()", "k != -1"),
        ("called()", "k < 3"),
    ];
    for (call, condition) in cases {
        let (sources, model) = model(&declarations, &[&format!("assign {call}")]);
        let network = model.network();
        let fault = Machine::new(network).evaluate(&network.edges[0].update[0]).unwrap_err();
        assert_eq!((fault.kind, sources.text(fault.span)), (FaultKind::RepeatingLoop, condition));
        let states = vec![network.memory.initial().to_vec(); 2];
        assert_eq!(compare(call, &sources, network, &states).faults, 2);
    }
}

#[test]
fn a_long_loop_that_ends_is_not_endless() {
    // In each of them, all that differs between two rounds is kept in one kind of place.
    let declarations = format!(
        "const int N = 70000; int n; int32_t g;
        void step(int32_t &k) {{ int pad; {} k++; }}
        void in_register() {{ int32_t k = n; while (k < N) k++; }}
        void in_array() {{ int32_t a[2]; do {{ a[n]++; }} while (a[n] < N); }}
        void in_state() {{ while (g < N) g++; }}
        void until(int32_t &k) {{ while (k < N / 2) step(k); }}
        void in_caller() {{ int32_t k = n; until(k); }}
        void twice() {{ int k; while (k < 2 + n) k++; }}
        void in_counter() {{ for (i : int[0,30000]) twice(); }}",
        padding()
    );
    for call in ["in_register", "in_array", "in_state", "in_caller", "in_counter"] {
        let (sources, model) = model(&declarations, &[&format!("assign {call}()")]);
        assert!(!model.network().edges[0].update.is_empty(), "{call} was folded away");
        let states = vec![model.network().memory.initial().to_vec(); 2];
        assert_eq!(compare(call, &sources, model.network(), &states).faults, 0);
    }
}

#[test]
fn only_long_code_is_cancelled() {
    let declarations = format!(
        "int n = 5; int count(int step) {{ int i; while (i < n) i += step; return i; }}
        int large() {{ int pad; {} return count(0); }}",
        padding()
    );
    let (sources, model) = model(&declarations, &["assign count(1)", "assign large()"]);
    let network = model.network();
    let cancel = AtomicBool::new(true);
    for tier in TIERS {
        let mut program = Program::new(network);
        program.set_tier(tier);
        let [short, endless] =
            [0, 1].map(|edge| program.expression(&network.edges[edge].update[0]));
        let mut evaluator = program.evaluator(&cancel);
        let Err(Abort::Cancelled(stop)) = evaluator.value(endless, network.memory.initial()) else {
            panic!("{tier:?} is not cancelled")
        };
        let name = |call: &ActiveCall| network.functions[call.function.index()].name.as_str();
        assert_eq!(stop.calls.iter().map(name).collect::<Vec<_>>(), ["count", "large"]);
        assert_eq!((sources.text(stop.span), stop.rounds), ("i < n", 1_000));
        assert_eq!(evaluator.value(short, network.memory.initial()), Ok(5));
    }
}

#[test]
fn hot_code_turns_native_under_several_threads() {
    let declarations = "int n = 100; int total() { int i, s; while (i < n) s += i++; return s; }";
    let (_, model) = model(declarations, &["assign total()"]);
    let network = model.network();
    let cancel = AtomicBool::new(false);
    let mut program = Program::new(network);
    let code = program.expression(&network.edges[0].update[0]);
    let repeat = |times| {
        let mut evaluator = program.evaluator(&cancel);
        for _ in 0..times {
            assert_eq!(evaluator.value(code, network.memory.initial()), Ok(4950));
        }
    };
    repeat(3);
    assert_eq!(program.native_routines(), 0);
    thread::scope(|scope| {
        for _ in 0..4 {
            scope.spawn(|| repeat(5_000));
        }
    });
    assert_eq!(program.native_routines(), HAS_NATIVE.into());
}

#[test]
fn an_argument_may_call_the_function_that_it_is_passed_to() {
    let declarations = format!(
        "int a[40], b[40], n;
        int small(int v[40], int k) {{ return v[k & 31] % 100; }}
        int large(int v[40], int k) {{ int pad; {} return v[k & 31] % 100 + pad; }}
        int outer(int k) {{ return large(b, k); }}",
        padding()
    );
    let labels = ["assign n = small(a, small(b, n))", "assign n = large(a, outer(n))"];
    assert_eq!(check(&declarations, &labels).faults, 0);
}

#[test]
fn references_of_too_many_shapes_share_one_routine() {
    let declarations = format!(
        "int[0,9] a[400]; const int[0,9] K[2] = {{ 4, 7 }}; clock x[400]; int n;
        void bump(int[0,9] &to, const int[0,9] &by, clock &c) {{ int pad; {} to += by; c = n; }}
        void all() {{ int[0,9] own = 1; bump(own, K[n & 1], x[0]); bump(a[0], own, x[n & 7]); }}",
        padding()
    );
    let labels = ["select i : int[0,399]; assign bump(a[i], a[399 - i], x[i])", "assign all()"];
    let counts = check(&declarations, &labels);
    assert!(counts.faults > 0 && counts.faults < counts.runs);
}

#[test]
fn comparisons_of_a_variable_with_the_extremes() {
    let mut labels = Vec::new();
    for op in ["<", "<=", "==", "!=", ">=", ">"] {
        for bound in ["-2147483647 - 1", "-4", "-3", "0", "12", "13", "2147483647"] {
            labels.extend(["m", "w"].map(|name| format!("guard {name} {op} {bound}")));
            labels.push(format!("guard {bound} {op} m"));
            labels.push(format!("guard !(w {op} {bound})"));
        }
    }
    let labels: Vec<_> = labels.iter().map(String::as_str).collect();
    assert_eq!(check("int[-3,12] m; int[-2147483647 - 1, 2147483647] w;", &labels).faults, 0);
}

#[test]
fn the_least_integer_has_no_quotient_by_minus_one() {
    let labels = ["assign w = w / (m | -1)", "assign w = w % (m | -1)", "assign w = -w"];
    assert!(check("int[-1,1] m; int[-2147483647 - 1, 2147483647] w;", &labels).faults > 0);
}

#[test]
fn deep_code_is_lowered_on_a_small_stack() {
    let chain = (1..150).map(|at| format!("int f{at}(int k) {{ return f{}(k) + n; }}", at - 1));
    let declarations =
        format!("int n = 1; int f0(int k) {{ return k; }} {}", chain.collect::<String>());
    let (_, model) = model(&declarations, &["assign f149(n)"]);
    let network = model.network();
    let cancel = AtomicBool::new(false);
    let mut program = Program::new(network);
    program.compile_now();
    let code = program.expression(&network.edges[0].update[0]);
    let value = thread::scope(|scope| {
        let work = || program.evaluator(&cancel).value(code, network.memory.initial());
        thread::Builder::new().stack_size(128 << 10).spawn_scoped(scope, work).unwrap().join()
    });
    assert_eq!(value.unwrap(), Ok(150));
}

#[test]
fn queries_choose_among_processes() {
    let text = "int[0,21] k;
        process P(const int[0,19] id) { int[0,id + 1] v; int w[3]; clock x; state a, b; init a; }
        system P;";
    let (mut sources, model) = workload::load("corner.xta", text);
    let mut model = model.unwrap();
    for text in [
        "E<> P(k).v > 1 && P(k).x < P(k).v",
        "E<> P(k).w[k % 4] > 0 || P(k).b",
        "E<> (sum (i : int[0,19]) P(i).v * P(i).w[i % 3]) > 9",
        "E<> forall (i : int[0,19]) exists (j : int[0,19]) P(i).a && P(j).v > i - k",
    ] {
        let formula = sources.add_formula("query", text).unwrap();
        let query = parse_query(&sources, formula.span).unwrap();
        let Ok(Query::Possibly(condition)) = model.query(&sources, &query) else {
            panic!("`{text}` does not compile")
        };
        let mut network = model.network().clone();
        let mut rng = Rng::with_seed(1);
        network.processes[0].locations[0].invariant = condition;
        let states: Vec<_> = (0..60).map(|_| generate::state(&network, &mut rng)).collect();
        let counts = compare(text, &sources, &network, &states);
        assert!(counts.faults < counts.runs, "{text}");
    }
}

#[test]
fn a_function_may_lack_its_last_return() {
    let declarations = "int n; int f() { if (n > 1) return 1; return 0; }";
    let (sources, model) = model(declarations, &["guard f()", "guard f() && n > 2"]);
    let mut network = model.network().clone();
    let mut rng = Rng::with_seed(1);
    network.functions[0].body.pop();
    let states: Vec<_> = (0..20).map(|_| generate::state(&network, &mut rng)).collect();
    let counts = compare(declarations, &sources, &network, &states);
    assert!(counts.faults > 0 && counts.faults < counts.runs);
}

#[test]
fn routines_that_differ_in_constants_share_code() {
    let declarations = format!(
        "int[-2,70] a[60], n; int[0,3] b[60][2]; const int K[3] = {{ 5, 9, 2 }}; clock x[60];
        int front() {{ return a[0]; }}
        void large(int[-2,70] &to, int by) {{ int pad; {} to += by; }}
        int count(int from) {{ int i, s; for (i = 0; i < n; i++) s += a[i] > from; return s; }}",
        padding()
    );
    let labels = [
        "guard e == front()",
        "guard count(e) > K[n]",
        "guard b[e][n & 1] < a[59 - e] / (e + 3)",
        "assign a[e] += e, x[e] = n + e, b[e][a[1] & 1]++",
        "assign large(a[e], n), large(n, e)",
    ];
    let labels = labels.map(|labels| format!("select e : int[0,59]; {labels}"));
    let counts = check(&declarations, &labels.each_ref().map(String::as_str));
    assert!(counts.faults > 0 && counts.faults * 2 < counts.runs);
}
