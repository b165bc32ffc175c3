//! The kinds of diagnostic that loading files and running searches give.

use timedart_parser::{Class, Code, Diagnostic};

/// A file could not be read or written.
pub const FILE: Code = Code { name: "file", class: Class::Invalid };

/// There is nothing to verify.
pub const NO_QUERIES: Code = Code { name: "no_queries", class: Class::Warning };

/// A formula that was given on the command line is blank.
pub const EMPTY_FORMULA: Code = Code { name: "empty_formula", class: Class::Invalid };

/// What a query is expected to answer cannot be read, or does not fit the query.
pub const UNCLEAR_EXPECTATION: Code = Code { name: "unclear_expectation", class: Class::Invalid };

/// The initial state breaks an invariant.
pub const INITIAL_INVARIANT: Code = Code { name: "initial_invariant", class: Class::Invalid };

/// A verdict came without the trace that was asked for.
pub const NO_TRACE: Code = Code { name: "no_trace", class: Class::Warning };

/// A verdict came without the certificate that was asked for.
pub const NO_CERTIFICATE: Code = Code { name: "no_certificate", class: Class::Warning };

/// A file is not in the format of certificates.
pub const NOT_A_CERTIFICATE: Code = Code { name: "not_a_certificate", class: Class::Invalid };

/// An expression keeps a template's instances from being interchangeable.
pub const ASYMMETRY: Code = Code { name: "asymmetry", class: Class::Warning };

/// A query reads a global variable that a local one of the same name hides.
pub const HIDDEN_GLOBAL: Code = Code { name: "hidden_global", class: Class::Warning };

/// No instance of a template ever reaches one of its locations.
pub const UNREACHED_LOCATION: Code = Code { name: "unreached_location", class: Class::Warning };

/// No instance of a template ever takes one of its edges.
pub const UNFIRED_EDGE: Code = Code { name: "unfired_edge", class: Class::Warning };

/// A model cannot be converted as asked.
pub const NOT_CONVERTED: Code = Code { name: "not_converted", class: Class::Invalid };

/// A conversion had to leave a query out.
pub const QUERY_LEFT_OUT: Code = Code { name: "query_left_out", class: Class::Warning };

/// TChecker's search treats a part of a converted model differently.
pub const TCHECKER_DIFFERS: Code = Code { name: "tchecker_differs", class: Class::Warning };

/// Every code of this crate.
pub const ALL: &[Code] = &[
    FILE,
    NO_QUERIES,
    EMPTY_FORMULA,
    UNCLEAR_EXPECTATION,
    INITIAL_INVARIANT,
    NO_TRACE,
    NO_CERTIFICATE,
    NOT_A_CERTIFICATE,
    ASYMMETRY,
    HIDDEN_GLOBAL,
    UNREACHED_LOCATION,
    UNFIRED_EDGE,
    NOT_CONVERTED,
    QUERY_LEFT_OUT,
    TCHECKER_DIFFERS,
];

/// Whether an error is in what was asked for, such as a file's name, and says nothing of the model.
pub(crate) fn is_usage_error(error: &Diagnostic) -> bool {
    [FILE, EMPTY_FORMULA, timedart_network::codes::INVALID_OVERRIDE].contains(&error.code)
}

/// A copy of a diagnostic with the class of a warning, for an error that should be shown but should
/// not fail the command.
pub(crate) fn as_warning(diagnostic: &Diagnostic) -> Diagnostic {
    Diagnostic { code: Code { class: Class::Warning, ..diagnostic.code }, ..diagnostic.clone() }
}
