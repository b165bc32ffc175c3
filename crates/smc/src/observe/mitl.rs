//! Decides a formula of MITL on a run.
//!
//! The formula is evaluated on a sequence of timed states: the initial state, the state after each
//! transition, each state within a delay in which a predicate changes, and the states at the times
//! when the windows of the formula open, counted from the start of the run.
//!
//! A prefix of the run is evaluated twice: assuming that the rest of the run makes every open
//! subformula false, and then true. If both agree, the run can end. That is tried whenever the prefix has grown by half, so the cost
//! is linear in the length of the run.

use std::ops::ControlFlow::{self, Break, Continue};

use timedart_network::Mitl;

use super::observer::{NextObservation, ObservedState, Observer};
use super::predicate::PredicateWatch;
use crate::Observation;
use crate::error::RunResult;
use crate::signature::CellSignature;
use crate::time::{earlier, has_come};

pub(crate) struct MitlObserver<'p> {
    formula: &'p Mitl,
    predicates: Vec<PredicateWatch<'p>>,
    /// The times at which windows open that are still to come, latest first.
    openings: Vec<f64>,
    /// Whether a state in which no predicate has changed can matter.
    keeps_repetitions: bool,
    history: StateHistory,
    /// The length of the history at which the formula is next evaluated.
    next_attempt: usize,
    most_bytes: usize,
    /// The truth of each predicate now.
    truths: Vec<bool>,
    /// When the first of the predicates will change, unless a transition comes first.
    next_change: f64,
    /// How many entries the history's `changes` have in all.
    change_count: usize,
}

/// The states of a run so far.
#[derive(Default)]
struct StateHistory {
    times: Vec<f64>,
    /// Whether each state was entered by a transition.
    after_transition: Vec<bool>,
    /// For each predicate, the states in which its truth differs from the state before. It counts
    /// as false before the first.
    changes: Vec<Vec<usize>>,
    /// Later states come at this time or after it. It is infinite if there are none.
    known_until: f64,
}

/// Whether the part of a run that is not yet known is assumed to violate a formula, or to satisfy it.
#[derive(Clone, Copy, PartialEq)]
enum FutureAssumption {
    Violates,
    Satisfies,
}

impl<'p> MitlObserver<'p> {
    pub(crate) fn new(
        formula: &'p Mitl,
        predicates: Vec<PredicateWatch<'p>>,
        memory: Option<usize>,
    ) -> Self {
        let mut openings = Vec::new();
        let depth = find_openings(formula, 0.0, &mut openings);
        openings.sort_by(|a, b| b.total_cmp(a));
        MitlObserver {
            formula,
            openings,
            keeps_repetitions: depth > 1 || formula.horizon().is_none(),
            history: StateHistory {
                changes: vec![Vec::new(); predicates.len()],
                ..StateHistory::default()
            },
            next_attempt: 1,
            most_bytes: memory.unwrap_or(usize::MAX),
            change_count: 0,
            next_change: 0.0,
            truths: vec![false; predicates.len()],
            predicates,
        }
    }

    /// Records the predicates that have changed, in the next state of the history. Returns whether
    /// there are any.
    fn update_predicates(&mut self, observed: &mut ObservedState<'_, 'p>) -> RunResult<bool> {
        let (count_before, mut next_change) = (self.change_count, f64::INFINITY);
        for (index, (predicate, old)) in
            self.predicates.iter_mut().zip(&mut self.truths).enumerate()
        {
            if predicate.update(observed)?.holds() != *old {
                *old = !*old;
                self.history.changes[index].push(self.history.times.len());
                self.change_count += 1;
            }
            next_change = earlier(next_change, predicate.next_observation().at);
        }
        self.next_change = next_change;
        Ok(self.change_count > count_before)
    }

    fn verdict(&self, position: f64) -> Option<Observation> {
        if self.history.evaluate(self.formula, FutureAssumption::Violates)[0] {
            Some(Observation::Satisfied(position))
        } else {
            (!self.history.evaluate(self.formula, FutureAssumption::Satisfies)[0])
                .then_some(Observation::Violated)
        }
    }
}

