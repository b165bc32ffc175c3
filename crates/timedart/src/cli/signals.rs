//! Turns the requests to end the process into a request to end its searches.

use std::ffi::c_int;
use std::path::Path;
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Once};

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;

/// From now on Ctrl-C, SIGTERM and SIGHUP set the flag, and Ctrl-C after that ends the process.
///
/// The other two never do: `timeout`, systemd and a closing terminal all send them in pairs. A signal
/// that the parent process has set to be ignored stays ignored, as under `nohup` or a script's `&`.
pub(super) fn listen(interrupt: &Arc<AtomicBool>) {
    static LISTENING: Once = Once::new();
    // Where this fails, the signal just ends the process as it would have.
    LISTENING.call_once(|| {
        if is_ignored(SIGINT) != Some(true) {
            _ = flag::register_conditional_default(SIGINT, interrupt.clone())
                .and_then(|_| flag::register(SIGINT, interrupt.clone()));
        }
        if is_ignored(SIGTERM) != Some(true) {
            _ = flag::register(SIGTERM, interrupt.clone());
        }
        #[cfg(unix)]
        {
            use std::io::{IsTerminal, stderr};

            use signal_hook::consts::SIGHUP;
            // Where the system does not tell, `nohup` at least takes standard error off the terminal.
            if !is_ignored(SIGHUP).unwrap_or_else(|| !stderr().is_terminal()) {
                _ = flag::register(SIGHUP, interrupt.clone());
            }
        }
    });
}

/// Listens from before the inputs are read, unless the command may have to wait for one of them.
/// A signal must then simply end it.
pub(super) fn listen_while_loading(model: &Path, queries: Option<&Path>, flag: &Arc<AtomicBool>) {
    if queries.into_iter().chain([model]).all(|path| path != "-" && path.is_file()) {
        listen(flag);
    }
}

/// Whether a signal is set to be ignored. Only Linux tells without unsafe code.
pub(super) fn is_ignored(signal: c_int) -> Option<bool> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let mask = status.lines().find_map(|line| line.strip_prefix("SigIgn:"))?;
    Some(u128::from_str_radix(mask.trim(), 16).ok()? >> (signal - 1) & 1 == 1)
}
