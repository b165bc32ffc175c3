//! Diagnostics for a person: a few with their source, some on a line each, and a count of the rest.

use std::cmp::Reverse;
use std::collections::HashMap;

use anstream::{AutoStream, ColorChoice};
use miette::{GraphicalReportHandler, GraphicalTheme};
use timedart_parser::{Class, Code, Diagnostic, Sources, printable};

use super::{counted, one_line};

/// Up to this many diagnostics are all shown in full, if they also fit in this many lines.
const MOST_UNABRIDGED: usize = 6;
const MOST_UNABRIDGED_LINES: usize = 50;

/// If there are more, only this many are shown in full, as far as they fit in this many lines.
const IN_FULL: usize = 3;
const FULL_LINES: usize = 30;

/// After the diagnostics that are shown in full, this many diagnostics get one line each. Of the
/// rest, this many causes get a count.
const LISTED: usize = 10;
const COUNTED: usize = 5;

/// The most characters of a message, or of a quotation, in a list.
const WIDTH: usize = 120;

/// Decides how much of each diagnostic is shown.
pub(in crate::cli) struct DiagnosticAbridger {
    /// Whether all are shown in full.
    everything: bool,
    /// The code and message of each error that [`single`](Self::single) has shown in full.
    singles: Vec<(Code, String)>,
    /// How many have not been shown in full.
    pub(in crate::cli) abridged: usize,
}

impl DiagnosticAbridger {
    pub(in crate::cli) fn new(everything: bool) -> DiagnosticAbridger {
        DiagnosticAbridger { everything, singles: Vec::new(), abridged: 0 }
    }

    /// Renders several diagnostics at once, so that they can be ranked and grouped.
    pub(in crate::cli) fn batch(&mut self, sources: &Sources, all: &[Diagnostic]) -> String {
        if self.everything || all.len() <= MOST_UNABRIDGED {
            let text: String = all.iter().map(|each| in_full(sources, each)).collect();
            if self.everything || all.len() == 1 || text.lines().count() <= MOST_UNABRIDGED_LINES {
                return text;
            }
        }
        let ranked = ranked(all);
        let mut text = String::new();
        let mut shown = 0;
        for (_, diagnostic) in ranked.iter().take(IN_FULL) {
            let more = in_full(sources, diagnostic);
            if shown > 0 && text.lines().count() + more.lines().count() > FULL_LINES {
                break;
            }
            text += &more;
            shown += 1;
        }
        self.abridged += all.len() - shown;
        let (listed, rest) = ranked[shown..].split_at(LISTED.min(all.len() - shown));
        let mut listed = listed.to_vec();
        listed.sort_by_key(|&(cause, diagnostic)| (Reverse(diagnostic.code.class), cause));
        text.extend(listed.iter().map(|(_, each)| format!("  {}\n", brief(sources, each))));
        text + &counts(rest) + "\n"
    }

    /// Renders the diagnostic of one query. After the first few errors it returns nothing, since an
    /// error's message is also printed under its verdict.
    pub(in crate::cli) fn single(&mut self, sources: &Sources, diagnostic: &Diagnostic) -> String {
        if !self.everything && diagnostic.code.class != Class::Warning {
            let cause = (diagnostic.code, diagnostic.message.clone());
            if self.singles.len() >= IN_FULL || self.singles.contains(&cause) {
                self.abridged += 1;
                return String::new();
            }
            self.singles.push(cause);
        }
        in_full(sources, diagnostic)
    }
}

/// A diagnostic on one line, with its place.
pub(in crate::cli) fn brief(sources: &Sources, diagnostic: &Diagnostic) -> String {
    let Some(&(span, _)) = diagnostic.labels.first() else { return message(diagnostic) };
    let at = sources.locate(span);
    let line = format!("{}:{}:{}: {}", printable(at.file), at.line, at.column, message(diagnostic));
    match clipped(sources.text(span)) {
        quoted if quoted.is_empty() || diagnostic.message.contains('`') => line,
        quoted => format!("{line} (`{quoted}`)"),
    }
}

fn in_full(sources: &Sources, diagnostic: &Diagnostic) -> String {
    let theme = match AutoStream::choice(&std::io::stderr()) {
        ColorChoice::Never => GraphicalTheme::unicode_nocolor(),
        _ => GraphicalTheme::unicode(),
    };
    let handler =
        GraphicalReportHandler::new_themed(theme).with_wrap_lines(false).with_links(false);
    let report = sources.report(diagnostic);
    let mut text = String::new();
    if handler.render_report(&mut text, &report).is_err() {
        text = report.to_string();
    }
    text + "\n"
}

/// The diagnostics in the order in which they deserve to be shown: the gravest class first, and within
/// a class one of every cause before a second of any. A cause is a code with a message, and each
/// diagnostic comes with the index of its cause.
fn ranked(all: &[Diagnostic]) -> Vec<(usize, &Diagnostic)> {
    let mut causes = HashMap::new();
    let mut ranked = Vec::new();
    for diagnostic in all {
        let new = (causes.len(), 0);
        let (cause, seen) = causes.entry((diagnostic.code, &diagnostic.message)).or_insert(new);
        *seen += 1;
        ranked.push((*seen, *cause, diagnostic));
    }
    ranked.sort_by_key(|&(seen, _, diagnostic)| (Reverse(diagnostic.code.class), seen));
    ranked.into_iter().map(|(_, cause, diagnostic)| (cause, diagnostic)).collect()
}

/// How many are left of each of the commonest causes, and of all others.
fn counts(rest: &[(usize, &Diagnostic)]) -> String {
    let mut rest = rest.to_vec();
    rest.sort_by_key(|&(cause, _)| cause);
    let mut causes: Vec<_> = rest.chunk_by(|a, b| a.0 == b.0).collect();
    causes.sort_by_key(|alike| (Reverse(alike[0].1.code.class), Reverse(alike.len())));
    let (commonest, others) = causes.split_at(COUNTED.min(causes.len()));
    let lines = commonest
        .iter()
        .map(|alike| format!("  and {} more: {}\n", alike.len(), message(alike[0].1)));
    let others = Some(others.iter().map(|alike| alike.len()).sum()).filter(|&count| count > 0);
    lines
        .chain(others.map(|count| format!("  and {}\n", counted(count, "other", "others"))))
        .collect()
}

fn message(diagnostic: &Diagnostic) -> String {
    let warning = if diagnostic.code.class == Class::Warning { "warning: " } else { "" };
    format!("{warning}{}", clipped(&diagnostic.message))
}

/// A user's text on one line of a length that suits a list.
pub(in crate::cli) fn clipped(text: &str) -> String {
    match text.char_indices().nth(WIDTH) {
        Some((end, _)) => one_line(&text[..end]) + "…",
        None => one_line(text),
    }
}
