//! A statistical answer as the page presents it.

use timedart_export::{
    PageDistribution, PageEstimate, PageSamples, PageStatistics, PageTrajectory,
};

use super::plain_text::plain_text;
use crate::cli::numbers::percent;
use crate::cli::text;
use crate::{Conclusion, Estimate, Model, QuestionKind, SampledRun, StatisticalResult};

/// The most steps of a run that are shown. Each query has a run, and the page must stay small.
const MOST_STEPS: usize = 200;

pub(super) fn statistics<'a>(model: &Model, result: &'a StatisticalResult) -> PageStatistics<'a> {
    let answer = &result.answer;
    let outcome = match answer.conclusion {
        Conclusion::Complete if result.kind == QuestionKind::Simulation => "simulated",
        Conclusion::Complete => "estimated",
        Conclusion::Decided { holds: true, .. } => "accepted",
        Conclusion::Decided { holds: false, .. } => "rejected",
        _ => "",
    };
    let estimates = match (answer.estimate, answer.compared) {
        (Some(left), Some(right)) => vec![estimate("left", left), estimate("right", right)],
        (Some(only), None) => vec![estimate("", only)],
        (None, _) => Vec::new(),
    };
    let trajectories = answer.trajectories.iter().map(|it| PageTrajectory {
        expression: it.expression,
        run: it.run,
        instance: it.instance,
        thinned: it.thinned,
        points: &it.points,
    });
    let samples = PageSamples {
        axis: &result.axis,
        expressions: &result.expressions,
        trajectories: trajectories.collect(),
        distribution: distribution(result),
    };
    let run = result.run.as_ref().map(|run| run_text(model, run)).unwrap_or_default();
    PageStatistics { outcome, estimates, samples, run }
}

fn estimate(name: &'static str, estimate: Estimate) -> PageEstimate {
    let Estimate { mean, low, high, confidence, successes, .. } = estimate;
    let (is_probability, confidence) = (successes.is_some(), percent(confidence));
    PageEstimate { name, is_probability, mean, low, high, confidence }
}

fn distribution(result: &StatisticalResult) -> Option<PageDistribution<'_>> {
    let histogram = result.answer.histogram.as_ref()?;
    let quantity = match (result.kind, &result.expressions[..]) {
        (QuestionKind::Minimum, [expression]) => format!("min: {expression}"),
        (QuestionKind::Maximum, [expression]) => format!("max: {expression}"),
        _ => format!("{} until a run succeeds", result.axis),
    };
    Some(PageDistribution {
        quantity,
        low: histogram.low,
        mean: histogram.mean,
        bar_width: histogram.bar_width,
        counts: &histogram.counts,
        cumulative: &histogram.cumulative,
    })
}

fn run_text(model: &Model, run: &SampledRun) -> String {
    let skipped = run.steps.len().saturating_sub(MOST_STEPS);
    let ending = SampledRun {
        number: run.number,
        initial: run.initial.clone(),
        omitted: run.omitted + skipped as u64,
        steps: run.steps[skipped..].to_vec(),
        last: run.last.clone(),
    };
    plain_text(|take| text::sampled_run(model, &ending, take))
}
