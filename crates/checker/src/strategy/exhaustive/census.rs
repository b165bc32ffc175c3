//! Statistics over the discrete states that a search has stored.

use std::collections::BTreeSet;

use timedart_network::{Network, Word};

use timedart_product::hash_words;

use crate::answer::DistinctValues;
use crate::store::{DiscreteStates, TreeShape};

/// About how many values of variables are sampled to tell which variables vary most.
const SAMPLED_VALUES: u64 = 1 << 19;

/// How many of the variables with the most distinct values are reported after a search has met a
/// limit.
const NAMED: usize = 3;

/// If the set of distinct states does not fit in memory at once, they are counted in several
/// passes, and at most this many.
const MOST_PASSES: usize = 16;

/// Calls `visit` with every `step`th discrete state, until it returns `false`.
pub(super) fn all(
    states: &DiscreteStates,
    step: usize,
    mut visit: impl FnMut(&[Word]) -> bool,
) -> bool {
    let mut codec = states.codec();
    states.ids().step_by(step).all(|id| visit(codec.decode(states, id)))
}

/// How many different location vectors and variable values there are among the `stored` states. That
/// can be fewer than `stored`, since states that differ only in `meta` variables or in tracked clock
/// differences count as one. Counting takes about `room` bytes at most.
pub(super) fn count(network: &Network, states: &DiscreteStates, stored: u64, room: usize) -> u64 {
    let significant = network.memory.significant();
    let mut first = None;
    let has_no_more = |state: &[Word]| {
        let first: &Vec<Word> = first.get_or_insert_with(|| state.to_vec());
        let masks = significant.iter().chain(std::iter::repeat(&0));
        state.iter().zip(first).zip(masks).all(|((word, first), mask)| (word ^ first) & !mask == 0)
    };
    if !network.memory.has_meta() && states.words() == significant.len()
        || all(states, 1, has_no_more)
    {
        return stored;
    }
    // The distinct states are collected in a second set. If that may not fit, they are divided by their
    // hashes, and counted in several passes.
    let passes = states.bytes().div_ceil(room.max(1)).clamp(1, MOST_PASSES) as u64;
    let count_pass = |pass| count_masked(states, significant, |hash| hash % passes == pass);
    (0..passes).map(count_pass).sum()
}

/// How many of the states differ in the bits of a mask, among those whose hash passes a test.
fn count_masked(states: &DiscreteStates, mask: &[Word], is_counted: impl Fn(u64) -> bool) -> u64 {
    let distinct = DiscreteStates::new(mask.len(), TreeShape::Fast);
    let (mut reader, mut writer) = (states.codec(), distinct.codec());
    let (mut masked, mut count) = (Vec::new(), 0);
    for id in states.ids() {
        masked.clear();
        masked.extend(reader.decode(states, id).iter().zip(mask).map(|(word, mask)| word & mask));
        if is_counted(hash_words(&masked)) {
            writer.push(&masked);
            let (ids, added) = writer.intern_pending(&distinct).expect("the pass fits in memory");
            count += added as u64;
            // Neighbouring states are alike, so the next is cheapest to encode relative to this one.
            let id = ids[0];
            writer.decode(&distinct, id);
        }
    }
    count
}

/// The variables with the most values in a sample of the `stored` states.
pub(super) fn widest_variables(
    network: &Network,
    states: &DiscreteStates,
    stored: u64,
) -> Vec<DistinctValues> {
    let mut values = vec![BTreeSet::new(); network.variables.len()];
    let step = (stored * values.len().max(8) as u64 / SAMPLED_VALUES).max(1);
    all(states, step as usize, |state| {
        values
            .iter_mut()
            .zip(&network.variables)
            .for_each(|(seen, it)| _ = seen.insert(it.field.get(state)));
        true
    });
    let each = values.iter().enumerate().filter(|(_, seen)| seen.len() > 2).filter_map(
        |(variable, seen)| {
            Some(DistinctValues {
                variable,
                values: seen.len(),
                range: (*seen.first()?, *seen.last()?),
            })
        },
    );
    let mut widest: Vec<_> = each.collect();
    widest.sort_by_key(|it| std::cmp::Reverse(it.values));
    widest.truncate(NAMED);
    widest
}

#[cfg(test)]
mod tests {
    use timedart_network::{Range, Storage};

    use super::*;

    #[test]
    fn states_that_differ_in_meta_variables_count_once_however_little_room_there_is() {
        let (mut network, range) = (Network::default(), Range { low: 0, high: 99 });
        let [ordinary, meta] =
            [Storage::State, Storage::Meta].map(|it| network.memory.field(range, 0, it));
        let states = DiscreteStates::new(1, TreeShape::Fast);
        let (mut codec, mut state) = (states.codec(), [0]);
        for number in 0..300 {
            ordinary.set(&mut state, number / 3);
            meta.set(&mut state, number % 3);
            codec.push(&state);
        }
        codec.intern_pending(&states).unwrap();
        assert_eq!([usize::MAX, 0].map(|room| count(&network, &states, 300, room)), [100, 100]);
    }
}
