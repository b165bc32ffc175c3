//! The piece of code being compiled: what it may do, and what it has been seen to do.

use std::mem;

use timedart_parser::{Diagnostic, Span};

use super::Lowerer;
use super::budget::{FRAME_CELLS, Resource, too_large};
use super::report::{Lowered, at};
use super::types::signature::{Effects, Refusal};
use super::types::ty::{Qualified, Type};
use super::types::value::Owner;
use crate::{Local, codes};

/// Where code stands, which decides what it may do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Context {
    /// An initialiser, size or argument: evaluated now.
    Constant,
    /// A variable, clock or channel, picked by constant indices.
    Address,
    Guard,
    Invariant,
    Channel,
    /// A symbolic query.
    Query,
    /// A statistical query.
    Statistical,
    /// The exponential rate of a location.
    Rate,
    /// The probability weight of a branch.
    Weight,
    Update,
    Function,
}

impl Context {
    /// How a message names it.
    pub(super) fn noun(self) -> &'static str {
        match self {
            Context::Constant | Context::Address => "a constant expression",
            Context::Guard => "a guard",
            Context::Invariant => "an invariant",
            Context::Channel => "a synchronisation",
            Context::Query | Context::Statistical => "a query",
            Context::Rate => "an exponential rate",
            Context::Weight => "a probability weight",
            Context::Update => "an update",
            Context::Function => "a function",
        }
    }

    /// Whether only an engine with real-valued clocks runs it, so that a clock constraint is a
    /// boolean like any other.
    pub(super) fn is_statistical(self) -> bool {
        matches!(self, Context::Statistical | Context::Rate | Context::Weight)
    }

    pub(super) fn may_assign(self) -> bool {
        matches!(self, Context::Update | Context::Function)
    }
}

pub(super) struct Body {
    pub(super) context: Context,
    pub(super) frame: Vec<Local>,
    /// How many scopes were open when it began. Their locals are in another frame.
    pub(super) outer_scopes: usize,
    pub(super) effects: Effects,
    pub(super) depth: u32,
    pub(super) deepest: u32,
    /// Whether constants show that the present code never runs.
    pub(super) dead: bool,
    /// Whether the present code decides an `if`, a loop or a `?:`, and so bounds no clock.
    pub(super) in_test: bool,
    /// How many copies of the present code the unrolled quantifiers around it make.
    pub(super) copies: u64,
    /// Set where the present code needs the value of a quantifier's variable.
    pub(super) wants_unrolling: bool,
}

impl Body {
    pub(super) fn new(context: Context) -> Body {
        Body {
            context,
            frame: Vec::new(),
            outer_scopes: 0,
            effects: Effects::default(),
            depth: 0,
            deepest: 0,
            dead: false,
            in_test: false,
            copies: 1,
            wants_unrolling: false,
        }
    }
}

