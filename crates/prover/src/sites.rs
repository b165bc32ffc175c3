//! The places where a network or a claim compares a clock.

use timedart_certify::Claim;
use timedart_certify::format::Interval;
use timedart_network::{
    Atom, Cell, Condition, Direction, Edge, Expr, Measured, Network, Place, ProcessId, Quantity,
    Relation,
};

/// A location of a process.
#[derive(Clone, Copy)]
pub(crate) struct Anchor {
    pub(crate) process: ProcessId,
    pub(crate) location: u32,
}

/// The side from which a comparison bounds its clock.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Side {
    Lower,
    Upper,
    /// Something happens where the comparison fails, too.
    Both,
}

/// What a clock is compared with.
#[derive(Clone, Copy)]
pub(crate) enum Operand<'n> {
    BoundOf(&'n Atom),
    /// An end of the claimed values of a measured clock.
    Constant(i64),
}

/// One comparison of one clock.
pub(crate) struct Site<'n> {
    /// The clock's row in a zone.
    pub(crate) row: usize,
    pub(crate) side: Side,
    pub(crate) operand: Operand<'n>,
    /// The location in which alone it is read, if there is one.
    pub(crate) anchor: Option<Anchor>,
}

/// Whether it matters only where a condition holds, or also where it fails.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Polarity {
    Positive,
    Mixed,
}

struct Collector<'n> {
    network: &'n Network,
    sites: Vec<Site<'n>>,
}

pub(crate) fn sites<'n>(network: &'n Network, claim: &'n Claim) -> Vec<Site<'n>> {
    let mut collector = Collector { network, sites: Vec::new() };
    // An action with a low priority is taken where the bounds of the higher ones fail.
    let usual = if has_priorities(network) { Polarity::Mixed } else { Polarity::Positive };
    for (index, process) in network.processes.iter().enumerate() {
        for (location, own) in process.locations.iter().zip(0..).map(|(it, index)| (index, it)) {
            let anchors = [Anchor { process: ProcessId::new(index), location }];
            collector.condition(&own.invariant, usual, &anchors);
            for edge in own.edges.iter().map(|&id| network.edge(id)) {
                let polarity = if may_stay_behind(network, edge) { Polarity::Mixed } else { usual };
                collector.condition(&edge.guard, polarity, &anchors);
            }
        }
    }
    match claim {
        Claim::Never(condition) | Claim::LeadsTo { trigger: condition, .. } => {
            collector.condition(condition, Polarity::Positive, &[]);
        }
        Claim::Within(condition, list) => {
            collector.condition(condition, Polarity::Positive, &[]);
            let anchors = needed_locations(condition, true);
            list.iter()
                .for_each(|(measured, values)| collector.measure(measured, values, &anchors));
        }
        Claim::Eventually(..) => {}
    }
    if let Some(goal) = claim.goal() {
        collector.condition(goal, Polarity::Mixed, &[]);
    }
    collector.sites
}

impl<'n> Collector<'n> {
    /// The condition is read only in states that are in all the `anchors`.
    fn condition(&mut self, condition: &'n Condition, polarity: Polarity, anchors: &[Anchor]) {
        match condition {
            Condition::Clock(atom) => {
                let side = match atom.relation {
                    _ if polarity == Polarity::Mixed || atom.minus.is_some() => Side::Both,
                    Relation::Less | Relation::LessEqual => Side::Upper,
                    Relation::Greater | Relation::GreaterEqual => Side::Lower,
                };
                for place in [&atom.clock].into_iter().chain(&atom.minus) {
                    self.add(place, side, Operand::BoundOf(atom), anchors);
                }
            }
            Condition::All(members) | Condition::Any(members) => {
                // A member decides a conjunction only where the others hold, and a disjunction
                // only where they fail.
                let needed = needed_locations(condition, matches!(condition, Condition::All(_)));
                let anchors = [anchors, &needed].concat();
                members.iter().for_each(|member| self.condition(member, polarity, &anchors));
            }
            _ => {}
        }
    }

    /// A value above an interval refutes the claim, so its upper end acts as a lower bound.
    fn measure(&mut self, measured: &Measured, values: &[Interval], anchors: &[Anchor]) {
        let Quantity::Clock(place) = &measured.quantity else { return };
        for Interval { low, high } in values {
            for (end, side) in [(low, Side::Upper), (high, Side::Lower)] {
                if let Some(end) = end {
                    let constant = end.bound.get() - i64::from(measured.offset);
                    self.add(place, side, Operand::Constant(constant), anchors);
                }
            }
        }
    }

    fn add(&mut self, place: &Place, side: Side, operand: Operand<'n>, anchors: &[Anchor]) {
        for address in place.addresses() {
            let Cell::Clock(clock) = self.network.memory.cell(address) else { continue };
            // The process that owns a clock is the likeliest to reset it on the way to its anchor.
            let owns = |it: &&Anchor| self.network.process(it.process).cells.contains(&address);
            let anchor = anchors.iter().find(owns).or(anchors.first()).copied();
            self.sites.push(Site { row: clock.index() + 1, side, operand, anchor });
        }
    }
}

/// Some locations that a state must be in for a condition to have this truth value.
fn needed_locations(condition: &Condition, truth: bool) -> Vec<Anchor> {
    match (condition, truth) {
        (Condition::Test(test, _), _) => needed_by_test(test, truth),
        (Condition::All(members), true) | (Condition::Any(members), false) => {
            members.iter().flat_map(|member| needed_locations(member, truth)).collect()
        }
        _ => Vec::new(),
    }
}

fn needed_by_test(test: &Expr, truth: bool) -> Vec<Anchor> {
    match (test, truth) {
        (&Expr::At(process, _, location), true) => vec![Anchor { process, location }],
        (Expr::Not(inner), _) => needed_by_test(inner, !truth),
        (Expr::And(members), true) | (Expr::Or(members), false) => {
            members.iter().flat_map(|member| needed_by_test(member, truth)).collect()
        }
        _ => Vec::new(),
    }
}

fn has_priorities(network: &Network) -> bool {
    network.channels.iter().any(|channel| channel.priority != network.default_priority)
        || network.processes.windows(2).any(|pair| pair[0].priority != pair[1].priority)
}

/// Whether an edge compares a clock and receives a broadcast, which goes ahead where that fails.
fn may_stay_behind(network: &Network, edge: &Edge) -> bool {
    let broadcasts = |address| match network.memory.cell(address) {
        Cell::Channel(channel) => network.channel(channel).broadcast,
        _ => false,
    };
    let receiver = edge.sync.as_ref().filter(|sync| sync.direction == Direction::Receive);
    edge.guard.atoms().next().is_some()
        && receiver.is_some_and(|sync| sync.channel.addresses().into_iter().any(broadcasts))
}
