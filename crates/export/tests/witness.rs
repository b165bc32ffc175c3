//! Traces in UPPAAL's forms, with zones that were worked out from the models' text.

use timedart_export::{LabelledNetwork, TraceFormat};
use timedart_network::{CheckedRun, Claim, Condition, EdgeId, Ending, Run, RunStep, compile};
use timedart_parser::{Sources, parse_model};

/// Each step's delay in half units, and its edges.
type Steps<'a> = &'a [(i128, &'a [u32])];

fn with_model<T>(
    text: &str,
    act: impl FnOnce(&LabelledNetwork, &timedart_network::Network) -> T,
) -> T {
    let mut sources = Sources::new();
    let file = sources.add("model", text.into()).unwrap();
    let (document, _) = parse_model(&mut sources, file);
    let (model, diagnostics) = compile(&sources, &document, &[]);
    let model = model.unwrap_or_else(|| panic!("{diagnostics:?}"));
    act(&LabelledNetwork::new(&sources, &document, model.network()), model.network())
}

fn written(text: &str, steps: Steps, format: TraceFormat) -> String {
    with_model(text, |model, network| {
        let step = |&(delay, edges): &(i128, &[u32])| RunStep {
            delay,
            edges: edges.iter().copied().map(EdgeId).collect(),
        };
        let steps = steps.iter().map(step).collect();
        let run = Run { ticks_per_unit: 2, steps, final_delay: 0, ending: Ending::Reached };
        let run = CheckedRun::new(network, run, &Claim::Reaches(Condition::TRUE)).unwrap();
        let mut out = Vec::new();
        model.write_trace(&run, format, &mut out).unwrap();
        String::from_utf8(out).unwrap()
    })
}

/// The bounds of each state of a symbolic text trace.
fn bounds(trace: &str) -> Vec<String> {
    let states = trace.split("State:\n").skip(1).map(|state| state.split("\n\n").next().unwrap());
    states.map(|state| state.lines().filter(|line| line.contains(['<', '>'])).collect()).collect()
}

fn zones(text: &str, steps: Steps) -> Vec<String> {
    bounds(&written(text, steps, TraceFormat::PostStable))
}

const OVEN: &str = "int trays; chan go[2];
    process Cook() { clock x; state idle, busy { x <= 20 }, done { x <= 5 }; init idle;
        trans idle -> busy { select i : int[-1, 0]; sync go[i + 1]!; assign x = 0, trays++; },
              busy -> done { guard x /* {;} */ > 10; assign x = 0; }; }
    process Oven(const int[1, 1] id) { clock y; bool hot; state off, on { y <= 15 }; init off;
        trans off -> on { sync go[id - 1]?; assign y = 0, hot = true; }; }
    system Cook, Oven;";
const BAKING: Steps = &[(0, &[0, 3]), (21, &[2])];

#[test]
fn every_form_of_one_trace() {
    for (name, format) in [
        ("concrete", TraceFormat::Concrete),
        ("post_stable", TraceFormat::PostStable),
        ("xtr", TraceFormat::Xtr),
        ("xml", TraceFormat::Xml),
    ] {
        let text = written(OVEN, BAKING, format);
        // The XML is one line, and a line for each element is easier to review.
        insta::assert_snapshot!(name, text.replace("><clockbound", ">\n<clockbound"));
    }
    insta::assert_snapshot!("intermediate", with_model(OVEN, |model, _| model.intermediate()));
}

#[test]
fn a_stable_trace_keeps_only_values_that_can_go_on() {
    let model = "clock x, y; process P() { state a, b, c; init a;
        trans a -> b { assign y = 0; }, b -> c { guard x == 7 && y >= 2 && y <= 3; }; } system P;";
    let stable = bounds(&written(model, &[(8, &[0]), (6, &[1])], TraceFormat::Stable));
    assert_eq!(stable[0], "x>=4 and y>=4 and x<=5 and x-y<=0 and y<=5 and y-x<=0");
    assert_eq!(stable[1], "x>=7 and y>=2 and x<=7 and x-y<=5 and y<=3 and y-x<=-4");
    assert_eq!(zones(model, &[(8, &[0]), (6, &[1])])[..2], ["x-y<=0 and y-x<=0", "y-x<=0"]);
}

#[test]
fn no_time_passes_in_an_urgent_location_or_before_an_urgent_channel() {
    let model = "clock x; urgent chan c;
        process P() { state a, b, d, e; urgent a; init a;
            trans a -> b { assign x = 2; }, b -> d { sync c!; }, d -> e { sync c!; }; }
        process Q() { state a, b; init a; trans a -> b { sync c?; }; } system P, Q;";
    assert_eq!(zones(model, &[(0, &[0]), (0, &[1, 3])]), ["x<=0", "x>=2 and x<=2", "x>=2"]);
}

#[test]
fn a_missed_broadcast_keeps_the_side_that_the_run_is_on() {
    let model = "clock x; broadcast chan c;
        process P() { state a, b; urgent b; init a; trans a -> b { sync c!; }; }
        process Q() { state a; init a; trans a -> a { guard x >= 2 && x <= 4; sync c?; }; }
        system P, Q;";
    assert_eq!(zones(model, &[(3, &[0])])[1], "x<2");
    assert_eq!(zones(model, &[(4, &[0, 1])])[1], "x>=2 and x<=4");
    assert_eq!(zones(model, &[(9, &[0])])[1], "x>4");
}

#[test]
fn a_higher_priority_takes_away_the_values_where_it_can_move() {
    let model = "clock x;
        process P() { state a, b; urgent b; init a; trans a -> b {}; }
        process Q() { state a, b { x <= 4 }; init a; trans a -> b { guard x >= 2; }; }
        system P < Q;";
    assert_eq!(zones(model, &[(3, &[0])])[1], "x<2");
    assert_eq!(zones(model, &[(9, &[0])])[1], "x>4");
}

#[test]
fn a_stopped_clock_keeps_its_value() {
    let model = "clock x, y; process P() { state a { x <= 3 && y' == 0 }, b; urgent b; init a;
        trans a -> b { guard x >= 3; }; } system P;";
    let write = |format| written(model, &[(6, &[0])], format);
    assert!(write(TraceFormat::Concrete).ends_with("( P.b )\nx=3 y=0\n"));
    assert_eq!(
        bounds(&write(TraceFormat::Stable))[0],
        "x>=3 and x<=3 and x-y<=3 and y<=0 and y-x<=-3"
    );
}

