//! Time and memory on the samples, at sizes about ten times apart.
//!
//! Each row runs in a process of its own, so that its peak memory is its own. That is read from
//! Linux's `/proc`, and is 0 elsewhere.

mod common;

use std::process::Command;

use common::{Constants, describe, on_threads, sample};
use timedart::Engine;

const ROWS: &[(&str, Constants, Engine, usize)] = &[
    ("fischer", &[("N", 8), ("K", 10)], Engine::Auto, 1),
    ("fischer", &[("N", 9), ("K", 10)], Engine::Auto, 1),
    ("fischer", &[("N", 10), ("K", 10)], Engine::Auto, 1),
    ("fischer", &[("N", 12), ("K", 10)], Engine::Auto, 1),
    ("fischer", &[("N", 12), ("K", 10)], Engine::Auto, 2),
    ("fischer", &[("N", 9), ("K", 10)], Engine::Zones, 1),
    ("fischer", &[("N", 12), ("K", 10)], Engine::Zones, 1),
    ("fischer", &[("N", 12), ("K", 10)], Engine::Zones, 2),
    ("vikings", &[("N", 7)], Engine::Auto, 1),
    ("vikings", &[("N", 9)], Engine::Auto, 1),
    ("vikings", &[("N", 12)], Engine::Auto, 1),
];

fn main() {
    if let Some(row) =
        std::env::args().find_map(|argument| argument.strip_prefix("--row=")?.parse::<usize>().ok())
    {
        return measure(ROWS[row]);
    }
    println!(
        "| Model | Size | Engine | Threads | Locations | Seconds | ns per successor | Peak MiB | Bytes per location |"
    );
    println!("|---|---|---|{}", "--:|".repeat(6));
    for row in 0..ROWS.len() {
        let child = Command::new(std::env::current_exe().expect("a path"))
            .arg(format!("--row={row}"))
            .status();
        assert!(child.expect("a process").success());
    }
}

fn measure((name, constants, engine, threads): (&str, Constants, Engine, usize)) {
    let mut options = on_threads(threads);
    options.engine = engine;
    let size = sample(name, constants)
        .explore(&options)
        .expect("a closed model")
        .search
        .expect("a search");
    assert!(size.complete);
    println!(
        "| {name} | {} | {} | {threads} | {} | {:.3} | {} | {} | {} |",
        describe(constants),
        size.method,
        size.locations,
        size.elapsed.as_secs_f64(),
        size.elapsed.as_nanos() / u128::from(size.discovered),
        peak_bytes().unwrap_or(0) >> 20,
        peak_bytes().unwrap_or(0) / size.locations,
    );
}

fn peak_bytes() -> Option<u64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let kib =
        status.lines().find_map(|line| line.strip_prefix("VmHWM:")?.trim().strip_suffix(" kB"))?;
    Some(kib.parse::<u64>().ok()? << 10)
}
