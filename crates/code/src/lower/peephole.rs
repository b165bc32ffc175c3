//! Peephole optimisations, which remove the copies, dead results and needless jumps that lowering
//! in one pass leaves behind.

use crate::instruction::{Instruction, Opcode, Operand, ZERO};

/// Optimises a routine's code, and replaces its jump labels by the indices of instructions.
pub(super) fn optimise(
    mut instructions: Vec<Instruction>,
    registers: usize,
    labels: usize,
) -> Vec<Instruction> {
    drop_needless_jumps(&mut instructions, labels);
    propagate_copies(&mut instructions, registers);
    drop_overwritten(&mut instructions, registers);
    let uses = drop_unused(&mut instructions, registers);
    // If the only use of a result is a move in the next instruction, compute it into the
    // destination of that move.
    instructions.dedup_by(|next, instruction| {
        let is_moved = next.opcode.is_move() && next.operands[0] == Operand::of(instruction.to);
        let fuses = is_moved
            && instruction.to != ZERO
            && uses[instruction.to as usize] == 1
            && !reads_target(instruction);
        if fuses {
            instruction.to = next.to;
        }
        fuses
    });
    resolve_labels(&mut instructions, labels);
    instructions
}

fn reads_target(instruction: &Instruction) -> bool {
    instruction.operands.iter().any(|operand| operand.register == instruction.to)
}

/// Drops jumps to the next instruction, and then the labels that nothing jumps to.
fn drop_needless_jumps(instructions: &mut Vec<Instruction>, labels: usize) {
    // The code is scanned backwards. A jump goes to the next instruction if no instruction has been
    // kept since its label was passed.
    let mut met_at = vec![None; labels];
    let mut used = vec![false; labels];
    let mut kept = 0;
    instructions.reverse();
    instructions.retain(|instruction| {
        if let Opcode::JumpLabel(label) = instruction.opcode {
            met_at[label as usize] = Some(kept);
            return true;
        }
        if let Some(label) = instruction.opcode.target() {
            if met_at[label as usize] == Some(kept) {
                return false;
            }
            used[label as usize] = true;
        }
        kept += 1;
        true
    });
    instructions.reverse();
    instructions.retain(|instruction| !matches!(instruction.opcode, Opcode::JumpLabel(label) if !used[label as usize]));
}

/// Copy propagation: after `b = a`, reads `a` in place of `b`, up to the next label or the next
/// assignment to either.
fn propagate_copies(instructions: &mut [Instruction], registers: usize) {
    let mut copies: Vec<Option<Operand>> = vec![None; registers];
    let mut assigned_at = vec![0; registers];
    let mut label_at = 0;
    for (instruction, now) in instructions.iter_mut().zip(1..) {
        for operand in &mut instruction.operands {
            let copied_at = assigned_at[operand.register as usize];
            if let Some(source) = copies[operand.register as usize]
                && copied_at > label_at.max(assigned_at[source.register as usize])
            {
                *operand = source.plus(operand.offset);
            }
        }
        if let Opcode::JumpLabel(_) = instruction.opcode {
            label_at = now;
        } else if instruction.to != ZERO {
            let is_copy =
                instruction.opcode.is_move() && instruction.operands[0].register < instruction.to;
            copies[instruction.to as usize] = is_copy.then_some(instruction.operands[0]);
            assigned_at[instruction.to as usize] = now;
        }
    }
}

/// Drops each result that is overwritten before anything can read it.
fn drop_overwritten(instructions: &mut Vec<Instruction>, registers: usize) {
    // The code is scanned backwards, and each stretch between two jumps gets a number.
    // `overwritten_in` gives the stretch in which a register is known to be written before it is
    // next read.
    let mut overwritten_in = vec![0; registers];
    let mut stretch = 1;
    instructions.reverse();
    instructions.retain(|instruction| {
        stretch += u32::from(instruction.opcode.target().is_some());
        if instruction.opcode.is_pure() && overwritten_in[instruction.to as usize] == stretch {
            return false;
        }
        overwritten_in[instruction.to as usize] = stretch;
        for operand in instruction.operands {
            overwritten_in[operand.register as usize] = 0;
        }
        true
    });
    instructions.reverse();
}

/// Dead code elimination. Also counts, for each register, the remaining instructions that read it.
fn drop_unused(instructions: &mut Vec<Instruction>, registers: usize) -> Vec<u32> {
    let mut definitions = vec![Vec::new(); registers];
    let mut pending = Vec::new();
    for instruction in instructions.iter() {
        if instruction.opcode.is_pure() {
            definitions[instruction.to as usize].push(instruction)
        } else {
            pending.push(instruction)
        }
    }
    let mut uses = vec![0; registers];
    while let Some(instruction) = pending.pop() {
        for operand in instruction.operands {
            uses[operand.register as usize] += 1;
            pending.append(&mut definitions[operand.register as usize]);
        }
    }
    instructions
        .retain(|instruction| !instruction.opcode.is_pure() || uses[instruction.to as usize] > 0);
    uses
}

fn resolve_labels(instructions: &mut Vec<Instruction>, labels: usize) {
    let mut positions = vec![0; labels];
    let mut next = 0;
    instructions.retain(|instruction| {
        match instruction.opcode {
            Opcode::JumpLabel(label) => positions[label as usize] = next,
            _ => next += 1,
        }
        !matches!(instruction.opcode, Opcode::JumpLabel(_))
    });
    for label in instructions.iter_mut().filter_map(|instruction| instruction.opcode.target_mut()) {
        *label = positions[*label as usize];
    }
}
