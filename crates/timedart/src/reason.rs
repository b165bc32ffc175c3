//! Why an answer is neither satisfied nor violated, as data.

use std::fmt;

use timedart_checker::{Search, Statistics};
use timedart_network::Stopped;

/// Why an [`Answer`](crate::Answer) is neither satisfied nor violated. It displays as a sentence.
///
/// ```
/// use timedart::{Limit, Model, Options, Reason};
///
/// let mut model = Model::load("../../samples/fischer.xml")?;
/// let mut options = Options::default();
/// options.timeout = Some(std::time::Duration::ZERO);
/// let answer = model.verify("A[] not deadlock", &options)?;
/// let Some(Reason::Limit(reached)) = answer.cause else { panic!("there was no time") };
/// assert_eq!(reached.limit, Limit::Timeout);
/// # Ok::<(), timedart::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Reason {
    /// A limit ended the work.
    Limit(Box<LimitReached>),
    /// Random walks or guided search ran alone and found no run, which proves nothing.
    NoRunFound(Search),
    /// Random walks or guided search were asked for alone, and do not take this kind of query.
    UnsuitedSearch(Search),
    /// An engine in integer time was asked for, and cannot be sure of the answer. The text says why.
    NeedsDenseTime(String),
    /// With stopwatches zones over-approximate, and no real run has confirmed what they found. The
    /// text says what is known.
    Stopwatches(String),
    /// This expression of a `bounds` query is unbounded, so its intervals may never end.
    EndlessIntervals(String),
    /// The two sides of a comparison of probabilities nearly always agree.
    Indifferent,
    /// A statistical test has used the number of runs that it was given, and has not come to a decision.
    TooFewRuns,
    /// The query or the model uses something that timedart does not answer. The text says what.
    Unsupported(String),
    /// The query does not compile. The text is its first error.
    FaultyQuery(String),
    /// The model or the query made this run-time error.
    RuntimeError(String),
    /// A process of a cluster was lost or interrupted. The text says which.
    ClusterFailure(String),
    /// One of timedart's checks of its own work has failed. The text says which.
    Bug(String),
}

/// A limit, and how far the work had come when it struck.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct LimitReached {
    /// The limit that was reached.
    pub limit: Limit,
    /// What was being done when the limit was reached.
    pub stage: Stage,
    /// The work that a search had done.
    pub search: Option<Statistics>,
    /// The variables that took the most values in that search, the most first.
    pub widest_variables: Vec<ValueCount>,
    /// The long evaluation that was running when the time ran out, if one was.
    pub unfinished_evaluation: Option<UnfinishedEvaluation>,
    /// Whether random walks or guided search took part, so that another seed might have done
    /// better.
    pub was_random: bool,
}

/// What ended some work early.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Limit {
    /// The time limit for one query, [`Options::timeout`](crate::Options::timeout).
    Timeout,
    /// The time limit for all queries together,
    /// [`Options::total_timeout`](crate::Options::total_timeout).
    TotalTimeout,
    /// The memory limit, [`Options::memory`](crate::Options::memory).
    Memory,
    /// The actions of a single state take more than a sixteenth of the memory limit.
    ActionsOfOneState,
    /// A single zone takes more than a sixteenth of the memory limit.
    OneZone,
    /// An interrupt through [`Options::interrupt`](crate::Options::interrupt).
    Interrupt,
    /// Some count, such as that of the locations of a flat automaton, has exceeded its maximum.
    Count {
        /// What was counted, in the plural.
        what: &'static str,
        /// The greatest number that timedart allows.
        most: usize,
    },
}

/// The stage of the work at which a limit was reached.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stage {
    /// Parsing and compiling the model.
    CompilingModel,
    /// Compiling a query, with its number if the answer is about several.
    CompilingQuery(Option<usize>),
    /// Searching, for a verdict or for its trace.
    Searching,
    /// Taking the steps of a random run.
    Simulating,
    /// Making the runs of a statistical query.
    Sampling,
}

/// How many values a variable took, in a sample of the stored states.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ValueCount {
    /// The variable's name.
    pub variable: String,
    /// The number of different values in the sample.
    pub values: usize,
    /// The least value of the variable in the sample.
    pub least: i32,
    /// The greatest value of the variable in the sample.
    pub greatest: i32,
}

/// A call of a function, or a quantifier, that had not ended when a limit struck.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct UnfinishedEvaluation {
    /// The function that was running, unless it was a quantifier in a label or a query.
    pub function: Option<String>,
    /// The line of the loop or the call that was running.
    pub line: usize,
    /// The rounds of loops and calls that the unfinished evaluation had taken.
    pub rounds: u64,
}

impl Limit {
    /// The limit that has stopped some work. `timeout` tells which of the two timeouts had set the
    /// deadline.
    pub(crate) fn of_stop(stopped: Stopped, timeout: Limit) -> Limit {
        match stopped {
            Stopped::Time => timeout,
            Stopped::Memory => Limit::Memory,
            Stopped::Interrupt => Limit::Interrupt,
        }
    }
}

