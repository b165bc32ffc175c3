//! The flags that say how to search, and when to give up.

use std::num::NonZeroUsize;
use std::time::Duration;

use clap::{Args, ValueEnum};
use serde::{Serialize, Serializer};

use super::misuse;
use crate::{Engine, Options, Order, Reduce, Reductions, Search};

#[derive(Debug, Args, Serialize)]
#[command(next_help_heading = "Search")]
pub(in crate::cli) struct EngineArgs {
    /// How clock values are held
    #[arg(long, value_enum, default_value_t)]
    engine: EngineChoice,
    /// Another name for --engine paper-darts, or with --engine points for paper-points
    #[arg(long)]
    no_reductions: bool,
}

#[derive(Debug, Args, Serialize)]
#[command(next_help_heading = "Search")]
pub(in crate::cli) struct SearchArgs {
    #[command(flatten)]
    #[serde(flatten)]
    engine: EngineArgs,
    /// Which waiting state is expanded next [default: bfs]
    #[arg(long, value_enum)]
    order: Option<OrderChoice>,
    /// How to look for an answer [default: auto, or exhaustive with --engine or --order]
    #[arg(long, value_enum, value_name = "HOW")]
    search: Option<SearchChoice>,
    /// Where random choices start [default: 0]
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// auto, none, or some of dead, symmetry and stubborn, from the first state on [default: auto, but none for explore]
    #[arg(
        long,
        value_enum,
        value_name = "LIST",
        value_delimiter = ',',
        hide_possible_values = true,
        conflicts_with = "no_reductions"
    )]
    reduce: Vec<ReduceChoice>,
    /// Workers for a large search [default: one for each core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
    #[command(flatten)]
    #[serde(flatten)]
    limits: LimitArgs,
}

// For a command that must see every state as it is, and so has no strategies or reductions.
#[derive(Debug, Args, Serialize)]
#[command(next_help_heading = "Search")]
pub(in crate::cli) struct FullSearchArgs {
    #[command(flatten)]
    #[serde(flatten)]
    engine: EngineArgs,
    /// Which waiting state is expanded next [default: bfs]
    #[arg(long, value_enum)]
    order: Option<OrderChoice>,
    /// Workers for a large search [default: one for each core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
    #[command(flatten)]
    #[serde(flatten)]
    limits: LimitArgs,
}

#[derive(Debug, Args, Serialize)]
#[command(next_help_heading = "Limits")]
pub(in crate::cli) struct LimitArgs {
    /// Give up on a query after this long
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    #[serde(serialize_with = "as_seconds")]
    timeout: Option<Duration>,
    /// End the whole run after this long, sharing the time among the queries
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    #[serde(serialize_with = "as_seconds")]
    total_timeout: Option<Duration>,
    /// Give up on a query that needs more than this [default: 80% of what is available]
    #[arg(long, value_name = "MIB", value_parser = clap::value_parser!(u32).range(1..))]
    memory: Option<u32>,
}

#[derive(Clone, Copy, Debug, Default, ValueEnum, Serialize)]
#[serde(rename_all = "kebab-case")]
enum EngineChoice {
    /// Darts where they are exact and do well, and otherwise zones
    #[default]
    Auto,
    /// Time-darts
    Darts,
    /// Single integer points
    Points,
    /// Zones, in dense time
    Zones,
    /// Time-darts exactly as the paper has them: one global constant, no covering
    PaperDarts,
    /// Points exactly as the paper has them
    PaperPoints,
}

#[derive(Clone, Copy, Debug, ValueEnum, Serialize)]
#[serde(rename_all = "kebab-case")]
enum OrderChoice {
    Bfs,
    Dfs,
}

#[derive(Clone, Copy, Debug, ValueEnum, Serialize)]
#[serde(rename_all = "kebab-case")]
enum SearchChoice {
    /// Exhaustively, and once that proves large by the other two as well
    Auto,
    /// Through all states
    Exhaustive,
    /// By random walks, which can find a run but never prove that there is none
    Random,
    /// Best first, by an estimate of the distance to the goal
    Guided,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum, Serialize)]
#[serde(rename_all = "kebab-case")]
enum ReduceChoice {
    Auto,
    None,
    Dead,
    Symmetry,
    Stubborn,
}

impl EngineArgs {
    pub(in crate::cli) fn engine(&self) -> Engine {
        match (self.engine, self.no_reductions) {
            (EngineChoice::Auto, false) => Engine::Auto,
            (EngineChoice::Darts, false) => Engine::Darts,
            (EngineChoice::Points, false) => Engine::Points,
            (EngineChoice::Zones, false) => Engine::Zones,
            (EngineChoice::PaperDarts, _) | (EngineChoice::Auto | EngineChoice::Darts, true) => {
                Engine::PaperDarts
            }
            (EngineChoice::PaperPoints, _) | (EngineChoice::Points, true) => Engine::PaperPoints,
            (EngineChoice::Zones, true) => {
                misuse("--no-reductions is for the paper's engines, darts and points")
            }
        }
    }

