//! First values: lists in braces, and the arguments of templates.

use timedart_parser::Span;
use timedart_parser::ast::{self, Initialiser, Name};

use crate::lower::budget::{Resource, size};
use crate::lower::expr::assign::Stored;
use crate::lower::names::spelling;
use crate::lower::report::{Lowered, at, counted};
use crate::lower::types::real::Real;
use crate::lower::types::ty::{Array, Qualified, Struct, Type};
use crate::lower::{Lowerer, fold};
use crate::{Address, Cell, Expr, Fault, FaultKind, Local, Place, Range, Root, codes};

/// One value of an initialiser, and the cell where it goes.
pub(crate) struct Part {
    pub(crate) offset: u32,
    pub(crate) value: Stored,
    pub(crate) span: Span,
}

/// What something holds at first.
pub(crate) struct Contents {
    pub(crate) cells: Vec<i32>,
    /// For each cell the double that it stands for, if there are doubles and all are known.
    pub(crate) doubles: Option<Vec<f64>>,
}

impl Contents {
    /// These cells, with their doubles yet to be set.
    pub(crate) fn new(ty: &Type, cells: Vec<i32>) -> Contents {
        Contents { doubles: ty.layout().doubles.then(|| vec![0.0; cells.len()]), cells }
    }

    /// Sets the doubles from `offset` on. If they are not known, none is.
    pub(crate) fn set_doubles(&mut self, offset: u32, values: Option<&[f64]>) {
        match (&mut self.doubles, values) {
            (Some(doubles), Some(values)) => {
                doubles[offset as usize..][..values.len()].copy_from_slice(values)
            }
            (doubles, _) => *doubles = None,
        }
    }
}

type Entry = (Option<Name>, Initialiser);

/// What a cell holds if nothing is said.
pub(crate) fn default_value(range: Range) -> i32 {
    if range.contains(0) { 0 } else { range.low }
}

impl Lowerer<'_> {
    /// Splits an initialiser into the values for the cells from `offset` on.
    pub(crate) fn parts(
        &mut self,
        ty: &Type,
        initialiser: &Initialiser,
        offset: u32,
    ) -> Lowered<Vec<Part>> {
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
    pub(crate) fn part(&mut self, ty: &Type, expr: &ast::Expr, offset: u32) -> Lowered<Vec<Part>> {
        let value = self.expr(expr)?;
        Ok(vec![Part { offset, value: self.fit(value, ty, expr)?, span: expr.span }])
    }

    /// Compiles an initialiser and evaluates it now.
    pub(crate) fn contents(
        &mut self,
        declared: &Qualified,
        name: &Name,
        lower: impl FnOnce(&mut Self) -> Lowered<Vec<Part>>,
    ) -> Lowered<Contents> {
        let (parts, mut frame) = self.constant_code(lower)?;
        self.spend(Resource::Code, declared.ty.cells().into(), name.span)?;
        self.afford_bytes(declared.ty.cells() as usize * size_of::<Cell>(), name.span)?;
        let leaves = declared.leaves();
        let mut contents = Contents::new(&declared.ty, vec![0; leaves.len()]);
        self.each(parts, |this, Part { offset, value, span }| {
            let values = match value {
                Stored::Cell(code) => vec![this.evaluate(&code, &mut frame)?],
                Stored::Cells(cells, place) => {
                    let copied = &leaves[offset as usize..][..cells as usize];
                    if copied.iter().any(|(leaf, _)| leaf.is_real()) {
                        contents.set_doubles(offset, this.doubles_at(&place, cells));
                    }
                    this.evaluate_cells(cells, place, &frame, span)?
                }
                Stored::Real(real) => {
                    let value = this.constant_double(&real, &mut frame)?;
                    contents.set_doubles(offset, value.as_ref().map(std::slice::from_ref));
                    Vec::new()
                }
            };
            for (cell, value) in (offset as usize..).zip(values) {
                this.check_initial(declared, leaves[cell].0, value, name, span)?;
                contents.cells[cell] = value;
            }
            Ok(())
        })?;
        Ok(contents)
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
        if matches!(leaf, Type::Clock) && value < 0 {
            return self.fault(&Fault::new(FaultKind::NegativeClock(value), span));
        }
        if range.contains(value) {
            return Ok(());
        }
        let (Range { low, high }, text) = (range, &name.text);
        let message = format!("{value} is outside the range of `{text}`, {low} to {high}");
        let diagnostic = at(codes::OUT_OF_RANGE, span, message, format!("this is {value}"));
        self.fail_on_values(diagnostic.label(name.span, format!("`{text}` is declared here")))
    }

    /// The doubles in these cells of a constant, if they are known.
    fn doubles_at(&self, place: &Place, cells: u32) -> Option<&[f64]> {
        let Root::Global(root) = place.root else { return None };
        let (_, doubles) = self.model.doubles.get(&root).filter(|_| place.indices.is_empty())?;
        Some(&doubles[place.offset as usize..][..cells as usize])
    }

    /// The value of a double in a constant expression, unless chance decides it.
    fn constant_double(&mut self, real: &Real, frame: &mut Vec<Local>) -> Lowered<Option<f64>> {
        let Some(formula) = &real.formula else { return Ok(None) };
        let inputs = self.each(formula.inputs(), |this, input| this.evaluate(input.code, frame))?;
        Ok(Some(formula.evaluate(&mut inputs.into_iter())))
    }

    fn evaluate_cells(
        &mut self,
        cells: u32,
        place: Place,
        frame: &[Local],
        span: Span,
    ) -> Lowered<Vec<i32>> {
        if let Some(Address(first)) = place.address() {
            let memory = &self.model.network.memory;
            let values = (first..first + cells).map(|cell| match memory.cell(Address(cell)) {
                Cell::Constant(value) => value,
                other => unreachable!("a constant expression reached {other:?}"),
            });
            return Ok(values.collect());
        }
        let (first, mut frame) = (frame.len(), frame.to_vec());
        frame.resize(first + cells as usize, Local::INTEGER);
        let copy = Box::new([fold::rooted(Root::Local(first as u32)), place]);
        self.evaluate(&Expr::Copy(cells, copy, span), &mut frame)?;
        Ok(frame[first..].iter().map(|local| local.value).collect())
    }

    fn elements(
        &mut self,
        array: &Array,
        entries: &[Entry],
        offset: u32,
        span: Span,
    ) -> Lowered<Vec<Vec<Part>>> {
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
    ) -> Lowered<Vec<Vec<Part>>> {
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
