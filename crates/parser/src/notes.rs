//! What reading a model gathers beside the tree, and the checks that XML and XTA share.

use std::borrow::Cow;

use crate::ast::Name;
use crate::document::{Label, Location, LocationKind};
use crate::meter::MemoryMeter;
use crate::{Diagnostic, Span, codes};

/// The by-products of parsing.
#[derive(Debug, Default)]
pub(crate) struct Notes {
    /// Whether the text is read in the syntax of UPPAAL 3.
    pub(crate) is_version_3: bool,
    pub(crate) meter: MemoryMeter,
    pub(crate) diagnostics: Vec<Diagnostic>,
    /// An error that left a whole text unread, so that nothing else is certain.
    pub(crate) fatal: Option<Diagnostic>,
    /// Stretches of text, each with its part of a breadcrumb.
    pub(crate) crumbs: Vec<(Span, Cow<'static, str>)>,
}

impl Notes {
    pub(crate) fn report(&mut self, diagnostic: Diagnostic) {
        self.diagnostics.push(diagnostic);
    }

    /// Fills `slot`. As in UPPAAL, the last label of a kind counts.
    pub(crate) fn set_label<T>(
        &mut self,
        slot: &mut Option<Label<T>>,
        label: Option<Label<T>>,
        kind: &str,
    ) {
        let Some(label) = label else { return };
        let span = label.span;
        if let Some(earlier) = slot.replace(label) {
            self.report(
                Diagnostic::new(
                    codes::REPEATED_LABEL,
                    format!("a second {kind} replaces the first"),
                )
                .label(span, "this one counts")
                .label(earlier.span, "this one is ignored")
                .help("join the two in one label, or remove one"),
            );
        }
    }

    /// Makes a location urgent or committed, as the text at `mark` asks.
    pub(crate) fn set_kind(&mut self, location: &mut Location, kind: LocationKind, mark: Span) {
        let name = quote(&location.name.text);
        match location.kind {
            LocationKind::Normal => location.kind = kind,
            same if same == kind => {}
            LocationKind::Branchpoint => self.report(
                Diagnostic::new(codes::UNKNOWN_LOCATION, format!("{name} is not a location"))
                    .label(mark, "a branchpoint is neither urgent nor committed"),
            ),
            LocationKind::Urgent | LocationKind::Committed => self.report(
                Diagnostic::new(
                    codes::URGENT_AND_COMMITTED,
                    format!("location {name} is both urgent and committed"),
                )
                .label(mark, "its second mark")
                .help("keep one: time stands still in a committed location too"),
            ),
        }
    }

    /// The initial location, given each mark of one with the location that it leads to, if any.
    pub(crate) fn initial(
        &mut self,
        template: &Name,
        locations: &[Location],
        marks: &[(Span, Option<usize>)],
    ) -> Option<usize> {
        let name = quote(&template.text);
        let problem = |what: &str| {
            Diagnostic::new(codes::INITIAL_LOCATION, format!("template {name} {what}"))
        };
        let Some(&(mark, initial)) = marks.first() else {
            self.report(
                problem("has no initial location")
                    .label(template.span, "in this template")
                    .help("tick \"Initial\" on a location in the editor, or name one with `init`"),
            );
            return None;
        };
        let initial = initial?;
        if let Some(&(other, _)) = marks.iter().find(|(_, to)| to.is_some_and(|to| to != initial)) {
            let both = problem("has two initial locations").label(other, "the second");
            self.report(both.label(mark, "the first"));
            return None;
        }
        if locations[initial].kind == LocationKind::Branchpoint {
            self.report(problem("starts in a branchpoint").label(mark, "this must be a location"));
            return None;
        }
        Some(initial)
    }
}

pub(crate) fn missing_system(place: Span) -> Diagnostic {
    Diagnostic::new(codes::MISSING_SYSTEM, "the model has no system line")
        .label(place, "expected it after this")
        .help("end the system declarations with the processes to run, as in `system P, Q;`")
}

/// A user's text in backticks, cut short if it is long.
pub(crate) fn quote(text: &str) -> String {
    format!("`{}`", shorten(text))
}

/// A user's text, cut short if it is long or has several lines.
pub(crate) fn shorten(text: &str) -> Cow<'_, str> {
    let mut chars = text.char_indices().enumerate();
    match chars.find(|&(count, (_, c))| count == 80 || c == '\n') {
        Some((_, (end, _))) => format!("{}…", &text[..end]).into(),
        None => text.into(),
    }
}
