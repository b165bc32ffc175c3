//! Widens zones, so that a search meets only finitely many.

use std::rc::Rc;

use timedart_certify::{Claim, Flaw, Role, Rules, Successor, row_count};
use timedart_network::{Bound, Dbm, DbmConstraint, Limits, Network, Stopped, Word};

use crate::bounds::{ClockBounds, LocalBounds};
use crate::guesses::{BoundGuesses, GuessCorrection};
use crate::store::StoredZone;

/// The inputs of one attempt at a certificate, with the clock bounds by which it extrapolates.
pub(crate) struct Abstraction<'a> {
    pub(crate) network: &'a Network,
    pub(crate) claim: &'a Claim,
    pub(crate) limits: &'a Limits,
    pub(crate) guesses: &'a BoundGuesses,
    pub(crate) bounds: LocalBounds,
}

/// The result of applying the checker's rules to one state.
pub(crate) struct Expansion {
    pub(crate) successors: Result<Vec<Successor>, Flaw>,
    pub(crate) corrections: Vec<GuessCorrection>,
}

impl Abstraction<'_> {
    /// The checker's rules, set to log the clock constraints that they evaluate.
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
        zone: &StoredZone,
    ) -> Expansion {
        let successors =
            rules.successors(role, discrete, zone.over_all_clocks(row_count(self.network)));
        let found = successors.as_deref().unwrap_or_default();
        Expansion {
            corrections: self.guesses.corrections(rules.take_bounds_read(), found),
            successors,
        }
    }

    /// Extrapolates a successor. The zones that are returned together include it.
    pub(crate) fn widen(
        &self,
        rules: &mut Rules,
        successor: &Successor,
    ) -> Result<Vec<StoredZone>, Flaw> {
        let Successor { role, discrete, zone, .. } = successor;
        // A zone that is closed under delay covers more successors, so add the delays where
        // possible. If the goal compares clocks, a pending zone must not get them: the later values
        // may lie beyond the goal, and would then have to meet it again. With stopwatches, each
        // delay loses precision.
        let has_timed_goal = self.claim.goal().is_some_and(|goal| goal.atoms().next().is_some());
        let zone = if *role == Role::Pending && has_timed_goal || self.network.has_stopwatches() {
            zone.clone()
        } else {
            // A flaw can be ignored here. If it matters, it is found again when the state is
            // expanded.
            rules.closed_under_delay(discrete, zone).unwrap_or_else(|_| zone.clone())
        };
        let bounds = self.bounds.at(self.network, discrete);
        let is_active = |row: &usize| bounds[*row] != ClockBounds::NONE;
        let rows: Box<[usize]> = (0..bounds.len()).filter(is_active).collect();
        let differences = self.guesses.differences.iter();
        let differences: Vec<_> =
            differences.filter(|it| is_active(&it.left) && is_active(&it.right)).copied().collect();

        // Extrapolation alone does not preserve the truth of a constraint on a clock difference. So the
        // zone is first split by those constraints, and after extrapolation each piece is cut back to
        // its own side of each, as in Bengtsson and Yi (2004).
        let pieces = self.split(Rc::unwrap_or_clone(zone), &differences)?;
        let widened = pieces.iter().map(|piece| {
            let mut matrix = extrapolated(piece, &rows, &bounds);
            let active_row = |row| rows.partition_point(|&it| it < row);
            for &difference in &differences {
                let side = if piece.allows(difference) { difference } else { difference.negated() };
                _ = matrix.constrain(DbmConstraint {
                    left: active_row(side.left),
                    right: active_row(side.right),
                    ..side
                });
            }
            StoredZone { rows: rows.clone(), matrix }
        });
        Ok(widened.collect())
    }

    /// Splits a zone into pieces, in each of which every constraint holds everywhere or nowhere.
    fn split(&self, zone: Dbm, constraints: &[DbmConstraint]) -> Result<Vec<Dbm>, Stopped> {
        let piece_bytes = zone.size().pow(2) * size_of::<Bound>();
        let mut pieces = vec![zone];
        for &constraint in constraints {
            for index in 0..pieces.len() {
                if pieces[index].allows(constraint) && pieces[index].allows(constraint.negated()) {
                    let mut other = pieces[index].clone();
                    _ = pieces[index].constrain(constraint);
                    _ = other.constrain(constraint.negated());
                    pieces.push(other);
                    self.limits.check(pieces.len() * piece_bytes)?;
                }
            }
        }
        Ok(pieces)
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
