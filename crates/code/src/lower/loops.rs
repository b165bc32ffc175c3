//! Lowers loops: unrolls short ones, finds bounds that hold on every round of the others, and emits
//! the checks that end an endless or cancelled loop.

use std::collections::BTreeSet;
use std::mem;

use timedart_network::{BinaryOp, Expr, FaultKind, Interval, Node, Place, RealOp, Root, Statement};
use timedart_parser::Span;

use super::flow::JumpLabel;
use super::pointer::Pointer;
use super::value::IntegerWithRange;
use super::{FUEL_VARIABLE, RegisterVariable, RoutineBuilder};
use crate::address_space::LOOP_VARIABLES;
use crate::instruction::{Comparison, Opcode, Operand, RealOpcode};
use crate::routine::FailureCause;
use crate::runtime::FUEL;

/// A loop is unrolled only if all the copies of its body have at most this many syntax nodes,
/// counting the copies that outer unrolled loops make.
const UNROLLED_SIZE: u64 = 400;

/// No more loops are unrolled in a routine that already has this many instructions.
const MAX_UNROLLED_ROUTINE: usize = 10_000;

impl RoutineBuilder<'_> {
    /// Spends fuel, and fails if there is none left. In code without loops the fuel is a known
    /// constant, so this emits nothing.
    pub(super) fn spend_fuel(&mut self, rounds: u32, span: Span) {
        if rounds > 0 {
            let fuel = self.get(FUEL_VARIABLE);
            let left = self.binary(
                BinaryOp::Subtract,
                fuel,
                IntegerWithRange::constant(rounds as i32),
                span,
            );
            self.set(FUEL_VARIABLE, left);
            let left = self.get(FUEL_VARIABLE);
            let valid = Interval { low: 0, high: FUEL };
            let cause = FailureCause::Fixed(FaultKind::Endless(FUEL as u64));
            self.ranges[FUEL_VARIABLE] =
                self.check(left, valid, cause, span, Operand::constant(0)).range;
        }
    }

    /// Emits a checkpoint that only looks for a cancellation.
    pub(super) fn poll_cancellation(&mut self, span: Span) {
        let fuel = self.get(FUEL_VARIABLE).operand;
        self.checkpoint(fuel, &[], span);
    }

    /// Emits a checkpoint, which an ordinary round skips with one comparison. When it is due, it
    /// copies the register variables in `assigned` to the scratch memory, and asks the runtime
    /// whether to stop.
    fn checkpoint(&mut self, fuel_at_entry: Operand, assigned: &[usize], span: Span) {
        let fuel = Operand::of(self.variables[FUEL_VARIABLE].register);
        let past = self.label();
        self.effect(Opcode::SkipCheckpoint(past.0), &[fuel]);
        self.arrive(past);
        let mut next = LOOP_VARIABLES.start;
        for &variable in assigned {
            let RegisterVariable { register, is_real, .. } = self.variables[variable];
            let store =
                if is_real { Opcode::Real(RealOpcode::StoreScratch) } else { Opcode::StoreScratch };
            self.effect(store, &[Operand::constant(next as i32), Operand::of(register)]);
            next += if is_real { 2 } else { 1 };
        }
        assert!(next <= LOOP_VARIABLES.end, "a loop assigns only the variables of its own frame");
        let site = self.site(FailureCause::Checkpoint, span);
        let count = Operand::constant((next - LOOP_VARIABLES.start) as i32);
        self.effect(Opcode::Checkpoint(site), &[fuel, fuel_at_entry, count]);
        self.bind(past);
    }

    pub(super) fn while_loop(&mut self, test: &Expr, body: &[Statement], span: Span) {
        let nodes = || body.iter().map(Node::Statement).chain([Node::Expr(test)]).collect();
        let end = self.label();
        let round = |this: &mut Self| {
            this.branch(test, false, end);
            this.spend_fuel(1, span);
            this.block(body);
        };
        // Each unrolled round still tests the condition, and an ordinary loop follows them. So the
        // code is correct even if the guessed number of rounds is wrong.
        if let Some(rounds) = self.guess_rounds(test).filter(|&it| self.may_unroll(it, nodes())) {
            let outer = self.copies;
            self.copies *= rounds.max(1);
            for _ in 0..=rounds {
                if self.reachable && self.guess_rounds(test).is_some() {
                    round(self);
                }
            }
            self.copies = outer;
        }
        if self.reachable {
            let top = self.conditional_loop_head(nodes(), span);
            round(self);
            self.jump(top);
        }
        self.bind(end);
    }

    /// Guesses how many rounds a loop with this condition has left. It must compare two values that
    /// are known now, and the guess is that one of them moves by 1 on each round.
    fn guess_rounds(&self, test: &Expr) -> Option<u64> {
        let known = |expr: &Expr| match expr {
            Expr::Constant(value) => Some(i64::from(*value)),
            _ => self.ranges[self.variable_of(expr)?].only().map(i64::from),
        };
        match test {
            Expr::And(operands) => operands.iter().find_map(|operand| self.guess_rounds(operand)),
            Expr::Binary(op, operands, _) => {
                let gap = known(&operands[1])? - known(&operands[0])?;
                let rounds = match op {
                    BinaryOp::Less => gap,
                    BinaryOp::LessEqual => gap + 1,
                    BinaryOp::Greater => -gap,
                    BinaryOp::GreaterEqual => 1 - gap,
                    BinaryOp::NotEqual => gap.abs(),
                    _ => return None,
                };
                Some(rounds.max(0) as u64)
            }
            _ => None,
        }
    }

    fn may_unroll(&mut self, rounds: u64, body: Vec<Node>) -> bool {
        let copies = rounds.saturating_mul(self.copies);
        self.instructions.len() < MAX_UNROLLED_ROUTINE
            && copies <= UNROLLED_SIZE
            && copies * self.cache.size(self.space, body) <= UNROLLED_SIZE
    }

    /// Lowers a loop or quantifier in which a cell of the frame takes each value of `range`. `body`
    /// lowers one round, and `nodes` are its syntax, which says what it assigns.
    pub(super) fn loop_over_range(
        &mut self,
        cell: u32,
        range: Interval,
        nodes: Vec<Node>,
        span: Span,
        mut body: impl FnMut(&mut Self),
    ) {
        let pointer = Pointer::at(self.frame.base + cell);
        let rounds = range.count();
        let mut round = |this: &mut Self, value| {
            this.spend_fuel(1, span);
            this.store(&pointer, value, span);
            body(this);
        };
        if rounds <= 1 || self.may_unroll(rounds, nodes.clone()) {
            let copies = self.copies * rounds.max(1);
            let outer = mem::replace(&mut self.copies, copies);
            for value in range.low..=range.high {
                round(self, IntegerWithRange::constant(value));
            }
            self.copies = outer;
            return;
        }
        let counter = self.compute(Opcode::Move, &[Operand::constant(range.low)]);
        self.widen_assigned(nodes);
        let top = self.loop_label();
        self.poll_cancellation(span);
        round(self, IntegerWithRange::new(counter, range));
        self.repeat(top, counter, range.high.wrapping_add(1));
    }

    /// Emits a loop over the indices from 0 to `rounds - 1`. There must be at least one, and `body`
    /// must not assign any register variable.
    pub(super) fn counting_loop(&mut self, rounds: u32, body: impl FnOnce(&mut Self, Operand)) {
        let counter = self.compute(Opcode::Move, &[Operand::constant(0)]);
        let top = self.loop_label();
        body(self, counter);
        self.repeat(top, counter, rounds as i32);
    }

    /// Ends a counting loop: adds 1 to `counter`, and goes back to `top` unless that gives `end`.
    fn repeat(&mut self, top: JumpLabel, counter: Operand, end: i32) {
        self.emit(Opcode::Move, counter.register, &[counter.plus(1)]);
        self.effect(
            Opcode::Branch(Comparison::NOT_EQUAL, top.0),
            &[counter, Operand::constant(end)],
        );
    }

    /// Starts a `while` or `do` loop whose test and body are `nodes`. Unlike a loop over a range,
    /// it may be endless, so its checkpoint also looks for a repeated state.
    pub(super) fn conditional_loop_head(&mut self, nodes: Vec<Node>, span: Span) -> JumpLabel {
        let fuel_at_entry = self.get(FUEL_VARIABLE).operand;
        let assigned = self.widen_assigned(nodes);
        let top = self.loop_label();
        self.checkpoint(fuel_at_entry, &assigned, span);
        top
    }

    /// Places a label that later code jumps back to. The variables' bounds must already hold on
    /// every round.
    fn loop_label(&mut self) -> JumpLabel {
        let top = self.label();
        self.effect(Opcode::JumpLabel(top.0), &[]);
        top
    }

    /// Widens the bounds of each register variable that a loop assigns, so that they hold on every
    /// round. Gives the indices of those variables, without the fuel.
    fn widen_assigned(&mut self, nodes: Vec<Node>) -> Vec<usize> {
        self.ranges[FUEL_VARIABLE].low = 0;
        let mut assigned = BTreeSet::new();
        for assignment in Node::walk(nodes).filter_map(LocalAssignment::of) {
            let LocalAssignment { cells, step } = assignment;
            let addresses = self.frame.base + cells.start..self.frame.base + cells.end;
            for (index, variable) in self.variables.iter().enumerate() {
                if addresses.contains(&variable.address) {
                    let any = self.space.describe(variable.address).loadable;
                    self.ranges[index] = widened(self.ranges[index], any, step);
                    assigned.insert(index);
                }
            }
        }
        assigned.into_iter().collect()
    }
}

