//! Why a trace ends as it does, in the sentences of the text output.

use timedart_export::{PageHoldup, PageReason};

use crate::Explanation;
use crate::cli::text;
use crate::cli::text::explanation::{self, Paragraph};
use crate::explain::{
    BlockedGroup, DecidingPart, DisabledReason, GoalPart, NamedValue, NearestMiss, RootCause,
    WaitReason,
};

/// The most root causes of a deadlock that are shown. The list below them explains every process
/// anyway.
const MOST_CAUSES: usize = 5;

/// The false part of the formula, and then the root causes of a deadlock.
pub(super) fn reasons(explained: &Explanation) -> Vec<PageReason> {
    let violation = explained.violation.iter().map(|violation| {
        let Paragraph { heading, details } = explanation::deciding_part(&violation.part);
        PageReason { heading, details, processes: Vec::new(), values: operands(&violation.part) }
    });
    let causes = explained.deadlock.iter().flat_map(|deadlock| &deadlock.causes);
    violation.chain(causes.take(MOST_CAUSES).map(root_cause)).collect()
}

/// What is true, and what is still false, at the end of the run that comes nearest to a goal.
pub(super) fn nearest_miss(miss: &NearestMiss, parts: &[GoalPart]) -> PageReason {
    let Paragraph { heading, details } = text::nearest(miss, parts);
    PageReason { heading, details, processes: Vec::new(), values: operands(&miss.false_part) }
}

/// What holds back each group of processes in a deadlock.
pub(super) fn holdups(explained: Explanation) -> Vec<PageHoldup> {
    let holdup = |BlockedGroup { first, others, .. }| PageHoldup {
        reasons: explanation::reasons_in_depth(&first),
        processes: [first.at.process_name].into_iter().chain(others).collect(),
        location: first.at.location_name,
    };
    explained.deadlock.into_iter().flat_map(|deadlock| deadlock.blocked).map(holdup).collect()
}

fn root_cause(cause: &RootCause) -> PageReason {
    let Paragraph { heading, details } = explanation::root_cause(cause);
    let (mut processes, mut values) = (Vec::new(), Vec::new());
    match cause {
        RootCause::Process { blocked, .. } => {
            processes.push(blocked.at.process_name.clone());
            for edge in blocked.edges.iter().filter(|edge| !edge.is_ruled_out) {
                if let DisabledReason::GuardFalse { part, .. } = &edge.reason {
                    // A guard calls its process's own variables by their short names.
                    let local = |name: &String| format!("{}.{name}", blocked.at.process_name);
                    values.extend(operands(part).into_iter().flat_map(|it| [local(&it), it]));
                }
            }
        }
        RootCause::Cycle(waits) => {
            for wait in waits {
                processes.push(wait.at.process_name.clone());
                if let WaitReason::Variable(value) = &wait.reason {
                    values.push(value.name.clone());
                }
            }
        }
    }
    PageReason { heading, details, processes, values }
}

/// The names of the values in a part, and in what decides the functions that it calls. Under a
/// quantifier, `n[i]` becomes `n[1]`.
fn operands(part: &DecidingPart) -> Vec<String> {
    let instantiate = |text: String, NamedValue { name, value, .. }: &NamedValue| {
        text.replace(&format!("[{name}]"), &format!("[{value}]"))
            .replace(&format!("({name})"), &format!("({value})"))
    };
    let mut names = Vec::new();
    for part in std::iter::successors(Some(part), |it| it.call.as_ref()?.cause.as_ref()) {
        let written = part.quote.values.iter().map(|operand| operand.name.clone());
        names.extend(written.map(|name| part.instance.iter().fold(name, instantiate)));
    }
    names
}
