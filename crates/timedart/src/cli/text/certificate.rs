//! What has come of writing or checking a certificate, as text.

use anstyle::AnsiColor;
use timedart_parser::printable;

use super::{DIM, INDENT, counted};
use crate::Limit;
use crate::certificate::{NotCertified, Proof, Rejection, Scope};
use crate::cli::results::WrittenCertificate;

const BEFORE_GOAL: &str = "run-time errors are ruled out only until a path decides the query";

/// The line for the certificate of the query with this number.
pub(in crate::cli) fn written(number: usize, written: &WrittenCertificate) -> String {
    let WrittenCertificate { file, proof, .. } = written;
    let states = counted(proof.states, "state", "states");
    let line =
        format!("certificate  {}  {DIM}(query {number}, {states}){DIM:#}\n", printable(file));
    if proof.scope == Scope::Reachable { line } else { line + &remark(BEFORE_GOAL) }
}

pub(in crate::cli) fn proved(proof: &Proof) -> String {
    let mut text = heading("proved", AnsiColor::Green) + &formula(&proof.formula);
    if proof.values.is_empty() {
        text += &remark(&format!("the query is {}", proof.verdict));
    }
    text.extend(proof.values.iter().map(|values| remark(&values.to_string())));
    let errors = match proof.scope {
        Scope::Reachable => "no run-time error is reachable",
        _ => BEFORE_GOAL,
    };
    text + &remark(errors)
        + &remark(&format!("{} checked", counted(proof.states, "state", "states")))
}

pub(in crate::cli) fn rejected(rejection: &Rejection) -> String {
    let Rejection { state, step, witness, hints, .. } = rejection;
    let mut text = heading("rejected", AnsiColor::Red) + &formula(&rejection.formula);
    text += &remark(&shortened(&rejection.to_string()));
    let parts =
        [("state", state), ("step", step), (if step.is_some() { "target" } else { "at" }, witness)];
    let parts = parts.into_iter().filter_map(|(label, part)| Some((label, part.as_ref()?)));
    let hints: Vec<_> = hints.iter().map(|hint| shortened(hint)).collect();
    for (label, part) in parts.chain(hints.iter().map(|hint| ("hint", hint))) {
        text += &format!("{DIM}{label:>11}{DIM:#}  {}\n", printable(part));
    }
    text
}

pub(in crate::cli) fn undecided(why: &NotCertified, limit: Limit) -> String {
    let advice = limit_flag(limit).map_or(String::new(), |flag| format!("; raise {flag}"));
    format!("{}{why}{advice}\n", heading("unknown", AnsiColor::Yellow))
}

/// The flag that sets a limit.
pub(in crate::cli) fn limit_flag(limit: Limit) -> Option<&'static str> {
    match limit {
        Limit::Timeout => Some("`--timeout`"),
        Limit::TotalTimeout => Some("`--total-timeout`"),
        Limit::Memory => Some("`--memory`"),
        _ => None,
    }
}

/// A reason that may quote any amount of a file.
pub(in crate::cli) fn shortened(reason: &str) -> String {
    const MOST_CHARACTERS: usize = 400;
    match reason.char_indices().nth(MOST_CHARACTERS) {
        Some((end, _)) => format!("{}…", &reason[..end]),
        None => reason.to_owned(),
    }
}

fn heading(word: &str, colour: AnsiColor) -> String {
    let style = colour.on_default().bold();
    format!("{style}{word:width$}{style:#}", width = INDENT.len())
}

/// A formula from a file that is not trusted is shown whole, with its comments and its lines. The
/// later lines are marked, so that none can pass for a remark on it.
fn formula(text: &str) -> String {
    let lines: Vec<_> =
        text.trim().lines().map(|line| printable(&line.replace('\t', " "))).collect();
    lines.join(&format!("\n{DIM}{:>11}{DIM:#}  ", "|")) + "\n"
}

fn remark(line: &str) -> String {
    format!("{INDENT}{}\n", printable(line))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_reason_or_a_hint_is_cut_after_400_characters() {
        // Each of these characters takes two bytes.
        let (longest, too_long) = ("é".repeat(400), "é".repeat(401));
        let hints = vec![longest.clone(), too_long.clone()];
        let text = rejected(&Rejection { reason: too_long, hints, ..Rejection::default() });
        let shown: Vec<_> = text.lines().filter_map(|it| Some(&it[it.find('é')?..])).collect();
        let cut = format!("{longest}…");
        assert_eq!(shown, [&cut, &longest, &cut]);
    }
}
