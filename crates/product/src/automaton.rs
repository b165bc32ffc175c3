//! The flat automaton: what all searches of one network share.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};

use timedart_code::{CompiledInteger, Program};
use timedart_network::analysis::{CellSet, LiveVariables, MetaRangeChecks, Summary};
use timedart_network::{Address, Cell, ClockId, Condition, Network, WrapLog};

use crate::clocks::{BoundAssumptions, BoundsPrecision, Constraint, LuBounds};
use crate::closedness::ClosednessProof;
use crate::compile::{Predicates, Tables};
use crate::reduce::{
    Asymmetry, DeadVariables, ObservedByQueries, ReductionTables, StubbornTables, Symmetry,
};
use crate::successor::{SearchAbstraction, Successors};

/// The product of a network's processes. None of it is built until a search asks.
#[derive(Debug)]
pub struct Automaton<'n> {
    tables: Tables<'n>,
    closed: Option<ClosednessProof>,
    /// Only reductions need this, and small searches use none.
    summary: OnceLock<Option<Summary>>,
}

/// The reductions that a search asks for. It gets those that the model and its queries allow.
#[derive(Clone, Debug)]
pub struct ReductionRequest {
    /// Whether to reset ordinary variables where they are dead. `meta` variables always are.
    pub dead_variables: bool,
    /// Whether a `meta` variable stays in the state because it may leave its range.
    pub meta_ranges: MetaRangeChecks,
    /// A symmetry that keeps the queries.
    pub symmetry: Option<Arc<Symmetry>>,
    /// Whether to look for stubborn sets.
    pub stubborn_sets: bool,
}

impl<'n> Automaton<'n> {
    /// Compiles and indexes a network.
    pub fn new(network: &'n Network) -> Self {
        Automaton {
            tables: Tables::new(network),
            closed: ClosednessProof::prove(network),
            summary: OnceLock::new(),
        }
    }

    /// Has its code run as native code from the first call on, and not only once it proves hot.
    pub fn compile_now(&mut self) {
        self.tables.program.compile_now();
    }

    /// The network that it flattens.
    pub fn network(&self) -> &'n Network {
        self.tables.network
    }

    /// The places where arithmetic has wrapped round, in its searches and in its predicates.
    pub fn wrap_log(&self) -> &Arc<WrapLog> {
        self.tables.program.wrap_log()
    }

    /// An empty set of compiled query conditions on its states.
    pub fn predicates(&self) -> Predicates<'n> {
        Predicates::new(self.network(), self.wrap_log().clone())
    }

    /// The proof that it has no strict bound, if it has none.
    pub fn closed(&self) -> Option<ClosednessProof> {
        self.closed
    }

    /// Whether a guard or invariant compares two clocks.
    pub fn has_differences(&self) -> bool {
        self.tables.has_differences
    }

    /// Whether a closed bound failing can let something happen, which whole times may miss.
    pub(crate) fn negates_bounds(&self) -> bool {
        self.tables.has_priorities || self.tables.negates_differences
    }

    /// A clock that starts at 0 and that the model never mentions, for a search to measure with.
    pub fn spare_clock(&self) -> ClockId {
        ClockId::new(self.network().clocks.len())
    }

    /// The number of clocks, the spare one included.
    pub fn clocks(&self) -> usize {
        self.network().clocks.len() + 1
    }

    /// The first guesses for a search.
    pub fn assumptions(&self, cancel: &AtomicBool) -> BoundAssumptions {
        let network = self.network();
        let mut program = Program::new(network);
        BoundAssumptions::new(network, |bound| {
            let bound = CompiledInteger::new(&mut program, bound);
            bound.value(&mut program.evaluator(cancel), network.memory.initial()).unwrap_or(0)
        })
    }

    /// The bounds that keep the truth of the model's guards, of `conditions` and of `extra`.
    pub fn bounds(
        &self,
        assumptions: &BoundAssumptions,
        precision: BoundsPrecision,
        conditions: &[&Condition],
        extra: &[Constraint],
    ) -> LuBounds {
        LuBounds::new(
            self.network(),
            &self.tables.numbering,
            assumptions,
            precision,
            conditions,
            extra,
        )
    }

    /// A pipeline for one thread. Long functions end early once `cancel` is raised.
    pub fn successors<'a>(
        &'a self,
        abstraction: &SearchAbstraction,
        cancel: &'a AtomicBool,
    ) -> Successors<'a> {
        Successors::new(&self.tables, abstraction, cancel)
    }

    fn summary(&self, cancel: &AtomicBool) -> Option<&Summary> {
        if self.summary.get().is_none() {
            let summary = Summary::new(self.network(), cancel);
            // The next query may have more time.
            if summary.is_some() || !cancel.load(Ordering::Relaxed) {
                _ = self.summary.set(summary);
            }
        }
        self.summary.get()?.as_ref()
    }

    /// The symmetry that keeps what some queries observe, and what breaks any other.
    pub fn symmetry(
        &self,
        observed: &ObservedByQueries,
        cancel: &AtomicBool,
    ) -> (Option<Symmetry>, Vec<Asymmetry>) {
        let ObservedByQueries { conditions, integers, clocks } = observed;
        // The hidden fields of differences would have to be permuted too.
        let mut atoms = conditions.iter().flat_map(|condition| condition.atoms());
        if self.has_differences() || atoms.any(|atom| atom.minus.is_some()) {
            return (None, Vec::new());
        }
        let found = self.summary(cancel).and_then(|summary| {
            let effects = summary.query(self.network(), conditions, integers, cancel)?;
            Some(Symmetry::find(self.network(), summary, (conditions, integers, &effects), clocks))
        });
        found.unwrap_or_default()
    }

    /// The reductions that keep what some queries observe.
    pub fn reductions(
        &self,
        observed: &ObservedByQueries,
        wanted: ReductionRequest,
        cancel: &AtomicBool,
    ) -> ReductionTables {
        let (network, symmetry) = (self.network(), wanted.symmetry);
        let needs_analysis =
            wanted.dead_variables || wanted.stubborn_sets || network.memory.has_meta();
        let analysed = needs_analysis.then(|| {
            let summary = self.summary(cancel)?;
            Some((
                summary,
                summary.query(network, &observed.conditions, &observed.integers, cancel)?,
            ))
        });
        let Some((summary, query)) = analysed.flatten() else {
            return ReductionTables { symmetry, ..ReductionTables::default() };
        };
        let mut read = query.reads;
        let cells = || (0..network.memory.end().0).map(Address);
        let is_measured = |&at: &Address| matches!(network.memory.cell(at), Cell::Clock(it) if observed.clocks.contains(&it));
        read.add(&cells().filter(is_measured).collect());
        let keeps_deadlocks =
            observed.conditions.iter().any(|condition| condition.mentions_deadlock());
        let stubborn = wanted
            .stubborn_sets
            .then(|| StubbornTables::new(&self.tables, summary, &read, keeps_deadlocks));
        if !wanted.dead_variables {
            read.add(&CellSet::run(0..network.memory.end().0).without(&summary.meta));
        }
        let dead = DeadVariables::new(
            network,
            summary,
            &LiveVariables::new(network, summary, &read, wanted.meta_ranges),
        );
        let reset = dead.as_ref().map(DeadVariables::cells).unwrap_or_default();
        ReductionTables {
            dead,
            resets_ordinary: !reset.without(&summary.meta).is_empty(),
            resets_counters: wanted.meta_ranges == MetaRangeChecks::Ignored
                && summary.edges.iter().any(|edge| edge.update.decisive_for_meta.meets(&reset)),
            symmetry,
            stubborn: stubborn.flatten(),
        }
    }
}
