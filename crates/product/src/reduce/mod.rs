//! Reductions: ways to search fewer states for the same verdict. Each has a module, whose first
//! comment says why it is sound, and a place in the pipeline: it filters actions, or it brings
//! targets to a normal form.

mod dead;
mod stubborn;
mod symmetry;

use std::sync::Arc;

pub(crate) use dead::DeadVariables;
use stubborn::StubbornSetChooser;
pub use stubborn::TimeDomain;
pub(crate) use stubborn::{FindEnablingGuard, StubbornTables, SymbolicSource};
use symmetry::ScalarsetSorter;
pub use symmetry::{Asymmetry, AsymmetryCause, PermutationTracker, Symmetry};
use timedart_network::{ClockId, Condition, Expr};

use crate::error::SuccessorResult;
use crate::transition::{ActionId, Transition};

/// What the queries of a search look at, and so what every reduction must keep.
#[derive(Clone, Debug, Default)]
pub struct ObservedByQueries<'q> {
    /// The conditions whose truth they ask for.
    pub conditions: Vec<&'q Condition>,
    /// The integers whose values they ask for.
    pub integers: Vec<&'q Expr>,
    /// The clocks whose values they ask for.
    pub clocks: Vec<ClockId>,
}

/// The reductions of one search. The default has none.
#[derive(Debug, Default)]
pub struct ReductionTables {
    pub(crate) dead: Option<DeadVariables>,
    /// Whether `dead` resets more than `meta` variables.
    pub(crate) resets_ordinary: bool,
    pub(crate) resets_counters: bool,
    pub(crate) symmetry: Option<Arc<Symmetry>>,
    pub(crate) stubborn: Option<StubbornTables>,
}

/// One thread's means to apply [`ReductionTables`].
pub(crate) struct Reducer {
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

    /// Whether a `meta` variable is reset although it may leave its range. A run-time error that the
    /// search meets may then be of the reduction's making.
    pub fn resets_counters(&self) -> bool {
        self.resets_counters
    }

    /// The symmetry, if there is any.
    pub fn symmetry(&self) -> Option<&Symmetry> {
        self.symmetry.as_deref()
    }

    /// Whether it leads to as many states as `other` does: it resets the same variables, permutes
    /// as many instances, and chooses the same stubborn sets.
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

impl Reducer {
    pub(crate) fn new(reductions: Arc<ReductionTables>) -> Self {
        let chooses = reductions.stubborn.is_some();
        Reducer {
            reductions,
            chooses,
            sorter: ScalarsetSorter::default(),
            chooser: StubbornSetChooser::default(),
        }
    }

    /// Brings a target to its normal form, and says how much work that was.
    #[inline]
    pub(crate) fn normalise(&mut self, transition: &mut Transition) -> u64 {
        if let Some(dead) = &self.reductions.dead {
            dead.reset_after(&transition.edges, &mut transition.target);
        }
        if self.reductions.symmetry.is_some() { self.sort(transition) } else { 0 }
    }

    pub(crate) fn normalise_initial(&mut self, transition: &mut Transition) {
        self.reductions.dead.iter().for_each(|dead| dead.reset_all(&mut transition.target));
        self.sort(transition);
    }

    fn sort(&mut self, transition: &mut Transition) -> u64 {
        let Some(symmetry) = &self.reductions.symmetry else { return 0 };
        self.sorter.sort(symmetry, transition);
        // A dead variable that holds an id has been renamed like any other.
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
        instant: &SymbolicSource,
        enabling: &mut FindEnablingGuard,
    ) -> SuccessorResult<bool> {
        let Some(stubborn) = &self.reductions.stubborn else { return Ok(false) };
        self.chooser.choose(stubborn, instant, enabling)
    }

    #[inline]
    pub(crate) fn is_kept(&self, action: ActionId) -> bool {
        self.chooser.is_kept(action)
    }
}
