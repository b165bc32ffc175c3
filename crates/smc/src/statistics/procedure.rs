//! For each kind of query: what is kept of a run's outcome, and when there have been enough runs.

use std::time::Duration;

use timedart_network::{Extreme, Question, Side, StatisticalQuery, Stopped};

use super::histogram::SampleCounts;
use super::proportion::{PrecisionTest, Proportion};
use super::sequential::{PairTest, RatioTest};
use crate::{
    Conclusion, Estimate, Observation, Progress, RunOutcome, Series, Setting, Settings,
    StatisticalAnswer, Trajectory,
};

/// An expected value with no given number of runs is tested for precision after this many runs, and
/// after each multiple of that.
const RUNS_BETWEEN_TESTS: u64 = 100;

/// The statistical procedure of one query. It must be given the outcomes in order of run number.
#[derive(Debug)]
pub(crate) struct StatisticalProcedure {
    rule: StoppingRule,
    settings: Settings,
    /// The most runs that may be made.
    planned: Option<u64>,
    /// The most bytes that trajectories may take.
    memory: Option<usize>,
    runs: u64,
    transitions: u64,
    /// The runs that satisfy the formula: in a comparison, its left side.
    successes: Proportion,
    samples: SampleCounts,
    trajectories: Vec<Trajectory>,
    trajectory_bytes: usize,
    example: Option<u64>,
}

#[derive(Debug)]
enum StoppingRule {
    Probability(PrecisionTest),
    /// `Pr(p) <= θ` is tested as `Pr(not p) >= 1 - θ`.
    Hypothesis(RatioTest, Side),
    /// Runs with even numbers are of the left side, and each is paired with the next.
    Comparison {
        test: PairTest,
        side: Side,
        left_succeeded: bool,
        right: Proportion,
    },
    Expectation {
        extreme: Extreme,
        most_extreme: Option<f64>,
    },
    Simulation,
    FilteredSimulation {
        wanted: Option<u64>,
    },
}

impl StatisticalProcedure {
    pub(crate) fn new(
        query: &StatisticalQuery,
        settings: &Settings,
        memory: Option<usize>,
    ) -> Self {
        let mut planned = settings.run_count(query.runs);
        let rule = match query.question {
            Question::Probability(_) => StoppingRule::Probability(PrecisionTest::new(
                settings.get(Setting::Alpha),
                settings.get(Setting::Epsilon),
            )),
            Question::Hypothesis(_, side, threshold) => {
                let least = if side == Side::AtLeast { threshold } else { 1.0 - threshold };
                StoppingRule::Hypothesis(RatioTest::at_least(least, settings), side)
            }
            Question::Comparison(_, side, _) => {
                planned = planned.map(|each| each.saturating_mul(2));
                let (test, right) = (PairTest::new(settings), Proportion::default());
                StoppingRule::Comparison { test, side, left_succeeded: false, right }
            }
            Question::Expectation(_, extreme, _) => {
                StoppingRule::Expectation { extreme, most_extreme: None }
            }
            Question::Simulation(_, _, ref filter) => {
                planned = planned.or(Some(1));
                match filter {
                    Some(filter) => StoppingRule::FilteredSimulation { wanted: filter.wanted },
                    None => StoppingRule::Simulation,
                }
            }
        };
        StatisticalProcedure {
            rule,
            settings: settings.clone(),
            planned,
            memory,
            runs: 0,
            transitions: 0,
            successes: Proportion::default(),
            samples: SampleCounts::new(),
            trajectories: Vec::new(),
            trajectory_bytes: 0,
            example: None,
        }
    }

    /// The most runs that the procedure will take, if there is such a number.
    pub(crate) fn planned(&self) -> Option<u64> {
        self.planned
    }

    /// Takes the outcome of the next run, and gives the conclusion if no more runs are needed.
    pub(crate) fn add(&mut self, outcome: RunOutcome) -> Option<Conclusion> {
        let conclusion = match outcome.observation {
            Observation::Failed => return Some(Conclusion::Failed(self.runs)),
            Observation::OutOfMemory => return Some(Conclusion::Stopped(Stopped::Memory)),
            Observation::Satisfied(at) => self.add_truth(Some(at)),
            Observation::Violated => self.add_truth(None),
            Observation::Value(value) => self.add_value(value),
            Observation::Series(series, end) => {
                if let Err(limit) = self.keep(series) {
                    return Some(Conclusion::Stopped(limit));
                }
                self.add_truth(Some(end))
            }
        };
        self.runs += 1;
        self.transitions += outcome.transitions;
        let at_the_end = match self.rule {
            StoppingRule::Hypothesis(..) | StoppingRule::Comparison { .. } => Conclusion::Undecided,
            _ => Conclusion::Complete,
        };
        conclusion.or((self.planned == Some(self.runs)).then_some(at_the_end))
    }

