//! How much a model may ask for. `docs/guide/language.md` lists these figures.

use timedart_parser::{Diagnostic, Span};

use super::Lowerer;
use super::report::{Lowered, Reported, at};
use crate::{Range, Stopped, codes};

/// The cells of one array or struct.
pub(super) const OBJECT_CELLS: u64 = 1_000_000;

/// The cells of one function's parameters and local variables.
pub(super) const FRAME_CELLS: u64 = 100_000;

/// Arrays and structs inside one another.
pub(super) const TYPE_DEPTH: u32 = 100;

/// Expressions, statements and calls inside one another, through all the functions called.
/// An unoptimised [`Machine`](crate::Machine) takes under 8 KB of stack for each level.
pub(super) const DEPTH: u32 = 1_000;

/// The stack that compiling and evaluating code of that depth is given. Only what is used is mapped.
const STACK_BYTES: usize = 64 << 20;

/// The bytes of a compiled model, whatever the caller allows.
const MODEL_BYTES: u64 = 16 << 30;

/// The bytes that an operation is taken to need until the code that it is part of is finished.
const OPERATION_BYTES: u64 = 160;

/// The charges between two looks at the caller's deadline and interrupt flag.
const POLL: u32 = 256;

/// Something that a whole model has only so much of.
#[derive(Clone, Copy)]
pub(crate) enum Resource {
    Processes,
    Edges,
    Cells,
    Code,
}

impl Resource {
    const ALL: [Resource; 4] =
        [Resource::Processes, Resource::Edges, Resource::Cells, Resource::Code];

    pub(crate) fn limit(self) -> (u64, &'static str) {
        match self {
            Resource::Processes => (100_000, "processes"),
            Resource::Edges => (10_000_000, "edges, with one for each choice of `select` values"),
            Resource::Cells => (5_000_000, "variables, constants, clocks and channels"),
            Resource::Code => {
                (100_000_000, "operations, over all processes, edges and quantifiers")
            }
        }
    }
}

/// What a compilation has used, and may still use.
#[derive(Clone, Copy)]
pub(super) struct Budget {
    spent: [u64; Resource::ALL.len()],
    /// The rounds of loops and calls left for values that must be known.
    pub(super) fuel: u64,
    /// Likewise for calls that are only worth knowing.
    pub(super) folding_fuel: u64,
    /// The operations compiled since the last finished piece of code.
    unfinished: u64,
    charges: u32,
    /// Set once a limit is passed. Nothing more is compiled.
    pub(super) overdrawn: Option<Reported>,
}

impl Budget {
    pub(super) const FULL: Budget = Budget {
        spent: [0; 4],
        fuel: 100_000_000,
        folding_fuel: 20_000_000,
        unfinished: 0,
        charges: 0,
        overdrawn: None,
    };
}

pub(crate) fn with_stack<T>(work: impl FnOnce() -> T) -> T {
    stacker::grow(STACK_BYTES, work)
}

/// How many integers a range holds.
pub(super) fn size(range: Range) -> u64 {
    (i64::from(range.high) - i64::from(range.low) + 1).max(0) as u64
}

pub(crate) fn too_large(span: Span, what: &str, limit: u64, unit: &str) -> Diagnostic {
    let message = format!("{what} has more than {limit} {unit}");
    at(codes::MODEL_TOO_LARGE, span, message, "this passes the limit")
}

