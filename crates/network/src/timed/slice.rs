//! Program slicing: removes the floating-point code that decides nothing.
//!
//! A double *decides* something where it is compared, converted to an integer, or used as a clock's
//! bound or value. Those are the only ways from doubles to integers, so the slice is the code that
//! they depend on. It is found backwards: a decision demands the cells that it reads, an assignment
//! to a demanded cell is kept and demands what it reads in turn, and so on to a fixed point. Every
//! other assignment to a double is dropped, but for the integer code inside it, which may have effects.
//!
//! If the slice reads a double in the state, a clock or a random number, the model is refused.
//! Otherwise each double that is kept is a function of the discrete state, and a search computes
//! the same value as the faithful network does.
//!
//! A function is copied once for each set of cells that its callers want through its references. So
//! a function may compute a guard at one call, and update a statistic in the state at another,
//! without the model being refused.

use std::collections::HashMap;
use std::mem;
use std::sync::Arc;

use indexmap::IndexSet;
use timedart_parser::{Diagnostic, Span};

use super::demand::{CellBase, CellRun, NeededDoubleCells};
use super::support::{self, UnknownValue, UnsupportedCode};
use crate::ir::footprint::Footprint;
use crate::ir::visit::NodeMut;
use crate::lower::fold::{self, Junction};
use crate::{
    Argument, BinaryOp, Condition, Expr, Function, FunctionId, Limits, Network, Node, Place,
    RealExpr, RealOp, Statement, Stopped,
};

type UnsupportedCodeSet = IndexSet<(UnsupportedCode, Span)>;

/// What is known of a network's functions, for its labels and for the queries that come later.
#[derive(Clone, Debug, Default)]
pub(super) struct SlicedFunctions {
    /// Whether each function has floating-point code, itself or in what it calls.
    has_doubles: HashMap<FunctionId, bool>,
    /// The sliced copies of functions, by the original function and the cells that are wanted of
    /// it.
    copies: HashMap<(FunctionId, Vec<CellRun>), Arc<SlicedFunction>>,
    bytes: usize,
}

#[derive(Debug)]
struct SlicedFunction {
    id: FunctionId,
    /// The cells that the sliced function needs. A caller must supply those among its parameters.
    needed: Vec<CellRun>,
    refusals: UnsupportedCodeSet,
}

/// Slices code of a network whose doubles have already been taken out of the state.
pub(super) struct CodeSlicer<'a> {
    network: &'a mut Network,
    functions: &'a mut SlicedFunctions,
    /// The demanded cells of the label or function that is being sliced.
    demand: NeededDoubleCells,
    refusals: UnsupportedCodeSet,
}

/// Whether a node itself is floating-point code.
pub(super) fn is_floating_point(node: Node) -> bool {
    matches!(node, Node::Real(_) | Node::Expr(Expr::Real(_)))
}

impl SlicedFunctions {
    pub(super) fn bytes(&self) -> usize {
        self.bytes
    }

    fn involves_doubles<'c>(
        &mut self,
        network: &Network,
        code: impl Iterator<Item = Node<'c>>,
    ) -> bool {
        Node::walk(code).any(|node| match node {
            Node::Expr(Expr::Call(function, ..)) => self.has_doubles(network, *function),
            _ => is_floating_point(node),
        })
    }

    fn has_doubles(&mut self, network: &Network, function: FunctionId) -> bool {
        if let Some(&known) = self.has_doubles.get(&function) {
            return known;
        }
        let body = network.functions[function.index()].body.iter().map(Node::Statement);
        let found = self.involves_doubles(network, body);
        self.has_doubles.insert(function, found);
        found
    }
}

impl<'a> CodeSlicer<'a> {
    pub(super) fn new(network: &'a mut Network, functions: &'a mut SlicedFunctions) -> Self {
        CodeSlicer {
            network,
            functions,
            demand: NeededDoubleCells::default(),
            refusals: UnsupportedCodeSet::new(),
        }
    }

    pub(super) fn network(&self) -> &Network {
        self.network
    }

    pub(super) fn into_refusals(self) -> impl Iterator<Item = Diagnostic> {
        self.refusals.into_iter().map(|(refusal, span)| refusal.diagnostic(span))
    }

    /// Slices every label of the network.
    pub(super) fn labels(&mut self, limits: &Limits) -> Result<(), Stopped> {
        let mut processes = mem::take(&mut self.network.processes);
        for location in processes.iter_mut().flat_map(|process| &mut process.locations) {
            limits.poll()?;
            self.drop_hybrid_rates(&mut location.invariant);
            self.condition_label(&mut location.invariant);
        }
        self.network.processes = processes;
        let mut edges = mem::take(&mut self.network.edges);
        for edge in &mut edges {
            limits.poll()?;
            self.condition_label(&mut edge.guard);
            if let Some(sync) = &mut edge.sync {
                self.place_label(&mut sync.channel);
            }
            edge.update = self.update_label(mem::take(&mut edge.update));
        }
        self.network.edges = edges;
        let Network { setup, before_update, after_update, .. } = self.network;
        let hooks = [setup, before_update, after_update].map(mem::take);
        [self.network.setup, self.network.before_update, self.network.after_update] =
            hooks.map(|hook| self.update_label(hook));
        Ok(())
    }

