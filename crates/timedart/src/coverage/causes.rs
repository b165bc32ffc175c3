//! Finds the label that keeps an edge from firing. Every cause is a statement that something never
//! happens, so it may be drawn from an over-approximation of the runs.

use std::collections::HashMap;

use timedart_checker::Coverage;
use timedart_network::explain::Conjunct;
use timedart_network::{Cell, ChannelId, Direction, EdgeId, Network, ProcessId, Sync};
use timedart_parser::{Sources, Span, document};

use super::parts::{Cause, GuardPart, Partners};

/// Finds why edges never fire. It reads `possible`, the coverage that includes all runs of the
/// network.
pub(super) struct CauseFinder<'a> {
    sources: &'a Sources,
    network: &'a Network,
    /// The conjuncts of each edge's guard.
    guards: &'a [Vec<Conjunct>],
    possible: &'a Coverage,
    /// The processes with an edge for each end of a channel.
    written_ends: ChannelEnds,
    /// For each end of a channel, the processes with an edge for it whose guard may be true at some
    /// time.
    enabled_ends: ChannelEnds,
}

/// By channel and by whether the end is the sending one, the first two processes that have that end.
/// Two suffice to tell whether there is one besides a given process.
#[derive(Default)]
struct ChannelEnds(HashMap<(ChannelId, bool), Vec<ProcessId>>);

impl<'a> CauseFinder<'a> {
    pub(super) fn new(
        sources: &'a Sources,
        network: &'a Network,
        guards: &'a [Vec<Conjunct>],
        possible: &'a Coverage,
    ) -> Self {
        let (mut written_ends, mut enabled_ends) = (ChannelEnds::default(), ChannelEnds::default());
        for (edge, truth) in network.edges.iter().zip(&possible.guards) {
            let Some(sync) = &edge.sync else { continue };
            let may_be_enabled = possible.locations[edge.process.index()][edge.source as usize]
                && truth.together == truth.alone.len();
            for channel in channels(network, sync) {
                written_ends.add(channel, sync.direction, edge.process);
                if may_be_enabled {
                    enabled_ends.add(channel, sync.direction, edge.process);
                }
            }
        }
        CauseFinder { sources, network, guards, possible, written_ends, enabled_ends }
    }

    /// Why an edge of a template never fires, although its source is reached. `unrolled` are the
    /// edges of the network that were made from it, one for each `select` value and path of
    /// branches.
    pub(super) fn cause(
        &self,
        written: &document::Edge,
        source: &str,
        unrolled: &[EdgeId],
    ) -> Option<Cause> {
        let part = |span| GuardPart {
            text: Vec::from_iter(self.sources.text(span).split_whitespace()).join(" "),
            line: self.sources.locate(span).line,
            location: source.to_owned(),
            span,
        };
        let guard = written.guard.as_ref().map(|label| label.value.span);
        // The compiler drops an edge whose guard is false whatever the state.
        if unrolled.is_empty() {
            let select = written.select.as_ref().map(|label| label.span);
            return guard.or(select).map(|span| Cause::RuledOut(part(span)));
        }
        // An edge that is merged with branches has their guards too, and those are not its own.
        let is_own = |span: &Span| guard.is_some_and(|guard| guard.contains(*span));
        let is_false_in_all =
            |span: &Span| unrolled.iter().all(|&id| self.false_conjuncts(id).any(|it| it == *span));
        let culprit = self.false_conjuncts(unrolled[0]).filter(is_own).find(is_false_in_all);
        if let Some(span) = culprit {
            // The compiler drops the `select` values for which another conjunct is always false. If
            // this conjunct reads such a value, it was not tested for all of them, and is known to
            // be false only together with the rest of the guard.
            let is_tested_in_full = Some(span) == guard || !self.reads_selection(written, span);
            return Some(match is_tested_in_full {
                true => Cause::FalseConjunct(part(span)),
                false => Cause::ConflictingConjunct(part(span)),
            });
        }
        let stops = unrolled.iter().map(|&id| self.furthest_conjunct(id).filter(is_own));
        if let Some(stops) = stops.collect::<Option<Vec<_>>>()
            && unrolled.iter().all(|&id| self.network.edge(id).branches.is_empty())
        {
            return stops.into_iter().max().map(|span| Cause::ConflictingConjunct(part(span)));
        }

        let label = part(written.synchronisation.as_ref()?.span);
        let lacks = |ends| unrolled.iter().all(|&id| self.lacks_partner(id, ends));
        if lacks(&self.written_ends) {
            return Some(Cause::NoPartner(label, Partners::Missing));
        }
        lacks(&self.enabled_ends).then_some(Cause::NoPartner(label, Partners::Disabled))
    }

    /// The conjuncts of an edge's guard that are never true in its source.
    fn false_conjuncts(&self, edge: EdgeId) -> impl Iterator<Item = Span> {
        let truths =
            self.guards[edge.index()].iter().zip(&self.possible.guards[edge.index()].alone);
        truths.filter(|&(_, &may_be_true)| !may_be_true).map(|(conjunct, _)| conjunct.span)
    }

    /// The first conjunct that is never true together with those before it.
    fn furthest_conjunct(&self, edge: EdgeId) -> Option<Span> {
        let together = self.possible.guards[edge.index()].together;
        self.guards[edge.index()].get(together).map(|conjunct| conjunct.span)
    }

    /// Returns false only if a conjunct does not mention a name of the edge's `select` label.
    fn reads_selection(&self, written: &document::Edge, conjunct: Span) -> bool {
        let words =
            || self.sources.text(conjunct).split(|c: char| !c.is_alphanumeric() && c != '_');
        let mut selects = written.select.iter().flat_map(|label| &label.value);
        selects.any(|select| words().any(|word| word == select.name.text))
    }

    /// Whether an edge needs a partner, and no other process is among `ends` for any of its channels.
    fn lacks_partner(&self, id: EdgeId, ends: &ChannelEnds) -> bool {
        let edge = self.network.edge(id);
        let Some(sync) = &edge.sync else { return false };
        let sends = sync.direction == Direction::Send;
        channels(self.network, sync).all(|channel| {
            let mut partners = ends.0.get(&(channel, !sends)).into_iter().flatten();
            !(sends && self.network.channel(channel).broadcast)
                && partners.all(|&partner| partner == edge.process)
        })
    }
}

impl ChannelEnds {
    fn add(&mut self, channel: ChannelId, direction: Direction, process: ProcessId) {
        let processes = self.0.entry((channel, direction == Direction::Send)).or_default();
        if processes.len() < 2 && !processes.contains(&process) {
            processes.push(process);
        }
    }
}

/// The channels that a synchronisation can stand for, whatever its indices are.
fn channels(network: &Network, sync: &Sync) -> impl Iterator<Item = ChannelId> {
    let cells = sync.channel.addresses().into_iter().map(|address| network.memory.cell(address));
    cells.filter_map(|cell| if let Cell::Channel(channel) = cell { Some(channel) } else { None })
}
