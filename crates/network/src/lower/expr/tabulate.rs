//! Turns a formula over doubles into integer code, where its result is an integer.
//!
//! Code has no doubles. So the formula is computed now, for every value that the integers in it can
//! have, and the code looks the result up.

use timedart_parser::Span;

use crate::lower::budget::size;
use crate::lower::types::formula::{Formula, Input, Operation, whole};
use crate::lower::types::ty::Type;
use crate::lower::{Lowerer, fold};
use crate::{Address, BinaryOp, Cell, Expr, Index, Place, Range, Root};

/// The most entries in one table: enough for a plain `int` and a `bool`.
const ENTRIES: u64 = 1 << 17;

/// The most entries in all the tables of a model.
const ALL_ENTRIES: u64 = 1 << 21;

/// The entry for a result that is not a number, or is beyond 32 bits.
const NO_RESULT: i32 = i32::MIN;

impl Lowerer<'_> {
    /// The formula as integer code, unless it can have a fraction or takes too large a table.
    pub(crate) fn integer_code(&mut self, formula: &Formula, span: Span) -> Option<Expr> {
        formula
            .whole_number()
            .or_else(|| on_integers(formula, span))
            .or_else(|| self.tabulate(formula, span))
    }

    fn tabulate(&mut self, formula: &Formula, span: Span) -> Option<Expr> {
        if self.body.dead || self.reporter.is_sketching() || formula.value().is_some() {
            return None;
        }
        let (mut indices, uses) = self.indices(formula, span);
        let mut entries = 1_u64;
        for index in indices.iter_mut().rev() {
            index.stride = entries as u32;
            entries = entries.saturating_mul(size(index.range));
        }
        if !(1..=ENTRIES).contains(&entries) || self.model.tabulated + entries > ALL_ENTRIES {
            // A quantifier's variable has no range here, but unrolling makes it a constant.
            self.body.wants_unrolling |=
                indices.iter().any(|it| matches!(it.value, Expr::Local(_)));
            return None;
        }
        let fuel = &mut self.budget.table_fuel;
        *fuel = fuel.checked_sub(entries * formula.size() as u64)?;
        let result = |entry: u64| {
            let input = |&index: &usize| {
                let Index { range, stride, .. } = indices[index];
                range.low + (entry / u64::from(stride) % size(range)) as i32
            };
            match formula.evaluate(&mut uses.iter().map(input)) {
                value if value.abs() <= f64::from(i32::MAX) => whole(value),
                value => (value != f64::from(NO_RESULT)).then_some(NO_RESULT),
            }
        };
        // The entries are negated, and the code divides by -1. That fails just on `NO_RESULT`.
        let cells = (0..entries).map(|entry| result(entry).map(i32::wrapping_neg));
        let cells = cells.collect::<Option<Vec<_>>>()?;
        if !self.model.tables.contains_key(&cells) {
            self.model.tabulated += entries;
        }
        let table = self.table(Type::INT, cells, span).ok()?;
        let entry = Expr::Load(Box::new(Place { indices, ..table.place }));
        Some(fold::binary(BinaryOp::Divide, entry, Expr::Constant(-1), span))
    }

    /// The indices of a formula's table, and which of them each of its inputs is.
    fn indices(&self, formula: &Formula, span: Span) -> (Vec<Index>, Vec<usize>) {
        let (mut indices, mut uses) = (Vec::<Index>::new(), Vec::new());
        // A variable that is read twice has one value, if nothing runs in between.
        let may_share = formula.is_harmless();
        for Input { code, choices } in formula.inputs() {
            let range = match choices {
                Some(count) => Range { low: 0, high: count as i32 - 1 },
                None => self.range(code),
            };
            let shared = indices.iter().position(|index| may_share && index.value == *code);
            uses.push(shared.unwrap_or(indices.len()));
            if shared.is_none() {
                indices.push(Index { value: code.clone(), range, stride: 0, span });
            }
        }
        (indices, uses)
    }

    /// A range that holds every value of some code.
    fn range(&self, code: &Expr) -> Range {
        match code {
            _ if fold::is_boolean(code) => fold::BOOLEAN,
            Expr::Local(cell) => self.body.frame[*cell as usize].range,
            Expr::Load(place) => self.range_at(place),
            Expr::Call(function, ..) => {
                self.model.network.functions[function.index()].result.unwrap_or(Range::ALL)
            }
            Expr::Conditional(parts) => hull([&parts[1], &parts[2]].map(|it| self.range(it))),
            Expr::Binary(op, operands, _) => {
                let [left, right] = operands.each_ref().map(|operand| self.range(operand));
                result_range(*op, left, right).unwrap_or(Range::ALL)
            }
            _ => fold::glance(code),
        }
    }

    fn range_at(&self, place: &Place) -> Range {
        let memory = &self.model.network.memory;
        let range = |address| match memory.cell(address) {
            Cell::Variable(field) => field.range(),
            Cell::Constant(value) => Range { low: value, high: value },
            Cell::Clock(_) | Cell::Channel(_) | Cell::Real(_) => Range::ALL,
        };
        match place.root {
            Root::Local(first) => self.body.frame[(first + place.offset) as usize].range,
            // The elements of a variable array all have one range.
            Root::Global(root) => match memory.cell(Address(root.0 + place.offset)) {
                Cell::Variable(field) => field.range(),
                _ => hull(place.addresses().into_iter().map(range)),
            },
            Root::Reference(_) | Root::Choice(..) | Root::After(_) => Range::ALL,
        }
    }
}

