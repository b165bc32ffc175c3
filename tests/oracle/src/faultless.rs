//! The actions that remain at a point where some action makes a run-time error.
//!
//! The plain semantics gives up on such a point as a whole. So the actions are listed on a copy of
//! the network in which nothing can fault, and each is then fired by itself on the real one.

use timedart_network::{
    ConcreteState, Condition, EdgeId, Machine, Network, Semantics, Successor, Time,
};

/// Under priorities, a listed action blocks lower ones even if it then faults or breaks an invariant.
pub(crate) fn successors(
    network: &Network,
    semantics: &mut Semantics,
    point: &ConcreteState,
    unit: Time,
) -> Vec<Successor> {
    let mut machine = Machine::new(network);
    machine.state.clone_from(&point.discrete);
    let mut harmless = network.clone();
    harmless.before_update = Default::default();
    harmless.after_update = Default::default();
    harmless.edges.iter_mut().for_each(|edge| edge.update = Default::default());
    let mut faulty_guards = Vec::new();
    for process in &mut harmless.processes {
        let mut edges = process.current(&point.discrete).edges.to_vec();
        edges.retain(|&edge| {
            let sync = network.edge(edge).sync.as_ref();
            sync.is_none_or(|sync| machine.channel(&sync.channel).is_ok())
        });
        for &edge in &edges {
            let holds = semantics.holds(&network.edge(edge).guard, point);
            // It stays enabled, so that no broadcast goes ahead without it.
            if holds.is_err() {
                harmless.edges[edge.index()].guard = Condition::TRUE;
                faulty_guards.push(edge);
            }
        }
        process.locations.iter_mut().for_each(|location| location.invariant = Condition::TRUE);
        let current = process.location.get(&point.discrete) as usize;
        process.locations[current].edges = edges;
    }
    let listed = Semantics::new(&harmless, unit).successors(point).expect("nothing can fault");
    let mut found = Vec::new();
    for action in listed {
        if !action.edges.iter().any(|edge| faulty_guards.contains(edge))
            && let Some(successor) = fire(network, action.edges, point, unit)
            && semantics.may_delay(&successor.point, 0) == Ok(true)
        {
            found.push(successor);
        }
    }
    found
}

/// The state after an action's updates, unless one faults.
fn fire(
    network: &Network,
    edges: Vec<EdgeId>,
    from: &ConcreteState,
    unit: Time,
) -> Option<Successor> {
    let mut machine = Machine::new(network);
    machine.state.clone_from(&from.discrete);
    let updates = edges.iter().flat_map(|&edge| &network.edge(edge).update);
    for update in network.before_update.iter().chain(updates).chain(&network.after_update) {
        machine.evaluate(update).ok()?;
    }
    let mut point = ConcreteState { discrete: machine.state.clone(), clocks: from.clocks.clone() };
    for edge in edges.iter().map(|&edge| network.edge(edge)) {
        network.process(edge.process).location.set(&mut point.discrete, edge.target as i32);
    }
    for reset in &machine.resets {
        point.clocks[reset.clock.index()] = Time::from(reset.value) * unit;
    }
    Some(Successor { edges, resets: machine.resets.clone(), point })
}
