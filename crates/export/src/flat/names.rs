//! Identifiers for the flat automaton's clocks and locations, and the text of its constraints.

use std::collections::HashMap;

use timedart_network::{ClockId, Network, Reset, Variable};
use timedart_product::{Bound, Constraint, DifferenceConstraint, FlatAutomaton, FlatLocation};

/// A longer name is cut here, and a number then tells it from its neighbours.
const LONGEST_NAME: usize = 72;

/// Words that UPPAAL or TChecker would misread, beside those that end in a number or have a `_`.
const RESERVED: &str = "FlatAutomaton start tau X W U A E Pr sup inf bounds deadlock init state control log round sat \
    under strategy simulate system process event clock int location edge sync if then else end nop while do local";

pub(super) struct Names {
    pub(super) clocks: Vec<String>,
    pub(super) locations: Vec<String>,
    /// Each name so far, with the last number that was tried after it.
    taken: HashMap<String, usize>,
}

impl Names {
    pub(super) fn new(network: &Network, flat: &FlatAutomaton) -> Names {
        let taken = RESERVED.split_whitespace().map(|word| (word.to_owned(), 1)).collect();
        let mut names = Names { clocks: Vec::new(), locations: Vec::new(), taken };
        names.clocks = network.clocks.iter().map(|clock| names.fresh(&clock.name)).collect();
        let first = &flat.locations[0].state;
        let varies = |variable: &&Variable| {
            flat.locations
                .iter()
                .any(|at| variable.field.get(&at.state) != variable.field.get(first))
        };
        let varying: Vec<_> = network.variables.iter().filter(varies).collect();
        let name = |FlatLocation { state, .. }: &FlatLocation| {
            let places =
                network.processes.iter().map(|process| process.current(state).name.clone());
            let values = varying
                .iter()
                .map(|variable| format!("{} {}", variable.name, variable.field.get(state)));
            names.fresh(&places.chain(values).collect::<Vec<_>>().join(" ").replace('-', "minus"))
        };
        names.locations = flat.locations.iter().map(name).collect();
        names
    }

    /// An identifier that looks like `wanted` and is not yet in use.
    fn fresh(&mut self, wanted: &str) -> String {
        let words: Vec<_> = wanted
            .split(|c: char| !c.is_ascii_alphanumeric())
            .filter(|word| !word.is_empty())
            .collect();
        let mut stem = words.join("_");
        stem.truncate(LONGEST_NAME);
        // `_int` and `_1` must not lose what makes them names.
        if wanted.starts_with('_') || !stem.starts_with(|c: char| c.is_ascii_alphabetic()) {
            stem.insert(0, '_');
        }
        let mut name = stem.clone();
        while self.taken.contains_key(&name) {
            let number = self.taken.entry(stem.clone()).or_default();
            *number += 1;
            name = format!("{stem}_{number}");
        }
        self.taken.insert(name.clone(), 1);
        name
    }

    fn clock(&self, clock: ClockId) -> &str {
        &self.clocks[clock.index()]
    }

    pub(super) fn atom(
        &self,
        DifferenceConstraint { plus, minus, bound }: DifferenceConstraint,
    ) -> String {
        let equal = |bound: Bound| if bound.is_strict() { "" } else { "=" };
        match (plus, minus) {
            (None, Some(minus)) => {
                format!("{} >{} {}", self.clock(minus), equal(bound), -bound.value())
            }
            _ => {
                let clocks: Vec<_> =
                    [plus, minus].into_iter().flatten().map(|clock| self.clock(clock)).collect();
                format!("{} <{} {}", clocks.join(" - "), equal(bound), bound.value())
            }
        }
    }

    pub(super) fn conjunction(&self, constraints: &[Constraint]) -> String {
        constraints
            .iter()
            .map(|&constraint| self.atom(constraint.into()))
            .collect::<Vec<_>>()
            .join(" && ")
    }

    pub(super) fn resets(&self, resets: &[Reset], separator: &str) -> String {
        let each =
            resets.iter().map(|reset| format!("{} = {}", self.clock(reset.clock), reset.value));
        each.collect::<Vec<_>>().join(separator)
    }
}
