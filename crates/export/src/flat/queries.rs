//! A network's queries in terms of the flat automaton's locations and clocks.

use std::collections::BTreeMap;

use timedart_network::{Condition, Query};
use timedart_product::{ClockFormula, Constraint, FlatAutomaton};

use super::{FlatFormat, Names, PROCESS};
use crate::conversion::{NO_TARGET, NumberedQuery};

/// A target is written as one edge for each conjunction, at each location.
const MOST_CONJUNCTIONS: usize = 1024;

const ONLY_WHOLE_TIMES: &str =
    "the flat automaton keeps the model's clock differences only at whole times";

/// By location: the conjunctions that make up a set of states.
pub(super) type Target = Vec<Vec<Vec<Constraint>>>;

/// A query, and which of the flattening's conditions are its own.
#[derive(Debug)]
pub(super) struct Plan<'a> {
    pub(super) query: NumberedQuery<'a>,
    predicates: Vec<Predicate>,
}

/// Indices of conditions. `deadlock` means the same in the flat automaton, so it is kept as a word.
#[derive(Clone, Copy, Debug)]
enum Predicate {
    Plain(usize),
    ByDeadlock { stuck: usize, free: usize },
}

impl<'a> Plan<'a> {
    pub(super) fn new(
        query: NumberedQuery<'a>,
        format: FlatFormat,
        conditions: &mut Vec<Condition>,
    ) -> Self {
        let mut add = |condition| {
            conditions.push(condition);
            conditions.len() - 1
        };
        let predicates = match (format, query.query) {
            (FlatFormat::Tchecker, _) => match query.target() {
                Some(target) => vec![Predicate::Plain(add(target))],
                None => Vec::new(),
            },
            (_, Query::Measure(..)) => Vec::new(),
            (_, Query::LeadsTo(p, q)) => {
                [p, q].map(|part| Predicate::Plain(add(part.clone()))).into()
            }
            (_, Query::Possibly(p) | Query::Invariantly(p)) if p.mentions_deadlock() => {
                vec![Predicate::ByDeadlock {
                    stuck: add(assuming(p, true)),
                    free: add(assuming(p, false)),
                }]
            }
            (
                _,
                Query::Possibly(p)
                | Query::Invariantly(p)
                | Query::PotentiallyAlways(p)
                | Query::Eventually(p),
            ) => {
                vec![Predicate::Plain(add(p.clone()))]
            }
        };
        Plan { query, predicates }
    }

    /// Whether its answer is the same if only whole times are kept.
    fn survives_rounding(&self) -> bool {
        self.query.target().is_some_and(|target| {
            !target.mentions_deadlock() && target.atoms().all(|atom| !atom.relation.is_strict())
        })
    }

    /// The query in UPPAAL's language.
    pub(super) fn rewritten(
        &self,
        flat: &FlatAutomaton,
        names: &Names,
    ) -> Result<String, &'static str> {
        let text = |index| disjunction(flat, names, index);
        let mut texts = self.predicates.iter().map(|predicate| match *predicate {
            Predicate::Plain(index) => text(index),
            Predicate::ByDeadlock { stuck, free } => match (&*text(stuck), &*text(free)) {
                ("true", "false") => "deadlock".to_owned(),
                ("false", "true") => "not deadlock".to_owned(),
                (stuck, free) => format!("deadlock && ({stuck}) || not deadlock && ({free})"),
            },
        });
        let p = texts.next().unwrap_or_default();
        match self.query.query {
            Query::Measure(..) => Err("`sup`, `inf` and `bounds` are not rewritten"),
            _ if flat.rounded && !self.survives_rounding() => Err(ONLY_WHOLE_TIMES),
            Query::Possibly(_) => Ok(format!("E<> {p}")),
            Query::Invariantly(_) => Ok(format!("A[] {p}")),
            Query::PotentiallyAlways(_) => Ok(format!("E[] {p}")),
            Query::Eventually(_) => Ok(format!("A<> {p}")),
            Query::LeadsTo(..) => Ok(format!("{p} --> {}", texts.next().unwrap_or_default())),
        }
    }

    /// The states that a search for the query looks for.
    pub(super) fn target(&self, flat: &FlatAutomaton) -> Result<Target, &'static str> {
        let [Predicate::Plain(index)] = self.predicates[..] else {
            return Err(NO_TARGET);
        };
        if flat.rounded && !self.survives_rounding() {
            return Err(ONLY_WHOLE_TIMES);
        }
        flat.locations.iter().map(|location| conjunctions(&location.formulas[index])).collect()
    }
}