    pub(super) fn condition_label(&mut self, condition: &mut Condition) {
        if self.involves_doubles(Node::Condition(condition)) {
            *condition = self.label(condition, |this, it| this.node(NodeMut::Condition(it)));
        }
    }

    pub(super) fn integer_label(&mut self, expr: &mut Expr) {
        if self.involves_doubles(Node::Expr(expr)) {
            *expr = self.label(expr, Self::expr);
        }
    }

    pub(super) fn place_label(&mut self, place: &mut Place) {
        if self.involves_doubles(Node::Place(place)) {
            *place = self.label(place, Self::place);
        }
    }

    /// No temporary lives from one update to the next, so each is sliced on its own.
    fn update_label(&mut self, updates: Vec<Expr>) -> Vec<Expr> {
        let mut sliced = Vec::with_capacity(updates.len());
        for mut update in updates {
            self.integer_label(&mut update);
            sliced.extend(fold::effects(update));
        }
        sliced
    }

    fn involves_doubles(&mut self, node: Node) -> bool {
        self.functions.involves_doubles(self.network, std::iter::once(node))
    }

    fn drop_hybrid_rates(&self, invariant: &mut Condition) {
        let (junction, members) = match invariant {
            Condition::Rate(rate) => {
                // A rate that is refused goes too, so that it is not refused a second time.
                let is_hybrid = support::clocks_at(self.network, &rate.clock).next().is_none();
                if is_hybrid || support::is_other_rate(rate) {
                    *invariant = Condition::TRUE;
                }
                return;
            }
            Condition::All(members) => (Junction::And, members),
            Condition::Any(members) => (Junction::Or, members),
            _ => return,
        };
        members.iter_mut().for_each(|member| self.drop_hybrid_rates(member));
        *invariant = fold::conditions(junction, mem::take(members));
    }

    fn label<T: Clone>(&mut self, code: &T, slice: impl Fn(&mut Self, &mut T)) -> T {
        let (sliced, _, refusals) = self.until_stable(code, NeededDoubleCells::default(), slice);
        self.refusals.extend(refusals);
        sliced
    }

    /// Slices a label or a function's body again and again, until its demand stops growing.
    fn until_stable<T: Clone>(
        &mut self,
        code: &T,
        demand: NeededDoubleCells,
        slice: impl Fn(&mut Self, &mut T),
    ) -> (T, NeededDoubleCells, UnsupportedCodeSet) {
        let (outer_demand, outer_refusals) =
            (mem::replace(&mut self.demand, demand), mem::take(&mut self.refusals));
        loop {
            let (before, mut sliced) = (self.demand.needed.len(), code.clone());
            self.refusals.clear();
            slice(self, &mut sliced);
            if self.demand.needed.len() == before {
                let demand = mem::replace(&mut self.demand, outer_demand);
                return (sliced, demand, mem::replace(&mut self.refusals, outer_refusals));
            }
        }
    }

    /// Slices integer code, whose value is always taken to be needed.
    fn node(&mut self, node: NodeMut) {
        match node {
            NodeMut::Expr(expr) => self.expr(expr),
            NodeMut::Real(_) => unreachable!("doubles occur only in operations and arguments"),
            other => self.children(other),
        }
    }

    fn children(&mut self, node: NodeMut) {
        node.for_each_child(&mut |child| self.node(child));
    }

    fn place(&mut self, place: &mut Place) {
        self.children(NodeMut::Place(place));
    }

    fn refuse(&mut self, unknown: Option<UnknownValue>, span: Span) {
        if let Some(unknown) = unknown {
            self.refusals.insert((unknown.into(), span));
        }
    }

