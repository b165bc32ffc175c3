//! The memory that Linux's control groups leave to this process.
//!
//! Every group from the process's own up to the root may have a limit, and each limit is shared with
//! all the other processes below that group.

use std::fs;
use std::path::{Path, PathBuf};

/// The names of a group's files, which differ between the two versions of control groups.
struct FileNames {
    limit: &'static str,
    usage: &'static str,
    /// The entries of `memory.stat` that count cached files, which the kernel drops when it must.
    caches: [&'static str; 2],
}

const VERSION_1: FileNames = FileNames {
    limit: "memory.limit_in_bytes",
    usage: "memory.usage_in_bytes",
    caches: ["total_active_file", "total_inactive_file"],
};

const VERSION_2: FileNames = FileNames {
    limit: "memory.max",
    usage: "memory.current",
    caches: ["active_file", "inactive_file"],
};

/// The bytes that are free in the tightest of the process's groups, if any has a limit.
pub(super) fn free_memory() -> Option<u64> {
    let groups = fs::read_to_string("/proc/self/cgroup").ok()?;
    let mounts = fs::read_to_string("/proc/self/mountinfo").ok()?;
    mounts.lines().filter_map(|mount| free_under_mount(mount, &groups)).min()
}

/// `mount` is a line of `mountinfo`, and `groups` is the process's `cgroup` file.
fn free_under_mount(mount: &str, groups: &str) -> Option<u64> {
    let has_memory = |list: &str| list.split(',').any(|name| name == "memory");
    let (place, system) = mount.split_once(" - ")?;
    let [_, _, _, root, mount_point, ..] = place.split(' ').collect::<Vec<_>>()[..] else {
        return None;
    };
    let (names, is_own): (_, &dyn Fn(&str) -> bool) = match system.split(' ').collect::<Vec<_>>()[..]
    {
        ["cgroup2", ..] => (VERSION_2, &str::is_empty),
        ["cgroup", _, options] if has_memory(options) => (VERSION_1, &has_memory),
        _ => return None,
    };
    let own = groups.lines().find_map(|line| {
        let (controllers, path) = line.split_once(':')?.1.split_once(':')?;
        is_own(controllers).then_some(Path::new(path))
    })?;
    // A container may see only a part of the tree, whose root is then the nearest group in sight.
    let mount_point = PathBuf::from(mount_point.replace("\\040", " "));
    let own = mount_point.join(own.strip_prefix(root).unwrap_or(Path::new("")));
    let visible = own.ancestors().take_while(|group| group.starts_with(&mount_point));
    visible.filter_map(|group| free_in_group(group, &names)).min()
}

fn free_in_group(group: &Path, names: &FileNames) -> Option<u64> {
    let read = |name| fs::read_to_string(group.join(name)).ok();
    let number = |name| read(name)?.trim().parse::<u64>().ok();
    let limit = number(names.limit)?;
    let statistics = read("memory.stat").unwrap_or_default();
    let entries = statistics.lines().filter_map(|line| line.split_once(' '));
    let caches = entries.filter(|(name, _)| names.caches.contains(name));
    let cached: u64 = caches.filter_map(|(_, bytes)| bytes.parse::<u64>().ok()).sum();
    Some(limit.saturating_sub(number(names.usage).unwrap_or(0).saturating_sub(cached)))
}

#[cfg(all(test, unix))]
mod tests {
    use super::*;

    #[test]
    fn other_processes_in_an_ancestor_count_and_cached_files_do_not() {
        for (names, system, groups) in [
            (VERSION_2, "cgroup2 none rw", "0::/outer/job/own"),
            (VERSION_1, "cgroup none rw,memory", "5:cpu:/\n4:memory:/outer/job/own"),
        ] {
            let tree = tempfile::tempdir().unwrap();
            for (group, limit, usage, cached) in
                [("", "max", 5000, 0), ("job", "1000", 900, 100), ("job/own", "800", 10, 0)]
            {
                let group = tree.path().join(group);
                fs::create_dir_all(&group).unwrap();
                fs::write(group.join(names.limit), format!("{limit}\n")).unwrap();
                fs::write(group.join(names.usage), format!("{usage}\n")).unwrap();
                let statistics = format!("anon 1\n{} {cached}\n", names.caches[1]);
                fs::write(group.join("memory.stat"), statistics).unwrap();
            }
            let mount = format!("30 25 0:26 /outer {} rw - {system}", tree.path().display());
            assert_eq!(free_under_mount(&mount, groups), Some(200), "{system}");
        }
    }
}
