//! Finds the cell that a place names, and reads or writes it.

use timedart_parser::Span;

use super::{ClockStorage, Machine, MachineResult, Reset, STACK};
use crate::{Address, Cell, Fault, FaultKind, Index, Place, Root};

impl Machine<'_> {
    #[inline(always)]
    pub(in crate::eval) fn pointer(&mut self, place: &Place) -> MachineResult<u32> {
        let mut pointer = match place.root {
            Root::Global(address) => address.0,
            Root::Local(cell) => STACK | (self.frame as u32 + cell),
            Root::Reference(cell) => self.stack[self.frame + cell as usize].value as u32,
            Root::Choice(..) | Root::After(_) => self.computed_root(&place.root)?,
        };
        for index in &place.indices {
            pointer += self.index(index)? * index.stride;
        }
        Ok(pointer + place.offset)
    }

    #[inline(never)]
    fn computed_root(&mut self, root: &Root) -> MachineResult<u32> {
        let place = match root {
            Root::Choice(index, places) => &places[self.index(index)? as usize],
            Root::After(after) => self.value(&after.0).map(|_| &after.1)?,
            Root::Global(_) | Root::Local(_) | Root::Reference(_) => {
                unreachable!("`pointer` reads plain roots")
            }
        };
        self.pointer(place)
    }

    /// How far an index is from the array's first.
    #[inline(always)]
    fn index(&mut self, index: &Index) -> MachineResult<u32> {
        let value = self.value(&index.value)?;
        if !index.range.contains(value) {
            return Err(Fault::new(FaultKind::Index { value, range: index.range }, index.span));
        }
        Ok(value.wrapping_sub(index.range.low) as u32)
    }

    #[inline(always)]
    pub(in crate::eval) fn load(&self, pointer: u32) -> i32 {
        if pointer & STACK != 0 {
            return self.stack[(pointer ^ STACK) as usize].value;
        }
        match self.network.memory.cell(Address(pointer)) {
            Cell::Variable(field) => field.get(&self.state),
            Cell::Constant(value) => value,
            Cell::Clock(_) | Cell::Channel(_) | Cell::Real(_) => {
                unreachable!("type checking lets only integers be read")
            }
        }
    }

    #[inline(always)]
    pub(super) fn store(&mut self, pointer: u32, value: i32, span: Span) -> MachineResult<()> {
        let refuse =
            |range, target| Err(Fault::new(FaultKind::OutOfRange { value, range, target }, span));
        if pointer & STACK != 0 {
            let local = &mut self.stack[(pointer ^ STACK) as usize];
            if !local.range.contains(value) {
                return refuse(local.range, None);
            }
            local.value = value;
            if local.is_real {
                self.store_real(pointer, value.into());
            }
            return Ok(());
        }
        match self.network.memory.cell(Address(pointer)) {
            Cell::Variable(field) if field.range().contains(value) => {
                field.set(&mut self.state, value)
            }
            Cell::Variable(field) => return refuse(field.range(), Some(Address(pointer))),
            Cell::Real(_) => self.store_real(pointer, value.into()),
            Cell::Clock(_) if self.clocks == ClockStorage::InState => {
                self.store_real(pointer, value.into())
            }
            Cell::Clock(_) if value < 0 => {
                return Err(Fault::new(FaultKind::NegativeClock(value), span));
            }
            Cell::Clock(clock) => self.reset(Reset { clock, value }),
            Cell::Constant(_) | Cell::Channel(_) => {
                unreachable!("type checking lets only variables be assigned")
            }
        }
        Ok(())
    }

    pub(super) fn copy(&mut self, cells: u32, to: u32, from: u32, span: Span) -> MachineResult<()> {
        for cell in 0..cells {
            if self.holds_real(to + cell) {
                self.store_real(to + cell, self.load_real(from + cell));
            } else {
                self.store(to + cell, self.load(from + cell), span)?;
            }
        }
        Ok(())
    }

    /// Records a reset, in place of any earlier one of its clock.
    #[inline]
    pub fn reset(&mut self, reset: Reset) {
        match self.resets.iter_mut().find(|earlier| earlier.clock == reset.clock) {
            Some(earlier) => *earlier = reset,
            None => self.resets.push(reset),
        }
    }
}
