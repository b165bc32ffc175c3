//! The successors of a discrete state with a polyhedron of clock valuations.

use std::cell::RefCell;

use timedart_network::{ClockId, EdgeId, Fault, Relation, Word};
use timedart_product::{
    ActiveClock, BoundSide, ClockContext, ClockFormula, Constraint, FinalOrAllDeadlocks,
    PredicateEvaluator, PredicateId, Successors, Transition,
};

use super::polyhedron::Polyhedron;
use crate::answer::Failure;
use crate::budget::SearchResult;
use crate::simplex::OperationCounter;

/// Once a discrete state has had this many polyhedra, each new one is split into the parts below
/// and above each clock's largest constant, so that the part above can be extrapolated. Splitting
/// multiplies the polyhedra, and only a cycle that keeps adding to a clock needs it to terminate.
const VISITS_BEFORE_SPLITTING: usize = 4;

/// Computes the initial state and the successors of symbolic states whose clock valuations are
/// polyhedra.
pub(super) struct PolyhedronGraph<'g, 'b> {
    pub(super) successors: Successors<'g>,
    pub(super) reader: PredicateEvaluator<'g>,
    pub(super) clocks: usize,
    pub(super) operations: &'g mut OperationCounter<'b>,
}

/// A transition, and the valuations just after it, before any time has passed.
pub(super) struct PolyhedronSuccessor {
    pub(super) transition: Transition,
    pub(super) valuations: Polyhedron,
}

/// The result of expanding a symbolic state: all its successors, or the first run-time error of one
/// of its actions.
pub(super) enum PolyhedronExpansion {
    Successors(Vec<PolyhedronSuccessor>),
    /// The action with these edges makes a run-time error, where the guard holds.
    RuntimeError {
        edges: Vec<EdgeId>,
        guard: ClockFormula,
        fault: Box<Fault>,
    },
}

impl PolyhedronExpansion {
    /// The successors, or a run-time error as a failure of the whole search. It is for searches
    /// that do not report the run to an error.
    pub(super) fn without_error(self) -> SearchResult<Vec<PolyhedronSuccessor>> {
        match self {
            PolyhedronExpansion::Successors(successors) => Ok(successors),
            PolyhedronExpansion::RuntimeError { fault, .. } => Err(Failure::Fault(fault).into()),
        }
    }
}

impl PolyhedronGraph<'_, '_> {
    /// The transition into the initial state.
    pub(super) fn initial(&mut self) -> SearchResult<PolyhedronSuccessor> {
        let transition = self.successors.initial()?.ok_or(Failure::InitialInvariant)?;
        let initial = take(&Polyhedron::universe(self.clocks), &transition, self.operations)?;
        Ok(initial.ok_or(Failure::InitialInvariant)?)
    }

    /// Makes a discrete state the one that `formula` and `expand` refer to.
    pub(super) fn enter(&mut self, state: &[Word]) -> SearchResult {
        self.successors.enter(state)?;
        self.operations.spend(self.successors.take_effort() as usize)
    }

    /// The valuations for which a condition holds in the entered state.
    pub(super) fn formula(&mut self, condition: PredicateId) -> SearchResult<ClockFormula> {
        let state = self.successors.state().to_vec();
        let mut deadlocks =
            || SearchResult::Ok(self.successors.deadlocks(FinalOrAllDeadlocks::All, None)?);
        Ok(self.reader.predicate(condition, &state, &mut deadlocks)?.formula)
    }

