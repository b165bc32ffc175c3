//! Calls, and the statements of functions.

use std::ops::Range;

use timedart_network::{Argument, Expr, Function, Interval, Statement};

use super::expression::halves;
use super::paths::{ControlFlowFacts, Inliner, Output, Pointer};
use super::place::NO_DOUBLES;
use crate::tchecker::limits::{TranslationResult, refuse};
use crate::tchecker::term::{Temporary, Term};
use crate::tchecker::update::UpdateStatement;

/// In an update, a loop is unrolled for at most this many rounds, and while its test is constant.
const UNROLLED_IN_UPDATES: u32 = 64;

/// In a guard a loop has to be unrolled to its end, which must come within this many rounds.
const UNROLLED_IN_TERMS: u32 = 100_000;

/// The most rounds of a loop in a guard that are unrolled while its test depends on the state. Each
/// such round nests the term more deeply.
const CONDITIONAL_ROUNDS: u32 = 256;

/// A `while` or a `do` loop.
#[derive(Clone, Copy)]
struct Loop<'f> {
    function: &'f Function,
    test: &'f Expr,
    body: &'f [Statement],
}

/// A cell of the stack whose value a `while` statement carries from one round to the next.
struct LoopCarriedCell {
    cell: usize,
    temporary: Temporary,
}

