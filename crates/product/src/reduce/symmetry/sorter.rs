//! Picks the representative of a state under symmetry, by sorting the members of each scalarset.
//!
//! Any permutation would be sound. The sort key is a hash of a member's variables that does not
//! depend on the members' numbers, so that symmetric states are likely to get the same
//! representative.

use timedart_network::{ClockId, Field, Word};

use super::Symmetry;
use super::scalarset::{Scalarset, VariableOrbit};
use crate::clocks::ActiveClock;
use crate::transition::{SymmetryRenaming, TiedMembers, Transition};

/// Sorts the scalarsets of one state after another, and reuses its buffers.
#[derive(Default)]
pub(in crate::reduce) struct ScalarsetSorter {
    /// For each member, its sort key.
    keys: Vec<u64>,
    /// Each member's sort key from its own variables alone, before the keys of the members that it
    /// refers to were mixed in.
    first_keys: Vec<u64>,
    /// For each member of the scalarset, whether a variable holds its id, or one of its own
    /// variables holds another member's. Exchanging such a member with another changes the state,
    /// so it never counts as equal to one.
    linked: Vec<bool>,
    /// For each member, its position after sorting.
    places: Vec<u32>,
    before: Vec<Word>,
    /// The target's active clocks, each with the id that it has after the permutation.
    renamed: Vec<(ClockId, ActiveClock)>,
    /// The groups of members that sorting could not tell apart: for each, the number of its
    /// scalarset and its positions in that.
    ties: Vec<(usize, std::ops::Range<usize>)>,
}

/// The value of a member's variable, in a form that does not depend on the members' numbers where
/// possible.
#[derive(Clone, Copy, PartialEq, Eq)]
enum IdIndependentValue {
    /// A value that is no id.
    Plain(i32),
    /// The id of the variable's owner.
    Itself,
    /// The id of another member.
    Other(usize),
}

#[inline]
fn mix(key: u64, value: u64) -> u64 {
    let product = u128::from(key ^ value.rotate_left(23)) * 0x9e37_79b9_7f4a_7c15;
    product as u64 ^ (product >> 64) as u64
}

impl IdIndependentValue {
    #[inline]
    fn of(
        set: &Scalarset,
        orbit: &VariableOrbit,
        field: Field,
        owner: usize,
        state: &[Word],
    ) -> IdIndependentValue {
        let value = field.get(state);
        match set.member(value).filter(|_| orbit.holds_ids) {
            None => IdIndependentValue::Plain(value),
            Some(member) if member == owner => IdIndependentValue::Itself,
            Some(member) => IdIndependentValue::Other(member),
        }
    }

    #[inline]
    fn code(self) -> u64 {
        match self {
            IdIndependentValue::Plain(value) => u64::from(value as u32) + 3,
            IdIndependentValue::Itself => 1,
            IdIndependentValue::Other(_) => 2,
        }
    }
}

impl ScalarsetSorter {
    pub(in crate::reduce) fn sort(&mut self, symmetry: &Symmetry, transition: &mut Transition) {
        let Transition { target, context, renaming, .. } = transition;
        renaming.order.clear();
        self.ties.clear();
        self.renamed.clear();
        self.renamed.extend(context.clocks.iter().map(|&active| (active.clock, active)));
        for (number, set) in symmetry.sets.iter().enumerate() {
            self.make_keys(set, target);
            let start = renaming.order.len();
            renaming.order.extend(0..set.len() as u32);
            let order = &mut renaming.order[start..];
            order.sort_by_key(|&member| self.keys[member as usize]);
            self.note_ties(number, set, order, target);
            if !order.is_sorted() {
                self.permute(set, order, target);
            }
        }
        self.renamed.sort_by_key(|&(name, _)| name);
        context.clocks.clear();
        context.clocks.extend(self.renamed.iter().map(|&(_, active)| active));
        self.list_ties(symmetry, renaming);
    }

