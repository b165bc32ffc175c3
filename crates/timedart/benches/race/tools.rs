//! The two tools, each searching a whole state space on one thread.

use std::ffi::OsStr;
use std::path::Path;
use std::process::Command;
use std::time::Duration;

use crate::process::{Finished, run};

/// Far longer than any search here should take.
const TIMEOUT: Duration = Duration::from_secs(120);

pub(crate) struct Measurement {
    pub(crate) process: Finished,
    /// The engine or algorithm.
    pub(crate) method: String,
}

/// The median of three runs, each of which must find this many discrete states.
pub(crate) fn timedart(model: &Path, size: u32, locations: u64) -> Measurement {
    let mut runs = [(); 3].map(|()| {
        let arguments = ["--threads", "1", "--format", "json"];
        let process = run(command("explore", model, size).args(arguments), TIMEOUT);
        let process = process.expect("timedart finishes");
        let report: serde_json::Value = serde_json::from_str(&process.output).expect("a report");
        let search = &report["search"];
        assert!(search["complete"] == true && search["locations"] == locations, "{report}");
        Measurement { process, method: search["engine"].as_str().expect("an engine").to_owned() }
    });
    runs.sort_by_key(|run| run.process.time);
    let [_, median, _] = runs;
    median
}

/// Writes the network in TChecker's format. This is not timed.
pub(crate) fn export(model: &Path, size: u32, to: &Path) {
    // As JSON, the warnings go to standard output, which is captured, and stay out of the table.
    let arguments = ["--to", "tchecker", "--network", "--format", "json", "-o"];
    run(command("convert", model, size).args(arguments).arg(to), TIMEOUT)
        .expect("the model converts");
}

/// The faster of TChecker's two searches with covering. The second is ended once it has taken as
/// long as the first.
pub(crate) fn tchecker(program: &OsStr, export: &Path) -> Measurement {
    let mut best: Option<Measurement> = None;
    for algorithm in ["covreach", "aLU-covreach"] {
        let limit = best.as_ref().map_or(TIMEOUT, |best| best.process.time);
        if let Some(process) = run(Command::new(program).args(["-a", algorithm]).arg(export), limit)
        {
            assert!(process.output.contains("STORED_STATES"), "{}", process.output);
            best = Some(Measurement { process, method: algorithm.to_owned() });
        }
    }
    best.expect("TChecker finishes")
}

fn command(verb: &str, model: &Path, size: u32) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_timedart"));
    command.arg(verb).arg(model).args(["--set", &format!("N={size}")]);
    command
}
