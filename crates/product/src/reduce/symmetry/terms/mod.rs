//! The labels of a network as trees, to which a permutation of ids can be applied.
//!
//! Calls are inlined, operands whose order cannot matter are marked as unordered, and every
//! constant and index has an inferred type. Building the trees also unifies the types between which
//! values flow, and marks those that are used as numbers.

mod access;
mod expression;
mod loops;
mod place;
mod real;
mod statement;
mod system_order;

use std::collections::{HashMap, HashSet};

use access::MemoryAccess;
use loops::CommutationProver;
use place::CallFrame;
pub(super) use place::SelectableCells;
use system_order::{ordered_invariants, ordered_receivers};
use timedart_network::analysis::{CellSet, LabelEffects, Summary};
use timedart_network::{
    BinaryOp, Condition, Direction, Edge, Expr, Network, ProcessId, Quantifier, Range, Relation,
};
use timedart_parser::Span;

use super::layout::CellLayout;
use super::types::{AsymmetryCause, InferredType, InferredTypes};

/// The most nodes and table entries that a model's trees may have, and how deeply they may nest. A
/// larger model gets no symmetry reduction.
const MOST_NODES: usize = 1 << 21;
const DEEPEST_NESTING: u32 = 400;

/// A node's position in [`ModelTerms::nodes`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct TermId(pub(super) u32);

/// A node of a label's tree. Its span is used to report what breaks a symmetry.
#[derive(Debug)]
pub(super) struct TermNode {
    pub(super) label: TermKind,
    pub(super) children: Box<[TermId]>,
    pub(super) span: Option<Span>,
}

/// The kind of a node in a label's syntax tree. A permutation of ids changes only constants and
/// cells, and must map each declared range onto itself.
#[derive(Clone, Copy, Debug)]
pub(super) enum TermKind {
    /// An operator whose children are compared in order.
    Ordered(TermOperator),
    /// An operator whose children are compared as a multiset.
    Unordered(TermOperator),
    Constant(i32, InferredType),
    /// The declared range of a variable, an index or a loop's counter.
    Range(Range, InferredType),
    /// The global cells that an access may select, given as an index into [`ModelTerms::tables`].
    Cells(u32),
}

/// The operator of an inner node. No permutation changes it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum TermOperator {
    /// A construct that has no data besides its children.
    Syntax(SyntaxConstruct),
    Binary(BinaryOp),
    Assign(Option<BinaryOp>),
    Quantified(Quantifier),
    /// A clock comparison. If its bound depends on variables, its span is part of the operator: the
    /// search keeps one [assumption](crate::BoundAssumptions) for each span, so only comparisons
    /// with the same span are sure to get the same clock bounds.
    Atom(Relation, Option<Span>),
    /// An edge: its source, its target, and whether it sends or receives.
    Edge(u32, u32, Option<Direction>),
    /// A constant that no permutation may change, such as the index of a location.
    Number(i64),
    /// A local variable: the depth of its call, and its cell in that call's frame.
    Local(u32, u32),
    /// The counter of a loop or quantifier, identified by how many others enclose it.
    Binder(u32),
}

/// The language construct that a node of a label's syntax tree stands for. Where it is not obvious,
/// a variant's comment lists the node's children.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum SyntaxConstruct {
    Block,
    If,
    While,
    DoWhile,
    /// A loop over a range. Its children are the counter's range and the body.
    For,
    Return,
    Assert,
    /// An integer that is used as a truth value. The children are that integer and the constant 0,
    /// which it is implicitly compared with.
    Truth,
    Not,
    And,
    Or,
    Conditional,
    Comma,
    /// A postfix `++` or `--`. Its children are the variable and the amount that is added.
    Postfix,
    /// An inlined function call. Its children are the arguments, the range of the result if there
    /// is one, and the function's body.
    Call,
    /// The passing of an argument by value. Its children are the parameter and the value.
    Pass,
    /// The part of an access that determines which cell it touches. Its children are the array
    /// indices and the reference parameters.
    Path,
    /// An access such as `a[i]`. Its children are the array indices and reference parameters,
    /// followed by the cells that those select from.
    Indexed,
    /// An access to a local variable or an element of a local array. Its children are all the cells
    /// of the call frame that it may touch.
    Locals,
    /// An assignment of a whole array or struct. Its children are the `Path` of each side, and an
    /// unordered set with one `CopyCell` for each pair of cells.
    Copy,
    CopyCell,
    /// A comparison of whole arrays or structs. Its children are the `Path` of each side, and an
    /// unordered set with one `SameCell` for each pair of cells.
    Same,
    SameCell,
    Rate,
    Deadlock,
    NoDeadlock,
    /// A floating-point operation, by name.
    Real(&'static str),
    /// The invariants of one process's locations.
    Invariants,
    /// The children are the trees that belong to no process: `before_update`, `after_update` and
    /// the queries.
    Common,
}

