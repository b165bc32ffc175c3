//! `--only`: the queries that are picked, by their numbers.

use std::ops::RangeInclusive;

/// A number, or a range of them. One with no end reaches to the last query.
#[derive(Clone, Copy, Debug)]
pub(super) struct QueryRange {
    first: usize,
    last: Option<usize>,
}

impl QueryRange {
    pub(super) fn parse(text: &str) -> Result<QueryRange, &'static str> {
        let number = |text: &str| match text.trim().parse() {
            Ok(0) => Err("queries count from 1"),
            parsed => parsed.or(Err("expected numbers and ranges, such as 2,4-6")),
        };
        let (first, last) = text.split_once('-').unwrap_or((text, text));
        let first = number(first)?;
        let last = if last.is_empty() { None } else { Some(number(last)?) };
        match last.is_some_and(|last| last < first) {
            true => Err("a range starts with its lower number"),
            false => Ok(QueryRange { first, last }),
        }
    }

    fn numbers(self, count: usize) -> RangeInclusive<usize> {
        self.first..=self.last.unwrap_or(count.max(self.first))
    }
}

impl serde::Serialize for QueryRange {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&match self.last {
            Some(last) if last == self.first => last.to_string(),
            Some(last) => format!("{}-{last}", self.first),
            None => format!("{}-", self.first),
        })
    }
}

/// The numbers of the queries that `ranges` pick, in order. With no ranges, all `count` queries are
/// picked. The error is a number that is past the last query.
pub(super) fn numbers(ranges: &[QueryRange], count: usize) -> Result<Vec<usize>, usize> {
    let mut picked = vec![ranges.is_empty(); count];
    for numbers in ranges.iter().map(|range| range.numbers(count)) {
        picked.get_mut(numbers.start() - 1..*numbers.end()).ok_or(*numbers.end())?.fill(true);
    }
    Ok((1..=count).filter(|number| picked[number - 1]).collect())
}
