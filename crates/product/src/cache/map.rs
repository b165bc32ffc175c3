//! A hash map whose keys and values are short sequences of words.

use timedart_network::Word;

/// A map from sequences of words to sequences of words, for caches.
///
/// A value lies right behind its key, so a lookup touches little memory. A key is given as an iterator
/// and need not be written down first.
///
/// ```
/// let mut map = timedart_product::WordMap::default();
/// map.insert([7, 8], [1]);
/// assert_eq!(map.get([7, 8]), Some(&[1][..]));
/// assert_eq!(map.get([7]), None);
/// ```
#[derive(Debug, Default)]
pub struct WordMap {
    /// A hash table with linear probing, whose length is 0 or a power of two.
    slots: Vec<WordMapSlot>,
    /// The entries. Each is a word with the lengths of its key and its value, the key, and the value.
    words: Vec<Word>,
    len: usize,
}

/// One slot of the hash table: the hash of a key, and the key's position in [`WordMap::words`]. The
/// position is 0 in a free slot.
#[derive(Clone, Copy, Debug, Default)]
struct WordMapSlot {
    hash: u32,
    key: u32,
}

impl WordMap {
    /// The value for a key.
    #[inline(always)]
    pub fn get(&self, key: impl IntoIterator<Item = Word> + Clone) -> Option<&[Word]> {
        let (hash, length) = hash_and_length(key.clone());
        let mut position = hash as usize;
        loop {
            let slot = *self.slots.get(position & self.slots.len().wrapping_sub(1))?;
            let header = (slot.key as usize).checked_sub(1)?;
            if slot.hash == hash
                && let [lengths, rest @ ..] = &self.words[header..]
                && *lengths as u32 as usize == length
            {
                let (mut known, mut difference) = (rest.iter(), 0);
                key.clone().into_iter().for_each(|word| {
                    difference |= known.next().map_or(1, |known| known ^ word);
                });
                if difference == 0 {
                    return Some(&known.as_slice()[..(lengths >> 32) as usize]);
                }
            }
            position += 1;
        }
    }

    /// Adds a key that the map does not have.
    #[inline(never)]
    pub fn insert(
        &mut self,
        key: impl IntoIterator<Item = Word>,
        value: impl IntoIterator<Item = Word>,
    ) {
        if 2 * self.len >= self.slots.len() {
            let larger = vec![WordMapSlot::default(); (2 * self.slots.len()).max(64)];
            let former = std::mem::replace(&mut self.slots, larger);
            former.into_iter().filter(|slot| slot.key != 0).for_each(|slot| self.enter(slot));
        }
        self.words.push(0);
        let start = self.words.len();
        self.words.extend(key);
        let (hash, length) = hash_and_length(self.words[start..].iter().copied());
        self.words.extend(value);
        let value_length = self.words.len() - start - length;
        self.words[start - 1] = (value_length as Word) << 32 | length as Word;
        self.enter(WordMapSlot {
            hash,
            key: u32::try_from(start).expect("a cache is cleared long before"),
        });
        self.len += 1;
    }

    /// Treats the map as a numbering of its keys: gives the number of a key, which is the next free one
    /// if the key is new.
    #[inline(always)]
    pub fn number(&mut self, key: impl IntoIterator<Item = Word> + Clone) -> usize {
        match self.get(key.clone()) {
            Some(value) => value[0] as usize,
            None => {
                self.insert(key, [self.len as Word]);
                self.len - 1
            }
        }
    }

    /// The memory that is in use.
    #[inline]
    pub fn bytes(&self) -> usize {
        size_of_val(&self.words[..]) + 3 * self.len * size_of::<WordMapSlot>()
    }

    /// Removes all entries.
    pub fn clear(&mut self) {
        self.slots.fill(WordMapSlot::default());
        self.words.clear();
        self.len = 0;
    }

    fn enter(&mut self, slot: WordMapSlot) {
        let mask = self.slots.len() - 1;
        let mut position = slot.hash as usize & mask;
        while self.slots[position].key != 0 {
            position = (position + 1) & mask;
        }
        self.slots[position] = slot;
    }
}

#[inline(always)]
fn hash_and_length(key: impl IntoIterator<Item = Word>) -> (u32, usize) {
    const ODD: u64 = 0x9e37_79b9_7f4a_7c15;
    let step = |(hash, length): (u64, usize), word: Word| {
        ((hash.rotate_left(26) ^ word).wrapping_mul(ODD), length + 1)
    };
    let (hash, length) = key.into_iter().fold((1, 0), step);
    (((hash ^ hash >> 32).wrapping_mul(ODD) >> 32) as u32, length)
}
