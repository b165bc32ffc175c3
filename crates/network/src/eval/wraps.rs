//! A log of the places where integer arithmetic has overflowed and wrapped round at 32 bits.

use std::sync::{Mutex, MutexGuard, PoisonError};

use indexmap::IndexMap;
use timedart_parser::{Diagnostic, Sources, Span};

use crate::quote::quoted;
use crate::{BinaryOp, codes};

/// An addition, subtraction or multiplication whose exact result did not fit in 32 bits.
///
/// UPPAAL silently keeps the low 32 bits. So does timedart, with a warning.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub struct Wrap {
    /// Where the operation is written.
    pub span: Span,
    /// The operator that has wrapped round: `+`, `-` or `*`.
    pub op: BinaryOp,
    /// The left operand.
    pub left: i32,
    /// The right operand.
    pub right: i32,
}

/// The first [`Wrap`] at each place in the source. Threads may share one log.
///
/// Whoever runs code owns the log: a compilation, a search or a simulation.
#[derive(Debug, Default)]
pub struct WrapLog {
    entries: Mutex<WrapLogEntries>,
}

/// The first 32-bit wrap-round of each expression, as a [`WrapLog`] holds them.
#[derive(Debug, Default)]
struct WrapLogEntries {
    first: IndexMap<Span, Wrap>,
    /// How many of `first` have already been turned into warnings.
    warned: usize,
}

impl Wrap {
    fn warning(self, sources: &Sources) -> Diagnostic {
        let Wrap { span, op, left, right } = self;
        let (symbol, result) = match op {
            BinaryOp::Add => ('+', left.wrapping_add(right)),
            BinaryOp::Subtract => ('-', left.wrapping_sub(right)),
            _ => ('*', left.wrapping_mul(right)),
        };
        let message = format!("{} wraps round at 32 bits", quoted(sources.text(span)));
        Diagnostic::new(codes::WRAPPED, message)
            .label(span, format!("{left} {symbol} {right} gives {result}"))
            .help("UPPAAL computes the same value, and does not warn")
    }
}

impl WrapLog {
    /// Adds a wrap, unless the log already has one at the same place.
    #[cold]
    pub fn record(&self, wrap: Wrap) {
        self.lock().first.entry(wrap.span).or_insert(wrap);
    }

    /// The wraps that were recorded after the first `known`, in that order.
    pub fn since(&self, known: usize) -> Vec<Wrap> {
        self.lock().first.values().skip(known).copied().collect()
    }

    /// One warning for each wrap that was recorded since the last call, in file order.
    pub fn take_warnings(&self, sources: &Sources) -> Vec<Diagnostic> {
        let mut entries = self.lock();
        let mut new: Vec<_> = entries.first.values().skip(entries.warned).copied().collect();
        entries.warned = entries.first.len();
        new.sort_by_key(|wrap| wrap.span);
        new.into_iter().map(|wrap| wrap.warning(sources)).collect()
    }

    fn lock(&self) -> MutexGuard<'_, WrapLogEntries> {
        self.entries.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
