//! Networks in TChecker's format.
//!
//! The snapshots were each run through TChecker 0.8, which found the same discrete states, labels
//! and errors as timedart does on the model. After a change to one, check it in that way again.

use timedart_export::{Inexpressible, NumberedQuery, TcheckerNetwork, tchecker};
use timedart_parser::{Sources, parse_model, parse_query};

fn convert(text: &str) -> (Sources, Result<TcheckerNetwork, Inexpressible>) {
    let mut sources = Sources::new();
    let file = sources.add("model.xta", text.into()).unwrap();
    let (document, _) = parse_model(&mut sources, file);
    let (model, diagnostics) = timedart_network::compile(&sources, &document, &[]);
    let mut model = model.unwrap_or_else(|| panic!("{text}: {diagnostics:?}"));
    let compile = |span| model.query(&sources, &parse_query(&sources, span).unwrap()).unwrap();
    let compiled: Vec<_> = document.queries.iter().map(|it| it.span).map(compile).collect();
    let queries = compiled.iter().zip(&document.queries).zip(1..).map(|((query, text), number)| {
        NumberedQuery { number, formula: sources.text(text.span), comment: "", query }
    });
    let written = tchecker(model.network(), &queries.collect::<Vec<_>>());
    (sources, written)
}

/// A model with these declarations, and one process with this invariant and one loop.
fn model(declarations: &str, invariant: &str, labels: &str) -> String {
    format!(
        "clock x, y; int n; {declarations}
        process P() {{ state a {{ {invariant} }}; init a; trans a -> a {{ {labels} }}; }} system P;"
    )
}

#[test]
fn networks() {
    for (name, text) in [
        ("broadcast", include_str!("tchecker/broadcast.xta")),
        ("channels", include_str!("tchecker/channels.xta")),
        ("errors", include_str!("tchecker/errors.xta")),
        ("functions", include_str!("tchecker/functions.xta")),
        ("urgency", include_str!("tchecker/urgency.xta")),
    ] {
        let converted = convert(text).1.unwrap().converted;
        assert_eq!(converted.left_out, []);
        insta::assert_snapshot!(name, converted.text);
    }
}

#[test]
fn a_refusal_names_its_place_and_its_reason() {
    let search = "bool f() { int i = n; while (i != 1) i = i / 2; return true; }";
    let resets = "void f() { while (n > 0) { x = n; n--; } }";
    let priorities = "process P() { state a; init a; trans a -> a { sync c!; }, a -> a { }; }";
    let priorities = format!("broadcast chan c; chan priority default < c; {priorities} system P;");
    for (text, place, reason) in [
        (model("", "x' == 0", ""), "x' == 0", "stopwatches"),
        (model("", "n == 1 imply x <= 2", ""), "n == 1 imply x <= 2", "under a condition"),
        (model("", "n == 1", ""), "n == 1", "initial state"),
        (model("", "true", "guard x - y <= 2;"), "x - y <= 2", "difference"),
        (model("", "x <= 1073741823", ""), "x <= 1073741823", "constants only up to"),
        (model("", "true", "guard sqrt(n) > 1.5;"), "sqrt(n) > 1.5", "double"),
        (model("", "true", "assign n = n << n;"), "n << n", "overflow"),
        (model(search, "true", "guard f();"), "i != 1", "no loops"),
        (model(resets, "true", "assign f();"), "x = n", "inside a loop"),
        (model("urgent broadcast chan u;", "true", "guard x > 1; sync u!;"), "u!", "urgent"),
        (priorities, "c!", "priorities"),
    ] {
        let (sources, written) = convert(&text);
        let refusal = written.expect_err(&text);
        assert!(refusal.reason.contains(reason), "{text}: {}", refusal.reason);
        assert_eq!(sources.text(refusal.span), place);
    }
}

#[test]
fn what_tchecker_searches_differently_is_a_caveat() {
    for (text, places) in [
        (model("", "x <= 3", "guard x >= 2 && n < 5; assign n++;"), &[][..]),
        (model("", "true", "guard x >= n;"), &["x >= n"]),
        (model("meta int m;", "true", "assign m = 1;"), &["m = 1"]),
        (model("", "true", "guard x >= 2; assign n++;"), &["n++"]),
    ] {
        let (sources, written) = convert(&text);
        let caveats = written.unwrap().caveats;
        assert_eq!(Vec::from_iter(caveats.iter().map(|it| sources.text(it.span))), places);
    }
}

#[test]
fn a_query_with_no_target_in_tchecker_is_left_out() {
    let queries = ["A<> P.a", "E<> deadlock", "E<> x - y > 1", "E<> x > 1", "E<> 1 / n > 0"];
    let text = model("", "true", "") + &queries.map(|it| format!("query {{ {it} }}")).concat();
    let converted = convert(&text).1.unwrap().converted;
    assert_eq!(Vec::from_iter(converted.left_out.iter().map(|it| it.0)), [1, 2, 3, 5]);
    assert!(converted.text.contains("edge:P:a:target__4:target__4{provided: x > 1}"));
}

#[test]
fn names_that_tchecker_reserves_or_would_confuse_are_changed() {
    let text = "int end, P_n; process P() { int n; state edge; init edge; } system P;";
    let text = convert(text).1.unwrap().converted.text;
    for name in [":end_2\n", ":P_n\n", ":P_n_2\n", "location:P:edge_2{"] {
        assert!(text.contains(name), "{name} in {text}");
    }
}
