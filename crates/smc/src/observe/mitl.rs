//! Decides a formula of MITL on a run.
//!
//! The formula is evaluated on a sequence of timed states: the initial state, the state after each
//! transition, each state within a delay in which a predicate changes, and the states at the times
//! when the windows of the formula open, counted from the start of the run.
//!
//! A prefix of the run is evaluated twice, supposing first the worst and then the best of the rest.
//! If both agree, the run can end. That is tried whenever the prefix has grown by half, so the cost
//! is linear in the length of the run.

use std::ops::ControlFlow::{self, Break, Continue};

use timedart_network::Mitl;

use super::observer::{Moment, NextLook, Observer};
use super::predicate::PredicateWatch;
use crate::Observation;
use crate::error::RunResult;
use crate::signature::Signature;
use crate::time::has_come;

pub(crate) struct MitlObserver<'p> {
    formula: &'p Mitl,
    predicates: Vec<PredicateWatch<'p>>,
    /// The times at which windows open that are still to come, latest first.
    openings: Vec<f64>,
    /// Whether a state in which no predicate has changed can matter.
    keeps_repetitions: bool,
    history: History,
    /// The length of the history at which the formula is next evaluated.
    next_attempt: usize,
    most_states: usize,
    /// The truth of each predicate now.
    truths: Vec<bool>,
}

/// The states of a run so far.
#[derive(Default)]
struct History {
    times: Vec<f64>,
    /// Whether each was entered by a transition.
    after_transition: Vec<bool>,
    /// For each predicate, its truth in each state.
    truths: Vec<Vec<bool>>,
    /// Later states come at this time or after it. It is infinite if there are none.
    known_until: f64,
}

/// What is supposed of the part of a run that is not yet known.
#[derive(Clone, Copy, PartialEq)]
enum Outlook {
    Worst,
    Best,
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
        // Vectors may have twice the room that they use, and evaluation needs some too.
        let bytes_for_a_state = 4 * (size_of::<f64>() + 1 + predicates.len());
        MitlObserver {
            formula,
            openings,
            keeps_repetitions: depth > 1 || formula.horizon().is_none(),
            history: History { truths: vec![Vec::new(); predicates.len()], ..History::default() },
            next_attempt: 1,
            most_states: memory.map_or(usize::MAX, |bytes| bytes / bytes_for_a_state),
            truths: vec![false; predicates.len()],
            predicates,
        }
    }

    fn verdict(&self, position: f64) -> Option<Observation> {
        if self.history.evaluate(self.formula, Outlook::Worst)[0] {
            Some(Observation::Satisfied(position))
        } else {
            (!self.history.evaluate(self.formula, Outlook::Best)[0])
                .then_some(Observation::Violated)
        }
    }
}

impl<'p> Observer<'p> for MitlObserver<'p> {
    fn look(
        &mut self,
        moment: &mut Moment<'_, 'p>,
    ) -> RunResult<ControlFlow<Observation, NextLook>> {
        let (now, history) = (moment.state.now, &mut self.history);
        let after_transition = moment.changed.meets(Signature::TRANSITION);
        let mut is_new = history.times.is_empty() || after_transition && self.keeps_repetitions;
        let mut next = f64::INFINITY;
        for (predicate, old) in self.predicates.iter_mut().zip(&mut self.truths) {
            let truth = predicate.update(moment)?;
            is_new |= std::mem::replace(old, truth.holds()) != truth.holds();
            next = next.min(truth.next_change());
        }
        while self.openings.pop_if(|opening| has_come(*opening, now)).is_some() {
            is_new = true;
        }
        history.known_until = now;
        if is_new {
            history.times.push(now);
            history.after_transition.push(after_transition);
            history.truths.iter_mut().zip(&self.truths).for_each(|(all, &truth)| all.push(truth));
        }
        let states = history.times.len();
        if states > self.most_states {
            return Ok(Break(Observation::OutOfMemory));
        }
        if states >= self.next_attempt {
            self.next_attempt = states + 1 + states / 2;
            if let Some(verdict) = self.verdict(now) {
                return Ok(Break(self.at_earliest(verdict)));
            }
        }
        Ok(Continue(NextLook::at(self.openings.last().map_or(next, |opening| opening.min(next)))))
    }

    fn finish(&mut self, position: f64) -> RunResult<Observation> {
        self.history.known_until = f64::INFINITY;
        let verdict = self.verdict(position).expect("a whole run decides every formula");
        Ok(self.at_earliest(verdict))
    }

    fn verdict_so_far(&mut self) -> Option<Observation> {
        let verdict =
            (!self.history.times.is_empty()).then(|| self.verdict(self.history.known_until))??;
        Some(self.at_earliest(verdict))
    }
}

impl MitlObserver<'_> {
    /// Success is noticed late, so this dates it back to the first state that made it certain.
    fn at_earliest(&self, verdict: Observation) -> Observation {
        let Observation::Satisfied(noticed) = verdict else { return verdict };
        let (mut uncertain, mut certain) = (0, self.history.times.len() + 1);
        while certain - uncertain > 1 {
            let middle = usize::midpoint(uncertain, certain);
            if self.history.prefix(middle).evaluate(self.formula, Outlook::Worst)[0] {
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

impl History {
    /// The first states, of which there must be some.
    fn prefix(&self, states: usize) -> History {
        History {
            times: self.times[..states].to_vec(),
            after_transition: self.after_transition[..states].to_vec(),
            truths: self.truths.iter().map(|truths| truths[..states].to_vec()).collect(),
            known_until: self.times[states - 1],
        }
    }

    /// The truth of a formula in each state.
    fn evaluate(&self, formula: &Mitl, outlook: Outlook) -> Vec<bool> {
        let hopes = outlook == Outlook::Best && self.known_until < f64::INFINITY;
        match formula {
            Mitl::Predicate(index) => self.truths[*index].clone(),
            Mitl::Not(operand) => {
                let opposite =
                    if outlook == Outlook::Best { Outlook::Worst } else { Outlook::Best };
                self.evaluate(operand, opposite).into_iter().map(|truth| !truth).collect()
            }
            Mitl::All(members) | Mitl::Any(members) => {
                let neutral = matches!(formula, Mitl::All(_));
                let mut truths = vec![neutral; self.times.len()];
                for member in members {
                    if !truths.contains(&neutral) {
                        break;
                    }
                    for (truth, own) in truths.iter_mut().zip(self.evaluate(member, outlook)) {
                        *truth = if own == neutral { *truth } else { own };
                    }
                }
                truths
            }
            Mitl::Next(operand) => {
                let (mut truths, mut next) = (self.evaluate(operand, outlook), hopes);
                for (truth, &after_transition) in
                    truths.iter_mut().zip(&self.after_transition).rev()
                {
                    let own = std::mem::replace(truth, next);
                    next = if after_transition { own } else { next };
                }
                truths
            }
            Mitl::Until { hold, from, to, goal } => {
                let (hold, goal) = (self.evaluate(hold, outlook), self.evaluate(goal, outlook));
                self.until(&hold, [*from, *to], &goal, hopes)
            }
        }
    }

    /// `hopes` says whether the goal is supposed to hold in the states that are still unknown.
    fn until(&self, hold: &[bool], [from, to]: [f64; 2], goal: &[bool], hopes: bool) -> Vec<bool> {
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
            let reached_at = times.get(reached).copied().or(hopes.then_some(self.known_until));
            reached <= broken && reached_at.is_some_and(|at| has_come(at, time + to))
        };
        times.iter().enumerate().map(truth).collect()
    }
}
