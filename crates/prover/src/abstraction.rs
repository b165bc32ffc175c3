//! Widens zones, so that a search meets only finitely many.

use timedart_certify::{Claim, Flaw, Role, Rules, Successor};
use timedart_network::{Bound, Dbm, DbmConstraint, Limits, Network, Word};

use crate::bounds::{ClockBounds, LocalBounds};
use crate::guesses::{Guesses, Surprise};
use crate::zone::Zone;

/// All that one attempt at a certificate goes by.
pub(crate) struct Abstraction<'a> {
    pub(crate) network: &'a Network,
    pub(crate) claim: &'a Claim,
    pub(crate) limits: &'a Limits,
    pub(crate) guesses: &'a Guesses,
    pub(crate) bounds: LocalBounds,
}

/// What the rules say of one state.
pub(crate) struct Expansion {
    pub(crate) successors: Result<Vec<Successor>, Flaw>,
    pub(crate) surprises: Vec<Surprise>,
}

impl Abstraction<'_> {
    /// The rules, with their log of bounds started.
    pub(crate) fn rules<'r>(&'r self, limits: &'r Limits) -> Rules<'r> {
        let mut rules = Rules::new(self.network, self.claim, limits);
        rules.take_bounds_read();
        rules
    }

    pub(crate) fn expand(
        &self,
        rules: &mut Rules,
        role: Role,
        discrete: &[Word],
        zone: &Zone,
    ) -> Expansion {
        let successors = rules.successors(role, discrete, zone.full(self.network.clocks.len() + 1));
        let found = successors.as_deref().unwrap_or_default();
        Expansion { surprises: self.guesses.surprises(rules.take_bounds_read(), found), successors }
    }

    /// Zones that together include a successor.
    pub(crate) fn widen(
        &self,
        rules: &mut Rules,
        successor: &Successor,
    ) -> Result<Vec<Zone>, Flaw> {
        let Successor { role, discrete, zone, .. } = successor;
        // A zone that is closed under delay covers more successors. But a path may have met a goal
        // with clocks before the later values, and with stopwatches each delay loses precision.
        let has_timed_goal = self.claim.goal().is_some_and(|goal| goal.atoms().next().is_some());
        let zone = if *role == Role::Pending && has_timed_goal || self.network.has_stopwatches() {
            zone.clone()
        } else {
            // A flaw counts only if it shows again when the state is expanded.
            rules.delayed(discrete, zone).unwrap_or_else(|_| zone.clone())
        };
        let bounds = self.bounds.at(self.network, discrete);
        let is_active = |row: &usize| bounds[*row] != ClockBounds::NONE;
        let rows: Box<[usize]> = (0..bounds.len()).filter(is_active).collect();
        let differences = self.guesses.differences.iter();
        let differences = differences.filter(|it| is_active(&it.left) && is_active(&it.right));

        // Extrapolation alone does not preserve the truth of a bound on a difference. So the zone is
        // split by those first, and each piece keeps its sides, as in Bengtsson and Yi (2004).
        let mut pieces = vec![std::rc::Rc::unwrap_or_clone(zone)];
        for &difference in differences.clone() {
            for index in 0..pieces.len() {
                if pieces[index].allows(difference) && pieces[index].allows(difference.negated()) {
                    let mut other = pieces[index].clone();
                    _ = pieces[index].constrain(difference)
                        && other.constrain(difference.negated());
                    pieces.push(other);
                    self.limits.check(pieces.len() * bounds.len().pow(2) * size_of::<Bound>())?;
                }
            }
        }
        let widened = pieces.iter().map(|piece| {
            let mut matrix = extrapolated(piece, &rows, &bounds);
            let own = |row| rows.partition_point(|&it| it < row);
            for &difference in differences.clone() {
                let side = if piece.allows(difference) { difference } else { difference.negated() };
                _ = matrix.constrain(DbmConstraint {
                    left: own(side.left),
                    right: own(side.right),
                    ..side
                });
            }
            Zone { rows: rows.clone(), matrix }
        });
        Ok(widened.collect())
    }
}

/// The operator Extra+LU of Behrmann, Bouyer, Larsen and Pelánek (2006), on some rows of a zone.
fn extrapolated(zone: &Dbm, rows: &[usize], bounds: &[ClockBounds]) -> Dbm {
    let least = |row: usize| -zone.get(0, row).value();
    let entry = |left: usize, right: usize| {
        let (left, right) = (rows[left], rows[right]);
        let (lower, upper) = (bounds[left].lower, bounds[right].upper);
        let bound = zone.get(left, right);
        match left {
            0 if least(right) > upper => Bound::below(-upper).min(Bound::ZERO),
            0 => bound,
            _ if bound.value() > lower || least(left) > lower || least(right) > upper => {
                Bound::INFINITY
            }
            _ => bound,
        }
    };
    Dbm::from_bounds(rows.len(), entry).expect("widening loses no value")
}
