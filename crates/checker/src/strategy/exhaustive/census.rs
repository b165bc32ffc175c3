//! Statistics over the discrete states that a search has stored.

use std::collections::BTreeSet;

use timedart_network::{Network, Word};

use crate::answer::DistinctValues;
use crate::store::{DiscreteStates, TreeShape};

/// About how many values of variables are sampled to tell which variables vary most.
const SAMPLED_VALUES: u64 = 1 << 19;

/// How many of those variables are reported.
const NAMED: usize = 3;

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
/// differences count as one.
pub(super) fn count(network: &Network, states: &DiscreteStates, stored: u64) -> u64 {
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
    let distinct = DiscreteStates::new(significant.len(), TreeShape::Fast);
    let (mut reader, mut writer) = (states.codec(), distinct.codec());
    let (mut visible, mut count) = (Vec::new(), 0);
    for id in states.ids() {
        visible.clear();
        let words = reader.decode(states, id).iter().zip(significant);
        visible.extend(words.map(|(word, mask)| word & mask));
        writer.push(&visible);
        let (ids, added) =
            writer.intern_pending(&distinct).expect("there is memory to count states");
        count += added as u64;
        // Neighbouring states are alike, so the next is cheapest to encode relative to this one.
        let id = ids[0];
        writer.decode(&distinct, id);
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
