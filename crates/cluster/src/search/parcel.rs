//! Many encoded states in one message.
//!
//! Neighbours in a parcel mostly have the same parent, and so differ in few words. Only the words
//! that differ from the previous state's are sent. Each group of eight words starts with a byte
//! whose bits say which of them follow.

use timedart_checker::Failure;
use timedart_checker::distributed::{IncomingStates, encoded_length};
use timedart_network::Word;

use crate::rounds::ReceivedParcel;

/// The words that one byte of flags covers.
const GROUP: usize = 8;
const WORD: usize = size_of::<Word>();

/// A parcel that is being filled.
#[derive(Default)]
pub(super) struct ParcelWriter {
    bytes: Vec<u8>,
    /// The words that the reader will have, once it has read this far.
    previous: Vec<Word>,
}

/// Reads the states of a parcel.
pub(super) struct ParcelReader {
    parcel: ReceivedParcel,
    position: usize,
    previous: Vec<Word>,
}

impl ParcelWriter {
    pub(super) fn len(&self) -> usize {
        self.bytes.len()
    }

    #[inline]
    pub(super) fn push(&mut self, state: &[Word]) {
        if self.previous.len() < state.len() {
            self.previous.resize(state.len(), 0);
        }
        for (words, previous) in state.chunks(GROUP).zip(self.previous.chunks_mut(GROUP)) {
            // Whether a word has changed is unpredictable. To avoid a branch, every word is written,
            // and the end moves past it only if it has changed.
            let mut group = [0; 1 + GROUP * WORD];
            let mut end = 1;
            for (position, (&word, previous)) in words.iter().zip(previous).enumerate() {
                let differs = std::mem::replace(previous, word) != word;
                group[end..end + WORD].copy_from_slice(&word.to_le_bytes());
                end += WORD * usize::from(differs);
                group[0] |= u8::from(differs) << position;
            }
            let length = self.bytes.len() + end;
            self.bytes.extend_from_slice(&group);
            self.bytes.truncate(length);
        }
    }

    /// Gives the parcel, and starts an empty one.
    pub(super) fn finish(&mut self) -> Vec<u8> {
        self.previous.clear();
        // The extra byte is for the mark that says that this message is a parcel.
        let mut parcel = Vec::with_capacity(self.bytes.len() + 1);
        parcel.append(&mut self.bytes);
        parcel
    }
}

impl ParcelReader {
    pub(super) fn new(parcel: ReceivedParcel) -> Self {
        ParcelReader { parcel, position: 0, previous: vec![0; GROUP] }
    }

    /// Reads a state into `previous` and gives its length, unless the parcel breaks off.
    #[inline]
    fn read_state(&mut self) -> Option<usize> {
        self.read_group(0)?;
        let length = encoded_length(self.previous[0]);
        for start in (GROUP..length).step_by(GROUP) {
            if self.previous.len() == start {
                self.previous.extend([0; GROUP]);
            }
            self.read_group(start)?;
        }
        Some(length)
    }

    #[inline]
    fn read_group(&mut self, start: usize) -> Option<()> {
        let (&flags, rest) = self.parcel.bytes[self.position..].split_first()?;
        let words = rest.get(..flags.count_ones() as usize * WORD)?;
        self.position += 1 + words.len();
        let mut changed = flags;
        for &word in words.as_chunks().0 {
            self.previous[start + changed.trailing_zeros() as usize] = Word::from_le_bytes(word);
            changed &= changed - 1;
        }
        Some(())
    }
}

impl IncomingStates for ParcelReader {
    #[inline]
    fn next_state(&mut self) -> Result<Option<&[Word]>, Failure> {
        if self.position == self.parcel.bytes.len() {
            return Ok(None);
        }
        let length = self.read_state().ok_or(Failure::OutOfStep(self.parcel.sender))?;
        Ok(Some(&self.previous[..length]))
    }

    fn sender(&self) -> usize {
        self.parcel.sender
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read_all(bytes: &[u8]) -> Result<Vec<Vec<Word>>, Failure> {
        let mut reader = ParcelReader::new(ReceivedParcel { sender: 1, bytes: bytes.to_vec() });
        let mut states = Vec::new();
        while let Some(state) = reader.next_state()? {
            states.push(state.to_vec());
        }
        Ok(states)
    }

    #[test]
    fn states_of_any_length_come_back_and_a_cut_is_noticed() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut writer = ParcelWriter::default();
        let mut sent = Vec::new();
        let mut ends = vec![0];
        for _ in 0..40 {
            let length = random.u64(2..30);
            let word = |at| if at == 0 { length } else { random.u64(..3) };
            sent.push((0..length).map(word).collect::<Vec<_>>());
            writer.push(sent.last().unwrap());
            ends.push(writer.len());
        }
        let parcel = writer.finish();
        assert_eq!(read_all(&parcel), Ok(sent));
        assert!((0..600).all(|end| read_all(&parcel[..end]).is_ok() == ends.contains(&end)));
    }
}