    /// Slices statements from the last to the first, since demand flows backwards and this saves
    /// rounds. `at_end` tells whether falling off their end amounts to a plain `return`.
    fn block(&mut self, statements: &mut Vec<Statement>, at_end: bool) {
        for mut statement in mem::take(statements).into_iter().rev() {
            let returns_next = statements.last().map_or(at_end, is_plain_return);
            match &mut statement {
                Statement::If(test, then, otherwise) => {
                    self.block(then, returns_next);
                    self.block(otherwise, returns_next);
                    // If slicing has left the branches alike, the test no longer decides anything.
                    let returns =
                        |branch: &[_]| branch.first().map_or(returns_next, is_plain_return);
                    if then.is_empty() && otherwise.is_empty()
                        || returns(then) && returns(otherwise)
                    {
                        statements.extend(then.first().or(otherwise.first()).cloned());
                        let effects = fold::effects(mem::replace(test, Expr::Constant(0)));
                        statement = Statement::Expr(fold::sequence(effects));
                    }
                }
                Statement::While(_, body, _)
                | Statement::DoWhile(body, ..)
                | Statement::ForEach(_, _, body, _) => self.block(body, false),
                _ => {}
            }
            NodeMut::Statement(&mut statement).for_each_child(&mut |child| {
                if let NodeMut::Expr(expr) = child {
                    self.expr(expr);
                }
            });
            match statement {
                Statement::Expr(expr) => {
                    statements.extend(fold::effects(expr).into_iter().rev().map(Statement::Expr));
                }
                other => statements.push(other),
            }
        }
        statements.reverse();
    }

    fn expr(&mut self, expr: &mut Expr) {
        match expr {
            Expr::Real(op) => *expr = self.real_op((**op).clone()),
            Expr::Call(function, arguments, span) => self.call(function, arguments, *span),
            Expr::Copy(cells, places, span) => {
                let [to, from] = &mut **places;
                if self.demand.covers(to, *cells) {
                    let unknown = self.demand.add(from, 0..*cells, &self.network.memory);
                    self.refuse(unknown, *span);
                }
                self.children(NodeMut::Expr(expr));
            }
            _ => self.children(NodeMut::Expr(expr)),
        }
    }

    fn real_op(&mut self, op: RealOp) -> Expr {
        match op {
            RealOp::Compare(op, mut left, mut right, span) => {
                let is_bound = op != BinaryOp::NotEqual && is_bound(&left, &right);
                match self.keep(&mut left).max(self.keep(&mut right)) {
                    Some(UnknownValue::Clock) if is_bound => {
                        self.refusals.insert((UnsupportedCode::ClockTest, span));
                    }
                    unknown => self.refuse(unknown, span),
                }
                RealOp::Compare(op, left, right, span).into()
            }
            RealOp::Truncate(real, span) => RealOp::Truncate(self.kept(real, span), span).into(),
            RealOp::Whole(real, span) => {
                if fold::real::known(&real).is_some() {
                    self.refusals.insert((UnsupportedCode::Fraction, span));
                }
                RealOp::Whole(self.kept(real, span), span).into()
            }
            RealOp::Assign(mut place, value, span) if self.demand.covers(&place, 1) => {
                self.place(&mut place);
                RealOp::Assign(place, self.kept(value, span), span).into()
            }
            RealOp::Assign(place, value, _) => {
                self.effects([fold::visit(place), fold::real::effects(value)].concat())
            }
            RealOp::SetClock(_, value, span) if count_clocks(&value).is_some_and(|it| it > 0) => {
                self.refusals.insert((UnsupportedCode::ClockCopy, span));
                Expr::Constant(0)
            }
            RealOp::SetClock(place, value, span) => {
                let mut store = fold::store(place, fold::real::whole(value, span), span);
                self.expr(&mut store);
                store
            }
            RealOp::ClockAlias(span) => {
                self.refusals.insert((UnsupportedCode::ClockAlias, span));
                Expr::Constant(0)
            }
        }
    }

    /// What is left of integer code that was inside a dropped double.
    fn effects(&mut self, mut effects: Vec<Expr>) -> Expr {
        effects.iter_mut().for_each(|effect| self.expr(effect));
        fold::sequence(effects.into_iter().flat_map(fold::effects).collect())
    }

    /// A double that is needed. The code at `span` is refused if a search cannot compute it.
    fn kept(&mut self, mut real: RealExpr, span: Span) -> RealExpr {
        let unknown = self.keep(&mut real);
        self.refuse(unknown, span);
        real
    }

    /// Demands all that a double reads, and tells what of that a search cannot know.
    fn keep(&mut self, real: &mut RealExpr) -> Option<UnknownValue> {
        let memory = &self.network.memory;
        let mut unknown = match real {
            RealExpr::Load(place) => self.demand.add(place, 0..1, memory),
            RealExpr::Clock(place) => {
                self.demand.add(place, 0..1, memory).or(Some(UnknownValue::Clock))
            }
            RealExpr::Random(..) => Some(UnknownValue::Random),
            _ => None,
        };
        NodeMut::Real(real).for_each_child(&mut |child| match child {
            NodeMut::Real(operand) => unknown = unknown.max(self.keep(operand)),
            other => self.node(other),
        });
        unknown
    }

