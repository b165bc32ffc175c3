//! The data that the report's scripts are given. What they make of it is tested in a browser.

use serde_json::{Value, json};
use timedart_export::{
    Page, PageQuery, PageSamples, PageStatistics, PageTrace, PageTrajectory, write_html,
};
use timedart_network::{CheckedRun, Claim, Condition, EdgeId, Ending, Run, RunStep, compile};
use timedart_parser::{Sources, parse_model};

const HOSTILE: &str = "</script><!--<script>alert(1)</script>";

/// The page for a model, with the trace of a run if there is one.
fn page(model: &str, run: Option<(Run, Claim)>) -> String {
    page_of(model, run, PageQuery::default())
}

fn page_of(model: &str, run: Option<(Run, Claim)>, query: PageQuery) -> String {
    let mut sources = Sources::new();
    let file = sources.add("model.xta", model.into()).unwrap();
    let (document, mut diagnostics) = parse_model(&mut sources, file);
    let (model, more) = compile(&sources, &document, &[]);
    diagnostics.extend(more);
    let network = model.as_ref().map(|model| model.network());
    let trace = run.map(|(run, claim)| CheckedRun::new(network.unwrap(), run, &claim).unwrap());
    let trace = trace.as_ref().map(|run| PageTrace { run, deadlock: Vec::new() });
    let page = Page {
        model: HOSTILE,
        sources: &sources,
        document: &document,
        network,
        status: "closed".to_owned(),
        diagnostics: &diagnostics,
        queries: vec![PageQuery { comment: HOSTILE, trace, ..query }],
    };
    let mut out = Vec::new();
    write_html(&page, &[("set", HOSTILE.to_owned())], &mut out).unwrap();
    String::from_utf8(out).unwrap()
}

fn data(page: &str, id: &str) -> Value {
    let (_, rest) = page.split_once(&format!(r#"id="{id}" type="application/json">"#)).unwrap();
    serde_json::from_str(rest.split_once("</script>").unwrap().0).unwrap()
}

/// A run in half ticks, from each step's delay and edges.
fn run(steps: &[(i128, &[u32])], final_delay: i128, ending: Ending) -> Run {
    let step = |&(delay, edges): &(i128, &[u32])| RunStep {
        delay,
        edges: edges.iter().copied().map(EdgeId).collect(),
    };
    Run { ticks_per_unit: 2, steps: steps.iter().map(step).collect(), final_delay, ending }
}

#[test]
fn a_trace_has_only_what_changes_and_says_how_it_ends() {
    let model = "clock x; int n; bool idle; chan c[2];
        process P() { state a, b { x' == 0 }; init a; trans a -> b { select i : int[0, 1]; sync c[i]!; assign n = 7; }; }
        process Q() { state a; init a; trans a -> a { sync c[1]?; assign x = 0; }; }
        system P, Q;";
    let stuck = (run(&[(3, &[1, 2])], 2, Ending::Reached), Claim::Reaches(Condition::Deadlock));
    let trace = data(&page(model, Some(stuck)), "trace-0");
    let moves = json!([
        { "process": 0, "edge": 0, "selected": "i = 1" },
        { "process": 1, "edge": 0 },
    ]);
    assert_eq!(
        trace["frames"][1],
        json!({ "delay": "3/2", "channel": "c[1]", "moves": moves, "clocks": [[0, "0"]], "variables": [[0, "7"]] })
    );
    assert_eq!(trace["frames"][2], json!({ "delay": "1", "stopped": [0], "moves": [] }));
    assert_eq!(trace["ending"]["kind"], "deadlock");
}

#[test]
fn a_loop_is_named_by_its_steps() {
    let model =
        "process P() { state a, b, c; init a; trans a -> b {}, b -> c {}, c -> b {}; } system P;";
    let lasso = run(&[(0, &[0]), (0, &[1]), (0, &[2])], 0, Ending::Loop { start: 1, zeno: true });
    let page = page(model, Some((lasso, Claim::Stays(Condition::NoDeadlock))));
    let summary = &data(&page, "trace-0")["ending"]["summary"];
    assert_eq!(summary, "Steps 2 to 3 repeat for ever, and no time need pass.");
}

#[test]
fn a_model_that_does_not_compile_has_its_templates_and_its_source() {
    let model =
        "process P() {\nstate a; init a; trans a -> a { guard /* ø */ m > 1; }; } system P;";
    let data = data(&page(model, None), "data");
    assert_eq!(data["templates"][0]["nodes"][0]["name"], "a");
    let snippet = &data["diagnostics"][0]["snippets"][0];
    assert_eq!(snippet["place"], "template P, edge a -> a, guard at model.xta:2:47");
    assert_eq!(snippet["marked"], "m");
    assert!(snippet["before"].as_str().unwrap().ends_with("guard /* ø */ "));
}

#[test]
fn model_text_cannot_become_markup() {
    let page = page(
        &format!("process P() {{ state a {{ m /* {HOSTILE} */ < 1 }}; init a; }} system P;"),
        None,
    );
    assert_eq!(page.matches("<script").count(), 2);
    assert!(!page.contains("<!--"));
    assert_eq!(data(&page, "data")["queries"][0]["comment"], HOSTILE);
}

#[test]
fn controls_and_overrides_are_spelled_out() {
    let model = "process P() { state a { true /* \u{9b}\u{202e}\u{1b}\t\\ */ && true }; init a; } system P;";
    let page = page(model, None);
    assert!(!page.contains(['\u{9b}', '\u{202e}', '\u{1b}']));
    let invariant = &data(&page, "data")["templates"][0]["nodes"][0]["texts"][1]["content"];
    assert!(invariant.as_str().unwrap().contains(r"\u009b\u202e\u001b"), "{invariant}");
}

const IDLE: &str = "process P() { state a; init a; } system P;";

#[test]
fn samples_are_flat_and_have_an_element_of_their_own() {
    let points = [[0.0, 0.1], [2.5, f64::INFINITY], [3.0, f64::NAN]];
    let trajectory =
        PageTrajectory { expression: 0, run: 0, instance: None, thinned: false, points: &points };
    let samples = PageSamples {
        axis: "time",
        expressions: &[HOSTILE.to_owned()],
        trajectories: vec![trajectory],
        distribution: None,
    };
    let statistics = Some(PageStatistics { samples, ..PageStatistics::default() });
    let page = page_of(IDLE, None, PageQuery { statistics, ..PageQuery::default() });
    let samples = data(&page, "samples-0");
    assert_eq!(samples["trajectories"][0]["points"], json!([0.0, 0.1, 2.5, null, 3.0, null]));
    assert_eq!(samples["expressions"][0], HOSTILE);
    assert_eq!(data(&page, "data")["queries"][0]["statistics"]["has_plots"], true);
}

#[test]
fn the_deciding_part_is_cut_out_by_bytes() {
    let formula = "A[] /* ø */ a && b";
    let query = PageQuery { formula, deciding_part: Some(13..14), ..PageQuery::default() };
    let marked = &data(&page_of(IDLE, None, query), "data")["queries"][0]["marked"];
    assert_eq!(*marked, json!(["A[] /* ø */ ", "a", " && b"]));
}
