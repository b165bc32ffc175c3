//! Repeats the steps of a search, one symbolic state at a time, and records them as a [`SymbolicPath`].
//!
//! A search stores only which successor it took in each state, so the guards and resets are computed
//! again here. Under symmetry reduction the search permutes the processes after each step. Those
//! permutations are undone, so that the path names the network's real edges and clocks.

use timedart_network::{ClockId, EdgeId, Ending, Word};
use timedart_product::{
    ActionId, ClockFormula, DifferenceConstraint, PermutationTracker, Transition,
};

use super::path::SymbolicPath;
use crate::answer::Failure;
use crate::budget::{Budget, SearchResult};
use crate::expander::{StateExpander, Successor};
use crate::job::StrategySetup;
use crate::space::{StateBatch, VectorBlock};
use crate::store::SuccessorId;

/// A path under construction, with the symbolic state at its end.
pub(crate) struct Retracer<'s> {
    /// Computes the successors of the state at the end of the path.
    pub(crate) expander: StateExpander<'s>,
    /// The dart or zone at the end of the path.
    pub(crate) state: Vec<VectorBlock>,
    pub(crate) path: SymbolicPath,
    /// Under symmetry reduction, the composition of all permutations so far.
    permutation: Option<PermutationTracker<'s>>,
    budget: &'s Budget,
}

/// A successor that has been copied out of the expander's reusable buffers.
struct OwnedSuccessor {
    transition: Transition,
    state: Vec<VectorBlock>,
    /// The permutation that symmetry reduction has applied to the successor. It is empty if there
    /// was none.
    order: Vec<u32>,
}

impl From<Successor<'_>> for OwnedSuccessor {
    fn from(Successor { transition, symbolic, order, .. }: Successor) -> OwnedSuccessor {
        OwnedSuccessor {
            transition: transition.clone(),
            state: symbolic.state.to_vec(),
            order: order.to_vec(),
        }
    }
}

impl<'s> Retracer<'s> {
    /// Starts at the initial state.
    pub(crate) fn new(setup: &'s StrategySetup<'s>, budget: &'s Budget) -> SearchResult<Self> {
        let mut expander = setup.expander(budget);
        let mut first = None;
        expander.initial(|successor| {
            first = Some(OwnedSuccessor::from(successor));
            Ok(())
        })?;
        let first = first.ok_or(Failure::InitialInvariant)?;
        let symmetry = setup.abstraction.reductions.symmetry();
        let permutation = symmetry
            .map(|symmetry| PermutationTracker::new(setup.job.automaton.network(), symmetry));
        let path = SymbolicPath::new(first.transition.resets.clone());
        let mut retracer = Retracer { expander, state: Vec::new(), path, permutation, budget };
        retracer.move_to(&first.transition.target, first.state, &first.order)?;
        Ok(retracer)
    }

    /// Takes a sequence of steps that a search has taken before.
    pub(crate) fn follow(&mut self, steps: &[SuccessorId]) -> SearchResult {
        for &via in steps {
            self.budget.check(self.path.bytes())?;
            if !self.try_step(via)? {
                return Err(Failure::Untimeable.into());
            }
        }
        Ok(())
    }

    /// Takes one step. Returns false if the present state has no such successor.
    pub(crate) fn try_step(&mut self, via: SuccessorId) -> SearchResult<bool> {
        let mut found = None;
        let mut emit = |successor: Successor| {
            if found.is_none() && successor.via == via {
                found = Some(OwnedSuccessor::from(successor));
            }
            Ok(())
        };
        if via == SuccessorId::DELAY {
            self.expander.wait(StateBatch::of(&self.state), &mut emit)?;
        } else {
            self.expander.list().map(drop)?;
            self.expander.follow(via.action, StateBatch::of(&self.state), &mut emit)?;
        }
        let Some(OwnedSuccessor { transition, state, order }) = found else { return Ok(false) };
        if via != SuccessorId::DELAY {
            let edges = self.real_edges(&transition.edges)?;
            let real = |clock| real_clock(&self.permutation, clock);
            self.path.push(
                self.expander.successors.context(),
                (&transition.guard, &transition.resets, &edges),
                real,
            );
        }
        self.move_to(&transition.target, state, &order)?;
        Ok(true)
    }

    /// Makes a symbolic state the end of the path. `order` is the permutation that symmetry reduction
    /// has applied to it, and is empty if there was none.
    pub(crate) fn move_to(
        &mut self,
        discrete: &[Word],
        state: Vec<VectorBlock>,
        order: &[u32],
    ) -> SearchResult {
        if let Some(permutation) = self.permutation.as_mut().filter(|_| !order.is_empty()) {
            permutation.follow(order);
        }
        self.state = state;
        self.expander.enter(discrete)
    }

    /// The network's edges that the edges of a permuted state stand for.
    fn real_edges(&mut self, edges: &[EdgeId]) -> SearchResult<Vec<EdgeId>> {
        let Some(permutation) = &mut self.permutation else { return Ok(edges.to_vec()) };
        Ok(permutation.edges(edges).ok_or(Failure::Untimeable)?)
    }

    /// Ends the path with a delay in the present state, after which `last` must hold.
    pub(crate) fn finish(
        mut self,
        last: ClockFormula,
        ending: Ending,
    ) -> SearchResult<SymbolicPath> {
        let real = |clock| real_clock(&self.permutation, clock);
        self.path.push(self.expander.successors.context(), (&[], &[], &[]), real);
        let renamed = |atom: DifferenceConstraint| {
            ClockFormula::Atom(DifferenceConstraint {
                plus: atom.plus.map(real),
                minus: atom.minus.map(real),
                ..atom
            })
        };
        Ok(self.path.end(last.map(&renamed), ending))
    }

    /// Ends the path with an action of the present state that makes a run-time error.
    pub(crate) fn finish_with_fault(mut self, action: ActionId) -> SearchResult<SymbolicPath> {
        self.expander.list().map(drop)?;
        let space = &self.expander.space;
        let admits = |guard: &[_]| space.admits(&self.state, guard);
        let fired = self.expander.successors.try_action(action, admits)?;
        let fired = fired.ok_or(Failure::Untimeable)?;
        let guard = ClockFormula::all(fired.guard.iter().copied());
        let edges = fired.edges.to_vec();
        let edges = self.real_edges(&edges)?;
        self.finish(guard, Ending::Fault(edges))
    }
}

/// The network's clock that a clock of a permuted state stands for.
fn real_clock(permutation: &Option<PermutationTracker>, clock: ClockId) -> ClockId {
    permutation.as_ref().map_or(clock, |permutation| permutation.clock(clock))
}
