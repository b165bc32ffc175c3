//! Fits the limits of a search to what the machine, and the run so far, leave for it.

mod cgroup;

use std::num::NonZeroUsize;
use std::time::Instant;

use sysinfo::{ProcessRefreshKind, ProcessesToUpdate, System};
use timedart_network::Limits;

use crate::loading::{GRACE, LoadOptions};
use crate::stack::STACK_BYTES;
use crate::{Model, Options};

/// The address space that a further thread reserves, used or not: its stack, and the allocator's
/// arena for it, which takes twice its size while it is being aligned.
const THREAD_BYTES: u64 = STACK_BYTES as u64 + (128 << 20);

/// The arena of the thread that watches the time. With less room than this it gets none.
const WATCHDOG_BYTES: u64 = 64 << 20;

/// What this process may still take, in bytes, where the system says.
#[derive(Clone, Copy, Debug)]
struct FreeResources {
    /// Memory that is available, within the limits of its control groups.
    memory: Option<u64>,
    /// Address space, under `ulimit -v` and `ulimit -d`.
    addresses: Option<u64>,
}

/// Preparing a compiled model for a search, with its code and tables, multiplies its size by this.
const PREPARED_SIZE: f64 = 1.5;

/// The part of the memory that a prepared model may take. The rest is left for the search.
const MODEL_SHARE: f64 = 0.9;

/// The limits of loading, for a command that began at `started`.
pub(super) fn loading(options: &Options, started: Instant) -> LoadOptions {
    let memory = FreeResources::measure().fit(options.clone()).memory;
    let limits = Limits {
        deadline: options.total_timeout.and_then(|total| started.checked_add(total.max(GRACE))),
        interrupt: Some(options.interrupt.clone()),
        memory: memory.map(|all| (all as f64 * MODEL_SHARE / PREPARED_SIZE) as usize),
    };
    LoadOptions { timeout: options.timeout, limits, ..LoadOptions::default() }
}

/// The options with a default for the memory, and no more than the system allows.
///
/// Call it once the model is loaded, so that its memory and the time since `started` are counted.
pub(super) fn fit_to_machine(options: &Options, model: &Model, started: Instant) -> Options {
    fit_to_machine_share(options, model, started, 1)
}

/// Fits the options to one of several processes, which divide this machine's memory and cores by
/// default.
pub(super) fn fit_to_machine_share(
    options: &Options,
    model: &Model,
    started: Instant,
    processes: usize,
) -> Options {
    let total_timeout = options.total_timeout.map(|total| total.saturating_sub(started.elapsed()));
    let taken = model
        .compiled
        .as_ref()
        .map_or(0, |compiled| (compiled.bytes() as f64 * PREPARED_SIZE) as usize);
    let memory = options.memory.map(|memory| memory.saturating_sub(taken + model.parsed_bytes));
    let mut threads = options.threads;
    if threads.is_none() && processes > 1 {
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        threads = NonZeroUsize::new((cores / processes).max(1));
    }
    let mut free = FreeResources::measure();
    free.memory = free.memory.map(|bytes| bytes / processes as u64);
    free.fit(Options { total_timeout, memory, threads, ..options.clone() })
}

/// Whether `ulimit` leaves a search less memory than these options ask for.
pub(super) fn is_capped_by_ulimit(options: &Options) -> bool {
    let free = FreeResources::measure();
    let unlimited = FreeResources { addresses: None, ..free };
    free.fit(options.clone()).memory != unlimited.fit(options.clone()).memory
}

/// The address space that `ulimit` still leaves this process, if it has a limit.
#[cfg(feature = "cluster")]
pub(super) fn free_addresses() -> Option<u64> {
    FreeResources::measure().addresses
}

