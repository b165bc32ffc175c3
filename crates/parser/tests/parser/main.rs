//! The parser's tests, linked as one binary.

mod diagnostics;
mod files;
mod grammar;
mod limits;
mod places;
mod show;

use miette::{GraphicalReportHandler, GraphicalTheme};
use timedart_parser::document::{Document, Template};
use timedart_parser::{Diagnostic, FileId, Sources, parse_model};

/// A model that has been parsed.
struct Parsed {
    sources: Sources,
    file: FileId,
    document: Document,
    diagnostics: Vec<Diagnostic>,
}

impl Parsed {
    fn new(bytes: impl Into<Vec<u8>>) -> Parsed {
        let mut sources = Sources::new();
        let file = sources.add("model", bytes.into()).unwrap();
        let (document, diagnostics) = parse_model(&mut sources, file);
        Parsed { sources, file, document, diagnostics }
    }

    /// A model that must have no diagnostics.
    fn clean(bytes: impl Into<Vec<u8>>) -> Parsed {
        let parsed = Parsed::new(bytes);
        assert_eq!(render(&parsed.sources, &parsed.diagnostics), "");
        parsed
    }

    fn template(&self) -> &Template {
        self.document.templates().next().unwrap()
    }

    fn codes(&self) -> Vec<&'static str> {
        self.diagnostics.iter().map(|diagnostic| diagnostic.code.name).collect()
    }
}

/// An XML model of one edge, whose guard is written so and starts on line 5.
fn with_guard(guard: &str) -> String {
    format!(
        r#"<nta><declaration>clock x;</declaration>
<template><name>P</name>
<location id="a"><name>wait</name></location><location id="b"/><init ref="a"/>
<transition><source ref="a"/><target ref="b"/><label kind="comments">hm</label>
<label kind="guard">{guard}</label></transition>
</template><system>system P;</system></nta>
"#
    )
}

/// The diagnostics as a user sees them.
fn render(sources: &Sources, diagnostics: &[Diagnostic]) -> String {
    let handler = GraphicalReportHandler::new_themed(GraphicalTheme::unicode_nocolor());
    let mut output = String::new();
    for diagnostic in diagnostics {
        handler.render_report(&mut output, &sources.report(diagnostic)).unwrap();
        output.push('\n');
    }
    output
}
