//! The store against plain lists.

use std::collections::BTreeSet;

use fastrand::Rng;
use timedart_network::{Limits, Word};

use super::*;
use crate::budget::Watchdog;
use crate::counters::SearchCounters;
use crate::options::Order;
use crate::policy::StoreTuning;
use crate::space::{LaneWidth, Representation, SymbolicState, VectorBlock, lane};
use crate::threads::in_parallel;

const QUEUED: WaitingOrder = WaitingOrder::Queued(Order::BreadthFirst);

fn block(values: &[i8]) -> VectorBlock {
    let mut block = [VectorBlock::default()];
    lane::view_mut::<i8>(&mut block)[..values.len()].copy_from_slice(values);
    block[0]
}

fn access(list: &PassedWaiting) -> StoreAccess {
    StoreAccess::new(list, covering(Representation::Zones, LaneWidth::I8, ZoneMerging::Separate))
}

/// Stores a zone, and gives the change in the number of stored states.
fn store(list: &PassedWaiting, access: &mut StoreAccess, discrete: Word, zone: &[i8]) -> i64 {
    let mut counters = SearchCounters::default();
    access.push(&[discrete], SymbolicState::plain(&[block(zone)]).into());
    access.flush(list, &mut counters).unwrap();
    counters.stored
}

/// Takes all waiting states, each as its discrete state and its blocks.
fn drain(list: &PassedWaiting) -> Vec<(Word, Vec<VectorBlock>)> {
    let (mut access, mut taken, mut all) = (access(list), TakenStates::default(), Vec::new());
    while access.take(list, &mut taken) {
        for (id, states, _) in taken.iter() {
            let discrete = access.decode(list, id)[0];
            all.extend(states.iter().map(|state| (discrete, state.to_vec())));
        }
        access.flush(list, &mut SearchCounters::default()).unwrap();
    }
    all
}

/// Entries with a fixed sum are incomparable, and a sum that slowly rises replaces them.
fn random_zone(rng: &mut Rng, level: usize) -> [i8; 5] {
    let mut zone = [(); 5].map(|()| rng.i8(0..20));
    zone[4] = level as i8 + rng.i8(0..2) - zone[..4].iter().sum::<i8>();
    zone
}

/// Adds a zone to a list of maximal zones, unless it is covered.
fn add_maximal(maximal: &mut Vec<[i8; 5]>, zone: [i8; 5]) {
    let includes = |outer: &[i8; 5], inner: &[i8; 5]| outer.iter().zip(inner).all(|(a, b)| a >= b);
    if !maximal.iter().any(|known| includes(known, &zone)) {
        maximal.retain(|known| !includes(&zone, known));
        maximal.push(zone);
    }
}

#[test]
fn zones_are_kept_exactly_where_no_other_includes_them() {
    let mut list =
        PassedWaiting::new(1, QUEUED, RecordKind::ClockValues, StoreTuning::EverythingOn);
    let (mut rng, mut access, mut maximal) = (Rng::with_seed(3), access(&list), Vec::new());
    let budget = Watchdog::new().watch(Limits::default(), Default::default());
    for round in 0..6000 {
        let (zone, before) = (random_zone(&mut rng, round / 600), maximal.len() as i64);
        add_maximal(&mut maximal, zone);
        assert_eq!(store(&list, &mut access, 7, &zone), maximal.len() as i64 - before);
        if round % 1000 == 500 {
            list.collect_garbage(&budget).unwrap();
        }
    }
    assert!(maximal.len() > 16 * 16, "the tree of hulls has only one level");
    assert_eq!(drain(&list), Vec::from_iter(maximal.iter().map(|zone| (7, vec![block(zone)]))));
}

