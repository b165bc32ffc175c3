//! Statistical answers as JSON. A number that is not finite is `null`.

use serde::ser::SerializeMap;
use serde_json::{Map, Value, json};

use super::stream::Array;
use crate::{
    Conclusion, Estimate, Histogram, SampledEdge, SampledRun, SampledState, SampledValue,
    StatisticalResult, Trajectory, ValueKind,
};

/// Adds the fields of a statistical answer to the object of its query.
pub(super) fn add<M: SerializeMap>(
    result: &StatisticalResult,
    object: &mut M,
) -> Result<(), M::Error> {
    let answer = &result.answer;
    let mut sampling = json!({
        "runs": answer.runs,
        "transitions": answer.transitions,
        "axis": result.axis,
        "seconds": answer.elapsed.as_micros() as f64 / 1e6,
    });
    if let Some(it) = result.cluster {
        sampling["cluster"] = json!({ "processes": it.processes, "remote_runs": it.remote_runs });
    }
    object.serialize_entry("sampling", &sampling)?;
    if let Conclusion::Decided { confidence, .. } = answer.conclusion {
        object
            .serialize_entry("test", &json!({ "runs": answer.runs, "confidence": confidence }))?;
    }
    if let Some(it) = &answer.estimate {
        object.serialize_entry("estimate", &estimate(it))?;
    }
    if let Some(it) = &answer.compared {
        object.serialize_entry("compared", &estimate(it))?;
    }
    if let Some(Histogram { low, high, mean, bar_width, counts, cumulative, .. }) =
        &answer.histogram
    {
        let histogram = json!({
            "low": low, "high": high, "mean": mean, "bar_width": bar_width,
            "counts": counts, "cumulative": cumulative,
        });
        object.serialize_entry("histogram", &histogram)?;
    }
    if !answer.trajectories.is_empty() {
        let each = || answer.trajectories.iter().map(|it| trajectory(result, it));
        object.serialize_entry("trajectories", &Array(each))?;
    }
    if let Some(run) = &result.run {
        object.serialize_entry(
            "trace",
            &trace(run, matches!(answer.conclusion, Conclusion::Failed(_))),
        )?;
    }
    Ok(())
}

fn estimate(estimate: &Estimate) -> Value {
    let Estimate { runs, mean, low, high, confidence, .. } = estimate;
    let mut value =
        json!({ "runs": runs, "mean": mean, "low": low, "high": high, "confidence": confidence });
    if let Some(successes) = estimate.successes {
        value["successes"] = successes.into();
    }
    value
}

fn trajectory(result: &StatisticalResult, trajectory: &Trajectory) -> Value {
    let Trajectory { expression, run, points, thinned, .. } = trajectory;
    let expression = &result.expressions[*expression];
    let mut value =
        json!({ "expression": expression, "run": run, "thinned": thinned, "points": points });
    if let Some(instance) = trajectory.instance {
        value["instance"] = instance.into();
    }
    value
}

/// A run in the shape of a symbolic trace, with doubles for times.
fn trace(run: &SampledRun, has_failed: bool) -> Value {
    // The delay before the first step is not known if the steps before it are left out.
    let mut previous = if run.omitted == 0 { 0.0 } else { f64::NAN };
    let steps: Vec<_> = (run.steps.iter())
        .map(|step| {
            json!({
                "delay": step.time - std::mem::replace(&mut previous, step.time),
                "time": step.time,
                "edges": step.edges.iter().map(edge).collect::<Value>(),
                "variables": variables(&step.changes),
                "resets": clocks(&step.changes),
            })
        })
        .collect();
    json!({
        "run": run.number,
        "duration": run.last.time,
        "initial": state(&run.initial),
        "omitted_steps": run.omitted,
        "steps": steps,
        "final_delay": run.last.time - previous,
        "final": state(&run.last),
        "ending": if has_failed { json!({ "kind": "error", "edges": [] }) } else { json!({ "kind": "reached" }) },
        "blocked": [],
    })
}

fn edge(SampledEdge { process, source, target, sync, selected }: &SampledEdge) -> Value {
    let select: Map<_, _> =
        selected.iter().map(|(name, value)| (name.clone(), json!(value))).collect();
    json!({ "process": process, "source": source, "target": target, "sync": sync, "select": select })
}

fn state(state: &SampledState) -> Value {
    let locations: Map<_, _> =
        state.locations.iter().map(|[process, at]| (process.clone(), json!(at))).collect();
    json!({ "locations": locations, "variables": variables(&state.values), "clocks": clocks(&state.values) })
}

fn variables(values: &[SampledValue]) -> Map<String, Value> {
    values.iter().filter(|it| it.kind != ValueKind::Clock).map(entry).collect()
}

fn clocks(values: &[SampledValue]) -> Map<String, Value> {
    values.iter().filter(|it| it.kind == ValueKind::Clock).map(entry).collect()
}

fn entry(&SampledValue { ref name, kind, value }: &SampledValue) -> (String, Value) {
    let value = match kind {
        ValueKind::Integer => json!(value as i64),
        ValueKind::Boolean => json!(value != 0.0),
        ValueKind::Double | ValueKind::Clock => json!(value),
    };
    (name.clone(), value)
}
