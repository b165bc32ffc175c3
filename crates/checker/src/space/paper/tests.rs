//! The paper's figures, on clocks `x` and `y`.

use std::collections::{BTreeMap, VecDeque};

use timedart_network::Relation::{self, GreaterEqual, LessEqual};
use timedart_network::{ClockId, Reset};
use timedart_product::{Bound, Live};

use super::*;

const X: ClockId = ClockId(0);
const Y: ClockId = ClockId(1);
const INF: i64 = FOREVER;

type Dart = ([i64; 2], i64, i64);
type Guard = &'static [(ClockId, Relation, i64)];

fn shape(mc: i64) -> Shape {
    let live = |clock| Live {
        clock,
        lower: Bound::below(mc + 1),
        upper: Bound::at_most(mc),
        invariant: Bound::INFINITY,
    };
    Shape { clocks: vec![live(X), live(Y)], ..Shape::default() }
}

fn encode((anchor, w, p): Dart) -> [Block; 2] {
    [bytemuck::cast(anchor), distances(w, p)]
}

fn decode(state: &[Block]) -> Dart {
    let (anchor, w, p) = split(state);
    (bytemuck::cast(anchor[0]), w, p)
}

fn successors(mc: i64, dart: Dart, guard: Guard, resets: &[ClockId]) -> Vec<Dart> {
    let guard: Vec<_> = guard
        .iter()
        .map(|&(clock, relation, value)| Constraint::new(clock, relation, value))
        .collect();
    let resets: Vec<_> = resets.iter().map(|&clock| Reset { clock, value: 0 }).collect();
    let (mut darts, mut found) = (PaperDarts::new(2), Vec::new());
    darts.leave(&shape(mc));
    let jump = Jump { guard: &guard, resets: &resets, to: &shape(mc) };
    let mut emit = |_, state: &[Block]| {
        found.push(decode(state));
        Ok(())
    };
    darts.post(Batch::of(&encode(dart)), jump, &mut emit).unwrap();
    found
}

#[test]
fn the_anchor_stays() {
    let guard = &[(X, GreaterEqual, 3), (X, LessEqual, 7), (Y, GreaterEqual, 4)];
    assert_eq!(successors(8, ([2, 0], 2, 5), guard, &[]), [([2, 0], 4, INF)]);
}

#[test]
fn the_anchor_shifts() {
    let guard = &[(X, GreaterEqual, 4), (Y, GreaterEqual, 4)];
    assert_eq!(successors(5, ([3, 0], 2, 5), guard, &[]), [([2, 0], 4, INF)]);
}

#[test]
fn a_reset_fans_out() {
    let fan = [([4, 0], 0, INF), ([5, 0], 0, INF), ([6, 0], 0, INF)];
    assert_eq!(successors(8, ([2, 0], 2, 5), &[(Y, LessEqual, 6)], &[Y]), fan);
}

#[test]
fn the_worked_example_has_the_papers_list_after_each_iteration() {
    const EDGES: [(usize, Guard, &[ClockId], usize); 5] = [
        (0, &[(X, GreaterEqual, 2)], &[], 1),
        (1, &[], &[X], 1),
        (1, &[(X, GreaterEqual, 2), (Y, GreaterEqual, 2)], &[X, Y], 2),
        (2, &[(X, GreaterEqual, 1)], &[], 1),
        (2, &[(X, LessEqual, 1), (Y, GreaterEqual, 2)], &[], 3),
    ];
    const TABLE: &str = "
        l0 (0,0) | 0,∞ 0,0 0,0 0,0 0,0 0,0 0,0 0,0
        l1 (0,0) |   ⊥ 2,∞ 2,2 2,2 2,2 1,2 1,1 1,1
        l1 (0,1) |   ⊥   ⊥   ⊥   ⊥   ⊥   ⊥ 0,∞ 0,0
        l1 (0,2) |   ⊥   ⊥ 0,∞ 0,0 0,0 0,0 0,0 0,0
        l1 (0,3) |   ⊥   ⊥ 0,∞ 0,∞ 0,0 0,0 0,0 0,0
        l2 (0,0) |   ⊥   ⊥ 0,∞ 0,∞ 0,∞ 0,0 0,0 0,0";

    let mut list: [Bucket; 4] = Default::default();
    let mut queue = VecDeque::new();
    let add = |list: &mut [Bucket], queue: &mut VecDeque<usize>, location: usize, dart| {
        if PassedWaiting
            .insert(&mut list[location], &shape(2), &encode(dart), 2, Keep::Maximal)
            .added
        {
            queue.push_back(location);
        }
    };
    add(&mut list, &mut queue, 0, ([0, 0], 0, INF));
    let mut columns = vec![entries(&list)];
    while let Some(location) = queue.pop_front() {
        let dart = decode(list[location].take(2));
        for (_, guard, resets, target) in EDGES.into_iter().filter(|edge| edge.0 == location) {
            for successor in successors(2, dart, guard, resets) {
                add(&mut list, &mut queue, target, successor);
            }
        }
        columns.push(entries(&list));
    }

    let rows = columns.last().unwrap().keys().map(|key| {
        let cells = columns
            .iter()
            .map(|column| format!(" {:>3}", column.get(key).map_or("⊥", String::as_str)));
        format!("\n        {key} |{}", cells.collect::<String>())
    });
    assert_eq!(rows.collect::<String>(), TABLE);
}

/// The list as the paper prints it. A later record of an anchor replaces an earlier.
fn entries(list: &[Bucket]) -> BTreeMap<String, String> {
    let mut entries = BTreeMap::new();
    for (location, bucket) in list.iter().enumerate() {
        for (number, ([x, y], w, p)) in bucket.iter(2).map(decode).enumerate() {
            let p = if 2 * number < bucket.passed { w } else { p };
            let p = if p == INF { "∞".to_owned() } else { p.to_string() };
            entries.insert(format!("l{location} ({x},{y})"), format!("{w},{p}"));
        }
    }
    entries
}