    /// `succeeded_at` is where on the bound's axis the run succeeded, if it did.
    fn add_truth(&mut self, succeeded_at: Option<f64>) -> Option<Conclusion> {
        let success = succeeded_at.is_some();
        if let StoppingRule::Comparison { test, side, left_succeeded, right } = &mut self.rule
            && self.runs % 2 == 1
        {
            right.add(success);
            return match side {
                Side::AtLeast => test.add(*left_succeeded, success),
                Side::AtMost => test.add(success, *left_succeeded),
            };
        }
        self.successes.add(success);
        if let Some(at) = succeeded_at {
            self.example.get_or_insert(self.runs);
            if at.is_finite() {
                self.samples.add(at);
            }
        }
        match &mut self.rule {
            StoppingRule::Probability(precision) => {
                let is_precise = self.planned.is_none() && precision.is_reached(self.successes);
                is_precise.then_some(Conclusion::Complete)
            }
            StoppingRule::Hypothesis(test, side) => test.add(success == (*side == Side::AtLeast)),
            StoppingRule::Comparison { left_succeeded, .. } => {
                *left_succeeded = success;
                None
            }
            StoppingRule::FilteredSimulation { wanted } => {
                (*wanted == Some(self.successes.successes)).then_some(Conclusion::Complete)
            }
            StoppingRule::Simulation | StoppingRule::Expectation { .. } => None,
        }
    }

    fn add_value(&mut self, value: f64) -> Option<Conclusion> {
        self.samples.add(value);
        if let StoppingRule::Expectation { extreme, most_extreme } = &mut self.rule
            && most_extreme
                .is_none_or(|old| if *extreme == Extreme::Max { value > old } else { value < old })
        {
            *most_extreme = Some(value);
            self.example = Some(self.runs);
        }
        let (mean, settings) = (self.samples.mean, &self.settings);
        let is_precise = self.planned.is_none()
            && mean.samples.is_multiple_of(RUNS_BETWEEN_TESTS)
            && mean.is_precise(settings.get(Setting::Alpha), settings.get(Setting::Epsilon));
        is_precise.then_some(Conclusion::Complete)
    }

    fn keep(&mut self, series: Vec<Series>) -> Result<(), Stopped> {
        let bytes = |it: &Series| size_of::<Trajectory>() + size_of_val(&it.points[..]);
        self.trajectory_bytes += series.iter().map(bytes).sum::<usize>();
        if self.memory.is_some_and(|most| self.trajectory_bytes > most) {
            return Err(Stopped::Memory);
        }
        let run = self.successes.successes;
        for Series { expression, instance, points, thinned } in series {
            self.trajectories.push(Trajectory { expression, instance, run, points, thinned });
        }
        Ok(())
    }

    fn estimate(&self) -> Option<Estimate> {
        let alpha = self.settings.get(Setting::Alpha);
        match self.rule {
            StoppingRule::Simulation => None,
            StoppingRule::Expectation { .. } => self.samples.mean.estimate(alpha),
            _ => self.successes.estimate(alpha),
        }
    }

    pub(crate) fn progress(&self) -> Progress {
        Progress { runs: self.runs, planned: self.planned, estimate: self.estimate() }
    }

    pub(crate) fn answer(self, conclusion: Conclusion, elapsed: Duration) -> StatisticalAnswer {
        // The runs before a failed one are a sample of the runs that do not fail, not of all runs.
        let is_valid = !matches!(conclusion, Conclusion::Failed(_));
        let estimate = self.estimate().filter(|_| is_valid);
        let compared = match self.rule {
            StoppingRule::Comparison { right, .. } if is_valid => {
                right.estimate(self.settings.get(Setting::Alpha))
            }
            _ => None,
        };
        StatisticalAnswer {
            conclusion,
            runs: self.runs,
            transitions: self.transitions,
            elapsed,
            estimate,
            compared,
            histogram: estimate.and_then(|it| self.samples.histogram(it.runs, &self.settings)),
            trajectories: if is_valid { self.trajectories } else { Vec::new() },
            example: self.example,
        }
    }
}
