//! `--set`: other values for constants, or several values to try in turn.

use std::ops::RangeInclusive;

/// The most combinations of values that one command runs.
const MOST_COMBINATIONS: usize = 10_000;

/// One `--set`.
#[derive(Clone, Debug)]
pub(in crate::cli) struct SetConstant {
    pub(in crate::cli) name: String,
    values: Vec<RangeInclusive<i32>>,
    /// Whether the constant's value is written as a range or a list, even one of a single value.
    pub(in crate::cli) is_varied: bool,
}

impl SetConstant {
    pub(super) fn parse(text: &str) -> Result<SetConstant, String> {
        let (name, list) =
            text.split_once('=').ok_or("expected a name, `=` and a value, as in N=5")?;
        let integer = |text: &str| {
            text.trim().parse::<i32>().map_err(|_| format!("`{text}` is not a 32-bit integer"))
        };
        let range = |item: &str| {
            let ends = item.split_once("..=").or(item.split_once(".."));
            let (low, high) = ends.unwrap_or((item, item));
            if ends.is_some() && (low.is_empty() || high.is_empty()) {
                return Err("a range needs both its ends, as in N=2..6".to_owned());
            }
            let range = integer(low)?..=integer(high)?;
            if range.is_empty() {
                Err("a range starts with its lower end".into())
            } else {
                Ok(range)
            }
        };
        Ok(SetConstant {
            name: name.trim().to_owned(),
            values: list.split(',').map(range).collect::<Result<_, String>>()?,
            is_varied: list.contains(',') || list.contains(".."),
        })
    }

    fn values(&self) -> impl Iterator<Item = i32> {
        self.values.iter().cloned().flatten()
    }
}

/// Each combination of the values, with the last constant varying fastest.
pub(super) fn combinations(constants: &[&SetConstant]) -> Result<Vec<Vec<(String, i32)>>, String> {
    let mut combinations = vec![Vec::new()];
    for constant in constants {
        let longer = combinations.iter().flat_map(|start: &Vec<_>| {
            constant.values().map(|value| [&start[..], &[(constant.name.clone(), value)]].concat())
        });
        combinations = longer.take(MOST_COMBINATIONS + 1).collect();
    }
    if combinations.len() > MOST_COMBINATIONS {
        return Err(format!("--set gives more than {MOST_COMBINATIONS} combinations of values"));
    }
    Ok(combinations)
}
