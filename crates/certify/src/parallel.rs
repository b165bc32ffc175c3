//! Shares independent pieces of work among threads.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::thread;

/// The items that a thread takes at a time.
const CHUNK: usize = 64;

/// The stack of each thread. The evaluator recurses, and a model's calls may nest deeply.
const STACK_BYTES: usize = 64 << 20;

/// Returns the result of `work` for each item in order, or the error of the first item that fails.
/// So the outcome does not depend on the number of threads. Each thread calls `worker` once, for
/// the state that it passes to `work`.
pub fn map_in_parallel<I: Sync, W, T: Send, E: Send>(
    items: &[I],
    threads: usize,
    worker: impl Fn() -> W + Sync,
    work: impl Fn(&mut W, &I) -> Result<T, E> + Sync,
) -> Result<Vec<T>, E> {
    let next = AtomicUsize::new(0);
    let has_failed = AtomicBool::new(false);
    // Chunks are taken in order, and each that is taken is finished. So a chunk is skipped only if
    // an earlier one has failed.
    let run = || {
        let mut worker = worker();
        let mut done = Vec::new();
        while !has_failed.load(Ordering::Relaxed) {
            let position = next.fetch_add(1, Ordering::Relaxed);
            let Some(chunk) = items.chunks(CHUNK).nth(position) else { break };
            let results: Result<Vec<T>, E> = chunk.iter().map(|it| work(&mut worker, it)).collect();
            has_failed.fetch_or(results.is_err(), Ordering::Relaxed);
            done.push((position, results));
        }
        done
    };
    let mut chunks = thread::scope(|scope| {
        // If the system refuses a thread, the others do its part.
        let spawn =
            |_| thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, run).ok();
        let helpers: Vec<_> = (1..threads.min(items.len() / CHUNK)).filter_map(spawn).collect();
        let mut chunks = run();
        for helper in helpers {
            chunks.extend(helper.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
        }
        chunks
    });
    chunks.sort_by_key(|&(position, _)| position);
    let mut all = Vec::with_capacity(items.len());
    for (_, results) in chunks {
        all.extend(results?);
    }
    Ok(all)
}
