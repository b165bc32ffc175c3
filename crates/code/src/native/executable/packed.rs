//! Packs routines side by side in executable memory, on x86-64 Linux.
//!
//! Code is written to an anonymous file that is mapped for execution. So no mapping is ever
//! writable, and a routine can be added to a page while other threads run the routines that are
//! already in it.

use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;

use memmap2::{Mmap, MmapOptions};
use rustix::fs::{MemfdFlags, memfd_create};
use rustix::process::{Resource, getrlimit};

/// The size of a mapping, unless a routine needs more. Only the pages with code take memory.
const CHUNK: usize = 1 << 20;

/// Each routine starts a new cache line. No processor can have fetched instructions from that line
/// yet, so none holds a stale copy of it.
const ALIGNMENT: usize = 64;

/// All the code of a program, which stays mapped until this is dropped.
#[derive(Default)]
pub(in crate::native) struct ExecutableMemory {
    maps: Vec<Mmap>,
    /// The file behind the last mapping, and how much of it is taken.
    open: Option<(File, usize)>,
}

impl ExecutableMemory {
    /// Adds code, and gives the address that it runs from.
    pub(in crate::native) fn add(&mut self, code: &[u8]) -> io::Result<*const u8> {
        let room = self.maps.last().map_or(0, |map| map.len());
        let (file, start) = match self.open.take() {
            Some((file, used)) if used + code.len() <= room => (file, used),
            _ => (self.map(code.len().next_multiple_of(CHUNK))?, 0),
        };
        file.write_all_at(code, start as u64)?;
        self.open = Some((file, (start + code.len()).next_multiple_of(ALIGNMENT)));
        Ok(self.maps[self.maps.len() - 1][start..].as_ptr())
    }

    fn map(&mut self, size: usize) -> io::Result<File> {
        // Growing a file past `ulimit -f` would kill the process.
        if getrlimit(Resource::Fsize).current.is_some_and(|limit| limit < size as u64) {
            return Err(io::ErrorKind::FileTooLarge.into());
        }
        let file = File::from(memfd_create("timedart-code", MemfdFlags::CLOEXEC)?);
        file.set_len(size as u64)?;
        // SAFETY: The file has no name, and only `add` writes it: once for each byte, and never
        // while a slice of the mapping is borrowed.
        #[allow(unsafe_code)]
        self.maps.push(unsafe { MmapOptions::new().len(size).map_exec(&file)? });
        Ok(file)
    }
}