    fn call(&mut self, function: &mut FunctionId, arguments: &mut [Argument], span: Span) {
        let mut wanted = Vec::new();
        for (cell, argument) in with_cells(arguments) {
            if let Argument::Reference(place) = argument {
                let runs = self.demand.seen_from(place);
                wanted.extend(runs.map(|cells| CellRun { base: CellBase::Reference(cell), cells }));
            }
        }
        let callee = self.sliced_function(*function, wanted);
        if let Some(callee) = &callee {
            *function = callee.id;
            self.refusals.extend(&callee.refusals);
        }
        let needed = callee.as_ref().map_or(&[][..], |callee| &callee.needed);
        for (cell, argument) in with_cells(arguments) {
            self.argument(argument, cell, needed, span);
        }
    }

    /// Slices the argument for the parameter at `cell`, of a function that needs these cells.
    fn argument(&mut self, argument: &mut Argument, cell: u32, needed: &[CellRun], span: Span) {
        let needs = |cells: u32| {
            let overlaps = |run: &CellRun| run.cells.start < cell + cells && cell < run.cells.end;
            needed.iter().any(|run| run.base == CellBase::Frame && overlaps(run))
        };
        match argument {
            Argument::Value(value) => self.expr(value),
            Argument::Real(real) => {
                let real = mem::replace(real, RealExpr::Constant(0.0));
                *argument = if needs(1) {
                    Argument::Real(self.kept(real, span))
                } else {
                    let effects = fold::effects(self.effects(fold::real::effects(real)));
                    Argument::Value(fold::after(effects, Expr::Constant(0)))
                };
            }
            Argument::Copy(cells, place) => {
                if needs(*cells) {
                    let unknown = self.demand.add(place, 0..*cells, &self.network.memory);
                    self.refuse(unknown, span);
                }
                self.place(place);
            }
            Argument::Reference(place) => {
                for run in needed.iter().filter(|run| run.base == CellBase::Reference(cell)) {
                    let unknown = self.demand.add(place, run.cells.clone(), &self.network.memory);
                    self.refuse(unknown, span);
                }
                self.place(place);
            }
        }
    }

    /// The copy of a function that computes the wanted cells, unless the original will do.
    fn sliced_function(
        &mut self,
        original: FunctionId,
        mut wanted: Vec<CellRun>,
    ) -> Option<Arc<SlicedFunction>> {
        if wanted.is_empty() && !self.functions.has_doubles(self.network, original) {
            return None;
        }
        wanted.sort_by_key(|run| (run.base, run.cells.start, run.cells.end));
        wanted.dedup();
        let key = (original, wanted);
        if let Some(known) = self.functions.copies.get(&key) {
            return Some(known.clone());
        }
        let function = self.network.functions[original.index()].clone();
        let demand = NeededDoubleCells::wanting(key.1.clone());
        let slice = |this: &mut Self, body: &mut _| this.block(body, function.result.is_none());
        let (body, demand, refusals) = self.until_stable(&function.body, demand, slice);
        let function = Function { body, ..function };
        self.functions.bytes += function.bytes();
        let id = FunctionId::new(self.network.functions.len());
        self.network.functions.push(function);
        let sliced = Arc::new(SlicedFunction { id, needed: demand.needed, refusals });
        self.functions.copies.insert(key, sliced.clone());
        Some(sliced)
    }
}

/// Whether a statement returns nothing, or 0, as a function does whose result is a double.
fn is_plain_return(statement: &Statement) -> bool {
    matches!(statement, Statement::Return(None | Some(Expr::Constant(0)), _))
}

/// Each argument, with the first cell that it fills in the callee's frame.
fn with_cells(arguments: &mut [Argument]) -> impl Iterator<Item = (u32, &mut Argument)> {
    arguments.iter_mut().scan(0, |next, argument| {
        let cell = *next;
        *next += if let Argument::Copy(cells, _) = argument { *cells } else { 1 };
        Some((cell, argument))
    })
}

/// Whether a comparison would be a clock constraint if it stood in a guard. This only chooses the
/// wording of a refusal.
fn is_bound(left: &RealExpr, right: &RealExpr) -> bool {
    let clocks = count_clocks(left).zip(count_clocks(right));
    clocks.is_some_and(|(left, right)| matches!(left + right, 1 | 2))
}

/// How many clocks there are in a clock or a difference of clocks, with integers added.
fn count_clocks(real: &RealExpr) -> Option<u32> {
    match real {
        RealExpr::Clock(_) => Some(1),
        RealExpr::Binary(op @ (BinaryOp::Add | BinaryOp::Subtract), operands) => {
            let (left, right) = (count_clocks(&operands[0])?, count_clocks(&operands[1])?);
            (*op == BinaryOp::Subtract || left == 0 || right == 0).then_some(left + right)
        }
        RealExpr::Integer(_) | RealExpr::Constant(_) => Some(0),
        _ => None,
    }
}
