//! Identifiers for the flat automaton's clocks and locations, and the text of its constraints.

use timedart_network::{ClockId, Network, Reset, Variable};
use timedart_product::{Bound, Constraint, DifferenceConstraint, FlatAutomaton, FlatLocation};

use crate::identifiers::Identifiers;

/// Words that UPPAAL or TChecker would misread, beside those that end in a number or have a `_`.
const RESERVED: &str = "Flat start tau X W U A E Pr sup inf bounds deadlock init state control log round sat \
    under strategy simulate system process event clock int location edge sync if then else end nop while do local";

pub(super) struct Names {
    pub(super) clocks: Vec<String>,
    pub(super) locations: Vec<String>,
}

impl Names {
    pub(super) fn new(network: &Network, flat: &FlatAutomaton) -> Names {
        let mut names = Identifiers::avoiding(RESERVED);
        let clocks = network.clocks.iter().map(|clock| names.fresh(&clock.name)).collect();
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
        Names { clocks, locations: flat.locations.iter().map(name).collect() }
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
