//! Decides whether a model is *closed*, which means that it needs no strict clock bound (`<` or
//! `>`).
//!
//! A strict bound may be written in a guard or invariant. It may also be hidden: if a step is taken
//! exactly where a guard `x <= 3` fails, then that step has the guard `x > 3`.

use indexmap::IndexSet;
use timedart_network::{Condition, Direction, Edge, EdgeId, Network, ProcessId};
use timedart_parser::{Diagnostic, Span};

use crate::clocks::{fixed_constraint, subtract};
use crate::codes::{HIDDEN_STRICTNESS, STRICT_BOUND};
use crate::equality;
use crate::network_facts::{conjuncts, has_priorities, possible_channels, receives_broadcast};

/// Proof that a model has no strict clock bound. A search over integer clock values then reaches
/// every discrete state that dense time reaches, unless the model has stopwatches.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ClosednessProof(());

impl ClosednessProof {
    pub(crate) fn prove(network: &Network) -> Option<ClosednessProof> {
        (network.strict_bounds.is_empty() && hidden(network).is_empty())
            .then_some(ClosednessProof(()))
    }
}

/// The feature by which the failure of an edge's clock guard enables another step: a broadcast
/// whose receiver stays behind, or an edge of lower priority.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum HiddenStrictnessCause {
    Broadcast,
    Priority,
}

/// A diagnostic for every strict bound of a network, written or hidden. There is none if the
/// network is closed.
pub fn strictness(network: &Network) -> Vec<Diagnostic> {
    let written = network.strict_bounds.iter().map(|strict| {
        Diagnostic::new(STRICT_BOUND, "strict clock bound: time-darts need a closed model")
            .label(strict.span, format!("the nearest closed bound is `{}`", strict.tightened))
    });
    let hidden = hidden(network).into_iter().map(|(span, cause)| {
        let (message, remark) = match cause {
            HiddenStrictnessCause::Broadcast => (
                "this broadcast receiver's clock guard hides a strict bound",
                "the receiver stays behind exactly where this fails",
            ),
            HiddenStrictnessCause::Priority => (
                "this clock guard hides a strict bound, because its edge has priority",
                "lower edges are taken exactly where this fails",
            ),
        };
        Diagnostic::new(HIDDEN_STRICTNESS, message).label(span, remark)
    });
    written.chain(hidden).collect()
}

/// Names the feature of the model, if it has one, that enables a step where a strict clock bound is
/// false, such as priorities. Without such a feature, replacing `<` by `<=` and `>` by `>=` can
/// only add behaviour.
pub fn blocking_by_clocks(network: &Network) -> Option<&'static str> {
    let strict = |edge: &&Edge| edge.guard.atoms().any(|atom| atom.relation.is_strict());
    if has_priorities(network) {
        Some("priorities")
    } else if network.edges.iter().filter(strict).any(|edge| receives_broadcast(network, edge)) {
        Some("a strict guard on a broadcast receiver")
    } else {
        None
    }
}

/// The hidden strict bounds: non-strict clock guards whose negation guards another step, as when a
/// broadcast receiver stays behind.
fn hidden(network: &Network) -> IndexSet<(Span, HiddenStrictnessCause)> {
    let timed = network.edges.iter().filter_map(|edge| Some((edge, edge.guard.atoms().next()?)));
    let mut timed = timed.filter(|(_, atom)| !atom.relation.is_strict()).peekable();
    if timed.peek().is_none() {
        return IndexSet::new();
    }
    let competitors = HiddenStrictnessAnalysis::new(network);
    let found = timed.filter_map(|(edge, _)| {
        let cause = competitors.cause(edge)?;
        Some((gap(network, edge)?, cause))
    });
    found.collect()
}

/// What is needed to tell whether another step is enabled when an edge's guard fails.
struct HiddenStrictnessAnalysis<'n> {
    network: &'n Network,
    /// For each channel, up to two of the processes that send on it. Two are enough to find a
    /// sender other than any given receiver.
    senders: Vec<Vec<ProcessId>>,
    /// If the model uses priorities, the lowest priority of any step, as its channel's priority and
    /// its process's.
    lowest: Option<(u32, u32)>,
}

