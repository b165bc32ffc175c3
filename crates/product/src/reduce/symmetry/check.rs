//! Applies a permutation to the model's trees, and looks whether that gives the same trees.

use std::collections::HashMap;

use foldhash::fast::RandomState;
use indexmap::IndexSet;
use timedart_network::{Address, Cell, ClockId, EdgeId, Network, ProcessId, Range};

use super::family::{NetworkPermutation, ProcessFamily};
use super::sorts::{AsymmetryCause, InferredType, NumericUse};
use super::terms::{CellTable, ModelTerms, TermId, TermKind, TermOperator};

/// The nodes and cells that may be visited in all: about a second.
const MOST_VISITS: usize = 1 << 24;

/// Equal trees get the same number.
type CanonicalId = usize;

#[derive(PartialEq, Eq, Hash)]
enum CanonicalTree {
    Ordered(TermOperator, Vec<CanonicalId>),
    Unordered(TermOperator, Vec<CanonicalId>),
    Constant(i32),
    Range(Range, Vec<CanonicalId>),
    Cells(Vec<Range>, Vec<TableEntry>),
}

/// A constant cell counts by its value.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum TableEntry {
    /// The bits of a constant double.
    Real(u64),
    Cell(Address),
    Constant(i32),
}

pub(super) struct AutomorphismChecker<'a> {
    network: &'a Network,
    terms: &'a ModelTerms,
    /// The clocks that must stay where they are.
    observed: &'a [ClockId],
    forms: IndexSet<CanonicalTree, RandomState>,
    /// The form of each node as it is.
    plain: Vec<CanonicalId>,
    /// The forms of tables under the permutation at hand.
    tables: HashMap<u32, Option<CanonicalId>>,
    visits: usize,
    /// What the first permutation that failed has failed on.
    breach: NumericUse,
}

impl<'a> AutomorphismChecker<'a> {
    pub(super) fn new(
        network: &'a Network,
        terms: &'a ModelTerms,
        observed: &'a [ClockId],
    ) -> Self {
        let (forms, plain, tables) = Default::default();
        let mut matcher = AutomorphismChecker {
            network,
            terms,
            observed,
            forms,
            plain,
            tables,
            visits: 0,
            breach: None,
        };
        let mut tables = HashMap::new();
        // A node comes after its children.
        for node in &terms.nodes {
            let children =
                node.children.iter().map(|child| matcher.plain[child.0 as usize]).collect();
            let form = match node.label {
                TermKind::Cells(table) => *tables.entry(table).or_insert_with(|| {
                    let structure = matcher.table(&terms.tables[table as usize], None);
                    matcher.forms.insert_full(structure.expect("nothing moves")).0
                }),
                label => {
                    let structure = matcher.structure(label, children, None);
                    matcher.forms.insert_full(structure.expect("nothing moves")).0
                }
            };
            matcher.plain.push(form);
        }
        matcher
    }

    /// Whether every permutation of these ids maps the model and the queries onto themselves.
    pub(super) fn is_symmetric(&mut self, family: &ProcessFamily, values: &[i32]) -> bool {
        self.visits += 8 * self.network.memory.end().index();
        self.visits < MOST_VISITS
            && family
                .generators(self.network, self.terms, values)
                .is_some_and(|generators| generators.iter().all(|it| self.keeps_everything(it)))
    }

    pub(super) fn take_breach(&mut self) -> NumericUse {
        self.breach.take()
    }

    /// The edge that a symmetry takes another to.
    pub(super) fn edge_image(
        &mut self,
        edge: EdgeId,
        relabeling: &NetworkPermutation,
    ) -> Option<EdgeId> {
        self.tables.clear();
        let form = self.image(self.terms.edges[edge.index()], relabeling)?;
        let edge = self.network.edge(edge);
        let twin = self.network.process(relabeling.processes[edge.process.index()]);
        let mut edges = twin.locations[edge.source as usize].edges.iter().copied();
        edges.find(|other| self.plain[self.terms.edges[other.index()].0 as usize] == form)
    }

    fn keeps_everything(&mut self, relabeling: &NetworkPermutation) -> bool {
        self.tables.clear();
        let all = (0..self.network.processes.len()).map(ProcessId::new);
        let (moved, fixed): (Vec<_>, Vec<_>) =
            all.partition(|&it| relabeling.processes[it.index()] != it);
        if let Some(&cause) = moved.iter().find_map(|process| self.terms.ordered.get(process)) {
            self.breach = self.breach.or(Some(cause));
            return false;
        }
        let common = self.terms.common;
        moved.into_iter().chain(fixed).all(|process| self.keeps_process(process, relabeling))
            && self.are_same(&[common], &[common], relabeling)
            && (0..self.network.memory.end().0)
                .all(|cell| self.keeps_cell(Address(cell), relabeling))
    }

