//! Collects the comparisons of clocks in a network and a claim, from which the clock bounds follow.

use timedart_certify::format::Interval;
use timedart_certify::{Claim, row_of};
use timedart_network::{
    Atom, Cell, Condition, Direction, Edge, Expr, Measured, Network, Place, ProcessId, Quantity,
    Relation,
};

/// A location of a process.
#[derive(Clone, Copy)]
pub(crate) struct ProcessLocation {
    pub(crate) process: ProcessId,
    pub(crate) location: u32,
}

/// The side from which a comparison bounds its clock.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum BoundSide {
    Lower,
    Upper,
    /// The comparison counts as both, since its negation can enable an action or decide the claim
    /// too.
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
pub(crate) struct ClockComparison<'n> {
    /// The clock's row in a zone.
    pub(crate) row: usize,
    pub(crate) side: BoundSide,
    pub(crate) operand: Operand<'n>,
    /// The location that a state must be in for the comparison to matter, or `None` if it can
    /// matter anywhere.
    pub(crate) location: Option<ProcessLocation>,
}

/// Whether only the values that satisfy a condition matter, or also those that do not.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Polarity {
    Positive,
    Mixed,
}

struct ComparisonCollector<'n> {
    network: &'n Network,
    comparisons: Vec<ClockComparison<'n>>,
}

pub(crate) fn comparisons<'n>(network: &'n Network, claim: &'n Claim) -> Vec<ClockComparison<'n>> {
    let mut collector = ComparisonCollector { network, comparisons: Vec::new() };
    // An action of low priority is enabled where the guards of higher ones are false, so with
    // priorities the negation of each comparison matters too.
    let default_polarity =
        if has_priorities(network) { Polarity::Mixed } else { Polarity::Positive };
    for (index, process) in network.processes.iter().enumerate() {
        for (location, own) in (0..).zip(&process.locations) {
            let locations = [ProcessLocation { process: ProcessId::new(index), location }];
            collector.condition(&own.invariant, default_polarity, &locations);
            for edge in own.edges.iter().map(|&id| network.edge(id)) {
                let polarity = if is_timed_broadcast_receiver(network, edge) {
                    Polarity::Mixed
                } else {
                    default_polarity
                };
                collector.condition(&edge.guard, polarity, &locations);
            }
        }
    }
    match claim {
        Claim::Never(condition) | Claim::LeadsTo { trigger: condition, .. } => {
            collector.condition(condition, Polarity::Positive, &[]);
        }
        Claim::Within(condition, list) => {
            collector.condition(condition, Polarity::Positive, &[]);
            let locations = implied_locations(condition, true);
            for (measured, values) in list {
                collector.measure(measured, values, &locations);
            }
        }
        Claim::Eventually(..) => {}
    }
    if let Some(goal) = claim.goal() {
        collector.condition(goal, Polarity::Mixed, &[]);
    }
    collector.comparisons
}

impl<'n> ComparisonCollector<'n> {
    /// Collects the comparisons of a condition that matters only in states that are in all the
    /// `locations`.
    fn condition(
        &mut self,
        condition: &'n Condition,
        polarity: Polarity,
        locations: &[ProcessLocation],
    ) {
        match condition {
            Condition::Clock(atom) => {
                let side = match atom.relation {
                    _ if polarity == Polarity::Mixed || atom.minus.is_some() => BoundSide::Both,
                    Relation::Less | Relation::LessEqual => BoundSide::Upper,
                    Relation::Greater | Relation::GreaterEqual => BoundSide::Lower,
                };
                for place in [&atom.clock].into_iter().chain(&atom.minus) {
                    self.add(place, side, Operand::BoundOf(atom), locations);
                }
            }
            Condition::All(members) | Condition::Any(members) => {
                // A member decides a conjunction only where the others hold, and a disjunction
                // only where they fail.
                let implied = implied_locations(condition, matches!(condition, Condition::All(_)));
                let locations = [locations, &implied].concat();
                for member in members {
                    self.condition(member, polarity, &locations);
                }
            }
            _ => {}
        }
    }

    /// Collects the ends of the intervals that are claimed for a measured clock. The claim fails
    /// where `x > high`, so an upper end acts as a lower bound on the clock, and a lower end as an
    /// upper bound.
    fn measure(&mut self, measured: &Measured, values: &[Interval], locations: &[ProcessLocation]) {
        let Quantity::Clock(place) = &measured.quantity else { return };
        for Interval { low, high } in values {
            for (end, side) in [(low, BoundSide::Upper), (high, BoundSide::Lower)] {
                if let Some(end) = end {
                    let constant = end.bound.get() - i64::from(measured.offset);
                    self.add(place, side, Operand::Constant(constant), locations);
                }
            }
        }
    }

    fn add(
        &mut self,
        place: &Place,
        side: BoundSide,
        operand: Operand<'n>,
        locations: &[ProcessLocation],
    ) {
        for address in place.addresses() {
            let Cell::Clock(clock) = self.network.memory.cell(address) else { continue };
            // Any one of the locations is sound. Prefer that of the process that declares the
            // clock: it is the most likely to reset the clock, which stops the bound from
            // propagating further.
            let owns =
                |it: &&ProcessLocation| self.network.process(it.process).cells.contains(&address);
            let location = locations.iter().find(owns).or(locations.first()).copied();
            self.comparisons.push(ClockComparison { row: row_of(clock), side, operand, location });
        }
    }
}

/// Some locations that a state must be in for a condition to have this truth value.
fn implied_locations(condition: &Condition, truth: bool) -> Vec<ProcessLocation> {
    match (condition, truth) {
        (Condition::Test(test, _), _) => implied_by_test(test, truth),
        (Condition::All(members), true) | (Condition::Any(members), false) => {
            members.iter().flat_map(|member| implied_locations(member, truth)).collect()
        }
        _ => Vec::new(),
    }
}

fn implied_by_test(test: &Expr, truth: bool) -> Vec<ProcessLocation> {
    match (test, truth) {
        (&Expr::At(process, _, location), true) => vec![ProcessLocation { process, location }],
        (Expr::Not(inner), _) => implied_by_test(inner, !truth),
        (Expr::And(members), true) | (Expr::Or(members), false) => {
            members.iter().flat_map(|member| implied_by_test(member, truth)).collect()
        }
        _ => Vec::new(),
    }
}

fn has_priorities(network: &Network) -> bool {
    network.channels.iter().any(|channel| channel.priority != network.default_priority)
        || network.processes.windows(2).any(|pair| pair[0].priority != pair[1].priority)
}

/// Whether an edge receives a broadcast under a clock guard. The broadcast also goes ahead where
/// that guard is false.
fn is_timed_broadcast_receiver(network: &Network, edge: &Edge) -> bool {
    let broadcasts = |address| match network.memory.cell(address) {
        Cell::Channel(channel) => network.channel(channel).broadcast,
        _ => false,
    };
    let receiver = edge.sync.as_ref().filter(|sync| sync.direction == Direction::Receive);
    edge.guard.atoms().next().is_some()
        && receiver.is_some_and(|sync| sync.channel.addresses().into_iter().any(broadcasts))
}
