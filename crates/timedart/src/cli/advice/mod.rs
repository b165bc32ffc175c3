//! Adds to the library's reasons the flags that might help.

mod constants;

use std::collections::HashSet;

use timedart_parser::{Class, Diagnostic};

use super::limits;
use super::request::Request;
use super::text::quoted;
use crate::{
    Answer, Engine, Limit, LimitReached, Model, Options, Order, Reason, Reduce, Search, Stage,
    codes,
};

/// Gives each piece of advice once, with the first answer that it fits.
#[derive(Default)]
pub(super) struct Advisor {
    given: HashSet<String>,
}

impl Advisor {
    /// Adds advice on flags to an answer's reason, and to its warning about a missing trace.
    pub(super) fn advise(&mut self, answer: &mut Answer, model: &Model, request: &Request) {
        if let Some(cause) = &answer.cause {
            answer.reason = Some(self.word(cause, model, request));
        }
        let warning = answer.diagnostics.iter_mut().find(|it| it.code == codes::NO_TRACE);
        if let (Some(cause), Some(warning)) = (&answer.missing_trace, warning) {
            let worded = self.word(cause, model, request);
            warning.message = warning.message.replace(&cause.to_string(), &worded);
        }
    }

    fn word(&mut self, reason: &Reason, model: &Model, request: &Request) -> String {
        let advice = match reason {
            Reason::Limit(reached) => return self.word_limit(reached, model, request),
            Reason::NoRunFound(_) => "`--search auto` can also prove",
            Reason::UnsuitedSearch(_) => "`--search auto` answers this too",
            Reason::NeedsDenseTime(_) => "`--engine zones` can",
            _ => return reason.to_string(),
        };
        if self.is_new(advice) { format!("{reason}; {advice}") } else { reason.to_string() }
    }

    fn word_limit(&mut self, reached: &LimitReached, model: &Model, request: &Request) -> String {
        let mut text = reached.summary();
        let flag = match reached.limit {
            Limit::Timeout => "`--timeout`",
            Limit::TotalTimeout => "`--total-timeout`",
            Limit::Memory | Limit::ActionsOfOneState | Limit::OneZone
                if limits::is_capped_by_ulimit(&request.options) =>
            {
                "`ulimit -v`"
            }
            Limit::Memory | Limit::ActionsOfOneState | Limit::OneZone => "`--memory`",
            Limit::Interrupt | Limit::Count { .. } => return text,
        };
        if reached.stage == Stage::Simulating {
            return format!("{text}; raise {flag}, or lower `--steps`");
        }
        if reached.stage == Stage::Sampling {
            return format!("{text}; raise {flag}, or ask for less with `--runs` or `--epsilon`");
        }
        let mut untried = untried(reached, &request.options);
        untried.extend(smaller_constants(model, &request.constants));
        untried.retain(|advice| self.is_new(advice));
        text += &match (self.is_new(flag), untried.is_empty()) {
            (true, true) => format!("; raise {flag}"),
            (true, false) => format!("; raise {flag}, or try {}", alternatives(&untried)),
            (false, true) => format!(", as limited by {flag}"),
            (false, false) => format!(", as limited by {flag}; try {}", alternatives(&untried)),
        };
        match reached.remark().filter(|remark| self.is_new(remark)) {
            Some(remark) => format!("{text}. {remark}"),
            None => text,
        }
    }

    fn is_new(&mut self, advice: &str) -> bool {
        self.given.insert(advice.to_owned())
    }
}

/// The defaults that the user has turned off, and that might have helped a search.
fn untried(reached: &LimitReached, options: &Options) -> Vec<String> {
    if reached.search.is_none() {
        return Vec::new();
    }
    let is_chosen = options.search != Search::Auto || options.order != Order::default();
    let all = [
        (options.engine != Engine::Auto, "`--engine auto`"),
        (is_chosen, "the default `--search` and `--order`"),
        (matches!(options.reduce, Some(Reduce::Only(_))), "`--reduce auto`"),
        (reached.was_random, "another `--seed`"),
    ];
    all.into_iter().filter(|&(applies, _)| applies).map(|(_, advice)| advice.to_owned()).collect()
}

/// Advice such as "a smaller `--set` for `N`", if the model has constants that decide its size.
pub(super) fn smaller_constants(model: &Model, set: &[(String, i32)]) -> Option<String> {
    let names = constants::lowerable(&model.document, set);
    let names: Vec<_> = names.iter().map(|name| format!("`{name}`")).collect();
    (!names.is_empty()).then(|| format!("a smaller `--set` for {}", alternatives(&names)))
}

/// Joins items in the form "a, b or c".
fn alternatives(items: &[String]) -> String {
    match items.split_last() {
        Some((last, others)) if !others.is_empty() => format!("{} or {last}", others.join(", ")),
        _ => items.concat(),
    }
}

/// The model's diagnostics under these options, with the flags that would accept a strict model.
pub(super) fn objections(model: &Model, options: &Options) -> Vec<Diagnostic> {
    let mut objections = model.objections(options);
    if let Some(last) = objections.iter_mut().rfind(|it| it.code.class == Class::Strict) {
        let mut help = match options.engine.allows_dense_time() {
            true => "pass `--allow-strict` to verify the model exactly as it is written, in dense time",
            false => "darts and points never take a strict model: pass `--allow-strict` with `--engine zones`",
        }
        .to_owned();
        if model.network().is_some_and(|network| !network.strict_bounds.is_empty()) {
            help += &format!(
                ",\nor close it with `timedart convert {} --close tighten -o closed.xml`",
                quoted(&model.name)
            );
        }
        last.help = Some(help);
    }
    objections
}
