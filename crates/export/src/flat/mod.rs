//! The flat automaton, written out as a model of its own.

mod diagram;
mod names;
mod queries;
mod tchecker;

use names::Names;
use queries::Plan;
use timedart_network::{Condition, Network};
use timedart_product::FlatAutomaton;

use crate::conversion::{Converted, NumberedQuery};
use crate::dot::graph;
use crate::uppaal::nta::{self, Nta};

/// The name of the one process.
const PROCESS: &str = "Flat";

/// The formats that a flat automaton can be written in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FlatFormat {
    /// UPPAAL XML, with the queries rewritten.
    Uppaal,
    /// TChecker's format, with a label on each query's target.
    Tchecker,
    /// Graphviz's DOT language.
    Dot,
}

/// Knows what must be asked of the flat automaton for a network's queries, and then writes it.
#[derive(Debug)]
pub struct Flattening<'a> {
    format: FlatFormat,
    plans: Vec<Plan<'a>>,
    conditions: Vec<Condition>,
}

impl<'a> Flattening<'a> {
    /// Prepares to write these queries.
    pub fn new(format: FlatFormat, queries: impl IntoIterator<Item = NumberedQuery<'a>>) -> Self {
        let mut conditions = Vec::new();
        let queries = queries.into_iter().filter(|_| format != FlatFormat::Dot);
        let plans = queries.map(|query| Plan::new(query, format, &mut conditions)).collect();
        Flattening { format, plans, conditions }
    }

    /// The conditions that the automaton must be built with.
    pub fn conditions(&self) -> Vec<&Condition> {
        self.conditions.iter().collect()
    }

    /// A constant of the automaton that is too large for the format, if it has one. A bound on a
    /// difference becomes a bound on one clock plus the value that the other is set to.
    pub fn oversized(&self, flat: &FlatAutomaton) -> Option<i64> {
        let constraints = flat.locations.iter().flat_map(|location| {
            location.edges.iter().flat_map(|edge| &edge.guard).chain(&location.invariant)
        });
        let large = constraints.map(|it| it.bound.value().abs()).find(|&it| it > i32::MAX.into());
        large.filter(|_| self.format != FlatFormat::Dot)
    }

    /// Writes an automaton that was built with [`Self::conditions`].
    pub fn write(&self, network: &Network, flat: &FlatAutomaton) -> Converted {
        let (names, mut left_out) = (Names::new(network, flat), Vec::new());
        let text = match self.format {
            FlatFormat::Dot => graph(&[diagram::with_edges_named(network, flat, &names)]),
            FlatFormat::Tchecker => {
                let targets = self.keep(&mut left_out, |plan| plan.target(flat));
                tchecker::write(network, flat, &names, &targets)
            }
            FlatFormat::Uppaal => {
                let queries = self.keep(&mut left_out, |plan| plan.rewritten(flat, &names));
                let queries = queries.into_iter().map(|(original, formula)| {
                    let comment = format!("{}\n{}", original.formula.trim(), original.comment);
                    nta::Query { formula, comment: comment.trim().to_owned() }
                });
                let nta = Nta {
                    declarations: declarations(network, &names),
                    templates: vec![diagram::plain(network, flat, &names)],
                    system: format!("system {PROCESS};"),
                    queries: queries.collect(),
                };
                nta.into_xml()
            }
        };
        Converted { text, left_out }
    }

    fn keep<T>(
        &self,
        left_out: &mut Vec<(usize, &'static str)>,
        convert: impl Fn(&Plan) -> Result<T, &'static str>,
    ) -> Vec<(NumberedQuery<'a>, T)> {
        let converted = self.plans.iter().filter_map(|plan| {
            let converted =
                convert(plan).inspect_err(|why| left_out.push((plan.query.number, why)));
            Some((plan.query, converted.ok()?))
        });
        converted.collect()
    }
}

fn declarations(network: &Network, names: &Names) -> String {
    let processes: Vec<_> = network.processes.iter().map(|process| &*process.name).collect();
    let clocks =
        network.clocks.iter().zip(&names.clocks).map(|(clock, name)| match clock.initial {
            0 => format!("\nclock {name};"),
            initial => format!("\nclock {name} = {initial};"),
        });
    let processes = processes.join(", ").replace(char::is_control, " ");
    format!("// The product of {processes}.{}", clocks.collect::<String>())
}
