//! The `unreachable` field of a violated `E<> p`.

use serde::ser::SerializeMap;
use serde::{Serialize, Serializer};
use serde_json::{Value, json};

use super::coverage::{cause, variable};
use super::trace::WithModel;
use crate::Model;
use crate::coverage::Occurrence;
use crate::explain::{DeadEdge, DeadLocation, GoalPart, NearestMiss, UnreachableGoalExplanation};

pub(super) struct UnreachabilityJson<'a>(
    pub(super) &'a Model,
    pub(super) &'a UnreachableGoalExplanation,
);

struct NearestMissJson<'a>(&'a Model, &'a [GoalPart], &'a NearestMiss);

impl Serialize for UnreachabilityJson<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let &UnreachabilityJson(model, UnreachableGoalExplanation { parts, nearest_miss }) = self;
        let mut object = serializer.serialize_map(None)?;
        object.serialize_entry("parts", &Vec::from_iter(parts.iter().map(part)))?;
        if let Some(miss) = nearest_miss {
            object.serialize_entry("nearest_miss", &NearestMissJson(model, parts, miss))?;
        }
        object.end()
    }
}

impl Serialize for NearestMissJson<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let &NearestMissJson(model, parts, miss) = self;
        let true_parts = miss.true_parts.iter().map(|&position| &parts[position].text);
        let part = &miss.false_part;
        let values = part.instance.iter().chain(&part.quote.values);
        let values = Value::from_iter(values.map(|it| (it.name.as_str(), it.value.as_str())));
        let deciding = json!({ "text": part.quote.text, "holds": part.holds, "values": values });
        let mut object = serializer.serialize_map(None)?;
        object.serialize_entry("true_parts", &Vec::from_iter(true_parts))?;
        object.serialize_entry("deciding_part", &deciding)?;
        object.serialize_entry("trace", &WithModel(model, &*miss.recording))?;
        object.end()
    }
}

fn part(GoalPart { text, alone, dead_locations, variables }: &GoalPart) -> Value {
    let alone = match alone {
        Occurrence::Seen => "reachable",
        Occurrence::Never => "never",
        Occurrence::NotSeen => "undecided",
    };
    json!({
        "text": text,
        "alone": alone,
        "unreached": Vec::from_iter(dead_locations.iter().map(dead_location)),
        "variables": Vec::from_iter(variables.iter().map(variable)),
    })
}

fn dead_location(DeadLocation { process, location, entries }: &DeadLocation) -> Value {
    let edge = |DeadEdge { source, target, line, cause: why }: &DeadEdge| {
        let mut value = json!({ "source": source, "target": target, "line": line });
        if let Some(why) = why {
            value["cause"] = cause(why);
        }
        value
    };
    let unfired = Vec::from_iter(entries.iter().map(edge));
    json!({ "process": process, "location": location, "unfired": unfired })
}
