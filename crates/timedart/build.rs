//! Gives the build an identifier, by which the ranks of a cluster know that they run the same code.
//!
//! It is a hash of the sources, so it needs no git, and two machines that compile the same sources
//! get the same one. The script runs again only when a source changes that this crate is rebuilt for
//! anyway. A published crate has no workspace around it, but it pins the versions of its parts.

use std::path::{Path, PathBuf};
use std::{fs, io};

fn main() -> io::Result<()> {
    let mut roots = vec![PathBuf::from("src")];
    let is_in_workspace = Path::new("../../crates/timedart/build.rs").is_file();
    if is_in_workspace {
        roots = sorted_entries(Path::new(".."))?.iter().map(|it| it.join("src")).collect();
        roots.push("../../Cargo.lock".into());
    }
    let mut hash = Fnv::default();
    // Cargo would run the script on every build for a path that does not exist.
    for root in roots.iter().filter(|root| root.exists()) {
        println!("cargo::rerun-if-changed={}", root.display());
        hash.add_tree(root)?;
    }
    println!("cargo::rustc-env=TIMEDART_BUILD={:016x}", hash.0);
    Ok(())
}

fn sorted_entries(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let entries = fs::read_dir(folder)?.map(|entry| Ok(entry?.path()));
    let mut entries = entries.collect::<io::Result<Vec<_>>>()?;
    entries.sort();
    Ok(entries)
}

/// The 64-bit FNV-1a hash. The standard library's hashers may change from one compiler to the next.
struct Fnv(u64);

impl Default for Fnv {
    fn default() -> Fnv {
        Fnv(0xcbf2_9ce4_8422_2325)
    }
}

impl Fnv {
    /// Adds the files that can change a search. An editor's backups and the line ends do not count.
    fn add_tree(&mut self, path: &Path) -> io::Result<()> {
        let is_source =
            path.extension().is_some_and(|it| it == "rs" || it == "pest" || it == "lock");
        if path.is_dir() {
            sorted_entries(path)?.iter().try_for_each(|entry| self.add_tree(entry))?;
        } else if is_source && path.is_file() {
            for byte in fs::read(path)?.into_iter().filter(|&byte| byte != b'\r') {
                self.0 = (self.0 ^ u64::from(byte)).wrapping_mul(0x0100_0000_01b3);
            }
        }
        Ok(())
    }
}
