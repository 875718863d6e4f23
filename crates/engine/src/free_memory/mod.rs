//! How much memory is free, within the limits of a container, a scheduler's job or the process itself.

#[cfg(test)]
mod tests;

use std::path::Path;

use crate::error::{Result, refuse};
use crate::numbers::figures;

/// Work this small is not worth the system calls.
const NEGLIGIBLE_BYTES: usize = 4 << 20;

/// None if the system does not say.
pub fn free_bytes() -> Option<usize> {
    let mut system = sysinfo::System::new();
    system.refresh_memory();
    let in_machine = Some(system.available_memory()).filter(|&bytes| bytes > 0);
    in_machine
        .into_iter()
        .chain(free_in_cgroups(Path::new("/")))
        .chain(free_in_process())
        .min()
        .map(|bytes| bytes as usize)
}

/// Refuses work that would not fit. `remedy` is given the bytes that are free.
pub fn require(bytes: usize, what: &str, remedy: impl FnOnce(usize) -> String) -> Result<()> {
    if bytes <= NEGLIGIBLE_BYTES {
        return Ok(());
    }
    match free_bytes() {
        Some(free) if bytes > free => {
            let [needed_gb, free_gb] = [bytes, free].map(|bytes| figures(bytes as f64 / 1e9, 2));
            refuse!("{what} needs about {needed_gb} GB of memory, and {free_gb} GB is free. {}", remedy(free))
        }
        _ => Ok(()),
    }
}

/// Under `ulimit -v`, keeps the C library from reserving 64 MB of it for each thread. Call it before any thread starts.
pub fn spare_address_space() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    if rustix::process::getrlimit(rustix::process::Resource::As).current.is_some() {
        #[expect(unsafe_code, reason = "the allocator has no safe way to be set")]
        // SAFETY: it takes two plain numbers, and holds the allocator's own lock.
        unsafe {
            libc::mallopt(libc::M_ARENA_MAX, 1);
        }
    }
}

/// What `ulimit -v` and `ulimit -d` leave. They count memory that is only reserved, so less of it can be used.
#[cfg(target_os = "linux")]
fn free_in_process() -> Option<u64> {
    use rustix::process::{Resource, getrlimit};
    /// A growing vector reserves up to twice what it holds, and the old one too while it moves.
    const USABLE_SHARE: f64 = 0.6;
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let free = |(resource, field): (Resource, &str)| {
        let used_kb =
            status.lines().find_map(|line| line.strip_prefix(field)?.strip_suffix("kB")?.trim().parse::<u64>().ok());
        Some((USABLE_SHARE * getrlimit(resource).current?.saturating_sub(1024 * used_kb?) as f64) as u64)
    };
    [(Resource::As, "VmSize:"), (Resource::Data, "VmData:")].into_iter().filter_map(free).min()
}

#[cfg(not(target_os = "linux"))]
fn free_in_process() -> Option<u64> {
    None
}

/// What one version of Linux's control groups calls things.
struct Names {
    mount: &'static str,
    limit: &'static str,
    /// The line of `memory.stat` for memory that cannot be given back, as cached files can.
    used: &'static str,
}

const VERSION_1: Names = Names { mount: "sys/fs/cgroup/memory", limit: "memory.limit_in_bytes", used: "total_rss" };
const VERSION_2: Names = Names { mount: "sys/fs/cgroup", limit: "memory.max", used: "anon" };

/// The least that is left in the process's own group or any above it: Slurm sets a job's limit part of the way up.
fn free_in_cgroups(root: &Path) -> Option<u64> {
    let memberships = std::fs::read_to_string(root.join("proc/self/cgroup")).ok()?;
    let free_along = |line: &str| {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        let names = match controllers {
            "" => VERSION_2,
            _ if controllers.split(',').any(|controller| controller == "memory") => VERSION_1,
            _ => return None,
        };
        let groups = Path::new(group.trim_start_matches('/')).ancestors();
        groups.filter_map(|group| free_in_group(&root.join(names.mount).join(group), &names)).min()
    };
    memberships.lines().filter_map(free_along).min()
}

fn free_in_group(folder: &Path, names: &Names) -> Option<u64> {
    let read = |name: &str| std::fs::read_to_string(folder.join(name)).ok();
    // With no limit the file says "max".
    let limit: u64 = read(names.limit)?.trim().parse().ok()?;
    let statistics = read("memory.stat").unwrap_or_default();
    let used = statistics.lines().find_map(|line| line.strip_prefix(names.used)?.strip_prefix(' ')?.parse().ok());
    Some(limit.saturating_sub(used.unwrap_or(0)))
}
