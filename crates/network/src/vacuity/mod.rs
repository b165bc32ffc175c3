//! Vacuity: a query that is satisfied for a reason that its author cannot have meant.
//!
//! Some kinds show in the formula or in the initial state. For the others a search must tell whether a
//! *premise* is reachable: the antecedent of an implication, or the left side of `-->`.

mod implications;
mod satisfiable;
mod wording;

use std::fmt;

use implications::WrittenImplication;
use timedart_parser::{Diagnostic, Sources, Span, ast};

use crate::lower::budget::with_stack;
use crate::{Condition, Expr, Limits, Model, Network, Query, Semantics};

/// Why a satisfied query says less than it seems to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Vacuity {
    /// In `A[] p imply q`, no reachable state satisfies `p`.
    UnreachableAntecedent,
    /// In `p --> q`, no reachable state satisfies `p`.
    UnreachableTrigger,
    /// `A<>` or `E<>` is asked of an implication that holds in the initial state.
    HoldsInitially,
    /// The formula would hold whatever the edges of the model were.
    Tautology,
}

/// All that is needed to tell whether one query is satisfied vacuously.
///
/// ```
/// use timedart_network::{Limits, Vacuity};
/// use timedart_parser::{Sources, parse_model, parse_query};
///
/// let mut sources = Sources::new();
/// let text = "process P() { state a, b; init a; trans a -> b { }; } system P;";
/// let file = sources.add("model.xta", text.into())?;
/// let (document, _) = parse_model(&mut sources, file);
/// let mut model = timedart_network::compile(&sources, &document, &[]).0.unwrap();
///
/// let formula = sources.add_formula("query", "A<> (P.b imply P.a)").unwrap();
/// let written = parse_query(&sources, formula.span).unwrap();
/// let query = model.query(&sources, &written).unwrap();
/// let check = model.vacuity_check(&sources, &written, &query, &Limits::default());
/// let found = check.conclude(model.network(), &query, &[]).unwrap();
/// assert_eq!(found.kind, Vacuity::HoldsInitially);
/// assert!(found.warning.help.unwrap().contains("`P.b --> P.a`"));
/// # Ok::<(), timedart_parser::Diagnostic>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct VacuityCheck {
    /// The text of the state formula, for a query that has one.
    formula: Option<Span>,
    /// The implications of the query. Each comes before those in its consequent.
    implications: Vec<Implication>,
}

/// A proof that a satisfied query is vacuous.
#[derive(Clone, Debug)]
pub struct VacuousPart {
    /// Its kind.
    pub kind: Vacuity,
    /// The warning, which marks the vacuous part of the formula and suggests another query.
    pub warning: Diagnostic,
}

/// An implication in a query, with the condition under which its consequent matters.
#[derive(Clone, Debug)]
struct Implication {
    written: WrittenImplication,
    premise: Condition,
}

impl Model {
    /// Prepares the check of a query, which has been compiled from `written`. As in compiling a query,
    /// that may add to the network. A premise that cannot be compiled within the limits is left out.
    pub fn vacuity_check(
        &mut self,
        sources: &Sources,
        written: &ast::Query,
        query: &Query,
        limits: &Limits,
    ) -> VacuityCheck {
        let (formula, found) = match written {
            ast::Query::Invariantly(formula) => {
                (formula.span, with_stack(|| implications::all(sources, formula)))
            }
            ast::Query::Possibly(formula) | ast::Query::Eventually(formula) => {
                (formula.span, with_stack(|| Vec::from_iter(implications::whole(sources, formula))))
            }
            ast::Query::PotentiallyAlways(formula) => (formula.span, Vec::new()),
            ast::Query::LeadsTo(trigger, response) => {
                let Query::LeadsTo(premise, _) = query else { return VacuityCheck::default() };
                let written = WrittenImplication::of_leads_to(sources, trigger, response);
                return VacuityCheck {
                    formula: Some(trigger.span.to(response.span)),
                    implications: vec![Implication { written, premise: premise.clone() }],
                };
            }
            ast::Query::Measure(..) | ast::Query::Statistical(..) => {
                return VacuityCheck::default();
            }
        };
        let compile = |(written, premise)| {
            match self.query_within(sources, &ast::Query::Possibly(premise), limits) {
                // In `A[] deadlock imply P.done`, a model with no deadlock is what the user hopes for.
                Ok((Some(Query::Possibly(premise)), _)) if !premise.mentions_deadlock() => {
                    Some(Implication { written, premise })
                }
                _ => None,
            }
        };
        let implications = found.into_iter().filter_map(compile).collect();
        VacuityCheck { formula: Some(formula), implications }
    }
}

