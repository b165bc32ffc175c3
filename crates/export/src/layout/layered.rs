//! Draws an automaton from the top down, by distance from its initial location.
//!
//! Locations take the even rows of a grid. Each edge has a cell for its labels in an odd row, and
//! an empty one in every other row that it passes, so nothing is drawn over anything else.

use std::collections::VecDeque;

use timedart_parser::document::Point;

use super::grid::{CellId, Extent, Grid};
use super::{RADIUS, Size, point, stack};
use crate::diagram::{Arrow, Diagram, Node};

/// The space between a line and its text.
const PADDING: f64 = 7.0;
/// Past this many empty cells in all, long edges go straight across the rows.
const MOST_PASSES: usize = 100_000;
/// The least height of a self-loop.
const LOOP_HEIGHT: f64 = 36.0;

/// The weights of links: edges that lead on are kept straighter than those that lead back.
const BACKWARD: f64 = 1.0;
const PASSING: f64 = 20.0;
const FORWARD: f64 = 400.0;

/// Places all of `diagram`, whatever places it had.
pub(super) fn arrange(diagram: &mut Diagram) {
    let depths = depths(diagram);
    let mut loops: Vec<Vec<&mut Arrow>> = diagram.nodes.iter().map(|_| Vec::new()).collect();
    let mut arrows = Vec::new();
    for arrow in &mut diagram.arrows {
        if arrow.source == arrow.target { &mut loops[arrow.source] } else { &mut arrows }
            .push(arrow);
    }

    let mut grid = Grid::default();
    let cells: Vec<CellId> = (diagram.nodes.iter().zip(&loops).zip(&depths))
        .map(|((node, loops), depth)| grid.add(2 * depth, node_extent(node, loops)))
        .collect();
    let paths = thread(&mut grid, &cells, &arrows);
    grid.order();
    turn_labels_outwards(&mut grid, &cells);
    grid.place();

    for ((node, loops), &cell) in diagram.nodes.iter_mut().zip(&mut loops).zip(&cells) {
        place_node(node, loops, grid.x(cell), grid.band(cell).middle());
    }
    for (arrow, path) in arrows.into_iter().zip(&paths) {
        place_arrow(&grid, arrow, path);
    }
}

/// Breadth-first depths from the initial location, and then from each that it does not reach.
fn depths(diagram: &Diagram) -> Vec<usize> {
    let mut targets = vec![Vec::new(); diagram.nodes.len()];
    diagram.arrows.iter().for_each(|arrow| targets[arrow.source].push(arrow.target));
    let mut depths = vec![None; targets.len()];
    for root in diagram.initial.into_iter().chain(0..targets.len()) {
        let mut waiting = VecDeque::from([(root, 0)]);
        while let Some((node, depth)) = waiting.pop_front() {
            if depths[node].is_none() {
                depths[node] = Some(depth);
                waiting.extend(targets[node].iter().map(|&target| (target, depth + 1)));
            }
        }
    }
    depths.into_iter().flatten().collect()
}

/// Gives each edge its cells: the source's, its labels', those that it passes, and the target's.
fn thread(grid: &mut Grid, nodes: &[CellId], arrows: &[&mut Arrow]) -> Vec<Vec<CellId>> {
    let allowance = MOST_PASSES / arrows.len().max(1);
    let thread_one = |arrow: &&mut Arrow| {
        let (source, target) = (nodes[arrow.source], nodes[arrow.target]);
        let (from, to) = (grid.row(source), grid.row(target));
        let Size { width, height } = Size::of(&arrow.texts);
        let extent = if from == to {
            Extent { left: width / 2.0, right: width / 2.0, height: height + PADDING }
        } else {
            Extent { left: 0.0, right: width + PADDING, height: height.max(12.0) }
        };
        let row = |distance| if to < from { from - distance } else { from + distance };
        let mut path = vec![source, grid.add(row(1), extent)];
        if from.abs_diff(to) <= allowance {
            let passed = 2..from.abs_diff(to);
            path.extend(passed.map(|distance| grid.add(row(distance), Extent::default())));
        }
        path.push(target);
        for (index, pair) in path.windows(2).enumerate() {
            let at_an_end = index == 0 || index == path.len() - 2;
            let weight = match (to == from + 2, at_an_end) {
                (true, _) => FORWARD,
                (false, true) => BACKWARD,
                (false, false) => PASSING,
            };
            grid.link(pair[0], pair[1], weight);
        }
        path
    };
    arrows.iter().map(thread_one).collect()
}

/// Puts the labels of the leftmost edge under each location on that edge's left.
fn turn_labels_outwards(grid: &mut Grid, nodes: &[CellId]) {
    for &node in nodes {
        if let Some(first) = grid.first_of_fan(node) {
            let extent = grid.extent_mut(first);
            std::mem::swap(&mut extent.left, &mut extent.right);
        }
    }
}