    fn is_papers(&self) -> bool {
        matches!(self.engine(), Engine::PaperDarts | Engine::PaperPoints)
    }

    /// How the user has asked for one of the paper's engines.
    fn papers_flag(&self) -> &'static str {
        if self.no_reductions { "--no-reductions" } else { "the paper's --engine" }
    }
}

impl LimitArgs {
    pub(in crate::cli) fn options(&self) -> Options {
        let LimitArgs { timeout, total_timeout, memory } = *self;
        Options { timeout, total_timeout, memory: memory.map(bytes), ..Options::default() }
    }
}

impl FullSearchArgs {
    pub(in crate::cli) fn options(&self, allow_strict: bool) -> Options {
        Options {
            engine: self.engine.engine(),
            allow_strict,
            order: order(self.order),
            threads: self.threads.and_then(|threads| NonZeroUsize::new(threads.into())),
            ..self.limits.options()
        }
    }
}

impl SearchArgs {
    pub(in crate::cli) fn options(&self, allow_strict: bool) -> Options {
        Options {
            engine: self.engine.engine(),
            allow_strict,
            order: order(self.order),
            search: self.search(),
            seed: self.seed.unwrap_or_default(),
            reduce: self.reduce(),
            threads: self.threads.and_then(|threads| NonZeroUsize::new(threads.into())),
            ..self.limits.options()
        }
    }

    /// The flags that were given, and that mean something only where there is a search.
    pub(in crate::cli) fn strategy_flags(&self) -> Vec<&'static str> {
        let all = [
            (self.order.is_some(), "--order"),
            (self.search.is_some(), "--search"),
            (self.seed.is_some(), "--seed"),
            (!self.reduce.is_empty(), "--reduce"),
            (self.threads.is_some(), "--threads"),
        ];
        all.into_iter().filter_map(|(is_given, flag)| is_given.then_some(flag)).collect()
    }

    /// Refuses the strategies that see only some states, for a command that needs them all.
    pub(in crate::cli) fn insist_on_all_states(&self, command: &str) {
        if matches!(self.search, Some(SearchChoice::Random | SearchChoice::Guided)) {
            misuse(&format!("{command} needs all states, so its --search is exhaustive"));
        }
    }

    fn search(&self) -> Search {
        match self.search {
            None if self.order.is_some() => Search::Exhaustive,
            None | Some(SearchChoice::Auto) => Search::Auto,
            Some(SearchChoice::Exhaustive) => Search::Exhaustive,
            Some(_) if self.engine.is_papers() => {
                misuse(&format!("{} is an exhaustive search", self.engine.papers_flag()))
            }
            Some(SearchChoice::Random) => Search::Random,
            Some(SearchChoice::Guided) => Search::Guided,
        }
    }

    fn reduce(&self) -> Option<Reduce> {
        let has = |choice| self.reduce.contains(&choice);
        if self.reduce.len() > 1 && (has(ReduceChoice::Auto) || has(ReduceChoice::None)) {
            misuse("in --reduce, `auto` and `none` stand alone");
        }
        if self.engine.is_papers() && !self.reduce.is_empty() {
            misuse("the paper's engines take no --reduce");
        }
        let mut chosen = Reductions::NONE;
        chosen.dead = has(ReduceChoice::Dead);
        chosen.symmetry = has(ReduceChoice::Symmetry);
        chosen.stubborn = has(ReduceChoice::Stubborn);
        let reduce = if has(ReduceChoice::Auto) { Reduce::Auto } else { Reduce::Only(chosen) };
        (!self.reduce.is_empty()).then_some(reduce)
    }
}

fn order(choice: Option<OrderChoice>) -> Order {
    match choice {
        None | Some(OrderChoice::Bfs) => Order::BreadthFirst,
        Some(OrderChoice::Dfs) => Order::DepthFirst,
    }
}

pub(super) fn bytes(mib: u32) -> usize {
    (mib as usize).saturating_mul(1 << 20)
}

pub(super) fn seconds(text: &str) -> Result<Duration, &'static str> {
    let duration = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    duration.ok_or("expected a number of seconds, such as 10 or 0.5")
}

pub(super) fn as_seconds<S: Serializer>(
    time: &Option<Duration>,
    serializer: S,
) -> Result<S::Ok, S::Error> {
    time.map(|time| time.as_secs_f64()).serialize(serializer)
}
