//! Any bytes load or are refused with a place, and every report renders safely.
//!
//! From the root of the repository:
//!
//! ```sh
//! mkdir -p tests/fuzz/corpus
//! cargo fuzz run --fuzz-dir tests/fuzz --sanitizer none --no-trace-compares front_end \
//!     tests/fuzz/corpus samples crates/parser/tests/parser -- -max_total_time=600 -max_len=1500
//! ```

#![no_main]

use miette::{GraphicalReportHandler, GraphicalTheme};
use timedart_network::{Model, compile};
use timedart_parser::{
    Class, Diagnostic, FileId, Sources, parse_model, parse_query, parse_query_file,
};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let mut sources = Sources::new();
    let diagnostics = match sources.add("input", bytes.to_vec()) {
        Ok(file) => {
            assert_eq!(sources.rewrite(file, &[]), bytes);
            load(&mut sources, file)
        }
        Err(diagnostic) => vec![diagnostic],
    };
    diagnostics.iter().for_each(|diagnostic| render(&sources, diagnostic));
});

/// Reads the file as a model, and its first lines as queries too.
fn load(sources: &mut Sources, file: FileId) -> Vec<Diagnostic> {
    let (document, mut diagnostics) = parse_model(sources, file);
    let (mut model, more) = compile(sources, &document, &[]);
    diagnostics.extend(more);
    let is_refused = diagnostics.iter().any(|it| it.code.class >= Class::Unsupported);
    assert_eq!(model.is_none(), is_refused);
    if let Some(model) = &model {
        check_tightening(sources, file, model);
    }

    let (lines, more) = parse_query_file(sources, file);
    diagnostics.extend(more);
    for text in document.queries.iter().chain(lines.iter().take(3)) {
        let errors = match (parse_query(sources, text.span), &mut model) {
            (Ok(query), Some(model)) => model.query(sources, &query).err(),
            (parsed, _) => parsed.err(),
        };
        assert!(errors.as_ref().is_none_or(|errors| !errors.is_empty()));
        diagnostics.extend(errors.into_iter().flatten());
    }
    diagnostics
}

/// A model with a strict bound tightened still parses.
fn check_tightening(sources: &Sources, file: FileId, model: &Model) {
    let Some(bound) = model.network().strict_bounds.first() else { return };
    let mut again = Sources::new();
    let file = again.add("tightened", sources.rewrite(file, &bound.tighten)).unwrap();
    let (_, diagnostics) = parse_model(&mut again, file);
    assert!(diagnostics.iter().all(|it| it.code.class == Class::Warning), "{diagnostics:?}");
}

fn render(sources: &Sources, diagnostic: &Diagnostic) {
    assert!(!diagnostic.labels.is_empty(), "{diagnostic:?}");
    for &(span, _) in &diagnostic.labels {
        assert_eq!(sources.text(span).len(), (span.end - span.start) as usize, "{diagnostic:?}");
        assert!(sources.locate(span).line > 0);
    }
    let mut output = String::new();
    let handler = GraphicalReportHandler::new_themed(GraphicalTheme::unicode_nocolor());
    handler.render_report(&mut output, &sources.report(diagnostic)).unwrap();
    assert!(!output.contains(|c: char| c.is_control() && !matches!(c, '\n' | '\t')), "{output:?}");
    assert!(!output.contains("Failed to read contents"), "{output}");
}
