//! From spans back to files, and what reports show.

use timedart_parser::document::Point;
use timedart_parser::{Diagnostic, Position, Report, Span, codes};

use crate::{Parsed, render, with_guard};

fn report(parsed: &Parsed, labels: &[(Span, &str)]) -> String {
    let mut diagnostic = Diagnostic::new(codes::SYNTAX, "a problem");
    diagnostic.labels.extend(labels.iter().map(|&(span, remark)| (span, remark.to_owned())));
    render(&parsed.sources, &[diagnostic])
}

#[test]
fn a_position_names_the_element() {
    let parsed = Parsed::new(with_guard("x &gt; 1 &amp;&amp;\n&#9;/* ü */ x &lt; ;"));
    let expected = Position {
        file: "model",
        line: 6,
        column: 20,
        breadcrumb: "template P, edge wait -> _b, guard".to_owned(),
        xpath: "/nta/template[1]/transition[1]/label[2]".to_owned(),
        line_in_element: 2,
    };
    assert_eq!(parsed.sources.locate(parsed.diagnostics[0].labels[0].0), expected);

    let edge = parsed.sources.locate(parsed.template().edges[0].span);
    assert_eq!((edge.line, edge.line_in_element), (4, 1));
    assert_eq!(edge.xpath, "/nta/template[1]/transition[1]");
}

#[test]
fn a_position_in_text_names_the_function() {
    let parsed = Parsed::new("process P() {\n void f() { ) }\n state a; init a; } system P;");
    let position = parsed.sources.locate(parsed.diagnostics[0].labels[0].0);
    assert_eq!((position.line, position.column, position.line_in_element), (2, 13, 2));
    assert_eq!((&*position.breadcrumb, &*position.xpath), ("template P, function f", ""));
}

#[test]
fn the_drawing_is_kept() {
    let model = with_guard("x == 1")
        .replace("id=\"a\"><name", "id=\"a\" x=\"-8\" y=\"17\"><name x=\"1\" y=\"2\"")
        .replace("kind=\"guard\"", "kind=\"guard\" x=\"3.0\" y=\"4\"")
        .replace("</transition>", "<nail x=\"5\" y=\"6\"/></transition>");
    let parsed = Parsed::clean(model);
    let (location, edge) = (&parsed.template().locations[0], &parsed.template().edges[0]);
    assert_eq!(location.position, Some(Point { x: -8, y: 17 }));
    assert_eq!(location.name_position, Some(Point { x: 1, y: 2 }));
    assert_eq!(edge.guard.as_ref().unwrap().position, Some(Point { x: 3, y: 4 }));
    assert_eq!(edge.nails, [Point { x: 5, y: 6 }]);
}

#[test]
fn labels_in_two_elements_are_both_shown() {
    let parsed = Parsed::clean(with_guard("x &gt; 1 &amp;&amp;\nx &lt; 2 &amp;&amp;&#10;x != 3"));
    let guard = parsed.template().edges[0].guard.as_ref().unwrap().span;
    let name = parsed.template().locations[0].name.span;
    insta::assert_snapshot!(report(&parsed, &[(guard, "used here"), (name, "declared here")]));
}

#[test]
fn a_report_needs_no_label() {
    assert_eq!(
        report(&Parsed::clean(with_guard("")), &[]),
        "timedart::syntax\n\n  × a problem\n\n"
    );
}

#[test]
fn a_long_line_is_cut_around_its_labels() {
    let parsed = Parsed::clean(with_guard(&format!(
        "first{} + last",
        " + é".replace('é', "/*é*/n").repeat(5_000)
    )));
    let all = parsed.template().edges[0].guard.as_ref().unwrap().span;
    let last = Span { start: all.end - 4, ..all };
    insta::assert_snapshot!(report(&parsed, &[(last, "the end"), (all, "all of it")]));
}

#[test]
fn a_tall_label_is_cut_short() {
    let parsed = Parsed::clean(with_guard(&format!("a{}", " +\nb".repeat(100))));
    let guard = parsed.template().edges[0].guard.as_ref().unwrap().span;
    assert!(report(&parsed, &[(guard, "here")]).lines().count() < 15);
}

#[test]
fn control_characters_never_reach_the_terminal() {
    let model =
        with_guard("x /* \u{1b}[2J\u{9b}\u{202e} */ &#27; 1").replace(">wait<", ">a\u{1b}]0;&#7;<");
    let parsed = Parsed::new(model);
    assert_eq!(parsed.codes(), ["invalid_name", "syntax"]);
    let output = render(&parsed.sources, &parsed.diagnostics);
    assert!(output.contains("␛[2J"), "{output}");
    assert!(
        !output.contains(|c: char| c.is_control() && c != '\n' || c == '\u{202e}'),
        "{output:?}"
    );
}

#[test]
fn a_report_outlives_its_sources_and_crosses_threads() {
    let parsed = Parsed::new("int;\nsystem P;");
    let report: Report = parsed.sources.report(&parsed.diagnostics[0]);
    drop(parsed);
    let message = std::thread::spawn(|| miette::Report::new(report).to_string()).join().unwrap();
    assert_eq!(message, "expected a name, found `;`");
}
