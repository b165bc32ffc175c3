//! For observers that search on their own, with a graph in place of the passed-waiting list.

use timedart_product::{Constraint, LocationId, Shape, Step};

use crate::Failure;
use crate::budget::{Flow, Stop};
use crate::search::{Tally, Visit};
use crate::space::{Batch, Block, Jump};

/// A symbolic state that belongs to no bucket.
pub(super) type State = Box<[Block]>;

/// Computes successors, and keeps count.
#[derive(Default)]
pub(super) struct Stepper {
    /// What has not been reported to the search yet.
    pub(super) pending: Tally,
    reported: Tally,
}

impl Stepper {
    /// The successors of a state of the shape that the visit's space is leaving.
    pub(super) fn post(
        &mut self,
        visit: &mut Visit,
        state: &[Block],
        jump: Jump,
    ) -> Flow<Vec<State>> {
        let mut guard = jump.guard.to_vec();
        let mut successors: Vec<State> = Vec::new();
        if Constraint::pull_back(&jump.to.entry, jump.resets, &mut guard) {
            let (budget, replaceable) = (visit.budget, visit.shared.replaceable);
            visit.space.post(
                Batch::of(state),
                Jump { guard: &guard, ..jump },
                &mut |_, successor| {
                    successors.push(successor.into());
                    match successors.len() % 1024 {
                        0 if replaceable => Err(Box::new(Stop::Unsuited)),
                        0 => budget.check(
                            successors.len() * (size_of_val(successor) + 2 * size_of::<State>()),
                        ),
                        _ => Ok(()),
                    }
                },
            )?;
        }
        self.pending.discovered += successors.len() as u64;
        self.pending.fanned += successors.len().saturating_sub(1) as u64;
        Ok(successors)
    }

    /// The successor by delay alone, if the engine has one.
    pub(super) fn wait(&mut self, visit: &mut Visit, state: &[Block]) -> Flow<Option<State>> {
        let mut later = None;
        visit.space.wait(Batch::of(state), &mut |_, successor| {
            later = Some(successor.into());
            Ok(())
        })?;
        self.pending.discovered += u64::from(later.is_some());
        Ok(later)
    }

    /// Calls `follow` with each step whose guard a state admits, its target and that one's shape.
    pub(super) fn each_step(
        &mut self,
        visit: &mut Visit,
        location: LocationId,
        state: &[Block],
        mut follow: impl FnMut(&mut Self, &mut Visit, Step, LocationId, Shape) -> Flow,
    ) -> Flow {
        let loan = visit.map.steps(location, |guard| visit.space.admits(state, guard))?;
        visit.shared.vet(&loan.steps)?;
        for step in loan.steps.iter() {
            if visit.space.admits(state, step.guard) {
                let target =
                    step.target.map_err(|fault| Failure::Fault(Box::new(fault.clone())))?;
                if let Some(shape) = visit.map.shape(target)?.cloned() {
                    follow(self, visit, step, target, shape)?;
                }
            }
        }
        visit.map.give_back(location, loan);
        Ok(())
    }

    /// Counts one expansion, and stops if the budget is spent or darts have shown that they lose.
    pub(super) fn expanded(&mut self, visit: &mut Visit) -> Flow {
        self.pending.explored += 1;
        if self.pending.explored % 16 != 1 { Ok(()) } else { self.report(visit) }
    }

    pub(super) fn report(&mut self, visit: &mut Visit) -> Flow {
        self.reported += self.pending;
        visit.spend(std::mem::take(&mut self.pending))?;
        if visit.shared.replaceable && self.reported.fans_out() {
            Err(Box::new(Stop::Unsuited))
        } else {
            Ok(())
        }
    }
}

/// The shape of a location that a state is known to be in.
pub(super) fn shape_of(visit: &mut Visit, location: LocationId) -> Flow<Shape> {
    Ok(visit.map.shape(location)?.expect("a reached location's invariant can hold").clone())
}