impl FreeResources {
    fn measure() -> FreeResources {
        let Ok(mut system) = System::new() else {
            return FreeResources { memory: None, addresses: address_limit() };
        };
        system.refresh_memory();
        let available = Some(available_memory(&system)).filter(|&bytes| bytes > 0);
        FreeResources {
            memory: available.into_iter().chain(cgroup::free_memory()).min(),
            addresses: address_limit().map(|limit| limit.saturating_sub(mapped_bytes(&mut system))),
        }
    }

    fn fit(self, mut options: Options) -> Options {
        let size = |bytes: u64| usize::try_from(bytes).unwrap_or(usize::MAX);
        options.memory = options.memory.or(self.memory.map(|bytes| size(bytes / 5 * 4)));
        let Some(addresses) = self.addresses else { return options };
        // Passing this limit would abort the process, so it also overrides what the user asked for.
        let addresses = addresses.saturating_sub(STACK_BYTES as u64);
        let addresses = addresses.saturating_sub(WATCHDOG_BYTES).max(addresses.min(8 << 20));
        let wanted = options.threads.or_else(|| std::thread::available_parallelism().ok());
        let further = wanted.map_or(0, |threads| threads.get() as u64 - 1);
        let further = further.min(addresses / 3 / THREAD_BYTES);
        options.threads = NonZeroUsize::new(size(further) + 1);
        // A table that grows holds its old and its new addresses at once.
        let most = size((addresses - further * THREAD_BYTES) / 2);
        options.memory = Some(options.memory.map_or(most, |memory| memory.min(most)));
        options
    }
}

/// The address space that this process has taken so far.
fn mapped_bytes(system: &mut System) -> u64 {
    let id = sysinfo::get_current_pid().ok();
    let wanted = ProcessRefreshKind::nothing().with_memory().without_tasks();
    system.refresh_processes_specifics(ProcessesToUpdate::Some(id.as_slice()), false, wanted);
    id.and_then(|id| system.process(id)).map_or(0, |own| own.virtual_memory())
}

/// The memory that can be taken without pushing other programs out to swap.
fn available_memory(system: &System) -> u64 {
    if cfg!(target_os = "macos") {
        // What macOS calls available includes the pages that other programs are using, since it could
        // compress them. Activity Monitor's "Memory Used" is those, the wired and the compressed.
        system.total_memory().saturating_sub(system.used_memory())
    } else {
        system.available_memory()
    }
}

#[cfg(unix)]
fn address_limit() -> Option<u64> {
    #[cfg(not(target_os = "openbsd"))]
    let resources = [rlimit::Resource::AS, rlimit::Resource::DATA];
    #[cfg(target_os = "openbsd")]
    let resources = [rlimit::Resource::DATA];
    let limits = resources.into_iter().filter_map(|resource| resource.get_soft().ok());
    limits.filter(|&limit| limit != rlimit::INFINITY).min()
}

#[cfg(not(unix))]
fn address_limit() -> Option<u64> {
    None
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The MiB and the threads that 64 threads are given.
    fn fitted(asked: Option<usize>, memory: u64, addresses: Option<u64>) -> (usize, usize) {
        let room =
            FreeResources { memory: Some(memory << 20), addresses: addresses.map(|mib| mib << 20) };
        let memory = asked.map(|mib| mib << 20);
        let threads = NonZeroUsize::new(64);
        let options = room.fit(Options { memory, threads, ..Options::default() });
        (options.memory.unwrap() >> 20, options.threads.unwrap().get())
    }

    #[test]
    fn the_default_leaves_a_fifth_and_gives_way_to_the_flag() {
        assert_eq!(fitted(None, 1000, None), (800, 64));
        assert_eq!(fitted(Some(5000), 1000, None), (5000, 64));
    }

    #[test]
    fn threads_and_tables_share_a_limit_on_addresses() {
        assert_eq!(fitted(Some(5000), 9000, Some(400)), (136, 1));
        assert_eq!(fitted(None, 9000, Some(4000)), (1360, 7));
        assert_eq!(fitted(None, 9000, Some(10)), (0, 1));
    }
}
