//! State-space reductions, which give the same verdict from fewer states.
//!
//! Each has a module whose first comment says why it is sound. Stubborn sets leave actions out.
//! Dead variables and symmetry replace the target of a transition with an equivalent
//! representative.

mod dead;
mod stubborn;
mod symmetry;

use std::sync::Arc;

pub(crate) use dead::DeadVariables;
use stubborn::StubbornSetChooser;
pub use stubborn::TimeDomain;
pub(crate) use stubborn::{EnablingGuardFinder, StateBeingReduced, StubbornTables};
use symmetry::ScalarsetSorter;
pub use symmetry::{Asymmetry, AsymmetryCause, PermutationTracker, Symmetry};
use timedart_network::{ClockId, Condition, Expr};

use crate::error::SuccessorResult;
use crate::transition::{ActionId, Transition};

/// What the queries of a search read from a state, and so what every reduction must preserve.
#[derive(Clone, Debug, Default)]
pub struct ObservedByQueries<'q> {
    /// The state predicates of the queries.
    pub conditions: Vec<&'q Condition>,
    /// The integer expressions that `sup`, `inf` and `bounds` queries measure.
    pub integers: Vec<&'q Expr>,
    /// The clocks that `sup`, `inf` and `bounds` queries measure.
    pub clocks: Vec<ClockId>,
}

/// The precomputed tables of the reductions that one search uses. The default has no reduction.
#[derive(Debug, Default)]
pub struct ReductionTables {
    pub(crate) dead: Option<DeadVariables>,
    /// Whether the dead-variable reduction resets any variable that is not `meta`.
    pub(crate) resets_ordinary: bool,
    /// Whether the dead-variable reduction resets a `meta` variable that might overflow. See
    /// [`Self::resets_counters`].
    pub(crate) resets_counters: bool,
    pub(crate) symmetry: Option<Arc<Symmetry>>,
    pub(crate) stubborn: Option<StubbornTables>,
}

/// Applies the reductions in [`ReductionTables`]. Each thread has its own, for the sake of its
/// buffers.
pub(crate) struct ReductionApplier {
    reductions: Arc<ReductionTables>,
    sorter: ScalarsetSorter,
    chooser: StubbornSetChooser,
    /// Whether stubborn sets are looked for.
    pub(crate) chooses: bool,
}

impl ReductionTables {
    /// Whether some ordinary variable is reset where it is dead.
    pub fn has_dead_variables(&self) -> bool {
        self.resets_ordinary
    }

    /// Whether a `meta` variable is reset although its overflow could be a run-time error. A
    /// run-time error that the search meets may then be caused by the reset, and must be confirmed
    /// by a search that keeps the variable.
    pub fn resets_counters(&self) -> bool {
        self.resets_counters
    }

    /// The symmetry, if there is any.
    pub fn symmetry(&self) -> Option<&Symmetry> {
        self.symmetry.as_deref()
    }

    /// Whether these reductions leave as many states as `other` does: they reset the same
    /// variables, permute as many instances, and choose the same stubborn sets.
    pub fn reduces_like(&self, other: &Self) -> bool {
        let sizes =
            |tables: &Self| Vec::from_iter(tables.symmetry().into_iter().flat_map(Symmetry::sizes));
        self.dead == other.dead && self.stubborn == other.stubborn && sizes(self) == sizes(other)
    }

    /// Whether stubborn sets are looked for.
    pub fn has_stubborn_sets(&self) -> bool {
        self.stubborn.is_some()
    }
}

impl ReductionApplier {
    pub(crate) fn new(reductions: Arc<ReductionTables>) -> Self {
        let chooses = reductions.stubborn.is_some();
        ReductionApplier {
            reductions,
            chooses,
            sorter: ScalarsetSorter::default(),
            chooser: StubbornSetChooser::default(),
        }
    }

    /// Applies the dead-variable and symmetry reductions to a transition's target: resets its dead
    /// variables, and sorts its symmetric processes. Returns the work that took, in the units of
    /// the successor generator's count of effort.
    #[inline(always)]
    pub(crate) fn normalise(&mut self, transition: &mut Transition) -> u64 {
        if let Some(dead) = &self.reductions.dead {
            dead.reset_after(&transition.edges, &mut transition.target);
        }
        if self.reductions.symmetry.is_some() { self.sort(transition) } else { 0 }
    }

    /// Whether [`Self::normalise`] may change the clock context of a transition as well as its target.
    #[inline]
    pub(crate) fn permutes_clocks(&self) -> bool {
        self.reductions.symmetry.is_some()
    }

    pub(crate) fn normalise_initial(&mut self, transition: &mut Transition) {
        if let Some(dead) = &self.reductions.dead {
            dead.reset_all(&mut transition.target);
        }
        self.sort(transition);
    }

    #[inline(never)]
    fn sort(&mut self, transition: &mut Transition) -> u64 {
        let Some(symmetry) = &self.reductions.symmetry else { return 0 };
        self.sorter.sort(symmetry, transition);
        transition.clock_step = None;
        // The permutation has also renamed the ids in dead variables, which must be 0 again.
        if let Some(dead) = self.reductions.dead.as_ref().filter(|_| symmetry.renames_values()) {
            dead.reset_all(&mut transition.target);
        }
        8 * transition.renaming.order.len() as u64
    }

    #[inline]
    pub(crate) fn keep_all(&mut self) {
        self.chooser.keep_all();
    }

    #[inline]
    pub(crate) fn wants_stubborn_set(&self, actions: usize) -> bool {
        actions > 1 && self.chooses
    }

    pub(crate) fn choose_stubborn_set(
        &mut self,
        source: &StateBeingReduced,
        enabling: &mut EnablingGuardFinder,
    ) -> SuccessorResult<bool> {
        let Some(stubborn) = &self.reductions.stubborn else { return Ok(false) };
        self.chooser.choose(stubborn, source, enabling)
    }

    #[inline]
    pub(crate) fn is_kept(&self, action: ActionId) -> bool {
        self.chooser.is_kept(action)
    }
}
