//! Collects what a command finds. Text is shown as it comes; JSON is one report at the end.

use serde_json::{Map, Value};
use timedart_parser::document::QueryText;
use timedart_parser::{Class, Diagnostic};

use super::args::{CommonArgs, Format};
use super::{Console, Exit, json, text};
use crate::{Answer, Model, Verdict, codes};

pub(super) struct Reporter<'r> {
    pub(super) model: &'r Model,
    pub(super) console: &'r mut Console,
    format: Format,
    detail: text::Detail,
    pub(super) diagnostics: Vec<Diagnostic>,
    /// Each with its query's comment.
    pub(super) answers: Vec<(String, Answer)>,
    pub(super) exploration: Option<Answer>,
    /// What else the JSON report has at its top level.
    pub(super) extra: Map<String, Value>,
}

impl<'r> Reporter<'r> {
    pub(super) fn new(model: &'r Model, format: Format, console: &'r mut Console) -> Self {
        let detail = text::Detail::default();
        Reporter {
            model,
            console,
            format,
            detail,
            diagnostics: Vec::new(),
            answers: Vec::new(),
            exploration: None,
            extra: Map::new(),
        }
    }

    pub(super) fn for_search(
        model: &'r Model,
        args: &CommonArgs,
        console: &'r mut Console,
    ) -> Self {
        let detail = text::Detail { statistics: args.stats, witnesses: args.trace.is_some() };
        Reporter { detail, ..Reporter::new(model, args.model.format, console) }
    }

    pub(super) fn is_text(&self) -> bool {
        self.format == Format::Text
    }

    pub(super) fn diagnostics(&mut self, diagnostics: impl IntoIterator<Item = Diagnostic>) {
        for diagnostic in diagnostics {
            if self.is_text() {
                self.console.diagnostic(&self.model.sources.report(&diagnostic));
            }
            self.diagnostics.push(diagnostic);
        }
    }

    pub(super) fn answer(&mut self, query: &QueryText, answer: Answer) {
        // Queries that share a search share its fault, which is shown once.
        let new: Vec<_> = answer
            .diagnostics
            .iter()
            .filter(|diagnostic| !self.diagnostics.contains(diagnostic))
            .cloned()
            .collect();
        let repeated = answer.verdict == Verdict::Error && new.is_empty();
        self.diagnostics(new);
        if self.is_text() {
            self.console.out(&text::answer(&answer, self.detail));
            if let Some(trace) = self.detail.shown(&answer).filter(|_| !repeated) {
                self.console.out(&text::trace(self.model, trace));
            }
        }
        self.answers.push((query.comment.clone(), answer));
    }

    pub(super) fn explored(&mut self, answer: Answer) {
        self.diagnostics(answer.diagnostics.iter().cloned());
        if self.is_text() {
            self.console.out(&text::exploration(&answer));
            answer.trace.iter().for_each(|trace| self.console.out(&text::trace(self.model, trace)));
        }
        self.exploration = Some(answer);
    }

    pub(super) fn checked(&mut self, queries: usize) {
        if let Some(network) = self.model.network().filter(|_| self.is_text() && self.errors() == 0)
        {
            self.console.out(&text::checked(self.model, network, queries));
        }
    }

    /// Puts a converted model on standard output, which in JSON is a field of the report.
    pub(super) fn output(&mut self, bytes: &[u8]) -> Result<(), Diagnostic> {
        if self.is_text() {
            self.console.bytes(bytes);
            return Ok(());
        }
        let text = str::from_utf8(bytes).map_err(|_| {
            Diagnostic::new(codes::NOT_CONVERTED, "the model is not UTF-8, so JSON cannot hold it")
                .help("write it to a file with `-o`")
        })?;
        self.extra.insert("output".to_owned(), text.into());
        Ok(())
    }

    pub(super) fn errors(&self) -> usize {
        self.diagnostics.iter().filter(|diagnostic| diagnostic.code.class != Class::Warning).count()
    }

    pub(super) fn finish(self) -> Exit {
        let verdicts: Vec<_> = self.answers.iter().map(|(_, answer)| answer.verdict).collect();
        if !self.is_text() {
            let report = json::report(&self);
            self.console.bytes(format!("{report:#}\n").as_bytes());
        } else if verdicts.len() > 1 {
            self.console.out(&text::tally(&verdicts));
        } else if self.errors() > 0 && verdicts.is_empty() && self.exploration.is_none() {
            self.console.err(&text::refusal(self.model, self.errors()));
        }
        let exits = verdicts
            .into_iter()
            .chain(self.exploration.as_ref().map(|answer| answer.verdict))
            .map(Exit::from);
        exits.chain((self.errors() > 0).then_some(Exit::Failure)).max().unwrap_or_default()
    }
}
