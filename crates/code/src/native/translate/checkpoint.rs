//! Translates checkpoints, at which a long evaluation is cancelled or found to be endless.
//!
//! Every loop has one, and nearly every round skips it. An ordinary call there would still slow the
//! loop down, since the loop could not keep its variables in the registers that a callee may
//! change. So the call goes through a trampoline that preserves all registers.

use std::slice;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I32, I64};
use cranelift_codegen::ir::{Function, InstBuilder, Type, Value};
use cranelift_codegen::isa::{CallConv, TargetIsa};
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};
use timedart_network::Word;

use super::{RoutineTranslator, signature};
use crate::address_space::{NEXT_CHECKPOINT, STOP_REASON};
use crate::instruction::Operand;
use crate::runtime::EvaluationServices;

/// The parameters of [`run_checkpoint`], and so those of the trampoline.
const PARAMETERS: [Type; 6] = [I64, I64, I64, I32, I32, I32];

/// Builds a function that saves all registers, calls [`run_checkpoint`] and restores them.
pub(in crate::native) fn checkpoint_trampoline(
    isa: &dyn TargetIsa,
    function: &mut Function,
    context: &mut FunctionBuilderContext,
) {
    function.signature = signature(CallConv::PreserveAll, &PARAMETERS, None);
    let mut builder = FunctionBuilder::new(function, context);
    let entry = builder.create_block();
    builder.append_block_params_for_function_params(entry);
    builder.switch_to_block(entry);
    let arguments = builder.block_params(entry).to_vec();
    let callee =
        builder.ins().iconst(I64, (run_checkpoint as *const ()).expose_provenance() as i64);
    let signature = builder.import_signature(signature(isa.default_call_conv(), &PARAMETERS, None));
    builder.ins().call_indirect(signature, callee, &arguments);
    builder.ins().return_(&[]);
    builder.seal_all_blocks();
    builder.finalize(isa.frontend_config());
}

impl RoutineTranslator<'_> {
    pub(super) fn skip_checkpoint(&mut self, fuel: Operand, target: u32) {
        let fuel = self.operand(fuel);
        let due_at = self.load(NEXT_CHECKPOINT);
        let is_early = self.builder.ins().icmp(IntCC::SignedGreaterThan, fuel, due_at);
        let target = self.target(target);
        let checkpoint = self.cold_block();
        self.builder.ins().brif(is_early, target, &[], checkpoint, &[]);
        self.builder.switch_to_block(checkpoint);
    }

    pub(super) fn checkpoint(&mut self, site: u32, operands: [Operand; 3]) {
        let [fuel, fuel_at_entry, variables] = operands.map(|operand| self.operand(operand));
        let arguments = [self.runtime, self.state, self.scratch, fuel, fuel_at_entry, variables];
        let signature = signature(CallConv::PreserveAll, &PARAMETERS, None);
        let signature = self.builder.import_signature(signature);
        let trampoline = self.builder.ins().iconst(I64, self.trampoline as i64);
        self.builder.ins().call_indirect(signature, trampoline, &arguments);
        // A function that preserves all registers cannot return a value in one.
        let must_stop = self.load(STOP_REASON);
        self.rarely(must_stop, |this, next| {
            this.builder.set_cold_block(next);
            this.fail(site, operands[0], operands[1]);
        });
    }

    fn load(&mut self, cell: u32) -> Value {
        let (address, offset) = self.cell(cell);
        self.builder.ins().load(I32, self.in_scratch, address, offset)
    }
}

/// Lets machine code call [`EvaluationServices::checkpoint`].
///
/// # Safety
///
/// `state` and `scratch` must be the pointers that `MachineCode::call` gave the running code.
#[allow(unsafe_code)]
unsafe extern "C" fn run_checkpoint(
    runtime: &mut EvaluationServices,
    state: *const Word,
    scratch: *mut i32,
    fuel: i32,
    fuel_at_entry: i32,
    variables: i32,
) {
    // SAFETY: `MachineCode::call` has checked that both arrays have at least these lengths. The
    // machine code that it lent them to is suspended until this function returns.
    let (state, scratch) = unsafe {
        (
            slice::from_raw_parts(state, runtime.space.state_words()),
            slice::from_raw_parts_mut(scratch, runtime.space.scratch_cells()),
        )
    };
    runtime.checkpoint(state, scratch, [fuel, fuel_at_entry, variables]);
}
