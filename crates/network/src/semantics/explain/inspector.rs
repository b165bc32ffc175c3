//! Reads the value of a piece of source text in a state, as a debugger does.
//!
//! This decides nothing: the reference semantics has already found what holds and what fails. So an
//! expression that it cannot read, such as one with doubles, simply has no value to show. Cells,
//! operators and calls are left to the [`Machine`].

use std::fmt;

use num_rational::Ratio;
use timedart_parser::Sources;
use timedart_parser::ast::{self, ExprKind, Select, TypeKind, UnaryOp};

use super::source::Explainer;
use crate::eval::operator::apply_binary;
use crate::lower::symbols::{Callable, Meaning, ValueType};
use crate::semantics::state::ConcreteState;
use crate::{
    Address, Argument, BinaryOp, Cell, EdgeId, Expr, Machine, Node, Place, ProcessId, Quantifier,
    Range, RealExpr, RealOp, Time,
};

/// How many expressions one inspector reads before it gives up, since quantifiers multiply.
const EFFORT: u32 = 2_000_000;

/// What a call counts for in that effort.
const CALL_EFFORT: u32 = 100;

/// The value of an expression.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum SourceExpressionValue {
    Integer(i32),
    Boolean(bool),
    /// A clock, or a sum or difference with one.
    Time(Ratio<Time>),
}

/// The result of a search through the values of a quantifier's variable.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum QuantifierSearchResult {
    /// The least value for which the body has the wanted truth.
    First(i32),
    /// No value of the quantifier's variable gives its body the wanted truth value.
    Absent,
}

/// What the expressions so far have depended on, beside constants.
#[derive(Clone, Debug, Default)]
pub(super) struct StateDependencies {
    /// The variables that were read outside any function's frame.
    pub(super) variables: Vec<Address>,
    /// Whether a clock was read, or a function was called.
    pub(super) is_incomplete: bool,
}

/// Evaluates source expressions in a state, with the names that are in scope at some place in the
/// model.
#[derive(Clone)]
pub(super) struct SourceExpressionEvaluator<'a> {
    pub(super) explainer: &'a Explainer<'a>,
    /// The text that the expressions are part of.
    pub(super) sources: &'a Sources,
    pub(super) machine: Machine<'a>,
    /// The process whose local names are in scope.
    pub(super) process: Option<ProcessId>,
    /// The names of `select` labels, quantifiers and a function's frame, the innermost last. A name
    /// whose value cannot be read has `None`, and still hides outer declarations.
    pub(super) locals: Vec<(&'a str, Option<Meaning>)>,
    /// The value of `deadlock`, if it is known.
    pub(super) deadlock: Option<bool>,
    pub(super) reads: StateDependencies,
    state: &'a ConcreteState,
    ticks_per_unit: Time,
    effort: u32,
}

impl<'a> SourceExpressionEvaluator<'a> {
    /// An inspector that sees what a query sees.
    pub(super) fn new(
        explainer: &'a Explainer<'a>,
        state: &'a ConcreteState,
        ticks_per_unit: Time,
    ) -> Self {
        let mut machine = Machine::new(explainer.network);
        machine.state.clone_from(&state.discrete);
        SourceExpressionEvaluator {
            explainer,
            sources: explainer.sources,
            machine,
            process: None,
            locals: Vec::new(),
            deadlock: None,
            reads: StateDependencies::default(),
            state,
            ticks_per_unit,
            effort: EFFORT,
        }
    }

    /// This evaluator, with the names in scope that a process's invariants can use.
    pub(super) fn in_process(self, process: ProcessId) -> Self {
        SourceExpressionEvaluator { process: Some(process), ..self }
    }

    /// This evaluator, with the names in scope that an edge's labels can use.
    pub(super) fn on_edge(mut self, edge: EdgeId) -> Self {
        for (select, value) in self.explainer.selections(edge) {
            self.locals.push((&select.name.text, Some(Meaning::integer(value))));
        }
        let process = self.explainer.network.edge(edge).process;
        self.in_process(process)
    }

    pub(super) fn truth(&mut self, expr: &'a ast::Expr) -> Option<bool> {
        Some(self.integer(expr)? != 0)
    }

