//! Runs a program's entry points on one thread.

use std::sync::atomic::AtomicBool;
use std::{fmt, mem};

use timedart_network::{ClockId, Random, Reset, Word};

use crate::abort::Abort;
use crate::address_space::{HAS_READ_CLOCK, REAL_RESULT, RESET_COUNT, RESET_VALUES};
use crate::instruction::join_bits;
use crate::interpret::Interpreter;
use crate::program::{CodeId, EntryPoint, Program};
use crate::runtime::{EvaluationServices, RoutineResult, SharedOrExclusiveState};
use crate::tier::count_native_entry_point;

/// Runs a [`Program`] on one thread.
///
/// A state may have more words than the network's own states, and the extra words are left alone.
/// A state with fewer may cause a panic.
pub struct Evaluator<'p> {
    program: &'p Program<'p>,
    entry_points: &'p [EntryPoint<'p>],
    runtime: EvaluationServices<'p>,
    scratch: Box<[i32]>,
    registers: Vec<u64>,
    calls: u64,
}

impl Program<'_> {
    /// An evaluator for one thread. Once `cancel` is raised, its long evaluations end with
    /// [`Abort::Cancelled`].
    pub fn evaluator<'p>(&'p self, cancel: &'p AtomicBool) -> Evaluator<'p> {
        Evaluator {
            program: self,
            entry_points: &self.entry_points,
            runtime: EvaluationServices::new(&self.space, self.wrap_log(), cancel),
            scratch: self.space.new_scratch(),
            registers: Vec::new(),
            calls: 0,
        }
    }
}

