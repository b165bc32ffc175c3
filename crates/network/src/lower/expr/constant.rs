//! Evaluates code while the network is being built.

use std::sync::Arc;

use timedart_parser::{Span, ast};

use crate::lower::Lowerer;
use crate::lower::body::Context;
use crate::lower::budget::Resource;
use crate::lower::report::Lowered;
use crate::lower::types::ty::Type;
use crate::lower::types::value::{Access, Object, Value};
use crate::{Address, Array, Cell, Expr, Fault, FaultKind, Local, Machine};

/// The rounds of loops and calls that one evaluation gets if it need not succeed.
const ATTEMPT_FUEL: u64 = 100_000;

impl Lowerer<'_> {
    /// The value of a size, a bound or an index that must be known now.
    pub(crate) fn constant(&mut self, expr: &ast::Expr) -> Lowered<i32> {
        let (code, mut frame) = self.constant_code(|this| this.integer(expr))?;
        self.evaluate(&code, &mut frame)
    }

    /// Like [`Self::operand`], but an integer or scalar is evaluated now.
    pub(crate) fn constant_operand(&mut self, expr: &ast::Expr) -> Lowered<Value> {
        match self.constant_code(|this| this.operand(expr))? {
            (Value::Discrete(code, ty), mut frame) => {
                Ok(Value::Discrete(Expr::Constant(self.evaluate(&code, &mut frame)?), ty))
            }
            (other, _) => Ok(other),
        }
    }

    /// Compiles code that touches no state, and gives the frame that it needs.
    pub(crate) fn constant_code<T>(
        &mut self,
        lower: impl FnOnce(&mut Self) -> Lowered<T>,
    ) -> Lowered<(T, Vec<Local>)> {
        let (code, body) = self.within(Context::Constant, lower);
        let code = code?;
        self.uphold(&body.effects.refusals)?;
        Ok((code, body.frame))
    }

    /// Runs code from [`Self::constant_code`].
    pub(crate) fn evaluate(&mut self, code: &Expr, frame: &mut Vec<Local>) -> Lowered<i32> {
        if let Expr::Constant(value) = code {
            return Ok(*value);
        }
        // Made-up parameters could keep a sound function busy for ever.
        let mut attempt = ATTEMPT_FUEL;
        let fuel = if self.reporter.is_sketching() { &mut attempt } else { &mut self.budget.fuel };
        let value = Machine::evaluate_constant(
            &self.model.network,
            self.limits,
            &self.wraps,
            code,
            frame,
            fuel,
        );
        value.or_else(|fault| {
            let failed = self.fault(&fault);
            if matches!(fault.kind, FaultKind::Endless(_)) {
                self.budget.overdrawn = failed.err();
            }
            failed
        })
    }

    /// The value of a call on constants, unless it fails or takes long.
    pub(crate) fn try_evaluate(&mut self, call: &Expr) -> Option<i32> {
        let granted = self.budget.folding_fuel.min(ATTEMPT_FUEL);
        let mut fuel = granted;
        let value = Machine::evaluate_constant(
            &self.model.network,
            self.limits,
            &self.wraps,
            call,
            &mut Vec::new(),
            &mut fuel,
        );
        self.budget.folding_fuel -= granted - fuel;
        value.ok()
    }

    pub(crate) fn fault<T>(&mut self, fault: &Fault) -> Lowered<T> {
        // Code that the caller's limits have cut short fails too.
        self.poll()?;
        self.fail_on_values(fault.diagnostic(&self.model.network, self.sources))
    }

    /// A constant array or struct with these cells.
    pub(crate) fn table(&mut self, ty: Type, cells: Vec<i32>, span: Span) -> Lowered<Object> {
        if let Some(&address) = self.model.tables.get(&cells) {
            return Ok(Object::at(address, ty, Access::Constant));
        }
        self.hold(size_of_val(&cells[..]), span)?;
        let address = self.constants(&cells, span)?;
        self.note_arrays(&ty, address, span)?;
        self.model.tables.insert(cells, address);
        Ok(Object::at(address, ty, Access::Constant))
    }

    /// Likewise with the `doubles` that its cells stand for, if all of those are known.
    pub(crate) fn table_with_doubles(
        &mut self,
        ty: Type,
        cells: &[i32],
        doubles: Option<Arc<[f64]>>,
        span: Span,
    ) -> Lowered<Object> {
        let address = self.constants(cells, span)?;
        if let Some(doubles) = doubles {
            self.hold(size_of_val(&*doubles), span)?;
            let positions = self.table(ty.clone(), (0..cells.len() as i32).collect(), span)?;
            let positions = self.address(&positions, span)?;
            self.model.doubles.insert(address, (positions, doubles));
        }
        Ok(Object::at(address, ty, Access::Constant))
    }

    /// Records the shape of what has just been laid out, for the search for symmetries.
    pub(crate) fn note_arrays(&mut self, ty: &Type, start: Address, name: Span) -> Lowered<()> {
        let arrays = &mut self.model.network.arrays;
        let before = arrays.len();
        ty.each_array(start.0, 0, &mut |start, position, array| {
            let (range, stride) = (array.domain.range, array.element.cells());
            arrays.push(Array { start: Address(start), range, stride, declared: (name, position) });
        });
        let bytes = size_of_val(&arrays[before..]);
        self.hold(bytes, name)
    }

    fn constants(&mut self, cells: &[i32], span: Span) -> Lowered<Address> {
        self.spend(Resource::Cells, cells.len() as u64, span)?;
        self.hold(cells.len() * size_of::<Cell>(), span)?;
        let memory = &mut self.model.network.memory;
        let address = memory.end();
        for &value in cells {
            memory.push(Cell::Constant(value));
        }
        Ok(address)
    }

    /// The address of something that a constant expression has picked.
    pub(crate) fn address(&mut self, object: &Object, span: Span) -> Lowered<Address> {
        object.place.address().ok_or_else(|| self.report(self.not_constant(span)))
    }
}
