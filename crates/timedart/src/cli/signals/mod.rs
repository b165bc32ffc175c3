//! Turns the requests to end the process into a request to end its searches.

#[cfg_attr(unix, path = "unix.rs")]
#[cfg_attr(windows, path = "windows.rs")]
mod system;

use std::path::Path;
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Once};

#[cfg(all(unix, feature = "cluster"))]
pub(super) use system::is_ignored;

/// From now on Ctrl-C, a closing terminal and the system's other requests to end set the flag.
/// Ctrl-C after that ends the process.
pub(super) fn listen(interrupt: &Arc<AtomicBool>) {
    static LISTENING: Once = Once::new();
    LISTENING.call_once(|| system::install_handlers(interrupt));
}

/// Listens from before the inputs are read, unless the command may have to wait for one of them.
/// A signal must then simply end it.
pub(super) fn listen_while_loading(model: &Path, queries: Option<&Path>, flag: &Arc<AtomicBool>) {
    if queries.into_iter().chain([model]).all(|path| path != "-" && path.is_file()) {
        listen(flag);
    }
}
