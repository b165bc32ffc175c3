//! Exact operations on unions of zones.

use std::rc::Rc;

use smallvec::{SmallVec, smallvec};
use timedart_network::{Bound, Dbm, DbmConstraint, Limits, Stopped};

/// A zone that is copied only when it changes. Clock `c` is its row `c + 1`.
pub(crate) type Zone = Rc<Dbm>;

/// A union of zones. No zone is empty, so the union is empty exactly if the list is.
pub(crate) type Zones = SmallVec<[Zone; 2]>;

/// The values, none of them negative, that satisfy the constraints. `size` counts row 0 too.
pub(crate) fn zone_of(size: usize, constraints: &[DbmConstraint]) -> Option<Dbm> {
    let mut bounds = vec![Bound::INFINITY; size * size];
    bounds[..size].fill(Bound::ZERO);
    for DbmConstraint { left, right, bound } in constraints {
        let entry = &mut bounds[left * size + right];
        *entry = (*entry).min(*bound);
    }
    Dbm::from_bounds(size, |left, right| bounds[left * size + right])
}

/// Whether every value in the zone satisfies the constraint.
pub(crate) fn implies(zone: &Dbm, constraint: DbmConstraint) -> bool {
    zone.get(constraint.left, constraint.right) <= constraint.bound
}

/// The values in the zone that satisfy all the constraints.
pub(crate) fn intersect(
    zone: &Zone,
    constraints: impl IntoIterator<Item = DbmConstraint>,
) -> Option<Zone> {
    let mut zone = zone.clone();
    for constraint in constraints {
        if !implies(&zone, constraint) && !Rc::make_mut(&mut zone).constrain(constraint) {
            return None;
        }
    }
    Some(zone)
}

/// The values in the zones that break at least one of the constraints. Each lies in the piece of
/// the first constraint that it breaks.
pub(crate) fn subtract(
    zones: Zones,
    constraints: &[DbmConstraint],
    limits: &Limits,
) -> Result<Zones, Stopped> {
    let mut rest = Zones::new();
    for mut zone in zones {
        if intersect(&zone, constraints.iter().copied()).is_none() {
            rest.push(zone);
            continue;
        }
        for &constraint in constraints {
            if !implies(&zone, constraint) {
                rest.extend(intersect(&zone, [constraint.negated()]));
                zone = intersect(&zone, [constraint]).expect("the two sets intersect");
                afford(rest.len(), zone.size(), limits)?;
            }
        }
    }
    Ok(rest)
}

/// The values in `zones` that are in none of `removed`.
pub(crate) fn without(zones: &[Zone], removed: &[Zone], limits: &Limits) -> Result<Zones, Stopped> {
    let is_gone = |zone: &Zone| removed.iter().any(|other| other.includes(zone));
    let mut rest: Zones = zones.iter().filter(|zone| !is_gone(zone)).cloned().collect();
    for other in removed {
        if !rest.is_empty() {
            limits.poll()?;
            rest = subtract(rest, &other.minimal(), limits)?;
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

/// Fails if a list of this many zones, each with `size` rows, passes a limit. Splitting can
/// multiply zones without end, so every list that grows is tested here.
pub(crate) fn afford(count: usize, size: usize, limits: &Limits) -> Result<(), Stopped> {
    /// What is kept beside a zone, such as the edges of its action.
    const OVERHEAD: usize = 256;
    let bytes = count.saturating_mul(size * size * size_of::<Bound>() + OVERHEAD);
    // Reading the time would cost more than a few small zones do.
    if bytes < 1 << 15 { Ok(()) } else { limits.check(bytes) }
}
