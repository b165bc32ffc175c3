//! The errors that end a run, and their reports.

use timedart_code::Abort;
use timedart_network::{
    ClockId, DynamicTemplate, EdgeId, Fault, Location, LocationKind, Network, ProcessId,
};
use timedart_parser::{Diagnostic, Sources, Span};

use crate::codes;

/// A run may take this many transitions while next to no time passes. It is UPPAAL's number.
pub(crate) const MOST_TRANSITIONS_AT_ONCE: u64 = 100_000;

/// An error in the model that a run has met. It ends the query.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum RunError {
    /// Code has failed.
    Fault(Box<Fault>),
    /// This location lets no more time pass, and no process can move.
    TimeLock(ProcessLocation),
    /// Too many transitions were taken in next to no time. This edge was the latest.
    Zeno(EdgeId),
    /// The delay in this location is unbounded, and it has no exponential rate.
    MissingRate(ProcessLocation),
    /// The exponential rate of this location is negative, or not a number.
    InvalidRate(ProcessLocation, f64),
    /// The invariant of this location is false after a transition, or in the initial state.
    BrokenInvariant(ProcessLocation),
    /// The weight of this branch is negative, or not finite.
    InvalidWeight(EdgeId, f64),
    /// No branch of this branchpoint is enabled with a positive weight.
    NoBranch(ProcessLocation),
    /// One process has both these edges enabled for the same broadcast.
    TwoReceivers(EdgeId, EdgeId),
    /// The equations at these places give a clock different rates.
    TwoRates(ClockId, Span, Span),
    /// The equation at this place gives a clock a rate or a value that is not finite.
    Divergence(ClockId, Span),
    /// The expression of an `E` query, at this place, has a value that is not finite.
    NotFinite(Span, f64),
    /// The pool of the dynamic template with this index has no process left to spawn.
    TooManyProcesses(usize),
}

/// A location of a process.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ProcessLocation {
    /// The process.
    pub process: ProcessId,
    /// The index of the location among those of its process.
    pub location: u32,
}

/// Why a run was not completed.
#[derive(Debug)]
pub(crate) enum RunInterruption {
    Error(RunError),
    Cancelled,
}

/// The error is boxed so that results stay small on the paths that succeed.
pub(crate) type RunResult<T> = Result<T, Box<RunInterruption>>;

impl From<RunError> for Box<RunInterruption> {
    #[cold]
    fn from(error: RunError) -> Self {
        Box::new(RunInterruption::Error(error))
    }
}

impl From<Abort> for Box<RunInterruption> {
    #[cold]
    fn from(abort: Abort) -> Self {
        match abort {
            Abort::Fault(fault) => RunError::Fault(fault).into(),
            Abort::Cancelled(_) => Box::new(RunInterruption::Cancelled),
        }
    }
}

impl RunInterruption {
    /// Records whose label was being evaluated.
    #[cold]
    pub(crate) fn in_process(mut self: Box<Self>, process: ProcessId) -> Box<Self> {
        if let RunInterruption::Error(RunError::Fault(fault)) = &mut *self {
            fault.process.get_or_insert(process);
        }
        self
    }
}

impl ProcessLocation {
    fn get(self, network: &Network) -> &Location {
        &network.process(self.process).locations[self.location as usize]
    }

    fn name(self, network: &Network) -> String {
        format!("`{}.{}`", network.process(self.process).name, self.get(network).name)
    }
}

