//! Three representations of sets of clock valuations (points, darts and zones) behind one interface.

mod darts;
mod dbm;
pub(crate) mod lane;
mod points;
mod ray;
mod zones;

pub(crate) use dbm::Dbm;
use lane::Lane;
pub(crate) use lane::VectorBlock;
pub(crate) use ray::{DelayRay, FOREVER, SourceRatesAndInvariant};
use timedart_network::Reset;
use timedart_product::{
    ClockContext, ClockFormula, ClosednessProof, Constraint, TimeDomain, Transition,
};

use crate::answer::Method;
use crate::budget::{Budget, SearchResult};

/// A function that is called with the position of a state and one of its successors.
pub(crate) type EmitSuccessor<'a> = dyn FnMut(usize, SymbolicState) -> SearchResult + 'a;

/// A point, dart or zone, with what the covering test needs to compare it with others of the same
/// discrete state.
#[derive(Clone, Copy)]
pub(crate) struct SymbolicState<'a> {
    pub(crate) state: &'a [VectorBlock],
    /// For darts: the vector of L bounds, followed by that of the U bounds plus one. It is empty for
    /// zones, whose entries are already cut off at those bounds.
    pub(crate) bounds: &'a [VectorBlock],
    /// For zones: the number of entries in a row of the matrix.
    pub(crate) breadth: u32,
    /// For darts: whether time cannot pass, or some clock is a stopped stopwatch. The covering test
    /// then uses only the dart's first point, and not the points that delays lead to.
    pub(crate) frozen: bool,
    /// Whether this symbolic state covers every other that its discrete state can have.
    pub(crate) universal: bool,
}

/// Some symbolic states of one discrete state. Each takes `stride` blocks: its clock values, and then
/// its parent link if the search keeps links.
#[derive(Clone, Copy)]
pub(crate) struct StateBatch<'a> {
    pub(crate) blocks: &'a [VectorBlock],
    pub(crate) stride: usize,
}

/// The part of a transition that concerns the clocks.
#[derive(Clone, Copy)]
pub(crate) struct ClockTransition<'a> {
    /// The transition's clock guard. It must imply the target's invariant for the clocks that are
    /// not reset.
    pub(crate) guard: &'a [Constraint],
    pub(crate) resets: &'a [Reset],
    pub(crate) to: &'a ClockContext,
}

/// The operations on one representation of symbolic states, such as darts or zones.
pub(crate) trait ClockSpace: Send {
    /// The symbolic state over no clocks. Resetting all clocks in it gives the initial state.
    fn origin(&self) -> Vec<VectorBlock>;

    /// Sets the active clocks, bounds and invariant of the source state. The symbolic states in the
    /// following calls must belong to that discrete state.
    fn set_source(&mut self, from: &ClockContext);

    /// Whether a guard holds somewhere in a state.
    fn admits(&self, state: &[VectorBlock], guard: &[Constraint]) -> bool;

    /// Whether a formula holds somewhere in a state.
    fn meets(
        &self,
        state: &[VectorBlock],
        formula: &ClockFormula,
        budget: &Budget,
    ) -> SearchResult<bool>;

    /// Emits the successors of each state by a transition followed by any delay.
    fn post(
        &mut self,
        states: StateBatch,
        jump: ClockTransition,
        emit: &mut EmitSuccessor,
    ) -> SearchResult;

    /// Emits the successors by a delay alone. Only points have any, since darts and zones include
    /// their delays.
    fn wait(&mut self, _states: StateBatch, _emit: &mut EmitSuccessor) -> SearchResult {
        Ok(())
    }

    /// Computes a sort key for each clock of a state, for symmetry reduction. Renaming the clocks must
    /// only permute the keys.
    fn keys(&self, context: &ClockContext, state: &[VectorBlock], keys: &mut Vec<[i64; 2]>);

    /// Writes a copy of a state in which clock `i` has the values of clock `from[i]`. The two must
    /// have the same L and U bounds.
    fn permute(
        &self,
        context: &ClockContext,
        state: &[VectorBlock],
        from: &[u32],
        out: &mut [VectorBlock],
    );
}

/// Some sets of clock valuations in the current discrete state, against which guards and formulas can
/// be tested.
pub(crate) trait ValuationSets {
    fn count(&self) -> usize;
    fn admits(&self, index: usize, guard: &[Constraint]) -> bool;
    fn meets(&self, index: usize, formula: &ClockFormula, budget: &Budget) -> SearchResult<bool>;

    fn any_admits(&self, guard: &[Constraint]) -> bool {
        guard.is_empty() || (0..self.count()).any(|index| self.admits(index, guard))
    }

