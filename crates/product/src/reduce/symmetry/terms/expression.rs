//! Builds the trees of expressions, and infers the types of their values.

use timedart_network::{Argument, BinaryOp, Expr, Field, Function, Place, Quantifier, Range};
use timedart_parser::Span;

use super::access::AccessKind;
use super::place::{CallFrame, PlaceWithIndexTerms};
use super::{SyntaxConstruct, TermBuilder, TermId, TermKind, TermOperator, TypedTerm};
use crate::reduce::symmetry::types::{AsymmetryCause, NumericUseOfId};

impl TermBuilder<'_> {
    pub(super) fn value(&mut self, expr: &Expr) -> Option<TypedTerm> {
        self.nested(|it| it.evaluate(expr))
    }

    /// The tree of an expression whose value is used as a number, which makes its type numeric.
    pub(super) fn number(&mut self, expr: &Expr, cause: NumericUseOfId) -> Option<TermId> {
        let value = self.value(expr)?;
        self.terms.types.mark_numeric(value.ty, cause);
        Some(value.node)
    }

    /// The tree of an expression that is used as a condition. That compares it with 0, so if it is
    /// an id, the id 0 is singled out.
    pub(super) fn truth(&mut self, expr: &Expr) -> Option<TermId> {
        let value = self.value(expr)?;
        let zero = self.node(TermKind::Constant(0, value.ty), []);
        Some(self.syntax(SyntaxConstruct::Truth, [value.node, zero]))
    }

    /// The tree of an expression whose value is discarded. An increment or the assignment of a
    /// constant then commutes with others of its kind.
    pub(super) fn effect(&mut self, expr: &Expr) -> Option<TermId> {
        let kind = match expr {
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
        Some(self.assignment(expr, kind)?.node)
    }

    fn constant(&mut self, value: i32) -> TypedTerm {
        let ty = self.terms.types.fresh();
        TypedTerm { node: self.node(TermKind::Constant(value, ty), []), ty }
    }

    fn evaluate(&mut self, expr: &Expr) -> Option<TypedTerm> {
        let node = match expr {
            Expr::Constant(value) => return Some(self.constant(*value)),
            Expr::Variable(field) => return Some(self.variable(*field)),
            Expr::Local(cell) => {
                return Some(self.access(
                    &PlaceWithIndexTerms::local(self.frames.len() - 1, *cell),
                    AccessKind::Read,
                ));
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
                let ty = self.terms.types.number(Some((*span, AsymmetryCause::Arithmetic)));
                return Some(TypedTerm { node: self.with_span(node, *span), ty });
            }
            Expr::At(_, field, location) => {
                let at = self.variable(*field);
                self.terms.types.mark_numeric(at.ty, None);
                self.node(TermKind::Ordered(TermOperator::Number((*location).into())), [at.node])
            }
            Expr::Not(operand) => {
                let operand = self.truth(operand)?;
                self.syntax(SyntaxConstruct::Not, [operand])
            }
            Expr::And(operands) => {
                self.commutative(TermOperator::Syntax(SyntaxConstruct::And), operands, Self::truth)?
            }
            Expr::Or(operands) => {
                self.commutative(TermOperator::Syntax(SyntaxConstruct::Or), operands, Self::truth)?
            }
            Expr::Copy(cells, places, span) => {
                let node = self.cell_by_cell(*cells, places, AccessKind::Write)?;
                self.with_span(node, *span)
            }
            Expr::Same(cells, places) => self.cell_by_cell(*cells, places, AccessKind::Read)?,
            Expr::Real(op) => self.real_op(op)?,
            Expr::Quantified(quantifier, cell, range, body, span) => {
                self.quantified(*quantifier, *cell, *range, body, *span)?
            }
        };
        Some(TypedTerm { node, ty: self.terms.types.number(None) })
    }

    fn variable(&mut self, field: Field) -> TypedTerm {
        match self.summary.address(field) {
            Some(address) => self.access(&PlaceWithIndexTerms::global(address), AccessKind::Read),
            None => self.constant(field.range().low),
        }
    }

    fn binary(&mut self, op: BinaryOp, operands: &[Expr; 2], span: Span) -> Option<TermId> {
        use BinaryOp::*;
        let cause = Some((span, AsymmetryCause::Arithmetic));
        match op {
            Equal | NotEqual => {
                let ty = self.terms.types.fresh();
                self.commutative(TermOperator::Binary(op), operands, |it, operand| {
                    let value = it.value(operand)?;
                    it.terms.types.unify(ty, value.ty);
                    Some(value.node)
                })
            }
            // The following operators are associative and commutative. A whole chain of one of them
            // becomes one node with unordered operands, so that an unrolled `sum` over ids equals
            // its permutations.
            Add | Multiply | Min | Max | BitAnd | BitOr | BitXor => {
                let mut pending = vec![&operands[1], &operands[0]];
                let mut chain = Vec::new();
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
        let test = self.truth(test)?;
        let then = self.value(then)?;
        let otherwise = self.value(otherwise)?;
        self.terms.types.unify(then.ty, otherwise.ty);
        Some(TypedTerm {
            node: self.syntax(SyntaxConstruct::Conditional, [test, then.node, otherwise.node]),
            ..then
        })
    }

    fn sequence(&mut self, parts: &[Expr]) -> Option<TypedTerm> {
        let Some((last, first)) = parts.split_last() else { return Some(self.constant(0)) };
        let first = self.updates(first)?;
        let last = self.value(last)?;
        Some(TypedTerm { node: self.syntax(SyntaxConstruct::Comma, [first, last.node]), ..last })
    }

    fn assignment(&mut self, expr: &Expr, kind: AccessKind) -> Option<TypedTerm> {
        let (operator, pointer, value, span) = match expr {
            Expr::Assign(op, parts, span) => {
                (TermOperator::Assign(*op), self.pointer(&parts.0)?, self.value(&parts.1)?, *span)
            }
            Expr::Postfix(step, place, span) => (
                TermOperator::Syntax(SyntaxConstruct::Postfix),
                self.pointer(place)?,
                self.constant(*step),
                *span,
            ),
            _ => return None,
        };
        let is_compound = operator != TermOperator::Assign(None);
        let kind = if is_compound && kind == AccessKind::Write { AccessKind::Update } else { kind };
        let target = self.access(&pointer, kind);
        self.terms.types.unify(target.ty, value.ty);
        if is_compound {
            self.terms.types.mark_numeric(target.ty, Some((span, AsymmetryCause::Arithmetic)));
        }
        let node = self.node(TermKind::Ordered(operator), [target.node, value.node]);
        Some(TypedTerm { node: self.with_span(node, span), ..target })
    }

    fn cell_by_cell(
        &mut self,
        cells: u32,
        [to, from]: &[Place; 2],
        kind: AccessKind,
    ) -> Option<TermId> {
        let to = self.pointer(to)?;
        let from = self.pointer(from)?;
        self.pair_up(cells, &to, &from, kind)
    }

    /// The tree of a copy or comparison of arrays or structs. It is an unordered set of pairs of
    /// cells, because a permutation may reorder the elements.
    fn pair_up(
        &mut self,
        cells: u32,
        to: &PlaceWithIndexTerms,
        from: &PlaceWithIndexTerms,
        kind: AccessKind,
    ) -> Option<TermId> {
        let (name, pair) = match kind {
            AccessKind::Read => (SyntaxConstruct::Same, SyntaxConstruct::SameCell),
            _ => (SyntaxConstruct::Copy, SyntaxConstruct::CopyCell),
        };
        let mut pairs = Vec::new();
        for cell in 0..cells {
            pairs.push(self.nested(|it| {
                let to = it.cell(&to.plus(cell), kind);
                let from = it.cell(&from.plus(cell), AccessKind::Read);
                it.terms.types.unify(to.ty, from.ty);
                Some(it.syntax(pair, [to.node, from.node]))
            })?);
        }

        let pairs = self.node(TermKind::Unordered(TermOperator::Syntax(name)), pairs);
        let paths =
            [to, from].map(|pointer| self.syntax(SyntaxConstruct::Path, pointer.path.clone()));
        Some(self.syntax(name, [paths[0], paths[1], pairs]))
    }

    /// Builds the syntax tree of a loop's or quantifier's body with its counter in scope. Returns
    /// the tree of the counter's range, and what the closure `body` returns.
    pub(super) fn binding<T>(
        &mut self,
        cell: u32,
        range: Range,
        body: impl FnOnce(&mut Self, TypedTerm) -> Option<T>,
    ) -> Option<(TermId, T)> {
        let nesting = self.frames.iter().map(|frame| frame.binders.len() as u32).sum();
        let counter = TypedTerm {
            node: self.node(TermKind::Ordered(TermOperator::Binder(nesting)), []),
            ty: self.terms.types.fresh(),
        };
        self.frames.last_mut()?.binders.push((cell, counter));
        let built = body(self, counter)?;
        self.frames.last_mut()?.binders.pop();
        Some((self.node(TermKind::Range(range, counter.ty), []), built))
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
            // `forall` and `exists` stop early, so the order decides whether an error is reached.
            let may_skip_error = quantifier != Quantifier::Sum && it.may_fail_since(before);
            if may_skip_error || !it.only_reads_since(before) {
                it.terms.types.mark_numeric(counter.ty, Some((span, AsymmetryCause::OrderedLoop)));
            }
            Some(body)
        })?;
        let node =
            self.node(TermKind::Ordered(TermOperator::Quantified(quantifier)), [range, body]);
        Some(self.with_span(node, span))
    }

    fn call(
        &mut self,
        function: &Function,
        arguments: &[Argument],
        span: Span,
    ) -> Option<TypedTerm> {
        /// An argument that has been evaluated in the caller's frame.
        enum EvaluatedArgumentTerm {
            Value(TypedTerm),
            Copy(u32, PlaceWithIndexTerms),
            Reference(PlaceWithIndexTerms),
        }
        let passed = arguments.iter().map(|argument| {
            Some(match argument {
                Argument::Value(expr) => EvaluatedArgumentTerm::Value(self.value(expr)?),
                Argument::Real(real) => {
                    let node = self.real(real, span)?;
                    EvaluatedArgumentTerm::Value(TypedTerm {
                        node,
                        ty: self.terms.types.number(None),
                    })
                }
                Argument::Copy(cells, place) => {
                    EvaluatedArgumentTerm::Copy(*cells, self.pointer(place)?)
                }
                Argument::Reference(place) => {
                    EvaluatedArgumentTerm::Reference(self.pointer(place)?)
                }
            })
        });
        let passed = passed.collect::<Option<Vec<_>>>()?;
        let before = self.mark();
        let depth = self.frames.len();
        let ty = self.terms.types.fresh();
        self.frames.push(CallFrame::of(&function.frame, ty));
        let mut parts = Vec::new();
        for argument in passed {
            let cell = self.frames[depth].parameters;
            let parameter = PlaceWithIndexTerms::local(depth, cell);
            self.frames[depth].parameters +=
                if let EvaluatedArgumentTerm::Copy(cells, _) = argument { cells } else { 1 };
            parts.push(match argument {
                EvaluatedArgumentTerm::Value(value) => {
                    let parameter = self.access(&parameter, AccessKind::Write);
                    self.terms.types.unify(parameter.ty, value.ty);
                    self.syntax(SyntaxConstruct::Pass, [parameter.node, value.node])
                }
                EvaluatedArgumentTerm::Copy(cells, from) => {
                    self.pair_up(cells, &parameter, &from, AccessKind::Write)?
                }
                EvaluatedArgumentTerm::Reference(pointer) => {
                    let path = self.syntax(SyntaxConstruct::Path, pointer.path.clone());
                    self.frames[depth].references.insert(cell, pointer);
                    path
                }
            });
        }
        parts.extend(function.result.map(|range| self.node(TermKind::Range(range, ty), [])));
        let body = self.block(&function.body)?;
        parts.push(self.with_span(body, function.span));
        self.frames.pop();
        self.forget_frame_since(before);
        let node = self.syntax(SyntaxConstruct::Call, parts);
        Some(TypedTerm { node: self.with_span(node, span), ty })
    }
}