#[test]
fn a_branch_comes_before_its_edge_and_a_branchpoint_has_no_number() {
    let model = r#"<nta><template><name>P</name>
        <location id="a"/><location id="b"/><branchpoint id="fork"/><init ref="a"/>
        <transition><source ref="a"/><target ref="fork"/>
            <label kind="select">i : int[4, 4]</label></transition>
        <transition><source ref="fork"/><target ref="b"/>
            <label kind="select">j : int[7, 7]</label></transition>
        </template><system>system P;</system></nta>"#;
    let xtr = written(model, &[(0, &[0])], TraceFormat::Xtr);
    assert!(xtr.ends_with("1 \n.\n0 1 0\n.\n.\n\n.\n0 1 7 ; 0 0 4 ; .\n.\n"), "{xtr:?}");
    assert_eq!(read(model, &xtr), "0 [0]");
    let form = with_model(model, |model, _| model.intermediate());
    assert!(
        form.contains("locations\n2:0:0\n3:0:0\n\nedges\n0:2:4:0:1:0\n0:4:3:0:1:0\n\n"),
        "{form}"
    );
}

#[test]
fn meta_variables_come_after_the_ordinary_ones() {
    let model = "meta int[0,9] m; int[0,9] v; process P() { int[0,9] own; state a, b; init a;
        trans a -> b { assign m = 7, v = 8, own = 9; }; } system P;";
    let xtr = written(model, &[(0, &[0])], TraceFormat::Xtr);
    assert!(xtr.contains("\n8 9 7 \n"), "{xtr}");
    let form = with_model(model, |model, _| model.intermediate());
    assert!(form.contains("2:var:0:9:0:0:v\n3:var:0:9:0:1:P.own\n4:meta:0:9:0:2:m\n"), "{form}");
}

