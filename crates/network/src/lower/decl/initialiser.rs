//! First values: lists in braces, and the arguments of templates.

use timedart_parser::Span;
use timedart_parser::ast::{self, Initialiser, Name};

use crate::lower::body::Body;
use crate::lower::budget::{Resource, size};
use crate::lower::expr::assign::Stored;
use crate::lower::names::spelling;
use crate::lower::report::{Lowered, at, counted};
use crate::lower::types::ty::{Array, Qualified, Struct, Type, default_value};
use crate::lower::{Lowerer, fold};
use crate::{Cell, Expr, Local, Place, Range, RealExpr, Root, codes, math};

/// One value of an initialiser, and the cell where it goes.
pub(crate) struct InitialiserValue {
    pub(crate) offset: u32,
    pub(crate) value: Stored,
    pub(crate) span: Span,
}

/// What something holds at first.
pub(crate) struct InitialCellValues {
    /// For each cell its integer, or the value of its clock.
    pub(crate) cells: Vec<i32>,
    /// For each cell its double. It is empty if there are no doubles.
    pub(crate) doubles: Vec<f64>,
    /// The values that only a run can assign: those that are random, and those of clocks that are no
    /// natural numbers. They become part of [`Network::setup`](crate::Network::setup).
    pub(crate) deferred: Vec<InitialiserValue>,
}

impl InitialCellValues {
    /// These integers, and 0 for each double.
    pub(crate) fn new(ty: &Type, cells: Vec<i32>) -> InitialCellValues {
        let doubles = vec![0.0; if ty.layout().doubles { cells.len() } else { 0 }];
        InitialCellValues { cells, doubles, deferred: Vec::new() }
    }
}

impl InitialiserValue {
    /// Whether this value of the initialiser is written as a constant.
    pub(crate) fn is_literal(&self) -> bool {
        matches!(self.value, Stored::Cell(Expr::Constant(_)) | Stored::Real(RealExpr::Constant(_)))
    }

    /// The code that assigns this value, in a variable that starts at `root`.
    pub(crate) fn assignment(self, root: Root) -> Expr {
        self.value.into_place(Place { offset: self.offset, ..fold::rooted(root) }, self.span)
    }
}

type Entry = (Option<Name>, Initialiser);

