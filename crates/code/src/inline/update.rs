//! Updates, with the assignments of constants made in place.

use smallvec::SmallVec;
use timedart_network::{Cell, Expr, Field, Place, RealExpr, RealOp, Reset, Word};

use crate::abort::Abort;
use crate::address_space::{AddressSpace, StateKind};
use crate::evaluator::Evaluator;
use crate::program::{CodeId, Program};

/// The update of an edge, ready to be run.
///
/// Assignments of constants at its start and at its end need no call. Everything between them is
/// one entry point of the program.
#[derive(Debug, Default)]
pub struct CompiledUpdate {
    steps: SmallVec<[InlineUpdateStep; 3]>,
}

#[derive(Clone, Copy, Debug)]
enum InlineUpdateStep {
    /// Replaces the bits under `mask` in one word of the state, which may set several variables.
    SetBits {
        word: u32,
        mask: Word,
        bits: Word,
    },
    ResetClock(Reset),
    RunCode(CodeId),
}

impl CompiledUpdate {
    /// Compiles updates that run in order, adding an entry point to `program` if they need one.
    pub fn new<'n>(program: &mut Program<'n>, updates: &'n [Expr]) -> Self {
        let constant = |update| InlineUpdateStep::constant_assignment(&program.space, update);
        let leading: Vec<_> = updates.iter().map_while(constant).collect();
        let rest = &updates[leading.len()..];
        let trailing: Vec<_> = rest.iter().rev().map_while(constant).collect();
        let middle = &rest[..rest.len() - trailing.len()];

        let mut update = CompiledUpdate::default();
        for step in leading {
            update.push(step);
        }
        if !middle.is_empty() {
            update.push(InlineUpdateStep::RunCode(program.updates(middle)));
        }
        for step in trailing.into_iter().rev() {
            update.push(step);
        }
        update
    }

    /// This update, followed by setting a field to a value in its range. This is how a process
    /// moves to the target location of its edge.
    pub fn then_set(mut self, field: Field, value: i32) -> Self {
        self.push(InlineUpdateStep::set(field, value));
        self
    }

    /// Runs the update. `evaluator` must belong to the program that it was compiled for.
    ///
    /// # Errors
    ///
    /// As for [`Evaluator::run`].
    #[inline(always)]
    pub fn run(
        &self,
        evaluator: &mut Evaluator,
        state: &mut [Word],
        resets: &mut Vec<Reset>,
    ) -> Result<(), Abort> {
        for step in &self.steps {
            match *step {
                InlineUpdateStep::SetBits { word, mask, bits } => {
                    state[word as usize] = state[word as usize] & !mask | bits;
                }
                InlineUpdateStep::ResetClock(reset) => {
                    match resets.iter_mut().find(|earlier| earlier.clock == reset.clock) {
                        Some(earlier) => *earlier = reset,
                        None => resets.push(reset),
                    }
                }
                InlineUpdateStep::RunCode(code) => evaluator.run(code, state, resets)?,
            }
        }
        Ok(())
    }

    /// Appends a step, merging it with the last one if both set bits of the same word.
    fn push(&mut self, step: InlineUpdateStep) {
        if let InlineUpdateStep::SetBits { word: new_word, mask: new_mask, bits: new_bits } = step
            && let Some(InlineUpdateStep::SetBits { word, mask, bits }) = self.steps.last_mut()
            && *word == new_word
        {
            *mask |= new_mask;
            *bits = *bits & !new_mask | new_bits;
        } else {
            self.steps.push(step);
        }
    }
}

impl InlineUpdateStep {
    fn set(field: Field, value: i32) -> InlineUpdateStep {
        let bits = Word::from(value.wrapping_sub(field.range().low) as u32) << field.shift();
        let mask = Word::from(field.mask()) << field.shift();
        InlineUpdateStep::SetBits { word: field.word() as u32, mask, bits }
    }

    /// The step for `update`, if that assigns a constant to a known variable or clock and cannot
    /// fail.
    fn constant_assignment(space: &AddressSpace, update: &Expr) -> Option<InlineUpdateStep> {
        let set_real = |place: &Place, value: f64| {
            let word = space.real_word(place.address()?)? as u32;
            Some(InlineUpdateStep::SetBits { word, mask: Word::MAX, bits: value.to_bits() })
        };
        match update {
            Expr::Assign(None, parts, _) => {
                let (ref place, Expr::Constant(value)) = **parts else { return None };
                match space.network.memory.cell(place.address()?) {
                    Cell::Variable(field) if field.range().contains(value) => {
                        Some(InlineUpdateStep::set(field, value))
                    }
                    Cell::Clock(clock) if space.state_kind == StateKind::Discrete && value >= 0 => {
                        Some(InlineUpdateStep::ResetClock(Reset { clock, value }))
                    }
                    _ => set_real(place, value.into()),
                }
            }
            Expr::Real(op) => match &**op {
                RealOp::Assign(place, RealExpr::Constant(value), _)
                | RealOp::SetClock(place, RealExpr::Constant(value), _) => set_real(place, *value),
                _ => None,
            },
            _ => None,
        }
    }
}
