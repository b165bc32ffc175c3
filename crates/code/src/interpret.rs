//! Runs register code: the tier that code starts in, and the only one on some hosts.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use timedart_network::Word;

use crate::Program;
use crate::layout::{OPERANDS, RESET_COUNT, RESET_VALUES};
use crate::op::{Kind, PATIENCE, ZERO, compute, is_exact};
use crate::routine::{Outcome, Routine, State};

/// All that a run reads and writes but its registers.
pub(crate) struct Interpreter<'a> {
    pub(crate) program: &'a Program<'a>,
    pub(crate) state: State<'a>,
    pub(crate) scratch: &'a mut [i32],
    pub(crate) cancel: &'a AtomicBool,
}

impl Interpreter<'_> {
    /// Runs a routine in its best tier. `stack` has at least the registers that it asks for.
    pub(crate) fn call(&mut self, routine: &Routine, stack: &mut [i32]) -> Outcome {
        if let Some(Some(code)) = routine.native.get() {
            return code.call(&mut self.state, self.scratch, self.cancel);
        }
        let mut steps = 0;
        let outcome = self.interpret(routine, stack, &mut steps);
        self.program.tiers.spend(routine, steps, &self.program.layout);
        outcome
    }

    #[inline]
    fn interpret(&mut self, routine: &Routine, stack: &mut [i32], steps: &mut u64) -> Outcome {
        let (registers, above) = stack.split_at_mut(routine.registers);
        registers[ZERO as usize] = 0;
        let mut next = 0;
        loop {
            let op = &routine.ops[next];
            next += 1;
            *steps += 1;
            let operand = |at: usize| {
                let operand = op.operands[at];
                registers[operand.register as usize].wrapping_add(operand.offset)
            };
            let (a, b) = (operand(0), operand(1));
            registers[op.to as usize] = match op.kind {
                Kind::Move => a,
                Kind::Binary(op) => compute(op, a, b),
                Kind::Compare(test) => test.holds(a, b).into(),
                Kind::Lookup(table) => routine.tables[table as usize][a as usize],
                Kind::Read(_) => (self.state.words()[a as usize >> 6] >> (a & 63)) as i32 & b,
                Kind::Load => self.scratch[a as usize],
                Kind::Call(site) => {
                    let (function, callee) = routine.callee(site);
                    match self.call(callee, above).result() {
                        Ok(value) => value,
                        Err(inner) => {
                            let cell = self.program.layout.failure(function);
                            self.scratch[cell as usize] = inner as i32;
                            return Outcome::failure(site);
                        }
                    }
                }
                Kind::Write(_) => {
                    self.write(a, b, operand(2));
                    continue;
                }
                Kind::Store => {
                    self.scratch[a as usize] = b;
                    continue;
                }
                Kind::Reset => {
                    self.reset(a, b);
                    continue;
                }
                Kind::Jump(target) => {
                    next = target as usize;
                    continue;
                }
                Kind::Branch(test, target) if test.holds(a, b) => {
                    // Without this hint the jump becomes a conditional move, which is not predicted.
                    std::hint::cold_path();
                    next = target as usize;
                    continue;
                }
                Kind::Watch(op, site) if !is_exact(op, a, b) => {
                    routine.sites[site as usize].wrapped(self.program.wrap_log(), a, b);
                    continue;
                }
                Kind::Check(site) if a as u32 > b as u32 => return self.fail(site, a, operand(2)),
                Kind::Defined(op, site) if !is_exact(op, a, b) => return self.fail(site, a, b),
                Kind::Poll(site) if a < PATIENCE && self.cancel.load(Relaxed) => {
                    return Outcome::failure(site);
                }
                Kind::Fail(site) => return self.fail(site, a, b),
                Kind::Return => return Outcome::success(a),
                Kind::Branch(..)
                | Kind::Watch(..)
                | Kind::Check(_)
                | Kind::Defined(..)
                | Kind::Poll(_)
                | Kind::Label(_) => continue,
            };
        }
    }

    #[inline]
    fn write(&mut self, position: i32, mask: i32, bits: i32) {
        let State::Exclusive(words) = &mut self.state else {
            unreachable!("a routine that writes is given a state of its own")
        };
        let placed = |bits: i32| Word::from(bits as u32) << (position & 63);
        let word = &mut words[position as usize >> 6];
        *word = *word & !placed(mask) | placed(bits);
    }

    fn reset(&mut self, clock: i32, value: i32) {
        let logged = &mut self.scratch[RESET_VALUES as usize + clock as usize];
        if std::mem::replace(logged, value.wrapping_add(1)) == 0 {
            let count = self.scratch[RESET_COUNT as usize];
            self.scratch[self.program.layout.reset_order as usize + count as usize] = clock;
            self.scratch[RESET_COUNT as usize] = count + 1;
        }
    }

    #[cold]
    fn fail(&mut self, site: u32, a: i32, b: i32) -> Outcome {
        self.scratch[OPERANDS[0] as usize] = a;
        self.scratch[OPERANDS[1] as usize] = b;
        Outcome::failure(site)
    }
}
