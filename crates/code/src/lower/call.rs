//! Lowers calls. A small function is inlined. A large one becomes a routine of its own, specialised
//! to the variables that its reference parameters can refer to at this call.

use std::collections::HashMap;
use std::mem;
use std::sync::Arc;

use timedart_network::{Argument, Expr, FaultKind, FunctionId, Interval, Node};
use timedart_parser::Span;

use super::flow::{BranchJoinValue, ConditionalReturnTarget};
use super::pointer::{AddressSet, Pointer};
use super::summary::{INLINED_SIZE, UNROLLED_CELLS, cells_of};
use super::value::{DoubleInRegister, IntegerWithRange};
use super::{FUEL_VARIABLE, RoutineBuilder};
use crate::abort::ActiveCall;
use crate::address_space::{AddressSpace, FUEL_CELL};
use crate::instruction::{Opcode, Operand};
use crate::routine::{FailureCause, Routine};
use crate::runtime::FUEL;
use crate::stack::with_stack;

/// The most specialised routines of one function. Further calls share one general routine, whose
/// references may refer to anything.
const MAX_SPECIALISATIONS: usize = 256;

/// The specialised routines of one function. A key lists the cell of each reference parameter, with
/// the addresses that it can refer to.
pub(super) type SpecialisedRoutines = HashMap<Vec<(u32, AddressSet)>, Arc<Routine>>;

/// The frame of the function that is being lowered, or that of the guard or update itself.
pub(super) struct FrameBeingLowered {
    /// The address of its first cell.
    pub(super) base: u32,
    /// What each reference parameter refers to, by its cell.
    pub(super) references: HashMap<u32, Pointer>,
    /// The declared range of the function's result.
    pub(super) result: Option<Interval>,
    /// The function's result, which each `return` gives a value. A guard or update has none.
    pub(super) join: Option<BranchJoinValue>,
    /// Set if the caller only branches on the result.
    pub(super) branch: Option<ConditionalReturnTarget>,
}

/// The arguments of a call, once they are evaluated and range-checked. A large array or struct may
/// be missing, because it has been copied straight into the frame.
#[derive(Default)]
struct EvaluatedArguments {
    /// How many cells of the frame the parameters take.
    cells: u32,
    /// The value for each cell that is passed by value.
    values: Vec<(u32, ArgumentValue)>,
    /// What each reference parameter refers to, by its cell.
    references: Vec<(u32, Pointer)>,
}

/// What is passed for one cell of a parameter.
#[derive(Clone, Copy)]
enum ArgumentValue {
    Integer(IntegerWithRange),
    Real(DoubleInRegister),
}

impl FrameBeingLowered {
    pub(super) fn of_label(space: &AddressSpace) -> FrameBeingLowered {
        let references = HashMap::new();
        FrameBeingLowered {
            base: space.label_frame,
            references,
            result: None,
            join: None,
            branch: None,
        }
    }
}

