//! Finds what the cells that a pointer can reach have in common.
//!
//! An access uses each property that they all share as a constant, and looks the others up by
//! address. The elements of `int[0,3] a[8]`, for example, share their mask and their range.

use std::collections::HashMap;
use std::sync::Arc;

use timedart_network::Interval;

use super::pointer::AddressSet;
use crate::address_space::{AddressSpace, CellInfo, CellKind};

/// One of the numbers that a load or a store needs to know about a cell.
#[derive(Clone, Copy)]
pub(super) enum CellLayoutProperty {
    /// The kind of the cell, [`CellInfo::kind`], as a number.
    Kind,
    /// The position or the value of the cell: see [`CellInfo::payload`].
    Payload,
    /// The bit mask of the cell: see [`CellInfo::mask`].
    Mask,
    /// The least value that may be stored.
    Low,
    /// The greatest value that may be stored, minus the least.
    Width,
}

const PROPERTIES: [CellLayoutProperty; 5] = [
    CellLayoutProperty::Kind,
    CellLayoutProperty::Payload,
    CellLayoutProperty::Mask,
    CellLayoutProperty::Low,
    CellLayoutProperty::Width,
];

/// What is known about all the cells that one pointer may lead to: their kinds, their positions in
/// the state, and their ranges.
#[derive(Clone, Copy)]
pub(super) struct CellSetProperties {
    /// Which kinds of cell are in the set, with one bit for each [`CellKind`].
    kinds: u8,
    /// For each [`CellLayoutProperty`], such as the mask or the lowest storable value, its least
    /// and its greatest value among the cells.
    extremes: [Interval; PROPERTIES.len()],
    /// If each cell's payload is a linear function of its address, the slope and the intercept.
    /// That holds for an array whose elements are packed one after another.
    pub(super) linear_payload: Option<(i32, i32)>,
    /// The values that a load from any cell of the set can give.
    pub(super) loadable: Interval,
    /// The values that may be stored in every cell of the set, if there are any.
    pub(super) storable: Option<Interval>,
}

/// Remembers what has been worked out about sets of cells, and the lookup tables of their layout,
/// since computing either takes a pass over many cells.
#[derive(Default)]
pub(super) struct CellPropertyCache {
    by_set: HashMap<AddressSet, CellSetProperties>,
    tables: [Option<Arc<[i32]>>; PROPERTIES.len()],
}

impl CellPropertyCache {
    pub(super) fn of(
        &mut self,
        space: &AddressSpace,
        candidates: &AddressSet,
    ) -> CellSetProperties {
        if let Some(address) = candidates.only() {
            return CellSetProperties::of_cell(space.describe(address));
        }
        if let Some(common) = self.by_set.get(candidates) {
            return *common;
        }
        let addresses = candidates.addresses().unwrap_or_else(|| (0..space.end).collect());
        *self.by_set.entry(candidates.clone()).or_insert(CellSetProperties::new(space, &addresses))
    }

    /// A lookup table, indexed by address, of one fact about the layout of every cell, such as its
    /// mask.
    pub(super) fn table(
        &mut self,
        space: &AddressSpace,
        property: CellLayoutProperty,
    ) -> Arc<[i32]> {
        let make = || (0..space.end).map(|address| property.of(space.describe(address))).collect();
        self.tables[property as usize].get_or_insert_with(make).clone()
    }
}

impl CellLayoutProperty {
    fn of(self, cell: CellInfo) -> i32 {
        match self {
            CellLayoutProperty::Kind => cell.kind as i32,
            CellLayoutProperty::Payload => cell.payload,
            CellLayoutProperty::Mask => cell.mask as i32,
            CellLayoutProperty::Low => cell.storable.low,
            CellLayoutProperty::Width => cell.storable.high.wrapping_sub(cell.storable.low),
        }
    }
}

impl CellSetProperties {
    pub(super) fn has(&self, kind: CellKind) -> bool {
        self.kinds & 1 << kind as u8 != 0
    }

    pub(super) fn extremes(&self, property: CellLayoutProperty) -> Interval {
        self.extremes[property as usize]
    }

    /// One fact about the layout of the cells, such as their mask, if it is the same for all of
    /// them.
    pub(super) fn shared(&self, property: CellLayoutProperty) -> Option<i32> {
        self.extremes(property).only()
    }

    /// The word of the state that holds all these variables, if one does.
    pub(super) fn word(&self) -> Option<u32> {
        let Interval { low, high } = self.extremes(CellLayoutProperty::Payload);
        (low >> 6 == high >> 6).then_some((low >> 6) as u32)
    }

    fn of_cell(cell: CellInfo) -> CellSetProperties {
        CellSetProperties {
            kinds: 1 << cell.kind as u8,
            extremes: PROPERTIES.map(|property| Interval::just(property.of(cell))),
            linear_payload: None,
            loadable: cell.loadable,
            storable: Some(cell.storable),
        }
    }

    fn new(space: &AddressSpace, addresses: &[u32]) -> CellSetProperties {
        let point = |address: u32| (address as i32, space.describe(address).payload);
        let ((x0, y0), (x1, y1)) = (point(addresses[0]), point(addresses[addresses.len() - 1]));
        let slope = y1.wrapping_sub(y0).checked_div(x1 - x0).unwrap_or(0);
        let intercept = y0.wrapping_sub(x0.wrapping_mul(slope));
        let mut all = CellSetProperties::of_cell(space.describe(addresses[0]));
        all.linear_payload = Some((slope, intercept));
        for &address in addresses {
            let cell = space.describe(address);
            let one = CellSetProperties::of_cell(cell);
            all.kinds |= one.kinds;
            all.extremes = std::array::from_fn(|at| all.extremes[at].hull(one.extremes[at]));
            all.loadable = all.loadable.hull(one.loadable);
            all.storable = all.storable.and_then(|storable| storable.common(cell.storable));
            if (address as i32).wrapping_mul(slope).wrapping_add(intercept) != cell.payload {
                all.linear_payload = None;
            }
        }
        all
    }
}
