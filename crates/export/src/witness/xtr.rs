//! The `.xtr` format: states and transitions as numbers, in lists that end with a dot.

use std::io::{self, Write};

use timedart_network::{CheckedStep, Dbm, DbmConstraint, TraceState};

use super::model::location_numbers;
use super::run::LabelledRun;

/// Readers keep a bound in 31 bits, and the largest stands for infinity.
const LARGEST_BOUND: i64 = (1 << 30) - 2;

/// A step's target state comes before its transition.
pub(super) fn write(
    run: LabelledRun,
    mut zones: impl Iterator<Item = Dbm>,
    out: &mut dyn Write,
) -> io::Result<()> {
    let numbers: Vec<_> = run.model.network.processes.iter().map(location_numbers).collect();
    let order = run.model.variable_order();
    run.each_state(|now, step| {
        let zone = zones.next().expect("each state has a zone");
        state(now, &zone, &numbers, &order, out)?;
        step.map_or(Ok(()), |step| transition(run, step, out))
    })?;
    writeln!(out, ".")
}

fn state(
    state: &TraceState,
    zone: &Dbm,
    numbers: &[Vec<usize>],
    variable_order: &[usize],
    out: &mut dyn Write,
) -> io::Result<()> {
    for (at, numbers) in state.locations.iter().zip(numbers) {
        write!(out, "{} ", numbers[at.location as usize])?;
    }
    writeln!(out, "\n.")?;
    // A bound that does not fit is weakened, so the zone still holds the run.
    for DbmConstraint { left, right, bound } in zone.minimal() {
        if bound.value() <= LARGEST_BOUND {
            let code = 2 * bound.value().max(-LARGEST_BOUND) + i64::from(bound.is_strict());
            writeln!(out, "{left} {right} {code}\n.")?;
        }
    }
    writeln!(out, ".")?;
    for &index in variable_order {
        write!(out, "{} ", i32::from(state.variables[index].value))?;
    }
    writeln!(out, "\n.")
}

fn transition(run: LabelledRun, step: &CheckedStep, out: &mut dyn Write) -> io::Result<()> {
    for edge in &step.edges {
        let mut values = edge.selected.iter();
        let parts = run.model.parts(run.model.network.edge(edge.id));
        let entries = parts.map(|(number, part)| {
            let names = part.select.iter().flat_map(|label| &label.value);
            let selected: String = names.zip(&mut values).map(|(_, it)| format!("{it} ")).collect();
            format!("{} {number} {selected}; ", edge.process.0)
        });
        // UPPAAL writes a branch before the edge that leads to it.
        entries.collect::<Vec<_>>().iter().rev().try_for_each(|entry| write!(out, "{entry}"))?;
    }
    writeln!(out, ".")
}
