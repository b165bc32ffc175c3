//! Calls functions, and runs the statements of their bodies.

use timedart_parser::Span;

use super::{Machine, MachineResult, STACK};
use crate::{Argument, Fault, FaultKind, Function, Statement};

impl Machine<'_> {
    #[inline(never)]
    pub(super) fn call(
        &mut self,
        function: &Function,
        arguments: &[Argument],
        span: Span,
    ) -> MachineResult<i32> {
        self.burn(1, span)?;
        let (caller, callee) = (self.frame, self.stack.len());
        self.stack.extend_from_slice(&function.frame);
        let result = self.pass(arguments, STACK | callee as u32, span).and_then(|()| {
            self.frame = callee;
            self.body(function).map_err(|mut fault| {
                fault.calls.push(span);
                fault
            })
        });
        self.frame = caller;
        self.stack.truncate(callee);
        self.real_stack.truncate(callee);
        result
    }

    /// Runs a function that has a result, and stays in its frame, so that an explanation can read
    /// its locals. Gives the result, and the expression of the `return` that made it.
    pub(crate) fn call_and_stay(
        &mut self,
        function: crate::FunctionId,
        arguments: &[Argument],
        span: Span,
    ) -> Option<(i32, Span)> {
        let (function, callee) = (&self.network.functions[function.index()], self.stack.len());
        self.refuel();
        self.stack.extend_from_slice(&function.frame);
        self.pass(arguments, STACK | callee as u32, span).ok()?;
        self.frame = callee;
        Some((self.body(function).ok()?, self.last_return?))
    }

    /// Evaluates arguments in the caller's frame, into the cells from `next` on.
    #[inline]
    fn pass(&mut self, arguments: &[Argument], mut next: u32, span: Span) -> MachineResult<()> {
        for argument in arguments {
            let value = match argument {
                Argument::Value(expr) => self.value(expr)?,
                Argument::Real(real) => {
                    let value = self.real(real)?;
                    self.store_real(next, value);
                    next += 1;
                    continue;
                }
                Argument::Reference(place) => self.pointer(place)? as i32,
                Argument::Copy(cells, place) => {
                    let from = self.pointer(place)?;
                    self.copy(*cells, next, from, span)?;
                    next += cells;
                    continue;
                }
            };
            self.store(next, value, span)?;
            next += 1;
        }
        Ok(())
    }

    #[inline]
    fn body(&mut self, function: &Function) -> MachineResult<i32> {
        match self.block(&function.body, function)? {
            Some(value) => Ok(value),
            None if function.result.is_some() => {
                Err(Fault::new(FaultKind::NoReturn, function.span))
            }
            None => Ok(0),
        }
    }

    /// Runs statements, and gives the result if one of them returns.
    fn block(
        &mut self,
        statements: &[Statement],
        function: &Function,
    ) -> MachineResult<Option<i32>> {
        macro_rules! run {
            ($statements:expr) => {
                if let Some(result) = self.block($statements, function)? {
                    return Ok(Some(result));
                }
            };
        }
        for statement in statements {
            match statement {
                Statement::Expr(expr) => _ = self.compound(expr)?,
                Statement::If(test, then, otherwise) => {
                    let branch = if self.value(test)? != 0 { then } else { otherwise };
                    if !branch.is_empty() {
                        run!(branch);
                    }
                }
                Statement::While(test, body, span) => {
                    let entered = self.rounds();
                    while self.value(test)? != 0 {
                        self.start_round(entered, *span)?;
                        run!(body);
                    }
                }
                Statement::DoWhile(body, test, span) => {
                    let entered = self.rounds();
                    loop {
                        self.start_round(entered, *span)?;
                        run!(body);
                        if self.value(test)? == 0 {
                            break;
                        }
                    }
                }
                Statement::ForEach(cell, range, body, span) => {
                    for instance in range.low..=range.high {
                        self.burn(1, *span)?;
                        self.stack[self.frame + *cell as usize].value = instance;
                        run!(body);
                    }
                }
                Statement::Clear(cells) => {
                    let cells = cells.start as usize..cells.end as usize;
                    let reals = self.real_stack.iter_mut().skip(self.frame + cells.start);
                    reals.take(cells.len()).for_each(|real| *real = 0.0);
                    self.stack[self.frame..][cells.clone()].copy_from_slice(&function.frame[cells]);
                }
                Statement::Return(None, _) => return Ok(Some(0)),
                Statement::Return(Some(expr), span) => {
                    let value = self.value(expr)?;
                    self.last_return = Some(*span);
                    return match function.result {
                        Some(range) if !range.contains(value) => Err(Fault::new(
                            FaultKind::OutOfRange { value, range, target: None },
                            *span,
                        )),
                        _ => Ok(Some(value)),
                    };
                }
                Statement::Assert(test, span) => {
                    if self.value(test)? == 0 {
                        return Err(Fault::new(FaultKind::Assertion, *span));
                    }
                }
            }
        }
        Ok(None)
    }
}