impl<'p> Observer<'p> for MitlObserver<'p> {
    fn observe(
        &mut self,
        observed: &mut ObservedState<'_, 'p>,
    ) -> RunResult<ControlFlow<Observation, NextObservation>> {
        let now = observed.state.now;
        let after_transition = observed.changed.meets(CellSignature::TRANSITION);
        let mut is_new =
            self.history.times.is_empty() || after_transition && self.keeps_repetitions;
        if observed.changed != CellSignature::DELAY || has_come(self.next_change, now) {
            is_new |= self.update_predicates(observed)?;
        }
        let history = &mut self.history;
        while self.openings.pop_if(|opening| has_come(*opening, now)).is_some() {
            is_new = true;
        }
        history.known_until = now;
        if is_new {
            history.times.push(now);
            history.after_transition.push(after_transition);
        }
        let states = history.times.len();
        // Vectors may have twice the room that they use, and evaluation needs some too.
        if 4 * size_of::<f64>() * (states + self.change_count) > self.most_bytes {
            return Ok(Break(Observation::OutOfMemory));
        }
        if states >= self.next_attempt {
            self.next_attempt = states + 1 + states / 2;
            if let Some(verdict) = self.verdict(now) {
                return Ok(Break(self.backdate(verdict)));
            }
        }
        let opening = self.openings.last().copied().unwrap_or(f64::INFINITY);
        Ok(Continue(NextObservation::after_any_step(earlier(opening, self.next_change))))
    }

    fn finish(&mut self, position: f64) -> RunResult<Observation> {
        self.history.known_until = f64::INFINITY;
        let verdict = self.verdict(position).expect("a whole run decides every formula");
        Ok(self.backdate(verdict))
    }

    fn verdict_so_far(&mut self) -> Option<Observation> {
        let verdict =
            (!self.history.times.is_empty()).then(|| self.verdict(self.history.known_until))??;
        Some(self.backdate(verdict))
    }
}

impl MitlObserver<'_> {
    /// Success is noticed late, so this dates it back to the first state that made it certain.
    fn backdate(&self, verdict: Observation) -> Observation {
        let Observation::Satisfied(noticed) = verdict else { return verdict };
        let (mut uncertain, mut certain) = (0, self.history.times.len() + 1);
        while certain - uncertain > 1 {
            let middle = usize::midpoint(uncertain, certain);
            if self.history.prefix(middle).evaluate(self.formula, FutureAssumption::Violates)[0] {
                certain = middle;
            } else {
                uncertain = middle;
            }
        }
        Observation::Satisfied(self.history.times.get(certain - 1).copied().unwrap_or(noticed))
    }
}

/// Lists when windows open, for a formula that is evaluated at `time` and from the opening of each
/// window on. Returns how deeply temporal operators nest.
fn find_openings(formula: &Mitl, time: f64, openings: &mut Vec<f64>) -> usize {
    match formula {
        Mitl::Predicate(_) => 0,
        Mitl::Not(operand) => find_openings(operand, time, openings),
        Mitl::Next(operand) => 1 + find_openings(operand, time, openings),
        Mitl::All(members) | Mitl::Any(members) => {
            members.iter().map(|it| find_openings(it, time, openings)).max().unwrap_or(0)
        }
        Mitl::Until { hold, from, goal, .. } => {
            openings.push(time + from);
            1 + find_openings(hold, time, openings).max(find_openings(goal, time + from, openings))
        }
    }
}

impl StateHistory {
    /// The first states, of which there must be some.
    fn prefix(&self, states: usize) -> StateHistory {
        StateHistory {
            times: self.times[..states].to_vec(),
            after_transition: self.after_transition[..states].to_vec(),
            changes: self
                .changes
                .iter()
                .map(|all| all[..all.partition_point(|&it| it < states)].to_vec())
                .collect(),
            known_until: self.times[states - 1],
        }
    }

