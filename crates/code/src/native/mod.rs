//! Compiles register code to machine code, with Cranelift.
//! `docs/internals/code.md` gives what that gains.

mod executable;
mod family;
mod translate;

use cranelift_codegen::Context;
use cranelift_codegen::ir::Function;
use cranelift_codegen::isa::{OwnedTargetIsa, TargetIsa};
use cranelift_codegen::settings::{self, Configurable};
use cranelift_frontend::FunctionBuilderContext;

use self::executable::ExecutableMemory;
use self::family::{RoutineFamilies, RoutineFamily, VaryingInstructionParts};
use crate::address_space::AddressSpace;
use crate::machine_code::{MachineCode, RoutineFunction};
use crate::routine::Routine;

/// A routine with more instructions stays interpreted, since compiling it would block its thread
/// for seconds.
const MAX_INSTRUCTIONS: usize = 30_000;

/// Owns the compiler, which is set up when it is first needed, and all the machine code that it has
/// made.
#[derive(Default)]
pub(crate) struct NativeBackend {
    compiler: Option<Box<CraneliftCompiler>>,
    memory: ExecutableMemory,
    families: RoutineFamilies,
    /// The address of the [trampoline](translate::checkpoint_trampoline) that checkpoints call.
    trampoline: usize,
    /// Set once the host has turned out not to allow machine code.
    refused: bool,
}

/// Cranelift, set up for this processor, with the buffers that it reuses.
struct CraneliftCompiler {
    isa: OwnedTargetIsa,
    context: Context,
    builder: FunctionBuilderContext,
}

impl NativeBackend {
    /// Compiles a routine, unless it is too large, a callee has no machine code, or the host
    /// refuses.
    pub(crate) fn compile(
        &mut self,
        routine: &Routine,
        space: &AddressSpace,
    ) -> Option<MachineCode> {
        let is_native = |callee: &Routine| matches!(callee.machine_code.get(), Some(Some(_)));
        if self.refused
            || routine.instructions.len() > MAX_INSTRUCTIONS
            || !routine.callees().all(is_native)
        {
            return None;
        }
        if self.compiler.is_none() {
            self.refused = self.start().is_none();
        }
        let compiler = self.compiler.as_mut()?;
        let mut compile = |varying: &[VaryingInstructionParts]| {
            let code = compiler.compile(|isa, function, builder| {
                let translation = translate::ProgramWideTranslationData {
                    isa,
                    space,
                    trampoline: self.trampoline,
                };
                translate::routine(routine, varying, &translation, function, builder);
            })?;
            let start = self.memory.add(code).inspect_err(|_| self.refused = true).ok()?;
            // SAFETY: `start` is the first instruction of a function that was compiled with this
            // signature and the host's C convention, in memory that stays executable and unchanged.
            #[allow(unsafe_code)]
            Some(unsafe { std::mem::transmute::<*const u8, RoutineFunction>(start) })
        };
        let function = match self.families.join(routine) {
            Some(RoutineFamily { shared: Some(shared), .. }) => *shared,
            Some(family) => *family.shared.insert(compile(&family.varying)?),
            None => compile(&[])?,
        };
        Some(MachineCode {
            function,
            instructions: routine.instructions.as_ptr().expose_provenance(),
            state_words: space.state_words() as u32,
            scratch_cells: space.scratch_cells() as u32,
            writes: routine.writes,
        })
    }

    /// Sets up the compiler and the trampoline, unless the host does not allow machine code.
    fn start(&mut self) -> Option<()> {
        let mut compiler = Box::new(CraneliftCompiler::new()?);
        let trampoline = compiler.compile(translate::checkpoint_trampoline)?;
        self.trampoline = self.memory.add(trampoline).ok()?.expose_provenance();
        self.compiler = Some(compiler);
        Some(())
    }
}

impl CraneliftCompiler {
    fn new() -> Option<CraneliftCompiler> {
        let mut flags = settings::builder();
        for (name, value) in [
            ("opt_level", "speed"),
            ("enable_verifier", "false"),
            ("unwind_info", "false"),
            // A large frame must touch each of its pages, or it could skip the stack's guard page.
            // Windows also grows a stack only through that page.
            ("enable_probestack", "true"),
            ("probestack_strategy", "inline"),
        ] {
            flags.set(name, value).ok()?;
        }
        let isa = cranelift_native::builder().ok()?.finish(settings::Flags::new(flags)).ok()?;
        Some(CraneliftCompiler {
            isa,
            context: Context::new(),
            builder: FunctionBuilderContext::new(),
        })
    }

    fn compile(
        &mut self,
        build: impl FnOnce(&dyn TargetIsa, &mut Function, &mut FunctionBuilderContext),
    ) -> Option<&[u8]> {
        let CraneliftCompiler { isa, context, builder } = self;
        context.clear();
        build(&**isa, &mut context.func, builder);
        let compiled = context.compile(&**isa, &mut Default::default());
        debug_assert!(compiled.is_ok(), "{:?}", compiled.as_ref().err());
        // All addresses are absolute constants in the code, so it needs no relocation and runs
        // wherever it is put.
        Some(compiled.ok().filter(|compiled| compiled.buffer.relocs().is_empty())?.code_buffer())
    }
}