    pub(super) fn value(&mut self, expr: &'a ast::Expr) -> Option<SourceExpressionValue> {
        self.spend(1)?;
        Some(match &expr.kind {
            ExprKind::Int(value) => SourceExpressionValue::Integer(*value),
            ExprKind::Bool(value) => SourceExpressionValue::Boolean(*value),
            ExprKind::Deadlock => SourceExpressionValue::Boolean(self.deadlock?),
            ExprKind::Name(_) | ExprKind::Index(..) | ExprKind::Field(..) | ExprKind::Call(..) => {
                let meaning = self.meaning(expr)?;
                self.read(meaning)?
            }
            ExprKind::Unary(UnaryOp::Not, operand) => {
                SourceExpressionValue::Boolean(!self.truth(operand)?)
            }
            ExprKind::Unary(UnaryOp::Plus, operand) => self.value(operand)?,
            ExprKind::Unary(UnaryOp::Negate, operand) => operate(
                BinaryOp::Subtract,
                SourceExpressionValue::Integer(0),
                self.value(operand)?,
            )?,
            ExprKind::Binary { op: BinaryOp::Imply, left, right, .. } => {
                SourceExpressionValue::Boolean(!self.truth(left)? || self.truth(right)?)
            }
            ExprKind::Binary { op, left, right, .. } => {
                operate(*op, self.value(left)?, self.value(right)?)?
            }
            ExprKind::And(members) => {
                SourceExpressionValue::Boolean(!self.has_member(members, false)?)
            }
            ExprKind::Or(members) => {
                SourceExpressionValue::Boolean(self.has_member(members, true)?)
            }
            ExprKind::Conditional(test, then, otherwise) => {
                let branch = if self.truth(test)? { then } else { otherwise };
                self.value(branch)?
            }
            ExprKind::Quantified(Quantifier::Forall, select, body) => {
                SourceExpressionValue::Boolean(
                    self.instance(select, body, false)? == QuantifierSearchResult::Absent,
                )
            }
            ExprKind::Quantified(Quantifier::Exists, select, body) => {
                SourceExpressionValue::Boolean(
                    self.instance(select, body, true)? != QuantifierSearchResult::Absent,
                )
            }
            ExprKind::Quantified(Quantifier::Sum, select, body) => {
                let (range, mut sum) = (self.range(select)?, 0i32);
                for value in range.low..=range.high {
                    sum = sum.wrapping_add(self.binding(select, value, |it| it.integer(body))?);
                }
                SourceExpressionValue::Integer(sum)
            }
            _ => return None,
        })
    }

    /// Searches for a value of a quantifier's variable for which its body has this truth. Gives `None`
    /// if the body cannot be read.
    pub(super) fn instance(
        &mut self,
        select: &'a Select,
        body: &'a ast::Expr,
        wanted: bool,
    ) -> Option<QuantifierSearchResult> {
        let range = self.range(select)?;
        for value in range.low..=range.high {
            if self.binding(select, value, |it| it.truth(body))? == wanted {
                return Some(QuantifierSearchResult::First(value));
            }
        }
        Some(QuantifierSearchResult::Absent)
    }

    pub(super) fn binding<T>(
        &mut self,
        select: &'a Select,
        value: i32,
        inspect: impl FnOnce(&mut Self) -> T,
    ) -> T {
        self.locals.push((&select.name.text, Some(Meaning::integer(value))));
        let result = inspect(self);
        self.locals.pop();
        result
    }

    /// The function that an expression calls, and what it is given.
    pub(super) fn call(&mut self, expr: &'a ast::Expr) -> Option<(Callable, Vec<Argument>)> {
        let ExprKind::Call(callee, arguments) = &expr.kind else { return None };
        let Meaning::Function(function) = self.meaning(callee)? else { return None };
        self.spend(CALL_EFFORT)?;
        self.reads.is_incomplete = true;
        let mut passed = Vec::new();
        for (position, argument) in arguments.iter().enumerate() {
            let meaning = match argument.kind {
                ExprKind::Name(_) | ExprKind::Index(..) | ExprKind::Field(..) => {
                    self.meaning(argument)?
                }
                _ => Meaning::integer(self.integer(argument)?),
            };
            passed.push(function.argument(position, meaning)?);
        }
        (function.result().is_number() && self.can_run(&function)).then_some((function, passed))
    }

    /// Whether a function runs as it is written. A timed automata network calls a sliced copy of one
    /// that reads a clock as a double, or draws a random number.
    fn can_run(&self, function: &Callable) -> bool {
        let network = self.explainer.network;
        let body = network.functions[function.id().index()].body.iter().map(Node::Statement);
        !network.reachable_from(body).any(|node| match node {
            Node::Real(real) => matches!(real, RealExpr::Clock(_) | RealExpr::Random(..)),
            Node::Expr(Expr::Real(op)) => matches!(**op, RealOp::SetClock(..)),
            _ => false,
        })
    }

    fn meaning(&mut self, expr: &'a ast::Expr) -> Option<Meaning> {
        let model = self.explainer.model;
        match &expr.kind {
            ExprKind::Name(name) => self.lookup(name),
            ExprKind::Index(array, index) => {
                let Meaning::Stored(place, shape) = self.meaning(array)? else { return None };
                let (offset, shape) = shape.element(self.integer(index)?)?;
                Some(Meaning::Stored(moved(place, offset), shape))
            }
            ExprKind::Field(base, name) => match self.meaning(base)? {
                Meaning::Process(process) => model.member(process, &name.text),
                Meaning::Stored(place, shape) => {
                    let (offset, shape) = shape.field(&name.text)?;
                    Some(Meaning::Stored(moved(place, offset), shape))
                }
                _ => None,
            },
            ExprKind::Call(callee, arguments) => match self.meaning(callee)? {
                Meaning::Processes(mut place, mut shape) => {
                    for argument in arguments {
                        let (offset, element) = shape.element(self.integer(argument)?)?;
                        (place, shape) = (moved(place, offset), element);
                    }
                    let number = self.machine.evaluate(&Expr::Load(place.into())).ok()?;
                    Some(Meaning::Process(ProcessId(number as u32)))
                }
                _ => {
                    let (function, arguments) = self.call(expr)?;
                    let call = Expr::Call(function.id(), arguments, expr.span);
                    Some(Meaning::Code(call, function.result()))
                }
            },
            _ => None,
        }
    }

