//! What a CI server reads: JUnit XML, and the record of what was verified.

use std::collections::HashMap;

use quick_xml::events::Event;
use serde_json::json;

use crate::scratch::{Scratch, TINY};

/// Each element's name and attributes. Text that is not well-formed panics.
pub(crate) fn elements(xml: &str) -> Vec<(String, HashMap<String, String>)> {
    let (mut reader, mut found) = (quick_xml::Reader::from_str(xml), Vec::new());
    loop {
        match reader.read_event().unwrap() {
            Event::Eof => return found,
            Event::Start(tag) | Event::Empty(tag) => {
                let attributes = tag.attributes().map(|attribute| {
                    let attribute = attribute.unwrap();
                    let value = quick_xml::escape::unescape(&attribute.value).unwrap();
                    (attribute.key.as_ref().to_owned(), value.into_owned())
                });
                found.push((tag.name().as_ref().to_owned(), attributes.collect()));
            }
            _ => {}
        }
    }
}

#[test]
fn junit_has_a_case_for_each_query_with_its_formula_as_text() {
    let scratch = Scratch::with_model(&format!("int a[1]; {TINY}"));
    let awkward = "E<> a[a[0]]>0 && a[0] < 1 /* \"it's\" */ && true";
    scratch.write("m.q", &format!("E<> P.b\n{awkward} // EXPECT:F\nE<> lost\ncontrol: A<> P.b\n"));
    for (flag, failures, second) in [("", "1", "failure"), ("--expect", "0", "system-out")] {
        assert_eq!(
            scratch.run(&format!("timedart verify m.xta --junit j.xml {flag}")).code,
            Some(2)
        );
        let xml = scratch.read("j.xml");
        assert!(!xml.contains("]]>"));
        let all = elements(&xml);
        let totals = ["tests", "failures", "errors", "skipped"].map(|name| &all[1].1[name]);
        assert_eq!(totals, ["4", failures, "1", "1"]);
        let cases: Vec<_> = all.windows(2).filter(|pair| pair[0].0 == "testcase").collect();
        let bodies: Vec<_> = cases.iter().map(|pair| &pair[1].0).collect();
        assert_eq!(bodies, ["system-out", second, "error", "skipped"]);
        assert_eq!(cases[1][0].1["name"], format!("2: {awkward}"));
    }
}

#[test]
fn junit_shows_a_run_that_verified_nothing_as_an_error() {
    for (model, flag) in [("process", ""), (TINY, "--expect")] {
        let scratch = Scratch::with_model(model);
        assert_eq!(
            scratch.run(&format!("timedart verify m.xta --junit j.xml {flag}")).code,
            Some(2)
        );
        assert_eq!(elements(&scratch.read("j.xml"))[1].1["errors"], "1");
    }
}

#[test]
fn json_records_what_was_verified() {
    let scratch = Scratch::with_model(&format!("const int N = 1; {TINY}"));
    scratch.write("m.q", "E<> P.a\n/* EXPECT:F */\nA[] P.a\nE<> N == 1");
    let script = "TIMEDART_ALLOW_STRICT=1 timedart verify m.xta --set N=2 --only 2- --expect --timeout 9 --format json";
    let done = scratch.run(script);
    let report = done.json();
    let fields =
        |at: usize| ["number", "verdict", "expected"].map(|it| report["queries"][at][it].clone());
    assert_eq!(fields(0), [json!(2), json!("violated"), json!("violated")]);
    assert_eq!(fields(1), [json!(3), json!("violated"), json!("satisfied")]);
    assert_eq!(done.code, Some(1));
    let record = &report["provenance"];
    assert_eq!(record["timedart"], env!("CARGO_PKG_VERSION"));
    assert_eq!(
        record["sha256"],
        "cfcf692fbdb7d0f52dd10879196550fc2fc46ef246db0cf88561d259e52c86aa"
    );
    assert_eq!(record["set"], json!({ "N": 2 }));
    let options =
        ["allow_strict", "timeout", "memory", "only"].map(|it| record["options"][it].clone());
    assert_eq!(options, [json!(true), json!(9.0), json!(null), json!(["2-"])]);
}

