//! Takes the steps of a search again, one symbolic state at a time, and writes down the path.

use timedart_network::{ClockId, EdgeId, Ending, Word};
use timedart_product::{
    ActionId, ClockFormula, DifferenceConstraint, PermutationTracker, Transition,
};

use super::path::Path;
use crate::answer::Failure;
use crate::budget::{Budget, SearchResult};
use crate::expander::{StateExpander, Successor};
use crate::job::StrategySetup;
use crate::space::{StateBatch, VectorBlock};
use crate::store::SuccessorId;

pub(crate) struct Retracer<'s> {
    /// It has entered the discrete state that the path has come to.
    pub(crate) expander: StateExpander<'s>,
    pub(crate) state: Vec<VectorBlock>,
    pub(crate) path: Path,
    identities: Option<PermutationTracker<'s>>,
    budget: &'s Budget,
}

/// A successor, copied out of the explorer's buffers.
struct Step {
    transition: Transition,
    state: Vec<VectorBlock>,
    order: Vec<u32>,
}

impl From<Successor<'_>> for Step {
    fn from(Successor { transition, symbolic, order, .. }: Successor) -> Step {
        Step {
            transition: transition.clone(),
            state: symbolic.state.to_vec(),
            order: order.to_vec(),
        }
    }
}

impl<'s> Retracer<'s> {
    /// Starts at the initial state.
    pub(crate) fn new(setup: &'s StrategySetup<'s>, budget: &'s Budget) -> SearchResult<Self> {
        let (mut expander, mut first) = (setup.expander(budget), None);
        expander.initial(|successor| {
            first = Some(Step::from(successor));
            Ok(())
        })?;
        let first = first.ok_or(Failure::InitialInvariant)?;
        let symmetry = setup.abstraction.reductions.symmetry();
        let identities = symmetry
            .map(|symmetry| PermutationTracker::new(setup.job.automaton.network(), symmetry));
        let path = Path::new(first.transition.resets.clone());
        let mut retracer = Retracer { expander, state: Vec::new(), path, identities, budget };
        retracer.emit(&first.transition.target, first.state, &first.order)?;
        Ok(retracer)
    }

    pub(crate) fn follow(&mut self, steps: &[SuccessorId]) -> SearchResult {
        for &via in steps {
            self.budget.check(self.path.bytes())?;
            if !self.try_step(via)? {
                return Err(Failure::Untimeable.into());
            }
        }
        Ok(())
    }

    /// Takes a step, if the state has such a successor.
    pub(crate) fn try_step(&mut self, via: SuccessorId) -> SearchResult<bool> {
        let mut found = None;
        let mut emit = |successor: Successor| {
            if found.is_none() && successor.via == via {
                found = Some(Step::from(successor));
            }
            Ok(())
        };
        if via == SuccessorId::DELAY {
            self.expander.wait(StateBatch::of(&self.state), &mut emit)?;
        } else {
            self.expander.list().map(drop)?;
            self.expander.follow(via.action, StateBatch::of(&self.state), &mut emit)?;
        }
        let Some(Step { transition, state, order }) = found else { return Ok(false) };
        if via != SuccessorId::DELAY {
            let edges = self.real_edges(&transition.edges)?;
            let real = |clock| real_clock(&self.identities, clock);
            self.path.push(
                self.expander.successors.context(),
                (&transition.guard, &transition.resets, &edges),
                real,
            );
        }
        self.emit(&transition.target, state, &order).map(|()| true)
    }

    /// Moves to a state that was reached under some renaming.
    pub(crate) fn emit(
        &mut self,
        discrete: &[Word],
        state: Vec<VectorBlock>,
        order: &[u32],
    ) -> SearchResult {
        if let Some(identities) = self.identities.as_mut().filter(|_| !order.is_empty()) {
            identities.follow(order);
        }
        self.state = state;
        self.expander.enter(discrete)
    }

    fn real_edges(&mut self, edges: &[EdgeId]) -> SearchResult<Vec<EdgeId>> {
        let real = self
            .identities
            .as_mut()
            .map_or(Some(edges.to_vec()), |identities| identities.edges(edges));
        Ok(real.ok_or(Failure::Untimeable)?)
    }

    /// Ends the path in the present state, where a formula holds.
    pub(crate) fn finish(mut self, last: ClockFormula, ending: Ending) -> SearchResult<Path> {
        let real = |clock| real_clock(&self.identities, clock);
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
    pub(crate) fn finish_with_fault(mut self, action: ActionId) -> SearchResult<Path> {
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

fn real_clock(identities: &Option<PermutationTracker>, clock: ClockId) -> ClockId {
    identities.as_ref().map_or(clock, |identities| identities.clock(clock))
}
