//! Interprets register code. All code starts here, and it stays here on hosts without machine code.

use timedart_network::Word;
use timedart_network::math::{operate, whole};

use crate::address_space::{FAILURE_OPERANDS, NEXT_CHECKPOINT, RESET_COUNT, RESET_VALUES};
use crate::instruction::{Opcode, RealOpcode, ZERO, compute, is_exact, join_bits, split_bits};
use crate::routine::Routine;
use crate::runtime::{
    EvaluationServices, LoopCheckpointDecision, RoutineResult, SharedOrExclusiveState,
};
use crate::tier::TierPolicy;

/// One evaluation in progress: everything that it reads and writes, except its registers.
pub(crate) struct Interpreter<'a, 'p> {
    pub(crate) policy: &'a TierPolicy,
    pub(crate) state: SharedOrExclusiveState<'a>,
    pub(crate) scratch: &'a mut [i32],
    pub(crate) runtime: &'a mut EvaluationServices<'p>,
}

impl Interpreter<'_, '_> {
    /// Runs a routine's machine code if it has any, and interprets it otherwise. `stack` must hold
    /// at least [`Routine::registers_with_callees`] registers. An integer is kept in the low half
    /// of one.
    pub(crate) fn call(&mut self, routine: &Routine, stack: &mut [u64]) -> RoutineResult {
        if let Some(Some(code)) = routine.machine_code.get() {
            return code.call(&mut self.state, self.scratch, self.runtime);
        }
        let mut steps = 0;
        let result = self.interpret(routine, stack, &mut steps);
        self.policy.count_steps(routine, steps, self.runtime.space);
        result
    }

    #[inline]
    fn interpret(
        &mut self,
        routine: &Routine,
        stack: &mut [u64],
        steps: &mut u64,
    ) -> RoutineResult {
        let (registers, for_callees) = stack.split_at_mut(routine.registers);
        registers[ZERO as usize] = 0;
        let mut next = 0;
        loop {
            let instruction = &routine.instructions[next];
            next += 1;
            *steps += 1;
            let operand = |at: usize| {
                let operand = instruction.operands[at];
                (registers[operand.register as usize] as i32).wrapping_add(operand.offset)
            };
            let (a, b) = (operand(0), operand(1));
            let result: i32 = match instruction.opcode {
                Opcode::Move => a,
                Opcode::Binary(op) => compute(op, a, b),
                Opcode::Compare(comparison) => comparison.holds(a, b).into(),
                Opcode::Lookup(table) => routine.tables[table as usize][a as usize],
                Opcode::ReadField(_) => {
                    (self.state.words()[a as usize >> 6] >> (a & 63)) as i32 & b
                }
                Opcode::LoadScratch => self.scratch[a as usize],
                Opcode::Call(site) => {
                    let (function, callee) = routine.callee(site);
                    match self.call(callee, for_callees).unpack() {
                        Ok(value) => value,
                        Err(inner) => {
                            let cell = self.runtime.space.failed_site_cell(function);
                            self.scratch[cell as usize] = inner as i32;
                            return RoutineResult::failure(site);
                        }
                    }
                }
                Opcode::Real(opcode) => {
                    let reals = instruction
                        .operands
                        .map(|it| f64::from_bits(registers[it.register as usize]));
                    match self.real(opcode, [a, b], reals) {
                        Ok(Some(bits)) => registers[instruction.to as usize] = bits,
                        Ok(None) => {}
                        Err(failure) => return failure,
                    }
                    continue;
                }
                Opcode::WriteField(_) => {
                    self.write_field(a, b, operand(2));
                    continue;
                }
                Opcode::StoreScratch => {
                    self.scratch[a as usize] = b;
                    continue;
                }
                Opcode::ResetClock => {
                    self.reset_clock(a, b);
                    continue;
                }
                Opcode::Jump(target) => {
                    next = target as usize;
                    continue;
                }
                Opcode::Branch(comparison, target) if comparison.holds(a, b) => {
                    // Without this hint the compiler emits a conditional move. The processor cannot
                    // speculate past that, so every branch of the model would stall it.
                    std::hint::cold_path();
                    next = target as usize;
                    continue;
                }
                Opcode::SkipCheckpoint(target) => {
                    if a > self.scratch[NEXT_CHECKPOINT as usize] {
                        next = target as usize;
                    } else {
                        std::hint::cold_path();
                    }
                    continue;
                }
                Opcode::Checkpoint(site) => {
                    let operands = [a, b, operand(2)];
                    match self.runtime.checkpoint(self.state.words(), self.scratch, operands) {
                        LoopCheckpointDecision::Continue => continue,
                        _ => return self.fail(site, a, b),
                    }
                }
                Opcode::CheckWrap(op, site) if !is_exact(op, a, b) => {
                    routine.sites[site as usize].log_wrap(self.runtime, a, b);
                    continue;
                }
                Opcode::CheckRange(site) if a as u32 > b as u32 => {
                    return self.fail(site, a, operand(2));
                }
                Opcode::CheckDefined(op, site) if !is_exact(op, a, b) => {
                    return self.fail(site, a, b);
                }
                Opcode::Fail(site) => return self.fail(site, a, b),
                Opcode::Return => return RoutineResult::success(a),
                Opcode::Branch(..)
                | Opcode::CheckWrap(..)
                | Opcode::CheckRange(_)
                | Opcode::CheckDefined(..)
                | Opcode::JumpLabel(_) => continue,
            };
            registers[instruction.to as usize] = result as u64;
        }
    }

