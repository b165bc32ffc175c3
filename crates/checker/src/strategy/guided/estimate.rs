//! An estimate of how far a discrete state is from a goal. It only orders a search, so it may be wrong.
//!
//! A conjunction costs the sum of its members, and a disjunction its cheapest. A location costs the
//! edges on the shortest way there in its process's graph, and a comparison the gap between its sides.

use std::collections::{HashMap, VecDeque};

use timedart_network::{
    Address, BinaryOp, Cell, Condition, EdgeId, Expr, Field, Machine, Network, Place, ProcessId,
    Quantifier, Root, Word,
};
use timedart_parser::Span;

/// Quantifiers are unrolled until the estimate has this many terms.
const MOST_TERMS: usize = 1 << 14;

/// The cost of something impossible, such as a location that no path of edges leads to.
const UNREACHABLE_COST: u32 = 1 << 12;

/// A heuristic for the distance from a discrete state to one goal.
pub(super) struct DistanceEstimate<'n> {
    term: HeuristicTerm,
    /// For each edge, how much closer it brings its process to the locations that the goal names, as a
    /// change of cost.
    changes: Vec<i64>,
    machine: Machine<'n>,
    /// The number of terms in the estimate, as a measure of the work of evaluating it.
    pub(super) size: usize,
}

/// How the gap between two integers that should be equal is measured.
#[derive(Clone, Copy)]
pub(super) enum IntegerDistanceMetric {
    Difference,
    /// The number of bits that differ, which suits integers that are used as bit sets.
    Bits,
}

/// A part of the goal's condition, as a cost that is 0 where that part holds.
enum HeuristicTerm {
    Constant(u32),
    /// A conjunction, whose cost is the sum of its members'. There may be thousands that test a
    /// location, so those are kept in two flat tables: one has each process's location field with
    /// an offset into the other, which has the cost of each location.
    Sum(Vec<(Field, usize)>, Vec<u32>, Vec<HeuristicTerm>),
    Least(Vec<HeuristicTerm>),
    At(Field, Vec<u32>),
    Compare(BinaryOp, ComparisonOperand, ComparisonOperand),
}

/// One side of a comparison.
enum ComparisonOperand {
    Constant(i32),
    Variable(Field),
    Code(Expr),
}

/// Turns a goal's condition into cost terms.
struct EstimateBuilder<'n> {
    network: &'n Network,
    processes: HashMap<Field, ProcessId>,
    /// For each process and each of its locations, the summed distance to that process's locations in
    /// the goal. It is empty for a process that the goal does not name.
    goal_distances: Vec<Vec<u32>>,
    /// The current values of the enclosing quantifiers, each with the frame cell of its variable.
    bound: Vec<(u32, i32)>,
    size: usize,
}

impl<'n> DistanceEstimate<'n> {
    pub(super) fn new(network: &'n Network, goal: &Condition) -> Self {
        let processes = network
            .processes
            .iter()
            .enumerate()
            .map(|(id, it)| (it.location, ProcessId::new(id)))
            .collect();
        let goal_distances = vec![Vec::new(); network.processes.len()];
        let mut builder =
            EstimateBuilder { network, processes, goal_distances, bound: Vec::new(), size: 0 };
        let term = builder.condition(goal);
        let changes = network.edges.iter().map(|edge| {
            let goal_distances = &builder.goal_distances[edge.process.index()];
            let cost = |location: u32| {
                goal_distances.get(location as usize).map_or(0, |&it| i64::from(it))
            };
            cost(edge.target) - cost(edge.source)
        });
        DistanceEstimate {
            term,
            changes: changes.collect(),
            machine: Machine::new(network),
            size: builder.size,
        }
    }

    pub(super) fn of(&mut self, state: &[Word], metric: IntegerDistanceMetric) -> u32 {
        let words = self.machine.state.len();
        self.machine.state.copy_from_slice(&state[..words]);
        self.term.cost(&mut self.machine, metric)
    }

    /// How much an action changes the distance to the goal's locations. That is known from its edges,
    /// without firing it.
    #[inline]
    pub(super) fn foreseen_change(&self, edges: &[EdgeId]) -> i64 {
        edges.iter().map(|edge| self.changes[edge.index()]).sum()
    }
}

impl HeuristicTerm {
    fn sum(members: Vec<HeuristicTerm>) -> HeuristicTerm {
        let (mut locations, mut costs, mut others) = (Vec::new(), Vec::new(), Vec::new());
        for member in members {
            match member {
                HeuristicTerm::At(field, own) => {
                    locations.push((field, costs.len()));
                    costs.extend(own);
                }
                other => others.push(other),
            }
        }
        HeuristicTerm::Sum(locations, costs, others)
    }

