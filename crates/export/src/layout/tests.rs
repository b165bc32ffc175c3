use std::collections::HashSet;

use timedart_parser::document::{LocationKind, Point};

use super::wrap::wrap;
use super::{RADIUS, Size};
use crate::diagram::{Arrow, Diagram, Node, Role, Text};

/// Random edges, so with self-loops, parallel and opposite edges and unreachable locations.
fn random(seed: u64, nodes: usize, arrows: usize) -> Diagram {
    let rng = &mut fastrand::Rng::with_seed(seed);
    let texts = |rng: &mut fastrand::Rng| -> Vec<Text> {
        (0..rng.usize(..4))
            .map(|_| Text::new(Role::Guard, "x>1, ".repeat(rng.usize(1..12))))
            .collect()
    };
    let node = |texts| Node {
        name: String::new(),
        kind: LocationKind::Normal,
        centre: None,
        texts,
        comment: String::new(),
    };
    Diagram {
        nodes: (0..nodes).map(|_| node(texts(rng))).collect(),
        arrows: (0..arrows)
            .map(|_| Arrow::new(rng.usize(..nodes), rng.usize(..nodes), texts(rng)))
            .collect(),
        initial: Some(rng.usize(..nodes)),
        ..Diagram::default()
    }
}

/// Left, top, right and bottom of every location and text.
fn boxes(diagram: &mut Diagram) -> Vec<[f64; 4]> {
    let corners = |point: Option<Point>, shift: f64, width: f64, height: f64| {
        let Point { x, y } = point.expect("everything has a place");
        let (x, y) = (f64::from(x) - shift, f64::from(y) - shift);
        [x, y, x + width, y + height]
    };
    let circle = |node: &Node| corners(node.centre, RADIUS, 2.0 * RADIUS, 2.0 * RADIUS);
    let mut boxes: Vec<_> = diagram.nodes.iter().map(circle).collect();
    boxes.extend(diagram.texts_mut().map(|text| {
        let size = Size::of(std::slice::from_ref(text));
        corners(text.corner, 0.0, size.width, size.height)
    }));
    boxes
}

fn assert_nothing_overlaps(diagram: &mut Diagram) {
    let mut boxes = boxes(diagram);
    boxes.sort_by(|a, b| a[0].total_cmp(&b[0]));
    for (index, a) in boxes.iter().enumerate() {
        for b in boxes[index + 1..].iter().take_while(|b| b[0] < a[2]) {
            assert!(a[3] <= b[1] || b[3] <= a[1], "{a:?} overlaps {b:?}");
        }
    }
}

fn assert_edges_are_apart(diagram: &Diagram) {
    let mut routes = HashSet::new();
    for Arrow { source, target, nails, .. } in &diagram.arrows {
        assert!(source != target || nails.len() >= 2, "a self-loop has no shape");
        let mut nails: Vec<_> = nails.iter().map(|nail| (nail.x, nail.y)).collect();
        nails.sort_unstable();
        assert!(routes.insert((source.min(target), source.max(target), nails)));
    }
}

#[test]
fn nothing_is_drawn_over_anything_else() {
    for seed in 0..300 {
        let nodes = 1 + seed as usize % 15;
        let mut diagram = random(seed, nodes, seed as usize % 31).arranged();
        assert_nothing_overlaps(&mut diagram);
        assert_edges_are_apart(&diagram);
    }
}

#[test]
fn a_deep_automaton_with_long_edges_gets_few_nails() {
    let mut diagram = random(1, 3_000, 0);
    diagram.initial = Some(0);
    for node in 1..3_000 {
        diagram.arrows.extend([Arrow::new(node - 1, node, vec![]), Arrow::new(node, 0, vec![])]);
    }
    let mut diagram = diagram.arranged();
    assert_nothing_overlaps(&mut diagram);
    assert!(diagram.arrows.iter().map(|arrow| arrow.nails.len()).sum::<usize>() < 30_000);
}

#[test]
fn a_finished_drawing_is_left_alone() {
    let once = random(7, 9, 20).arranged();
    assert_eq!(format!("{once:?}"), format!("{:?}", once.clone().arranged()));
}

#[test]
fn a_partial_drawing_is_completed_around_what_is_there() {
    let mut diagram = random(3, 4, 25);
    let given = [Some(Point { x: i32::MIN, y: 5 }), Some(Point { x: 0, y: 300 })];
    (diagram.nodes[0].centre, diagram.nodes[1].centre) = given.into();
    let mut diagram = diagram.arranged();
    assert_eq!([diagram.nodes[0].centre, diagram.nodes[1].centre], given);
    assert!(diagram.nodes[2..].iter().all(|node| node.centre.is_some_and(|at| at.y > 300)));
    assert!(diagram.texts_mut().all(|text| text.corner.is_some()));
}

#[test]
fn locations_that_are_all_on_one_spot_are_laid_out() {
    let mut diagram = random(5, 6, 10);
    diagram.nodes.iter_mut().for_each(|node| node.centre = Some(Point { x: 0, y: 0 }));
    assert_nothing_overlaps(&mut diagram.arranged());
}

#[test]
fn long_labels_break_between_phrases_and_never_in_a_comment() {
    assert_eq!(
        wrap("first = f(alpha, beta), second = g(gamma, delta), x = 0"),
        "first = f(alpha, beta),\nsecond = g(gamma, delta), x = 0"
    );
    let commented = "x = 0 // a remark, which goes on, and on, and on\n, y = 0";
    assert_eq!(wrap(commented), commented);
}
