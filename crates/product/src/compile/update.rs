//! Updates, with the commonest assignments made without calling any code.

use smallvec::SmallVec;
use timedart_code::{CodeId, Program};
use timedart_network::{Cell, Expr, Field, Network, Reset, Word};

use super::evaluate::Guards;
use crate::error::SuccessorResult;

/// Assignments of constants, then code, then assignments of constants again.
#[derive(Debug, Default)]
pub(crate) struct Update {
    effects: SmallVec<[Effect; 3]>,
}

#[derive(Clone, Copy, Debug)]
enum Effect {
    /// Replaces the bits under a mask in one word.
    Set {
        word: u32,
        mask: Word,
        bits: Word,
    },
    Reset(Reset),
    Run(CodeId),
}

impl Update {
    pub(crate) fn new<'n>(
        network: &Network,
        updates: &'n [Expr],
        program: &mut Program<'n>,
    ) -> Self {
        let simple: Vec<_> = updates.iter().map(|update| Effect::simple(network, update)).collect();
        let first = simple.iter().position(Option::is_none).unwrap_or(updates.len());
        let end = simple.iter().rposition(Option::is_none).map_or(first, |last| last + 1);
        let code = (first < end).then(|| Effect::Run(program.updates(&updates[first..end])));
        let (before, after) = (simple[..first].iter().flatten(), simple[end..].iter().flatten());
        let mut update = Update::default();
        before.chain(&code).chain(after).for_each(|&effect| update.push(effect));
        update
    }

    /// Ends it with one more assignment.
    pub(super) fn then_set(mut self, field: Field, value: i32) -> Self {
        self.push(Effect::set(field, value));
        self
    }

    fn push(&mut self, effect: Effect) {
        match (self.effects.last_mut(), effect) {
            (
                Some(Effect::Set { word, mask, bits }),
                Effect::Set { word: same, mask: more, bits: new },
            ) if *word == same => {
                (*mask, *bits) = (*mask | more, *bits & !more | new);
            }
            _ => self.effects.push(effect),
        }
    }

    #[inline]
    pub(crate) fn run(
        &self,
        guards: &mut Guards,
        state: &mut [Word],
        resets: &mut Vec<Reset>,
    ) -> SuccessorResult<()> {
        for effect in &self.effects {
            match *effect {
                Effect::Set { word, mask, bits } => {
                    state[word as usize] = state[word as usize] & !mask | bits;
                }
                Effect::Reset(reset) => match resets.iter_mut().find(|r| r.clock == reset.clock) {
                    Some(earlier) => *earlier = reset,
                    None => resets.push(reset),
                },
                Effect::Run(code) => {
                    guards.calls += 1;
                    guards.evaluator.run(code, state, resets)?;
                }
            }
        }
        Ok(())
    }
}

impl Effect {
    fn set(field: Field, value: i32) -> Effect {
        let bits = Word::from(value.wrapping_sub(field.range().low) as u32) << field.shift();
        let mask = Word::from(field.mask()) << field.shift();
        Effect::Set { word: field.word() as u32, mask, bits }
    }

    /// An assignment of a constant that cannot fail.
    fn simple(network: &Network, update: &Expr) -> Option<Effect> {
        let Expr::Assign(None, parts, _) = update else { return None };
        let Expr::Constant(value) = parts.1 else { return None };
        match network.memory.cell(parts.0.address()?) {
            Cell::Variable(field) if field.range().contains(value) => {
                Some(Effect::set(field, value))
            }
            Cell::Clock(clock) if value >= 0 => Some(Effect::Reset(Reset { clock, value })),
            _ => None,
        }
    }
}
