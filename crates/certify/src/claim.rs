//! What a query and its answer say about a network.

use timedart_network::{Condition, Measured, Query};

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
        /// The right side of `-->`.
        goal: Condition,
    },
}

impl Claim {
    /// The claim that an answer makes. Returns `None` if a single run shows the answer, as for a
    /// satisfied `E<>`, or if `values` does not have one entry for each expression that the query
    /// measures.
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
            (Query::PotentiallyAlways(predicate), Verdict::Violated) => {
                Claim::Eventually(predicate.negated(), scope)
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

    /// The states in which the claim rules run-time errors out.
    pub fn scope(&self) -> Scope {
        if let Claim::Eventually(_, scope) = self { *scope } else { Scope::Reachable }
    }

    /// The condition that every maximal path must meet, if this is a liveness claim.
    pub fn goal(&self) -> Option<&Condition> {
        match self {
            Claim::Eventually(goal, _) | Claim::LeadsTo { goal, .. } => Some(goal),
            Claim::Never(_) | Claim::Within(..) => None,
        }
    }
}
