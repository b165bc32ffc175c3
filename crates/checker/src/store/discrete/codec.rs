//! Converts between discrete states and their ids, by the rows that differ from a recent state's.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use timedart_network::Word;

use super::rows::{RowSet, UnusedIds};
use super::{DiscreteStates, StateId};
use crate::budget::SearchResult;

/// Compresses discrete states to ids, and decompresses them, for one thread.
///
/// It remembers the state that it has decoded last, called the *base*. The states that it encodes next
/// are usually successors of the base, and only their rows that differ from it are looked up.
pub(crate) struct StateCodec {
    words: usize,
    levels: Vec<LevelCodec>,
    /// The id of the state that was decoded last, which new states are compared with. Until there
    /// is one, every row of a new state is looked up.
    base: Option<StateId>,
    ids: Vec<StateId>,
}

/// The part of a [`StateCodec`] for one level of the tree.
struct LevelCodec {
    width: usize,
    /// The rows of the last decoded state at this level of the tree, side by side, and padded with
    /// zeros.
    base: Vec<Word>,
    /// The rows that wait to be looked up. Above the first level, some of the ids in them are still
    /// to be filled in.
    pending: Vec<Word>,
    /// For each row that waits to be looked up, the position among the next level's pending rows
    /// where its id is to be written.
    targets: Vec<u32>,
    /// If the last pending row belongs to the state that is being queued, its position among that
    /// state's rows at this level. Further changed children of the same row then share it.
    open_row: Option<usize>,
    unused: UnusedIds,
}

impl StateCodec {
    pub(super) fn new(states: &DiscreteStates) -> StateCodec {
        let mut words = states.words.max(1);
        let levels = states.levels.iter().map(|level| {
            let rows = words.div_ceil(level.width());
            words = rows.div_ceil(2);
            LevelCodec {
                width: level.width(),
                base: vec![0; rows * level.width()],
                pending: Vec::new(),
                targets: Vec::new(),
                open_row: None,
                unused: UnusedIds::default(),
            }
        });
        StateCodec { words: states.words, levels: levels.collect(), base: None, ids: Vec::new() }
    }

    /// Decompresses the discrete state with this id. It becomes the base, relative to which the
    /// next states are compressed.
    #[inline]
    pub(crate) fn decode(&mut self, states: &DiscreteStates, id: StateId) -> &[Word] {
        match (&mut self.levels[..], &states.levels[..]) {
            ([roots], [root_set]) => copy_row(&mut roots.base, root_set.row(id.0)),
            ([halves, roots], [half_set, root_set]) if halves.base.len() == 2 * halves.width => {
                roots.base[0] = root_set.row(id.0)[0].load(Relaxed);
                let (low, high) = halves.base.split_at_mut(halves.width);
                copy_row(low, half_set.row(roots.base[0] as u32));
                copy_row(high, half_set.row((roots.base[0] >> 32) as u32));
            }
            (levels, sets) => decode_row(levels, sets, 0, id.0, self.base.is_some()),
        }
        self.base = Some(id);
        &self.levels[0].base[..self.words]
    }

    /// Queues a state for [`Self::intern_pending`].
    #[inline(always)]
    pub(crate) fn push(&mut self, state: &[Word]) {
        let has_base = self.base.is_some();
        // Small states are the commonest, and have their own code without loops.
        match (&mut self.levels[..], state) {
            ([roots], []) => roots.pending.push(0),
            ([roots], &[a]) => roots.pending.push(a),
            ([roots], &[a, b]) => roots.pending.extend([a, b]),
            ([halves, roots], &[a, b, c]) => halves.push_pair([[a, b], [c, 0]], has_base, roots),
            ([halves, roots], &[a, b, c, d]) => halves.push_pair([[a, b], [c, d]], has_base, roots),
            _ => self.push_large(state),
        }
    }

    fn push_large(&mut self, state: &[Word]) {
        let (first, above) = self.levels.split_first_mut().expect("a tree has a root");
        for level in &mut *above {
            level.open_row = None;
        }
        let has_base = self.base.is_some();
        match first.width {
            1 => first.push_changed_rows::<1>(state, has_base, above),
            2 => first.push_changed_rows::<2>(state, has_base, above),
            3 => first.push_changed_rows::<3>(state, has_base, above),
            4 => first.push_changed_rows::<4>(state, has_base, above),
            _ => first.push_changed_rows::<8>(state, has_base, above),
        }
        // A state that equals the last decoded one has no changed row. Its root is queued all the
        // same, since each queued state must yield an id.
        let top = above.len() - 1;
        if above[top].open_row.is_none() {
            open_row(&mut above[top..], 0);
        }
    }

    /// The memory that the queued states take.
    #[inline]
    pub(crate) fn pending_bytes(&self) -> usize {
        self.levels[0].pending.len() * size_of::<Word>()
    }

