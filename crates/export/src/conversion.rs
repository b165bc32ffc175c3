//! What the conversions that keep a model's queries take and give.

use timedart_network::{Condition, Query};

/// A query of the network.
#[derive(Clone, Copy, Debug)]
pub struct NumberedQuery<'a> {
    /// Its position among the network's queries, from 1.
    pub number: usize,
    /// Its text.
    pub formula: &'a str,
    /// The comment that goes with it.
    pub comment: &'a str,
    /// What it means.
    pub query: &'a Query,
}

/// A converted model.
#[derive(Clone, Debug)]
pub struct Converted {
    /// The file.
    pub text: String,
    /// The numbers of the queries that it does not have, each with the reason.
    pub left_out: Vec<(usize, &'static str)>,
}

/// Why a query without a [target](NumberedQuery::target) is left out of TChecker's file.
pub(crate) const NO_TARGET: &str = "only `E<>` and `A[]` have a target to label";

impl NumberedQuery<'_> {
    /// The states whose reachability decides it: where an `E<>` predicate holds, or an `A[]`
    /// predicate fails.
    pub(crate) fn target(&self) -> Option<Condition> {
        match self.query {
            Query::Possibly(predicate) => Some(predicate.clone()),
            Query::Invariantly(predicate) => Some(predicate.negated()),
            _ => None,
        }
    }

    /// The label of the query's target in TChecker's file.
    pub(crate) fn label(&self) -> String {
        format!("query_{}", self.number)
    }

    /// A comment for TChecker's file that says what its label stands for.
    pub(crate) fn legend(&self) -> String {
        let formula = self.formula.trim().replace(char::is_control, " ");
        format!("# {} labels the target of {formula}", self.label())
    }
}
