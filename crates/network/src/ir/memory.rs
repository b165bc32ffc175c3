//! Where a network's values live.
//!
//! Arrays and structs are laid out as consecutive cells. A discrete state is a few words with every
//! variable and every process's location bit-packed by its range, and code runs on it as it is.
//! A concrete state goes on with one word for each clock and each double: see
//! [`Network::concrete_initial`](crate::Network::concrete_initial).

use crate::{Address, ChannelId, ClockId, RealId};

/// The unit that discrete states are made of.
pub type Word = u64;

/// The integers from `low` to `high`, both included.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Range {
    /// The least.
    pub low: i32,
    /// The greatest.
    pub high: i32,
}

impl Range {
    /// Every 32-bit integer.
    pub const ALL: Range = Range { low: i32::MIN, high: i32::MAX };

    /// Whether `value` is in the range.
    #[inline]
    pub fn contains(self, value: i32) -> bool {
        self.low <= value && value <= self.high
    }
}

/// The bits of a state that hold one integer. The default has none, and is always 0.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Field {
    word: u32,
    shift: u32,
    mask: u32,
    range: Range,
}

impl Field {
    /// The values that it may hold.
    #[inline]
    pub fn range(self) -> Range {
        self.range
    }

    /// The word of a state that holds it.
    #[inline]
    pub fn word(self) -> usize {
        self.word as usize
    }

    /// The position of its lowest bit in that word.
    #[inline]
    pub fn shift(self) -> u32 {
        self.shift
    }

    /// Its bits, moved down to bit 0. They hold the value less the low end of the range.
    #[inline]
    pub fn mask(self) -> u32 {
        self.mask
    }

    /// Its value in `state`.
    #[inline]
    pub fn get(self, state: &[Word]) -> i32 {
        let bits = (state[self.word as usize] >> self.shift) as u32 & self.mask;
        self.range.low.wrapping_add(bits as i32)
    }

    /// Stores `value`, which must be in range.
    #[inline]
    pub fn set(self, state: &mut [Word], value: i32) {
        debug_assert!(self.range.contains(value));
        let bits = Word::from(value.wrapping_sub(self.range.low) as u32);
        let word = &mut state[self.word as usize];
        *word = *word & !(Word::from(self.mask) << self.shift) | bits << self.shift;
    }
}

/// What an address holds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Cell {
    /// An integer, boolean or scalar variable.
    Variable(Field),
    /// An element of a constant array or struct.
    Constant(i32),
    /// A clock.
    Clock(ClockId),
    /// A channel.
    Channel(ChannelId),
    /// A double.
    Real(RealCell),
}

/// Where a double is kept.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum RealCell {
    /// The double is part of the state. Only a faithful network has this.
    Variable(RealId),
    /// The double is an element of a constant array or struct.
    Constant(f64),
    /// The cell is not stored: it is a double or a hybrid clock on which nothing in a timed
    /// automata network depends. It reads as 0, and what is stored in it is dropped.
    Sliced,
}

/// Whether a field tells states apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Storage {
    /// It does.
    State,
    /// It is carried along, but states that differ only here are the same state.
    Meta,
}

/// The cells of a network, and the layout of its discrete states.
#[derive(Clone, Debug, Default)]
pub struct Memory {
    cells: Vec<Cell>,
    initial: Vec<Word>,
    significant: Vec<Word>,
    has_meta: bool,
    /// How many bits of the last word are taken.
    used: u32,
}

impl Memory {
    /// What `address` holds.
    #[inline]
    pub fn cell(&self, address: Address) -> Cell {
        self.cells[address.index()]
    }

    /// The initial discrete state. Every state has this length.
    pub fn initial(&self) -> &[Word] {
        &self.initial
    }

    /// For each word of a state, the bits that do not belong to meta variables.
    pub fn significant(&self) -> &[Word] {
        &self.significant
    }

    /// Whether there are meta variables.
    pub fn has_meta(&self) -> bool {
        self.has_meta
    }

    /// The address that the next cell will get.
    pub fn end(&self) -> Address {
        Address::new(self.cells.len())
    }

    /// All cells, by address.
    pub(crate) fn cells_mut(&mut self) -> &mut [Cell] {
        &mut self.cells
    }

    /// Appends a cell.
    pub fn push(&mut self, cell: Cell) -> Address {
        self.cells.push(cell);
        Address::new(self.cells.len() - 1)
    }

    /// Makes room in the state for an integer that starts at `initial`.
    pub fn field(&mut self, range: Range, initial: i32, storage: Storage) -> Field {
        let bits = u32::BITS - (range.high.wrapping_sub(range.low) as u32).leading_zeros();
        if self.initial.is_empty() || self.used + bits.max(1) > Word::BITS {
            self.initial.push(0);
            self.significant.push(0);
            self.used = 0;
        }
        let word = self.initial.len() - 1;
        let mask: Word = (1 << bits) - 1;
        let field = Field { word: word as u32, shift: self.used, mask: mask as u32, range };
        if storage == Storage::State {
            self.significant[word] |= mask << self.used;
        } else {
            self.has_meta = true;
        }
        self.used += bits;
        field.set(&mut self.initial, initial);
        field
    }

    /// Replaces the initial state, as `__ON_CONSTRUCT__` and `__ON_BEGIN__` do.
    pub fn set_initial(&mut self, state: &[Word]) {
        self.initial.copy_from_slice(state);
    }
}
