//! What a network is made of, and what counts as used.

use timedart_network::{Condition, Expr, compile};
use timedart_parser::{Sources, parse_model};

use crate::{Loaded, one_edge};

#[test]
fn everything_is_named_as_a_query_writes_it() {
    let loaded = Loaded::new(
        "const int N = 1;
        struct { bool on; clock c; } pair[int[1,2]];
        process P(const int[0,N] i, const int[5,5] j, int[0,0] own) { clock x = 3; chan c[1]; state a; init a; }
        system P;",
    );
    let network = loaded.network();
    let variables: Vec<_> = network.variables.iter().map(|it| it.name.as_str()).collect();
    assert_eq!(variables, ["pair[1].on", "pair[2].on", "P(0,5,0).own", "P(1,5,0).own"]);
    let clocks: Vec<_> = network.clocks.iter().map(|it| (it.name.as_str(), it.initial)).collect();
    assert_eq!(clocks, [("pair[1].c", 0), ("pair[2].c", 0), ("P(0,5,0).x", 3), ("P(1,5,0).x", 3)]);
    assert_eq!(network.channels[1].name, "P(1,5,0).c[0]");
}

#[test]
fn priorities_follow_their_declarations() {
    let loaded = Loaded::new(
        "chan a, b[2], c[2];
        chan priority a, b[0] < default < c;
        process P() { state s; init s; }
        Q = P(); R = P();
        system P < Q, R;",
    );
    let network = loaded.network();
    assert_eq!(network.channels.iter().map(|it| it.priority).collect::<Vec<_>>(), [0, 0, 1, 2, 2]);
    assert_eq!(network.default_priority, 1);
    assert_eq!(network.processes.iter().map(|it| it.priority).collect::<Vec<_>>(), [0, 1, 1]);
}

#[test]
fn processes_share_global_functions_and_equal_tables() {
    let cells = |processes: usize| {
        let loaded = Loaded::new(&format!(
            "int n; void bump() {{ n++; }}
            process P(const int[1,{processes}] id) {{
                const int table[4] = {{1, 2, 3, 4}};
                state a; init a; trans a -> a {{ guard table[n] > id; assign bump(); }};
            }}
            system P;"
        ));
        assert_eq!(loaded.network().functions.len(), 1);
        loaded.network().memory.end().index()
    };
    // A cell for its location, and one for its number.
    assert_eq!(cells(11) - cells(1), 2 * 10);
}

#[test]
fn meta_variables_do_not_tell_states_apart() {
    let bits = |declarations| {
        let loaded = Loaded::new(&one_edge(declarations, ""));
        loaded.network().memory.significant()[0].count_ones()
    };
    assert_eq!(bits("meta int a; struct { meta int b; bool c; } s;"), bits("bool c;"));
}

#[test]
fn a_known_location_is_tested_directly() {
    let mut loaded = Loaded::new(&one_edge("", ""));
    assert!(matches!(loaded.predicate("P.there"), Condition::Test(Expr::At(_, _, 1), _)));
}

#[test]
fn an_unnamed_location_goes_by_its_id() {
    let mut loaded = Loaded::new(
        r#"<nta><template><name>P</name><location id="id7"/><init ref="id7"/></template>
        <system>system P;</system></nta>"#,
    );
    assert!(matches!(loaded.predicate("P._id7"), Condition::Test(Expr::At(_, _, 0), _)));
}

