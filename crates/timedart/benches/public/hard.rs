//! Queries that a plain exhaustive search finds hard: how many of each family get an answer.

use std::collections::BTreeMap;
use std::time::Instant;

use crate::list::{LIMITS, Row};

pub(crate) const LIST: &str = include_str!("hard.tsv");

#[derive(Default)]
struct Family {
    asked: usize,
    answered: usize,
}

pub(crate) fn run(rows: &[Row]) {
    let mut families = BTreeMap::<_, Family>::new();
    let mut wrong = Vec::new();
    for row in rows {
        let mut arguments = [&LIMITS[..], &["--threads", "2"]].concat();
        arguments.extend(row.words("set").flat_map(|constant| ["--set", constant]));
        let start = Instant::now();
        let answer = row.answer(row.cell("query"), &arguments);
        let verdict = answer["verdict"].as_str().unwrap_or("refused");
        let query = format!("{}, query {}", row.name(), row.cell("query"));
        println!("{verdict:10} {:6.2} s  {query}", start.elapsed().as_secs_f64());

        let known: Vec<_> = row.words("verdicts").collect();
        let is_decided = ["satisfied", "violated"].contains(&verdict);
        let is_right = known.contains(&verdict) || is_decided && known.is_empty();
        let family = families.entry(row.cell("family")).or_default();
        family.asked += 1;
        family.answered += usize::from(is_right);
        if is_decided && !is_right {
            wrong.push(query);
        }
    }
    println!("\n| Family | Answered |\n|---|--:|");
    for (name, Family { asked, answered }) in families {
        println!("| {name} | {answered} of {asked} |");
    }
    assert!(wrong.is_empty(), "these differ from a known verdict: {wrong:#?}");
}