impl Lowerer<'_> {
    /// Splits an initialiser into the values for the cells from `offset` on.
    pub(crate) fn parts(
        &mut self,
        ty: &Type,
        initialiser: &Initialiser,
        offset: u32,
    ) -> Lowered<Vec<InitialiserValue>> {
        let (entries, span) = match initialiser {
            Initialiser::Value(expr) => return self.part(ty, expr, offset),
            Initialiser::List(entries, span) => (entries, *span),
        };
        let parts = match ty {
            Type::Array(array) => self.elements(array, entries, offset, span),
            Type::Struct(record) => self.fields(record, entries, offset, span),
            _ => {
                let message = format!("expected {}, found a list", ty.noun());
                self.fail(at(
                    codes::INITIALISER,
                    span,
                    message,
                    "braces are for arrays and structs",
                ))
            }
        };
        Ok(parts?.into_iter().flatten().collect())
    }

    /// One expression as a whole initialiser.
    pub(crate) fn part(
        &mut self,
        ty: &Type,
        expr: &ast::Expr,
        offset: u32,
    ) -> Lowered<Vec<InitialiserValue>> {
        let value = self.expr(expr)?;
        Ok(vec![InitialiserValue { offset, value: self.fit(value, ty, expr)?, span: expr.span }])
    }

    /// Compiles an initialiser and evaluates it now.
    pub(crate) fn contents(
        &mut self,
        declared: &Qualified,
        name: &Name,
        lower: impl FnOnce(&mut Self) -> Lowered<Vec<InitialiserValue>>,
    ) -> Lowered<InitialCellValues> {
        let (parts, Body { mut frame, effects, .. }) = self.constant_code(lower)?;
        self.spend(Resource::Code, declared.ty.cells().into(), name.span)?;
        self.afford_bytes(declared.ty.cells() as usize * size_of::<Cell>(), name.span)?;
        let leaves = declared.leaves();
        let cells = leaves.iter().map(|(leaf, _)| default_value(declared.range_of(leaf)));
        let mut contents = InitialCellValues::new(&declared.ty, cells.collect());
        let (deferred, known): (Vec<_>, _) =
            parts.into_iter().partition(|part| effects.draws && !part.is_literal());
        if !deferred.is_empty() {
            self.share_frame(&frame);
        }
        contents.deferred = deferred;
        self.each(known, |this, part| {
            let (integers, doubles) = this.evaluate_part(&part.value, &mut frame)?;
            for (index, (integer, double)) in integers.into_iter().zip(doubles).enumerate() {
                let (cell, span) = (part.offset as usize + index, part.span);
                match leaves[cell].0 {
                    Type::Double => contents.doubles[cell] = double,
                    leaf @ (Type::Clock | Type::HybridClock) => match math::whole(double) {
                        Some(natural @ 0..) => contents.cells[cell] = natural,
                        _ => {
                            let value = match leaf {
                                Type::Clock => Stored::Clock(RealExpr::Constant(double), span),
                                _ => Stored::Real(RealExpr::Constant(double)),
                            };
                            contents.deferred.push(InitialiserValue {
                                offset: cell as u32,
                                value,
                                span,
                            });
                        }
                    },
                    leaf => {
                        this.check_initial(declared, leaf, integer, name, span)?;
                        contents.cells[cell] = integer;
                    }
                }
            }
            Ok(())
        })?;
        Ok(contents)
    }

    /// The value of each cell that a part of an initialiser gives, as an integer and as a double.
    fn evaluate_part(
        &mut self,
        value: &Stored,
        frame: &mut Vec<Local>,
    ) -> Lowered<(Vec<i32>, Vec<f64>)> {
        self.evaluate(frame, |machine| match value {
            Stored::Cell(code) => machine.value(code).map(|it| (vec![it], vec![it.into()])),
            Stored::Real(real) | Stored::Clock(real, _) => {
                machine.real(real).map(|it| (vec![0], vec![it]))
            }
            Stored::Cells(cells, place) => machine.read_cells(place, *cells),
        })
    }

    /// Insists that a cell of `name` with the type `leaf` can start at `value`.
    pub(crate) fn check_initial(
        &mut self,
        declared: &Qualified,
        leaf: &Type,
        value: i32,
        name: &Name,
        span: Span,
    ) -> Lowered<()> {
        let range = declared.range_of(leaf);
        if range.contains(value) {
            return Ok(());
        }
        let (Range { low, high }, text) = (range, &name.text);
        let message = format!("{value} is outside the range of `{text}`, {low} to {high}");
        let diagnostic = at(codes::OUT_OF_RANGE, span, message, format!("this is {value}"));
        self.fail_on_values(diagnostic.label(name.span, format!("`{text}` is declared here")))
    }

    fn elements(
        &mut self,
        array: &Array,
        entries: &[Entry],
        offset: u32,
        span: Span,
    ) -> Lowered<Vec<Vec<InitialiserValue>>> {
        let (length, stride) = (size(array.domain.range) as usize, array.element.cells());
        let parts = self.each(entries.iter().enumerate(), |this, (index, (name, entry))| {
            if let Some(name) = name {
                let message = "the elements of an array have no names";
                return this.fail(at(codes::INITIALISER, name.span, message, "a field name"));
            }
            this.parts(&array.element, entry, offset + index.min(length) as u32 * stride)
        });
        if entries.len() != length && parts.is_ok() {
            let message = format!("this array has {}", counted(length, "element"));
            let remark = format!("{} given", counted(entries.len(), "value"));
            return self.fail_on_values(at(codes::INITIALISER, span, message, remark));
        }
        parts
    }

    fn fields(
        &mut self,
        record: &Struct,
        entries: &[Entry],
        offset: u32,
        span: Span,
    ) -> Lowered<Vec<Vec<InitialiserValue>>> {
        let (mut given, mut next) = (vec![false; record.members.len()], 0);
        let mut parts = Ok(Vec::new());
        for (name, entry) in entries {
            if let Some(name) = name {
                next = self.field_position(record, name, &given)?;
            }
            let Some((_, member)) = record.members.get_index(next).filter(|_| !given[next]) else {
                let message = format!("this struct has {}", counted(given.len(), "field"));
                return self.fail(at(codes::INITIALISER, span, message, "a value is left over"));
            };
            let part = self.parts(&member.ty, entry, offset + member.offset);
            parts = parts.and_then(|mut parts| part.map(|part| parts.push(part)).map(|()| parts));
            given[next] = true;
            next += 1;
        }
        let parts = parts?;
        let missing = record.members.keys().zip(given).filter(|(_, given)| !given);
        match spelling::listing(missing.map(|(name, _)| name)) {
            Some(missing) => {
                let message = "every field of a struct needs a value";
                self.fail(at(codes::INITIALISER, span, message, format!("this lacks {missing}")))
            }
            None => Ok(parts),
        }
    }

    fn field_position(&mut self, record: &Struct, name: &Name, given: &[bool]) -> Lowered<usize> {
        let Name { text, span } = name;
        match record.members.get_index_of(text) {
            Some(position) if !given[position] => Ok(position),
            Some(_) => {
                let message = format!("the field `{text}` is given two values");
                self.fail(at(codes::INITIALISER, *span, message, "the second"))
            }
            None => {
                let message = format!("this struct has no field `{text}`");
                let plain = at(codes::UNKNOWN_MEMBER, *span, message, "unknown field");
                Err(self.advise(plain, |_| spelling::among(text, record.members.keys())))
            }
        }
    }
}
