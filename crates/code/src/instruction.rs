//! The instructions of register code, which the interpreter runs and the native backend translates.

use timedart_network::{BinaryOp, Distribution, MathFunction};

/// The number of a register of the running routine. Each register holds either 32-bit integers or
/// doubles, never both.
pub(crate) type Register = u32;

/// The register that is always 0, or 0.0 where a double is expected. An instruction that has no
/// result names it as its destination.
pub(crate) const ZERO: Register = 0;

/// An instruction of the form `to = opcode(a, b, c)`. Operands that it does not use are 0.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Instruction {
    pub(crate) opcode: Opcode,
    pub(crate) to: Register,
    pub(crate) operands: [Operand; 3],
}

/// What an instruction does with its operands `a`, `b` and `c`.
///
/// A *site* is an index into the routine's failure sites. A *target* is the number of a jump label
/// while the routine is being built, and the index of an instruction once it is finished.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Opcode {
    /// Gives `a`.
    Move,
    /// Gives `a op b` in 32 bits. An earlier instruction or the operands' bounds have made sure
    /// that it has a result.
    Binary(BinaryOp),
    /// Gives 1 if the comparison holds between `a` and `b`, and 0 otherwise.
    Compare(Comparison),
    /// Gives element `a` of the routine's table with this index.
    Lookup(u32),
    /// Gives the bits of the state from bit position `a` on, masked by `b`. If it is known which
    /// word of the state holds them, the opcode says so.
    ReadField(Option<u32>),
    /// Sets the bits that `ReadField` would give to `c`.
    WriteField(Option<u32>),
    /// Gives cell `a` of the scratch memory.
    LoadScratch,
    /// Sets cell `a` of the scratch memory to `b`.
    StoreScratch,
    /// Logs that clock `a` is reset to the value `b`.
    ResetClock,
    /// Marks where jumps with this target go. A finished routine has none.
    JumpLabel(u32),
    /// Goes to the target.
    Jump(u32),
    /// Goes to the target if the comparison holds between `a` and `b`.
    Branch(Comparison, u32),
    /// A range check: fails at this site, reporting `a` and `c`, if `a > b` as unsigned numbers.
    CheckRange(u32),
    /// Fails at this site, reporting `a` and `b`, if `a op b` has no result.
    CheckDefined(BinaryOp, u32),
    /// Logs a wrap at this site if `a op b` does not fit in 32 bits.
    CheckWrap(BinaryOp, u32),
    /// Fails at this site, reporting `a` and `b`.
    Fail(u32),
    /// Jumps to the target, over a checkpoint, unless the remaining fuel `a` has fallen so low that
    /// the checkpoint is due.
    SkipCheckpoint(u32),
    /// Passes its operands to [`EvaluationServices::checkpoint`](crate::runtime::EvaluationServices::checkpoint). Fails
    /// at this site, reporting `a`, if the evaluation is cancelled or its loop is endless.
    Checkpoint(u32),
    /// Calls the routine that this site names, and gives its result.
    Call(u32),
    /// Leaves the routine with the result `a`.
    Return,
    /// An instruction that reads or gives a double.
    Real(RealOpcode),
}

/// What an instruction on doubles does. An operand that is a double is a register with no offset.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum RealOpcode {
    /// Gives the double `a`.
    Move,
    /// Gives the double whose low 32 bits are the integer `a`, and whose high 32 bits are `b`.
    FromBits,
    /// Gives the value of the integer `a`.
    FromInteger,
    /// Gives the double `a` as an integer. Fails at this site, reporting the low and the high bits
    /// of `a`, unless it is exactly a 32-bit integer.
    ToInteger(u32),
    /// Gives `a op b`, for an arithmetic operator.
    Binary(BinaryOp),
    /// Gives the integer 1 if `a op b` holds, and 0 otherwise.
    Compare(BinaryOp),
    /// Applies a built-in function to as many of the operands as it takes.
    Math(MathFunction),
    /// Gives a random draw, with the operands as parameters. Fails at this site if they are
    /// invalid.
    Random(Distribution, u32),
    /// Gives the double in word `a` of the state.
    ReadWord,
    /// Sets word `a` of the state to the double `b`.
    WriteWord,
    /// Gives the double in cells `a` and `a + 1` of the scratch memory, with the low bits first.
    LoadScratch,
    /// Sets those cells to the double `b`.
    StoreScratch,
}

/// An input of an instruction: the value of a register plus a constant, wrapping at 32 bits.
///
/// So a constant, which uses [`ZERO`], needs no instruction. Nor does adding the low end of a
/// variable's range to the bits that store it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Operand {
    pub(crate) register: Register,
    pub(crate) offset: i32,
}

/// One of the six comparisons of integers. It has a bit for each of less, equal and greater, which
/// is set if that ordering satisfies it, so that the interpreter needs no branch to evaluate it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Comparison(u8);

impl Opcode {
    /// Whether the instruction has no effect but its result, so that it can be dropped if that is
    /// not used.
    pub(crate) fn is_pure(self) -> bool {
        use Opcode::*;
        match self {
            Move | Binary(_) | Compare(_) | Lookup(_) | ReadField(_) | LoadScratch => true,
            Real(opcode) => opcode.is_pure(),
            _ => false,
        }
    }

    /// Whether the instruction copies its operand `a`, be that an integer or a double.
    pub(crate) fn is_move(self) -> bool {
        matches!(self, Opcode::Move | Opcode::Real(RealOpcode::Move))
    }

    /// Whether the instruction changes the state or resets a clock.
    pub(crate) fn writes(self) -> bool {
        use Opcode::*;
        matches!(self, WriteField(_) | ResetClock | Real(RealOpcode::WriteWord))
    }

