//! An extra process that takes part in every step, for urgent channels and `after_update`.
//!
//! It has an urgent location whose invariant says that an urgent channel can be used, and an
//! ordinary one whose invariant says the opposite. Each step may take it to either, and TChecker
//! tests invariants after the updates, so exactly one fits. The monitor therefore adds no states.

use std::collections::BTreeMap;
use std::rc::Rc;

use timedart_network::{ChannelId, LocationKind, ProcessId};

use super::channels::{ChannelEnd, ChannelUsers, is_enabled};
use super::guard::Guard;
use super::inline::Translation;
use super::limits::{TranslationResult, refuse};
use super::system::{Edge, Event, Location, Process, SyncParticipant, System};
use super::term::Term;
use super::update::Update;

/// Whether some synchronisation on an urgent channel is enabled.
pub(super) fn urgency(
    translation: &Translation,
    channels: &BTreeMap<ChannelId, ChannelUsers>,
) -> TranslationResult<Term> {
    let mut alternatives = Vec::new();
    for (&channel, ChannelUsers { senders, receivers }) in channels {
        let channel = translation.network.channel(channel);
        if !channel.urgent {
            continue;
        }
        let can_send = readiness(translation, senders)?;
        if channel.broadcast {
            alternatives.extend(can_send.into_values());
            continue;
        }
        let can_receive = readiness(translation, receivers)?;
        for (sender, sends) in can_send {
            let others = can_receive.iter().filter(|(receiver, _)| **receiver != sender);
            let both = Term::all([sends, Term::any(others.map(|(_, receives)| receives.clone()))]);
            translation.spend(2 * both.size(), senders[&sender][0].span)?;
            alternatives.push(both);
        }
    }
    Ok(Term::any(alternatives))
}

/// For each process at one end of a channel, whether it can use that end now.
fn readiness(
    translation: &Translation,
    end: &ChannelEnd,
) -> TranslationResult<BTreeMap<ProcessId, Term>> {
    let mut ready = BTreeMap::new();
    for (&process, edges) in end {
        let mut alternatives = Vec::new();
        for edge in edges {
            match is_enabled(translation, edge) {
                Some(enabled) => alternatives.push(enabled),
                None => {
                    return refuse(
                        edge.span,
                        "TChecker cannot make an edge with a clock guard urgent",
                    );
                }
            }
        }
        ready.insert(process, Term::any(alternatives));
    }
    Ok(ready)
}

/// Adds the monitor as the last participant of each synchronisation, unless it has nothing to do.
pub(super) fn add(system: &mut System, is_urgent: &Term, after_update: Update) {
    if is_urgent.is(0) && after_update.commands.is_empty() {
        return;
    }
    let location = |name, kind, invariant: Term| Location {
        is_initial: true,
        invariant: invariant.into(),
        ..Location::new(name, kind)
    };
    let mut locations = vec![
        location("time_passes", LocationKind::Normal, is_urgent.negated()),
        location("time_stops", LocationKind::Urgent, is_urgent.clone()),
    ];
    locations.retain(|location| !location.invariant.is_false());
    let (event, update) = (Event::from("monitor__step"), Rc::new(after_update));
    let mut edges = Vec::new();
    for source in 0..locations.len() {
        for target in 0..locations.len() {
            let edge = Edge::new(source, target, &event, Guard::default());
            edges.push(Edge { update: update.clone(), ..edge });
        }
    }
    let monitor = SyncParticipant::strong(system.processes.len(), &event);
    for participants in &mut system.synchronisations {
        participants.push(monitor.clone());
    }
    // With nothing to join, the monitor's edges would be taken alone.
    if !system.synchronisations.is_empty() {
        system.processes.push(Process { name: "Urgency__monitor".to_owned(), locations, edges });
    }
}
