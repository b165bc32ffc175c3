//! Partial-order reduction by stubborn sets, in states in which no time can pass. It follows
//! Larsen, Mikučionis, Muñiz and Srba (ATVA 2020).
//!
//! If no clock valuation of a symbolic state can delay, a set S of processes is chosen, and only
//! the actions that involve a process of S are fired. Let w be any sequence of the other actions.
//! Processes are added to S until these conditions hold:
//!
//! - **Time.** No time can pass after w either. For this, S contains the processes behind one
//!   reason why time cannot pass, such as an urgent location.
//! - **Goal.** w changes nothing that the query reads.
//! - **Commutation.** If an action of S is enabled after w, then it is enabled before w, and taking
//!   it first leads to the same state.
//!
//! So every run to the goal has an action of S before its first delay, and that action can be moved
//! to the front. The rest of the run is shorter, so by induction the reduced search reaches the
//! same state, and needs no cycle proviso.
//!
//! Two more conditions use a *key action*: an action of S that all the valuations enable, and that
//! w cannot disable.
//!
//! - **Deadlock.** If the query mentions `deadlock`, S has a key action. Then w does not end in a
//!   deadlock.
//! - **Errors.** No run-time error is lost. Either w cannot make one, or there is a key action that
//!   moves forward in an acyclic part of its processes' graphs. Then w is still possible after the
//!   key action, and is postponed only finitely often. Whether a guard that can fail is evaluated
//!   may depend on a sender or on a committed receiver in another process, so those count as
//!   dependencies too.

mod dependencies;
mod progress;
#[cfg(test)]
mod tests;

use dependencies::{BitSlice, CommittedOrFreeState, DependencySets, StepOrLocationFlag};
use progress::EdgeCycleRole;
use timedart_network::analysis::{CellSet, Summary};
use timedart_network::{EdgeId, LocationKind, ProcessId, Word};

use crate::clocks::{Bound, BoundSide, ClockContext, Constraint};
use crate::compile::CompiledNetwork;
use crate::error::SuccessorResult;
use crate::numbering::ProcessLocationId;
use crate::transition::{ActionId, ActionList, GuardSatisfiabilityTest};

/// A stubborn set is grown from a set of processes that keep time from passing. This many such
/// starting sets are tried.
const REASONS_TRIED: usize = 4;

/// Looking for a stubborn set costs time, so it is done less often while it fails to leave actions
/// out. For each this many failures in a row, one more state is skipped between attempts, up to
/// `LONGEST_PAUSE`.
const FAILURES_PER_PAUSE: u32 = 256;
const LONGEST_PAUSE: u32 = 64;

/// Whether a search works in dense time or in integer time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TimeDomain {
    /// Real numbers, as with zones.
    Dense,
    /// Integers, as with darts and points.
    Integer,
}

/// The tables for choosing stubborn sets, computed once for a network and its queries.
#[derive(Debug, PartialEq)]
pub(crate) struct StubbornTables {
    dependencies: DependencySets,
    /// For each edge, whether it moves forward in the acyclic part of its process.
    progress: Vec<EdgeCycleRole>,
    keeps_deadlocks: bool,
}

/// The symbolic state for which a stubborn set is chosen: a discrete state with its actions, and
/// the clock valuations that `admits` describes.
pub(crate) struct StateBeingReduced<'a> {
    pub(crate) tables: &'a CompiledNetwork<'a>,
    pub(crate) state: &'a [Word],
    pub(crate) locations: &'a [ProcessLocationId],
    pub(crate) context: &'a ClockContext,
    pub(crate) committed: bool,
    pub(crate) actions: &'a ActionList,
    pub(crate) time: TimeDomain,
    pub(crate) admits: &'a GuardSatisfiabilityTest<'a>,
}

/// Fires an action, and returns clock constraints under which it can be taken, the target's
/// invariant included. Returns `None` if it has no transition or makes a run-time error.
pub(crate) type EnablingGuardFinder<'a> =
    dyn FnMut(ActionId) -> SuccessorResult<Option<Vec<Constraint>>> + 'a;

/// Chooses stubborn sets, and remembers the last one. Each thread has its own.
#[derive(Default)]
pub(super) struct StubbornSetChooser {
    /// For each action, whether it is in the stubborn set. Empty if no set was chosen.
    kept: Vec<bool>,
    /// The number of states in a row in which no stubborn set was found that leaves an action out.
    misses: u32,
    /// After attempts that left no action out, the number of states to skip before looking for a
    /// stubborn set again.
    pause: u32,
    /// The actions whose guards some clock valuation of the current symbolic state satisfies.
    admitted: Vec<ActionId>,
    /// The edges of the actions in `admitted`, sorted.
    firing: Vec<EdgeId>,
    /// The edges that their process may take next before time passes, in system order.
    possible: Vec<EdgeId>,
    /// For each process, a bit set of all that it may access before time passes.
    futures: Vec<Word>,
    /// For each process, whether it is in the set that is being built.
    chosen: Vec<bool>,
    /// The accesses that would interfere with the chosen processes. A process that may make one is
    /// chosen too.
    forbidden: Vec<Word>,
}

