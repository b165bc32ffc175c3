//! Each format, written from a model that uses all that XTA can say.

use timedart_export::{dot, uppaal};
use timedart_parser::document::Document;
use timedart_parser::{Sources, parse_model};

const EVERYTHING: &str = include_str!("everything.xta");

fn parse(text: &str) -> (Sources, Document) {
    let mut sources = Sources::new();
    let file = sources.add("model", text.into()).unwrap();
    let (document, diagnostics) = parse_model(&mut sources, file);
    assert_eq!(diagnostics, []);
    (sources, document)
}

fn to_xml(text: &str) -> String {
    let (sources, document) = parse(text);
    uppaal(&sources, &document, &document.queries)
}

fn to_dot(text: &str) -> String {
    let (sources, document) = parse(text);
    dot(&sources, &document)
}

#[test]
fn xta_as_xml() {
    insta::assert_snapshot!(to_xml(EVERYTHING));
}

#[test]
fn xta_as_dot() {
    insta::assert_snapshot!(to_dot(EVERYTHING));
}

#[test]
fn written_xml_is_written_again_the_same_but_for_comment_labels() {
    let once = to_xml(EVERYTHING);
    let mut pieces = once.split("\t\t\t<label kind=\"comments\">");
    let first = pieces.next();
    let rest = pieces.map(|piece| piece.split_once("</label>\n").unwrap().1);
    assert_eq!(to_xml(&once), first.into_iter().chain(rest).collect::<String>());
}

#[test]
fn xta_and_its_xml_compile_to_the_same_network() {
    let network = |text: &str| {
        let (sources, document) = parse(text);
        let (model, _) = timedart_network::compile(&sources, &document, &[]);
        let dump = format!("{:#?}", model.unwrap().network());
        let is_span = |line: &&str| ["start: ", "end: "].iter().any(|s| line.trim().starts_with(s));
        dump.lines().filter(|line| !is_span(line)).collect::<String>()
    };
    // XML has no names for branchpoints.
    assert_eq!(network(&to_xml(EVERYTHING)), network(EVERYTHING).replace("toss", "_id3"));
}

#[test]
fn an_empty_process_still_has_no_state() {
    let mut sources = Sources::new();
    let file = sources.add("model", "process P() {} system P;".into()).unwrap();
    let (document, _) = parse_model(&mut sources, file);
    assert!(uppaal(&sources, &document, &[]).contains(">false</label>"));
}

#[test]
fn characters_that_xml_cannot_hold_become_blanks() {
    let xml =
        to_xml("/* a\u{c}b\u{ffff}ø ]]> */ int n; process P() { state a; init a; } system P;");
    assert!(xml.contains("/* a b ø ]]&gt; */"), "{xml}");
}

#[test]
fn a_label_too_long_for_one_dot_string_is_split() {
    let guard = ["1 < 2"; 4_000].join(" && ");
    let dot = to_dot(&format!(
        "process P() {{ state a; init a; trans a -> a {{ guard {guard}; }}; }} system P;"
    ));
    assert!(dot.split('"').all(|piece| piece.len() < 16_000));
    assert!(dot.replace("\" + \"", "").replace("&amp;", "&").contains(&guard));
}
