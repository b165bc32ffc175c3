//! Calls: inlined if the function is small, and else to a routine made for these references.

use std::collections::{HashMap, HashSet};
use std::mem;
use std::sync::Arc;

use timedart_network::{Argument, Expr, FaultKind, FunctionId, Range};
use timedart_parser::Span;

use super::flow::{Label, Merge};
use super::pointer::{Pointer, Shape};
use super::summary::{INLINED_SIZE, UNROLLED_CELLS, cells_of};
use super::value::Value;
use super::walk::{Node, descendants};
use super::{FUEL_SLOT, Lowerer, with_stack};
use crate::layout::{FUEL_CELL, Layout};
use crate::op::{FUEL, Kind, Operand};
use crate::routine::{Cause, Routine};

/// How many routines a function gets before further calls share one that takes any references.
const SPECIALISATIONS: usize = 256;

/// The routines of one function, by the shape of the reference in each cell that holds one.
pub(super) type Specialisations = HashMap<Vec<(u32, Shape)>, Arc<Routine>>;

/// The frame of the label or function whose code is being lowered.
pub(super) struct Frame {
    /// The address of its first cell.
    pub(super) base: u32,
    pub(super) references: HashMap<u32, Pointer>,
    /// The range of a function's result.
    pub(super) result: Option<Range>,
    /// Where a function returns to.
    pub(super) merge: Option<Merge>,
    /// Set if the result is only tested: a return with this truth goes straight to this label.
    pub(super) branch: Option<(bool, Label)>,
}

/// Arguments that are evaluated and checked. A parameter that is not here is in memory already.
#[derive(Default)]
struct Passed {
    cells: u32,
    values: Vec<(u32, Value)>,
    references: Vec<(u32, Pointer)>,
}

impl Frame {
    pub(super) fn of_label(layout: &Layout) -> Frame {
        let references = HashMap::new();
        Frame { base: layout.label_frame, references, result: None, merge: None, branch: None }
    }
}

