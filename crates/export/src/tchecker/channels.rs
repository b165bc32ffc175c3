//! Channels as TChecker's events and synchronisations.
//!
//! Each channel has one event for sending and one for receiving. TChecker evaluates all guards of a
//! synchronisation first, and then runs the updates in the order in which its `sync` line lists the
//! processes. That is UPPAAL's order if the sender comes first and the receivers follow by position.

use std::collections::BTreeMap;

use timedart_network::{BinaryOp, ChannelId, Direction, LocationKind, ProcessId};

use super::guard::{Conjunct, Guard, GuardDisjunction};
use super::inline::Translation;
use super::labels::PlainEdge;
use super::limits::{Inexpressible, TranslationResult, refuse};
use super::system::{Edge, Event, INTERNAL, SyncParticipant, System};
use super::term::Term;
use crate::identifiers::Identifiers;

/// What one line of the file counts for against the limit on its size.
const LINE_COST: u64 = 20;

/// The edges at one end of a channel, by process.
pub(super) type ChannelEnd<'e> = BTreeMap<ProcessId, Vec<&'e PlainEdge>>;

/// The edges that use a channel.
#[derive(Default)]
pub(super) struct ChannelUsers<'e> {
    pub(super) senders: ChannelEnd<'e>,
    pub(super) receivers: ChannelEnd<'e>,
}

/// Sorts edges by channel, and drops those that can never find a partner. TChecker would take
/// such an edge alone, since its event is in no synchronisation.
pub(super) fn users<'e>(
    translation: &Translation,
    edges: &'e [PlainEdge],
) -> BTreeMap<ChannelId, ChannelUsers<'e>> {
    let mut channels = BTreeMap::<_, ChannelUsers>::new();
    for edge in edges {
        let Some((channel, direction)) = edge.sync else { continue };
        let users = channels.entry(channel).or_default();
        let end =
            if direction == Direction::Send { &mut users.senders } else { &mut users.receivers };
        end.entry(edge.process).or_default().push(edge);
    }
    for (&channel, ChannelUsers { senders, receivers }) in &mut channels {
        receivers.retain(|receiver, _| senders.keys().any(|sender| sender != receiver));
        if !translation.network.channel(channel).broadcast {
            senders.retain(|sender, _| receivers.keys().any(|receiver| receiver != sender));
        }
    }
    channels.retain(|_, users| !users.senders.is_empty());
    channels
}

/// Whether a process is at a location.
pub(super) fn is_at(translation: &Translation, process: ProcessId, location: usize) -> Term {
    let field = translation.network.process(process).location;
    translation.variables.value(field).compare(BinaryOp::Equal, location as i32)
}

/// Whether an edge leaves the current location and its guard holds, unless that guard has a clock.
pub(super) fn is_enabled(translation: &Translation, edge: &PlainEdge) -> Option<Term> {
    Some(Term::all([is_at(translation, edge.process, edge.source), edge.guard.clock_free()?]))
}

/// Adds edges and their synchronisations to a system.
pub(super) struct SynchronisationWriter<'w> {
    pub(super) translation: &'w Translation<'w>,
    pub(super) system: &'w mut System,
}

