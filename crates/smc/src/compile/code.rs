//! Compiles expressions and conditions, sorting their parts by how they depend on time.

use timedart_code::{
    CompiledInteger, CompiledReal, CompiledTests, CompiledUpdate, Program, RangeTest,
};
use timedart_network::{
    Atom, BinaryOp, Cell, Condition, Expr, MathFunction, Network, Node, Place, RealExpr, RealOp,
    Relation,
};

use super::access::AccessAnalysis;
use crate::condition::{ClockBound, Comparison, RateEquation, TimedCondition};
use crate::signature::CellSignature;
use crate::state::CompiledNumber;
use crate::term::Term;

/// Adds the code of a network and a query to one program.
pub(crate) struct Compiler<'n> {
    pub(super) network: &'n Network,
    pub(super) access: AccessAnalysis<'n>,
    program: Program<'n>,
    /// The clocks that some invariant gives a differential equation.
    integrable: CellSignature,
}

/// What a strict comparison of a clock means.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum StrictBounds {
    AsWritten,
    /// In an invariant, `x < 3` lets time pass until `x` is 3.
    Closed,
}

impl<'n> Compiler<'n> {
    pub(crate) fn new(network: &'n Network, program: Program<'n>) -> Self {
        let access = AccessAnalysis::new(network);
        let mut compiler = Compiler { network, access, program, integrable: CellSignature::NONE };
        let locations = network.processes.iter().flat_map(|process| &process.locations);
        for leaf in locations.flat_map(|location| location.invariant.leaves()) {
            if let Condition::Rate(rate) = leaf
                && compiler.reads_clocks(Node::Expr(&rate.value))
            {
                compiler.integrable |= compiler.access.of_clocks_at(&rate.clock);
            }
        }
        compiler
    }

