//! The field `certificate`, of a query in `verify` and of the report of `certify`.

use std::time::Duration;

use serde_json::{Value, json};

use super::{limit_name, list};
use crate::certificate::{NotCertified, Proof, ProvedValues, Rejection};
use crate::cli::results::WrittenCertificate;
use crate::{End, Limit};

pub(super) fn written(WrittenCertificate { file, proof, elapsed }: &WrittenCertificate) -> Value {
    json!({ "file": file, "states": proof.states, "scope": proof.scope, "seconds": seconds(*elapsed) })
}

pub(in crate::cli) fn proved(proof: &Proof) -> Value {
    let end = |end: Option<End>| end.map(|end| json!({ "bound": end.value, "strict": end.strict }));
    let values = list(&proof.values, |ProvedValues { expression, intervals }| {
        let intervals =
            list(intervals, |&[low, high]| json!({ "low": end(low), "high": end(high) }));
        json!({ "expression": expression, "intervals": intervals })
    });
    json!({
        "result": "proved",
        "formula": proof.formula,
        "verdict": proof.verdict.to_string(),
        "values": values,
        "scope": proof.scope,
        "states": proof.states,
    })
}

pub(in crate::cli) fn rejected(rejection: &Rejection) -> Value {
    let Rejection { formula, reason, line, state, step, witness, hints } = rejection;
    json!({
        "result": "rejected",
        "formula": formula,
        "reason": reason,
        "line": line,
        "state": state,
        "step": step,
        "witness": witness,
        "hints": hints,
    })
}

pub(in crate::cli) fn undecided(why: &NotCertified, limit: Limit) -> Value {
    json!({ "result": "unknown", "reason": why.to_string(), "limit": limit_name(limit) })
}

pub(in crate::cli) fn seconds(elapsed: Duration) -> f64 {
    elapsed.as_micros() as f64 / 1e6
}
