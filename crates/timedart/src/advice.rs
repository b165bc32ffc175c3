//! What a user can do about a search that is too large.

use timedart_checker::{Limit, Reduce, Remarks, Spread};
use timedart_network::Network;
use timedart_parser::Diagnostic;
use timedart_product::{Asymmetry, AsymmetryCause};

use crate::{Engine, Model, Options, Order, Search, Statistics, codes};

/// A search that has ended without a verdict.
#[derive(Clone, Copy)]
pub(crate) struct Attempt<'a> {
    pub(crate) statistics: &'a Statistics,
    pub(crate) remarks: &'a Remarks,
    pub(crate) options: &'a Options,
}

/// Why a search was cut short, what has not been tried yet, and what made it large.
pub(crate) fn cut_short(network: &Network, limit: Limit, attempt: Option<Attempt>) -> String {
    let size = attempt.map_or(String::new(), |Attempt { statistics, .. }| {
        let Statistics { strategy, locations, stored, explored, .. } = statistics;
        match strategy {
            Search::Random => format!(" (random steps: {explored})"),
            _ => format!(" (locations: {locations}, states stored: {stored})"),
        }
    });
    let is_shared = attempt.is_some_and(|Attempt { options, statistics, .. }| {
        options.total_timeout.is_some()
            && options.timeout.is_none_or(|own| statistics.elapsed < own)
    });
    let (resource, flag) = match limit {
        Limit::Time if is_shared => ("time", "--total-timeout"),
        Limit::Time => ("time", "--timeout"),
        Limit::Memory => ("memory", "--memory"),
        Limit::Interrupt => return format!("interrupted{size}"),
        Limit::Size(what, most) => return format!("there are more than {most} {what}"),
    };
    let untried = attempt.map(Attempt::untried).unwrap_or_default().join(", ");
    let or = if untried.is_empty() { "" } else { " or " };
    let remark = attempt.map_or(String::new(), |it| match it.statistics.strategy {
        Search::Random => ". Walks can find a run, but never prove that there is none".to_owned(),
        _ => spread(network, &it.remarks.spread),
    });
    format!(
        "the {resource} ran out{size}; raise `{flag}`, or try {untried}{or}a smaller `--set`{remark}"
    )
}

/// Why a random run has fewer steps than were asked for.
pub(crate) fn run_cut_short(limit: Limit) -> String {
    let ran_out = |resource, flag| {
        format!("the {resource} ran out before the last step; raise `{flag}`, or lower `--steps`")
    };
    match limit {
        Limit::Time => ran_out("time", "--timeout"),
        Limit::Memory => ran_out("memory", "--memory"),
        Limit::Interrupt => "interrupted before the last step".to_owned(),
        Limit::Size(what, most) => format!("the next step needs more than {most} {what}"),
    }
}

/// Why walks or guided search, asked for alone, have not started on a query.
pub(crate) fn unserved(search: Search) -> String {
    let scope = match search {
        Search::Guided => "guided search answers only `E<>` and `A[]`",
        _ => "random walks answer only `E<>`, `A[]`, and liveness with no clock in the query",
    };
    format!("{scope}; `--search auto` answers this too")
}

impl Attempt<'_> {
    /// The defaults that the user has turned off, and that might have helped.
    fn untried(self) -> Vec<&'static str> {
        let Options { engine, order, search, reduce, .. } = self.options;
        let is_chosen = *search != Search::Auto || *order != Order::default();
        let all = [
            (*engine != Engine::Auto, "`--engine auto`"),
            (is_chosen, "the default `--search` and `--order`"),
            (matches!(reduce, Some(Reduce::Only(_))), "`--reduce auto`"),
            (self.remarks.sought || *search == Search::Random, "another `--seed`"),
        ];
        all.into_iter().filter_map(|(applies, flag)| applies.then_some(flag)).collect()
    }
}

fn spread(network: &Network, spread: &[Spread]) -> String {
    let each = spread.iter().map(|&Spread { variable, values, range: (low, high) }| {
        format!("`{}` ({values} or more, from {low} to {high})", network.variables[variable].name)
    });
    match each.collect::<Vec<_>>().join(", ") {
        none if none.is_empty() => none,
        list => format!(". The most values were taken by {list}"),
    }
}

/// Points at what keeps the instances of a template from being interchangeable.
pub(crate) fn asymmetry(model: &Model, network: &Network, asymmetry: &Asymmetry) -> Diagnostic {
    let process = network.process(asymmetry.process);
    let template = model.template(process).map_or(&process.name, |template| &template.name.text);
    let remark = match asymmetry.breach {
        AsymmetryCause::Arithmetic => "this computes with an id, or orders ids",
        AsymmetryCause::ClockBound => "an id decides this clock value",
        AsymmetryCause::OrderedLoop => {
            "this goes through the ids in order, and the order may matter"
        }
        AsymmetryCause::LocalArray => "an id indexes an array that is local to a function",
        AsymmetryCause::OrderedReceivers => {
            "the order in which a broadcast's receivers do this may matter"
        }
        AsymmetryCause::OrderedInvariants => {
            "this can fail, so the order of the invariants may matter"
        }
        AsymmetryCause::SinglesOut => "this treats one instance unlike the others",
    };
    Diagnostic::new(codes::ASYMMETRY, format!("the instances of `{template}` are nearly symmetric"))
        .label(asymmetry.span, remark)
        .help("if ids were only copied, tested with `==` and used as indices, states that differ in who is who would count as one")
}
