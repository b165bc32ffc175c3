//! Guards, invariants, the targets of queries, and the channels that edges use.

use timedart_network::{Address, Atom, BinaryOp, Cell, ChannelId, Condition, Sync};

use super::paths::{Inliner, Pointer};
use crate::tchecker::guard::{Conjunct, Guard, GuardDisjunction};
use crate::tchecker::limits::{Caveat, Inexpressible, TranslationResult, refuse};
use crate::tchecker::term::Term;

impl Inliner<'_> {
    pub(in crate::tchecker) fn condition(
        &mut self,
        condition: &Condition,
    ) -> TranslationResult<GuardDisjunction> {
        self.span = condition.span().unwrap_or(self.span);
        let too_many = Inexpressible {
            span: self.span,
            reason: "TChecker has no `||`, and this has too many cases to give each an edge",
        };
        match condition {
            Condition::Test(test, _) => {
                let test = self.value(test)?.truth();
                Ok(self.after_checks([test])?.remove(0).into())
            }
            Condition::Clock(atom) => Ok(self.clock_bound(atom)?.into()),
            Condition::Rate(_) => unreachable!("a network with stopwatches is refused first"),
            Condition::All(members) => {
                let mut all = GuardDisjunction::from(Guard::default());
                for member in members {
                    if !all.guards().is_empty() {
                        all = all.and(&self.condition(member)?).ok_or(too_many)?;
                    }
                }
                Ok(all)
            }
            Condition::Any(members) => {
                // The clock-free alternatives make one case. Each other one is read only where
                // those before it have failed, since they may protect it from a run-time error.
                let mut none_so_far = Term::from(true);
                let mut timed = Vec::new();
                for member in members {
                    let cases = self.condition(member)?;
                    match cases.clock_free() {
                        Some(test) => none_so_far = Term::all([none_so_far, test.negated()]),
                        None => {
                            let cases = GuardDisjunction::from(none_so_far.clone()).and(&cases);
                            timed.extend_from_slice(cases.ok_or(too_many)?.guards());
                        }
                    }
                }
                Ok(std::iter::once(none_so_far.negated().into()).chain(timed).collect())
            }
            Condition::Deadlock | Condition::NoDeadlock => {
                refuse(self.span, "TChecker has no `deadlock`")
            }
        }
    }

    fn clock_bound(&mut self, atom: &Atom) -> TranslationResult<Guard> {
        if atom.minus.is_some() {
            return refuse(
                atom.span,
                "TChecker's searches take no bound on a difference of clocks",
            );
        }
        let bound = self.value(&atom.bound)?;
        self.check_clock_constant(&bound)?;
        if bound.constant().is_none() {
            self.translation.note(Caveat::variable_bound(atom.span));
        }
        let pointer = self.pointer(&atom.clock)?;
        let Some(clock) = self.declared(&pointer) else {
            return refuse(atom.span, "TChecker can choose a clock at run time only from an array");
        };
        self.spend(clock.size() + bound.size())?;
        let checks = self.after_checks([true.into()])?.remove(0);
        Ok(Guard::from(checks).and(Conjunct::Clock {
            clock,
            relation: atom.relation.into(),
            bound,
        }))
    }

    /// Each channel that a label may name, with the test under which it does.
    pub(in crate::tchecker) fn channels(
        &mut self,
        sync: &Sync,
    ) -> TranslationResult<Vec<(ChannelId, Term)>> {
        self.span = sync.span;
        let mut pending = vec![(self.pointer(&sync.channel)?, Term::from(true))];
        let (mut channels, mut tests) = (Vec::new(), Vec::new());
        while let Some((pointer, test)) = pending.pop() {
            self.spend(1)?;
            let Some(index) = pointer.indices.first() else {
                channels.push(self.channel_at(&pointer));
                tests.push(test);
                continue;
            };
            for position in (0..index.offsets.len()).rev() {
                let is_chosen = index.position.compare(BinaryOp::Equal, position as i32);
                pending
                    .push((pointer.with_position(position), Term::all([test.clone(), is_chosen])));
            }
        }
        Ok(channels.into_iter().zip(self.after_checks(tests)?).collect())
    }

    fn channel_at(&self, pointer: &Pointer) -> ChannelId {
        match self.network.memory.cell(Address::new(pointer.first)) {
            Cell::Channel(channel) => channel,
            other => unreachable!("type checking let {other:?} pass for a channel"),
        }
    }

    /// Puts the checks that were made since the last call in front of each test.
    fn after_checks(
        &mut self,
        tests: impl IntoIterator<Item = Term>,
    ) -> TranslationResult<Vec<Term>> {
        let passes = std::mem::replace(&mut self.path.passes_checks, true.into());
        self.path.has_failed = false;
        let checks = match passes.is(1) {
            true => passes,
            false => passes.choose(true, self.translation.variables.failing_term()),
        };
        let tests: Vec<_> =
            tests.into_iter().map(|test| Term::all([checks.clone(), test])).collect();
        tests.iter().try_for_each(|test| self.spend(test.size()))?;
        Ok(tests)
    }
}