impl RunError {
    /// The report for a user: the place, the cause and how to mend it.
    pub fn diagnostic(&self, network: &Network, sources: &Sources) -> Diagnostic {
        let invariant = |at: ProcessLocation| {
            let location = at.get(network);
            location.invariant.span().unwrap_or(location.span)
        };
        let clock_name = |clock: ClockId| &network.clock(clock).name;
        match *self {
            RunError::Fault(ref fault) => fault.diagnostic(network, sources),
            RunError::TimeLock(at) => {
                let (span, remark) = match at.get(network).kind {
                    LocationKind::Urgent => (at.get(network).span, "this location is urgent"),
                    LocationKind::Committed => (at.get(network).span, "this location is committed"),
                    _ => (invariant(at), "this allows no more delay"),
                };
                let message = format!(
                    "time-lock in {}: time cannot pass, and no edge can be taken",
                    at.name(network)
                );
                Diagnostic::new(codes::TIME_LOCK, message).label(span, remark).help(
                    "give the location an edge that is enabled whenever its time is up; \
                     a random delay may pass the end of a guard, as far as the invariant allows",
                )
            }
            RunError::Zeno(edge) => {
                let (edge, most) = (network.edge(edge), MOST_TRANSITIONS_AT_ONCE);
                let message =
                    format!("probable Zeno run: over {most} transitions in next to no time");
                let remark = format!("the latest, by `{}`", network.process(edge.process).name);
                Diagnostic::new(codes::ZENO_RUN, message).label(edge.span, remark).help(
                    "let time pass in each loop, or bound the run by steps, as in `[#<=1000]`",
                )
            }
            RunError::MissingRate(at) => {
                let message = format!("the delay in {} has no distribution", at.name(network));
                Diagnostic::new(codes::NO_DISTRIBUTION, message)
                    .label(at.get(network).span, "an edge is enabled, and nothing bounds the delay")
                    .help(
                        "give the location an exponential rate or an invariant, or make it urgent",
                    )
            }
            RunError::InvalidRate(at, rate) => {
                let message = format!("the exponential rate of {} is {rate}", at.name(network));
                Diagnostic::new(codes::NO_DISTRIBUTION, message)
                    .label(at.get(network).span, "its rate must be 0 or more")
            }
            RunError::BrokenInvariant(at) => {
                let message = format!("a run breaks the invariant of {}", at.name(network));
                Diagnostic::new(codes::BROKEN_INVARIANT, message)
                    .label(invariant(at), "this is false at the end of the run")
                    .help("a random run does not look ahead: give the edge that leads here a guard, or reset the clock")
            }
            RunError::InvalidWeight(edge, weight) => {
                Diagnostic::new(codes::NO_DISTRIBUTION, format!("a branch has the weight {weight}"))
                    .label(network.edge(edge).span, "its weight must be finite, and 0 or more")
            }
            RunError::NoBranch(at) => {
                let message = format!("the branchpoint {} has no branch to take", at.name(network));
                Diagnostic::new(codes::NO_DISTRIBUTION, message)
                    .label(at.get(network).span, "the weights of its branches add up to 0")
                    .help("weights are read before the updates of the edge that enters the branchpoint")
            }
            RunError::TwoReceivers(first, second) => {
                let (first, second) = (network.edge(first), network.edge(second));
                let process = &network.process(first.process).name;
                let message = format!("`{process}` can receive one broadcast in two ways");
                let report = Diagnostic::new(codes::NO_DISTRIBUTION, message);
                let report = if first.span == second.span {
                    report.label(first.span, "this is enabled for two values of its `select`")
                } else {
                    report.label(first.span, "this is enabled").label(second.span, "and so is this")
                };
                report.help("make the guards exclusive, or receive on one edge and choose after it, at a branchpoint")
            }
            RunError::TwoRates(clock, first, second) => {
                let message = format!("the clock `{}` has two rates at once", clock_name(clock));
                Diagnostic::new(codes::UNDEFINED_VALUE, message)
                    .label(first, "one rate")
                    .label(second, "another")
                    .help("let one process set the rate of each clock")
            }
            RunError::Divergence(clock, span) => {
                let message =
                    format!("the clock `{}` is no longer a finite number", clock_name(clock));
                Diagnostic::new(codes::UNDEFINED_VALUE, message)
                    .label(span, "this equation makes it so")
                    .help("look for a division by 0; a very stiff equation needs a smaller `--discretization`")
            }
            RunError::TooManyProcesses(template) => {
                let (DynamicTemplate { name, span, .. }, most) =
                    (&network.dynamic[template], DynamicTemplate::POOL);
                let message = format!("a run needs more than {most} processes of `{name}`");
                Diagnostic::new(timedart_network::codes::DYNAMIC_PROCESS, message)
                    .label(*span, "spawned here")
                    .help("end processes with `exit()`, or shorten the run; with MITL or `foreach`, those that have ended count too")
            }
            RunError::NotFinite(span, value) => Diagnostic::new(
                codes::UNDEFINED_VALUE,
                format!("a run gives the value {value}, which has no mean"),
            )
            .label(span, "this must be a finite number"),
        }
    }
}