/// A location has its name and invariant on the right, and its self-loops fanned out on the left.
fn node_extent(node: &Node, loops: &[&mut Arrow]) -> Extent {
    let caption = Size::of(&node.texts);
    let fan = Fan::of(loops);
    let widest = loops.iter().map(|arrow| Size::of(&arrow.texts).width).reduce(f64::max);
    Extent {
        left: widest.map_or(RADIUS, |width| fan.reach + PADDING + width),
        right: RADIUS + PADDING + caption.width,
        height: caption.height.max(fan.height).max(2.0 * RADIUS),
    }
}

/// The room for a location's self-loops.
struct Fan {
    height: f64,
    /// How far from the location their nails are.
    reach: f64,
}

impl Fan {
    fn of(loops: &[&mut Arrow]) -> Fan {
        let height = loops.iter().map(|arrow| loop_height(arrow)).sum();
        Fan { height, reach: 44.0 + height / 4.0 }
    }
}

fn loop_height(arrow: &Arrow) -> f64 {
    (Size::of(&arrow.texts).height + 2.0 * PADDING).max(LOOP_HEIGHT)
}

fn place_node(node: &mut Node, loops: &mut [&mut Arrow], x: f64, y: f64) {
    node.centre = Some(point(x, y));
    let caption = Size::of(&node.texts);
    stack(&mut node.texts, x + RADIUS + PADDING, y - caption.height / 2.0);
    let fan = Fan::of(loops);
    let (x, mut top) = (x - fan.reach, y - fan.height / 2.0);
    for arrow in loops {
        let (size, height) = (Size::of(&arrow.texts), loop_height(arrow));
        arrow.nails = vec![point(x, top + PADDING), point(x, top + height - PADDING)];
        stack(&mut arrow.texts, x - PADDING - size.width, top + (height - size.height) / 2.0);
        top += height;
    }
}

fn place_arrow(grid: &Grid, arrow: &mut Arrow, path: &[CellId]) {
    let (source, label, target) = (path[0], path[1], path[path.len() - 1]);
    let (x, band, size) = (grid.x(label), grid.band(label), Size::of(&arrow.texts));
    let centre = |node| point(grid.x(node), grid.band(node).middle());
    let mut line = vec![centre(source)];
    line.extend(port(grid, source, label));
    if grid.row(source) == grid.row(target) {
        line.push(point(x, band.top));
        stack(&mut arrow.texts, x - size.width / 2.0, band.top + PADDING);
    } else {
        for &cell in &path[1..path.len() - 1] {
            let mut ends = [grid.band(cell).top, grid.band(cell).bottom];
            if grid.row(target) < grid.row(source) {
                ends.reverse();
            }
            line.extend(ends.map(|y| point(grid.x(cell), y)));
        }
        let Extent { left, .. } = grid.extent(label);
        let start = if left > 0.0 { x - left } else { x + PADDING };
        stack(&mut arrow.texts, start, band.middle() - size.height / 2.0);
    }
    line.extend(port(grid, target, path[path.len() - 2]));
    line.push(centre(target));
    arrow.nails = bends(&line);
}

/// Where an edge to `next` leaves a location's row, if a straight line would run through text.
fn port(grid: &Grid, node: CellId, next: CellId) -> Option<Point> {
    let (band, extent) = (grid.band(node), grid.extent(node));
    let sideways = grid.x(next) - grid.x(node);
    let room = if sideways < 0.0 { extent.left } else { extent.right };
    let (y, next_y) = if grid.row(next) < grid.row(node) {
        (band.top, grid.band(next).bottom)
    } else {
        (band.bottom, grid.band(next).top)
    };
    let slope = ((next_y - band.middle()) / sideways).abs();
    let crowded = room > RADIUS + PADDING && slope * (RADIUS + PADDING) < extent.height / 2.0;
    // Edges keep their order and stay apart, however far they go.
    let spread = 2.0 * RADIUS * sideways / (sideways.abs() + 150.0);
    (crowded && sideways.abs() > 3.0 * RADIUS).then(|| point(grid.x(node) + spread, y))
}

/// The inner points of a line at which it visibly turns.
fn bends(line: &[Point]) -> Vec<Point> {
    let mut bends = Vec::new();
    let mut last = line[0];
    for pair in line[1..].windows(2) {
        let from_last =
            |p: Point| (f64::from(p.x) - f64::from(last.x), f64::from(p.y) - f64::from(last.y));
        let ((x, y), (next_x, next_y)) = (from_last(pair[0]), from_last(pair[1]));
        if (x * next_y - y * next_x).abs() > 2.0 * next_x.hypot(next_y) {
            last = pair[0];
            bends.push(last);
        }
    }
    bends
}
