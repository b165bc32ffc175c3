//! The kinds of diagnostic that this crate gives. `docs/guide/diagnostics.md` lists them for users.

use timedart_parser::{Class, Code};

/// The model has a construct that statistical checking gives no meaning to.
pub const NOT_STOCHASTIC: Code = Code { name: "not_stochastic", class: Class::Unsupported };

/// A run has reached a state in which time cannot pass and no edge can be taken.
pub const TIME_LOCK: Code = Code { name: "time_lock", class: Class::Invalid };

/// A run takes ever more transitions while next to no time passes.
pub const ZENO_RUN: Code = Code { name: "zeno_run", class: Class::Invalid };

/// A run has reached a state whose next step has no probability distribution.
pub const NO_DISTRIBUTION: Code = Code { name: "no_distribution", class: Class::Invalid };

/// A transition of a run has made an invariant false.
pub const BROKEN_INVARIANT: Code = Code { name: "broken_invariant", class: Class::Invalid };

/// A clock has two rates at once, or a clock or an averaged value is not a finite number.
pub const UNDEFINED_VALUE: Code = Code { name: "undefined_value", class: Class::Invalid };

/// An option that is saved in the model has a value that it cannot have.
pub const INVALID_OPTION: Code = Code { name: "invalid_option", class: Class::Invalid };

/// Every code in this module.
pub const ALL: &[Code] = &[
    NOT_STOCHASTIC,
    TIME_LOCK,
    ZENO_RUN,
    NO_DISTRIBUTION,
    BROKEN_INVARIANT,
    UNDEFINED_VALUE,
    INVALID_OPTION,
];
