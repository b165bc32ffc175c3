//! Evaluates code while the network is being built.

use timedart_parser::{Span, ast};

use crate::lower::Lowerer;
use crate::lower::body::{Body, Context};
use crate::lower::budget::Resource;
use crate::lower::report::{Lowered, at};
use crate::lower::types::ty::Type;
use crate::lower::types::value::{Access, Object, Value};
use crate::{Address, Array, Cell, Expr, Fault, FaultKind, Local, Machine, codes};

/// The rounds of loops and calls that one evaluation gets if it need not succeed.
const ATTEMPT_FUEL: u64 = 100_000;

impl Lowerer<'_> {
    /// The value of a size, a bound or an index that must be known now.
    pub(crate) fn constant(&mut self, expr: &ast::Expr) -> Lowered<i32> {
        let (code, body) = self.constant_code(|this| this.integer(expr))?;
        self.known_now(&code, body, expr.span)
    }

    /// Like [`Self::operand`], but an integer or scalar is evaluated now.
    pub(crate) fn constant_operand(&mut self, expr: &ast::Expr) -> Lowered<Value> {
        match self.constant_code(|this| this.operand(expr))? {
            (Value::Discrete(code, ty), body) => {
                Ok(Value::Discrete(Expr::Constant(self.known_now(&code, body, expr.span)?), ty))
            }
            (other, _) => Ok(other),
        }
    }

    fn known_now(&mut self, code: &Expr, mut body: Body, span: Span) -> Lowered<i32> {
        match code {
            Expr::Constant(value) => Ok(*value),
            _ if body.effects.draws => {
                let message = "a size, a range or an index in a declaration cannot be random";
                self.fail(at(codes::RANDOM_NUMBER, span, message, "this depends on chance"))
            }
            _ => self.evaluate(&mut body.frame, |machine| machine.value(code)),
        }
    }

    /// Compiles code that touches no variable. Its body tells which frame it needs, and whether
    /// it depends on chance.
    pub(crate) fn constant_code<T>(
        &mut self,
        lower: impl FnOnce(&mut Self) -> Lowered<T>,
    ) -> Lowered<(T, Body)> {
        let (code, body) = self.within(Context::Constant, lower);
        let code = code?;
        self.uphold(&body.effects.refusals)?;
        Ok((code, body))
    }

    /// Runs code from [`Self::constant_code`] that does not depend on chance.
    pub(crate) fn evaluate<T>(
        &mut self,
        frame: &mut Vec<Local>,
        run: impl FnOnce(&mut Machine) -> Result<T, Box<Fault>>,
    ) -> Lowered<T> {
        // Made-up parameters could keep a sound function busy for ever.
        let mut attempt = ATTEMPT_FUEL;
        let fuel = if self.reporter.is_sketching() { &mut attempt } else { &mut self.budget.fuel };
        let network = &self.model.network;
        let value = Machine::evaluate_constant(network, self.limits, &self.wraps, frame, fuel, run);
        value.or_else(|fault| {
            let failed = self.fault(&fault);
            if matches!(fault.kind, FaultKind::Endless(_)) {
                self.budget.overdrawn = failed.as_ref().err().copied();
            }
            failed
        })
    }

    /// The value of a call on constants, unless it fails or takes long.
    pub(crate) fn try_evaluate<T>(
        &mut self,
        mut frame: Vec<Local>,
        run: impl FnOnce(&mut Machine) -> Result<T, Box<Fault>>,
    ) -> Option<T> {
        let granted = self.budget.folding_fuel.min(ATTEMPT_FUEL);
        let (mut fuel, network) = (granted, &self.model.network);
        let value = Machine::evaluate_constant(
            network,
            self.limits,
            &self.wraps,
            &mut frame,
            &mut fuel,
            run,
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
        let address = self.constants(cells.iter().copied().map(Cell::Constant), span)?;
        self.note_arrays(&ty, address, span)?;
        self.model.tables.insert(cells, address);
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

    /// Lays out the cells of a constant array or struct.
    pub(crate) fn constants(
        &mut self,
        cells: impl ExactSizeIterator<Item = Cell>,
        span: Span,
    ) -> Lowered<Address> {
        self.spend(Resource::Cells, cells.len() as u64, span)?;
        self.hold(cells.len() * size_of::<Cell>(), span)?;
        let memory = &mut self.model.network.memory;
        let address = memory.end();
        cells.for_each(|cell| _ = memory.push(cell));
        Ok(address)
    }

    /// The address of something that a constant expression has picked.
    pub(crate) fn address(&mut self, object: &Object, span: Span) -> Lowered<Address> {
        object.place.address().ok_or_else(|| self.report(self.not_constant(span)))
    }
}
