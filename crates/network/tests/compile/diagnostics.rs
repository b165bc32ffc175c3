//! A snapshot of each kind of report, from the cases of `diagnostics.txt`.

use miette::{GraphicalReportHandler, GraphicalTheme};
use timedart_network::{Machine, codes};
use timedart_parser::Diagnostic;

use crate::Loaded;

fn cases() -> impl Iterator<Item = (&'static str, &'static str)> {
    let cases = include_str!("diagnostics.txt").split("\n== ").skip(1);
    cases.map(|case| case.split_once('\n').unwrap())
}

/// Everything that is said about a case: on loading it, on its queries, and on running its updates.
fn diagnose(case: &str) -> (Loaded, Vec<Diagnostic>) {
    let directives = |prefix| case.lines().filter_map(move |line| line.strip_prefix(prefix));
    let overrides: Vec<_> = directives("set ")
        .map(|setting| setting.split_once('=').unwrap())
        .map(|(name, value)| (name.to_owned(), value.parse().unwrap()))
        .collect();
    let is_model = |line: &&str| !line.starts_with("set ") && !line.starts_with("ask ");
    let mut text = case.lines().filter(is_model).collect::<Vec<_>>().join("\n").trim().to_owned();
    if !text.contains("system ") {
        text += "\n\nprocess P() { state a; init a; }\nsystem P;";
    }
    let mut loaded = Loaded::with_overrides(&text, &overrides);
    let mut found = loaded.diagnostics.clone();
    for formula in directives("ask ") {
        found.extend(loaded.query(formula).unwrap_err());
    }
    if let Some(network) = loaded.model.as_ref().map(|model| model.network()) {
        let wraps = timedart_network::WrapLog::default();
        for edge in &network.edges {
            let mut machine = Machine::new(network).with_wrap_log(&wraps);
            let fault = edge.update.iter().find_map(|update| machine.evaluate(update).err());
            found.extend(
                fault.map(|it| it.within(edge.process).diagnostic(network, &loaded.sources)),
            );
        }
        found.extend(wraps.take_warnings(&loaded.sources));
    }
    (loaded, found)
}

fn check(code: &str, loaded: &Loaded, found: &[Diagnostic]) {
    let handler = GraphicalReportHandler::new_themed(GraphicalTheme::unicode_nocolor());
    let handler = handler.with_width(100).with_context_lines(0);
    let mut rendered = String::new();
    for diagnostic in found {
        handler.render_report(&mut rendered, &loaded.sources.report(diagnostic)).unwrap();
        rendered += "\n";
    }
    assert!(
        !found.is_empty() && found.iter().all(|it| it.code.name == code),
        "{code}:\n{rendered}"
    );
    insta::with_settings!({ prepend_module_to_snapshot => false, omit_expression => true }, {
        insta::assert_snapshot!(code, rendered);
    });
}

#[test]
fn reports_read_as_they_should() {
    for (code, case) in cases() {
        let (loaded, found) = diagnose(case);
        check(code, &loaded, &found);
    }
}

#[test]
fn every_code_has_a_snapshot() {
    let covered: Vec<_> = cases().map(|(code, _)| code).collect();
    // That warning needs a verdict, so its snapshots are in `tests/commands/vacuity.md`.
    let of_models = codes::ALL.iter().filter(|&&code| code != codes::VACUOUS);
    assert_eq!(covered, of_models.map(|code| code.name).collect::<Vec<_>>());
}

#[test]
fn every_code_is_in_the_manual() {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/../../docs/guide/diagnostics.md");
    let manual = std::fs::read_to_string(path).unwrap();
    for code in codes::ALL {
        let row = format!("| `{}` | {:?} |", code.name, code.class).to_lowercase();
        assert!(manual.contains(&row), "{row}");
    }
}