impl Evaluator<'_> {
    /// The value of an entry point. Any side effects are made on a copy of the state, and dropped.
    ///
    /// # Errors
    ///
    /// The run-time error that the code makes, or its cancellation.
    #[inline]
    pub fn value(&mut self, code: CodeId, state: &[Word]) -> Result<i32, Abort> {
        self.calls += 1;
        let entry = &self.entry_points[code.0 as usize];
        let result = match entry.machine_code.get() {
            Some(code) if !code.writes => code.call(
                &mut SharedOrExclusiveState::Shared(state),
                &mut self.scratch,
                &mut self.runtime,
            ),
            _ => self.interpret_shared(entry, state),
        };
        result.unpack().map_err(|site| self.explain(entry, site))
    }

    /// The value of an entry point that was added by [`Program::real`]. Any side effects on the
    /// state are dropped.
    ///
    /// ```
    /// use std::sync::atomic::AtomicBool;
    /// use timedart_code::Program;
    /// use timedart_network::{MathFunction, Network, RealExpr};
    ///
    /// let network = Network::default();
    /// let root = RealExpr::Math(MathFunction::Sqrt, [RealExpr::Constant(6.25)].into());
    /// let mut program = Program::concrete(&network);
    /// let code = program.real(&root);
    /// let cancel = AtomicBool::new(false);
    /// assert_eq!(program.evaluator(&cancel).real(code, &network.concrete_initial()), Ok(2.5));
    /// ```
    ///
    /// # Errors
    ///
    /// The run-time error that the code makes, or its cancellation.
    #[inline]
    pub fn real(&mut self, code: CodeId, state: &[Word]) -> Result<f64, Abort> {
        self.value(code, state)?;
        Ok(join_bits(self.scratch[REAL_RESULT as usize], self.scratch[REAL_RESULT as usize + 1]))
    }

    /// The stream that code draws its random numbers from. At first it is that of the seed 0.
    #[inline]
    pub fn random(&mut self) -> &mut Random {
        &mut self.runtime.random
    }

    /// Makes code draw its random numbers from this stream.
    #[inline]
    pub fn reseed(&mut self, random: Random) {
        self.runtime.random = random;
    }

    /// Runs an entry point for its effects. Each clock that it resets is added to `resets`, in
    /// place of any earlier reset of the same clock.
    ///
    /// # Errors
    ///
    /// The run-time error that the code makes, or its cancellation. The state is then unspecified.
    #[inline]
    pub fn run(
        &mut self,
        code: CodeId,
        state: &mut [Word],
        resets: &mut Vec<Reset>,
    ) -> Result<(), Abort> {
        self.calls += 1;
        let entry = &self.entry_points[code.0 as usize];
        let result = match entry.machine_code.get() {
            Some(code) => code.call(
                &mut SharedOrExclusiveState::Exclusive(state),
                &mut self.scratch,
                &mut self.runtime,
            ),
            None => self.interpret_exclusive(entry, state),
        };
        result.unpack().map_err(|site| self.explain(entry, site))?;
        if self.scratch[RESET_COUNT as usize] != 0 {
            self.take_resets(resets);
        }
        Ok(())
    }

    /// How many entry points this evaluator has run since this was last called. A search uses this
    /// to estimate its work without reading the time.
    #[inline]
    pub fn take_call_count(&mut self) -> u64 {
        mem::take(&mut self.calls)
    }

    /// Whether an entry point has read the value of a clock since this was last called.
    #[inline]
    pub fn take_clock_read(&mut self) -> bool {
        mem::take(&mut self.scratch[HAS_READ_CLOCK as usize]) != 0
    }

    fn interpret_shared(&mut self, entry: &EntryPoint, state: &[Word]) -> RoutineResult {
        if self.program.routine(entry).writes {
            return self.interpret_on_copy(entry, state);
        }
        self.interpret(entry, SharedOrExclusiveState::Shared(state))
    }

    #[cold]
    fn interpret_on_copy(&mut self, entry: &EntryPoint, state: &[Word]) -> RoutineResult {
        let result = self.interpret_exclusive(entry, &mut state.to_vec());
        self.take_resets(&mut Vec::new());
        result
    }

    #[inline(never)]
    fn interpret_exclusive(&mut self, entry: &EntryPoint, state: &mut [Word]) -> RoutineResult {
        self.interpret(entry, SharedOrExclusiveState::Exclusive(state))
    }

    /// This must be inlined. Otherwise `state` is written to memory and at once copied with wider
    /// loads, which stalls the processor's store forwarding.
    #[inline(always)]
    fn interpret(&mut self, entry: &EntryPoint, state: SharedOrExclusiveState) -> RoutineResult {
        let routine = self.program.routine(entry);
        if let Some(Some(code)) = routine.machine_code.get() {
            entry.machine_code.get_or_init(|| {
                count_native_entry_point();
                *code
            });
        }
        if self.registers.len() < routine.registers_with_callees {
            self.registers.resize(routine.registers_with_callees, 0);
        }
        let mut interpreter = Interpreter {
            policy: &self.program.policy,
            state,
            scratch: &mut self.scratch,
            runtime: &mut self.runtime,
        };
        interpreter.call(routine, &mut self.registers)
    }

    /// Moves the resets that code has logged in the scratch memory to `resets`.
    fn take_resets(&mut self, resets: &mut Vec<Reset>) {
        let order = self.program.space.reset_order as usize;
        // The log of clock resets lists each clock once. So a clock can occur twice only if it was
        // already in `resets`, and only those entries need searching.
        let earlier = resets.len();
        for at in 0..mem::take(&mut self.scratch[RESET_COUNT as usize]) as usize {
            let clock = ClockId(self.scratch[order + at] as u32);
            let logged = mem::take(&mut self.scratch[RESET_VALUES as usize + clock.index()]);
            let reset = Reset { clock, value: logged.wrapping_sub(1) };
            match resets[..earlier].iter_mut().find(|other| other.clock == clock) {
                Some(other) => *other = reset,
                None => resets.push(reset),
            }
        }
    }

    #[cold]
    fn explain(&mut self, entry: &EntryPoint, site: u32) -> Abort {
        self.take_resets(&mut Vec::new());
        self.program.routine(entry).explain(site, &self.program.space, &self.scratch)
    }
}

impl fmt::Debug for Evaluator<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Evaluator").field("program", self.program).finish_non_exhaustive()
    }
}