#[test]
fn the_variable_allows_strict_bounds_in_every_command() {
    let scratch =
        Scratch::with_model(&format!("clock x; {}", TINY.replace("{}", "{ guard x > 1; }")));
    for command in ["verify -q 'E<> P.b'", "check", "explore", "convert --flatten"] {
        for (value, code) in [(0, 2), (1, 0)] {
            let done =
                scratch.run(&format!("TIMEDART_ALLOW_STRICT={value} timedart {command} m.xta"));
            assert_eq!(done.code, Some(code), "{command}");
        }
    }
}

#[test]
fn junit_points_at_each_query_and_has_a_class_without_dots() {
    let scratch = Scratch::with_model(TINY);
    scratch.write("m.q", "\nE<> P.b\n");
    for (flags, file, line) in [("", "m.q", Some("2")), ("-q 'E<> P.b'", "m.xta", None)] {
        scratch.run(&format!("timedart verify m.xta --junit j.xml {flags}"));
        let (_, case) =
            elements(&scratch.read("j.xml")).into_iter().find(|it| it.0 == "testcase").unwrap();
        assert_eq!([&case["classname"], &case["file"]], ["m_xta", file]);
        assert_eq!(case.get("line").map(String::as_str), line);
    }
}

#[test]
fn a_refused_model_lists_its_queries() {
    for guard in ["x > 1", "lost"] {
        let model = format!("clock x; {}", TINY.replace("{}", &format!("{{ guard {guard}; }}")));
        let scratch = Scratch::with_model(&model);
        for command in ["verify", "check"] {
            let done = scratch.run(&format!("timedart {command} m.xta -q 'E<> P.b' --format json"));
            let listed = json!([{ "number": 1, "formula": "E<> P.b", "expected": "satisfied" }]);
            assert_eq!((done.code, &done.json()["listed"]), (Some(2), &listed));
        }
    }
}

#[test]
fn an_expectation_is_met_missed_or_refused() {
    let scratch = Scratch::with_model(
        "clock x; process P() { state a { x < 5 }, b; init a; trans a -> b { guard x > 2; }; } system P;",
    );
    for (query, comment, code) in [
        ("E<> P.b", "EXPECT:FALSE", 1),
        ("E<> P.b", "expect:f", 1),
        ("E<> P.b", "expect: true", 0),
        ("E<> P.b", "EXPCT:F", 2),
        ("E<> P.b", "EXPECT:1", 2),
        ("sup{P.a}: x", "EXPECT: 5", 0),
        ("sup{P.a}: x", "EXPECT: < 5", 0),
        ("sup{P.a}: x", "EXPECT: <= 4", 1),
        ("sup{P.a}: x", "EXPECT: > 5", 1),
        ("sup{P.a}: x, 7", "EXPECT: 4..6, < 7", 1),
        ("sup{P.a}: x, 7", "EXPECT: 4..6, <= 7", 0),
        ("sup{P.a}: x, 7", "EXPECT: <= 9", 2),
        ("sup: x", "EXPECT: <= 9", 1),
        ("sup: x", "EXPECT: unbounded", 0),
        ("sup{false}: x", "EXPECT: <= 9", 1),
        ("inf{P.b}: x", "EXPECT: > 2", 0),
        ("inf{P.b}: x", "EXPECT: >= 3", 1),
        ("bounds{P.a}: x", "EXPECT: 0..5", 0),
        ("bounds{P.a}: x", "EXPECT: 1..5", 1),
    ] {
        let script =
            format!("timedart verify m.xta --allow-strict --expect -q '{query} // {comment}'");
        let done = scratch.run(&script);
        assert_eq!(done.code, Some(code), "{query} // {comment}: {done:?}");
    }
}
