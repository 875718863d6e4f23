//! How much memory is free, within the limits of a container, a scheduler's job or the process itself.

use fibrolens_engine::browser::DESKTOP_ADVICE;
use fibrolens_engine::error::{Result, refuse};
use fibrolens_engine::numbers::figures;

/// Work that needs no more memory than this is not checked, since it is not worth the system calls.
const NEGLIGIBLE_BYTES: usize = 4 << 20;

/// The memory that a worker may use. A browser does not say what is free, and may close a page that takes much more.
#[cfg(target_family = "wasm")]
pub fn free_bytes() -> Option<usize> {
    Some(800_000_000)
}

/// The memory that this process can still use. None if the system does not say.
#[cfg(not(target_family = "wasm"))]
pub fn free_bytes() -> Option<usize> {
    use sysinfo::{Process, ProcessRefreshKind, ProcessesToUpdate};
    let mut system = sysinfo::System::new().ok()?;
    system.refresh_memory();
    let in_machine = Some(system.available_memory()).filter(|&bytes| bytes > 0);
    let process = sysinfo::get_current_pid().ok().and_then(|id| {
        system.refresh_processes_specifics(ProcessesToUpdate::Some(&[id]), false, ProcessRefreshKind::nothing());
        system.process(id)
    });
    // A container or a scheduler's job sets this limit. Its own `free_memory` counts cached files as used.
    let in_group = process.and_then(Process::cgroup_limits).map(|group| group.total_memory.saturating_sub(group.rss));
    [in_machine, in_group, free_in_process()].into_iter().flatten().min().map(|bytes| bytes as usize)
}

/// Refuses work that would not fit. `remedy` is given the bytes that are free.
pub fn require(bytes: usize, what: &str, remedy: impl FnOnce(usize) -> String) -> Result<()> {
    if bytes <= NEGLIGIBLE_BYTES {
        return Ok(());
    }
    match free_bytes() {
        Some(free) if bytes > free => {
            let [needed_gb, free_gb] = [bytes, free].map(|bytes| figures(bytes as f64 / 1e9, 2));
            refuse!(
                "{what} needs about {needed_gb} GB of memory, and {free_gb} GB is free. {}{DESKTOP_ADVICE}",
                remedy(free)
            )
        }
        _ => Ok(()),
    }
}

/// Under `ulimit -v`, keeps the C library from reserving 64 MB of address space for each thread. Call it before any starts.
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

/// The bytes that `ulimit -v` and `ulimit -d` leave. They count memory that is only reserved, so less of it can be used.
#[cfg(target_os = "linux")]
fn free_in_process() -> Option<u64> {
    use rustix::process::{Resource, getrlimit};
    /// The share that can be used: a growing vector reserves up to twice what it holds, and the old one too while it moves.
    const USABLE_SHARE: f64 = 0.6;
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let free = |(resource, field): (Resource, &str)| {
        let used_kb =
            status.lines().find_map(|line| line.strip_prefix(field)?.strip_suffix("kB")?.trim().parse::<u64>().ok());
        Some((USABLE_SHARE * getrlimit(resource).current?.saturating_sub(1024 * used_kb?) as f64) as u64)
    };
    [(Resource::As, "VmSize:"), (Resource::Data, "VmData:")].into_iter().filter_map(free).min()
}

#[cfg(not(any(target_os = "linux", target_family = "wasm")))]
fn free_in_process() -> Option<u64> {
    None
}

#[cfg(test)]
mod tests {
    #[test]
    fn more_than_any_machine_has_is_refused() {
        let refusal = super::require(2_000_000_000_000_000, "This", |_| "Crop it.".into()).unwrap_err().to_string();
        assert!(refusal.starts_with("This needs about 2000000 GB") && refusal.ends_with("Crop it."), "{refusal}");
    }
}
