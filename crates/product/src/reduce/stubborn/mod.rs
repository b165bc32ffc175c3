//! Stubborn sets for the steps of one instant, after Larsen, Mikučionis, Muñiz and Srba (ATVA 2020).
//!
//! Where no clock value at hand can delay, a set S of processes is chosen, and only actions with a
//! process of S are fired. Let w be any sequence of the other actions. S is closed so that:
//!
//! - **Z.** Time still stands after w. S holds the processes of one reason why it stands.
//! - **G.** w changes nothing that the query reads.
//! - **W.** If an action of S is enabled after w, it is enabled before, and the two commute.
//!
//! So a run to the goal has an action of S before its first delay, and that action can go first. What
//! is left of the run is shorter, so the reduced search reaches the same state with no cycle proviso.
//!
//! - **K.** For `deadlock`, S has a *key*: an action that every value at hand enables, and w cannot
//!   disable. Then w does not end in a deadlock.
//! - **E.** No run-time error is lost. Either w cannot make one, or the key moves forward in an
//!   acyclic part of the processes' graphs. Then w stays possible and is put off only finitely often.

mod footprints;
mod progress;

use footprints::{Bits, CommittedMode, DependencySets, StepProperty};
use progress::EdgeProgress;
use timedart_network::analysis::{CellSet, Summary};
use timedart_network::{EdgeId, LocationKind, ProcessId, Word};

use crate::clocks::{Bound, BoundSide, ClockContext, Constraint};
use crate::compile::Tables;
use crate::error::SuccessorResult;
use crate::numbering::ProcessLocationId;
use crate::transition::{ActionId, ActionList, GuardFilter};

/// The reasons for time to stand that are tried as the start of a set.
const REASONS_TRIED: usize = 4;

/// After each this many attempts in a row that gain nothing, one more state goes by between attempts.
const PATIENCE: u32 = 256;
const LONGEST_PAUSE: u32 = 64;

/// The clock values that a symbolic state stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TimeDomain {
    /// Real ones.
    Dense,
    /// Whole ones.
    Integer,
}

/// What is worked out once for a network and its queries.
#[derive(Debug, PartialEq)]
pub(crate) struct StubbornTables {
    footprints: DependencySets,
    /// By edge.
    progress: Vec<EdgeProgress>,
    keeps_deadlocks: bool,
}

/// A discrete state with its actions, and the clock values at hand.
pub(crate) struct SymbolicSource<'a> {
    pub(crate) tables: &'a Tables<'a>,
    pub(crate) state: &'a [Word],
    pub(crate) sites: &'a [ProcessLocationId],
    pub(crate) context: &'a ClockContext,
    pub(crate) committed: bool,
    pub(crate) actions: &'a ActionList,
    pub(crate) time: TimeDomain,
    pub(crate) admits: &'a GuardFilter<'a>,
}

/// Gives a conjunction under which an action can really be taken, if it finds one.
pub(crate) type FindEnablingGuard<'a> =
    dyn FnMut(ActionId) -> SuccessorResult<Option<Vec<Constraint>>> + 'a;

/// One thread's buffers, and the set that it chose last.
#[derive(Default)]
pub(super) struct StubbornSetChooser {
    /// By action. Empty where all are kept.
    kept: Vec<bool>,
    misses: u32,
    pause: u32,
    /// The actions whose guards some value at hand satisfies, and their edges in rising order.
    admitted: Vec<ActionId>,
    firing: Vec<EdgeId>,
    /// The edges that may be their process's first in this instant, in system order.
    possible: Vec<EdgeId>,
    /// By process, all that it may do in this instant.
    futures: Vec<Word>,
    chosen: Vec<bool>,
    forbidden: Vec<Word>,
}

impl StubbornTables {
    /// The tables for queries that read the `observed` cells, unless the model rules stubborn sets out.
    pub(crate) fn new(
        tables: &Tables,
        summary: &Summary,
        observed: &CellSet,
        keeps_deadlocks: bool,
    ) -> Option<StubbornTables> {
        // Under priorities, and with code that runs at every step, no two actions are independent.
        if tables.has_priorities || tables.hooks.is_some() || tables.network.processes.len() < 2 {
            return None;
        }
        let footprints = DependencySets::new(tables, summary, observed)?;
        Some(StubbornTables {
            footprints,
            progress: progress::of_edges(tables.network),
            keeps_deadlocks,
        })
    }

    fn advances(&self, edges: &[EdgeId]) -> bool {
        let each = || edges.iter().map(|edge| self.progress[edge.index()]);
        each().all(|step| step != EdgeProgress::Back)
            && each().any(|step| step == EdgeProgress::Forward)
    }
}

