//! Executable memory for machine code. No mapping is ever both writable and executable.
//!
//! Other threads run a program's routines while a new one is added. [`paged`] leaves their pages
//! alone, which works on every system. [`packed`] appends to those pages, and so needs fewer of
//! them, but it depends on Linux and on the coherent instruction caches of x86.

#[cfg(all(target_arch = "x86_64", target_os = "linux"))]
mod packed;
#[cfg(any(test, not(all(target_arch = "x86_64", target_os = "linux"))))]
mod paged;

#[cfg(all(target_arch = "x86_64", target_os = "linux"))]
pub(super) use packed::ExecutableMemory;
#[cfg(not(all(target_arch = "x86_64", target_os = "linux")))]
pub(super) use paged::ExecutableMemory;
