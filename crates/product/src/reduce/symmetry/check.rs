//! Checks that a permutation is an automorphism of the model: applied to the tree of every label,
//! it must give a tree that the model has in the corresponding place.
//!
//! Trees are compared by hash-consing. Each distinct tree of the model gets a number, and an image
//! is equal to a tree of the model exactly if it gets that tree's number.

use std::collections::HashMap;

use foldhash::fast::RandomState;
use indexmap::IndexSet;
use timedart_network::{Address, Cell, ClockId, EdgeId, Network, ProcessId, Range};

use super::family::{NetworkPermutation, ProcessFamily};
use super::terms::{ModelTerms, SelectableCells, TermId, TermKind, TermOperator};
use super::types::{AsymmetryCause, InferredType, NumericUseOfId};

/// The most nodes and cells that all checks together may visit, which takes about a second. After
/// that, no further set of ids counts as symmetric.
const MOST_VISITS: usize = 1 << 24;

/// A number that identifies the syntax tree of a label. Equal trees have equal numbers.
type CanonicalTermId = usize;

/// A node of a label's syntax tree, in which each child is replaced by the [`CanonicalTermId`] of
/// its own tree. Where the order of operands does not matter they are sorted, so that equal trees
/// become equal values.
#[derive(PartialEq, Eq, Hash)]
enum CanonicalTerm {
    Ordered(TermOperator, Vec<CanonicalTermId>),
    Unordered(TermOperator, Vec<CanonicalTermId>),
    Constant(i32),
    Range(Range, Vec<CanonicalTermId>),
    Cells(Vec<Range>, Vec<CellOrConstant>),
}

/// What one entry of a [`SelectableCells`] is compared by: a variable by its address, and a constant by
/// its value.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum CellOrConstant {
    /// The bits of a constant double.
    Real(u64),
    Cell(Address),
    Constant(i32),
}

/// Applies permutations to the trees of a model, and compares the results with the trees that it
/// has.
pub(super) struct AutomorphismChecker<'a> {
    network: &'a Network,
    terms: &'a ModelTerms,
    /// The clocks whose values the queries measure, which no permutation may move.
    observed: &'a [ClockId],
    forms: IndexSet<CanonicalTerm, RandomState>,
    /// For each node of the labels' syntax trees, the number that identifies the tree below it,
    /// with no permutation applied.
    plain: Vec<CanonicalTermId>,
    /// For each table of the cells that an array access may select, the number that identifies its
    /// image under the current permutation. `None` is an image that the model does not have.
    tables: HashMap<u32, Option<CanonicalTermId>>,
    visits: usize,
    /// The expression on which a permutation first failed, for the report to the user.
    cause: NumericUseOfId,
}

impl<'a> AutomorphismChecker<'a> {
    pub(super) fn new(
        network: &'a Network,
        terms: &'a ModelTerms,
        observed: &'a [ClockId],
    ) -> Self {
        let mut checker = AutomorphismChecker {
            network,
            terms,
            observed,
            forms: IndexSet::default(),
            plain: Vec::new(),
            tables: HashMap::new(),
            visits: 0,
            cause: None,
        };
        let mut tables = HashMap::new();
        // Nodes are stored after their children, so one pass numbers them all.
        for node in &terms.nodes {
            let children =
                node.children.iter().map(|child| checker.plain[child.0 as usize]).collect();
            let form = match node.label {
                TermKind::Cells(table) => *tables.entry(table).or_insert_with(|| {
                    let structure = checker.table(&terms.tables[table as usize], None);
                    checker.forms.insert_full(structure.expect("nothing moves")).0
                }),
                label => {
                    let structure = checker.structure(label, children, None);
                    checker.forms.insert_full(structure.expect("nothing moves")).0
                }
            };
            checker.plain.push(form);
        }
        checker
    }

    /// Whether every permutation of these ids maps the model and the queries onto themselves.
    pub(super) fn is_symmetric(&mut self, family: &ProcessFamily, values: &[i32]) -> bool {
        self.visits += 8 * self.network.memory.end().index();
        self.visits < MOST_VISITS
            && family
                .generators(self.network, self.terms, values)
                .is_some_and(|generators| generators.iter().all(|it| self.keeps_everything(it)))
    }

    pub(super) fn take_cause(&mut self) -> NumericUseOfId {
        self.cause.take()
    }