impl Lowerer<'_> {
    /// Compiles a body of its own.
    pub(super) fn within<T>(
        &mut self,
        context: Context,
        lower: impl FnOnce(&mut Self) -> T,
    ) -> (T, Body) {
        let outer_scopes = self.environment.scopes.len();
        let inner = Body { outer_scopes, depth: self.body.depth, ..Body::new(context) };
        let outer = mem::replace(&mut self.body, inner);
        let result = lower(self);
        let inner = mem::replace(&mut self.body, outer);
        self.body.wants_unrolling |= inner.wants_unrolling;
        (result, inner)
    }

    /// Compiles code that runs in the network's own frame, and hands back what it refuses.
    pub(super) fn tentative_label<T>(
        &mut self,
        context: Context,
        lower: impl FnOnce(&mut Self) -> T,
    ) -> (T, Vec<Refusal>) {
        let (result, body) = self.within(context, lower);
        self.share_frame(&body.frame);
        (result, body.effects.refusals)
    }

    /// Makes room in the network's frame for a label's temporaries. Labels run one at a time, so
    /// they all use the same cells.
    pub(super) fn share_frame(&mut self, frame: &[Local]) {
        let shared = &mut self.model.network.frame;
        shared.extend_from_slice(frame.get(shared.len()..).unwrap_or_default());
    }

    /// Compiles a label or query that may run.
    pub(super) fn label<T>(&mut self, context: Context, lower: impl FnOnce(&mut Self) -> T) -> T {
        let (result, refusals) = self.tentative_label(context, lower);
        _ = self.uphold(&refusals);
        result
    }

    /// Compiles code that is only checked if it is `dead`.
    pub(super) fn branch<T>(&mut self, dead: bool, lower: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.body.dead;
        self.body.dead |= dead;
        let result = lower(self);
        self.body.dead = outer;
        result
    }

    /// Notes something that no engine can run. The caller carries on with a stand-in that never folds.
    pub(super) fn refuse(&mut self, diagnostic: Diagnostic) {
        if !self.body.dead {
            self.body.effects.refusals.push(Refusal::Here(diagnostic));
        }
    }

    /// Reports the refusals of code that runs.
    pub(super) fn uphold(&mut self, refusals: &[Refusal]) -> Lowered<()> {
        let mut pending: Vec<_> = refusals.iter().collect();
        let mut outcome = Ok(());
        while let Some(refusal) = pending.pop() {
            match refusal {
                Refusal::Here(diagnostic) => outcome = self.fail(diagnostic.clone()),
                Refusal::Within(function) => match self.reporter.first_call(function.id) {
                    Ok(()) => pending.extend(&function.effects.refusals),
                    reported => outcome = reported,
                },
                Refusal::Broken(reported) => outcome = Err(*reported),
            }
        }
        outcome
    }

    /// Notes an assignment that `span` makes or causes. `cause` is where, if that is elsewhere.
    pub(super) fn write(&mut self, owner: Owner, span: Span, cause: Option<Span>) -> Lowered<()> {
        match owner {
            Owner::Frame => {}
            Owner::Reference(cell) => _ = self.body.effects.written_references.insert(cell),
            Owner::State if self.body.context.may_assign() => {
                self.body.effects.writes.get_or_insert(cause.unwrap_or(span));
            }
            Owner::State => {
                let mut diagnostic = self.side_effect(span);
                if let Some(cause) = cause {
                    diagnostic = diagnostic.label(cause, "through this assignment");
                }
                return self.fail(diagnostic);
            }
        }
        Ok(())
    }

    pub(super) fn side_effect(&self, span: Span) -> Diagnostic {
        let message = format!("{} cannot change anything", self.body.context.noun());
        at(codes::SIDE_EFFECT, span, message, "this changes a variable")
    }

    /// Insists that the frame has room for this many more cells.
    pub(super) fn check_frame(&mut self, cells: u32, span: Span) -> Lowered<()> {
        if self.body.frame.len() as u64 + u64::from(cells) > FRAME_CELLS {
            return self.fail_on_values(too_large(span, "this code", FRAME_CELLS, "local values"));
        }
        Ok(())
    }

    /// Appends cells to the frame, and gives the first.
    pub(super) fn extend_frame(
        &mut self,
        cells: impl ExactSizeIterator<Item = Local>,
        span: Span,
    ) -> Lowered<u32> {
        let first = self.body.frame.len();
        self.check_frame(cells.len() as u32, span)?;
        let kept = self.body.context == Context::Function;
        self.spend(if kept { Resource::Cells } else { Resource::Code }, cells.len() as u64, span)?;
        self.body.frame.extend(cells);
        Ok(first as u32)
    }

    /// Makes room in the frame for an integer of any range, or for a reference.
    pub(super) fn temporary(&mut self, span: Span) -> Lowered<u32> {
        self.temporary_for(&Type::INT, span)
    }

    /// Makes room in the frame for a value of this type, whose integers may have any range.
    pub(super) fn temporary_for(&mut self, ty: &Type, span: Span) -> Lowered<u32> {
        self.check_frame(ty.cells(), span)?;
        let kind = |local: Local| if local.is_real { Local::REAL } else { Local::INTEGER };
        let cells: Vec<_> = Qualified::from(ty.clone()).locals().into_iter().map(kind).collect();
        if self.body.context != Context::Function {
            // All labels share one frame, so each of its cells must be an integer for all of them
            // or a double for all. Cells of the wrong kind are skipped.
            let shared = &self.model.network.frame;
            let fits = |at| shared.iter().skip(at).zip(&cells).all(|(a, b)| a.is_real == b.is_real);
            while !fits(self.body.frame.len()) {
                self.body.frame.push(shared[self.body.frame.len()]);
            }
        }
        self.extend_frame(cells.into_iter(), span)
    }
}
