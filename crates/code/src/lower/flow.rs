//! Lowers jumps and conditions, and carries the bounds on register variables along each path.

use timedart_network::{BinaryOp, Expr, Interval, Node, Quantifier, RealOp};

use super::RoutineBuilder;
use super::value::IntegerWithRange;
use crate::instruction::{Comparison, Opcode, Operand, Register};
use crate::stack::with_stack;

/// A point in the routine that jumps can go to. It has nothing to do with the labels of an edge.
#[derive(Clone, Copy)]
pub(super) struct JumpLabel(pub(super) u32);

/// Says that an inlined function's result is only tested, so that it need not be computed as 0 or
/// 1.
#[derive(Clone, Copy)]
pub(super) struct ConditionalReturnTarget {
    /// A `return` whose value has this truth jumps straight to `target`.
    pub(super) sense: bool,
    pub(super) target: JumpLabel,
}

/// What is known at a jump label, from all the jumps to it so far.
pub(super) struct IncomingJumps {
    /// How many register variables exist at the label.
    variables: usize,
    /// Bounds on the label's register variables that hold on every jump. `None` until there is a
    /// jump.
    ranges: Option<Vec<Interval>>,
}

/// A value that several paths compute, such as that of `c ? a : b`. Each path moves its own into
/// one register, and jumps to `end`.
#[derive(Clone, Copy)]
pub(super) struct BranchJoinValue {
    register: Register,
    range: Option<Interval>,
    pub(super) end: JumpLabel,
}

/// One side of a comparison.
#[derive(Clone, Copy)]
struct ComparisonOperand {
    value: IntegerWithRange,
    /// The register variable that holds the same value, if one does. The comparison narrows its
    /// bounds.
    variable: Option<usize>,
}

