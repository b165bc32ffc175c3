//! The built-in functions that draw random numbers.

use std::f64::consts::FRAC_PI_2;

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rand_distr::{Beta, Exp1, Gamma, Normal, Poisson, Triangular, Weibull};

/// A built-in function that draws a random double.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Distribution {
    /// `random(max)`: uniform from 0 up to, but not including, `max`.
    Uniform,
    /// `random_normal(mean, deviation)`
    Normal,
    /// `random_poisson(mean)`
    Poisson,
    /// `random_arcsine(low, high)`
    Arcsine,
    /// `random_beta(alpha, beta)`
    Beta,
    /// `random_gamma(shape, scale)`
    Gamma,
    /// `random_weibull(shape, scale)`
    Weibull,
    /// `random_tri(low, mode, high)`
    Triangular,
}

/// A stream of pseudo-random numbers. One seed gives the same stream on every machine.
///
/// ```
/// use timedart_network::{Distribution, Random};
///
/// let draw = |seed| Distribution::Uniform.sample(&[6.0], &mut Random::seeded(seed)).unwrap();
/// assert_eq!(draw(1), draw(1));
/// assert!((0.0..6.0).contains(&draw(2)));
/// ```
#[derive(Clone, Debug)]
pub struct Random(Xoshiro256PlusPlus);

impl Random {
    /// The stream for a seed. Neighbouring seeds give unrelated streams.
    #[inline]
    pub fn seeded(seed: u64) -> Random {
        Random(Xoshiro256PlusPlus::seed_from_u64(seed))
    }

    /// A uniform draw from 0 up to, but not including, 1.
    #[inline]
    pub fn uniform(&mut self) -> f64 {
        self.0.random()
    }

    /// A draw from the exponential distribution with rate 1.
    #[inline]
    pub fn exponential(&mut self) -> f64 {
        self.0.sample(Exp1)
    }

    /// A uniform choice among `count` things, of which there must be some.
    #[inline]
    pub fn below(&mut self, count: usize) -> usize {
        self.0.random_range(0..count)
    }
}

impl Distribution {
    /// All distributions, in the order of their discriminants.
    pub const ALL: &[Distribution] = &[
        Distribution::Uniform,
        Distribution::Normal,
        Distribution::Poisson,
        Distribution::Arcsine,
        Distribution::Beta,
        Distribution::Gamma,
        Distribution::Weibull,
        Distribution::Triangular,
    ];

    /// How a model writes the distribution.
    pub fn name(self) -> &'static str {
        match self {
            Distribution::Uniform => "random",
            Distribution::Normal => "random_normal",
            Distribution::Poisson => "random_poisson",
            Distribution::Arcsine => "random_arcsine",
            Distribution::Beta => "random_beta",
            Distribution::Gamma => "random_gamma",
            Distribution::Weibull => "random_weibull",
            Distribution::Triangular => "random_tri",
        }
    }

    /// How many parameters the distribution takes.
    pub fn arity(self) -> usize {
        match self {
            Distribution::Uniform | Distribution::Poisson => 1,
            Distribution::Triangular => 3,
            _ => 2,
        }
    }

    /// One draw, unless the parameters describe no distribution. Those beyond its arity are ignored.
    pub fn sample(self, parameters: &[f64], random: &mut Random) -> Option<f64> {
        let parameters = parameters.get(..self.arity())?;
        if !parameters.iter().all(|parameter| parameter.is_finite()) {
            return None;
        }
        Some(match (self, parameters) {
            (Distribution::Uniform, &[max]) => max * random.uniform(),
            (Distribution::Normal, &[mean, deviation]) if deviation >= 0.0 => {
                random.0.sample(Normal::new(mean, deviation).ok()?)
            }
            (Distribution::Poisson, &[0.0]) => 0.0,
            (Distribution::Poisson, &[mean]) => random.0.sample(Poisson::new(mean).ok()?),
            (Distribution::Arcsine, &[low, high]) if low <= high => {
                low + (high - low) * (FRAC_PI_2 * random.uniform()).sin().powi(2)
            }
            (Distribution::Beta, &[alpha, beta]) => random.0.sample(Beta::new(alpha, beta).ok()?),
            (Distribution::Gamma, &[shape, scale]) => {
                random.0.sample(Gamma::new(shape, scale).ok()?)
            }
            (Distribution::Weibull, &[shape, scale]) => {
                random.0.sample(Weibull::new(scale, shape).ok()?)
            }
            (Distribution::Triangular, &[low, mode, high]) => {
                random.0.sample(Triangular::new(low, high, mode).ok()?)
            }
            _ => return None,
        })
    }

    /// What [`Self::sample`] asks of the distribution's parameters.
    pub(crate) fn requirement(self) -> &'static str {
        match self {
            Distribution::Uniform => "the bound must be a finite number",
            Distribution::Normal => "the deviation must not be negative, and both must be finite",
            Distribution::Poisson => "the mean must be finite, and not negative",
            Distribution::Arcsine => "the bounds must be finite, with the lower first",
            Distribution::Beta | Distribution::Gamma | Distribution::Weibull => {
                "both parameters must be positive and finite"
            }
            Distribution::Triangular => {
                "the least value, the mode and the greatest must be in order"
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn draws_have_the_mean_and_variance_of_their_distribution() {
        let cases: [(_, &[f64], f64, f64); _] = [
            (Distribution::Uniform, &[6.0], 3.0, 3.0),
            (Distribution::Normal, &[5.0, 2.0], 5.0, 4.0),
            (Distribution::Poisson, &[3.0], 3.0, 3.0),
            (Distribution::Arcsine, &[2.0, 6.0], 4.0, 2.0),
            (Distribution::Beta, &[1.0, 3.0], 0.25, 0.0375),
            (Distribution::Gamma, &[2.0, 3.0], 6.0, 18.0),
            (Distribution::Weibull, &[1.0, 2.0], 2.0, 4.0),
            (Distribution::Triangular, &[0.0, 3.0, 12.0], 5.0, 6.5),
        ];
        let mut random = Random::seeded(1);
        for (distribution, parameters, mean, variance) in cases {
            let draws = (0..20_000).map(|_| distribution.sample(parameters, &mut random).unwrap());
            let draws: Vec<_> = draws.collect();
            let average =
                |of: &dyn Fn(f64) -> f64| draws.iter().map(|&it| of(it)).sum::<f64>() / 2e4;
            assert!((average(&|it| it) / mean - 1.0).abs() < 0.03, "{distribution:?}");
            let spread = average(&|it| (it - mean).powi(2));
            assert!((spread / variance - 1.0).abs() < 0.08, "{distribution:?}");
        }
    }
}