impl StubbornTables {
    /// The tables for queries that read the `observed` cells, or `None` if stubborn sets cannot be
    /// used on this model.
    pub(crate) fn new(
        tables: &CompiledNetwork,
        summary: &Summary,
        observed: &CellSet,
        keeps_deadlocks: bool,
    ) -> Option<StubbornTables> {
        // With priorities any action may disable any other, and update hooks run in every step.
        // Either way no two actions are independent.
        if tables.has_priorities || tables.hooks.is_some() || tables.network.processes.len() < 2 {
            return None;
        }
        let dependencies = DependencySets::new(tables, summary, observed)?;
        Some(StubbornTables {
            dependencies,
            progress: progress::of_edges(tables.network),
            keeps_deadlocks,
        })
    }

    /// Whether an action brings some process forward along an acyclic part of its automaton, and
    /// takes none along an edge that closes a cycle. Such actions cannot be repeated for ever.
    fn advances(&self, edges: &[EdgeId]) -> bool {
        let each = || edges.iter().map(|edge| self.progress[edge.index()]);
        each().all(|step| step != EdgeCycleRole::Back)
            && each().any(|step| step == EdgeCycleRole::Forward)
    }
}

impl StateBeingReduced<'_> {
    /// The reasons why time cannot pass, as sets of processes. Time stays stopped for as long as
    /// the processes of one set do not move.
    fn reasons(&self, dependencies: &DependencySets) -> Vec<Vec<ProcessId>> {
        let tables = self.tables;
        let network = self.tables.network;
        let at = |test: &dyn Fn(ProcessLocationId) -> bool| {
            let locations = self.locations.iter().filter(|&&location| test(location));
            locations.map(|&location| tables.numbering.process(location)).collect::<Vec<_>>()
        };
        let mut reasons = Vec::new();
        if self.context.urgent {
            // In a committed state, the stubborn set must start from a committed process. The state
            // then stays committed while the processes outside the set move, which
            // [`CommittedOrFreeState::Committed`] relies on.
            let kind = if self.committed { LocationKind::Committed } else { LocationKind::Urgent };
            let frozen = at(&|location| tables.location(location).kind == kind);
            reasons.extend(frozen.into_iter().take(REASONS_TRIED).map(|process| vec![process]));
        }
        if self.committed {
            return reasons;
        }
        let urgent = self.actions.ids().filter(|_| self.context.urgent).filter(|&id| {
            let channel = self.actions.get(id).channel;
            channel.is_some_and(|it| network.channel(it).urgent)
                && self.actions.guard(id).is_empty()
        });
        let partners = urgent.map(|id| self.processes(id).collect());
        let expired = self.context.clocks.iter().filter(|active| {
            let short = Constraint {
                bound: Bound::below(active.invariant.value()),
                ..active.upper_bound()
            };
            active.limits_delay() && !active.invariant.is_strict() && !self.allows(short)
        });
        let owners = expired
            .map(|active| at(&|location| dependencies.bounded(location).contains(&active.clock)));
        reasons.extend(partners.chain(owners).take(REASONS_TRIED - reasons.len()));
        reasons
    }

    fn processes(&self, action: ActionId) -> impl Iterator<Item = ProcessId> {
        self.actions.edges(action).iter().map(|&edge| self.tables.edge(edge).process)
    }

    /// Returns `false` only if no valuation satisfies the constraint. If extrapolation has lost
    /// that information the answer is `true`, which is always safe.
    fn allows(&self, constraint: Constraint) -> bool {
        let by_values = || !self.context.keeps(constraint) || (self.admits)(&[constraint]);
        constraint.truth().unwrap_or_else(by_values)
    }

    /// Returns `true` only if all valuations satisfy a guard. In integer time an upper bound counts
    /// only if the invariant implies it: a deadlock may lie a fraction beyond the integer
    /// valuations, where the bound no longer holds.
    fn entails(&self, guard: &[Constraint]) -> bool {
        guard.iter().all(|&own| {
            let counts = own.side == BoundSide::Lower || self.time == TimeDomain::Dense;
            self.context.implies(own) || counts && !self.allows(own.negated())
        })
    }

    /// Whether an upper bound that an action needs may hold only thanks to the invariant of a
    /// process outside the set. That process may leave its location, and the clock may then exceed
    /// the bound by a fraction, which integer time does not see.
    fn relies_on_outside_invariant(
        &self,
        action: ActionId,
        dependencies: &DependencySets,
        chosen: &[bool],
    ) -> bool {
        let uppers = self.actions.guard(action).iter().filter(|it| it.side == BoundSide::Upper);
        let edges = self.actions.edges(action).iter().map(|&it| self.tables.network.edge(it));
        let targets = edges.map(|edge| self.tables.numbering.id(edge.process, edge.target));
        let on_arrival = targets.flat_map(|location| dependencies.bounded(location));
        uppers.map(|it| &it.clock).chain(on_arrival).any(|clock| {
            let mut others = self.locations.iter().zip(chosen).filter(|(_, chosen)| !**chosen);
            others.any(|(&location, _)| dependencies.bounded(location).contains(clock))
        })
    }

    fn mode(&self) -> CommittedOrFreeState {
        if self.committed { CommittedOrFreeState::Committed } else { CommittedOrFreeState::Free }
    }
}