impl RoutineBuilder<'_> {
    pub(super) fn label(&mut self) -> JumpLabel {
        self.labels.push(IncomingJumps { variables: self.variables.len(), ranges: None });
        JumpLabel(self.labels.len() as u32 - 1)
    }

    /// Places a label here. All jumps to it must have been emitted already.
    pub(super) fn bind(&mut self, label: JumpLabel) {
        if self.labels[label.0 as usize].ranges.is_some() {
            self.arrive(label);
            self.ranges = self.labels[label.0 as usize].ranges.take().unwrap_or_default();
            self.reachable = true;
            self.effect(Opcode::JumpLabel(label.0), &[]);
        }
    }

    pub(super) fn jump(&mut self, label: JumpLabel) {
        self.arrive(label);
        self.effect(Opcode::Jump(label.0), &[]);
    }

    /// Records that a jump to `label` is taken here. The bounds on the register variables at the
    /// label are widened to include those that hold here.
    pub(super) fn arrive(&mut self, label: JumpLabel) {
        if !self.reachable {
            return;
        }
        let target = &mut self.labels[label.0 as usize];
        match &mut target.ranges {
            Some(ranges) => {
                for (joined, &here) in ranges.iter_mut().zip(&self.ranges) {
                    *joined = joined.hull(here);
                }
            }
            none => *none = Some(self.ranges[..target.variables].to_vec()),
        }
    }

    /// Starts a value that several branches will compute, such as that of `c ? a : b`.
    pub(super) fn begin_join(&mut self) -> BranchJoinValue {
        BranchJoinValue { register: self.register(), range: None, end: self.label() }
    }

    /// Ends one of the paths that compute a joined value, with `value` as its result.
    pub(super) fn end_path(&mut self, join: &mut BranchJoinValue, value: IntegerWithRange) {
        if self.reachable {
            join.range = Some(join.range.map_or(value.range, |range| range.hull(value.range)));
            self.emit(Opcode::Move, join.register, &[value.operand]);
            self.jump(join.end);
        }
    }

    /// Places the point where the paths meet, and gives the value that they have computed.
    pub(super) fn end_join(&mut self, join: BranchJoinValue) -> IntegerWithRange {
        self.bind(join.end);
        IntegerWithRange::new(Operand::of(join.register), join.range.unwrap_or(Interval::just(0)))
    }

    /// Lowers a condition: the code jumps to `target` if the truth of `expr` equals `sense`, and
    /// otherwise falls through.
    pub(super) fn branch(&mut self, expr: &Expr, sense: bool, target: JumpLabel) {
        if self.reachable {
            with_stack(|| self.reachable_branch(expr, sense, target));
        }
    }

    fn reachable_branch(&mut self, expr: &Expr, sense: bool, target: JumpLabel) {
        let directed = |test: Comparison| if sense { test } else { test.negated() };
        match expr {
            Expr::Not(operand) => self.branch(operand, !sense, target),
            Expr::And(operands) => self.and_or(operands, false, sense, target),
            Expr::Or(operands) => self.and_or(operands, true, sense, target),
            Expr::At(_, field, location) => {
                let at = self.field(*field);
                self.branch_on(
                    directed(Comparison::EQUAL),
                    at,
                    IntegerWithRange::constant(*location as i32),
                    target,
                );
            }
            Expr::Binary(op, operands, _) if let Some(test) = Comparison::of(*op) => {
                let left = self.value(&operands[0]);
                let assignments = self.assignments;
                let right = self.compared(&operands[1]);
                // If evaluating the right side of the comparison has assigned anything, the
                // variable on the left may no longer hold the value that was compared, so its
                // bounds are not narrowed.
                let variable =
                    self.variable_of(&operands[0]).filter(|_| assignments == self.assignments);
                self.fork(
                    directed(test),
                    ComparisonOperand { value: left, variable },
                    right,
                    target,
                );
            }
            Expr::Quantified(quantifier, cell, range, body, span)
                if *quantifier != Quantifier::Sum =>
            {
                let decisive = *quantifier == Quantifier::Exists;
                let past = self.label();
                let (decided, exhausted) =
                    if sense == decisive { (target, past) } else { (past, target) };
                self.loop_over_range(
                    *cell,
                    (*range).into(),
                    vec![Node::Expr(body)],
                    *span,
                    |this| {
                        this.branch(body, decisive, decided);
                    },
                );
                self.jump(exhausted);
                self.bind(past);
            }
            Expr::Call(function, arguments, span) if self.is_inlined(*function) => {
                self.inline(
                    *function,
                    arguments,
                    *span,
                    Some(ConditionalReturnTarget { sense, target }),
                );
            }
            _ => {
                let value = self.compared(expr);
                let zero =
                    ComparisonOperand { value: IntegerWithRange::constant(0), variable: None };
                self.fork(directed(Comparison::NOT_EQUAL), value, zero, target);
            }
        }
    }

    fn compared(&mut self, expr: &Expr) -> ComparisonOperand {
        ComparisonOperand { value: self.value(expr), variable: self.variable_of(expr) }
    }

    /// Lowers `&&` or `||` as a condition. `decisive` is the truth that ends the evaluation early:
    /// false for `&&`, and true for `||`.
    fn and_or(&mut self, operands: &[Expr], decisive: bool, sense: bool, target: JumpLabel) {
        if sense == decisive {
            for operand in operands {
                self.branch(operand, sense, target);
            }
            return;
        }
        let Some((last, others)) = operands.split_last() else { return self.jump(target) };
        let past = self.label();
        for operand in others {
            self.branch(operand, decisive, past);
        }
        self.branch(last, sense, target);
        self.bind(past);
    }

    /// Jumps to `target` if the comparison holds.
    pub(super) fn branch_on(
        &mut self,
        test: Comparison,
        left: IntegerWithRange,
        right: IntegerWithRange,
        target: JumpLabel,
    ) {
        let [left, right] = [left, right].map(|value| ComparisonOperand { value, variable: None });
        self.fork(test, left, right, target);
    }

    /// Like [`Self::branch_on`], and narrows the bounds of the compared variables on both paths.
    fn fork(
        &mut self,
        test: Comparison,
        left: ComparisonOperand,
        right: ComparisonOperand,
        target: JumpLabel,
    ) {
        match left.value.range.compare(test.operator(), right.value.range) {
            Some(true) => self.jump(target),
            Some(false) => {}
            None => {
                self.effect(
                    Opcode::Branch(test, target.0),
                    &without_common_offset(left.value, right.value),
                );
                self.assume(test, left, right);
                self.arrive(target);
                self.assume(test.negated(), left, right);
            }
        }
    }

    /// Narrows the bounds on the compared variables, for a path on which the comparison is known to
    /// hold.
    fn assume(&mut self, test: Comparison, left: ComparisonOperand, right: ComparisonOperand) {
        let relation = test.operator();
        for (relation, own, other) in [(relation, left, right), (relation.mirrored(), right, left)]
        {
            if let Some(variable) = own.variable {
                let narrowed = own.value.range.related(relation, other.value.range);
                self.ranges[variable] = narrowed.unwrap_or(own.value.range);
            }
        }
    }

    /// The index of the register variable that an expression names, if it is one.
    pub(super) fn variable_of(&self, expr: &Expr) -> Option<usize> {
        let Expr::Local(cell) = expr else { return None };
        self.variable(self.frame.base + cell)
    }

    /// Gives 1 if the comparison holds, and 0 otherwise.
    pub(super) fn compare(
        &mut self,
        test: Comparison,
        left: IntegerWithRange,
        right: IntegerWithRange,
    ) -> IntegerWithRange {
        if let Some(holds) = left.range.compare(test.operator(), right.range) {
            return IntegerWithRange::constant(holds.into());
        }
        if test == Comparison::NOT_EQUAL
            && right.known() == Some(0)
            && left.is_within(Interval::TRUTHS)
        {
            return left;
        }
        IntegerWithRange::new(
            self.compute(Opcode::Compare(test), &without_common_offset(left, right)),
            Interval::TRUTHS,
        )
    }

    /// Whether the form of an expression shows that its value is 0 or 1.
    pub(super) fn is_boolean(expr: &Expr) -> bool {
        match expr {
            Expr::Binary(op, ..) => Comparison::of(*op).is_some() || *op == BinaryOp::Xor,
            Expr::Quantified(quantifier, ..) => *quantifier != Quantifier::Sum,
            Expr::Real(op) => matches!(**op, RealOp::Compare(..)),
            _ => matches!(expr, Expr::At(..) | Expr::Not(_) | Expr::And(_) | Expr::Or(_)),
        }
    }
}

/// The operands for a comparison. Where that cannot wrap round, the left operand's constant offset
/// is subtracted from both sides, so that `bits + low < 5` becomes `bits < 5 - low` and needs no
/// addition.
fn without_common_offset(left: IntegerWithRange, right: IntegerWithRange) -> [Operand; 2] {
    let offset = left.operand.offset;
    let fits = |Interval { low, high }| {
        Interval::between(i64::from(low) - i64::from(offset), i64::from(high) - i64::from(offset))
            .is_some()
    };
    let helps = right.known().is_some() || right.operand.offset == offset;
    let offset = if helps && fits(left.range) && fits(right.range) { offset } else { 0 };
    [left.operand.minus(offset), right.operand.minus(offset)]
}
