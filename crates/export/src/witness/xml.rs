//! verifyta's XML trace: the parts of the system that it uses, its states, and its transitions.

use std::collections::HashMap;
use std::io::{self, Write};

use indexmap::{IndexMap, IndexSet};
use timedart_network::{Bound, Dbm, EdgeId, Process, TraceEdge};

use super::labels::{Labels, location_list, word};
use super::run::LabelledRun;
use crate::xml::Xml;

pub(super) fn write(
    run: LabelledRun,
    zones: impl Iterator<Item = Dbm>,
    out: &mut dyn Write,
) -> io::Result<()> {
    let system = System::of(run);
    let mut xml = Xml::on_one_line(out)?;
    let root = [("initial_node", "State1".into()), ("trace_options", "symbolic".into())];
    xml.parent("trace", &root, |xml| {
        xml.parent("system", &[], |xml| system.write(run, xml))?;
        nodes(run, &system, xml)?;
        zones.zip(1..).try_for_each(|(zone, number)| dbm(&zone, number, &system.clocks, xml))?;
        run.steps().zip(1..).try_for_each(|(step, number)| {
            let edges: String = step.edges.iter().map(|edge| system.edge_id(edge) + " ").collect();
            let (from, to) = (format!("State{number}"), format!("State{}", number + 1));
            xml.empty(
                "transition",
                &[("from", from.into()), ("to", to.into()), ("edges", edges.into())],
            )
        })
    })?;
    xml.finish()
}

/// What a trace refers to by id.
struct System<'a> {
    /// The id of each clock of a zone.
    clocks: Vec<String>,
    /// The id of each variable.
    variables: Vec<String>,
    global: Scope<'a>,
    processes: Vec<Scope<'a>>,
}

/// What belongs to one process, or to none.
#[derive(Default)]
struct Scope<'a> {
    /// Each clock and variable: its tag, its name here, and its id.
    declared: Vec<(&'static str, &'a str, String)>,
    /// The locations on the trace, in order of first use.
    locations: IndexSet<u32>,
    /// The edges likewise. One that uses several channels counts once for each.
    edges: IndexMap<(EdgeId, Option<String>), TraceEdge>,
}

impl<'a> System<'a> {
    fn of(run: LabelledRun<'a>) -> Self {
        let network = run.model.network;
        let owners: HashMap<_, _> = network.processes.iter().map(|it| &*it.name).zip(0..).collect();
        let mut global = Scope::default();
        let mut processes: Vec<_> = network.processes.iter().map(|_| Scope::default()).collect();
        let mut declare = |tag, name: &'a str| {
            let local =
                name.split_once('.').and_then(|(owner, rest)| Some((*owners.get(owner)?, rest)));
            let (scope, name, id): (&mut Scope, _, _) = match local {
                Some((owner, rest)) => (&mut processes[owner as usize], rest, name.to_owned()),
                None => (&mut global, name, format!("sys.{name}")),
            };
            scope.declared.push((tag, name, id.clone()));
            id
        };
        let clocks = run.model.clocks().map(|name| declare("clock", name)).collect();
        let variables = network.variables.iter().map(|it| declare("variable", &it.name)).collect();

        for at in &run.run.initial().locations {
            processes[at.process.index()].locations.insert(at.location);
        }
        for step in run.steps() {
            for at in step.locations {
                processes[at.process.index()].locations.insert(at.location);
            }
            for edge in step.edges {
                processes[edge.process.index()].edges.insert(key(&edge), edge);
            }
        }
        System { clocks, variables, global, processes }
    }

    fn edge_id(&self, edge: &TraceEdge) -> String {
        let edges = &self.processes[edge.process.index()].edges;
        let index = edges.get_index_of(&key(edge)).expect("every edge of the trace is listed");
        format!("{}.Edge{}", edge.process_name, index + 1)
    }

    fn write(&self, run: LabelledRun, xml: &mut Xml) -> io::Result<()> {
        self.global.declarations(xml)?;
        let processes = run.model.network.processes.iter();
        processes.zip(&self.processes).try_for_each(|(process, scope)| {
            let name = process.name.as_str();
            xml.parent("process", &[("id", name.into()), ("name", name.into())], |xml| {
                scope.declarations(xml)?;
                scope.automaton(run, process, xml)
            })
        })
    }
}

