//! Statistics over the discrete states that a search has stored.

use std::collections::BTreeSet;
use std::sync::Arc;

use timedart_network::{Network, Word};
use timedart_product::{InternedRows, StatePacking};

use crate::answer::DistinctValues;
use crate::store::PassedWaiting;

/// About how many values of variables are sampled to tell which variables vary most.
const SAMPLED_VALUES: u64 = 1 << 19;

/// How many of those variables are reported.
const NAMED: usize = 3;

/// Calls `visit` with every `step`th discrete state, until it returns `false`.
pub(super) fn all(
    list: &PassedWaiting,
    packing: &StatePacking,
    step: usize,
    mut visit: impl FnMut(&[Word]) -> bool,
) -> bool {
    let mut packer = packing.packer();
    list.each().all(|shard| shard.rows().step_by(step).all(|row| visit(packer.unpack(row))))
}

/// How many different location vectors and variable values there are among the `stored` states. That
/// can be fewer than `stored`, since states that differ only in `meta` variables or in tracked clock
/// differences count as one.
pub(super) fn count(
    network: &Network,
    list: &PassedWaiting,
    packing: &StatePacking,
    stored: u64,
) -> u64 {
    let significant = network.memory.significant();
    let (mut first, mut visible) = (None, Vec::new());
    let has_no_more = |state: &[Word]| {
        let first: &Vec<Word> = first.get_or_insert_with(|| state.to_vec());
        let masks = significant.iter().chain(std::iter::repeat(&0));
        state.iter().zip(first).zip(masks).all(|((word, first), mask)| (word ^ first) & !mask == 0)
    };
    if !network.memory.has_meta() && packing.words() == significant.len()
        || all(list, packing, 1, has_no_more)
    {
        return stored;
    }
    let visible_packing = StatePacking::new(significant.len());
    let rows = Arc::new(InternedRows::new(visible_packing.row_words()));
    let (mut packer, mut interner) = (visible_packing.packer(), rows.interner());
    all(list, packing, 1, |state| {
        visible.clear();
        visible.extend(state.iter().zip(significant).map(|(word, mask)| word & mask));
        interner.intern(packer.pack(&visible));
        true
    });
    rows.count() as u64
}

/// The variables with the most values in a sample of the `stored` states.
pub(super) fn widest_variables(
    network: &Network,
    list: &PassedWaiting,
    packing: &StatePacking,
    stored: u64,
) -> Vec<DistinctValues> {
    let mut values = vec![BTreeSet::new(); network.variables.len()];
    let step = (stored * values.len().max(8) as u64 / SAMPLED_VALUES).max(1);
    all(list, packing, step as usize, |state| {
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
