//! What a caller needs to know of a function.

use std::collections::HashSet;
use std::sync::Arc;

use timedart_parser::ast::{self, Name, Passing};
use timedart_parser::{Diagnostic, Span};

use super::ty::{Qualified, Type};
use crate::FunctionId;
use crate::lower::report::Reported;

/// Something that no engine can run. It is held back until a process or query is known to run it.
#[derive(Clone, Debug)]
pub(crate) enum Refusal {
    Here(Diagnostic),
    /// Whatever this function holds.
    Within(Arc<Signature>),
    /// A function's body has an error.
    Broken(Reported),
}

/// What code does outside its own frame.
#[derive(Clone, Debug, Default)]
pub(crate) struct Effects {
    /// Its first mention of a variable, clock or channel.
    pub(crate) touches: Option<Span>,
    /// Its first assignment to a variable or clock.
    pub(crate) writes: Option<Span>,
    /// Whether the code draws a random number, or reads a constant that was drawn.
    pub(crate) draws: bool,
    /// The frame cells of the reference parameters that it assigns through.
    pub(crate) written_references: HashSet<u32>,
    pub(crate) refusals: Vec<Refusal>,
}

/// What a caller needs to know of a function.
#[derive(Clone, Debug)]
pub(crate) struct Signature {
    pub(crate) id: FunctionId,
    pub(crate) parameters: Vec<Parameter>,
    pub(crate) result: Qualified,
    pub(crate) effects: Effects,
    /// The levels that evaluating its body takes.
    pub(crate) depth: u32,
    /// If it can end without its result, a copy that may, for calls that do not use one.
    pub(crate) for_effect: Option<Arc<Signature>>,
}

#[derive(Clone, Debug)]
pub(crate) struct Parameter {
    pub(crate) name: Name,
    pub(crate) ty: Qualified,
    pub(crate) passing: Passing,
    /// Its first cell in the frame.
    pub(crate) cell: u32,
}

impl Signature {
    /// Whether it can be run before there is a state.
    pub(crate) fn is_closed(&self) -> bool {
        self.effects.touches.is_none() && !self.effects.draws && self.effects.refusals.is_empty()
    }
}

/// How a parameter is passed. A channel cannot be copied, so it is passed by reference unasked.
pub(crate) fn passing(parameter: &ast::Parameter, ty: &Type) -> Passing {
    if ty.layout().channels { Passing::Reference } else { parameter.passing }
}
