//! Looks up in the model's coverage why a conjunct is never true.

use timedart_network::explain::Conjunct;
use timedart_network::{Condition, Expr, Network, Node};

use super::parts::{DeadEdge, DeadLocation, GoalPart};
use super::searches::ExplanationSearches;
use crate::coverage::{Cause, Coverage, Occurrence};

/// The most locations, and the most variables, that are named for one conjunct.
const MOST_NAMED: usize = 2;

/// Explains each conjunct that is never true: by the locations that it asks for and that are never
/// reached, or else by the values that its variables take.
pub(super) fn add_causes(
    searches: &ExplanationSearches,
    conjuncts: &[Conjunct],
    parts: &mut [GoalPart],
) {
    let Some(network) = searches.model.network() else { return };
    // The search is made once, and only if some part has a use for it.
    let coverage = std::cell::LazyCell::new(|| searches.coverage());
    for (conjunct, part) in conjuncts.iter().zip(parts) {
        if part.alone != Occurrence::Never {
            continue;
        }
        let condition = conjunct.condition();
        let dead = locations(network, &condition)
            .filter_map(|(process, location)| dead_location(coverage.as_ref()?, process, location));
        part.dead_locations = dead.take(MOST_NAMED).collect();
        if part.dead_locations.is_empty() {
            let read = variables(network, &condition).into_iter();
            let values = read.filter_map(|variable| coverage.as_ref()?.variables.get(variable));
            part.variables = values.filter(|values| values.is_complete).cloned().collect();
        }
    }
}

/// The names of each process and location that a condition asks for, and does not negate.
fn locations<'a>(
    network: &'a Network,
    condition: &'a Condition,
) -> impl Iterator<Item = (&'a str, &'a str)> {
    condition.leaves().filter_map(|leaf| {
        let Condition::Test(Expr::At(process, _, location), _) = leaf else { return None };
        let process = network.process(*process);
        Some((&*process.name, &*process.locations[*location as usize].name))
    })
}

/// The positions of the first few variables that a condition reads outside of any function.
fn variables(network: &Network, condition: &Condition) -> Vec<usize> {
    let mut found = Vec::new();
    for node in Node::Condition(condition).descendants() {
        if let Node::Expr(Expr::Variable(field)) = node
            && found.len() < MOST_NAMED
            && let Some(variable) = network.variables.iter().position(|it| it.field == *field)
            && !found.contains(&variable)
        {
            found.push(variable);
        }
    }
    found.sort_unstable();
    found
}

/// If a location is never reached, finds the edges that block the way to it. This follows edges
/// backwards through unreached locations, until it comes to edges whose source is reached.
fn dead_location(coverage: &Coverage, process: &str, location: &str) -> Option<DeadLocation> {
    let (template, instance) = coverage.templates.iter().find_map(|template| {
        Some((template, template.processes.iter().position(|name| name == process)?))
    })?;
    let found = template.locations.iter().find(|it| it.name == location)?;
    if found.instances[instance] != Occurrence::Never {
        return None;
    }
    let (mut unreached, mut next, mut entries) = (vec![location], 0, Vec::new());
    while let Some(&target) = unreached.get(next) {
        next += 1;
        for edge in template.edges.iter().filter(|edge| edge.target == target) {
            match &edge.causes[instance] {
                Some(Cause::SourceUnreached(source)) if unreached.contains(&&**source) => {}
                Some(Cause::SourceUnreached(source)) => unreached.push(source),
                cause => entries.push(DeadEdge {
                    source: edge.source.clone(),
                    target: edge.target.clone(),
                    line: edge.line,
                    cause: cause.clone(),
                }),
            }
        }
    }
    Some(DeadLocation { process: process.to_owned(), location: location.to_owned(), entries })
}
