//! The store against plain lists.

use fastrand::Rng;

use super::*;
use crate::counters::SearchCounters;
use crate::options::Order;
use crate::space::lane;

fn block(values: &[i8]) -> VectorBlock {
    let mut block = [VectorBlock::default()];
    lane::view_mut::<i8>(&mut block)[..values.len()].copy_from_slice(values);
    block[0]
}

fn drain(shard: &mut StoreShard) -> Vec<(u64, VectorBlock)> {
    let (mut taken, mut all) = (TakenStates::default(), Vec::new());
    while !shard.is_idle() {
        shard.take(&mut taken);
        all.extend(
            taken.iter().flat_map(|(row, batch, _)| batch.iter().map(|state| (row[0], state[0]))),
        );
    }
    all
}

#[test]
fn zones_are_kept_exactly_where_no_other_includes_them() {
    let (mut rng, mut counters) = (Rng::with_seed(3), SearchCounters::default());
    let (mut shard, mut covering) = (
        StoreShard::new(1, WaitingOrder::Queued(Order::BreadthFirst)),
        covering(Representation::Zones, LaneWidth::I8, ZoneMerging::Exact),
    );
    let mut maximal: Vec<[i8; 5]> = Vec::new();
    let includes = |outer: &[i8; 5], inner: &[i8; 5]| outer.iter().zip(inner).all(|(a, b)| a >= b);
    for round in 0..6000 {
        // Entries with a fixed sum are incomparable, and a sum that slowly rises replaces them.
        let mut zone = [(); 5].map(|()| rng.i8(0..20));
        zone[4] = (round / 600) as i8 + rng.i8(0..2) - zone[..4].iter().sum::<i8>();
        let is_new = !maximal.iter().any(|known| includes(known, &zone));
        let state = [block(&zone)];
        let added = shard.insert(
            &PackedStateView::new(&[7], SymbolicState::plain(&state), None),
            &mut *covering,
            &mut counters,
        );
        assert_eq!(added.unwrap(), is_new);
        if is_new {
            maximal.retain(|known| !includes(&zone, known));
            maximal.push(zone);
        }
    }
    assert!(maximal.len() > 16 * 16, "the tree has only one level");
    assert_eq!(counters.stored as usize, maximal.len());
    assert_eq!(drain(&mut shard), Vec::from_iter(maximal.iter().map(|zone| (7, block(zone)))));
}

#[test]
fn a_dart_covers_what_it_reaches_or_simulates() {
    let covering = darts::DartCovering::<i8>::default();
    // The first clock has L = 5 and U = 7, and the second only L = 3.
    let bounds = [block(&[5, 3]), block(&[8, 0])];
    let covers = |outer: [i8; 2], inner: [i8; 2], frozen| {
        let state = [block(&inner)];
        covering.covers(
            &[block(&outer)],
            &state,
            &SymbolicState { state: &state, bounds: &bounds, frozen, universal: false },
        )
    };
    assert!(covers([1, 0], [3, 2], false), "it lies on the ray");
    assert!(!covers([1, 0], [3, 2], true), "no time passes");
    assert!(covers([1, 2], [1, 1], false), "more is never worse without a U");
    assert!(!covers([2, 2], [1, 1], false), "the first clock is too far");
    assert!(covers([5, 3], [7, 3], true), "less is never worse beyond L");
}

#[test]
fn splitting_keeps_every_state_and_the_trail() {
    let mut list = PassedWaiting::new(2, WaitingOrder::Queued(Order::BreadthFirst));
    let (mut covering, mut buffer, mut counters) = (
        covering(Representation::Zones, LaneWidth::I8, ZoneMerging::Exact),
        PackedStateList::default(),
        SearchCounters::default(),
    );
    let via = |ordinal| SuccessorId { ordinal, ..SuccessorId::DELAY };
    for number in 0..200 {
        let state = [block(&[(number / 100) as i8, -((number / 100) as i8)])];
        let link = ParentLink { parent: LinkId(number.into()), via: via(number) };
        buffer.push(PackedStateView::new(
            &[u64::from(number % 100), 1],
            SymbolicState::plain(&state),
            Some(link),
        ));
    }
    list.lock(0).insert_all(&mut buffer, &mut *covering, &mut counters).unwrap();
    assert_eq!((counters.discrete, counters.stored), (100, 200));
    list.split(3);
    assert!(list.each().all(|shard| shard.rows().count() > 10));
    assert_eq!(list.each().map(|mut shard| drain(&mut shard).len()).sum::<usize>(), 200);
    assert_eq!(list.path_to(LinkId(4)), [via(1), via(2), via(3)]);
}

#[test]
fn levels_never_drop_a_waiting_state() {
    let (mut shard, mut covering) = (
        StoreShard::new(1, WaitingOrder::Levels),
        covering(Representation::Zones, LaneWidth::I8, ZoneMerging::Exact),
    );
    for (row, zone) in [(1, 1), (2, 1), (1, 2)] {
        let state = [block(&[zone])];
        shard
            .insert(
                &PackedStateView::new(&[row], SymbolicState::plain(&state), None),
                &mut *covering,
                &mut SearchCounters::default(),
            )
            .unwrap();
    }
    assert_eq!(drain(&mut shard), [(1, block(&[1])), (2, block(&[1])), (1, block(&[2]))]);
}
