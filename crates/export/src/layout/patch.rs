//! Fills the gaps in a drawing that its author has begun, and moves nothing of theirs.

use std::collections::HashMap;

use timedart_parser::document::Point;

use super::{LINE_HEIGHT, RADIUS, Size, point, stack};
use crate::diagram::{Diagram, Node, Text};

type Vector = (f64, f64);

pub(super) fn complete(diagram: &mut Diagram) {
    let centres = place_nodes(diagram);
    let mut unbent: HashMap<(usize, usize), usize> = HashMap::new();
    for arrow in &mut diagram.arrows {
        let (source, target) = (arrow.source, arrow.target);
        if arrow.nails.is_empty() {
            let (low, high) = (source.min(target), source.max(target));
            let earlier = unbent.entry((low, high)).or_default();
            arrow.nails = if low == high {
                self_loop(centres[low], *earlier)
            } else {
                detour(centres[low], centres[high], *earlier)
            };
            *earlier += 1;
        }
        let mut line = vec![centres[source]];
        line.extend(arrow.nails.iter().map(|&nail| vector(nail)));
        line.push(centres[target]);
        let (a, b) = (line[(line.len() - 1) / 2], line[line.len() / 2]);
        let (x, y) = (a.0.midpoint(b.0), a.1.midpoint(b.1));
        let top = y - Size::of(&arrow.texts).height - 2.0;
        stack(unplaced(&mut arrow.texts), x + 6.0, top);
    }
}

/// Puts the locations that have no place in a column under the others. Gives all centres.
fn place_nodes(diagram: &mut Diagram) -> Vec<Vector> {
    let drawn = || {
        let nails = diagram.arrows.iter().flat_map(|arrow| arrow.nails.iter().copied());
        diagram.nodes.iter().filter_map(|node| node.centre).chain(nails).map(vector)
    };
    let left = drawn().map(|(x, _)| x).reduce(f64::min).unwrap_or(0.0);
    let mut bottom = drawn().map(|(_, y)| y).reduce(f64::max).unwrap_or(0.0);
    let mut spare = [0.0, 260.0, 130.0].into_iter().cycle();
    let place = |node: &mut Node| {
        let centre = *node.centre.get_or_insert_with(|| {
            bottom += 110.0;
            // Staggered, so that an edge between two of them misses those in between.
            point(left + spare.next().unwrap_or(0.0), bottom)
        });
        let (x, y) = vector(centre);
        stack(unplaced(&mut node.texts), x + RADIUS + 4.0, y + LINE_HEIGHT / 4.0);
        (x, y)
    };
    diagram.nodes.iter_mut().map(place).collect()
}

/// The nails of a self-loop that rises above the `earlier` ones.
fn self_loop((x, y): Vector, earlier: usize) -> Vec<Point> {
    let size = 1.0 + earlier as f64;
    let (half_width, top) = (10.0 + 12.0 * size, y - 52.0 * size);
    vec![point(x - half_width, top), point(x + half_width, top)]
}

/// The nail that takes an edge clear of the `earlier` ones between the same two locations.
fn detour(a: Vector, b: Vector, earlier: usize) -> Vec<Point> {
    if earlier == 0 {
        return Vec::new();
    }
    let side = if earlier.is_multiple_of(2) { -1.0 } else { 1.0 };
    let (dx, dy) = (b.0 - a.0, b.1 - a.1);
    let scale = side * 28.0 * earlier.div_ceil(2) as f64 / dx.hypot(dy).max(1.0);
    vec![point(a.0.midpoint(b.0) - dy * scale, a.1.midpoint(b.1) + dx * scale)]
}

fn unplaced(texts: &mut [Text]) -> impl Iterator<Item = &mut Text> {
    texts.iter_mut().filter(|text| text.corner.is_none())
}

fn vector(point: Point) -> Vector {
    (f64::from(point.x), f64::from(point.y))
}
