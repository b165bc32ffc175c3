//! Runs compiled code on a packed discrete state.

use timedart_parser::Span;

use crate::{
    Address, Argument, BinaryOp, Cell, ChannelId, ClockId, Expr, Fault, FaultKind, Function, Index,
    Limits, Local, LoopDetector, Network, Place, Quantifier, Random, Root, Statement, Word, Wrap,
    WrapLog,
};

/// The rounds of loops and calls that one label may take before it counts as endless.
pub(crate) const FUEL: u64 = 100_000_000;

/// The rounds between two looks at a caller's limits.
const POLL: u64 = 256;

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
    /// It is logged as a [`Reset`], since the state is only the discrete one.
    Logged,
    /// It changes the clock's word of a concrete state.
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

    /// The same machine, recording in `log` where its arithmetic wraps round.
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

    #[inline(always)]
    pub(super) fn pointer(&mut self, place: &Place) -> MachineResult<u32> {
        let mut pointer = match place.root {
            Root::Global(address) => address.0,
            Root::Local(cell) => STACK | (self.frame as u32 + cell),
            Root::Reference(cell) => self.stack[self.frame + cell as usize].value as u32,
            Root::Choice(..) | Root::After(_) => self.computed_root(&place.root)?,
        };
        for index in &place.indices {
            pointer += self.index(index)? * index.stride;
        }
        Ok(pointer + place.offset)
    }

    #[inline(never)]
    fn computed_root(&mut self, root: &Root) -> MachineResult<u32> {
        let place = match root {
            Root::Choice(index, places) => &places[self.index(index)? as usize],
            Root::After(after) => self.value(&after.0).map(|_| &after.1)?,
            Root::Global(_) | Root::Local(_) | Root::Reference(_) => {
                unreachable!("`pointer` reads plain roots")
            }
        };
        self.pointer(place)
    }

    /// How far an index is from the array's first.
    #[inline(always)]
    fn index(&mut self, index: &Index) -> MachineResult<u32> {
        let value = self.value(&index.value)?;
        if !index.range.contains(value) {
            return Err(Fault::new(FaultKind::Index { value, range: index.range }, index.span));
        }
        Ok(value.wrapping_sub(index.range.low) as u32)
    }

    #[inline(always)]
    pub(super) fn load(&self, pointer: u32) -> i32 {
        if pointer & STACK != 0 {
            return self.stack[(pointer ^ STACK) as usize].value;
        }
        match self.network.memory.cell(Address(pointer)) {
            Cell::Variable(field) => field.get(&self.state),
            Cell::Constant(value) => value,
            Cell::Clock(_) | Cell::Channel(_) | Cell::Real(_) => {
                unreachable!("type checking lets only integers be read")
            }
        }
    }

    #[inline(always)]
    fn store(&mut self, pointer: u32, value: i32, span: Span) -> MachineResult<()> {
        let refuse =
            |range, target| Err(Fault::new(FaultKind::OutOfRange { value, range, target }, span));
        if pointer & STACK != 0 {
            let local = &mut self.stack[(pointer ^ STACK) as usize];
            if !local.range.contains(value) {
                return refuse(local.range, None);
            }
            local.value = value;
            if local.is_real {
                self.store_real(pointer, value.into());
            }
            return Ok(());
        }
        match self.network.memory.cell(Address(pointer)) {
            Cell::Variable(field) if field.range().contains(value) => {
                field.set(&mut self.state, value)
            }
            Cell::Variable(field) => return refuse(field.range(), Some(Address(pointer))),
            Cell::Real(_) => self.store_real(pointer, value.into()),
            Cell::Clock(_) if self.clocks == ClockStorage::InState => {
                self.store_real(pointer, value.into())
            }
            Cell::Clock(_) if value < 0 => {
                return Err(Fault::new(FaultKind::NegativeClock(value), span));
            }
            Cell::Clock(clock) => self.reset(Reset { clock, value }),
            Cell::Constant(_) | Cell::Channel(_) => {
                unreachable!("type checking lets only variables be assigned")
            }
        }
        Ok(())
    }

    fn copy(&mut self, cells: u32, to: u32, from: u32, span: Span) -> MachineResult<()> {
        for cell in 0..cells {
            if self.holds_real(to + cell) {
                self.store_real(to + cell, self.load_real(from + cell));
            } else {
                self.store(to + cell, self.load(from + cell), span)?;
            }
        }
        Ok(())
    }

    /// Records a reset, in place of any earlier one of its clock.
    #[inline]
    pub fn reset(&mut self, reset: Reset) {
        match self.resets.iter_mut().find(|earlier| earlier.clock == reset.clock) {
            Some(earlier) => *earlier = reset,
            None => self.resets.push(reset),
        }
    }

    #[inline]
    pub(super) fn refuel(&mut self) {
        self.fuel = FUEL;
        self.loops.restart();
    }

    /// The rounds of loops and calls that the running evaluation has taken.
    #[inline]
    fn rounds(&self) -> u64 {
        self.initial_fuel - self.fuel
    }

    /// Starts a round of the `while` or `do` loop that was entered at round `entered`.
    #[inline]
    fn start_round(&mut self, entered: u64, span: Span) -> MachineResult<()> {
        if self.rounds() >= LoopDetector::FIRST_WINDOW && self.has_repeated(entered) {
            return Err(Fault::new(FaultKind::RepeatingLoop, span));
        }
        self.burn(1, span)
    }

    #[cold]
    fn has_repeated(&mut self, entered: u64) -> bool {
        let cells = self.stack.len();
        let read = |at: usize| match self.stack.get(at) {
            Some(local) if local.is_real => self.real_stack.get(at).map_or(0, |it| it.to_bits()),
            Some(local) => local.value as u64,
            None => self.state.get(at - cells).copied().unwrap_or(self.draws),
        };
        self.loops.has_repeated(self.rounds(), entered, cells + self.state.len() + 1, read)
    }

    #[inline]
    fn burn(&mut self, rounds: u64, span: Span) -> MachineResult<()> {
        let is_stopped = |limits: &Limits| self.fuel % POLL < rounds && limits.poll().is_err();
        if self.fuel < rounds || self.limits.is_some_and(is_stopped) {
            return Err(Fault::new(FaultKind::Endless(FUEL), span));
        }
        self.fuel -= rounds;
        Ok(())
    }

    #[inline(never)]
    fn call(
        &mut self,
        function: &Function,
        arguments: &[Argument],
        span: Span,
    ) -> MachineResult<i32> {
        self.burn(1, span)?;
        let (caller, callee) = (self.frame, self.stack.len());
        self.stack.extend_from_slice(&function.frame);
        let result = self.pass(arguments, STACK | callee as u32, span).and_then(|()| {
            self.frame = callee;
            self.body(function).map_err(|mut fault| {
                fault.calls.push(span);
                fault
            })
        });
        self.frame = caller;
        self.stack.truncate(callee);
        self.real_stack.truncate(callee);
        result
    }

    /// Runs a function that has a result, and stays in its frame, so that an explanation can read
    /// its locals. Gives the result, and the expression of the `return` that made it.
    pub(crate) fn call_and_stay(
        &mut self,
        function: crate::FunctionId,
        arguments: &[Argument],
        span: Span,
    ) -> Option<(i32, Span)> {
        let (function, callee) = (&self.network.functions[function.index()], self.stack.len());
        self.refuel();
        self.stack.extend_from_slice(&function.frame);
        self.pass(arguments, STACK | callee as u32, span).ok()?;
        self.frame = callee;
        Some((self.body(function).ok()?, self.last_return?))
    }

    /// Evaluates arguments in the caller's frame, into the cells from `next` on.
    #[inline]
    fn pass(&mut self, arguments: &[Argument], mut next: u32, span: Span) -> MachineResult<()> {
        for argument in arguments {
            let value = match argument {
                Argument::Value(expr) => self.value(expr)?,
                Argument::Real(real) => {
                    let value = self.real(real)?;
                    self.store_real(next, value);
                    next += 1;
                    continue;
                }
                Argument::Reference(place) => self.pointer(place)? as i32,
                Argument::Copy(cells, place) => {
                    let from = self.pointer(place)?;
                    self.copy(*cells, next, from, span)?;
                    next += cells;
                    continue;
                }
            };
            self.store(next, value, span)?;
            next += 1;
        }
        Ok(())
    }

    #[inline]
    fn body(&mut self, function: &Function) -> MachineResult<i32> {
        match self.block(&function.body, function)? {
            Some(value) => Ok(value),
            None if function.result.is_some() => {
                Err(Fault::new(FaultKind::NoReturn, function.span))
            }
            None => Ok(0),
        }
    }

    /// Runs statements, and gives the result if one of them returns.
    fn block(
        &mut self,
        statements: &[Statement],
        function: &Function,
    ) -> MachineResult<Option<i32>> {
        macro_rules! run {
            ($statements:expr) => {
                if let Some(result) = self.block($statements, function)? {
                    return Ok(Some(result));
                }
            };
        }
        for statement in statements {
            match statement {
                Statement::Expr(expr) => _ = self.compound(expr)?,
                Statement::If(test, then, otherwise) => {
                    let branch = if self.value(test)? != 0 { then } else { otherwise };
                    if !branch.is_empty() {
                        run!(branch);
                    }
                }
                Statement::While(test, body, span) => {
                    let entered = self.rounds();
                    while self.value(test)? != 0 {
                        self.start_round(entered, *span)?;
                        run!(body);
                    }
                }
                Statement::DoWhile(body, test, span) => {
                    let entered = self.rounds();
                    loop {
                        self.start_round(entered, *span)?;
                        run!(body);
                        if self.value(test)? == 0 {
                            break;
                        }
                    }
                }
                Statement::ForEach(cell, range, body, span) => {
                    for instance in range.low..=range.high {
                        self.burn(1, *span)?;
                        self.stack[self.frame + *cell as usize].value = instance;
                        run!(body);
                    }
                }
                Statement::Clear(cells) => {
                    let cells = cells.start as usize..cells.end as usize;
                    let reals = self.real_stack.iter_mut().skip(self.frame + cells.start);
                    reals.take(cells.len()).for_each(|real| *real = 0.0);
                    self.stack[self.frame..][cells.clone()].copy_from_slice(&function.frame[cells]);
                }
                Statement::Return(None, _) => return Ok(Some(0)),
                Statement::Return(Some(expr), span) => {
                    let value = self.value(expr)?;
                    self.last_return = Some(*span);
                    return match function.result {
                        Some(range) if !range.contains(value) => Err(Fault::new(
                            FaultKind::OutOfRange { value, range, target: None },
                            *span,
                        )),
                        _ => Ok(Some(value)),
                    };
                }
                Statement::Assert(test, span) => {
                    if self.value(test)? == 0 {
                        return Err(Fault::new(FaultKind::Assertion, *span));
                    }
                }
            }
        }
        Ok(None)
    }
}

