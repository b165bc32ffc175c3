//! What a query and its answer say about a network.

use timedart_network::{Condition, Measured, Node, Quantity, Query};

use crate::format::{Interval, Scope, Verdict};

/// A statement about all runs of a network. It includes that no run makes a run-time error, unless
/// its [scope](Claim::scope) is narrower.
#[derive(Clone, Debug)]
pub enum Claim {
    /// No reachable state satisfies the condition.
    Never(Condition),
    /// Wherever the condition holds, the value of each expression is in one of its intervals.
    Within(Condition, Vec<(Measured, Vec<Interval>)>),
    /// Every maximal path from the initial state meets the goal.
    Eventually(Condition, Scope),
    /// Every maximal path from a reachable state that satisfies the trigger meets the goal.
    LeadsTo {
        /// The left side of `-->`.
        trigger: Condition,
        /// Its right side.
        goal: Condition,
    },
}

impl Claim {
    /// What an answer claims, unless it is one that a single run shows, or `values` does not have
    /// one entry for each expression that the query measures.
    pub fn new(
        query: &Query,
        verdict: Verdict,
        values: &[Vec<Interval>],
        scope: Scope,
    ) -> Option<Claim> {
        let measured = if let Query::Measure(_, _, list) = query { &list[..] } else { &[] };
        if values.len() != measured.len() {
            return None;
        }
        Some(match (query, verdict) {
            (Query::Invariantly(safe), Verdict::Satisfied) => Claim::Never(safe.negated()),
            (Query::Possibly(target), Verdict::Violated) => Claim::Never(target.clone()),
            (Query::Eventually(goal), Verdict::Satisfied) => Claim::Eventually(goal.clone(), scope),
            (Query::PotentiallyAlways(stays), Verdict::Violated) => {
                Claim::Eventually(stays.negated(), scope)
            }
            (Query::LeadsTo(trigger, goal), Verdict::Satisfied) => {
                Claim::LeadsTo { trigger: trigger.clone(), goal: goal.clone() }
            }
            (Query::Measure(_, when, list), Verdict::Satisfied) => Claim::Within(
                when.clone(),
                list.iter().cloned().zip(values.iter().cloned()).collect(),
            ),
            _ => return None,
        })
    }

    /// The states in which it rules run-time errors out.
    pub fn scope(&self) -> Scope {
        if let Claim::Eventually(_, scope) = self { *scope } else { Scope::Reachable }
    }

    /// The condition that paths must meet, if it is about paths.
    pub fn goal(&self) -> Option<&Condition> {
        match self {
            Claim::Eventually(goal, _) | Claim::LeadsTo { goal, .. } => Some(goal),
            Claim::Never(_) | Claim::Within(..) => None,
        }
    }
}

/// An estimate of the memory that a compiled query takes. Its claim takes as much again.
pub(crate) fn query_bytes(query: &Query) -> usize {
    const NODE_BYTES: usize = 128;
    let roots = match query {
        Query::Possibly(condition)
        | Query::Invariantly(condition)
        | Query::PotentiallyAlways(condition)
        | Query::Eventually(condition) => vec![Node::Condition(condition)],
        Query::LeadsTo(trigger, goal) => vec![Node::Condition(trigger), Node::Condition(goal)],
        Query::Measure(_, when, list) => {
            let measured = list.iter().map(|measured| match &measured.quantity {
                Quantity::Integer(expr) => Node::Expr(expr),
                Quantity::Clock(place) => Node::Place(place),
            });
            measured.chain([Node::Condition(when)]).collect()
        }
    };
    Node::walk(roots).count() * NODE_BYTES
}