/// The code of a comparison, a minimum or a maximum that needs no doubles, whatever its range.
fn on_integers(formula: &Formula, span: Span) -> Option<Expr> {
    use BinaryOp::{Equal, Greater, GreaterEqual, Less, LessEqual, Max, Min, NotEqual};
    let Formula::Apply(operation, operands) = formula else { return None };
    let code = |operand: &Formula| operand.whole_number().or_else(|| on_integers(operand, span));
    let (op, left, right) = match (*operation, &operands[..]) {
        (Operation::Rounding(_), [operand]) => return code(operand),
        (Operation::Operator(op), [left, right]) => (op, left, right),
        _ => return None,
    };
    // `n < 2.5` is `n < 3`, and `2.5 < n` is `2 < n`.
    let bound = |operand: &Formula, rounds_up: bool| match operand.value() {
        Some(value) => {
            whole(if rounds_up { value.ceil() } else { value.floor() }).map(Expr::Constant)
        }
        None => code(operand),
    };
    let (left, right) = match op {
        Less | GreaterEqual => (bound(left, false)?, bound(right, true)?),
        LessEqual | Greater => (bound(left, true)?, bound(right, false)?),
        Equal | NotEqual | Min | Max => (code(left)?, code(right)?),
        _ => return None,
    };
    Some(fold::binary(op, left, right, span))
}

/// A range that holds every result of an operator on these, if that is easily told.
fn result_range(op: BinaryOp, left: Range, right: Range) -> Option<Range> {
    use BinaryOp::{Add, Divide, Max, Min, Multiply, Remainder, Subtract};
    let at = |left, right| {
        crate::eval::machine::apply(op, left, right).map(|it| Range { low: it, high: it })
    };
    let largest = |range: Range| Some(range.low.checked_abs()?.max(range.high.checked_abs()?));
    let within = |bound: i32, is_signed: bool| Range {
        low: if is_signed { -bound } else { 0 },
        high: bound,
    };
    match op {
        Divide if right.contains(0) => Some(within(largest(left)?, left.low < 0 || right.low < 0)),
        Remainder => Some(within((largest(right)? - 1).max(0), left.low < 0)),
        // These are monotone in each operand, so their extremes are at the corners.
        Add | Subtract | Multiply | Divide | Min | Max => Some(hull([
            at(left.low, right.low)?,
            at(left.low, right.high)?,
            at(left.high, right.low)?,
            at(left.high, right.high)?,
        ])),
        _ => None,
    }
}

fn hull(ranges: impl IntoIterator<Item = Range>) -> Range {
    let join = |a: Range, b: Range| Range { low: a.low.min(b.low), high: a.high.max(b.high) };
    ranges.into_iter().reduce(join).unwrap_or(Range::ALL)
}
