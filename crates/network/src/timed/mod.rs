//! Derives a network of timed automata from a faithful one.
//!
//! 1. [`support`] looks for what symbolic verification cannot take, and words the refusals.
//! 2. [`slice`] removes the doubles that decide nothing, and finds those that do and cannot be kept.
//! 3. [`branchpoints`] multiplies branchpoints out into plain edges.
//! 4. The network's setup code runs, and its effect becomes the initial state.
//!
//! Both networks have the same addresses and the same discrete state. Most models need none of the
//! first three changes, and their faithful network then serves as it is, with no copy.

mod branchpoints;
mod demand;
mod slice;
mod support;

use std::collections::BTreeSet;

use timedart_parser::{Diagnostic, Sources};

use self::slice::{CodeSlicer, SlicedFunctions};
use crate::lower::FaithfulModel;
use crate::{
    Address, Cell, ClockId, Condition, Limits, LocationKind, Machine, Network, Node, Quantity,
    Query, RealCell, Stopped, WrapLog, codes,
};

/// The timed automata network of a [`FaithfulModel`].
#[derive(Clone, Debug, Default)]
pub(crate) struct TimedNetwork {
    /// The derived network, or `None` where the faithful network is a network of timed automata
    /// already.
    derived: Option<Network>,
    functions: SlicedFunctions,
    /// The memory that `derived` takes.
    bytes: usize,
}

impl TimedNetwork {
    /// Derives the network of timed automata, or else adds the reasons why there is none to
    /// `diagnostics`.
    pub(crate) fn derive(
        faithful: &mut FaithfulModel,
        sources: &Sources,
        limits: &Limits,
        diagnostics: &mut Vec<Diagnostic>,
    ) -> Result<Option<TimedNetwork>, Stopped> {
        if let Some(template) = faithful.network.dynamic.first() {
            let message = "only statistical queries can take dynamic processes";
            let refusal = Diagnostic::new(codes::DYNAMIC_PROCESS, message);
            diagnostics.push(refusal.label(template.span, "this adds a process"));
            return Ok(None);
        }
        let mut timed = TimedNetwork::default();
        let mut refusals = support::check_rates(&faithful.network);
        refusals.extend(support::check_branchpoints(&faithful.network));
        if !is_timed_already(&faithful.network) {
            timed.bytes = faithful.bytes;
            limits.check(2 * faithful.bytes)?;
            let network = timed.derived.insert(faithful.network.clone());
            drop_stochastic_parts(network);
            let mut slicer = CodeSlicer::new(network, &mut timed.functions);
            slicer.labels(limits)?;
            refusals.extend(slicer.into_refusals());
            if refusals.is_empty() {
                branchpoints::multiply_out(network, |bytes| {
                    timed.bytes += bytes;
                    limits.check(faithful.bytes + timed.bytes)
                })?;
            }
        }
        let network = timed.derived.as_mut().unwrap_or(&mut faithful.network);
        network.stopwatches = stopwatches(network);
        refusals.extend(conditions(network).flat_map(|it| support::check_differences(network, it)));
        if refusals.is_empty() {
            let wraps = WrapLog::default();
            if let Err(fault) = run_setup(network, limits, &wraps) {
                // Code that the caller's limits have cut short fails too.
                limits.poll()?;
                refusals.push(fault.diagnostic(network, sources));
            }
            diagnostics.extend(wraps.take_warnings(sources));
        }
        let timed = refusals.is_empty().then_some(timed);
        diagnostics.extend(refusals);
        Ok(timed)
    }

    pub(crate) fn network<'m>(&'m self, faithful: &'m FaithfulModel) -> &'m Network {
        self.derived.as_ref().unwrap_or(&faithful.network)
    }

    /// The memory that the network of timed automata takes beside the faithful model.
    pub(crate) fn bytes(&self) -> usize {
        self.bytes + self.functions.bytes()
    }

