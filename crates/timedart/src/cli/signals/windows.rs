//! The console events of Windows, which has no signals.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};
use std::thread;

use windows_sys::Win32::System::Console::{CTRL_BREAK_EVENT, CTRL_C_EVENT, SetConsoleCtrlHandler};
use windows_sys::core::BOOL;

/// Windows passes the handler nothing but the event, so the handler finds its flag here.
static INTERRUPT: OnceLock<Arc<AtomicBool>> = OnceLock::new();

/// Has every console event set the flag, and Ctrl-C or Ctrl-Break end the process once it is set.
///
/// If the handler cannot be installed, an event ends the process as it would have. The `ctrlc` crate
/// does not serve here, because its handler returns at once when the console closes.
pub(super) fn install_handlers(interrupt: &Arc<AtomicBool>) {
    INTERRUPT.get_or_init(|| interrupt.clone());
    // SAFETY: `on_event` has the signature of a handler, and may run on any thread at any time.
    #[allow(unsafe_code)]
    unsafe {
        SetConsoleCtrlHandler(Some(on_event), true.into());
    }
}

/// Runs on a thread that Windows starts for the event. Returning false ends the process.
extern "system" fn on_event(event: u32) -> BOOL {
    let was_interrupted = INTERRUPT.get().is_none_or(|flag| flag.swap(true, Relaxed));
    if matches!(event, CTRL_C_EVENT | CTRL_BREAK_EVENT) {
        return (!was_interrupted).into();
    }
    // The console is closing. Windows ends the process when this handler returns, or else after five
    // seconds. So it never returns, and the main thread exits once it has written the results.
    loop {
        thread::park();
    }
}