impl Lowerer<'_> {
    pub(super) fn is_inlined(&mut self, function: FunctionId) -> bool {
        self.library.summary(self.layout, function).size <= INLINED_SIZE
    }

    pub(super) fn inline(
        &mut self,
        function: FunctionId,
        arguments: &[Argument],
        span: Span,
        branch: Option<(bool, Label)>,
    ) -> Value {
        let passed = self.pass(function, arguments, span);
        let calls = [span].into_iter().chain(self.calls.iter().copied()).collect();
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
    ) -> Value {
        let Passed { cells, values, references } = self.pass(function, arguments, span);
        if !self.live {
            return Value::constant(0);
        }
        let shapes = references.iter().map(|(cell, it)| (*cell, it.shape.clone())).collect();
        let (shapes, routine) = self.specialise(function, cells, shapes);
        let base = self.layout.frame(function);
        for (cell, value) in values {
            self.put(&Pointer::at(base + cell), value);
        }
        for ((cell, pointer), (_, shape)) in references.iter().zip(shapes) {
            if shape.only().is_none() {
                self.effect(Kind::Store, &[self.scratch_cell(base + cell), pointer.address]);
            }
        }
        self.save_fuel();
        let range = routine.result;
        let site = self.site(Cause::Call(function, routine), span);
        let result = self.compute(Kind::Call(site), &[]);
        self.restore_fuel();
        Value::new(result, range)
    }

    /// The routine for a function on references of these shapes, and the shapes that it assumes.
    fn specialise(
        &mut self,
        function: FunctionId,
        cells: u32,
        mut shapes: Vec<(u32, Shape)>,
    ) -> (Vec<(u32, Shape)>, Arc<Routine>) {
        let made = self.library.specialisations.entry(function).or_default();
        if made.len() >= SPECIALISATIONS && !made.contains_key(&shapes) {
            shapes.iter_mut().for_each(|(_, shape)| *shape = Shape::Anywhere);
        }
        if let Some(routine) = made.get(&shapes).cloned() {
            return (shapes, routine);
        }
        let mut callee = Lowerer::new(self.layout, self.library);
        callee.restore_fuel();
        callee.poll(self.layout.network.functions[function.index()].span);
        let mut passed = Passed { cells, ..Passed::default() };
        for (cell, shape) in &shapes {
            let at = callee.scratch_cell(self.layout.frame(function) + cell);
            let address = callee.compute(Kind::Load, &[at]);
            passed.references.push((*cell, Pointer::new(address, shape.clone())));
        }
        let result = with_stack(|| callee.body(function, passed, None));
        callee.save_fuel();
        let routine = Arc::new(callee.finish(result));
        let made = self.library.specialisations.entry(function).or_default();
        made.insert(shapes.clone(), routine.clone());
        (shapes, routine)
    }

    /// Evaluates the arguments. The frame is filled later, as one of them may call the same function.
    fn pass(&mut self, function: FunctionId, arguments: &[Argument], span: Span) -> Passed {
        self.burn(1, span);
        let (mut passed, base) = (Passed::default(), self.layout.frame(function));
        for (at, argument) in arguments.iter().enumerate() {
            let first = passed.cells;
            let mut admit = |this: &mut Self, cell: u32, value| {
                passed.values.push((cell, this.admit(&Pointer::at(base + cell), value, span)));
            };
            match argument {
                Argument::Value(expr) => {
                    let value = self.value(expr);
                    admit(self, first, value);
                }
                Argument::Real(_) => unreachable!("the lowering makes no doubles yet"),
                Argument::Reference(place) => passed.references.push((first, self.pointer(place))),
                Argument::Copy(cells, place) => {
                    let from = self.pointer(place);
                    if *cells > UNROLLED_CELLS && !self.may_call(&arguments[at + 1..], function) {
                        self.copy(*cells, &Pointer::at(base + first), &from, span);
                    } else {
                        for cell in 0..*cells {
                            let value = self.load(&from.plus(cell));
                            admit(self, first + cell, value);
                        }
                    }
                }
            }
            passed.cells += cells_of(argument);
        }
        passed
    }

    fn may_call(&self, arguments: &[Argument], function: FunctionId) -> bool {
        let mut pending = vec![arguments.iter().map(Node::of_argument).collect()];
        let mut called = HashSet::new();
        while let Some(nodes) = pending.pop() {
            for node in descendants(nodes) {
                if let Node::Expr(Expr::Call(callee, ..)) = node
                    && called.insert(*callee)
                {
                    let body = &self.layout.network.functions[callee.index()].body;
                    pending.push(body.iter().map(Node::Statement).collect());
                }
            }
        }
        called.contains(&function)
    }

    /// Opens a function's frame, lowers its body and closes the frame again.
    fn body(&mut self, id: FunctionId, passed: Passed, branch: Option<(bool, Label)>) -> Value {
        let (function, base) = (&self.layout.network.functions[id.index()], self.layout.frame(id));
        let (references, merge) = (passed.references.into_iter().collect(), Some(self.merge()));
        let frame = Frame { base, references, result: function.result, merge, branch };
        let (outer, slots) = (mem::replace(&mut self.frame, frame), self.slots.len());
        for &cell in &self.library.summary(self.layout, id).registers {
            // Where the value is about to be replaced, this load is dead and costs nothing.
            let value = self.load(&Pointer::at(base + cell));
            self.declare(base + cell, value);
        }
        for (cell, value) in passed.values {
            self.put(&Pointer::at(base + cell), value);
        }
        self.clear(passed.cells..function.frame.len() as u32);
        self.block(&function.body);
        match function.result {
            Some(_) => self.fail(Cause::Plain(FaultKind::NoReturn), function.span, &[]),
            None => self.leave(None, function.span),
        }
        self.slots.truncate(slots);
        self.ranges.truncate(slots);
        let frame = mem::replace(&mut self.frame, outer);
        self.merged(frame.merge.expect("a function's frame has a merge"))
    }

    fn scratch_cell(&self, address: u32) -> Operand {
        Operand::constant((address - self.layout.scratch) as i32)
    }

    fn save_fuel(&mut self) {
        let fuel = self.get(FUEL_SLOT);
        self.effect(Kind::Store, &[Operand::constant(FUEL_CELL as i32), fuel.operand]);
    }

    fn restore_fuel(&mut self) {
        let fuel = self.compute(Kind::Load, &[Operand::constant(FUEL_CELL as i32)]);
        self.set(FUEL_SLOT, Value::new(fuel, Range { low: 0, high: FUEL }));
    }
}
