//! Corners of the semantics, on models whose runs are all alike.

use std::sync::atomic::AtomicBool;

use timedart_network::Limits;
use timedart_smc::{Observation, RunSource, Settings, objections};

use crate::load::Loaded;

/// What the first run shows, with numbers in five decimals, or its error.
fn observe(text: &str, formula: &str) -> String {
    let loaded = Loaded::new(text, formula);
    let simulator = loaded.simulator(&Settings::default());
    let round = |value: f64| (value * 1e5).round() / 1e5 + 0.0;
    match simulator.runs(0..1, &AtomicBool::new(false)).remove(0).observation {
        Observation::Satisfied(at) => format!("at {}", round(at)),
        Observation::Violated => "never".to_owned(),
        Observation::Value(value) => round(value).to_string(),
        Observation::Series(series, _) => {
            let lines =
                series.iter().map(|it| it.points.iter().map(|point| point.map(round)).collect());
            format!("{:?}", lines.collect::<Vec<Vec<_>>>()).replace(".0", "")
        }
        _ => {
            let error = simulator.record(0, 1, &Limits::default()).unwrap().error.unwrap();
            error.diagnostic(loaded.network(), &loaded.sources).message
        }
    }
}

fn check(text: &str, cases: &[(&str, &str)]) {
    let found: Vec<_> =
        cases.iter().map(|&(formula, _)| (formula, observe(text, formula))).collect();
    assert_eq!(
        found,
        cases.iter().map(|&(formula, it)| (formula, it.to_owned())).collect::<Vec<_>>()
    );
}

