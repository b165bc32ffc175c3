//! Wald's sequential probability ratio test, and the comparison of two probabilities by it.

use crate::{Conclusion, Setting, Settings};

/// Two sides of a comparison count as equal if their runs agree with this probability.
const AGREEMENT: f64 = 0.99;

/// Half the region of indifference of the test for that.
const AGREEMENT_DELTA: f64 = 0.005;

/// Tests whether a probability is at least `high`, against its being at most `low`.
#[derive(Clone, Copy, Debug)]
pub(super) struct RatioTest {
    /// The logarithm of the likelihood ratio of the samples so far. Successes lower it.
    ratio: f64,
    on_success: f64,
    on_failure: f64,
    alpha: f64,
    beta: f64,
}

/// Tests whether the first of two properties is the more probable, from pairs of independent runs.
#[derive(Clone, Copy, Debug)]
pub(super) struct PairTest {
    /// Over the pairs that disagree: whether it is the first run that succeeds.
    first_wins: RatioTest,
    /// Over all pairs: whether they agree. It is dropped once that is rejected.
    agreement: Option<RatioTest>,
}

impl RatioTest {
    /// The test of `probability >= threshold`.
    pub(super) fn at_least(threshold: f64, settings: &Settings) -> Self {
        // If the region of indifference reached 0 or 1, a single run could decide against a claim
        // that holds. So it then ends halfway there.
        let low = threshold - settings.get(Setting::LowerDelta);
        let high = threshold + settings.get(Setting::UpperDelta);
        let low = if low > 0.0 { low } else { threshold / 2.0 };
        let high = if high < 1.0 { high } else { f64::midpoint(threshold, 1.0) };
        let test = RatioTest::between(low, high, settings);
        // Every probability is at least 0.
        if threshold <= 0.0 { RatioTest { ratio: f64::NEG_INFINITY, ..test } } else { test }
    }

    fn between(low: f64, high: f64, settings: &Settings) -> Self {
        RatioTest {
            ratio: 0.0,
            on_success: (low / high).ln(),
            on_failure: ((1.0 - low) / (1.0 - high)).ln(),
            alpha: settings.get(Setting::Alpha),
            beta: settings.get(Setting::Beta),
        }
    }

    /// Takes a sample, and gives the decision if there is one now.
    pub(super) fn add(&mut self, success: bool) -> Option<Conclusion> {
        let RatioTest { alpha, beta, .. } = *self;
        self.ratio += if success { self.on_success } else { self.on_failure };
        if self.ratio <= (beta / (1.0 - alpha)).ln() {
            Some(Conclusion::Decided { holds: true, confidence: 1.0 - beta })
        } else if self.ratio >= ((1.0 - beta) / alpha).ln() {
            Some(Conclusion::Decided { holds: false, confidence: 1.0 - alpha })
        } else {
            None
        }
    }
}

impl PairTest {
    pub(super) fn new(settings: &Settings) -> Self {
        let probability = |odds| settings.get(odds) / (1.0 + settings.get(odds));
        let (low, high) = (probability(Setting::LowerRatio), probability(Setting::UpperRatio));
        let agreement =
            RatioTest::between(AGREEMENT - AGREEMENT_DELTA, AGREEMENT + AGREEMENT_DELTA, settings);
        PairTest { first_wins: RatioTest::between(low, high, settings), agreement: Some(agreement) }
    }

    /// Takes a pair of samples, and gives the decision if there is one now.
    pub(super) fn add(&mut self, first: bool, second: bool) -> Option<Conclusion> {
        match self.agreement.as_mut().and_then(|test| test.add(first == second)) {
            Some(Conclusion::Decided { holds: true, .. }) => return Some(Conclusion::Indifferent),
            Some(_) => self.agreement = None,
            None => {}
        }
        if first == second { None } else { self.first_wins.add(first) }
    }
}
