//! The limits of jobs, in copies of the files that Linux shows.

use super::{free_in_cgroups, require};

fn free_with(files: &[(&str, &str)]) -> Option<u64> {
    let root = tempfile::tempdir().unwrap();
    for (name, text) in files {
        let path = root.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, text).unwrap();
    }
    free_in_cgroups(root.path())
}

#[test]
fn a_job_s_limit_is_found_above_its_task_in_either_version() {
    let version_2 = [
        ("proc/self/cgroup", "0::/slurmstepd.scope/job_7/step_0/task_0\n"),
        ("sys/fs/cgroup/slurmstepd.scope/memory.max", "9000\n"),
        ("sys/fs/cgroup/slurmstepd.scope/job_7/memory.max", "1000\n"),
        ("sys/fs/cgroup/slurmstepd.scope/job_7/memory.stat", "anon_thp 5\nanon 100\nfile 800\n"),
        ("sys/fs/cgroup/slurmstepd.scope/job_7/step_0/task_0/memory.max", "max\n"),
    ];
    let version_1 = [
        ("proc/self/cgroup", "5:cpu,cpuacct:/other\n4:memory:/slurm/uid_1/job_7/step_0\n"),
        ("sys/fs/cgroup/memory/memory.limit_in_bytes", "9223372036854771712\n"),
        ("sys/fs/cgroup/memory/slurm/uid_1/job_7/memory.limit_in_bytes", "1000\n"),
        ("sys/fs/cgroup/memory/slurm/uid_1/job_7/memory.stat", "rss 1\ntotal_rss_huge 0\ntotal_rss 100\n"),
    ];
    assert_eq!([free_with(&version_2), free_with(&version_1)], [Some(900); 2]);
}

#[test]
fn a_container_s_limit_is_found_at_the_root() {
    assert_eq!(free_with(&[("proc/self/cgroup", "0::/\n"), ("sys/fs/cgroup/memory.max", "500\n")]), Some(500));
    assert_eq!(free_with(&[]), None);
}

#[test]
fn more_than_any_machine_has_is_refused() {
    let refusal = require(2_000_000_000_000_000, "This", |_| "Crop it.".into()).unwrap_err().to_string();
    assert!(refusal.starts_with("This needs about 2000000 GB") && refusal.ends_with("Crop it."), "{refusal}");
}
