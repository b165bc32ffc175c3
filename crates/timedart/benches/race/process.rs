//! Runs a command under a time limit, and measures the whole process.

use std::io::{Read, Seek};
use std::process::Command;
use std::time::{Duration, Instant};

pub(crate) struct Finished {
    pub(crate) time: Duration,
    /// Sampled each millisecond from Linux's `/proc`, and absent elsewhere.
    pub(crate) peak_mib: Option<f64>,
    pub(crate) output: String,
}

/// Gives `None` if the process takes longer than `limit`.
///
/// # Panics
/// If the process fails. Its own messages go to standard error.
pub(crate) fn run(command: &mut Command, limit: Duration) -> Option<Finished> {
    // A pipe that nobody reads meanwhile could fill up.
    let mut file = tempfile::tempfile().expect("a temporary file");
    command.stdout(file.try_clone().expect("a second handle"));
    let start = Instant::now();
    let mut child = command.spawn().unwrap_or_else(|error| panic!("{command:?}: {error}"));
    let mut peak_kib = None;
    let status = loop {
        if let Some(status) = child.try_wait().expect("a child") {
            break status;
        }
        peak_kib = peak_kib.max(peak_kib_of(child.id()));
        if start.elapsed() > limit {
            child.kill().expect("a child");
            child.wait().expect("a child");
            return None;
        }
        std::thread::sleep(Duration::from_millis(1));
    };
    let time = start.elapsed();
    assert!(status.success(), "{command:?}: {status}");
    let mut output = String::new();
    file.rewind().and_then(|()| file.read_to_string(&mut output)).expect("text");
    let peak_mib = peak_kib.map(|kib| kib as f64 / 1024.0);
    (time <= limit).then_some(Finished { time, peak_mib, output })
}

fn peak_kib_of(process: u32) -> Option<u64> {
    let status = std::fs::read_to_string(format!("/proc/{process}/status")).ok()?;
    let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?;
    line.trim().strip_suffix(" kB")?.parse().ok()
}
