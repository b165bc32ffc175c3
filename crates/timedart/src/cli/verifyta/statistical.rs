//! verifyta's statistical options, and the lines in which UPPAAL 5 gives statistical answers.

use std::collections::BTreeMap;
use std::ffi::OsString;

use clap::{Arg, ArgMatches, Args, Command, Error, FromArgMatches, value_parser};
use timedart_export::escaped;

use crate::cli::numbers::{percent, rounded};
use crate::cli::text::one_line;
use crate::{Conclusion, Estimate, Histogram, QuestionKind, Setting, StatisticalResult};

/// The significant digits of UPPAAL's results.
const DIGITS: usize = 6;

/// The statistical options that were given.
///
/// A value is checked only when a statistical query needs it, since scripts pass the same options
/// for all queries. One that is no number is NaN here, which no setting allows.
#[derive(Debug)]
pub(super) struct StatisticalOptions(pub(super) Vec<(Setting, f64)>);

fn long_name(setting: Setting) -> &'static str {
    setting.name().trim_start_matches('-')
}

fn letter(setting: Setting) -> Option<char> {
    Some(match setting {
        Setting::Alpha => 'a',
        Setting::Beta => 'B',
        Setting::Epsilon => 'E',
        Setting::LowerDelta => 'p',
        Setting::UpperDelta => 'P',
        Setting::LowerRatio => 'i',
        Setting::UpperRatio => 'j',
        Setting::Discretization => 'D',
        Setting::BarWidth => 'w',
        Setting::Resolution => 'R',
        _ => return None,
    })
}

impl Args for StatisticalOptions {
    fn augment_args(command: Command) -> Command {
        command.args(Setting::ALL.map(|setting| {
            let option = Arg::new(long_name(setting)).long(long_name(setting)).hide(true);
            let option = option.short(letter(setting)).allow_negative_numbers(true);
            option.value_parser(value_parser!(OsString))
        }))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl FromArgMatches for StatisticalOptions {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, Error> {
        let given = Setting::ALL.into_iter().filter_map(|setting| {
            let text = matches.get_one::<OsString>(long_name(setting))?;
            Some((setting, text.to_string_lossy().parse().unwrap_or(f64::NAN)))
        });
        Ok(StatisticalOptions(given.collect()))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), Error> {
        *self = Self::from_arg_matches(matches)?;
        Ok(())
    }
}

/// The lines that follow the verdict.
pub(super) fn lines(result: &StatisticalResult) -> Vec<String> {
    let answer = &result.answer;
    let runs = answer.runs;
    let mut lines = Vec::new();
    match (result.kind, answer.conclusion) {
        (_, Conclusion::Decided { confidence, .. }) => {
            lines.push(format!("({runs} runs) with confidence {}.", general(confidence)));
        }
        (_, Conclusion::Failed(_)) => {}
        (QuestionKind::Hypothesis | QuestionKind::Comparison, _) => {
            lines.push(format!("({runs} runs) undecided."));
        }
        (kind, _) => {
            lines.extend(answer.estimate.map(|it| estimate(kind, &it)));
            lines.extend(answer.histogram.as_ref().map(values));
            lines.extend(trajectories(result));
        }
    }
    lines
}

fn estimate(kind: QuestionKind, estimate: &Estimate) -> String {
    let Estimate { runs, mean, low, high, .. } = *estimate;
    let confidence = percent(estimate.confidence);
    let subject = match kind {
        QuestionKind::Minimum => "E(min)",
        QuestionKind::Maximum => "E(max)",
        QuestionKind::Always => "Pr([] …)",
        QuestionKind::Until => "Pr(… U …)",
        QuestionKind::Mitl => "Pr(MITL )",
        _ => "Pr(<> …)",
    };
    let radius = (high - low) / 2.0;
    let [mean, low, high] = [mean, low, high].map(general);
    match estimate.successes {
        Some(successes) => {
            format!("({successes}/{runs} runs) {subject} in [{low},{high}] ({confidence} CI)")
        }
        // All runs agree, or there is only one.
        None if radius == 0.0 || runs == 1 => format!("({runs} runs) {subject} = ≈ {mean}"),
        None => format!("({runs} runs) {subject} = {mean} ± {} ({confidence} CI)", general(radius)),
    }
}

fn values(histogram: &Histogram) -> String {
    let [low, high, mean, width] =
        [histogram.low, histogram.high, histogram.mean, histogram.bar_width].map(general);
    let counts: String = histogram.counts.iter().map(|count| format!(" {count}")).collect();
    format!("Values in [{low},{high}] mean={mean} steps={width}:{counts}")
}

/// Each expression with a colon, and under it a line for each run.
fn trajectories(result: &StatisticalResult) -> Vec<String> {
    let mut series = BTreeMap::<_, Vec<String>>::new();
    for trajectory in &result.answer.trajectories {
        let points = trajectory.points.iter().map(|[x, y]| format!(" ({x},{y})"));
        let line = format!("[{}]:{}", trajectory.run, points.collect::<String>());
        series.entry((trajectory.expression, trajectory.instance)).or_default().push(line);
    }
    let mut lines = Vec::new();
    for ((expression, instance), runs) in series {
        let instance = instance.map_or(String::new(), |number| format!("[{number}]"));
        lines.push(format!("{}{instance}:", escaped(&one_line(&result.expressions[expression]))));
        lines.extend(runs);
    }
    lines
}

/// A number as C's `%g` writes it.
fn general(value: f64) -> String {
    let scientific = format!("{value:.0$e}", DIGITS - 1);
    let parts = scientific.split_once('e');
    match parts.and_then(|(digits, exponent)| Some((digits, exponent.parse::<i32>().ok()?))) {
        Some((digits, exponent)) if !(-4..DIGITS as i32).contains(&exponent) => {
            format!("{}e{exponent:+03}", digits.trim_end_matches('0').trim_end_matches('.'))
        }
        _ => rounded(value, DIGITS),
    }
}

#[cfg(test)]
mod tests {
    use super::general;

    #[test]
    fn numbers_are_written_as_by_printf() {
        let values = [0.0, 1.0, 0.756_230_4, 0.0001, 0.000_012_5, 999_999.0, 999_999.5, -1e100];
        let written = ["0", "1", "0.75623", "0.0001", "1.25e-05", "999999", "1e+06", "-1e+100"];
        assert_eq!(values.map(general), written);
    }
}
