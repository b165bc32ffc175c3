//! The network's locations and edges with their labels translated, before channels are resolved.

use std::rc::Rc;
use std::sync::atomic::AtomicBool;

use timedart_network::analysis::{CellSet, LabelEffects, Summary};
use timedart_network::{
    ChannelId, Condition, Direction, Edge, EdgeId, Location, Network, ProcessId,
};
use timedart_parser::Span;

use super::guard::{Conjunct, Guard, GuardDisjunction};
use super::inline::{Checks, Inliner, Translation};
use super::limits::{Caveat, TranslationResult, refuse};
use super::term::Term;
use super::update::Update;

/// An edge of the network, for one case of its guard and one value of its channel's indices.
#[derive(Clone)]
pub(super) struct PlainEdge {
    pub(super) process: ProcessId,
    pub(super) source: usize,
    pub(super) target: usize,
    pub(super) sync: Option<(ChannelId, Direction)>,
    pub(super) guard: Guard,
    pub(super) update: Rc<Update>,
    /// Where the edge's synchronisation label is written, or else the edge itself.
    pub(super) span: Span,
}

/// Translates labels, with the run-time checks that static analysis cannot rule out.
pub(super) struct LabelTranslator<'t> {
    pub(super) translation: &'t Translation<'t>,
    pub(super) network: &'t Network,
    summary: Option<Summary>,
}

impl<'t> LabelTranslator<'t> {
    pub(super) fn new(translation: &'t Translation) -> Self {
        let network = translation.network;
        LabelTranslator {
            translation,
            network,
            summary: Summary::new(network, &AtomicBool::new(false)),
        }
    }

    fn inliner(&self, effects: Option<&LabelEffects>, span: Span) -> Inliner<'t> {
        let never_fails = effects.is_some_and(|effects| effects.faults.is_empty());
        Inliner::new(
            self.translation,
            if never_fails { Checks::Redundant } else { Checks::Needed },
            span,
        )
    }

    pub(super) fn invariant(&self, process: usize, index: usize) -> TranslationResult<Guard> {
        let Location { invariant, span, .. } = &self.network.processes[process].locations[index];
        let effects = self.summary.as_ref().map(|summary| &summary.invariants[process][index]);
        match self.inliner(effects, *span).condition(invariant)?.guards() {
            [] => Ok(Term::from(false).into()),
            [only] => Ok(only.clone()),
            _ => refuse(
                invariant.span().unwrap_or(*span),
                "TChecker's invariants cannot bound a clock only under a condition",
            ),
        }
    }

    /// The target of a query. `span` stands in where the condition has no place of its own.
    pub(super) fn target(
        &self,
        target: &Condition,
        span: Span,
    ) -> TranslationResult<GuardDisjunction> {
        let never = AtomicBool::new(false);
        let effects =
            self.summary.as_ref().and_then(|it| it.query(self.network, &[target], &[], &never));
        self.inliner(effects.as_ref(), span).condition(target)
    }

    pub(super) fn after_update(&self, span: Span) -> TranslationResult<Update> {
        let effects = self.summary.as_ref().map(|summary| &summary.hooks[1]);
        self.inliner(effects, span).update(&self.network.after_update)
    }

    pub(super) fn edges(&self) -> TranslationResult<Vec<PlainEdge>> {
        let mut edges = Vec::new();
        for id in (0..self.network.edges.len()).map(EdgeId::new) {
            edges.extend(self.edge(id)?);
        }
        if let Some(span) = self.error_behind_clock_guard() {
            self.translation.note(Caveat::error_behind_clock_guard(span));
        }
        Ok(edges)
    }

    /// The first code that may be a run-time error in a step that may have a clock guard.
    fn error_behind_clock_guard(&self) -> Option<Span> {
        let edges = || self.summary.iter().flat_map(|it| self.network.edges.iter().zip(&it.edges));
        let is_timed = |edge: &Edge| edge.guard.atoms().next().is_some();
        let timed_channels: CellSet =
            edges().filter(|(edge, _)| is_timed(edge)).map(|(_, it)| &it.channels).collect();
        let mut timed =
            edges().filter(|(edge, it)| is_timed(edge) || it.channels.meets(&timed_channels));
        timed.find_map(|(_, it)| it.update.faults.first().or(it.guard.faults.first()).copied())
    }

    fn edge(&self, id: EdgeId) -> TranslationResult<Vec<PlainEdge>> {
        let edge = self.network.edge(id);
        let effects = self.summary.as_ref().map(|summary| &summary.edges[id.index()]);
        let mut inliner = self.inliner(effects.map(|it| &it.guard), edge.span);
        let cases = inliner.condition(&edge.guard)?;
        if cases.guards().is_empty() {
            return Ok(Vec::new());
        }
        let update = Rc::new(self.update(edge, effects.map(|it| &it.update))?);
        let plain = |guard: &Guard| PlainEdge {
            process: edge.process,
            source: edge.source as usize,
            target: edge.target as usize,
            sync: None,
            guard: guard.clone(),
            update: update.clone(),
            span: edge.sync.as_ref().map_or(edge.span, |sync| sync.span),
        };
        let Some(sync) = &edge.sync else { return Ok(cases.guards().iter().map(plain).collect()) };

        let mut edges = Vec::new();
        let channels = inliner.channels(sync)?;
        for case in cases.guards() {
            let guards = channels
                .iter()
                .map(|(channel, test)| (*channel, case.clone().and(Conjunct::Test(test.clone()))));
            let guards: Vec<_> = guards.filter(|(_, guard)| !guard.is_false()).collect();
            // A sender's guard and index can be an error although nobody receives, but TChecker
            // evaluates them only with a receiver. So they also go on an edge that is never enabled.
            if let Some((_, guard)) = guards.first()
                && sync.direction == Direction::Send
                && guard.may_abort()
            {
                let never = plain(&guard.clone().and(Conjunct::Test(false.into())));
                edges.push(PlainEdge { target: never.source, update: Rc::default(), ..never });
            }
            edges.extend(guards.iter().map(|(channel, guard)| PlainEdge {
                sync: Some((*channel, sync.direction)),
                ..plain(guard)
            }));
        }
        Ok(edges)
    }

    /// The edge that starts a step also runs `before_update`.
    fn update(&self, edge: &Edge, effects: Option<&LabelEffects>) -> TranslationResult<Update> {
        let receives = edge.sync.as_ref().is_some_and(|sync| sync.direction == Direction::Receive);
        let before = if receives { &[][..] } else { &self.network.before_update };
        let effects = effects.filter(|_| before.is_empty());
        self.inliner(effects, edge.span).update(before.iter().chain(&edge.update))
    }
}