    fn cost(&self, machine: &mut Machine, metric: IntegerDistanceMetric) -> u32 {
        match self {
            HeuristicTerm::Constant(cost) => *cost,
            HeuristicTerm::Sum(locations, costs, others) => {
                let at = |&(field, first): &(Field, usize)| {
                    costs[first + field.get(&machine.state) as usize]
                };
                let sum = locations.iter().map(at).fold(0, u32::saturating_add);
                others.iter().fold(sum, |sum, term| sum.saturating_add(term.cost(machine, metric)))
            }
            HeuristicTerm::Least(terms) => terms
                .iter()
                .map(|term| term.cost(machine, metric))
                .min()
                .unwrap_or(UNREACHABLE_COST),
            HeuristicTerm::At(field, costs) => costs[field.get(&machine.state) as usize],
            HeuristicTerm::Compare(relation, left, right) => {
                let both = left.value(machine).zip(right.value(machine));
                both.map_or(1, |(left, right)| gap(*relation, left, right, metric))
            }
        }
    }
}

impl ComparisonOperand {
    fn value(&self, machine: &mut Machine) -> Option<i32> {
        match self {
            ComparisonOperand::Constant(value) => Some(*value),
            ComparisonOperand::Variable(field) => Some(field.get(&machine.state)),
            ComparisonOperand::Code(code) => machine.evaluate(code).ok(),
        }
    }
}

fn gap(relation: BinaryOp, left: i32, right: i32, metric: IntegerDistanceMetric) -> u32 {
    let excess = i64::from(left) - i64::from(right);
    let gap = match (relation, metric) {
        (BinaryOp::Equal, IntegerDistanceMetric::Bits) => (left ^ right).count_ones().into(),
        (BinaryOp::Equal, IntegerDistanceMetric::Difference) => excess.abs(),
        (BinaryOp::Less, _) => excess + 1,
        (BinaryOp::LessEqual, _) => excess,
        (BinaryOp::GreaterEqual, _) => -excess,
        (BinaryOp::Greater, _) => 1 - excess,
        _ => (excess == 0).into(),
    };
    gap.clamp(0, i64::from(u32::MAX >> 8)) as u32
}

/// The relation that must hold for a comparison to have the value `truth`, unless the operator is no
/// comparison.
fn wanted(op: BinaryOp, truth: bool) -> Option<BinaryOp> {
    op.negated().map(|negated| if truth { op } else { negated })
}

