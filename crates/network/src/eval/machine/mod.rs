//! Runs compiled code on a packed discrete state.
//!
//! This file has the [`Machine`] and evaluates expressions. Its submodules add the other methods.

mod fuel;
mod functions;
mod places;

use timedart_parser::Span;

use super::operator::{apply, wrapping};
use crate::{
    Address, BinaryOp, Cell, ChannelId, ClockId, Expr, Fault, FaultKind, Limits, Local,
    LoopDetector, Network, Place, Quantifier, Random, Word, Wrap, WrapLog,
};

/// The rounds of loops and calls that one label may take before it counts as endless.
pub(crate) const FUEL: u64 = 100_000_000;

/// Set in a pointer to a frame's cell; clear in one to an [`Address`].
pub(super) const STACK: u32 = 1 << 31;

pub(crate) type MachineResult<T> = Result<T, Box<Fault>>;

/// An assignment to a clock.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Reset {
    /// The clock.
    pub clock: ClockId,
    /// Its new value, which is not negative.
    pub value: i32,
}

/// What becomes of an assignment to a clock.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum ClockStorage {
    /// An assignment to a clock is logged as a [`Reset`], since the state is only the discrete one.
    Logged,
    /// An assignment to a clock changes the clock's word of a concrete state.
    InState,
}

/// An evaluator, with the discrete state that it reads and writes.
#[derive(Clone, Debug)]
pub struct Machine<'n> {
    /// The discrete state. It starts as the initial one.
    pub state: Vec<Word>,
    /// The clocks that code has assigned, each once, until the caller clears this.
    pub resets: Vec<Reset>,
    /// The source of the random numbers that code draws.
    pub random: Random,
    pub(super) network: &'n Network,
    pub(super) clocks: ClockStorage,
    pub(super) stack: Vec<Local>,
    /// The doubles on the stack, at the positions of their cells. Those beyond its end are 0.
    pub(super) real_stack: Vec<f64>,
    /// Where the running function's frame starts on the stack.
    frame: usize,
    /// The expression of the `return` that has run last.
    last_return: Option<Span>,
    fuel: u64,
    /// The fuel that the running evaluation started with.
    initial_fuel: u64,
    loops: LoopDetector,
    /// How many random numbers code has drawn. A loop that draws some is never in the same state twice.
    pub(super) draws: u64,
    /// What else stops code that runs while a model is compiled, or a run replayed.
    pub(crate) limits: Option<&'n Limits>,
    wraps: Option<&'n WrapLog>,
}

impl<'n> Machine<'n> {
    /// A machine in the network's initial state.
    pub fn new(network: &'n Network) -> Self {
        let (state, stack) = (network.memory.initial().to_vec(), network.frame.clone());
        Machine { state, stack, ..Machine::stateless(network) }
    }

    /// A machine whose state is [concrete](Network::concrete_initial). It reads and assigns clocks
    /// and doubles there, lets clocks be negative, and logs no resets.
    pub fn concrete(network: &'n Network, random: Random) -> Self {
        let state = network.concrete_initial();
        Machine { state, random, clocks: ClockStorage::InState, ..Machine::new(network) }
    }

    /// This machine, recording in `log` where its arithmetic wraps round.
    pub fn with_wrap_log(self, log: &'n WrapLog) -> Self {
        Machine { wraps: Some(log), ..self }
    }

    fn stateless(network: &'n Network) -> Self {
        Machine {
            state: Vec::new(),
            resets: Vec::new(),
            random: Random::seeded(0),
            network,
            clocks: ClockStorage::Logged,
            stack: Vec::new(),
            real_stack: Vec::new(),
            frame: 0,
            last_return: None,
            fuel: FUEL,
            initial_fuel: FUEL,
            loops: LoopDetector::default(),
            draws: 0,
            limits: None,
            wraps: None,
        }
    }

    /// Like [`Self::new`], but code fails as endless once it meets one of the limits.
    pub fn within(network: &'n Network, limits: &'n Limits) -> Self {
        Machine { limits: Some(limits), ..Machine::new(network) }
    }

    /// Evaluates an expression, with its effects.
    #[inline]
    pub fn evaluate(&mut self, expr: &Expr) -> MachineResult<i32> {
        self.refuel();
        self.value(expr)
    }

    /// Evaluates code that touches no state, in a frame and on fuel that the caller keeps.
    pub(crate) fn evaluate_constant<T>(
        network: &'n Network,
        limits: &'n Limits,
        wraps: &'n WrapLog,
        frame: &mut Vec<Local>,
        fuel: &mut u64,
        evaluate: impl FnOnce(&mut Self) -> MachineResult<T>,
    ) -> MachineResult<T> {
        let mut machine = Machine {
            stack: std::mem::take(frame),
            fuel: *fuel,
            initial_fuel: *fuel,
            limits: Some(limits),
            wraps: Some(wraps),
            ..Machine::stateless(network)
        };
        let value = evaluate(&mut machine);
        (*frame, *fuel) = (machine.stack, machine.fuel);
        value
    }

    /// The clock at a place that holds one.
    #[inline]
    pub fn clock(&mut self, place: &Place) -> MachineResult<ClockId> {
        match self.global(place)? {
            Cell::Clock(clock) => Ok(clock),
            other => unreachable!("type checking let {other:?} pass for a clock"),
        }
    }

