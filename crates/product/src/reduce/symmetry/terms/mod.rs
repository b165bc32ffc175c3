//! A network's labels as trees in which a permutation can be carried out.
//!
//! Calls are expanded, operands whose order cannot matter are marked so, and every constant and
//! index has a sort. Building the trees unifies the sorts between which values flow.

mod access;
mod expression;
mod place;
mod real;
mod statement;

use std::collections::{HashMap, HashSet};

use access::MemoryAccess;
use place::CallFrame;
pub(super) use place::CellTable;
use timedart_network::analysis::{CellSet, LabelEffects, Summary};
use timedart_network::{
    BinaryOp, Condition, Direction, Edge, Expr, Network, Process, ProcessId, Quantifier, Range,
    Relation,
};
use timedart_parser::Span;

use super::layout::CellLayout;
use super::sorts::{AsymmetryCause, InferredType, InferredTypes};
use crate::clocks::fixed_invariant;

/// The nodes and table entries that a model may take, and how deeply they may nest.
const MOST_NODES: usize = 1 << 21;
const DEEPEST: u32 = 400;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct TermId(pub(super) u32);

#[derive(Debug)]
pub(super) struct TermNode {
    pub(super) label: TermKind,
    pub(super) children: Box<[TermId]>,
    pub(super) span: Option<Span>,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum TermKind {
    Ordered(TermOperator),
    /// Its children can come in any order.
    Unordered(TermOperator),
    Constant(i32, InferredType),
    /// The values that a variable, an index or a binder may have.
    Range(Range, InferredType),
    /// The global cells in a table of [`ModelTerms::tables`].
    Cells(u32),
}

/// What a node is, as far as no permutation changes that.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum TermOperator {
    /// A piece of syntax that needs no more than its name.
    Syntax(&'static str),
    Binary(BinaryOp),
    Assign(Option<BinaryOp>),
    Quantified(Quantifier),
    /// A bound that is guessed is told apart by its place, so that clock bounds are symmetric too.
    Atom(Relation, Option<Span>),
    Edge(u32, u32, Option<Direction>),
    /// A number that is never an id.
    Number(i64),
    /// A cell of the frame at some depth of calls.
    Local(u32, u32),
    /// The variable of the quantifier at some depth of nesting.
    Binder(u32),
}

#[derive(Debug)]
pub(super) struct ModelTerms {
    pub(super) nodes: Vec<TermNode>,
    pub(super) tables: Vec<CellTable>,
    pub(super) sorts: InferredTypes,
    pub(super) layout: CellLayout,
    /// The cells of `meta` variables. These are reset more freely than ordinary variables, so a
    /// permutation must not exchange the two kinds.
    pub(super) meta: CellSet,
    /// By edge.
    pub(super) edges: Vec<TermId>,
    /// By process, the invariants of its locations.
    pub(super) invariants: Vec<TermId>,
    /// The queries, and the code that runs at every step.
    pub(super) common: TermId,
    /// The processes whose place in the system's order matters, each with the reason.
    pub(super) ordered: HashMap<ProcessId, (Span, AsymmetryCause)>,
}

/// An expression's tree, and the sort of its value.
#[derive(Clone, Copy)]
struct TypedTerm {
    node: TermId,
    sort: InferredType,
}

struct TermBuilder<'a> {
    network: &'a Network,
    summary: &'a Summary,
    terms: ModelTerms,
    known_tables: HashMap<place::PlaceShape, u32>,
    /// The places that may make a run-time error, and how many of them have been met.
    faulty: HashSet<Span>,
    hazards: usize,
    /// The label's frame, and those of the calls under way.
    frames: Vec<CallFrame>,
    accesses: Vec<MemoryAccess>,
    size: usize,
    depth: u32,
}

