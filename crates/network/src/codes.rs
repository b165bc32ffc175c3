//! The kinds of diagnostic that this crate gives. `docs/guide/diagnostics.md` lists them for users.

use timedart_parser::{Class, Code};

macro_rules! codes {
    ($($(#[$doc:meta])* $constant:ident = $name:literal, $class:ident;)*) => {
        $(
            $(#[$doc])*
            pub const $constant: Code = Code { name: $name, class: Class::$class };
        )*

        /// Every code in this module.
        pub const ALL: &[Code] = &[$($constant),*];
    };
}

codes! {
    /// A name is not declared, or not yet.
    UNKNOWN_NAME = "unknown_name", Invalid;
    /// A struct has no such field, or a process no such location or variable.
    UNKNOWN_MEMBER = "unknown_member", Invalid;
    /// A query names a process that the system does not have.
    UNKNOWN_PROCESS = "unknown_process", Invalid;
    /// A name is declared or listed twice, or a location hides a global that an edge uses.
    DUPLICATE_NAME = "duplicate_name", Invalid;
    /// A type cannot be formed, or cannot be used in this place.
    INVALID_TYPE = "invalid_type", Invalid;
    /// An expression is not of the kind that its place needs.
    TYPE_MISMATCH = "type_mismatch", Invalid;
    /// A size, bound, initialiser or template argument depends on a variable.
    NOT_CONSTANT = "not_constant", Invalid;
    /// What is assigned is a constant, or no variable at all.
    NOT_ASSIGNABLE = "not_assignable", Invalid;
    /// A guard, invariant, synchronisation, query or constant changes a variable.
    SIDE_EFFECT = "side_effect", Invalid;
    /// A function or template is given too many or too few arguments.
    ARGUMENT_COUNT = "argument_count", Invalid;
    /// A reference parameter is given something other than a variable of its type.
    REFERENCE_ARGUMENT = "reference_argument", Invalid;
    /// The system line lists a template with a parameter that it cannot expand.
    OPEN_PARAMETER = "open_parameter", Invalid;
    /// An initialiser is missing from a constant, or does not match its type's shape.
    INITIALISER = "initialiser", Invalid;
    /// An array has no elements, or a variable no values.
    EMPTY_RANGE = "empty_range", Invalid;
    /// A function calls itself.
    RECURSION = "recursion", Invalid;
    /// A function with a result can end without one.
    MISSING_RETURN = "missing_return", Invalid;
    /// A guard or invariant is not a conjunction of clock bounds.
    CLOCK_CONSTRAINT = "clock_constraint", Invalid;
    /// Channel priorities are declared twice, or give a channel two levels.
    CHANNEL_PRIORITY = "channel_priority", Invalid;
    /// A query has `deadlock` under something other than `E<>` or `A[]`.
    MISPLACED_DEADLOCK = "misplaced_deadlock", Invalid;
    /// `--set` names no global integer constant, or a value outside its range.
    INVALID_OVERRIDE = "invalid_override", Invalid;
    /// The model passes a limit on its size or depth.
    MODEL_TOO_LARGE = "model_too_large", Invalid;
    /// A variable, parameter or result is given a value outside its range.
    OUT_OF_RANGE = "out_of_range", Invalid;
    /// An array is indexed outside its bounds.
    INDEX_OUT_OF_BOUNDS = "index_out_of_bounds", Invalid;
    /// An operation divides by zero or has a bad shift or exponent, or a power, a quotient or a
    /// clock bound does not fit in 32 bits.
    ARITHMETIC = "arithmetic", Invalid;
    /// A clock is set to a negative value.
    NEGATIVE_CLOCK = "negative_clock", Invalid;
    /// An `assert` does not hold.
    ASSERTION_FAILED = "assertion_failed", Invalid;
    /// Code is still running after 100 million rounds of loops and calls.
    ENDLESS_LOOP = "endless_loop", Invalid;

    /// A clock is given a rate other than 0 or 1, or a stopwatch is compared with another clock.
    CLOCK_RATE = "clock_rate", Unsupported;
    /// A clock is set to another clock's value.
    CLOCK_COPY = "clock_copy", Unsupported;
    /// Clocks are added, scaled, compared by `!=` with each other, or branched on.
    CLOCK_EXPRESSION = "clock_expression", Unsupported;
    /// A double in the state decides something, or a clock is compared with or set to a fraction.
    FLOATING_POINT = "floating_point", Unsupported;
    /// A random number decides something.
    RANDOM_NUMBER = "random_number", Unsupported;
    /// A function from a library is called.
    EXTERNAL_FUNCTION = "external_function", Unsupported;
    /// Processes are spawned, ended or counted at run time.
    DYNAMIC_PROCESS = "dynamic_process", Unsupported;
    /// An edge and its branch both have a channel, or branchpoints form a cycle.
    BRANCHPOINT = "branchpoint", Unsupported;
    /// The model uses the built-in `cost` or `reward` of UPPAAL CORA.
    PRICED_MODEL = "priced_model", Unsupported;

    /// A channel is only sent on, or only received on. A broadcast needs no receiver.
    NO_PARTNER = "no_partner", Warning;
    /// No edge leads to a location from another.
    UNREACHABLE_LOCATION = "unreachable_location", Warning;
    /// The system has no process of a template that has edges.
    UNUSED_TEMPLATE = "unused_template", Warning;
    /// An update or statement changes nothing.
    NO_EFFECT = "no_effect", Warning;
    /// `a < b < c` compares the truth of `a < b` with `c`.
    CHAINED_COMPARISON = "chained_comparison", Warning;
    /// A variable has no initialiser, and its range excludes 0.
    NONZERO_DEFAULT = "nonzero_default", Warning;
    /// The type of a template's parameter uses an earlier parameter.
    PARAMETER_IN_TYPE = "parameter_in_type", Warning;
    /// An edge on an urgent channel has a clock guard.
    URGENT_CLOCK_GUARD = "urgent_clock_guard", Warning;
    /// A sum, difference, product or negation has wrapped round at 32 bits.
    WRAPPED = "wrapped", Warning;
    /// A query is satisfied, but vacuously.
    VACUOUS = "vacuous", Warning;
}
