//! What a delay and an action ask of the clocks, as constraints on a [`Dbm`](super::Dbm).
//!
//! Who may move with whom is decided by the rules of the concrete step. They are run here with
//! every bound on a clock taken to hold, and the bounds are collected apart.

use super::action::SynchronisingProcesses;
use super::bound::Bound;
use super::dbm::DbmConstraint;
use super::state::{ConcreteState, Semantics};
use crate::{Atom, ClockId, Condition, EdgeId, Network, Relation, Reset};

/// Which row of a zone along a run belongs to which clock. This is UPPAAL 5's order.
#[derive(Clone, Copy, Debug)]
pub struct DbmRows;

impl DbmRows {
    /// The row of the constant 0.
    pub const ZERO: usize = 0;

    /// The row of the time since the start, which is a clock that is never reset.
    pub const TIME: usize = 1;

    /// The row of one of the model's clocks.
    pub fn of(clock: ClockId) -> usize {
        DbmRows::TIME + 1 + clock.index()
    }

    /// How many rows a network needs.
    pub fn count(network: &Network) -> usize {
        DbmRows::of(ClockId::new(network.clocks.len()))
    }
}

/// A conjunction of bounds on clocks.
pub(super) type Conjunction = Vec<DbmConstraint>;

/// What a discrete state asks of a delay.
pub(super) struct SymbolicDelay {
    /// Whether no time may pass.
    pub(super) is_urgent: bool,
    /// The rows of the clocks that stand still.
    pub(super) stopped: Vec<usize>,
    pub(super) invariant: Conjunction,
}

/// What an action asks of the clocks at the instant at which it is taken.
pub(super) struct SymbolicAction {
    /// The action's guards, and what the invariants after it ask of the clocks before it.
    pub(super) precondition: Conjunction,
    /// Each of these conjunctions must be false: the guard of a receiver that misses its broadcast,
    /// or the precondition of an action of higher priority.
    pub(super) exclusions: Vec<Conjunction>,
}

