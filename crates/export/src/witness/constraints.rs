//! What a network asks of its clocks in one discrete state.

use timedart_network::{
    Atom, ChannelId, Condition, Direction, EdgeId, Fraction, Location, LocationKind, Machine,
    Network, Relation, Reset, TraceState,
};

use super::zone::{Bound, Constraint, TIME, ZERO, position};

/// A conjunction of bounds. `None` is false, and stands for a run-time error too.
type Conjunction = Option<Vec<Constraint>>;

/// Reads guards and invariants in a discrete state that follows a trace.
pub(super) struct Reader<'n> {
    network: &'n Network,
    machine: Machine<'n>,
    has_urgent_channels: bool,
    has_priorities: bool,
}

/// An edge whose guard can hold in the discrete state.
struct Ready {
    edge: EdgeId,
    end: Option<(ChannelId, Direction)>,
    guard: Vec<Constraint>,
}

impl<'n> Reader<'n> {
    /// A reader in the initial state.
    pub(super) fn new(network: &'n Network) -> Self {
        let Network { channels, processes, default_priority, .. } = network;
        Reader {
            network,
            machine: Machine::new(network),
            has_urgent_channels: channels.iter().any(|channel| channel.urgent),
            has_priorities: channels.iter().any(|channel| channel.priority != *default_priority)
                || processes.iter().any(|process| process.priority > 0),
        }
    }

    /// Takes a step of the trace, and gives its resets.
    pub(super) fn take(&mut self, edges: &[EdgeId]) -> Vec<Reset> {
        let replayed = self.update(edges);
        debug_assert!(replayed.is_some(), "the trace's updates have run before");
        std::mem::take(&mut self.machine.resets)
    }

    /// The invariants of all processes.
    pub(super) fn invariant(&mut self) -> Conjunction {
        let locations: Vec<_> = self.locations().collect();
        self.all(locations.into_iter().map(|location| &location.invariant))
    }

    /// The guards of some edges, and what the invariants after them ask of the clocks before.
    pub(super) fn precondition(&mut self, edges: &[EdgeId]) -> Conjunction {
        let network = self.network;
        let mut bounds = self.all(edges.iter().map(|&edge| &network.edge(edge).guard))?;
        let before = self.machine.state.clone();
        let after = self.update(edges).and_then(|()| self.invariant()).unwrap_or_default();
        let resets = std::mem::take(&mut self.machine.resets);
        self.machine.state = before;
        bounds.extend(after.into_iter().map(|constraint| constraint.before(&resets)));
        Some(bounds)
    }

    /// What must not hold for a step to be taken as it is: the guards of those who miss its
    /// broadcast, and the preconditions of steps with a higher priority.
    pub(super) fn rivals(&mut self, edges: &[EdgeId]) -> Vec<Vec<Constraint>> {
        let network = self.network;
        let channel = self.end(edges[0]).flatten().map(|(channel, _)| channel);
        let broadcast = channel.filter(|&channel| network.channel(channel).broadcast);
        if broadcast.is_none() && !self.has_priorities {
            return Vec::new();
        }
        let (ready, mut rivals) = (self.ready(), Vec::new());
        if self.has_priorities {
            let is_committed = |location: &Location| location.kind == LocationKind::Committed;
            let any_committed = self.locations().any(is_committed);
            let own = self.priority(channel, edges);
            for (first, receiver) in actions(network, &ready) {
                let rival: Vec<_> =
                    std::iter::once(first).chain(receiver).map(|it| it.edge).collect();
                let mut sources = rival.iter().map(|&edge| network.source(network.edge(edge)));
                if self.priority(first.end.map(|(channel, _)| channel), &rival) > own
                    && (!any_committed || sources.any(is_committed))
                {
                    rivals.extend(self.precondition(&rival));
                }
            }
        }
        let process = |edge: EdgeId| network.edge(edge).process;
        let misses = |it: &Ready| {
            broadcast.is_some_and(|channel| it.end == Some((channel, Direction::Receive)))
                && edges.iter().all(|&edge| process(edge) != process(it.edge))
        };
        rivals.extend(ready.into_iter().filter(misses).map(|it| it.guard));
        rivals
    }

    /// Whether a location or an urgent channel keeps time from passing at a point.
    pub(super) fn stops_time(&mut self, point: &TraceState) -> bool {
        if self.locations().any(|location| location.kind != LocationKind::Normal) {
            return true;
        }
        let network = self.network;
        let mut ready = if self.has_urgent_channels { self.ready() } else { Vec::new() };
        ready.retain(|it| {
            it.end.is_some_and(|(channel, _)| network.channel(channel).urgent)
                && it.guard.iter().all(|constraint| constraint.holds_at(point))
        });
        actions(network, &ready).next().is_some()
    }

