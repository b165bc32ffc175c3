//! Lowers expression trees to register code, in one pass that also computes an interval for each
//! value.
//!
//! Those bounds are used to fold constants, to decide branches and to drop range checks. Small
//! functions are inlined and short loops are unrolled, which turns most array accesses into
//! accesses to known bits of the state.
//!
//! A local variable whose address is never computed is kept in a register, and is then called a
//! *register variable*. The fuel is one too.

mod access;
mod arithmetic;
mod call;
mod cell_properties;
mod expr;
mod flow;
mod loops;
mod peephole;
mod pointer;
mod real;
mod statement;
mod summary;
mod value;

use std::collections::HashMap;
use std::sync::atomic::AtomicU64;
use std::sync::{Arc, OnceLock};

use timedart_network::{Expr, FunctionId, Interval, Node, Place, RealExpr};
use timedart_parser::Span;

use self::call::{FrameBeingLowered, SpecialisedRoutines};
use self::cell_properties::CellPropertyCache;
use self::flow::IncomingJumps;
use self::summary::SizeAndRegisters;
use self::value::{DoubleInRegister, IntegerWithRange};
use crate::abort::ActiveCall;
use crate::address_space::{AddressSpace, NEXT_CHECKPOINT, REAL_RESULT};
use crate::instruction::{Instruction, Opcode, Operand, RealOpcode, Register, ZERO};
use crate::routine::{FailureCause, FailureSite, Routine};
use crate::runtime::{FIRST_CHECKPOINT, FUEL};

/// The index of the register variable that holds the fuel: the rounds of loops and calls that are
/// left.
const FUEL_VARIABLE: usize = 0;

