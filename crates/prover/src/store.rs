//! How the searches store states. Zones are shared, and leave out the inactive clocks.

use std::sync::Arc;

use foldhash::HashSet;
use indexmap::IndexMap;
use timedart_network::{Bound, Dbm, DbmConstraint, Word};

/// The memory of a discrete state in the table, besides its words.
pub(crate) const ENTRY_BYTES: usize = 128;

/// A table of discrete states, in the order in which they were found.
pub(crate) type DiscreteStateMap<T> = IndexMap<Box<[Word]>, T, foldhash::fast::RandomState>;

/// A symbolic state of a search.
#[derive(Clone)]
pub(crate) struct StateRef {
    /// The index of its discrete state in the search's [`DiscreteStateMap`] table.
    pub(crate) discrete: usize,
    pub(crate) zone: Arc<StoredZone>,
}

/// A zone over the active clocks of a discrete state. All other clocks may have any value.
#[derive(Debug, PartialEq, Eq, Hash)]
pub(crate) struct StoredZone {
    /// For each row of `matrix`, its row in a zone over all clocks. They are in ascending order,
    /// and the first is 0.
    pub(crate) rows: Box<[usize]>,
    pub(crate) matrix: Dbm,
}

/// Keeps one copy of each zone, since many discrete states have the same ones.
#[derive(Default)]
pub(crate) struct ZoneTable {
    zones: HashSet<Arc<StoredZone>>,
    pub(crate) bytes: usize,
}

impl StoredZone {
    /// Whether it includes a zone over all clocks.
    pub(crate) fn covers(&self, full: &Dbm) -> bool {
        let rows = || self.rows.iter().enumerate();
        rows().all(|(i, &left)| {
            rows().all(|(j, &right)| full.get(left, right) <= self.matrix.get(i, j))
        })
    }

    /// Whether it includes another zone of the same discrete state.
    pub(crate) fn includes(&self, other: &StoredZone) -> bool {
        self.matrix.includes(&other.matrix)
    }

    /// The same values as a zone over all clocks, which has `size` rows.
    pub(crate) fn over_all_clocks(&self, size: usize) -> Dbm {
        if size == self.rows.len() {
            return self.matrix.clone();
        }
        let mut own = vec![None; size];
        self.rows.iter().enumerate().for_each(|(index, &row)| own[row] = Some(index));
        let bound = |left: usize, right: usize| match (own[left], own[right]) {
            (Some(left), Some(right)) => self.matrix.get(left, right),
            _ if left == 0 => Bound::ZERO,
            _ => Bound::INFINITY,
        };
        Dbm::from_bounds(size, bound).expect("freeing clocks loses no value")
    }

    /// The fewest constraints that describe it, given that no clock is negative.
    pub(crate) fn constraints(&self) -> impl Iterator<Item = DbmConstraint> {
        let needed = self.matrix.minimal().into_iter();
        needed.filter(|it| (it.left, it.bound) != (0, Bound::ZERO)).map(|it| DbmConstraint {
            left: self.rows[it.left],
            right: self.rows[it.right],
            ..it
        })
    }

    /// An estimate of the zone's memory, including its entry in a [`ZoneTable`].
    pub(crate) fn bytes(&self) -> usize {
        self.rows.len() * (self.rows.len() + 1) * size_of::<Bound>() + 144
    }
}

impl ZoneTable {
    pub(crate) fn intern(&mut self, zone: StoredZone) -> Arc<StoredZone> {
        if let Some(known) = self.zones.get(&zone) {
            return known.clone();
        }
        self.bytes += zone.bytes();
        let zone = Arc::new(zone);
        self.zones.insert(zone.clone());
        zone
    }

    /// Drops a reference to a zone, and removes the zone if only the table still refers to it.
    pub(crate) fn release(&mut self, zone: Arc<StoredZone>) {
        if Arc::strong_count(&zone) == 2 && self.zones.remove(&zone) {
            self.bytes -= zone.bytes();
        }
    }
}
