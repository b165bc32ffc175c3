//! The kinds of model.

use std::fmt;

/// What kind of model a file holds, whatever its queries. If several variants apply to a model, it
/// has the last of them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Status {
    /// A network of timed automata with no strict clock bound.
    Closed,
    /// One with a strict bound, written or hidden.
    Strict,
    /// Legal UPPAAL outside timed automata.
    Unsupported,
    /// Not legal UPPAAL.
    Invalid,
}

impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Status::Closed => "closed",
            Status::Strict => "strict",
            Status::Unsupported => "unsupported",
            Status::Invalid => "invalid",
        })
    }
}
