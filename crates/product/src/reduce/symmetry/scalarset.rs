//! A set of interchangeable ids, with the fields and clocks that its permutations move.

use std::collections::HashMap;

use timedart_network::{Address, Cell, ClockId, Field, Network};

use super::family::ProcessFamily;
use super::terms::ModelTerms;

/// Ids are looked up in a table that spans their whole range, and this limits its length.
const WIDEST_RANGE: u32 = 1 << 20;

/// A set of ids that has been verified to be interchangeable. Its *members* are the ids, numbered
/// from 0 in the order of `values`.
#[derive(Debug)]
pub(super) struct Scalarset {
    pub(super) family: ProcessFamily,
    pub(super) values: Vec<i32>,
    /// A table from an id minus `least` to the number of the member with that id.
    members: Vec<Option<u32>>,
    least: i32,
    /// The variables that exist once for each member, such as a local variable or `a[id]`.
    pub(super) own: Vec<VariableOrbit>,
    /// The variables that exist once for each ordered pair of members, such as `a[i][j]`, row by
    /// row.
    pub(super) paired: Vec<VariableOrbit>,
    /// The variables that hold an id and belong to no member, such as the owner of a lock.
    pub(super) pointers: Vec<Field>,
    /// The clocks that exist once for each member.
    pub(super) clocks: Vec<Vec<ClockId>>,
    /// For each clock, its position in `clocks` and the member that it belongs to.
    pub(super) owners: Vec<Option<(u32, u32)>>,
}

/// The copies of one variable that permutations of the ids map onto each other, such as a local
/// variable in all instances of a template.
#[derive(Debug, PartialEq)]
pub(super) struct VariableOrbit {
    pub(super) fields: Vec<Field>,
    pub(super) holds_ids: bool,
}

impl Scalarset {
    pub(super) fn permutes_like(&self, other: &Scalarset) -> bool {
        self.family.first_process() == other.family.first_process()
            && (&self.values, &self.own, &self.paired) == (&other.values, &other.own, &other.paired)
            && (&self.pointers, &self.clocks) == (&other.pointers, &other.clocks)
    }

    /// Builds the tables for ids that have been verified. Returns `None` if a variable is indexed
    /// by more than two ids, or a clock by more than one.
    pub(super) fn new(
        network: &Network,
        terms: &ModelTerms,
        family: ProcessFamily,
        values: Vec<i32>,
    ) -> Option<Self> {
        let least = *values.iter().min()?;
        let greatest = *values.iter().max()?;
        let range = Some(greatest.abs_diff(least)).filter(|&range| range < WIDEST_RANGE)?;
        let mut members = vec![None; range as usize + 1];
        for (member, id) in (0..).zip(&values) {
            members[id.abs_diff(least) as usize] = Some(member);
        }

        let owners = vec![None; network.clocks.len() + 1];
        let mut set = Scalarset {
            family,
            values,
            members,
            least,
            own: Vec::new(),
            paired: Vec::new(),
            pointers: Vec::new(),
            clocks: Vec::new(),
            owners,
        };
        (0..network.memory.end().0).try_for_each(|cell| set.add(network, terms, Address(cell)))?;
        Some(set)
    }

    /// Records the set of cells that the permutations map a cell to, its orbit. To record each
    /// orbit once, this is done only for the cell of the first member, or of the first pair of
    /// members.
    fn add(&mut self, network: &Network, terms: &ModelTerms, cell: Address) -> Option<()> {
        let contents = network.memory.cell(cell);
        if matches!(contents, Cell::Constant(_) | Cell::Channel(_) | Cell::Real(_)) {
            return Some(());
        }
        let members = self.family.coordinates(terms, cell).filter_map(|id| self.member(id));
        let members: Vec<_> = indexmap::IndexSet::<_>::from_iter(members).into_iter().collect();
        let holds_ids = self.family.is_id(terms, terms.layout.type_of(cell));
        let first = self.values[0];
        let second = self.values[1];
        let ids = &self.values;
        let image = |moved: HashMap<i32, i32>| {
            let image =
                self.family.cell_image(terms, cell, &|id| moved.get(&id).copied().unwrap_or(id));
            image.map(|image| network.memory.cell(image))
        };
        let field = |moved| {
            image(moved)
                .and_then(|it| if let Cell::Variable(field) = it { Some(field) } else { None })
        };
        match (contents, &members[..]) {
            (Cell::Variable(field), []) => self.pointers.extend(holds_ids.then_some(field)),
            (Cell::Variable(_), [0]) => {
                let fields =
                    ids.iter().map(|&id| field([(first, id)].into())).collect::<Option<_>>()?;
                self.own.push(VariableOrbit { fields, holds_ids });
            }
            (Cell::Variable(_), [0, 1]) => {
                let pairs =
                    ids.iter().flat_map(|&row| ids.iter().map(move |&column| (row, column)));
                let fields = pairs.map(|(row, column)| match row == column {
                    true => Some(Field::default()),
                    false => field([(first, row), (second, column)].into()),
                });
                let fields = fields.collect::<Option<_>>()?;
                self.paired.push(VariableOrbit { fields, holds_ids });
            }
            (Cell::Clock(_), [0]) => {
                let clock = |id| {
                    image([(first, id)].into())
                        .and_then(|it| if let Cell::Clock(clock) = it { Some(clock) } else { None })
                };
                let clocks: Vec<_> = ids.iter().copied().map(clock).collect::<Option<_>>()?;
                let orbit = self.clocks.len() as u32;
                for (member, it) in (0..).zip(&clocks) {
                    self.owners[it.index()] = Some((orbit, member));
                }
                self.clocks.push(clocks);
            }
            (_, [] | [_]) | (Cell::Variable(_), [_, _]) => {}
            _ => return None,
        }
        Some(())
    }

    pub(super) fn len(&self) -> usize {
        self.values.len()
    }

    /// The number of the member with this id, if there is one.
    #[inline]
    pub(super) fn member(&self, id: i32) -> Option<usize> {
        let member = self.members.get(id.wrapping_sub(self.least) as u32 as usize)?;
        member.map(|member| member as usize)
    }

    pub(super) fn renames_values(&self) -> bool {
        !self.pointers.is_empty()
            || self.own.iter().chain(&self.paired).any(|orbit| orbit.holds_ids)
    }

    /// The image of a clock under the permutation that moves member `m` to `places[m]`.
    #[inline]
    pub(super) fn clock_image(&self, clock: ClockId, places: &[u32]) -> ClockId {
        let image = |(orbit, member): (u32, u32)| {
            self.clocks[orbit as usize][places[member as usize] as usize]
        };
        self.owners[clock.index()].map_or(clock, image)
    }
}
