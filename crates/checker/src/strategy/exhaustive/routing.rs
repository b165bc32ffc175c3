//! Where successors go: to the passed-waiting list or, in a distributed search, to the rank that owns
//! them.
//!
//! A state travels as plain words: a header, the discrete state, the clock values, a dart's L and U
//! bounds, and the parent link. None of those holds an id that only one rank could interpret.

use timedart_network::Word;

use crate::answer::Failure;
use crate::budget::SearchResult;
use crate::counters::SearchCounters;
use crate::expander::Successor;
use crate::space::SymbolicState;
use crate::store::{LinkId, LinkedState, ParentLink, PassedWaiting, StoreAccess};

/// A state that is sent starts with a header word. Its low half is the number of words in the whole
/// state, and these flags are above that.
const FROZEN: Word = 1 << 32;
const UNIVERSAL: Word = 1 << 33;
const HAS_BOUNDS: Word = 1 << 34;
const HAS_LINK: Word = 1 << 35;
/// In the header of a state that is sent, the bits from this one on hold the number of entries in a
/// row of its zone.
const BREADTH_SHIFT: u32 = 36;

/// Sends one thread's successor states to the ranks that own them.
pub trait StateRouter: Send {
    /// The number of this rank.
    fn rank(&self) -> usize;

    /// The number of the rank that owns a discrete state.
    fn owner(&self, discrete: &[Word]) -> usize;

    /// Queues an encoded state for its owner, and gives the bytes that this has taken. Two states whose
    /// first `key_words` are equal differ only in their parent, so a repeated one need not be sent.
    fn send(&mut self, owner: usize, state: &[Word], key_words: usize) -> usize;

    /// Whether so much has been sent that the round should end.
    fn is_full(&self) -> bool;

    /// Sends all that is still queued.
    fn flush(&mut self);

    /// A router for another thread, whose buffers take about this many bytes at most.
    fn fork(&self, allowance: usize) -> Box<dyn StateRouter>;
}

/// Encoded states that have come from another rank.
pub trait IncomingStates: Send {
    /// The next state, as it was given to [`StateRouter::send`], unless there are no more.
    ///
    /// # Errors
    ///
    /// The message breaks off in the middle of a state.
    fn next_state(&mut self) -> Result<Option<&[Word]>, Failure>;

    /// The number of the rank that has sent these states.
    fn sender(&self) -> usize;
}

/// The number of words in an encoded state that starts with this word.
#[inline]
pub fn encoded_length(header: Word) -> usize {
    header as u32 as usize
}

/// A successor on its way to the passed-waiting list of its owner.
#[derive(Clone, Copy)]
pub(super) struct RoutedState<'s> {
    pub(super) discrete: &'s [Word],
    pub(super) symbolic: SymbolicState<'s>,
    pub(super) link: Option<ParentLink>,
}

/// Receives the successors that one thread computes. It collects them for the passed-waiting list,
/// or sends them to the rank that owns them.
pub(super) struct SuccessorSink {
    pub(super) store: StoreAccess,
    /// In a distributed search, this takes the successors that other ranks own.
    pub(super) remote: Option<OutgoingStates>,
}

/// Encodes the successors that other ranks own, and counts the memory that they take on the way.
pub(super) struct OutgoingStates {
    pub(super) router: Box<dyn StateRouter>,
    rank: usize,
    encoded: Vec<Word>,
    /// The bytes that were sent in this round and are not yet in the search's counters.
    pub(super) unreported_bytes: usize,
    /// The bytes that were sent in this round and have already been added to the search's counters.
    pub(super) reported_bytes: usize,
}

impl SuccessorSink {
    pub(super) fn new(store: StoreAccess) -> Self {
        SuccessorSink { store, remote: None }
    }

    /// The memory that has been filled since the last flush.
    #[inline]
    pub(super) fn bytes(&self) -> usize {
        self.store.pending_bytes() + self.remote.as_ref().map_or(0, |it| it.unreported_bytes)
    }

    /// Whether so much has been sent to other ranks that they should now get to store it.
    pub(super) fn has_filled_the_round(&self) -> bool {
        self.remote.as_ref().is_some_and(|remote| remote.router.is_full())
    }

    #[inline(always)]
    pub(super) fn add(&mut self, successor: &Successor, parent: Option<LinkId>) {
        let state = RoutedState {
            discrete: &successor.transition.target,
            symbolic: successor.symbolic,
            link: parent.map(|parent| ParentLink { parent, via: successor.via }),
        };
        if !self.remote.as_mut().is_some_and(|remote| remote.divert(state)) {
            self.add_own(state);
        }
    }

    /// Adds a state that this rank owns.
    #[inline(always)]
    pub(super) fn add_own(&mut self, RoutedState { discrete, symbolic, link }: RoutedState) {
        self.store.push(discrete, LinkedState { symbolic, link });
    }