    /// The edge onto which a permutation of the processes maps `edge`, if the model has one.
    pub(super) fn edge_image(
        &mut self,
        edge: EdgeId,
        permutation: &NetworkPermutation,
    ) -> Option<EdgeId> {
        self.tables.clear();
        let form = self.image(self.terms.edges[edge.index()], permutation)?;
        let edge = self.network.edge(edge);
        let twin = self.network.process(permutation.processes[edge.process.index()]);
        let mut edges = twin.locations[edge.source as usize].edges.iter().copied();
        edges.find(|other| self.plain[self.terms.edges[other.index()].0 as usize] == form)
    }

    fn keeps_everything(&mut self, permutation: &NetworkPermutation) -> bool {
        self.tables.clear();
        let all = (0..self.network.processes.len()).map(ProcessId::new);
        let (moved, fixed): (Vec<_>, Vec<_>) =
            all.partition(|&it| permutation.processes[it.index()] != it);
        if let Some(&cause) = moved.iter().find_map(|process| self.terms.ordered.get(process)) {
            self.cause = self.cause.or(Some(cause));
            return false;
        }
        let common = self.terms.common;
        moved.into_iter().chain(fixed).all(|process| self.keeps_process(process, permutation))
            && self.are_same(&[common], &[common], permutation)
            && (0..self.network.memory.end().0)
                .all(|cell| self.keeps_cell(Address(cell), permutation))
    }

    fn keeps_process(&mut self, id: ProcessId, permutation: &NetworkPermutation) -> bool {
        let twin_id = permutation.processes[id.index()];
        let terms = self.terms;
        let [process, twin] = [id, twin_id].map(|id| self.network.process(id));
        let edges = |process: &timedart_network::Process| -> Vec<_> {
            process
                .locations
                .iter()
                .flat_map(|at| &at.edges)
                .map(|edge| terms.edges[edge.index()])
                .collect()
        };
        process.priority == twin.priority
            && self.are_same(
                &[terms.invariants[id.index()]],
                &[terms.invariants[twin_id.index()]],
                permutation,
            )
            && self.are_same(&edges(process), &edges(twin), permutation)
    }

    /// Whether a permutation maps the syntax trees `trees` exactly onto `others`, where the order
    /// of the trees does not matter.
    fn are_same(
        &mut self,
        trees: &[TermId],
        others: &[TermId],
        permutation: &NetworkPermutation,
    ) -> bool {
        let mut wanted: Vec<_> = others.iter().map(|other| self.plain[other.0 as usize]).collect();
        wanted.sort_unstable();
        let mut images = Vec::new();
        for &tree in trees {
            match self.image(tree, permutation).filter(|form| wanted.binary_search(form).is_ok()) {
                Some(form) => images.push(form),
                None => {
                    self.blame(tree, others, permutation);
                    return false;
                }
            }
        }
        images.sort_unstable();
        images == wanted
    }

    /// Finds the expression that breaks a symmetry, for the report to the user. It is the innermost
    /// part of `tree` whose image under the permutation occurs nowhere in `others`.
    fn blame(&mut self, mut tree: TermId, others: &[TermId], permutation: &NetworkPermutation) {
        if self.cause.is_some() {
            return;
        }
        let terms = self.terms;
        let below =
            others.iter().flat_map(|&other| terms.descendants(other)).flat_map(|it| &it.children);
        let present: std::collections::HashSet<_> =
            below.map(|it| self.plain[it.0 as usize]).collect();
        let mut span = None;
        loop {
            span = terms.node(tree).span.or(span);
            let mut children = terms.node(tree).children.iter().copied();
            match children
                .find(|&it| self.image(it, permutation).is_none_or(|form| !present.contains(&form)))
            {
                Some(child) => tree = child,
                None => break,
            }
        }
        let span = span.or_else(|| terms.descendants(tree).find_map(|node| node.span));
        self.cause = span.map(|span| (span, AsymmetryCause::SinglesOut));
    }