    fn lookup(&self, name: &str) -> Option<Meaning> {
        match self.locals.iter().rfind(|(local, _)| *local == name) {
            Some((_, meaning)) => meaning.clone(),
            None => self.explainer.model.meaning(self.process, name),
        }
    }

    fn read(&mut self, meaning: Meaning) -> Option<SourceExpressionValue> {
        let (code, shape) = match meaning {
            Meaning::Stored(place, shape) if shape.is_clock() => {
                self.reads.is_incomplete = true;
                let ticks = self.state.clocks[self.machine.clock(&place).ok()?.index()];
                return Some(SourceExpressionValue::Time(Ratio::new(ticks, self.ticks_per_unit)));
            }
            Meaning::Stored(place, shape) => {
                let memory = &self.explainer.network.memory;
                let is_variable = |&at: &Address| matches!(memory.cell(at), Cell::Variable(_));
                self.reads.variables.extend(place.address().filter(is_variable));
                (Expr::Load(place.into()), shape)
            }
            Meaning::Code(code, shape) => (code, shape),
            _ => return None,
        };
        let value = shape.is_number().then(|| self.machine.evaluate(&code))?.ok()?;
        Some(SourceExpressionValue::of(value, &shape))
    }

    fn integer(&mut self, expr: &'a ast::Expr) -> Option<i32> {
        self.value(expr)?.integer()
    }

    /// Whether a member has this truth. Those after the first that has are not read.
    fn has_member(&mut self, members: &'a [ast::Expr], wanted: bool) -> Option<bool> {
        for member in members {
            if self.truth(member)? == wanted {
                return Some(true);
            }
        }
        Some(false)
    }

    fn range(&mut self, select: &'a Select) -> Option<Range> {
        match &select.range.kind {
            TypeKind::Int(Some(ends)) => {
                Some(Range { low: self.integer(&ends.0)?, high: self.integer(&ends.1)? })
            }
            TypeKind::Named(name) => match self.lookup(&name.text)? {
                Meaning::Range(range) => Some(range),
                _ => None,
            },
            _ => None,
        }
    }

    fn spend(&mut self, effort: u32) -> Option<()> {
        self.effort = self.effort.checked_sub(effort)?;
        Some(())
    }
}

impl SourceExpressionValue {
    pub(super) fn of(value: i32, shape: &ValueType) -> SourceExpressionValue {
        if shape.is_boolean() {
            SourceExpressionValue::Boolean(value != 0)
        } else {
            SourceExpressionValue::Integer(value)
        }
    }

    fn integer(self) -> Option<i32> {
        match self {
            SourceExpressionValue::Integer(value) => Some(value),
            SourceExpressionValue::Boolean(value) => Some(value.into()),
            SourceExpressionValue::Time(_) => None,
        }
    }

    fn time(self) -> Option<Ratio<Time>> {
        match self {
            SourceExpressionValue::Time(time) => Some(time),
            _ => Some(Time::from(self.integer()?).into()),
        }
    }
}

impl fmt::Display for SourceExpressionValue {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            SourceExpressionValue::Integer(value) => value.fmt(f),
            SourceExpressionValue::Boolean(value) => value.fmt(f),
            SourceExpressionValue::Time(time) => time.fmt(f),
        }
    }
}

fn operate(
    op: BinaryOp,
    left: SourceExpressionValue,
    right: SourceExpressionValue,
) -> Option<SourceExpressionValue> {
    let is_comparison = op.negated().is_some();
    if let (Some(left), Some(right)) = (left.integer(), right.integer()) {
        let value = apply_binary(op, left, right)?;
        let is_boolean = is_comparison || op == BinaryOp::Xor;
        return Some(if is_boolean {
            SourceExpressionValue::Boolean(value != 0)
        } else {
            SourceExpressionValue::Integer(value)
        });
    }
    let (left, right) = (left.time()?, right.time()?);
    match op {
        BinaryOp::Add => Some(SourceExpressionValue::Time(left + right)),
        BinaryOp::Subtract => Some(SourceExpressionValue::Time(left - right)),
        // Two times compare as the sign of their difference does with 0.
        _ if is_comparison => {
            Some(SourceExpressionValue::Boolean(apply_binary(op, left.cmp(&right) as i32, 0)? != 0))
        }
        _ => None,
    }
}

fn moved(place: Place, cells: u32) -> Place {
    Place { offset: place.offset + cells, ..place }
}