    /// The position of the first set in which a formula holds for some valuation.
    fn find(&self, formula: &ClockFormula, budget: &Budget) -> SearchResult<Option<usize>> {
        if let Some(truth) = formula.truth() {
            return Ok(truth.then_some(0));
        }
        for index in 0..self.count() {
            if self.meets(index, formula, budget)? {
                return Ok(Some(index));
            }
        }
        Ok(None)
    }
}

/// The darts or zones that are being expanded, together with the operations that can test guards
/// and formulas on them.
pub(crate) struct ExpandedStates<'a>(pub(crate) &'a dyn ClockSpace, pub(crate) StateBatch<'a>);

/// The kind of symbolic state that a search uses. Integer time needs the proof that the model is
/// closed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Representation {
    Points(ClosednessProof),
    Darts(ClosednessProof),
    Zones,
}

/// The integer type in which clock values are stored.
#[derive(Clone, Copy, Debug)]
pub(crate) enum LaneWidth {
    I8,
    I16,
    I32,
    I64,
}

impl<'a> SymbolicState<'a> {
    pub(crate) fn plain(state: &'a [VectorBlock]) -> Self {
        SymbolicState { state, bounds: &[], breadth: 0, frozen: false, universal: false }
    }
}

impl<'a> StateBatch<'a> {
    pub(crate) fn of(state: &'a [VectorBlock]) -> Self {
        StateBatch { blocks: state, stride: state.len() }
    }

    #[inline]
    pub(crate) fn get(self, index: usize) -> &'a [VectorBlock] {
        &self.blocks[index * self.stride..][..self.stride]
    }

    #[inline]
    pub(crate) fn iter(mut self) -> impl Iterator<Item = &'a [VectorBlock]> {
        // Unlike `chunks_exact`, this needs no division.
        std::iter::from_fn(move || self.blocks.split_off(..self.stride))
    }
}

impl<'a> From<&'a Transition> for ClockTransition<'a> {
    #[inline]
    fn from(Transition { guard, resets, context, .. }: &'a Transition) -> Self {
        ClockTransition { guard, resets, to: context }
    }
}

impl ValuationSets for ExpandedStates<'_> {
    fn count(&self) -> usize {
        self.1.iter().count()
    }

    fn admits(&self, index: usize, guard: &[Constraint]) -> bool {
        self.0.admits(self.1.get(index), guard)
    }

    fn meets(&self, index: usize, formula: &ClockFormula, budget: &Budget) -> SearchResult<bool> {
        self.0.meets(self.1.get(index), formula, budget)
    }

    #[inline]
    fn any_admits(&self, guard: &[Constraint]) -> bool {
        guard.is_empty() || self.1.iter().any(|state| self.0.admits(state, guard))
    }
}

impl LaneWidth {
    /// The narrowest integer type that can hold the clock values of a model with this largest
    /// constant.
    pub(crate) fn holding(largest: i64) -> LaneWidth {
        let holds = [lane::holds::<i8>, lane::holds::<i16>, lane::holds::<i32>];
        let mut narrow = [LaneWidth::I8, LaneWidth::I16, LaneWidth::I32].into_iter().zip(holds);
        narrow.find(|(_, holds)| holds(largest)).map_or(LaneWidth::I64, |(width, _)| width)
    }
}

impl Representation {
    pub(crate) fn method(self) -> Method {
        match self {
            Representation::Points(_) => Method::Points,
            Representation::Darts(_) => Method::Darts,
            Representation::Zones => Method::Zones,
        }
    }

    pub(crate) fn time(self) -> TimeDomain {
        if self == Representation::Zones { TimeDomain::Dense } else { TimeDomain::Integer }
    }

    /// Creates the successor operations for this representation and number of clocks. One symbolic
    /// state may take up to `allowance` bytes.
    pub(crate) fn space(
        self,
        width: LaneWidth,
        clocks: usize,
        allowance: usize,
    ) -> Box<dyn ClockSpace> {
        match width {
            LaneWidth::I8 => self.on::<i8>(clocks, allowance),
            LaneWidth::I16 => self.on::<i16>(clocks, allowance),
            LaneWidth::I32 => self.on::<i32>(clocks, allowance),
            LaneWidth::I64 => self.on::<i64>(clocks, allowance),
        }
    }

    fn on<L: Lane>(self, clocks: usize, allowance: usize) -> Box<dyn ClockSpace> {
        match self {
            Representation::Points(_) => Box::new(points::PointSpace::new(clocks)),
            Representation::Darts(_) => Box::new(darts::DartSpace::<L>::new(clocks)),
            Representation::Zones => Box::new(zones::ZoneSpace::<L>::new(clocks, allowance)),
        }
    }
}
