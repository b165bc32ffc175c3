//! Turns an action into steps: runs its updates, follows branchpoints, and decides hidden bits.

use std::ops::Range;

use timedart_network::{EdgeId, Expr, Fault, LocationKind, Reset, Word};

use crate::actions::append;
use crate::assumptions::{Diagonal, Finding};
use crate::cursor::Outcome;
use crate::steps::Fired;
use crate::tables::Effect;
use crate::{Bound, Constraint, Cursor, Halt, Side, StepNumber, Steps};

/// Branches and hidden bits multiply, and this stops them before they fill the memory.
const MOST_OUTCOMES: usize = 1 << 20;

/// A step under construction, apart from what the machine holds.
#[derive(Clone)]
struct Draft {
    action: u32,
    guard: Range<usize>,
    edges: Range<usize>,
}

impl Cursor<'_> {
    /// Adds the outcomes of one of the source's actions to `steps`.
    #[inline]
    pub(crate) fn fire(&mut self, index: usize, steps: &mut Steps) -> Outcome<()> {
        let action = &self.actions.list[index];
        let draft = Draft {
            action: index as u32,
            guard: append(&mut steps.constraints, &self.actions.constraints[action.guard.clone()]),
            edges: append(&mut steps.edges, &self.actions.edges[action.edges.clone()]),
        };
        self.machine.state.iter_mut().zip(&self.source).for_each(|(word, source)| *word = *source);
        self.machine.resets.clear();
        self.entered = None;
        if let Some(fault) = action.fault.clone() {
            return self.push_step(draft, Some(fault), steps);
        }
        let updated = self.run(&self.automaton.network.before_update).and_then(|()| {
            steps.edges[draft.edges.clone()].iter().try_for_each(|&edge| self.take(edge))
        });
        match updated {
            Err(fault) => self.push_step(draft, Some(fault), steps),
            Ok(()) if self.automaton.tables.has_branchpoints => self.branch(draft, steps),
            Ok(()) => self.finish(draft, steps),
        }
    }

    #[inline]
    fn run(&mut self, updates: &[Expr]) -> Result<(), Box<Fault>> {
        updates.iter().try_for_each(|update| self.machine.evaluate(update).map(drop))
    }

    #[inline]
    fn take(&mut self, edge: EdgeId) -> Result<(), Box<Fault>> {
        let edge = self.automaton.tables.edge(edge);
        for effect in &edge.effects {
            match effect {
                Effect::Set(field, value) => field.set(&mut self.machine.state, *value),
                Effect::Reset(reset) => self.machine.reset(*reset),
                Effect::Add(field, step, _)
                    if let Some(sum) = field.get(&self.machine.state).checked_add(*step)
                        && field.range().contains(sum) =>
                {
                    field.set(&mut self.machine.state, sum);
                }
                Effect::Add(.., update) | Effect::Run(update) => {
                    self.machine.evaluate(update).map_err(|fault| fault.within(edge.process))?;
                }
            }
        }
        Ok(())
    }

    /// Leads each process that stands at a branchpoint out of it, in every way.
    fn branch(&mut self, draft: Draft, steps: &mut Steps) -> Outcome<()> {
        let network = self.automaton.network;
        let mut untried: Vec<(Draft, EdgeId, Vec<Word>, Vec<Reset>)> = Vec::new();
        let mut current = Some(draft);
        loop {
            if let Some(draft) = current.take() {
                let processes =
                    steps.edges[draft.edges.clone()].iter().map(|&edge| network.edge(edge).process);
                let mut locations =
                    processes.map(|process| network.process(process).current(&self.machine.state));
                match locations.find(|location| location.kind == LocationKind::Branchpoint) {
                    None => self.finish(draft, steps)?,
                    Some(branchpoint) => {
                        untried.extend(branchpoint.edges.iter().rev().map(|&edge| {
                            (
                                draft.clone(),
                                edge,
                                self.machine.state.clone(),
                                self.machine.resets.clone(),
                            )
                        }))
                    }
                }
            }
            let Some((mut draft, edge, state, resets)) = untried.pop() else { return Ok(()) };
            (self.machine.state, self.machine.resets) = (state, resets);
            draft.edges = extended(&mut steps.edges, draft.edges, &[edge]);
            match self.take(edge) {
                Ok(()) => current = Some(draft),
                Err(fault) => self.push_step(draft, Some(fault), steps)?,
            }
        }
    }

    #[inline]
    fn finish(&mut self, draft: Draft, steps: &mut Steps) -> Outcome<()> {
        match self.run(&self.automaton.network.after_update) {
            Ok(()) if self.automaton.hidden_bits() > 0 => self.decide_diagonals(draft, steps),
            finished => self.push_step(draft, finished.err(), steps),
        }
    }

    /// Where one clock of a difference is reset, the other's value decides the difference's bit.
    fn decide_diagonals(&mut self, draft: Draft, steps: &mut Steps) -> Outcome<()> {
        let automaton = self.automaton;
        let mut cases =
            vec![(steps.constraints[draft.guard.clone()].to_vec(), self.machine.state.clone())];
        for (index, &diagonal) in automaton.assumptions.diagonals.iter().enumerate() {
            let Some(holds) = self.after_resets(diagonal)? else { continue };
            let (word, mask) = automaton.hidden_bit(index);
            for (guard, state) in std::mem::take(&mut cases) {
                for (constraint, bit) in [(holds, mask), (holds.negated(), 0)] {
                    if constraint.meets(&guard) {
                        let (mut guard, mut state) = (guard.clone(), state.clone());
                        if !constraint.follows_from(&guard) {
                            guard.push(constraint);
                        }
                        state[word] = state[word] & !mask | bit;
                        cases.push((guard, state));
                    }
                }
            }
            if cases.len() > MOST_OUTCOMES {
                return Err(Box::new(Halt::TooManySteps(MOST_OUTCOMES)));
            }
        }
        for (guard, state) in cases {
            self.machine.state = state;
            let guard = append(&mut steps.constraints, &guard);
            self.push_step(Draft { guard, ..draft.clone() }, None, steps)?;
        }
        Ok(())
    }

    /// What must hold before the machine's resets for a diagonal to hold after them, if they touch it.
    fn after_resets(&self, diagonal: Diagonal) -> Outcome<Option<Constraint>> {
        let Diagonal { clock, minus, bound } = diagonal;
        let value_of = |clock| {
            self.machine.resets.iter().find(|reset| reset.clock == clock).map(|reset| reset.value)
        };
        let (clock, side, shift) = match (value_of(clock), value_of(minus)) {
            (None, None) => return Ok(None),
            (Some(left), Some(right)) => {
                let always = Constraint { clock, side: Side::Lower, bound: Bound::ZERO };
                return Ok(Some(if diagonal.holds_at(left, right) {
                    always
                } else {
                    always.negated()
                }));
            }
            (Some(value), None) => (minus, Side::Lower, -value),
            (None, Some(value)) => (clock, Side::Upper, value),
        };
        if shift.abs() > self.automaton.assumptions.reset() {
            return Err(Halt::refine(Finding::Reset(shift.abs())));
        }
        Ok(Some(Constraint { clock, side, bound: bound + Bound::at_most(shift.into()) }))
    }

    #[inline]
    fn push_step(
        &mut self,
        draft: Draft,
        fault: Option<Box<Fault>>,
        steps: &mut Steps,
    ) -> Outcome<()> {
        let Draft { action, guard, edges } = draft;
        let sibling = steps.fired.last().filter(|last| last.number.action == action);
        let outcome = sibling.map_or(0, |sibling| sibling.number.outcome + 1);
        if outcome as usize == MOST_OUTCOMES {
            return Err(Box::new(Halt::TooManySteps(MOST_OUTCOMES)));
        }

        if steps.fired.len() % 64 == 63 {
            self.afford(steps.bytes())?;
        }
        steps.fired.push(Fired {
            number: StepNumber { action, outcome },
            guard,
            edges,
            resets: append(&mut steps.resets, &self.machine.resets),
            state: append(&mut steps.states, &self.machine.state),
            announced: self.namer.announce(&self.machine.state),
            fault,
        });
        Ok(())
    }

    /// Where a step can really be taken: its guard, and its target's invariant after its resets.
    /// A step that faults counts as taken.
    pub(crate) fn enabling(
        &mut self,
        fired: &Fired,
        steps: &Steps,
    ) -> Outcome<Option<Vec<Constraint>>> {
        let mut guard = steps.constraints[fired.guard.clone()].to_vec();
        if fired.fault.is_some() {
            return Ok(Some(guard));
        }
        self.machine.state.copy_from_slice(&steps.states[fired.state.clone()]);
        let possible = match self.invariant() {
            Ok(Some(invariant)) => {
                Constraint::pull_back(&invariant, &steps.resets[fired.resets.clone()], &mut guard)
            }
            Ok(None) => false,
            Err(halt) if matches!(*halt, Halt::Fault(_)) => true,
            Err(halt) => return Err(halt),
        };
        Ok(possible.then_some(guard))
    }
}

/// Appends a copy of `range` and then `more`, and says where they went.
fn extended<T: Copy>(buffer: &mut Vec<T>, range: Range<usize>, more: &[T]) -> Range<usize> {
    let start = buffer.len();
    buffer.extend_from_within(range);
    start..append(buffer, more).end
}
