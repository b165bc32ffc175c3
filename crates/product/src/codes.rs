//! The kinds of diagnostic that flattening gives.

use timedart_parser::{Class, Code};

/// A guard or invariant compares a clock with `<` or `>`.
pub const STRICT_BOUND: Code = Code { name: "strict_bound", class: Class::Strict };

/// A step depends on a clock guard failing, which is a strict bound in disguise.
pub const HIDDEN_STRICTNESS: Code = Code { name: "hidden_strictness", class: Class::Strict };

/// Every code of this crate.
pub const ALL: &[Code] = &[STRICT_BOUND, HIDDEN_STRICTNESS];
