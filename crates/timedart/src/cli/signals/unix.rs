//! The signals of Linux and macOS.

use std::ffi::c_int;
use std::io::{IsTerminal, stderr};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
use signal_hook::flag;

/// Has SIGINT, SIGTERM and SIGHUP set the flag, and SIGINT end the process once it is set.
///
/// The other two never do: `timeout`, systemd and a closing terminal all send them in pairs. A signal
/// that the parent process has set to be ignored stays ignored, as under `nohup` or a script's `&`.
/// Where a handler cannot be installed, its signal ends the process as it would have.
pub(super) fn install_handlers(interrupt: &Arc<AtomicBool>) {
    if is_ignored(SIGINT) != Some(true) {
        _ = flag::register_conditional_default(SIGINT, interrupt.clone())
            .and_then(|_| flag::register(SIGINT, interrupt.clone()));
    }
    if is_ignored(SIGTERM) != Some(true) {
        _ = flag::register(SIGTERM, interrupt.clone());
    }
    // Where the system does not tell, `nohup` at least takes standard error off the terminal.
    if !is_ignored(SIGHUP).unwrap_or_else(|| !stderr().is_terminal()) {
        _ = flag::register(SIGHUP, interrupt.clone());
    }
}

/// Whether a signal is set to be ignored. Only Linux tells without unsafe code.
pub(in crate::cli) fn is_ignored(signal: c_int) -> Option<bool> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let mask = status.lines().find_map(|line| line.strip_prefix("SigIgn:"))?;
    Some(u128::from_str_radix(mask.trim(), 16).ok()? >> (signal - 1) & 1 == 1)
}