impl VacuityCheck {
    /// The conditions that the search for `query` should look out for.
    pub fn premises(&self, query: &Query) -> Vec<Condition> {
        match query {
            Query::Invariantly(_) | Query::LeadsTo(..) => {
                self.implications.iter().map(|it| it.premise.clone()).collect()
            }
            _ => Vec::new(),
        }
    }

    /// Given that `query` is satisfied, tells why that is vacuous, if that can be proved. `unreachable`
    /// has the positions of the [premises](Self::premises) that no reachable state satisfies.
    pub fn conclude(
        &self,
        network: &Network,
        query: &Query,
        unreachable: &[usize],
    ) -> Option<VacuousPart> {
        with_stack(|| {
            let by_implication = match query {
                Query::Invariantly(_) => {
                    self.unreachable_premise(network, unreachable).map(wording::antecedent)
                }
                Query::LeadsTo(..) => {
                    self.unreachable_premise(network, unreachable).map(wording::trigger)
                }
                Query::Possibly(formula) => {
                    self.holds_initially(network, formula).map(wording::possibly)
                }
                Query::Eventually(formula) => {
                    self.holds_initially(network, formula).map(wording::eventually)
                }
                Query::PotentiallyAlways(_) | Query::Measure(..) => None,
            };
            by_implication.or_else(|| {
                self.formula.filter(|_| self.is_tautology(network, query)).map(wording::tautology)
            })
        })
    }

    fn unreachable_premise(
        &self,
        network: &Network,
        unreachable: &[usize],
    ) -> Option<wording::UnreachablePremise<'_>> {
        self.implications.iter().enumerate().find_map(|(position, implication)| {
            let is_contradictory = satisfiable::is_contradictory(network, &implication.premise);
            let written = &implication.written;
            (is_contradictory || unreachable.contains(&position))
                .then_some(wording::UnreachablePremise { written, is_contradictory })
        })
    }

    fn holds_initially(
        &self,
        network: &Network,
        formula: &Condition,
    ) -> Option<wording::InitialImplication<'_>> {
        let Implication { written, premise } = self.implications.first()?;
        if formula.mentions_deadlock() {
            return None;
        }
        // The search has already evaluated the formula in this state, so the evaluation ends.
        let mut semantics = Semantics::new(network, 1);
        let initial = semantics.initial();
        semantics.holds(formula, &initial).ok().filter(|&holds| holds)?;
        let is_antecedent_false = matches!(semantics.holds(premise, &initial), Ok(false));
        Some(wording::InitialImplication { written, is_antecedent_false })
    }

    fn is_tautology(&self, network: &Network, query: &Query) -> bool {
        let violation = match query {
            Query::Possibly(formula)
            | Query::Invariantly(formula)
            | Query::PotentiallyAlways(formula)
            | Query::Eventually(formula) => formula.negated(),
            Query::LeadsTo(trigger, response) => {
                Condition::All(vec![trigger.clone(), response.negated()])
            }
            Query::Measure(..) => return false,
        };
        // `A[] true` is the usual way to search for run-time errors, and `A[] N > 0` checks a constant.
        let is_deliberate = is_constant(&violation)
            && self.implications.iter().all(|implication| is_constant(&implication.premise));
        !is_deliberate && satisfiable::is_contradictory(network, &violation)
    }
}

fn is_constant(condition: &Condition) -> bool {
    fn is_literal(test: &Expr) -> bool {
        matches!(test, Expr::Constant(_)) || matches!(test, Expr::Not(inner) if is_literal(inner))
    }
    condition.leaves().all(|leaf| matches!(leaf, Condition::Test(test, _) if is_literal(test)))
}

impl fmt::Display for Vacuity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Vacuity::UnreachableAntecedent => "the antecedent of an implication is never true",
            Vacuity::UnreachableTrigger => "the left side of `-->` is never true",
            Vacuity::HoldsInitially => "the implication already holds in the initial state",
            Vacuity::Tautology => "the formula holds by construction",
        })
    }
}
