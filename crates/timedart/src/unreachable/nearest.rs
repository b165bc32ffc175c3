//! Finds a large part of an unreachable conjunction that is reachable.
//!
//! Finding the largest reachable part would take a search for each subset of the conjuncts. So this
//! starts from the conjuncts that are reachable alone, and tries all of them, then all but one, and
//! then only the first. It then greedily adds whatever keeps the set reachable.

use timedart_network::Condition;
use timedart_network::explain::Conjunct;

use super::searches::ExplanationSearches;
use crate::coverage::Occurrence;

/// The most sets that are tried in one search.
const MOST_CANDIDATES: usize = 32;

/// A reachable part of a conjunction.
pub(super) struct PartialGoal {
    pub(super) condition: Condition,
    /// The positions of the conjuncts that the partial goal has in full.
    pub(super) conjuncts: Vec<usize>,
}

/// The unit that a partial goal is built from: a conjunct, or one instance of a `forall`.
struct GoalPiece {
    conjunct: usize,
    condition: Condition,
}

/// A large reachable part of the conjunction, if any part is reachable. `alone` tells which
/// conjuncts are reachable on their own.
pub(super) fn nearest_goal(
    searches: &ExplanationSearches,
    conjuncts: &[Conjunct],
    alone: &[Occurrence],
) -> Option<PartialGoal> {
    let pieces = pieces(conjuncts);
    // The pieces keep their order, since an earlier one may protect a later one from an error.
    let condition = |set: &[usize]| {
        let mut set = set.to_vec();
        set.sort_unstable();
        Condition::All(set.iter().map(|&piece| pieces[piece].condition.clone()).collect())
    };
    // The verdict has already ruled the set of all pieces out.
    let reachable = |mut sets: Vec<Vec<usize>>| {
        sets.retain(|set| set.len() < pieces.len());
        sets.truncate(MOST_CANDIDATES);
        let found = searches.reaches(sets.iter().map(|set| condition(set)).collect());
        let sets = sets.into_iter().zip(found).filter(|(_, found)| *found == Occurrence::Seen);
        Vec::from_iter(sets.map(|(set, _)| set))
    };
    let pieces_of = |wanted: &dyn Fn(usize) -> bool| {
        Vec::from_iter((0..pieces.len()).filter(|&piece| wanted(pieces[piece].conjunct)))
    };

    let seen = Vec::from_iter((0..conjuncts.len()).filter(|&it| alone[it] == Occurrence::Seen));
    let mut large_sets = Vec::new();
    if seen.len() > 1 {
        large_sets.push(pieces_of(&|it| alone[it] == Occurrence::Seen));
    }
    if seen.len() > 2 {
        let without = |&left_out| pieces_of(&|it| it != left_out && alone[it] == Occurrence::Seen);
        large_sets.extend(seen.iter().rev().take(MOST_CANDIDATES).map(without));
    }
    let first_alone = || pieces_of(&|it| seen.first() == Some(&it));
    let mut chosen = reachable(large_sets).into_iter().next().unwrap_or_else(first_alone);

    let is_hopeless = |piece: &GoalPiece| {
        alone[piece.conjunct] == Occurrence::Never && !is_divisible(&conjuncts[piece.conjunct])
    };
    let mut others = Vec::from_iter(
        (0..pieces.len()).filter(|piece| !chosen.contains(piece) && !is_hopeless(&pieces[*piece])),
    );
    while !others.is_empty() {
        let larger = others.iter().map(|&other| [&chosen[..], &[other]].concat());
        // A piece that does not fit now will not fit a larger set either.
        let fitting = reachable(larger.take(MOST_CANDIDATES).collect());
        let mut fitting = fitting.into_iter().filter_map(|set| set.last().copied());
        chosen.extend(fitting.next());
        others = fitting.collect();
    }

    let is_whole = |&conjunct: &usize| {
        pieces_of(&|it| it == conjunct).iter().all(|piece| chosen.contains(piece))
    };
    (!chosen.is_empty()).then(|| PartialGoal {
        condition: condition(&chosen),
        conjuncts: (0..conjuncts.len()).filter(is_whole).collect(),
    })
}

fn pieces(conjuncts: &[Conjunct]) -> Vec<GoalPiece> {
    let mut pieces = Vec::new();
    for (position, conjunct) in conjuncts.iter().enumerate() {
        let conditions = match is_divisible(conjunct) {
            true => conjunct.members.clone(),
            false => vec![conjunct.condition()],
        };
        pieces.extend(
            conditions.into_iter().map(|it| GoalPiece { conjunct: position, condition: it }),
        );
    }
    pieces
}

/// Whether a conjunct is split into pieces, as a `forall` is. The clock constraint `x == 5` also
/// has two members, `x <= 5` and `x >= 5`, but a state that satisfies only one is no useful near
/// miss.
fn is_divisible(Conjunct { members, .. }: &Conjunct) -> bool {
    members.len() > 1 && !members.iter().any(|member| matches!(member, Condition::Clock(_)))
}
