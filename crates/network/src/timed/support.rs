//! What symbolic verification cannot take, and how each refusal is worded.

use timedart_parser::{Diagnostic, Span};

use crate::lower::budget::{Resource, too_large};
use crate::lower::report::at;
use crate::{
    Atom, Cell, ClockId, Condition, Edge, Expr, LocationKind, Network, Place, Process, Rate,
    RealOp, Sync, codes,
};

/// A value that the discrete state does not determine. Where an expression depends on several, the
/// user is told of the greatest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum UnknownValue {
    /// The value of an ordinary clock.
    Clock,
    /// A double or a hybrid clock in the state.
    Double,
    Random,
}

/// Code that has no counterpart in timed automata.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum UnsupportedCode {
    /// Arithmetic on clocks decides something.
    ClockExpression,
    /// A bound on a clock decides something in code, and not in a guard or an invariant.
    ClockTest,
    /// A clock is set from a clock.
    ClockCopy,
    /// A hybrid clock is passed for an ordinary one, or the reverse.
    ClockAlias,
    /// A double in the state decides something.
    Double,
    /// A clock is compared with, or set to, a constant that is no 32-bit integer.
    Fraction,
    /// A random number decides something.
    Random,
}

impl From<UnknownValue> for UnsupportedCode {
    fn from(unknown: UnknownValue) -> Self {
        match unknown {
            UnknownValue::Clock => UnsupportedCode::ClockExpression,
            UnknownValue::Double => UnsupportedCode::Double,
            UnknownValue::Random => UnsupportedCode::Random,
        }
    }
}

impl UnsupportedCode {
    pub(super) fn diagnostic(self, span: Span) -> Diagnostic {
        let (code, message, remark, help) = match self {
            UnsupportedCode::ClockExpression => (
                codes::CLOCK_EXPRESSION,
                "this use of clocks is outside timed automata",
                "not a bound on a clock",
                "compare one clock, or the difference of two, with an integer",
            ),
            UnsupportedCode::ClockTest => (
                codes::CLOCK_EXPRESSION,
                "code cannot branch on a clock constraint",
                "this tests time",
                "use one edge for each case, with the test as its guard",
            ),
            UnsupportedCode::ClockCopy => (
                codes::CLOCK_COPY,
                "copying a clock's value is not supported",
                "this reads a clock",
                "a clock can be set only to an integer",
            ),
            UnsupportedCode::ClockAlias => (
                codes::CLOCK_EXPRESSION,
                "a function's parameter must be as hybrid as the clock that it is given",
                "this clock",
                "write one function for each kind of clock",
            ),
            UnsupportedCode::Double => (
                codes::FLOATING_POINT,
                "a symbolic query cannot depend on a double in the state",
                "this depends on a double",
                "scale the values so that they are integers, or ask a statistical query",
            ),
            UnsupportedCode::Fraction => (
                codes::FLOATING_POINT,
                "a symbolic query needs a whole number here",
                "this has a double that is no 32-bit integer",
                "scale the values so that they are integers, or ask a statistical query",
            ),
            UnsupportedCode::Random => (
                codes::RANDOM_NUMBER,
                "a symbolic query cannot depend on a random number",
                "this depends on chance",
                "a `select` label tries every value of an integer range",
            ),
        };
        at(code, span, message, remark).help(help)
    }
}

/// The rates in all invariants.
pub(super) fn rates(network: &Network) -> impl Iterator<Item = &Rate> {
    let leaves = network.locations().flat_map(|location| location.invariant.leaves());
    leaves.filter_map(|leaf| if let Condition::Rate(rate) = leaf { Some(&**rate) } else { None })
}

/// The ordinary clocks that a place may be.
pub(super) fn clocks_at(network: &Network, place: &Place) -> impl Iterator<Item = ClockId> {
    place.addresses().into_iter().filter_map(|address| match network.memory.cell(address) {
        Cell::Clock(clock) if !network.clock(clock).hybrid => Some(clock),
        _ => None,
    })
}

/// Whether a rate is plainly neither 0 nor 1. Any other is checked when a search evaluates it.
pub(super) fn is_other_rate(rate: &Rate) -> bool {
    match &rate.value {
        Expr::Constant(value) => !matches!(value, 0 | 1),
        Expr::Real(op) => matches!(**op, RealOp::Whole(..)),
        _ => false,
    }
}

/// Refuses the rates of ordinary clocks other than 0 and 1.
pub(super) fn check_rates(network: &Network) -> Vec<Diagnostic> {
    let is_ordinary = |rate: &&Rate| clocks_at(network, &rate.clock).next().is_some();
    let refused = rates(network).filter(|rate| is_other_rate(rate)).filter(is_ordinary);
    let refuse = |rate: &Rate| {
        let message = "clock rates other than 0 and 1 are not supported";
        at(codes::CLOCK_RATE, rate.span, message, "this sets another rate")
            .help("if the clock only measures a cost, declare it as a `hybrid clock`")
    };
    refused.map(refuse).collect()
}