impl ModelTerms {
    /// The trees of a network and some queries, unless they are too large or too odd.
    pub(super) fn new(
        network: &Network,
        summary: &Summary,
        (conditions, integers, query): (&[&Condition], &[&Expr], &LabelEffects),
    ) -> Option<ModelTerms> {
        let mut builder = TermBuilder::new(network, summary, query);
        let mut updates = Vec::new();
        for edge in &network.edges {
            let node = builder.edge(edge)?;
            builder.terms.edges.push(node);
            updates.push(builder.global_accesses());
        }
        let receivers =
            access::ordered_receivers(network, summary, &builder.terms.tables, &updates)?;
        let receivers =
            receivers.into_iter().map(|(id, at)| (id, (at, AsymmetryCause::OrderedReceivers)));
        builder.terms.ordered =
            ordered_invariants(network, summary).into_iter().chain(receivers).collect();
        for process in &network.processes {
            let each =
                process.locations.iter().map(|at| builder.label(|it| it.condition(&at.invariant)));
            let each = each.collect::<Option<Vec<_>>>()?;
            let node = builder.syntax("invariants", each);
            builder.terms.invariants.push(node);
        }
        let mut common = Vec::new();
        for hook in [&network.before_update, &network.after_update] {
            common.push(builder.label(|it| it.updates(hook))?);
        }
        for condition in conditions {
            common.push(builder.label(|it| it.condition(condition))?);
        }
        for integer in integers {
            common.push(builder.label(|it| it.number(integer, None))?);
        }
        builder.terms.common = builder.syntax("common", common);
        Some(builder.terms)
    }

    pub(super) fn node(&self, node: TermId) -> &TermNode {
        &self.nodes[node.0 as usize]
    }

    /// A node and all below it.
    pub(super) fn descendants(&self, root: TermId) -> impl Iterator<Item = &TermNode> {
        let mut pending = vec![root];
        std::iter::from_fn(move || {
            let node = self.node(pending.pop()?);
            pending.extend(&node.children);
            Some(node)
        })
    }
}

impl<'a> TermBuilder<'a> {
    fn new(network: &'a Network, summary: &'a Summary, query: &LabelEffects) -> Self {
        let edges = summary.edges.iter().flat_map(|edge| [&edge.guard, &edge.update]);
        let labels =
            edges.chain(summary.invariants.iter().flatten()).chain(&summary.hooks).chain([query]);
        let mut sorts = InferredTypes::default();
        let layout = CellLayout::new(network, &mut sorts);
        for cell in network.processes.iter().filter_map(|process| summary.address(process.location))
        {
            sorts.count_with(layout.sort(cell), None);
        }

        TermBuilder {
            network,
            summary,
            terms: ModelTerms {
                nodes: Vec::new(),
                tables: Vec::new(),
                sorts,
                layout,
                meta: summary.meta.clone(),
                edges: Vec::new(),
                invariants: Vec::new(),
                common: TermId(0),
                ordered: HashMap::new(),
            },
            known_tables: HashMap::new(),
            faulty: labels.flat_map(|label| label.faults.iter().copied()).collect(),
            hazards: 0,
            frames: Vec::new(),
            accesses: Vec::new(),
            size: 0,
            depth: 0,
        }
    }

    fn label(&mut self, build: impl FnOnce(&mut Self) -> Option<TermId>) -> Option<TermId> {
        self.frames = vec![CallFrame::default()];
        self.accesses.clear();
        build(self)
    }

    /// Leaves the accesses of the edge's update behind.
    fn edge(&mut self, edge: &Edge) -> Option<TermId> {
        let mut parts = vec![self.label(|it| it.condition(&edge.guard))?];
        if let Some(sync) = &edge.sync {
            let channel = self.label(|it| Some(it.load(&sync.channel)?.node))?;
            parts.push(self.placed(channel, sync.span));
        }
        parts.push(self.label(|it| it.updates(&edge.update))?);
        let direction = edge.sync.as_ref().map(|sync| sync.direction);
        Some(self.node(
            TermKind::Ordered(TermOperator::Edge(edge.source, edge.target, direction)),
            parts,
        ))
    }

    fn updates(&mut self, updates: &[Expr]) -> Option<TermId> {
        let each = updates.iter().map(|update| self.effect(update)).collect::<Option<Vec<_>>>()?;
        Some(self.syntax("block", each))
    }

