//! Exact operations on unions of zones.

use std::rc::Rc;

use smallvec::{SmallVec, smallvec};
use timedart_network::{Bound, Dbm, DbmConstraint, Stopped};

use crate::budget::Budget;

/// [`Dbm::minimal`] takes cubic time and cannot be stopped, so it is used only up to this many rows.
const MOST_ROWS_TO_MINIMISE: usize = 256;

/// A zone that is copied only when it changes. Clock `c` is its row `c + 1`.
pub(crate) type Zone = Rc<Dbm>;

/// A union of zones. No zone is empty, so the union is empty exactly if the list is.
pub(crate) type Zones = SmallVec<[Zone; 2]>;

/// The values, none of them negative, that satisfy the constraints. `size` counts row 0 too.
pub(crate) fn zone_of(
    size: usize,
    constraints: &[DbmConstraint],
    budget: &Budget,
) -> Result<Option<Zone>, Stopped> {
    // Closing a matrix that has all the constraints would take cubic time with no poll.
    let all =
        Dbm::from_bounds(size, |left, _| if left == 0 { Bound::ZERO } else { Bound::INFINITY });
    intersect(&Rc::new(all.expect("all clocks may be 0")), constraints.iter().copied(), budget)
}

/// Constraints that describe the zone exactly: the fewest, unless it is very large.
pub(crate) fn constraints_of(zone: &Dbm) -> Vec<DbmConstraint> {
    if zone.size() <= MOST_ROWS_TO_MINIMISE { zone.minimal() } else { zone.constraints().collect() }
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
            budget.spend_matrix()?;
            if !Rc::make_mut(&mut zone).constrain(constraint) {
                return Ok(None);
            }
        }
    }
    Ok(Some(zone))
}

/// The values in the zones that break at least one of the constraints. Each lies in the piece of
/// the first constraint that it breaks.
pub(crate) fn subtract(
    zones: Zones,
    constraints: &[DbmConstraint],
    budget: &Budget,
) -> Result<Zones, Stopped> {
    let mut rest = Zones::new();
    for mut zone in zones {
        budget.spend(constraints.len())?;
        if intersect(&zone, constraints.iter().copied(), budget)?.is_none() {
            rest.push(zone);
            continue;
        }
        for &constraint in constraints {
            if !implies(&zone, constraint) {
                rest.extend(intersect(&zone, [constraint.negated()], budget)?);
                zone = intersect(&zone, [constraint], budget)?.expect("the two sets intersect");
                budget.afford(rest.len())?;
            }
        }
    }
    Ok(rest)
}

/// The values in `zones` that are in none of `removed`.
pub(crate) fn without(zones: &[Zone], removed: &[Zone], budget: &Budget) -> Result<Zones, Stopped> {
    let mut rest = Zones::new();
    'zones: for zone in zones {
        for other in removed {
            budget.spend_matrix()?;
            if other.includes(zone) {
                continue 'zones;
            }
        }
        rest.push(zone.clone());
    }
    for other in removed {
        if !rest.is_empty() {
            budget.spend(other.size().saturating_pow(3))?;
            rest = subtract(rest, &constraints_of(other), budget)?;
        }
    }
    Ok(rest)
}

/// A union of one zone.
pub(crate) fn only(zone: &Zone) -> Zones {
    smallvec![zone.clone()]
}

/// Each zone after a change.
pub(crate) fn changed<'z>(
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
        let rest = without(&zones, &zones, &Budget::new(2, &interrupted()));
        assert_eq!(rest, Err(Stopped::Interrupt));
    }

    #[test]
    fn a_zone_that_is_too_large_to_minimise_is_subtracted_exactly() {
        let (size, limits) = (MOST_ROWS_TO_MINIMISE + 1, Limits::default());
        let budget = Budget::new(size, &limits);
        let zone = |list: &[_]| only(&zone_of(size, list, &budget).unwrap().unwrap());
        let rest = without(&zone(&[]), &zone(&[at_most(1, 5)]), &budget);
        assert_eq!(rest, Ok(zone(&[at_most(1, 5).negated()])));
    }
}
