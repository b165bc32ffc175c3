//! A routine of register code, and how its failures are turned into run-time errors.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

use timedart_network::{Address, BinaryOp, Fault, FaultKind, FunctionId, Interval, Range, Wrap};
use timedart_parser::Span;

use crate::abort::{Abort, ActiveCall, Cancellation};
use crate::address_space::{AddressSpace, CellKind, FAILURE_OPERANDS, STOP_REASON};
use crate::instruction::{Instruction, join_bits};
use crate::machine_code::MachineCode;
use crate::runtime::{EvaluationServices, LoopCheckpointDecision, rounds_taken};

/// The register code of an entry point, or of a function that is too large to inline.
///
/// A function gets one routine for each set of variables that its reference parameters can refer
/// to.
#[derive(Debug)]
pub(crate) struct Routine {
    pub(crate) instructions: Box<[Instruction]>,
    pub(crate) sites: Box<[FailureSite]>,
    /// The constant tables that the routine's `Lookup` instructions index.
    pub(crate) tables: Box<[Arc<[i32]>]>,
    /// How many registers the routine uses itself.
    pub(crate) registers: usize,
    /// How many registers the routine needs together with its deepest chain of calls.
    pub(crate) registers_with_callees: usize,
    /// Bounds on the value that the routine returns.
    pub(crate) result: Interval,
    /// Whether the routine, or any routine that it calls, can change the state or reset a clock.
    pub(crate) writes: bool,
    /// How many instructions have been interpreted in the routine. Threads may overwrite each
    /// other's counts, which only delays compiling.
    pub(crate) interpreted_steps: AtomicU64,
    /// The value of `interpreted_steps` at which compiling the routine is next considered.
    pub(crate) compile_threshold: AtomicU64,
    /// Its machine code, or `None` once it is known that it will get none.
    pub(crate) machine_code: OnceLock<Option<MachineCode>>,
}

/// A point in a routine where it can fail. Running code reports only the index of the site and two
/// integers, `a` and `b`. All else that an error message needs is kept here.
#[derive(Debug)]
pub(crate) struct FailureSite {
    pub(crate) cause: FailureCause,
    pub(crate) span: Span,
    /// The inlined calls that the site is inside, innermost first.
    pub(crate) calls: Arc<[ActiveCall]>,
}

/// What a failure at a site means, and how to read its two integers `a` and `b`.
#[derive(Debug)]
pub(crate) enum FailureCause {
    /// A run-time error whose description needs neither integer.
    Fixed(FaultKind),
    /// An array index is outside this range. `a` is the index minus the range's low end.
    Index(Range),
    /// A function's result is outside this range. `a` is the result minus the range's low end.
    Result(Range),
    /// A value does not fit in the cell at address `b`. `a` is the value minus the cell's low end.
    Store,
    /// `a op b` has no result, as in a division by zero.
    Arithmetic(BinaryOp),
    /// `a op b` wraps round at 32 bits. This is only logged, and the routine goes on.
    Wrap { op: BinaryOp, is_logged: AtomicBool },
    /// A double is not a 32-bit integer. `a` and `b` are its low and high bits.
    Conversion,
    /// The routine that is called here has failed.
    Call(FunctionId, Arc<Routine>),
    /// A checkpoint has stopped the evaluation. `a` is the fuel that was left.
    Checkpoint,
}

impl Routine {
    /// The routines that it calls, once for each call.
    pub(crate) fn callees(&self) -> impl Iterator<Item = &Routine> {
        self.sites.iter().filter_map(|site| match &site.cause {
            FailureCause::Call(_, callee) => Some(&**callee),
            _ => None,
        })
    }

    /// The function that is called at a site, and its routine.
    #[inline]
    pub(crate) fn callee(&self, site: u32) -> (FunctionId, &Routine) {
        match &self.sites[site as usize].cause {
            FailureCause::Call(function, callee) => (*function, callee),
            other => unreachable!("a call has the site {other:?}"),
        }
    }

    /// Describes the routine's failure at a site, from the values that the failure left in the
    /// scratch memory.
    pub(crate) fn explain(&self, site: u32, space: &AddressSpace, scratch: &[i32]) -> Abort {
        let FailureSite { cause, span, calls } = &self.sites[site as usize];
        let span = *span;
        let [a, b] = FAILURE_OPERANDS.map(|cell| scratch[cell as usize]);
        let fault =
            |kind| Abort::Fault(Box::new(Fault { kind, span, calls: Vec::new(), process: None }));
        let out_of_range = |range: Range, target| {
            fault(FaultKind::OutOfRange { value: a.wrapping_add(range.low), range, target })
        };
        let abort = match *cause {
            FailureCause::Fixed(kind) => fault(kind),
            FailureCause::Index(range) => {
                fault(FaultKind::Index { value: a.wrapping_add(range.low), range })
            }
            FailureCause::Result(range) => out_of_range(range, None),
            FailureCause::Store => {
                let cell = space.describe(b as u32);
                match cell.kind {
                    CellKind::Clock => fault(FaultKind::NegativeClock(a)),
                    CellKind::Local => out_of_range(cell.storable.into(), None),
                    _ => out_of_range(cell.storable.into(), Some(Address(b as u32))),
                }
            }
            FailureCause::Arithmetic(op) => fault(FaultKind::Arithmetic(op, a, b)),
            FailureCause::Conversion => fault(FaultKind::of_conversion(join_bits(a, b).into())),
            FailureCause::Call(function, ref callee) => {
                let inner = scratch[space.failed_site_cell(function) as usize] as u32;
                callee.explain(inner, space, scratch).during(&[ActiveCall { function, span }])
            }
            FailureCause::Checkpoint
                if scratch[STOP_REASON as usize]
                    == LoopCheckpointDecision::RepeatingLoop as i32 =>
            {
                fault(FaultKind::RepeatingLoop)
            }
            FailureCause::Checkpoint => {
                let rounds = rounds_taken(a);
                Abort::Cancelled(Box::new(Cancellation { span, calls: Vec::new(), rounds }))
            }
            FailureCause::Wrap { .. } => unreachable!("wrapping is no failure"),
        };
        abort.during(calls)
    }
}

impl FailureSite {
    /// Logs that the operator at this site has wrapped round. Machine code calls this too.
    pub(crate) extern "C" fn log_wrap(&self, runtime: &EvaluationServices, left: i32, right: i32) {
        if let FailureCause::Wrap { op, is_logged } = &self.cause
            && !is_logged.load(Relaxed)
        {
            runtime.wraps.record(Wrap { span: self.span, op: *op, left, right });
            is_logged.store(true, Relaxed);
        }
    }
}
