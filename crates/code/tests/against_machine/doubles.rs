//! The cases with doubles that random programs seldom or never reach.

use fastrand::Rng;
use timedart_network::{FaultKind, Machine, Network, Random};
use timedart_parser::Sources;

use crate::compare::{RunCounts, StateKind, compare_on};
use crate::corners::padding;
use crate::{generate, workload};

/// A faithful network with an edge for each of these labels.
fn network(declarations: &str, labels: &[String]) -> (Sources, Network) {
    let edges: Vec<_> = labels.iter().map(|labels| format!("a -> a {{ {labels}; }}")).collect();
    let edges = edges.join(", ");
    let text =
        format!("{declarations} process P() {{ state a; init a; trans {edges}; }} system P;");
    let (sources, network) = workload::load_faithful("doubles.xta", &text);
    (sources, network.unwrap())
}

/// Compares the labels on this many random concrete states.
fn check(declarations: &str, labels: &[String], states: usize) -> RunCounts {
    let (sources, network) = network(declarations, labels);
    let mut rng = Rng::with_seed(1);
    let states: Vec<_> =
        (0..states).map(|_| generate::concrete_state(&network, &mut rng)).collect();
    compare_on(StateKind::Concrete, declarations, &sources, &network, &states)
}

#[test]
fn every_built_in_function() {
    let unary = "fabs ceil floor trunc round sqrt cbrt exp exp2 expm1 ln log10 log2 log1p logb sin cos tan
        asin acos atan sinh cosh tanh asinh acosh atanh erf erfc tgamma lgamma random random_poisson";
    let binary =
        "fmod fdim hypot atan2 nextafter copysign fmin fmax pow random_normal random_arcsine
        random_beta random_gamma random_weibull";
    let mut labels = vec!["assign r = ldexp(a, n % 9)".to_owned()];
    let mut add = |target, functions: &str, arguments| {
        labels.extend(
            functions
                .split_whitespace()
                .map(|name| format!("assign {target} = {name}({arguments})")),
        );
    };
    add("r", unary, "a");
    add("r", binary, "a, b");
    add("r", "fma random_tri", "a, b, c");
    add("n", "fint isfinite isinf isnan isnormal signbit", "a / b");
    let counts = check("double a, b, c, r; int32_t n;", &labels, 200);
    assert!(counts.faults > 0 && counts.faults * 5 < counts.runs);
}

#[test]
fn constants_are_assigned_to_clocks_and_doubles() {
    let updates =
        ["x = 0, d = 1.5, n = 2", "x = 0.25, d = 3, h = 1.0", "d = 0.0, n++, h = 2, x = n - 7"];
    let mut labels: Vec<_> = updates.iter().map(|update| format!("assign {update}")).collect();
    labels.extend(["d", "2.5", "n * 1.0"].map(|bound| format!("guard x <= {bound}")));
    let counts = check("clock x; hybrid clock h; double d; int n;", &labels, 20);
    assert!(counts.faults * 2 < counts.runs);
}

#[test]
fn references_to_doubles_share_one_routine() {
    let declarations = format!(
        "typedef struct {{ int[0,9] n; double d; }} pair;
        pair p[300]; const pair K[2] = {{ {{ 4, 0.5 }}, {{ 7, 1.5 }} }}; clock x[300]; int n;
        void mix(pair &to, const pair &from, clock &c) {{ int pad; {} c = to.d + fabs(c); to = from; to.d = to.d + n; }}
        void all() {{ pair own = {{ 1, 2.0 }}; mix(own, K[n & 1], x[0]); mix(p[0], own, x[n & 7]); }}",
        padding()
    );
    let labels = ["select i : int[0,299]; assign mix(p[i], p[299 - i], x[i])", "assign all()"];
    let counts = check(&declarations, &labels.map(String::from), 8);
    assert!(counts.faults * 2 < counts.runs);
}

#[test]
fn routines_that_differ_in_real_constants_share_code() {
    let labels =
        ["select e : int[0,39]; assign d[e] = d[39 - e] * (e + 0.1) + random(e + 1)".into()];
    assert_eq!(check("double d[40];", &labels, 4).faults, 0);
}

#[test]
fn a_loop_repeats_only_if_its_doubles_and_draws_do() {
    let declarations = "double g;
        void stuck() { double d = 1.0; while (d >= 0.0) d = d / 2.0; }
        void in_register() { double d = g; while (d < 70000.0) d = d + 1.0; }
        void in_array() { double d[2]; int k = fint(g); while (d[k] < 70000.0) d[k] = d[k] + 1.0; }
        void in_state() { while (g < 70000.0) g = g + 1.0; }
        void drawing() { while (random(1.0) < 0.99999) { } }";
    for call in ["stuck", "in_register", "in_array", "in_state", "drawing"] {
        let (sources, network) = network(declarations, &[format!("assign {call}()")]);
        // There are enough seeds for some runs of `drawing` to take more than 65,536 rounds.
        let states = vec![network.concrete_initial(); if call == "drawing" { 5 } else { 1 }];
        let counts = compare_on(StateKind::Concrete, call, &sources, &network, &states);
        assert_eq!(counts.faults, usize::from(call == "stuck"), "{call}");
        let result =
            Machine::concrete(&network, Random::seeded(0)).evaluate(&network.edges[0].update[0]);
        assert!(result.err().is_none_or(|fault| fault.kind == FaultKind::RepeatingLoop));
    }
}
