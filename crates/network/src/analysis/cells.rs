//! Sets of addresses.

use std::ops::Range;

use smallvec::SmallVec;

use crate::Address;

/// Up to this many runs are inserted one by one. For more, a linear merge is faster.
const FEW: usize = 2;

/// A set of memory cells. It is stored as runs of consecutive addresses, so a whole array costs as
/// little as one variable.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct CellSet {
    /// Half-open ranges of addresses, in increasing order, with a gap between any two.
    runs: SmallVec<[(u32, u32); 2]>,
}

impl CellSet {
    /// The cells with these addresses.
    pub fn run(addresses: Range<u32>) -> CellSet {
        let run = (!addresses.is_empty()).then_some((addresses.start, addresses.end));
        CellSet { runs: run.into_iter().collect() }
    }

    /// Whether the set is empty.
    pub fn is_empty(&self) -> bool {
        self.runs.is_empty()
    }

    /// Whether the set contains this cell.
    pub fn contains(&self, address: Address) -> bool {
        let next = self.runs.partition_point(|run| run.1 <= address.0);
        self.runs.get(next).is_some_and(|run| run.0 <= address.0)
    }

    /// The maximal runs of consecutive addresses in the set, in increasing order.
    pub fn runs(&self) -> impl Iterator<Item = Range<u32>> {
        self.runs.iter().map(|&(start, end)| start..end)
    }

    /// The cells, in increasing order.
    pub fn iter(&self) -> impl Iterator<Item = Address> {
        self.runs().flatten().map(Address)
    }

    /// Whether the two sets intersect.
    pub fn meets(&self, other: &CellSet) -> bool {
        let (few, many) =
            if self.runs.len() < other.runs.len() { (self, other) } else { (other, self) };
        few.runs.iter().any(|&(start, end)| {
            let next = many.runs.partition_point(|run| run.1 <= start);
            many.runs.get(next).is_some_and(|run| run.0 < end)
        })
    }

    /// Adds the cells of another set. Returns whether any of them was new.
    pub fn add(&mut self, other: &CellSet) -> bool {
        if other.runs.len() > FEW {
            return self.merge(other);
        }
        let mut grew = false;
        for &(start, end) in &other.runs {
            let first = self.runs.partition_point(|run| run.1 < start);
            let after = self.runs.partition_point(|run| run.0 <= end);
            if first == after {
                self.runs.insert(first, (start, end));
                grew = true;
                continue;
            }
            let merged = (start.min(self.runs[first].0), end.max(self.runs[after - 1].1));
            grew |= merged != self.runs[first];
            self.runs[first] = merged;
            self.runs.drain(first + 1..after);
        }
        grew
    }

    /// Like [`Self::add`], in one pass over both.
    fn merge(&mut self, other: &CellSet) -> bool {
        let mut own = &self.runs[..];
        let mut new = &other.runs[..];
        let mut runs = SmallVec::<[(u32, u32); 2]>::with_capacity(own.len() + new.len());
        loop {
            let is_own = new.first().is_none_or(|new| own.first().is_some_and(|own| own < new));
            let Some(&run) = if is_own { &mut own } else { &mut new }.split_off_first() else {
                break;
            };
            match runs.last_mut() {
                Some(last) if run.0 <= last.1 => last.1 = last.1.max(run.1),
                _ => runs.push(run),
            }
        }
        std::mem::replace(&mut self.runs, runs) != self.runs
    }

    /// The difference of the two sets.
    pub fn without(&self, other: &CellSet) -> CellSet {
        let mut runs = SmallVec::new();
        for &(mut start, end) in &self.runs {
            let next = other.runs.partition_point(|run| run.1 <= start);
            for hole in other.runs[next..].iter().take_while(|hole| hole.0 < end) {
                runs.extend((start < hole.0).then_some((start, hole.0)));
                start = hole.1;
            }
            runs.extend((start < end).then_some((start, end)));
        }
        CellSet { runs }
    }

    /// The intersection of the two sets.
    pub fn common(&self, other: &CellSet) -> CellSet {
        self.without(&self.without(other))
    }
}

impl From<Address> for CellSet {
    fn from(address: Address) -> CellSet {
        CellSet::run(address.0..address.0 + 1)
    }
}

impl FromIterator<Address> for CellSet {
    fn from_iter<I: IntoIterator<Item = Address>>(addresses: I) -> CellSet {
        let mut cells = CellSet::default();
        for address in addresses {
            cells.add(&address.into());
        }
        cells
    }
}

impl<'a> FromIterator<&'a CellSet> for CellSet {
    fn from_iter<I: IntoIterator<Item = &'a CellSet>>(sets: I) -> CellSet {
        let mut cells = CellSet::default();
        for set in sets {
            cells.add(set);
        }
        cells
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn cells(bits: u32) -> CellSet {
        (0..6).filter(|bit| bits >> bit & 1 == 1).map(Address).collect()
    }

    #[test]
    fn operations_agree_with_those_on_bits() {
        for (a, b) in (0..64).flat_map(|a| (0..64).map(move |b| (a, b))) {
            let mut union = cells(a);
            assert_eq!(union.add(&cells(b)), b & !a != 0);
            assert_eq!(union, cells(a | b));
            assert_eq!(cells(a).without(&cells(b)), cells(a & !b));
            assert_eq!(cells(a).common(&cells(b)), cells(a & b));
            assert_eq!(cells(a).meets(&cells(b)), a & b != 0);
            assert_eq!(cells(a).contains(Address(b % 6)), a >> (b % 6) & 1 == 1);
        }
    }
}
