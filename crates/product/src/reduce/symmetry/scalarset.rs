//! A set of interchangeable ids, with the fields and clocks that its permutations move.

use std::collections::HashMap;

use timedart_network::{Address, Cell, ClockId, Field, Network};

use super::family::ProcessFamily;
use super::terms::ModelTerms;

/// Ids are looked up in a table over their whole range, which may be no longer than this.
const WIDEST_RANGE: u32 = 1 << 20;

/// Its members are numbered from 0, in the order of `values`.
#[derive(Debug)]
pub(super) struct Scalarset {
    pub(super) family: ProcessFamily,
    pub(super) values: Vec<i32>,
    /// By value, from the least on.
    members: Vec<Option<u32>>,
    least: i32,
    /// The variables of which each member has one.
    pub(super) own: Vec<VariableOrbit>,
    /// The variables of which each ordered pair of members has one, row by row.
    pub(super) paired: Vec<VariableOrbit>,
    /// The variables that hold an id, and belong to no member.
    pub(super) pointers: Vec<Field>,
    /// The clocks of which each member has one.
    pub(super) clocks: Vec<Vec<ClockId>>,
    /// By clock: where it stands in `clocks`, and whose it is.
    pub(super) owners: Vec<Option<(u32, u32)>>,
}

#[derive(Debug)]
pub(super) struct VariableOrbit {
    pub(super) fields: Vec<Field>,
    pub(super) holds_ids: bool,
}

impl Scalarset {
    /// The tables for ids that have been checked, unless a cell depends on too many of them.
    pub(super) fn new(
        network: &Network,
        terms: &ModelTerms,
        family: ProcessFamily,
        values: Vec<i32>,
    ) -> Option<Self> {
        let (least, greatest) = (*values.iter().min()?, *values.iter().max()?);
        let range = Some(greatest.abs_diff(least)).filter(|&range| range < WIDEST_RANGE)?;
        let mut members = vec![None; range as usize + 1];
        (0..)
            .zip(&values)
            .for_each(|(member, id)| members[id.abs_diff(least) as usize] = Some(member));
        let (own, paired, pointers, clocks) = Default::default();
        let owners = vec![None; network.clocks.len() + 1];
        let mut set =
            Scalarset { family, values, members, least, own, paired, pointers, clocks, owners };
        (0..network.memory.end().0).try_for_each(|cell| set.add(network, terms, Address(cell)))?;
        Some(set)
    }

    /// Adds the orbit of a cell, if the cell is its first.
    fn add(&mut self, network: &Network, terms: &ModelTerms, cell: Address) -> Option<()> {
        let contents = network.memory.cell(cell);
        if matches!(contents, Cell::Constant(_) | Cell::Channel(_) | Cell::Real(_)) {
            return Some(());
        }
        let members = self.family.coordinates(terms, cell).filter_map(|id| self.member(id));
        let members: Vec<_> = indexmap::IndexSet::<_>::from_iter(members).into_iter().collect();
        let holds_ids = self.family.is_id(terms, terms.layout.sort(cell));
        let (first, second, ids) = (self.values[0], self.values[1], &self.values);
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
                (0..)
                    .zip(&clocks)
                    .for_each(|(member, it)| self.owners[it.index()] = Some((orbit, member)));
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

    /// The member that has an id.
    #[inline]
    pub(super) fn member(&self, id: i32) -> Option<usize> {
        let member = self.members.get(id.wrapping_sub(self.least) as u32 as usize)?;
        member.map(|member| member as usize)
    }

    pub(super) fn renames_values(&self) -> bool {
        !self.pointers.is_empty()
            || self.own.iter().chain(&self.paired).any(|orbit| orbit.holds_ids)
    }

    /// The clock that another becomes, where each member goes to its entry of `places`.
    #[inline]
    pub(super) fn clock_image(&self, clock: ClockId, places: &[u32]) -> ClockId {
        let image = |(orbit, member): (u32, u32)| {
            self.clocks[orbit as usize][places[member as usize] as usize]
        };
        self.owners[clock.index()].map_or(clock, image)
    }
}
