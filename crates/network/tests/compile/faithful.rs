//! What the faithful network keeps, and what deriving the timed automata network takes away.

use timedart_network::{
    CompiledModel, Condition, FaithfulModel, Limits, Machine, Network, Node, Random, RealExpr,
    compile_faithful,
};
use timedart_parser::{Sources, parse_model};

use crate::{Loaded, one_edge};

fn faithful(text: &str) -> FaithfulModel {
    let mut sources = Sources::new();
    let file = sources.add("model", text.into()).unwrap();
    let (document, syntax_errors) = parse_model(&mut sources, file);
    assert_eq!(syntax_errors, [], "{text}");
    let (model, diagnostics) =
        compile_faithful(&sources, &document, &[], &Limits::default()).unwrap();
    model
        .as_ref()
        .map(CompiledModel::faithful)
        .unwrap_or_else(|| panic!("{diagnostics:#?}"))
        .clone()
}

/// A machine that has run the setup code and then the updates of every edge.
fn after_updates(network: &Network, seed: u64) -> Machine<'_> {
    let mut machine = Machine::concrete(network, Random::seeded(seed));
    for code in network.setup.iter().chain(network.edges.iter().flat_map(|edge| &edge.update)) {
        machine.evaluate(code).unwrap();
    }
    machine
}

/// The values of the clocks, and then those of the doubles.
fn real_values(network: &Network, seed: u64) -> Vec<f64> {
    let state = after_updates(network, seed).state;
    state[network.memory.initial().len()..].iter().map(|&bits| f64::from_bits(bits)).collect()
}

#[test]
fn doubles_and_clocks_are_computed_in_the_state() {
    let cases: [(_, _, &[f64]); _] = [
        ("clock x = 2.5, y = -1; double d = 0.25;", "d = d + x * y", &[2.5, -1.0, -2.25]),
        ("clock x = 3, y; hybrid clock h = 0.5;", "y = x - 5, h = h * x", &[3.0, -2.0, 1.5]),
        ("clock x, y;", "x = y = 0.5", &[0.5, 0.5]),
        ("clock a[2] = {1, 2}, b[2];", "b = a, a[0] = 7", &[7.0, 2.0, 1.0, 2.0]),
        ("clock x = 4; double d; void f() { if (x > 3) d = 1; }", "f()", &[4.0, 1.0]),
        (
            "clock x = 4; double d; double half(clock c) { return c / 2; }",
            "d = half(x)",
            &[4.0, 2.0],
        ),
        ("hybrid clock h; void f(clock &c) { c = 3; }", "f(h)", &[3.0]),
        (
            "double a[2]; void add(double &to, double v) { to = to + v; }",
            "add(a[1], 2)",
            &[0.0, 2.0],
        ),
        (
            "typedef struct { int n; double w; } t; t s = {1, 1.5}, u; double same;
            t twice(t v) { v.w = v.w * 2; return v; }",
            "u = twice(s), same = (u == twice(s)) + 2 * (u == s)",
            &[1.5, 3.0, 1.0],
        ),
        (
            "double d; void f() { for (i : int[1,2]) { double t; t = t + i; d = d + t; } }",
            "f()",
            &[3.0],
        ),
        ("double d, a = 0.5;", "d = sum (i : int[1,100]) i * a", &[2525.0, 0.5]),
        ("double d; void __ON_BEGIN__() { d = 1.5; }", "d = d * 2", &[3.0]),
    ];
    for (declarations, update, expected) in cases {
        let model = faithful(&one_edge(declarations, &format!("assign {update};")));
        assert_eq!(real_values(model.network(), 0), expected, "{declarations} {update}");
    }
}

#[test]
fn a_random_initialiser_is_drawn_for_each_run() {
    let model = faithful(&one_edge("const double A = 1 + random(1); double b = 2 * A;", ""));
    let [first, second] = [1, 2].map(|seed| real_values(model.network(), seed));
    assert!((1.0..2.0).contains(&first[0]) && first[1] == 2.0 * first[0]);
    assert_ne!(first, second);
    assert_eq!(first, real_values(model.network(), 1));
}