impl Semantics<'_> {
    /// What a state demands of a delay. If its invariant is a run-time error, that demands nothing,
    /// since a run may end in such a state.
    pub(super) fn symbolic_delay(&mut self, state: &ConcreteState) -> SymbolicDelay {
        let is_urgent = self.stops_time(state.ignoring_clocks()) == Ok(true);
        let stopped = self.stopped(state).iter().copied().map(DbmRows::of).collect();
        SymbolicDelay { is_urgent, stopped, invariant: self.invariant_bounds().unwrap_or_default() }
    }

    /// The conditions of an action, or `None` if the discrete state alone rules it out.
    pub(super) fn symbolic_action(
        &mut self,
        edges: &[EdgeId],
        state: &ConcreteState,
    ) -> Option<SymbolicAction> {
        let (network, any_time) = (self.network, state.ignoring_clocks());
        let groups = self.participants(*edges.first()?, any_time, &mut Vec::new());
        let is_ready =
            |group: &SynchronisingProcesses, edge| group.choices.iter().any(|it| it.contains(edge));
        let group = groups.iter().find(|group| edges.iter().all(|edge| is_ready(group, edge)))?;
        let own = SynchronisingProcesses::of(group, edges);

        let mut exclusions = Vec::new();
        if own.priority(network).can_be_exceeded(network) {
            for first in state.edges(network) {
                for rival in self.participants(first, any_time, &mut Vec::new()) {
                    for action in smallest_actions(&rival, network) {
                        let rival = SynchronisingProcesses::of(&rival, &action);
                        if rival.priority(network) > own.priority(network)
                            && rival.is_permitted(network, state)
                        {
                            exclusions.extend(self.precondition(&action, state));
                        }
                    }
                }
            }
        }
        let absent = group.choices.iter().filter(|it| !it.iter().any(|edge| edges.contains(edge)));
        for &edge in absent.flatten() {
            self.load(state);
            exclusions.extend(self.bounds([&network.edge(edge).guard]));
        }
        Some(SymbolicAction { precondition: self.precondition(edges, state)?, exclusions })
    }

    /// An action whose updates or target invariants make a run-time error needs only its guards.
    fn precondition(&mut self, edges: &[EdgeId], state: &ConcreteState) -> Option<Conjunction> {
        let network = self.network;
        self.load(state);
        let mut bounds = self.bounds(edges.iter().map(|&edge| &network.edge(edge).guard))?;
        match self.fire(edges, state.ignoring_clocks()) {
            Ok(true) => {}
            Ok(false) => return None,
            Err(_) => return Some(bounds),
        }
        let after = self.invariant_bounds().unwrap_or_default();
        bounds.extend(after.into_iter().map(|bound| before_resets(bound, &self.machine.resets)));
        Some(bounds)
    }

    /// The bounds of all invariants in the machine's state.
    fn invariant_bounds(&mut self) -> Option<Conjunction> {
        let processes = self.network.processes.iter();
        let invariants = processes.map(|process| &process.current(&self.machine.state).invariant);
        self.bounds(invariants.collect::<Vec<_>>())
    }

    /// The bounds that are left of some guards or invariants in the machine's state, or `None` if
    /// one of them is false or makes a run-time error.
    fn bounds<'c>(
        &mut self,
        conditions: impl IntoIterator<Item = &'c Condition>,
    ) -> Option<Conjunction> {
        let mut bounds = Vec::new();
        for condition in conditions {
            match condition {
                Condition::Test(test, _) => {
                    self.test(test).ok().filter(|&holds| holds).map(drop)?
                }
                Condition::Clock(atom) => bounds.push(self.constraint(atom)?),
                Condition::Rate(_) => {}
                Condition::All(members) => bounds.extend(self.bounds(members)?),
                // In a guard or invariant, only the last alternative can mention a clock.
                Condition::Any(members) => bounds.extend(
                    members.iter().find_map(|member| self.bounds(std::slice::from_ref(member)))?,
                ),
                Condition::Deadlock | Condition::NoDeadlock => return None,
            }
        }
        Some(bounds)
    }

    fn constraint(&mut self, atom: &Atom) -> Option<DbmConstraint> {
        let value = i64::from(self.machine.evaluate(&atom.bound).ok()?);
        let clock = DbmRows::of(self.machine.clock(&atom.clock).ok()?);
        let minus = match &atom.minus {
            Some(minus) => DbmRows::of(self.machine.clock(minus).ok()?),
            None => DbmRows::ZERO,
        };
        let strict = atom.relation.is_strict();
        Some(match atom.relation {
            Relation::Less | Relation::LessEqual => {
                DbmConstraint { left: clock, right: minus, bound: Bound::new(value, strict) }
            }
            Relation::Greater | Relation::GreaterEqual => {
                DbmConstraint { left: minus, right: clock, bound: Bound::new(-value, strict) }
            }
        })
    }
}

impl SynchronisingProcesses {
    /// The processes of these edges alone, on a group's channel.
    fn of(group: &SynchronisingProcesses, edges: &[EdgeId]) -> SynchronisingProcesses {
        let choices = edges.iter().map(|&edge| vec![edge]).collect();
        SynchronisingProcesses { channel: group.channel, choices }
    }
}

/// The actions of a group that have at most one receiver. The clocks decide who joins a broadcast,
/// and one receiver is enough to raise its priority.
fn smallest_actions(group: &SynchronisingProcesses, network: &Network) -> Vec<Vec<EdgeId>> {
    let first = group.choices[0][0];
    let needs_receiver = group.channel.is_some_and(|channel| !network.channel(channel).broadcast);
    let pairs = group.choices[1..].iter().flatten().map(|&receiver| vec![first, receiver]);
    (!needs_receiver).then(|| vec![first]).into_iter().chain(pairs).collect()
}

/// What a constraint asks of the clocks before these resets, if it is to hold after them.
fn before_resets(mut constraint: DbmConstraint, resets: &[Reset]) -> DbmConstraint {
    for &Reset { clock, value } in resets {
        for (side, sign) in [(&mut constraint.left, -1), (&mut constraint.right, 1)] {
            if *side == DbmRows::of(clock) {
                *side = DbmRows::ZERO;
                constraint.bound = constraint.bound + Bound::at_most(sign * i64::from(value));
            }
        }
    }
    constraint
}