#[test]
fn threads_that_race_leave_the_maximal_zones_waiting() {
    let list = PassedWaiting::new(1, QUEUED, RecordKind::ClockValues, StoreTuning::ForSpeed);
    let added = in_parallel(&mut [1, 2, 3], |&mut seed| {
        let (mut rng, mut access) = (Rng::with_seed(seed), access(&list));
        let mut added = Vec::new();
        for round in 0..30_000 {
            // Small zones often replace all others, so that buckets pass between discrete states.
            let (discrete, zone) = (round / 30 + rng.u64(..3), [0; 5].map(|_| rng.i8(0..2)));
            store(&list, &mut access, discrete, &zone);
            added.push((discrete, zone));
        }
        added
    });
    let mut maximal = vec![Vec::new(); 1003];
    for (discrete, zone) in added.concat() {
        add_maximal(&mut maximal[discrete as usize], zone);
    }
    let expected = (0..)
        .zip(&maximal)
        .flat_map(|(discrete, zones)| zones.iter().map(move |zone| (discrete, vec![block(zone)])));
    let mut waiting = drain(&list);
    waiting.sort();
    assert_eq!(waiting, Vec::from_iter(BTreeSet::from_iter(expected)));
}

#[test]
fn equal_clock_values_are_stored_once() {
    let list = PassedWaiting::new(1, QUEUED, RecordKind::ClockValues, StoreTuning::ForSpeed);
    let mut access = access(&list);
    for discrete in 0..20_000 {
        store(&list, &mut access, discrete, &[(discrete % 50) as i8]);
    }
    assert!(list.bytes() < 20_000 * 26, "{} bytes", list.bytes());
}

#[test]
fn collecting_garbage_frees_the_zones_that_were_replaced() {
    let mut list = PassedWaiting::new(1, QUEUED, RecordKind::ClockValues, StoreTuning::ForSpeed);
    let mut access = StoreAccess::new(
        &list,
        covering(Representation::Zones, LaneWidth::I64, ZoneMerging::Separate),
    );
    for size in 0..100_000 {
        access.push(&[1], SymbolicState::plain(&[[size, size]]).into());
        access.flush(&list, &mut SearchCounters::default()).unwrap();
    }
    let before = list.bytes();
    list.collect_garbage(&Watchdog::new().watch(Limits::default(), Default::default())).unwrap();
    assert!(list.bytes() < before / 5);
    assert_eq!(drain(&list), [(1, vec![[99_999, 99_999]])]);
}

#[test]
fn a_state_is_not_visited_again_before_it_has_been_visited() {
    let list = PassedWaiting::new(1, QUEUED, RecordKind::ClockValues, StoreTuning::ForSpeed);
    let (mut access, mut taken) = (access(&list), TakenStates::default());
    // The last zone replaces the 35 oldest, which are more than are taken at once.
    for zone in (0..120).map(|at| [at, -at]).chain([[34, 0]]) {
        store(&list, &mut access, 7, &zone);
    }
    while taken.is_empty() {
        assert!(access.take(&list, &mut taken));
        access.flush(&list, &mut SearchCounters::default()).unwrap();
    }
    assert!(taken.iter().all(|(.., again)| !again));
}

#[test]
fn links_lead_back_to_the_initial_state() {
    let list = PassedWaiting::new(1, QUEUED, RecordKind::Links, StoreTuning::ForSpeed);
    let (mut access, mut parent) = (access(&list), LinkId::NONE);
    let via = |ordinal| SuccessorId { ordinal, ..SuccessorId::DELAY };
    for step in 0..4 {
        let (zone, link) = ([block(&[step as i8])], ParentLink { parent, via: via(step) });
        access.push(&[1], LinkedState { symbolic: SymbolicState::plain(&zone), link: Some(link) });
        access.flush(&list, &mut SearchCounters::default()).unwrap();
        parent = LinkId::of(&drain(&list)[0].1);
    }
    assert_eq!(list.path_to(parent), [via(1), via(2), via(3)]);
}

#[test]
fn levels_never_drop_a_waiting_state() {
    let list =
        PassedWaiting::new(1, WaitingOrder::Levels, RecordKind::ClockValues, StoreTuning::ForSpeed);
    let mut access = access(&list);
    let states = [(1, 1), (2, 1), (1, 2)];
    for (discrete, zone) in states {
        store(&list, &mut access, discrete, &[zone]);
    }
    assert_eq!(drain(&list), states.map(|(discrete, zone)| (discrete, vec![block(&[zone])])));
}
