//! The trees and sorts of expressions.

use timedart_network::{Argument, BinaryOp, Expr, Field, Function, Place, Quantifier, Range};
use timedart_parser::Span;

use super::access::AccessKind;
use super::place::{CallFrame, ResolvedPlace};
use super::{TermBuilder, TermId, TermKind, TermOperator, TypedTerm};
use crate::reduce::symmetry::sorts::{AsymmetryCause, NumericUse};

impl TermBuilder<'_> {
    pub(super) fn value(&mut self, expr: &Expr) -> Option<TypedTerm> {
        self.nested(|it| it.evaluate(expr))
    }

    /// An expression whose value is used as a number.
    pub(super) fn number(&mut self, expr: &Expr, cause: NumericUse) -> Option<TermId> {
        let value = self.value(expr)?;
        self.terms.sorts.count_with(value.sort, cause);
        Some(value.node)
    }

    /// An expression that is tested, which compares it with 0.
    pub(super) fn truth(&mut self, expr: &Expr) -> Option<TermId> {
        let value = self.value(expr)?;
        let zero = self.node(TermKind::Constant(0, value.sort), []);
        Some(self.syntax("truth", [value.node, zero]))
    }

    /// An expression whose value is not used. Some of those commute with their like.
    pub(super) fn effect(&mut self, expr: &Expr) -> Option<TermId> {
        let touch = match expr {
            Expr::Postfix(step, ..) => AccessKind::Step(step.signum()),
            Expr::Assign(op, parts, _) => match (op, &parts.1) {
                (None, &Expr::Constant(value)) => AccessKind::Set(value),
                (Some(BinaryOp::Add), &Expr::Constant(step)) => AccessKind::Step(step.signum()),
                (Some(BinaryOp::Subtract), &Expr::Constant(step)) => {
                    AccessKind::Step(-step.signum())
                }
                (Some(BinaryOp::Add | BinaryOp::Subtract), _) => AccessKind::Sum,
                _ => AccessKind::Write,
            },
            _ => return Some(self.value(expr)?.node),
        };
        Some(self.assignment(expr, touch)?.node)
    }

    fn constant(&mut self, value: i32) -> TypedTerm {
        let sort = self.terms.sorts.fresh();
        TypedTerm { node: self.node(TermKind::Constant(value, sort), []), sort }
    }

    fn evaluate(&mut self, expr: &Expr) -> Option<TypedTerm> {
        let node = match expr {
            Expr::Constant(value) => return Some(self.constant(*value)),
            Expr::Variable(field) => return Some(self.variable(*field)),
            Expr::Local(cell) => {
                return Some(
                    self.touch(
                        &ResolvedPlace::local(self.frames.len() - 1, *cell),
                        AccessKind::Read,
                    ),
                );
            }
            Expr::Load(place) => return self.load(place),
            Expr::Conditional(parts) => return self.conditional(parts),
            Expr::Sequence(parts) => return self.sequence(parts),
            Expr::Assign(..) | Expr::Postfix(..) => {
                return self.assignment(expr, AccessKind::Write);
            }
            Expr::Call(function, arguments, span) => {
                return self.call(&self.network.functions[function.index()], arguments, *span);
            }
            Expr::Binary(op, operands, span) => {
                let node = self.binary(*op, operands, *span)?;
                let sort = self.terms.sorts.number(Some((*span, AsymmetryCause::Arithmetic)));
                return Some(TypedTerm { node: self.placed(node, *span), sort });
            }
            Expr::At(_, field, location) => {
                let at = self.variable(*field);
                self.terms.sorts.count_with(at.sort, None);
                self.node(TermKind::Ordered(TermOperator::Number((*location).into())), [at.node])
            }
            Expr::Not(operand) => {
                let operand = self.truth(operand)?;
                self.syntax("!", [operand])
            }
            Expr::And(operands) => {
                self.commutative(TermOperator::Syntax("&&"), operands, Self::truth)?
            }
            Expr::Or(operands) => {
                self.commutative(TermOperator::Syntax("||"), operands, Self::truth)?
            }
            Expr::Copy(cells, places, span) => {
                let node = self.cell_by_cell(*cells, places, AccessKind::Write)?;
                self.placed(node, *span)
            }
            Expr::Same(cells, places) => self.cell_by_cell(*cells, places, AccessKind::Read)?,
            Expr::Real(op) => self.real_op(op)?,
            Expr::Quantified(quantifier, cell, range, body, span) => {
                self.quantified(*quantifier, *cell, *range, body, *span)?
            }
        };
        Some(TypedTerm { node, sort: self.terms.sorts.number(None) })
    }

    fn variable(&mut self, field: Field) -> TypedTerm {
        match self.summary.address(field) {
            Some(address) => self.touch(&ResolvedPlace::global(address), AccessKind::Read),
            None => self.constant(field.range().low),
        }
    }

    fn binary(&mut self, op: BinaryOp, operands: &[Expr; 2], span: Span) -> Option<TermId> {
        use BinaryOp::*;
        let cause = Some((span, AsymmetryCause::Arithmetic));
        match op {
            Equal | NotEqual => {
                let sort = self.terms.sorts.fresh();
                self.commutative(TermOperator::Binary(op), operands, |it, operand| {
                    let value = it.value(operand)?;
                    it.terms.sorts.unify(sort, value.sort);
                    Some(value.node)
                })
            }
            // An unrolled `sum` is a chain of these.
            Add | Multiply | Min | Max | BitAnd | BitOr | BitXor => {
                let (mut pending, mut chain) = (vec![&operands[1], &operands[0]], Vec::new());
                while let Some(operand) = pending.pop() {
                    match operand {
                        Expr::Binary(inner, both, _) if *inner == op => {
                            pending.extend([&both[1], &both[0]])
                        }
                        _ => chain.push(operand),
                    }
                }
                self.commutative(TermOperator::Binary(op), chain, |it, operand| {
                    it.number(operand, cause)
                })
            }
            _ => {
                let both = [self.number(&operands[0], cause)?, self.number(&operands[1], cause)?];
                Some(self.node(TermKind::Ordered(TermOperator::Binary(op)), both))
            }
        }
    }

    fn conditional(&mut self, [test, then, otherwise]: &[Expr; 3]) -> Option<TypedTerm> {
        let (test, then, otherwise) =
            (self.truth(test)?, self.value(then)?, self.value(otherwise)?);
        self.terms.sorts.unify(then.sort, otherwise.sort);
        Some(TypedTerm { node: self.syntax("?:", [test, then.node, otherwise.node]), ..then })
    }

    fn sequence(&mut self, parts: &[Expr]) -> Option<TypedTerm> {
        let Some((last, first)) = parts.split_last() else { return Some(self.constant(0)) };
        let (first, last) = (self.updates(first)?, self.value(last)?);
        Some(TypedTerm { node: self.syntax(",", [first, last.node]), ..last })
    }

    fn assignment(&mut self, expr: &Expr, touch: AccessKind) -> Option<TypedTerm> {
        let (tag, pointer, value, span) = match expr {
            Expr::Assign(op, parts, span) => {
                (TermOperator::Assign(*op), self.pointer(&parts.0)?, self.value(&parts.1)?, *span)
            }
            Expr::Postfix(step, place, span) => {
                (TermOperator::Syntax("postfix"), self.pointer(place)?, self.constant(*step), *span)
            }
            _ => return None,
        };
        let target = self.touch(&pointer, touch);
        self.terms.sorts.unify(target.sort, value.sort);
        if tag != TermOperator::Assign(None) {
            self.terms.sorts.count_with(target.sort, Some((span, AsymmetryCause::Arithmetic)));
        }
        let node = self.node(TermKind::Ordered(tag), [target.node, value.node]);
        Some(TypedTerm { node: self.placed(node, span), ..target })
    }

    fn cell_by_cell(
        &mut self,
        cells: u32,
        [to, from]: &[Place; 2],
        touch: AccessKind,
    ) -> Option<TermId> {
        let (to, from) = (self.pointer(to)?, self.pointer(from)?);
        self.pair_up(cells, &to, &from, touch)
    }

    /// Copies or compares whole arrays or structs, whose cells a permutation may reorder.
    fn pair_up(
        &mut self,
        cells: u32,
        to: &ResolvedPlace,
        from: &ResolvedPlace,
        touch: AccessKind,
    ) -> Option<TermId> {
        let mut pairs = Vec::new();
        for cell in 0..cells {
            pairs.push(self.nested(|it| {
                let (to, from) =
                    (it.cell(&to.plus(cell), touch), it.cell(&from.plus(cell), AccessKind::Read));
                it.terms.sorts.unify(to.sort, from.sort);
                Some(it.syntax("pair", [to.node, from.node]))
            })?);
        }
        let name = if touch == AccessKind::Read { "same" } else { "copy" };
        let pairs = self.node(TermKind::Unordered(TermOperator::Syntax(name)), pairs);
        let paths = [to, from].map(|pointer| self.syntax("path", pointer.path.clone()));
        Some(self.syntax(name, [paths[0], paths[1], pairs]))
    }

    /// Builds the body of a loop or quantifier with its variable in scope.
    pub(super) fn binding<T>(
        &mut self,
        cell: u32,
        range: Range,
        body: impl FnOnce(&mut Self, TypedTerm) -> Option<T>,
    ) -> Option<(TermId, T)> {
        let nesting = self.frames.iter().map(|frame| frame.binders.len() as u32).sum();
        let counter = TypedTerm {
            node: self.node(TermKind::Ordered(TermOperator::Binder(nesting)), []),
            sort: self.terms.sorts.fresh(),
        };
        self.frames.last_mut()?.binders.push((cell, counter));
        let built = body(self, counter)?;
        self.frames.last_mut()?.binders.pop();
        Some((self.node(TermKind::Range(range, counter.sort), []), built))
    }

    fn quantified(
        &mut self,
        quantifier: Quantifier,
        cell: u32,
        range: Range,
        body: &Expr,
        span: Span,
    ) -> Option<TermId> {
        let (range, body) = self.binding(cell, range, |it, counter| {
            let before = it.mark();
            let body = match quantifier {
                Quantifier::Sum => it.number(body, Some((span, AsymmetryCause::Arithmetic)))?,
                Quantifier::Forall | Quantifier::Exists => it.truth(body)?,
            };
            // Where an instance can fail, the order decides whether it is reached.
            if !it.is_harmless_since(before) {
                it.terms.sorts.count_with(counter.sort, Some((span, AsymmetryCause::OrderedLoop)));
            }
            Some(body)
        })?;
        let node =
            self.node(TermKind::Ordered(TermOperator::Quantified(quantifier)), [range, body]);
        Some(self.placed(node, span))
    }

    fn call(
        &mut self,
        function: &Function,
        arguments: &[Argument],
        span: Span,
    ) -> Option<TypedTerm> {
        /// An argument, read in the caller's frame.
        enum PassedArgument {
            Value(TypedTerm),
            Copy(u32, ResolvedPlace),
            Reference(ResolvedPlace),
        }
        let passed = arguments.iter().map(|argument| {
            Some(match argument {
                Argument::Value(expr) => PassedArgument::Value(self.value(expr)?),
                Argument::Real(real) => {
                    let node = self.real(real, span)?;
                    PassedArgument::Value(TypedTerm { node, sort: self.terms.sorts.number(None) })
                }
                Argument::Copy(cells, place) => PassedArgument::Copy(*cells, self.pointer(place)?),
                Argument::Reference(place) => PassedArgument::Reference(self.pointer(place)?),
            })
        });
        let passed = passed.collect::<Option<Vec<_>>>()?;
        let (before, depth, sort) = (self.mark(), self.frames.len(), self.terms.sorts.fresh());
        self.frames.push(CallFrame::of(&function.frame, sort));
        let mut parts = Vec::new();
        for argument in passed {
            let cell = self.frames[depth].parameters;
            let parameter = ResolvedPlace::local(depth, cell);
            self.frames[depth].parameters +=
                if let PassedArgument::Copy(cells, _) = argument { cells } else { 1 };
            parts.push(match argument {
                PassedArgument::Value(value) => {
                    let parameter = self.touch(&parameter, AccessKind::Write);
                    self.terms.sorts.unify(parameter.sort, value.sort);
                    self.syntax("pass", [parameter.node, value.node])
                }
                PassedArgument::Copy(cells, from) => {
                    self.pair_up(cells, &parameter, &from, AccessKind::Write)?
                }
                PassedArgument::Reference(pointer) => {
                    let path = self.syntax("path", pointer.path.clone());
                    self.frames[depth].references.insert(cell, pointer);
                    path
                }
            });
        }
        parts.extend(function.result.map(|range| self.node(TermKind::Range(range, sort), [])));
        let body = self.block(&function.body)?;
        parts.push(self.placed(body, function.span));
        self.frames.pop();
        self.forget_frame_since(before);
        let node = self.syntax("call", parts);
        Some(TypedTerm { node: self.placed(node, span), sort })
    }
}
