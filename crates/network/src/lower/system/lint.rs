//! Templates, edges and channels that are legal, but probably not meant.

use indexmap::IndexMap;
use timedart_parser::ast::Name;
use timedart_parser::document::{Item, Template};
use timedart_parser::{Diagnostic, Span};

use crate::lower::Lowerer;
use crate::lower::names::spelling;
use crate::lower::names::symbol::Blueprint;
use crate::lower::report::at;
use crate::{
    Address, Cell, Channel, ChannelId, Direction, Edge, Network, Place, Root, Sync, codes,
};

/// Which ends of each channel, or array of channels, are used.
#[derive(Default)]
pub(crate) struct ChannelUses<'a> {
    /// By processes, with the first label that does.
    live: IndexMap<(ChannelId, Direction), Span>,
    /// By templates with no process, with the first that does.
    sketched: IndexMap<(String, Direction), &'a Name>,
}

/// The name of the array or struct that a channel is in, or else its own.
fn family_name(channel: &Channel) -> &str {
    channel.name.split('[').next().unwrap_or_default()
}

impl Lowerer<'_> {
    pub(crate) fn check_reachability(&mut self, template: &Template) {
        let mut entered = vec![false; template.locations.len()];
        let targets = template.edges.iter().filter(|it| it.source != it.target).map(|it| it.target);
        targets.chain(template.initial).for_each(|target| entered[target] = true);
        for (location, _) in template.locations.iter().zip(entered).filter(|(_, entered)| !entered)
        {
            let Name { text, span } = &location.name;
            let message = format!("no edge leads to `{text}` in template {}", template.name.text);
            self.report(at(codes::UNREACHABLE_LOCATION, *span, message, "never entered"));
        }
    }

    pub(crate) fn note_use(&mut self, sync: &Sync) {
        for id in channels(&self.model.network, &sync.channel) {
            let channel = self.model.network.channel(id);
            if !self.reporter.is_sketching() {
                self.channel_uses.live.entry((channel.family, sync.direction)).or_insert(sync.span);
            } else if let Some(instance) = &self.instance {
                let end = (family_name(channel).to_owned(), sync.direction);
                self.channel_uses.sketched.entry(end).or_insert(&instance.template.name);
            }
        }
    }

    pub(crate) fn check_partners(&mut self) {
        let ChannelUses { live, sketched } = std::mem::take(&mut self.channel_uses);
        for (&(family, direction), &span) in &live {
            let channel = self.model.network.channel(family);
            let (partner, verb) = match direction {
                Direction::Send if channel.broadcast => continue,
                Direction::Send => (Direction::Receive, "receives"),
                Direction::Receive => (Direction::Send, "sends"),
            };
            if live.contains_key(&(family, partner)) {
                continue;
            }
            let name = family_name(channel).to_owned();
            let message = format!("no process {verb} on `{name}`");
            let plain = at(codes::NO_PARTNER, span, message, "so this edge is never taken");
            let help = sketched.get(&(name, partner)).map(|template| {
                format!("template {} does, but it is not on the system line", template.text)
            });
            self.report(Diagnostic { help, ..plain });
        }
    }

    /// One warning for all the templates that do something, but have no process.
    pub(crate) fn check_unused(&mut self, unused: &[Blueprint], system_line: Span) {
        let names = unused.iter().filter_map(|&blueprint| match self.item(blueprint) {
            Item::Template(template)
                if !template.edges.is_empty()
                    && !self.model.dynamic.contains_key(&template.name.text) =>
            {
                Some(&template.name.text)
            }
            _ => None,
        });
        if let Some(names) = spelling::listing(names) {
            let message = format!("the system has no process of {names}");
            let diagnostic = at(codes::UNUSED_TEMPLATE, system_line, message, "not listed here");
            self.report(
                diagnostic
                    .help("a template takes part only if it, or an instance of it, is listed"),
            );
        }
    }
}

/// The warning for an edge on an urgent channel whose guard bounds a clock.
pub(crate) fn urgent_clock_guard(network: &Network, edge: &Edge) -> Option<Diagnostic> {
    let sync = edge.sync.as_ref()?;
    channels(network, &sync.channel).into_iter().find(|&id| network.channel(id).urgent)?;
    let atom = edge.guard.atoms().next()?;
    let message = "an edge on an urgent channel cannot wait for a clock";
    let warning = at(codes::URGENT_CLOCK_GUARD, atom.span, message, "this bounds a clock")
        .label(sync.span, "this channel is urgent")
        .help("a search stops with an error if it comes to this synchronisation");
    Some(warning)
}

/// One channel from each array that a place can be in.
fn channels(network: &Network, place: &Place) -> Vec<ChannelId> {
    let mut pending = vec![(place, 0)];
    let mut channels = Vec::new();
    while let Some((place, outer)) = pending.pop() {
        let offset = outer + place.offset;
        match &place.root {
            Root::Global(root) => {
                if let Cell::Channel(id) = network.memory.cell(Address(root.0 + offset)) {
                    channels.push(id);
                }
            }
            Root::Choice(_, places) => pending.extend(places.iter().map(|it| (it, offset))),
            _ => {}
        }
    }
    channels
}