impl From<timedart_checker::Limit> for Limit {
    fn from(limit: timedart_checker::Limit) -> Self {
        use timedart_checker::{Limit as Met, OversizedStatePart};
        match limit {
            Met::Time => Limit::Timeout,
            Met::TotalTime => Limit::TotalTimeout,
            Met::Memory => Limit::Memory,
            Met::Scratch(OversizedStatePart::Actions) => Limit::ActionsOfOneState,
            Met::Scratch(OversizedStatePart::Zone) => Limit::OneZone,
            Met::Interrupt => Limit::Interrupt,
            Met::Size(what, most) => Limit::Count { what, most },
        }
    }
}

impl LimitReached {
    /// A limit that struck outside any search.
    pub(crate) fn new(limit: Limit, stage: Stage) -> LimitReached {
        LimitReached {
            limit,
            stage,
            search: None,
            widest_variables: Vec::new(),
            unfinished_evaluation: None,
            was_random: false,
        }
    }

    /// The limit and the work done, as one clause.
    pub(crate) fn summary(&self) -> String {
        let event = match (self.limit, self.stage) {
            (Limit::Timeout | Limit::TotalTimeout, _) => "the time ran out".to_owned(),
            (Limit::Memory, _) => "the memory ran out".to_owned(),
            (Limit::ActionsOfOneState, _) => {
                "the memory ran out: the actions of one state need more than a sixteenth of it"
                    .to_owned()
            }
            (Limit::OneZone, _) => {
                "the memory ran out: one zone needs more than a sixteenth of it".to_owned()
            }
            (Limit::Interrupt, _) => "interrupted".to_owned(),
            (Limit::Count { what, most }, Stage::Simulating) => {
                return format!("the next step needs more than {most} {what}");
            }
            (Limit::Count { what, most }, _) => format!("there are more than {most} {what}"),
        };
        match (self.stage, &self.search) {
            (Stage::CompilingModel, _) => format!("{event} while the model was being compiled"),
            (Stage::CompilingQuery(None), _) => {
                format!("{event} while the query was being compiled")
            }
            (Stage::CompilingQuery(Some(number)), _) => {
                format!("{event} while the formula of query {number} was being compiled")
            }
            (Stage::Simulating, _) => format!("{event} before the last step"),
            (Stage::Sampling, _) | (Stage::Searching, None) => event,
            (Stage::Searching, Some(search)) if search.strategy == Search::Random => {
                format!("{event} (random steps: {})", search.explored)
            }
            (Stage::Searching, Some(Statistics { locations, stored, .. })) => {
                format!("{event} (locations: {locations}, states stored: {stored})")
            }
        }
    }

    /// A sentence on why the search did not end, if anything is known.
    pub(crate) fn remark(&self) -> Option<String> {
        if let Some(UnfinishedEvaluation { function, line, rounds }) = &self.unfinished_evaluation {
            let what =
                function.as_ref().map_or("a quantifier".to_owned(), |name| format!("`{name}`"));
            return Some(format!(
                "One evaluation was still in {what}, on line {line}, after {rounds} rounds of loops and calls"
            ));
        }
        if matches!(self.limit, Limit::Interrupt | Limit::Count { .. }) {
            return None;
        }
        if self.search?.strategy == Search::Random {
            return Some("Walks can find a run, but never prove that there is none".to_owned());
        }
        let counts: Vec<_> = self.widest_variables.iter().map(ToString::to_string).collect();
        (!counts.is_empty()).then(|| format!("The most values were taken by {}", counts.join(", ")))
    }
}

impl From<LimitReached> for Reason {
    fn from(reached: LimitReached) -> Self {
        Reason::Limit(Box::new(reached))
    }
}

impl fmt::Display for Reason {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Reason::Limit(reached) => match reached.remark() {
                Some(remark) => write!(f, "{}. {remark}", reached.summary()),
                None => f.write_str(&reached.summary()),
            },
            Reason::NoRunFound(Search::Guided) => {
                f.write_str("guided search found no run that settles it, which proves nothing")
            }
            Reason::NoRunFound(_) => {
                f.write_str("random walks found no run that settles it, which proves nothing")
            }
            Reason::UnsuitedSearch(Search::Guided) => {
                f.write_str("guided search answers only `E<>` and `A[]`")
            }
            Reason::UnsuitedSearch(_) => f.write_str(
                "random walks answer only `E<>`, `A[]`, and liveness with no clock in the query",
            ),
            Reason::NeedsDenseTime(why) => write!(f, "integer time cannot be sure, since {why}"),
            Reason::Stopwatches(known) => write!(f, "with stopwatches, {known}"),
            Reason::EndlessIntervals(expression) => write!(
                f,
                "`{expression}` is unbounded, and its values may make infinitely many intervals"
            ),
            Reason::Indifferent => {
                f.write_str("the two sides nearly always agree, so neither is found more probable")
            }
            Reason::TooFewRuns => {
                f.write_str("the given number of runs is too small for a decision")
            }
            Reason::Unsupported(text)
            | Reason::FaultyQuery(text)
            | Reason::RuntimeError(text)
            | Reason::ClusterFailure(text) => f.write_str(text),
            Reason::Bug(check) => write!(f, "{check}. This is a bug in timedart: please report it"),
        }
    }
}

impl fmt::Display for ValueCount {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let ValueCount { variable, values, least, greatest } = self;
        write!(f, "`{variable}` ({values} or more, from {least} to {greatest})")
    }
}
