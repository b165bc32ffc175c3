//! Runs a function on several threads at once, and locks what they share.

use std::sync::{Mutex, MutexGuard, PoisonError};

/// Models nest calls and expressions deeply, so threads get a large stack. Only the pages that are
/// touched take memory.
const STACK_BYTES: usize = 64 << 20;

/// Runs a function on each worker, each on a thread of its own, and gives the results in order.
///
/// If the system refuses a thread, that worker is left out. So the workers must take their work from
/// a common source, and not count on each other.
pub(crate) fn in_parallel<W: Send, T: Send>(
    workers: &mut [W],
    run: impl Fn(&mut W) -> T + Sync,
) -> Vec<T> {
    let Some((first, others)) = workers.split_first_mut() else { return Vec::new() };
    if others.is_empty() {
        return vec![run(first)];
    }
    std::thread::scope(|scope| {
        let spawn = |worker| {
            let builder = std::thread::Builder::new().stack_size(STACK_BYTES);
            builder.spawn_scoped(scope, || run(worker)).ok()
        };
        let threads: Vec<_> = others.iter_mut().filter_map(spawn).collect();
        let mut results = vec![run(first)];
        for thread in threads {
            results.push(thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
        }
        results
    })
}

/// Runs a function on a new thread and waits for its result, unless the system refuses a thread.
pub(crate) fn on_another_thread<T: Send>(run: impl Fn() -> T + Sync) -> Option<T> {
    in_parallel(&mut [false, true], |is_other| is_other.then(&run)).pop().flatten()
}

pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    // A panic in one thread is passed on and ends the whole search, so the data behind a poisoned
    // lock never contribute to an answer.
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
