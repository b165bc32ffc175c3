//! Gives each routine pages of its own, which are written first and then made executable for good.
//!
//! Apple silicon allows that change of protection without `MAP_JIT`. Only a program that is signed
//! with the hardened runtime needs an entitlement for it, which `docs/internals/code.md` names.

use std::io;

use memmap2::{Mmap, MmapMut};

/// Each routine starts a cache line, which also aligns the constants that follow its code.
const ALIGNMENT: usize = 64;

/// The size of a page, on the systems where it is smallest.
const PAGE: usize = 4096;

/// All the code of a program, which stays mapped until this is dropped.
#[derive(Default)]
pub(in crate::native) struct ExecutableMemory {
    maps: Vec<Mmap>,
    /// Where in its page the next routine starts. If all started at 0, they would compete for the
    /// same few sets of the instruction cache.
    next_start: usize,
}

impl ExecutableMemory {
    /// Adds code, and gives the address that it runs from.
    pub(in crate::native) fn add(&mut self, code: &[u8]) -> io::Result<*const u8> {
        let start = if self.next_start + code.len() <= PAGE { self.next_start } else { 0 };
        let mut pages = MmapMut::map_anon(start + code.len())?;
        pages[start..].copy_from_slice(code);
        let pages = make_executable(pages)?;
        self.next_start = pages.len().next_multiple_of(ALIGNMENT) % PAGE;
        let address = pages[start..].as_ptr();
        self.maps.push(pages);
        Ok(address)
    }
}

/// An x86 processor keeps its instruction cache coherent with the data that is written.
#[cfg(target_arch = "x86_64")]
fn make_executable(pages: MmapMut) -> io::Result<Mmap> {
    pages.make_exec()
}

/// On AArch64 the instruction caches and the pipelines of all cores may still hold code that was at
/// these addresses earlier. They are flushed in the order that Cranelift's own JIT uses.
#[cfg(target_arch = "aarch64")]
fn make_executable(pages: MmapMut) -> io::Result<Mmap> {
    // SAFETY: The range is that of a live mapping, and flushing it changes none of its bytes.
    #[allow(unsafe_code)]
    unsafe { icache_coherence::clear_cache(pages.as_ptr().cast(), pages.len()) }
        .map_err(io::Error::other)?;
    let pages = pages.make_exec()?;
    icache_coherence::pipeline_flush_mt().map_err(io::Error::other)?;
    Ok(pages)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn routines_are_staggered_and_take_no_more_pages_than_they_need() {
        let mut memory = ExecutableMemory::default();
        for (length, start) in [(1, 0), (100, 64), (3000, 192), (1000, 0), (5000, 0), (8, 960)] {
            let code = Vec::from_iter((0..length).map(|at| at as u8 | 1));
            let address = memory.add(&code).unwrap();
            let stored = &memory.maps.last().unwrap()[start..];
            assert_eq!((address, address.addr() % PAGE), (stored.as_ptr(), start));
            assert_eq!(stored, code);
        }
    }
}