    /// Runs an instruction on doubles, given its operands both as integers and as doubles. Gives
    /// the bits of its result, if it has one.
    #[inline(never)]
    fn real(
        &mut self,
        opcode: RealOpcode,
        [a, b]: [i32; 2],
        reals: [f64; 3],
    ) -> Result<Option<u64>, RoutineResult> {
        let [x, y, _] = reals;
        let result = match opcode {
            RealOpcode::Move => x,
            RealOpcode::FromBits => join_bits(a, b),
            RealOpcode::FromInteger => a.into(),
            RealOpcode::Binary(op) => operate(op, x, y).expect("doubles have this operator"),
            RealOpcode::Math(function) => function.apply(&reals),
            RealOpcode::Random(distribution, site) => {
                self.runtime.draw(distribution, reals).ok_or(RoutineResult::failure(site))?
            }
            RealOpcode::ReadWord => f64::from_bits(self.state.words()[a as usize]),
            RealOpcode::LoadScratch => {
                join_bits(self.scratch[a as usize], self.scratch[a as usize + 1])
            }
            RealOpcode::Compare(op) => return Ok(Some((operate(op, x, y) == Some(1.0)).into())),
            RealOpcode::ToInteger(site) => {
                let [low, high] = split_bits(x);
                return Ok(Some(whole(x).ok_or_else(|| self.fail(site, low, high))? as u64));
            }
            RealOpcode::WriteWord => {
                self.state.words_mut()[a as usize] = y.to_bits();
                return Ok(None);
            }
            RealOpcode::StoreScratch => {
                self.scratch[a as usize..][..2].copy_from_slice(&split_bits(y));
                return Ok(None);
            }
        };
        Ok(Some(result.to_bits()))
    }

    #[inline]
    fn write_field(&mut self, position: i32, mask: i32, bits: i32) {
        let placed = |bits: i32| Word::from(bits as u32) << (position & 63);
        let word = &mut self.state.words_mut()[position as usize >> 6];
        *word = *word & !placed(mask) | placed(bits);
    }

    fn reset_clock(&mut self, clock: i32, value: i32) {
        let logged = &mut self.scratch[RESET_VALUES as usize + clock as usize];
        if std::mem::replace(logged, value.wrapping_add(1)) == 0 {
            let count = self.scratch[RESET_COUNT as usize];
            self.scratch[self.runtime.space.reset_order as usize + count as usize] = clock;
            self.scratch[RESET_COUNT as usize] = count + 1;
        }
    }

    #[cold]
    fn fail(&mut self, site: u32, a: i32, b: i32) -> RoutineResult {
        self.scratch[FAILURE_OPERANDS[0] as usize] = a;
        self.scratch[FAILURE_OPERANDS[1] as usize] = b;
        RoutineResult::failure(site)
    }
}
