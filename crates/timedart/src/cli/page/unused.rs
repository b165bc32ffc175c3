//! The parts of the drawings that `coverage` greys out.

use timedart_export::{AffectedInstances, TemplatePart, UnusedLocationOrEdge};

use crate::cli::text::coverage::{edge_note, location_note};
use crate::coverage::{Occurrence, TemplateCoverage};

pub(super) fn unused(templates: &[TemplateCoverage]) -> Vec<UnusedLocationOrEdge> {
    let mut unused = Vec::new();
    for template in templates {
        let locations = template.locations.iter().map(|it| {
            (TemplatePart::Location(it.position), &it.instances, location_note(template, it))
        });
        let edges = template.edges.iter().enumerate().map(|(position, it)| {
            (TemplatePart::Edge(position), &it.instances, edge_note(template, it))
        });
        for (part, occurrences, note) in locations.chain(edges) {
            let instances = match occurrences.contains(&Occurrence::Seen) {
                true => AffectedInstances::Some,
                false => AffectedInstances::All,
            };
            let template = template.position;
            unused.extend(note.map(|note| UnusedLocationOrEdge {
                template,
                part,
                instances,
                note,
            }));
        }
    }
    unused
}
