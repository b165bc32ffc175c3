//! The flat automaton in TChecker's format.

use timedart_network::{ClockId, Network, Reset};
use timedart_product::{Constraint, FlatAutomaton};

use super::queries::Target;
use super::{Names, PROCESS};
use crate::conversion::NumberedQuery;
use crate::tchecker::{braced, flag};

/// TChecker labels only locations, so a target with clocks gets one of its own, with edges to it.
pub(super) fn write(
    network: &Network,
    flat: &FlatAutomaton,
    names: &Names,
    targets: &[(NumberedQuery, Target)],
) -> String {
    let edge = |source: &str, target: &str, guard: &[Constraint], resets: &[Reset]| {
        let attributes =
            [("provided", names.conjunction(guard)), ("do", names.resets(resets, "; "))];
        format!(
            "edge:{PROCESS}:{source}:{target}:tau{}",
            braced(attributes.into_iter().filter(|(_, value)| !value.is_empty()))
        )
    };
    let mut lines: Vec<_> = targets.iter().map(|(query, _)| query.legend()).collect();
    lines.extend(["system:flat".to_owned(), "event:tau".to_owned()]);
    lines.extend(names.clocks.iter().map(|clock| format!("clock:1:{clock}")));
    lines.push(format!("process:{PROCESS}"));

    let initial = network
        .clocks
        .iter()
        .enumerate()
        .map(|(index, clock)| Reset { clock: ClockId::new(index), value: clock.initial });
    let initial: Vec<_> = initial.filter(|reset| reset.value != 0).collect();
    for (index, (at, name)) in flat.locations.iter().zip(&names.locations).enumerate() {
        let labels: Vec<_> = targets
            .iter()
            .filter(|(_, target)| is_whole(&target[index]))
            .map(|(query, _)| query.label())
            .collect();
        let attributes = [
            (index == 0 && initial.is_empty()).then(|| flag("initial")),
            at.urgent.then(|| flag("urgent")),
            (!at.invariant.is_empty()).then(|| ("invariant", names.conjunction(&at.invariant))),
            (!labels.is_empty()).then(|| ("labels", labels.join(","))),
        ];
        lines.push(location(name, attributes.into_iter().flatten()));
    }
    if !initial.is_empty() {
        lines.extend([
            location("start", [flag("initial"), flag("urgent")]),
            edge("start", &names.locations[0], &[], &initial),
        ]);
    }
    for (at, name) in flat.locations.iter().zip(&names.locations) {
        lines.extend(
            at.edges
                .iter()
                .map(|each| edge(name, &names.locations[each.target], &each.guard, &each.resets)),
        );
    }
    for (query, target) in targets {
        // No generated name has two underscores together. TChecker refuses a label that is nowhere.
        let sink = format!("target__{}", query.number);
        lines.push(location(&sink, [("labels", query.label())]));
        for (cases, name) in
            target.iter().zip(&names.locations).filter(|(cases, _)| !is_whole(cases))
        {
            lines.extend(cases.iter().map(|guard| edge(name, &sink, guard, &[])));
        }
    }
    lines.join("\n") + "\n"
}

fn is_whole(cases: &[Vec<Constraint>]) -> bool {
    cases.iter().any(Vec::is_empty)
}

fn location(name: &str, attributes: impl IntoIterator<Item = (&'static str, String)>) -> String {
    format!("location:{PROCESS}:{name}{}", braced(attributes))
}