    /// Whether a cell and its image are of the same kind: the same range and storage for variables,
    /// and the same urgency, priority and broadcast flag for channels.
    fn keeps_cell(&self, cell: Address, permutation: &NetworkPermutation) -> bool {
        let network = self.network;
        let terms = self.terms;
        let image = permutation.cells[cell.index()];
        let is_id = |cell| permutation.ty == Some(terms.types.find(terms.layout.type_of(cell)));
        match (network.memory.cell(cell), network.memory.cell(image)) {
            (Cell::Variable(one), Cell::Variable(other)) => {
                one.range() == other.range()
                    && terms.meta.contains(cell) == terms.meta.contains(image)
                    && is_id(cell) == is_id(image)
                    && self.keeps_range(one.range(), terms.layout.type_of(cell), permutation)
            }
            (Cell::Clock(one), Cell::Clock(other)) => one == other || !self.observed.contains(&one),
            (Cell::Channel(one), Cell::Channel(other)) => {
                let [one, other] = [one, other].map(|channel| network.channel(channel));
                (one.urgent, one.broadcast, one.priority)
                    == (other.urgent, other.broadcast, other.priority)
            }
            (Cell::Constant(_), Cell::Constant(_)) => true,
            (Cell::Real(one), Cell::Real(other)) => {
                std::mem::discriminant(&one) == std::mem::discriminant(&other)
            }
            _ => false,
        }
    }

    /// Whether the permutation maps a range of values of some type onto itself.
    fn keeps_range(
        &self,
        range: Range,
        ty: InferredType,
        permutation: &NetworkPermutation,
    ) -> bool {
        permutation.ty != Some(self.terms.types.find(ty))
            || permutation.ids.iter().all(|(&from, &to)| range.contains(from) == range.contains(to))
    }

    /// The number that identifies a syntax tree after the permutation has been applied to it, or
    /// `None` if the model has no such tree.
    fn image(&mut self, tree: TermId, permutation: &NetworkPermutation) -> Option<CanonicalTermId> {
        self.visits += 1;
        let node = self.terms.node(tree);
        if let TermKind::Cells(number) = node.label {
            if !self.tables.contains_key(&number) {
                let table = &self.terms.tables[number as usize];
                self.visits += table.cells.len();
                let form = self
                    .table(table, Some(permutation))
                    .and_then(|it| self.forms.get_index_of(&it));
                self.tables.insert(number, form);
            }
            return self.tables[&number];
        }
        let children = node.children.iter().map(|&child| self.image(child, permutation));
        let children = children.collect::<Option<_>>()?;
        self.forms.get_index_of(&self.structure(node.label, children, Some(permutation))?)
    }

    fn structure(
        &self,
        label: TermKind,
        mut children: Vec<CanonicalTermId>,
        permutation: Option<&NetworkPermutation>,
    ) -> Option<CanonicalTerm> {
        Some(match label {
            TermKind::Ordered(operator) => CanonicalTerm::Ordered(operator, children),
            TermKind::Unordered(operator) => {
                children.sort_unstable();
                CanonicalTerm::Unordered(operator, children)
            }
            TermKind::Constant(value, ty) => CanonicalTerm::Constant(
                permutation.map_or(value, |it| it.value(self.terms, ty, value)),
            ),
            TermKind::Range(range, ty) => {
                permutation.is_none_or(|it| self.keeps_range(range, ty, it)).then_some(())?;
                CanonicalTerm::Range(range, children)
            }
            TermKind::Cells(_) => unreachable!("tables have their own function"),
        })
    }

    /// Applies a permutation to the table of the cells that an array access may select. Where the
    /// table has cell `c` at indices `i`, the result has the permuted `c` at the permuted `i`.
    fn table(
        &self,
        table: &SelectableCells,
        permutation: Option<&NetworkPermutation>,
    ) -> Option<CanonicalTerm> {
        let value = |ty, value| permutation.map_or(value, |it| it.value(self.terms, ty, value));
        let mut entries = vec![CellOrConstant::Constant(0); table.cells.len()];
        for (position, &cell) in table.cells.iter().enumerate() {
            let mut rest = position;
            let mut image = 0;
            for (&(range, ty), step) in table.indices.iter().zip(table.steps()) {
                let index = value(ty, range.low.wrapping_add((rest / step) as i32));
                image += range.contains(index).then(|| index.abs_diff(range.low) as usize)? * step;
                rest %= step;
            }
            entries[image] = match self.network.memory.cell(cell) {
                Cell::Constant(constant) => {
                    CellOrConstant::Constant(value(self.terms.layout.type_of(cell), constant))
                }
                Cell::Real(timedart_network::RealCell::Constant(it)) => {
                    CellOrConstant::Real(it.to_bits())
                }
                _ => CellOrConstant::Cell(permutation.map_or(cell, |it| it.cells[cell.index()])),
            };
        }
        Some(CanonicalTerm::Cells(table.indices.iter().map(|index| index.0).collect(), entries))
    }
}
