//! Lets routines that differ only in their constants share machine code. Such routines are a
//! *family*.
//!
//! A `select`, or a template with many instances, makes hundreds of them. If each had machine code
//! of its own, the same code would be compiled hundreds of times, and the processor would
//! mispredict every indirect call to it.

use std::collections::HashMap;
use std::sync::Arc;

use crate::instruction::{Instruction, Opcode, Register};
use crate::machine_code::RoutineFunction;
use crate::routine::Routine;

/// Routines that differ only in their constants form a family. Its first members, up to this many,
/// get machine code of their own with their constants built in, which is faster. Later ones share
/// one copy.
const SPECIALISED: u32 = 16;

/// All routines that have been compiled, grouped into families.
#[derive(Default)]
pub(super) struct RoutineFamilies(HashMap<RoutinePattern, RoutineFamily>);

/// A routine without the constants in its operands, and without the words of the state that it
/// accesses. Routines with the same pattern can share machine code.
#[derive(PartialEq, Eq, Hash)]
struct RoutinePattern {
    instructions: Vec<(Opcode, Register, [Register; 3])>,
    /// The addresses of the routine's lookup tables and of the routines that it calls. They stay
    /// valid as long as the program does.
    addresses: Vec<usize>,
}

/// The routines that have the same instructions apart from their constants, such as one guard in
/// each instance of a template.
pub(super) struct RoutineFamily {
    members: u32,
    /// The instructions of the family's first routine, which the others are compared with.
    first: Box<[Instruction]>,
    /// For each instruction, the parts in which the members so far differ.
    pub(super) varying: Vec<VaryingInstructionParts>,
    /// Machine code that works for all members so far. It reads the varying constants from the
    /// instructions of the routine that it is called for.
    pub(super) shared: Option<RoutineFunction>,
}

/// The parts of an instruction that differ within a family.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct VaryingInstructionParts {
    pub(super) offsets: [bool; 3],
    pub(super) word: bool,
}

impl RoutineFamilies {
    /// Adds a routine to its family. Gives the family if it is now large enough to share machine
    /// code.
    pub(super) fn join(&mut self, routine: &Routine) -> Option<&mut RoutineFamily> {
        let family = self.0.entry(RoutinePattern::of(routine)?).or_insert_with(|| RoutineFamily {
            members: 0,
            first: routine.instructions.clone(),
            varying: vec![VaryingInstructionParts::default(); routine.instructions.len()],
            shared: None,
        });
        for ((first, instruction), known) in
            family.first.iter().zip(&routine.instructions).zip(&mut family.varying)
        {
            let varying = VaryingInstructionParts {
                offsets: [0, 1, 2]
                    .map(|at| known.offsets[at] || instruction.operands[at] != first.operands[at]),
                word: known.word || instruction.opcode != first.opcode,
            };
            if varying != *known {
                (*known, family.shared) = (varying, None);
            }
        }
        family.members += 1;
        (family.members > SPECIALISED).then_some(family)
    }
}

impl RoutinePattern {
    /// The pattern by which a routine can share machine code with others. One that checks for
    /// integer wrap-around has none, because its machine code holds the addresses of its own
    /// failure sites.
    fn of(routine: &Routine) -> Option<RoutinePattern> {
        let instructions = routine.instructions.iter().map(|instruction| {
            let registers = instruction.operands.map(|operand| operand.register);
            (!matches!(instruction.opcode, Opcode::CheckWrap(..))).then_some((
                in_any_word(instruction.opcode),
                instruction.to,
                registers,
            ))
        });
        let tables = routine.tables.iter().map(|table| Arc::as_ptr(table).addr());
        let callees = routine.callees().map(|callee| std::ptr::from_ref(callee).addr());
        Some(RoutinePattern {
            instructions: instructions.collect::<Option<_>>()?,
            addresses: tables.chain(callees).collect(),
        })
    }
}

/// The same instruction, without the knowledge of which word of the state it accesses.
pub(super) fn in_any_word(opcode: Opcode) -> Opcode {
    match opcode {
        Opcode::ReadField(_) => Opcode::ReadField(None),
        Opcode::WriteField(_) => Opcode::WriteField(None),
        other => other,
    }
}