/// An assignment to cells of the running function's own frame.
struct LocalAssignment {
    cells: std::ops::Range<u32>,
    /// The constant that the assignment adds, if it has the form `i++` or `i -= 2`.
    step: Option<i32>,
}

impl LocalAssignment {
    fn of(node: Node) -> Option<LocalAssignment> {
        match node {
            Node::Expr(Expr::Postfix(step, place, _)) => LocalAssignment::at(place, 1, Some(*step)),
            Node::Expr(Expr::Assign(op, parts, _)) => {
                let step = match (op, &parts.1) {
                    (Some(BinaryOp::Add), Expr::Constant(step)) => Some(*step),
                    (Some(BinaryOp::Subtract), Expr::Constant(step)) => step.checked_neg(),
                    _ => None,
                };
                LocalAssignment::at(&parts.0, 1, step)
            }
            Node::Expr(Expr::Real(op)) => match &**op {
                RealOp::Assign(place, ..) | RealOp::SetClock(place, ..) => {
                    LocalAssignment::at(place, 1, None)
                }
                _ => None,
            },
            Node::Expr(Expr::Copy(cells, places, _)) => {
                LocalAssignment::at(&places[0], *cells, None)
            }
            Node::Expr(Expr::Quantified(_, cell, ..))
            | Node::Statement(Statement::ForEach(cell, ..)) => {
                Some(LocalAssignment { cells: *cell..cell + 1, step: None })
            }
            Node::Statement(Statement::Clear(cells)) => {
                Some(LocalAssignment { cells: cells.clone(), step: None })
            }
            _ => None,
        }
    }

    /// Assignments through an array index, a `?:` or a reference can be ignored here, since a cell
    /// that is reached in such a way is never kept in a register.
    fn at(mut place: &Place, cells: u32, step: Option<i32>) -> Option<LocalAssignment> {
        let mut first = place.offset;
        while let Root::After(after) = &place.root {
            place = &after.1;
            first += place.offset;
        }
        let Root::Local(cell) = place.root else { return None };
        Some(LocalAssignment { cells: cell + first..cell + first + cells, step })
    }
}

/// Bounds on a variable that hold after any number of assignments. It starts within `start`, and
/// can hold the values in `any`.
///
/// A variable that only counts up keeps its lower bound, and one that only counts down its upper
/// bound, unless a step can wrap round.
fn widened(start: Interval, any: Interval, step: Option<i32>) -> Interval {
    let any = any.hull(start);
    match step {
        Some(step @ 0..) if any.high.checked_add(step).is_some() => {
            Interval { high: any.high, ..start }
        }
        Some(step @ ..0) if any.low.checked_add(step).is_some() => {
            Interval { low: any.low, ..start }
        }
        _ => any,
    }
}