    pub(crate) fn finish(self) -> Program<'n> {
        self.program
    }

    pub(super) fn update(&mut self, updates: &'n [Expr]) -> CompiledUpdate {
        CompiledUpdate::new(&mut self.program, updates)
    }

    pub(super) fn tests(&mut self, tests: &[Option<&'n Expr>]) -> CompiledTests {
        CompiledTests::new(&mut self.program, tests)
    }

    /// The index of the clock or channel at a place.
    pub(super) fn index(&mut self, place: &'n Place) -> CompiledInteger {
        CompiledInteger::index_of(&mut self.program, place)
    }

    fn integer(&mut self, expr: &'n Expr) -> CompiledInteger {
        CompiledInteger::new(&mut self.program, expr)
    }

    pub(super) fn real(&mut self, real: &'n RealExpr) -> CompiledNumber {
        match real {
            RealExpr::Integer(expr) => self.integer_as_real(expr),
            _ => CompiledNumber::Real(CompiledReal::new(&mut self.program, real)),
        }
    }

    fn integer_as_real(&mut self, expr: &'n Expr) -> CompiledNumber {
        match *expr {
            Expr::Constant(value) => CompiledNumber::constant(value.into()),
            _ => CompiledNumber::Integer(self.integer(expr)),
        }
    }

    pub(super) fn reads_clocks(&mut self, code: Node<'n>) -> bool {
        !self.access.of([code]).clocks.is_empty()
    }

    pub(super) fn term(&mut self, real: &'n RealExpr) -> Term {
        if !self.reads_clocks(Node::Real(real)) {
            return Term::Fixed(self.real(real));
        }
        match real {
            RealExpr::Clock(place) if !self.reads_clocks(Node::Place(place)) => {
                Term::Clock(self.index(place))
            }
            RealExpr::Binary(op, operands) => {
                let [left, right] = &**operands;
                let varies = [left, right].map(|operand| self.reads_clocks(Node::Real(operand)));
                match (op, varies) {
                    (BinaryOp::Add, _) => Term::Sum(self.terms(left, right)),
                    (BinaryOp::Subtract, _) => Term::Difference(self.terms(left, right)),
                    (BinaryOp::Multiply, [_, false]) => {
                        Term::Product(self.term(left).into(), self.real(right))
                    }
                    (BinaryOp::Multiply, [false, _]) => {
                        Term::Product(self.term(right).into(), self.real(left))
                    }
                    (BinaryOp::Divide, [_, false]) => {
                        Term::Quotient(self.term(left).into(), self.real(right))
                    }
                    _ => Term::Nonlinear(self.real(real)),
                }
            }
            RealExpr::Math(MathFunction::Negate, operands) => {
                Term::Product(self.term(&operands[0]).into(), CompiledNumber::constant(-1.0))
            }
            RealExpr::Conditional(parts) if !self.reads_clocks(Node::Expr(&parts.0)) => {
                Term::Choice(self.integer(&parts.0), self.terms(&parts.1, &parts.2))
            }
            _ => Term::Nonlinear(self.real(real)),
        }
    }

    fn terms(&mut self, first: &'n RealExpr, second: &'n RealExpr) -> Box<[Term; 2]> {
        Box::new([self.term(first), self.term(second)])
    }

    /// The bound of a clock, which the IR holds as an integer even where it is a double.
    fn bound(&mut self, bound: &'n Expr) -> Term {
        match as_double(bound) {
            Some(real) => self.term(real),
            None if self.reads_clocks(Node::Expr(bound)) => {
                Term::Nonlinear(self.integer_as_real(bound))
            }
            None => Term::Fixed(self.integer_as_real(bound)),
        }
    }

    pub(super) fn condition(
        &mut self,
        condition: &'n Condition,
        strict: StrictBounds,
    ) -> TimedCondition {
        match condition {
            Condition::All(members) => self.conjunction(members, strict),
            Condition::Any(members) => {
                TimedCondition::Any(members.iter().map(|it| self.condition(it, strict)).collect())
            }
            Condition::Test(test, _) => self.test(test, true, strict),
            Condition::Clock(atom) => {
                let clocks = self.access.of([Node::Condition(condition)]).clocks;
                self.atom(atom, clocks, strict)
            }
            Condition::Rate(rate) => TimedCondition::Rate(Box::new(RateEquation {
                clock: self.index(&rate.clock),
                rate: match as_double(&rate.value) {
                    Some(real) => self.real(real),
                    None => self.integer_as_real(&rate.value),
                },
                is_differential: self.reads_clocks(Node::Expr(&rate.value)),
                span: rate.span,
            })),
            Condition::Deadlock | Condition::NoDeadlock => {
                unreachable!("the lowering allows `deadlock` only in symbolic queries")
            }
        }
    }

    pub(super) fn conjunction(
        &mut self,
        members: &'n [Condition],
        strict: StrictBounds,
    ) -> TimedCondition {
        TimedCondition::all(members.iter().map(|it| self.condition(it, strict)))
    }

    fn atom(
        &mut self,
        atom: &'n Atom,
        clocks: CellSignature,
        strict: StrictBounds,
    ) -> TimedCondition {
        let mut left = Term::Clock(self.index(&atom.clock));
        if let Some(minus) = &atom.minus {
            left = Term::Difference(Box::new([left, Term::Clock(self.index(minus))]));
        }
        let right = self.bound(&atom.bound);
        self.compare(left, strict.apply(atom.relation), right, clocks)
    }

    pub(super) fn compare(
        &self,
        left: Term,
        relation: Relation,
        right: Term,
        clocks: CellSignature,
    ) -> TimedCondition {
        if let (Term::Clock(CompiledInteger::Constant(clock)), Term::Fixed(bound)) = (&left, &right)
            && !clocks.meets(self.integrable)
        {
            return TimedCondition::Bounds(vec![ClockBound {
                clock: *clock as usize,
                relation,
                bound: *bound,
            }]);
        }
        let is_linear = left.is_linear() && right.is_linear();
        TimedCondition::Comparison(Box::new(Comparison {
            left,
            relation,
            right,
            clocks,
            is_linear,
        }))
    }

    /// The condition that `test` has the truth value `wanted`.
    fn test(&mut self, test: &'n Expr, wanted: bool, strict: StrictBounds) -> TimedCondition {
        let clocks = self.access.of([Node::Expr(test)]).clocks;
        if clocks.is_empty() {
            return match RangeTest::of(test) {
                Some(range) if wanted => TimedCondition::Range(range),
                _ => TimedCondition::Test(self.integer(test), wanted),
            };
        }
        match test {
            Expr::Not(operand) => self.test(operand, !wanted, strict),
            Expr::And(members) | Expr::Or(members) => {
                let members = members.iter().map(|it| self.test(it, wanted, strict));
                if matches!(test, Expr::And(_)) == wanted {
                    TimedCondition::all(members)
                } else {
                    TimedCondition::Any(members.collect())
                }
            }
            Expr::Real(op) if let RealOp::Compare(op, left, right, _) = &**op => {
                let (left, right) = (self.term(left), self.term(right));
                let compare = |relation: Relation| {
                    self.compare(left.clone(), strict.apply(relation), right.clone(), clocks)
                };
                match if wanted { *op } else { op.negated().expect("this is a comparison") } {
                    BinaryOp::Less => compare(Relation::Less),
                    BinaryOp::LessEqual => compare(Relation::LessEqual),
                    BinaryOp::GreaterEqual => compare(Relation::GreaterEqual),
                    BinaryOp::Greater => compare(Relation::Greater),
                    BinaryOp::Equal => TimedCondition::all(
                        [Relation::LessEqual, Relation::GreaterEqual].map(compare),
                    ),
                    _ => {
                        TimedCondition::Any([Relation::Less, Relation::Greater].map(compare).into())
                    }
                }
            }
            _ => TimedCondition::ClockTest(self.integer(test), wanted),
        }
    }

    /// The channels that a label may use, by their indices.
    pub(super) fn channels(&self, place: &Place) -> impl Iterator<Item = usize> + use<'n> {
        let memory = &self.network.memory;
        place.addresses().into_iter().filter_map(|address| match memory.cell(address) {
            Cell::Channel(channel) => Some(channel.index()),
            _ => None,
        })
    }
}

impl StrictBounds {
    fn apply(self, relation: Relation) -> Relation {
        match (self, relation) {
            (StrictBounds::Closed, Relation::Less) => Relation::LessEqual,
            (StrictBounds::Closed, Relation::Greater) => Relation::GreaterEqual,
            _ => relation,
        }
    }
}

/// The double that a clock's bound or rate stands for, if it is written as one.
fn as_double(expr: &Expr) -> Option<&RealExpr> {
    match expr {
        Expr::Real(op) if let RealOp::Whole(real, _) = &**op => Some(real),
        _ => None,
    }
}