impl EstimateBuilder<'_> {
    fn condition(&mut self, condition: &Condition) -> HeuristicTerm {
        match condition {
            Condition::Test(test, _) => self.test(test, true),
            Condition::All(members) => {
                HeuristicTerm::sum(members.iter().map(|it| self.condition(it)).collect())
            }
            Condition::Any(members) => {
                HeuristicTerm::Least(members.iter().map(|it| self.condition(it)).collect())
            }
            Condition::Clock(_)
            | Condition::Rate(_)
            | Condition::Deadlock
            | Condition::NoDeadlock => HeuristicTerm::Constant(0),
        }
    }

    fn test(&mut self, test: &Expr, truth: bool) -> HeuristicTerm {
        self.size += 1;
        match test {
            Expr::Not(operand) => self.test(operand, !truth),
            Expr::And(members) | Expr::Or(members) => {
                let needs_all = matches!(test, Expr::And(_)) == truth;
                let mut terms = Vec::new();
                for member in members {
                    match self.test(member, truth) {
                        // This member decides the whole. The later ones are skipped as in evaluation,
                        // since they may be invalid here, like an index out of bounds.
                        HeuristicTerm::Constant(cost) if (cost > 0) == needs_all => {
                            return HeuristicTerm::Constant(cost);
                        }
                        HeuristicTerm::Constant(_) => {}
                        term => terms.push(term),
                    }
                }
                joined(terms, needs_all)
            }
            Expr::Quantified(
                quantifier @ (Quantifier::Forall | Quantifier::Exists),
                cell,
                range,
                body,
                _,
            ) => {
                let mut terms = Vec::new();
                for value in
                    (range.low..=range.high).take(MOST_TERMS.saturating_sub(self.size).max(1))
                {
                    self.bound.push((*cell, value));
                    terms.push(self.test(body, truth));
                    self.bound.pop();
                }
                joined(terms, (*quantifier == Quantifier::Forall) == truth)
            }
            Expr::At(_, field, location) => self.compare(
                BinaryOp::Equal,
                truth,
                &Expr::Variable(*field),
                &Expr::Constant(*location as i32),
            ),
            Expr::Binary(op, operands, _) if wanted(*op, truth).is_some() => {
                self.compare(*op, truth, &operands[0], &operands[1])
            }
            _ => self.compare(BinaryOp::NotEqual, truth, test, &Expr::Constant(0)),
        }
    }

    fn compare(&mut self, op: BinaryOp, truth: bool, left: &Expr, right: &Expr) -> HeuristicTerm {
        let relation = wanted(op, truth).unwrap_or(op);
        match (relation, self.operand(left), self.operand(right)) {
            (_, ComparisonOperand::Constant(left), ComparisonOperand::Constant(right)) => {
                HeuristicTerm::Constant(
                    UNREACHABLE_COST
                        * gap(relation, left, right, IntegerDistanceMetric::Difference).min(1),
                )
            }
            (
                BinaryOp::Equal,
                ComparisonOperand::Variable(field),
                ComparisonOperand::Constant(location),
            ) if let Some(&process) = self.processes.get(&field) => {
                let (costs, goal_distances) = (
                    distances(self.network, process, location as u32),
                    &mut self.goal_distances[process.index()],
                );
                goal_distances.resize(costs.len(), 0);
                goal_distances
                    .iter_mut()
                    .zip(&costs)
                    .for_each(|(sum, cost)| *sum = sum.saturating_add(*cost));
                HeuristicTerm::At(field, costs)
            }
            (_, left, right) => HeuristicTerm::Compare(relation, left, right),
        }
    }

    fn operand(&mut self, expr: &Expr) -> ComparisonOperand {
        self.simple(expr).unwrap_or_else(|| {
            self.size += 16;
            let bind = |&(cell, value): &(u32, i32)| {
                let place = Place { root: Root::Local(cell), offset: 0, indices: Vec::new() };
                Expr::Assign(
                    None,
                    Box::new((place, Expr::Constant(value))),
                    Span { start: 0, end: 0 },
                )
            };
            ComparisonOperand::Code(Expr::Sequence(
                self.bound.iter().map(bind).chain([expr.clone()]).collect(),
            ))
        })
    }

    /// Simplifies an expression to a constant or a single variable, if it is one once the current
    /// values of the enclosing quantifiers are filled in.
    fn simple(&self, expr: &Expr) -> Option<ComparisonOperand> {
        Some(match expr {
            Expr::Constant(value) => ComparisonOperand::Constant(*value),
            Expr::Variable(field) => ComparisonOperand::Variable(*field),
            Expr::Local(cell) => {
                ComparisonOperand::Constant(self.bound.iter().rfind(|it| it.0 == *cell)?.1)
            }
            Expr::Load(place) => match self.network.memory.cell(self.address(place)?) {
                Cell::Variable(field) => ComparisonOperand::Variable(field),
                Cell::Constant(value) => ComparisonOperand::Constant(value),
                Cell::Clock(_) | Cell::Channel(_) | Cell::Real(_) => return None,
            },
            _ => return None,
        })
    }

    fn address(&self, place: &Place) -> Option<Address> {
        let step = |index: &timedart_network::Index| match self.simple(&index.value)? {
            ComparisonOperand::Constant(value) if index.range.contains(value) => {
                Some(value.abs_diff(index.range.low))
            }
            _ => None,
        };
        let root = match &place.root {
            Root::Global(address) => *address,
            Root::Choice(index, places) => self.address(&places[step(index)? as usize])?,
            Root::Local(_) | Root::Reference(_) | Root::After(_) => return None,
        };
        let offset = place
            .indices
            .iter()
            .try_fold(place.offset, |sum, it| Some(sum + step(it)? * it.stride))?;
        Some(Address(root.0 + offset))
    }
}

fn joined(mut terms: Vec<HeuristicTerm>, needs_all: bool) -> HeuristicTerm {
    match (terms.len(), needs_all) {
        (0, _) => HeuristicTerm::Constant(if needs_all { 0 } else { UNREACHABLE_COST }),
        (1, _) => terms.remove(0),
        (_, true) => HeuristicTerm::sum(terms),
        (_, false) => HeuristicTerm::Least(terms),
    }
}

/// For each location of a process, the fewest edges that lead from it to the location `goal`.
fn distances(network: &Network, process: ProcessId, goal: u32) -> Vec<u32> {
    let locations = &network.process(process).locations;
    let mut sources = vec![Vec::new(); locations.len()];
    for edge in locations.iter().flat_map(|at| &at.edges).map(|&id| network.edge(id)) {
        sources[edge.target as usize].push(edge.source);
    }
    let (mut costs, mut pending) =
        (vec![UNREACHABLE_COST; locations.len()], VecDeque::from([(goal, 0)]));
    while let Some((location, cost)) = pending.pop_front() {
        if let Some(known) = costs.get_mut(location as usize).filter(|known| cost < **known) {
            *known = cost;
            pending.extend(sources[location as usize].iter().map(|&source| (source, cost + 1)));
        }
    }
    costs
}
