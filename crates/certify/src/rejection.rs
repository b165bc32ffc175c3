//! Says why a certificate is not accepted. Nothing here decides whether it is.

use std::{fmt, io};

use timedart_network::{Bound, Dbm, DbmConstraint, EdgeId, Fault, Network, Stopped, Word};

use crate::zones::constraints_of;
use crate::{Flaw, Role, Step, Successor};

/// The most entries of a list that are shown.
const MAX_SHOWN: usize = 24;

/// Why a certificate has not been accepted.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// The file cannot be read.
    #[error(transparent)]
    Unreadable(#[from] io::Error),
    /// The file is no certificate, for any model.
    #[error("line {line}: {why}")]
    Malformed {
        /// The line, counting from 1.
        line: usize,
        /// What is wrong with it.
        why: String,
    },
    /// The certificate does not prove its query on this model.
    #[error("{0}")]
    Rejected(Box<Rejection>),
    /// A limit has ended the check.
    #[error(transparent)]
    Stopped(#[from] Stopped),
}

/// Where a certificate fails to prove its query. The query may still hold.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Rejection {
    /// What is wrong.
    pub reason: String,
    /// The line of the listed state at fault, if there is one.
    pub line: Option<usize>,
    /// That state.
    pub state: Option<String>,
    /// The edges of the action whose target is not covered.
    pub step: Option<String>,
    /// The state that is not covered, or the clock values at which a flaw occurs.
    pub witness: Option<String>,
    /// The run-time error, if that is what is wrong.
    pub fault: Option<Box<Fault>>,
    /// How many fewer states the file has than its header announces.
    pub missing_states: usize,
}

impl Rejection {
    /// A rejection with a reason only, which refers to no particular state.
    pub fn because(reason: String) -> Rejection {
        Rejection {
            reason,
            line: None,
            state: None,
            step: None,
            witness: None,
            fault: None,
            missing_states: 0,
        }
    }

    /// Adds the listed state at fault.
    pub(crate) fn at(
        self,
        network: &Network,
        line: usize,
        discrete: &[Word],
        zone: &[DbmConstraint],
    ) -> Rejection {
        let state = state(network, discrete, None, zone);
        Rejection { line: Some(line), state: Some(state), ..self }
    }

    pub(crate) fn of_flaw(network: &Network, flaw: Flaw) -> Rejection {
        let clocks = |zone: &Dbm| abridged(bounds(network, &constraints_of(zone)));
        let mut rejection = Rejection::because(flaw.to_string());
        match flaw {
            Flaw::Fault(fault) => rejection.fault = Some(fault),
            Flaw::Counterexample(zone)
            | Flaw::OutOfBounds(_, zone)
            | Flaw::Deadlock(zone)
            | Flaw::EndlessDelay(zone)
            | Flaw::UrgentClockGuard(zone) => {
                rejection.witness = Some(clocks(&zone)).filter(|text| !text.is_empty());
            }
            Flaw::InitialInvariant | Flaw::Stopwatch | Flaw::Stopped(_) => {}
        }
        rejection
    }

    /// The rejection for `rest`, which is the part of a successor that no state covers. `source`
    /// and `rank` are those of the state that it comes from.
    pub(crate) fn of_uncovered(
        network: &Network,
        source: &[Word],
        rest: &Successor,
        rank: Option<u64>,
    ) -> Rejection {
        let candidates = match (rest.role, rank) {
            (Role::Reachable, _) => "no state".to_owned(),
            (Role::Pending, None) => "no state with a rank".to_owned(),
            (Role::Pending, Some(rank)) => format!("no state with a rank below {rank}"),
        };
        let (what, step) = match &rest.step {
            Step::Start => ("the initial state", None),
            Step::Trigger => ("the values at which the left side of `-->` holds", None),
            Step::Action(edges, _) => {
                ("the target of a step", Some(abridged(edges.iter().map(|&id| edge(network, id)))))
            }
        };
        let since = step.as_ref().map(|_| source);
        let witness = Some(state(network, &rest.discrete, since, &constraints_of(&rest.zone)));
        Rejection { step, witness, ..Rejection::because(format!("{candidates} covers {what}")) }
    }
}

impl From<Rejection> for Error {
    fn from(rejection: Rejection) -> Error {
        Error::Rejected(Box::new(rejection))
    }
}

impl fmt::Display for Rejection {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.line {
            Some(line) => write!(f, "line {line}: {}", self.reason),
            None => f.write_str(&self.reason),
        }
    }
}

/// Describes a state by its locations, variables and clock bounds. If `since` is given, the
/// variables that have the same value there are left out.
fn state(
    network: &Network,
    discrete: &[Word],
    since: Option<&[Word]>,
    zone: &[DbmConstraint],
) -> String {
    let processes = network.processes.iter();
    let locations = processes.map(|it| format!("{}.{}", it.name, it.current(discrete).name));
    let variables = network.variables.iter().filter_map(|variable| {
        let value = variable.field.get(discrete);
        let is_shown = since.is_none_or(|before| variable.field.get(before) != value);
        is_shown.then(|| format!("{} = {value}", variable.name))
    });
    let mut parts = vec![abridged(locations), abridged(variables), abridged(bounds(network, zone))];
    parts.retain(|part| !part.is_empty());
    parts.join("; ")
}

/// The text of each constraint, except for those that say only that a clock is not negative.
fn bounds(network: &Network, zone: &[DbmConstraint]) -> impl Iterator<Item = String> {
    let name = |row: usize| if row == 0 { "0" } else { &network.clocks[row - 1].name };
    let informative = zone.iter().filter(|it| (it.left, it.bound) != (0, Bound::ZERO));
    informative.map(move |&DbmConstraint { left, right, bound }| {
        let or_equal = if bound.is_strict() { "" } else { "=" };
        match (left, right) {
            (_, 0) => format!("{} <{or_equal} {}", name(left), bound.value()),
            (0, _) => format!("{} >{or_equal} {}", name(right), -bound.value()),
            _ => format!("{} - {} <{or_equal} {}", name(left), name(right), bound.value()),
        }
    })
}

fn edge(network: &Network, id: EdgeId) -> String {
    let edge = network.edge(id);
    let (source, target) = (&network.source(edge).name, &network.target(edge).name);
    format!(
        "{}: {source} -> {target} (edge {})",
        network.process(edge.process).name,
        edge.origin + 1
    )
}

/// Joins the first [`MAX_SHOWN`] items, with an ellipsis if there are more.
fn abridged(items: impl Iterator<Item = String>) -> String {
    let mut items: Vec<_> = items.take(MAX_SHOWN + 1).collect();
    if let Some(last) = items.get_mut(MAX_SHOWN) {
        *last = "…".to_owned();
    }
    items.join(", ")
}
