//! The warning for each kind of vacuity, with the query that was probably meant.

use timedart_parser::{Diagnostic, Span};

use super::implications::{ImplicationNotation, WrittenImplication};
use super::{Vacuity, VacuousPart};
use crate::codes;

/// A longer suggestion would only repeat the user's query, so it is given with `p` and `q` instead.
const LONGEST_SUGGESTION: usize = 160;

pub(super) struct UnreachablePremise<'w> {
    pub(super) written: &'w WrittenImplication,
    /// Whether the premise is false in unreachable states too.
    pub(super) is_contradictory: bool,
}

pub(super) struct InitialImplication<'w> {
    pub(super) written: &'w WrittenImplication,
    pub(super) is_antecedent_false: bool,
}

pub(super) fn antecedent(premise: UnreachablePremise) -> VacuousPart {
    unreachable(Vacuity::UnreachableAntecedent, premise)
}

pub(super) fn trigger(premise: UnreachablePremise) -> VacuousPart {
    unreachable(Vacuity::UnreachableTrigger, premise)
}

fn unreachable(kind: Vacuity, premise: UnreachablePremise) -> VacuousPart {
    let UnreachablePremise { written, is_contradictory } = premise;
    let states = if is_contradictory { "state" } else { "reachable state" };
    let outer = if written.is_nested { " where the earlier antecedent holds" } else { "" };
    let remark = format!("{} in every {states}{outer}{}", falsity(written), for_each(written));
    let help = if is_contradictory {
        "it contradicts itself; a process is in one location at a time, and a variable has one value"
            .to_owned()
    } else {
        let goal = format!("E<> {}{}", written.context_text, written.antecedent_text);
        let goal = suggestion(&goal, "E<> p");
        format!("if the model should get there, add the query {goal}, which is violated now")
    };
    let warning = warning(kind)
        .label(written.antecedent, remark)
        .label(written.consequent, "so this is never tested")
        .help(help);
    VacuousPart { kind, warning }
}

pub(super) fn possibly(implication: InitialImplication) -> VacuousPart {
    let WrittenImplication { context_text, antecedent_text, consequent_text, .. } =
        implication.written;
    let both = format!("E<> {context_text}{antecedent_text} && {consequent_text}");
    let both = suggestion(&both, "E<> p && q");
    let help = format!(
        "to ask whether both can hold together, write {both}; to ask whether the implication always holds, use `A[]`"
    );
    holds_initially(implication, help)
}

pub(super) fn eventually(implication: InitialImplication) -> VacuousPart {
    let written = implication.written;
    let leads_to = format!("{} --> {}", written.antecedent_text, written.consequent_text);
    let leads_to = suggestion(&leads_to, "p --> q");
    let help = format!(
        "to ask whether the one always leads to the other, write {leads_to}{}",
        for_each(written)
    );
    holds_initially(implication, help)
}

fn holds_initially(implication: InitialImplication, help: String) -> VacuousPart {
    let InitialImplication { written, is_antecedent_false } = implication;
    let (span, truth) = if is_antecedent_false {
        (written.antecedent, falsity(written))
    } else {
        let mut sides = [written.antecedent, written.consequent];
        sides.sort();
        (sides[0].to(sides[1]), "true")
    };
    let remark = format!("{truth} in the initial state, so no other state is looked at");
    let kind = Vacuity::HoldsInitially;
    VacuousPart { kind, warning: warning(kind).label(span, remark).help(help) }
}

pub(super) fn tautology(formula: Span) -> VacuousPart {
    let kind = Vacuity::Tautology;
    let warning = warning(kind).label(formula, "this holds whatever the model does").help(
        "a process is in one location at a time, and a variable has one value; \
         check that the formula names the processes and variables that you mean",
    );
    VacuousPart { kind, warning }
}

fn warning(kind: Vacuity) -> Diagnostic {
    Diagnostic::new(codes::VACUOUS, format!("the query is satisfied vacuously: {kind}"))
}

/// The truth value of the antecedent, as it is written, that makes an implication hold.
fn falsity(written: &WrittenImplication) -> &'static str {
    match written.notation {
        ImplicationNotation::Direct => "false",
        ImplicationNotation::Disjunction => "true",
    }
}

fn for_each(written: &WrittenImplication) -> String {
    match &written.bound_names[..] {
        [] => String::new(),
        names => format!(", for each `{}`", names.join("` and `")),
    }
}

/// A query on one line, in backticks. `outline` stands in for one that is long or has a line comment.
fn suggestion(query: &str, outline: &str) -> String {
    let words = query.split_whitespace().filter(|&word| word != "\\");
    let line = words.collect::<Vec<_>>().join(" ");
    let is_readable = line.len() <= LONGEST_SUGGESTION && !line.contains("//");
    format!("`{}`", if is_readable { &line } else { outline })
}
