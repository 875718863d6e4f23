//! What a reader should know of a mesh's fibrosis and its models.

use fibrolens_engine::numbers::figures;
use fibrolens_engine::simulate::geometry::distance_mm;
use fibrolens_engine::simulate::mapped::Mapped;

use super::setup::scenario_of_cells;
use crate::experiment::resolution::Resolution;
use crate::experiment::setup::{BuiltModel, Setup};
use crate::scenario::checked::Checked;
use crate::scenario::mesh::Patch;

/// The share of the muscle past which it is worth a warning that its wave is too slow for the mesh.
const MOST_TOO_SLOW_SHARE: f64 = 0.02;

/// Warnings of fibrosis that was asked for and does not reach the mesh, or not all of it.
pub fn fibrosis_warnings(scenario: &Checked) -> Vec<String> {
    let Some((table, mesh)) = scenario.tissue.mesh.as_ref().zip(scenario.tissue.simplices()) else { return Vec::new() };
    let mut warnings = Vec::new();
    let reaches = |patch: &Patch| {
        (0..mesh.element_count()).any(|element| {
            distance_mm(mesh.centre_mm(element), patch.centre_mm) <= patch.radius_mm + patch.edge_mm / 2.0
        })
    };
    // Past the first few, patches come from the brush.
    if let Some(index) = table.patches.iter().take(8).position(|patch| !reaches(patch)) {
        let nearest = mesh.nearest(table.patches[index].centre_mm).1.map(|mm| figures(mm, 4)).join(", ");
        warnings.push(format!(
            "Patch {} holds no element. Move it or make it larger: the nearest point of the mesh is ({nearest}) mm.",
            index + 1
        ));
    }
    let Some(overlay) = scenario.tissue.overlay() else { return warnings };
    match overlay.share_of(mesh) {
        1.0 if table.has_densities() => warnings.push("The densities have no effect, since the image reaches every element.".into()),
        1.0 => {}
        share => warnings.push(format!("The image of the fibrosis reaches {}% of the elements. The others have only their density. Check where it lies (--fibrosis-at).", figures(100.0 * share, 3))),
    }
    warnings
}

pub fn model_warnings(scenario: &Checked, setup: &Setup) -> Vec<String> {
    let of_model = |built: &BuiltModel| {
        let model = built.model.mesh()?;
        if let Some(fine) = model.fine() {
            let own = Checked::derived(scenario_of_cells(scenario, &fine.covered));
            return Resolution::chosen(&own).warning(&own);
        }
        let share = model.elements()?.too_slow_share;
        (share > MOST_TOO_SLOW_SHARE).then(|| format!(
            "{} model: in {}% of the muscle the wave should be slower than elements of {} mm can carry it, so there it is too fast or stops. Refine the mesh there.",
            scenario.tissue.title_of(built.kind), figures(100.0 * share, 2), figures(model.mesh().edge_mm, 2)
        ))
    };
    setup.models.iter().filter_map(of_model).collect()
}