    /// Turns a query on the faithful model into one on this network, or refuses it.
    pub(crate) fn query(
        &mut self,
        faithful: &mut FaithfulModel,
        mut query: Query,
    ) -> Result<Query, Vec<Diagnostic>> {
        if let Some(derived) = &mut self.derived {
            copy_additions(&faithful.network, derived);
        }
        let network = self.derived.as_mut().unwrap_or(&mut faithful.network);
        let mut slicer = CodeSlicer::new(network, &mut self.functions);
        let conditions = match &mut query {
            Query::Possibly(condition)
            | Query::Invariantly(condition)
            | Query::PotentiallyAlways(condition)
            | Query::Eventually(condition) => vec![condition],
            Query::LeadsTo(cause, effect) => vec![cause, effect],
            Query::Measure(_, condition, list) => {
                list.iter_mut().for_each(|measured| match &mut measured.quantity {
                    Quantity::Integer(integer) => slicer.integer_label(integer),
                    Quantity::Clock(clock) => slicer.place_label(clock),
                });
                vec![condition]
            }
        };
        let mut refusals = Vec::new();
        for condition in conditions {
            slicer.condition_label(condition);
            refusals.extend(support::check_differences(slicer.network(), condition));
        }
        refusals.extend(slicer.into_refusals());
        if refusals.is_empty() { Ok(query) } else { Err(refusals) }
    }
}

/// All invariants and guards.
fn conditions(network: &Network) -> impl Iterator<Item = &Condition> {
    network.locations().map(|at| &at.invariant).chain(network.edges.iter().map(|edge| &edge.guard))
}

/// Whether there is nothing to slice or to multiply out. Exponential rates may stay, since no
/// symbolic engine reads them.
fn is_timed_already(network: &Network) -> bool {
    let invariants = network.locations().map(|location| Node::Condition(&location.invariant));
    let hooks = [&network.setup, &network.before_update, &network.after_update];
    let labels = (network.edges.iter().flat_map(|edge| edge.labels()))
        .chain(invariants)
        .chain(hooks.into_iter().flatten().map(Node::Expr));
    network.reals.is_empty()
        && network.clocks.iter().all(|clock| !clock.hybrid)
        && network.locations().all(|location| location.kind != LocationKind::Branchpoint)
        && !network.reachable_from(labels).any(slice::is_floating_point)
}

/// Removes exponential rates and weights, and takes doubles and hybrid clocks out of the state.
fn drop_stochastic_parts(network: &mut Network) {
    let locations = network.processes.iter_mut().flat_map(|process| &mut process.locations);
    locations.for_each(|location| location.rate = None);
    network.edges.iter_mut().for_each(|edge| edge.weight = None);
    network.reals = Vec::new();
    let clocks = std::mem::take(&mut network.clocks);
    for cell in network.memory.cells_mut() {
        *cell = match *cell {
            Cell::Real(RealCell::Variable(_)) => Cell::Real(RealCell::Sliced),
            Cell::Clock(id) if clocks[id.index()].hybrid => Cell::Real(RealCell::Sliced),
            Cell::Clock(id) => {
                network.clocks.push(clocks[id.index()].clone());
                Cell::Clock(ClockId::new(network.clocks.len() - 1))
            }
            other => other,
        };
    }
}

/// The clocks that some invariant may stop.
fn stopwatches(network: &Network) -> Vec<ClockId> {
    let stopped = support::rates(network).flat_map(|rate| support::clocks_at(network, &rate.clock));
    stopped.collect::<BTreeSet<_>>().into_iter().collect()
}

/// Makes the effect of [`Network::setup`] part of the initial state.
fn run_setup(
    network: &mut Network,
    limits: &Limits,
    wraps: &WrapLog,
) -> Result<(), Box<crate::Fault>> {
    let mut machine = Machine::within(network, limits).with_wrap_log(wraps);
    network.setup.iter().try_for_each(|code| machine.evaluate(code).map(drop))?;
    let Machine { state, resets, .. } = machine;
    network.memory.set_initial(&state);
    resets.iter().for_each(|reset| network.clocks[reset.clock.index()].initial = reset.value);
    network.setup.clear();
    Ok(())
}

/// Copies the constants and temporaries that compiling queries has added to the faithful network.
fn copy_additions(faithful: &Network, derived: &mut Network) {
    for address in derived.memory.end().0..faithful.memory.end().0 {
        derived.memory.push(faithful.memory.cell(Address(address)));
    }
    derived.arrays.extend_from_slice(&faithful.arrays[derived.arrays.len()..]);
    derived.frame.clone_from(&faithful.frame);
}
