//! Small random changes to certificates and to models.

use fastrand::Rng;
use serde_json::{Value, json};
use timedart_network::{Network, Semantics, compile};
use timedart_parser::{Sources, parse_model};

use crate::claims::File;

/// What may be replaced in a model's text, and by what.
const EDITS: [(&str, &str); 16] = [
    ("<= ", "<= 1 + "),
    ("<= ", "<= -1 + "),
    ("<= ", "< "),
    (" < ", " <= "),
    (">= ", ">= 1 + "),
    (">= ", ">= -1 + "),
    (" > ", " >= "),
    ("== ", ">= "),
    (" = 0", " = 1"),
    ("guard ", "guard false && "),
    ("guard ", "guard true || "),
    ("urgent chan", "chan"),
    ("broadcast chan", "chan"),
    ("commit ", "urgent "),
    ("urgent ", "commit "),
    ("!;", "?;"),
];

/// The certificate with one of its states damaged.
pub(crate) fn certificate(file: &File, network: &Network, random: &mut Rng) -> File {
    match file.states.len() {
        0 => file.clone(),
        count => state(file, random.usize(..count), network, random),
    }
}

/// The certificate with this state dropped, its zone shrunk, or a number of it changed.
pub(crate) fn state(file: &File, index: usize, network: &Network, random: &mut Rng) -> File {
    let mut file = file.clone();
    let other = random.usize(..file.states.len());
    let [own, others] = [index, other].map(|index| file.states[index].clone());
    let length = |field: &str| own[field].as_array().unwrap().len();
    let state = &mut file.states[index];
    match random.u8(..6) {
        0 if length("zone") > 0 => {
            let bound = &mut state["zone"][random.usize(..length("zone"))][3];
            *bound = json!(bound.as_i64().unwrap() - 1);
        }
        1 | 2 if !network.clocks.is_empty() => {
            let mut clock = || match network.clocks.get(random.usize(..=network.clocks.len())) {
                Some(clock) => clock.name.as_str(),
                None => "0",
            };
            let (left, right) = (clock(), clock());
            let relation = if random.bool() { "<" } else { "<=" };
            let constraint = json!([left, right, relation, random.i64(-2..5)]);
            state["zone"].as_array_mut().unwrap().push(constraint);
        }
        3 if length("values") > 0 => {
            let position = random.usize(..length("values"));
            state["values"][position] = others["values"][position].clone();
        }
        4 => {
            state["rank"] = others.get("rank").cloned().unwrap_or(Value::Null);
            file.states[other]["rank"] = own.get("rank").cloned().unwrap_or(Value::Null);
        }
        _ => _ = file.states.remove(index),
    }
    file
}

/// The text with one edit, if that leaves a model whose initial state satisfies its invariants.
pub(crate) fn model(text: &str, random: &mut Rng) -> Option<String> {
    let places = EDITS.iter().flat_map(|&(old, new)| {
        text.match_indices(old).map(move |(start, _)| (start..start + old.len(), new))
    });
    let (range, new) = random.choice(places.collect::<Vec<_>>())?;
    let mut text = text.to_owned();
    text.replace_range(range, new);

    let mut sources = Sources::new();
    let file = sources.add("model", text.clone().into()).ok()?;
    let (document, _) = parse_model(&mut sources, file);
    let model = compile(&sources, &document, &[]).0?;
    let mut semantics = Semantics::new(model.network(), 1);
    let initial = semantics.initial();
    (semantics.may_delay(&initial, 0) == Ok(true)).then_some(text)
}
