//! The answer to a query that stays undecided because the model has stopwatches.

use timedart_checker::{ExtremumBounds, StopwatchUncertainty};
use timedart_network::Query;

use crate::{Answer, Approximation, Extent, Measurement, ProvedBound, Reason, Verdict};

/// Builds that answer. An exploration has no `query`. `measure` pairs the results of a `sup` or
/// `inf` query with the text of its expressions.
pub(crate) fn unsettled(
    formula: &str,
    query: Option<&Query>,
    unsettled: &StopwatchUncertainty,
    measure: impl Fn(Vec<Extent>) -> Vec<Measurement>,
) -> Answer {
    let unknown = |known: &str| Answer::because(formula, Reason::Stopwatches(known.to_owned()));
    match unsettled {
        StopwatchUncertainty::Path => {
            let verdict = match query {
                Some(Query::Invariantly(_) | Query::Eventually(_) | Query::LeadsTo(..)) => {
                    Verdict::Violated
                }
                _ => Verdict::Satisfied,
            };
            let approximation = Some(Approximation { verdict, bounds: Vec::new() });
            Answer {
                approximation,
                ..unknown("an approximate path exists but no real run was found")
            }
        }
        StopwatchUncertainty::Fault => {
            unknown("an approximate path to a run-time error exists but no real run was found")
        }
        StopwatchUncertainty::Extremes(brackets) => {
            let proved = measure(brackets.iter().map(|it| it.proved.clone()).collect());
            let each: Vec<_> = proved
                .iter()
                .zip(brackets)
                .map(|(it, bracket)| describe_bounds(it, bracket))
                .collect();
            let bound = |(proved, bracket): (_, &ExtremumBounds)| ProvedBound {
                proved,
                attained: bracket.attained,
            };
            let bounds = proved.into_iter().zip(brackets).map(bound).collect();
            let approximation = Some(Approximation { verdict: Verdict::Satisfied, bounds });
            Answer { approximation, ..unknown(&each.join("; ")) }
        }
        StopwatchUncertainty::Locations(range) => unknown(&format!(
            "the reachable locations are known only to number from {} to {}",
            range.start(),
            range.end()
        )),
        StopwatchUncertainty::Coverage => {
            unknown("zones allow more than the runs that were found, so that part is undecided")
        }
        StopwatchUncertainty::Unsupported(what) => {
            let text = format!("{what} are not supported in a model with stopwatches");
            Answer::because(formula, Reason::Unsupported(text))
        }
    }
}

fn describe_bounds(proved: &Measurement, bracket: &ExtremumBounds) -> String {
    let bound = match bracket.proved {
        _ if bracket.is_exact() => return format!("`{proved}` is exact"),
        Extent::Unbounded => format!("no bound on `{}` is proved", proved.expression),
        _ => format!("`{proved}` is proved"),
    };
    match bracket.attained {
        Some(value) => format!("{bound}, and the best run found reaches {value}"),
        None => format!("{bound}, and no run was found"),
    }
}