impl<'n> HiddenStrictnessAnalysis<'n> {
    fn new(network: &'n Network) -> Self {
        let mut senders = vec![Vec::new(); network.channels.len()];
        for edge in &network.edges {
            let Some(sync) = edge.sync.as_ref().filter(|sync| sync.direction == Direction::Send)
            else {
                continue;
            };
            for channel in possible_channels(network, &sync.channel) {
                let known = &mut senders[channel.index()];
                if known.len() < 2 && !known.contains(&edge.process) {
                    known.push(edge.process);
                }
            }
        }
        let priorities = network.edges.iter().flat_map(|edge| own_priorities(network, edge));
        HiddenStrictnessAnalysis {
            network,
            senders,
            lowest: has_priorities(network).then(|| priorities.min()).flatten(),
        }
    }

    fn cause(&self, edge: &Edge) -> Option<HiddenStrictnessCause> {
        let network = self.network;
        if let Some(sync) = edge.sync.as_ref().filter(|sync| sync.direction == Direction::Receive) {
            let mut channels = possible_channels(network, &sync.channel);
            channels.retain(|channel| {
                self.senders[channel.index()].iter().any(|&sender| sender != edge.process)
            });
            if channels.is_empty() {
                return None;
            }
            if channels.iter().any(|&channel| network.channel(channel).broadcast) {
                return Some(HiddenStrictnessCause::Broadcast);
            }
        }
        let lowest = self.lowest?;
        // A synchronisation has the highest process priority among its participants.
        let partner = network
            .processes
            .iter()
            .map(|process| process.priority)
            .max()
            .filter(|_| edge.sync.is_some());
        let mut priorities = own_priorities(network, edge).into_iter();
        priorities
            .any(|(channel, own)| (channel, partner.unwrap_or(own)) > lowest)
            .then_some(HiddenStrictnessCause::Priority)
    }
}

/// The pairs of channel priority and process priority that an edge may have.
fn own_priorities(network: &Network, edge: &Edge) -> Vec<(u32, u32)> {
    let own = network.process(edge.process).priority;
    let Some(sync) = &edge.sync else { return vec![(network.default_priority, own)] };
    possible_channels(network, &sync.channel)
        .iter()
        .map(|&channel| (network.channel(channel).priority, own))
        .collect()
}

/// The span of an edge's clock guard, if its negation can matter. It cannot if, for every clock
/// valuation within the source's invariant, this edge or an equivalent sibling is enabled: the
/// guards `x <= 3` and `x >= 3` on the same channel leave no gap.
fn gap(network: &Network, edge: &Edge) -> Option<Span> {
    let source = network.source(edge);
    let invariant = conjuncts(&source.invariant);
    let within: Vec<_> =
        invariant.iter().filter_map(|member| fixed_constraint(network, member)).collect();
    let implied =
        |member: &&Condition| invariant.iter().any(|held| equality::conditions(held, member));
    let own = conjuncts(&edge.guard);
    // A sibling edge covers the valuations that satisfy its clock guard, provided that it uses the
    // same channel and tests no variable that this edge does not test in the same way.
    let cover = |&sibling: &EdgeId| {
        let sibling = network.edge(sibling);
        let same_channel = match (&sibling.sync, &edge.sync) {
            (Some(a), Some(b)) => {
                a.direction == b.direction && equality::places(&a.channel, &b.channel)
            }
            (a, b) => a.is_none() && b.is_none(),
        };
        let shared = |member: &&Condition| {
            member.atoms().next().is_none()
                && own.iter().any(|test| equality::conditions(test, member))
        };
        let needed =
            conjuncts(&sibling.guard).iter().filter(|member| !implied(member) && !shared(member));
        needed
            .map(|member| fixed_constraint(network, member))
            .collect::<Option<Vec<_>>>()
            .filter(|_| same_channel)
    };
    let gaps = source
        .edges
        .iter()
        .filter_map(cover)
        .try_fold(vec![Vec::new()], |gaps, cover| subtract(gaps, &cover, &within));
    let atoms = own.iter().filter(|member| !implied(member)).flat_map(Condition::atoms);
    atoms
        .map(|atom| atom.span)
        .reduce(Span::to)
        .filter(|_| gaps.is_none_or(|gaps| !gaps.is_empty()))
}
