//! A trace as JSON, replayed step by step as it is written.

use serde::ser::{SerializeMap, SerializeSeq};
use serde::{Serialize, Serializer};
use serde_json::{Value, json};
use timedart_network::{CheckedStep, ClockId, ClockValue, Delay, Holdup, VariableValue};

use super::stream::{Array, Object};
use crate::cli::text::{explanation, selections};
use crate::explain::{BlockedGroup, NamedValue, RootCause, Violation};
use crate::recording::Recording;
use crate::stack::with_stack;
use crate::{Ending, Fraction, Model, TraceEdge, TraceState};

/// A part of a trace, with the model that it is about.
pub(super) struct WithModel<'a, T>(pub(super) &'a Model, pub(super) &'a T);

struct Steps<'a>(&'a Model, &'a Recording);

/// A whole time is a number. A fraction is a string such as "7/2", since a float would round it.
struct Time(Fraction);

impl Serialize for WithModel<'_, Recording> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let &WithModel(model, recording) = self;
        let (run, last) = (&recording.run, recording.run.last());
        let ending = match run.ending() {
            Ending::Reached => json!({ "kind": "reached" }),
            Ending::Deadlock => json!({ "kind": "deadlock" }),
            Ending::EndlessWait => json!({ "kind": "endless_wait" }),
            Ending::Loop { start, zeno } => json!({ "kind": "loop", "start": start, "zeno": zeno }),
            Ending::Fault(_) => {
                json!({ "kind": "error", "edges": edges(model, run.faulty_edges()) })
            }
        };
        let mut object = serializer.serialize_map(None)?;
        object.serialize_entry("duration", &Time(last.time))?;
        object.serialize_entry("initial", &WithModel(model, run.initial()))?;
        object.serialize_entry("steps", &Steps(model, recording))?;
        object.serialize_entry("final_delay", &Time(run.final_delay().length))?;
        object.serialize_entry("final", &WithModel(model, last))?;
        let network = model.network();
        if let Some(network) = network.filter(|network| network.has_stopwatches()) {
            let name = |clock: ClockId| &network.clock(clock).name;
            let names = |delay: Delay| Vec::from_iter(delay.stopped.into_iter().map(name));
            let delays =
                || run.steps(network).map(|step| step.delay).chain([run.final_delay().clone()]);
            with_stack(|| object.serialize_entry("stopped", &Array(|| delays().map(names))))?;
        }
        object.serialize_entry("ending", &ending)?;
        let holdups =
            with_stack(|| network.map(|network| run.holdups(network)).unwrap_or_default());
        object.serialize_entry("blocked", &Array(|| holdups.iter().map(holdup)))?;
        let explained = model.explain_run(run, &recording.formula);
        if let Some(deadlock) = &explained.deadlock {
            object.serialize_entry("explanation", &Array(|| deadlock.blocked.iter().map(group)))?;
            object.serialize_entry("causes", &Array(|| deadlock.causes.iter().map(root_cause)))?;
        }
        if let Some(violated) = &explained.violation {
            object.serialize_entry("violation", &violation(violated))?;
        }
        object.end()
    }
}

impl Serialize for Steps<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let &Steps(model, recording) = self;
        let mut steps = serializer.serialize_seq(Some(recording.length()))?;
        if let Some(network) = model.network() {
            recording
                .each_step(network, |step| steps.serialize_element(&WithModel(model, &step)))?;
        }
        steps.end()
    }
}

impl Serialize for WithModel<'_, TraceState> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let WithModel(_, state) = self;
        let locations = || state.locations.iter().map(|at| (&at.process_name, &at.location_name));
        let mut object = serializer.serialize_map(None)?;
        object.serialize_entry("locations", &Object(locations))?;
        object.serialize_entry("variables", &variables(&state.variables))?;
        object.serialize_entry("clocks", &clocks(&state.clocks))?;
        object.end()
    }
}