impl Lowerer<'_> {
    pub(super) fn spend(&mut self, resource: Resource, amount: u64, span: Span) -> Lowered<()> {
        self.afford(resource, amount, span)?;
        self.budget.spent[resource as usize] += amount;
        Ok(())
    }

    /// Stops the compilation unless this much is left.
    pub(super) fn afford(&mut self, resource: Resource, amount: u64, span: Span) -> Lowered<()> {
        if let Some(reported) = self.budget.overdrawn.or(self.reporter.stopped()) {
            return Err(reported);
        }
        if self.budget.charges.is_multiple_of(POLL) {
            self.poll()?;
            self.afford_bytes(0, span)?;
        }
        self.budget.charges = self.budget.charges.wrapping_add(1);
        let (limit, unit) = resource.limit();
        if self.budget.spent[resource as usize].saturating_add(amount) <= limit {
            return Ok(());
        }
        let refused = self.fail_on_values(too_large(span, "the model", limit, unit));
        self.budget.overdrawn = refused.err();
        refused
    }

    /// Stops the compilation if the caller's time is up.
    pub(super) fn poll(&mut self) -> Lowered<()> {
        self.limits.poll().map_err(|cause| self.stop(cause))
    }

    /// Counts memory that the model keeps.
    pub(super) fn hold(&mut self, bytes: usize, span: Span) -> Lowered<()> {
        self.afford_bytes(bytes, span)?;
        self.model.bytes += bytes;
        Ok(())
    }

    /// Counts a finished piece of code at its true size, in place of the guess for its operations.
    pub(super) fn keep(&mut self, bytes: usize, span: Span) -> Lowered<()> {
        self.budget.unfinished = 0;
        self.hold(bytes, span)
    }

    /// Stops the compilation unless this much more memory is left.
    pub(super) fn afford_bytes(&mut self, bytes: usize, span: Span) -> Lowered<()> {
        let needed = self.model.bytes.saturating_add(bytes) as u64;
        let needed = needed.saturating_add(self.budget.unfinished * OPERATION_BYTES);
        if self.limits.memory.is_some_and(|limit| needed > limit as u64) {
            return Err(self.stop(Stopped::Memory));
        }
        if needed > MODEL_BYTES {
            let refused =
                self.fail_on_values(too_large(span, "the model", MODEL_BYTES >> 30, "GiB"));
            self.budget.overdrawn = refused.err();
            return refused;
        }
        Ok(())
    }

    fn stop(&mut self, cause: Stopped) -> Reported {
        *self.budget.overdrawn.insert(self.reporter.stop(cause))
    }

    /// Compiles something once for each value, and gives up early if the rest cannot fit.
    pub(super) fn repeat(
        &mut self,
        range: Range,
        span: Span,
        mut lower: impl FnMut(&mut Self, i32) -> Lowered<()>,
    ) -> Lowered<()> {
        let count = if self.reporter.is_sketching() { size(range).min(1) } else { size(range) };
        self.spend(Resource::Code, count, span)?;
        for (round, value) in (0..count).zip(range.low..=range.high) {
            let before = self.budget.spent;
            lower(self, value)?;
            // The first round may pay for what the others share, so the second is the measure.
            if round == 1 {
                for resource in Resource::ALL {
                    let cost = self.budget.spent[resource as usize] - before[resource as usize];
                    self.afford(resource, cost.saturating_mul(count - 2), span)?;
                }
            }
        }
        Ok(())
    }

    /// Compiles something this many levels further in.
    pub(super) fn nested<T>(
        &mut self,
        levels: u32,
        span: Span,
        lower: impl FnOnce(&mut Self) -> Lowered<T>,
    ) -> Lowered<T> {
        self.spend(Resource::Code, 1, span)?;
        self.budget.unfinished += 1;
        self.reach(levels, span)?;
        self.body.depth += levels;
        let result = lower(self);
        self.body.depth -= levels;
        result
    }

    /// Notes that evaluation goes this many levels below the present one.
    pub(super) fn reach(&mut self, levels: u32, span: Span) -> Lowered<()> {
        let depth = self.body.depth + levels;
        if depth > DEPTH {
            let unit = "levels of expressions, statements and calls";
            let reported = self.report(too_large(span, "this code", DEPTH.into(), unit));
            self.budget.overdrawn = Some(reported);
            return Err(reported);
        }
        self.body.deepest = self.body.deepest.max(depth);
        Ok(())
    }
}
