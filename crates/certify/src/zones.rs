//! Exact operations on unions of zones.

use std::rc::Rc;

use smallvec::{SmallVec, smallvec};
use timedart_network::{Bound, ClockId, Dbm, DbmConstraint, Network, Stopped};

use crate::budget::Budget;

/// [`Dbm::minimal`] takes cubic time and cannot be stopped, so it is used only up to this many rows.
const MAX_ROWS_TO_MINIMISE: usize = 256;

/// A shared zone, which is copied only when it changes.
pub(crate) type Zone = Rc<Dbm>;

/// A union of zones. No zone is empty, so the union is empty exactly if the list is.
pub(crate) type Zones = SmallVec<[Zone; 2]>;

/// The row of a clock in a zone. Row 0 is the constant zero.
pub fn row_of(clock: ClockId) -> usize {
    clock.index() + 1
}

/// The number of rows in a zone over all clocks of a network.
pub fn row_count(network: &Network) -> usize {
    network.clocks.len() + 1
}

/// The zone of the non-negative clock values that satisfy the constraints, or `None` if there are
/// none. `size` is its number of rows.
pub(crate) fn zone_of(
    size: usize,
    constraints: &[DbmConstraint],
    budget: &Budget,
) -> Result<Option<Zone>, Stopped> {
    // The constraints are added one at a time. Making a matrix with all of them canonical would
    // take cubic time, during which the limits could not be polled.
    let all =
        Dbm::from_bounds(size, |left, _| if left == 0 { Bound::ZERO } else { Bound::INFINITY });
    intersect(&Rc::new(all.expect("all clocks may be 0")), constraints.iter().copied(), budget)
}

/// Constraints that describe the zone exactly: the fewest, unless it is very large.
pub(crate) fn constraints_of(zone: &Dbm) -> Vec<DbmConstraint> {
    if zone.size() <= MAX_ROWS_TO_MINIMISE { zone.minimal() } else { zone.constraints().collect() }
}

/// Whether every value in the zone satisfies the constraint.
pub(crate) fn implies(zone: &Dbm, constraint: DbmConstraint) -> bool {
    zone.get(constraint.left, constraint.right) <= constraint.bound
}

/// The values in the zone that satisfy all the constraints.
pub(crate) fn intersect(
    zone: &Zone,
    constraints: impl IntoIterator<Item = DbmConstraint>,
    budget: &Budget,
) -> Result<Option<Zone>, Stopped> {
    let mut zone = zone.clone();
    for constraint in constraints {
        if !implies(&zone, constraint) {
            budget.count_matrix_work()?;
            if !Rc::make_mut(&mut zone).constrain(constraint) {
                return Ok(None);
            }
        }
    }
    Ok(Some(zone))
}

/// The values in the zones that violate at least one of the constraints. A zone is split into
/// disjoint pieces, by the first constraint that each value violates.
pub(crate) fn subtract(
    zones: Zones,
    constraints: &[DbmConstraint],
    budget: &Budget,
) -> Result<Zones, Stopped> {
    let mut rest = Zones::new();
    for mut zone in zones {
        budget.count_work(constraints.len())?;
        if intersect(&zone, constraints.iter().copied(), budget)?.is_none() {
            rest.push(zone);
            continue;
        }
        for &constraint in constraints {
            if !implies(&zone, constraint) {
                rest.extend(intersect(&zone, [constraint.negated()], budget)?);
                zone = intersect(&zone, [constraint], budget)?.expect("the two sets intersect");
                budget.check_zones(rest.len())?;
            }
        }
    }
    Ok(rest)
}

/// The values in `zones` that are in none of `removed`.
pub(crate) fn difference(
    zones: &[Zone],
    removed: &[Zone],
    budget: &Budget,
) -> Result<Zones, Stopped> {
    let mut rest = Zones::new();
    'zones: for zone in zones {
        for other in removed {
            budget.count_matrix_work()?;
            if other.includes(zone) {
                continue 'zones;
            }
        }
        rest.push(zone.clone());
    }
    for other in removed {
        if !rest.is_empty() {
            budget.count_work(other.size().saturating_pow(3))?;
            rest = subtract(rest, &constraints_of(other), budget)?;
        }
    }
    Ok(rest)
}

/// A union of one zone.
pub(crate) fn singleton(zone: &Zone) -> Zones {
    smallvec![zone.clone()]
}

/// Applies a change to a copy of each zone.
pub(crate) fn map_zones<'z>(
    zones: impl IntoIterator<Item = &'z Zone>,
    change: impl Fn(&mut Dbm),
) -> Zones {
    let mut zones: Zones = zones.into_iter().cloned().collect();
    zones.iter_mut().for_each(|zone| change(Rc::make_mut(zone)));
    zones
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use timedart_network::Limits;

    use super::*;

    fn interrupted() -> Limits {
        Limits { interrupt: Some(Arc::new(true.into())), ..Limits::default() }
    }

    fn at_most(clock: usize, value: i64) -> DbmConstraint {
        DbmConstraint { left: clock, right: 0, bound: Bound::at_most(value) }
    }

    #[test]
    fn an_interrupt_ends_the_closure_of_a_large_zone() {
        let constraints: Vec<_> = (1..100).map(|clock| at_most(clock, 5)).collect();
        let zone = zone_of(100, &constraints, &Budget::new(100, &interrupted()));
        assert_eq!(zone, Err(Stopped::Interrupt));
    }

    #[test]
    fn an_interrupt_ends_the_search_for_zones_that_are_removed_whole() {
        let origin = Rc::new(Dbm::origin(2));
        let zones = vec![origin; 5_000];
        let rest = difference(&zones, &zones, &Budget::new(2, &interrupted()));
        assert_eq!(rest, Err(Stopped::Interrupt));
    }

    #[test]
    fn an_interrupt_ends_a_subtraction_from_many_zones() {
        let zones = smallvec![Rc::new(Dbm::origin(2)); 5_000];
        let rest = subtract(zones, &[at_most(1, 5)], &Budget::new(2, &interrupted()));
        assert_eq!(rest, Err(Stopped::Interrupt));
    }

    #[test]
    fn the_limits_are_polled_before_a_large_zone_is_minimised() {
        let origin = Rc::new(Dbm::origin(50));
        let later = map_zones([&origin], |zone| zone.future(&[]));
        let rest = difference(&later, &[origin], &Budget::new(50, &interrupted()));
        assert_eq!(rest, Err(Stopped::Interrupt));
    }

    #[test]
    fn the_pieces_of_a_subtraction_count_as_memory() {
        let limits = Limits { memory: Some(1 << 16), ..Limits::default() };
        let budget = Budget::new(100, &limits);
        let all = singleton(&zone_of(100, &[], &budget).unwrap().unwrap());
        assert_eq!(subtract(all, &[at_most(1, 5)], &budget), Err(Stopped::Memory));
    }

    #[test]
    fn a_zone_that_is_too_large_to_minimise_is_subtracted_exactly() {
        let (size, limits) = (MAX_ROWS_TO_MINIMISE + 1, Limits::default());
        let budget = Budget::new(size, &limits);
        let zone = |list: &[_]| singleton(&zone_of(size, list, &budget).unwrap().unwrap());
        let rest = difference(&zone(&[]), &zone(&[at_most(1, 5)]), &budget);
        assert_eq!(rest, Ok(zone(&[at_most(1, 5).negated()])));
    }
}