impl Serialize for WithModel<'_, CheckedStep> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let &WithModel(model, step) = self;
        let mut object = serializer.serialize_map(None)?;
        object.serialize_entry("delay", &Time(step.delay.length))?;
        object.serialize_entry("time", &Time(step.time))?;
        object.serialize_entry("edges", &edges(model, &step.edges))?;
        object.serialize_entry("variables", &variables(&step.variables))?;
        object.serialize_entry("resets", &clocks(&step.resets))?;
        object.end()
    }
}

impl Serialize for WithModel<'_, TraceEdge> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let &WithModel(model, edge) = self;
        let mut object = serializer.serialize_map(None)?;
        object.serialize_entry("process", &edge.process_name)?;
        object.serialize_entry("source", &edge.source)?;
        object.serialize_entry("target", &edge.target)?;
        object.serialize_entry("sync", &edge.sync.as_ref().map(ToString::to_string))?;
        object.serialize_entry("select", &Object(|| selections(model, edge)))?;
        if let Some(network) = model.network() {
            object.serialize_entry("number", &(network.edge(edge.id).origin + 1))?;
        }
        object.end()
    }
}

impl Serialize for Time {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match i64::try_from(self.0.numerator()) {
            Ok(whole) if self.0.denominator() == 1 => serializer.serialize_i64(whole),
            _ => serializer.collect_str(&self.0),
        }
    }
}

fn edges<'a>(model: &'a Model, edges: &'a [TraceEdge]) -> impl Serialize {
    Array(move || edges.iter().map(move |edge| WithModel(model, edge)))
}

fn variables(variables: &[VariableValue]) -> impl Serialize {
    let value = |variable: &VariableValue| match variable.value {
        timedart_network::Value::Integer(integer) => Value::from(integer),
        timedart_network::Value::Boolean(boolean) => Value::from(boolean),
    };
    Object(move || variables.iter().map(move |variable| (&variable.name, value(variable))))
}

fn clocks(clocks: &[ClockValue]) -> impl Serialize {
    Object(move || clocks.iter().map(|clock| (&clock.name, Time(clock.value))))
}

fn holdup(holdup: &Holdup) -> Value {
    let reasons: Vec<_> = holdup.reasons.iter().map(ToString::to_string).collect();
    json!({ "process": holdup.at.process_name, "location": holdup.at.location_name, "reasons": reasons })
}

fn group(BlockedGroup { first, others, .. }: &BlockedGroup) -> Value {
    json!({
        "processes": Vec::from_iter([&first.at.process_name].into_iter().chain(others)),
        "location": first.at.location_name,
        "reasons": explanation::all_reasons(first),
    })
}

fn root_cause(cause: &RootCause) -> Value {
    let words = explanation::root_cause(cause);
    let (kind, processes, waiting) = match cause {
        RootCause::Process { blocked, waiting } => {
            ("process", vec![&blocked.at.process_name], &waiting[..])
        }
        RootCause::Cycle(waits) => {
            ("cycle", waits.iter().map(|it| &it.at.process_name).collect(), &[][..])
        }
    };
    json!({
        "kind": kind,
        "processes": processes,
        "waiting": waiting,
        "summary": words.heading,
        "details": words.details,
    })
}

fn violation(Violation { part, range, .. }: &Violation) -> Value {
    let words = explanation::deciding_part(part);
    // Integers and booleans become JSON values. A fraction such as 7/2 does not parse as one, and
    // stays a string.
    let entry = |NamedValue { name, value, .. }: &NamedValue| {
        (name.clone(), value.parse().unwrap_or_else(|_| Value::from(&**value)))
    };
    json!({
        "part": part.quote.text,
        "start": range.start,
        "end": range.end,
        "holds": part.holds,
        "instance": Value::from_iter(part.instance.iter().map(entry)),
        "values": Value::from_iter(part.quote.values.iter().map(entry)),
        "summary": words.heading,
        "details": words.details,
    })
}
