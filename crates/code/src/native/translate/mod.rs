//! Translates register code to Cranelift's instructions, one by one.

mod checkpoint;
mod memory;
mod operator;
mod real;

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I32, I64};
use cranelift_codegen::ir::{
    AbiParam, AliasRegionData, Block, Function, InstBuilder, MemFlagsData, Signature, Type, Value,
};
use cranelift_codegen::isa::{CallConv, TargetIsa};
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext, Variable};

pub(super) use self::checkpoint::checkpoint_trampoline;
use super::family::{VaryingInstructionParts, in_any_word};
use crate::address_space::{AddressSpace, FAILURE_OPERANDS};
use crate::instruction::{Comparison, Instruction, Opcode, Operand, ZERO};
use crate::routine::Routine;

/// What the machine code of every routine of a program depends on.
pub(super) struct ProgramWideTranslationData<'a> {
    pub(super) isa: &'a dyn TargetIsa,
    pub(super) space: &'a AddressSpace<'a>,
    /// The address of the code that [`checkpoint_trampoline`] builds.
    pub(super) trampoline: usize,
}

/// Builds the Cranelift function for a routine, all of whose callees must have machine code.
///
/// For code that a family shares, `varying` names the constants that are not built in, but read
/// from the instructions of the routine that is running. Otherwise it is empty.
pub(super) fn routine(
    routine: &Routine,
    varying: &[VaryingInstructionParts],
    translation: &ProgramWideTranslationData,
    function: &mut Function,
    context: &mut FunctionBuilderContext,
) {
    let ProgramWideTranslationData { isa, space, trampoline } = *translation;
    function.signature = signature(isa.default_call_conv(), &[I64; 4], Some(I64));
    let [state_region, scratch_region] = [(0, "state"), (1, "scratch")].map(|(user_id, name)| {
        let region = AliasRegionData { user_id, description: name.into() };
        Some(function.dfg.alias_regions.insert(region))
    });
    let mut builder = FunctionBuilder::new(function, context);
    let entry = builder.create_block();
    let exit = builder.create_block();
    builder.append_block_params_for_function_params(entry);
    builder.switch_to_block(entry);
    let [state, scratch, runtime, instructions] =
        [0, 1, 2, 3].map(|at| builder.block_params(entry)[at]);
    let mut blocks = vec![None; routine.instructions.len()];
    let mut definitions = vec![0; routine.registers + 3];
    let mut types = vec![I32; routine.registers + 3];
    for op in &routine.instructions {
        if let Opcode::Real(opcode) = op.opcode {
            types[op.to as usize] = real::result_type(opcode);
        }
        definitions[op.to as usize] += 1;
        if let Some(target) = op.opcode.target() {
            blocks[target as usize].get_or_insert_with(|| builder.create_block());
        }
    }
    let register = |(definitions, ty)| match definitions {
        0 | 1 => CraneliftRegister::Once(None),
        _ => CraneliftRegister::Variable(builder.declare_var(ty)),
    };
    let registers = definitions.into_iter().zip(types).map(register).collect();
    let mut translator = RoutineTranslator {
        builder,
        routine,
        space,
        trampoline,
        blocks,
        registers,
        exit,
        state,
        scratch,
        runtime,
        instructions,
        in_state: MemFlagsData::trusted().with_alias_region(state_region),
        // A double in the scratch memory is aligned only as an `i32`.
        in_scratch: MemFlagsData::new().with_notrap().with_alias_region(scratch_region),
    };
    translator.body(varying);
    translator.builder.seal_all_blocks();
    translator.builder.finalize(isa.frontend_config());
}

/// Builds the Cranelift function for one routine.
struct RoutineTranslator<'a> {
    builder: FunctionBuilder<'a>,
    routine: &'a Routine,
    space: &'a AddressSpace<'a>,
    trampoline: usize,
    /// The block that starts at each instruction that is jumped to.
    blocks: Vec<Option<Block>>,
    /// The routine's registers, followed by three spare ones for the operands that shared code
    /// reads.
    registers: Vec<CraneliftRegister>,
    /// The block that all failures jump to, with their site and their two integers.
    exit: Block,
    /// The pointer to the state. This field and the next three are the parameters of the generated
    /// function.
    state: Value,
    scratch: Value,
    runtime: Value,
    instructions: Value,
    /// These flags tell Cranelift that the state and the scratch memory never overlap.
    in_state: MemFlagsData,
    in_scratch: MemFlagsData,
}

/// How a register is represented in Cranelift. A Cranelift variable takes memory for every block,
/// so it is used only where it is needed.
#[derive(Clone, Copy)]
enum CraneliftRegister {
    /// The register is assigned by only one instruction. This is its value, once that instruction
    /// has been translated.
    Once(Option<Value>),
    /// The register is assigned by several instructions, so it is a Cranelift variable, for which
    /// Cranelift builds the SSA form.
    Variable(Variable),
}