/// Refuses a difference with a stopwatch. It can change while time passes, and a search relies on
/// only resets changing a difference.
pub(super) fn check_differences(
    network: &Network,
    condition: &Condition,
) -> impl Iterator<Item = Diagnostic> {
    let may_stop = move |place: &Place| {
        clocks_at(network, place).any(|clock| network.stopwatches.binary_search(&clock).is_ok())
    };
    let drifts = move |atom: &&Atom| {
        atom.minus.as_ref().is_some_and(|minus| may_stop(minus) || may_stop(&atom.clock))
    };
    let atoms = network.has_stopwatches().then(|| condition.atoms()).into_iter().flatten();
    atoms.filter(drifts).map(|atom| {
        let message = "comparing a stopwatch with another clock is not supported";
        at(codes::CLOCK_RATE, atom.span, message, "one of these clocks can stand still")
            .help("measure the difference with a stopwatch of its own")
    })
}

/// The ways in which a step can go on from a location or a branchpoint.
#[derive(Clone, Copy)]
struct StepContinuations<'n> {
    /// How many chains of branches there are. The only one from a location is empty.
    chains: u64,
    /// The total number of branches in all the chains.
    branches: u64,
    /// A synchronisation on one of the branches.
    sync: Option<&'n Sync>,
}

/// Refuses branchpoints that form a cycle, that give one step two channels, or that multiply out to
/// too many edges.
pub(super) fn check_branchpoints(network: &Network) -> Vec<Diagnostic> {
    let (mut refusals, mut edges, mut parts) = (Vec::new(), 0_u64, 0_u64);
    for process in &network.processes {
        let continuations = match continuations(network, process) {
            Ok(continuations) => continuations,
            Err(edge) => {
                let message = "branchpoints that form a cycle are not supported";
                let remark = "a step through here may not end";
                refusals.push(at(codes::BRANCHPOINT, edge.span, message, remark));
                continue;
            }
        };
        for edge in process.locations.iter().flat_map(|at| &at.edges).map(|&id| network.edge(id)) {
            let next = continuations[edge.target as usize];
            if let (Some(first), Some(second)) = (&edge.sync, next.sync) {
                let message = "an edge and its branch cannot both synchronise";
                let help =
                    "to take two steps, put a committed location in place of the branchpoint";
                let refusal = at(codes::BRANCHPOINT, second.span, message, "a second channel");
                refusals.push(
                    refusal.label(first.span, "the same step already uses this one").help(help),
                );
            }
            if network.source(edge).kind != LocationKind::Branchpoint {
                edges = edges.saturating_add(next.chains);
                parts = parts.saturating_add(next.branches);
            }
            for (resource, amount) in [(Resource::Edges, edges), (Resource::Code, parts)] {
                let (limit, unit) = resource.limit();
                if amount > limit {
                    refusals.push(too_large(edge.span, "the model", limit, unit));
                    return refusals;
                }
            }
        }
    }
    refusals
}

/// The [`StepContinuations`] of each location of a process. If its branchpoints form a cycle, the error
/// is an edge on it.
fn continuations<'n>(
    network: &'n Network,
    process: &'n Process,
) -> Result<Vec<StepContinuations<'n>>, &'n Edge> {
    let count = process.locations.len();
    let branches = |at: usize| {
        let location = &process.locations[at];
        let ids =
            if location.kind == LocationKind::Branchpoint { &location.edges[..] } else { &[] };
        ids.iter().map(|&id| network.edge(id))
    };
    // Kahn's algorithm: a location is taken once every branch that enters it has been.
    let mut entering = vec![0_usize; count];
    (0..count).flat_map(branches).for_each(|branch| entering[branch.target as usize] += 1);
    let mut free: Vec<_> = (0..count).filter(|&at| entering[at] == 0).collect();
    let mut order = Vec::with_capacity(count);
    while let Some(at) = free.pop() {
        order.push(at);
        for target in branches(at).map(|branch| branch.target as usize) {
            entering[target] -= 1;
            if entering[target] == 0 {
                free.push(target);
            }
        }
    }
    let left = (0..count).filter(|&at| entering[at] > 0).flat_map(branches);
    let inner = left.filter(|branch| network.target(branch).kind == LocationKind::Branchpoint);
    if let Some(edge) = inner.min_by_key(|edge| edge.origin) {
        return Err(edge);
    }
    let mut found = vec![StepContinuations { chains: 1, branches: 0, sync: None }; count];
    for at in order.into_iter().rev().filter(|&at| branches(at).len() > 0) {
        let mut all = StepContinuations { chains: 0, branches: 0, sync: None };
        for branch in branches(at) {
            let next = found[branch.target as usize];
            all.chains = all.chains.saturating_add(next.chains);
            all.branches = all.branches.saturating_add(next.branches).saturating_add(next.chains);
            all.sync = all.sync.or(branch.sync.as_ref()).or(next.sync);
        }
        found[at] = all;
    }
    Ok(found)
}
