//! Counts the rounds of loops and calls, to stop code that does not end.

use timedart_parser::Span;

use super::{FUEL, Machine, MachineResult};
use crate::{Fault, FaultKind, Limits, LoopDetector};

/// The rounds between two looks at a caller's limits.
const POLL: u64 = 256;

impl Machine<'_> {
    #[inline]
    pub(in crate::eval) fn refuel(&mut self) {
        self.fuel = FUEL;
        self.loops.restart();
    }

    /// The rounds of loops and calls that the running evaluation has taken.
    #[inline]
    pub(super) fn rounds(&self) -> u64 {
        self.initial_fuel - self.fuel
    }

    /// Starts a round of the `while` or `do` loop that was entered at round `entered`.
    #[inline]
    pub(super) fn start_round(&mut self, entered: u64, span: Span) -> MachineResult<()> {
        if self.rounds() >= LoopDetector::FIRST_WINDOW && self.has_repeated(entered) {
            return Err(Fault::new(FaultKind::RepeatingLoop, span));
        }
        self.burn(1, span)
    }

    #[cold]
    fn has_repeated(&mut self, entered: u64) -> bool {
        let cells = self.stack.len();
        let read = |at: usize| match self.stack.get(at) {
            Some(local) if local.is_real => self.real_stack.get(at).map_or(0, |it| it.to_bits()),
            Some(local) => local.value as u64,
            None => self.state.get(at - cells).copied().unwrap_or(self.draws),
        };
        self.loops.has_repeated(self.rounds(), entered, cells + self.state.len() + 1, read)
    }

    #[inline]
    pub(super) fn burn(&mut self, rounds: u64, span: Span) -> MachineResult<()> {
        let is_stopped = |limits: &Limits| self.fuel % POLL < rounds && limits.poll().is_err();
        if self.fuel < rounds || self.limits.is_some_and(is_stopped) {
            return Err(Fault::new(FaultKind::Endless(FUEL), span));
        }
        self.fuel -= rounds;
        Ok(())
    }
}
