//! What TChecker cannot express, and what it treats differently.

use timedart_parser::Span;

/// A part of a model that has no exact form in TChecker's language.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Inexpressible {
    /// Where it is written.
    pub span: Span,
    /// Why this part of the model cannot be written for TChecker.
    pub reason: &'static str,
}

pub(super) type TranslationResult<T> = Result<T, Inexpressible>;

pub(super) fn refuse<T>(span: Span, reason: &'static str) -> TranslationResult<T> {
    Err(Inexpressible { span, reason })
}

/// A part of a model that is written as it is, but on which TChecker's search behaves differently.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Caveat {
    /// The first place in the model to which the caveat applies.
    pub span: Span,
    /// How TChecker's search differs from UPPAAL's.
    pub message: &'static str,
    /// What follows from the difference for this place.
    pub remark: &'static str,
}

impl Caveat {
    pub(super) fn variable_bound(span: Span) -> Caveat {
        Caveat {
            span,
            message: "TChecker finds no largest constant for a clock that is compared with a variable",
            remark: "its search may not end, if this clock can grow without bound",
        }
    }

    pub(super) fn error_behind_clock_guard(span: Span) -> Caveat {
        Caveat {
            span,
            message: "TChecker runs an edge's code before it tests clock guards",
            remark: "if only a clock guard keeps this from a run-time error, TChecker stops with one",
        }
    }

    pub(super) fn meta_variable(span: Span) -> Caveat {
        Caveat {
            span,
            message: "TChecker has no `meta` variables",
            remark: "this assigns an ordinary variable there, whose values tell states apart",
        }
    }
}
