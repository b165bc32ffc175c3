//! Symmetry, after Hendriks, Behrmann, Larsen, Niebert and Vaandrager (2003), with the scalarsets inferred.
//!
//! A permutation of some ids acts at once on processes, on array elements and on the values of
//! variables that hold ids. If it maps the compiled model onto itself and keeps the query, it maps
//! runs to runs, and any image of a state can stand for it. The initial state need not be symmetric.
//!
//! Inference only proposes. A set of ids counts once a swap and a full cycle, which generate all
//! its permutations, have been applied to every label and have given the same labels again.

mod check;
mod family;
mod identities;
mod inference;
mod layout;
mod scalarset;
mod sorter;
mod sorts;
mod terms;

use check::AutomorphismChecker;
use family::NetworkPermutation;
pub use identities::PermutationTracker;
use scalarset::Scalarset;
pub(super) use sorter::ScalarsetSorter;
pub use sorts::AsymmetryCause;
use terms::ModelTerms;
use timedart_network::analysis::{LabelEffects, Summary};
use timedart_network::{ClockId, Condition, Expr, Network, ProcessId};
use timedart_parser::Span;

/// The classes of interchangeable ids that a new one is tried against.
const MERGES_TRIED: usize = 6;

/// The symmetries of a network that keep some queries.
#[derive(Debug)]
pub struct Symmetry {
    sets: Vec<Scalarset>,
    terms: ModelTerms,
}

/// What keeps the instances of a template from being interchangeable.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Asymmetry {
    /// One of the instances.
    pub process: ProcessId,
    /// The expression that tells them apart.
    pub span: Span,
    /// How it does.
    pub breach: AsymmetryCause,
}

impl Symmetry {
    /// Finds the symmetries that keep some conditions, integers and clocks, and what breaks others.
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
        let mut matcher = AutomorphismChecker::new(network, &terms, clocks);
        let (mut sets, mut asymmetries) = (Vec::new(), Vec::new());
        let mut generators: Vec<NetworkPermutation> = Vec::new();
        for family in families {
            let process = family.first_process();
            let asymmetry = |(span, breach)| Asymmetry { process, span, breach };
            if let Some(breach) = family.sort.and_then(|sort| terms.sorts.breach(sort)) {
                asymmetries.extend(breach.map(asymmetry));
                continue;
            }
            let classes =
                partition(&family.values, &mut |values| matcher.is_symmetric(&family, values));
            if classes.iter().all(|class| class.len() < family.values.len()) {
                asymmetries.extend(matcher.take_breach().map(asymmetry));
            }
            for values in classes.into_iter().filter(|class| class.len() > 1) {
                let own = family.generators(network, &terms, &values).unwrap_or_default();
                // Sets are sorted one after the other, so one must not undo the order of another.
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

    /// Whether a variable holds an id.
    pub(super) fn renames_values(&self) -> bool {
        self.sets.iter().any(Scalarset::renames_values)
    }
}

/// Splits ids into classes that are each fully symmetric. Few are pinned as a rule, so it halves.
fn partition(values: &[i32], is_symmetric: &mut dyn FnMut(&[i32]) -> bool) -> Vec<Vec<i32>> {
    if values.len() < 2 || is_symmetric(values) {
        return vec![values.to_vec()];
    }
    let (left, right) = values.split_at(values.len() / 2);
    let mut classes = partition(left, is_symmetric);
    classes.sort_by_key(|class| std::cmp::Reverse(class.len()));
    let known = classes.len().min(MERGES_TRIED);
    for class in partition(right, is_symmetric) {
        // One swap between two symmetric sets makes their union symmetric.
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