/// In `a` until 2, in `b` until 5, and then in `c` for ever, after no time in `d`.
const CHAIN: &str = "clock t, cost; int n;
    process P() { state a { t <= 2 && cost' == 3 }, b { t <= 5 && cost' == 0 }, c { cost' == 0 }, d; commit d; init a;
        trans a -> b { guard t == 2; assign n++; }, b -> d { guard t == 5; assign cost = cost + 10; }, d -> c { assign n++; }; }
    system P;";

#[test]
fn bounds_and_predicates() {
    check(
        CHAIN,
        &[
            ("Pr[<=2](<> P.b)", "at 2"),
            ("Pr[<=1.99](<> P.b)", "never"),
            ("Pr[<=9](<> P.d)", "at 5"),
            ("Pr[<=9](<> P.a && t > 2)", "never"),
            ("Pr[<=9](<> t == 7.5)", "at 7.5"),
            ("Pr[<=9]([] t != 7)", "never"),
            ("Pr[<=9]([] t <= 9 && (t < 3 || t >= 3))", "at 9"),
            ("Pr[<=9](<> 2 * t + cost / 3 == 4.5)", "at 1.5"),
            ("Pr[<=9](<> t * t == 2)", "at 1.41421"),
            ("Pr[<=9](<> fint(t) == 6)", "at 6"),
            ("Pr[<=9](t <= 3 U t > 3)", "at 3"),
            ("Pr[<=9](P.a U P.c)", "never"),
            ("Pr[cost<=6](<> P.b)", "at 6"),
            ("Pr[cost<=15](<> P.d)", "never"),
            ("Pr[cost<=16](<> t > 100)", "at 16"),
            ("Pr[#<=2](<> P.d)", "at 2"),
            ("Pr[#<=2](<> P.c)", "never"),
            ("Pr[#<=9]([] n < 3)", "at 3"),
            ("E[cost<=3; 1](max: t)", "1"),
            ("E[<=9; 1](max: sin(t))", "1"),
            ("E[<=9; 1](min: t - cost)", "-11"),
            (
                "simulate [<=6] { n, cost }",
                "[[[0, 0], [2, 0], [2, 1], [5, 1], [5, 2], [6, 2]], [[0, 0], [2, 6], [5, 6], [5, 16], [6, 16]]]",
            ),
            ("simulate [<=6] { n } : t >= 3", "[[[0, 0], [2, 0], [2, 1], [3, 1]]]"),
            ("simulate [<=6] { n } : n == 3", "never"),
        ],
    );
}

#[test]
fn mitl() {
    check(
        CHAIN,
        &[
            ("Pr (<>[0,2] P.b)", "at 2"),
            ("Pr (<>[3,4] P.b)", "at 3"),
            ("Pr (<>[3,4] P.a)", "never"),
            ("Pr (<>[7,8] ([][0,5] P.c))", "at 13"),
            ("Pr (<>[0,4] ([][0,3] P.b))", "never"),
            ("Pr (<>[0,4] ([][0,2] P.b))", "at 5"),
            ("Pr ([][0,9] P.b imply (P.b U[0,3] P.d))", "at 12"),
            ("Pr ([][0,9] P.b imply (<>[0,2] P.d))", "never"),
            ("Pr (P.b R[0,9] n < 2)", "at 2"),
            ("Pr (P.c R[0,9] n < 2)", "never"),
            ("Pr (X P.b) && !(X (X P.c))", "at 5"),
            ("Pr (X (X (X (X true))))", "never"),
            ("Pr (forall (i : int[0,2]) (<>[0,9] n == i))", "at 5"),
        ],
    );
}

#[test]
fn rounding_errors_neither_lock_time_nor_lose_a_step() {
    let text = "clock t; int n;
        process P() { clock x; state a { x <= 0.1 }; init a; trans a -> a { guard x == 0.1; assign x = 0, n++; }; }
        system P;";
    check(text, &[("E[<=1000; 1](max: n)", "10000"), ("Pr[<=1000](<> n == 30 && t == 3)", "at 3")]);
}

#[test]
fn many_integration_steps_leave_a_large_clock_exact() {
    let text = "clock w = 1425.5, y = 1.0; int n;
        process P() { clock x; state a { x <= 15 && y' == -y }; init a; trans a -> a { guard x >= 15; assign x = 0, n++; }; }
        process Q() { state a { w <= 1440.5 + 15 * (n / 2) }, b; init a; trans a -> b { guard w == 1440.5 && n == 1; }; }
        system P, Q;";
    check(text, &[("Pr[<=20](<> Q.b || y > 2)", "at 15")]);
}

#[test]
fn a_strict_guard_is_false_at_its_bound_and_urgent_just_after_it() {
    let text = "clock x; urgent broadcast chan go;
        process P() { state a { x <= 1 }, b, wrong, c, d; urgent b; init a;
            trans a -> b { guard x >= 1; }, b -> wrong { guard x < 1; }, b -> wrong { guard x > 1; },
                b -> c { guard x == 1; }, c -> d { guard x > 2; sync go!; }; }
        system P;";
    check(text, &[("Pr[<=2](<> P.d)", "never"), ("Pr[<=3](<> P.d && x > 2)", "at 2")]);
}

#[test]
fn differential_equations() {
    let ball = "clock p = 5.0, v; int bounces; urgent broadcast chan hit;
        process B() { state fly { p' == v && v' == -10 && p >= 0 }; init fly;
            trans fly -> fly { guard p == 0 && v < 0; sync hit!; assign v = -0.5 * v, bounces++; }; }
        system B;";
    check(
        ball,
        &[
            ("Pr[<=2.9](<> bounces == 3)", "at 2.5"),
            ("E[<=2.9; 1](max: bounces > 0 ? p : 0.0)", "1.25"),
            ("E[<=2.9; 1](min: p)", "0"),
        ],
    );
    let stiff =
        "clock t, y = 1.0; process P() { state a { y' == -1000 * (y - t) }; init a; } system P;";
    check(stiff, &[("E[<=2; 1](max: y)", "1.999")]);
}

#[test]
fn a_function_is_watched_from_when_it_starts_to_read_a_clock() {
    let text = "clock x; bool is_armed; urgent broadcast chan go;
        bool is_due() { if (!is_armed) return false; return x >= 1000.5; }
        process P() { state a { x <= 1000 }, b; init a; trans a -> b { guard x >= 1000; assign is_armed = true; }; }
        process Q() { state a, b; init a; trans a -> b { guard is_due(); sync go!; }; }
        system P, Q;";
    check(text, &[("Pr[<=2000](<> Q.b)", "at 1000.5"), ("Pr[<=2000](<> is_due())", "at 1000.5")]);
}

#[test]
fn processes_of_two_pools_receive_broadcasts_and_have_running_clocks() {
    let text = "dynamic A(); dynamic B(); broadcast chan ring; double total; clock t;
        process A() { clock x; state a, b; init a; trans a -> b { sync ring?; assign total = total + x; }; }
        process B() { clock y; state a, b; init a; trans a -> b { sync ring?; assign total = total + 10 * y; }; }
        process P() { state a { t <= 1 }, b { t <= 2 }, c { t <= 5 }, d; init a;
            trans a -> b { guard t == 1; assign spawn B(), spawn A(); }, b -> c { guard t == 2; assign spawn A(); },
                c -> d { guard t == 5; sync ring!; }; }
        system P;";
    check(text, &[("E[<=9; 1](max: total)", "47")]);
}

#[test]
fn errors_name_their_place() {
    let cases = [
        (
            "state a { x <= 1 }; init a;",
            "time-lock in `P.a`: time cannot pass, and no edge can be taken",
        ),
        (
            "state a; urgent a; init a; trans a -> a { };",
            "probable Zeno run: over 100000 transitions in next to no time",
        ),
        ("state a; init a; trans a -> a { };", "the delay in `P.a` has no distribution"),
        ("state a { ; n - 1 }; init a; trans a -> a { };", "the exponential rate of `P.a` is -1"),
        (
            "state a { x <= 2 }, b { x <= 1 }; init a; trans a -> b { guard x >= 2; };",
            "a run breaks the invariant of `P.b`",
        ),
        (
            "state a; branchpoint f; urgent a; init a; trans a -> f { }, f -> a { probability n; };",
            "the branchpoint `P.f` has no branch to take",
        ),
        (
            "state a; branchpoint f; urgent a; init a; trans a -> f { }, f -> a { probability n - 1; };",
            "a branch has the weight -1",
        ),
        (
            "state a, b; urgent a; init a; trans a -> b { sync go!; };",
            "`Q` can receive one broadcast in two ways",
        ),
        ("state a { y' == 3 }; init a;", "the clock `y` has two rates at once"),
        ("state a { x' == 1 + x * x }; init a;", "the clock `x` is no longer a finite number"),
        (
            "state a; urgent a; init a; trans a -> a { assign n = 1 / n; };",
            "`1 / n` divides by zero, in process P",
        ),
    ];
    for (process, message) in cases {
        let text = format!(
            "clock x, y; int n; broadcast chan go; process P() {{ {process} }}
             process Q() {{ state a {{ y' == 2 }}; init a; trans a -> a {{ select i : int[0,1]; sync go?; }}; }}
             system P, Q;"
        );
        assert_eq!(observe(&text, "Pr[<=5](<> n == 7)"), message);
    }
}

#[test]
fn binary_channels_and_priorities_are_refused() {
    let text = "chan c[2], unused;
        process P() { state a; init a; trans a -> a { sync c[0]!; }; }
        process Q() { state a; init a; trans a -> a { sync c[0]?; }; }
        system P < Q;";
    let found = objections(Loaded::new(text, "Pr[<=1](<> P.a)").network());
    assert_eq!(
        found.iter().map(|it| &it.message[..]).collect::<Vec<_>>(),
        [
            "statistical queries need broadcast channels, and `c` is binary",
            "statistical queries cannot take priorities",
        ]
    );
}

#[test]
fn dynamic_processes() {
    let text = "dynamic Job(const int length, double cost); int made; double spent; clock t;
        process Job(const int length, double cost) { clock x; int twice = 2 * length; state run { x <= length }, gone; init run;
            trans run -> gone { guard x == length; assign spent = spent + cost, exit(); }; }
        process Source() { clock x; state a { x <= 2 }; init a;
            trans a -> a { guard x == 2; assign x = 0, made++, spawn Job(made, 0.5 * made); }; }
        system Source;";
    check(
        text,
        &[
            (
                "simulate [<=5] { numOf(Job) }",
                "[[[0, 0], [2, 0], [2, 1], [3, 1], [3, 0], [4, 0], [4, 1], [5, 1]]]",
            ),
            (
                "simulate [<=5] { foreach (j : Job) j.twice + j.x }",
                "[[[2, 2], [3, 3]], [[4, 4], [5, 5]]]",
            ),
            ("E[<=8.5; 1](max: sum (j : Job) j.length)", "7"),
            ("E[<=8.5; 1](max: spent)", "1.5"),
            ("Pr[<=20](<> exists (j : Job) (j.x == 2.5))", "at 8.5"),
            ("Pr[<=7]([] forall (j : Job) (j.run && j.length <= 3))", "at 7"),
            ("Pr ([][0,7] forall (j : Job) ((<>[0,3] !j.run)))", "at 9"),
            ("Pr ([][0,8] forall (j : Job) ((<>[0,3] !j.run)))", "never"),
        ],
    );
}
