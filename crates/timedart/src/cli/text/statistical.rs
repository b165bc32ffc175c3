//! Statistical answers as text.

use indicatif::HumanCount;

use crate::cli::numbers::{digits, interval, number, percent, rounded};
use crate::{Conclusion, Estimate, QuestionKind, StatisticalResult};

/// The lines under the verdict.
pub(in crate::cli) fn lines(result: &StatisticalResult) -> Vec<String> {
    let answer = &result.answer;
    let mut lines = Vec::new();
    match answer.conclusion {
        Conclusion::Decided { holds, confidence } => lines.push(format!(
            "{} with {} confidence, after {}",
            if holds { "accepted" } else { "rejected" },
            percent(confidence),
            runs(answer.runs)
        )),
        Conclusion::Failed(number) => lines.push(format!("in run {}", HumanCount(number + 1))),
        _ if result.kind == QuestionKind::Simulation && answer.estimate.is_none() => {
            lines.push(runs(answer.runs))
        }
        _ => {}
    }
    match (answer.estimate, answer.compared) {
        (Some(left), Some(right)) => {
            lines.push(format!("left: {}", estimate(&left)));
            lines.push(format!("right: {}", estimate(&right)));
        }
        (Some(only), None) => lines.push(estimate(&only)),
        (None, _) => {}
    }
    lines.extend(ranges(result));
    lines
}

/// An estimate as text, such as
/// `probability 0.806, in [0.756, 0.85] with 95% confidence (237 of 294 runs)`.
pub(in crate::cli) fn estimate(estimate: &Estimate) -> String {
    let Estimate { mean, low, high, confidence, .. } = *estimate;
    let (noun, count) = match estimate.successes {
        Some(successes) => {
            ("probability", format!("{} of {}", HumanCount(successes), runs(estimate.runs)))
        }
        None => ("mean", runs(estimate.runs)),
    };
    if !(high - low).is_finite() {
        return format!("{noun} {}, with no interval ({count})", number(mean));
    }
    let (mean, interval) = (rounded(mean, digits(estimate)), interval(estimate));
    format!("{noun} {mean}, in {interval} with {} confidence ({count})", percent(confidence))
}

/// The interval of a complete estimate, for the cell of a table.
pub(super) fn brief(result: &StatisticalResult) -> Option<String> {
    let estimate =
        result.answer.estimate.filter(|_| result.answer.conclusion == Conclusion::Complete)?;
    Some(format!("{} at {}", interval(&estimate), percent(estimate.confidence)))
}

/// The runs and the transitions, with their speed.
pub(in crate::cli) fn size(result: &StatisticalResult) -> String {
    let (answer, seconds) = (&result.answer, result.answer.elapsed.as_secs_f64());
    let speed = HumanCount((answer.runs as f64 / seconds) as u64);
    format!(
        "{}, {} transitions; {seconds:.3} s, {speed} runs a second",
        runs(answer.runs),
        HumanCount(answer.transitions)
    )
}

/// For each expression of `simulate`, its least and greatest value in all runs.
fn ranges(result: &StatisticalResult) -> Vec<String> {
    let mut extremes = vec![[f64::INFINITY, f64::NEG_INFINITY]; result.expressions.len()];
    for trajectory in &result.answer.trajectories {
        let [low, high] = &mut extremes[trajectory.expression];
        for &[_, value] in &trajectory.points {
            (*low, *high) = (low.min(value), high.max(value));
        }
    }
    let named = result.expressions.iter().zip(extremes).filter(|(_, [low, high])| low <= high);
    named
        .map(|(name, [low, high])| match low == high {
            true => format!("`{name}` stays at {}", number(low)),
            false => format!("`{name}` ranges from {} to {}", number(low), number(high)),
        })
        .collect()
}

pub(in crate::cli) fn runs(count: u64) -> String {
    format!("{} {}", HumanCount(count), if count == 1 { "run" } else { "runs" })
}
