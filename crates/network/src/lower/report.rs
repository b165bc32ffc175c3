//! Collects diagnostics, each once.

use std::collections::HashSet;

use indexmap::IndexMap;
use timedart_parser::{Class, Code, Diagnostic, Span};

use super::Lowerer;
use crate::quote::quoted;
use crate::{FunctionId, Stopped};

/// Proof that a failure has been accounted for. Whatever depends on it stays quiet.
#[derive(Clone, Copy, Debug)]
pub(super) struct Reported(());

pub(super) type Lowered<T> = Result<T, Reported>;

#[derive(Default)]
pub(super) struct Reporter {
    /// By kind and place, since processes and `select` values share their labels.
    diagnostics: IndexMap<Key, Diagnostic>,
    /// The errors in labels that only statistical checks read.
    stochastic_errors: IndexMap<Key, Diagnostic>,
    /// Whether the document holds text that the parser has reported.
    unparsed: bool,
    /// The caller's limit that has ended the compilation, if any has.
    stopped: Option<Stopped>,
    mode: Mode,
    /// The functions whose refusals are among the diagnostics.
    upheld: HashSet<FunctionId>,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum Mode {
    #[default]
    Build,
    /// The values of parameters are made up, and nothing will run.
    Sketch,
}

#[derive(PartialEq, Eq, Hash)]
enum Key {
    Place(Code, Span),
    Message(String),
}

impl Key {
    fn of(diagnostic: &Diagnostic) -> Key {
        match diagnostic.labels.first() {
            Some((span, _)) => Key::Place(diagnostic.code, *span),
            None => Key::Message(diagnostic.message.clone()),
        }
    }
}

impl Reporter {
    /// Whether nothing so far stands in the way of a model.
    pub(super) fn is_clean(&self) -> bool {
        !self.unparsed
            && self.stopped.is_none()
            && self.diagnostics.values().all(|found| found.code.class == Class::Warning)
    }

    pub(super) fn stop(&mut self, cause: Stopped) -> Reported {
        self.stopped.get_or_insert(cause);
        Reported(())
    }

    pub(super) fn stopped(&self) -> Option<Reported> {
        self.stopped.map(|_| Reported(()))
    }

    /// Accounts for a failure that only the made-up values of a sketch have caused.
    pub(super) fn excuse(&self) -> Reported {
        debug_assert!(self.is_sketching());
        Reported(())
    }

    pub(super) fn has(&self, diagnostic: &Diagnostic) -> bool {
        self.diagnostics.contains_key(&Key::of(diagnostic))
    }

    pub(super) fn is_sketching(&self) -> bool {
        self.mode == Mode::Sketch
    }

    pub(super) fn set_mode(&mut self, mode: Mode) {
        self.mode = mode;
        self.upheld.clear();
    }

    /// Succeeds once for each function, for the caller to report what that function refuses.
    pub(super) fn first_call(&mut self, function: FunctionId) -> Lowered<()> {
        if self.upheld.insert(function) { Ok(()) } else { Err(Reported(())) }
    }

    pub(super) fn count(&self) -> usize {
        self.diagnostics.len()
    }

    /// Forgets all but the first `count` diagnostics, for code that is about to be compiled again.
    pub(super) fn rewind(&mut self, count: usize) {
        self.diagnostics.truncate(count);
        self.upheld.clear();
    }

    pub(super) fn take_stochastic_errors(&mut self) -> Vec<Diagnostic> {
        std::mem::take(&mut self.stochastic_errors).into_values().collect()
    }

    /// The diagnostics in file order. After a stop they cannot be trusted.
    pub(super) fn finish(self) -> Result<Vec<Diagnostic>, Stopped> {
        self.stopped.map_or(Ok(()), Err)?;
        let mut all: Vec<_> = self.diagnostics.into_values().collect();
        all.sort_by_key(|diagnostic| diagnostic.labels.first().map(|(span, _)| span.start));
        Ok(all)
    }
}

/// A diagnostic with its main place.
pub(crate) fn at(
    code: Code,
    span: Span,
    message: impl Into<String>,
    remark: impl Into<String>,
) -> Diagnostic {
    Diagnostic::new(code, message).label(span, remark)
}

/// "1 value", "2 values".
pub(super) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

impl Lowerer<'_> {
    pub(super) fn report(&mut self, diagnostic: Diagnostic) -> Reported {
        if !self.reporter.is_sketching() || diagnostic.code.class == Class::Invalid {
            self.reporter.diagnostics.entry(Key::of(&diagnostic)).or_insert(diagnostic);
        }
        Reported(())
    }

    pub(super) fn fail<T>(&mut self, diagnostic: Diagnostic) -> Lowered<T> {
        Err(self.report(diagnostic))
    }

    /// Reports an error that other values of the parameters might cure.
    pub(super) fn fail_on_values<T>(&mut self, mut diagnostic: Diagnostic) -> Lowered<T> {
        if self.reporter.is_sketching() {
            return Err(self.reporter.excuse());
        }
        if let Some(instance) = &self.instance {
            diagnostic.message += &format!(", in process {}", instance.name);
        }
        self.fail(diagnostic)
    }

    /// Compiles code that only statistical checks run, so that its errors refuse only those.
    pub(super) fn for_statistics_only<T>(&mut self, lower: impl FnOnce(&mut Self) -> T) -> T {
        let first = self.reporter.count();
        let result = lower(self);
        // Once a limit on the model's size is passed nothing more is compiled, so that error stays.
        if self.reporter.count() > first && self.budget.overdrawn.is_none() {
            let found = self.reporter.diagnostics.split_off(first).into_iter();
            let errors = found.filter(|(_, diagnostic)| diagnostic.code.class != Class::Warning);
            self.reporter.stochastic_errors.extend(errors);
            self.reporter.upheld.clear();
        }
        result
    }

    /// Notes text that the parser has reported.
    pub(super) fn unparsed(&mut self) -> Reported {
        self.reporter.unparsed = true;
        Reported(())
    }

    pub(super) fn quote(&self, span: Span) -> String {
        quoted(self.sources.text(span))
    }
}