    /// Whether control can go on to the next instruction.
    pub(crate) fn falls_through(self) -> bool {
        !matches!(self, Opcode::Jump(_) | Opcode::Fail(_) | Opcode::Return)
    }

    /// The target of the instruction, if it can jump.
    pub(crate) fn target(mut self) -> Option<u32> {
        self.target_mut().copied()
    }

    pub(crate) fn target_mut(&mut self) -> Option<&mut u32> {
        match self {
            Opcode::Jump(target) | Opcode::Branch(_, target) | Opcode::SkipCheckpoint(target) => {
                Some(target)
            }
            _ => None,
        }
    }
}

impl RealOpcode {
    fn is_pure(self) -> bool {
        use RealOpcode::*;
        !matches!(self, ToInteger(_) | Random(..) | WriteWord | StoreScratch)
    }
}

impl Operand {
    pub(crate) const fn constant(value: i32) -> Operand {
        Operand { register: ZERO, offset: value }
    }

    pub(crate) const fn of(register: Register) -> Operand {
        Operand { register, offset: 0 }
    }

    /// The operand's value, if it is a constant.
    pub(crate) fn known(self) -> Option<i32> {
        (self.register == ZERO).then_some(self.offset)
    }

    pub(crate) fn plus(self, amount: i32) -> Operand {
        Operand { offset: self.offset.wrapping_add(amount), ..self }
    }

    pub(crate) fn minus(self, amount: i32) -> Operand {
        self.plus(amount.wrapping_neg())
    }
}

impl Comparison {
    pub(crate) const LESS: Comparison = Comparison(0b001);
    pub(crate) const EQUAL: Comparison = Comparison(0b010);
    pub(crate) const GREATER: Comparison = Comparison(0b100);
    pub(crate) const LESS_EQUAL: Comparison = Comparison(0b011);
    pub(crate) const NOT_EQUAL: Comparison = Comparison(0b101);
    pub(crate) const GREATER_EQUAL: Comparison = Comparison(0b110);

    /// The comparison that an operator makes, if it makes one.
    pub(crate) fn of(op: BinaryOp) -> Option<Comparison> {
        Some(match op {
            BinaryOp::Less => Comparison::LESS,
            BinaryOp::LessEqual => Comparison::LESS_EQUAL,
            BinaryOp::Equal => Comparison::EQUAL,
            BinaryOp::NotEqual => Comparison::NOT_EQUAL,
            BinaryOp::GreaterEqual => Comparison::GREATER_EQUAL,
            BinaryOp::Greater => Comparison::GREATER,
            _ => return None,
        })
    }

    /// The inverse of [`Self::of`].
    pub(crate) fn operator(self) -> BinaryOp {
        match self {
            Comparison::LESS => BinaryOp::Less,
            Comparison::LESS_EQUAL => BinaryOp::LessEqual,
            Comparison::EQUAL => BinaryOp::Equal,
            Comparison::GREATER_EQUAL => BinaryOp::GreaterEqual,
            Comparison::GREATER => BinaryOp::Greater,
            _ => BinaryOp::NotEqual,
        }
    }

    #[inline]
    pub(crate) fn holds(self, left: i32, right: i32) -> bool {
        self.0 >> (left.cmp(&right) as i8 + 1) & 1 != 0
    }

    pub(crate) fn negated(self) -> Comparison {
        Comparison(self.0 ^ 0b111)
    }
}

/// The low and the high 32 bits of a double.
#[inline]
pub(crate) fn split_bits(value: f64) -> [i32; 2] {
    [value.to_bits() as i32, (value.to_bits() >> 32) as i32]
}

/// The inverse of [`split_bits`].
#[inline]
pub(crate) fn join_bits(low: i32, high: i32) -> f64 {
    f64::from_bits(u64::from(high as u32) << 32 | u64::from(low as u32))
}

/// The result of an [`Opcode::Binary`].
#[inline]
pub(crate) fn compute(op: BinaryOp, left: i32, right: i32) -> i32 {
    match op {
        BinaryOp::Add => left.wrapping_add(right),
        BinaryOp::Subtract => left.wrapping_sub(right),
        BinaryOp::Multiply => left.wrapping_mul(right),
        BinaryOp::Divide => left / right,
        BinaryOp::Remainder => left % right,
        BinaryOp::Power => left.wrapping_pow(right as u32),
        BinaryOp::ShiftLeft => left << right,
        BinaryOp::ShiftRight => left >> right,
        BinaryOp::Min => left.min(right),
        BinaryOp::Max => left.max(right),
        BinaryOp::BitAnd => left & right,
        BinaryOp::BitOr => left | right,
        BinaryOp::BitXor => left ^ right,
        _ => unreachable!("{op:?} is lowered to comparisons"),
    }
}

/// Whether `left op right` is defined and does not wrap round.
#[inline]
pub(crate) fn is_exact(op: BinaryOp, left: i32, right: i32) -> bool {
    match op {
        BinaryOp::Add => left.checked_add(right).is_some(),
        BinaryOp::Subtract => left.checked_sub(right).is_some(),
        BinaryOp::Multiply => left.checked_mul(right).is_some(),
        BinaryOp::Divide | BinaryOp::Remainder => right != 0 && (left, right) != (i32::MIN, -1),
        BinaryOp::Power => right >= 0 && left.checked_pow(right as u32).is_some(),
        BinaryOp::ShiftLeft | BinaryOp::ShiftRight => (0..32).contains(&right),
        _ => true,
    }
}
