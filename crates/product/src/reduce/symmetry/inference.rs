//! Guesses which values are process ids, from where the arguments of processes occur in their code.
//!
//! Lowering has replaced template parameters and `select` variables with constants, so the link
//! between them and their uses is lost. It is recovered by comparing the copies of a label: if each
//! copy contains its own argument as a constant of one type, then the parameter is taken to have
//! that type. The guesses are checked afterwards, so a wrong one can only lose a symmetry.

use std::collections::{BTreeMap, BTreeSet};

use timedart_network::{Actual, Address, Cell, Network, ProcessId};

use super::family::ProcessFamily;
use super::terms::{ModelTerms, TermId, TermKind};
use super::types::InferredType;

/// The inferred type of each template parameter, keyed by the template and the parameter's
/// position.
type InferredParameterTypes = BTreeMap<(usize, usize), InferredType>;

/// For one instance of a label, the constants that occur in it, grouped by their inferred type and
/// in increasing order.
type ConstantsByInferredType = BTreeMap<InferredType, Vec<i32>>;

/// The groups of processes that may be interchangeable.
pub(super) fn families(network: &Network, terms: &mut ModelTerms) -> Vec<ProcessFamily> {
    let mut parameters = InferredParameterTypes::new();
    for process in &network.processes {
        for position in 0..process.arguments.len() {
            parameters.entry((process.template, position)).or_insert_with(|| terms.types.fresh());
        }
    }
    link_indices(network, terms, &parameters);
    let edges: Vec<_> = terms.edges.iter().map(|&edge| constants(terms, edge)).collect();
    let mut links = select_links(network, terms, &edges);
    links.extend(argument_links(network, terms, &parameters, &edges));
    for (a, b) in links {
        terms.types.unify(a, b);
    }
    terms.types.flatten();
    let types: BTreeSet<_> = parameters.values().map(|&ty| terms.types.find(ty)).collect();
    let numbered = types.into_iter().filter_map(|ty| {
        let is_id = |template, position| terms.types.find(parameters[&(template, position)]) == ty;
        ProcessFamily::numbered(network, terms, ty, is_id)
    });
    let mut families: Vec<_> = numbered.collect();
    families.extend(ProcessFamily::unnumbered(network, terms));
    families
}

/// Unifies the type of each index with that of the array dimension that it selects from, or, in
/// `P(i).x`, with that of the template's parameter.
fn link_indices(network: &Network, terms: &mut ModelTerms, parameters: &InferredParameterTypes) {
    let ModelTerms { tables, types, layout, .. } = terms;
    for table in &*tables {
        for (&(range, ty), step) in table.indices.iter().zip(table.steps()) {
            if range.low == range.high {
                continue;
            }
            let first = table.cells[0];
            let next = table.cells[step];
            if let Some((one, other)) = layout.owner(first).zip(layout.owner(next))
                && one != other
            {
                let one = network.process(one);
                let other = network.process(other);
                let differing =
                    one.arguments.iter().zip(&other.arguments).position(|(a, b)| a != b);
                if let Some(position) = differing {
                    types.unify(ty, parameters[&(one.template, position)]);
                }
            }
            for (one, other) in layout.subscripts(first).zip(layout.subscripts(next)) {
                if one.array == other.array && one.value != other.value {
                    types.unify(ty, one.ty);
                }
            }
        }
    }
}

fn constants(terms: &ModelTerms, root: TermId) -> ConstantsByInferredType {
    let mut found = ConstantsByInferredType::new();
    let mut note = |ty, value| found.entry(terms.types.find(ty)).or_default().push(value);
    for node in terms.descendants(root) {
        match node.label {
            TermKind::Constant(value, ty) => note(ty, value),
            TermKind::Cells(table) => {
                let cells = &terms.tables[table as usize].cells;
                let ends = terms
                    .layout
                    .subscripts(cells[0])
                    .zip(terms.layout.subscripts(cells[cells.len() - 1]));
                for (it, _) in ends.filter(|(a, b)| a.value == b.value) {
                    note(it.ty, it.value);
                }
            }
            TermKind::Ordered(_) | TermKind::Unordered(_) | TermKind::Range(..) => {}
        }
    }
    for values in found.values_mut() {
        values.sort_unstable();
    }
    found
}

/// Finds the inferred types that hold a template argument or a `select` value. Each copy of a label
/// was made for one such value, and a type holds it if every copy has its own value as a constant
/// of that type. A type whose constants are the same in all copies is left out, since they match by
/// coincidence.
fn carrying<'c>(
    copies: &'c [(i32, &'c ConstantsByInferredType)],
) -> impl Iterator<Item = InferredType> + 'c {
    copies[0].1.iter().filter_map(move |(ty, first)| {
        let has_own = |(value, all): &(i32, &ConstantsByInferredType)| {
            all.get(ty).is_some_and(|it| it.binary_search(value).is_ok())
        };
        let differs = |(value, all): &(i32, &ConstantsByInferredType)| {
            *value != copies[0].0 && all.get(ty) != Some(first)
        };
        (copies.iter().all(has_own) && copies.iter().any(differs)).then_some(*ty)
    })
}

/// Pairs of inferred types that must be merged, because the value of a `select` variable flows into
/// the other.
fn select_links(
    network: &Network,
    terms: &mut ModelTerms,
    edges: &[ConstantsByInferredType],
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
        let select = *selects.entry(key).or_insert_with(|| terms.types.fresh());
        links.extend(carrying(&copies).map(|ty| (select, ty)));
    }
    links
}

/// Pairs of inferred types that must be merged, because the value of a template parameter flows
/// into the other.
fn argument_links(
    network: &Network,
    terms: &ModelTerms,
    parameters: &InferredParameterTypes,
    edges: &[ConstantsByInferredType],
) -> Vec<(InferredType, InferredType)> {
    // The constants of a process are grouped by the edge of the template that they come from. The
    // key `None` collects those of its invariants and initial values.
    let mut labels = BTreeMap::<(ProcessId, Option<usize>), ConstantsByInferredType>::new();
    for (edge, constants) in network.edges.iter().zip(edges) {
        let all = labels.entry((edge.process, Some(edge.origin))).or_default();
        for (&ty, values) in constants.iter() {
            all.entry(ty).or_default().extend(values);
        }
    }
    for (index, process) in network.processes.iter().enumerate() {
        let mut all = constants(terms, terms.invariants[index]);
        for cell in (process.cells.start.0..process.cells.end.0).map(Address) {
            if let Cell::Variable(field) = network.memory.cell(cell) {
                let ty = terms.types.find(terms.layout.type_of(cell));
                all.entry(ty).or_default().push(field.get(network.memory.initial()));
            }
        }
        labels.insert((ProcessId::new(index), None), all);
    }
    for values in labels.values_mut().flat_map(ConstantsByInferredType::values_mut) {
        values.sort_unstable();
    }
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
        carrying(copies).map(move |ty| (parameters[&(template, position)], ty))
    });
    links.collect()
}
