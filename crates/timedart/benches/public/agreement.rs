//! How often timedart agrees with UPPAAL's front end, TChecker's counts and UPPAAL's saved verdicts.

use std::fmt::Display;

use crate::list::{LIMITS, Row};

pub(crate) const LIST: &str = include_str!("agreement.tsv");

/// The comparisons with one reference.
#[derive(Default)]
struct Agreement {
    compared: usize,
    agreed: usize,
}

impl Agreement {
    fn record(&mut self, agrees: bool, difference: impl Display) {
        self.compared += 1;
        self.agreed += usize::from(agrees);
        if !agrees {
            println!("{difference}");
        }
    }
}

pub(crate) fn run(rows: &[Row]) {
    let mut statuses = Agreement::default();
    let mut counts = Agreement::default();
    let mut verdicts = Agreement::default();
    for row in rows {
        let name = row.name();
        let (report, expected) = (row.report("check", &[]), row.cell("status"));
        let status = report["status"].as_str().expect("a status");
        statuses.record(admits(expected, status), format!("{name}: {status}, not {expected}"));

        if let Some(expected) = row.words("locations").next() {
            let search = &row.report("explore", &LIMITS)["search"];
            let count = match search["complete"] == true {
                true => search["locations"].to_string(),
                false => "no count".to_owned(),
            };
            counts.record(count == expected, format!("{name}: {count}, not {expected} states"));
        }
        for saved in row.words("saved_verdicts") {
            let (query, expected) = saved.split_once('=').expect("NUMBER=VERDICT");
            let answer = row.answer(query, &LIMITS);
            let verdict = answer["verdict"].as_str().unwrap_or("refused");
            let difference = format!("{name}, query {query}: {verdict}, not {expected}");
            verdicts.record(verdict == expected, difference);
        }
    }
    println!("\n| Reference | Agree |\n|---|--:|");
    for (reference, Agreement { compared, agreed }) in [
        ("UPPAAL's front end, on whether the model is legal", statuses),
        ("TChecker's count of reachable discrete states", counts),
        ("The verdicts that UPPAAL saved in the files", verdicts),
    ] {
        println!("| {reference} | {agreed} of {compared} |");
    }
}

/// UPPAAL's front end does not settle every status, so three more words stand for sets of them.
fn admits(expected: &str, status: &str) -> bool {
    match expected {
        "loads" => ["closed", "strict"].contains(&status),
        "valid" => status != "invalid",
        "any" => true,
        _ => status == expected,
    }
}