/// The low 32 bits of the result, if the operator is one that wraps.
pub(crate) fn wrapping(op: BinaryOp, left: i32, right: i32) -> Option<i32> {
    match op {
        BinaryOp::Add => Some(left.wrapping_add(right)),
        BinaryOp::Subtract => Some(left.wrapping_sub(right)),
        BinaryOp::Multiply => Some(left.wrapping_mul(right)),
        _ => None,
    }
}

/// The result of an operator as the machine computes it, or `None` if that is a run-time error.
pub fn apply_binary(op: BinaryOp, left: i32, right: i32) -> Option<i32> {
    wrapping(op, left, right).or_else(|| apply(op, left, right))
}

/// The result of an operator, unless it has none in 32 bits.
#[inline(always)]
pub(crate) fn apply(op: BinaryOp, left: i32, right: i32) -> Option<i32> {
    Some(match op {
        BinaryOp::Add => left.checked_add(right)?,
        BinaryOp::Subtract => left.checked_sub(right)?,
        BinaryOp::Multiply => left.checked_mul(right)?,
        BinaryOp::Divide => left.checked_div(right)?,
        BinaryOp::Remainder => left.checked_rem(right)?,
        BinaryOp::Power => left.checked_pow(right.try_into().ok()?)?,
        BinaryOp::ShiftLeft => left.checked_shl(right.try_into().ok()?)?,
        BinaryOp::ShiftRight => left.checked_shr(right.try_into().ok()?)?,
        BinaryOp::Min => left.min(right),
        BinaryOp::Max => left.max(right),
        BinaryOp::BitAnd => left & right,
        BinaryOp::BitOr => left | right,
        BinaryOp::BitXor => left ^ right,
        BinaryOp::Less => (left < right).into(),
        BinaryOp::LessEqual => (left <= right).into(),
        BinaryOp::Equal => (left == right).into(),
        BinaryOp::NotEqual => (left != right).into(),
        BinaryOp::GreaterEqual => (left >= right).into(),
        BinaryOp::Greater => (left > right).into(),
        BinaryOp::Xor => ((left != 0) != (right != 0)).into(),
        BinaryOp::Imply => (left == 0 || right != 0).into(),
    })
}
