//! The entry point for models.

use crate::ast::{Declaration, ExprKind};
use crate::deep::with_room_to_parse;
use crate::dialect::{errors, read_as_version_3, sign_of_version_3};
use crate::document::{Document, Item};
use crate::meter::{MemoryMeter, XML_WEIGHT};
use crate::notes::{Notes, missing_system};
use crate::sources::Region;
use crate::syntax::{Parser, Section};
use crate::{Diagnostic, FileId, Limits, Sources, Span, Stopped, Syntax, codes, xml};

/// Parses a model in XML or XTA, told apart by their content.
///
/// The diagnostics come in the order of the file. If any is an error, the document has a
/// [`Declaration::Error`] among its items, so that it cannot be taken for a whole model.
pub fn parse_model(sources: &mut Sources, file: FileId) -> (Document, Vec<Diagnostic>) {
    parse_model_in(sources, file, Syntax::Detect)
}

/// Like [`parse_model`], in a given syntax.
///
/// ```
/// use timedart_parser::{Sources, Syntax, ast::Passing, parse_model_in};
///
/// let mut sources = Sources::new();
/// let file = sources.add("old.xta", "process P(int n) { state a; init a; } system P;".into())?;
/// let (document, _) = parse_model_in(&mut sources, file, Syntax::Version3);
/// let parameters = document.templates().next().unwrap().parameters.as_ref().unwrap();
/// assert_eq!(parameters[0].passing, Passing::Reference);
/// # Ok::<(), timedart_parser::Diagnostic>(())
/// ```
pub fn parse_model_in(
    sources: &mut Sources,
    file: FileId,
    syntax: Syntax,
) -> (Document, Vec<Diagnostic>) {
    let parsed = parse_model_within(sources, file, syntax, &Limits::default());
    let ParsedModel { document, diagnostics, .. } = parsed.expect("there are no limits");
    (document, diagnostics)
}

/// The result of reading a model.
#[derive(Debug)]
pub struct ParsedModel {
    /// All that could be read.
    pub document: Document,
    /// What is wrong with the text, in file order.
    pub diagnostics: Vec<Diagnostic>,
    /// An estimate of the memory that the document takes.
    pub bytes: usize,
}

/// Like [`parse_model_in`], but gives up at the caller's limits.
///
/// # Errors
///
/// The limit that was met.
pub fn parse_model_within(
    sources: &mut Sources,
    file: FileId,
    syntax: Syntax,
    limits: &Limits,
) -> Result<ParsedModel, Stopped> {
    let meter = &MemoryMeter::new(limits);
    let mut reading = read(sources, file, syntax == Syntax::Version3, meter)?;
    if syntax == Syntax::Detect
        && let Some(sign) = sign_of_version_3(sources, &reading.document, &reading.diagnostics)
    {
        let mut old = read(sources, file, true, meter)?;
        if errors(&old.diagnostics) < errors(&reading.diagnostics).max(1) {
            old.diagnostics.push(read_as_version_3(sign));
            reading = old;
        }
    }
    let ParseAttempt { mut document, mut diagnostics, regions } = reading;
    join_selects(sources, &mut document);
    sources.set_outline(file, regions);

    diagnostics
        .sort_by_cached_key(|it| it.labels.first().map(|&(at, _)| sources.file_range(at).start));
    if errors(&diagnostics) > 0 {
        document.items.push(Item::Declaration(Declaration::Error(Vec::new())));
    }
    Ok(ParsedModel { document, diagnostics, bytes: meter.bytes() })
}

/// A file, as it reads in one syntax.
struct ParseAttempt {
    document: Document,
    diagnostics: Vec<Diagnostic>,
    regions: Vec<Region>,
}