impl TermNode {
    fn construct(&self) -> Option<SyntaxConstruct> {
        match self.label {
            TermKind::Ordered(TermOperator::Syntax(construct))
            | TermKind::Unordered(TermOperator::Syntax(construct)) => Some(construct),
            _ => None,
        }
    }
}

/// The trees of all labels of a network, and of the queries.
#[derive(Debug)]
pub(super) struct ModelTerms {
    pub(super) nodes: Vec<TermNode>,
    pub(super) tables: Vec<SelectableCells>,
    pub(super) types: InferredTypes,
    pub(super) layout: CellLayout,
    /// The cells of `meta` variables. These are reset more freely than ordinary variables, so a
    /// permutation must not exchange the two kinds.
    pub(super) meta: CellSet,
    /// For each edge, the tree of its guard, channel and update.
    pub(super) edges: Vec<TermId>,
    /// For each process, one tree with the invariants of all its locations.
    pub(super) invariants: Vec<TermId>,
    /// The tree of the queries and the update hooks, which every permutation must map onto itself.
    pub(super) common: TermId,
    /// The processes whose position in the system declaration matters, each with the reason.
    pub(super) ordered: HashMap<ProcessId, (Span, AsymmetryCause)>,
}

/// An expression's tree, and the inferred type of its value.
#[derive(Clone, Copy)]
struct TypedTerm {
    node: TermId,
    ty: InferredType,
}

/// Builds the trees of one label after another.
struct TermBuilder<'a> {
    network: &'a Network,
    summary: &'a Summary,
    terms: ModelTerms,
    known_tables: HashMap<place::IndexRangesAndStrides, u32>,
    /// The spans of the code that may make a run-time error, according to the interval analysis.
    faulty: HashSet<Span>,
    /// The number of nodes built so far whose span is in `faulty`.
    fallible_nodes: usize,
    /// The label's own frame, followed by those of the calls that are being inlined.
    frames: Vec<CallFrame>,
    /// The reads and writes of the current label so far, in order.
    accesses: Vec<MemoryAccess>,
    prover: CommutationProver,
    size: usize,
    depth: u32,
}

impl ModelTerms {
    /// Builds the trees of a network and some queries. Returns `None` if they are too large, or use
    /// a construct that is not supported.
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
        let receivers = ordered_receivers(network, summary, &builder.terms.tables, &updates)?;
        let receivers =
            receivers.into_iter().map(|(id, at)| (id, (at, AsymmetryCause::OrderedReceivers)));
        builder.terms.ordered =
            ordered_invariants(network, summary).into_iter().chain(receivers).collect();
        for process in &network.processes {
            let each =
                process.locations.iter().map(|at| builder.label(|it| it.condition(&at.invariant)));
            let each = each.collect::<Option<Vec<_>>>()?;
            let node = builder.syntax(SyntaxConstruct::Invariants, each);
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
        builder.terms.common = builder.syntax(SyntaxConstruct::Common, common);
        Some(builder.terms)
    }

    pub(super) fn node(&self, node: TermId) -> &TermNode {
        &self.nodes[node.0 as usize]
    }

    /// A node and all its descendants.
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
        let mut types = InferredTypes::default();
        let layout = CellLayout::new(network, &mut types);
        for cell in network.processes.iter().filter_map(|process| summary.address(process.location))
        {
            types.mark_numeric(layout.type_of(cell), None);
        }

