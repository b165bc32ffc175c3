//! The paper's figures, on clocks `x` and `y`.

use std::collections::BTreeMap;

use super::time_darts::TimeDartAlgorithm;
use super::*;
use crate::options::Order;

const X: usize = 0;
const Y: usize = 1;
const ANY: (i64, i64) = (0, INFINITY);

type Dart = ([i64; 2], i64, i64);

fn edge(guard: [(i64, i64); 2], resets: &[usize], target: Location) -> Edge {
    Edge {
        guard: guard.into(),
        resets: resets.iter().map(|&clock| (clock, 0)).collect(),
        target,
        urgent: false,
    }
}

fn successors(mc: i64, (anchor, w, p): Dart, edge: Edge) -> Vec<Dart> {
    let mut darts = TimeDartAlgorithm::new(mc, Order::BreadthFirst);
    darts.follow(
        &WaitingDart { location: 0, anchor: anchor.into(), w, p },
        INFINITY,
        &edge,
        &mut |_| true,
    );
    darts.pw.iter().map(|((_, anchor), &(w, p))| ([anchor[X], anchor[Y]], w, p)).collect()
}

#[test]
fn the_anchor_stays() {
    let edge = edge([(3, 7), (4, INFINITY)], &[], 1);
    assert_eq!(successors(8, ([2, 0], 2, 5), edge), [([2, 0], 4, INFINITY)]);
}

#[test]
fn the_anchor_shifts() {
    let edge = edge([(4, INFINITY), (4, INFINITY)], &[], 1);
    assert_eq!(successors(5, ([3, 0], 2, 5), edge), [([2, 0], 4, INFINITY)]);
}

#[test]
fn a_reset_fans_out() {
    let fan = [([4, 0], 0, INFINITY), ([5, 0], 0, INFINITY), ([6, 0], 0, INFINITY)];
    assert_eq!(successors(8, ([2, 0], 2, 5), edge([ANY, (0, 6)], &[Y], 1)), fan);
}

#[test]
fn the_worked_example_has_the_papers_list_after_each_iteration() {
    let edges = [
        (0, edge([(2, INFINITY), ANY], &[], 1)),
        (1, edge([ANY, ANY], &[X], 1)),
        (1, edge([(2, INFINITY), (2, INFINITY)], &[X, Y], 2)),
        (2, edge([(1, INFINITY), ANY], &[], 1)),
        (2, edge([(0, 1), (2, INFINITY)], &[], 3)),
    ];
    const TABLE: &str = "
        l0 (0,0) | 0,∞ 0,0 0,0 0,0 0,0 0,0 0,0 0,0
        l1 (0,0) |   ⊥ 2,∞ 2,2 2,2 2,2 1,2 1,1 1,1
        l1 (0,1) |   ⊥   ⊥   ⊥   ⊥   ⊥   ⊥ 0,∞ 0,0
        l1 (0,2) |   ⊥   ⊥ 0,∞ 0,0 0,0 0,0 0,0 0,0
        l1 (0,3) |   ⊥   ⊥ 0,∞ 0,∞ 0,0 0,0 0,0 0,0
        l2 (0,0) |   ⊥   ⊥ 0,∞ 0,∞ 0,∞ 0,0 0,0 0,0";

    let mut darts = TimeDartAlgorithm::new(2, Order::BreadthFirst);
    darts.start(0, [0, 0].into(), false);
    let mut columns = vec![entries(&darts)];
    while let Some(dart) = darts.next() {
        for (_, edge) in edges.iter().filter(|(source, _)| *source == dart.location) {
            darts.follow(&dart, INFINITY, edge, &mut |_| true);
        }
        columns.push(entries(&darts));
    }
    let rows = columns.last().unwrap().keys().map(|key| {
        let cells = columns
            .iter()
            .map(|column| format!(" {:>3}", column.get(key).map_or("⊥", String::as_str)));
        format!("\n        {key} |{}", cells.collect::<String>())
    });
    assert_eq!(rows.collect::<String>(), TABLE);
}

/// The list as the paper prints it.
fn entries(darts: &TimeDartAlgorithm) -> BTreeMap<String, String> {
    let each = darts.pw.iter().map(|((location, anchor), &(w, p))| {
        let p = if p == INFINITY { "∞".to_owned() } else { p.to_string() };
        (format!("l{location} ({},{})", anchor[X], anchor[Y]), format!("{w},{p}"))
    });
    each.collect()
}
