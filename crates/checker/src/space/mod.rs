//! The ways to hold clock values, behind one interface.

mod darts;
mod dbm;
pub(crate) mod lane;
mod points;
mod ray;
mod zones;

pub(crate) use dbm::Dbm;
use lane::Lane;
pub(crate) use lane::VectorBlock;
pub(crate) use ray::{DelayRay, FOREVER, SourceClocks};
use timedart_network::Reset;
use timedart_product::{
    ClockContext, ClockFormula, ClosednessProof, Constraint, TimeDomain, Transition,
};

use crate::answer::Method;
use crate::budget::{Budget, SearchResult};

/// Takes a successor, and the index of the state that it comes from.
pub(crate) type EmitSuccessor<'a> = dyn FnMut(usize, SymbolicState) -> SearchResult + 'a;

/// A set of clock values, with what it takes to compare it with others of its discrete state.
#[derive(Clone, Copy)]
pub(crate) struct SymbolicState<'a> {
    pub(crate) state: &'a [VectorBlock],
    /// For darts: L, and U plus one. Zones have those worked in.
    pub(crate) bounds: &'a [VectorBlock],
    /// Whether some clock stands still, so that a dart is not a whole diagonal.
    pub(crate) frozen: bool,
    /// Whether it covers every other state of its discrete state.
    pub(crate) universal: bool,
}

/// States of one discrete state, each at the start of a record of `stride` blocks.
#[derive(Clone, Copy)]
pub(crate) struct StateBatch<'a> {
    pub(crate) blocks: &'a [VectorBlock],
    pub(crate) stride: usize,
}

/// A transition as the clocks see it.
#[derive(Clone, Copy)]
pub(crate) struct ClockTransition<'a> {
    /// It must imply the target's invariant, for the clocks that are not reset.
    pub(crate) guard: &'a [Constraint],
    pub(crate) resets: &'a [Reset],
    pub(crate) to: &'a ClockContext,
}

/// Computes with symbolic states: sets of clock values in one discrete state.
pub(crate) trait ClockSpace: Send {
    /// The state with no clocks, from which the initial resets lead to the first state.
    fn origin(&self) -> Vec<VectorBlock>;

    /// Gives the context of the states that the other methods will be called with.
    fn leave(&mut self, from: &ClockContext);

    /// Whether a guard holds somewhere in a state.
    fn admits(&self, state: &[VectorBlock], guard: &[Constraint]) -> bool;

    /// Whether a formula holds somewhere in a state.
    fn meets(
        &self,
        state: &[VectorBlock],
        formula: &ClockFormula,
        budget: &Budget,
    ) -> SearchResult<bool>;

    /// Emits the successors of each state by a jump and the delays after it.
    fn post(
        &mut self,
        states: StateBatch,
        jump: ClockTransition,
        emit: &mut EmitSuccessor,
    ) -> SearchResult;

    /// Emits the successors by delay alone, where states do not hold their own.
    fn wait(&mut self, _states: StateBatch, _emit: &mut EmitSuccessor) -> SearchResult {
        Ok(())
    }

    /// For each clock of a state, a key that does not depend on the order of the clocks.
    fn keys(&self, context: &ClockContext, state: &[VectorBlock], keys: &mut Vec<[i64; 2]>);

    /// Writes a state in which each clock has the values of its entry in `from`, whose bounds are the same.
    fn permute(
        &self,
        context: &ClockContext,
        state: &[VectorBlock],
        from: &[u32],
        out: &mut [VectorBlock],
    );
}

/// Clock values that can be asked about, in the discrete state that a pipeline has entered.
pub(crate) trait ClockSets {
    fn count(&self) -> usize;
    fn admits(&self, index: usize, guard: &[Constraint]) -> bool;
    fn meets(&self, index: usize, formula: &ClockFormula, budget: &Budget) -> SearchResult<bool>;

    fn any_admits(&self, guard: &[Constraint]) -> bool {
        guard.is_empty() || (0..self.count()).any(|index| self.admits(index, guard))
    }

    /// The first state in which a formula holds somewhere.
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

/// A batch, and the space that is leaving its context.
pub(crate) struct SourceStates<'a>(pub(crate) &'a dyn ClockSpace, pub(crate) StateBatch<'a>);

/// How clock values are held.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Representation {
    Points(ClosednessProof),
    Darts(ClosednessProof),
    Zones,
}

/// The type of a stored clock value.
#[derive(Clone, Copy, Debug)]
pub(crate) enum LaneWidth {
    I8,
    I16,
    I32,
    I64,
}

impl<'a> SymbolicState<'a> {
    pub(crate) fn plain(state: &'a [VectorBlock]) -> Self {
        SymbolicState { state, bounds: &[], frozen: false, universal: false }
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

impl ClockSets for SourceStates<'_> {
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
    /// The narrowest that holds the `largest` constant.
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

    /// A space for so many clocks, in which one state may take `allowance` bytes.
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