    /// Adds the queued states to the set, a level at a time so that cache misses overlap. Gives their
    /// ids in the order in which they were queued, and how many of the states were new.
    pub(crate) fn intern_pending(
        &mut self,
        states: &DiscreteStates,
    ) -> SearchResult<(&[StateId], usize)> {
        self.ids.clear();
        let added = self.intern_levels(states);
        for level in &mut self.levels {
            level.pending.clear();
            level.targets.clear();
        }
        Ok((&self.ids, added?))
    }

    fn intern_levels(&mut self, states: &DiscreteStates) -> SearchResult<usize> {
        let top = self.levels.len() - 1;
        for (number, set) in states.levels[..top].iter().enumerate() {
            let (below, above) = self.levels.split_at_mut(number + 1);
            let LevelCodec { pending, targets, unused, .. } = &mut below[number];
            let parents = &mut above[0].pending;
            set.intern_all(pending, unused, |row, id| set_id(parents, targets[row] as usize, id))?;
        }
        let LevelCodec { pending, unused, .. } = &mut self.levels[top];
        states.roots().intern_all(pending, unused, |_, id| self.ids.push(StateId(id)))
    }
}

impl LevelCodec {
    /// For a state of two rows: queues its root, and the rows in which it differs from the base.
    #[inline(always)]
    fn push_pair(&mut self, rows: [[Word; 2]; 2], has_base: bool, roots: &mut LevelCodec) {
        let root = roots.pending.len() as u32;
        roots.pending.push(roots.base[0]);
        for ((half, row), base) in (0..).zip(rows).zip(self.base[..4].as_chunks::<2>().0) {
            if (row[0] ^ base[0]) | (row[1] ^ base[1]) != 0 || !has_base {
                self.pending.extend(row);
                self.targets.push(2 * root + half);
            }
        }
    }

    /// At the first level: queues the rows in which a state differs from the base.
    #[inline(always)]
    fn push_changed_rows<const WIDTH: usize>(
        &mut self,
        state: &[Word],
        has_base: bool,
        above: &mut [LevelCodec],
    ) {
        let mut push_row = |number: usize, row: &[Word; WIDTH]| {
            self.pending.extend_from_slice(row);
            self.targets.push(place_for_id(above, number));
        };
        let is_changed = |row: &[Word; WIDTH], base: &[Word; WIDTH]| {
            row.iter().zip(base).fold(0, |bits, (a, b)| bits | a ^ b) != 0 || !has_base
        };
        let ((rows, rest), (bases, _)) = (state.as_chunks::<WIDTH>(), self.base.as_chunks());
        for (group, (rows, bases)) in rows.chunks(64).zip(bases.chunks(64)).enumerate() {
            let mut changed = match rows.len() {
                _ if !has_base => u64::MAX >> (64 - rows.len()),
                ..8 => changed_rows(rows, bases),
                _ => changed_rows_by_vectors(rows, bases),
            };
            while changed != 0 {
                let number = changed.trailing_zeros() as usize;
                push_row(64 * group + number, &rows[number]);
                changed &= changed - 1;
            }
        }
        if let Some(base) = bases.get(rows.len()) {
            let padded = std::array::from_fn(|at| rest.get(at).copied().unwrap_or(0));
            if is_changed(&padded, base) {
                push_row(rows.len(), &padded);
            }
        }
    }
}

/// Compares up to 64 rows of a state with those of the last decoded state, and sets a bit for each
/// that differs.
#[inline(always)]
fn changed_rows<const WIDTH: usize>(rows: &[[Word; WIDTH]], bases: &[[Word; WIDTH]]) -> u64 {
    let mut changed = 0;
    for (row, base) in rows.iter().zip(bases).rev() {
        let difference = row.iter().zip(base).fold(0, |bits, (a, b)| bits | a ^ b);
        changed = changed << 1 | u64::from(difference != 0);
    }
    changed
}

/// [`changed_rows`], compiled for the widest vector instructions that the processor has.
#[multiversion::multiversion(targets("x86_64+avx2"))]
fn changed_rows_by_vectors<const WIDTH: usize>(
    rows: &[[Word; WIDTH]],
    bases: &[[Word; WIDTH]],
) -> u64 {
    changed_rows(rows, bases)
}

/// Finds where the id of a changed row must be written among the pending rows of the level above,
/// which is `levels[0]`. The parent row that holds this id changes too, so it is queued if it is
/// not yet.
#[inline(always)]
fn place_for_id(levels: &mut [LevelCodec], child: usize) -> u32 {
    let ids_per_row = 2 * levels[0].width as u32;
    let (row, offset) = (child as u32 / ids_per_row, child as u32 % ids_per_row);
    if levels[0].open_row != Some(row as usize) {
        open_row(levels, row as usize);
    }
    2 * levels[0].pending.len() as u32 - ids_per_row + offset
}

