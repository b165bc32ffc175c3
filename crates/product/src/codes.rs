//! The codes of the diagnostics that this crate reports.

use timedart_parser::{Class, Code};

/// A guard or invariant compares a clock with `<` or `>`.
pub const STRICT_BOUND: Code = Code { name: "strict_bound", class: Class::Strict };

/// A step is enabled exactly where a non-strict clock guard fails, which amounts to a strict bound.
pub const HIDDEN_STRICTNESS: Code = Code { name: "hidden_strictness", class: Class::Strict };

/// Every code of this crate.
pub const ALL: &[Code] = &[STRICT_BOUND, HIDDEN_STRICTNESS];