#[test]
fn rates_weights_and_branchpoints_are_kept() {
    let text = "clock x; hybrid clock h; int n = 3; double d = 0.5;
        process P() {
            state a { h' == n * d && x <= 9 ; 1 : n + 1 }, b;
            branchpoint p;
            init a;
            trans a -> p { }, p -> a { probability n; }, p -> b { probability d; };
        }
        system P;";
    let loaded = Loaded::new(text);
    let network = loaded.model.as_ref().unwrap().faithful().network();
    let mut machine = after_updates(network, 0);
    let mut value = |real: &RealExpr| machine.evaluate_real(real).unwrap();
    let start = &network.processes[0].locations[0];
    let Some(Condition::Rate(rate)) = start.invariant.leaves().next() else { panic!("no rate") };
    assert_eq!(value(&rate.value.clone().into()), 1.5);
    assert_eq!(start.rate.as_deref().map(&mut value), Some(0.25));
    let edges =
        network.edges.iter().map(|it| (it.source, it.target, it.weight.as_deref().map(&mut value)));
    assert_eq!(Vec::from_iter(edges), [(0, 2, None), (2, 0, Some(3.0)), (2, 1, Some(0.5))]);

    let timed = loaded.network();
    assert_eq!(
        Vec::from_iter(timed.edges.iter().map(|it| (it.source, it.target))),
        [(0, 0), (0, 1)]
    );
    assert_eq!((timed.clocks.len(), timed.reals.len(), timed.stopwatches.len()), (1, 0, 0));
}

#[test]
fn an_error_in_a_rate_or_a_weight_refuses_only_statistical_checks() {
    for (rate, code) in [("1 +", "syntax"), ("missing", "unknown_name"), ("n++", "side_effect")] {
        let loaded = Loaded::new(&format!(
            r#"<nta><declaration>int n;</declaration><template><name>P</name>
            <location id="a"><label kind="exponentialrate">{rate}</label></location><init ref="a"/>
            </template><system>system P;</system></nta>"#
        ));
        assert_eq!(loaded.codes(), [""; 0], "{rate}");
        let errors = loaded.model.as_ref().unwrap().faithful().stochastic_errors();
        assert_eq!(Vec::from_iter(errors.iter().map(|it| it.code.name)), [code], "{rate}");
    }
}

#[test]
fn a_plain_model_has_one_network_for_both() {
    let loaded = Loaded::new(&one_edge("clock x; int n;", "guard x >= 1; assign n++;"));
    let model = loaded.model.as_ref().unwrap();
    assert!(std::ptr::eq(model.network(), model.faithful().network()));
}

#[test]
fn doubles_that_decide_nothing_leave_no_code() {
    let declarations = "clock x; double d; int n;
        double noisy(double base) { double t = base * n; if (t > x) t = x; return t + random(1); }";
    let loaded = Loaded::new(&one_edge(declarations, "assign d = noisy(d) + n++;"));
    let network = loaded.network();
    let mut code = network.reachable_from(network.edges[0].labels());
    assert!(!code.any(|node| matches!(node, Node::Real(_))));
    let mut machine = Machine::new(network);
    network.edges[0].update.iter().for_each(|update| _ = machine.evaluate(update).unwrap());
    assert_eq!(network.variables[0].field.get(&machine.state), 1);
}

/// Random code that mixes integers, temporaries, references and doubles in the state.
fn random_model(random: &mut fastrand::Rng) -> String {
    let mut block = |places: &[&str], calls: &[&str], early: &str| {
        let statements = (0..random.usize(1..5)).map(|_| {
            let mut place = || places[random.usize(..places.len())];
            let (a, b, c) = (place(), place(), place());
            match random.usize(..7 + 2 * calls.len()) {
                0 | 1 => format!("{a} = {b} + n * 0.5 + 1;"),
                2 => format!("{a} = n > 1 ? {b} : {c} - m++;"),
                3 => format!("n = (n + fint({a})) % 5;"),
                4 => format!("for (i : int[0,1]) {{ {a} = {b} + i; {b} = {c} + 1; }}"),
                5 => format!("if (m < 2) s = u; else {{ u = s; u.w[1] = {a}; }}"),
                6 => format!("if ({a} > 2) {{ {b} = {c}; {early} }}"),
                call => format!("{a} = {}({b}, {c}, s);", calls[(call - 7) / 2]),
            }
        });
        statements.collect::<String>()
    };
    let inner = ["r", "r", "v", "t", "t", "s.w[0]", "s.w[m % 2]", "u.w[1]", "d"];
    let header = "(double &r, double v, pair &s) { double t; pair u = {1, {0.5, 1.5}};";
    let (f, g) = (block(&inner, &[], "return v;"), block(&inner, &["f"], "return t;"));
    let top =
        block(&["a", "a", "b", "b", "s.w[0]", "s.w[1]", "u.w[1]", "d"], &["f", "g"], "return;");
    let declarations = format!(
        "int n = 2, m; double d = 3.5; typedef struct {{ int k; double w[2]; }} pair;
        double f{header} {f} return t + v; }}
        double g{header} {g} return t + r; }}
        void run() {{ double a = 1.5, b; pair s, u; {top} m = m + 10 * (a > 2); }}"
    );
    one_edge(&declarations, "assign run(), run();")
}

#[test]
fn slicing_changes_no_integer() {
    let mut compared = 0;
    for seed in 0..300 {
        let text = random_model(&mut fastrand::Rng::with_seed(seed));
        let Some(model) = Loaded::new(&text).model else { continue };
        let mut sliced = Machine::new(model.network());
        model.network().edges[0].update.iter().for_each(|code| _ = sliced.evaluate(code).unwrap());
        let whole = after_updates(model.faithful().network(), 0);
        assert_eq!(sliced.state, whole.state[..sliced.state.len()], "seed {seed}: {text}");
        compared += 1;
    }
    assert!((100..290).contains(&compared), "{compared} models were accepted");
}
