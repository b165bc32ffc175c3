//! What every layer reports a problem with.

use crate::Span;

/// What a diagnostic means for the model. The later outranks the earlier.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Class {
    /// Legal, but probably not meant.
    Warning,
    /// A strict clock bound.
    Strict,
    /// Legal UPPAAL outside timed automata.
    Unsupported,
    /// Not legal UPPAAL, or a fault at run time.
    Invalid,
}

/// A kind of diagnostic. Each crate lists its own in its `codes` module.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Code {
    /// The stable name, shown after `timedart::`.
    pub name: &'static str,
    /// What it means for the model.
    pub class: Class,
}

/// A problem, its places and a way out.
#[derive(Clone, Debug, PartialEq, Eq, Hash, thiserror::Error)]
#[error("{message}")]
pub struct Diagnostic {
    /// Its kind.
    pub code: Code,
    /// One line, with no full stop.
    pub message: String,
    /// The places involved, each with a remark. The first is where the problem is.
    pub labels: Vec<(Span, String)>,
    /// What to do about it.
    pub help: Option<String>,
}

impl Diagnostic {
    /// A diagnostic with no place yet.
    pub fn new(code: Code, message: impl Into<String>) -> Self {
        Diagnostic { code, message: message.into(), labels: Vec::new(), help: None }
    }

    /// Adds a place.
    #[must_use]
    pub fn label(mut self, span: Span, remark: impl Into<String>) -> Self {
        self.labels.push((span, remark.into()));
        self
    }

    /// Sets the advice.
    #[must_use]
    pub fn help(mut self, help: impl Into<String>) -> Self {
        self.help = Some(help.into());
        self
    }
}