    /// The truth of a formula in each state.
    fn evaluate(&self, formula: &Mitl, assumption: FutureAssumption) -> Vec<bool> {
        let future_holds =
            assumption == FutureAssumption::Satisfies && self.known_until < f64::INFINITY;
        match formula {
            Mitl::Predicate(index) => {
                let mut truths = Vec::with_capacity(self.times.len());
                let ends = self.changes[*index].iter().copied().chain([self.times.len()]);
                for (stretch, end) in ends.enumerate() {
                    truths.resize(end, stretch % 2 == 1);
                }
                truths
            }
            Mitl::Not(operand) => {
                let opposite = if assumption == FutureAssumption::Satisfies {
                    FutureAssumption::Violates
                } else {
                    FutureAssumption::Satisfies
                };
                self.evaluate(operand, opposite).into_iter().map(|truth| !truth).collect()
            }
            Mitl::All(members) | Mitl::Any(members) => {
                let neutral = matches!(formula, Mitl::All(_));
                let mut truths = vec![neutral; self.times.len()];
                for member in members.iter().filter(|it| self.constant_truth(it) != Some(neutral)) {
                    if !truths.contains(&neutral) {
                        break;
                    }
                    for (truth, own) in truths.iter_mut().zip(self.evaluate(member, assumption)) {
                        *truth = if own == neutral { *truth } else { own };
                    }
                }
                truths
            }
            Mitl::Next(operand) => {
                let (mut truths, mut next) = (self.evaluate(operand, assumption), future_holds);
                for (truth, &after_transition) in
                    truths.iter_mut().zip(&self.after_transition).rev()
                {
                    let own = std::mem::replace(truth, next);
                    next = if after_transition { own } else { next };
                }
                truths
            }
            Mitl::Until { hold, from, to, goal } => {
                let (hold, goal) =
                    (self.evaluate(hold, assumption), self.evaluate(goal, assumption));
                self.until(&hold, [*from, *to], &goal, future_holds)
            }
        }
    }

    /// The truth of a formula in all states, if predicates that have never changed decide it. That is
    /// so for most members of a `forall` over dynamic processes, since they never exist.
    fn constant_truth(&self, formula: &Mitl) -> Option<bool> {
        match formula {
            Mitl::Predicate(index) => match self.changes[*index][..] {
                [] => Some(false),
                [0] => Some(true),
                _ => None,
            },
            Mitl::Not(operand) => self.constant_truth(operand).map(|truth| !truth),
            Mitl::All(members) | Mitl::Any(members) => {
                let decisive = matches!(formula, Mitl::Any(_));
                members
                    .iter()
                    .any(|it| self.constant_truth(it) == Some(decisive))
                    .then_some(decisive)
            }
            Mitl::Next(_) | Mitl::Until { .. } => None,
        }
    }

    /// `future_holds` says whether the goal is supposed to hold in the states that are still unknown.
    fn until(
        &self,
        hold: &[bool],
        [from, to]: [f64; 2],
        goal: &[bool],
        future_holds: bool,
    ) -> Vec<bool> {
        let times = &self.times;
        // For the state at hand: the first in its window that has the goal, and the first from
        // itself on that lacks `hold`. Both only move forwards.
        let (mut reached, mut broken) = (0, 0);
        let truth = |(state, &time): (usize, &f64)| {
            (reached, broken) = (reached.max(state), broken.max(state));
            while reached < times.len() && !(goal[reached] && has_come(time + from, times[reached]))
            {
                reached += 1;
            }
            while broken < times.len() && hold[broken] {
                broken += 1;
            }
            let reached_at =
                times.get(reached).copied().or(future_holds.then_some(self.known_until));
            reached <= broken && reached_at.is_some_and(|at| has_come(at, time + to))
        };
        times.iter().enumerate().map(truth).collect()
    }
}
