//! The part of the [`Machine`] that computes with doubles.

use timedart_parser::Span;

use super::fault::{Double, Fault, FaultKind};
use super::machine::{ClockStorage, Machine, MachineResult, STACK};
use crate::ir::math::{operate, whole};
use crate::{Address, Cell, Place, RealCell, RealExpr, RealOp};

impl Machine<'_> {
    /// Evaluates a floating-point expression, with its effects.
    pub fn evaluate_real(&mut self, real: &RealExpr) -> MachineResult<f64> {
        self.refuel();
        self.real(real)
    }

    pub(crate) fn real(&mut self, real: &RealExpr) -> MachineResult<f64> {
        Ok(match real {
            RealExpr::Constant(value) => *value,
            RealExpr::Integer(expr) => self.value(expr)?.into(),
            RealExpr::Load(place) | RealExpr::Clock(place) => {
                let pointer = self.pointer(place)?;
                self.load_real(pointer)
            }
            RealExpr::Binary(op, operands) => {
                let [left, right, _] = self.operands(&operands[..])?;
                operate(*op, left, right).expect("type checking allows only operators of doubles")
            }
            RealExpr::Math(function, operands) => function.apply(&self.operands(operands)?),
            RealExpr::Random(distribution, operands, span) => {
                self.draws += 1;
                let drawn = distribution.sample(&self.operands(operands)?, &mut self.random);
                drawn.ok_or_else(|| Fault::new(FaultKind::Distribution(*distribution), *span))?
            }
            RealExpr::Conditional(parts) => {
                let (test, then, otherwise) = &**parts;
                let branch = if self.value(test)? != 0 { then } else { otherwise };
                self.real(branch)?
            }
        })
    }

    /// What this many cells at a place hold: for each its integer and its double, one of which is 0.
    pub(crate) fn read_cells(
        &mut self,
        place: &Place,
        cells: u32,
    ) -> MachineResult<(Vec<i32>, Vec<f64>)> {
        let first = self.pointer(place)?;
        let each = (first..first + cells).map(|pointer| match self.holds_real(pointer) {
            true => (0, self.load_real(pointer)),
            false => (self.load(pointer), 0.0),
        });
        Ok(each.unzip())
    }

    fn operands(&mut self, operands: &[RealExpr]) -> MachineResult<[f64; 3]> {
        let mut values = [0.0; 3];
        for (value, operand) in values.iter_mut().zip(operands) {
            *value = self.real(operand)?;
        }
        Ok(values)
    }

    #[inline(never)]
    pub(super) fn real_op(&mut self, op: &RealOp) -> MachineResult<i32> {
        match op {
            RealOp::Compare(op, left, right, _) => {
                let (left, right) = (self.real(left)?, self.real(right)?);
                Ok((operate(*op, left, right) == Some(1.0)).into())
            }
            RealOp::Truncate(real, span) => to_integer(self.real(real)?.trunc(), *span),
            RealOp::Whole(real, span) => to_integer(self.real(real)?, *span),
            RealOp::Assign(place, value, _) | RealOp::SetClock(place, value, _) => {
                let pointer = self.pointer(place)?;
                let value = self.real(value)?;
                self.store_real(pointer, value);
                Ok(0)
            }
            RealOp::ClockAlias(_) => Ok(0),
        }
    }

    /// Whether a pointer leads to a double or a clock.
    pub(super) fn holds_real(&self, pointer: u32) -> bool {
        if pointer & STACK != 0 {
            return self.stack[(pointer ^ STACK) as usize].is_real;
        }
        matches!(self.network.memory.cell(Address(pointer)), Cell::Real(_) | Cell::Clock(_))
    }

    pub(super) fn load_real(&self, pointer: u32) -> f64 {
        if pointer & STACK != 0 {
            return self.real_stack.get((pointer ^ STACK) as usize).copied().unwrap_or(0.0);
        }
        match self.network.memory.cell(Address(pointer)) {
            Cell::Real(RealCell::Constant(value)) => value,
            cell => self.word_of(cell).map_or(0.0, |word| f64::from_bits(self.state[word])),
        }
    }

    pub(super) fn store_real(&mut self, pointer: u32, value: f64) {
        if pointer & STACK != 0 {
            let at = (pointer ^ STACK) as usize;
            self.real_stack.resize(self.real_stack.len().max(at + 1), 0.0);
            self.real_stack[at] = value;
        } else if let Some(word) = self.word_of(self.network.memory.cell(Address(pointer))) {
            self.state[word] = value.to_bits();
        }
    }

    /// The word of the state that holds a double or a clock, if the state has one for it.
    fn word_of(&self, cell: Cell) -> Option<usize> {
        match cell {
            _ if self.clocks == ClockStorage::Logged => None,
            Cell::Clock(clock) => Some(self.network.clock_word(clock)),
            Cell::Real(RealCell::Variable(real)) => Some(self.network.real_word(real)),
            _ => None,
        }
    }
}

fn to_integer(value: f64, span: Span) -> MachineResult<i32> {
    whole(value).ok_or_else(|| Fault::new(FaultKind::of_conversion(Double::from(value)), span))
}
