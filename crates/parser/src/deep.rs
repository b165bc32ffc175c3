//! Keeps recursion over deep text and deep trees from overflowing the caller's stack.

use std::mem;

use crate::ast::{Expr, ExprKind, Statement, StatementKind};

/// Runs `parse` with the stack that [`NESTING`](crate::limits::NESTING) brackets take in an
/// unoptimised build. The pages are only reserved, so shallow text pays next to nothing.
pub(crate) fn with_room_to_parse<T>(parse: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(32 << 20, 48 << 20, parse)
}

fn with_room_for_a_level<T>(step: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(64 << 10, 2 << 20, step)
}

impl Clone for Expr {
    fn clone(&self) -> Self {
        Expr { kind: with_room_for_a_level(|| self.kind.clone()), span: self.span }
    }
}

impl Drop for Expr {
    fn drop(&mut self) {
        with_room_for_a_level(|| drop(mem::replace(&mut self.kind, ExprKind::Error)));
    }
}

impl Clone for Statement {
    fn clone(&self) -> Self {
        Statement { kind: with_room_for_a_level(|| self.kind.clone()), span: self.span }
    }
}

impl Drop for Statement {
    fn drop(&mut self) {
        with_room_for_a_level(|| drop(mem::replace(&mut self.kind, StatementKind::Return(None))));
    }
}
