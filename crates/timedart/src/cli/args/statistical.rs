//! The flags of statistical queries.

use std::num::NonZeroU64;

use clap::Args;
use serde::Serialize;

use crate::{Options, Setting};

#[derive(Debug, Args, Serialize)]
#[command(next_help_heading = "Statistical queries")]
pub(in crate::cli) struct StatisticalArgs {
    /// The chance that an interval misses the truth, or that a test wrongly rejects [default: the model's, or 0.05]
    #[arg(long, value_name = "A", value_parser = value_of(Setting::Alpha))]
    #[serde(skip_serializing_if = "Option::is_none")]
    alpha: Option<f64>,
    /// The chance that a test wrongly accepts [default: the model's, or 0.05]
    #[arg(long, value_name = "B", value_parser = value_of(Setting::Beta))]
    #[serde(skip_serializing_if = "Option::is_none")]
    beta: Option<f64>,
    /// How far the ends of an interval may lie from the estimate [default: the model's, or 0.05]
    #[arg(long, value_name = "E", value_parser = value_of(Setting::Epsilon))]
    #[serde(skip_serializing_if = "Option::is_none")]
    epsilon: Option<f64>,
    /// Make this many runs, in place of the query's own number
    #[arg(long, value_name = "N")]
    #[serde(skip_serializing_if = "Option::is_none")]
    runs: Option<NonZeroU64>,
    /// The time between checks of a condition that is not linear in time [default: the model's, or 0.01 up to a bound of 200]
    #[arg(long, value_name = "STEP", value_parser = value_of(Setting::Discretization))]
    #[serde(skip_serializing_if = "Option::is_none")]
    discretization: Option<f64>,
}

impl StatisticalArgs {
    pub(in crate::cli) fn add_to(&self, options: Options) -> Options {
        let given = [
            (Setting::Alpha, self.alpha),
            (Setting::Beta, self.beta),
            (Setting::Epsilon, self.epsilon),
            (Setting::Discretization, self.discretization),
        ];
        let statistical = given.into_iter().filter_map(|(setting, value)| Some((setting, value?)));
        Options { statistical: statistical.collect(), runs: self.runs, ..options }
    }
}

/// A parser for the values that a setting allows.
pub(in crate::cli) fn value_of(setting: Setting) -> impl Fn(&str) -> Result<f64, String> + Clone {
    move |text| setting.check(text.parse().unwrap_or(f64::NAN)).map_err(|error| error.to_string())
}