/// A condition with `deadlock` replaced by a truth.
fn assuming(condition: &Condition, deadlock: bool) -> Condition {
    let each =
        |members: &[Condition]| members.iter().map(|member| assuming(member, deadlock)).collect();
    match condition {
        Condition::Deadlock | Condition::NoDeadlock
            if deadlock == (*condition == Condition::Deadlock) =>
        {
            Condition::TRUE
        }
        Condition::Deadlock | Condition::NoDeadlock => Condition::TRUE.negated(),
        Condition::All(members) => Condition::All(each(members)),
        Condition::Any(members) => Condition::Any(each(members)),
        Condition::Test(..) | Condition::Clock(_) | Condition::Rate(_) => condition.clone(),
    }
}

/// Locations with the same formula are listed together, and the most numerous by leaving them out.
fn disjunction(flat: &FlatAutomaton, names: &Names, index: usize) -> String {
    let mut groups = BTreeMap::<_, Vec<_>>::new();
    for (location, name) in flat.locations.iter().zip(&names.locations) {
        groups.entry(&location.formulas[index]).or_default().push(format!("{PROCESS}.{name}"));
    }
    let largest = groups.iter().max_by_key(|(_, group)| group.len()).map(|(formula, _)| *formula);
    let terms = groups.iter().filter(|(formula, _)| formula.truth() != Some(false)).map(
        |(&formula, group)| {
            let others: Vec<_> = groups
                .iter()
                .filter(|(other, _)| **other != formula)
                .flat_map(|(_, group)| group.clone())
                .collect();
            let at = match Some(formula) == largest && others.len() < group.len() {
                true => (!others.is_empty()).then(|| format!("not ({})", others.join(" || "))),
                false if group.len() > 1 && formula.truth().is_none() => {
                    Some(format!("({})", group.join(" || ")))
                }
                false => Some(group.join(" || ")),
            };
            match (at, formula.truth()) {
                (Some(at), None) => format!("{at} && {}", clocks(formula, names)),
                (at, _) => at.unwrap_or_else(|| clocks(formula, names)),
            }
        },
    );
    terms.reduce(|all, term| all + " || " + &term).unwrap_or_else(|| "false".to_owned())
}

fn clocks(formula: &ClockFormula, names: &Names) -> String {
    let join = |members: &[ClockFormula], word| {
        members.iter().map(|member| clocks(member, names)).collect::<Vec<_>>().join(word)
    };
    match (formula, formula.truth()) {
        (_, Some(truth)) => truth.to_string(),
        (ClockFormula::Atom(atom), _) => names.atom(*atom),
        (ClockFormula::All(members), _) => join(members, " && "),
        (ClockFormula::Any(members), _) => format!("({})", join(members, " || ")),
    }
}

fn conjunctions(formula: &ClockFormula) -> Result<Vec<Vec<Constraint>>, &'static str> {
    let within_limit = |count: usize| {
        (count <= MOST_CONJUNCTIONS).then_some(()).ok_or("its target has too many cases")
    };
    match formula {
        ClockFormula::Atom(atom) => {
            Ok(vec![vec![atom.single().ok_or("its target needs clock differences")?]])
        }
        ClockFormula::Any(members) => {
            let all = members.iter().map(conjunctions).collect::<Result<Vec<_>, _>>()?.concat();
            within_limit(all.len()).map(|()| all)
        }
        ClockFormula::All(members) => {
            members.iter().try_fold(vec![Vec::new()], |so_far: Vec<Vec<_>>, member| {
                let next = conjunctions(member)?;
                within_limit(so_far.len() * next.len())?;
                Ok(so_far
                    .iter()
                    .flat_map(|a| next.iter().map(move |b| [&a[..], b].concat()))
                    .collect())
            })
        }
    }
}