        TermBuilder {
            network,
            summary,
            terms: ModelTerms {
                nodes: Vec::new(),
                tables: Vec::new(),
                types,
                layout,
                meta: summary.meta.clone(),
                edges: Vec::new(),
                invariants: Vec::new(),
                common: TermId(0),
                ordered: HashMap::new(),
            },
            known_tables: HashMap::new(),
            faulty: labels.flat_map(|label| label.faults.iter().copied()).collect(),
            fallible_nodes: 0,
            frames: Vec::new(),
            accesses: Vec::new(),
            prover: CommutationProver::default(),
            size: 0,
            depth: 0,
        }
    }

    fn label(&mut self, build: impl FnOnce(&mut Self) -> Option<TermId>) -> Option<TermId> {
        self.frames = vec![CallFrame::default()];
        self.accesses.clear();
        build(self)
    }

    /// Builds the syntax tree of an edge's guard, channel and update. Afterwards `accesses` holds
    /// the reads and writes of the update.
    fn edge(&mut self, edge: &Edge) -> Option<TermId> {
        let mut parts = vec![self.label(|it| it.condition(&edge.guard))?];
        if let Some(sync) = &edge.sync {
            let channel = self.label(|it| Some(it.load(&sync.channel)?.node))?;
            parts.push(self.with_span(channel, sync.span));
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
        Some(self.syntax(SyntaxConstruct::Block, each))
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
                self.with_span(node, atom.span)
            }
            Condition::All(members) => self.commutative(
                TermOperator::Syntax(SyntaxConstruct::And),
                members,
                Self::condition,
            )?,
            Condition::Any(members) => self.commutative(
                TermOperator::Syntax(SyntaxConstruct::Or),
                members,
                Self::condition,
            )?,
            Condition::Rate(rate) => {
                let value =
                    self.number(&rate.value, Some((rate.span, AsymmetryCause::ClockBound)))?;
                let clock = self.load(&rate.clock)?.node;
                let node = self.syntax(SyntaxConstruct::Rate, [value, clock]);
                self.with_span(node, rate.span)
            }
            Condition::Deadlock => self.syntax(SyntaxConstruct::Deadlock, []),
            Condition::NoDeadlock => self.syntax(SyntaxConstruct::NoDeadlock, []),
        })
    }

    /// Builds an operator whose operands may be reordered. An operand that writes, or whose error
    /// could be skipped by short-circuit evaluation, keeps its position, and only the runs between
    /// such operands are unordered.
    fn commutative<T>(
        &mut self,
        operator: TermOperator,
        operands: impl IntoIterator<Item = T>,
        build: impl Fn(&mut Self, T) -> Option<TermId>,
    ) -> Option<TermId> {
        let mut groups = Vec::new();
        let mut harmless = Vec::new();
        for operand in operands {
            let before = self.mark();
            let node = build(self, operand)?;
            // An operator that evaluates all its operands makes a run-time error whatever their
            // order is, if it makes one in some order. So the operands may be reordered.
            let is_strict = matches!(operator, TermOperator::Binary(_));
            if self.only_reads_since(before) && (is_strict || !self.may_fail_since(before)) {
                harmless.push(node);
            } else {
                groups.extend([
                    self.node(TermKind::Unordered(operator), std::mem::take(&mut harmless)),
                    node,
                ]);
            }
        }
        let last = self.node(TermKind::Unordered(operator), harmless);
        Some(if groups.is_empty() {
            last
        } else {
            self.node(TermKind::Ordered(operator), [groups, vec![last]].concat())
        })
    }

    fn node(&mut self, label: TermKind, children: impl Into<Box<[TermId]>>) -> TermId {
        self.size += 1;
        self.terms.nodes.push(TermNode { label, children: children.into(), span: None });
        TermId(self.terms.nodes.len() as u32 - 1)
    }

    fn syntax(&mut self, name: SyntaxConstruct, children: impl Into<Box<[TermId]>>) -> TermId {
        self.node(TermKind::Ordered(TermOperator::Syntax(name)), children)
    }

    /// Sets a node's span, and counts the node among the `fallible_nodes` if the code there can fail.
    fn with_span(&mut self, node: TermId, span: Span) -> TermId {
        self.terms.nodes[node.0 as usize].span = Some(span);
        self.fallible_nodes += usize::from(self.faulty.contains(&span));
        node
    }

    /// Calls `build` for a subtree, one level of nesting deeper. Returns `None` if the trees have
    /// grown too large or too deep, which rules symmetry reduction out.
    fn nested<T>(&mut self, build: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        if self.size > MOST_NODES || self.depth > DEEPEST_NESTING {
            return None;
        }
        self.depth += 1;
        let built = build(self);
        self.depth -= 1;
        built
    }
}
