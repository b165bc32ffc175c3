//! Guesses which values are ids, from where the arguments of processes turn up in their code.
//!
//! Lowering has put constants in the place of parameters and `select` variables. A sort takes after
//! one of those if each copy of a label has its own value in that sort. A wrong guess loses a
//! symmetry, and nothing else.

use std::collections::{BTreeMap, BTreeSet};

use timedart_network::{Actual, Address, Cell, Network, ProcessId};

use super::family::ProcessFamily;
use super::sorts::InferredType;
use super::terms::{ModelTerms, TermId, TermKind};

/// By template and position, the sort of each parameter.
type ParameterTypes = BTreeMap<(usize, usize), InferredType>;

/// The constants of each sort in one copy of a label, in rising order.
type ConstantsByType = BTreeMap<InferredType, Vec<i32>>;

/// The groups of processes that may be interchangeable.
pub(super) fn families(network: &Network, terms: &mut ModelTerms) -> Vec<ProcessFamily> {
    let mut parameters = ParameterTypes::new();
    for process in &network.processes {
        for position in 0..process.arguments.len() {
            parameters.entry((process.template, position)).or_insert_with(|| terms.sorts.fresh());
        }
    }
    link_indices(network, terms, &parameters);
    let edges: Vec<_> = terms.edges.iter().map(|&edge| constants(terms, edge)).collect();
    let mut links = select_links(network, terms, &edges);
    links.extend(argument_links(network, terms, &parameters, &edges));
    links.into_iter().for_each(|(a, b)| terms.sorts.unify(a, b));
    terms.sorts.flatten();
    let sorts: BTreeSet<_> = parameters.values().map(|&sort| terms.sorts.find(sort)).collect();
    let numbered = sorts.into_iter().filter_map(|sort| {
        let is_id =
            |template, position| terms.sorts.find(parameters[&(template, position)]) == sort;
        ProcessFamily::numbered(network, terms, sort, is_id)
    });
    let mut families: Vec<_> = numbered.collect();
    families.extend(ProcessFamily::unnumbered(network, terms));
    families
}

/// Gives each index the sort of the array that it runs through, or of the parameter in `P(i)`.
fn link_indices(network: &Network, terms: &mut ModelTerms, parameters: &ParameterTypes) {
    let ModelTerms { tables, sorts, layout, .. } = terms;
    for table in &*tables {
        for (&(range, sort), step) in table.indices.iter().zip(table.steps()) {
            if range.low == range.high {
                continue;
            }
            let (first, next) = (table.cells[0], table.cells[step]);
            if let Some((one, other)) = layout.owner(first).zip(layout.owner(next))
                && one != other
            {
                let (one, other) = (network.process(one), network.process(other));
                let differing =
                    one.arguments.iter().zip(&other.arguments).position(|(a, b)| a != b);
                differing
                    .inspect(|&position| sorts.unify(sort, parameters[&(one.template, position)]));
            }
            for (one, other) in layout.subscripts(first).zip(layout.subscripts(next)) {
                if one.array == other.array && one.value != other.value {
                    sorts.unify(sort, one.sort);
                }
            }
        }
    }
}

fn constants(terms: &ModelTerms, root: TermId) -> ConstantsByType {
    let mut found = ConstantsByType::new();
    let mut note = |sort, value| found.entry(terms.sorts.find(sort)).or_default().push(value);
    for node in terms.descendants(root) {
        match node.label {
            TermKind::Constant(value, sort) => note(sort, value),
            TermKind::Cells(table) => {
                let cells = &terms.tables[table as usize].cells;
                let ends = terms
                    .layout
                    .subscripts(cells[0])
                    .zip(terms.layout.subscripts(cells[cells.len() - 1]));
                ends.filter(|(a, b)| a.value == b.value)
                    .for_each(|(it, _)| note(it.sort, it.value));
            }
            TermKind::Ordered(_) | TermKind::Unordered(_) | TermKind::Range(..) => {}
        }
    }
    found.values_mut().for_each(|values| values.sort_unstable());
    found
}

/// The sorts in which every copy has its own value, although the copies differ.
fn carrying<'c>(
    copies: &'c [(i32, &'c ConstantsByType)],
) -> impl Iterator<Item = InferredType> + 'c {
    copies[0].1.iter().filter_map(move |(sort, first)| {
        let has_own = |(value, all): &(i32, &ConstantsByType)| {
            all.get(sort).is_some_and(|it| it.binary_search(value).is_ok())
        };
        let differs = |(value, all): &(i32, &ConstantsByType)| {
            *value != copies[0].0 && all.get(sort) != Some(first)
        };
        (copies.iter().all(has_own) && copies.iter().any(differs)).then_some(*sort)
    })
}

fn select_links(
    network: &Network,
    terms: &mut ModelTerms,
    edges: &[ConstantsByType],
) -> Vec<(InferredType, InferredType)> {
    let (mut copies, mut selects) = (BTreeMap::<_, Vec<_>>::new(), BTreeMap::new());
    for (edge, constants) in network.edges.iter().zip(edges) {
        for (position, &value) in edge.selected.iter().enumerate() {
            copies
                .entry((edge.process, edge.origin, position))
                .or_default()
                .push((value, constants));
        }
    }
    let mut links = Vec::new();
    for ((process, origin, position), copies) in copies {
        let key = (network.process(process).template, origin, position);
        let select = *selects.entry(key).or_insert_with(|| terms.sorts.fresh());
        links.extend(carrying(&copies).map(|sort| (select, sort)));
    }
    links
}

fn argument_links(
    network: &Network,
    terms: &ModelTerms,
    parameters: &ParameterTypes,
    edges: &[ConstantsByType],
) -> Vec<(InferredType, InferredType)> {
    // A label of a template is an edge's position, or else its invariants and its initial values.
    let mut labels = BTreeMap::<(ProcessId, Option<usize>), ConstantsByType>::new();
    for (edge, constants) in network.edges.iter().zip(edges) {
        let all = labels.entry((edge.process, Some(edge.origin))).or_default();
        constants.iter().for_each(|(&sort, values)| all.entry(sort).or_default().extend(values));
    }
    for (index, process) in network.processes.iter().enumerate() {
        let mut all = constants(terms, terms.invariants[index]);
        for cell in (process.cells.start.0..process.cells.end.0).map(Address) {
            if let Cell::Variable(field) = network.memory.cell(cell) {
                let sort = terms.sorts.find(terms.layout.sort(cell));
                all.entry(sort).or_default().push(field.get(network.memory.initial()));
            }
        }
        labels.insert((ProcessId::new(index), None), all);
    }
    labels
        .values_mut()
        .flat_map(ConstantsByType::values_mut)
        .for_each(|values| values.sort_unstable());
    let mut copies = BTreeMap::<_, Vec<_>>::new();
    for (&(process, label), constants) in &labels {
        let process = network.process(process);
        for (position, argument) in process.arguments.iter().enumerate() {
            if let Actual::Value(value) = *argument {
                copies
                    .entry((process.template, position, label))
                    .or_default()
                    .push((value, constants));
            }
        }
    }
    let links = copies.iter().flat_map(|(&(template, position, _), copies)| {
        carrying(copies).map(move |sort| (parameters[&(template, position)], sort))
    });
    links.collect()
}
