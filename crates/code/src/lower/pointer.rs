//! Lowers a place, such as `a[i].x`, to an address and the set of values that this address can
//! have.

use std::sync::Arc;

use timedart_network::{BinaryOp, Index, Interval, Place, Root};

use super::RoutineBuilder;
use super::value::IntegerWithRange;
use crate::instruction::{Comparison, Operand};
use crate::routine::FailureCause;
use crate::stack::with_stack;

/// An address that is computed at run time, and the set of addresses that it is known to be in.
#[derive(Clone, Debug)]
pub(super) struct Pointer {
    pub(super) address: Operand,
    pub(super) candidates: AddressSet,
}

/// A set of addresses.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum AddressSet {
    /// The addresses of the elements that an array access may select: one of the `bases`, plus an
    /// offset for each index.
    Grid { bases: Vec<u32>, dimensions: Vec<ArrayDimension> },
    /// Any address at all. Each access clamps it to the address space, so that machine code stays
    /// memory safe.
    Anywhere,
}

/// An array index that is not known until run time: `count` elements that lie `stride` cells apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct ArrayDimension {
    stride: u32,
    count: u32,
}

impl Pointer {
    pub(super) fn at(address: u32) -> Pointer {
        let candidates = AddressSet::Grid { bases: vec![address], dimensions: Vec::new() };
        Pointer { address: Operand::constant(address as i32), candidates }
    }

    /// A pointer with this address, which becomes a constant if only one is possible.
    pub(super) fn new(address: Operand, candidates: AddressSet) -> Pointer {
        Pointer {
            address: candidates.only().map_or(address, |it| Operand::constant(it as i32)),
            candidates,
        }
    }

    pub(super) fn plus(&self, cells: u32) -> Pointer {
        let mut candidates = self.candidates.clone();
        if let AddressSet::Grid { bases, .. } = &mut candidates {
            for base in bases {
                *base += cells;
            }
        }
        Pointer { address: self.address.plus(cells as i32), candidates }
    }
}

impl AddressSet {
    /// Its address, if it has just one.
    pub(super) fn only(&self) -> Option<u32> {
        match self {
            AddressSet::Grid { bases, dimensions } if bases.len() == 1 && dimensions.is_empty() => {
                Some(bases[0])
            }
            _ => None,
        }
    }

    /// All addresses of the set, or `None` if it is [`AddressSet::Anywhere`].
    pub(super) fn addresses(&self) -> Option<Vec<u32>> {
        let AddressSet::Grid { bases, dimensions } = self else { return None };
        Some(dimensions.iter().fold(bases.clone(), |bases, &ArrayDimension { stride, count }| {
            bases.iter().flat_map(|base| (0..count).map(move |step| base + step * stride)).collect()
        }))
    }

    fn union(address_sets: &[AddressSet]) -> AddressSet {
        let Some(each) = address_sets.iter().map(AddressSet::addresses).collect::<Option<Vec<_>>>()
        else {
            return AddressSet::Anywhere;
        };
        let mut bases = each.concat();
        bases.sort_unstable();
        bases.dedup();
        AddressSet::Grid { bases, dimensions: Vec::new() }
    }
}

impl RoutineBuilder<'_> {
    pub(super) fn pointer(&mut self, place: &Place) -> Pointer {
        let mut pointer = match &place.root {
            Root::Global(address) => Pointer::at(address.0),
            Root::Local(cell) => Pointer::at(self.frame.base + cell),
            Root::Reference(cell) => self.frame.references[cell].clone(),
            Root::Choice(index, places) => with_stack(|| self.choice(index, places)),
            Root::After(after) => {
                self.value(&after.0);
                with_stack(|| self.pointer(&after.1))
            }
        };
        for index in &place.indices {
            let step = self.index(index);
            pointer = self.element(
                &pointer,
                step,
                index.stride,
                Interval::from(index.range).count() as u32,
            );
        }
        pointer.plus(place.offset)
    }

    /// The pointer to element `step` of an array of `count` elements, which lie `stride` cells
    /// apart. `step` must have been checked already.
    pub(super) fn element(
        &mut self,
        array: &Pointer,
        step: Operand,
        stride: u32,
        count: u32,
    ) -> Pointer {
        if let Some(step) = step.known() {
            return array.plus(step as u32 * stride);
        }
        let distance = self.apply(BinaryOp::Multiply, step, Operand::constant(stride as i32));
        let mut candidates = array.candidates.clone();
        if let AddressSet::Grid { dimensions, .. } = &mut candidates {
            dimensions.push(ArrayDimension { stride, count });
        }
        Pointer { address: self.apply(BinaryOp::Add, array.address, distance), candidates }
    }

    /// Evaluates and checks an array index, and gives its distance from the array's first index.
    fn index(&mut self, index: &Index) -> Operand {
        let value = self.value(&index.value);
        let none = Operand::constant(0);
        let value = self.check(
            value,
            index.range.into(),
            FailureCause::Index(index.range),
            index.span,
            none,
        );
        if let Some(variable) = self.variable_of(&index.value) {
            self.ranges[variable] = value.range;
        }
        value.operand.minus(index.range.low)
    }

    fn choice(&mut self, index: &Index, places: &[Place]) -> Pointer {
        let step = self.index(index);
        if let Some(step) = step.known() {
            return self.pointer(&places[step as usize]);
        }
        let places = &places[..Interval::from(index.range).count() as usize];
        let known = places.iter().map(|place| Some(place.address()?.0 as i32));
        if let Some(table) = known.collect::<Option<Arc<[i32]>>>() {
            let address_sets: Vec<_> =
                table.iter().map(|&at| Pointer::at(at as u32).candidates).collect();
            return Pointer::new(self.lookup(table, step), AddressSet::union(&address_sets));
        }
        let mut join = self.begin_join();
        let mut address_sets = Vec::new();
        for (place, number) in places.iter().zip(0..) {
            let next = self.label();
            let left = Interval { low: number, high: places.len() as i32 - 1 };
            self.branch_on(
                Comparison::NOT_EQUAL,
                IntegerWithRange::new(step, left),
                IntegerWithRange::constant(number),
                next,
            );
            let Pointer { address, candidates } = self.pointer(place);
            address_sets.push(candidates);
            self.end_path(&mut join, IntegerWithRange::new(address, Interval::ALL));
            self.bind(next);
        }
        Pointer::new(self.end_join(join).operand, AddressSet::union(&address_sets))
    }
}