impl StubbornSetChooser {
    #[inline]
    pub(super) fn keep_all(&mut self) {
        self.kept.clear();
    }

    #[inline]
    pub(super) fn is_kept(&self, action: ActionId) -> bool {
        self.kept.get(action.0 as usize).is_none_or(|&kept| kept)
    }

    /// Tries to choose a stubborn set. Returns whether the set leaves out an enabled action.
    pub(super) fn choose(
        &mut self,
        stubborn: &StubbornTables,
        source: &StateBeingReduced,
        enabling: &mut EnablingGuardFinder,
    ) -> SuccessorResult<bool> {
        self.kept.clear();
        if self.pause > 0 {
            self.pause -= 1;
            return Ok(false);
        }
        let reasons = source.reasons(&stubborn.dependencies);
        let actions = source.actions;
        if !reasons.is_empty() {
            self.admitted.clear();
            self.admitted.extend(actions.ids().filter(|&id| (source.admits)(actions.guard(id))));
            if self.admitted.len() > 1
                && self.admitted.iter().all(|&id| actions.get(id).fault.is_none())
            {
                self.choose_among(&reasons, stubborn, source, enabling)?;
            }
        }
        self.misses = if self.kept.is_empty() { self.misses.saturating_add(1) } else { 0 };
        self.pause = (self.misses / FAILURES_PER_PAUSE).min(LONGEST_PAUSE);
        Ok(!self.kept.is_empty())
    }

    /// Grows a stubborn set from each set of processes that stops time, once for each
    /// [`ErrorPreservation`], and keeps the one with the fewest actions.
    fn choose_among(
        &mut self,
        reasons: &[Vec<ProcessId>],
        stubborn: &StubbornTables,
        source: &StateBeingReduced,
        enabling: &mut EnablingGuardFinder,
    ) -> SuccessorResult<()> {
        self.compute_futures(&stubborn.dependencies, source);
        let mut fewest = self.admitted.len();
        for (reason, errors) in reasons
            .iter()
            .flat_map(|it| [(it, ErrorPreservation::PutOff), (it, ErrorPreservation::Excluded)])
        {
            if fewest <= 1 || !self.close(reason, errors, stubborn, source) {
                continue;
            }
            let is_in = |&id: &ActionId| source.processes(id).any(|it| self.chosen[it.index()]);
            let members: Vec<_> = self.admitted.iter().copied().filter(is_in).collect();
            if members.len() < fewest
                && has_key(&members, &self.chosen, errors, stubborn, source, enabling)?
            {
                fewest = members.len();
                self.kept.clear();
                self.kept.resize(source.actions.len(), false);
                for member in members.iter() {
                    self.kept[member.0 as usize] = true;
                }
            }
        }
        Ok(())
    }

    /// Fills `firing`, `possible` and `futures`: what each process may do before time passes.
    fn compute_futures(&mut self, dependencies: &DependencySets, source: &StateBeingReduced) {
        let tables = source.tables;
        let mode = source.mode();
        let width = dependencies.width();
        self.firing.clear();
        self.firing.extend(self.admitted.iter().flat_map(|&id| source.actions.edges(id)));
        self.firing.sort_unstable();
        let in_time = |&edge: &EdgeId| {
            let mut waits =
                tables.edge(edge).guard.fixed.iter().filter(|&&it| dependencies.needs_delay(it));
            dependencies.is_allowed(edge, mode) && waits.all(|&lower| source.allows(lower))
        };
        self.possible.clear();
        let current = tables.network.processes.iter().map(|process| process.current(source.state));
        self.possible.extend(current.flat_map(|location| &location.edges).copied().filter(in_time));
        self.forbidden.clear();
        self.forbidden.resize(width, 0);
        let anyone = &mut self.forbidden;
        for &edge in self.possible.iter() {
            anyone.add(dependencies.future(edge, mode));
        }
        self.futures.clear();
        for &location in source.locations.iter() {
            self.futures.extend(dependencies.while_here(location));
        }
        for &edge in
            self.possible.iter().filter(|&&edge| dependencies.may_find_partner(edge, anyone))
        {
            let own = &mut self.futures[tables.edge(edge).process.index() * width..][..width];
            own.add(dependencies.future(edge, mode));
        }
    }

