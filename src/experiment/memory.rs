//! Whether a run fits in memory.

use crate::error::{Result, refuse};
use crate::scenario::checked::Checked;
use crate::scenario::settings::{Method, ModelKind};

/// The solver's arrays and one field read from them.
const BYTES_PER_NODE: usize = 100;
/// The connected model's basis, and the fields that shape it.
const BYTES_PER_BASIS_NODE: usize = 80;

pub fn needed_bytes(scenario: &Checked) -> usize {
    let fine = scenario.tissue.grid().nodes();
    let coarse = scenario.block_grid().nodes();
    let bytes = |kind| match (kind, scenario.homogenisation.method) {
        (ModelKind::Fine, _) => fine * BYTES_PER_NODE,
        (_, Method::Connected) => fine * BYTES_PER_BASIS_NODE + coarse * 40 * BYTES_PER_NODE,
        _ if scenario.homogenisation.is_retained() => (fine + coarse) * BYTES_PER_NODE,
        _ => coarse * 3 * BYTES_PER_NODE,
    };
    scenario.run.kinds().map(bytes).sum()
}

pub fn check(scenario: &Checked) -> Result<()> {
    check_against(scenario, available_bytes())
}

pub fn check_against(scenario: &Checked, available_bytes: Option<u64>) -> Result<()> {
    let needed = needed_bytes(scenario);
    match available_bytes {
        Some(available) if needed as u64 > available => refuse!(
            "This run needs about {:.1} GB of memory, and {:.1} GB is free. Crop or resample the mask, or run the \
             homogenised model alone (--models homogenised).",
            needed as f64 / 1e9,
            available as f64 / 1e9
        ),
        _ => Ok(()),
    }
}

fn available_bytes() -> Option<u64> {
    let mut system = sysinfo::System::new();
    system.refresh_memory();
    let limit = system.cgroup_limits().map_or(u64::MAX, |limits| limits.total_memory);
    Some(system.available_memory().min(limit)).filter(|&bytes| bytes > 0)
}
