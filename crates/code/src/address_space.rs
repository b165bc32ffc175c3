//! Gives one kind of address to the network's global cells and to the local variables of functions.
//!
//! A *cell* holds one integer, double, clock or channel, and a *frame* is the cells of one
//! function's parameters and locals. UPPAAL has no recursion, so a function is never active twice,
//! and its frame can have a fixed place. That place is in the *scratch memory*, an array of 32-bit
//! integers that each evaluator owns.
//!
//! The lowest addresses name the network's own cells, and the higher ones name scratch cells. The
//! scratch memory starts with the bookkeeping cells that are listed here, and the frames follow. If
//! any local is a double, every local also gets two cells at the end, for the 64 bits.

use std::ops::Range;

use timedart_network::{
    Address, Cell, Field, FunctionId, Interval, Local, Network, RealCell, Word,
};

use crate::instruction::split_bits;

/// The most cells of one frame that are kept in registers. Lowering copies their bounds at each
/// branch, so more would slow it down.
pub(crate) const MAX_REGISTER_VARIABLES: u32 = 48;

/// The scratch cells in which a failing instruction leaves the two integers that it reports.
pub(crate) const FAILURE_OPERANDS: [u32; 2] = [0, 1];

/// The scratch cell that carries the fuel into a call, and out of it again.
pub(crate) const FUEL_CELL: u32 = 2;

/// The scratch cell with the amount of fuel at or below which the next checkpoint is due.
pub(crate) const NEXT_CHECKPOINT: u32 = 3;

/// The scratch cell in which a checkpoint leaves its decision, which is 0 for going on.
pub(crate) const STOP_REASON: u32 = 4;

/// The scratch cell with the number of different clocks that have been reset.
pub(crate) const RESET_COUNT: u32 = 5;

/// The first of two scratch cells in which an entry point leaves its result, if that is a double.
pub(crate) const REAL_RESULT: u32 = 6;

/// The scratch cell that code sets to 1 when it reads the value of a clock.
pub(crate) const HAS_READ_CLOCK: u32 = 8;

/// The scratch cells to which a loop copies the registers that it assigns, for a checkpoint to see.
pub(crate) const LOOP_VARIABLES: Range<u32> = 10..10 + 2 * MAX_REGISTER_VARIABLES;

/// The first of an array of scratch cells with one for each clock. A clock's cell is 0 if it has
/// not been reset, and otherwise one more than its new value.
pub(crate) const RESET_VALUES: u32 = LOOP_VARIABLES.end;

/// Says what each address holds, and where the frames and the bookkeeping are in the scratch
/// memory.
#[derive(Debug)]
pub(crate) struct AddressSpace<'n> {
    pub(crate) network: &'n Network,
    pub(crate) state_kind: StateKind,
    /// The address of scratch cell 0.
    pub(crate) scratch_start: u32,
    /// The first of the scratch cells that list the reset clocks, in the order of their first
    /// reset. It has room for one more than all clocks, since machine code writes before it counts.
    pub(crate) reset_order: u32,
    /// The first of an array of scratch cells: for each function, the site at which it last failed.
    failed_sites: u32,
    /// The address of the frame that guards, updates and queries use for their quantifiers.
    pub(crate) label_frame: u32,
    /// The address of each function's frame.
    function_frames: Vec<u32>,
    /// The first address that is not in use.
    pub(crate) end: u32,
    /// The number of extra cells at the end of the scratch memory, which hold the local variables
    /// of type `double`.
    real_cells: usize,
}

/// What the states that a program runs on consist of.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum StateKind {
    /// The state has only locations and integers, as in a symbolic search. Assigning a clock logs a
    /// reset.
    Discrete,
    /// The state has locations and integers, followed by one word for each clock and each double,
    /// as in a simulation.
    Concrete,
}

