//! The statistical procedures, on runs that are drawn from known distributions.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use timedart_network::{
    Condition, Extreme, Limits, Observed, Question, Random, RealExpr, RunBound, RunProperty, Side,
    StatisticalQuery, Stopped,
};
use timedart_parser::Span;
use timedart_smc::{
    Check, Conclusion, Observation, RunOutcome, RunSource, Setting, Settings, StatisticalAnswer,
};

/// Computes each outcome from the run's number.
struct Scripted<F>(F);

impl<F: Fn(u64) -> Observation + Send + Sync> RunSource for Scripted<F> {
    fn runs(&self, numbers: Range<u64>, _: &AtomicBool) -> Vec<RunOutcome> {
        numbers.map(|run| RunOutcome { transitions: 1, observation: self.0(run) }).collect()
    }
}

fn uniform(seed: u64, run: u64) -> f64 {
    Random::seeded(seed << 32 | run).uniform()
}

fn truth(holds: bool) -> Observation {
    if holds { Observation::Satisfied(1.0) } else { Observation::Violated }
}

fn property() -> RunProperty {
    RunProperty::Eventually(RunBound::Time(1.0), Condition::TRUE)
}

fn ask(question: Question, runs: Option<u64>, sources: Vec<&dyn RunSource>) -> StatisticalAnswer {
    let query = StatisticalQuery { question, runs };
    let sources = sources.into_iter().map(|source| Arc::new(source) as _).collect();
    let answer = Check::new(&query, &Settings::default(), sources, Limits::default()).answer();
    let mut answer = answer.unwrap();
    answer.elapsed = Duration::ZERO;
    answer
}

/// With 95% confidence, 200 seeds miss 10 times on average, and over 20 times once in 900.
const SEEDS: u64 = 200;
const MOST_MISSES: usize = 20;

#[test]
fn intervals_of_probabilities_cover_the_truth() {
    for probability in [0.02, 0.3, 0.9] {
        let misses = (0..SEEDS).filter(|&seed| {
            let source = Scripted(|run| truth(uniform(seed, run) < probability));
            let it = ask(Question::Probability(property()), None, vec![&source]).estimate.unwrap();
            assert!(it.mean - it.low <= 0.05 && it.high - it.mean <= 0.05);
            !(it.low..=it.high).contains(&probability)
        });
        assert!(misses.count() <= MOST_MISSES, "{probability}");
    }
}

#[test]
fn intervals_of_means_cover_the_truth_and_are_no_wider_than_that_needs() {
    let observed = Observed {
        value: RealExpr::Constant(0.0),
        span: Span { start: 0, end: 0 },
        position: 0,
        process: None,
    };
    let question = Question::Expectation(RunBound::Time(1.0), Extreme::Max, observed);
    for runs in [Some(20), None] {
        let misses = (0..SEEDS).filter(|&seed| {
            let source = Scripted(|run| Observation::Value(10.0 * uniform(seed, run)));
            let estimate = ask(question.clone(), runs, vec![&source]).estimate.unwrap();
            !(estimate.low..=estimate.high).contains(&5.0)
        });
        assert!((2..=MOST_MISSES).contains(&misses.count()), "{runs:?}");
    }
}

#[test]
fn tests_err_no_more_often_than_allowed_at_the_edge_of_indifference() {
    for (side, probability, holds) in
        [(Side::AtLeast, 0.11, true), (Side::AtLeast, 0.09, false), (Side::AtMost, 0.09, true)]
    {
        let errors = (0..SEEDS).filter(|&seed| {
            let source = Scripted(|run| truth(uniform(seed, run) < probability));
            let answer = ask(Question::Hypothesis(property(), side, 0.1), None, vec![&source]);
            answer.conclusion != Conclusion::Decided { holds, confidence: 0.95 }
        });
        assert!(errors.count() <= MOST_MISSES, "{side:?} {probability}");
    }
}

#[test]
fn thresholds_of_zero_and_one() {
    let decide = |side, threshold, succeeds: fn(u64) -> bool| {
        let source = Scripted(|run| truth(succeeds(run)));
        let answer = ask(Question::Hypothesis(property(), side, threshold), None, vec![&source]);
        matches!(answer.conclusion, Conclusion::Decided { holds: true, .. })
    };
    assert!(decide(Side::AtLeast, 0.0, |_| false) && decide(Side::AtMost, 1.0, |_| true));
    assert!(decide(Side::AtLeast, 1.0, |_| true) && !decide(Side::AtLeast, 1.0, |run| run != 50));
    assert!(decide(Side::AtLeast, 0.995, |run| run != 50));
}

#[test]
fn comparisons() {
    let compare = |side, probabilities: [f64; 2], runs| {
        let source = Scripted(|run| truth(uniform(1, run) < probabilities[run as usize % 2]));
        ask(Question::Comparison(property(), side, property()), runs, vec![&source]).conclusion
    };
    let decided = |holds| Conclusion::Decided { holds, confidence: 0.95 };
    assert_eq!(compare(Side::AtLeast, [0.6, 0.4], None), decided(true));
    assert_eq!(compare(Side::AtLeast, [0.4, 0.6], None), decided(false));
    assert_eq!(compare(Side::AtMost, [0.4, 0.6], None), decided(true));
    assert_eq!(compare(Side::AtLeast, [1.0, 1.0], None), Conclusion::Indifferent);
    assert_eq!(compare(Side::AtLeast, [0.6, 0.4], Some(3)), Conclusion::Undecided);
}

#[test]
fn the_answer_does_not_depend_on_the_sources() {
    struct Lost;
    impl RunSource for Lost {
        fn runs(&self, _: Range<u64>, _: &AtomicBool) -> Vec<RunOutcome> {
            Vec::new()
        }
    }
    let source = Scripted(|run| match run {
        1000.. => Observation::Failed,
        _ => truth(uniform(7, run) < 0.5),
    });
    let answer = |runs, sources| ask(Question::Probability(property()), runs, sources);
    let alone = answer(None, vec![&source]);
    assert_eq!(alone.conclusion, Conclusion::Complete);
    assert_eq!(answer(None, vec![&source; 5]), alone);
    assert_eq!(answer(None, vec![&Lost, &source, &Lost]), alone);
    let failed = answer(Some(5000), vec![&source; 3]);
    assert_eq!((failed.conclusion, failed.estimate), (Conclusion::Failed(1000), None));
}

#[test]
fn an_interrupt_gives_the_estimate_so_far() {
    let interrupt = Arc::new(AtomicBool::new(false));
    let source = Scripted(|run| {
        interrupt.fetch_or(run == 500, Ordering::Relaxed);
        truth(run % 2 == 0)
    });
    let mut settings = Settings::default();
    settings.set(Setting::Epsilon, 1e-6).unwrap();
    let query = StatisticalQuery { question: Question::Probability(property()), runs: None };
    let limits = Limits { interrupt: Some(interrupt.clone()), ..Limits::default() };
    let answer = Check::new(&query, &settings, vec![Arc::new(source)], limits).answer().unwrap();
    assert_eq!(answer.conclusion, Conclusion::Stopped(Stopped::Interrupt));
    let estimate = answer.estimate.unwrap();
    assert!(estimate.runs >= 100 && estimate.low < 0.5 && 0.5 < estimate.high);
}
