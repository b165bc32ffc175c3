//! A query as the checker takes it, together with its premises.

use timedart_network::{Condition, Query};

/// A query, with the premises whose reachability its search should note, for the detection of
/// vacuous verdicts.
#[derive(Clone, Debug)]
pub struct Property {
    /// The query to answer.
    pub query: Query,
    /// Parts of an `A[]` or `-->` query, such as the antecedent of an implication. If the query is
    /// satisfied, the answer names [those that are unreachable](crate::SearchSideFindings::unreachable_premises),
    /// as far as its search shows that. They cost no search of their own.
    pub premises: Vec<Condition>,
}

impl From<Query> for Property {
    fn from(query: Query) -> Self {
        Property { query, premises: Vec::new() }
    }
}