    fn condition(&mut self, condition: &Condition) -> Option<TermId> {
        Some(match condition {
            Condition::Test(test, _) => self.truth(test)?,
            Condition::Clock(atom) => {
                let mut parts =
                    vec![self.number(&atom.bound, Some((atom.span, AsymmetryCause::ClockBound)))?];
                for clock in [Some(&atom.clock), atom.minus.as_ref()].into_iter().flatten() {
                    parts.push(self.load(clock)?.node);
                }
                let guessed = (!matches!(atom.bound, Expr::Constant(_))).then_some(atom.span);
                let node =
                    self.node(TermKind::Ordered(TermOperator::Atom(atom.relation, guessed)), parts);
                self.placed(node, atom.span)
            }
            Condition::All(members) => {
                self.commutative(TermOperator::Syntax("&&"), members, Self::condition)?
            }
            Condition::Any(members) => {
                self.commutative(TermOperator::Syntax("||"), members, Self::condition)?
            }
            Condition::Rate(rate) => {
                let value =
                    self.number(&rate.value, Some((rate.span, AsymmetryCause::ClockBound)))?;
                let clock = self.load(&rate.clock)?.node;
                let node = self.syntax("rate", [value, clock]);
                self.placed(node, rate.span)
            }
            Condition::Deadlock => self.syntax("deadlock", []),
            Condition::NoDeadlock => self.syntax("not deadlock", []),
        })
    }

    /// An operator whose operands can change places, as long as none of them writes or can fail.
    fn commutative<T>(
        &mut self,
        tag: TermOperator,
        operands: impl IntoIterator<Item = T>,
        build: impl Fn(&mut Self, T) -> Option<TermId>,
    ) -> Option<TermId> {
        let (mut groups, mut harmless) = (Vec::new(), Vec::new());
        for operand in operands {
            let before = self.mark();
            let node = build(self, operand)?;
            if self.is_harmless_since(before) {
                harmless.push(node);
            } else {
                groups.extend([
                    self.node(TermKind::Unordered(tag), std::mem::take(&mut harmless)),
                    node,
                ]);
            }
        }
        let last = self.node(TermKind::Unordered(tag), harmless);
        Some(if groups.is_empty() {
            last
        } else {
            self.node(TermKind::Ordered(tag), [groups, vec![last]].concat())
        })
    }

    fn node(&mut self, label: TermKind, children: impl Into<Box<[TermId]>>) -> TermId {
        self.size += 1;
        self.terms.nodes.push(TermNode { label, children: children.into(), span: None });
        TermId(self.terms.nodes.len() as u32 - 1)
    }

    fn syntax(&mut self, name: &'static str, children: impl Into<Box<[TermId]>>) -> TermId {
        self.node(TermKind::Ordered(TermOperator::Syntax(name)), children)
    }

    /// Gives a node its place in the text, and counts that place if it can fail.
    fn placed(&mut self, node: TermId, span: Span) -> TermId {
        self.terms.nodes[node.0 as usize].span = Some(span);
        self.hazards += usize::from(self.faulty.contains(&span));
        node
    }

    /// Builds a nested part, unless the trees have grown too large or too deep.
    fn nested<T>(&mut self, build: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        if self.size > MOST_NODES || self.depth > DEEPEST {
            return None;
        }
        self.depth += 1;
        let built = build(self);
        self.depth -= 1;
        built
    }
}

/// The processes that no permutation may move because an invariant can fail.
///
/// Invariants are evaluated in system order, up to the first that is false, so one that is false
/// hides the error of a later one. A process whose invariants depend on variables stays in place.
/// One with only fixed clock bounds may move, unless that could take it past a fallible process.
fn ordered_invariants(
    network: &Network,
    summary: &Summary,
) -> Vec<(ProcessId, (Span, AsymmetryCause))> {
    let first_fault =
        |invariants: &[LabelEffects]| invariants.iter().find_map(|it| it.faults.first().copied());
    let faults: Vec<_> =
        summary.invariants.iter().map(|invariants| first_fault(invariants)).collect();
    let Some(&fault) = faults.iter().flatten().next() else { return Vec::new() };
    // By template, the positions from its first instance to its last.
    let mut extents = HashMap::new();
    for (index, process) in network.processes.iter().enumerate() {
        extents.entry(process.template).or_insert(index..index).end = index;
    }
    let is_ordered = |process: &Process| {
        let may_pass_fault =
            || faults[extents[&process.template].clone()].iter().any(Option::is_some);
        process.locations.iter().any(|location| match fixed_invariant(network, location) {
            None => true,
            Some(bounds) => !bounds.is_empty() && may_pass_fault(),
        })
    };
    let ordered = network.processes.iter().enumerate().filter(|(_, process)| is_ordered(process));
    ordered
        .map(|(index, _)| (ProcessId::new(index), (fault, AsymmetryCause::OrderedInvariants)))
        .collect()
}