impl RoutineTranslator<'_> {
    fn body(&mut self, varying: &[VaryingInstructionParts]) {
        let failure = [I64, I32, I32].map(|ty| self.builder.append_block_param(self.exit, ty));
        let mut falls_through = true;
        for (at, op) in self.routine.instructions.iter().enumerate() {
            if let Some(block) = self.blocks[at] {
                if falls_through {
                    self.builder.ins().jump(block, &[]);
                }
                self.builder.switch_to_block(block);
            }
            let op = &varying.get(at).map_or(*op, |&it| self.generalise(at, it));
            if op.to == ZERO {
                self.effect(op);
            } else {
                let value = self.result(op);
                match &mut self.registers[op.to as usize] {
                    CraneliftRegister::Once(once) => *once = Some(value),
                    CraneliftRegister::Variable(variable) => self.builder.def_var(*variable, value),
                }
            }
            falls_through = op.opcode.falls_through();
        }
        self.builder.set_cold_block(self.exit);
        self.builder.switch_to_block(self.exit);
        self.store(FAILURE_OPERANDS[0], failure[1]);
        self.store(FAILURE_OPERANDS[1], failure[2]);
        self.builder.ins().return_(&failure[..1]);
    }

    /// The instruction at a position, rewritten for shared code: each constant that varies within
    /// the family is loaded from the running routine.
    fn generalise(&mut self, at: usize, varying: VaryingInstructionParts) -> Instruction {
        let mut op = self.routine.instructions[at];
        if varying.word {
            op.opcode = in_any_word(op.opcode);
        }
        for (nth, operand) in op.operands.iter_mut().enumerate() {
            if varying.offsets[nth] {
                let in_op = offset_of!(Instruction, operands) + nth * size_of::<Operand>();
                let distance = at * size_of::<Instruction>() + in_op + offset_of!(Operand, offset);
                let flags = MemFlagsData::trusted().with_readonly();
                let offset =
                    self.builder.ins().load(I32, flags, self.instructions, distance as i32);
                let base = self.operand(Operand::of(operand.register));
                let spare = self.routine.registers + nth;
                self.registers[spare] =
                    CraneliftRegister::Once(Some(self.builder.ins().iadd(base, offset)));
                *operand = Operand::of(spare as u32);
            }
        }
        op
    }

    fn result(&mut self, op: &Instruction) -> Value {
        let [a, b, _] = op.operands;
        match op.opcode {
            Opcode::Move => self.operand(a),
            Opcode::Binary(op) => self.binary(op, a, b),
            Opcode::Compare(test) => {
                let holds = self.test(test, a, b);
                self.builder.ins().uextend(I32, holds)
            }
            Opcode::Lookup(table) => {
                let table = self.address(self.routine.tables[table as usize].as_ptr());
                let (address, offset) = self.element(table, a, 4);
                self.builder.ins().load(
                    I32,
                    MemFlagsData::trusted().with_readonly(),
                    address,
                    offset,
                )
            }
            Opcode::ReadField(word) => {
                let ((address, offset), shift) = self.field(word, a);
                let word = self.builder.ins().load(I64, self.in_state, address, offset);
                let bits = self.builder.ins().ushr(word, shift);
                let bits = self.builder.ins().ireduce(I32, bits);
                let mask = self.operand(b);
                self.builder.ins().band(bits, mask)
            }
            Opcode::LoadScratch => {
                let (address, offset) = self.element(self.scratch, a, 4);
                self.builder.ins().load(I32, self.in_scratch, address, offset)
            }
            Opcode::Call(site) => self.call_routine(site),
            Opcode::Real(opcode) => self.real_result(opcode, op.operands),
            other => unreachable!("{other:?} has no result"),
        }
    }

    fn effect(&mut self, op: &Instruction) {
        let [a, b, c] = op.operands;
        match op.opcode {
            Opcode::WriteField(word) => self.write(word, op.operands),
            Opcode::StoreScratch => {
                let (address, offset) = self.element(self.scratch, a, 4);
                let value = self.operand(b);
                self.builder.ins().store(self.in_scratch, value, address, offset);
            }
            Opcode::ResetClock => self.reset(a, b),
            Opcode::Jump(target) => {
                let target = self.target(target);
                self.builder.ins().jump(target, &[]);
            }
            Opcode::Branch(test, target) => {
                let holds = self.test(test, a, b);
                let target = self.target(target);
                let next = self.builder.create_block();
                self.builder.ins().brif(holds, target, &[], next, &[]);
                self.builder.switch_to_block(next);
            }
            Opcode::CheckRange(site) => {
                let fails = self.compare(IntCC::UnsignedGreaterThan, a, b);
                self.rarely(fails, |this, _| this.fail(site, a, c));
            }
            Opcode::CheckDefined(op, site) => {
                let fails = self.is_undefined(op, a, b);
                self.rarely(fails, |this, _| this.fail(site, a, b));
            }
            Opcode::CheckWrap(op, site) => {
                self.check_wrap(op, &self.routine.sites[site as usize], a, b)
            }
            Opcode::Fail(site) => self.fail(site, a, b),
            Opcode::SkipCheckpoint(target) => self.skip_checkpoint(a, target),
            Opcode::Checkpoint(site) => self.checkpoint(site, op.operands),
            Opcode::Real(opcode) => self.store_real(opcode, a, b),
            Opcode::Return => {
                let result = self.wide(a);
                self.builder.ins().return_(&[result]);
            }
            other => unreachable!("{other:?} is no effect of finished code"),
        }
    }

    fn call_routine(&mut self, site: u32) -> Value {
        let (function, callee) = self.routine.callee(site);
        let code =
            callee.machine_code.get().copied().flatten().expect("callees are compiled first");
        let arguments =
            [self.state, self.scratch, self.runtime, self.address(callee.instructions.as_ptr())];
        let result = self.call(code.function as *const (), &arguments, Some(I64))[0];
        let half = self.constant(32);
        let failed = self.builder.ins().ushr(result, half);
        self.rarely(failed, |this, _| {
            let failed = this.builder.ins().ireduce(I32, failed);
            let one = this.constant(1);
            let inner = this.builder.ins().isub(failed, one);
            this.store(this.space.failed_site_cell(function), inner);
            // Return directly. The exit block would overwrite the two integers that the callee has
            // reported.
            let result = this.failure(site);
            this.builder.ins().return_(&[result]);
        });
        self.builder.ins().ireduce(I32, result)
    }

    fn call(&mut self, function: *const (), arguments: &[Value], result: Option<Type>) -> &[Value] {
        let types: Vec<_> =
            arguments.iter().map(|&it| self.builder.func.dfg.value_type(it)).collect();
        let signature = signature(self.builder.func.signature.call_conv, &types, result);
        let signature = self.builder.import_signature(signature);
        let function = self.address(function);
        let call = self.builder.ins().call_indirect(signature, function, arguments);
        self.builder.inst_results(call)
    }

    /// Branches to a cold block if `condition` holds. `fill` emits that block and must end it. It
    /// is given the block where the usual path goes on.
    fn rarely(&mut self, condition: Value, fill: impl FnOnce(&mut Self, Block)) {
        let rare = self.cold_block();
        let next = self.builder.create_block();
        self.builder.ins().brif(condition, rare, &[], next, &[]);
        self.builder.seal_block(rare);
        self.builder.switch_to_block(rare);
        fill(self, next);
        self.builder.seal_block(next);
        self.builder.switch_to_block(next);
    }

    fn cold_block(&mut self) -> Block {
        let block = self.builder.create_block();
        self.builder.set_cold_block(block);
        block
    }

    fn fail(&mut self, site: u32, a: Operand, b: Operand) {
        let reported = [self.operand(a), self.operand(b)];
        self.fail_with(site, reported);
    }

    fn fail_with(&mut self, site: u32, [a, b]: [Value; 2]) {
        let arguments = [self.failure(site), a, b];
        self.builder.ins().jump(self.exit, &arguments.map(Into::into));
    }

    /// The bits of `RoutineResult::failure(site)`.
    fn failure(&mut self, site: u32) -> Value {
        self.builder.ins().iconst(I64, i64::from(site + 1) << 32)
    }

    fn target(&self, target: u32) -> Block {
        self.blocks[target as usize].expect("each target has a block")
    }

    fn test(&mut self, test: Comparison, a: Operand, b: Operand) -> Value {
        let condition = match test {
            Comparison::LESS => IntCC::SignedLessThan,
            Comparison::LESS_EQUAL => IntCC::SignedLessThanOrEqual,
            Comparison::EQUAL => IntCC::Equal,
            Comparison::GREATER_EQUAL => IntCC::SignedGreaterThanOrEqual,
            Comparison::GREATER => IntCC::SignedGreaterThan,
            _ => IntCC::NotEqual,
        };
        self.compare(condition, a, b)
    }

    fn compare(&mut self, condition: IntCC, a: Operand, b: Operand) -> Value {
        let (a, b) = (self.operand(a), self.operand(b));
        self.builder.ins().icmp(condition, a, b)
    }

    fn operand(&mut self, Operand { register, offset }: Operand) -> Value {
        let value = match self.registers[register as usize] {
            _ if register == ZERO => return self.constant(offset),
            CraneliftRegister::Once(value) => value.expect("a register is set before it is read"),
            CraneliftRegister::Variable(variable) => self.builder.use_var(variable),
        };
        if offset == 0 {
            return value;
        }
        let offset = self.constant(offset);
        self.builder.ins().iadd(value, offset)
    }

    fn wide(&mut self, operand: Operand) -> Value {
        let value = self.operand(operand);
        self.builder.ins().uextend(I64, value)
    }

    fn constant(&mut self, value: i32) -> Value {
        self.builder.ins().iconst(I32, i64::from(value as u32))
    }

    fn address<T>(&mut self, pointer: *const T) -> Value {
        self.builder.ins().iconst(I64, pointer.expose_provenance() as i64)
    }
}

fn signature(convention: CallConv, parameters: &[Type], result: Option<Type>) -> Signature {
    let mut signature = Signature::new(convention);
    signature.params.extend(parameters.iter().copied().map(AbiParam::new));
    signature.returns.extend(result.map(AbiParam::new));
    signature
}