impl SymbolicSource<'_> {
    /// Sets of processes, each of which keeps time from passing for as long as it is left alone.
    fn reasons(&self, footprints: &DependencySets) -> Vec<Vec<ProcessId>> {
        let (tables, network) = (self.tables, self.tables.network);
        let at = |test: &dyn Fn(ProcessLocationId) -> bool| {
            let sites = self.sites.iter().filter(|&&site| test(site));
            sites.map(|&site| tables.numbering.process(site)).collect::<Vec<_>>()
        };
        let mut reasons = Vec::new();
        if self.context.urgent {
            // Only a committed process keeps a state committed, which the argument needs.
            let kind = if self.committed { LocationKind::Committed } else { LocationKind::Urgent };
            let frozen = at(&|site| tables.location(site).kind == kind);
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
        let owners =
            expired.map(|active| at(&|site| footprints.bounded(site).contains(&active.clock)));
        reasons.extend(partners.chain(owners).take(REASONS_TRIED - reasons.len()));
        reasons
    }

    fn processes(&self, action: ActionId) -> impl Iterator<Item = ProcessId> {
        self.actions.edges(action).iter().map(|&edge| self.tables.edge(edge).process)
    }

    /// Whether some value at hand may satisfy a constraint. A doubt is a yes.
    fn allows(&self, constraint: Constraint) -> bool {
        let by_values = || !self.context.keeps(constraint) || (self.admits)(&[constraint]);
        constraint.truth().unwrap_or_else(by_values)
    }

    /// Whether all values at hand satisfy a guard. In integer time a deadlock is looked for at the
    /// whole values below it, where an upper bound may hold although it fails at the deadlock.
    fn entails(&self, guard: &[Constraint]) -> bool {
        guard.iter().all(|&own| {
            let counts = own.side == BoundSide::Lower || self.time == TimeDomain::Dense;
            self.context.implies(own) || counts && !self.allows(own.negated())
        })
    }

    /// Whether an upper bound that an action needs may hold only by the invariant of a process that
    /// is not chosen. That one may move on, and the clock then pass the bound by a fraction.
    fn leans_on_others(
        &self,
        action: ActionId,
        footprints: &DependencySets,
        chosen: &[bool],
    ) -> bool {
        let uppers = self.actions.guard(action).iter().filter(|it| it.side == BoundSide::Upper);
        let edges = self.actions.edges(action).iter().map(|&it| self.tables.network.edge(it));
        let targets = edges.map(|edge| self.tables.numbering.id(edge.process, edge.target));
        let on_arrival = targets.flat_map(|site| footprints.bounded(site));
        uppers.map(|it| &it.clock).chain(on_arrival).any(|clock| {
            let mut others = self.sites.iter().zip(chosen).filter(|(_, chosen)| !**chosen);
            others.any(|(&site, _)| footprints.bounded(site).contains(clock))
        })
    }

    fn mode(&self) -> CommittedMode {
        if self.committed { CommittedMode::Committed } else { CommittedMode::Free }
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

    /// Returns whether it has left an admitted action out.
    pub(super) fn choose(
        &mut self,
        stubborn: &StubbornTables,
        instant: &SymbolicSource,
        enabling: &mut FindEnablingGuard,
    ) -> SuccessorResult<bool> {
        self.kept.clear();
        if self.pause > 0 {
            self.pause -= 1;
            return Ok(false);
        }
        let (reasons, actions) = (instant.reasons(&stubborn.footprints), instant.actions);
        if !reasons.is_empty() {
            self.admitted.clear();
            self.admitted.extend(actions.ids().filter(|&id| (instant.admits)(actions.guard(id))));
            if self.admitted.len() > 1
                && self.admitted.iter().all(|&id| actions.get(id).fault.is_none())
            {
                self.choose_among(&reasons, stubborn, instant, enabling)?;
            }
        }
        self.misses = if self.kept.is_empty() { self.misses.saturating_add(1) } else { 0 };
        self.pause = (self.misses / PATIENCE).min(LONGEST_PAUSE);
        Ok(!self.kept.is_empty())
    }

    fn choose_among(
        &mut self,
        reasons: &[Vec<ProcessId>],
        stubborn: &StubbornTables,
        instant: &SymbolicSource,
        enabling: &mut FindEnablingGuard,
    ) -> SuccessorResult<()> {
        self.foresee(&stubborn.footprints, instant);
        let mut fewest = self.admitted.len();
        for (reason, errors) in reasons
            .iter()
            .flat_map(|it| [(it, ErrorPreservation::PutOff), (it, ErrorPreservation::Excluded)])
        {
            if fewest <= 1 || !self.close(reason, errors, stubborn, instant) {
                continue;
            }
            let is_in = |&id: &ActionId| instant.processes(id).any(|it| self.chosen[it.index()]);
            let members: Vec<_> = self.admitted.iter().copied().filter(is_in).collect();
            if members.len() < fewest
                && has_key(&members, &self.chosen, errors, stubborn, instant, enabling)?
            {
                fewest = members.len();
                self.kept.clear();
                self.kept.resize(instant.actions.list.len(), false);
                members.iter().for_each(|member| self.kept[member.0 as usize] = true);
            }
        }
        Ok(())
    }

    /// Works out all that each process may do before time passes.
    fn foresee(&mut self, footprints: &DependencySets, instant: &SymbolicSource) {
        let (tables, mode, width) = (instant.tables, instant.mode(), footprints.width());
        self.firing.clear();
        self.firing.extend(self.admitted.iter().flat_map(|&id| instant.actions.edges(id)));
        self.firing.sort_unstable();
        let in_time = |&edge: &EdgeId| {
            let mut waits =
                tables.edge(edge).guard.fixed.iter().filter(|&&it| footprints.needs_delay(it));
            footprints.is_allowed(edge, mode) && waits.all(|&lower| instant.allows(lower))
        };
        self.possible.clear();
        let current = tables.network.processes.iter().map(|process| process.current(instant.state));
        self.possible.extend(current.flat_map(|location| &location.edges).copied().filter(in_time));
        self.forbidden.clear();
        self.forbidden.resize(width, 0);
        let anyone = &mut self.forbidden;
        self.possible.iter().for_each(|&edge| anyone.add(footprints.future(edge, mode)));
        self.futures.clear();
        instant.sites.iter().for_each(|&site| self.futures.extend(footprints.standing(site)));
        for &edge in self.possible.iter().filter(|&&edge| footprints.may_find_partner(edge, anyone))
        {
            let own = &mut self.futures[tables.edge(edge).process.index() * width..][..width];
            own.add(footprints.future(edge, mode));
        }
    }

    /// Makes `chosen` the least closed set around some processes. Returns `false` if there is none.
    fn close(
        &mut self,
        seeds: &[ProcessId],
        errors: ErrorPreservation,
        stubborn: &StubbornTables,
        instant: &SymbolicSource,
    ) -> bool {
        let footprints = &stubborn.footprints;
        self.chosen.clear();
        self.chosen.resize(instant.sites.len(), false);
        self.forbidden.fill(0);
        self.forbidden.mark(StepProperty::Visible);
        if errors == ErrorPreservation::Excluded {
            self.forbidden.mark(StepProperty::Faults);
        }
        // A process that becomes committed would disable the key.
        if stubborn.keeps_deadlocks && !instant.committed {
            self.forbidden.mark(StepProperty::Commits);
        }
        let mut pending = seeds.to_vec();
        while !pending.is_empty() {
            if !pending.drain(..).all(|process| self.include(process, footprints, instant)) {
                return false;
            }
            let futures = self.futures.chunks(footprints.width()).zip(&self.chosen).enumerate();
            let clashing =
                futures.filter(|(_, (future, chosen))| !**chosen && future.meets(&self.forbidden));
            pending.extend(clashing.map(|(process, _)| ProcessId::new(process)));
        }
        !seeds.is_empty()
    }

    /// Adds a process, and forbids the others what would interfere with it.
    fn include(
        &mut self,
        process: ProcessId,
        footprints: &DependencySets,
        instant: &SymbolicSource,
    ) -> bool {
        let tables = instant.tables;
        self.chosen[process.index()] = true;
        footprints.forbid_disturbing(
            instant.sites[process.index()],
            instant.mode(),
            &mut self.forbidden,
        );
        let first = self.possible.partition_point(|&edge| tables.edge(edge).process < process);
        for &edge in
            self.possible[first..].iter().take_while(|&&it| tables.edge(it).process == process)
        {
            if tables.edge(edge).guard.may_hold(instant.state) {
                self.forbidden.add(footprints.partners(edge));
            }
            if self.firing.binary_search(&edge).is_ok() {
                // To become committed is to disable everyone else.
                let target = tables.network.target(tables.network.edge(edge));
                if target.kind == LocationKind::Committed && !instant.committed {
                    return false;
                }
                self.forbidden.add(footprints.disturbing_update(edge));
            }
        }
        true
    }
}

/// How a set keeps the run-time errors of the actions outside it.
#[derive(Clone, Copy, PartialEq, Eq)]
enum ErrorPreservation {
    /// They come later, since the set's key makes progress.
    PutOff,
    /// There can be none.
    Excluded,
}

fn has_key(
    members: &[ActionId],
    chosen: &[bool],
    errors: ErrorPreservation,
    stubborn: &StubbornTables,
    instant: &SymbolicSource,
    enabling: &mut FindEnablingGuard,
) -> SuccessorResult<bool> {
    if errors == ErrorPreservation::Excluded && !stubborn.keeps_deadlocks {
        return Ok(true);
    }
    let minds_fractions = stubborn.keeps_deadlocks && instant.time == TimeDomain::Integer;
    for &member in members {
        if (errors == ErrorPreservation::Excluded
            || stubborn.advances(instant.actions.edges(member)))
            && instant.entails(instant.actions.guard(member))
            && !(minds_fractions && instant.leans_on_others(member, &stubborn.footprints, chosen))
            && enabling(member)?.is_some_and(|guard| instant.entails(&guard))
        {
            return Ok(true);
        }
    }
    Ok(false)
}
