//! The set of discrete states, kept by tree compression (Laarman, van de Pol and Weber, 2011).
//!
//! A state is cut into *rows* of a few words, and each distinct row is stored once and gets an id. The
//! ids, two to a word, are cut into rows in the same way, level by level, until one row is left. That
//! is the *root*, and its id is the id of the state. A step changes only a few rows, so most states
//! cost little more than their root. Two states get the same id only if all their words are equal.

mod codec;
mod rows;

pub(crate) use codec::StateCodec;
use rows::RowSet;

/// The id of a discrete state in a [`DiscreteStates`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct StateId(pub(super) u32);

/// How a state is cut into rows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum TreeShape {
    /// The widths of rows that make a search fastest. A state of one or two words is stored whole,
    /// with no tree.
    Fast,
    /// Rows of one word, and at least two levels. With this, tests on small models use the tree.
    Deep,
}

/// The discrete states that a search has reached, shared by its threads.
pub(crate) struct DiscreteStates {
    words: usize,
    /// The rows of each level, from those of the state's own words to the roots.
    levels: Vec<RowSet>,
}

impl StateId {
    /// A number that no other state of the same set has.
    pub(crate) fn number(self) -> u64 {
        self.0.into()
    }
}

impl TreeShape {
    /// The width of the rows at each level, for states of this many words.
    fn widths(self, mut words: usize) -> Vec<usize> {
        let mut widths = Vec::new();
        loop {
            let width = match (self, words) {
                (TreeShape::Deep, _) => 1,
                (TreeShape::Fast, 0..=2) => words.max(1),
                // A state of up to eight words is cut into two rows, so that its root is a pair of
                // ids. A step seldom makes both halves new.
                (TreeShape::Fast, 3..=8) => words.div_ceil(2),
                (TreeShape::Fast, 9..=32) => 4,
                (TreeShape::Fast, _) => 8,
            };
            let is_root = words <= width && (self == TreeShape::Fast || !widths.is_empty());
            widths.push(width);
            if is_root {
                return widths;
            }
            words = words.div_ceil(width).div_ceil(2);
        }
    }
}

impl DiscreteStates {
    /// An empty set for states of this many words.
    pub(crate) fn new(words: usize, shape: TreeShape) -> Self {
        DiscreteStates { words, levels: shape.widths(words).into_iter().map(RowSet::new).collect() }
    }

    /// The number of words in a state.
    pub(crate) fn words(&self) -> usize {
        self.words
    }

    pub(crate) fn bytes(&self) -> usize {
        self.levels.iter().map(RowSet::bytes).sum()
    }

    /// A number that is greater than the id of every stored discrete state.
    pub(super) fn id_bound(&self) -> usize {
        self.roots().id_bound()
    }

    /// The ids of all states. No other thread may be adding any.
    pub(crate) fn ids(&self) -> impl Iterator<Item = StateId> {
        self.roots().ids().map(StateId)
    }

    /// Creates one thread's encoder and decoder between discrete states and their ids.
    pub(crate) fn codec(&self) -> StateCodec {
        StateCodec::new(self)
    }

    /// Asks the processor to load the root of a state into its cache.
    #[inline]
    pub(super) fn prefetch_root(&self, id: StateId) {
        self.roots().prefetch(id.0);
    }

    /// Asks the processor to load the two levels below the roots of some states into its cache.
    /// Rows further down are shared by many states, and so are usually there already.
    pub(super) fn prefetch_below_roots(&self, ids: &[StateId]) {
        let [.., below, roots] = &self.levels[..] else { return };
        if !below.is_large() {
            return;
        }
        let children = || ids.iter().flat_map(|id| roots.children(id.0));
        children().for_each(|child| below.prefetch(child));
        if let [.., lowest, _, _] = &self.levels[..]
            && lowest.is_large()
        {
            children().flat_map(|child| below.children(child)).for_each(|it| lowest.prefetch(it));
        }
    }

    fn roots(&self) -> &RowSet {
        self.levels.last().expect("a tree has a root")
    }
}