fn read(
    sources: &mut Sources,
    file: FileId,
    is_version_3: bool,
    meter: &MemoryMeter,
) -> Result<ParseAttempt, Stopped> {
    let (text, whole) = sources.whole(file);
    meter.count(if xml::is_xml(&text) { text.len() * XML_WEIGHT } else { 0 });
    meter.status()?;
    let mut notes = Notes { is_version_3, meter: meter.clone(), ..Notes::default() };
    let (mut document, mut regions) = with_room_to_parse(|| {
        if xml::is_xml(&text) {
            xml::read(sources, file, &mut notes)
        } else {
            (read_xta(&text, whole, &mut notes), Vec::new())
        }
    });
    meter.status()?;
    let Notes { mut diagnostics, fatal, crumbs, .. } = notes;
    if let Some(fatal) = fatal {
        (document, diagnostics) = (Document::default(), vec![fatal]);
    }
    classify_bare_channels(&document, &mut diagnostics);
    regions.extend(crumbs.into_iter().map(|(span, crumb)| Region {
        range: sources.file_range(span),
        crumb,
        step: None,
    }));
    Ok(ParseAttempt { document, diagnostics, regions })
}

/// Gives each select that is written as several labels one text, for whatever shows it.
fn join_selects(sources: &mut Sources, document: &mut Document) {
    let edges = document.items.iter_mut().flat_map(|item| match item {
        Item::Template(template) => &mut template.edges[..],
        _ => &mut [],
    });
    for label in edges.filter_map(|edge| edge.select.as_mut()) {
        if label.value.iter().any(|select| select.name.span.start >= label.span.end) {
            let texts = label.value.iter().map(|it| sources.text(it.name.span.to(it.range.span)));
            let joined = sources.add_text("select", &texts.collect::<Vec<_>>().join(", "));
            label.span = sources.whole(joined).1;
        }
    }
}

fn read_xta(text: &str, whole: Span, notes: &mut Notes) -> Document {
    let mut document = Document::default();
    let mut parser = Parser::for_model(text, whole, notes);
    let has_system = parser.section(Section::System, &mut document);
    if has_system && notes.diagnostics.is_empty() {
        return document;
    }
    if let Some(wrong_kind) = other_kind_of_text(text, whole, &document) {
        notes.diagnostics = vec![wrong_kind];
        return Document::default();
    }
    if !has_system {
        notes.report(missing_system(whole.last_line_of(text)));
    }
    document
}

/// A synchronisation without `!` or `?` is legal only if no other in the model has one.
fn classify_bare_channels(document: &Document, diagnostics: &mut [Diagnostic]) {
    let edges = document.items.iter().flat_map(|item| match item {
        Item::Template(template) => &template.edges[..],
        _ => &[],
    });
    let is_mixed = edges
        .filter_map(|edge| edge.synchronisation.as_ref())
        .any(|label| !matches!(label.value.channel.kind, ExprKind::Error));
    for bare in
        diagnostics.iter_mut().filter(|it| is_mixed && it.code == codes::CSP_SYNCHRONISATION)
    {
        bare.code = codes::SYNTAX;
        bare.message = "this synchronisation lacks its `!` or `?`".into();
    }
}

/// Says what the text is instead, if nothing in it looks like a model.
fn other_kind_of_text(text: &str, whole: Span, document: &Document) -> Option<Diagnostic> {
    let is_sound = |item: &Item| !matches!(item, Item::Declaration(Declaration::Error(_)));
    let starts_a_line = |start: &str| text.lines().any(|line| line.trim_start().starts_with(start));
    if document.items.iter().any(is_sound)
        || starts_a_line("process ")
        || starts_a_line("system ")
        || text.trim_end().ends_with(';')
    {
        return None;
    }
    let (message, help) = if text.trim().is_empty() {
        ("the file is empty", "a model has at least one template and a system line")
    } else if ["E<>", "A[]", "E[]", "A<>"].into_iter().any(starts_a_line) {
        ("this is a file of queries, not a model", "name the model first, and its queries after it")
    } else {
        (
            "this is not a UPPAAL model",
            "a model is XML with the root `<nta>`, or XTA text with `process` blocks",
        )
    };
    let wrong_kind = Diagnostic::new(codes::WRONG_KIND_OF_FILE, message);
    Some(wrong_kind.label(whole.first_line_of(text), "").help(help))
}
