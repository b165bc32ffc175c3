//! Labels for the targets of queries.
//!
//! TChecker searches for labelled locations. A target that only lists locations is labelled there.
//! Any other becomes the guard of an edge into a *sink*, a labelled location in which the whole
//! system has stopped. One process, the *host*, has such edges from all its locations.

use timedart_network::{Condition, Expr, LocationKind, Network, ProcessId};

use super::guard::Guard;
use super::labels::LabelTranslator;
use super::system::{Edge, Event, Location, SyncParticipant, System};
use crate::conversion::{NO_TARGET, NumberedQuery};

/// Adds the labels of queries to a system.
pub(super) struct QueryLabelWriter<'t> {
    labels: &'t LabelTranslator<'t>,
    /// The process with the fewest locations, since that takes the fewest edges.
    host: usize,
    /// The processes that join each edge into a sink. These are added with the first sink.
    committed: Option<Vec<SyncParticipant>>,
}

impl<'t> QueryLabelWriter<'t> {
    pub(super) fn new(labels: &'t LabelTranslator) -> Self {
        let processes = &labels.network.processes;
        let host = (0..processes.len()).min_by_key(|&at| processes[at].locations.len());
        QueryLabelWriter { labels, host: host.unwrap_or_default(), committed: None }
    }

    /// Labels a query's target, or says why it cannot.
    pub(super) fn add(
        &mut self,
        system: &mut System,
        query: &NumberedQuery,
    ) -> Result<(), &'static str> {
        let network = self.labels.network;
        let target = query.target().ok_or(NO_TARGET)?;
        if let Some(locations) = listed_locations(&target.split()).filter(|all| !all.is_empty()) {
            for (process, location) in locations {
                let labels = &mut system.processes[process.index()].locations[location].labels;
                if labels.last() != Some(&query.label()) {
                    labels.push(query.label());
                }
            }
            return Ok(());
        }
        let host = &network.processes[self.host];
        let span = host.locations[0].span;
        let cases = self.labels.target(&target, span).map_err(|refusal| refusal.reason)?;
        if cases.guards().iter().any(Guard::may_abort) {
            return Err(
                "it may be a run-time error, which would stop TChecker's search for any label",
            );
        }
        let size: u64 = cases.guards().iter().map(Guard::size).sum();
        let spent = self.labels.translation.spend(size * host.locations.len() as u64, span);
        spent.map_err(|refusal| refusal.reason)?;

        let name = format!("target__{}", query.number);
        let event = Event::from(name.as_str());
        let process = &mut system.processes[self.host];
        let labels = vec![query.label()];
        let sink = process
            .add_location(Location { labels, ..Location::new(name, LocationKind::Committed) });
        for source in locations_where(network, self.host, |kind| kind != LocationKind::Branchpoint)
        {
            let edges =
                cases.guards().iter().map(|guard| Edge::new(source, sink, &event, guard.clone()));
            process.edges.extend(edges);
        }
        if !cases.guards().is_empty() {
            let host = self.host;
            let others =
                self.committed.get_or_insert_with(|| stop_committed(network, host, system));
            let participants =
                [SyncParticipant::strong(host, &event)].into_iter().chain(others.clone());
            system.synchronisations.push(participants.collect());
        }
        Ok(())
    }
}

/// Lets every committed process but the host join an edge into a sink, by an edge to a dead end.
///
/// So the host can enter a sink while others are committed. Afterwards it is the only committed
/// process, and has no edges, so nothing moves any more.
fn stop_committed(network: &Network, host: usize, system: &mut System) -> Vec<SyncParticipant> {
    let event = Event::from("target__stop");
    let mut participants = Vec::new();
    for index in (0..network.processes.len()).filter(|&index| index != host) {
        let committed = locations_where(network, index, |kind| kind == LocationKind::Committed);
        if !committed.is_empty() {
            let process = &mut system.processes[index];
            let end = process.add_location(Location::new("target__stop", LocationKind::Normal));
            let edges =
                committed.into_iter().map(|at| Edge::new(at, end, &event, Guard::default()));
            process.edges.extend(edges);
            participants.push(SyncParticipant::weak(index, &event));
        }
    }
    participants
}

fn locations_where(
    network: &Network,
    process: usize,
    test: fn(LocationKind) -> bool,
) -> Vec<usize> {
    let locations = &network.processes[process].locations;
    (0..locations.len()).filter(|&at| test(locations[at].kind)).collect()
}

/// The locations of a condition that is only a disjunction of location tests.
fn listed_locations(condition: &Condition) -> Option<Vec<(ProcessId, usize)>> {
    match condition {
        Condition::Test(Expr::At(process, _, location), _) => {
            Some(vec![(*process, *location as usize)])
        }
        Condition::Any(members) => {
            Some(members.iter().map(listed_locations).collect::<Option<Vec<_>>>()?.concat())
        }
        _ => None,
    }
}
