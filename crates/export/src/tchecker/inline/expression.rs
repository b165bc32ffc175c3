//! Expressions, in the order in which the reference evaluator runs their parts.

use std::ops::Range;

use timedart_network::{BinaryOp, Expr, Interval, Node, Place, Quantifier, Root};

use super::paths::{Inliner, Output};
use super::place::NO_DOUBLES;
use crate::tchecker::limits::{TranslationResult, refuse};
use crate::tchecker::operators::{self, OperatorResult};
use crate::tchecker::term::Term;
use crate::tchecker::update::Update;

/// Evaluates the member of a sequence at some position.
pub(super) type MemberEvaluator<'m, 't> =
    &'m dyn Fn(&mut Inliner<'t>, u64) -> TranslationResult<Term>;

/// Whether anything reads the value of an expression. An assignment's value may need a temporary.
#[derive(Clone, Copy, PartialEq, Eq)]
enum ResultUsedOrDiscarded {
    Read,
    Discarded,
}

impl<'t> Inliner<'t> {
    /// The statements that have the effects of these expressions.
    pub(in crate::tchecker) fn update<'e>(
        mut self,
        expressions: impl IntoIterator<Item = &'e Expr>,
    ) -> TranslationResult<Update> {
        self.output = Output::Update;
        expressions.into_iter().try_for_each(|expr| self.effect(expr))?;
        Ok(self.into_update())
    }

    pub(super) fn effect(&mut self, expr: &Expr) -> TranslationResult<()> {
        self.evaluate(expr, ResultUsedOrDiscarded::Discarded).map(drop)
    }

    /// The value of an expression. It is valid until the next assignment to the state.
    pub(super) fn value(&mut self, expr: &Expr) -> TranslationResult<Term> {
        self.evaluate(expr, ResultUsedOrDiscarded::Read)
    }

    fn evaluate(&mut self, expr: &Expr, usage: ResultUsedOrDiscarded) -> TranslationResult<Term> {
        self.spend(1)?;
        let outer = self.span;
        if let Expr::Binary(.., span)
        | Expr::Assign(.., span)
        | Expr::Postfix(.., span)
        | Expr::Copy(.., span)
        | Expr::Call(.., span)
        | Expr::Quantified(.., span) = expr
        {
            self.span = *span;
        }
        let value = self.compute(expr, usage)?;
        let value = self.limit(value)?;
        self.span = outer;
        Ok(value)
    }

    fn compute(&mut self, expr: &Expr, usage: ResultUsedOrDiscarded) -> TranslationResult<Term> {
        let variables = &self.translation.variables;
        match expr {
            Expr::Constant(value) => Ok((*value).into()),
            Expr::Variable(field) => Ok(variables.value(*field)),
            Expr::Local(cell) => Ok(self.path.cells[self.frame.start + *cell as usize].clone()),
            Expr::At(_, field, location) => {
                Ok(variables.value(*field).compare(BinaryOp::Equal, *location as i32))
            }
            Expr::Load(place) => {
                let pointer = self.pointer(place)?;
                self.load(&pointer)
            }
            Expr::Not(operand) => Ok(self.value(operand)?.negated()),
            Expr::Binary(op, operands, _) => {
                let left = self.value(&operands[0])?;
                let left = self.value_before(left, &operands[1])?;
                let right = self.value(&operands[1])?;
                self.operate(*op, &left, &right)
            }
            Expr::And(operands) => {
                self.all(0..operands.len() as u64, &|this, at| this.value(&operands[at as usize]))
            }
            Expr::Or(operands) => {
                self.any(0..operands.len() as u64, &|this, at| this.value(&operands[at as usize]))
            }
            Expr::Conditional(parts) => {
                let test = self.value(&parts[0])?;
                self.branch(test, &mut |this, holds| {
                    this.evaluate(&parts[if holds { 1 } else { 2 }], usage)
                })
            }
            Expr::Sequence(parts) => {
                let Some((last, others)) = parts.split_last() else { return Ok(0.into()) };
                others.iter().try_for_each(|part| self.effect(part))?;
                self.evaluate(last, usage)
            }
            Expr::Assign(op, parts, _) => self.assign(*op, &parts.0, &parts.1, usage),
            Expr::Postfix(step, place, _) => {
                let pointer = self.pointer(place)?;
                let before = self.load(&pointer)?;
                let before = self.kept(before, usage)?;
                self.store(&pointer, &before.arithmetic(BinaryOp::Add, *step))?;
                Ok(if usage == ResultUsedOrDiscarded::Read { before } else { 0.into() })
            }
            Expr::Copy(cells, places, _) => {
                let to = self.pointer(&places[0])?;
                let to = self.pointer_before(to, Node::Place(&places[1]))?;
                let from = self.pointer(&places[1])?;
                self.copy(*cells, to, from).map(|()| 0.into())
            }
            Expr::Same(cells, places) => {
                let left = self.pointer(&places[0])?;
                let left = self.pointer_before(left, Node::Place(&places[1]))?;
                let right = self.pointer(&places[1])?;
                self.all(0..u64::from(*cells), &|this, cell| {
                    let left = this.load(&left.plus(cell as u32))?;
                    Ok(left.compare(BinaryOp::Equal, this.load(&right.plus(cell as u32))?))
                })
            }
            Expr::Call(function, arguments, _) => {
                self.call(&self.network.functions[function.index()], arguments)
            }
            Expr::Quantified(quantifier, cell, range, body, _) => {
                self.quantified(*quantifier, *cell, (*range).into(), body)
            }
            Expr::Real(_) => refuse(self.span, NO_DOUBLES),
        }
    }

    fn assign(
        &mut self,
        op: Option<BinaryOp>,
        place: &Place,
        value: &Expr,
        usage: ResultUsedOrDiscarded,
    ) -> TranslationResult<Term> {
        let pointer = self.pointer(place)?;
        let pointer = self.pointer_before(pointer, Node::Expr(value))?;
        let mut value = self.value(value)?;
        if let Some(op) = op {
            let before = self.load(&pointer)?;
            value = self.operate(op, &before, &value)?;
        }
        let value = self.kept(value, usage)?;
        self.store(&pointer, &value)?;
        Ok(if usage == ResultUsedOrDiscarded::Read { value } else { 0.into() })
    }

    fn kept(&mut self, value: Term, usage: ResultUsedOrDiscarded) -> TranslationResult<Term> {
        if usage == ResultUsedOrDiscarded::Read { self.stable(value) } else { Ok(value) }
    }

    fn operate(&mut self, op: BinaryOp, left: &Term, right: &Term) -> TranslationResult<Term> {
        let Some(OperatorResult { is_defined, value }) = operators::apply(op, left, right) else {
            let reason = "TChecker has no `<<` or `**`, and a product might overflow here";
            return refuse(self.span, reason);
        };
        self.require(is_defined)?;
        Ok(value)
    }

    fn quantified(
        &mut self,
        quantifier: Quantifier,
        cell: u32,
        range: Interval,
        body: &Expr,
    ) -> TranslationResult<Term> {
        let instance =
            |this: &mut Self, at| this.with_counter(cell, range, at, |this| this.value(body));
        match quantifier {
            Quantifier::Forall => self.all(0..range.count(), &instance),
            Quantifier::Exists => self.any(0..range.count(), &instance),
            Quantifier::Sum => self.sum(0..range.count(), body, &instance),
        }
    }

    /// Executes code while a cell of the frame holds the value at this position of a range.
    pub(super) fn with_counter<T>(
        &mut self,
        cell: u32,
        range: Interval,
        position: u64,
        code: impl FnOnce(&mut Self) -> TranslationResult<T>,
    ) -> TranslationResult<T> {
        let cell = self.frame.start + cell as usize;
        let value = range.low.strict_add_unsigned(position as u32);
        let outside = std::mem::replace(&mut self.path.cells[cell], value.into());
        let result = code(self)?;
        self.path.cells[cell] = outside;
        Ok(result)
    }

    /// The conjunction of some members, evaluated up to the first that is false. Like the other
    /// sequences it is split in halves, which keeps the recursion shallow.
    fn all(
        &mut self,
        members: Range<u64>,
        member: MemberEvaluator<'_, 't>,
    ) -> TranslationResult<Term> {
        match halves(&members) {
            None if members.is_empty() => Ok(true.into()),
            None => Ok(member(self, members.start)?.truth()),
            Some([first, second]) => {
                let first = self.all(first, member)?;
                self.branch(first, &mut |this, holds| match holds {
                    true => this.all(second.clone(), member),
                    false => Ok(false.into()),
                })
            }
        }
    }

    fn any(
        &mut self,
        members: Range<u64>,
        member: MemberEvaluator<'_, 't>,
    ) -> TranslationResult<Term> {
        Ok(self.all(members, &|this, at| Ok(member(this, at)?.negated()))?.negated())
    }

    fn sum(
        &mut self,
        members: Range<u64>,
        body: &Expr,
        member: MemberEvaluator<'_, 't>,
    ) -> TranslationResult<Term> {
        match halves(&members) {
            None if members.is_empty() => Ok(0.into()),
            None => member(self, members.start),
            Some([first, second]) => {
                let first = self.sum(first, body, member)?;
                let first = self.value_before(first, body)?;
                Ok(first.arithmetic(BinaryOp::Add, self.sum(second, body, member)?))
            }
        }
    }

    /// A term that still has this value once `later` has been evaluated.
    fn value_before(&mut self, value: Term, later: &Expr) -> TranslationResult<Term> {
        match value.reads_state() && self.may_assign_state(Node::Expr(later)) {
            true => self.stable(value),
            false => Ok(value),
        }
    }

    /// Returns false only if the code assigns nothing but the variables of functions.
    pub(super) fn may_assign_state(&self, code: Node) -> bool {
        let is_local = |place: &Place| matches!(place.root, Root::Local(_));
        self.output == Output::Update
            && code.reachable(self.network).any(|node| match node {
                Node::Expr(Expr::Assign(_, parts, _)) => !is_local(&parts.0),
                Node::Expr(Expr::Postfix(_, place, _)) => !is_local(place),
                Node::Expr(Expr::Copy(_, places, _)) => !is_local(&places[0]),
                _ => false,
            })
    }
}

/// Gives `None` for fewer than two members.
pub(super) fn halves(members: &Range<u64>) -> Option<[Range<u64>; 2]> {
    let middle = members.start.midpoint(members.end);
    (middle > members.start).then_some([members.start..middle, middle..members.end])
}