    fn keeps_process(&mut self, id: ProcessId, relabeling: &NetworkPermutation) -> bool {
        let (twin_id, terms) = (relabeling.processes[id.index()], self.terms);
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
                relabeling,
            )
            && self.are_same(&edges(process), &edges(twin), relabeling)
    }

    /// Whether the images of some trees are some others, in any order.
    fn are_same(
        &mut self,
        trees: &[TermId],
        others: &[TermId],
        relabeling: &NetworkPermutation,
    ) -> bool {
        let mut wanted: Vec<_> = others.iter().map(|other| self.plain[other.0 as usize]).collect();
        wanted.sort_unstable();
        let mut images = Vec::new();
        for &tree in trees {
            match self.image(tree, relabeling).filter(|form| wanted.binary_search(form).is_ok()) {
                Some(form) => images.push(form),
                None => {
                    self.blame(tree, others, relabeling);
                    return false;
                }
            }
        }
        images.sort_unstable();
        images == wanted
    }

    /// Notes the innermost part of a tree whose image is nowhere in the others.
    fn blame(&mut self, mut tree: TermId, others: &[TermId], relabeling: &NetworkPermutation) {
        if self.breach.is_some() {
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
                .find(|&it| self.image(it, relabeling).is_none_or(|form| !present.contains(&form)))
            {
                Some(child) => tree = child,
                None => break,
            }
        }
        let span = span.or_else(|| terms.descendants(tree).find_map(|node| node.span));
        self.breach = span.map(|span| (span, AsymmetryCause::SinglesOut));
    }

    fn keeps_cell(&self, cell: Address, relabeling: &NetworkPermutation) -> bool {
        let (network, terms, image) = (self.network, self.terms, relabeling.cells[cell.index()]);
        let is_id = |cell| relabeling.sort == Some(terms.sorts.find(terms.layout.sort(cell)));
        match (network.memory.cell(cell), network.memory.cell(image)) {
            (Cell::Variable(one), Cell::Variable(other)) => {
                one.range() == other.range()
                    && terms.meta.contains(cell) == terms.meta.contains(image)
                    && is_id(cell) == is_id(image)
                    && self.keeps_range(one.range(), terms.layout.sort(cell), relabeling)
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

    fn keeps_range(
        &self,
        range: Range,
        sort: InferredType,
        relabeling: &NetworkPermutation,
    ) -> bool {
        relabeling.sort != Some(self.terms.sorts.find(sort))
            || relabeling.ids.iter().all(|(&from, &to)| range.contains(from) == range.contains(to))
    }

    /// The form of a tree's image, if the model has a tree of that form.
    fn image(&mut self, tree: TermId, relabeling: &NetworkPermutation) -> Option<CanonicalId> {
        self.visits += 1;
        let node = self.terms.node(tree);
        if let TermKind::Cells(number) = node.label {
            if !self.tables.contains_key(&number) {
                let table = &self.terms.tables[number as usize];
                self.visits += table.cells.len();
                let form =
                    self.table(table, Some(relabeling)).and_then(|it| self.forms.get_index_of(&it));
                self.tables.insert(number, form);
            }
            return self.tables[&number];
        }
        let children = node.children.iter().map(|&child| self.image(child, relabeling));
        let children = children.collect::<Option<_>>()?;
        self.forms.get_index_of(&self.structure(node.label, children, Some(relabeling))?)
    }

    fn structure(
        &self,
        label: TermKind,
        mut children: Vec<CanonicalId>,
        relabeling: Option<&NetworkPermutation>,
    ) -> Option<CanonicalTree> {
        Some(match label {
            TermKind::Ordered(tag) => CanonicalTree::Ordered(tag, children),
            TermKind::Unordered(tag) => {
                children.sort_unstable();
                CanonicalTree::Unordered(tag, children)
            }
            TermKind::Constant(value, sort) => CanonicalTree::Constant(
                relabeling.map_or(value, |it| it.value(self.terms, sort, value)),
            ),
            TermKind::Range(range, sort) => {
                relabeling.is_none_or(|it| self.keeps_range(range, sort, it)).then_some(())?;
                CanonicalTree::Range(range, children)
            }
            TermKind::Cells(_) => unreachable!("tables have their own function"),
        })
    }

    /// The image of a table has, at the images of some indices, the image of the cell at those.
    fn table(
        &self,
        table: &CellTable,
        relabeling: Option<&NetworkPermutation>,
    ) -> Option<CanonicalTree> {
        let value = |sort, value| relabeling.map_or(value, |it| it.value(self.terms, sort, value));
        let mut entries = vec![TableEntry::Constant(0); table.cells.len()];
        for (position, &cell) in table.cells.iter().enumerate() {
            let (mut rest, mut image) = (position, 0);
            for (&(range, sort), step) in table.indices.iter().zip(table.steps()) {
                let index = value(sort, range.low.wrapping_add((rest / step) as i32));
                image += range.contains(index).then(|| index.abs_diff(range.low) as usize)? * step;
                rest %= step;
            }
            entries[image] = match self.network.memory.cell(cell) {
                Cell::Constant(constant) => {
                    TableEntry::Constant(value(self.terms.layout.sort(cell), constant))
                }
                Cell::Real(timedart_network::RealCell::Constant(it)) => {
                    TableEntry::Real(it.to_bits())
                }
                _ => TableEntry::Cell(relabeling.map_or(cell, |it| it.cells[cell.index()])),
            };
        }
        Some(CanonicalTree::Cells(table.indices.iter().map(|index| index.0).collect(), entries))
    }
}