    /// The channel at a place that holds one.
    #[inline]
    pub fn channel(&mut self, place: &Place) -> MachineResult<ChannelId> {
        match self.global(place)? {
            Cell::Channel(channel) => Ok(channel),
            other => unreachable!("type checking let {other:?} pass for a channel"),
        }
    }

    #[inline]
    fn global(&mut self, place: &Place) -> MachineResult<Cell> {
        self.refuel();
        let address = Address(self.pointer(place)?);
        Ok(self.network.memory.cell(address))
    }

    /// Most operands are leaves, so those are read without a call.
    #[inline(always)]
    pub(crate) fn value(&mut self, expr: &Expr) -> MachineResult<i32> {
        match expr {
            Expr::Constant(value) => Ok(*value),
            Expr::Variable(field) => Ok(field.get(&self.state)),
            Expr::Local(cell) => Ok(self.stack[self.frame + *cell as usize].value),
            _ => self.compound(expr),
        }
    }

    fn compound(&mut self, expr: &Expr) -> MachineResult<i32> {
        Ok(match expr {
            Expr::Constant(_) | Expr::Variable(_) | Expr::Local(_) => self.value(expr)?,
            Expr::Load(place) => {
                let pointer = self.pointer(place)?;
                self.load(pointer)
            }
            Expr::At(_, field, location) => (field.get(&self.state) == *location as i32).into(),
            Expr::Not(operand) => (self.value(operand)? == 0).into(),
            Expr::Binary(op, operands, span) => {
                let left = self.value(&operands[0])?;
                let right = self.value(&operands[1])?;
                self.operate(*op, left, right, *span)?
            }
            Expr::And(operands) => {
                for operand in operands {
                    if self.value(operand)? == 0 {
                        return Ok(0);
                    }
                }
                1
            }
            Expr::Or(operands) => {
                for operand in operands {
                    if self.value(operand)? != 0 {
                        return Ok(1);
                    }
                }
                0
            }
            Expr::Conditional(parts) => {
                let branch = if self.value(&parts[0])? != 0 { &parts[1] } else { &parts[2] };
                self.value(branch)?
            }
            Expr::Assign(op, parts, span) => {
                let pointer = self.pointer(&parts.0)?;
                let mut value = self.value(&parts.1)?;
                if let Some(op) = op {
                    value = self.operate(*op, self.load(pointer), value, *span)?;
                }
                self.store(pointer, value, *span)?;
                value
            }
            Expr::Postfix(step, place, span) => {
                let pointer = self.pointer(place)?;
                let before = self.load(pointer);
                let after = self.operate(BinaryOp::Add, before, *step, *span)?;
                self.store(pointer, after, *span)?;
                before
            }
            Expr::Call(function, arguments, span) => {
                self.call(&self.network.functions[function.index()], arguments, *span)?
            }
            Expr::Real(op) => self.real_op(op)?,
            Expr::Sequence(_) | Expr::Copy(..) | Expr::Same(..) | Expr::Quantified(..) => {
                self.bulk(expr)?
            }
        })
    }

    /// The rarer forms, kept apart so that the common ones need a small stack frame.
    #[inline(never)]
    fn bulk(&mut self, expr: &Expr) -> MachineResult<i32> {
        match expr {
            Expr::Sequence(parts) => parts.iter().try_fold(0, |_, part| self.value(part)),
            Expr::Copy(cells, places, span) => {
                let (to, from) = (self.pointer(&places[0])?, self.pointer(&places[1])?);
                self.burn(u64::from(*cells) / 8, *span)?;
                self.copy(*cells, to, from, *span)?;
                Ok(0)
            }
            Expr::Same(cells, places) => {
                let (left, right) = (self.pointer(&places[0])?, self.pointer(&places[1])?);
                Ok((0..*cells).all(|cell| self.load(left + cell) == self.load(right + cell)).into())
            }
            Expr::Quantified(quantifier, cell, range, body, span) => {
                let mut sum = 0;
                for instance in range.low..=range.high {
                    self.burn(1, *span)?;
                    self.stack[self.frame + *cell as usize].value = instance;
                    match (quantifier, self.value(body)?) {
                        (Quantifier::Forall, 0) => return Ok(0),
                        (Quantifier::Exists, value) if value != 0 => return Ok(1),
                        (Quantifier::Sum, value) => {
                            sum = self.operate(BinaryOp::Add, sum, value, *span)?
                        }
                        _ => {}
                    }
                }
                Ok(if *quantifier == Quantifier::Forall { 1 } else { sum })
            }
            _ => self.compound(expr),
        }
    }

    #[inline(always)]
    fn operate(&self, op: BinaryOp, left: i32, right: i32, span: Span) -> MachineResult<i32> {
        apply(op, left, right).map_or_else(|| self.wrap_or_fail(op, left, right, span), Ok)
    }

    #[inline(never)]
    fn wrap_or_fail(&self, op: BinaryOp, left: i32, right: i32, span: Span) -> MachineResult<i32> {
        let Some(value) = wrapping(op, left, right) else {
            return Err(Fault::new(FaultKind::Arithmetic(op, left, right), span));
        };
        if let Some(log) = self.wraps {
            log.record(Wrap { span, op, left, right });
        }
        Ok(value)
    }
}
