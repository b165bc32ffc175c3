//! Comparisons and assignments of whole arrays and structs.

use timedart_parser::Span;

use crate::lower::budget::Resource;
use crate::lower::report::{Lowered, at};
use crate::lower::types::ty::{Qualified, Type};
use crate::lower::types::value::Object;
use crate::lower::{Lowerer, fold};
use crate::{BinaryOp, Expr, Place, RealExpr, RealOp, codes};

impl Lowerer<'_> {
    /// Whether two arrays or structs of one type are equal.
    pub(crate) fn same(&mut self, left: Object, right: Object, span: Span) -> Lowered<Expr> {
        self.check_sizes(&left.ty, &right.ty)?;
        let layout = left.ty.layout();
        if layout.channels {
            let message = "channels cannot be compared";
            return self.fail(at(codes::TYPE_MISMATCH, span, message, "compared here"));
        }
        let places = [left.place, right.place];
        if !layout.clocks && !layout.doubles {
            return Ok(Expr::Same(layout.cells, Box::new(places)));
        }
        self.cell_by_cell(&left.ty, places, span, Expr::And, |leaf, places| {
            if leaf.is_discrete() {
                return Expr::Same(1, Box::new(places));
            }
            let [left, right] = places.map(|place| read_real(leaf, place));
            RealOp::Compare(BinaryOp::Equal, left, right, span).into()
        })
    }

    /// Assigns an array or struct that has ordinary clocks, to the first place from the second.
    pub(crate) fn copy_clocks(
        &mut self,
        ty: &Type,
        places: [Place; 2],
        span: Span,
    ) -> Lowered<Expr> {
        self.cell_by_cell(ty, places, span, Expr::Sequence, |leaf, [to, from]| match leaf {
            Type::Clock => RealOp::SetClock(to, read_real(leaf, from), span).into(),
            _ => Expr::Copy(1, Box::new([to, from]), span),
        })
    }

    /// Finds both places once, and then runs the code that `each` gives for each pair of cells.
    fn cell_by_cell(
        &mut self,
        ty: &Type,
        mut places: [Place; 2],
        span: Span,
        join: fn(Vec<Expr>) -> Expr,
        each: impl Fn(&Type, [Place; 2]) -> Expr,
    ) -> Lowered<Expr> {
        self.spend(Resource::Code, 4 * u64::from(ty.cells()), span)?;
        let found = self.each(&mut places, |this, place| this.pin(place, span))?;
        let declared = Qualified::from(ty.clone());
        let cells = (0..).zip(declared.leaves()).map(|(cell, (leaf, _))| {
            each(leaf, places.clone().map(|it| Place { offset: it.offset + cell, ..it }))
        });
        Ok(fold::after(found.into_iter().flat_map(fold::visit).collect(), join(cells.collect())))
    }
}

/// The double or clock of this type at a place.
pub(crate) fn read_real(ty: &Type, place: Place) -> RealExpr {
    match ty {
        Type::Double => RealExpr::Load(Box::new(place)),
        _ => RealExpr::Clock(Box::new(place)),
    }
}
