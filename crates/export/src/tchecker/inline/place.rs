//! Finding, reading and assigning the cell that a place names.

use timedart_network::{Address, BinaryOp, Cell, Index, Interval, Node, Place, Root};

use super::paths::{CellPosition, Inliner, Output, Pointer, RunTimeIndex};
use crate::tchecker::limits::{Caveat, TranslationResult, refuse};
use crate::tchecker::term::Term;

pub(super) const NO_DOUBLES: &str = "TChecker has no `double`";

impl Pointer {
    pub(super) fn at(slot: CellPosition) -> Pointer {
        Pointer { first: slot, indices: Vec::new() }
    }

    pub(super) fn plus(&self, cells: u32) -> Pointer {
        Pointer { first: self.first + cells as usize, indices: self.indices.clone() }
    }

    /// The pointer that is left when the first index has this position.
    pub(super) fn with_position(&self, position: usize) -> Pointer {
        let first = self.first.strict_add_signed(self.indices[0].offsets[position]);
        Pointer { first, indices: self.indices[1..].to_vec() }
    }
}

impl Inliner<'_> {
    pub(super) fn stack_slot(&self, cell: usize) -> CellPosition {
        self.network.memory.end().index() + cell
    }

    /// Evaluates a place's indices, and checks them against the bounds of their arrays.
    pub(super) fn pointer(&mut self, place: &Place) -> TranslationResult<Pointer> {
        let mut pointer = match &place.root {
            Root::Global(address) => Pointer::at(address.index()),
            Root::Local(cell) => Pointer::at(self.stack_slot(self.frame.start + *cell as usize)),
            Root::Reference(cell) => self.references[&(self.frame.start + *cell as usize)].clone(),
            Root::After(after) => {
                self.effect(&after.0)?;
                self.pointer(&after.1)?
            }
            Root::Choice(index, places) => self.chosen(index, places)?,
        };
        for index in &place.indices {
            pointer = self.pointer_before(pointer, Node::Expr(&index.value))?;
            let position = self.position(index)?;
            match position.constant() {
                Some(position) => pointer.first += position as usize * index.stride as usize,
                None => {
                    let count = Interval::from(index.range).count();
                    self.spend(count / 8)?;
                    let offsets =
                        (0..count as isize).map(|at| at * index.stride as isize).collect();
                    pointer.indices.push(RunTimeIndex { position, offsets });
                }
            }
        }
        Ok(pointer.plus(place.offset))
    }

    /// How far an index is from the first of its array.
    fn position(&mut self, index: &Index) -> TranslationResult<Term> {
        let value = self.value(&index.value)?;
        Ok(self.within(&value, index.range.into())?.arithmetic(BinaryOp::Subtract, index.range.low))
    }

    fn chosen(&mut self, index: &Index, places: &[Place]) -> TranslationResult<Pointer> {
        let position = self.position(index)?;
        if let Some(position) = position.constant() {
            return self.pointer(&places[position as usize]);
        }
        let mut slots = Vec::new();
        for place in places {
            let is_plain = place.indices.is_empty() && !matches!(place.root, Root::After(_));
            match is_plain.then(|| self.pointer(place)).transpose()? {
                Some(Pointer { first, indices }) if indices.is_empty() => slots.push(first),
                _ => {
                    let reason = "this chooses at run time between places that need evaluating too";
                    return refuse(index.span, reason);
                }
            }
        }
        let offsets = slots.iter().map(|&slot| slot as isize - slots[0] as isize).collect();
        Ok(Pointer { first: slots[0], indices: vec![RunTimeIndex { position, offsets }] })
    }

    /// A pointer to the same cell, whatever is assigned later.
    pub(super) fn stable_pointer(&mut self, mut pointer: Pointer) -> TranslationResult<Pointer> {
        for index in &mut pointer.indices {
            index.position = self.stable(index.position.clone())?;
        }
        Ok(pointer)
    }

    /// A pointer that is still valid once `later` has been evaluated.
    pub(super) fn pointer_before(
        &mut self,
        pointer: Pointer,
        later: Node,
    ) -> TranslationResult<Pointer> {
        match !pointer.indices.is_empty() && self.may_assign_state(later) {
            true => self.stable_pointer(pointer),
            false => Ok(pointer),
        }
    }

    /// The variable or clock that a pointer names, if all that it may name lie evenly spaced in one
    /// of TChecker's declarations.
    pub(super) fn declared(&self, pointer: &Pointer) -> Option<Term> {
        let variables = &self.translation.variables;
        let element = |offset: isize| {
            let slot = pointer.first.strict_add_signed(offset);
            (slot < self.stack_slot(0)).then(|| variables.element(Address::new(slot)))?
        };
        let first = element(0)?;
        let mut index = Term::from(first.index);
        for RunTimeIndex { position, offsets } in &pointer.indices {
            let step = element(offsets[1])?.index - first.index;
            for (&offset, count) in offsets.iter().zip(0..) {
                let other = element(offset)?;
                if other.declaration != first.declaration
                    || other.index != first.index + count * step
                {
                    return None;
                }
            }
            index = index.arithmetic(BinaryOp::Add, position.arithmetic(BinaryOp::Multiply, step));
        }
        Some(variables.term(first.declaration, index))
    }

    /// Branches on the first index of a pointer by binary search, and calls `access` in each case.
    fn by_position(
        &mut self,
        pointer: &Pointer,
        positions: Interval,
        access: &dyn Fn(&mut Self, &Pointer) -> TranslationResult<Term>,
    ) -> TranslationResult<Term> {
        let Interval { low, high } = positions;
        if low == high {
            return access(self, &pointer.with_position(low as usize));
        }
        let middle = low + (high - low) / 2;
        let test = pointer.indices[0].position.compare(BinaryOp::LessEqual, middle);
        self.branch(test, &mut |this, is_low| {
            let half = match is_low {
                true => Interval { low, high: middle },
                false => Interval { low: middle + 1, high },
            };
            this.by_position(pointer, half, access)
        })
    }

    pub(super) fn load(&mut self, pointer: &Pointer) -> TranslationResult<Term> {
        if let Some(variable) = self.declared(pointer) {
            return Ok(variable.narrowed(Interval::ALL));
        }
        if let Some(index) = pointer.indices.first() {
            return self.by_position(pointer, index.position.values(), &Self::load);
        }
        match pointer.first.checked_sub(self.stack_slot(0)) {
            Some(cell) => Ok(self.path.cells[cell].clone()),
            None => match self.network.memory.cell(Address::new(pointer.first)) {
                Cell::Constant(value) => Ok(value.into()),
                _ => refuse(self.span, NO_DOUBLES),
            },
        }
    }

    pub(super) fn store(&mut self, pointer: &Pointer, value: &Term) -> TranslationResult<()> {
        if let Some(target) = self.declared(pointer) {
            return self.store_in_state(Address::new(pointer.first), target, value);
        }
        if let Some(index) = pointer.indices.first() {
            let value = self.stable(value.clone())?;
            let store = |this: &mut Self, pointer: &Pointer| {
                this.store(pointer, &value).map(|()| Term::from(0))
            };
            return self.by_position(pointer, index.position.values(), &store).map(drop);
        }
        // What remains in memory is a double on which nothing depends, and that keeps no value.
        if let Some(cell) = pointer.first.checked_sub(self.stack_slot(0)) {
            let value = self.within(value, self.ranges[cell])?;
            self.path.cells[cell] = self.stable(value)?;
        }
        Ok(())
    }

    fn store_in_state(
        &mut self,
        first: Address,
        target: Term,
        value: &Term,
    ) -> TranslationResult<()> {
        if self.output == Output::Term {
            return refuse(self.span, "TChecker's guards and invariants cannot assign a variable");
        }
        if self.translation.variables.is_meta(first) {
            self.translation.note(Caveat::meta_variable(self.span));
        }
        if let Cell::Clock(_) = self.network.memory.cell(first) {
            if self.loops > 0 && value.constant().is_none() {
                return refuse(self.span, "inside a loop, TChecker sets clocks only to constants");
            }
            self.check_clock_constant(value)?;
            self.require(value.compare(BinaryOp::GreaterEqual, 0))?;
        }
        match self.path.has_failed {
            true => Ok(()),
            false => self.emit_assignment(target, value.clone()),
        }
    }

    /// TChecker keeps a bound and its strictness in 32 bits, and reserves one value for infinity.
    pub(super) fn check_clock_constant(&self, value: &Term) -> TranslationResult<()> {
        match value.constant().is_some_and(|value| value.unsigned_abs() >= (1 << 30) - 1) {
            true => refuse(self.span, "TChecker's clocks take constants only up to 1073741822"),
            false => Ok(()),
        }
    }

    /// Assigns consecutive cells, as the assignment of a struct or an array does.
    pub(super) fn copy(&mut self, cells: u32, to: Pointer, from: Pointer) -> TranslationResult<()> {
        let (to, from) = (self.stable_pointer(to)?, self.stable_pointer(from)?);
        (0..cells).try_for_each(|cell| {
            self.spend(1)?;
            let value = self.load(&from.plus(cell))?;
            self.store(&to.plus(cell), &value)
        })
    }
}
