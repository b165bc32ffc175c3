//! What the checker is asked.

use timedart_network::{Condition, Query};

/// A query, with what its search should look out for on the way.
#[derive(Clone, Debug)]
pub struct Property {
    /// The query to answer.
    pub query: Query,
    /// Parts of an `A[]` or `-->` query, such as the antecedent of an implication. If the query is
    /// satisfied, the answer names [those that are unreachable](crate::SearchRemarks::unreachable_premises),
    /// as far as its search shows that. They cost no search of their own.
    pub premises: Vec<Condition>,
}

impl From<Query> for Property {
    fn from(query: Query) -> Self {
        Property { query, premises: Vec::new() }
    }
}
