//! A network with some queries, and what the oracle demands of each answer.

use std::cell::OnceCell;

use timedart_checker::{
    Answer, End, Engine, Extent, Failure, Options, Outcome, Search, TraceKind, Witness,
};
use timedart_network::{Condition, Measure, Network, Quantity, Query, Trace, replay};
use timedart_oracle::{Distance, Extremum, Oracle};

use crate::checker;

/// The oracle measures clocks this far.
const CAP: u32 = 7;

pub(crate) struct Case<'c> {
    pub(crate) network: &'c Network,
    pub(crate) queries: &'c [Query],
    pub(crate) oracle: Oracle<'c>,
    formulas: &'c [String],
    about: String,
    /// The same queries on the oracle's network, whose times are smaller by the factor `scale`.
    asked: &'c [Query],
    scale: i64,
    /// The time since the start, if the oracle's network has such a clock.
    elapsed: Option<&'c Quantity>,
    known: Vec<Known>,
}

/// What has been worked out for one query.
#[derive(Clone, Default)]
struct Known {
    verdict: OnceCell<Option<bool>>,
    fewest: OnceCell<Option<Distance>>,
    earliest: OnceCell<Option<Extremum>>,
    /// The first values that an engine gave. The oracle tells only their ends.
    extent: OnceCell<Extent>,
}

impl<'c> Case<'c> {
    pub(crate) fn new(
        network: &'c Network,
        queries: &'c [Query],
        formulas: &'c [String],
        about: String,
        oracle: Oracle<'c>,
    ) -> Self {
        let (known, asked) = (vec![Known::default(); queries.len()], queries);
        Case { network, queries, oracle, formulas, about, asked, scale: 1, elapsed: None, known }
    }

    /// The same where the oracle has a network of its own. `elapsed` measures the time in that.
    pub(crate) fn judged_by(
        self,
        asked: &'c [Query],
        scale: u32,
        elapsed: Option<&'c Query>,
    ) -> Self {
        let elapsed = elapsed.map(|query| measured(query).2);
        Case { asked, scale: scale.into(), elapsed, ..self }
    }

    /// Asks all queries in one call, so that they share searches, and checks the answers.
    pub(crate) fn ask_together(&self, options: &Options) -> Vec<Answer> {
        self.checked(checker(self.network, options).answers(self.queries), options)
    }

    /// Asks each query alone, so that no other holds a reduction back, and checks the answers.
    pub(crate) fn ask_each(&self, options: &Options) -> Vec<Answer> {
        let checker = checker(self.network, options);
        self.checked(self.queries.chunks(1).flat_map(|it| checker.answers(it)).collect(), options)
    }

    /// Whether a run shows the oracle's verdict on a query, if the oracle has one.
    pub(crate) fn has_run(&self, index: usize) -> Option<bool> {
        let query = &self.asked[index];
        let verdict = self.known[index].verdict.get_or_init(|| self.oracle.satisfies(query));
        verdict.map(|satisfied| satisfied == is_existential(query))
    }

    fn checked(&self, answers: Vec<Answer>, options: &Options) -> Vec<Answer> {
        assert_eq!(answers.len(), self.queries.len());
        for (index, answer) in answers.iter().enumerate() {
            if let Err(complaint) = self.check(index, answer, options) {
                let Options { engine, order, search, reduce, trace, threads, .. } = options;
                panic!(
                    "{complaint}\n{}: {:?}\n{engine:?}, {order:?}, {search:?}, {reduce:?}, \
                     {trace:?}, {threads:?}\n{}",
                    self.formulas[index], answer.outcome, self.about
                );
            }
        }
        answers
    }

    fn check(&self, index: usize, answer: &Answer, options: &Options) -> Result<(), String> {
        let query = &self.queries[index];
        match &answer.outcome {
            Ok(Outcome::Measured(extents)) => self.check_extent(index, &extents[0]),
            Ok(outcome) if (*outcome == Outcome::Satisfied) == is_existential(query) => {
                require(self.has_run(index) != Some(false), "the oracle has no such run")?;
                match (&answer.witness, options.trace) {
                    (Some(Ok(witness)), Some(kind)) => self.check_run(index, witness, kind),
                    // The search for the run may meet an error that the first one did not.
                    (Some(Err(Failure::Fault(_))), _) if self.oracle.reaches_fault() => Ok(()),
                    (None, None) => Ok(()),
                    (other, _) => Err(format!("its run is {other:?}")),
                }
            }
            Ok(_) => {
                // A search for a maximal path from the start sees only the states on its way.
                let sees_all = !matches!(query, Query::PotentiallyAlways(_) | Query::Eventually(_));
                require(!(sees_all && self.oracle.reaches_fault()), "an error is lost")?;
                require(self.has_run(index) != Some(true), "the oracle has a run")?;
                require(answer.statistics.strategy == Search::Exhaustive, "that is no proof")?;
                require(answer.witness.is_none(), "a proof has no run")
            }
            Err(Failure::Fault(_)) => {
                require(self.oracle.reaches_fault(), "the oracle reaches no error")?;
                match &answer.witness {
                    Some(Ok(witness)) => self.replayed(witness).map(drop),
                    other => Err(format!("the run to the error is {other:?}")),
                }
            }
            Err(Failure::Inexact(_)) => require(
                !matches!(options.engine, Engine::Auto | Engine::Zones),
                "only an integer engine that was asked for may pass",
            ),
            Err(Failure::NotFound(_)) => require(
                matches!(options.search, Search::Random | Search::Guided),
                "only a search that cannot prove may give up",
            ),
            Err(Failure::EndlessIntervals(_)) => Ok(()),
            Err(_) => Err("there is no answer".into()),
        }
    }