    fn locations(&self) -> impl Iterator<Item = &'n Location> {
        self.network.processes.iter().map(|process| process.current(&self.machine.state))
    }

    fn ready(&mut self) -> Vec<Ready> {
        let network = self.network;
        let edges: Vec<_> = self.locations().flat_map(|location| &location.edges).collect();
        let ready = edges.into_iter().filter_map(|&edge| {
            Some(Ready { edge, guard: self.read(&network.edge(edge).guard)?, end: self.end(edge)? })
        });
        ready.collect()
    }

    /// The channel end that an edge uses, if any. The outer `None` is a run-time error.
    fn end(&mut self, edge: EdgeId) -> Option<Option<(ChannelId, Direction)>> {
        let Some(sync) = &self.network.edge(edge).sync else { return Some(None) };
        Some(Some((self.machine.channel(&sync.channel).ok()?, sync.direction)))
    }

    /// The channel's priority, and then the highest of the processes'.
    fn priority(&self, channel: Option<ChannelId>, edges: &[EdgeId]) -> (u32, Option<u32>) {
        let network = self.network;
        let processes = edges.iter().map(|&edge| network.process(network.edge(edge).process));
        (
            channel.map_or(network.default_priority, |channel| network.channel(channel).priority),
            processes.map(|process| process.priority).max(),
        )
    }

    fn update(&mut self, edges: &[EdgeId]) -> Option<()> {
        let network = self.network;
        let updates = edges.iter().flat_map(|&edge| &network.edge(edge).update);
        for update in network.before_update.iter().chain(updates).chain(&network.after_update) {
            self.machine.evaluate(update).ok()?;
        }
        for edge in edges.iter().map(|&edge| network.edge(edge)) {
            network.process(edge.process).location.set(&mut self.machine.state, edge.target as i32);
        }
        Some(())
    }

    fn all<'c>(&mut self, conditions: impl Iterator<Item = &'c Condition>) -> Conjunction {
        let mut bounds = Vec::new();
        for condition in conditions {
            bounds.extend(self.read(condition)?);
        }
        Some(bounds)
    }

    fn read(&mut self, condition: &Condition) -> Conjunction {
        match condition {
            Condition::Test(test, _) => (self.machine.evaluate(test).ok()? != 0).then(Vec::new),
            Condition::Clock(atom) => Some(vec![self.atom(atom)?]),
            Condition::Rate(_) => Some(Vec::new()),
            Condition::All(members) => self.all(members.iter()),
            // In a guard or invariant, only the last alternative can mention a clock.
            Condition::Any(members) => members.iter().find_map(|member| self.read(member)),
            Condition::Deadlock | Condition::NoDeadlock => None,
        }
    }

    fn atom(&mut self, atom: &Atom) -> Option<Constraint> {
        let value = i64::from(self.machine.evaluate(&atom.bound).ok()?);
        let clock = position(self.machine.clock(&atom.clock).ok()?);
        let minus = match &atom.minus {
            Some(minus) => position(self.machine.clock(minus).ok()?),
            None => ZERO,
        };
        let (left, right, value) = match atom.relation {
            Relation::Less | Relation::LessEqual => (clock, minus, value),
            Relation::Greater | Relation::GreaterEqual => (minus, clock, -value),
        };
        Some(Constraint { left, right, bound: Bound::new(value, atom.relation.is_strict()) })
    }
}

/// Each edge that needs no partner, and each sender with each one of its receivers.
fn actions<'r>(
    network: &Network,
    ready: &'r [Ready],
) -> impl Iterator<Item = (&'r Ready, Option<&'r Ready>)> {
    let firsts = ready.iter().filter(|it| !matches!(it.end, Some((_, Direction::Receive))));
    firsts.flat_map(move |first| {
        let channel = first.end.map(|(channel, _)| channel);
        let alone = channel.is_none_or(|channel| network.channel(channel).broadcast);
        let receivers = ready.iter().filter(move |other| {
            channel.is_some_and(|channel| other.end == Some((channel, Direction::Receive)))
                && network.edge(other.edge).process != network.edge(first.edge).process
        });
        alone.then_some(None).into_iter().chain(receivers.map(Some)).map(move |it| (first, it))
    })
}

impl Constraint {
    /// Whether it holds of a concrete state's clocks.
    pub(super) fn holds_at(&self, point: &TraceState) -> bool {
        let value = |clock| match clock {
            ZERO => Fraction::ZERO,
            TIME => point.time,
            _ => point.clocks[clock - TIME - 1].value,
        };
        let (left, right) = (value(self.left), value(self.right));
        // Whole parts are compared first, so that the products stay small.
        let whole = |time: Fraction| time.numerator() / time.denominator();
        let rest = |time: Fraction, other: Fraction| {
            (time.numerator() % time.denominator()).saturating_mul(other.denominator())
        };
        let limit = whole(right) + i128::from(self.bound.value());
        let order = (whole(left), rest(left, right)).cmp(&(limit, rest(right, left)));
        if self.bound.is_strict() { order.is_lt() } else { order.is_le() }
    }

    /// What it asks of the clocks before these resets, if it is to hold after them.
    fn before(mut self, resets: &[Reset]) -> Constraint {
        for &Reset { clock, value } in resets {
            for (side, sign) in [(&mut self.left, -1), (&mut self.right, 1)] {
                if *side == position(clock) {
                    *side = ZERO;
                    self.bound = self.bound.plus(Bound::new(sign * i64::from(value), false));
                }
            }
        }
        self
    }
}
