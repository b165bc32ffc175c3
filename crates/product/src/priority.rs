//! Priorities: a step is taken only where no higher one can be.

use std::cmp::Reverse;

use crate::actions::{Action, append};
use crate::constraint::subtract;
use crate::cursor::Outcome;
use crate::steps::Fired;
use crate::{Constraint, Cursor, StepNumber, Steps};

impl Cursor<'_> {
    /// Fires the source's actions from the highest priority down, each where the higher leave room.
    pub(crate) fn fire_by_priority(&mut self, steps: &mut Steps) -> Outcome<()> {
        let invariant = self.invariant()?.unwrap_or_default();
        let ranked = self.actions.list.iter().map(|action| Reverse(self.priority(action)));
        let mut ranked: Vec<_> = ranked.zip(0..).collect();
        ranked.sort_unstable();
        let mut room = vec![Vec::new()];
        let mut levels = ranked.chunk_by(|a, b| a.0 == b.0).peekable();
        while let Some(level) = levels.next().filter(|_| !room.is_empty()) {
            let first = steps.fired.len();
            level.iter().try_for_each(|&(_, action)| self.fire(action, steps))?;
            let level = steps.fired.split_off(first);
            for fired in &level {
                confine(fired, &room, steps);
                self.afford(steps.bytes())?;
            }
            if levels.peek().is_some() {
                for fired in &level {
                    if let Some(enabled) = self.enabling(fired, steps)? {
                        room = subtract(room, &enabled, &invariant)?;
                    }
                }
            }
        }
        // Blocking renumbers nothing for the search, since these steps are always built whole.
        for (outcome, fired) in (0..).zip(&mut steps.fired) {
            fired.number = StepNumber { action: 0, outcome };
        }
        Ok(())
    }

    /// The channel's priority first, and then the highest of the processes'. Faults outrank all.
    fn priority(&self, action: &Action) -> (u32, u32) {
        let network = self.automaton.network;
        let processes =
            self.actions.edges[action.edges.clone()].iter().map(|&edge| network.edge(edge).process);
        let channel = action
            .channel
            .map_or(network.default_priority, |channel| network.channel(channel).priority);
        let highest = processes.map(|process| network.process(process).priority).max();
        highest.map_or((u32::MAX, u32::MAX), |highest| (channel, highest))
    }
}

/// Adds a copy of a step for each piece of `room` that its guard meets.
fn confine(fired: &Fired, room: &[Vec<Constraint>], steps: &mut Steps) {
    for piece in room {
        let mut guard = steps.constraints[fired.guard.clone()].to_vec();
        if !piece.iter().all(|wall| wall.meets(&guard)) {
            continue;
        }
        for &wall in piece {
            if !wall.follows_from(&guard) {
                steps.strict |= wall.bound.is_strict();
                guard.push(wall);
            }
        }
        let guard = append(&mut steps.constraints, &guard);
        steps.fired.push(Fired { guard, ..fired.clone() });
    }
}