/// The part of the model that an entry point is compiled from.
pub(crate) enum EntryPointSource<'n> {
    Expression(&'n Expr),
    Real(&'n RealExpr),
    Updates(&'n [Expr]),
    /// Conditions, each with the bit that it sets in the result if it holds.
    Tests(Box<[(&'n Expr, u32)]>),
    /// A reference to a clock or a channel, whose index is wanted.
    Place(&'n Place),
}

/// The work that the routines of one program share, so that it is done once.
#[derive(Default)]
pub(crate) struct LoweringCache {
    summaries: HashMap<FunctionId, Arc<SizeAndRegisters>>,
    specialisations: HashMap<FunctionId, SpecialisedRoutines>,
    properties: CellPropertyCache,
}

/// Lowers an entry point, and every function that it calls and that is not in the cache yet.
pub(crate) fn entry_point(
    space: &AddressSpace,
    cache: &mut LoweringCache,
    source: &EntryPointSource,
) -> Routine {
    let summary = match source {
        EntryPointSource::Expression(expr) => cache.summarise(space, vec![Node::Expr(expr)]),
        EntryPointSource::Real(real) => cache.summarise(space, vec![Node::Real(real)]),
        EntryPointSource::Updates(all) => {
            cache.summarise(space, all.iter().map(Node::Expr).collect())
        }
        EntryPointSource::Tests(tests) => {
            cache.summarise(space, tests.iter().map(|&(test, _)| Node::Expr(test)).collect())
        }
        EntryPointSource::Place(place) => cache.summarise_place(space, place),
    };
    let mut builder = RoutineBuilder::new(space, cache);
    for &cell in &summary.registers {
        let address = space.label_frame + cell;
        match space.local(address) {
            local if local.is_real => builder.declare_real(address, DoubleInRegister::ZERO),
            local => builder.declare(address, IntegerWithRange::constant(local.value)),
        }
    }
    let result = match source {
        EntryPointSource::Expression(expr) => builder.with_full_fuel(|this| this.value(expr)),
        EntryPointSource::Real(real) => builder.with_full_fuel(|this| {
            let result = this.real(real);
            let cell = Operand::constant(REAL_RESULT as i32);
            this.effect(Opcode::Real(RealOpcode::StoreScratch), &[cell, result.operand()]);
            IntegerWithRange::constant(0)
        }),
        EntryPointSource::Updates(updates) => {
            for update in *updates {
                builder.with_full_fuel(|this| this.value(update));
            }
            IntegerWithRange::constant(0)
        }
        EntryPointSource::Tests(tests) => builder.test_bits(tests),
        EntryPointSource::Place(place) => builder.with_full_fuel(|this| {
            let pointer = this.pointer(place);
            this.load(&pointer)
        }),
    };
    builder.finish(result)
}

/// Builds one routine. Each submodule adds the methods for its part of the language.
struct RoutineBuilder<'a> {
    space: &'a AddressSpace<'a>,
    cache: &'a mut LoweringCache,
    instructions: Vec<Instruction>,
    sites: Vec<FailureSite>,
    tables: Vec<Arc<[i32]>>,
    registers: u32,
    /// The jumps so far to each jump label.
    labels: Vec<IncomingJumps>,
    /// Whether control can reach the next instruction. Nothing is emitted while it cannot.
    reachable: bool,
    /// The fuel, followed by the register variables of all open frames.
    variables: Vec<RegisterVariable>,
    /// Bounds on each register variable at this point of the code.
    ranges: Vec<Interval>,
    /// How many assignments to register variables have been lowered so far.
    assignments: u64,
    /// The innermost open frame.
    frame: FrameBeingLowered,
    /// The inlined calls that are open, innermost first.
    calls: Arc<[ActiveCall]>,
    /// How many copies of the current code are made by the unrolled loops around it.
    copies: u64,
}

/// A local variable that is kept in a register, and not in the scratch memory.
#[derive(Clone, Copy)]
struct RegisterVariable {
    address: u32,
    register: Register,
    /// Whether the register variable is a double. Its bounds then mean nothing.
    is_real: bool,
}

impl<'a> RoutineBuilder<'a> {
    fn new(space: &'a AddressSpace<'a>, cache: &'a mut LoweringCache) -> Self {
        RoutineBuilder {
            space,
            cache,
            instructions: Vec::new(),
            sites: Vec::new(),
            tables: Vec::new(),
            registers: ZERO + 2,
            labels: Vec::new(),
            reachable: true,
            variables: vec![RegisterVariable {
                address: u32::MAX,
                register: ZERO + 1,
                is_real: false,
            }],
            ranges: vec![Interval { low: 0, high: FUEL }],
            assignments: 0,
            frame: FrameBeingLowered::of_label(space),
            calls: Arc::default(),
            copies: 1,
        }
    }

    fn finish(mut self, result: IntegerWithRange) -> Routine {
        self.effect(Opcode::Return, &[result.operand]);
        let instructions =
            peephole::optimise(self.instructions, self.registers as usize, self.labels.len());
        let mut routine = Routine {
            writes: instructions.iter().any(|op| op.opcode.writes()),
            instructions: instructions.into(),
            sites: self.sites.into(),
            tables: self.tables.into(),
            registers: self.registers as usize,
            registers_with_callees: 0,
            result: result.range,
            interpreted_steps: AtomicU64::new(0),
            compile_threshold: AtomicU64::new(0),
            machine_code: OnceLock::new(),
        };
        let deepest = routine.callees().map(|callee| callee.registers_with_callees).max();
        routine.registers_with_callees = routine.registers + deepest.unwrap_or(0);
        routine.writes = routine.writes || routine.callees().any(|callee| callee.writes);
        routine
    }

    /// Lowers one evaluation, which gets the whole allowance of fuel.
    fn with_full_fuel(
        &mut self,
        lower: impl FnOnce(&mut Self) -> IntegerWithRange,
    ) -> IntegerWithRange {
        self.set(FUEL_VARIABLE, IntegerWithRange::constant(FUEL));
        let start = self.instructions.len();
        let result = lower(self);
        // Only code with a loop or a call can reach a checkpoint, so only such code has the
        // instructions that schedule the first one.
        let may_reach_checkpoint =
            |op: &Instruction| matches!(op.opcode, Opcode::Checkpoint(_) | Opcode::Call(_));
        if self.instructions[start..].iter().any(may_reach_checkpoint) {
            let operands = [NEXT_CHECKPOINT as i32, FIRST_CHECKPOINT, 0].map(Operand::constant);
            self.instructions
                .insert(start, Instruction { opcode: Opcode::StoreScratch, to: ZERO, operands });
        }
        result
    }

    /// Lowers each test as an evaluation of its own, and sums the bits of those that hold.
    fn test_bits(&mut self, tests: &[(&Expr, u32)]) -> IntegerWithRange {
        let bits = self.compute(Opcode::Move, &[Operand::constant(0)]);
        for &(test, bit) in tests {
            self.with_full_fuel(|this| {
                let fails = this.label();
                this.branch(test, false, fails);
                this.emit(Opcode::Move, bits.register, &[bits.plus(bit as i32)]);
                this.bind(fails);
                IntegerWithRange::constant(0)
            });
        }
        IntegerWithRange::new(bits, Interval::ALL)
    }

    fn register(&mut self) -> Register {
        self.registers += 1;
        self.registers - 1
    }

    fn emit(&mut self, opcode: Opcode, to: Register, given: &[Operand]) {
        if self.reachable {
            let mut operands = [Operand::constant(0); 3];
            operands[..given.len()].copy_from_slice(given);
            self.instructions.push(Instruction { opcode, to, operands });
            self.reachable = opcode.falls_through();
        }
    }

    /// Emits an instruction that has no result.
    fn effect(&mut self, opcode: Opcode, operands: &[Operand]) {
        self.emit(opcode, ZERO, operands);
    }

    /// Emits an instruction whose result goes to a new register.
    fn compute(&mut self, opcode: Opcode, operands: &[Operand]) -> Operand {
        let to = self.register();
        self.emit(opcode, to, operands);
        Operand::of(to)
    }

    fn lookup(&mut self, table: Arc<[i32]>, index: Operand) -> Operand {
        self.tables.push(table);
        self.compute(Opcode::Lookup(self.tables.len() as u32 - 1), &[index])
    }

    fn site(&mut self, cause: FailureCause, span: Span) -> u32 {
        self.sites.push(FailureSite { cause, span, calls: self.calls.clone() });
        self.sites.len() as u32 - 1
    }

    fn fail(&mut self, cause: FailureCause, span: Span, operands: &[Operand]) {
        let site = self.site(cause, span);
        self.effect(Opcode::Fail(site), operands);
    }

    /// Emits a range check, unless the value is known to pass. Gives the value with the narrower
    /// bounds that hold after the check. `b` is the second integer that a failure reports.
    fn check(
        &mut self,
        value: IntegerWithRange,
        range: Interval,
        cause: FailureCause,
        span: Span,
        b: Operand,
    ) -> IntegerWithRange {
        if value.is_within(range) {
            return value;
        }
        let excess = value.operand.minus(range.low);
        let Some(passed) = value.range.common(range) else {
            self.fail(cause, span, &[excess, b]);
            return IntegerWithRange::constant(range.low);
        };
        let site = self.site(cause, span);
        let width = range.high.wrapping_sub(range.low);
        self.effect(Opcode::CheckRange(site), &[excess, Operand::constant(width), b]);
        IntegerWithRange::new(value.operand, passed)
    }

    /// Makes the cell at an address a register variable, until its frame is closed.
    fn declare(&mut self, address: u32, value: IntegerWithRange) {
        let register = self.register();
        self.variables.push(RegisterVariable { address, register, is_real: false });
        self.ranges.push(value.range);
        self.emit(Opcode::Move, register, &[value.operand]);
    }

    /// Like [`Self::declare`], for a cell that holds a double.
    fn declare_real(&mut self, address: u32, value: DoubleInRegister) {
        let register = self.register();
        self.variables.push(RegisterVariable { address, register, is_real: true });
        self.ranges.push(Interval::ALL);
        self.move_real(register, value);
    }

    /// The index of the register variable for the cell at an address, if it is kept in one.
    fn variable(&self, address: u32) -> Option<usize> {
        self.variables.iter().rposition(|variable| variable.address == address)
    }

    /// Reads a register variable into a new register, so that later assignments to the variable do
    /// not change the value that was read.
    fn get(&mut self, variable: usize) -> IntegerWithRange {
        let copy = self.compute(Opcode::Move, &[Operand::of(self.variables[variable].register)]);
        IntegerWithRange::new(copy, self.ranges[variable])
    }

    /// Assigns an integer to a register variable. If that is a double, the integer is converted.
    fn set(&mut self, variable: usize, value: IntegerWithRange) {
        if self.variables[variable].is_real {
            let value = self.real_of_integer(value);
            return self.move_real(self.variables[variable].register, value);
        }
        self.emit(Opcode::Move, self.variables[variable].register, &[value.operand]);
        self.ranges[variable] = value.range;
        self.assignments += 1;
    }
}
