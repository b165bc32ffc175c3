//! Static facts about a network's clocks, channels and priorities.

use timedart_network::{
    Cell, ChannelId, ClockId, Condition, Direction, Edge, Network, Place, Sync,
};

/// The conjuncts of a condition. A condition that is no conjunction is its own single conjunct.
pub(crate) fn conjuncts(condition: &Condition) -> &[Condition] {
    match condition {
        Condition::All(members) => members,
        single => std::slice::from_ref(single),
    }
}

/// Every invariant and guard.
pub(crate) fn conditions(network: &Network) -> impl Iterator<Item = &Condition> {
    let locations = network.processes.iter().flat_map(|process| &process.locations);
    let guards = network.edges.iter().map(|edge| &edge.guard);
    locations.map(|location| &location.invariant).chain(guards)
}

/// The clock that an expression names, if it has no index that varies at run time.
pub(crate) fn fixed_clock(network: &Network, place: &Place) -> Option<ClockId> {
    match network.memory.cell(place.address()?) {
        Cell::Clock(clock) => Some(clock),
        _ => None,
    }
}

/// Every clock that an expression such as `x[i]` may name.
pub(crate) fn possible_clocks(network: &Network, place: &Place) -> impl Iterator<Item = ClockId> {
    place.addresses().into_iter().filter_map(|address| fixed_clock(network, &Place::at(address)))
}

/// Every channel that an expression such as `c[i]` may name.
pub(crate) fn possible_channels(network: &Network, place: &Place) -> Vec<ChannelId> {
    let cells = place.addresses().into_iter().map(|address| network.memory.cell(address));
    cells
        .filter_map(|cell| if let Cell::Channel(channel) = cell { Some(channel) } else { None })
        .collect()
}

pub(crate) fn has_priorities(network: &Network) -> bool {
    network.channels.iter().any(|channel| channel.priority != network.default_priority)
        || network.processes.windows(2).any(|pair| pair[0].priority != pair[1].priority)
}

/// Whether an edge may receive a broadcast. The negation of its guard then matters too, because the
/// process stays behind where the guard fails.
pub(crate) fn receives_broadcast(network: &Network, edge: &Edge) -> bool {
    let channels = |sync: &Sync| possible_channels(network, &sync.channel);
    let receiving = edge.sync.iter().filter(|sync| sync.direction == Direction::Receive);
    receiving.flat_map(channels).any(|channel| network.channel(channel).broadcast)
}