/// What an address holds, which decides the instructions that read and write it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum CellKind {
    /// An integer variable that is packed into bits of the state.
    Global,
    /// An integer in a frame, in the scratch memory.
    Local,
    /// An integer constant or a channel.
    ReadOnly,
    /// A clock. This kind and those after it are read and copied as doubles.
    Clock,
    /// A double that is a word of the state.
    RealGlobal,
    /// A double in a frame, in the scratch memory.
    RealLocal,
    /// A constant double. A double that is no part of the state counts as the constant 0.0, and
    /// what is stored in it is dropped.
    RealConstant,
}

impl CellKind {
    /// All kinds, in the order of their discriminants.
    pub(crate) const ALL: [CellKind; 7] = [
        CellKind::Global,
        CellKind::Local,
        CellKind::ReadOnly,
        CellKind::Clock,
        CellKind::RealGlobal,
        CellKind::RealLocal,
        CellKind::RealConstant,
    ];

    /// Whether a cell of this kind is read and copied as a double.
    pub(crate) fn holds_real(self) -> bool {
        self as u8 >= CellKind::Clock as u8
    }
}

/// All that a load or a store needs to know about one cell.
#[derive(Clone, Copy, Debug)]
pub(crate) struct CellInfo {
    pub(crate) kind: CellKind,
    /// For a global integer, the position of its first bit in the state, and for a global double,
    /// its word. For a constant, its value, or the low bits if it is a double. For a clock or
    /// channel, its index.
    pub(crate) payload: i32,
    /// For a global integer, its bits, moved down to bit 0. For a constant double, its high bits.
    pub(crate) mask: u32,
    /// The values that may be stored without a run-time error.
    pub(crate) storable: Interval,
    /// The values that a load can give, even if the state holds arbitrary bits. Index checks are
    /// dropped on the strength of this, so the memory safety of machine code depends on it.
    pub(crate) loadable: Interval,
}

impl<'n> AddressSpace<'n> {
    pub(crate) fn new(network: &'n Network, state_kind: StateKind) -> Self {
        let scratch_start = network.memory.end().0;
        let clocks = network.clocks.len() as u32;
        let reset_order = RESET_VALUES + clocks;
        let failed_sites = reset_order + clocks + 1;
        let label_frame = scratch_start + failed_sites + network.functions.len() as u32;
        let mut end = u64::from(label_frame) + network.frame.len() as u64;
        let mut function_frames = Vec::with_capacity(network.functions.len());
        for function in &network.functions {
            function_frames.push(end as u32);
            end += function.frame.len() as u64;
        }
        let bits = network.memory.initial().len() as u64 * u64::from(Word::BITS);
        let frames = network.functions.iter().map(|function| &function.frame);
        let has_reals = frames.chain([&network.frame]).flatten().any(|local| local.is_real);
        let real_cells = if has_reals { 2 * (end - u64::from(label_frame)) } else { 0 };
        assert!(
            bits.max(end + real_cells) < 1 << 31,
            "the loader's limits keep addresses within 31 bits"
        );
        AddressSpace {
            network,
            state_kind,
            scratch_start,
            reset_order,
            failed_sites,
            label_frame,
            function_frames,
            end: end as u32,
            real_cells: real_cells as usize,
        }
    }

    /// The length of the states that code runs on.
    pub(crate) fn state_words(&self) -> usize {
        let Network { memory, clocks, reals, .. } = self.network;
        match self.state_kind {
            StateKind::Discrete => memory.initial().len(),
            StateKind::Concrete => memory.initial().len() + clocks.len() + reals.len(),
        }
    }

    /// The word of the state that holds the double or the clock at an address, if one does.
    pub(crate) fn real_word(&self, address: Address) -> Option<usize> {
        match self.network.memory.cell(address) {
            _ if self.state_kind == StateKind::Discrete => None,
            Cell::Clock(clock) => Some(self.network.clock_word(clock)),
            Cell::Real(RealCell::Variable(real)) => Some(self.network.real_word(real)),
            _ => None,
        }
    }

    /// The length of the scratch memory.
    pub(crate) fn scratch_cells(&self) -> usize {
        self.first_real_cell() as usize + self.real_cells
    }

