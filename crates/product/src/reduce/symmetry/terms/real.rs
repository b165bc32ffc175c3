//! The trees of floating-point expressions. An id that is converted to a double counts as a number.

use timedart_network::{Place, RealExpr, RealOp};
use timedart_parser::Span;

use super::access::AccessKind;
use super::{SyntaxConstruct, TermBuilder, TermId, TermKind, TermOperator};
use crate::reduce::symmetry::types::AsymmetryCause;

impl TermBuilder<'_> {
    pub(super) fn real_op(&mut self, op: &RealOp) -> Option<TermId> {
        let (operator, parts, span) = match op {
            RealOp::Compare(op, left, right, span) => {
                (TermOperator::Binary(*op), self.reals([left, right], *span)?, span)
            }
            RealOp::Truncate(real, span) => (
                TermOperator::Syntax(SyntaxConstruct::Real("fint")),
                self.reals([real], *span)?,
                span,
            ),
            RealOp::Whole(real, span) => (
                TermOperator::Syntax(SyntaxConstruct::Real("whole")),
                self.reals([real], *span)?,
                span,
            ),
            RealOp::Assign(place, real, span) => {
                let parts = vec![self.real_at(place, AccessKind::Write)?, self.real(real, *span)?];
                (TermOperator::Syntax(SyntaxConstruct::Real("real assignment")), parts, span)
            }
            RealOp::SetClock(..) | RealOp::ClockAlias(_) => return None,
        };
        let node = self.node(TermKind::Ordered(operator), parts);
        Some(self.with_span(node, *span))
    }

    /// Builds the syntax tree of a floating-point expression. Rounding makes the order of operands
    /// matter, so no operator counts as commutative.
    pub(super) fn real(&mut self, real: &RealExpr, span: Span) -> Option<TermId> {
        self.nested(|it| {
            let (operator, parts) = match real {
                RealExpr::Constant(value) => {
                    (TermOperator::Number(value.to_bits() as i64), Vec::new())
                }
                RealExpr::Integer(expr) => {
                    let integer = it.number(expr, Some((span, AsymmetryCause::Arithmetic)))?;
                    (TermOperator::Syntax(SyntaxConstruct::Real("double")), vec![integer])
                }
                RealExpr::Load(place) => return it.real_at(place, AccessKind::Read),
                RealExpr::Binary(op, operands) => {
                    (TermOperator::Binary(*op), it.reals(&operands[..], span)?)
                }
                RealExpr::Math(function, operands) => (
                    TermOperator::Syntax(SyntaxConstruct::Real(function.name())),
                    it.reals(operands, span)?,
                ),
                RealExpr::Conditional(parts) => {
                    let (test, then, otherwise) = &**parts;
                    let parts = [it.truth(test)?, it.real(then, span)?, it.real(otherwise, span)?];
                    (TermOperator::Syntax(SyntaxConstruct::Real("?:")), parts.into())
                }
                RealExpr::Clock(_) | RealExpr::Random(..) => return None,
            };
            let node = it.node(TermKind::Ordered(operator), parts);
            Some(it.syntax(SyntaxConstruct::Real("real"), [node]))
        })
    }

    fn reals<'r>(
        &mut self,
        reals: impl IntoIterator<Item = &'r RealExpr>,
        span: Span,
    ) -> Option<Vec<TermId>> {
        reals.into_iter().map(|real| self.real(real, span)).collect()
    }

    fn real_at(&mut self, place: &Place, kind: AccessKind) -> Option<TermId> {
        let pointer = self.pointer(place)?;
        let cell = self.access(&pointer, kind);
        self.terms.types.mark_numeric(cell.ty, None);
        Some(self.syntax(SyntaxConstruct::Real("variable"), [cell.node]))
    }
}