impl Scope<'_> {
    fn declarations(&self, xml: &mut Xml) -> io::Result<()> {
        self.declared.iter().try_for_each(|(tag, name, id)| {
            xml.empty(tag, &[("name", (*name).into()), ("id", id.into())])
        })
    }

    fn automaton(&self, run: LabelledRun, process: &Process, xml: &mut Xml) -> io::Result<()> {
        let id = |name: &str| format!("{}.{}", process.name, word(name)).into();
        for location in self.locations.iter().map(|&location| location as usize) {
            let name = &process.locations[location].name;
            let invariant = run.model.invariant(process, location).unwrap_or_default();
            xml.cdata("location", &[("id", id(name)), ("name", word(name).into())], &invariant)?;
        }
        self.edges.values().zip(1..).try_for_each(|(edge, number)| {
            let Labels { guard, sync, update } = run.model.labels(edge);
            let name = format!("Edge{number}");
            let attributes =
                [("id", id(&name)), ("from", id(&edge.source)), ("to", id(&edge.target))];
            xml.parent("edge", &attributes, |xml| {
                xml.text("guard", &[], &guard)?;
                xml.text("sync", &[], &sync)?;
                xml.text("update", &[], &update)
            })
        })
    }
}

fn key(edge: &TraceEdge) -> (EdgeId, Option<String>) {
    (edge.id, edge.sync.as_ref().map(|sync| sync.channel.clone()))
}

/// The states, after the vectors of locations and of values that they share.
fn nodes(run: LabelledRun, system: &System, xml: &mut Xml) -> io::Result<()> {
    let mut locations = IndexSet::new();
    let mut values = IndexSet::new();
    let mut states = Vec::new();
    run.each_state(|state, _| {
        let held: Vec<i32> = state.variables.iter().map(|it| it.value.into()).collect();
        let vector = locations.insert_full(location_list(&state.locations)).0;
        states.push((vector, values.insert_full(held).0));
        io::Result::Ok(())
    })?;
    let location_id = |index: usize| format!("LocVec{}", index + 1).into();
    let value_id = |index: usize| format!("varvec.{}", index + 1).into();
    for (index, list) in locations.iter().enumerate() {
        xml.empty("location_vector", &[("id", location_id(index)), ("locations", list.into())])?;
    }
    for (index, held) in values.iter().enumerate() {
        xml.parent("variable_vector", &[("id", value_id(index))], |xml| {
            system.variables.iter().zip(held).try_for_each(|(id, value)| {
                let attributes = [("variable", id.into()), ("value", value.to_string().into())];
                xml.empty("variable_state", &attributes)
            })
        })?;
    }
    states.into_iter().zip(1..).try_for_each(|((locations, values), number)| {
        let attributes = [
            ("id", format!("State{number}").into()),
            ("location_vector", location_id(locations)),
            // verifyta writes this blank too.
            ("dbm_instance", format!("DBM{number} ").into()),
            ("variable_vector", value_id(values)),
        ];
        xml.empty("node", &attributes)
    })
}

fn dbm(zone: &Dbm, number: usize, clocks: &[String], xml: &mut Xml) -> io::Result<()> {
    xml.parent("dbm_instance", &[("id", format!("DBM{number}").into())], |xml| {
        zone.entries().try_for_each(|entry| {
            let (bound, strict) = match entry.bound {
                Bound::INFINITY => ("inf".to_owned(), true),
                bound => (bound.value().to_string(), bound.is_strict()),
            };
            let attributes = [
                ("clock1", clocks[entry.left].as_str().into()),
                ("clock2", clocks[entry.right].as_str().into()),
                ("bound", bound.into()),
                ("comp", if strict { "<" } else { "<=" }.into()),
            ];
            xml.empty("clockbound", &attributes)
        })
    })
}
