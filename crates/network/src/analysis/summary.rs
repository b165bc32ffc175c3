//! The effects of all of a network's labels.

use std::collections::HashMap;
use std::sync::atomic::AtomicBool;

use super::interpreter::{AbstractInterpreter, StepBudget};
use super::{CellSet, LabelEffects};
use crate::{Address, Cell, Condition, Direction, Edge, Expr, Field, Network, Process};

/// A summary of the effects of every label of a network.
#[derive(Debug)]
pub struct Summary {
    /// The effects of each edge, by [`EdgeId`](crate::EdgeId).
    pub edges: Vec<EdgeEffects>,
    /// The effects of each location's invariant, by process and location.
    pub invariants: Vec<Vec<LabelEffects>>,
    /// The effects of `before_update` and of `after_update`.
    pub hooks: [LabelEffects; 2],
    /// The cells of `meta` variables.
    pub meta: CellSet,
    addresses: HashMap<Field, Address>,
}

/// The effects of an edge's labels.
#[derive(Debug)]
pub struct EdgeEffects {
    /// The effects of the edge's guard and of its channel's indices, together.
    pub guard: LabelEffects,
    /// The channels that the edge may use. For a receiver whose guard or index may fail, these are
    /// all the channels on which a sender could trigger that error.
    pub channels: CellSet,
    /// The effects of the edge's update, in the states in which its guard holds.
    pub update: LabelEffects,
}

/// The cells that the guards and invariants of a network may read. This is the part of a [`Summary`]
/// that is quick to compute, since it leaves out the updates.
#[derive(Debug)]
pub struct ConditionReads {
    /// For each edge, the cells that its guard and its channel's indices read.
    pub guards: Vec<CellSet>,
    /// Those of each location's invariant, by process and location.
    pub invariants: Vec<Vec<CellSet>>,
}

impl ConditionReads {
    /// Analyses a network, unless its code is too large for that or `cancel` is raised.
    pub fn new(network: &Network, cancel: &AtomicBool) -> Option<ConditionReads> {
        let (addresses, no_meta) = (addresses(network), CellSet::default());
        let mut budget = StepBudget::new(cancel);
        let fresh = AbstractInterpreter::new(network, &addresses, &no_meta);
        let guards = network
            .edges
            .iter()
            .map(|edge| fresh.attempt(&mut budget, |it| guard_effects(edge, it).0.reads));
        let guards = guards.collect::<Option<_>>()?;
        let invariants = invariant_effects(network, &fresh, &mut budget)?;
        let reads = |own: Vec<LabelEffects>| own.into_iter().map(|it| it.reads).collect();
        Some(ConditionReads { guards, invariants: invariants.into_iter().map(reads).collect() })
    }
}

impl Summary {
    /// Analyses a network, unless its code is too large for that or `cancel` is raised.
    pub fn new(network: &Network, cancel: &AtomicBool) -> Option<Summary> {
        let addresses = addresses(network);
        let meta = meta_cells(network);
        let mut budget = StepBudget::new(cancel);
        let fresh = AbstractInterpreter::new(network, &addresses, &meta);
        let edges = network.edges.iter().map(|edge| {
            fresh.attempt(&mut budget, |interpreter| edge_effects(network, edge, interpreter))
        });
        let edges = edges.collect::<Option<_>>()?;
        let invariants = invariant_effects(network, &fresh, &mut budget)?;
        let [before, after] = [&network.before_update, &network.after_update]
            .map(|hook| fresh.attempt(&mut budget, |interpreter| interpreter.updates(hook)));
        let hooks = [before?, after?];
        Some(Summary { edges, invariants, hooks, meta, addresses })
    }

    /// The effects of a query's conditions and integers together.
    pub fn query(
        &self,
        network: &Network,
        conditions: &[&Condition],
        integers: &[&Expr],
        cancel: &AtomicBool,
    ) -> Option<LabelEffects> {
        let fresh = AbstractInterpreter::new(network, &self.addresses, &self.meta);
        fresh.attempt(&mut StepBudget::new(cancel), |interpreter| {
            for condition in conditions {
                interpreter.condition(condition);
                interpreter.forget_assumptions();
            }
            for integer in integers.iter() {
                interpreter.value(integer);
            }
            interpreter.take_test()
        })
    }

