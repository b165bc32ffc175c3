//! Symmetry reduction, after Hendriks, Behrmann, Larsen, Niebert and Vaandrager (2003). Unlike
//! there, the scalarsets are inferred and need not be declared.
//!
//! A permutation of some ids acts at once on processes, on array elements and on the values of
//! variables that hold ids. If it maps the compiled model onto itself and preserves the query, then
//! it maps runs to runs, and any image of a state can represent that state. The initial state need
//! not be symmetric.
//!
//! [`terms`] turns the labels into trees and infers types for their values. [`inference`] guesses
//! which types are ids. [`check`] verifies each guess, by applying a swap and a full cycle of the
//! ids, which generate all their permutations, to every label. During the search, [`sorter`] picks
//! the representatives.

mod check;
mod family;
mod inference;
mod layout;
mod scalarset;
mod sorter;
mod terms;
mod tracker;
mod types;

use check::AutomorphismChecker;
use family::NetworkPermutation;
use scalarset::Scalarset;
pub(super) use sorter::ScalarsetSorter;
use terms::ModelTerms;
use timedart_network::analysis::{LabelEffects, Summary};
use timedart_network::{ClockId, Condition, Expr, Network, ProcessId};
use timedart_parser::Span;
pub use tracker::PermutationTracker;
pub use types::AsymmetryCause;

/// When a set of ids is not symmetric as a whole, each symmetric subset of its second half is tried
/// for merging with at most this many subsets of its first half.
const MERGES_TRIED: usize = 6;

/// The sets of interchangeable ids of a network, whose permutations preserve some queries.
#[derive(Debug)]
pub struct Symmetry {
    sets: Vec<Scalarset>,
    terms: ModelTerms,
}

/// The reason why the instances of a template are not interchangeable.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Asymmetry {
    /// One instance of the template that is not symmetric.
    pub process: ProcessId,
    /// The expression that tells the template's instances apart.
    pub span: Span,
    /// How the expression at `span` tells the instances apart, such as by arithmetic on their ids.
    pub breach: AsymmetryCause,
}

impl Symmetry {
    /// Finds the symmetries that preserve the queries' conditions, integers and measured clocks.
    /// Also returns the reasons why other families of processes are not symmetric.
    pub(crate) fn find(
        network: &Network,
        summary: &Summary,
        query: (&[&Condition], &[&Expr], &LabelEffects),
        clocks: &[ClockId],
    ) -> (Option<Symmetry>, Vec<Asymmetry>) {
        let mut templates: Vec<_> =
            network.processes.iter().map(|process| process.template).collect();
        templates.sort_unstable();
        let has_twins = templates.windows(2).any(|pair| pair[0] == pair[1]);
        let Some(mut terms) = has_twins.then(|| ModelTerms::new(network, summary, query)).flatten()
        else {
            return (None, Vec::new());
        };
        let families = inference::families(network, &mut terms);
        let mut checker = AutomorphismChecker::new(network, &terms, clocks);
        let mut sets = Vec::new();
        let mut asymmetries = Vec::new();
        let mut generators: Vec<NetworkPermutation> = Vec::new();
        for family in families {
            let process = family.first_process();
            let asymmetry = |(span, breach)| Asymmetry { process, span, breach };
            if let Some(breach) = family.ty.and_then(|ty| terms.types.numeric_use(ty)) {
                asymmetries.extend(breach.map(asymmetry));
                continue;
            }
            let classes =
                partition(&family.values, &mut |values| checker.is_symmetric(&family, values));
            if classes.iter().all(|class| class.len() < family.values.len()) {
                asymmetries.extend(checker.take_cause().map(asymmetry));
            }
            for values in classes.into_iter().filter(|class| class.len() > 1) {
                let own = family.generators(network, &terms, &values).unwrap_or_default();
                // The scalarsets of a state are sorted one after the other. That gives a canonical
                // order only if their permutations commute.
                if own.iter().all(|one| generators.iter().all(|other| one.commutes_with(other)))
                    && let Some(set) = Scalarset::new(network, &terms, family.clone(), values)
                {
                    generators.extend(own);
                    sets.push(set);
                }
            }
        }
        ((!sets.is_empty()).then_some(Symmetry { sets, terms }), asymmetries)
    }

    /// How many members each set of interchangeable ids has.
    pub fn sizes(&self) -> impl Iterator<Item = usize> {
        self.sets.iter().map(Scalarset::len)
    }

    /// Whether two symmetries permute the same processes, variables and clocks in the same way.
    pub fn permutes_like(&self, other: &Symmetry) -> bool {
        self.sets.len() == other.sets.len()
            && self.sets.iter().zip(&other.sets).all(|(own, other)| own.permutes_like(other))
    }

    /// Whether some variable holds ids, so that a permutation changes values and does not only move
    /// them.
    pub(super) fn renames_values(&self) -> bool {
        self.sets.iter().any(Scalarset::renames_values)
    }
}

/// Splits ids into classes that are each fully symmetric. Usually only a few ids are singled out,
/// so bisection finds them with few calls of `is_symmetric`.
fn partition(values: &[i32], is_symmetric: &mut dyn FnMut(&[i32]) -> bool) -> Vec<Vec<i32>> {
    if values.len() < 2 || is_symmetric(values) {
        return vec![values.to_vec()];
    }
    let (left, right) = values.split_at(values.len() / 2);
    let mut classes = partition(left, is_symmetric);
    classes.sort_by_key(|class| std::cmp::Reverse(class.len()));
    let known = classes.len().min(MERGES_TRIED);
    for class in partition(right, is_symmetric) {
        // If two sets are symmetric and one swap between them is a symmetry, their union is
        // symmetric.
        match classes[..known].iter_mut().find(|other| is_symmetric(&[other[0], class[0]])) {
            Some(other) => other.extend(class),
            None => classes.push(class),
        }
    }
    classes
}

#[cfg(test)]
mod tests {
    use super::partition;

    #[test]
    fn pinned_ids_are_found_by_halving() {
        let (values, mut tests): (Vec<_>, _) = ((0..200).collect(), 0);
        let classes = partition(&values, &mut |set| {
            tests += 1;
            !set.contains(&0) && !set.contains(&15)
        });
        let mut sizes: Vec<_> = classes.iter().map(Vec::len).collect();
        sizes.sort_unstable();
        assert_eq!(sizes, [1, 1, 198]);
        assert!(tests < 80, "{tests}");
    }
}
