//! The parameters of statistical checking, under the names that UPPAAL gives them.

use std::num::NonZeroU64;

use serde::{Deserialize, Serialize};

/// Everything besides the model and the query that decides a statistical answer.
///
/// ```
/// use timedart_smc::{Setting, Settings};
///
/// let mut settings = Settings::default();
/// settings.set(Setting::named("--alpha").unwrap(), 0.01)?;
/// assert_eq!(settings.get(Setting::Alpha), 0.01);
/// assert!(settings.set(Setting::Epsilon, 0.0).is_err());
/// # Ok::<(), timedart_smc::InvalidSetting>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Settings {
    /// Selects the random streams of the runs.
    pub seed: u64,
    /// Replaces the number of runs that the query gives.
    pub runs: Option<NonZeroU64>,
    /// The values that differ from UPPAAL's defaults, by [`Setting`].
    values: [Option<f64>; Setting::ALL.len()],
}

/// A numeric option of UPPAAL's statistical checker.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Setting {
    /// The probability that an interval misses the true value, or that a test wrongly rejects.
    Alpha,
    /// The probability that a test wrongly accepts.
    Beta,
    /// How far the ends of an interval may lie from the estimated probability.
    Epsilon,
    /// How far below its threshold a test may be wrong more often than `Beta` allows.
    LowerDelta,
    /// How far above its threshold a test may be wrong more often than `Alpha` allows.
    UpperDelta,
    /// The odds ratio below which a comparison must find the first probability smaller.
    LowerRatio,
    /// The odds ratio above which a comparison must find the first probability greater.
    UpperRatio,
    /// The time step for differential equations, and for conditions that are not linear in time.
    Discretization,
    /// The width of a histogram's bars, or 0 to choose it from the samples.
    BarWidth,
    /// The number of a histogram's bars, or 0 to choose it from the samples.
    BarCount,
    /// The width in pixels of the plot that a thinned trajectory must still look right in.
    Resolution,
}

/// A value that a setting cannot have.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("`{}` must be {}", .0.name(), .0.definition().allowed.describe())]
pub struct InvalidSetting(pub Setting);

struct SettingDefinition {
    name: &'static str,
    default: f64,
    allowed: AllowedValues,
}

#[derive(Clone, Copy)]
enum AllowedValues {
    /// The bounds keep the sum of both error probabilities below 1, as a sequential test needs.
    ErrorProbability,
    Fraction,
    AboveOne,
    Positive,
    NotNegative,
    Count,
}

impl Settings {
    /// The value of a setting.
    pub fn get(&self, setting: Setting) -> f64 {
        self.values[setting as usize].unwrap_or(setting.definition().default)
    }

    /// Changes a setting.
    ///
    /// # Errors
    ///
    /// The value is outside the setting's range. The setting then stays as it was.
    pub fn set(&mut self, setting: Setting, value: f64) -> Result<(), InvalidSetting> {
        self.values[setting as usize] = Some(setting.check(value)?);
        Ok(())
    }

    pub(crate) fn is_set(&self, setting: Setting) -> bool {
        self.values[setting as usize].is_some()
    }

    /// The number of runs to make for a query that gives `written`, if either fixes one.
    pub(crate) fn run_count(&self, written: Option<u64>) -> Option<u64> {
        self.runs.map(NonZeroU64::get).or(written)
    }
}

impl Setting {
    /// Every setting.
    pub const ALL: [Setting; 11] = [
        Setting::Alpha,
        Setting::Beta,
        Setting::Epsilon,
        Setting::LowerDelta,
        Setting::UpperDelta,
        Setting::LowerRatio,
        Setting::UpperRatio,
        Setting::Discretization,
        Setting::BarWidth,
        Setting::BarCount,
        Setting::Resolution,
    ];

    /// The setting with this name, such as `--alpha`.
    pub fn named(name: &str) -> Option<Setting> {
        Setting::ALL.into_iter().find(|setting| setting.name() == name)
    }

    /// The setting's name in a model's `<option>` elements, and on verifyta's command line.
    pub fn name(self) -> &'static str {
        self.definition().name
    }

    /// Passes on a value that it can have.
    ///
    /// # Errors
    ///
    /// The value is outside its range.
    pub fn check(self, value: f64) -> Result<f64, InvalidSetting> {
        if self.definition().allowed.contains(value) {
            Ok(value)
        } else {
            Err(InvalidSetting(self))
        }
    }

    fn definition(self) -> SettingDefinition {
        let (name, default, allowed) = match self {
            Setting::Alpha => ("--alpha", 0.05, AllowedValues::ErrorProbability),
            Setting::Beta => ("--beta", 0.05, AllowedValues::ErrorProbability),
            Setting::Epsilon => ("--epsilon", 0.05, AllowedValues::Fraction),
            Setting::LowerDelta => ("--lower-delta", 0.01, AllowedValues::Fraction),
            Setting::UpperDelta => ("--upper-delta", 0.01, AllowedValues::Fraction),
            Setting::LowerRatio => ("--u0", 0.9, AllowedValues::Fraction),
            Setting::UpperRatio => ("--u1", 1.1, AllowedValues::AboveOne),
            Setting::Discretization => ("--discretization", 0.01, AllowedValues::Positive),
            Setting::BarWidth => ("--histogram-bar-width", 0.0, AllowedValues::NotNegative),
            Setting::BarCount => ("--histogram-bar-count", 0.0, AllowedValues::Count),
            Setting::Resolution => ("--resolution", 4000.0, AllowedValues::Count),
        };
        SettingDefinition { name, default, allowed }
    }
}

impl AllowedValues {
    fn contains(self, value: f64) -> bool {
        value.is_finite()
            && match self {
                AllowedValues::ErrorProbability => 0.0 < value && value < 0.5,
                AllowedValues::Fraction => 0.0 < value && value < 1.0,
                AllowedValues::AboveOne => 1.0 < value,
                AllowedValues::Positive => 0.0 < value,
                AllowedValues::NotNegative => 0.0 <= value,
                AllowedValues::Count => 0.0 <= value && value.fract() == 0.0,
            }
    }

    fn describe(self) -> &'static str {
        match self {
            AllowedValues::ErrorProbability => "a number above 0 and below 0.5",
            AllowedValues::Fraction => "a number above 0 and below 1",
            AllowedValues::AboveOne => "a number above 1",
            AllowedValues::Positive => "a number above 0",
            AllowedValues::NotNegative => "a number that is not negative",
            AllowedValues::Count => "a whole number that is not negative",
        }
    }
}