impl SynchronisationWriter<'_> {
    pub(super) fn add_internal(&mut self, edges: &[PlainEdge]) -> TranslationResult<()> {
        let event = Event::from(INTERNAL);
        let internal: Vec<_> = edges.iter().filter(|edge| edge.sync.is_none()).collect();
        for edges in internal.chunk_by(|a, b| a.process == b.process) {
            edges.iter().try_for_each(|edge| self.add_edge(edge, &event, edge.guard.clone()))?;
            self.synchronise(
                edges[0],
                vec![SyncParticipant::strong(edges[0].process.index(), &event)],
            )?;
        }
        Ok(())
    }

    pub(super) fn add_channel(
        &mut self,
        channel: ChannelId,
        users: &ChannelUsers,
        events: &mut Identifiers,
    ) -> TranslationResult<()> {
        let channel = self.translation.network.channel(channel);
        let [send, receive] = ["send", "receive"]
            .map(|end| Event::from(events.fresh(&format!("{} {end}", channel.name))));
        for edge in users.receivers.values().flatten() {
            self.add_edge(edge, &receive, edge.guard.clone())?;
        }
        if channel.broadcast {
            return self.add_broadcast(users, &send, &receive);
        }
        for (sender, edges) in &users.senders {
            edges.iter().try_for_each(|edge| self.add_edge(edge, &send, edge.guard.clone()))?;
            for receiver in users.receivers.keys().filter(|&receiver| receiver != sender) {
                let pair = vec![
                    SyncParticipant::strong(sender.index(), &send),
                    SyncParticipant::strong(receiver.index(), &receive),
                ];
                self.synchronise(edges[0], pair)?;
            }
        }
        Ok(())
    }

    /// A receiver with no guards joins by weak synchronisation, which is exactly UPPAAL's rule.
    /// TChecker allows no guard there, so any other receiver always joins, and has *idle loops* for
    /// the states in which it does not receive.
    fn add_broadcast(
        &mut self,
        users: &ChannelUsers,
        send: &Event,
        receive: &Event,
    ) -> TranslationResult<()> {
        let mut listeners = Vec::new();
        let mut idles_while_committed = Vec::new();
        for (&process, edges) in &users.receivers {
            if edges.iter().all(|edge| edge.guard.is_true()) {
                listeners.push(SyncParticipant::weak(process.index(), receive));
            } else {
                listeners.push(SyncParticipant::strong(process.index(), receive));
                let committed = self.add_idle_loops(process, edges, receive)?;
                idles_while_committed.extend(committed.into_iter().map(|at| (process, at)));
            }
        }
        for (&sender, edges) in &users.senders {
            for edge in edges {
                let permitted =
                    self.committed_rule(edge, &idles_while_committed, &users.receivers)?;
                self.add_edge(edge, send, edge.guard.clone().and(Conjunct::Test(permitted)))?;
            }
            let others = listeners.iter().filter(|it| it.process != sender.index()).cloned();
            let sending = SyncParticipant::strong(sender.index(), send);
            self.synchronise(edges[0], std::iter::once(sending).chain(others).collect())?;
        }
        Ok(())
    }

    /// Gives the committed locations that have got a loop.
    fn add_idle_loops(
        &mut self,
        process: ProcessId,
        edges: &[&PlainEdge],
        receive: &Event,
    ) -> TranslationResult<Vec<usize>> {
        let mut committed = Vec::new();
        for (at, location) in self.translation.network.process(process).locations.iter().enumerate()
        {
            let leaving = edges.iter().filter(|edge| edge.source == at);
            let receives: GuardDisjunction =
                leaving.clone().map(|edge| edge.guard.clone()).collect();
            let span = leaving.map(|edge| edge.span).next().unwrap_or(edges[0].span);
            let Some(idles) = receives.negated() else {
                return refuse(span, "the states that cannot receive this make too many cases");
            };
            if location.kind == LocationKind::Branchpoint || idles.guards().is_empty() {
                continue;
            }
            self.translation.spend(LINE_COST * idles.guards().len() as u64, span)?;
            let loops =
                idles.guards().iter().map(|guard| Edge::new(at, at, receive, guard.clone()));
            self.system.processes[process.index()].edges.extend(loops);
            if location.kind == LocationKind::Committed {
                committed.push(at);
            }
        }
        Ok(committed)
    }

    /// An idle loop in a committed location counts for TChecker as a move of a committed process.
    /// Where one may be taken, the sender's guard demands a committed process that really moves.
    fn committed_rule(
        &self,
        sending: &PlainEdge,
        idles_while_committed: &[(ProcessId, usize)],
        receivers: &ChannelEnd,
    ) -> TranslationResult<Term> {
        let translation = self.translation;
        let is_committed = |edge: &PlainEdge| {
            let location = &translation.network.process(edge.process).locations[edge.source];
            location.kind == LocationKind::Committed
        };
        let mut idle = idles_while_committed.to_vec();
        idle.retain(|(process, _)| *process != sending.process);
        if is_committed(sending) || idle.is_empty() {
            return Ok(true.into());
        }
        let may_idle = Term::any(idle.iter().map(|&(process, at)| is_at(translation, process, at)));
        let mut alternatives = vec![may_idle.negated()];
        for edge in receivers.values().flatten() {
            if edge.process != sending.process && is_committed(edge) {
                alternatives.push(is_enabled(translation, edge).ok_or(Inexpressible {
                    span: edge.span,
                    reason: "TChecker cannot receive a broadcast in a committed location under a clock guard",
                })?);
            }
        }
        Ok(Term::any(alternatives))
    }

    fn add_edge(&mut self, edge: &PlainEdge, event: &Event, guard: Guard) -> TranslationResult<()> {
        self.translation.spend(LINE_COST + guard.size() + edge.update.size(), edge.span)?;
        let added = Edge {
            update: edge.update.clone(),
            ..Edge::new(edge.source, edge.target, event, guard)
        };
        self.system.processes[edge.process.index()].edges.push(added);
        Ok(())
    }

    fn synchronise(
        &mut self,
        first: &PlainEdge,
        participants: Vec<SyncParticipant>,
    ) -> TranslationResult<()> {
        self.translation.spend(LINE_COST * participants.len() as u64, first.span)?;
        self.system.synchronisations.push(participants);
        Ok(())
    }
}