    /// The cell of a variable or of a process's location. A field with only one possible value has
    /// none.
    pub fn address(&self, field: Field) -> Option<Address> {
        self.addresses.get(&field).copied()
    }
}

/// For each of some guards, whether evaluating it may be a run-time error. This spends only some
/// milliseconds, and the answer is `true` for each guard that it could not analyse in that time.
pub fn guards_may_fail(network: &Network, guards: &[&Condition]) -> Vec<bool> {
    if guards.is_empty() {
        return Vec::new();
    }
    let addresses = addresses(network);
    let no_meta = CellSet::default();
    let never_cancelled = AtomicBool::new(false);
    let mut budget = StepBudget::small(&never_cancelled);
    let fresh = AbstractInterpreter::new(network, &addresses, &no_meta);
    let analyse = |guard: &&Condition| {
        let may_fail = fresh.attempt(&mut budget, |interpreter| {
            interpreter.condition(guard);
            interpreter.may_have_failed()
        });
        may_fail.unwrap_or(true)
    };
    guards.iter().map(analyse).collect()
}

fn invariant_effects(
    network: &Network,
    fresh: &AbstractInterpreter,
    budget: &mut StepBudget,
) -> Option<Vec<Vec<LabelEffects>>> {
    let of_process = |process: &Process| {
        let each = process.locations.iter().map(|location| {
            fresh.attempt(budget, |interpreter| {
                interpreter.condition(&location.invariant);
                interpreter.take_test()
            })
        });
        each.collect()
    };
    network.processes.iter().map(of_process).collect()
}

fn is_receiver(edge: &Edge) -> bool {
    edge.sync.as_ref().is_some_and(|sync| sync.direction == Direction::Receive)
}

/// The effects of an edge's guard and channel indices, and the channels that it may use.
fn guard_effects(edge: &Edge, interpreter: &mut AbstractInterpreter) -> (LabelEffects, CellSet) {
    let receives = is_receiver(edge);
    interpreter.condition(&edge.guard);
    // A receiver's index decides whether its guard is evaluated at all. So if the guard can fail,
    // the index matters in the states in which the guard does not hold, too.
    if receives && interpreter.may_have_failed() {
        interpreter.forget_assumptions();
    }
    let channels = edge.sync.as_ref().map(|sync| {
        let selected = interpreter.cells(&sync.channel);
        // An index that fails does so against a sender on any channel that the label may name.
        match receives && interpreter.may_have_failed() {
            true => sync.channel.addresses().into_iter().collect(),
            false => selected,
        }
    });
    (interpreter.take_test(), channels.unwrap_or_default())
}

fn edge_effects(
    network: &Network,
    edge: &Edge,
    interpreter: &mut AbstractInterpreter,
) -> EdgeEffects {
    let (guard, channels) = guard_effects(edge, interpreter);
    // The sender's update and `before_update` run between an edge's guard and its update, and may
    // change the variables that the guard tested.
    if is_receiver(edge) || !network.before_update.is_empty() {
        interpreter.forget_assumptions();
    }
    let update = interpreter.updates(&edge.update);
    EdgeEffects { guard, channels, update }
}

fn fields(network: &Network) -> impl Iterator<Item = (Field, Address)> {
    (0..network.memory.end().0).map(Address).filter_map(|at| match network.memory.cell(at) {
        Cell::Variable(field) if field.mask() != 0 => Some((field, at)),
        _ => None,
    })
}

fn addresses(network: &Network) -> HashMap<Field, Address> {
    fields(network).collect()
}

fn meta_cells(network: &Network) -> CellSet {
    let significant = network.memory.significant();
    let is_meta = |(field, _): &(Field, _)| significant[field.word()] >> field.shift() & 1 == 0;
    fields(network).filter(is_meta).map(|(_, address)| address).collect()
}