    /// Makes `chosen` the least set that contains the seeds and every process that interferes with
    /// a member. Returns `false` if no such set satisfies the conditions.
    fn close(
        &mut self,
        seeds: &[ProcessId],
        errors: ErrorPreservation,
        stubborn: &StubbornTables,
        source: &StateBeingReduced,
    ) -> bool {
        let dependencies = &stubborn.dependencies;
        self.chosen.clear();
        self.chosen.resize(source.locations.len(), false);
        self.forbidden.fill(0);
        self.forbidden.mark(StepOrLocationFlag::Visible);
        if errors == ErrorPreservation::Excluded {
            self.forbidden.mark(StepOrLocationFlag::Faults);
        }
        // A process that enters a committed location would disable the key action, which must stay
        // enabled whatever the processes outside the stubborn set do.
        if stubborn.keeps_deadlocks && !source.committed {
            self.forbidden.mark(StepOrLocationFlag::Commits);
        }
        let mut pending = seeds.to_vec();
        while !pending.is_empty() {
            if !pending.drain(..).all(|process| self.include(process, dependencies, source)) {
                return false;
            }
            let futures = self.futures.chunks(dependencies.width()).zip(&self.chosen).enumerate();
            let clashing =
                futures.filter(|(_, (future, chosen))| !**chosen && future.meets(&self.forbidden));
            pending.extend(clashing.map(|(process, _)| ProcessId::new(process)));
        }
        !seeds.is_empty()
    }

    /// Adds a process to the set, and adds to `forbidden` what would interfere with it. Returns
    /// `false` if the process cannot be in a stubborn set.
    fn include(
        &mut self,
        process: ProcessId,
        dependencies: &DependencySets,
        source: &StateBeingReduced,
    ) -> bool {
        let tables = source.tables;
        self.chosen[process.index()] = true;
        dependencies.forbid_disturbing(
            source.locations[process.index()],
            source.mode(),
            &mut self.forbidden,
        );
        let first = self.possible.partition_point(|&edge| tables.edge(edge).process < process);
        for &edge in
            self.possible[first..].iter().take_while(|&&it| tables.edge(it).process == process)
        {
            if tables.edge(edge).guard.may_hold(source.state) {
                self.forbidden.add(dependencies.partners(edge));
            }
            if self.firing.binary_search(&edge).is_ok() {
                // Entering a committed location disables the actions of all other processes, so it
                // commutes with none of them.
                let target = tables.network.target(tables.network.edge(edge));
                if target.kind == LocationKind::Committed && !source.committed {
                    return false;
                }
                self.forbidden.add(dependencies.disturbing_update(edge));
            }
        }
        true
    }
}

/// How a stubborn set preserves the run-time errors of the actions outside it.
#[derive(Clone, Copy, PartialEq, Eq)]
enum ErrorPreservation {
    /// The errors are still reached later, because the set has a key action that makes progress.
    PutOff,
    /// Every process that may make an error is in the set.
    Excluded,
}

/// Whether a stubborn set has a key action, which stays enabled whatever the other processes do, or
/// needs none. Preserving deadlocks and postponed errors requires one.
fn has_key(
    members: &[ActionId],
    chosen: &[bool],
    errors: ErrorPreservation,
    stubborn: &StubbornTables,
    source: &StateBeingReduced,
    enabling: &mut EnablingGuardFinder,
) -> SuccessorResult<bool> {
    if errors == ErrorPreservation::Excluded && !stubborn.keeps_deadlocks {
        return Ok(true);
    }
    let needs_exact_upper_bounds = stubborn.keeps_deadlocks && source.time == TimeDomain::Integer;
    for &member in members {
        if (errors == ErrorPreservation::Excluded
            || stubborn.advances(source.actions.edges(member)))
            && source.entails(source.actions.guard(member))
            && !(needs_exact_upper_bounds
                && source.relies_on_outside_invariant(member, &stubborn.dependencies, chosen))
            && enabling(member)?.is_some_and(|guard| source.entails(&guard))
        {
            return Ok(true);
        }
    }
    Ok(false)
}