impl Inliner<'_> {
    pub(super) fn call(
        &mut self,
        function: &Function,
        arguments: &[Argument],
    ) -> TranslationResult<Term> {
        self.spend(function.frame.len() as u64 / 8)?;
        let result = function.result.map_or(Interval::just(0), Interval::from);
        let callee = self.push_frame(&function.frame, result);
        let mut next = callee.start;
        for argument in arguments {
            let parameter = Pointer::at(self.stack_slot(next));
            match argument {
                Argument::Value(expr) => {
                    let value = self.value(expr)?;
                    self.store(&parameter, &value)?;
                }
                Argument::Reference(place) => {
                    let pointer = self.pointer(place)?;
                    let pointer = self.stable_pointer(pointer)?;
                    self.references.insert(next, pointer);
                }
                Argument::Copy(cells, place) => {
                    let from = self.pointer(place)?;
                    self.copy(*cells, parameter, from)?;
                }
                Argument::Real(_) => return refuse(self.span, NO_DOUBLES),
            }
            next += if let Argument::Copy(cells, _) = argument { *cells as usize } else { 1 };
        }
        let caller = std::mem::replace(&mut self.frame, callee);
        self.block(&function.body, function)?;
        if function.result.is_some() {
            self.require(self.path.cells[callee.returned].clone())?;
        }
        let result = self.path.cells[callee.result].clone();
        self.frame = caller;
        self.pop_frame(callee);
        Ok(result)
    }

    fn block(&mut self, statements: &[Statement], function: &Function) -> TranslationResult<()> {
        self.in_order(0..statements.len() as u64, &|this, at| {
            this.statement(&statements[at as usize], function)
        })
    }

    /// Executes steps one after the other, until one of them returns.
    fn in_order(
        &mut self,
        steps: Range<u64>,
        step: &dyn Fn(&mut Self, u64) -> TranslationResult<()>,
    ) -> TranslationResult<()> {
        match halves(&steps) {
            _ if steps.is_empty() || self.path.has_failed => Ok(()),
            None => self.spend(1).and_then(|()| step(self, steps.start)),
            Some([first, second]) => {
                self.in_order(first, step)?;
                let rest = |this: &mut Self| this.in_order(second.clone(), step).map(|()| 0.into());
                self.unless_returned(&rest).map(drop)
            }
        }
    }

    /// The value of some code where the function has not yet returned, and 0 where it has.
    fn unless_returned(
        &mut self,
        code: &dyn Fn(&mut Self) -> TranslationResult<Term>,
    ) -> TranslationResult<Term> {
        let cell = self.frame.returned;
        self.branch(self.path.cells[cell].clone(), &mut |this, has_returned| {
            this.path.cells[cell] = has_returned.into();
            if has_returned { Ok(0.into()) } else { code(this) }
        })
    }

    fn statement(&mut self, statement: &Statement, function: &Function) -> TranslationResult<()> {
        let outer = self.span;
        match statement {
            Statement::Expr(expr) => self.effect(expr)?,
            Statement::If(test, then, otherwise) => {
                let test = self.value(test)?;
                self.branch(test, &mut |this, holds| {
                    this.block(if holds { then } else { otherwise }, function).map(|()| 0.into())
                })?;
            }
            Statement::While(test, body, span) => {
                self.span = *span;
                let enters = self.value(test)?;
                self.repeat(Loop { function, test, body }, enters, 0)?;
            }
            Statement::DoWhile(body, test, span) => {
                self.span = *span;
                self.repeat(Loop { function, test, body }, true.into(), 0)?;
            }
            Statement::ForEach(cell, range, body, span) => {
                self.span = *span;
                let range = Interval::from(*range);
                self.in_order(0..range.count(), &|this, at| {
                    this.with_counter(*cell, range, at, |this| this.block(body, function))
                })?;
            }
            Statement::Clear(cells) => {
                for cell in cells.start as usize..cells.end as usize {
                    self.path.cells[self.frame.start + cell] = function.frame[cell].value.into();
                }
            }
            Statement::Return(value, _) => {
                if let Some(value) = value {
                    let value = self.value(value)?;
                    if function.result.is_some() {
                        self.store(&Pointer::at(self.stack_slot(self.frame.result)), &value)?;
                    }
                }
                self.path.cells[self.frame.returned] = true.into();
            }
            Statement::Assert(test, _) => {
                let test = self.value(test)?;
                self.require(test)?;
            }
        }
        self.span = outer;
        Ok(())
    }

    /// Executes a loop's body and then its test, and tells whether another round follows.
    fn round(&mut self, code: Loop) -> TranslationResult<Term> {
        self.path.cells[self.frame.returned] = false.into();
        self.block(code.body, code.function)?;
        self.unless_returned(&|this| Ok(this.value(code.test)?.truth()))
    }

    /// Executes the rounds of a loop, the first of them where `continues` holds. `nested` counts
    /// the earlier rounds that depended on the state.
    fn repeat(&mut self, code: Loop, mut continues: Term, nested: u32) -> TranslationResult<()> {
        let most = match self.output {
            Output::Term => UNROLLED_IN_TERMS,
            Output::Update => UNROLLED_IN_UPDATES,
        };
        for _ in 0..most {
            match continues.truth().constant() {
                Some(1) if !self.path.has_failed => continues = self.round(code)?,
                _ => break,
            }
        }
        let continues = continues.truth();
        if continues.is(0) || self.path.has_failed {
            return Ok(());
        }
        if self.output == Output::Update {
            return self.emit_loop(code, continues);
        }
        if continues.is(1) || nested == CONDITIONAL_ROUNDS {
            let reason = "TChecker's guards and invariants have no loops, and this one may run for too many rounds to unroll";
            return refuse(self.span, reason);
        }
        let rest = self.branch(continues, &mut |this, holds| {
            if holds {
                let continues = this.round(code)?;
                this.repeat(code, continues, nested + 1)?;
            }
            Ok(0.into())
        });
        rest.map(drop)
    }

    /// Writes the remaining rounds of a loop as a `while` statement.
    ///
    /// The cells that a round changes must live in temporaries. They are found by executing a round
    /// on trial, and again with each newly found cell unknown, until there are no more.
    fn emit_loop(&mut self, code: Loop, enters: Term) -> TranslationResult<()> {
        let flag = self.new_temporary();
        self.emit_assignment(Term::temporary(flag, Interval::TRUTHS), enters)?;
        let mut carried = Vec::<LoopCarriedCell>::new();
        self.loops += 1;
        let body = loop {
            let temporaries = self.temporaries;
            let (ControlFlowFacts { cells, commands, .. }, ()) = self.side_path(|this| {
                let continues = this.round(code)?;
                this.carry_over(&carried, flag, continues)
            })?;
            // Every round starts with `returned` false, so only a `return` changes that cell.
            let is_changed = |&cell: &usize| {
                let is_unreturned = cell == self.frame.returned && cells[cell].is(0);
                !cells[cell].is_same(&self.path.cells[cell]) && !is_unreturned
            };
            let is_new = |cell: &usize| carried.iter().all(|known| known.cell != *cell);
            let changed: Vec<_> = (0..cells.len()).filter(is_changed).filter(is_new).collect();
            if changed.is_empty() {
                break commands;
            }
            self.temporaries = temporaries;
            for cell in changed {
                let temporary = self.new_temporary();
                let variable = Term::temporary(temporary, self.ranges[cell]);
                let before = std::mem::replace(&mut self.path.cells[cell], variable.clone());
                self.emit_assignment(variable, before)?;
                carried.push(LoopCarriedCell { cell, temporary });
            }
        };
        self.loops -= 1;
        self.path
            .commands
            .push(UpdateStatement::While { test: Term::temporary(flag, Interval::TRUTHS), body });
        Ok(())
    }

    /// Ends a round by assigning the loop's flag and its carried cells, all as if at once.
    fn carry_over(
        &mut self,
        carried: &[LoopCarriedCell],
        flag: Temporary,
        continues: Term,
    ) -> TranslationResult<()> {
        self.emit_assignment(Term::temporary(flag, Interval::TRUTHS), continues)?;
        let mut values = Vec::new();
        for (position, LoopCarriedCell { cell, .. }) in carried.iter().enumerate() {
            let value = self.path.cells[*cell].clone();
            let is_overwritten = carried[..position].iter().any(|it| value.reads(it.temporary));
            values.push(if is_overwritten { self.copied(value)? } else { value });
        }
        carried.iter().zip(values).try_for_each(|(LoopCarriedCell { temporary, .. }, value)| {
            self.emit_assignment(Term::temporary(*temporary, Interval::ALL), value)
        })
    }
}
