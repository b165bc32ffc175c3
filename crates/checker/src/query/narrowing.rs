//! Turns the over-approximate answer that zones give to `sup`, `inf` or `bounds` into an exact one, by
//! asking which values of the expression are reachable.

use std::collections::BTreeSet;

use timedart_network::{Measure, Relation};

use crate::answer::{End, Extent, ExtremumBounds, Failure, Interval};

/// How much work one reachability question gets.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum SearchEffort {
    /// The question gets as much work as a query of its own would.
    Full,
    /// The question gets only a fraction of that work, since it is one of the many steps of a
    /// binary search.
    Reduced,
}

/// Tells whether a state is reachable in which the query's predicate holds, and its expression has all
/// of these relations to a value. `Ok(true)` rests on a run, and `Ok(false)` on a proof.
pub(super) trait ReachabilityTest:
    AsyncFn(&[Relation], i64, SearchEffort) -> Result<bool, Failure>
{
}

impl<F: AsyncFn(&[Relation], i64, SearchEffort) -> Result<bool, Failure>> ReachabilityTest for F {}

/// The search for a supremum. An infimum is the supremum of the negated values.
struct ExtremumSearch<T> {
    reaches: T,
    /// 1 for a supremum, and -1 for an infimum.
    sign: i64,
    bounds: ExtremumBounds,
}

/// Looks for the best value that a run attains, and for a proof that no run exceeds it. `proved` is the
/// bound that zones give. If they give none, no value beyond `farthest` is tried.
pub(super) async fn narrow_extremum(
    measure: Measure,
    proved: &Extent,
    farthest: i64,
    reaches: impl ReachabilityTest,
) -> ExtremumBounds {
    let sign = if measure == Measure::Inf { -1 } else { 1 };
    let bounds = ExtremumBounds { proved: proved.clone(), attained: None };
    let mut search = ExtremumSearch { reaches, sign, bounds };
    match *proved {
        Extent::Bound(End { value, strict }) => {
            let is_attained = !strict && search.attains(sign * value, SearchEffort::Full).await;
            if !is_attained && search.reaches_predicate().await {
                search.descend_from(sign * value).await;
            }
        }
        Extent::Unbounded => {
            if search.reaches_predicate().await {
                search.ascend_to(farthest).await;
            }
        }
        Extent::Empty | Extent::Intervals(_) => {}
    }
    search.bounds
}

/// Of the values that zones allow for an integer expression, those that it has in some real run.
pub(super) async fn taken_values(
    candidates: &[Interval],
    reaches: impl ReachabilityTest,
) -> Result<BTreeSet<i32>, Failure> {
    let mut taken = BTreeSet::new();
    for Interval { low, high } in candidates {
        for value in low.value..=high.unwrap_or(*low).value {
            if reaches(&[Relation::LessEqual, Relation::GreaterEqual], value, SearchEffort::Full)
                .await?
            {
                taken.insert(value as i32);
            }
        }
    }
    Ok(taken)
}

impl<T: ReachabilityTest> ExtremumSearch<T> {
    /// Whether a run is found that reaches the query's predicate. If there is proved to be none,
    /// the result is set to say that the expression has no value.
    async fn reaches_predicate(&mut self) -> bool {
        let answer = (self.reaches)(&[], 0, SearchEffort::Full).await;
        if answer == Ok(false) {
            self.bounds.proved = Extent::Empty;
        }
        answer == Ok(true)
    }

    /// Looks for the supremum by trying ever larger values from zero on, up to a limit. Starting
    /// high would be costly, since for a value far beyond the supremum zones unroll a loop into
    /// long spurious paths.
    async fn ascend_to(&mut self, limit: i64) {
        if !self.attains(0, SearchEffort::Reduced).await {
            return self.descend_from(0).await;
        }
        let mut best = 0;
        while best + 1 < limit {
            let next = (4 * best).clamp(1, limit - 1);
            if !self.attains(next, SearchEffort::Reduced).await {
                return self.bisect(best, next).await;
            }
            best = next;
        }
        self.bisect(best, limit).await;
    }

    /// Looks for the supremum by trying ever smaller values below `start`, which no run is known to
    /// attain.
    async fn descend_from(&mut self, start: i64) {
        // The bound from zones is usually close to the true supremum, so the first steps down are
        // small.
        let mut missed = start;
        let mut step = 1;
        while !self.attains(start - step, SearchEffort::Reduced).await {
            missed = start - step;
            step *= 4;
            if step > start.abs() + (1 << 32) {
                return;
            }
        }
        self.bisect(start - step, missed).await;
    }

    /// Finds the best value between one that is attained and one that is not, and tries to refute all
    /// values beyond it.
    async fn bisect(&mut self, mut best: i64, mut missed: i64) {
        while best + 1 < missed {
            let middle = best.midpoint(missed);
            if self.attains(middle, SearchEffort::Reduced).await {
                best = middle
            } else {
                missed = middle
            }
        }
        let beyond = if self.sign > 0 { Relation::Greater } else { Relation::Less };
        if (self.reaches)(&[beyond], self.sign * best, SearchEffort::Full).await == Ok(false) {
            self.bounds.proved = Extent::Bound(End { value: self.sign * best, strict: false });
        }
    }

    /// Whether a run is found in which the expression is at least `value`. The answer raises the
    /// attained bound or lowers the proved one, so `value` must lie between those two.
    async fn attains(&mut self, value: i64, effort: SearchEffort) -> bool {
        let relation = if self.sign > 0 { Relation::GreaterEqual } else { Relation::LessEqual };
        let value = self.sign * value;
        let answer = (self.reaches)(&[relation], value, effort).await;
        match answer {
            Ok(true) => self.bounds.attained = Some(value),
            Ok(false) => self.bounds.proved = Extent::Bound(End { value, strict: true }),
            Err(_) => {}
        }
        answer == Ok(true)
    }
}
