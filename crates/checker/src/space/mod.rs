//! The ways to hold clock values, behind one interface.

mod bucket;
mod dart_store;
mod darts;
mod dbm;
mod lane;
mod paper;
mod points;
mod ray;
mod zone_store;
mod zones;

pub(crate) use bucket::{Bucket, Insertion, Keep};
pub(crate) use dbm::Dbm;
use timedart_network::Reset;
use timedart_product::{Closed, Constraint, Formula, Shape};

use crate::budget::{Budget, Flow};
use crate::{Method, Reductions};

/// One vector register's worth of clock values. A state is a few of these, padded with zeros.
pub(crate) type Block = [u64; 2];

/// Takes a successor, and the index of the state that it comes from.
pub(crate) type Emit<'a> = dyn FnMut(usize, &[Block]) -> Flow + 'a;

/// States of one location, each at the start of a record of `stride` blocks.
#[derive(Clone, Copy)]
pub(crate) struct Batch<'a> {
    pub(crate) blocks: &'a [Block],
    pub(crate) stride: usize,
}

/// A step as the clocks see it.
#[derive(Clone, Copy)]
pub(crate) struct Jump<'a> {
    /// With the lower bounds of the target's invariant.
    pub(crate) guard: &'a [Constraint],
    pub(crate) resets: &'a [Reset],
    pub(crate) to: &'a Shape,
}

/// Computes with symbolic states: sets of clock values at one location.
pub(crate) trait Space: Send {
    /// The blocks in a state of this shape.
    fn width(&self, shape: &Shape) -> usize;

    /// The state with no clocks, from which the initial resets lead to the first state.
    fn origin(&self) -> Vec<Block>;

    /// Gives the shape of the states that the other methods will be called with.
    fn leave(&mut self, from: &Shape);

    /// Whether a guard holds somewhere in a state.
    fn admits(&self, state: &[Block], guard: &[Constraint]) -> bool;

    /// Whether a formula holds somewhere in a state.
    fn meets(&self, state: &[Block], formula: &Formula, budget: &Budget) -> Flow<bool>;

    /// Emits the successors of each state by a jump and the delays after it.
    fn post(&mut self, states: Batch, jump: Jump, emit: &mut Emit) -> Flow;

    /// Emits the successors by delay alone, where states do not hold their own.
    fn wait(&mut self, _states: Batch, _emit: &mut Emit) -> Flow {
        Ok(())
    }
}

/// Keeps the symbolic states of one location in a [`Bucket`].
pub(crate) trait Store: Send {
    /// Adds a record whose first `width` blocks are a state, unless that would add nothing.
    fn insert(
        &mut self,
        bucket: &mut Bucket,
        shape: &Shape,
        record: &[Block],
        width: usize,
        keep: Keep,
    ) -> Insertion;

    /// Whether a state covers every other of its shape.
    fn is_universal(&self, _shape: &Shape, _state: &[Block]) -> bool {
        false
    }

    /// Whether a state would add nothing to a bucket of bare states.
    fn covers(&mut self, bucket: &mut Bucket, shape: &Shape, state: &[Block]) -> bool;
}

/// An engine.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Points(Closed),
    Darts(Closed, Reductions),
    Zones,
}

impl<'a> Batch<'a> {
    pub(crate) fn of(state: &'a [Block]) -> Self {
        Batch { blocks: state, stride: state.len() }
    }

    #[inline]
    pub(crate) fn iter(mut self) -> impl Iterator<Item = &'a [Block]> {
        // Unlike `chunks_exact`, this needs no division.
        std::iter::from_fn(move || self.blocks.split_off(..self.stride))
    }
}

impl Kind {
    pub(crate) fn method(self) -> Method {
        match self {
            Kind::Points(_) => Method::Points,
            Kind::Darts(..) => Method::Darts,
            Kind::Zones => Method::Zones,
        }
    }

    /// Its two halves, on the narrowest lanes that hold the `largest` constant.
    pub(crate) fn build(self, clocks: usize, largest: i64) -> (Box<dyn Space>, Box<dyn Store>) {
        if lane::holds::<i8>(largest) {
            self.on::<i8>(clocks)
        } else if lane::holds::<i16>(largest) {
            self.on::<i16>(clocks)
        } else if lane::holds::<i32>(largest) {
            self.on::<i32>(clocks)
        } else {
            self.on::<i64>(clocks)
        }
    }

    fn on<L: lane::Lane>(self, clocks: usize) -> (Box<dyn Space>, Box<dyn Store>) {
        match self {
            Kind::Points(_) => {
                (Box::new(points::Points::new(clocks)), Box::new(points::PointStore))
            }
            Kind::Darts(_, Reductions::None) => {
                (Box::new(paper::PaperDarts::new(clocks)), Box::new(paper::PassedWaiting))
            }
            Kind::Darts(_, Reductions::All) => (
                Box::new(darts::Darts::<L>::new(clocks)),
                Box::new(dart_store::DartStore::<L>::new()),
            ),
            Kind::Zones => (
                Box::new(zones::Zones::<L>::new(clocks)),
                Box::new(zone_store::ZoneStore::<L>::new()),
            ),
        }
    }
}
