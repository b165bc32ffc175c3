//! The flat automaton: the compiled tables and analyses that all searches of one network share.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use timedart_code::{CompiledInteger, Program};
use timedart_network::analysis::{CellSet, LiveVariables, MetaRangeChecks, Summary};
use timedart_network::{Address, Cell, ClockId, Condition, Network, WrapLog};

use crate::clocks::{BoundAssumptions, BoundsPrecision, Constraint, LuBounds};
use crate::closedness::ClosednessProof;
use crate::compile::{CompiledNetwork, CompiledPredicates};
use crate::lazy_analysis::LazyAnalysis;
use crate::reduce::{
    Asymmetry, DeadVariables, ObservedByQueries, ReductionTables, StubbornTables, Symmetry,
};
use crate::successor::{SearchAbstraction, Successors};

/// The product of a network's processes. Its states and transitions are computed only when a search
/// asks for them.
#[derive(Debug)]
pub struct Automaton<'n> {
    tables: CompiledNetwork<'n>,
    closed: Option<ClosednessProof>,
    /// What each of the network's labels reads and writes. It is computed on first use, because only
    /// reductions need it and small searches use none.
    summary: LazyAnalysis<Summary>,
}

/// The reductions that a search asks for. [`Automaton::reductions`] grants those that are sound for
/// the model and its queries.
#[derive(Clone, Debug)]
pub struct ReductionRequest {
    /// Whether to reset ordinary variables where they are dead. `meta` variables always are.
    pub dead_variables: bool,
    /// Whether a `meta` variable is kept alive merely so that its overflow is detected.
    pub meta_ranges: MetaRangeChecks,
    /// The symmetry to reduce by, as [`Automaton::symmetry`] found it for the same queries.
    pub symmetry: Option<Arc<Symmetry>>,
    /// Whether to look for stubborn sets.
    pub stubborn_sets: bool,
}

impl<'n> Automaton<'n> {
    /// Compiles and indexes a network.
    pub fn new(network: &'n Network) -> Self {
        Automaton {
            tables: CompiledNetwork::new(network),
            closed: ClosednessProof::prove(network),
            summary: LazyAnalysis::new(),
        }
    }

    /// Compiles the network's labels to machine code at once. By default a label is compiled only
    /// after it has run many times.
    pub fn compile_now(&mut self) {
        self.tables.program.compile_now();
    }

    /// The network that this automaton is the product of.
    pub fn network(&self) -> &'n Network {
        self.tables.network
    }

    /// The places where arithmetic has wrapped round, in its searches and in its predicates.
    pub fn wrap_log(&self) -> &Arc<WrapLog> {
        self.tables.program.wrap_log()
    }

    /// An empty set into which the conditions of queries on this automaton can be compiled.
    pub fn predicates(&self) -> CompiledPredicates<'n> {
        CompiledPredicates::new(self.network(), self.wrap_log().clone())
    }

    /// The proof that the model is closed, or `None` if it has a strict clock bound.
    pub fn closed(&self) -> Option<ClosednessProof> {
        self.closed
    }

    /// Whether a guard or invariant compares two clocks.
    pub fn has_differences(&self) -> bool {
        self.tables.has_differences
    }

    /// Whether some step is enabled by the *failure* of a non-strict clock bound, as under
    /// priorities. The negated bound is strict, so a search in integer time may miss the step.
    pub(crate) fn negates_bounds(&self) -> bool {
        self.tables.has_priorities || self.tables.negates_differences
    }

    /// An extra clock that starts at 0 and that the model never mentions. A search can use it to
    /// measure elapsed time.
    pub fn spare_clock(&self) -> ClockId {
        ClockId::new(self.network().clocks.len())
    }

    /// The number of clocks, the spare one included.
    pub fn clocks(&self) -> usize {
        self.network().clocks.len() + 1
    }

    /// The initial assumptions about clock bounds that depend on variables, taken from the initial
    /// state.
    pub fn assumptions(&self, cancel: &AtomicBool) -> BoundAssumptions {
        let network = self.network();
        let mut program = Program::new(network);
        BoundAssumptions::new(network, |bound| {
            let bound = CompiledInteger::new(&mut program, bound);
            bound.value(&mut program.evaluator(cancel), network.memory.initial()).unwrap_or(0)
        })
    }

    /// The L and U bounds under which extrapolation preserves the truth of the model's guards and
    /// invariants, of the queries' `conditions` and of the `extra` constraints.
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

    /// A successor generator for one thread. A long-running function of the model is abandoned once
    /// `cancel` is set.
    pub fn successors<'a>(
        &'a self,
        abstraction: &SearchAbstraction,
        cancel: &'a AtomicBool,
    ) -> Successors<'a> {
        Successors::new(&self.tables, abstraction, cancel)
    }

    fn summary(&self, cancel: &AtomicBool) -> Option<&Summary> {
        self.summary.get_or_run(cancel, || Summary::new(self.network(), cancel))
    }

    /// Finds a symmetry of the model that preserves what the queries observe. Also returns, for
    /// templates whose instances are not interchangeable, the expression that tells them apart.
    pub fn symmetry(
        &self,
        observed: &ObservedByQueries,
        cancel: &AtomicBool,
    ) -> (Option<Symmetry>, Vec<Asymmetry>) {
        let ObservedByQueries { conditions, integers, clocks } = observed;
        // Clock differences are tracked in extra fields of the state, which the symmetry reduction
        // does not permute.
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

    /// Builds the tables for those requested reductions that preserve what the queries observe.
    pub fn reductions(
        &self,
        observed: &ObservedByQueries,
        request: ReductionRequest,
        cancel: &AtomicBool,
    ) -> ReductionTables {
        let network = self.network();
        let symmetry = request.symmetry;
        let needs_analysis =
            request.dead_variables || request.stubborn_sets || network.memory.has_meta();
        let summary = if needs_analysis { self.summary(cancel) } else { None };
        let query = summary
            .and_then(|it| it.query(network, &observed.conditions, &observed.integers, cancel));
        let (Some(summary), Some(query)) = (summary, query) else {
            return ReductionTables { symmetry, ..ReductionTables::default() };
        };
        let mut read = query.reads;
        let cells = || (0..network.memory.end().0).map(Address);
        let is_measured = |&at: &Address| matches!(network.memory.cell(at), Cell::Clock(it) if observed.clocks.contains(&it));
        read.add(&cells().filter(is_measured).collect());
        let keeps_deadlocks =
            observed.conditions.iter().any(|condition| condition.mentions_deadlock());
        let stubborn = match request.stubborn_sets {
            true => StubbornTables::new(&self.tables, summary, &read, keeps_deadlocks),
            false => None,
        };
        if !request.dead_variables {
            read.add(&CellSet::run(0..network.memory.end().0).without(&summary.meta));
        }
        let dead = DeadVariables::new(
            network,
            summary,
            &LiveVariables::new(network, summary, &read, request.meta_ranges),
        );
        let reset = dead.as_ref().map(DeadVariables::cells).unwrap_or_default();
        ReductionTables {
            dead,
            resets_ordinary: !reset.without(&summary.meta).is_empty(),
            resets_counters: request.meta_ranges == MetaRangeChecks::Ignored
                && summary.edges.iter().any(|edge| edge.update.decisive_for_meta.meets(&reset)),
            symmetry,
            stubborn,
        }
    }
}