#[test]
fn an_xtr_bound_that_does_not_fit_is_weakened() {
    let model = "clock x; process P() { state a { x <= 1000000000 }; init a;
        trans a -> a { guard x >= 1000000000; assign x = 0; }; } system P;";
    let xtr = written(model, &[(2_000_000_000, &[0]), (2_000_000_000, &[0])], TraceFormat::Xtr);
    assert!(xtr.contains("\n0 1 -2147483644\n"), "{xtr}");
    assert!(xtr.split_whitespace().all(|word| ".;".contains(word) || word.parse::<i32>().is_ok()));
}

#[test]
fn an_invariant_cannot_end_its_cdata() {
    let model = "int a[1] = {1}, b[1]; process P() { state s { a[b[0]]>0 }; init s; } system P;";
    let xml = written(model, &[], TraceFormat::Xml);
    assert!(xml.contains("<![CDATA[a[b[0]]]]><![CDATA[>0]]></location>"), "{xml}");
}

/// The delays and edges of a trace that is read, or why it is refused.
fn read(model: &str, xtr: &str) -> String {
    with_model(model, |model, network| match model.read_xtr(xtr) {
        Ok(run) => {
            let step = |step: timedart_network::CheckedStep| {
                let edges: Vec<_> = step.edges.iter().map(|edge| edge.id.0).collect();
                format!("{} {edges:?}", step.delay.length)
            };
            run.steps(network).map(step).collect::<Vec<_>>().join(", ")
        }
        Err(error) => error.to_string(),
    })
}

#[test]
fn an_xtr_file_is_read_in_each_layout() {
    let ours = written(OVEN, BAKING, TraceFormat::Xtr);
    let of_the_gui = ours.replace(" ; ", ";\r\n");
    for xtr in [ours, of_the_gui] {
        assert_eq!(read(OVEN, &xtr), "0 [0, 3], 11 [2]");
    }
    let model = "chan c; process P() { state a, b; init a; trans a -> b { sync c!; }; }
        process Q() { state a; init a; trans a -> a { }, a -> a { sync c?; }; } system P, Q;";
    let old_form = "0\n0\n.\n.\n.\n1\n0\n.\n.\n.\n0 1\n1 2\n.\n.\n";
    assert_eq!(read(model, old_form), "0 [0, 2]");
}

#[test]
fn an_xtr_file_of_another_model_is_refused() {
    let xtr = written(OVEN, BAKING, TraceFormat::Xtr);
    for (from, to, expected) in [
        ("trays++", "trays += 2", "the model has trays = 2 here, but the trace has 1"),
        ("busy -> done", "busy -> idle", "the model is in Cook.idle here, but the trace is not"),
        ("> 10", "> 15", "no delays were found that let step 2 follow the steps before it"),
        ("> 10", "> 10 && trays == 0", "step 2 cannot be taken"),
        ("int[-1, 0]", "int[0, 0]", "Cook has no edge 1 with the `select` values [-1]"),
        ("Cook, Oven;", "Cook;", "line 1: the trace has 2 processes, but the model has 1"),
    ] {
        let refusal = read(&OVEN.replace(from, to), &xtr);
        assert!(refusal.contains(expected), "{refusal}");
    }
}

#[test]
fn a_damaged_xtr_file_is_refused_or_is_still_a_trace() {
    let xtr = written(OVEN, BAKING, TraceFormat::Xtr);
    let words: Vec<_> = xtr.split_whitespace().collect();
    with_model(OVEN, |model, _| {
        for index in 0..words.len() {
            assert!(model.read_xtr(&words[..index].join(" ")).is_err(), "cut at {index}");
            for other in ["", ".", ";", "-9223372036854775808", "9223372036854775807", "7", "x"] {
                let damaged = [&words[..index], &[other], &words[index + 1..]].concat().join(" ");
                let run = model.read_xtr(&damaged);
                assert!(run.is_err() || run.is_ok_and(|run| run.length() == 2), "{damaged}");
            }
        }
    });
}