    /// The index in the scratch memory at which the frames end and their doubles start. The local
    /// at `label_frame + n` has the two cells from `first_real_cell() + 2 * n` on.
    pub(crate) fn first_real_cell(&self) -> u32 {
        self.end - self.scratch_start
    }

    /// The index in the scratch memory at which the bookkeeping ends and the frames start.
    pub(crate) fn first_frame_cell(&self) -> usize {
        (self.label_frame - self.scratch_start) as usize
    }

    /// Scratch memory for a new evaluator.
    pub(crate) fn new_scratch(&self) -> Box<[i32]> {
        let mut scratch = vec![0; self.scratch_cells()];
        for (cell, local) in scratch[self.first_frame_cell()..].iter_mut().zip(&self.network.frame)
        {
            *cell = local.value;
        }
        scratch.into()
    }

    /// The address of a function's frame.
    pub(crate) fn frame(&self, function: FunctionId) -> u32 {
        self.function_frames[function.index()]
    }

    /// The scratch cell that records at which of its sites a function has failed.
    pub(crate) fn failed_site_cell(&self, function: FunctionId) -> u32 {
        self.failed_sites + function.0
    }

    /// The declaration of the local variable at an address, which must be in a frame.
    pub(crate) fn local(&self, address: u32) -> Local {
        let frames = &self.function_frames;
        match frames.partition_point(|&frame| frame <= address).checked_sub(1) {
            Some(at) => self.network.functions[at].frame[(address - frames[at]) as usize],
            None => self.network.frame[(address - self.label_frame) as usize],
        }
    }

    pub(crate) fn describe(&self, address: u32) -> CellInfo {
        let read_only = |payload| {
            let only = Interval::just(payload);
            CellInfo { kind: CellKind::ReadOnly, payload, mask: 0, storable: only, loadable: only }
        };
        // Any integer may be stored in a double.
        let real = |kind, payload| CellInfo { kind, storable: Interval::ALL, ..read_only(payload) };
        if address >= self.label_frame {
            let Local { value, range, is_real } = self.local(address);
            if is_real {
                return real(CellKind::RealLocal, 0);
            }
            let storable = Interval::from(range);
            // The initial value may be outside the declared range, and scratch memory starts as
            // zeros.
            let loadable = storable.hull(Interval::just(value)).hull(Interval::just(0));
            return CellInfo { kind: CellKind::Local, storable, loadable, ..read_only(0) };
        }
        if address >= self.scratch_start {
            // The cells that the evaluator uses for its own bookkeeping count as constants, so that
            // no pointer in the model's code can write them.
            return read_only(0);
        }
        match self.network.memory.cell(Address(address)) {
            Cell::Variable(field) => CellInfo {
                kind: CellKind::Global,
                payload: (field.word() as u32 * Word::BITS + field.shift()) as i32,
                mask: field.mask(),
                storable: field.range().into(),
                loadable: loadable_values(field),
            },
            Cell::Clock(clock) if self.state_kind == StateKind::Concrete => {
                real(CellKind::Clock, clock.0 as i32)
            }
            Cell::Clock(clock) => {
                let storable = Interval { low: 0, high: i32::MAX };
                CellInfo { kind: CellKind::Clock, storable, ..read_only(clock.0 as i32) }
            }
            Cell::Real(RealCell::Constant(value)) => {
                let [low, high] = split_bits(value);
                CellInfo { mask: high as u32, ..real(CellKind::RealConstant, low) }
            }
            Cell::Real(_) => match self.real_word(Address(address)) {
                Some(word) => real(CellKind::RealGlobal, word as i32),
                None => real(CellKind::RealConstant, 0),
            },
            Cell::Constant(value) => read_only(value),
            Cell::Channel(channel) => read_only(channel.0 as i32),
        }
    }
}

/// The values that any pattern of a field's bits stands for. That may be more than its declared
/// range: the three bits of an `int[0,4]` can hold 7.
pub(crate) fn loadable_values(field: Field) -> Interval {
    let low = field.range().low;
    low.checked_add_unsigned(field.mask()).map_or(Interval::ALL, |high| Interval { low, high })
}