/// Queues a copy of a row of the last decoded state at `levels[0]`. The ids of its changed child
/// rows will be written into the copy.
fn open_row(levels: &mut [LevelCodec], row: usize) {
    let (level, above) = levels.split_first_mut().expect("a tree has a root");
    level.open_row = Some(row);
    match level.base[row * level.width..][..level.width] {
        [only] => level.pending.push(only),
        [low, high] => level.pending.extend([low, high]),
        ref words => level.pending.extend_from_slice(words),
    }
    if !above.is_empty() {
        level.targets.push(place_for_id(above, row));
    }
}

#[inline(always)]
fn set_id(words: &mut [Word], position: usize, id: u32) {
    let (word, shift) = (&mut words[position / 2], 32 * (position % 2));
    *word = *word & !(Word::from(u32::MAX) << shift) | Word::from(id) << shift;
}

/// Copies the stored row `id` to position `row` in the base's last level, and likewise all below it.
/// If there is a base already, subtrees that have the same id in it are left as they are.
fn decode_row(levels: &mut [LevelCodec], sets: &[RowSet], row: usize, id: u32, has_base: bool) {
    let (level, below) = levels.split_last_mut().expect("a tree has a root");
    let start = row * level.width;
    let Some(next) = below.last() else {
        return copy_row(&mut level.base[start..], sets[0].row(id));
    };
    let words = level.base[start..].iter_mut().zip(sets[below.len()].row(id));
    let (child_words, child_width) = (next.base.len(), next.width);
    for (position, (word, stored)) in (start..).zip(words) {
        let ids = stored.load(Relaxed);
        let changed = if has_base { *word ^ ids } else { Word::MAX };
        if changed == 0 {
            continue;
        }
        *word = ids;
        for (child, shift) in [(2 * position, 0), (2 * position + 1, 32)] {
            let (id, child_start) = ((ids >> shift) as u32, child * child_width);
            if (changed >> shift) as u32 == 0 || child_start >= child_words {
                continue;
            }
            match below {
                [first] => copy_row(&mut first.base[child_start..], sets[0].row(id)),
                _ => decode_row(below, sets, child, id, has_base),
            }
        }
    }
}

#[inline(always)]
fn copy_row(to: &mut [Word], row: &[AtomicU64]) {
    fn copy<const WIDTH: usize>(to: &mut [Word], row: &[AtomicU64; WIDTH]) {
        to[..WIDTH].iter_mut().zip(row).for_each(|(word, stored)| *word = stored.load(Relaxed));
    }
    // Loops of known length are unrolled.
    match row.len() {
        1 => copy::<1>(to, row.try_into().expect("that is its length")),
        2 => copy::<2>(to, row.try_into().expect("that is its length")),
        4 => copy::<4>(to, row.try_into().expect("that is its length")),
        8 => copy::<8>(to, row.try_into().expect("that is its length")),
        _ => to.iter_mut().zip(row).for_each(|(word, stored)| *word = stored.load(Relaxed)),
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashMap;

    use super::*;
    use crate::store::TreeShape;

    #[test]
    fn states_and_ids_correspond_one_to_one_in_every_shape() {
        let mut random = fastrand::Rng::with_seed(1);
        let sizes = [0, 1, 2, 3, 5, 7, 8, 9, 16, 17, 33, 70, 130, 400];
        for (words, shape) in
            sizes.into_iter().flat_map(|words| [(words, TreeShape::Fast), (words, TreeShape::Deep)])
        {
            let states = DiscreteStates::new(words, shape);
            let mut codecs = [states.codec(), states.codec()];
            let (mut known, mut state) = (HashMap::new(), vec![0; words]);
            for _ in 0..150 {
                let codec = &mut codecs[random.usize(..2)];
                let mut batch = vec![state.clone(); 3];
                for successor in batch.iter_mut().filter(|_| words > 0) {
                    for _ in 0..random.usize(..3) {
                        successor[random.usize(..words)] = random.u64(..3) << random.u32(..64);
                    }
                }
                batch.iter().for_each(|successor| codec.push(successor));
                let (ids, added) = codec.intern_pending(&states).unwrap();
                let (ids, before) = (ids.to_vec(), known.len());
                for (successor, &id) in batch.iter().zip(&ids) {
                    assert_eq!(*known.entry(successor.clone()).or_insert(id), id);
                }
                assert_eq!(added, known.len() - before);
                state = codec.decode(&states, ids[1]).to_vec();
                assert_eq!(state, batch[1]);
            }
            assert_eq!(states.ids().count(), known.len());
        }
    }
}