    fn make_keys(&mut self, set: &Scalarset, state: &[Word]) {
        let count = set.len();
        self.keys.clear();
        self.keys.resize(count, 0);
        self.linked.clear();
        self.linked.resize(count, !set.paired.is_empty());
        for orbit in &set.own {
            for (member, (key, &field)) in self.keys.iter_mut().zip(&orbit.fields).enumerate() {
                *key = mix(*key, IdIndependentValue::of(set, orbit, field, member, state).code());
            }
        }
        for (number, pointer) in (1..).zip(&set.pointers) {
            if let Some(member) = set.member(pointer.get(state)) {
                self.keys[member] = mix(self.keys[member], number << 33);
                self.linked[member] = true;
            }
        }
        // Members are sorted by a hash of their own variables, in which an id of another member
        // counts only as "some other member". To tell more members apart, each hash now takes in
        // the hashes of the members that its variables refer to.
        self.first_keys.clone_from(&self.keys);
        let mut link = |from: usize, to: usize, kind: u64| {
            self.keys[from] = self.keys[from].wrapping_add(mix(self.first_keys[to], 2 * kind));
            self.keys[to] = self.keys[to].wrapping_add(mix(self.first_keys[from], 2 * kind + 1));
            self.linked[from] = true;
            self.linked[to] = true;
        };
        for (kind, orbit) in (1..).zip(&set.own).filter(|(_, orbit)| orbit.holds_ids) {
            for (member, &field) in orbit.fields.iter().enumerate() {
                if let IdIndependentValue::Other(other) =
                    IdIndependentValue::of(set, orbit, field, member, state)
                {
                    link(member, other, kind);
                }
            }
        }
        for (kind, orbit) in (1..).zip(&set.paired) {
            for (row, column) in distinct_pairs(count) {
                let meaning = IdIndependentValue::of(
                    set,
                    orbit,
                    orbit.fields[row * count + column],
                    row,
                    state,
                );
                link(row, column, kind << 34 | meaning.code());
            }
        }
    }

    /// Records the runs of members in `order` that differ in nothing but their clock values.
    fn note_ties(&mut self, number: usize, set: &Scalarset, order: &[u32], state: &[Word]) {
        let are_alike = |&a: &u32, &b: &u32| {
            let [a, b] = [a as usize, b as usize];
            let meaning = |orbit: &VariableOrbit, member| {
                IdIndependentValue::of(set, orbit, orbit.fields[member], member, state)
            };
            self.keys[a] == self.keys[b]
                && !self.linked[a]
                && !self.linked[b]
                && set.own.iter().all(|orbit| meaning(orbit, a) == meaning(orbit, b))
        };
        let mut start = 0;
        for alike in order.chunk_by(are_alike).filter(|_| !set.clocks.is_empty()) {
            self.ties.extend((alike.len() > 1).then_some((number, start..start + alike.len())));
            start += alike.len();
        }
    }

    fn permute(&mut self, set: &Scalarset, order: &[u32], state: &mut [Word]) {
        let count = set.len();
        self.places.resize(count, 0);
        for (place, &member) in (0..).zip(order) {
            self.places[member as usize] = place;
        }
        self.before.clear();
        self.before.extend_from_slice(state);
        let before = &self.before;
        let places = &self.places;
        let moved = |field: Field, holds_ids: bool| {
            let value = field.get(before);
            set.member(value)
                .filter(|_| holds_ids)
                .map_or(value, |it| set.values[places[it] as usize])
        };
        for VariableOrbit { fields, holds_ids } in &set.own {
            for (field, &member) in fields.iter().zip(order) {
                field.set(state, moved(fields[member as usize], *holds_ids));
            }
        }
        for VariableOrbit { fields, holds_ids } in &set.paired {
            for (row, column) in distinct_pairs(count) {
                let from = fields[order[row] as usize * count + order[column] as usize];
                fields[row * count + column].set(state, moved(from, *holds_ids));
            }
        }
        for &pointer in set.pointers.iter() {
            pointer.set(state, moved(pointer, true));
        }
        for (name, _) in self.renamed.iter_mut() {
            *name = set.clock_image(*name, places);
        }
    }

    /// Lists the positions of the tied members' active clocks, so that the search can sort those
    /// members by their clock values.
    fn list_ties(&self, symmetry: &Symmetry, renaming: &mut SymmetryRenaming) {
        renaming.ties.clear();
        renaming.clocks.clear();
        for (number, places) in &self.ties {
            let set = &symmetry.sets[*number];
            let first = renaming.clocks.len();
            let position =
                |clock: ClockId| self.renamed.binary_search_by_key(&clock, |it| it.0).ok();
            for place in places.clone() {
                let active = set.clocks.iter().filter_map(|orbit| position(orbit[place]));
                renaming.clocks.extend(active.map(|position| position as u32));
            }
            let offset: usize = symmetry.sizes().take(*number).sum();
            let members = offset + places.start..offset + places.end;
            let clocks = first..renaming.clocks.len();
            debug_assert!(
                clocks.len().is_multiple_of(members.len()),
                "alike members have alike clocks"
            );
            renaming.ties.extend((!clocks.is_empty()).then_some(TiedMembers { members, clocks }));
        }
    }
}

fn distinct_pairs(count: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..count)
        .flat_map(move |row| (0..count).map(move |column| (row, column)))
        .filter(|it| it.0 != it.1)
}