impl RoutineBuilder<'_> {
    pub(super) fn is_inlined(&mut self, function: FunctionId) -> bool {
        self.cache.summary(self.space, function).size <= INLINED_SIZE
    }

    pub(super) fn inline(
        &mut self,
        function: FunctionId,
        arguments: &[Argument],
        span: Span,
        branch: Option<ConditionalReturnTarget>,
    ) -> IntegerWithRange {
        let passed = self.pass(function, arguments, span);
        let calls =
            [ActiveCall { function, span }].into_iter().chain(self.calls.iter().copied()).collect();
        let outer = mem::replace(&mut self.calls, calls);
        let result = self.body(function, passed, branch);
        self.calls = outer;
        result
    }

    pub(super) fn call(
        &mut self,
        function: FunctionId,
        arguments: &[Argument],
        span: Span,
    ) -> IntegerWithRange {
        let EvaluatedArguments { cells, values, references } = self.pass(function, arguments, span);
        if !self.reachable {
            return IntegerWithRange::constant(0);
        }
        let address_sets =
            references.iter().map(|(cell, it)| (*cell, it.candidates.clone())).collect();
        let (address_sets, routine) = self.specialise(function, cells, address_sets);
        let base = self.space.frame(function);
        for (cell, value) in values {
            self.put_argument(base + cell, value);
        }
        for ((cell, pointer), (_, candidates)) in references.iter().zip(address_sets) {
            if candidates.only().is_none() {
                self.effect(
                    Opcode::StoreScratch,
                    &[self.scratch_cell(base + cell), pointer.address],
                );
            }
        }
        self.save_fuel();
        let range = routine.result;
        let site = self.site(FailureCause::Call(function, routine), span);
        let result = self.compute(Opcode::Call(site), &[]);
        self.restore_fuel();
        IntegerWithRange::new(result, range)
    }

    /// Finds or makes the routine of a function for references that can refer to these addresses.
    /// Also gives the addresses that the routine allows for, which may be more.
    fn specialise(
        &mut self,
        function: FunctionId,
        cells: u32,
        mut address_sets: Vec<(u32, AddressSet)>,
    ) -> (Vec<(u32, AddressSet)>, Arc<Routine>) {
        let made = self.cache.specialisations.entry(function).or_default();
        if made.len() >= MAX_SPECIALISATIONS && !made.contains_key(&address_sets) {
            for (_, candidates) in &mut address_sets {
                *candidates = AddressSet::Anywhere;
            }
        }
        if let Some(routine) = made.get(&address_sets).cloned() {
            return (address_sets, routine);
        }
        let mut callee = RoutineBuilder::new(self.space, self.cache);
        callee.restore_fuel();
        callee.poll_cancellation(self.space.network.functions[function.index()].span);
        let mut passed = EvaluatedArguments { cells, ..EvaluatedArguments::default() };
        for (cell, candidates) in &address_sets {
            let at = callee.scratch_cell(self.space.frame(function) + cell);
            let address = callee.compute(Opcode::LoadScratch, &[at]);
            passed.references.push((*cell, Pointer::new(address, candidates.clone())));
        }
        let result = with_stack(|| callee.body(function, passed, None));
        callee.save_fuel();
        let routine = Arc::new(callee.finish(result));
        let made = self.cache.specialisations.entry(function).or_default();
        made.insert(address_sets.clone(), routine.clone());
        (address_sets, routine)
    }

    /// Evaluates the arguments of a call. They are not stored in the function's frame yet, because
    /// a later argument may call the same function, as in `f(1, f(2, 3))`, and overwrite that
    /// frame.
    fn pass(
        &mut self,
        function: FunctionId,
        arguments: &[Argument],
        span: Span,
    ) -> EvaluatedArguments {
        self.spend_fuel(1, span);
        let mut passed = EvaluatedArguments::default();
        let base = self.space.frame(function);
        for (at, argument) in arguments.iter().enumerate() {
            let first = passed.cells;
            let checked = |this: &mut Self, cell: u32, value| {
                ArgumentValue::Integer(this.check_store(&Pointer::at(base + cell), value, span))
            };
            match argument {
                Argument::Value(expr) => {
                    let value = self.value(expr);
                    passed.values.push((first, checked(self, first, value)));
                }
                Argument::Real(real) => {
                    passed.values.push((first, ArgumentValue::Real(self.real(real))))
                }
                Argument::Reference(place) => passed.references.push((first, self.pointer(place))),
                Argument::Copy(cells, place) => {
                    let from = self.pointer(place);
                    if *cells > UNROLLED_CELLS && !self.may_call(&arguments[at + 1..], function) {
                        self.copy(*cells, &Pointer::at(base + first), &from, span);
                    } else {
                        for cell in first..first + cells {
                            let source = from.plus(cell - first);
                            let value = if self.space.local(base + cell).is_real {
                                ArgumentValue::Real(self.load_real(&source))
                            } else {
                                let value = self.load(&source);
                                checked(self, cell, value)
                            };
                            passed.values.push((cell, value));
                        }
                    }
                }
            }
            passed.cells += cells_of(argument);
        }
        passed
    }

    fn put_argument(&mut self, address: u32, value: ArgumentValue) {
        match value {
            ArgumentValue::Integer(value) => self.put(&Pointer::at(address), value),
            ArgumentValue::Real(value) => self.put_real(&Pointer::at(address), value),
        }
    }

    /// Whether evaluating these arguments can call `function`, directly or not.
    fn may_call(&self, arguments: &[Argument], function: FunctionId) -> bool {
        let mut nodes = self.space.network.reachable_from(arguments.iter().map(Node::of_argument));
        nodes.any(|node| matches!(node, Node::Expr(Expr::Call(callee, ..)) if *callee == function))
    }

    /// Opens a function's frame, lowers its body and closes the frame again.
    fn body(
        &mut self,
        id: FunctionId,
        passed: EvaluatedArguments,
        branch: Option<ConditionalReturnTarget>,
    ) -> IntegerWithRange {
        let function = &self.space.network.functions[id.index()];
        let base = self.space.frame(id);
        let frame = FrameBeingLowered {
            base,
            references: passed.references.into_iter().collect(),
            result: function.result.map(Interval::from),
            join: Some(self.begin_join()),
            branch,
        };
        let outer = mem::replace(&mut self.frame, frame);
        let variables = self.variables.len();
        for &cell in &self.cache.summary(self.space, id).registers {
            // A parameter's cell may already hold its argument, so it is loaded into the register.
            // If the argument is passed in another way, the register is overwritten below, and this
            // load is removed as dead code.
            let address = base + cell;
            if self.space.local(address).is_real {
                let value = self.load_real(&Pointer::at(address));
                self.declare_real(address, value);
            } else {
                let value = self.load(&Pointer::at(address));
                self.declare(address, value);
            }
        }
        for (cell, value) in passed.values {
            self.put_argument(base + cell, value);
        }
        self.clear(passed.cells..function.frame.len() as u32);
        self.block(&function.body);
        match function.result {
            Some(_) => self.fail(FailureCause::Fixed(FaultKind::NoReturn), function.span, &[]),
            None => self.leave(None, function.span),
        }
        self.variables.truncate(variables);
        self.ranges.truncate(variables);
        let frame = mem::replace(&mut self.frame, outer);
        self.end_join(frame.join.expect("a function's frame joins the values of its returns"))
    }

    fn scratch_cell(&self, address: u32) -> Operand {
        Operand::constant((address - self.space.scratch_start) as i32)
    }

    fn save_fuel(&mut self) {
        let fuel = self.get(FUEL_VARIABLE);
        self.effect(Opcode::StoreScratch, &[Operand::constant(FUEL_CELL as i32), fuel.operand]);
    }

    fn restore_fuel(&mut self) {
        let fuel = self.compute(Opcode::LoadScratch, &[Operand::constant(FUEL_CELL as i32)]);
        self.set(FUEL_VARIABLE, IntegerWithRange::new(fuel, Interval { low: 0, high: FUEL }));
    }
}