    /// Takes every action of the entered state from some valuations.
    pub(super) fn expand(&mut self, valuations: &Polyhedron) -> SearchResult<PolyhedronExpansion> {
        let mut successors = Vec::new();
        let operations = RefCell::new(&mut *self.operations);
        // If the allowance of operations runs out during this test, the guard counts as
        // satisfiable. That over-approximates, which is safe.
        let admits = |guard: &[Constraint]| {
            !matches!(
                valuations.intersect(guard.iter().copied(), &mut operations.borrow_mut()),
                Ok(None)
            )
        };
        for action in self.successors.list()? {
            let Some(fired) = self.successors.try_action(action, admits)? else { continue };
            match fired.outcome {
                Ok(transitions) => {
                    for transition in transitions {
                        successors.extend(take(
                            valuations,
                            transition,
                            &mut operations.borrow_mut(),
                        )?);
                    }
                }
                Err(fault) => {
                    let guard = ClockFormula::all(fired.guard.iter().copied());
                    return Ok(PolyhedronExpansion::RuntimeError {
                        edges: fired.edges.to_vec(),
                        guard,
                        fault,
                    });
                }
            }
        }
        Ok(PolyhedronExpansion::Successors(successors))
    }

    /// Lets time pass from some valuations, and extrapolates the result. The polyhedra include
    /// every delayed valuation, and otherwise only valuations that a delayed one simulates.
    /// `visits` counts the polyhedra that the discrete state has had so far.
    pub(super) fn delay(
        &mut self,
        mut valuations: Polyhedron,
        context: &ClockContext,
        visits: usize,
    ) -> SearchResult<Vec<Polyhedron>> {
        if !context.urgent {
            let running = context.clocks.iter().filter(|active| !active.stopped);
            let running: Vec<ClockId> = running.map(|active| active.clock).collect();
            valuations = valuations.extend(&running, BoundSide::Upper, self.operations)?;
        }
        let mut pieces =
            Vec::from_iter(valuations.intersect(context.invariant(), self.operations)?);
        for active in &context.clocks {
            for piece in std::mem::take(&mut pieces) {
                let bytes = piece.bytes();
                pieces.extend(self.extrapolate(piece, active, visits)?);
                self.operations.budget.check(pieces.len() * bytes)?;
            }
        }
        let mut delayed = Vec::new();
        for piece in pieces {
            if let Some(mut piece) = piece.intersect(context.invariant(), self.operations)? {
                piece.minimise(self.operations)?;
                delayed.push(piece);
            }
        }
        Ok(delayed)
    }

    /// Extrapolates a polyhedron for one clock: adds the valuations that no later guard or
    /// invariant on that clock can tell from its own.
    fn extrapolate(
        &mut self,
        valuations: Polyhedron,
        active: &ActiveClock,
        visits: usize,
    ) -> SearchResult<Vec<Polyhedron>> {
        // A clock's ceiling lies just beyond its largest constant. All values from there on satisfy
        // the same constraints, and waiting keeps the clock among them.
        let beyond = Constraint::new(active.clock, Relation::GreaterEqual, active.ceiling());
        let mut pieces = Vec::new();
        match valuations.intersect([beyond.negated()], self.operations)? {
            None => pieces.push(valuations.relax(beyond, self.operations)?),
            Some(below) if visits >= VISITS_BEFORE_SPLITTING && active.has_lower() => {
                if let Some(above) = valuations.intersect([beyond], self.operations)? {
                    pieces.push(above.relax(beyond, self.operations)?);
                }
                pieces.push(below);
            }
            Some(_) => pieces.push(valuations),
        }
        // If only upper bounds are checked, a value simulates all larger ones, and vice versa.
        let simulated = match (active.has_lower(), active.has_upper()) {
            (true, true) => return Ok(pieces),
            (false, _) => BoundSide::Upper,
            (true, false) => BoundSide::Lower,
        };
        pieces
            .into_iter()
            .map(|it| it.extend(&[active.clock], simulated, self.operations))
            .collect()
    }
}

/// Takes a transition, unless its guard holds for none of the valuations.
fn take(
    valuations: &Polyhedron,
    transition: &Transition,
    operations: &mut OperationCounter,
) -> SearchResult<Option<PolyhedronSuccessor>> {
    let Some(enabled) = valuations.intersect(transition.guard.iter().copied(), operations)? else {
        return Ok(None);
    };
    let is_active = |clock| transition.context.clock(clock).is_some();
    let valuations = enabled.reset(&transition.resets, is_active, operations)?;
    Ok(Some(PolyhedronSuccessor { transition: transition.clone(), valuations }))
}
