//! What the tools and the sidebar do to a mesh.

use std::path::PathBuf;

use fibrolens_engine::error::Result;
use fibrolens_engine::measure::electrogram::recording::Electrode;
use fibrolens_engine::progress::Progress;
use fibrolens_engine::simulate::geometry::distance_mm;
use fibrolens_engine::tissue::point::PointPx;
use fibrolens_imaging::mesh::unit::MeshUnit;
use fibrolens_imaging::options::ReadingOptions;
use fibrolens_study::input::mesh::{read_fibrosis, read_texture};
use fibrolens_study::render::mesh::markers::picked;
use fibrolens_study::render::volume::camera::Camera;
use fibrolens_study::scenario::Scenario;
use fibrolens_study::scenario::mesh::{MeshSite, MeshTissue, Patch};
use fibrolens_study::scenario::stimulus::Stimulus;
use fibrolens_study::scenario::tissue::Tissue;
use serde::{Deserialize, Serialize};

use super::Workbench;
use super::tools::{Catheter, Pointer, Tool, ToolAction, tidy_length_mm};

/// The poles of a pair that is placed by a click are this far apart, if the elements are not longer.
const USUAL_PAIR_MM: f64 = 2.0;

/// A file to read into the tissue of a mesh.
#[derive(Serialize, Deserialize)]
pub enum MeshFile {
    /// The mesh's own file again, in another unit.
    InUnit(MeshUnit),
    /// The mesh's own file again, with the fibres of a field or a file.
    WithFibres(String),
    Fibrosis(PathBuf),
    Texture(PathBuf),
}

impl MeshFile {
    /// The tissue with what the file gives it.
    pub fn read_into(self, mut tissue: Tissue, progress: &Progress) -> Result<Tissue> {
        let (Some(mut table), Some(mesh)) = (tissue.mesh.clone(), tissue.simplices().cloned()) else {
            return Ok(tissue);
        };
        let (usual, mut choices) = (ReadingOptions::default(), tissue.source.clone().unwrap_or_default().choices);
        match self {
            Self::InUnit(unit) => {
                return tissue.with_mesh_read_again(ReadingOptions { mesh_unit: Some(unit), ..choices }, progress);
            }
            Self::WithFibres(name) => {
                choices.mesh_fibres = Some(name);
                return tissue.with_mesh_read_again(choices, progress);
            }
            Self::Fibrosis(path) => {
                let image = table.image.insert(tissue.noted(read_fibrosis(&path, &usual, progress)?));
                if image.over(&mesh).share_of(&mesh) == 0.0 {
                    image.centre_on(&mesh);
                }
            }
            Self::Texture(path) => table.texture = tissue.noted(read_texture(&path, &usual, progress)?),
        }
        Ok(Tissue { mesh: Some(table), ..tissue })
    }
}

impl Workbench {
    pub(super) fn point_at_mesh(&mut self, pointer: Pointer, camera: &Camera) {
        let (pictured, gesture) = (self.showing().scenario(&self.document.scenario).into_owned(), self.tools.gesture);
        let (action, tissue) = (self.tools.take(pointer, &pictured), &self.document.scenario.tissue);
        let (Some(mesh), grid, settings) = (tissue.simplices().cloned(), tissue.grid(), self.tools.settings) else {
            return;
        };
        let pick = |at_px: PointPx| {
            picked(&mesh, camera, at_px).map(|(element, at_mm)| (element, at_mm.map(|mm| tidy_length_mm(mm, &grid))))
        };
        if matches!(action, Some(ToolAction::Paint(_)))
            && let Some(stroke) = self.tools.gesture
        {
            let (from, radius_mm) = (gesture.map_or(stroke.to, |before| before.to), settings.ball_radius_mm(&mesh));
            let steps = (2.0 * from.distance_to(stroke.to) * camera.canvas.pixel_mm / radius_mm).ceil().max(1.0);
            let places = (1..=steps as usize).filter_map(|step| pick(from.towards(stroke.to, step as f64 / steps)));
            let density = if settings.tool == Tool::Eraser { 0.0 } else { settings.spray_density };
            return places
                .for_each(|(_, centre_mm)| self.add_patch(Patch { centre_mm, radius_mm, density, edge_mm: 0.0 }));
        }
        // A drag turns the mesh, so only a click uses the other tools.
        let (Some(gesture), Pointer::Release { reach_px }) = (gesture, pointer) else { return };
        let Some((element, at_mm @ [x, y, z])) =
            pick(gesture.to).filter(|_| gesture.from.distance_to(gesture.to) <= reach_px)
        else {
            return;
        };
        match action {
            Some(ToolAction::Stimulate(_)) => {
                let on = Some(MeshSite::Ball { centre_mm: at_mm, radius_mm: settings.stimulus_radius_mm });
                self.stimulate(Stimulus { on, ..Stimulus::default() });
            }
            Some(ToolAction::AddProbe(_)) => self.edit_probes(|run| run.add_deep_probe(at_mm)),
            Some(action @ ToolAction::RemoveProbe(_)) => self.carry_out(action),
            Some(action @ ToolAction::ShowInspector) => {
                (self.dock.inspector.at_mm, self.dock.inspector.element) = (Some(at_mm), Some(element));
                self.carry_out(action);
            }
            Some(ToolAction::Electrodes(shown)) => {
                let (mut electrodes, before) =
                    (self.document.scenario.run.electrodes.clone(), &pictured.run.electrodes);
                let pair_px = USUAL_PAIR_MM.max(mesh.edge_mm) / camera.canvas.pixel_mm;
                let beside = |sign: f64| {
                    pick(PointPx::new(gesture.to.x + sign * pair_px, gesture.to.y)).map(|(_, [x, y, _])| [x, y])
                };
                match (0..before.len()).find(|&index| shown.get(index) != Some(&before[index])) {
                    Some(removed) => _ = electrodes.remove(removed),
                    None => {
                        let reference_mm = (settings.catheter == Catheter::Bipolar)
                            .then(|| beside(1.0).or_else(|| beside(-1.0)))
                            .flatten();
                        electrodes.push(Electrode { at_mm: [x, y], reference_mm, z_mm: Some(z) });
                    }
                }
                self.carry_out(ToolAction::Electrodes(electrodes));
            }
            _ => {}
        }
    }

    /// Adds a patch, unless the last is much the same.
    fn add_patch(&mut self, patch: Patch) {
        let Some(MeshTissue { patches, .. }) = &mut self.document.scenario.tissue.mesh else { return };
        let is_alike = |last: &Patch| {
            Patch { centre_mm: patch.centre_mm, ..*last } == patch
                && distance_mm(last.centre_mm, patch.centre_mm) < patch.radius_mm / 3.0
        };
        if !patches.last().is_some_and(is_alike) {
            patches.push(patch);
        }
    }
}

/// Takes a tissue that a file has changed. If the mesh has another size, what was placed on it is scaled with it.
pub fn take_tissue(scenario: &mut Scenario, tissue: Tissue) {
    let factor =
        tissue.simplices().zip(scenario.tissue.simplices()).map_or(1.0, |(new, old)| new.edge_mm / old.edge_mm);
    scenario.tissue = tissue;
    scenario.scale_places(factor);
}