    fn replayed(&self, Witness { run, claim }: &Witness) -> Result<Trace, String> {
        replay(self.network, run, claim).map_err(|error| format!("{error}: {run:?}"))
    }

    fn check_run(&self, index: usize, witness: &Witness, kind: TraceKind) -> Result<(), String> {
        let (trace, known) = (self.replayed(witness)?, &self.known[index]);
        let target = match &self.asked[index] {
            Query::Possibly(target) => target.clone(),
            Query::Invariantly(safe) => safe.negated(),
            _ => return Ok(()),
        };
        match kind {
            TraceKind::Some => Ok(()),
            TraceKind::Shortest => {
                let fewest = known.fewest.get_or_init(|| self.oracle.fewest_actions(&target));
                let steps = trace.steps.len();
                let is_right = fewest.is_none_or(|fewest| fewest == Distance::Actions(steps));
                require(is_right, &format!("it has {steps} steps, and the oracle {fewest:?}"))
            }
            TraceKind::Fastest => {
                let elapsed = self.elapsed.expect("a case with a clock for the time");
                let ask = || self.oracle.extremum(Measure::Inf, &target, elapsed, CAP);
                let (earliest, taken) =
                    (*known.earliest.get_or_init(ask), trace.duration().to_f64());
                let time = |units: i64| units as f64;
                let is_right = match earliest {
                    None => true,
                    Some(Extremum::NoState) => false,
                    Some(Extremum::BeyondCap) => taken > time(i64::from(CAP) * self.scale),
                    Some(Extremum::Bound { value, strict }) => {
                        let least = i64::from(value) * self.scale;
                        match strict {
                            true => time(least) < taken && taken < time(least + 1),
                            false => taken == time(least),
                        }
                    }
                };
                require(is_right, &format!("it takes {taken}, and the oracle {earliest:?}"))
            }
        }
    }

    fn check_extent(&self, index: usize, extent: &Extent) -> Result<(), String> {
        let (measure, when, quantity) = measured(&self.asked[index]);
        let is_clock = matches!(quantity, Quantity::Clock(_));
        if self.oracle.reaches_fault() {
            let least = Extent::Bound(End { value: 0, strict: false });
            let is_extreme = measure == Measure::Inf && *extent == least;
            return require(is_clock && is_extreme, "an error is lost");
        }
        if let Some(first) = self.known[index].extent.get() {
            return require(first == extent, &format!("another search gave {first:?}"));
        }
        let ask = |measure| self.oracle.extremum(measure, when, quantity, CAP);
        let ends = match self.known[index].extent.get_or_init(|| extent.clone()) {
            Extent::Empty => {
                let is_empty = matches!(ask(Measure::Inf), None | Some(Extremum::NoState));
                return require(is_empty, "the oracle has such a state");
            }
            Extent::Unbounded => vec![(Measure::Sup, None)],
            Extent::Bound(end) => vec![(measure, Some(*end))],
            Extent::Intervals(all) => {
                vec![(Measure::Inf, Some(all[0].low)), (Measure::Sup, all[all.len() - 1].high)]
            }
        };
        let scale = if is_clock { self.scale } else { 1 };
        ends.into_iter().try_for_each(|(measure, end)| {
            let expected = ask(measure);
            let is_right = match expected {
                None => true,
                Some(Extremum::NoState) => false,
                Some(Extremum::BeyondCap) => end.is_none_or(|it| it.value >= scale * CAP as i64),
                Some(Extremum::Bound { value, strict }) => {
                    end == Some(End { value: scale * i64::from(value), strict })
                }
            };
            require(is_right, &format!("the oracle's {measure:?} is {expected:?}"))
        })
    }
}

fn require(holds: bool, complaint: &str) -> Result<(), String> {
    if holds { Ok(()) } else { Err(complaint.to_owned()) }
}

fn is_existential(query: &Query) -> bool {
    matches!(query, Query::Possibly(_) | Query::PotentiallyAlways(_))
}

fn measured(query: &Query) -> (Measure, &Condition, &Quantity) {
    let Query::Measure(measure, when, list) = query else { panic!("{query:?} measures nothing") };
    (*measure, when, &list[0].quantity)
}
