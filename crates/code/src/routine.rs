//! A unit of register code, and the faults that its sites stand for.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

use timedart_network::{
    Address, BinaryOp, Fault, FaultKind, FunctionId, Range, Word, Wrap, WrapLog,
};
use timedart_parser::Span;

use crate::Abort;
use crate::layout::{Home, Layout, OPERANDS};
use crate::native::Code;
use crate::op::{FUEL, Op};
use crate::tier::Heat;

/// An entry point, or a function that is specialised to what its references can refer to.
#[derive(Debug)]
pub(crate) struct Routine {
    pub(crate) ops: Box<[Op]>,
    pub(crate) sites: Box<[Site]>,
    pub(crate) tables: Box<[Arc<[i32]>]>,
    pub(crate) registers: usize,
    /// The registers that it needs together with those of the calls under way.
    pub(crate) stack: usize,
    /// What it can return.
    pub(crate) result: Range,
    /// Whether it, or anything that it calls, can change the state or reset a clock.
    pub(crate) writes: bool,
    pub(crate) heat: Heat,
    /// Its machine code, or `None` once it is known that it will get none.
    pub(crate) native: OnceLock<Option<Code>>,
}

/// A place in a routine where something can go wrong.
#[derive(Debug)]
pub(crate) struct Site {
    pub(crate) cause: Cause,
    pub(crate) span: Span,
    /// The inlined calls around it, innermost first.
    pub(crate) calls: Arc<[Span]>,
}

/// What a failure at a site means, given its two operands.
#[derive(Debug)]
pub(crate) enum Cause {
    /// A fault that needs no operand.
    Plain(FaultKind),
    /// An index, less the low bound, is outside this range.
    Index(Range),
    /// A result, less the low bound, is outside this range.
    Result(Range),
    /// A value, less the low bound, does not fit at an address.
    Store,
    /// This operator has no result.
    Arithmetic(BinaryOp),
    /// This operator wraps, which is no failure. The flag is raised once that is reported.
    Wrap(BinaryOp, AtomicBool),
    /// A call has failed.
    Call(FunctionId, Arc<Routine>),
    /// The evaluator was cancelled.
    Cancelled,
}

/// How a routine ended: a value in the low half, or one more than a site in the high half.
#[derive(Clone, Copy, Debug)]
#[repr(transparent)]
pub(crate) struct Outcome(u64);

/// The state that a routine runs on. One that writes needs it exclusively.
pub(crate) enum State<'s> {
    Shared(&'s [Word]),
    Exclusive(&'s mut [Word]),
}

impl Routine {
    /// The routines that it calls, once for each call.
    pub(crate) fn callees(&self) -> impl Iterator<Item = &Routine> {
        self.sites.iter().filter_map(|site| match &site.cause {
            Cause::Call(_, callee) => Some(&**callee),
            _ => None,
        })
    }

    /// The function and routine that a site calls.
    #[inline]
    pub(crate) fn callee(&self, site: u32) -> (FunctionId, &Routine) {
        match &self.sites[site as usize].cause {
            Cause::Call(function, callee) => (*function, callee),
            other => unreachable!("a call has the site {other:?}"),
        }
    }

    /// What its failure at a site amounts to, by the traces left in the scratch memory.
    pub(crate) fn explain(&self, site: u32, layout: &Layout, scratch: &[i32]) -> Abort {
        let Site { cause, span, calls } = &self.sites[site as usize];
        let [a, b] = OPERANDS.map(|cell| scratch[cell as usize]);
        let out_of_range = |range: Range, target| FaultKind::OutOfRange {
            value: a.wrapping_add(range.low),
            range,
            target,
        };
        let kind = match *cause {
            Cause::Plain(kind) => kind,
            Cause::Index(range) => FaultKind::Index { value: a.wrapping_add(range.low), range },
            Cause::Result(range) => out_of_range(range, None),
            Cause::Store => match layout.describe(b as u32) {
                cell if cell.home == Home::Clock => FaultKind::NegativeClock(a),
                cell if cell.home == Home::Frame => out_of_range(cell.allowed, None),
                cell => out_of_range(cell.allowed, Some(Address(b as u32))),
            },
            Cause::Arithmetic(op) => FaultKind::Arithmetic(op, a, b),
            Cause::Call(function, ref callee) => {
                let inner = scratch[layout.failure(function) as usize] as u32;
                let mut abort = callee.explain(inner, layout, scratch);
                if let Abort::Fault(fault) = &mut abort {
                    fault.calls.push(*span);
                    fault.calls.extend_from_slice(calls);
                }
                return abort;
            }
            Cause::Cancelled => return Abort::Cancelled,
            Cause::Wrap(..) => unreachable!("wrapping is no failure"),
        };
        Abort::Fault(Box::new(Fault { kind, span: *span, calls: calls.to_vec(), process: None }))
    }
}

impl Cause {
    pub(crate) const ENDLESS: Cause = Cause::Plain(FaultKind::Endless(FUEL as u64));
}

impl Site {
    /// Reports that the operator at this site has wrapped. Machine code calls this too.
    pub(crate) extern "C" fn wrapped(&self, log: &WrapLog, left: i32, right: i32) {
        if let Cause::Wrap(op, reported) = &self.cause
            && !reported.load(Relaxed)
        {
            log.record(Wrap { span: self.span, op: *op, left, right });
            reported.store(true, Relaxed);
        }
    }
}

impl Outcome {
    #[inline]
    pub(crate) fn success(value: i32) -> Outcome {
        Outcome(u64::from(value as u32))
    }

    pub(crate) fn failure(site: u32) -> Outcome {
        Outcome(u64::from(site + 1) << 32)
    }

    /// The value, or the site of the failure.
    #[inline]
    pub(crate) fn result(self) -> Result<i32, u32> {
        match (self.0 >> 32) as u32 {
            0 => Ok(self.0 as i32),
            site => Err(site - 1),
        }
    }
}

impl State<'_> {
    #[inline]
    pub(crate) fn words(&self) -> &[Word] {
        match self {
            State::Shared(words) => words,
            State::Exclusive(words) => words,
        }
    }
}