#[test]
fn only_what_runs_is_unsupported() {
    let declarations = "const bool SMC = false; double d; clock x, y; int n;
        bool hot() { return d > 1.5; }
        void step() { if (SMC) { n = fint(random(3)); } }
        void outer() { n = hot(); }
        process Unused() { state a { x' == 2 }; init a; }";
    for (labels, codes) in [
        ("assign step(), d = d + 1;", &[][..]),
        ("guard SMC && hot();", &[]),
        ("guard SMC; assign x = y;", &[]),
        ("guard hot() && SMC;", &[]),
        ("select i : int[1,0]; assign x = y;", &[]),
        ("assign n = SMC ? hot() : 1;", &[]),
        ("guard hot();", &["floating_point"]),
        ("guard n == 0; assign outer(), outer();", &["floating_point"]),
        ("select i : int[0,1]; guard i == 1; assign x = y;", &["clock_copy"]),
    ] {
        assert_eq!(Loaded::new(&one_edge(declarations, labels)).codes(), codes, "{labels}");
    }
    let mut loaded = Loaded::new(&one_edge(declarations, ""));
    assert_eq!(loaded.query("E<> hot()").unwrap_err()[0].code.name, "floating_point");
}

#[test]
fn rates_that_change_nothing_are_dropped() {
    let loaded = Loaded::new(
        "clock x[2]; hybrid clock cost; int n;
        process P(const int[1,1] speed) {
            state a { cost' == n * 0.5 && forall (i : int[0,1]) x[i]' == speed }; init a;
        }
        system P;",
    );
    assert_eq!(loaded.network().processes[0].locations[0].invariant, Condition::TRUE);
}

#[test]
fn a_template_with_no_process_is_checked_without_its_values() {
    let unused = |body: &str| {
        let template = format!(
            "int three[3]; void take(int &all[3], int[0,9] &digit) {{}}
            int spin(int n) {{ while (n != 7) {{}} return n; }}
            process T(const int n, int &shared, chan &c) {{ {body} state a; init a; }}"
        );
        Loaded::new(&one_edge(&template, ""))
    };
    for sound in [
        "int list[n - 5]; int[0,n] k = 100; const int q = 10 / (n - 2); int more[q];",
        "int list[n] = {1, 2, 3}; int[0,n] k; void f() { take(list, k); three = list; }",
        "int list[spin(n)]; int huge[n * 1000][n * 1000];",
    ] {
        let loaded = unused(sound);
        assert_eq!((loaded.codes(), loaded.network().variables.len()), (vec![], 3), "{sound}");
    }
    for (faulty, code) in [
        ("int list[n] = {1, missing};", "unknown_name"),
        ("void f() { shared = c; }", "type_mismatch"),
        ("int list[shared];", "not_constant"),
    ] {
        assert_eq!(unused(faulty).codes(), [code], "{faulty}");
    }
}

#[test]
fn each_error_is_reported_once_and_causes_no_other() {
    let loaded = Loaded::new(
        "int list[SIZE]; id_t who; int f(int a) { return missing; } const int K = f(1);
        process P(const int[0,9] id) {
            state a; init a;
            trans a -> a { select i : int[0,9]; guard list[i] == who + K && f(i) > absent; },
                  a -> a { select j : nothing_t; guard j > 0; assign lost = j; };
        }
        system P;",
    );
    let names = loaded.diagnostics.iter().map(|it| loaded.sources.text(it.labels[0].0));
    assert_eq!(
        names.collect::<Vec<_>>(),
        ["SIZE", "id_t", "missing", "absent", "nothing_t", "lost"]
    );
}

#[test]
fn what_did_not_parse_is_left_to_the_parser() {
    let text =
        one_edge("int n = ; int f() { return 1 + ; }", "guard n > f() && typo; assign n = * 2;");
    let mut sources = Sources::new();
    let file = sources.add("model.xta", text.into()).unwrap();
    let (document, _) = parse_model(&mut sources, file);
    let (model, diagnostics) = compile(&sources, &document, &[]);
    assert!(model.is_none());
    assert_eq!(
        diagnostics.iter().map(|it| &it.message).collect::<Vec<_>>(),
        ["unknown name `typo`"]
    );
}

#[test]
fn an_override_reaches_what_depends_on_it_and_no_local() {
    let text = "const int N = 1, M = N + 1;
        process P(const int[1,M] id) { const int N = 7; state a; init a; }
        system P;";
    let mut loaded = Loaded::with_overrides(text, &[("N".into(), 3)]);
    assert_eq!(loaded.network().processes.len(), 4);
    assert_eq!(loaded.predicate("P(1).N == 7"), Condition::TRUE);
}

#[test]
fn advice_names_the_missing_process() {
    let text = "chan go;
        process Gate() { state a; init a; trans a -> a { sync go!; }; }
        process Train(const int[1,2] id) { clock x; state a; init a; trans a -> a { sync go?; }; }
        system Train;";
    let mut loaded = Loaded::new(text);
    assert_eq!(loaded.codes(), ["no_partner", "unused_template"]);
    let help = loaded.diagnostics[0].help.as_deref();
    assert_eq!(help, Some("template Gate does, but it is not on the system line"));
    let help = loaded.query("E<> x > 1").unwrap_err().remove(0).help;
    assert_eq!(help.as_deref(), Some("`x` belongs to a process: write `Train(1).x`"));
}
