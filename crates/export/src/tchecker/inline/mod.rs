//! Turns the code of a label into TChecker's terms and statements, with all calls inlined.
//!
//! This is symbolic execution. Each cell of a function's frame holds the term of its current value,
//! so constants propagate and a function's own variables mostly vanish. Where paths join, a cell
//! that differs becomes a conditional term. Only assignments to the state become statements.
//!
//! A run-time error of the model has to be one in TChecker too. TChecker checks the ranges of its
//! own variables. Every other check goes through [`Inliner::require`], and a term is only ever
//! evaluated after the checks that were made before it was built.

mod condition;
mod expression;
mod paths;
mod place;
mod statement;

pub(super) use paths::{Checks, Inliner, Translation};