    /// Stores the states of this rank that it has collected.
    pub(super) fn flush(&mut self, list: &PassedWaiting) -> SearchResult<SearchCounters> {
        let sent = self.remote.as_mut().map_or(0, OutgoingStates::report_bytes);
        let mut counters = SearchCounters { bytes: sent as i64, ..SearchCounters::default() };
        self.store.flush(list, &mut counters)?;
        Ok(counters)
    }
}

impl OutgoingStates {
    pub(super) fn new(router: Box<dyn StateRouter>) -> Self {
        let rank = router.rank();
        OutgoingStates { router, rank, encoded: Vec::new(), unreported_bytes: 0, reported_bytes: 0 }
    }

    /// Sends a state to its owner, unless that is this rank. Returns whether it has sent it.
    #[inline]
    pub(super) fn divert(&mut self, state: RoutedState) -> bool {
        let owner = self.router.owner(state.discrete);
        if owner != self.rank {
            let link =
                state.link.map(|it| ParentLink { parent: it.parent.held_by(self.rank), ..it });
            RoutedState { link, ..state }.encode(&mut self.encoded);
            let key_words = 1 + state.discrete.len() + state.symbolic.state.as_flattened().len();
            self.unreported_bytes += self.router.send(owner, &self.encoded, key_words);
        }
        owner != self.rank
    }

    /// The bytes sent since the last call, which the caller adds to the search's counters.
    pub(super) fn report_bytes(&mut self) -> usize {
        self.reported_bytes += self.unreported_bytes;
        std::mem::take(&mut self.unreported_bytes)
    }
}

impl<'s> RoutedState<'s> {
    #[inline]
    fn encode(&self, words: &mut Vec<Word>) {
        let SymbolicState { state, bounds, breadth, frozen, universal } = self.symbolic;
        words.clear();
        words.push(0);
        words.extend_from_slice(self.discrete);
        words.extend_from_slice(state.as_flattened());
        words.extend_from_slice(bounds.as_flattened());
        if let Some(link) = self.link {
            words.extend(link.to_words());
        }
        let flag = |flag: Word, is_set: bool| if is_set { flag } else { 0 };
        words[0] = words.len() as Word
            | Word::from(breadth) << BREADTH_SHIFT
            | flag(FROZEN, frozen)
            | flag(UNIVERSAL, universal)
            | flag(HAS_BOUNDS, !bounds.is_empty())
            | flag(HAS_LINK, self.link.is_some());
    }

    /// Decodes a state that another rank has sent. Returns `None` if the message is too short.
    #[inline]
    pub(super) fn decode(words: &'s [Word], discrete_words: usize) -> Option<Self> {
        let (&header, rest) = words.split_first()?;
        let has = |flag: Word| header & flag != 0;
        let (discrete, mut clocks) = rest.split_at_checked(discrete_words)?;
        let mut link = None;
        if has(HAS_LINK) {
            let (before, &last) = clocks.split_last_chunk()?;
            clocks = before;
            link = Some(ParentLink::from_words(last));
        }
        // A dart's bounds are two vectors, each as long as its clock values.
        let blocks = clocks.as_chunks().0;
        let (state, bounds) = blocks.split_at(blocks.len() / if has(HAS_BOUNDS) { 3 } else { 1 });
        let symbolic = SymbolicState {
            state,
            bounds,
            breadth: (header >> BREADTH_SHIFT) as u32,
            frozen: has(FROZEN),
            universal: has(UNIVERSAL),
        };
        (!state.is_empty()).then_some(RoutedState { discrete, symbolic, link })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::store::SuccessorId;

    #[test]
    fn a_state_of_any_shape_is_decoded_as_it_was_encoded() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..40 {
            let discrete = [(); 5].map(|()| random.u64(..));
            let width = random.usize(1..6);
            let blocks: Vec<_> = (0..3 * width).map(|_| [random.u64(..), random.u64(..)]).collect();
            let (state, bounds) = blocks.split_at(width);
            let bounds = if random.bool() { bounds } else { &[] };
            let symbolic = SymbolicState {
                state,
                bounds,
                breadth: random.u32(..999),
                frozen: random.bool(),
                universal: random.bool(),
            };
            let link = ParentLink { parent: LinkId(random.u64(..)), via: SuccessorId::DELAY };
            let link = random.bool().then_some(link);

            let mut words = Vec::new();
            RoutedState { discrete: &discrete, symbolic, link }.encode(&mut words);
            assert_eq!(encoded_length(words[0]), words.len());
            let decoded = RoutedState::decode(&words, 5).unwrap();
            let SymbolicState { frozen, universal, .. } = decoded.symbolic;
            assert_eq!(
                (decoded.discrete, decoded.symbolic.breadth),
                (&discrete[..], symbolic.breadth)
            );
            assert_eq!((decoded.symbolic.state, decoded.symbolic.bounds), (state, bounds));
            assert_eq!((frozen, universal), (symbolic.frozen, symbolic.universal));
            assert_eq!(decoded.link.map(ParentLink::to_words), link.map(ParentLink::to_words));
        }
    }
}
