//! One address space for the network's cells and the cells of all frames.
//!
//! UPPAAL has no recursion, so a function is never active twice and its frame has a fixed place in
//! the evaluator's *scratch memory*. Addresses from the end of the network's on name scratch cells.

use std::sync::Arc;

use timedart_network::{Address, Cell, Field, FunctionId, Local, Network, Range, Word, WrapLog};

/// The scratch cells with the two operands of the last failure.
pub(crate) const OPERANDS: [u32; 2] = [0, 1];

/// The scratch cell that carries the fuel into and out of a call.
pub(crate) const FUEL_CELL: u32 = 2;

/// The scratch cell with the number of clocks that have been reset.
pub(crate) const RESET_COUNT: u32 = 3;

/// The first of the cells, one for each clock, with 0 or one more than the value that it was given.
pub(crate) const RESET_VALUES: u32 = 4;

/// Where things are in the scratch memory.
#[derive(Debug)]
pub(crate) struct Layout<'n> {
    pub(crate) network: &'n Network,
    /// Machine code holds the address of this log.
    pub(crate) wraps: Arc<WrapLog>,
    /// The address of scratch cell 0.
    pub(crate) scratch: u32,
    /// The first of the cells that list the reset clocks, in order. There is one to spare.
    pub(crate) reset_order: u32,
    /// The first of the cells, one for each function, with the site at which it failed.
    failures: u32,
    /// The address of the frame that labels run in.
    pub(crate) label_frame: u32,
    /// The address of each function's frame.
    frames: Vec<u32>,
    /// The first address that is not in use.
    pub(crate) end: u32,
}

/// How the value at an address is kept.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Home {
    /// In bits of the state.
    State,
    /// In the scratch memory.
    Frame,
    /// It is a clock.
    Clock,
    /// It is a constant or a channel.
    Fixed,
}

/// All that an access needs to know about an address.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Descriptor {
    pub(crate) home: Home,
    /// The position of a field's first bit, a constant, or the index of a clock or channel.
    pub(crate) payload: i32,
    pub(crate) mask: u32,
    /// What may be stored.
    pub(crate) allowed: Range,
    /// What a load can give, whatever bits the state has. Memory safety rests on this.
    pub(crate) held: Range,
}

impl<'n> Layout<'n> {
    pub(crate) fn new(network: &'n Network, wraps: Arc<WrapLog>) -> Self {
        let (scratch, clocks) = (network.memory.end().0, network.clocks.len() as u32);
        let reset_order = RESET_VALUES + clocks;
        let failures = reset_order + clocks + 1;
        let label_frame = scratch + failures + network.functions.len() as u32;
        let mut end = u64::from(label_frame) + network.frame.len() as u64;
        let mut frames = Vec::with_capacity(network.functions.len());
        for function in &network.functions {
            frames.push(end as u32);
            end += function.frame.len() as u64;
        }
        let bits = network.memory.initial().len() as u64 * u64::from(Word::BITS);
        assert!(end.max(bits) < 1 << 31, "the loader's limits keep addresses within 31 bits");
        Layout {
            network,
            wraps,
            scratch,
            reset_order,
            failures,
            label_frame,
            frames,
            end: end as u32,
        }
    }

    /// The length of the network's own states.
    pub(crate) fn words(&self) -> usize {
        self.network.memory.initial().len()
    }

    /// The length of the scratch memory.
    pub(crate) fn cells(&self) -> usize {
        (self.end - self.scratch) as usize
    }

    /// Scratch memory for a new evaluator.
    pub(crate) fn new_scratch(&self) -> Box<[i32]> {
        let mut scratch = vec![0; self.cells()];
        let frame = &mut scratch[(self.label_frame - self.scratch) as usize..];
        frame.iter_mut().zip(&self.network.frame).for_each(|(cell, local)| *cell = local.value);
        scratch.into()
    }

    /// The address of a function's frame.
    pub(crate) fn frame(&self, function: FunctionId) -> u32 {
        self.frames[function.index()]
    }

    /// The scratch cell with the site at which a function failed.
    pub(crate) fn failure(&self, function: FunctionId) -> u32 {
        self.failures + function.0
    }

    /// The cell of a frame at an address.
    pub(crate) fn local(&self, address: u32) -> Local {
        match self.frames.partition_point(|&frame| frame <= address).checked_sub(1) {
            Some(at) => self.network.functions[at].frame[(address - self.frames[at]) as usize],
            None => self.network.frame[(address - self.label_frame) as usize],
        }
    }

    pub(crate) fn describe(&self, address: u32) -> Descriptor {
        let fixed = |payload| {
            let only = Range { low: payload, high: payload };
            Descriptor { home: Home::Fixed, payload, mask: 0, allowed: only, held: only }
        };
        if address >= self.label_frame {
            let Local { value, range, .. } = self.local(address);
            // Scratch memory starts as zeros.
            let held =
                Range { low: range.low.min(value).min(0), high: range.high.max(value).max(0) };
            return Descriptor { home: Home::Frame, allowed: range, held, ..fixed(0) };
        }
        if address >= self.scratch {
            // No pointer reaches the bookkeeping before the frames.
            return fixed(0);
        }
        match self.network.memory.cell(Address(address)) {
            Cell::Variable(field) => {
                let (allowed, mask) = (field.range(), field.mask());
                let payload = (field.word() as u32 * Word::BITS + field.shift()) as i32;
                Descriptor { home: Home::State, payload, mask, allowed, held: held_by(field) }
            }
            Cell::Clock(clock) => {
                let allowed = Range { low: 0, high: i32::MAX };
                Descriptor { home: Home::Clock, allowed, ..fixed(clock.0 as i32) }
            }
            Cell::Real(_) => fixed(0),
            Cell::Constant(value) => fixed(value),
            Cell::Channel(channel) => fixed(channel.0 as i32),
        }
    }
}

/// The values of all the patterns of a field's bits, which may be more than its range.
pub(crate) fn held_by(field: Field) -> Range {
    let low = field.range().low;
    low.checked_add_unsigned(field.mask()).map_or(Range::ALL, |high| Range { low, high })
}
